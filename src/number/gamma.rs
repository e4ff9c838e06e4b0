//! The gamma function of a real ball.
//!
//! It is the series of the incomplete gamma function, cut far out. Small arguments go through
//! Γ(s) Γ(1 − s) = π / sin πs.

use num_traits::{One, Zero};

use super::{Ball, Field, Magnitude, Real, precision, with_precision};

/// The series below takes about √argument terms.
pub const MAX_GAMMA_ARGUMENT: f64 = 1e10;
/// Below this many halves, a multiple of ½ is reached by Γ(s + 1) = s Γ(s), at one product a step.
const MAX_HALVES: f64 = 4000.0;
/// Smaller arguments are reflected, which keeps the series away from the pole at zero.
const MIN_FOR_SERIES: f64 = 0.25;
/// The factor c^s e^−c loses log₂(s log s) bits: 13 at this argument, and 38 at the largest.
const LARGE_ARGUMENT: f64 = 1e3;
const BITS_FOR_LARGE_ARGUMENT: usize = 64;
/// ln 2, rounded up.
const NATS_PER_BIT: f64 = 0.7;
/// Margins for the rough choice of the cut. They cost a few terms, and the error bound is
/// independent of them.
const GUARD_BITS: usize = 20;
const CUT_MARGIN: f64 = 20.0;

pub fn gamma(argument: &Ball) -> Ball {
    let rough = argument.to_f64();
    if !argument.is_finite() || rough.abs() > MAX_GAMMA_ARGUMENT {
        return Ball::UNDEFINED;
    }

    let halves = (2.0 * rough).round();
    if (1.0..MAX_HALVES).contains(&halves)
        && argument.radius.is_zero()
        && argument.middle == Real::from(halves / 2.0)
    {
        of_halves(halves as i64)
    } else if rough < MIN_FOR_SERIES {
        let (sine, _) = (Ball::pi() * argument).sin_cos();
        Ball::pi() / (sine * gamma(&(Ball::one() - argument)))
    } else if rough > LARGE_ARGUMENT {
        with_precision(precision() + BITS_FOR_LARGE_ARGUMENT, || by_series(argument))
    } else {
        by_series(argument)
    }
}

/// Γ(halves/2), from Γ(½) = √π or Γ(1) = 1.
fn of_halves(halves: i64) -> Ball {
    let start = if halves % 2 == 1 { Ball::pi().sqrt() } else { Ball::one() };
    start * Ball::product((1..halves - 1).rev().step_by(2).map(|k| Ball::from(k as f64 / 2.0)))
}

/// Γ(s) = c^s e^−c Σ c^k / (s (s+1) … (s+k)) + ∫_c^∞ t^(s−1) e^−t dt, with the cut c so far out
/// that the integral is below rounding.
fn by_series(s: &Ball) -> Ball {
    let rough = s.to_f64();
    let nats = NATS_PER_BIT * (precision() + GUARD_BITS) as f64;
    let cut = (rough + nats + (2.0 * rough * nats).sqrt() + CUT_MARGIN).ceil();
    let c = Ball::from(cut);

    let mut sum = Ball::zero();
    let mut term = s.inverse();
    let mut divisor = s.clone();
    let mut ratio = f64::INFINITY;
    while ratio >= 1.0 || term.middle.magnitude() > sum.middle.magnitude() * Ball::rounding() {
        sum = sum + &term;
        divisor = divisor + Ball::one();
        term = term * &c / &divisor;
        ratio = cut / (divisor.to_f64() - 0.5);
    }

    // Both are in units of c^s e^−c.
    let geometric_tail = term.max_modulus() * (1.0 / (1.0 - ratio));
    let integral = Magnitude::from(1.0 / (cut - rough - 1.0));
    sum.widened(geometric_tail + integral) * (c.ln() * s - c).exp()
}
