//! The numbers of an expansion. They stay exact while they can, so that what cancels is proved zero.

use dashu_base::{EstimatedLog2, Sign};
use dashu_ratio::RBig;
use num_traits::{One, Zero};

use crate::graph::Expr;
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Gaussian, Magnitude, RealField, rational_bits,
};

/// A longer fraction becomes a ball, since reducing it would cost more than it is likely to prove.
const MAX_BITS: usize = 2000;

/// A complex number that is known exactly, or to the present precision.
#[derive(Clone, Debug)]
pub enum Constant {
    Exact(Gaussian),
    Rounded(Enclosure),
}

impl Constant {
    pub fn of(constant: &Expr) -> Self {
        match constant.as_exact() {
            Some(exact) => Self::short(exact.clone()),
            None => constant.enclose().into(),
        }
    }

    pub fn integer(value: i64) -> Self {
        Constant::Exact(RBig::from(value).into())
    }

    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Constant::Exact((RBig::from(numerator) / RBig::from(denominator)).into())
    }

    pub fn i() -> Self {
        Constant::Exact(Gaussian::i())
    }

    fn short(value: Gaussian) -> Self {
        if rational_bits(&value.re).max(rational_bits(&value.im)) > MAX_BITS {
            return Constant::Rounded(Ball::gaussian(&value));
        }
        Constant::Exact(value)
    }

    pub fn enclose(&self) -> Enclosure {
        match self {
            Constant::Exact(value) => Ball::gaussian(value),
            Constant::Rounded(value) => value.clone(),
        }
    }

    /// Whether it is proved zero.
    pub fn is_zero(&self) -> bool {
        matches!(self, Constant::Exact(value) if value.is_zero())
    }

    pub fn is_one(&self) -> bool {
        matches!(self, Constant::Exact(value) if value.is_one())
    }

    pub fn may_be_zero(&self) -> bool {
        match self {
            Constant::Exact(value) => value.is_zero(),
            Constant::Rounded(value) => value.may_be_zero(),
        }
    }

    pub fn plus(&self, other: &Self) -> Self {
        match (self, other) {
            (Constant::Exact(a), Constant::Exact(b)) => Self::short(a + b),
            _ if self.is_zero() => other.clone(),
            _ if other.is_zero() => self.clone(),
            _ => (self.enclose() + other.enclose()).into(),
        }
    }

    pub fn times(&self, other: &Self) -> Self {
        match (self, other) {
            _ if self.is_one() || other.is_zero() => other.clone(),
            _ if other.is_one() || self.is_zero() => self.clone(),
            (Constant::Exact(a), Constant::Exact(b)) if a.im.is_zero() && b.im.is_zero() => {
                Self::short((&a.re * &b.re).into())
            }
            (Constant::Exact(a), Constant::Exact(b)) => Self::short(a * b),
            _ => (self.enclose() * other.enclose()).into(),
        }
    }

    pub fn negated(&self) -> Self {
        match self {
            Constant::Exact(value) => Constant::Exact(-value),
            Constant::Rounded(value) => Constant::Rounded(-value),
        }
    }

    /// Of a constant that is not zero.
    pub fn inverse(&self) -> Self {
        match self {
            Constant::Exact(value) => Constant::Exact(value.inverse()),
            Constant::Rounded(value) => Constant::Rounded(value.inverse()),
        }
    }

    pub fn conjugate(&self) -> Self {
        match self {
            Constant::Exact(value) => Constant::Exact(value.conj()),
            Constant::Rounded(value) => Constant::Rounded(value.conj()),
        }
    }

    pub fn real_part(&self) -> Self {
        match self {
            Constant::Exact(value) => Constant::Exact(value.re.clone().into()),
            Constant::Rounded(value) => Enclosure::from(value.re.clone()).into(),
        }
    }

    pub fn imaginary_part(&self) -> Self {
        match self {
            Constant::Exact(value) => Constant::Exact(value.im.clone().into()),
            Constant::Rounded(value) => Enclosure::from(value.im.clone()).into(),
        }
    }

    pub fn is_real(&self) -> bool {
        match self {
            Constant::Exact(value) => value.im.is_zero(),
            Constant::Rounded(value) => value.is_real(),
        }
    }

    /// That of the real part. There is none if that may be zero.
    pub fn real_sign(&self) -> Option<Sign> {
        match self {
            Constant::Exact(value) => (!value.re.is_zero()).then(|| value.re.sign()),
            Constant::Rounded(value) if value.re.may_be_zero() => None,
            Constant::Rounded(value) => Some(value.re.is_negative().into()),
        }
    }

    /// The real part, to a few units in the last place.
    pub fn to_f64(&self) -> f64 {
        match self {
            Constant::Exact(value) => value.re.to_f64_fast(),
            Constant::Rounded(value) => value.re.to_f64(),
        }
    }

    /// An upper bound on the modulus.
    pub fn max_modulus(&self) -> Magnitude {
        let above = |part: &RBig| match part.is_zero() {
            true => Magnitude::ZERO,
            false => Magnitude::from_log2(part.log2_bounds().1.into()),
        };
        match self {
            Constant::Exact(value) if value.im.is_zero() => above(&value.re),
            Constant::Exact(value) => {
                let [re, im] = [&value.re, &value.im].map(above);
                (re * re + im * im).sqrt()
            }
            Constant::Rounded(value) => value.max_modulus(),
        }
    }

    /// A lower bound on the modulus, of a constant that is not zero.
    pub fn min_modulus(&self) -> Magnitude {
        Magnitude::ONE / self.inverse().max_modulus()
    }

    pub fn exponential(&self) -> Self {
        if self.is_zero() { Self::integer(1) } else { self.enclose().exponential().into() }
    }

    /// On the principal branch.
    pub fn logarithm(&self) -> Self {
        if self.is_one() { Self::integer(0) } else { self.enclose().logarithm().into() }
    }

    pub fn power(&self, exponent: i64) -> Self {
        let base = if exponent < 0 { self.inverse() } else { self.clone() };
        let factors = exponent.unsigned_abs();
        (0..u64::BITS - factors.leading_zeros()).rev().fold(Self::integer(1), |power, bit| {
            let square = power.times(&power);
            if factors >> bit & 1 == 1 { square.times(&base) } else { square }
        })
    }
}

impl From<Enclosure> for Constant {
    fn from(value: Enclosure) -> Self {
        if value.is_zero() { Self::integer(0) } else { Constant::Rounded(value) }
    }
}
