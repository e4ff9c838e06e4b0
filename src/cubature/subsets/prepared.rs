//! A layout in the numbers of some lanes.
//!
//! A node's weight is a product of table entries, so its relative error is known in advance.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use num_traits::{One, Zero};

use super::columns::{Column, Join};
use super::gaps::MAX_TABULATED_POINTS;
use super::lanes::Lanes;
use super::layout::Layout;
use super::places::{Computed, Places};
use super::scaling::{GAP_BITS, Scaling};
use super::tiling::Run;
use super::triangle::Triangle;
use crate::algebra::pair_count;
use crate::closures::{
    Closures, InDoubleDoubles, InDoubles, InResidues, LANES, Program, Rounding, VECTOR_LANES,
};
use crate::number::{
    BASE_PRECISION, Ball, DoubleDouble, Field, Residue, Tracked, UNIT_ROUNDOFF, precision,
    with_precision,
};
use crate::quadrature::{Beta, Rule};

/// log₂ of the least double, which is the most that one underflow loses.
const LEAST_DOUBLE_BITS: f64 = -1074.0;
/// The bound on underflow is kept above this power of two, and so out of the slow subnormals.
const UNDERFLOW_FLOOR_BITS: f64 = -960.0;
/// If underflow may take this much from weights of at most 1, doubles are not tried.
const MAX_UNDERFLOW: f64 = 1e-30;
/// Of a squared distance: two in a difference, which count twice in its square, one in the
/// square and one in the sum.
const DISTANCE_ROUNDINGS: f64 = 6.0;
/// Of adding up a block: one for each vector, and an allowance for the sum across the lanes and
/// for the product with the shared weight.
const BLOCK_ROUNDINGS: usize = LANES / VECTOR_LANES + 8;

/// Double-doubles and residues have no quick way to a gap, so their tables go on to some megabytes.
const MAX_LONG_TABLE_POINTS: usize = 1100;
/// A product of double-doubles is several of doubles, and each may underflow.
const LONG_UNDERFLOWS: f64 = 8.0;

pub enum GapSource<'a, W> {
    /// All gaps, row by row, if there are few points.
    Table(Vec<W>),
    Computed(Box<dyn Computed<W> + 'a>),
}

/// The entries of a column that is a plain real sum, for filling lanes without their errors.
pub struct Summands<T> {
    pub values: Vec<T>,
    /// What the error of any of them may have beyond one rounding.
    pub excess_error: f64,
}

/// In floats, its weights are at most 1 and its gaps at most 16.
pub struct Prepared<'a, L: Lanes> {
    pub lanes: L,
    pub program: &'a Program,
    pub closures: Closures<L>,
    pub columns: Vec<Column<L::Input>>,
    /// By the first register of the column, where there are any.
    pub summands: Vec<Option<Summands<L::Number>>>,
    /// Zeros for the inputs, and then the constants.
    pub scalars: Vec<L::Input>,
    pub weights: Vec<L::Weight>,
    pub gaps: GapSource<'a, L::Weight>,
    pub triangle: Option<Triangle<L::Weight>>,
    /// Whether it is known that no weight is negative.
    pub has_one_sign: bool,
    /// What undoes the scaling.
    pub scale: L::Result,
    /// See [`Scaling::excess`].
    pub excess: i64,
    /// The relative error of a node's weight, with that of adding up a block.
    pub weight_error: f64,
    /// What underflow can take from a node's weight.
    pub underflow: f64,
}

impl<'a, L: Lanes> Prepared<'a, L> {
    /// For nodes whose weights and inputs are given lane by lane.
    pub fn without_rule(
        lanes: L,
        program: &'a Program,
        constants: Vec<L::Input>,
        level: Level,
    ) -> Option<Self> {
        Some(Prepared {
            lanes,
            program,
            closures: Closures::new(program, lanes, level)?,
            columns: Vec::new(),
            summands: (0..program.input_width).map(|_| None).collect(),
            scalars: [vec![L::Input::zero(); program.input_width], constants].concat(),
            weights: Vec::new(),
            gaps: GapSource::Table(Vec::new()),
            triangle: None,
            has_one_sign: false,
            scale: One::one(),
            excess: 0,
            weight_error: BLOCK_ROUNDINGS as f64 * L::Rounding::UNIT,
            underflow: underflow(0) * LONG_UNDERFLOWS,
        })
    }

    /// Without scaling or errors.
    fn plain(
        lanes: L,
        layout: &'a Layout<L::Result>,
        input: impl Fn(&L::Result) -> L::Input,
        (weights, gaps): (Vec<L::Weight>, GapSource<'a, L::Weight>),
        level: Level,
    ) -> Option<Self> {
        let mut scalars = vec![L::Input::zero(); layout.program.input_width];
        scalars.extend(layout.constants.iter().map(&input));
        Some(Prepared {
            lanes,
            program: &layout.program,
            closures: Closures::new(&layout.program, lanes, level)?,
            columns: layout.columns.iter().map(|column| column.map(&input)).collect(),
            summands: (0..layout.program.input_width).map(|_| None).collect(),
            scalars,
            weights,
            gaps,
            triangle: None,
            has_one_sign: false,
            scale: One::one(),
            excess: 0,
            weight_error: 0.0,
            underflow: 0.0,
        })
    }
}

/// As the methods of an evaluator with the same names.
impl<L: Lanes> Prepared<'_, L> {
    #[inline]
    pub fn gap(&self, j: usize, k: usize) -> L::Weight {
        match &self.gaps {
            GapSource::Table(gaps) => gaps[j * self.weights.len() + k],
            GapSource::Computed(gaps) => gaps.gap(j, k),
        }
    }

    #[inline]
    pub fn repel(&self, point: usize, others: Range<usize>, weights: &mut [L::Weight]) {
        match &self.gaps {
            GapSource::Table(gaps) => {
                let row = &gaps[point * self.weights.len()..];
                for (weight, gap) in weights.iter_mut().zip(&row[others]) {
                    *weight = *weight * gap;
                }
            }
            GapSource::Computed(gaps) => gaps.repel(None, point, others, weights),
        }
    }

    pub fn gaps_to_lanes(&self, point: usize, runs: &[Run], mut row: &mut [L::Weight]) {
        match &self.gaps {
            GapSource::Table(gaps) => {
                let gaps = &gaps[point * self.weights.len()..];
                if const { L::IS_CHEAP } {
                    dispatch!(Level::new(), _ => spread(gaps, runs, row));
                } else {
                    spread(gaps, runs, row);
                }
            }
            GapSource::Computed(gaps) => {
                for Run { upper, lowest } in runs {
                    let factor = product(upper, |other| gaps.gap(point, other));
                    let weights = row.split_off_mut(..lowest.len()).expect("the runs fill the row");
                    gaps.repel(Some(factor), point, lowest.clone(), weights);
                }
            }
        }
    }
}

#[inline(always)]
fn product<W: Copy + One>(points: &[usize], gap: impl Fn(usize) -> W) -> W {
    let Some((&first, others)) = points.split_first() else { return W::one() };
    let mut product = gap(first);
    for &other in others {
        product = product * gap(other);
    }
    product
}

/// Writes a cross row from the `gaps` of its point. Runs are short, so the end of each is one more
/// piece that overlaps the others, where a compiler would add two loops.
#[inline(always)]
fn spread<W: Copy + One>(gaps: &[W], runs: &[Run], mut row: &mut [W]) {
    const PIECE: usize = VECTOR_LANES / 2;
    for Run { upper, lowest } in runs {
        let factor = product(upper, |other| gaps[other]);
        let from = &gaps[lowest.clone()];
        let to = row.split_off_mut(..from.len()).expect("the runs fill the row");
        let Some(last) = from.len().checked_sub(PIECE) else {
            for lane in 0..from.len() {
                to[lane] = factor * from[lane];
            }
            continue;
        };
        let mut next = 0;
        while next < from.len() {
            let start = next.min(last);
            let mut piece = [factor; PIECE];
            piece.copy_from_slice(&from[start..start + PIECE]);
            for gap in &mut piece {
                *gap = factor * *gap;
            }
            to[start..start + PIECE].copy_from_slice(&piece);
            next += PIECE;
        }
    }
}

impl<'a, L: Lanes<Result = Ball>> Prepared<'a, L> {
    fn scaled_by(self, scaling: &Scaling, layout: &Layout<Ball>, gap_roundings: f64) -> Self {
        let factor = if L::Rounding::IS_LONG { LONG_UNDERFLOWS } else { 1.0 };
        Prepared {
            scale: Ball::integer(1).shifted(scaling.unit),
            excess: scaling.excess,
            weight_error: weight_error(layout, L::Rounding::UNIT, gap_roundings),
            underflow: underflow(layout.subset) * factor,
            ..self
        }
    }
}

/// Whether the weights of subsets of this size stay within the range of doubles.
pub fn fits_doubles(subset: usize) -> bool {
    underflow(subset) < MAX_UNDERFLOW
}

fn scaled_weights(layout: &Layout<Ball>, scaling: &Scaling) -> impl Iterator<Item = DoubleDouble> {
    let pairs = layout.weights.iter().zip(&scaling.weights);
    pairs.map(|(weight, &exponent)| weight.middle.shifted(exponent).to_double())
}

fn scaled_gap(rule: &Rule<Ball>, scaling: &Scaling, j: usize, k: usize) -> DoubleDouble {
    rule.gap(j, k).middle.shifted(scaling.of_gap(j, k)).to_double()
}

fn tabulated<'a, W: Copy + One>(size: usize, gap: impl Fn(usize, usize) -> W) -> GapSource<'a, W> {
    let mut table = vec![W::one(); size * size];
    for (j, k) in (0..size).flat_map(|j| (0..j).map(move |k| (j, k))) {
        table[j * size + k] = gap(j, k);
        table[k * size + j] = table[j * size + k];
    }
    GapSource::Table(table)
}

fn tabulated_or_computed<'a, W: Copy + One>(
    size: usize,
    gap: impl Fn(usize, usize) -> W + Sync + 'a,
) -> GapSource<'a, W> {
    if size <= MAX_LONG_TABLE_POINTS {
        return tabulated(size, gap);
    }
    GapSource::Computed(Box::new(gap))
}

impl<'a> Prepared<'a, InDoubles> {
    /// There is none if the weights may underflow, or if doubles lack one of the functions.
    pub fn in_doubles(layout: &'a Layout<Ball>, level: Level) -> Option<Self> {
        let rule = &layout.rule;
        let scaling = fits_doubles(layout.subset)
            .then(|| Scaling::new(&layout.weights, rule, layout.subset))?;
        let weights = scaled_weights(layout, &scaling).map(|weight| weight.high).collect();
        let (gaps, roundings) = if rule.size() <= MAX_TABULATED_POINTS {
            (tabulated(rule.size(), |j, k| scaled_gap(rule, &scaling, j, k).high), 0.0)
        } else {
            let is_squared = rule.repulsion.beta() == Beta::Quaternion;
            let roundings =
                if is_squared { 2.0 * DISTANCE_ROUNDINGS + 1.0 } else { DISTANCE_ROUNDINGS };
            (GapSource::Computed(Box::new(Places::new(rule, &scaling, level))), roundings)
        };

        let mut prepared =
            Self::plain(InDoubles, layout, |ball| Tracked::from(ball), (weights, gaps), level)?;
        prepared.has_one_sign = prepared.weights.iter().all(|&weight| weight >= 0.0);
        if let GapSource::Computed(gaps) = &prepared.gaps {
            prepared.triangle = Triangle::new(&**gaps, rule.size(), layout.subset);
        }
        for column in &prepared.columns {
            if column.join == Join::Add && column.width() == 1 && column.pairs.is_empty() {
                let excess = |entry: &Tracked| entry.error - UNIT_ROUNDOFF * entry.value.abs();
                prepared.summands[column.first] = Some(Summands {
                    values: column.entries.iter().map(|entry| entry.value).collect(),
                    excess_error: column.entries.iter().map(excess).fold(0.0, f64::max),
                });
            }
        }
        Some(prepared.scaled_by(&scaling, layout, roundings))
    }
}

impl<'a> Prepared<'a, InDoubleDoubles> {
    /// The same. Its walk must be taken at the base precision.
    pub fn in_double_doubles(layout: &'a Layout<Ball>, level: Level) -> Option<Self> {
        let (rule, bits) = (&layout.rule, precision());
        let scaling = fits_doubles(layout.subset)
            .then(|| Scaling::new(&layout.weights, rule, layout.subset))?;
        let own = scaling.clone();
        let gaps = tabulated_or_computed(rule.size(), move |j, k| {
            with_precision(bits, || scaled_gap(rule, &own, j, k))
        });
        let shortened = |ball: &Ball| {
            with_precision(BASE_PRECISION, || {
                if ball.is_zero() { ball.clone() } else { ball * Ball::one() }
            })
        };
        let weights = scaled_weights(layout, &scaling).collect();
        Some(
            Self::plain(InDoubleDoubles, layout, shortened, (weights, gaps), level)?
                .scaled_by(&scaling, layout, 0.0),
        )
    }
}

impl<'a> Prepared<'a, InResidues> {
    /// There is none if the prime is too large for lanes.
    pub fn in_residues(layout: &'a Layout<Residue>, level: Level) -> Option<Self> {
        let lanes = InResidues::new()?;
        let gaps = tabulated_or_computed(layout.rule.size(), |j, k| layout.rule.gap(j, k));
        Self::plain(lanes, layout, Residue::clone, (layout.weights.clone(), gaps), level)
    }
}

/// Each product in a node's weight may underflow, and each gap that is multiplied in later
/// magnifies the loss by 2^[`GAP_BITS`] at most.
fn underflow(subset: usize) -> f64 {
    let pairs = pair_count(subset);
    let bits = (GAP_BITS * pairs as f64 + LEAST_DOUBLE_BITS).max(UNDERFLOW_FLOOR_BITS);
    (subset + pairs + 2) as f64 * libm::exp2(bits)
}

/// To first order: the relative errors of all the factors, and one rounding for each product.
fn weight_error(layout: &Layout<Ball>, unit: f64, gap_roundings: f64) -> f64 {
    let rule = &layout.rule;
    let relative = |ball: &Ball| ball.relative_error().to_f64() + unit;
    let worst_weight = layout.weights.iter().map(relative).fold(0.0, f64::max);

    // The gaps of neighbours are the smallest, and so have lost the most digits.
    let mut worst_gap = 0.0f64;
    if rule.size() > 1 {
        for point in 0..rule.size() {
            worst_gap = worst_gap.max(relative(&rule.gap(point, (point + 1) % rule.size())));
        }
    }
    worst_gap += gap_roundings * unit;

    let pairs = pair_count(layout.subset);
    let roundings = layout.subset + pairs + BLOCK_ROUNDINGS;
    layout.subset as f64 * worst_weight + pairs as f64 * worst_gap + roundings as f64 * unit
}
