//! The user's own one-dimensional rule.

use super::Rule;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Analytic, Expr};
use crate::number::{ComplexBall, Real, with_precision};

/// Points that this precision, some 75 digits, cannot tell apart are the same.
const DECIDING_BITS: usize = 256;

/// A measure that is known only by one rule, whose points are real and distinct.
#[derive(Hash)]
pub struct Listed {
    /// Points and weights, by ascending point.
    pub pairs: Vec<(Expr, Expr)>,
    /// The degree that the user vouches for.
    pub degree: i64,
}

fn invalid(message: impl Into<String>) -> Fault {
    Code::InvalidWeight.fault(message)
}

/// By ascending point. Fails unless they are real, and the points differ.
fn sorted(pairs: Vec<(Expr, Expr)>) -> Fallible<Vec<(Expr, Expr)>> {
    let mut placed: Vec<(Real, (Expr, Expr))> = Vec::new();
    for pair in pairs {
        let [point, weight] = [&pair.0, &pair.1].map(Expr::enclose);
        if ![&point, &weight].iter().all(|value| value.may_be_real() && value.is_defined()) {
            return Err(invalid("the points and weights of a rule must be real numbers"));
        }
        placed.push((point.re.middle, pair));
    }
    placed.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));

    for ((place, (point, _)), (_, (next, _))) in placed.iter().zip(placed.iter().skip(1)) {
        if (point - next).enclose().may_be_zero() {
            return Err(invalid(format!("the point {} is in the rule twice", place.to_f64()))
                .help("list it once, with the sum of its weights"));
        }
    }
    Ok(placed.into_iter().map(|(_, pair)| pair).collect())
}

impl Listed {
    pub fn new(variables: usize, pairs: Vec<(Expr, Expr)>, degree: i64) -> Fallible<Self> {
        let points = pairs.len();
        if points < variables {
            return Err(invalid(format!(
                "{variables} variables need at least {variables} points, and this rule has {points}"
            )));
        } else if degree < 0 || degree >= 2 * points as i64 {
            return Err(invalid(format!(
                "a rule with {points} points cannot have the degree {degree}"
            ))
            .help(format!("the degree is from 0 to {}", 2 * points - 1)));
        }
        Ok(Listed { pairs: with_precision(DECIDING_BITS, || sorted(pairs))?, degree })
    }

    pub fn rule<T: Analytic>(&self) -> Rule<T> {
        Rule::on_line(
            self.pairs.iter().map(|(point, weight)| (point.evaluate().re, weight.evaluate().re)),
        )
    }

    pub fn moments<T: Analytic>(&self, count: usize) -> Vec<T> {
        let Rule { points, mut weights, .. } = self.rule::<T>();
        let next = |_| {
            let moment = T::sum(weights.iter().cloned());
            for (weight, point) in weights.iter_mut().zip(&points) {
                *weight = weight.clone() * &point.x;
            }
            moment
        };
        (0..count).map(next).collect()
    }
}
