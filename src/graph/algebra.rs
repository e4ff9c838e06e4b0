//! Sums, products and integer powers in canonical form.
//!
//! Operands are sorted by digest, so two ways of writing the same thing usually give the same
//! node. The proofs of symmetry and evenness rest on that.

use std::collections::BTreeMap;
use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_ratio::RBig;
use num_traits::{One, Zero};

use super::node::Flaw;
use super::{Expr, Function, Indices, Kind, MAX_EXACT_BITS, Reduction};
use crate::number::{Field, Gaussian, rational_bits};

/// Keeps degrees, and the exponents of floats, within machine integers.
pub(super) const MAX_POWER: i64 = 1 << 40;

fn bits(value: &Gaussian) -> usize {
    rational_bits(&value.re).max(rational_bits(&value.im))
}

/// Skips the products and sums of imaginary parts where both are zero. Long lists of fractions wait on this.
fn exact_product(a: Gaussian, b: &Gaussian) -> Gaussian {
    if a.im.is_zero() && b.im.is_zero() { (a.re * &b.re).into() } else { a * b }
}

/// By halves, so that few additions are long. There is none if a part outgrows the limit.
fn exact_sum(terms: &[Gaussian]) -> Option<Gaussian> {
    if terms.len() < 2 {
        return Some(terms.first().cloned().unwrap_or_else(Gaussian::zero));
    }
    let (left, right) = terms.split_at(terms.len() / 2);
    let left = exact_sum(left)
        .filter(|sum| terms.len() < 1000 || 4 * bits(sum) <= MAX_EXACT_BITS || sum.re.is_int())?;
    Some(left + exact_sum(right)?).filter(|sum| bits(sum) <= MAX_EXACT_BITS)
}

impl Expr {
    pub fn terms(&self) -> &[Expr] {
        match self.kind() {
            Kind::Sum(terms) => terms,
            _ if self.is_zero() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    pub fn factors(&self) -> &[Expr] {
        if let Kind::Product(factors) = self.kind() { factors } else { std::slice::from_ref(self) }
    }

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
        Self::sum_of(terms.into_iter().collect())
    }

    fn sum_of(terms: Vec<Expr>) -> Self {
        let mut constants = Vec::new();
        let mut merged: BTreeMap<u128, (Gaussian, Expr)> = BTreeMap::new();
        let mut pending: Vec<(Option<Gaussian>, Expr)> =
            terms.into_iter().map(|term| (None, term)).collect();
        while let Some((scale, term)) = pending.pop() {
            let scaled = |value: Gaussian| match &scale {
                Some(scale) => exact_product(value, scale),
                None => value,
            };
            match term.kind() {
                Kind::Flawed(_) => return term,
                Kind::Exact(value) => constants.push(scaled(value.clone())),
                Kind::Sum(inner) => {
                    pending.extend(inner.iter().map(|term| (scale.clone(), term.clone())))
                }
                _ => match term.coefficient() {
                    (coefficient, rest) if matches!(rest.kind(), Kind::Sum(_)) => {
                        pending.push((Some(scaled(coefficient)), rest));
                    }
                    (coefficient, rest) => {
                        let entry = merged.entry(rest.digest()).or_insert((Gaussian::zero(), rest));
                        entry.0 = scaled(coefficient) + &entry.0;
                    }
                },
            }
        }
        let Some(constant) = exact_sum(&constants) else { return Self::flawed(Flaw::LargeNumber) };
        let rest = merged.into_values().filter(|(coefficient, _)| !coefficient.is_zero());
        let mut terms: Vec<Expr> = rest
            .map(|(coefficient, rest)| Self::with_coefficient(coefficient, rest.factors()))
            .collect();
        if !constant.is_zero() || terms.is_empty() {
            terms.insert(0, Self::exact(constant));
        }
        if terms.len() == 1 { terms.remove(0) } else { Self::raw(Kind::Sum(terms)) }
    }

    pub fn product(factors: impl IntoIterator<Item = Expr>) -> Self {
        Self::product_of(factors.into_iter().collect())
    }

    fn product_of(mut pending: Vec<Expr>) -> Self {
        let mut coefficient = Gaussian::one();
        let mut merged: BTreeMap<u128, Expr> = BTreeMap::new();
        let (mut bodies, mut variables) = (Vec::new(), 0);
        while let Some(factor) = pending.pop() {
            match factor.kind() {
                Kind::Flawed(_) => return factor,
                _ if bits(&coefficient) > MAX_EXACT_BITS => return Self::flawed(Flaw::LargeNumber),
                Kind::Exact(value) => coefficient = exact_product(coefficient, value),
                Kind::Product(inner) => pending.extend_from_slice(inner),
                Kind::Reduce { reduction: Reduction::Product, count, body } => {
                    bodies.push(body.clone());
                    variables = *count;
                }
                _ if factor.prefers_negation() => {
                    pending.extend([Self::integer(-1), factor.negated_terms()])
                }
                _ => {
                    let (base, exponent) = factor.as_power();
                    match merged.remove(&base.digest()) {
                        Some(earlier) => pending.push(base.power(exponent + earlier.as_power().1)),
                        None => drop(merged.insert(base.digest(), factor.clone())),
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
        let coupled = matches!(self.indices(), Indices::Two(..) | Indices::Many);
        coupled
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
            Kind::Exact(value) if bits(value) == 1 && value.norm_sqr().is_one() => {
                Self::exact(value.power(exponent.rem_euclid(4)))
            }
            _ if exponent.unsigned_abs() > MAX_POWER as u64 => Self::flawed(Flaw::LargeNumber),
            Kind::Exact(value) => Self::exact_power(value, exponent)
                .map_or_else(|| Self::raw(Kind::Power(self.clone(), exponent)), Self::exact),
            Kind::Product(factors) => {
                Self::product(factors.iter().map(|factor| factor.power(exponent)))
            }
            Kind::Power(base, inner) => base.power(inner.saturating_mul(exponent)),
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                Self::reduce(Reduction::Product, *count, &body.power(exponent))
            }
            Kind::Apply(Function::Sqrt, inner) if exponent % 2 == 0 || inner.is_constant() => {
                inner.power(exponent.div_euclid(2)) * self.power(exponent.rem_euclid(2))
            }
            _ if self.prefers_negation() => {
                Self::integer(-1).power(exponent) * self.negated_terms().power(exponent)
            }
            _ => match (exponent % 2 == 0).then(|| self.simpler_square()).flatten() {
                Some(square) => square.power(exponent / 2),
                None => Self::raw(Kind::Power(self.clone(), exponent)),
            },
        }
    }

    /// A power too long to write out stays symbolic, and is shown to a number of digits.
    fn exact_power(value: &Gaussian, exponent: i64) -> Option<Gaussian> {
        let size = exponent.unsigned_abs() as usize;
        let parts = [&value.re, &value.im].map(|part| {
            let denominator = RBig::from(part.denominator().clone());
            (part * &denominator).log2_size().max(denominator.log2_size())
        });
        let growth = if value.im.is_zero() { parts[0] } else { parts[0] + parts[1] + 0.5 };
        if size > 1 && growth * size as f64 >= MAX_EXACT_BITS as f64 {
            return None;
        }
        let power = if value.im.is_zero() {
            let (numerator, denominator) =
                (value.re.numerator().pow(size), value.re.denominator().pow(size));
            RBig::from_parts(numerator, denominator).into()
        } else {
            value.power(exponent.abs())
        };
        Some(if exponent < 0 { power.inverse() } else { power })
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

macro_rules! operator {
    ($operator:ident, $method:ident, |$a:ident, $b:ident| $general:expr, $exact:expr) => {
        impl<Right: std::borrow::Borrow<Expr>> $operator<Right> for &Expr {
            type Output = Expr;
            fn $method(self, other: Right) -> Expr {
                let ($a, $b) = (self, other.borrow());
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
