//! Elementary functions, rewritten where that shows a polynomial or a product over the variables.

use dashu_ratio::RBig;
use num_traits::Zero;

use super::vocabulary::Flaw;
use super::{Coordinate, Expr, Function, Kind, LinearStatistic, Reduction, exact};
use crate::number::{ComplexBall, Gaussian, MAX_GAMMA_ARGUMENT, Magnitude};

/// Exact roots are looked for up to this order. Higher ones are rare, and each try costs a power.
const MAX_ROOT_ORDER: usize = 99;
/// Beyond 2 to this power, an exponent takes any ordinary base out of the range of numbers.
const MAX_LOG2_EXPONENT: i64 = 60;
/// 69,999! has 1.03 million bits, just within the limit on exact numbers.
const MAX_EXACT_GAMMA: i64 = 70_000;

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

    /// exp(`exponent` · log `self`), on the principal branch.
    pub fn raise(&self, exponent: &Expr) -> Self {
        if let Some(whole) = exponent.as_integer() {
            return self.power(whole);
        }
        if let Some(power) = self.as_power_of_root(exponent) {
            return power;
        }

        let is_vast = |constant: &Expr| {
            constant.enclose().min_modulus() > Magnitude::two_to(MAX_LOG2_EXPONENT)
        };
        match self.kind() {
            _ if self.is_one() && !exponent.is_flawed() => self.clone(),
            _ if exponent.is_constant() && !exponent.is_formal() && is_vast(exponent) => {
                Self::flawed(Flaw::LargeNumber)
            }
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

    /// A fractional power as an integer one, of an exact root or of a square root.
    fn as_power_of_root(&self, exponent: &Expr) -> Option<Self> {
        let fraction = exponent.as_rational()?;
        let power = i64::try_from(fraction.numerator()).ok()?;
        let order = usize::try_from(fraction.denominator()).ok()?;

        if let Some(base) = self.as_rational()
            && *base >= RBig::ZERO
            && order <= MAX_ROOT_ORDER
            && let Some(root) = exact::root(base, order)
        {
            return Some(Self::exact(root).power(power));
        }
        (order == 2).then(|| self.apply(Function::Sqrt).power(power))
    }

    /// Exact at the positive integers whose factorial can be written out.
    pub fn gamma(&self) -> Self {
        let is_vast = || self.enclose().min_modulus() > Magnitude::from(MAX_GAMMA_ARGUMENT);
        match self.as_integer() {
            Some(..=0) => Self::flawed(Flaw::DivisionByZero),
            Some(whole @ ..=MAX_EXACT_GAMMA) => {
                Self::exact(RBig::from(exact::product_of_range(1..whole as u64)))
            }
            _ if self.is_constant() && !self.is_formal() && is_vast() => {
                Self::flawed(Flaw::LargeNumber)
            }
            _ => self.apply(Function::Gamma),
        }
    }

    /// Of real values. Of the fractions among them, only the largest is kept.
    pub fn max(candidates: impl IntoIterator<Item = Expr>) -> Self {
        let (fractions, mut others): (Vec<_>, Vec<_>) =
            candidates.into_iter().partition(|one| one.as_rational().is_some());
        others.extend(fractions.into_iter().max_by(|a, b| a.as_rational().cmp(&b.as_rational())));
        others.sort_by_key(Expr::digest);
        others.dedup();
        if others.len() == 1 { others.remove(0) } else { Self::raw(Kind::Max(others)) }
    }

    fn simpler_root(&self) -> Option<Self> {
        let value = self.as_rational()?;
        let root = Self::exact(exact::root(value, 2)?);
        Some(if *value < RBig::ZERO { root * Self::i() } else { root })
    }

    /// The sign of an estimate stays symbolic, so that it is still known to rest on one.
    fn simpler_sign(&self) -> Option<Self> {
        if self.is_zero() {
            return Some(self.clone());
        } else if self.as_exact().is_some() {
            return Some(self / self.apply(Function::Abs));
        } else if !self.is_constant()
            || self.is_formal()
            || !self.all_results(|result| result.is_bound)
        {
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
        if let Some(phase) = (self / Self::i()).phase() {
            return Some(phase);
        }

        // exp(c + Σ u) = exp(c) ∏ exp(u).
        let LinearStatistic { constant, count, body } = self.as_statistic()?;
        let product = Self::reduce(Reduction::Product, count, &body.apply(Function::Exp));
        Some(constant.apply(Function::Exp) * product)
    }

    /// For a sine or a cosine: Euler's formula, or else the argument with its preferred sign.
    fn simpler_wave(&self, function: Function) -> Option<Self> {
        let is_sine = function == Function::Sin;
        if !is_sine && let Kind::Variable(Coordinate::Theta, slot) = self.kind() {
            return Some(Self::variable(Coordinate::X, *slot));
        }
        if let Some(phase) = self.phase() {
            let inverse = phase.power(-1);
            let doubled = if is_sine { (phase - inverse) / Self::i() } else { phase + inverse };
            return Some(doubled / Self::integer(2));
        }
        if !self.prefers_negation() {
            return None;
        }

        let reflected = self.negated_terms().apply(function);
        Some(if is_sine { -reflected } else { reflected })
    }

    /// e^{i·self} as a Laurent monomial, if `self` is a whole multiple of angles plus a constant.
    fn phase(&self) -> Option<Self> {
        if self.is_constant() {
            let quarters = (self * Self::integer(2) / Self::pi()).as_integer()?;
            return Some(Self::i().power(quarters));
        } else if !self.is_angular() {
            return None;
        }

        let mut factors = Vec::new();
        for (coefficient, atom) in self.linear_terms() {
            factors.push(match atom.kind() {
                _ if atom.is_one() => (Self::i() * coefficient).apply(Function::Exp),
                Kind::Variable(Coordinate::Theta, slot) => {
                    Self::variable(Coordinate::Z, *slot).power(coefficient.as_integer()?)
                }
                Kind::Reduce { reduction: Reduction::Sum, count, body } => {
                    Self::reduce(Reduction::Product, *count, &(body * coefficient).phase()?)
                }
                _ => return None,
            });
        }
        Some(Self::product(factors))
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
                doubled.phase().is_some().then(|| {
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
            Kind::Over { source, inner } => Some(inner.simpler_modulus()?.over(source)),
            _ => self.prefers_negation().then(|| self.negated_terms().apply(Function::Abs)),
        }
    }

    fn simpler_part(&self, function: Function) -> Option<Self> {
        let is_real_part = function == Function::Re;
        match self.kind() {
            Kind::Exact(value) => {
                Some(Self::exact(if is_real_part { &value.re } else { &value.im }.clone()))
            }
            Kind::Variable(Coordinate::Z, slot) if is_real_part => {
                Some(Self::variable(Coordinate::X, *slot))
            }
            _ if self.conjugate() == *self => {
                Some(if is_real_part { self.clone() } else { Self::integer(0) })
            }
            _ => {
                let LinearStatistic { constant, count, body } = self.as_statistic()?;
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
                | Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. }
        )
    }

    /// Whether its outermost function has a kink or a jump on the real line.
    pub fn is_kinked(&self) -> bool {
        matches!(
            self.kind(),
            Kind::Apply(Function::Abs | Function::Acos | Function::Arg | Function::Sign, _)
                | Kind::Max(_)
                | Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. }
        )
    }

    /// Pushed down to the leaves, except through a branch cut.
    pub fn conjugate(&self) -> Self {
        self.rewrite(&mut |node| match node.kind() {
            Kind::Exact(value) => Some(Self::exact(Gaussian::conj(value))),
            Kind::Measured(measurement) => Some(Self::measured(measurement.conjugate())),
            Kind::Variable(Coordinate::Z, _) => Some(node.power(-1)),
            Kind::Variable(Coordinate::Eigenvalue, _) => {
                Some(Self::raw(Kind::Apply(Function::Conj, node.clone())))
            }
            Kind::Named { .. } => Some(node.conjugate_named()),
            Kind::Apply(Function::Conj, inner) => Some(inner.clone()),
            _ if node.takes_real_values() => Some(node.clone()),
            Kind::Apply(function, _) if function.cut().is_none() => None,
            Kind::Apply(..) | Kind::Raise(..) => Some(node.conjugate_across_cut()),
            _ => None,
        })
    }

    /// A constant may be proved real or imaginary. Anything else keeps its `conj`.
    fn conjugate_across_cut(&self) -> Self {
        if self.is_formal() {
            // A series about zero does not reach the cut.
            return self
                .with_children(self.kind().children().into_iter().map(Expr::conjugate).collect());
        } else if self.is_constant() {
            let value = self.enclose();
            if value.is_real() {
                return self.clone();
            } else if value.re.is_zero() {
                return -self;
            }
        }
        Self::raw(Kind::Apply(Function::Conj, self.clone()))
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

    /// With that done throughout, since residues have conjugates, but no real parts or moduli.
    pub fn in_conjugates(&self) -> Self {
        self.rewrite(&mut |node| node.unfolded().map(|same| same.in_conjugates()))
    }
}
