//! Polynomials in one variable, whose coefficients may be symbolic.

use dashu_ratio::RBig;

use super::convolution::convolve;
use crate::number::{Ball, Enclosure, RealField};

/// An element of a field in which equality need not be decidable: it may be zero and not show it.
pub trait Coefficient: Clone {
    fn of_integer(value: i64) -> Self;
    fn total(terms: Vec<Self>) -> Self;
    fn minus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// There is none unless it is proved not to be zero.
    fn reciprocal(&self) -> Option<Self>;
    fn is_visibly_zero(&self) -> bool;
    /// Whether some work proves it zero, though it is not visibly so.
    fn is_hidden_zero(&self) -> bool;
    /// Whether it belongs to a subfield in which every zero is visible.
    fn is_exact(&self) -> bool;
    /// Its value at the present precision.
    fn enclosure(&self) -> Enclosure;
}

impl Coefficient for RBig {
    fn of_integer(value: i64) -> Self {
        value.into()
    }

    fn total(terms: Vec<Self>) -> Self {
        terms.into_iter().fold(RBig::ZERO, |sum, term| sum + term)
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn reciprocal(&self) -> Option<Self> {
        (!self.is_zero()).then(|| RBig::ONE / self)
    }

    fn is_visibly_zero(&self) -> bool {
        self.is_zero()
    }

    fn is_hidden_zero(&self) -> bool {
        false
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn enclosure(&self) -> Enclosure {
        Ball::rational(self).into()
    }
}

/// Coefficients from the constant term up, the last of which is not visibly zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial<C>(Vec<C>);

impl<C: Coefficient> Polynomial<C> {
    pub fn new(mut coefficients: Vec<C>) -> Self {
        while coefficients.last().is_some_and(C::is_visibly_zero) {
            coefficients.pop();
        }
        Polynomial(coefficients)
    }

    pub fn of_integers(coefficients: &[i64]) -> Self {
        Self::new(coefficients.iter().copied().map(C::of_integer).collect())
    }

    pub fn one() -> Self {
        Self::of_integers(&[1])
    }

    pub fn coefficients(&self) -> &[C] {
        &self.0
    }

    /// That of the zero polynomial is 0.
    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_exact(&self) -> bool {
        self.0.iter().all(C::is_exact)
    }

    pub fn map(&self, change: impl Fn(&C) -> C) -> Self {
        Self::new(self.0.iter().map(change).collect())
    }

    /// t^degree · P(1/t).
    pub fn reversed(&self) -> Self {
        Self::new(self.0.iter().rev().cloned().collect())
    }

    /// The order of its zero at the origin, and what is left without it.
    pub fn without_origin(&self) -> (usize, Self) {
        let order = self.0.iter().take_while(|coefficient| coefficient.is_visibly_zero()).count();
        (order, Polynomial(self.0[order..].to_vec()))
    }

    /// With a leading coefficient of 1, if the present one is known not to be zero.
    pub fn monic(&self) -> Option<Self> {
        let (lead, lower) = self.0.split_last()?;
        let inverse = lead.reciprocal()?;

        let mut coefficients: Vec<C> = lower.iter().map(|own| own.times(&inverse)).collect();
        coefficients.push(C::of_integer(1));
        Some(Self::new(coefficients))
    }

    pub fn plus(&self, other: &Self) -> Self {
        let mut terms = vec![Vec::new(); self.0.len().max(other.0.len())];
        for polynomial in [self, other] {
            for (terms, coefficient) in terms.iter_mut().zip(&polynomial.0) {
                terms.push(coefficient.clone());
            }
        }
        Self::of_terms(terms)
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut terms = vec![Vec::new(); self.0.len() + other.0.len()];
        convolve(&mut terms, &self.0, &other.0, C::is_visibly_zero, |terms, a, b| {
            if !b.is_visibly_zero() {
                terms.push(a.times(b));
            }
        });
        Self::of_terms(terms)
    }

    /// Each coefficient is added up at once, since a symbolic sum is simplified whenever it grows.
    fn of_terms(terms: Vec<Vec<C>>) -> Self {
        Self::new(terms.into_iter().map(C::total).collect())
    }

    pub fn power(&self, exponent: u64) -> Self {
        match exponent {
            0 => Self::one(),
            1 => self.clone(),
            _ => self.times(self).power(exponent / 2).times(&self.power(exponent % 2)),
        }
    }

    pub fn derivative(&self) -> Self {
        let mut coefficients = Vec::new();
        for (power, coefficient) in self.0.iter().enumerate().skip(1) {
            coefficients.push(coefficient.times(&C::of_integer(power as i64)));
        }
        Self::new(coefficients)
    }

    /// The quotient and remainder by a monic divisor.
    pub fn divide(&self, monic: &Self) -> (Self, Self) {
        let mut rest = self.0.clone();
        let mut quotient = Vec::new();
        while rest.len() > monic.degree()
            && let Some(lead) = rest.pop()
        {
            if !lead.is_visibly_zero() {
                let offset = rest.len() - monic.degree();
                for (entry, coefficient) in rest[offset..].iter_mut().zip(&monic.0) {
                    *entry = entry.minus(&coefficient.times(&lead));
                }
            }
            quotient.push(lead);
        }
        quotient.reverse();

        for entry in &mut rest {
            if entry.is_hidden_zero() {
                *entry = C::of_integer(0);
            }
        }
        (Self::new(quotient), Self::new(rest))
    }

    /// A monic common divisor of two monic polynomials: the greatest if both are exact, by Euclid's
    /// algorithm, and else one of them if it visibly divides the other.
    pub fn common_divisor(&self, other: &Self) -> Self {
        if self.degree() > other.degree() {
            return other.common_divisor(self);
        }

        let (_, rest) = other.divide(self);
        if rest.is_zero() {
            self.clone()
        } else if self.is_exact()
            && other.is_exact()
            && let Some(rest) = rest.monic()
        {
            self.common_divisor(&rest)
        } else {
            Self::one()
        }
    }
}
