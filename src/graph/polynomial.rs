//! Polynomials and rational functions of one variable, with constants of the graph as coefficients.

use std::collections::HashMap;

use super::{Coordinate, Expr, Kind};
pub use crate::algebra::roots;
use crate::algebra::{self, Coefficient};
use crate::number::{ComplexBall, Enclosure};

/// A polynomial whose coefficients are constants of the graph.
pub type Polynomial = algebra::Polynomial<Expr>;

impl Coefficient for Expr {
    fn of_integer(value: i64) -> Self {
        Expr::integer(value)
    }

    fn total(terms: Vec<Self>) -> Self {
        Expr::sum(terms)
    }

    fn minus(&self, other: &Self) -> Self {
        self - other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn reciprocal(&self) -> Option<Self> {
        let may_be_zero =
            if self.as_exact().is_some() { self.is_zero() } else { self.enclose().may_be_zero() };
        (!may_be_zero).then(|| self.power(-1))
    }

    fn is_visibly_zero(&self) -> bool {
        self.is_zero()
    }

    fn is_hidden_zero(&self) -> bool {
        self.cancels()
    }

    fn is_exact(&self) -> bool {
        self.as_exact().is_some()
    }

    fn enclosure(&self) -> Enclosure {
        self.enclose()
    }
}

/// A ratio of polynomials, not reduced.
#[derive(Clone, Debug)]
pub struct RationalFunction {
    pub numerator: Polynomial,
    pub denominator: Polynomial,
}

impl RationalFunction {
    /// The coefficients of a polynomial in one x, from the constant term up.
    pub fn as_polynomial_in_x(function: &Expr, max_degree: usize) -> Option<Vec<Expr>> {
        let RationalFunction { numerator, denominator } = Self::of(function, false, max_degree)?;
        let [divisor] = denominator.coefficients() else { return None };
        Some(numerator.coefficients().iter().map(|own| own / divisor).collect())
    }

    /// A function of one variable as a rational function of z, or else of x. There is none if it is
    /// not rational, or if some degree on the way exceeds `max_degree`.
    pub fn of(function: &Expr, in_z: bool, max_degree: usize) -> Option<Self> {
        let mut done: HashMap<Expr, RationalFunction> = HashMap::new();
        for node in function.nodes(|node| node.is_constant() || node.unfolded().is_some()) {
            let bounded = |fraction: Self| (fraction.degree() <= max_degree).then_some(fraction);
            let fraction = match node.kind() {
                _ if node.is_constant() => Self::whole(Polynomial::new(vec![node.clone()])),
                _ if let Some(same) = node.unfolded() => Self::of(&same, in_z, max_degree)?,
                // x = (1 + z²)/2z.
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

        let is_sound =
            |polynomial: &Polynomial| !polynomial.coefficients().iter().any(Expr::is_flawed);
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
        let [mine, theirs] = [self, other].map(|fraction| {
            Polynomial::new(fraction.denominator.coefficients()[shared..].to_vec())
        });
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
        let times = exponent.unsigned_abs();
        let is_too_high = (self.degree().max(1) as u64).saturating_mul(times) > max_degree as u64;
        if is_too_high || exponent < 0 && self.numerator.is_zero() {
            return None;
        }

        let mut numerator = self.numerator.power(times);
        let mut denominator = self.denominator.power(times);
        if exponent < 0 {
            std::mem::swap(&mut numerator, &mut denominator);
        }
        Some(RationalFunction { numerator, denominator })
    }
}
