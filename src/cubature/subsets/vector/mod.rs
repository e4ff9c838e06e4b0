//! The evaluator in lanes, and the account of its rounding.
//!
//! The error of the weights is known in advance. That of the integrand is bounded in `leaves`.

mod leaves;

use std::ops::Range;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::evaluator::{Evaluator, Leaves, Tally};
use super::lanes::{Lanes, each_lane};
use super::prepared::Prepared;
use super::tiling::Run;
use crate::closures::{
    Block, Bounds, LANES, MAX_TERMS, RealFunction, Reciprocals, Registers, Rounding, Term,
    VECTOR_LANES,
};
use crate::number::{Magnitude, Tracked};

/// Covers the rounding of the bounds themselves, and terms of second order.
const ERROR_MARGIN: f64 = 1.001;
/// Where a root changes sides, a block whose error is this many roundings of its values has its nodes
/// bounded one by one. At most one leaf in so many gets that, which then costs about as much as the rest.
const SUSPECT_ROUNDINGS: f64 = 4000.0;
const LEAVES_PER_SUSPECT: usize = 32;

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

/// Runs the closures on blocks of nodes, and keeps the sum of one chunk with a bound on its error.
pub struct Vector<'a, L: Lanes> {
    prepared: &'a Prepared<'a, L>,
    bounding: Bounding,
    lanes: usize,
    registers: Registers<L>,
    spare: Box<Block<L>>,
    /// The cross row of a tile that has no high points.
    ones: Box<Block<L>>,
    levels: Vec<Box<Block<L>>>,
    cross: Vec<Box<Block<L>>>,
    /// Stands in for a row while it is filled.
    stand_in: Option<Box<Block<L>>>,
    staging: Vec<L::Weight>,
    /// The errors of the inputs, kept only when all nodes are bounded one by one.
    input_errors: Vec<Vec<f64>>,
    register_bounds: Vec<Bounds<L::Rounding>>,
    scalar_bounds: Vec<Bounds<L::Rounding>>,
    /// Of each instruction in the last block, when they are measured.
    ranges: Vec<(f64, f64)>,
    /// Of each instruction in the present leaves.
    notes: Vec<f64>,
    /// Of the present leaves.
    shared_weights: [L::Weight; MAX_TERMS],
    terms: [Term<L::Number>; MAX_TERMS],
    /// The quicker total of an integrand 1/d, for as long as it serves.
    reciprocals: Option<&'a Reciprocals<L>>,
    /// If a root may change sides, the leaves that have earned a closer look at one.
    credit: Option<usize>,
    /// Of the real and the imaginary parts.
    sums: [L::Sum; 2],
    /// The sum of the moduli of the terms.
    moduli: f64,
    /// From the integrand and from underflow. That of the weights is added at the end.
    error: f64,
}

impl<'a, L: Lanes> Vector<'a, L> {
    pub fn new(prepared: &'a Prepared<L>, bounding: Bounding) -> Self {
        let Prepared { program, lanes, .. } = *prepared;
        let mut ones = Block::zeros();
        (0..LANES).for_each(|lane| ones.set_lane(lane, lanes.of_weight(One::one())));
        let (scalars, tracked): (_, Vec<_>) =
            prepared.scalars.iter().map(|own| lanes.of_input(own)).unzip();
        let may_change_sides = program.applies(RealFunction::PositiveRoot);
        Vector {
            prepared,
            bounding,
            lanes: 0,
            registers: Registers::new(program, scalars),
            spare: Block::zeros(),
            ones,
            levels: Vec::new(),
            cross: Vec::new(),
            stand_in: Some(Block::zeros()),
            staging: Vec::new(),
            input_errors: vec![Vec::new(); program.input_width],
            register_bounds: vec![Bounds::default(); program.registers],
            scalar_bounds: tracked.iter().map(Bounds::from).collect(),
            ranges: Vec::new(),
            notes: vec![0.0; program.instructions.len()],
            shared_weights: [One::one(); MAX_TERMS],
            terms: Default::default(),
            reciprocals: prepared.closures.reciprocals.as_ref().filter(|_| {
                prepared.has_one_sign && bounding == Bounding::Blocks && !may_change_sides
            }),
            credit: may_change_sides.then_some(LEAVES_PER_SUSPECT.pow(2)),
            sums: [L::empty_sum(), L::empty_sum()],
            moduli: 0.0,
            error: 0.0,
        }
    }

    /// The padding of an input repeats its last lane, and has no weight.
    fn pad(&mut self, register: usize) {
        let block = &mut self.registers.blocks[register];
        let last = block.lane(self.lanes - 1);
        (self.lanes..self.lanes.next_multiple_of(VECTOR_LANES))
            .for_each(|lane| block.set_lane(lane, last));
    }
}

impl<L: Lanes> Evaluator for Vector<'_, L> {
    type Scalar = L::Input;
    type Weight = L::Weight;
    type Result = L::Result;

    #[inline]
    fn point_weights(&self) -> &[L::Weight] {
        &self.prepared.weights
    }

    #[inline]
    fn gap(&self, j: usize, k: usize) -> L::Weight {
        self.prepared.gap(j, k)
    }

    #[inline]
    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [L::Weight]) {
        self.prepared.repel(point, others, weights);
    }

    #[inline]
    fn gaps_to_lanes(&self, point: usize, runs: &[Run], row: &mut [L::Weight]) {
        self.prepared.gaps_to_lanes(point, runs, row);
    }

    #[inline]
    fn scale_weights(&self, factor: &L::Weight, points: Range<usize>, weights: &mut [L::Weight]) {
        each_lane(weights, &self.prepared.weights[points], |own| own * factor);
    }

    fn begin(&mut self, lanes: usize, depths: usize, rows: usize) {
        let padded = self.registers.resize(lanes);
        self.lanes = lanes;
        self.levels.resize_with(depths.max(1), Block::zeros);
        self.cross.resize_with(rows.max(self.cross.len()), Block::zeros);
        (lanes..padded).for_each(|lane| self.levels[0].set_lane(lane, Default::default()));
    }

    #[inline]
    fn fill(&mut self, row: Option<usize>, fill: impl FnOnce(&Self, &mut [L::Weight])) {
        let mut lent = self.stand_in.take().expect("one row is filled at a time");
        let mut staging = std::mem::take(&mut self.staging);
        std::mem::swap(&mut lent, row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        self.prepared
            .lanes
            .write(&mut lent, self.lanes, &mut staging, |weights| fill(self, weights));
        std::mem::swap(&mut lent, row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        (self.stand_in, self.staging) = (Some(lent), staging);
    }

    fn load(&mut self, register: usize, lanes: &[L::Input]) {
        let mut bounds = Bounds::EMPTY;
        for (lane, input) in lanes.iter().enumerate() {
            let (number, tracked) = self.prepared.lanes.of_input(input);
            self.registers.blocks[register].set_lane(lane, number);
            bounds.include(&tracked);
        }
        self.pad(register);

        self.register_bounds[register] = bounds;
        if self.bounding == Bounding::Nodes {
            let error = |input| self.prepared.lanes.of_input(input).1.error;
            self.input_errors[register] = lanes.iter().map(error).collect();
        }
    }

    /// An entry is at most a lane plus its start, which bounds its rounding.
    fn load_sums(
        &mut self,
        register: usize,
        runs: &[Run],
        mut start: impl FnMut(&Run) -> L::Input,
    ) -> bool {
        let Some(summands) =
            self.prepared.summands[register].as_ref().filter(|_| self.bounding != Bounding::Nodes)
        else {
            return false;
        };
        let (mut lane, mut of_starts) = (0, 0.0_f64);
        for run in runs {
            let (number, Tracked { value, error }) = self.prepared.lanes.of_input(&start(run));
            L::write_sums(
                &mut self.registers.blocks[register],
                lane,
                number,
                &summands.values[run.lowest.clone()],
            );
            of_starts = of_starts.max(error + L::Rounding::UNIT * value.abs());
            lane += run.lowest.len();
        }
        self.pad(register);

        let (low, high) =
            (self.prepared.closures.range)(&self.registers, &self.registers.blocks[register]);
        let own = 2.0 * L::Rounding::UNIT * high.max(-low);
        self.register_bounds[register] =
            Bounds::around(low, high, of_starts + summands.excess_error + own);
        true
    }

    #[inline]
    fn descend(&mut self, depth: usize, row: usize) {
        let (before, after) = self.levels.split_at_mut(depth + 1);
        (self.prepared.closures.multiply)(
            &self.registers,
            &before[depth],
            &self.cross[row],
            &mut after[0],
        );
    }

    fn batch(&self) -> usize {
        self.most_leaves()
    }

    #[inline]
    fn add(&mut self, leaves: &Leaves<L::Input, L::Weight>) -> Result<(), usize> {
        self.add_leaves(leaves)
    }

    fn finish(&mut self) -> Option<Tally<L::Result>> {
        let Prepared { program, weight_error, excess, .. } = *self.prepared;
        let error = (self.error + self.moduli * weight_error) * ERROR_MARGIN;
        let part = |index: usize| L::result(&self.sums[index], error, excess);
        let im = if program.outputs.len() == 2 { part(1) } else { Zero::zero() };
        error.is_finite().then(|| Tally {
            value: Complex::new(part(0), im),
            moduli: Magnitude::new(self.moduli, -excess),
        })
    }
}
