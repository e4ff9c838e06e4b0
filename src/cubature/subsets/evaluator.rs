//! What the walk needs from an evaluator.

use std::ops::{Mul, Range};

use num_complex::Complex;
use num_traits::One;

use super::columns::Running;
use super::tiling::Run;
use crate::number::Magnitude;

/// The sum over some of the nodes.
pub struct Tally<T> {
    pub value: Complex<T>,
    /// The sum of the moduli of the terms. It stays zero in scalars that have no modulus.
    pub moduli: Magnitude,
}

/// Blocks of nodes that differ only in their last high point. The weights of each are a level, times
/// a cross row, times `factor`, times its own among `weights`.
pub struct Leaves<'a, Scalar, Weight> {
    /// That of the level.
    pub depth: usize,
    pub rows: Rows<'a>,
    pub factor: &'a Weight,
    pub weights: &'a [Weight],
    /// The shared halves of all inputs, for one leaf after another.
    pub shared: &'a [Scalar],
}

/// The cross rows of some leaves.
#[derive(Clone, Copy)]
pub enum Rows<'a> {
    /// There is no high point.
    None,
    /// Those from this one on.
    Kept(usize),
    /// Those of the points from `first` on. Each serves once, so it is made in its turn.
    Fresh { first: usize, runs: &'a [Run] },
}

/// Holds the weights and the registers of one tile, and adds up its nodes.
///
/// It keeps two kinds of rows of lanes. A level, one for each depth, holds the weight of each
/// lane's low points with their gaps to the high points so far. A cross row, one for each point
/// above the top, holds the gaps of that point to each lane's low points.
pub trait Evaluator {
    /// What the inputs are kept in.
    type Scalar: Running;
    type Weight: Clone + One + for<'a> Mul<&'a Self::Weight, Output = Self::Weight>;
    /// What a chunk is tallied in.
    type Result;

    fn point_weights(&self) -> &[Self::Weight];
    fn gap(&self, j: usize, k: usize) -> Self::Weight;
    /// Multiplies each of `weights` by the gap of `point` to its own among `others`.
    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [Self::Weight]);
    /// Writes, for each lane, the product of the gaps of `point` to its low points.
    fn gaps_to_lanes(&self, point: usize, runs: &[Run], row: &mut [Self::Weight]);

    /// Starts a tile, with this many levels and cross rows.
    fn begin(&mut self, lanes: usize, depths: usize, rows: usize);
    /// Has `fill` write the lanes' own weights, or a cross row.
    fn fill(&mut self, row: Option<usize>, fill: impl FnOnce(&Self, &mut [Self::Weight]));
    /// Sets the lanes' half of a plain sum by itself, if it has a quick way. `start` gives the sum
    /// over the upper points of a run.
    fn load_sums(
        &mut self,
        _register: usize,
        _: &[Run],
        _start: impl FnMut(&Run) -> Self::Scalar,
    ) -> bool {
        false
    }
    /// Sets the lanes' half of an input.
    fn load(&mut self, register: usize, lanes: &[Self::Scalar]);
    /// The weights of the next depth are those of `depth` times a cross row.
    fn descend(&mut self, depth: usize, row: usize);
    /// The most leaves that it takes at once.
    fn batch(&self) -> usize {
        1
    }
    /// Adds up the nodes. If one leaf is not finite, it may fail with the lane to blame.
    fn add(&mut self, leaves: &Leaves<Self::Scalar, Self::Weight>) -> Result<(), usize>;
    /// There is no tally if its error has no bound.
    fn finish(&mut self) -> Option<Tally<Self::Result>>;

    /// For each of `points`: `factor` times its weight.
    fn scale_weights(
        &self,
        factor: &Self::Weight,
        points: Range<usize>,
        weights: &mut [Self::Weight],
    ) {
        for (weight, own) in weights.iter_mut().zip(&self.point_weights()[points]) {
            *weight = own.clone() * factor;
        }
    }

    /// Adds up the lanes with their own weights, as nodes that have no high points.
    fn add_lanes(&mut self, shared: &[Self::Scalar]) -> Result<(), usize> {
        let (factor, weights) = (&One::one(), &[One::one()]);
        self.add(&Leaves { depth: 0, rows: Rows::None, factor, weights, shared })
    }

    /// Fills the lanes' own weights.
    fn weigh(&mut self, runs: &[Run]) {
        self.fill(None, |evaluator, mut row| {
            for Run { upper, lowest } in runs {
                let mut factor = Self::Weight::one();
                for (taken, &point) in upper.iter().enumerate() {
                    factor = factor * &evaluator.point_weights()[point];
                    for &other in &upper[..taken] {
                        factor = factor * evaluator.gap(point, other);
                    }
                }

                let weights = row.split_off_mut(..lowest.len()).expect("the runs fill the row");
                evaluator.scale_weights(&factor, lowest.clone(), weights);
                for &other in upper {
                    evaluator.repel(other, lowest.clone(), weights);
                }
            }
        });
    }

    /// Makes `row` the cross row of `point`.
    fn cross(&mut self, row: usize, point: usize, runs: &[Run]) {
        self.fill(Some(row), |evaluator, row| evaluator.gaps_to_lanes(point, runs, row));
    }

    /// The cross row of the leaf with this number, which is made if it must be.
    #[inline(always)]
    fn row_of(&mut self, rows: Rows, leaf: usize) -> Option<usize> {
        match rows {
            Rows::None => None,
            Rows::Kept(first) => Some(first + leaf),
            Rows::Fresh { first, runs } => {
                self.cross(0, first + leaf, runs);
                Some(0)
            }
        }
    }
}
