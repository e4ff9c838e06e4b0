//! The powers of two that bring every weight to at most 1, and every gap to at most 16.
//!
//! Then the weight of a node cannot overflow, and what it may lose by underflow is known.

use super::gaps::MAX_TABULATED_POINTS;
use crate::number::{Ball, Field};
use crate::quadrature::Rule;

/// log₂ of the greatest scaled gap. An interval of length 4 has capacity 1, so on it the product
/// of the gaps of well-spread points neither grows nor shrinks exponentially in the pairs.
pub const GAP_BITS: f64 = 4.0;
/// With fewer points in a subset, their gaps cannot raise the bound on underflow above its floor.
const FEWEST_BALANCED: usize = 9;
/// A quarter of the range of doubles, in bits.
const BEARABLE_RANGE: f64 = 256.0;
/// Stands for log₂ 0 in an exponent, which must be a whole number.
const NO_BITS: f64 = -1e15;

/// Exponents of two. They multiply the weights of all nodes by the same factor, 2^(excess − unit).
#[derive(Clone)]
pub struct Scaling {
    pub weights: Vec<i64>,
    /// A gap takes those of both its points, and `common`. Beyond the points whose gaps are
    /// tabulated, they are all equal and `common` is zero, so they can scale the places themselves.
    pub places: Vec<i64>,
    common: i64,
    /// A tally is counted in units of 2^unit.
    pub unit: i64,
    /// By this many bits a node's weight is above that unit.
    pub excess: i64,
}

impl Scaling {
    /// For subsets of `subset` points, with these weights in place of the rule's.
    pub fn new(weights: &[Ball], rule: &Rule<Ball>, subset: usize) -> Self {
        let bits: Vec<f64> = weights.iter().map(Field::log2_size).collect();
        let uniform = Self::uniform(&bits, rule, subset as i64);
        if rule.size() <= MAX_TABULATED_POINTS && is_lopsided(&bits, subset) {
            Self::balanced(&bits, rule, subset as i64, uniform.unit)
        } else {
            uniform
        }
    }

    /// One scale for all the weights, and one for all the gaps. The unit circle needs none.
    fn uniform(bits: &[f64], rule: &Rule<Ball>, subset: i64) -> Self {
        let heaviest = bits.iter().copied().fold(NO_BITS, f64::max).ceil() as i64;
        let stretch = if rule.on_circle {
            0
        } else {
            let widest = rule.gap(0, rule.size() - 1).log2_size().max(NO_BITS);
            // A place takes 2/β of this exponent, which must be whole.
            let step = (rule.repulsion.beta().power() / 2).max(1);
            ((GAP_BITS - widest) / (2 * step) as f64).floor() as i64 * step
        };

        Scaling {
            weights: vec![-heaviest; rule.size()],
            places: vec![stretch; rule.size()],
            common: 0,
            unit: heaviest * subset - stretch * (subset * (subset - 1)),
            excess: 0,
        }
    }

    /// Each point is in `subset` − 1 pairs, and shares its weight out among them. The weights of
    /// the nodes keep their ratios, and the large gaps to light points no longer set the scale.
    fn balanced(bits: &[f64], rule: &Rule<Ball>, subset: i64, unit: i64) -> Self {
        let partners = subset - 1;
        let lightest = finite(bits).fold(f64::MAX, f64::min);
        let share = |bits: &f64| (bits.max(lightest) / partners as f64).ceil() as i64;
        let places: Vec<i64> = bits.iter().map(share).collect();

        let mut widest = NO_BITS;
        for j in 0..rule.size() {
            for k in 0..j {
                widest = widest.max(rule.gap(j, k).log2_size() + (places[j] + places[k]) as f64);
            }
        }
        let common = (GAP_BITS - widest).floor() as i64;

        Scaling {
            weights: places.iter().map(|share| -share * partners).collect(),
            places,
            common,
            unit,
            excess: unit + common * partners * subset / 2,
        }
    }

    pub fn of_gap(&self, j: usize, k: usize) -> i64 {
        self.places[j] + self.places[k] + self.common
    }
}

/// Those of the weights that are not zero.
fn finite(bits: &[f64]) -> impl Iterator<Item = f64> {
    bits.iter().copied().filter(|bits| bits.is_finite())
}

/// Whether one scale for all would put a typical node near the bound on underflow, as it does
/// for 16 Laguerre variables. Each pair may cost four bits, and each point the range of the weights.
fn is_lopsided(bits: &[f64], subset: usize) -> bool {
    let range = finite(bits).fold(f64::MIN, f64::max) - finite(bits).fold(f64::MAX, f64::min);
    subset >= FEWEST_BALANCED && range * subset as f64 > BEARABLE_RANGE
}
