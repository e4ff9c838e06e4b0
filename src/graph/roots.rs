//! All the roots of a polynomial, by Aberth's iteration, in discs that are proved to hold them.

use num_complex::Complex;
use num_traits::One;

use super::{Expr, Polynomial};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real, precision};

fn value_and_slope<T: Field>(coefficients: &[T], at: &T) -> (T, T) {
    let step = |(value, slope): (T, T), coefficient: &T| {
        (value.clone() * at + coefficient, slope * at + value)
    };
    coefficients.iter().rev().fold((T::zero(), T::zero()), step)
}

/// The roots of a monic polynomial that does not vanish at the origin. An iteration that has not
/// converged gives wide discs, never wrong ones.
pub fn roots(monic: &Polynomial) -> Vec<Enclosure> {
    let coefficients: Vec<Enclosure> = monic.coefficients().iter().map(Expr::enclose).collect();
    if let [constant, _] = &coefficients[..] {
        return vec![-constant.clone()];
    }
    let middles: Vec<Complex<Real>> = coefficients.iter().map(ComplexBall::middle).collect();
    let mut guesses = starting_points(&middles);
    for _ in 0..100 + precision() / 8 {
        let mut moving = false;
        for k in 0..guesses.len() {
            let (value, slope) = value_and_slope(&middles, &guesses[k]);
            let others = guesses.iter().enumerate().filter(|(j, _)| *j != k);
            let repulsion: Complex<Real> =
                Field::sum(others.map(|(_, other)| (&guesses[k] - other).inverse()));
            let step = &value / (slope - repulsion * &value);
            if step.re.is_finite() && step.im.is_finite() {
                moving |= step.log2_size() > guesses[k].log2_size() - 0.8 * precision() as f64;
                guesses[k] = &guesses[k] - step;
            }
        }
        if !moving {
            break;
        }
    }
    enclose(&coefficients, &guesses)
}

/// On the circles that the Newton polygon gives, so that roots of very different sizes are all near.
fn starting_points(coefficients: &[Complex<Real>]) -> Vec<Complex<Real>> {
    let sizes: Vec<f64> = coefficients.iter().map(|c| c.log2_size().max(-1e9)).collect();
    let mut points = Vec::new();
    while points.len() + 1 < sizes.len() {
        let from = points.len();
        let slope = |to: &usize| (sizes[*to] - sizes[from]) / (to - from) as f64;
        let to = (from + 1..sizes.len())
            .max_by(|a, b| slope(a).total_cmp(&slope(b)))
            .unwrap_or(from + 1);
        let radius = Real::from(Magnitude::from_log2(-slope(&to)) * 1.01);
        points.extend((from..to).map(|k| {
            let angle = std::f64::consts::TAU * k as f64 / (to - from) as f64 + 0.7 + from as f64;
            Complex::new(Real::from(libm::cos(angle)), Real::from(libm::sin(angle)))
                .scale(radius.clone())
        }));
    }
    points
}

/// The discs of radius degree · |P(z_k)| / ∏|z_k − z_j| hold the roots, each connected set of
/// them as many as it has discs (Gershgorin's theorem for a companion matrix).
fn enclose(coefficients: &[Enclosure], guesses: &[Complex<Real>]) -> Vec<Enclosure> {
    let centres: Vec<Enclosure> =
        guesses.iter().map(|z| Complex::new(z.re.clone().into(), z.im.clone().into())).collect();
    let others = |k: usize| (0..centres.len()).filter(move |&j| j != k);
    let radius = |k: usize| {
        // Moduli are bounded apart from the values, since products of complex balls swell.
        let size = centres[k].max_modulus();
        let spread = |(c, power): (&Enclosure, i32)| {
            (c.error() + c.max_modulus() * Ball::rounding() * (8.0 * f64::from(power + 1)))
                * size.power(power.into())
        };
        let middles: Vec<_> = coefficients.iter().map(ComplexBall::middle).collect();
        let value = value_and_slope(&middles, &guesses[k]).0;
        let value = value.re.magnitude()
            + value.im.magnitude()
            + coefficients.iter().zip(0..).map(spread).sum();
        let gaps =
            others(k).fold(Ball::one(), |gaps, j| gaps * (&centres[k] - &centres[j]).modulus());
        value * centres.len() as f64 / gaps.min_modulus()
    };
    let radii: Vec<Magnitude> = (0..centres.len()).map(radius).collect();
    let touches = |k: usize| {
        others(k).any(|j| (&centres[k] - &centres[j]).min_modulus() <= radii[k] + radii[j])
    };
    let clustered: Vec<bool> = (0..centres.len()).map(touches).collect();
    let cluster: Magnitude =
        radii.iter().zip(&clustered).filter(|(_, is)| **is).map(|(radius, _)| *radius * 2.0).sum();
    let disc = |(k, centre): (usize, &Enclosure)| {
        let radius = if clustered[k] { cluster } else { radii[k] };
        Complex::new(centre.re.clone().widened(radius), centre.im.clone().widened(radius))
    };
    centres.iter().enumerate().map(disc).collect()
}
