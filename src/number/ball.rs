//! A real number with an error that every operation carries along.

use dashu_base::PowerOfTwo;
use dashu_int::{IBig, Sign, UBig};
use dashu_ratio::RBig;
use num_traits::Zero;

use super::field::operators;
use super::{Field, Magnitude, Real, RealField, precision, rational_bits};

/// Covers the rounding of the few double operations in the formula for a radius.
const ROUND_UP: f64 = 1.0 + 1e-14;

/// The true value is within `radius` of `middle`.
#[derive(Clone, Debug, PartialEq)]
pub struct Ball {
    pub middle: Real,
    pub radius: Magnitude,
}

impl Ball {
    pub const UNDEFINED: Self = Ball { middle: Real::UNDEFINED, radius: Magnitude::INFINITE };

    /// The relative error of one operation.
    #[inline]
    pub fn rounding() -> Magnitude {
        Magnitude::two_to(-(precision() as i64))
    }

    /// The result of one operation whose operands account for the error `inherited`.
    #[inline]
    pub fn rounded(middle: Real, inherited: Magnitude) -> Self {
        let radius = (inherited + middle.magnitude() * Self::rounding()) * ROUND_UP;
        Ball { middle, radius }
    }

    pub fn pi() -> Self {
        Self::rounded(Real::pi(), Magnitude::ZERO)
    }

    pub fn widened(mut self, error: Magnitude) -> Self {
        self.radius = (self.radius + error) * ROUND_UP;
        self
    }

    /// Rounded to the present precision, so that later operations do not pay for more.
    pub fn shortened(&self) -> Self {
        if self.radius.is_zero() { self.clone() } else { self * Self::integer(1) }
    }

    /// `self` · 2^exponent.
    pub fn shifted(&self, exponent: i64) -> Self {
        Ball {
            middle: self.middle.shifted(exponent),
            radius: self.radius * Magnitude::two_to(exponent),
        }
    }

    pub fn is_finite(&self) -> bool {
        self.middle.is_finite() && self.radius.is_finite()
    }

    /// An upper bound on the modulus.
    pub fn max_modulus(&self) -> Magnitude {
        (self.middle.magnitude() + self.radius) * ROUND_UP
    }

    /// A lower bound on the modulus.
    pub fn min_modulus(&self) -> Magnitude {
        if self.is_finite() { self.middle.magnitude().less(self.radius) } else { Magnitude::ZERO }
    }

    pub fn may_be_zero(&self) -> bool {
        self.min_modulus().is_zero()
    }

    pub fn is_positive(&self) -> bool {
        !self.may_be_zero() && !self.middle.is_negative()
    }

    pub fn is_negative(&self) -> bool {
        !self.may_be_zero() && self.middle.is_negative()
    }

    pub fn relative_error(&self) -> Magnitude {
        if self.radius.is_zero() { Magnitude::ZERO } else { self.radius / self.min_modulus() }
    }

    pub fn to_f64(&self) -> f64 {
        self.middle.to_f64()
    }

    pub fn abs(&self) -> Self {
        Ball { middle: self.middle.abs(), radius: self.radius }
    }

    pub fn max(&self, other: &Self) -> Self {
        let gap = self - other;
        if !gap.is_finite() {
            return Self::UNDEFINED;
        }
        let larger = if gap.middle.is_negative() { other } else { self };
        let radius = if gap.may_be_zero() { self.radius.max(other.radius) } else { larger.radius };
        Ball { middle: larger.middle.clone(), radius }
    }

    fn plus(&self, other: &Self) -> Self {
        Self::rounded(&self.middle + &other.middle, self.radius + other.radius)
    }

    fn times(&self, other: &Self) -> Self {
        let inherited = self.middle.magnitude() * other.radius
            + (other.middle.magnitude() + other.radius) * self.radius;
        Self::rounded(&self.middle * &other.middle, inherited)
    }

    fn over(&self, other: &Self) -> Self {
        let middle = &self.middle / &other.middle;
        let inherited = (self.radius + middle.magnitude() * other.radius) / other.min_modulus();
        Self::rounded(middle, inherited)
    }

    fn negated(&self) -> Self {
        Ball { middle: -self.middle.clone(), radius: self.radius }
    }

    /// Appends a finite ball to `words`, losing nothing. Checkpoints store this layout: the radius
    /// as a double and an exponent, the exponent and sign of the middle, the length of its
    /// mantissa, and that mantissa from its lowest word.
    pub fn encode(&self, words: &mut Vec<u64>) {
        let (radius, radius_exponent) = self.radius.parts();
        let (mantissa, exponent) = self.middle.to_parts();
        let (sign, unsigned) = mantissa.into_parts();
        let bytes = unsigned.to_le_bytes();
        let negative = u64::from(sign == Sign::Negative);
        let length = bytes.len().div_ceil(8) as u64;

        words.extend([radius.to_bits(), radius_exponent as u64, exponent as u64, negative, length]);
        for word in bytes.chunks(8) {
            words.push(word.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)));
        }
    }

    /// Reads what [`Ball::encode`] wrote.
    pub fn decode(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        let radius = Magnitude::new(f64::from_bits(words.next()?), words.next()? as i64);
        let exponent = words.next()? as i64;
        let negative = words.next()? == 1;
        let length = words.next()?;

        let bytes: Vec<u8> = words.take(length as usize).flat_map(u64::to_le_bytes).collect();
        let mantissa = IBig::from_parts(negative.into(), UBig::from_le_bytes(&bytes));
        Some(Ball { middle: Real::from_parts(mantissa, exponent), radius })
    }
}

operators!(Ball);

impl From<Real> for Ball {
    fn from(middle: Real) -> Self {
        Ball { middle, radius: Magnitude::ZERO }
    }
}

impl From<f64> for Ball {
    fn from(value: f64) -> Self {
        Real::from(value).into()
    }
}

impl Zero for Ball {
    fn zero() -> Self {
        Real::zero().into()
    }

    /// Whether the value is known to be exactly zero.
    fn is_zero(&self) -> bool {
        self.middle.is_zero() && self.radius.is_zero()
    }
}

impl Field for Ball {
    fn integer(value: i64) -> Self {
        Real::integer(value).into()
    }

    fn log2_size(&self) -> f64 {
        self.middle.log2_size()
    }
}

impl RealField for Ball {
    fn rational(value: &RBig) -> Self {
        let is_double = value.denominator().is_power_of_two()
            && rational_bits(value) <= f64::MANTISSA_DIGITS as usize;
        let middle = Real::rational(value);
        if is_double { middle.into() } else { Self::rounded(middle, Magnitude::ZERO) }
    }
}
