//! Field arithmetic on intervals of computed values, with one bound on the error of them all.
//!
//! The error of a result is what it inherits from its operands, plus its own roundings. Below, a
//! and b are computed values, and A and B the true ones. The bounds are themselves rounded to
//! nearest, which the caller covers by a last factor a little above 1.

use std::marker::PhantomData;

use crate::number::{Tracked, UNIT_ROUNDOFF};

/// More than an underflow can lose, and large enough to keep errors out of the slow subnormals.
const UNDERFLOW: f64 = 1e-290;
/// Up to this exponent a power is a few products, and beyond it a call of `pow`.
const MAX_MULTIPLIED_EXPONENT: u64 = 8;
/// Covers the roundings in an end of an interval, of which a function has the most.
const OUTWARDS: f64 = 32.0 * UNIT_ROUNDOFF;

/// How an arithmetic rounds.
pub trait Rounding: Copy + Default {
    /// The relative error of one operation.
    const UNIT: f64;
    /// Whether it has more digits than the ends of an interval, which must then be rounded outwards.
    const IS_LONG: bool = Self::UNIT < UNIT_ROUNDOFF;
}

/// Computed values lie from `low` to `high`, each within `error` of its true value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds<R> {
    rounding: PhantomData<R>,
    pub(super) low: f64,
    pub(super) high: f64,
    pub error: f64,
}

/// Without the rules of `f64::max` for NaN, which cost time. A NaN shows in the error instead.
#[inline]
pub fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
pub fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

impl<R: Rounding> From<&Tracked> for Bounds<R> {
    #[inline]
    fn from(value: &Tracked) -> Self {
        Self::around(value.value, value.value, value.error)
    }
}

impl<R: Rounding> Bounds<R> {
    pub const EMPTY: Self = Self::exactly(f64::INFINITY, f64::NEG_INFINITY, 0.0);

    #[inline]
    pub(super) const fn exactly(low: f64, high: f64, error: f64) -> Self {
        Bounds { rounding: PhantomData, low, high, error }
    }

    /// From ends that have been rounded to doubles.
    #[inline]
    pub fn around(low: f64, high: f64, error: f64) -> Self {
        if R::IS_LONG {
            Self::exactly(low - low.abs() * OUTWARDS, high + high.abs() * OUTWARDS, error)
        } else {
            Self::exactly(low, high, error)
        }
    }

    /// Widens the bounds to hold one more value.
    #[inline]
    pub fn include(&mut self, other: &Tracked) {
        let other = Self::from(other);
        self.low = smaller(self.low, other.low);
        self.high = larger(self.high, other.high);
        self.error = larger(self.error, other.error);
    }

    #[inline]
    pub fn max_modulus(self) -> f64 {
        larger(-self.low, self.high)
    }

    /// The distance from zero of the computed values.
    #[inline]
    pub(super) fn min_modulus(self) -> f64 {
        larger(0.0, larger(self.low, -self.high))
    }

    /// The distance from zero of the true values too.
    #[inline]
    pub(super) fn clearance(self) -> f64 {
        larger(0.0, self.min_modulus() - self.error)
    }

    /// For results with an `inherited` error, and as many `roundings` of their own.
    #[inline]
    pub(super) fn new(low: f64, high: f64, inherited: f64, roundings: f64) -> Self {
        let own = roundings * R::UNIT * larger(-low, high) + UNDERFLOW;
        Self::around(low, high, inherited + own)
    }

    /// For an operation that is monotone in each operand, from its values at the four corners.
    #[inline]
    pub(super) fn spanning([a, b, c, d]: [f64; 4], inherited: f64, roundings: f64) -> Self {
        let low = smaller(smaller(a, b), smaller(c, d));
        let high = larger(larger(a, b), larger(c, d));
        Self::new(low, high, inherited, roundings)
    }

    #[inline]
    pub(super) fn negated(self) -> Self {
        Self::exactly(-self.high, -self.low, self.error)
    }

    #[inline]
    pub(super) fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high, self.error + other.error, 1.0)
    }

    /// |ab − AB| ≤ |a| |b − B| + |B| |a − A|.
    #[inline]
    pub(super) fn times(self, other: Self) -> Self {
        let corners = [
            self.low * other.low,
            self.low * other.high,
            self.high * other.low,
            self.high * other.high,
        ];
        let inherited =
            self.max_modulus() * other.error + (other.max_modulus() + other.error) * self.error;
        Self::spanning(corners, inherited, 1.0)
    }

    /// |a/b − A/B| ≤ (|a − A| + |a/b| |b − B|) / |B|, which is no bound if B may be zero.
    #[inline]
    pub(super) fn over(self, other: Self) -> Self {
        let of_low = 1.0 / other.low;
        let of_high = 1.0 / other.high;
        let corners =
            [self.low * of_low, self.low * of_high, self.high * of_low, self.high * of_high];

        let quotient = self.max_modulus() * larger(of_low.abs(), of_high.abs());
        let inherited = (self.error + quotient * other.error) / other.clearance();
        Self::spanning(corners, inherited, 1.0)
    }

    /// |aᵏ − Aᵏ| ≤ k max(|a|, |A|)ᵏ⁻¹ |a − A|, for k from 2. However the products are arranged,
    /// their roundings count k − 1 times.
    #[inline]
    pub(super) fn power(self, exponent: u64) -> Self {
        let [low, high] = if exponent % 2 == 1 {
            [self.low, self.high]
        } else {
            [self.min_modulus(), self.max_modulus()]
        };
        let slope = exponent as f64 * power(self.max_modulus() + self.error, exponent - 1);
        Self::new(
            power(low, exponent),
            power(high, exponent),
            slope * self.error,
            (exponent - 1) as f64,
        )
    }
}

/// For an exponent from 1.
#[inline]
fn power(base: f64, exponent: u64) -> f64 {
    if exponent <= MAX_MULTIPLIED_EXPONENT {
        (1..exponent).fold(base, |power, _| power * base)
    } else {
        libm::pow(base, exponent as f64)
    }
}
