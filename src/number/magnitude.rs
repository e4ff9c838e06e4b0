//! Sizes of errors: a non-negative double with its exponent kept apart.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul};

/// A mantissa between these is left as it is: the product or quotient of two is still a normal double.
const MAX_MANTISSA: f64 = 1e100;
const MIN_MANTISSA: f64 = 1e-100;
/// Above the exponent of any `Real`, and so far within 64 bits that sums of exponents fit.
const MAX_EXPONENT: i64 = 1 << 56;
/// A shift by this much takes any mantissa out of the range of doubles.
pub(super) const BEYOND_DOUBLES: i64 = 4000;
/// Covers the few roundings of a difference, each at most 1.1e-16.
const ROUND_DOWN: f64 = 1.0 - 1e-15;

/// mantissa · 2^exponent, which is never negative.
///
/// Its own rounding is left to the users, which round up once for a whole formula.
#[derive(Clone, Copy, Debug)]
pub struct Magnitude {
    mantissa: f64,
    exponent: i64,
}

/// 2^exponent, or zero below the range of normal doubles.
#[inline]
pub(super) fn two_to(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023).clamp(0, 2047) as u64) << 52)
}

impl Magnitude {
    pub const ZERO: Self = Magnitude { mantissa: 0.0, exponent: 0 };
    pub const ONE: Self = Magnitude { mantissa: 1.0, exponent: 0 };
    pub const INFINITE: Self = Magnitude { mantissa: f64::INFINITY, exponent: 0 };

    /// |mantissa| · 2^exponent. A NaN counts as infinite.
    #[inline]
    pub fn new(mantissa: f64, exponent: i64) -> Self {
        let mantissa = mantissa.abs();
        if mantissa < MAX_MANTISSA && mantissa > MIN_MANTISSA {
            Magnitude { mantissa, exponent }
        } else if mantissa == 0.0 {
            Self::ZERO
        } else {
            Self::normalised(mantissa, exponent)
        }
    }

    fn normalised(mantissa: f64, exponent: i64) -> Self {
        if !mantissa.is_finite() || exponent > MAX_EXPONENT {
            return Self::INFINITE;
        }
        let (mantissa, shift) = libm::frexp(mantissa);
        Magnitude { mantissa, exponent: exponent.max(-MAX_EXPONENT) + i64::from(shift) }
    }

    pub fn two_to(exponent: i64) -> Self {
        Magnitude { mantissa: 1.0, exponent }
    }

    pub fn ten_to(power: f64) -> Self {
        Self::from_log2(power * std::f64::consts::LOG2_10)
    }

    pub fn from_log2(log2: f64) -> Self {
        match log2 {
            f64::NEG_INFINITY => Self::ZERO,
            _ => Self::normalised(libm::exp2(log2 - log2.floor()), log2.floor() as i64),
        }
    }

    pub fn parts(self) -> (f64, i64) {
        (self.mantissa, self.exponent)
    }

    /// The floor of log₂, of a finite value that is not zero.
    #[inline]
    pub fn binade(self) -> i64 {
        let biased = (self.mantissa.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as i64;
        biased - i64::from(f64::MAX_EXP - 1) + self.exponent
    }

    pub fn log2(self) -> f64 {
        libm::log2(self.mantissa) + self.exponent as f64
    }

    pub fn to_f64(self) -> f64 {
        libm::scalbn(self.mantissa, self.exponent.clamp(-BEYOND_DOUBLES, BEYOND_DOUBLES) as i32)
    }

    #[inline]
    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    #[inline]
    pub fn is_finite(self) -> bool {
        self.mantissa.is_finite()
    }

    pub fn max(self, other: Self) -> Self {
        if self < other { other } else { self }
    }

    pub fn min(self, other: Self) -> Self {
        if self < other { self } else { other }
    }

    pub fn sqrt(self) -> Self {
        let odd = self.exponent.rem_euclid(2);
        Self::new((self.mantissa * two_to(odd)).sqrt(), self.exponent.div_euclid(2))
    }

    pub fn power(self, exponent: f64) -> Self {
        if exponent == 0.0 { Self::ONE } else { Self::from_log2(self.log2() * exponent) }
    }

    /// A lower bound on `self − other`, and zero if that is negative.
    pub fn less(self, other: Self) -> Self {
        let ([a, b], exponent) = self.aligned(other);
        Self::new((a * ROUND_DOWN - b).max(0.0), exponent)
    }

    /// Both mantissas, for a common exponent.
    #[inline]
    fn aligned(self, other: Self) -> ([f64; 2], i64) {
        let gap = self.exponent - other.exponent;
        if other.is_zero() || !self.is_finite() {
            ([self.mantissa, other.mantissa], self.exponent)
        } else if self.is_zero() || !other.is_finite() {
            ([self.mantissa, other.mantissa], other.exponent)
        } else if gap >= 0 {
            ([self.mantissa, other.mantissa * two_to(-gap)], self.exponent)
        } else {
            ([self.mantissa * two_to(gap), other.mantissa], other.exponent)
        }
    }
}

impl From<f64> for Magnitude {
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Magnitude {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        let ([a, b], exponent) = self.aligned(other);
        Self::new(a + b, exponent)
    }
}

impl std::iter::Sum for Magnitude {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Mul for Magnitude {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent.saturating_add(other.exponent))
    }
}

impl Mul<f64> for Magnitude {
    type Output = Self;
    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self::new(self.mantissa * factor, self.exponent)
    }
}

impl Div for Magnitude {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent.saturating_sub(other.exponent))
    }
}

impl PartialEq for Magnitude {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Magnitude {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let ([a, b], _) = self.aligned(*other);
        a.partial_cmp(&b)
    }
}
