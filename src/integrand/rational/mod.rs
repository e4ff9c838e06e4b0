//! A denominator and a degree for the mean of a rational function of one symbol t, where each pole
//! lies in one angle. See docs/mathematics.md.
//!
//! The mean is a sum of products of constant terms in one z each. `shape` finds the poles, and `sides`
//! sorts them by the side of the circle that they are on. Their `resultants` bound a constant term,
//! and for binomials their `rays` bound it more tightly.

mod rays;
mod resultants;
mod shape;
mod sides;

use self::shape::{Pole, Shape};
use self::sides::{InOneAngle, Side};
use crate::formula::{Factors, MAX_ORDER};
use crate::graph::Expr;
use crate::quadrature::Ensemble;

/// The distinct poles in one angle. Every pair of them is looked at.
const MAX_POLES: usize = 500;

/// What is proved of a mean.
pub struct RationalForm {
    /// The mean times these factors is a polynomial.
    pub denominator: Factors,
    /// At least the degree of that.
    pub degree_above: usize,
    /// From t = 1 over this down to 0, no pole meets the circle.
    pub least_reciprocal: usize,
}

impl RationalForm {
    /// `function` is symmetric, and has one symbol. There is no form unless each pole lies in one angle.
    pub fn of(function: &Expr, ensemble: &Ensemble) -> Option<Self> {
        let variables = ensemble.variables;
        if !ensemble.measure.has_angles() {
            return None;
        }
        let function = if variables == 1 { function.at(0) } else { function.clone() };
        if function.has_each() {
            return None;
        }
        let Shape { poles, degree, growth, total } = Shape::of(&function, variables)?;
        if poles.len() > MAX_POLES || poles.values().any(|&times| times > MAX_ORDER) {
            return None;
        }

        let mut denominator = Vec::new();
        let mut moving = Vec::new();
        for (pole, times) in poles {
            match pole {
                Pole::Still(factor) => denominator.push((factor, times)),
                Pole::Moving(side) => moving.push((side, times)),
            }
        }

        let in_one_angle = |excess: i64| {
            rays::by_rays(&moving, excess).or_else(|| resultants::by_resultants(&moving, excess))
        };
        let is_all = |is_inner: bool| moving.iter().all(|(side, _)| side.is_inner == is_inner);
        let excess = growth.degree().saturating_add(degree_of_density(ensemble));
        // Each bound, with the number of variables that it is for.
        let bounds = if ensemble.measure.is_on_circle() && (is_all(false) || is_all(true)) {
            // Only the total degree 0 counts, so the poles bring no more than the numerator takes away.
            let taken = if is_all(false) { total.low.saturating_neg() } else { total.high };
            vec![(in_one_angle(taken.max(0))?, 1), (in_one_angle(0)?, variables - 1)]
        } else if ensemble.has_kinked_repulsion() {
            return None;
        } else if let Some(bound) = rays::by_rays(&moving, excess) {
            vec![(bound, variables.min(variables_at_poles(&moving, ensemble)))]
        } else {
            vec![(resultants::by_resultants(&moving, excess)?, variables)]
        };

        let mut above = degree;
        for (InOneAngle { denominator: own, added_degree }, count) in bounds {
            denominator.extend(own.into_iter().map(|(factor, times)| (factor, times * count)));
            above = above.saturating_add(added_degree.saturating_mul(count as i64));
        }
        denominator.retain(|(_, times)| *times > 0);
        let below: usize = denominator.iter().map(|(factor, times)| factor.degree() * times).sum();
        let above = above.saturating_add(below as i64);
        let reciprocals = moving.iter().map(|(side, _)| Side::least_reciprocal(side));
        Some(RationalForm {
            denominator,
            degree_above: above.max(0) as usize,
            least_reciprocal: reciprocals
                .collect::<Option<Vec<_>>>()?
                .into_iter()
                .max()
                .unwrap_or(1),
        })
    }
}

/// In each z, and in each 1/z.
fn degree_of_density(ensemble: &Ensemble) -> i64 {
    let variables = ensemble.variables as i64;
    if ensemble.measure.is_on_circle() {
        (variables - 1) * ensemble.beta.power() / 2
    } else {
        2 * variables
    }
}

/// The most variables that can take a residue at these poles together. The repulsion vanishes where
/// they meet, so a pole of order p takes at most 2p/β, rounded up. On a half circle, z and 1/z meet too.
fn variables_at_poles(sides: &[(Side, usize)], ensemble: &Ensemble) -> usize {
    let half_beta = ensemble.beta.power() as usize / 2;
    let [inner, outer] = [true, false].map(|is_inner| {
        let own = sides.iter().filter(|(side, _)| side.is_inner == is_inner);
        own.map(|(side, times)| side.degree_in_angle() * times.div_ceil(half_beta)).sum::<usize>()
    });
    if ensemble.measure.is_on_circle() { inner + outer } else { inner.max(outer) }
}
