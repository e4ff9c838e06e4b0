//! Double-doubles in the processor's vectors.
//!
//! A product is exact by a fused multiply-add where there is one, and else by splitting. So the bits
//! are the same on every processor.

use std::ops::{Add, Div, Mul, Neg, Sub};

use fearless_simd::{Level, f64x8, prelude::*};

use super::DoubleDouble;
use super::double_double::{EXPONENTIAL_TERMS, HALVINGS, INVERSE_FACTORIALS, SPLITTER};

/// Adding this rounds a double below 2⁵¹ to a whole number, and leaves that in its last bits.
pub const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// An exponential beyond e to this power is infinite, and one below the reciprocal is as good as zero.
const MAX_EXPONENT: f64 = 700.0;

/// Whether code that is compiled for this level has a fused multiply-add.
#[inline(always)]
pub fn has_fused_product(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return level.as_avx2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return cfg!(target_arch = "aarch64") && !level.is_fallback();
}

/// As `fearless_simd::dispatch!`, for long code. SSE4.2 gains too little to be compiled apart from SSE2.
macro_rules! with_vectors {
    ($level:expr, $simd:ident => $work:expr) => {{
        let level: fearless_simd::Level = $level;
        #[cfg(target_arch = "x86_64")]
        let result = match (level.as_avx512(), level.as_avx2()) {
            (Some($simd), _) => $work,
            (_, Some($simd)) => $work,
            _ => {
                let $simd = fearless_simd::Level::baseline().as_sse2().expect("x86-64 has SSE2");
                $work
            }
        };
        #[cfg(not(target_arch = "x86_64"))]
        let result = fearless_simd::dispatch!(level, $simd => $work);
        result
    }};
}
pub(crate) use with_vectors;

/// Eight of [`DoubleDouble`], with the same operations and errors.
#[derive(Clone, Copy)]
pub struct DoubleDoubles<S: Simd> {
    pub high: f64x8<S>,
    pub low: f64x8<S>,
}

impl<S: Simd> DoubleDoubles<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: DoubleDouble) -> Self {
        DoubleDoubles { high: f64x8::splat(simd, value.high), low: f64x8::splat(simd, value.low) }
    }

    /// From the high parts and the low parts.
    #[inline(always)]
    pub fn load(simd: S, [high, low]: &[[f64; 8]; 2]) -> Self {
        DoubleDoubles {
            high: f64x8::load_array_ref(simd, high),
            low: f64x8::load_array_ref(simd, low),
        }
    }

    #[inline(always)]
    pub fn store(self, [high, low]: &mut [[f64; 8]; 2]) {
        self.high.store_array(high);
        self.low.store_array(low);
    }

    #[inline(always)]
    pub fn of_doubles(high: f64x8<S>) -> Self {
        DoubleDoubles { high, low: f64x8::splat(high.simd, 0.0) }
    }

    #[inline(always)]
    fn exact_sum(a: f64x8<S>, b: f64x8<S>) -> Self {
        let high = a + b;
        let b_part = high - a;
        DoubleDoubles { high, low: (a - (high - b_part)) + (b - b_part) }
    }

    #[inline(always)]
    fn ordered_sum(larger: f64x8<S>, smaller: f64x8<S>) -> Self {
        let high = larger + smaller;
        DoubleDoubles { high, low: smaller - (high - larger) }
    }

    #[inline(always)]
    pub fn exact_product(a: f64x8<S>, b: f64x8<S>) -> Self {
        let high = a * b;
        if has_fused_product(a.simd.level()) {
            return DoubleDoubles { high, low: a.mul_sub(b, high) };
        }
        let (a_spread, b_spread) = (a * SPLITTER, b * SPLITTER);
        let (a1, b1) = (a_spread - (a_spread - a), b_spread - (b_spread - b));
        let (a2, b2) = (a - a1, b - b1);
        DoubleDoubles { high, low: ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2 }
    }

    /// self + a · b in half the steps. Its error is a few roundings of the larger term, not of the sum.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        let product = Self::exact_product(a.high, b.high);
        let highs = Self::exact_sum(self.high, product.high);
        let lows = self.low + (product.low + (a.high * b.low + a.low * b.high));
        Self::ordered_sum(highs.high, highs.low + lows)
    }

    /// Exact for powers of two.
    #[inline(always)]
    pub fn scaled(self, factor: f64x8<S>) -> Self {
        DoubleDoubles { high: self.high * factor, low: self.low * factor }
    }

    /// `self` where `test` is positive, and else `other`.
    #[inline(always)]
    pub fn where_positive(self, test: f64x8<S>, other: Self) -> Self {
        let mask = test.simd_gt(0.0);
        DoubleDoubles {
            high: mask.select(self.high, other.high),
            low: mask.select(self.low, other.low),
        }
    }

    /// Of the positive part, by one of Newton's steps.
    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let root = self.high.sqrt();
        let rest = self - Self::exact_product(root, root);
        let zero = Self::splat(root.simd, DoubleDouble::default());
        Self::ordered_sum(root, rest.high / (root + root)).where_positive(self.high, zero)
    }

    /// As [`DoubleDouble::exp`], for a block of vectors side by side, which hides the latency.
    #[inline(always)]
    pub fn exponentials(values: &mut [Self]) {
        let coefficients = &INVERSE_FACTORIALS[1..EXPONENTIAL_TERMS];
        for values in values.chunks_mut(8) {
            let simd = values[0].high.simd;
            let splat = std::convert::identity(
                #[inline(always)]
                |value: f64| f64x8::splat(simd, value),
            );
            let mut smalls = [values[0]; 8];
            let mut twos = [splat(0.0); 8];
            for ((value, small), twos) in values.iter_mut().zip(&mut smalls).zip(&mut twos) {
                let floor = Self::of_doubles(splat(-MAX_EXPONENT));
                let argument = floor.where_positive(-value.high - MAX_EXPONENT, *value);
                let whole = (argument.high * std::f64::consts::LOG2_E + ROUNDER) - ROUNDER;
                let rest =
                    argument - Self::splat(simd, DoubleDouble::LN_2) * Self::of_doubles(whole);
                *small = rest.scaled(splat(0.5f64.powi(HALVINGS)));
                *twos =
                    argument.high.simd_gt(MAX_EXPONENT).select(splat(f64::INFINITY), two_to(whole));
                *value = Self::splat(simd, coefficients[coefficients.len() - 1]);
            }
            for coefficient in coefficients.iter().rev().skip(1) {
                for (sum, small) in values.iter_mut().zip(&smalls) {
                    *sum = Self::splat(simd, *coefficient).plus_product(*sum, *small);
                }
            }
            for (sum, small) in values.iter_mut().zip(&smalls) {
                *sum = *sum * *small;
            }
            for _ in 0..HALVINGS {
                for less_one in values.iter_mut() {
                    *less_one = less_one.scaled(splat(2.0)).plus_product(*less_one, *less_one);
                }
            }
            for (less_one, twos) in values.iter_mut().zip(&twos) {
                *less_one = (*less_one + Self::splat(simd, DoubleDouble::ONE)).scaled(*twos);
            }
        }
    }
}

/// For whole numbers within the exponents of doubles.
#[inline(always)]
pub fn two_to<S: Simd>(whole: f64x8<S>) -> f64x8<S> {
    let biased: fearless_simd::u64x8<S> =
        (whole + (ROUNDER + f64::from(f64::MAX_EXP - 1))).bitcast();
    (biased << (f64::MANTISSA_DIGITS - 1)).bitcast()
}

/// The floor of log₂ of numbers that are not negative. That of zero is −1023.
#[inline(always)]
pub fn binades<S: Simd>(values: f64x8<S>) -> f64x8<S> {
    let bits: fearless_simd::u64x8<S> = values.bitcast();
    let biased: f64x8<S> = ((bits >> (f64::MANTISSA_DIGITS - 1)) | ROUNDER.to_bits()).bitcast();
    biased - (ROUNDER + f64::from(f64::MAX_EXP - 1))
}

impl<S: Simd> Neg for DoubleDoubles<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        DoubleDoubles { high: -self.high, low: -self.low }
    }
}

impl<S: Simd> Add for DoubleDoubles<S> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let highs = Self::exact_sum(self.high, other.high);
        let lows = Self::exact_sum(self.low, other.low);
        let first = Self::ordered_sum(highs.high, highs.low + lows.high);
        Self::ordered_sum(first.high, first.low + lows.low)
    }
}

impl<S: Simd> Sub for DoubleDoubles<S> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<S: Simd> Mul for DoubleDoubles<S> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let highs = Self::exact_product(self.high, other.high);
        Self::ordered_sum(highs.high, highs.low + (self.high * other.low + self.low * other.high))
    }
}

impl<S: Simd> Div for DoubleDoubles<S> {
    type Output = Self;
    /// The high parts of the dividend and of the first product cancel exactly.
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let product = Self::exact_product(other.high, first);
        let rest = ((self.high - product.high) - product.low) + (self.low - other.low * first);
        Self::ordered_sum(first, rest / other.high)
    }
}
