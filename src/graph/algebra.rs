//! Sums, products and integer powers in canonical form.
//!
//! Operands are sorted by digest, so two ways of writing the same thing usually give the same
//! node. The proofs of symmetry and evenness rest on that.

use std::collections::BTreeMap;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

use dashu_ratio::RBig;
use num_traits::{One, Zero};

use super::exact::{self, MAX_EXACT_BITS, bits};
use super::vocabulary::Flaw;
use super::{Expr, Function, Indices, Kind, Reduction};
use crate::number::{Field, Gaussian};

/// Keeps degrees, and the exponents of floats, within machine integers.
pub(super) const MAX_POWER: i64 = 1 << 40;

/// The exact factor before a sum that is being opened, which its terms share. Usually there is none.
#[derive(Clone, Default)]
struct Scale(Option<Rc<Gaussian>>);

impl Scale {
    fn times(&self, value: Gaussian) -> Gaussian {
        match &self.0 {
            Some(scale) => exact::product(value, scale),
            None => value,
        }
    }
}

impl Expr {
    /// Itself if it is no sum, and nothing if it is zero.
    pub fn terms(&self) -> &[Expr] {
        match self.kind() {
            Kind::Sum(terms) => terms,
            _ if self.is_zero() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// Itself if it is no product.
    pub fn factors(&self) -> &[Expr] {
        if let Kind::Product(factors) = self.kind() { factors } else { std::slice::from_ref(self) }
    }

    /// A base and an integer exponent, which may be 1.
    pub fn as_power(&self) -> (&Expr, i64) {
        if let Kind::Power(base, exponent) = self.kind() { (base, *exponent) } else { (self, 1) }
    }

    /// The product of the factors that pass `test`, and that of the others.
    pub fn split(&self, test: impl Fn(&Expr) -> bool) -> (Expr, Expr) {
        let (passed, others): (Vec<_>, Vec<_>) = self.factors().iter().cloned().partition(test);
        (Self::of_factors(passed), Self::of_factors(others))
    }

    /// From factors that are canonical and in order.
    fn of_factors(mut factors: Vec<Expr>) -> Self {
        match factors.len() {
            0 => Self::integer(1),
            1 => factors.remove(0),
            _ => Self::raw(Kind::Product(factors)),
        }
    }

    /// The exact coefficient of a term that is not itself exact, and the rest.
    pub(super) fn coefficient(&self) -> (Gaussian, Expr) {
        match self.factors()[0].as_exact() {
            Some(coefficient) => {
                (coefficient.clone(), Self::of_factors(self.factors()[1..].to_vec()))
            }
            None => (Gaussian::one(), self.clone()),
        }
    }

    fn with_coefficient(coefficient: Gaussian, factors: &[Expr]) -> Self {
        let first = (!coefficient.is_one()).then(|| Self::exact(coefficient));
        Self::of_factors(first.into_iter().chain(factors.iter().cloned()).collect())
    }

    pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Self {
        Self::sum_of(&terms.into_iter().collect::<Vec<_>>())
    }

    /// Opens the inner sums, adds up the exact terms, and merges those that differ by an exact factor.
    fn sum_of(terms: &[Expr]) -> Self {
        let mut constants: Vec<(Scale, &Gaussian)> = Vec::new();
        let mut merged: BTreeMap<u128, (Gaussian, Expr)> = BTreeMap::new();
        let mut pending: Vec<_> = terms.iter().map(|term| (Scale::default(), term)).collect();
        while let Some((scale, term)) = pending.pop() {
            match term.kind() {
                Kind::Flawed(_) => return term.clone(),
                Kind::Exact(value) => constants.push((scale, value)),
                Kind::Sum(inner) => pending.extend(inner.iter().map(|term| (scale.clone(), term))),
                _ if let Some((coefficient, sum)) = term.as_multiple_of_sum() => {
                    pending.push((Scale(Some(Rc::new(scale.times(coefficient.clone())))), sum));
                }
                _ => {
                    let (coefficient, rest) = term.coefficient();
                    let entry = merged.entry(rest.digest()).or_insert((Gaussian::zero(), rest));
                    entry.0 = scale.times(coefficient) + &entry.0;
                }
            }
        }

        let scaled_constant = |index: usize| {
            let (scale, value) = &constants[index];
            scale.times((*value).clone())
        };
        let Some(constant) = exact::sum(0..constants.len(), &scaled_constant) else {
            return Self::flawed(Flaw::LargeNumber);
        };

        let mut terms = Vec::with_capacity(merged.len());
        for (coefficient, rest) in merged.into_values() {
            if !coefficient.is_zero() {
                terms.push(Self::with_coefficient(coefficient, rest.factors()));
            }
        }
        if !constant.is_zero() || terms.is_empty() {
            terms.insert(0, Self::exact(constant));
        }
        if terms.len() == 1 { terms.remove(0) } else { Self::raw(Kind::Sum(terms)) }
    }

    fn as_multiple_of_sum(&self) -> Option<(&Gaussian, &Expr)> {
        match self.factors() {
            [first, sum] if matches!(sum.kind(), Kind::Sum(_)) => Some((first.as_exact()?, sum)),
            _ => None,
        }
    }

    pub fn product(factors: impl IntoIterator<Item = Expr>) -> Self {
        let factors: Vec<Expr> = factors.into_iter().collect();
        Self::product_of_two_numbers(&factors).unwrap_or_else(|| Self::product_of(factors))
    }

    /// A short cut for every fraction that is written as `a/b`. Long lists of them wait on this.
    fn product_of_two_numbers(factors: &[Expr]) -> Option<Self> {
        let [first, second] = factors else { return None };
        let a = first.as_exact()?;
        let b = second.as_exact()?;
        Some(if a.is_one() { second.clone() } else { Self::exact(exact::product(a.clone(), b)) })
    }

    /// Opens the inner products, and merges the exact factors, the powers of one base, and the
    /// products over the variables.
    fn product_of(mut pending: Vec<Expr>) -> Self {
        let mut coefficient = Gaussian::one();
        let mut merged: BTreeMap<u128, Expr> = BTreeMap::new();
        let mut bodies = Vec::new();
        let mut variables = 0;
        while let Some(factor) = pending.pop() {
            match factor.kind() {
                Kind::Flawed(_) => return factor,
                _ if bits(&coefficient) > MAX_EXACT_BITS => return Self::flawed(Flaw::LargeNumber),
                Kind::Exact(value) => coefficient = exact::product(coefficient, value),
                Kind::Product(inner) => pending.extend_from_slice(inner),
                Kind::Reduce { reduction: Reduction::Product, count, body } => {
                    bodies.push(body.clone());
                    variables = *count;
                }
                _ if factor.prefers_negation() => {
                    pending.extend([Self::integer(-1), factor.negated_terms()]);
                }
                _ => {
                    let (base, exponent) = factor.as_power();
                    if let Some(earlier) = merged.remove(&base.digest()) {
                        pending.push(base.power(exponent + earlier.as_power().1));
                    } else {
                        merged.insert(base.digest(), factor.clone());
                    }
                }
            }
        }
        if coefficient.is_zero() {
            return Self::integer(0);
        }

        if !bodies.is_empty() {
            let whole = Self::reduce(Reduction::Product, variables, &Self::product(bodies));
            if !matches!(whole.kind(), Kind::Reduce { .. }) {
                // The bodies have cancelled, and what is left may merge with the other factors.
                return Self::product(
                    merged.into_values().chain([whole, Self::exact(coefficient)]),
                );
            }
            merged.insert(whole.digest(), whole);
        }
        Self::with_coefficient(coefficient, &merged.into_values().collect::<Vec<_>>())
    }

    /// Of `x[1] - x[2]` and its negative, exactly one prefers the other.
    pub(super) fn prefers_negation(&self) -> bool {
        let Kind::Sum(terms) = self.kind() else { return false };
        let is_coupled = matches!(self.indices(), Indices::Two(..) | Indices::Many);
        is_coupled
            && terms[0].factors()[0]
                .as_exact()
                .is_some_and(|lead| (&lead.re, &lead.im) < (&RBig::ZERO, &RBig::ZERO))
    }

    pub(super) fn negated_terms(&self) -> Self {
        Self::sum(self.terms().iter().map(Neg::neg))
    }

    pub fn power(&self, exponent: i64) -> Self {
        match self.kind() {
            Kind::Flawed(_) => self.clone(),
            _ if exponent == 0 || self.is_one() => Self::integer(1),
            _ if exponent == 1 => self.clone(),
            _ if self.is_zero() && exponent < 0 => Self::flawed(Flaw::DivisionByZero),
            _ if self.is_zero() => self.clone(),
            Kind::Exact(value) if exponent == -1 => Self::exact(value.inverse()),
            // A power of −1 or of ±i.
            Kind::Exact(value) if bits(value) == 1 && value.norm_sqr().is_one() => {
                Self::exact(value.power(exponent.rem_euclid(4)))
            }
            _ if exponent.unsigned_abs() > MAX_POWER as u64 => Self::flawed(Flaw::LargeNumber),
            Kind::Exact(value) => match exact::power(value, exponent) {
                Some(power) => Self::exact(power),
                // It stays symbolic, and is shown to a number of digits.
                None => Self::raw(Kind::Power(self.clone(), exponent)),
            },
            Kind::Product(factors) => {
                Self::product(factors.iter().map(|factor| factor.power(exponent)))
            }
            Kind::Power(base, inner) => base.power(inner.saturating_mul(exponent)),
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                Self::reduce(Reduction::Product, *count, &body.power(exponent))
            }
            Kind::Over { source, inner }
                if !inner.is_collective()
                    || matches!(
                        inner.kind(),
                        Kind::Reduce { reduction: Reduction::Product, .. }
                    ) =>
            {
                inner.power(exponent).over(source)
            }
            Kind::Apply(Function::Sqrt, inner) if exponent % 2 == 0 || inner.is_constant() => {
                inner.power(exponent.div_euclid(2)) * self.power(exponent.rem_euclid(2))
            }
            _ if self.prefers_negation() => {
                Self::integer(-1).power(exponent) * self.negated_terms().power(exponent)
            }
            _ if exponent % 2 == 0
                && let Some(square) = self.simpler_square() =>
            {
                square.power(exponent / 2)
            }
            _ => Self::raw(Kind::Power(self.clone(), exponent)),
        }
    }
}

impl Neg for &Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        Expr::integer(-1) * self
    }
}

impl Neg for Expr {
    type Output = Expr;
    fn neg(self) -> Expr {
        -&self
    }
}

/// An operator on expressions and their references. Two fractions take the way `$exact`.
macro_rules! operator {
    ($operator:ident, $method:ident, |$a:ident, $b:ident| $general:expr, $exact:expr) => {
        impl<Right: std::borrow::Borrow<Expr>> $operator<Right> for &Expr {
            type Output = Expr;
            fn $method(self, other: Right) -> Expr {
                let $a = self;
                let $b = other.borrow();
                let exact: fn(&RBig, &RBig) -> Option<RBig> = $exact;
                let folded = $a.as_rational().zip($b.as_rational()).and_then(|(a, b)| exact(a, b));
                folded.map_or_else(|| $general, Expr::exact)
            }
        }

        impl<Right: std::borrow::Borrow<Expr>> $operator<Right> for Expr {
            type Output = Expr;
            fn $method(self, other: Right) -> Expr {
                (&self).$method(other)
            }
        }
    };
}

operator!(Add, add, |a, b| Expr::sum([a.clone(), b.clone()]), |a, b| Some(a + b));
operator!(Sub, sub, |a, b| Expr::sum([a.clone(), -b]), |a, b| Some(a - b));
operator!(Mul, mul, |a, b| Expr::product([a.clone(), b.clone()]), |a, b| Some(a * b));
operator!(Div, div, |a, b| Expr::product([a.clone(), b.power(-1)]), |a, b| (!b.is_zero())
    .then(|| a / b));
