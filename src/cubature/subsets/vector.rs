//! The evaluator in lanes, and the account of its rounding.
//!
//! The error of the weights is known in advance. That of the integrand is bounded for a few
//! similar blocks at once, where that is enough.

use std::ops::Range;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::evaluator::{Evaluator, Tally};
use super::lanes::{Lanes, each_lane};
use super::prepared::{GapSource, Prepared};
use super::tiling::Run;
use crate::closures::{Block, Bounds, LANES, RealFunction, Registers, Rounding, VECTOR_LANES};
use crate::number::{Magnitude, Tracked};

/// Leaves whose errors are bounded together. Their last points are neighbours, so little is lost.
const LEAVES_PER_BOUND: usize = 8;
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

/// The leaves whose errors are not yet bounded.
#[derive(Default)]
struct Pending {
    leaves: usize,
    /// The sum of the moduli of their weights.
    mass: f64,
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
    /// Of each instruction in the pending leaves.
    notes: Vec<f64>,
    pending: Pending,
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
            pending: Pending::default(),
            credit: program
                .applies(RealFunction::PositiveRoot)
                .then_some(LEAVES_PER_SUSPECT.pow(2)),
            sums: [L::empty_sum(), L::empty_sum()],
            moduli: 0.0,
            error: 0.0,
        }
    }

    #[inline]
    fn bounds(&mut self) -> Bounds<L::Rounding> {
        self.prepared.program.bound(
            &mut self.register_bounds,
            &self.scalar_bounds,
            &self.ranges,
            &self.notes,
        )
    }

    /// Accounts for `nodes` nodes whose weights' moduli add up to `mass`, and says whether the
    /// error is still finite.
    #[inline]
    fn account(&mut self, bounds: Bounds<L::Rounding>, mass: f64, nodes: usize) -> bool {
        self.error += mass * bounds.error
            + nodes as f64 * self.prepared.underflow * (1.0 + bounds.max_modulus() + bounds.error);
        self.error.is_finite()
    }

    fn bound_each_node(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: f64,
    ) -> Result<(), usize> {
        let of_block = self.register_bounds.clone();
        for lane in 0..self.lanes {
            for (register, errors) in self.input_errors.iter().enumerate().skip(1) {
                let value = L::size(self.registers.blocks[register].lane(lane));
                let error = errors.get(lane).copied().unwrap_or(of_block[register].error);
                self.register_bounds[register] = Bounds::from(&Tracked { value, error });
            }

            let mass = weight
                * L::size(self.levels[depth].lane(lane))
                * row.map_or(1.0, |row| L::size(self.cross[row].lane(lane)));
            let bounds = self.bounds();
            if !self.account(bounds, mass.abs(), 1) {
                return Err(lane);
            }
        }
        self.register_bounds = of_block;
        self.notes.fill(0.0);
        if self.moduli.is_finite() { Ok(()) } else { Err(0) }
    }

    /// Whether the present leaf is worth bounding node by node, and that can be afforded.
    fn is_suspect(&mut self, bounds: Bounds<L::Rounding>) -> bool {
        let Some(credit) = &mut self.credit else { return false };
        *credit += 1;
        let is_poor = bounds.error > SUSPECT_ROUNDINGS * L::Rounding::UNIT * bounds.max_modulus();
        let is_suspect = is_poor && *credit >= LEAVES_PER_SUSPECT;
        *credit -= if is_suspect { LEAVES_PER_SUSPECT } else { 0 };
        is_suspect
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
        match &self.prepared.gaps {
            GapSource::Table(gaps) => gaps[j * self.prepared.weights.len() + k],
            GapSource::Computed(gaps) => gaps.gap(j, k),
        }
    }

    #[inline]
    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [L::Weight]) {
        match &self.prepared.gaps {
            GapSource::Table(gaps) => {
                let row = &gaps[point * self.prepared.weights.len()..];
                for (weight, gap) in weights.iter_mut().zip(&row[others]) {
                    *weight = *weight * gap;
                }
            }
            GapSource::Computed(gaps) => gaps.repel(None, point, others, weights),
        }
    }

    #[inline]
    fn repel_constant(
        &self,
        factor: L::Weight,
        point: usize,
        others: Range<usize>,
        weights: &mut [L::Weight],
    ) {
        match &self.prepared.gaps {
            GapSource::Table(gaps) => {
                let row = &gaps[point * self.prepared.weights.len()..];
                each_lane(weights, &row[others], |gap| factor * gap);
            }
            GapSource::Computed(gaps) => gaps.repel(Some(factor), point, others, weights),
        }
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
    fn fill(
        &mut self,
        row: Option<usize>,
        lanes: Range<usize>,
        fill: impl FnOnce(&Self, &mut [L::Weight]),
    ) {
        let mut lent = self.stand_in.take().expect("one row is filled at a time");
        let mut staging = std::mem::take(&mut self.staging);
        std::mem::swap(&mut lent, row.map_or(&mut self.levels[0], |row| &mut self.cross[row]));
        self.prepared.lanes.write(&mut lent, lanes, &mut staging, |weights| fill(self, weights));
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

    #[inline]
    fn leaf(
        &mut self,
        depth: usize,
        row: Option<usize>,
        weight: &L::Weight,
        shared: &[L::Input],
    ) -> Result<(), usize> {
        let Prepared { lanes, closures, .. } = self.prepared;
        for ((scalar, bounds), input) in
            self.registers.scalars.iter_mut().zip(&mut self.scalar_bounds).zip(shared).skip(1)
        {
            let tracked;
            (*scalar, tracked) = lanes.of_input(input);
            if self.pending.leaves == 0 {
                *bounds = Bounds::from(&tracked)
            } else {
                bounds.include(&tracked)
            }
        }

        if self.bounding == Bounding::Ranges {
            closures.measure(&mut self.registers, &mut self.spare, &mut self.ranges);
        }
        closures.run(&mut self.registers, &mut self.spare, &mut self.notes);

        let size = L::size(lanes.of_weight(*weight)).abs();
        let mut block_mass = 0.0;
        for (total, sum) in closures.totals.iter().zip(&mut self.sums) {
            let sums = total(
                &self.registers,
                &self.levels[depth],
                row.map_or(&self.ones, |row| &self.cross[row]),
            );
            if !L::add_block(sum, *weight, sums.value) {
                return Err(0);
            }
            self.moduli += size * sums.moduli;
            block_mass = size * sums.mass;
        }

        if L::IS_EXACT {
            return Ok(());
        } else if self.bounding == Bounding::Nodes {
            return self.bound_each_node(depth, row, size);
        } else if self.credit.is_some() && self.bounding == Bounding::Blocks {
            let bounds = self.bounds();
            if self.is_suspect(bounds) {
                return self.bound_each_node(depth, row, size);
            }
            self.notes.fill(0.0);
            return if self.account(bounds, block_mass, self.lanes) && self.moduli.is_finite() {
                Ok(())
            } else {
                Err(0)
            };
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
        let bounds = self.bounds();
        self.notes.fill(0.0);
        let is_bounded = self.account(bounds, mass, leaves * self.lanes);
        if is_bounded && self.moduli.is_finite() { Ok(()) } else { Err(0) }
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
