//! Adds up a batch of leaves, and accounts for the error of the integrand on them.
//!
//! That error is bounded for a few similar blocks at once, where that is enough.

use std::ops::Range;

use super::{Bounding, LEAVES_PER_SUSPECT, SUSPECT_ROUNDINGS, Vector};
use crate::closures::{Bounds, MAX_TERMS, Reciprocals, Rounding, RowSource, Term, VECTOR_LANES};
use crate::cubature::subsets::evaluator::{Evaluator, Leaves, Rows};
use crate::cubature::subsets::lanes::Lanes;
use crate::cubature::subsets::tiling::Run;
use crate::number::Tracked;

/// Leaves whose errors are bounded together. Their last points are neighbours, so little is lost.
const LEAVES_PER_BOUND: usize = 8;

/// Some [`Leaves`], as the lanes take them. Their weights are in `shared_weights`.
struct Batch<'a, L: Lanes> {
    count: usize,
    depth: usize,
    rows: Rows<'a>,
    /// If their rows are in the triangle: where that of each starts, and the vector of the first lane.
    in_triangle: Option<(&'a [usize], usize)>,
    shared: &'a [L::Input],
}

impl<'a, L: Lanes> Vector<'a, L> {
    pub(super) fn most_leaves(&self) -> usize {
        match self.reciprocals {
            Some(_) => MAX_TERMS,
            None if self.bounding == Bounding::Blocks && self.credit.is_none() => LEAVES_PER_BOUND,
            None => 1,
        }
    }

    #[inline]
    pub(super) fn add_leaves(&mut self, leaves: &Leaves<L::Input, L::Weight>) -> Result<(), usize> {
        let batch = &self.batch_of(leaves);
        if let Some(reciprocals) = self.reciprocals.filter(|_| L::IS_CHEAP) {
            if self.add_reciprocals(reciprocals, batch) {
                return Ok(());
            }
            // Each further try might be paid for twice.
            self.reciprocals = None;
        }
        for first in (0..batch.count).step_by(LEAVES_PER_BOUND) {
            self.add_totals(batch, first..batch.count.min(first + LEAVES_PER_BOUND))?;
        }
        Ok(())
    }

    /// A row of the triangle lacks the gap to the top, which then goes into the shared weight.
    #[inline(always)]
    fn batch_of<'b>(&mut self, leaves: &Leaves<'b, L::Input, L::Weight>) -> Batch<'b, L>
    where
        'a: 'b,
    {
        let Leaves { depth, rows, factor, weights, shared } = *leaves;
        let count = weights.len();
        let shared_weights = &mut self.shared_weights[..count];
        for (weight, own) in shared_weights.iter_mut().zip(weights) {
            *weight = *factor * own;
        }

        let mut in_triangle = None;
        if let Some(triangle) = &self.prepared.triangle
            && let Rows::Fresh { first, runs: [Run { upper, lowest }] } = rows
            && let [top] = upper[..]
            && lowest.start.is_multiple_of(VECTOR_LANES)
        {
            self.prepared.repel(top, first..first + count, shared_weights);
            in_triangle = Some((&triangle.starts[first..], lowest.start / VECTOR_LANES));
        }
        Batch { count, depth, rows, in_triangle, shared }
    }

    #[inline(always)]
    fn rows(&self, batch: &Batch<L>) -> RowSource<'_, L> {
        match (&self.prepared.triangle, batch.rows) {
            (Some(triangle), _) if batch.in_triangle.is_some() => {
                RowSource::Table(L::as_vectors(triangle.gaps()))
            }
            (_, Rows::None) => RowSource::Blocks(std::slice::from_ref(&self.ones)),
            _ => RowSource::Blocks(&self.cross),
        }
    }

    /// The place of a leaf's row among the [`Self::rows`].
    #[inline(always)]
    fn row(&mut self, batch: &Batch<L>, leaf: usize) -> usize {
        match batch.in_triangle {
            Some((starts, lanes)) => starts[leaf] + lanes,
            None => self.row_of(batch.rows, leaf).unwrap_or(0),
        }
    }

    #[inline(always)]
    fn set_scalars(&mut self, batch: &Batch<L>, leaf: usize) {
        let (lanes, width) = (self.prepared.lanes, self.prepared.program.input_width);
        let (scalars, shared) =
            (&mut self.registers.scalars[..width], &batch.shared[leaf * width..][..width]);
        for place in 1..width {
            scalars[place] = lanes.of_input(&shared[place]).0;
        }
    }

    /// Sets the bounds of the shared halves, so that they hold for all these leaves.
    #[inline(always)]
    fn bound_scalars(&mut self, batch: &Batch<L>, leaves: Range<usize>) {
        let (lanes, width) = (self.prepared.lanes, self.prepared.program.input_width);
        let shared = &batch.shared[leaves.start * width..leaves.end * width];
        for place in 1..width {
            let mut bounds = Bounds::from(&lanes.of_input(&shared[place]).1);
            let mut next = place + width;
            while let Some(input) = shared.get(next) {
                bounds.include(&lanes.of_input(input).1);
                next += width;
            }
            self.scalar_bounds[place] = bounds;
        }
    }

    /// For an integrand 1/d. The divisors are bounded last, as a root needs. If they prove unfit,
    /// it says so and has added nothing.
    #[inline]
    fn add_reciprocals(&mut self, reciprocals: &Reciprocals<L>, batch: &Batch<L>) -> bool {
        let (Reciprocals { divisor, sum }, prepared) = (reciprocals, self.prepared);
        let width = prepared.program.input_width;
        // A register or a fresh row holds one leaf's values at a time.
        let has_fresh_rows =
            matches!(batch.rows, Rows::Fresh { .. }) && batch.in_triangle.is_none();
        let together = if divisor.steps > 0 || has_fresh_rows { 1 } else { batch.count };

        let (mut total, mut moduli, mut first) = (self.sums[0].clone(), 0.0, 0);
        while first < batch.count {
            if divisor.steps > 0 {
                self.set_scalars(batch, first);
                prepared.closures.run_first(
                    divisor.steps,
                    &mut self.registers,
                    &mut self.spare,
                    &mut self.notes,
                );
            }
            for leaf in first..first + together {
                let row = self.row(batch, leaf);
                let shared = &batch.shared[leaf * width..][..width];
                let shifts = divisor.shifts::<L>(|scalar| match shared.get(scalar) {
                    Some(input) => prepared.lanes.of_input(input).0,
                    None => self.registers.scalars[scalar],
                });
                let weight = prepared.lanes.of_weight(self.shared_weights[leaf]);
                self.terms[leaf - first] = Term { row, weight, shifts };
            }
            let level = &self.levels[batch.depth];
            let own = sum(&self.registers, level, self.rows(batch), &self.terms[..together]);
            L::add_block(&mut total, num_traits::One::one(), own);
            moduli += L::size(own).abs();
            first += together;
        }

        self.bound_scalars(batch, 0..batch.count);
        let errors = divisor.errors(
            prepared.program,
            &mut self.register_bounds,
            &self.scalar_bounds,
            &self.notes,
        );
        self.notes[..divisor.steps].iter_mut().for_each(|note| *note = 0.0);
        let Some(errors) = errors.filter(|_| moduli.is_finite()) else { return false };
        let underflows = (batch.count * self.lanes) as f64 * prepared.underflow;
        self.sums[0] = total;
        self.moduli += moduli;
        self.error += moduli * errors.relative + underflows * errors.magnification;
        true
    }

    /// For any integrand, with one bound for all these leaves.
    fn add_totals(&mut self, batch: &Batch<L>, leaves: Range<usize>) -> Result<(), usize> {
        let (lanes, closures) = (self.prepared.lanes, &self.prepared.closures);
        let (mut mass, mut row, mut size) = (0.0, 0, 0.0);
        for leaf in leaves.clone() {
            self.set_scalars(batch, leaf);
            if self.bounding == Bounding::Ranges {
                closures.measure(&mut self.registers, &mut self.spare, &mut self.ranges);
            }
            closures.run(&mut self.registers, &mut self.spare, &mut self.notes);

            let weight = self.shared_weights[leaf];
            (row, size) = (self.row(batch, leaf), L::size(lanes.of_weight(weight)).abs());
            let mut of_block = 0.0;
            for (part, total) in closures.totals.iter().enumerate() {
                let sums =
                    total(&self.registers, &self.levels[batch.depth], self.rows(batch).row(row));
                if !L::add_block(&mut self.sums[part], weight, sums.value) {
                    return Err(0);
                }
                self.moduli += size * sums.moduli;
                of_block = size * sums.mass;
            }
            mass += of_block;
        }
        if L::IS_EXACT {
            return Ok(());
        }

        // Where nodes may be bounded one by one, the last leaf is the only one.
        self.bound_scalars(batch, leaves.clone());
        if self.bounding == Bounding::Nodes {
            return self.bound_each_node(batch, row, size);
        }
        let bounds = self.bounds();
        if self.bounding == Bounding::Blocks && self.is_suspect(bounds) {
            return self.bound_each_node(batch, row, size);
        }
        self.notes.fill(0.0);
        let is_bounded = self.account(bounds, mass, leaves.len() * self.lanes);
        if is_bounded && self.moduli.is_finite() { Ok(()) } else { Err(0) }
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

    fn bound_each_node(&mut self, batch: &Batch<L>, row: usize, weight: f64) -> Result<(), usize> {
        let of_block = self.register_bounds.clone();
        for lane in 0..self.lanes {
            for (register, errors) in self.input_errors.iter().enumerate().skip(1) {
                let value = L::size(self.registers.blocks[register].lane(lane));
                let error = errors.get(lane).copied().unwrap_or(of_block[register].error);
                self.register_bounds[register] = Bounds::from(&Tracked { value, error });
            }

            let gaps =
                L::lane(&self.rows(batch).row(row)[lane / VECTOR_LANES], lane % VECTOR_LANES);
            let mass = weight * L::size(self.levels[batch.depth].lane(lane)) * L::size(gaps);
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
}
