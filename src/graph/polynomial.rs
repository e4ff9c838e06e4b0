//! Polynomials and rational functions of one variable, with constants of the graph as coefficients.

use std::collections::HashMap;

use super::{Coordinate, Expr, Kind};
use crate::number::ComplexBall;

/// Coefficients from the constant term up, the last of which is not visibly zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial(Vec<Expr>);

impl Polynomial {
    pub fn new(mut coefficients: Vec<Expr>) -> Self {
        while coefficients.last().is_some_and(Expr::is_zero) {
            coefficients.pop();
        }
        Polynomial(coefficients)
    }

    pub fn of_integers(coefficients: &[i64]) -> Self {
        Self::new(coefficients.iter().copied().map(Expr::integer).collect())
    }

    pub fn one() -> Self {
        Self::of_integers(&[1])
    }

    pub fn coefficients(&self) -> &[Expr] {
        &self.0
    }

    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_exact(&self) -> bool {
        self.0.iter().all(|coefficient| coefficient.as_exact().is_some())
    }

    pub fn map(&self, change: impl Fn(&Expr) -> Expr) -> Self {
        Self::new(self.0.iter().map(change).collect())
    }

    /// t^degree · P(1/t).
    pub fn reversed(&self) -> Self {
        Self::new(self.0.iter().rev().cloned().collect())
    }

    /// The order of its zero at the origin, and what is left without it.
    pub fn without_origin(&self) -> (usize, Self) {
        let order = self.0.iter().take_while(|coefficient| coefficient.is_zero()).count();
        (order, Polynomial(self.0[order..].to_vec()))
    }

    /// With a leading coefficient of 1, if the present one is known not to be zero.
    pub fn monic(&self) -> Option<Self> {
        let lead = self
            .0
            .last()
            .filter(|lead| lead.as_exact().is_some() || !lead.enclose().may_be_zero())?;
        let inverse = lead.power(-1);
        Some(Self::new(
            self.0[..self.degree()]
                .iter()
                .map(|c| c * &inverse)
                .chain([Expr::integer(1)])
                .collect(),
        ))
    }

    pub fn plus(&self, other: &Self) -> Self {
        let both =
            |k: usize| Expr::sum([self.0.get(k), other.0.get(k)].into_iter().flatten().cloned());
        Self::new((0..self.0.len().max(other.0.len())).map(both).collect())
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut terms = vec![Vec::new(); self.0.len() + other.0.len()];
        for (i, a) in self.0.iter().enumerate().filter(|(_, a)| !a.is_zero()) {
            for (j, b) in other.0.iter().enumerate().filter(|(_, b)| !b.is_zero()) {
                terms[i + j].push(a * b);
            }
        }
        Self::new(terms.into_iter().map(Expr::sum).collect())
    }

    pub fn power(&self, exponent: u64) -> Self {
        match exponent {
            0 => Self::one(),
            1 => self.clone(),
            _ => self.times(self).power(exponent / 2).times(&self.power(exponent % 2)),
        }
    }

    pub fn derivative(&self) -> Self {
        Self::new(
            self.0.iter().enumerate().skip(1).map(|(k, c)| c * Expr::integer(k as i64)).collect(),
        )
    }

    /// The quotient and remainder by a monic divisor.
    pub fn divide(&self, monic: &Self) -> (Self, Self) {
        let mut rest = self.0.clone();
        let mut quotient = Vec::new();
        while let Some(lead) =
            rest.split_off(rest.len().saturating_sub(1).max(monic.degree()).min(rest.len())).pop()
        {
            let offset = rest.len() - monic.degree();
            for (entry, coefficient) in
                rest[offset..].iter_mut().zip(&monic.0).filter(|_| !lead.is_zero())
            {
                *entry = &*entry - coefficient * &lead;
            }
            quotient.push(lead);
        }
        quotient.reverse();
        (
            Self::new(quotient),
            Self::new(rest).map(|c| if c.cancels() { Expr::integer(0) } else { c.clone() }),
        )
    }

    /// A monic common divisor of two monic polynomials: the greatest if both are exact, and else
    /// one of them if it visibly divides the other.
    pub fn common_divisor(&self, other: &Self) -> Self {
        let (small, large) =
            if self.degree() <= other.degree() { (self, other) } else { (other, self) };
        let rest = large.divide(small).1;
        match (self.is_exact() && other.is_exact()).then(|| rest.monic()).flatten() {
            _ if rest.is_zero() => small.clone(),
            Some(rest) => small.common_divisor(&rest),
            None => Self::one(),
        }
    }
}

/// A ratio of polynomials, not reduced.
#[derive(Clone, Debug)]
pub struct RationalFunction {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl RationalFunction {
    /// A function of one variable as a rational function of z, or else of x. There is none if it is
    /// not rational, or if some degree on the way exceeds `max_degree`.
    pub fn of(function: &Expr, in_z: bool, max_degree: usize) -> Option<Self> {
        let mut done: HashMap<Expr, RationalFunction> = HashMap::new();
        for node in function.nodes(|node| node.is_constant() || node.unfolded().is_some()) {
            let bounded = |fraction: Self| (fraction.degree() <= max_degree).then_some(fraction);
            let fraction = match node.kind() {
                _ if node.is_constant() => Self::whole(Polynomial::new(vec![node.clone()])),
                _ if let Some(same) = node.unfolded() => Self::of(&same, in_z, max_degree)?,
                Kind::Variable(Coordinate::X, _) if in_z => RationalFunction {
                    numerator: Polynomial::of_integers(&[1, 0, 1]),
                    denominator: Polynomial::of_integers(&[0, 2]),
                },
                Kind::Variable(Coordinate::X | Coordinate::Z, _) => {
                    Self::whole(Polynomial::of_integers(&[0, 1]))
                }
                Kind::Sum(terms) => {
                    terms[1..].iter().try_fold(done[&terms[0]].clone(), |sum, term| {
                        bounded(sum.plus(&done[term]))
                    })?
                }
                Kind::Product(factors) => {
                    factors[1..].iter().try_fold(done[&factors[0]].clone(), |product, factor| {
                        bounded(product.times(&done[factor]))
                    })?
                }
                Kind::Power(base, exponent) => done[base].power(*exponent, max_degree)?,
                _ => return None,
            };
            done.insert(node, fraction);
        }
        let is_sound = |polynomial: &Polynomial| !polynomial.0.iter().any(Expr::is_flawed);
        done.remove(function)
            .filter(|whole| is_sound(&whole.numerator) && is_sound(&whole.denominator))
    }

    fn whole(numerator: Polynomial) -> Self {
        RationalFunction { numerator, denominator: Polynomial::one() }
    }

    fn degree(&self) -> usize {
        self.numerator.degree().max(self.denominator.degree())
    }

    /// Powers of the variable are the usual denominators, and only their highest is kept.
    fn plus(&self, other: &Self) -> Self {
        if self.denominator == other.denominator {
            return RationalFunction {
                numerator: self.numerator.plus(&other.numerator),
                denominator: self.denominator.clone(),
            };
        }
        let shared = self.denominator.without_origin().0.min(other.denominator.without_origin().0);
        let [mine, theirs] =
            [self, other].map(|fraction| Polynomial(fraction.denominator.0[shared..].to_vec()));
        RationalFunction {
            numerator: self.numerator.times(&theirs).plus(&other.numerator.times(&mine)),
            denominator: self.denominator.times(&theirs),
        }
    }

    fn times(&self, other: &Self) -> Self {
        RationalFunction {
            numerator: self.numerator.times(&other.numerator),
            denominator: self.denominator.times(&other.denominator),
        }
    }

    fn power(&self, exponent: i64, max_degree: usize) -> Option<Self> {
        let size = exponent.unsigned_abs();
        if (self.degree().max(1) as u64).saturating_mul(size) > max_degree as u64
            || exponent < 0 && self.numerator.is_zero()
        {
            return None;
        }
        let (top, bottom) = (self.numerator.power(size), self.denominator.power(size));
        let (numerator, denominator) = if exponent < 0 { (bottom, top) } else { (top, bottom) };
        Some(RationalFunction { numerator, denominator })
    }
}
