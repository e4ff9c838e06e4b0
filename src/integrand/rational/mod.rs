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
        if !ensemble.measure.has_angles() || !ensemble.is_determinantal() {
            return None;
        }
        let function = if variables == 1 { function.at(0) } else { function.clone() };
        if function.has_each() {
            return None;
        }
        let Shape { poles, degree, growth } = Shape::of(&function, variables)?;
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

        // The density has a degree of at most 2n in each z.
        let excess = growth.degree().saturating_add(2 * variables as i64);
        let InOneAngle { denominator: of_angle, added_degree } = rays::by_rays(&moving, excess)
            .or_else(|| resultants::by_resultants(&moving, excess))?;
        denominator.extend(of_angle.into_iter().map(|(factor, times)| (factor, times * variables)));

        let below: usize = denominator.iter().map(|(factor, times)| factor.degree() * times).sum();
        let above = degree
            .saturating_add(added_degree.saturating_mul(variables as i64))
            .saturating_add(below as i64);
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
