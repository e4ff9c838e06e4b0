//! Decimal digits, and the choice of those that are right.

use std::f64::consts::LOG10_2;
use std::fmt;

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::IBig;
use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::Zero;

use super::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real, UNIT_ROUNDOFF, with_precision};

/// The digits that tell any two doubles apart; text shows one fewer.
const DOUBLE_DIGITS: usize = 17;
/// Beyond this place, the power of ten is too long to be worth writing out for a comparison.
const MAX_EXACT_PLACE: i64 = 20_000;
/// A value whose first digit is at a lower place is written with an exponent.
const MIN_PLAIN_PLACE: i64 = -5;
/// A decimal this close to an error is rounded up all the same, to cover the comparison's rounding.
const ROUND_UP: f64 = 1.0 + 1e-9;
/// Covers the roundings of a power of ten, whatever its exponent.
const GUARD_BITS: usize = 100;

/// digits · 10^place.
#[derive(Clone, Debug, PartialEq)]
pub struct Decimal {
    digits: IBig,
    place: i64,
}

impl Decimal {
    const ZERO: Self = Decimal { digits: IBig::ZERO, place: 0 };

    fn at_place(value: &Real, place: i64) -> Self {
        Decimal { digits: (value * Real::integer(10).power(-place)).round(), place }
    }

    /// The place of the first digit of a value other than zero.
    fn leading_place(value: &Real) -> i64 {
        let guess = (value.log2_size() * LOG10_2).round() as i64;
        guess - i64::from(value.abs() < Real::integer(10).power(guess))
    }

    /// Rounded to `digits` significant digits, or to those of a double.
    pub fn significant(value: &Real, digits: Option<usize>) -> Self {
        if value.is_zero() {
            return Self::ZERO;
        }
        let digits = digits.unwrap_or(DOUBLE_DIGITS);
        with_precision(working_bits(digits), || {
            Self::at_place(value, Self::leading_place(value) + 1 - digits as i64)
        })
    }

    /// Rounded up to two digits.
    pub fn above(error: Magnitude) -> Self {
        let mut decimal = Self::significant(&Real::from(error), Some(2));
        if !error.is_zero() && decimal.to_ball().middle.magnitude() < error * ROUND_UP {
            decimal.digits += IBig::ONE;
        }
        decimal
    }

    pub fn is_zero(&self) -> bool {
        self.digits.is_zero()
    }

    pub fn is_exactly(&self, value: &RBig) -> bool {
        self.place.abs() < MAX_EXACT_PLACE
            && RBig::from(self.digits.clone()) * RBig::from(10).power(self.place) == *value
    }

    fn to_ball(&self) -> Ball {
        Ball::from(Real::from_parts(self.digits.clone(), 0)) * Ball::integer(10).power(self.place)
    }
}

impl fmt::Display for Decimal {
    /// Zeros are never written in places that were rounded away.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_zero() {
            return formatter.write_str("0");
        }
        let sign = if self.digits.sign() == Sign::Negative { "-" } else { "" };
        let all = (&self.digits).unsigned_abs().to_string();
        let leading = self.place + all.len() as i64 - 1;

        let is_plain = leading >= MIN_PLAIN_PLACE && (leading < 0 || self.place <= 0);
        let (whole, fraction) = if !is_plain {
            (&all[..1], all[1..].to_owned())
        } else if leading < 0 {
            ("0", "0".repeat((-leading - 1) as usize) + &all)
        } else {
            let (whole, fraction) = all.split_at(leading as usize + 1);
            (whole, fraction.to_owned())
        };

        let fraction = fraction.trim_end_matches('0');
        let point = if fraction.is_empty() { "" } else { "." };
        let exponent = if is_plain { String::new() } else { format!("e{leading:+}") };
        write!(formatter, "{sign}{whole}{point}{fraction}{exponent}")
    }
}

/// A digit takes under 10/3 bits. The base precision serves for those of a double.
fn working_bits(digits: usize) -> usize {
    if digits <= DOUBLE_DIGITS { 0 } else { digits * 10 / 3 + GUARD_BITS }
}

/// A finite enclosure in decimal.
#[derive(Clone, Debug)]
pub struct Shown {
    /// The best estimate, to all the digits of its precision.
    pub full: Complex<Decimal>,
    /// Only the digits that are right, to one unit of the last.
    pub right: Complex<Decimal>,
    /// Both the truth and `right` are within this of `full`.
    pub error: Magnitude,
    /// The truth is within this of `right`.
    pub error_of_right: Magnitude,
    /// Whether the error leaves at least the first digit standing.
    pub has_certain_digit: bool,
}

impl Shown {
    /// At most `digits` significant digits, or those of a double.
    pub fn new(value: &Enclosure, digits: Option<usize>) -> Self {
        let most_shown = digits.unwrap_or(DOUBLE_DIGITS - 1);
        let full = |part: &Ball| {
            if part.may_be_zero() {
                Decimal::ZERO
            } else {
                Decimal::significant(&part.middle, digits)
            }
        };
        let full = Complex::new(full(&value.re), full(&value.im));

        with_precision(working_bits(most_shown + 1), || {
            let (right, has_certain_digit) = if value.may_be_zero() {
                (full.clone(), false)
            } else {
                right_digits(value, most_shown)
            };

            let enclose =
                |parts: &Complex<Decimal>| Complex::new(parts.re.to_ball(), parts.im.to_ball());
            let as_double =
                value.max_modulus() * if digits.is_none() { UNIT_ROUNDOFF } else { 0.0 };
            let error = ((enclose(&full) - value).max_modulus() + as_double)
                .max((enclose(&full) - enclose(&right)).max_modulus());
            let error_of_right = error.max((enclose(&right) - value).max_modulus());
            Shown { full, right, error, error_of_right, has_certain_digit }
        })
    }
}

/// A value other than zero, rounded at the last place that both its error and `most_shown` allow;
/// and whether its first digit stands.
fn right_digits(value: &Enclosure, most_shown: usize) -> (Complex<Decimal>, bool) {
    let larger =
        if value.re.min_modulus() < value.im.min_modulus() { &value.im } else { &value.re };
    let leading = Decimal::leading_place(&larger.middle);
    let by_digits = leading + 1 - most_shown as i64;
    let by_error = ((value.error().log2() + 1.0) * LOG10_2).ceil() as i64;

    let round = |part: &Ball| Decimal::at_place(&part.middle, by_digits.max(by_error));
    let right = Complex::new(round(&value.re), round(&value.im));

    // Just below a power of ten, as 0.99 ± 0.1 is, the digit is that power's.
    let has_certain_digit = by_error <= leading
        || value.error() * 2.0 <= value.min_modulus()
            && !(right.re.is_zero() && right.im.is_zero());
    (right, has_certain_digit)
}

impl fmt::Display for Shown {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Complex { re, im } = &self.right;
        match im.to_string().strip_prefix('-') {
            _ if im.is_zero() => write!(formatter, "{re}"),
            _ if re.is_zero() => write!(formatter, "{im}i"),
            Some(unsigned) => write!(formatter, "{re} - {unsigned}i"),
            None => write!(formatter, "{re} + {im}i"),
        }
    }
}
