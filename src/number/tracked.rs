//! A double with a running bound on its error.

use dashu_ratio::RBig;
use num_traits::Zero;

use super::field::operators;
use super::{Ball, DoubleDouble, Field, RealField};

/// The relative error of one operation on doubles.
pub const UNIT_ROUNDOFF: f64 = f64::EPSILON / 2.0;

/// More than an underflow can lose, and large enough to keep errors out of the slow subnormals.
const UNDERFLOW: f64 = 1e-290;
/// More than the relative error of rounding a longer number to a double-double, 2⁻¹⁰⁶.
const DOUBLE_DOUBLE_ROUNDING: f64 = 1e-31;

/// The true value is within `error` of `value`, apart from the rounding of `error` itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tracked {
    pub value: f64,
    pub error: f64,
}

impl Tracked {
    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let value = self.value + other.value;
        Tracked { value, error: self.error + other.error + UNIT_ROUNDOFF * value.abs() }
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        let value = self.value * other.value;
        let inherited =
            self.value.abs() * other.error + (other.value.abs() + other.error) * self.error;
        Tracked { value, error: inherited + (UNIT_ROUNDOFF * value.abs() + UNDERFLOW) }
    }

    fn over(&self, other: &Self) -> Self {
        let value = self.value / other.value;
        let inherited =
            (self.error + value.abs() * other.error) / (other.value.abs() - other.error).max(0.0);
        Tracked { value, error: inherited + (UNIT_ROUNDOFF * value.abs() + UNDERFLOW) }
    }

    #[inline]
    fn negated(&self) -> Self {
        Tracked { value: -self.value, error: self.error }
    }
}

operators!(Tracked);

impl Tracked {
    /// Of a number that is not negative.
    pub fn sqrt(&self) -> Self {
        let value = self.value.max(0.0).sqrt();
        Tracked {
            value,
            error: (self.error / value).min(self.error.sqrt()) + UNIT_ROUNDOFF * value,
        }
    }

    /// The double-double of a ball, and the high part of that with the error of the whole.
    #[inline]
    pub fn of_double_double(ball: &Ball) -> (DoubleDouble, Self) {
        let double = ball.middle.to_double();
        let floor = if ball.is_zero() { 0.0 } else { UNDERFLOW };
        let unseen = double.high.abs() * DOUBLE_DOUBLE_ROUNDING + floor;
        (double, Tracked { value: double.high, error: ball.radius.to_f64() + unseen })
    }
}

impl From<&Ball> for Tracked {
    fn from(ball: &Ball) -> Self {
        let (double, Tracked { value, error }) = Self::of_double_double(ball);
        Tracked { value, error: double.low.abs() + error }
    }
}

impl Zero for Tracked {
    #[inline]
    fn zero() -> Self {
        Tracked { value: 0.0, error: 0.0 }
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.value == 0.0 && self.error == 0.0
    }
}

impl Field for Tracked {
    #[inline]
    fn integer(value: i64) -> Self {
        Tracked { value: value as f64, error: (value - value as f64 as i64).abs() as f64 }
    }

    fn log2_size(&self) -> f64 {
        libm::log2(self.value.abs())
    }
}

impl RealField for Tracked {
    fn rational(value: &RBig) -> Self {
        Tracked::from(&Ball::rational(value))
    }
}
