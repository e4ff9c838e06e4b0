//! The user's own one-dimensional rule.

use super::Rule;
use crate::fault::{Code, Fallible};
use crate::graph::{Analytic, Expr};
use crate::number::{ComplexBall, Real, with_precision};

#[derive(Hash)]
pub struct Listed {
    /// Points and weights, by ascending point.
    pub pairs: Vec<(Expr, Expr)>,
    /// The degree that the user vouches for.
    pub degree: i64,
}

impl Listed {
    pub fn new(count: usize, pairs: Vec<(Expr, Expr)>, degree: i64) -> Fallible<Self> {
        let invalid = |message: String| Code::InvalidWeight.fault(message);
        let size = pairs.len();
        if size < count {
            return Err(invalid(format!(
                "{count} variables need at least {count} points, and this rule has {size}"
            )));
        } else if degree < 0 || degree >= 2 * size as i64 {
            let fault =
                invalid(format!("a rule with {size} points cannot have the degree {degree}"));
            return Err(fault.help(format!("the degree is from 0 to {}", 2 * size - 1)));
        }
        with_precision(256, || {
            let mut placed: Vec<(Real, (Expr, Expr))> = Vec::new();
            for pair in pairs {
                let [point, weight] = [&pair.0, &pair.1].map(Expr::enclose);
                if ![&point, &weight].iter().all(|value| value.may_be_real() && value.is_defined())
                {
                    return Err(invalid(
                        "the points and weights of a rule must be real numbers".into(),
                    ));
                }
                placed.push((point.re.middle, pair));
            }
            placed.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(std::cmp::Ordering::Equal));
            if let Some(twins) = placed
                .windows(2)
                .find(|twins| (&twins[0].1.0 - &twins[1].1.0).enclose().may_be_zero())
            {
                let fault =
                    invalid(format!("the point {} is in the rule twice", twins[0].0.to_f64()));
                return Err(fault.help("list it once, with the sum of its weights"));
            }
            Ok(Listed { pairs: placed.into_iter().map(|(_, pair)| pair).collect(), degree })
        })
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
            weights
                .iter_mut()
                .zip(&points)
                .for_each(|(weight, point)| *weight = weight.clone() * &point.x);
            moment
        };
        (0..count).map(next).collect()
    }
}
