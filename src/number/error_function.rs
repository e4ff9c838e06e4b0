//! The error function and its complement, of a complex ball.
//!
//! Each is taken at the middle of the ball, and the radius is carried by a bound on the slope.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E};

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real, precision, with_precision};

/// The remainder of the asymptotic series falls to e^(−|z|²/2), so it serves from |z|² = 2 ln 2
/// for each bit. This leaves a margin.
const SQUARE_PER_BIT: f64 = 1.5;
/// Products of complex balls swell by √2 at most, which costs the series (√2 − 1) log₂e bits for
/// each unit of |z|².
const SWELLING_BITS: f64 = 0.6;
/// A loss of so few bits is not worth leaving double-double arithmetic for.
const BEARABLE_BITS: f64 = 8.0;
/// Covers the roundings of a long series, whenever the precision is raised at all.
const GUARD_BITS: usize = 20;
/// Beyond 2 to this power, e^(−z²) is out of the range of numbers whatever the precision.
const MAX_LOG2_SQUARE: f64 = 64.0;

/// erf, or erfc = 1 − erf. The latter keeps its relative accuracy in the tail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ErrorFunction {
    Erf,
    Erfc,
}

impl ErrorFunction {
    pub fn enclose(self, z: &Enclosure) -> Enclosure {
        if !z.is_defined() {
            return if z.is_real() { Ball::UNDEFINED.into() } else { Enclosure::UNDEFINED };
        }
        let middle = Complex::new(Ball::from(z.re.middle.clone()), Ball::from(z.im.middle.clone()));
        let value = match (self, middle.re.is_negative()) {
            (_, false) => self.on_the_right(&middle),
            (Self::Erf, true) => -Self::Erf.on_the_right(&-middle),
            (Self::Erfc, true) => Enclosure::one() + Self::Erf.on_the_right(&-middle),
        };
        if z.error().is_zero() {
            return value;
        }

        // The slope has the modulus (2/√π) exp(y² − x²).
        let square = |modulus: Magnitude| Ball::from(Real::from(modulus)).square();
        let steepest =
            (square(z.im.max_modulus()) - square(z.re.min_modulus())).exp().max_modulus()
                * FRAC_2_SQRT_PI;
        if z.is_real() {
            value.widened((steepest * z.error()).min(Magnitude::from(2.0)))
        } else {
            value.widened_all_round(steepest * z.error())
        }
    }

    /// At an exact point whose real part is not negative.
    fn on_the_right(self, z: &Enclosure) -> Enclosure {
        let square = z.max_modulus() * z.max_modulus();
        if square.to_f64() > SQUARE_PER_BIT * (precision() + GUARD_BITS) as f64 {
            let extra_bits = square.log2().min(MAX_LOG2_SQUARE) as usize + GUARD_BITS;
            let tail = with_precision(precision() + extra_bits, || erfc_far_out(z));
            return if self == Self::Erfc { tail } else { Enclosure::one() - tail };
        }

        // The terms reach exp|z|², and add up to about exp(Re z²). One minus erf loses that again.
        let square = square.to_f64();
        let real_part = z.square().re.to_f64();
        let in_series =
            if z.is_real() { 0.0 } else { (square - real_part) * LOG2_E + square * SWELLING_BITS };
        let lost = in_series + if self == Self::Erfc { real_part.max(0.0) * LOG2_E } else { 0.0 };
        let extra_bits = if lost < BEARABLE_BITS { 0 } else { lost as usize + GUARD_BITS };
        with_precision(precision() + extra_bits, || match self {
            Self::Erf => erf_by_series(z),
            Self::Erfc => Enclosure::one() - erf_by_series(z),
        })
    }
}

/// erf z = (2/√π) e^(−z²) Σ 2ᵏ z^(2k+1) / (2k + 1)!!, whose terms have one sign for a real z.
fn erf_by_series(z: &Enclosure) -> Enclosure {
    let square = z.square();
    let doubled = square.scale(Ball::from(2.0));
    let mut sum = Enclosure::zero();
    let mut term = z.clone();
    for k in 1.. {
        // Once each term is at most half the one before, the rest is under twice the first.
        let is_halving = doubled.max_modulus().to_f64() * 2.0 <= (2 * k + 1) as f64;
        if is_halving && term.max_modulus() <= sum.max_modulus() * Ball::rounding() {
            break;
        }
        sum = sum + &term;
        term = (term * &doubled).unscale(Ball::integer(2 * k + 1));
    }

    let factor = Ball::from(2.0) / Ball::pi().sqrt();
    (sum.widened(term.max_modulus() * 2.0) * (-square).exponential()).scale(factor)
}

/// erfc z = e^(−z²)/(z√π) · ∫₀^∞ e^(−t) (1 + t/z²)^(−1/2) dt, with the root expanded in t.
///
/// On the path turned by π/4 towards z², both |1 + t/z²| and the rate of decay stay above 1/√2. So
/// the rest after k terms is under 2^(k+1) times the next, in the whole right half-plane.
fn erfc_far_out(z: &Enclosure) -> Enclosure {
    let square = z.square();
    let step = -square.scale(Ball::from(2.0)).inverse();
    let mut sum = Enclosure::zero();
    let mut term = Enclosure::one();
    let mut rest = Magnitude::INFINITE;
    for k in 1.. {
        let next = (&term * &step).scale(Ball::integer(2 * k - 1));
        let next_rest = next.max_modulus() * Magnitude::two_to(k + 1);
        if rest <= Ball::rounding() || next_rest >= rest {
            break;
        }
        sum = sum + term;
        term = next;
        rest = next_rest;
    }

    // On the imaginary axis every term is real, and yet the rest is not: Re erfc(iy) = 1.
    let sum = if z.is_real() { sum.widened(rest) } else { sum.widened_all_round(rest) };
    (sum * (-square).exponential() * z.inverse()).unscale(Ball::pi().sqrt())
}
