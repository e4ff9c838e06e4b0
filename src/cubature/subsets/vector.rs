//! The evaluator in vectors of doubles, and the account of its rounding.
//!
//! A weight is a product of table entries, so its relative error is known in advance. The
//! integrand's error is bounded for a few similar blocks at once where that is enough.

use std::ops::Range;

use fearless_simd::Level;
use num_complex::Complex;
use num_traits::Zero;

use super::columns::Column;
use super::evaluator::{Evaluator, Gaps, MAX_TABULATED_POINTS, Tally};
use super::layout::Layout;
use crate::closures::{Block, Bounds, Closures, LANES, Program, Registers, VECTOR_LANES};
use crate::number::{Ball, DoubleDouble, Field, Magnitude, Real, Tracked, UNIT_ROUNDOFF};
use crate::quadrature::Rule;

/// Leaves whose errors are bounded together. Their last points are neighbours, so little is lost.
const LEAVES_PER_BOUND: usize = 8;
/// With fewer points in a subset, their gaps cannot raise the bound on underflow above its floor.
const FEWEST_BALANCED: usize = 9;
/// A quarter of the range of doubles, in bits.
const BEARABLE_RANGE: f64 = 256.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bounding {
    /// By intervals, for several blocks at once.
    Blocks,
    Nodes,
    /// For each block, from the ranges that its values really have.
    Ranges,
}

/// The powers of two that bring every weight to at most 1, and every gap to at most 16.
struct Scaling {
    weights: Vec<i64>,
    /// A gap takes those of both its points, and `common`.
    places: Vec<i64>,
    common: i64,
    /// By this many bits a node's weight is above the unit that a tally is counted in.
    excess: i64,
}

impl Scaling {
    /// Whether one scale for all would put a typical node near the bound on underflow, as it does
    /// for 16 Laguerre variables. Each pair may cost four bits, and each point the range of the weights.
    fn is_lopsided(layout: &Layout<Ball>) -> bool {
        let sizes = layout.weights.iter().map(Field::log2_size).filter(|size| size.is_finite());
        let range = sizes.clone().fold(f64::MIN, f64::max) - sizes.fold(f64::MAX, f64::min);
        layout.subset >= FEWEST_BALANCED && range * layout.subset as f64 > BEARABLE_RANGE
    }

    /// Each point is in `subset` − 1 pairs, and shares its weight out among them. The weights of
    /// the nodes keep their ratios, and the large gaps to light points no longer set the scale.
    fn balanced(layout: &Layout<Ball>, rule: &Rule<Ball>, unit: i64) -> Self {
        let partners = layout.subset as i64 - 1;
        let sizes: Vec<f64> = layout.weights.iter().map(Field::log2_size).collect();
        let lightest =
            sizes.iter().copied().filter(|size| size.is_finite()).fold(f64::MAX, f64::min);
        let share = |size: &f64| (size.max(lightest) / partners as f64).ceil() as i64;
        let places: Vec<i64> = sizes.iter().map(share).collect();

        let pairs = (0..rule.size()).flat_map(|j| (0..j).map(move |k| (j, k)));
        let widths =
            pairs.map(|(j, k)| rule.gap(j, k).log2_size() + (places[j] + places[k]) as f64);
        let common = (4.0 - widths.fold(-1e15, f64::max)).floor() as i64;
        Scaling {
            weights: places.iter().map(|share| -share * partners).collect(),
            places,
            common,
            excess: unit + common * partners * (partners + 1) / 2,
        }
    }

    fn of_gap(&self, j: usize, k: usize) -> i64 {
        self.places[j] + self.places[k] + self.common
    }
}

/// A layout rounded to doubles, with its weights at most 1 and its gaps at most 16.
pub struct Floats<'a> {
    program: &'a Program,
    closures: Closures,
    pub columns: Vec<Column<Tracked>>,
    scalars: Vec<Tracked>,
    weights: Vec<f64>,
    /// All gaps, row by row, if there are few points.
    gaps: Vec<f64>,
    /// Otherwise the places, whose low parts keep the digits of a small gap.
    places: Vec<[DoubleDouble; 2]>,
    /// What undoes the scaling.
    pub scale: Ball,
    /// See [`Scaling::excess`].
    excess: i64,
    /// The relative error of a node's weight, with that of adding up a block.
    weight_error: f64,
    /// What underflow can take from a node's weight.
    underflow: f64,
}

impl<'a> Floats<'a> {
    pub fn new(layout: &'a Layout<Ball>, rule: &Rule<Ball>, level: Level) -> Option<Self> {
        let (size, subset) = (rule.size(), layout.subset as i64);
        let pairs = subset * (subset - 1) / 2;
        let heaviest =
            layout.weights.iter().map(Field::log2_size).fold(-1e15, f64::max).ceil() as i64;
        let widest =
            if rule.on_circle { 2.0 } else { rule.gap(0, size - 1).log2_size().max(-1e15) };
        let stretch = ((4.0 - widest) / 2.0).floor() as i64;
        let stretch = if rule.on_circle { 0 } else { stretch };
        let unit = heaviest * subset - 2 * stretch * pairs;
        let mut scaling = Scaling {
            weights: vec![-heaviest; size],
            places: vec![stretch; size],
            common: 0,
            excess: 0,
        };
        if size <= MAX_TABULATED_POINTS && Scaling::is_lopsided(layout) {
            scaling = Scaling::balanced(layout, rule, unit);
        }
        let rounded = |ball: &Ball| Tracked::from(ball);
        let relative = |ball: &Ball| ball.relative_error().to_f64() + UNIT_ROUNDOFF;
        let worst_weight = layout.weights.iter().map(relative).fold(0.0, f64::max);
        let neighbours =
            (0..size).filter(|_| size > 1).map(|l| relative(&rule.gap(l, (l + 1) % size)));
        let (mut worst_gap, mut gaps, mut places) =
            (neighbours.fold(0.0, f64::max), Vec::new(), Vec::new());
        if size <= MAX_TABULATED_POINTS {
            let exact = Gaps::new(rule);
            let gap = |j: usize, k: usize| {
                if j == k { 0.0 } else { exact.get(j, k).shifted(scaling.of_gap(j, k)).to_f64() }
            };
            gaps = (0..size * size).map(|entry| gap(entry / size, entry % size)).collect();
        } else {
            let place = |l: usize| {
                Some(rule.place(l))
                    .map(|z| [z.re, z.im].map(|part| part.middle.shifted(stretch).to_double()))
            };
            places = (0..size).filter_map(place).collect();
            worst_gap += 6.0 * UNIT_ROUNDOFF;
        }
        // An underflow loses 2⁻¹⁰⁷⁴, and each gap that is multiplied in later gains 2⁴ at most.
        let underflow =
            (subset + pairs + 2) as f64 * libm::exp2((4.0 * pairs as f64 - 1074.0).max(-960.0));
        let roundings = (subset + pairs) as usize + LANES / VECTOR_LANES + 8;
        let zeros = std::iter::repeat_n(Tracked::zero(), layout.program.input_width);
        if underflow >= 1e-30 {
            return None;
        }
        Some(Floats {
            program: &layout.program,
            closures: Closures::new(&layout.program, level)?,
            columns: layout.columns.iter().map(|column| column.map(rounded)).collect(),
            scalars: zeros.chain(layout.constants.iter().map(rounded)).collect(),
            weights: layout
                .weights
                .iter()
                .zip(&scaling.weights)
                .map(|(weight, &twos)| weight.shifted(twos).to_f64())
                .collect(),
            gaps,
            places,
            scale: Ball::integer(1).shifted(unit),
            excess: scaling.excess,
            weight_error: subset as f64 * worst_weight
                + pairs as f64 * worst_gap
                + roundings as f64 * UNIT_ROUNDOFF,
            underflow,
        })
    }
}

pub struct Vector<'a> {
    floats: &'a Floats<'a>,
    bounding: Bounding,
    lanes: usize,
    registers: Registers,
    spare: Box<Block>,
    ones: Box<Block>,
    levels: Vec<Box<Block>>,
    cross: Vec<Box<Block>>,
    /// Stands in for a row while it is edited.
    stand_in: Option<Box<Block>>,
    /// The inputs with their errors, kept only when nodes are bounded one by one.
    tracked: Vec<Vec<Tracked>>,
    register_bounds: Vec<Bounds>,
    scalar_bounds: Vec<Bounds>,
    ranges: Vec<(f64, f64)>,
    /// The leaves that are not yet bounded, and the sum of their weights' moduli.
    pending: (usize, f64),
    sums: [DoubleDouble; 2],
    size: f64,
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
            pending: (0, 0.0),
            sums: Default::default(),
            size: 0.0,
            error: 0.0,
        }
    }

    /// Accounts for `nodes` nodes whose weights' moduli add up to `mass`.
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
            self.account(mass.abs(), 1).then_some(()).ok_or(lane)?;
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
            squared_distance(&places[j], &places[k])
        }
    }

    #[inline]
    fn repel(&self, point: usize, others: Range<usize>, weights: &mut [f64]) {
        let Floats { gaps, places, .. } = self.floats;
        if places.is_empty() {
            weights
                .iter_mut()
                .zip(&gaps[point * self.floats.weights.len()..][others])
                .for_each(|(weight, gap)| *weight *= gap);
        } else {
            let own = places[point];
            weights
                .iter_mut()
                .zip(&places[others])
                .for_each(|(weight, other)| *weight *= squared_distance(&own, other));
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
        let (block, mut bounds) = (self.registers.blocks[register].lanes(), Bounds::EMPTY);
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
            if self.pending.0 == 0 { *bounds = value.into() } else { bounds.include(value) }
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
            self.size += weight.abs() * sums.moduli;
            block_mass = weight.abs() * sums.mass;
        }
        if self.bounding == Bounding::Nodes {
            self.bound_each_node(depth, row, *weight)?;
            return self.size.is_finite().then_some(()).ok_or(0);
        }
        self.pending = (self.pending.0 + 1, self.pending.1 + block_mass);
        if self.pending.0 == LEAVES_PER_BOUND || self.bounding == Bounding::Ranges {
            self.settle()
        } else {
            Ok(())
        }
    }

    #[inline]
    fn settle(&mut self) -> Result<(), usize> {
        let (leaves, mass) = std::mem::take(&mut self.pending);
        (leaves == 0 || self.account(mass, leaves * self.lanes) && self.size.is_finite())
            .then_some(())
            .ok_or(0)
    }

    fn finish(&mut self) -> Option<Tally<Ball>> {
        // The last factor covers the rounding of the bounds themselves, and terms of second order.
        let error = (self.error + self.size * self.floats.weight_error) * 1.001;
        let part = |sum: DoubleDouble| {
            Ball::from(Real::short(DoubleDouble::exact_sum(sum.high, sum.low), 0))
                .widened(error.into())
                .shifted(-self.floats.excess)
        };
        let im =
            if self.floats.program.outputs.len() == 2 { part(self.sums[1]) } else { Ball::zero() };
        error.is_finite().then(|| Tally {
            value: Complex::new(part(self.sums[0]), im),
            size: Magnitude::new(self.size, -self.floats.excess),
        })
    }
}

#[inline]
fn squared_distance(a: &[DoubleDouble; 2], b: &[DoubleDouble; 2]) -> f64 {
    let [across, up] =
        [0, 1].map(|part| (a[part].high - b[part].high) + (a[part].low - b[part].low));
    across * across + up * up
}
