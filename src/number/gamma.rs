//! The gamma function of a real ball.

use num_traits::{One, Zero};

use super::{Ball, Field, Magnitude, Real, precision, with_precision};

/// The series below takes about √argument terms.
const MAX_ARGUMENT: f64 = 1e10;

pub fn gamma(argument: &Ball) -> Ball {
    let rough = argument.to_f64();
    if !argument.is_finite() || rough.abs() > MAX_ARGUMENT {
        return Ball::UNDEFINED;
    }
    let halves = (2.0 * rough).round();
    if (1.0..4000.0).contains(&halves)
        && argument.radius.is_zero()
        && argument.middle == Real::from(halves / 2.0)
    {
        let halves = halves as i64;
        let start = if halves % 2 == 1 { Ball::pi().sqrt() } else { Ball::one() };
        return start
            * Ball::product((1..halves - 1).rev().step_by(2).map(|k| Ball::from(k as f64 / 2.0)));
    }
    if rough < 0.25 {
        let (sine, _) = (Ball::pi() * argument).sin_cos();
        return Ball::pi() / (sine * gamma(&(Ball::one() - argument)));
    }
    if rough > 1e3 {
        with_precision(precision() + 64, || by_series(argument))
    } else {
        by_series(argument)
    }
}

/// Γ(s) = c^s e^−c Σ c^k / (s (s+1) … (s+k)) + ∫_c^∞ t^(s−1) e^−t dt, with the cut c so far out
/// that the integral is below rounding.
fn by_series(s: &Ball) -> Ball {
    let (rough, nats) = (s.to_f64(), 0.7 * (precision() + 20) as f64);
    let cut = (rough + nats + (2.0 * rough * nats).sqrt() + 20.0).ceil();
    let c = Ball::from(cut);
    let (mut sum, mut term, mut divisor) = (Ball::zero(), s.inverse(), s.clone());
    let mut ratio = f64::INFINITY;
    while ratio >= 1.0 || term.middle.magnitude() > sum.middle.magnitude() * Ball::rounding() {
        sum = sum + &term;
        divisor = divisor + Ball::one();
        term = term * &c / &divisor;
        ratio = cut / (divisor.to_f64() - 0.5);
    }
    let geometric_tail = term.max_modulus() * (1.0 / (1.0 - ratio));
    let integral = Magnitude::from(1.0 / (cut - rough - 1.0));
    sum.widened(geometric_tail + integral) * (c.ln() * s - c).exp()
}
