//! Conditions, as numbers that are 1 where they hold and 0 elsewhere.
//!
//! A bound on a maximum or on a sorted value is written as what it says of each variable. So a gap
//! is one product over the variables, however it was put.

use super::{Expr, Function, Kind, Reduction};
use crate::number::ComplexBall;

impl Expr {
    /// Whether a real value is above zero.
    pub fn indicator(&self) -> Self {
        let by_each_variable = self.is_collective().then(|| self.indicator_of_extreme()).flatten();
        by_each_variable
            .unwrap_or_else(|| Self::max([Self::integer(0), self.apply(Function::Sign)]))
    }

    /// For a constant plus a multiple of a maximum or of a sorted value.
    fn indicator_of_extreme(&self) -> Option<Self> {
        let (offsets, terms): (Vec<_>, Vec<_>) =
            self.linear_terms().into_iter().partition(|(_, atom)| atom.is_one());
        let [(scale, atom)] = &terms[..] else { return None };
        let offset = Self::sum(offsets.into_iter().map(|(constant, _)| constant));
        let slope =
            Some(scale.enclose()).filter(|slope| slope.is_real() && !slope.may_be_zero())?;
        let is_lower_bound = slope.re.is_positive();
        let holds_for = |value: &Expr| (scale * value + &offset).indicator();

        match atom.kind() {
            Kind::Max(parts) if atom.as_indicator().is_none() => {
                let each = parts.iter().map(holds_for);
                Some(if is_lower_bound { Self::any(each) } else { Self::product(each) })
            }
            Kind::Reduce { reduction: Reduction::Max, count, body } => Some(if is_lower_bound {
                Self::reduce(Reduction::Product, *count, &holds_for(body).negation()).negation()
            } else {
                Self::reduce(Reduction::Product, *count, &holds_for(body))
            }),
            Kind::Reduce { reduction: Reduction::Sorted(below), count, body } => {
                let too_few = if is_lower_bound { count - below - 1 } else { *below };
                let holding = Self::reduce(Reduction::Sum, *count, &holds_for(body));
                Some((holding - Self::ratio(2 * too_few as i64 + 1, 2)).indicator())
            }
            _ => None,
        }
    }

    /// The value that it says is above zero, if it is a plain indicator.
    pub fn as_indicator(&self) -> Option<&Expr> {
        let Kind::Max(parts) = self.kind() else { return None };
        let [first, second] = &parts[..] else { return None };
        let (zero, sign) = if first.is_zero() { (first, second) } else { (second, first) };
        match sign.kind() {
            Kind::Apply(Function::Sign, value) if zero.is_zero() => Some(value),
            _ => None,
        }
    }

    /// The same if it is the negation of one, which differs only where that value is zero.
    pub fn margin(&self) -> Option<Expr> {
        self.as_indicator().cloned().or_else(|| self.negation().as_indicator().map(|own| -own))
    }

    /// Of a condition.
    pub fn negation(&self) -> Self {
        Self::integer(1) - self
    }

    /// Whether one of the conditions holds. Whether all do is their product.
    pub fn any(conditions: impl IntoIterator<Item = Expr>) -> Self {
        Self::product(conditions.into_iter().map(|one| one.negation())).negation()
    }

    /// Whether it is built so that it can only be 0 or 1.
    pub fn is_condition(&self) -> bool {
        match self.kind() {
            _ if self.is_zero() || self.is_one() || self.as_indicator().is_some() => true,
            Kind::Sum(terms) => {
                terms.len() == 2 && terms[0].is_one() && (-&terms[1]).is_condition()
            }
            Kind::Product(parts) | Kind::Max(parts) => parts.iter().all(Expr::is_condition),
            Kind::Power(base, 1..) | Kind::Over { inner: base, .. } => base.is_condition(),
            Kind::Reduce { reduction, body, .. } => {
                *reduction != Reduction::Sum && body.is_condition()
            }
            _ => false,
        }
    }
}
