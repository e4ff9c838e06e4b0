//! Floats of any precision with a wide exponent: double-double at the base precision, dashu above.

mod functions;

use std::cmp::Ordering;
use std::sync::Arc;

use dashu_base::{BitTest, Sign, UnsignedAbs};
use dashu_float::round::mode::HalfEven;
use dashu_float::{Context, FBig, FpResult, Repr};
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use num_traits::Zero;

use super::context::{BASE_PRECISION, precision};
use super::field::operators;
use super::magnitude::{BEYOND_DOUBLES, two_to};
use super::{DoubleDouble, Field, Magnitude, RealField};

/// Exponents stay below this, where a double still holds them exactly.
const MAX_EXPONENT: u64 = 1 << 52;
/// A short value between these is left as it is: both words of a product of two are normal doubles.
const MAX_MODERATE: f64 = 1e60;
const MIN_MODERATE: f64 = 1e-60;
/// An integer of this many bits fits a double-double exactly.
const SHORT_BITS: usize = 105;
/// The bits that are looked at in rounding to a double-double: more than it holds, within an `i128`.
const LEADING_BITS: usize = 120;
/// Long operations work this much above the precision, which leaves their rounding well within it.
const GUARD_BITS: usize = 10;
/// The top word may hold a single bit, so three words of 32 bits are the fewest that fill a double.
const LEADING_WORDS: usize = 3;

/// A float whose operations round to the precision of the thread.
///
/// Operations that have no finite result give a value that is not [`Real::is_finite`].
#[derive(Clone, Debug)]
pub struct Real(Representation);

/// Either form may be an operand at any precision. A long one is never zero or undefined.
#[derive(Clone, Debug)]
enum Representation {
    /// A value and a power of two, which stays put while the value is of moderate size.
    Short(DoubleDouble, i64),
    Long(Arc<Repr<2>>),
}

/// The result of one of dashu's operations.
type Long = FpResult<FBig<HalfEven, 2>>;

impl Real {
    pub const UNDEFINED: Self =
        Real(Representation::Short(DoubleDouble { high: f64::NAN, low: 0.0 }, 0));

    /// value · 2^exponent.
    #[inline]
    pub fn short(value: DoubleDouble, exponent: i64) -> Self {
        let modulus = value.high.abs();
        if modulus < MAX_MODERATE
            && modulus > MIN_MODERATE
            && exponent.unsigned_abs() < MAX_EXPONENT
        {
            Real(Representation::Short(value, exponent))
        } else {
            Self::rescaled(value, exponent)
        }
    }

    fn rescaled(value: DoubleDouble, exponent: i64) -> Self {
        if value.high == 0.0 {
            return Self::zero();
        } else if !value.high.is_finite() || exponent.unsigned_abs() >= MAX_EXPONENT {
            return Self::UNDEFINED;
        }
        let (high, shift) = libm::frexp(value.high);
        Real(Representation::Short(
            DoubleDouble { high, low: libm::scalbn(value.low, -shift) },
            exponent + i64::from(shift),
        ))
    }

    /// mantissa · 2^exponent, with no rounding.
    pub fn from_parts(mantissa: IBig, exponent: i64) -> Self {
        if mantissa.bit_len() <= SHORT_BITS || mantissa.is_zero() {
            Self::leading(&mantissa, exponent)
        } else if exponent.unsigned_abs() >= MAX_EXPONENT {
            Self::UNDEFINED
        } else {
            Real(Representation::Long(Arc::new(Repr::new(mantissa, exponent as isize))))
        }
    }

    /// The leading bits, rounded to a double-double.
    fn leading(mantissa: &IBig, exponent: i64) -> Self {
        let dropped = mantissa.bit_len().saturating_sub(LEADING_BITS);
        let top = i128::try_from(mantissa >> dropped).expect("the leading bits fit");
        let high = top as f64;
        Self::short(
            DoubleDouble { high, low: (top - high as i128) as f64 },
            exponent + dropped as i64,
        )
    }

    /// The mantissa and exponent of a finite value.
    pub fn to_parts(&self) -> (IBig, i64) {
        let whole = |value: f64| {
            let (fraction, exponent) = libm::frexp(value);
            (IBig::from((fraction * two_to(53)) as i64), i64::from(exponent) - 53)
        };
        match &self.0 {
            Representation::Long(long) => (long.significand().clone(), long.exponent() as i64),
            Representation::Short(value, exponent) => {
                let (high, top) = whole(value.high);
                if value.low == 0.0 {
                    return (high, top + exponent);
                }
                let (low, bottom) = whole(value.low);
                ((high << (top - bottom) as usize) + low, bottom + exponent)
            }
        }
    }

    fn to_long(&self) -> Arc<Repr<2>> {
        match &self.0 {
            Representation::Long(long) => long.clone(),
            Representation::Short(..) => {
                let (mantissa, exponent) = self.to_parts();
                Arc::new(Repr::new(mantissa, exponent as isize))
            }
        }
    }

    /// One of dashu's operations, at the present precision.
    fn long<const N: usize>(
        operands: [&Real; N],
        operation: impl FnOnce(Context<HalfEven>, [Arc<Repr<2>>; N]) -> Long,
    ) -> Self {
        if !operands.iter().all(|operand| operand.is_finite()) {
            return Self::UNDEFINED;
        }
        let Ok(result) =
            operation(Context::new(precision() + GUARD_BITS), operands.map(Real::to_long))
        else {
            return Self::UNDEFINED;
        };

        let result = result.value().into_repr();
        if !result.is_finite() || result.exponent().unsigned_abs() as u64 >= MAX_EXPONENT {
            Self::UNDEFINED
        } else if result.significand().is_zero() {
            Self::zero()
        } else if precision() == BASE_PRECISION {
            Self::leading(result.significand(), result.exponent() as i64)
        } else {
            Real(Representation::Long(Arc::new(result)))
        }
    }

    /// The short form, when the precision allows arithmetic on it.
    #[inline]
    fn quick(&self) -> Option<(DoubleDouble, i64)> {
        match self.0 {
            Representation::Short(value, exponent) if precision() == BASE_PRECISION => {
                Some((value, exponent))
            }
            _ => None,
        }
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        match (self.quick(), other.quick()) {
            (Some((a, i)), Some((b, j))) if i == j => Self::short(a + b, i),
            _ => self.plus_unaligned(other),
        }
    }

    fn plus_unaligned(&self, other: &Self) -> Self {
        match (self.quick(), other.quick()) {
            _ if self.is_zero() => other.clone(),
            _ if other.is_zero() => self.clone(),
            (Some((a, i)), Some((b, j))) if i > j => Self::short(a + b.scaled(two_to(j - i)), i),
            (Some((a, i)), Some((b, j))) => Self::short(a.scaled(two_to(i - j)) + b, j),
            _ => Self::long([self, other], |context, [a, b]| context.add(&a, &b)),
        }
    }

    #[inline]
    fn times(&self, other: &Self) -> Self {
        match (self.quick(), other.quick()) {
            (Some((a, i)), Some((b, j))) => Self::short(a * b, i + j),
            _ => self.times_long(other),
        }
    }

    /// The long cases stand apart, so that only the short ones are copied into every caller.
    #[inline(never)]
    fn times_long(&self, other: &Self) -> Self {
        if self.is_zero() && other.is_finite() || other.is_zero() && self.is_finite() {
            return Self::zero();
        }
        Self::long([self, other], |context, [a, b]| context.mul(&a, &b))
    }

    fn over(&self, other: &Self) -> Self {
        match (self.quick(), other.quick()) {
            (Some((a, i)), Some((b, j))) => Self::short(a / b, i - j),
            _ => Self::long([self, other], |context, [a, b]| context.div(&a, &b)),
        }
    }

    #[inline]
    fn negated(&self) -> Self {
        match &self.0 {
            Representation::Short(value, exponent) => {
                Real(Representation::Short(-*value, *exponent))
            }
            Representation::Long(long) => Self::negated_long(long),
        }
    }

    #[inline(never)]
    fn negated_long(long: &Repr<2>) -> Self {
        Real(Representation::Long(Arc::new(-long.clone())))
    }

    /// `self` · 2^exponent.
    pub fn shifted(&self, exponent: i64) -> Self {
        match &self.0 {
            Representation::Short(value, own) => Self::short(*value, own + exponent),
            Representation::Long(long) => {
                Self::from_parts(long.significand().clone(), long.exponent() as i64 + exponent)
            }
        }
    }

    pub fn is_finite(&self) -> bool {
        !matches!(self.0, Representation::Short(value, _) if !value.high.is_finite())
    }

    pub fn is_negative(&self) -> bool {
        match &self.0 {
            Representation::Short(value, _) => value.high < 0.0,
            Representation::Long(long) => long.sign() == Sign::Negative,
        }
    }

    pub fn abs(&self) -> Self {
        if self.is_negative() { self.negated() } else { self.clone() }
    }

    #[inline]
    pub fn magnitude(&self) -> Magnitude {
        match &self.0 {
            Representation::Short(value, exponent) => Magnitude::new(value.high, *exponent),
            Representation::Long(long) => Self::magnitude_of_long(long),
        }
    }

    #[inline(never)]
    fn magnitude_of_long(long: &Repr<2>) -> Magnitude {
        let (_, words) = long.significand().as_sign_words();
        let dropped = words.len().saturating_sub(LEADING_WORDS);
        let bits = i64::from(dashu_int::Word::BITS);
        let top =
            words[dropped..].iter().rev().fold(0.0, |top, &word| top * two_to(bits) + word as f64);
        Magnitude::new(top, long.exponent() as i64 + bits * dropped as i64)
    }

    /// Zero or infinite beyond the range of doubles.
    pub fn to_double(&self) -> DoubleDouble {
        match &self.0 {
            Representation::Short(value, exponent) => {
                let shift = (*exponent).clamp(-BEYOND_DOUBLES, BEYOND_DOUBLES) as i32;
                DoubleDouble {
                    high: libm::scalbn(value.high, shift),
                    low: libm::scalbn(value.low, shift),
                }
            }
            Representation::Long(long) => {
                Self::leading(long.significand(), long.exponent() as i64).to_double()
            }
        }
    }

    /// `self` / 2^exponent, for a result that is not large. One far below 1 may become zero.
    #[inline]
    pub fn in_units_of(&self, exponent: i64) -> DoubleDouble {
        match &self.0 {
            Representation::Short(value, _) if value.high == 0.0 => *value,
            Representation::Short(value, own) => value.scaled(two_to(own - exponent)),
            Representation::Long(_) => self.shifted(-exponent).to_double(),
        }
    }

    pub fn to_f64(&self) -> f64 {
        self.to_double().high
    }

    pub fn floor(&self) -> IBig {
        let (mantissa, exponent) = self.to_parts();
        if exponent >= 0 {
            mantissa << exponent as usize
        } else {
            mantissa >> exponent.unsigned_abs() as usize
        }
    }

    pub fn round(&self) -> IBig {
        (self.shifted(1).floor() + IBig::ONE) >> 1
    }

    pub fn to_rational(&self) -> RBig {
        let (mantissa, exponent) = self.to_parts();
        let scale = RBig::from(UBig::ONE << exponent.unsigned_abs() as usize);
        if exponent >= 0 { RBig::from(mantissa) * scale } else { RBig::from(mantissa) / scale }
    }
}

operators!(Real);

impl From<f64> for Real {
    fn from(value: f64) -> Self {
        Self::short(value.into(), 0)
    }
}

impl From<Magnitude> for Real {
    fn from(value: Magnitude) -> Self {
        let (mantissa, exponent) = value.parts();
        Self::short(mantissa.into(), exponent)
    }
}

impl Zero for Real {
    #[inline]
    fn zero() -> Self {
        Real(Representation::Short(DoubleDouble::default(), 0))
    }

    #[inline]
    fn is_zero(&self) -> bool {
        matches!(self.0, Representation::Short(value, _) if value.high == 0.0)
    }
}

impl PartialEq for Real {
    fn eq(&self, other: &Self) -> bool {
        (self - other).is_zero()
    }
}

impl PartialOrd for Real {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        let gap = self - other;
        if !gap.is_finite() {
            None
        } else if gap.is_zero() {
            Some(Ordering::Equal)
        } else if gap.is_negative() {
            Some(Ordering::Less)
        } else {
            Some(Ordering::Greater)
        }
    }
}

impl Field for Real {
    #[inline]
    fn integer(value: i64) -> Self {
        let high = value as f64;
        Self::short(DoubleDouble { high, low: (i128::from(value) - high as i128) as f64 }, 0)
    }

    fn log2_size(&self) -> f64 {
        self.magnitude().log2()
    }
}

impl RealField for Real {
    fn rational(value: &RBig) -> Self {
        let numerator = Self::from_parts(value.numerator().clone(), 0);
        if value.denominator().is_one() && value.numerator().unsigned_abs().bit_len() <= precision()
        {
            return numerator;
        }
        numerator / Self::from_parts(value.denominator().clone().into(), 0)
    }
}
