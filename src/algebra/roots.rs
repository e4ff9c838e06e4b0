//! All the roots of a polynomial, by Aberth's iteration, in discs that are proved to hold them.
//!
//! Each guess z_k moves by P / (P′ − P Σ_{j≠k} 1/(z_k − z_j)), which is Newton's step for P over
//! the linear factors of the other guesses. The constants steer the iteration alone: the discs are
//! proved afterwards, from wherever it has got to.

use std::f64::consts::TAU;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::polynomial::{Coefficient, Polynomial};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real, precision};

/// The sweeps that are allowed at any precision. Simple roots converge cubically, and need few.
const BASE_SWEEPS: usize = 100;
/// Near a cluster convergence is linear, so one more sweep is allowed for this many bits.
const BITS_PER_SWEEP: usize = 8;
/// A guess has settled when its step leaves this share of its bits alone. The rest is left to
/// rounding, which would otherwise keep it moving.
const SETTLED_SHARE: f64 = 0.8;
/// Stands for log₂ 0 in the Newton polygon, whose heights are subtracted.
const NO_HEIGHT: f64 = -1e9;
/// The guesses start a little outside their circle, and turned by an angle that is no simple
/// fraction of a turn. Otherwise they could share a symmetry of P, which the iteration would keep.
const STARTING_STRETCH: f64 = 1.01;
const STARTING_ANGLE: f64 = 0.7;
/// Bounds the roundings in one complex product and sum. In Horner's rule the term of degree k
/// goes through k + 1 of them.
const ROUNDINGS_PER_STEP: f64 = 8.0;

/// The roots of a monic polynomial that does not vanish at the origin. An iteration that has not
/// converged gives wide discs, never wrong ones.
pub fn roots<C: Coefficient>(monic: &Polynomial<C>) -> Vec<Enclosure> {
    let coefficients: Vec<Enclosure> = monic.coefficients().iter().map(C::enclosure).collect();
    roots_of_enclosures(&coefficients)
}

fn roots_of_enclosures(coefficients: &[Enclosure]) -> Vec<Enclosure> {
    if let [constant, _] = coefficients {
        return vec![-constant.clone()];
    }

    let middles: Vec<Complex<Real>> = coefficients.iter().map(ComplexBall::middle).collect();
    let mut guesses = starting_points(&middles);
    for _ in 0..BASE_SWEEPS + precision() / BITS_PER_SWEEP {
        if !sweep(&middles, &mut guesses) {
            break;
        }
    }

    let centres: Vec<Enclosure> =
        guesses.iter().map(|z| Complex::new(z.re.clone().into(), z.im.clone().into())).collect();
    let mut radii = Vec::new();
    for (k, guess) in guesses.iter().enumerate() {
        let (value, _) = value_and_slope(&middles, guess);
        let error = error_of_value(coefficients, centres[k].max_modulus());
        radii.push(radius(&centres, k, value.re.magnitude() + value.im.magnitude() + error));
    }
    discs(&centres, &radii)
}

/// P and P′ at a point, by Horner's rule.
fn value_and_slope(
    coefficients: &[Complex<Real>],
    at: &Complex<Real>,
) -> (Complex<Real>, Complex<Real>) {
    let mut value = Complex::<Real>::zero();
    let mut slope = Complex::<Real>::zero();
    for coefficient in coefficients.iter().rev() {
        slope = slope * at + &value;
        value = value * at + coefficient;
    }
    (value, slope)
}

/// Moves each guess once, and says whether any has yet to settle.
fn sweep(coefficients: &[Complex<Real>], guesses: &mut [Complex<Real>]) -> bool {
    let mut is_moving = false;
    for k in 0..guesses.len() {
        let (value, slope) = value_and_slope(coefficients, &guesses[k]);
        let others = guesses.iter().enumerate().filter(|(j, _)| *j != k);
        let repulsion: Complex<Real> =
            Field::sum(others.map(|(_, other)| (&guesses[k] - other).inverse()));

        let step = &value / (slope - repulsion * &value);
        if step.re.is_finite() && step.im.is_finite() {
            let settled = guesses[k].log2_size() - SETTLED_SHARE * precision() as f64;
            is_moving |= step.log2_size() > settled;
            guesses[k] = &guesses[k] - step;
        }
    }
    is_moving
}

/// On the circles that the Newton polygon gives, so that roots of very different moduli are all
/// near. An edge of the upper hull of (k, log₂ |c_k|) has as many roots as it is long.
fn starting_points(coefficients: &[Complex<Real>]) -> Vec<Complex<Real>> {
    let heights: Vec<f64> = coefficients.iter().map(|c| c.log2_size().max(NO_HEIGHT)).collect();
    let mut points = Vec::new();
    while points.len() + 1 < heights.len() {
        let from = points.len();
        let slope = |to: &usize| (heights[*to] - heights[from]) / (to - from) as f64;
        let to = (from + 1..heights.len())
            .max_by(|a, b| slope(a).total_cmp(&slope(b)))
            .unwrap_or(from + 1);

        let radius = Real::from(Magnitude::from_log2(-slope(&to)) * STARTING_STRETCH);
        for k in from..to {
            let angle = TAU * k as f64 / (to - from) as f64 + STARTING_ANGLE + from as f64;
            let direction =
                Complex::new(Real::from(libm::cos(angle)), Real::from(libm::sin(angle)));
            points.push(direction.scale(radius.clone()));
        }
    }
    points
}

/// The error of Horner's rule on the middles of the coefficients, at a point of this modulus.
/// It is bounded apart from the value, since products of complex balls swell.
fn error_of_value(coefficients: &[Enclosure], modulus: Magnitude) -> Magnitude {
    let of_term = |(coefficient, power): (&Enclosure, i32)| {
        let roundings = ROUNDINGS_PER_STEP * f64::from(power + 1);
        let error = coefficient.error() + coefficient.max_modulus() * Ball::rounding() * roundings;
        error * modulus.power(power.into())
    };
    coefficients.iter().zip(0..).map(of_term).sum()
}

/// degree · |P(z_k)| / ∏|z_k − z_j|, from a bound on |P(z_k)|.
fn radius(centres: &[Enclosure], k: usize, value: Magnitude) -> Magnitude {
    let mut distances = Ball::one();
    for (j, other) in centres.iter().enumerate() {
        if j != k {
            distances = distances * (&centres[k] - other).modulus();
        }
    }
    value * centres.len() as f64 / distances.min_modulus()
}

/// The discs with these radii hold the roots, each connected set of them as many as it has discs
/// (Gershgorin's theorem for a companion matrix). So a disc that touches another is widened by the
/// diameters of all that do, to hold a root of its own.
fn discs(centres: &[Enclosure], radii: &[Magnitude]) -> Vec<Enclosure> {
    let touch = |k: usize, j: usize| {
        j != k && (&centres[k] - &centres[j]).min_modulus() <= radii[k] + radii[j]
    };
    let all = 0..centres.len();
    let clustered: Vec<bool> = all.clone().map(|k| all.clone().any(|j| touch(k, j))).collect();
    let cluster: Magnitude = all.filter(|&k| clustered[k]).map(|k| radii[k] * 2.0).sum();

    let mut discs = Vec::new();
    for (k, Complex { re, im }) in centres.iter().enumerate() {
        let radius = if clustered[k] { cluster } else { radii[k] };
        discs.push(Complex::new(re.clone().widened(radius), im.clone().widened(radius)));
    }
    discs
}
