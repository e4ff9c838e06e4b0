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

    /// The same for weights that are all `factor` before.
    #[inline]
    fn repel_constant(
        &self,
        factor: Self::Weight,
        point: usize,
        others: Range<usize>,
        weights: &mut [Self::Weight],
    ) {
        weights.fill(factor);
        self.repel(point, others, weights);
    }

    /// Starts a tile, with this many levels and cross rows.
    fn begin(&mut self, lanes: usize, depths: usize, rows: usize);
    /// Has `fill` write some lanes of their own weights, or of a cross row.
    fn fill(
        &mut self,
        row: Option<usize>,
        lanes: Range<usize>,
        fill: impl FnOnce(&Self, &mut [Self::Weight]),
    );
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
    /// Adds up one block of nodes, whose weights are a level times a cross row times `weight`.
    /// `shared` holds the shared halves of the inputs. It may fail with the lane that is not finite.
    fn leaf(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: &Self::Weight,
        shared: &[Self::Scalar],
    ) -> Result<(), usize>;
    /// Called before the lanes change, and after the last of some similar leaves.
    fn settle(&mut self) -> Result<(), usize> {
        Ok(())
    }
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

    /// For each of `points`: `factor`, times its weight, times its gaps to `chosen`.
    #[inline]
    fn weigh(
        &self,
        factor: &Self::Weight,
        chosen: &[usize],
        points: Range<usize>,
        weights: &mut [Self::Weight],
    ) {
        self.scale_weights(factor, points.clone(), weights);
        for &other in chosen {
            self.repel(other, points.clone(), weights);
        }
    }

    /// Fills the lanes' own weights for one run, which starts at `lane`.
    fn weigh_run(&mut self, lane: usize, upper: &[usize], lowest: Range<usize>) {
        self.fill(None, lane..lane + lowest.len(), |evaluator, row| {
            let mut factor = Self::Weight::one();
            for (taken, &point) in upper.iter().enumerate() {
                factor = factor * &evaluator.point_weights()[point];
                for &other in &upper[..taken] {
                    factor = factor * evaluator.gap(point, other);
                }
            }
            evaluator.weigh(&factor, upper, lowest.clone(), row);
        });
    }

    /// Fills the cross row of `point` for one run, which starts at `lane`.
    #[inline]
    fn cross_run(
        &mut self,
        row: usize,
        lane: usize,
        point: usize,
        upper: &[usize],
        lowest: Range<usize>,
    ) {
        self.fill(Some(row), lane..lane + lowest.len(), |evaluator, weights| {
            let gaps = upper.iter().map(|&other| evaluator.gap(point, other));
            let factor = gaps.reduce(|product, gap| product * gap).unwrap_or_else(One::one);
            evaluator.repel_constant(factor, point, lowest, weights);
        });
    }
}
