//! A plain double as a scalar, for long sums whose rounding is estimated by other means.

use dashu_ratio::RBig;
use num_traits::Zero;

use super::field::operators;
use super::{Field, RealField};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Double(pub f64);

impl Double {
    #[inline]
    fn plus(&self, other: &Self) -> Self {
        Double(self.0 + other.0)
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        Double(self.0 * other.0)
    }

    #[inline]
    fn over(&self, other: &Self) -> Self {
        Double(self.0 / other.0)
    }

    #[inline]
    fn negated(&self) -> Self {
        Double(-self.0)
    }
}

operators!(Double);

impl Zero for Double {
    fn zero() -> Self {
        Double(0.0)
    }

    fn is_zero(&self) -> bool {
        self.0 == 0.0
    }
}

impl Field for Double {
    fn integer(value: i64) -> Self {
        Double(value as f64)
    }

    fn log2_size(&self) -> f64 {
        libm::log2(self.0.abs())
    }
}

impl RealField for Double {
    fn rational(value: &RBig) -> Self {
        Double(value.to_f64().value())
    }
}
