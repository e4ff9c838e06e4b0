//! The evaluator in vectors of doubles, and the account of its rounding.
//!
//! The error of the weights is known in advance. That of the integrand is bounded for a few
//! similar blocks at once, where that is enough.

use std::ops::Range;

use num_complex::Complex;
use num_traits::Zero;

use super::evaluator::{Evaluator, Tally};
use super::floats::{Floats, gap_of};
use crate::closures::{Block, Bounds, Registers, VECTOR_LANES};
use crate::number::{Ball, DoubleDouble, Magnitude, Real, Tracked};

/// Leaves whose errors are bounded together. Their last points are neighbours, so little is lost.
const LEAVES_PER_BOUND: usize = 8;
/// Covers the rounding of the bounds themselves, and terms of second order.
const ERROR_MARGIN: f64 = 1.001;

/// How the integrand's error is bounded. The order of the variants goes into a checkpoint's key.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bounding {
    /// By intervals, for several blocks at once. It is the fastest and the widest.
    Blocks,
    /// For each node on its own. It is the slowest and the narrowest.
    Nodes,
    /// For each block, from the ranges that its values really have.
    Ranges,
}

impl Bounding {
    pub(super) fn finer(self) -> Option<Self> {
        match self {
            Bounding::Blocks => Some(Bounding::Ranges),
            Bounding::Ranges => Some(Bounding::Nodes),
            Bounding::Nodes => None,
        }
    }
}

/// The leaves whose errors are not yet bounded.
#[derive(Default)]
struct Pending {
    leaves: usize,
    /// The sum of the moduli of their weights.
    mass: f64,
}

/// Runs the closures on blocks of nodes, and keeps the sum of one chunk with a bound on its error.
pub struct Vector<'a> {
    floats: &'a Floats<'a>,
    bounding: Bounding,
    lanes: usize,
    registers: Registers,
    spare: Box<Block>,
    /// The cross row of a tile that has no high points.
    ones: Box<Block>,
    levels: Vec<Box<Block>>,
    cross: Vec<Box<Block>>,
    /// Stands in for a row while it is edited.
    stand_in: Option<Box<Block>>,
    /// The inputs with their errors, kept only when nodes are bounded one by one.
    tracked: Vec<Vec<Tracked>>,
    register_bounds: Vec<Bounds>,
    scalar_bounds: Vec<Bounds>,
    /// Of each instruction in the last block, when they are measured.
    ranges: Vec<(f64, f64)>,
    pending: Pending,
    /// Of the real and the imaginary parts. The low half collects what the high half rounds away.
    sums: [DoubleDouble; 2],
    /// The sum of the moduli of the terms.
    moduli: f64,
    /// From the integrand and from underflow. That of the weights is added at the end.
    error: f64,
}

impl<'a> Vector<'a> {
    pub fn new(floats: &'a Floats, bounding: Bounding) -> Self {
        let mut ones = Block::zeros();
        ones.lanes().fill(1.0);
        Vector {
            floats,
            bounding,
            lanes: 0,
            registers: Registers::new(
                floats.program,
                floats.scalars.iter().map(|scalar| scalar.value).collect(),
            ),
            spare: Block::zeros(),
            ones,
            levels: Vec::new(),
            cross: Vec::new(),
            stand_in: Some(Block::zeros()),
            tracked: vec![Vec::new(); floats.program.input_width],
            register_bounds: vec![Bounds::default(); floats.program.registers],
            scalar_bounds: floats.scalars.iter().map(Bounds::from).collect(),
            ranges: Vec::new(),
            pending: Pending::default(),
            sums: Default::default(),
            moduli: 0.0,
            error: 0.0,
        }
    }

    /// Accounts for `nodes` nodes whose weights' moduli add up to `mass`, and says whether the
    /// error is still finite.
    #[inline]
    fn account(&mut self, mass: f64, nodes: usize) -> bool {
        let bounds =
            self.floats.program.bound(&mut self.register_bounds, &self.scalar_bounds, &self.ranges);
        self.error += mass * bounds.error
            + nodes as f64 * self.floats.underflow * (1.0 + bounds.max_modulus() + bounds.error);
        self.error.is_finite()
    }

    fn bound_each_node(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: f64,
    ) -> Result<(), usize> {
        for lane in 0..self.lanes {
            for (bounds, values) in self.register_bounds.iter_mut().zip(&self.tracked).skip(1) {
                *bounds = Bounds::from(&values[lane]);
            }

            let mass = weight
                * self.levels[depth].lane(lane)
                * row.map_or(1.0, |row| self.cross[row].lane(lane));
            if !self.account(mass.abs(), 1) {
                return Err(lane);
            }
        }
        Ok(())
    }
}

impl Evaluator for Vector<'_> {
    type Scalar = Tracked;
    type Weight = f64;
    type Result = Ball;

    #[inline]
    fn point_weights(&self) -> &[f64] {
        &self.floats.weights
    }

    #[inline]
    fn gap(&self, j: usize, k: usize) -> f64 {
        let Floats { gaps, places, weights, .. } = self.floats;
        if places.is_empty() {
            gaps[j * weights.len() + k]
        } else {
            gap_of(&places[j], &places[k], self.floats.beta)
        }
    }

    #[inline]
    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [f64]) {
        let Floats { gaps, places, .. } = self.floats;
        if places.is_empty() {
            let row = &gaps[point * self.floats.weights.len()..];
            for (weight, gap) in weights.iter_mut().zip(&row[others]) {
                *weight *= gap;
            }
        } else {
            let (own, beta) = (places[point], self.floats.beta);
            for (weight, other) in weights.iter_mut().zip(&places[others]) {
                *weight *= gap_of(&own, other, beta);
            }
        }
    }

    fn begin(&mut self, lanes: usize, depths: usize, rows: usize) {
        let padded = self.registers.resize(lanes);
        self.lanes = lanes;
        self.levels.resize_with(depths.max(1), Block::zeros);
        self.cross.resize_with(rows.max(self.cross.len()), Block::zeros);
        self.levels[0].lanes()[lanes..padded].fill(0.0);
    }

    #[inline]
    fn edit(&mut self, row: Option<usize>, edit: impl FnOnce(&Self, &mut [f64])) {
        let mut lent = self.stand_in.take().expect("one row is edited at a time");
        std::mem::swap(&mut lent, row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        edit(self, lent.lanes());
        std::mem::swap(&mut lent, row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        self.stand_in = Some(lent);
    }

    /// The padding repeats the last lane, with no weight.
    fn load(&mut self, register: usize, lanes: &[Tracked]) {
        let block = self.registers.blocks[register].lanes();
        let mut bounds = Bounds::EMPTY;
        for (slot, lane) in block.iter_mut().zip(lanes) {
            *slot = lane.value;
            bounds.include(lane);
        }
        block[lanes.len()..lanes.len().next_multiple_of(VECTOR_LANES)]
            .fill(lanes[lanes.len() - 1].value);

        self.register_bounds[register] = bounds;
        if self.bounding == Bounding::Nodes {
            self.tracked[register] = lanes.to_vec();
        }
    }

    #[inline]
    fn descend(&mut self, depth: usize, row: usize) {
        let (before, after) = self.levels.split_at_mut(depth + 1);
        (self.floats.closures.multiply)(
            &self.registers,
            &before[depth],
            &self.cross[row],
            &mut after[0],
        );
    }

    #[inline]
    fn leaf(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: &f64,
        shared: &[Tracked],
    ) -> Result<(), usize> {
        for ((scalar, bounds), value) in
            self.registers.scalars.iter_mut().zip(&mut self.scalar_bounds).zip(shared).skip(1)
        {
            *scalar = value.value;
            if self.pending.leaves == 0 { *bounds = value.into() } else { bounds.include(value) }
        }

        if self.bounding == Bounding::Ranges {
            self.floats.closures.measure(&mut self.registers, &mut self.spare, &mut self.ranges);
        }
        self.floats.closures.run(&mut self.registers, &mut self.spare);

        let mut block_mass = 0.0;
        for (total, sum) in self.floats.closures.totals.iter().zip(&mut self.sums) {
            let sums = total(
                &self.registers,
                &self.levels[depth],
                row.map_or(&self.ones, |row| &self.cross[row]),
            );
            let added = DoubleDouble::exact_sum(sum.high, weight * sums.value);
            *sum = DoubleDouble { high: added.high, low: sum.low + added.low };
            self.moduli += weight.abs() * sums.moduli;
            block_mass = weight.abs() * sums.mass;
        }

        if self.bounding == Bounding::Nodes {
            self.bound_each_node(depth, row, *weight)?;
            return if self.moduli.is_finite() { Ok(()) } else { Err(0) };
        }
        self.pending.leaves += 1;
        self.pending.mass += block_mass;
        if self.pending.leaves == LEAVES_PER_BOUND || self.bounding == Bounding::Ranges {
            self.settle()
        } else {
            Ok(())
        }
    }

    #[inline]
    fn settle(&mut self) -> Result<(), usize> {
        let Pending { leaves, mass } = std::mem::take(&mut self.pending);
        if leaves == 0 {
            return Ok(());
        }
        let is_bounded = self.account(mass, leaves * self.lanes);
        if is_bounded && self.moduli.is_finite() { Ok(()) } else { Err(0) }
    }

    fn finish(&mut self) -> Option<Tally<Ball>> {
        let error = (self.error + self.moduli * self.floats.weight_error) * ERROR_MARGIN;
        let part = |sum: DoubleDouble| {
            Ball::from(Real::short(DoubleDouble::exact_sum(sum.high, sum.low), 0))
                .widened(error.into())
                .shifted(-self.floats.excess)
        };
        let im =
            if self.floats.program.outputs.len() == 2 { part(self.sums[1]) } else { Ball::zero() };
        error.is_finite().then(|| Tally {
            value: Complex::new(part(self.sums[0]), im),
            moduli: Magnitude::new(self.moduli, -self.floats.excess),
        })
    }
}
