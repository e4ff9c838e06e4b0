//! Elementary functions, rewritten where that shows a polynomial or a product over the variables.

use dashu_base::{Abs, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;
use num_traits::Zero;

use super::node::Flaw;
use super::{Coordinate, Expr, Function, Kind, Reduction};
use crate::number::{ComplexBall, Gaussian, Magnitude};

/// The root of a fraction that is not negative, if it is a fraction again.
fn exact_root(value: &RBig, order: usize) -> Option<RBig> {
    let root = |whole: &UBig| Some(whole.nth_root(order)).filter(|root| root.pow(order) == *whole);
    Some(RBig::from_parts(
        root(&value.numerator().unsigned_abs())?.into(),
        root(value.denominator())?,
    ))
}

impl Expr {
    pub fn apply(&self, function: Function) -> Self {
        let simpler = match function {
            _ if self.is_flawed() => Some(self.clone()),
            Function::Sqrt => self.simpler_root(),
            Function::Exp => self.simpler_exponential(),
            Function::Log if self.is_zero() => Some(Self::flawed(Flaw::DivisionByZero)),
            Function::Log | Function::Acos => self.is_one().then(|| Self::integer(0)),
            Function::Sin | Function::Cos => self.simpler_wave(function),
            Function::Atan | Function::Tanh | Function::Erf => self.is_zero().then(|| self.clone()),
            Function::Erfc => self.is_zero().then(|| Self::integer(1)),
            Function::Sign => self.simpler_sign(),
            Function::Arg => self.simpler_argument(),
            Function::Abs => self.simpler_modulus(),
            Function::Re | Function::Im => self.simpler_part(function),
            Function::Conj => Some(self.conjugate()),
            Function::Gamma => None,
        };
        simpler.unwrap_or_else(|| Self::raw(Kind::Apply(function, self.clone())))
    }

    pub fn raise(&self, exponent: &Expr) -> Self {
        if let Some(whole) = exponent.as_integer() {
            return self.power(whole);
        }
        if let Some(fraction) = exponent.as_rational() {
            let (top, bottom) =
                (i64::try_from(fraction.numerator()), usize::try_from(fraction.denominator()));
            let base = self.as_rational().filter(|base| **base >= RBig::ZERO);
            if let (Ok(top), Ok(bottom @ ..100)) = (top, bottom) {
                if let Some(root) = base.and_then(|base| exact_root(base, bottom)) {
                    return Self::exact(root).power(top);
                } else if bottom == 2 {
                    return self.apply(Function::Sqrt).power(top);
                }
            }
        }
        let is_vast = |constant: &Expr| constant.enclose().min_modulus() > Magnitude::two_to(60);
        match self.kind() {
            _ if self.is_one() && !exponent.is_flawed() => self.clone(),
            _ if exponent.is_constant() && is_vast(exponent) => Self::flawed(Flaw::LargeNumber),
            _ if self.is_constant() && !self.is_zero() && !exponent.is_constant() => {
                (self.apply(Function::Log) * exponent).apply(Function::Exp)
            }
            Kind::Reduce { reduction: Reduction::Product, count, body }
                if exponent.is_constant()
                    && matches!(body.kind(), Kind::Apply(Function::Abs, _)) =>
            {
                Self::reduce(Reduction::Product, *count, &body.raise(exponent))
            }
            _ => Self::raw(Kind::Raise(self.clone(), exponent.clone())),
        }
    }

    /// Exact at the positive integers whose factorial can be written out.
    pub fn gamma(&self) -> Self {
        fn range_product(first: u64, end: u64) -> UBig {
            let middle = first.midpoint(end);
            if end - first < 8 {
                (first..end).map(UBig::from).product()
            } else {
                range_product(first, middle) * range_product(middle, end)
            }
        }
        match self.as_integer() {
            Some(..=0) => Self::flawed(Flaw::DivisionByZero),
            Some(whole @ ..=70_000) => Self::exact(RBig::from(range_product(1, whole as u64))),
            _ if self.is_constant() && self.enclose().min_modulus() > Magnitude::from(1e10) => {
                Self::flawed(Flaw::LargeNumber)
            }
            _ => self.apply(Function::Gamma),
        }
    }

    pub fn max(candidates: impl IntoIterator<Item = Expr>) -> Self {
        let (exact, mut others): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|one| one.as_rational().is_some());
        others.extend(exact.into_iter().max_by(|a, b| a.as_rational().cmp(&b.as_rational())));
        others.sort_by_key(Expr::digest);
        others.dedup();
        if others.len() == 1 { others.remove(0) } else { Self::raw(Kind::Max(others)) }
    }

    fn simpler_root(&self) -> Option<Self> {
        let value = self.as_rational()?;
        let root = Self::exact(exact_root(&value.clone().abs(), 2)?);
        Some(if *value < RBig::ZERO { root * Self::i() } else { root })
    }

    /// The sign of an estimate stays symbolic, so that it is still known to rest on one.
    fn simpler_sign(&self) -> Option<Self> {
        if self.is_zero() {
            return Some(self.clone());
        } else if self.as_exact().is_some() {
            return Some(self / self.apply(Function::Abs));
        } else if !self.is_constant() || !self.all_results(|result| result.is_bound) {
            return None;
        }
        let value = self.enclose();
        let sign = if value.re.is_negative() { -1 } else { 1 };
        (value.is_real() && !value.may_be_zero()).then(|| Self::integer(sign))
    }

    fn simpler_argument(&self) -> Option<Self> {
        let is_negative = *self.simpler_sign()?.as_rational()? < RBig::ZERO;
        Some(if is_negative { Self::pi() } else { Self::integer(0) })
    }

    fn simpler_exponential(&self) -> Option<Self> {
        if self.is_zero() {
            return Some(Self::integer(1));
        }
        (self / Self::i()).phase().or_else(|| {
            let (constant, count, body) = self.as_statistic()?;
            Some(
                constant.apply(Function::Exp)
                    * Self::reduce(Reduction::Product, count, &body.apply(Function::Exp)),
            )
        })
    }

    fn simpler_wave(&self, function: Function) -> Option<Self> {
        let sine = function == Function::Sin;
        if let (Kind::Variable(Coordinate::Theta, slot), false) = (self.kind(), sine) {
            return Some(Self::variable(Coordinate::X, *slot));
        }
        if let Some(phase) = self.phase() {
            let back = phase.power(-1);
            return Some(
                if sine { (phase - back) / Self::i() } else { phase + back } / Self::integer(2),
            );
        }
        let reflected = self.prefers_negation().then(|| self.negated_terms().apply(function))?;
        Some(if sine { -reflected } else { reflected })
    }

    /// e^{i·self} as a Laurent monomial, if `self` is a whole multiple of angles plus a constant.
    fn phase(&self) -> Option<Self> {
        if self.is_constant() {
            let quarters = (self * Self::integer(2) / Self::pi()).as_integer()?;
            return Some(Self::i().power(quarters));
        } else if !self.is_angular() {
            return None;
        }
        let factors =
            self.linear_terms().into_iter().map(|(coefficient, atom)| match atom.kind() {
                _ if atom.is_one() => Some((Self::i() * coefficient).apply(Function::Exp)),
                Kind::Variable(Coordinate::Theta, slot) => {
                    Some(Self::variable(Coordinate::Z, *slot).power(coefficient.as_integer()?))
                }
                Kind::Reduce { reduction: Reduction::Sum, count, body } => {
                    Some(Self::reduce(Reduction::Product, *count, &(body * coefficient).phase()?))
                }
                _ => None,
            });
        Some(Self::product(factors.collect::<Option<Vec<_>>>()?))
    }

    /// The square, where it is a polynomial though `self` is not.
    pub(super) fn simpler_square(&self) -> Option<Self> {
        match self.kind() {
            Kind::Apply(Function::Abs, inner) if inner.conjugate() == *inner => {
                Some(inner.power(2))
            }
            Kind::Apply(wave @ (Function::Sin | Function::Cos), angle) => {
                let doubled = angle * Self::integer(2);
                let sign = Self::integer(if *wave == Function::Sin { -1 } else { 1 });
                doubled.phase().map(|_| {
                    (sign * doubled.apply(Function::Cos) + Self::integer(1)) / Self::integer(2)
                })
            }
            _ => None,
        }
    }

    fn simpler_modulus(&self) -> Option<Self> {
        match self.kind() {
            Kind::Exact(value) => Some(Self::exact(value.norm_sqr()).apply(Function::Sqrt)),
            Kind::Apply(Function::Abs, _) => Some(self.clone()),
            Kind::Variable(Coordinate::Z, _) => Some(Self::integer(1)),
            Kind::Product(factors) => {
                Some(Self::product(factors.iter().map(|factor| factor.apply(Function::Abs))))
            }
            Kind::Power(base, exponent) => Some(base.apply(Function::Abs).power(*exponent)),
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                Some(Self::reduce(Reduction::Product, *count, &body.apply(Function::Abs)))
            }
            _ => self.prefers_negation().then(|| self.negated_terms().apply(Function::Abs)),
        }
    }

    fn simpler_part(&self, function: Function) -> Option<Self> {
        let real = function == Function::Re;
        match self.kind() {
            Kind::Exact(value) => {
                Some(Self::exact(if real { &value.re } else { &value.im }.clone()))
            }
            Kind::Variable(Coordinate::Z, slot) if real => {
                Some(Self::variable(Coordinate::X, *slot))
            }
            _ if self.conjugate() == *self => {
                Some(if real { self.clone() } else { Self::integer(0) })
            }
            _ => {
                let (constant, count, body) = self.as_statistic()?;
                Some(
                    constant.apply(function)
                        + Self::reduce(Reduction::Sum, count, &body.apply(function)),
                )
            }
        }
    }

    /// Whether its outermost function is real, whatever that is applied to.
    pub fn takes_real_values(&self) -> bool {
        matches!(
            self.kind(),
            Kind::Apply(
                Function::Abs | Function::Re | Function::Im | Function::Arg | Function::Gamma,
                _
            ) | Kind::Max(_)
                | Kind::Reduce { reduction: Reduction::Max, .. }
        )
    }

    /// Pushed down to the leaves, except through a branch cut.
    pub fn conjugate(&self) -> Self {
        self.rewrite(&mut |node| match node.kind() {
            Kind::Exact(value) => Some(Self::exact(Gaussian::conj(value))),
            Kind::Measured(measurement) => Some(Self::measured(measurement.conjugate())),
            Kind::Variable(Coordinate::Z, _) => Some(node.power(-1)),
            Kind::Named { .. } => Some(node.conjugate_named()),
            Kind::Apply(Function::Conj, inner) => Some(inner.clone()),
            _ if node.takes_real_values() => Some(node.clone()),
            Kind::Apply(function, _) if function.cut().is_none() => None,
            Kind::Apply(..) | Kind::Raise(..) => {
                Some(match node.is_constant().then(|| node.enclose()) {
                    Some(value) if value.is_real() => node.clone(),
                    Some(value) if value.re.is_zero() => -node,
                    _ => Self::raw(Kind::Apply(Function::Conj, node.clone())),
                })
            }
            _ => None,
        })
    }

    /// A real or imaginary part, or an even power of a modulus, written with the conjugate.
    pub fn unfolded(&self) -> Option<Self> {
        let (base, exponent) = self.as_power();
        match base.kind() {
            Kind::Apply(Function::Re, inner) => {
                Some(((inner + inner.conjugate()) / Self::integer(2)).power(exponent))
            }
            Kind::Apply(Function::Im, inner) => {
                Some(((inner - inner.conjugate()) / (Self::i() * Self::integer(2))).power(exponent))
            }
            Kind::Apply(Function::Abs, inner) if exponent % 2 == 0 => {
                Some((inner * inner.conjugate()).power(exponent / 2))
            }
            _ => None,
        }
    }
}
