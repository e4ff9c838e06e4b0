//! A layout rounded to doubles.
//!
//! A node's weight is a product of table entries, so its relative error is known in advance.

use fearless_simd::Level;
use num_traits::Zero;

use super::columns::Column;
use super::gaps::{Gaps, MAX_TABULATED_POINTS};
use super::layout::Layout;
use super::scaling::{GAP_BITS, Scaling};
use crate::algebra::pair_count;
use crate::closures::{Closures, LANES, Program, VECTOR_LANES};
use crate::number::{Ball, DoubleDouble, Field, Tracked, UNIT_ROUNDOFF};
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

/// The real and the imaginary part of a point's place.
pub type Place = [DoubleDouble; 2];

/// A layout in doubles, with its weights at most 1 and its gaps at most 16.
pub struct Floats<'a> {
    pub program: &'a Program,
    pub closures: Closures,
    pub columns: Vec<Column<Tracked>>,
    /// Zeros for the inputs, and then the constants.
    pub scalars: Vec<Tracked>,
    pub weights: Vec<f64>,
    /// All gaps, row by row, if there are few points.
    pub gaps: Vec<f64>,
    /// Otherwise the places, whose low parts keep the digits of a small gap.
    pub places: Vec<Place>,
    pub beta: Beta,
    /// What undoes the scaling.
    pub scale: Ball,
    /// See [`Scaling::excess`].
    pub excess: i64,
    /// The relative error of a node's weight, with that of adding up a block.
    pub weight_error: f64,
    /// What underflow can take from a node's weight.
    pub underflow: f64,
}

impl<'a> Floats<'a> {
    /// There are none if the weights may underflow, or if doubles lack one of the functions.
    pub fn new(layout: &'a Layout<Ball>, rule: &Rule<Ball>, level: Level) -> Option<Self> {
        let underflow = underflow(layout.subset);
        if underflow >= MAX_UNDERFLOW {
            return None;
        }
        let closures = Closures::new(&layout.program, level)?;

        let scaling = Scaling::new(&layout.weights, rule, layout.subset);
        let mut weights = Vec::new();
        for (weight, &exponent) in layout.weights.iter().zip(&scaling.weights) {
            weights.push(weight.shifted(exponent).to_f64());
        }
        let is_tabulated = rule.size() <= MAX_TABULATED_POINTS;

        let mut scalars = vec![Tracked::zero(); layout.program.input_width];
        scalars.extend(layout.constants.iter().map(Tracked::from));
        let rounded = |column: &Column<Ball>| column.map(|ball| Tracked::from(ball));

        Some(Floats {
            program: &layout.program,
            closures,
            columns: layout.columns.iter().map(rounded).collect(),
            scalars,
            weights,
            gaps: if is_tabulated { scaled_gaps(rule, &scaling) } else { Vec::new() },
            places: if is_tabulated { Vec::new() } else { scaled_places(rule, &scaling) },
            beta: rule.repulsion.beta(),
            scale: Ball::integer(1).shifted(scaling.unit),
            excess: scaling.excess,
            weight_error: weight_error(layout, rule, is_tabulated),
            underflow,
        })
    }
}

fn scaled_gaps(rule: &Rule<Ball>, scaling: &Scaling) -> Vec<f64> {
    let exact = Gaps::new(rule);
    let mut gaps = Vec::with_capacity(rule.size() * rule.size());
    for j in 0..rule.size() {
        for k in 0..rule.size() {
            gaps.push(if j == k {
                0.0
            } else {
                exact.get(j, k).shifted(scaling.of_gap(j, k)).to_f64()
            });
        }
    }
    gaps
}

fn scaled_places(rule: &Rule<Ball>, scaling: &Scaling) -> Vec<Place> {
    let mut places = Vec::with_capacity(rule.size());
    for (point, share) in scaling.places.iter().enumerate() {
        let exponent = 2 * share / rule.repulsion.beta().power();
        let place = rule.place(point);
        places.push([place.re, place.im].map(|part| part.middle.shifted(exponent).to_double()));
    }
    places
}

/// Each product in a node's weight may underflow, and each gap that is multiplied in later
/// magnifies the loss by 2^[`GAP_BITS`] at most.
fn underflow(subset: usize) -> f64 {
    let pairs = pair_count(subset);
    let bits = (GAP_BITS * pairs as f64 + LEAST_DOUBLE_BITS).max(UNDERFLOW_FLOOR_BITS);
    (subset + pairs + 2) as f64 * libm::exp2(bits)
}

/// To first order: the relative errors of all the factors, and one rounding for each product.
fn weight_error(layout: &Layout<Ball>, rule: &Rule<Ball>, is_tabulated: bool) -> f64 {
    let relative = |ball: &Ball| ball.relative_error().to_f64() + UNIT_ROUNDOFF;
    let worst_weight = layout.weights.iter().map(relative).fold(0.0, f64::max);

    // The gaps of neighbours are the smallest, and so have lost the most digits.
    let mut worst_gap = 0.0f64;
    if rule.size() > 1 {
        for point in 0..rule.size() {
            worst_gap = worst_gap.max(relative(&rule.gap(point, (point + 1) % rule.size())));
        }
    }
    if !is_tabulated {
        let squarings = if rule.repulsion.beta() == Beta::Quaternion { 1.0 } else { 0.0 };
        worst_gap += (DISTANCE_ROUNDINGS * (1.0 + squarings) + squarings) * UNIT_ROUNDOFF;
    }

    let pairs = pair_count(layout.subset);
    let roundings = layout.subset + pairs + BLOCK_ROUNDINGS;
    layout.subset as f64 * worst_weight
        + pairs as f64 * worst_gap
        + roundings as f64 * UNIT_ROUNDOFF
}

#[inline]
pub fn gap_of(a: &Place, b: &Place, beta: Beta) -> f64 {
    let [across, up] =
        [0, 1].map(|part| (a[part].high - b[part].high) + (a[part].low - b[part].low));
    let square = across * across + up * up;
    match beta {
        Beta::Real => square.sqrt(),
        Beta::Complex => square,
        Beta::Quaternion => square * square,
    }
}
