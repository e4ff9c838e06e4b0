//! What generic code may ask of a scalar.

use std::ops::{Add, Div, Mul, Neg, Sub};

use dashu_base::{BitTest, EstimatedLog2, Gcd};
use dashu_int::UBig;
use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::{Num, One, Zero};

/// A complex number with exact rational parts.
pub type Gaussian = Complex<RBig>;

/// The arithmetic that every scalar has, exact or rounded.
pub trait Field:
    Clone
    + Send
    + Sync
    + Zero
    + One
    + Neg<Output = Self>
    + Sub<Output = Self>
    + Div<Output = Self>
    + for<'a> Add<&'a Self, Output = Self>
    + for<'a> Sub<&'a Self, Output = Self>
    + for<'a> Mul<&'a Self, Output = Self>
    + for<'a> Div<&'a Self, Output = Self>
{
    fn integer(value: i64) -> Self;

    /// Roughly log₂ of the modulus, to choose pivots; −∞ for zero.
    fn log2_size(&self) -> f64;

    fn conjugate(&self) -> Self {
        self.clone()
    }

    fn count(value: usize) -> Self {
        Self::integer(value as i64)
    }

    fn inverse(&self) -> Self {
        Self::one() / self
    }

    fn square(&self) -> Self {
        self.clone() * self
    }

    fn power(&self, exponent: i64) -> Self {
        let factors = exponent.unsigned_abs();
        if factors == 0 {
            return Self::one();
        }

        let mut result = self.clone();
        for bit in (0..factors.ilog2()).rev() {
            result = result.square();
            if factors >> bit & 1 == 1 {
                result = result * self;
            }
        }
        if exponent < 0 { result.inverse() } else { result }
    }

    fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().reduce(|sum, term| sum + term).unwrap_or_else(Self::zero)
    }

    fn product(factors: impl IntoIterator<Item = Self>) -> Self {
        factors.into_iter().reduce(|product, factor| product * factor).unwrap_or_else(Self::one)
    }
}

/// A field that can be the real part of a complex one.
pub trait RealField: Field + Num {
    fn rational(value: &RBig) -> Self;

    fn gaussian(value: &Gaussian) -> Complex<Self> {
        Complex::new(Self::rational(&value.re), Self::rational(&value.im))
    }
}

impl<T: RealField> Field for Complex<T> {
    fn integer(value: i64) -> Self {
        T::integer(value).into()
    }

    fn log2_size(&self) -> f64 {
        self.re.log2_size().max(self.im.log2_size())
    }

    fn conjugate(&self) -> Self {
        self.conj()
    }

    fn inverse(&self) -> Self {
        if self.im.is_zero() { self.re.inverse().into() } else { self.inv() }
    }
}

impl Field for RBig {
    fn integer(value: i64) -> Self {
        value.into()
    }

    fn log2_size(&self) -> f64 {
        if self.is_zero() { f64::NEG_INFINITY } else { self.log2_est().into() }
    }
}

impl RealField for RBig {
    fn rational(value: &RBig) -> Self {
        value.clone()
    }
}

/// The space that a fraction takes.
pub fn rational_bits(value: &RBig) -> usize {
    value.numerator().bit_len().max(value.denominator().bit_len())
}

/// Their least common multiple.
pub fn common_denominator<'a>(denominators: impl IntoIterator<Item = &'a UBig>) -> UBig {
    denominators.into_iter().fold(UBig::ONE, |common, next| next / (&common).gcd(next) * common)
}

/// Derives the operators, in every form that num-complex needs, from the methods `plus`, `times`,
/// `over` and `negated`.
macro_rules! operators {
    ($scalar:ty) => {
        $crate::number::field::operators!($scalar, Add, add, |a, b| a.plus(b));
        $crate::number::field::operators!($scalar, Sub, sub, |a, b| a.plus(&b.negated()));
        $crate::number::field::operators!($scalar, Mul, mul, |a, b| a.times(b));
        $crate::number::field::operators!($scalar, Div, div, |a, b| a.over(b));
        // Division in a field leaves nothing over.
        $crate::number::field::operators!($scalar, Rem, rem, |_a, _b| num_traits::Zero::zero());

        impl std::ops::Neg for $scalar {
            type Output = Self;
            #[inline]
            fn neg(self) -> Self {
                self.negated()
            }
        }

        impl num_traits::One for $scalar {
            #[inline]
            fn one() -> Self {
                $crate::number::Field::integer(1)
            }
        }

        impl num_traits::Num for $scalar {
            type FromStrRadixErr = dashu_base::ParseError;
            fn from_str_radix(text: &str, radix: u32) -> Result<Self, Self::FromStrRadixErr> {
                let value = dashu_ratio::RBig::from_str_radix(text, radix)?;
                Ok($crate::number::RealField::rational(&value))
            }
        }
    };
    ($scalar:ty, $operator:ident, $method:ident, |$a:ident, $b:ident| $body:expr) => {
        impl std::ops::$operator<&$scalar> for &$scalar {
            type Output = $scalar;
            #[inline]
            fn $method(self, other: &$scalar) -> $scalar {
                let $a = self;
                let $b = other;
                $body
            }
        }
        $crate::number::field::operators!(@owned $scalar, $operator, $method, $scalar, $scalar);
        $crate::number::field::operators!(@owned $scalar, $operator, $method, $scalar, &$scalar);
        $crate::number::field::operators!(@owned $scalar, $operator, $method, &$scalar, $scalar);
    };
    (@owned $scalar:ty, $operator:ident, $method:ident, $left:ty, $right:ty) => {
        impl std::ops::$operator<$right> for $left {
            type Output = $scalar;
            #[inline]
            fn $method(self, other: $right) -> $scalar {
                <&$scalar as std::ops::$operator<&$scalar>>::$method(&self, &other)
            }
        }
    };
}
pub(super) use operators;
