//! Double-double arithmetic: about 32 digits from a pair of doubles.
//!
//! The sum and product are the accurate forms of Dekker's, within 8 · 2⁻¹⁰⁶. They live here because
//! the double-double crates lack either accurate division or the circular functions.

use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

/// 2²⁷ + 1, which splits a double into two halves whose products are exact (Veltkamp).
pub(super) const SPLITTER: f64 = 134_217_729.0;
/// The exponential halves its reduced argument this often, to under ln 2 / 64 = 0.011.
pub(super) const HALVINGS: i32 = 5;
/// The first power that its series leaves out: 0.011¹³/14! is under 2⁻¹⁰⁶.
pub(super) const EXPONENTIAL_TERMS: usize = 14;
/// The series of the sine stops below this power: (π/4)³⁰/31! is under 2⁻¹⁰⁶.
const SINE_TERMS: usize = 30;

/// The sum `high` + `low`, in which `low` is within the rounding of `high`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DoubleDouble {
    pub high: f64,
    pub low: f64,
}

pub(super) static INVERSE_FACTORIALS: LazyLock<[DoubleDouble; SINE_TERMS]> = LazyLock::new(|| {
    let mut factorial = DoubleDouble::ONE;
    std::array::from_fn(|k| {
        factorial = factorial * DoubleDouble::from(k.max(1) as f64);
        DoubleDouble::ONE / factorial
    })
});

impl DoubleDouble {
    pub const ONE: Self = DoubleDouble { high: 1.0, low: 0.0 };
    pub const PI: Self = DoubleDouble { high: std::f64::consts::PI, low: 1.2246467991473532e-16 };
    pub const LN_2: Self =
        DoubleDouble { high: std::f64::consts::LN_2, low: 2.3190468138462996e-17 };

    /// `a + b` with nothing lost.
    #[inline(always)]
    pub fn exact_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let b_part = high - a;
        DoubleDouble { high, low: (a - (high - b_part)) + (b - b_part) }
    }

    /// The same in fewer steps, where it is known which is the larger.
    #[inline(always)]
    fn ordered_sum(larger: f64, smaller: f64) -> Self {
        let high = larger + smaller;
        DoubleDouble { high, low: smaller - (high - larger) }
    }

    /// By splitting, since a fused multiply-add is a slow call where it is not compiled in.
    #[inline(always)]
    fn exact_product(a: f64, b: f64) -> Self {
        let split = |value: f64| {
            let spread = value * SPLITTER;
            let top = spread - (spread - value);
            (top, value - top)
        };
        let (a1, a2) = split(a);
        let (b1, b2) = split(b);
        let high = a * b;
        DoubleDouble { high, low: ((a1 * b1 - high) + a1 * b2 + a2 * b1) + a2 * b2 }
    }

    /// The same by a fused multiply-add, for code that is compiled for one. The bits are the same.
    #[inline(always)]
    fn fused_product(a: f64, b: f64) -> Self {
        let high = a * b;
        DoubleDouble { high, low: a.mul_add(b, -high) }
    }

    /// self + a · b in half the steps. Its error is a few roundings of the larger term, not of the sum.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self, is_fused: bool) -> Self {
        let product = match is_fused {
            true => Self::fused_product(a.high, b.high),
            false => Self::exact_product(a.high, b.high),
        };
        let highs = Self::exact_sum(self.high, product.high);
        let lows = self.low + (product.low + (a.high * b.low + a.low * b.high));
        Self::ordered_sum(highs.high, highs.low + lows)
    }

    /// Exact for a power of two.
    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        DoubleDouble { high: self.high * factor, low: self.low * factor }
    }

    /// One Newton step from the double's root.
    pub fn sqrt(self) -> Self {
        if self.high == 0.0 {
            return self;
        }
        let root = self.high.sqrt();
        Self::ordered_sum(root, (self - Self::exact_product(root, root)).high / (2.0 * root))
    }

    /// The exponential as a factor near 1 and a power of two.
    pub fn exp(self) -> (Self, i64) {
        let twos = (self.high / Self::LN_2.high).round();
        let small = (self - Self::LN_2 * Self::from(twos)).scaled(0.5f64.powi(HALVINGS));

        let series = INVERSE_FACTORIALS[1..EXPONENTIAL_TERMS].iter().rev();
        let mut less_one = series.fold(Self::default(), |sum, &term| (sum + term) * small);
        for _ in 0..HALVINGS {
            less_one = less_one * less_one + less_one.scaled(2.0);
        }
        (less_one + Self::ONE, twos as i64)
    }

    /// For an argument near 1: one Newton step from the double's logarithm.
    pub fn ln(self) -> Self {
        let guess = Self::from(libm::log(self.high));
        let (factor, twos) = (-guess).exp();
        guess + ((self * factor).scaled(libm::scalbn(1.0, twos as i32)) - Self::ONE)
    }

    /// Taylor's series of the sine, within an eighth of a turn from the nearest right angle.
    pub fn sin_cos(self) -> (Self, Self) {
        let quarter_turn = Self::PI.scaled(0.5);
        let quarters = (self.high / quarter_turn.high).round();
        let small = self - quarter_turn * Self::from(quarters);

        let square = small * small;
        let series = INVERSE_FACTORIALS.iter().skip(1).step_by(2).rev();
        let sine = small * series.fold(Self::default(), |sum, &term| term - sum * square);
        let cosine = (Self::ONE - sine * sine).sqrt();

        match (quarters as i64).rem_euclid(4) {
            0 => (sine, cosine),
            1 => (cosine, -sine),
            2 => (-sine, -cosine),
            _ => (-cosine, sine),
        }
    }

    /// The angle of the point (x, self): one Newton step from the double's.
    pub fn atan2(self, x: Self) -> Self {
        let guess = Self::from(libm::atan2(self.high, x.high));
        let (sine, cosine) = guess.sin_cos();
        guess + (self * cosine - x * sine) / (x * cosine + self * sine)
    }
}

impl From<f64> for DoubleDouble {
    #[inline(always)]
    fn from(high: f64) -> Self {
        DoubleDouble { high, low: 0.0 }
    }
}

impl Neg for DoubleDouble {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        DoubleDouble { high: -self.high, low: -self.low }
    }
}

impl Add for DoubleDouble {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let highs = Self::exact_sum(self.high, other.high);
        let lows = Self::exact_sum(self.low, other.low);
        let first = Self::ordered_sum(highs.high, highs.low + lows.high);
        Self::ordered_sum(first.high, first.low + lows.low)
    }
}

impl Sub for DoubleDouble {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for DoubleDouble {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let highs = Self::exact_product(self.high, other.high);
        Self::ordered_sum(highs.high, highs.low + (self.high * other.low + self.low * other.high))
    }
}

impl Div for DoubleDouble {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let first = self.high / other.high;
        let rest = self - other * Self::from(first);
        Self::ordered_sum(first, rest.high / other.high)
    }
}

impl Mul<&DoubleDouble> for DoubleDouble {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: &Self) -> Self {
        self * *other
    }
}

impl num_traits::One for DoubleDouble {
    fn one() -> Self {
        Self::ONE
    }
}
