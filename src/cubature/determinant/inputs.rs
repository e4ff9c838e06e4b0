//! The numbers that a determinant starts from, and the same numbers moved within their errors.

use num_complex::Complex;
use num_traits::Zero;

use crate::cubature::scalar::{Scalar, Tables};
use crate::fault::Fallible;
use crate::graph::{Expr, Point};
use crate::integrand::{Bundle, Statistic};
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude, Real, precision};
use crate::quadrature::Rule;

/// The inputs move by this many roundings, to outweigh those of the elimination itself.
const ROUNDINGS: f64 = 256.0;

/// The numbers that one bundle needs.
pub struct Inputs<T> {
    pub rule: Rule<T>,
    pub factor: Vec<Complex<T>>,
    /// For each statistic: its letters at each point, and its fixed letters.
    pub letters: Vec<(Vec<Letters<T>>, Letters<T>)>,
}

type Letters<T> = Vec<Complex<T>>;

impl<T: Scalar> Inputs<T> {
    pub fn new(bundle: &Bundle, tables: &mut Tables<T>) -> Fallible<Self> {
        let mut letters = Vec::new();
        for statistic in &bundle.statistics {
            let (moving, fixed) = match statistic {
                Statistic::Linear(body) => (std::slice::from_ref(body), &[][..]),
                Statistic::Series(_, alphabet) => (&alphabet.letters[..], &alphabet.fixed[..]),
            };
            let moving =
                moving.iter().map(|letter| tables.folded(letter)).collect::<Fallible<Vec<_>>>()?;
            let at = |point: usize| moving.iter().map(|table| table[point].clone()).collect();
            letters.push((
                (0..tables.rule.size()).map(at).collect(),
                fixed.iter().map(Expr::evaluate).collect(),
            ));
        }
        Ok(Inputs { rule: tables.rule.clone(), factor: tables.folded(&bundle.factor)?, letters })
    }
}

impl Inputs<Ball> {
    /// Plain floats, each moved by up to `amplitude` times its uncertainty.
    pub fn shaken(&self, amplitude: f64) -> Inputs<Real> {
        let random = std::cell::RefCell::new(fastrand::Rng::with_seed(precision() as u64));
        let real = |ball: &Ball| {
            let uncertainty =
                ball.radius * 0.125 + ball.middle.magnitude() * Ball::rounding() * ROUNDINGS;
            // The bias lets errors that the inputs share add up, as they would.
            let factor = amplitude * (1.6 * random.borrow_mut().f64() - 0.6);
            &ball.middle + Real::from(uncertainty) * Real::from(factor)
        };
        let complex = |value: &Enclosure| Complex::new(real(&value.re), real(&value.im));
        let list = |values: &Vec<Enclosure>| values.iter().map(complex).collect::<Vec<_>>();
        // The complement divides by the factor, so a zero is moved too.
        let least = self
            .factor
            .iter()
            .map(ComplexBall::max_modulus)
            .filter(|size| !size.is_zero())
            .fold(Magnitude::INFINITE, Magnitude::min);
        let off_zero = |value: &Enclosure| {
            if value.is_zero() {
                complex(&value.clone().widened(least * Ball::rounding()))
            } else {
                complex(value)
            }
        };
        let point = |point: &Point<Ball>| Point {
            x: real(&point.x),
            theta: Real::zero(),
            z: complex(&point.z),
        };
        let Rule { points, weights, on_circle, derivatives } = &self.rule;
        Inputs {
            rule: Rule {
                points: points.iter().map(point).collect(),
                weights: weights.iter().map(real).collect(),
                on_circle: *on_circle,
                derivatives: derivatives.as_ref().map(list),
            },
            factor: self.factor.iter().map(off_zero).collect(),
            letters: self
                .letters
                .iter()
                .map(|(moving, fixed)| (moving.iter().map(list).collect(), list(fixed)))
                .collect(),
        }
    }
}
