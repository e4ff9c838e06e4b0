//! The numbers that a determinant starts from, and the same numbers moved within their errors.

use fastrand::Rng;
use num_complex::Complex;
use num_traits::Zero;

use crate::cubature::scalar::{Scalar, Tables};
use crate::fault::Fallible;
use crate::graph::{Expr, Point};
use crate::integrand::{Bundle, Statistic};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real, precision};
use crate::quadrature::{Repulsion, Rule};

/// The inputs move by this many roundings, to outweigh those of the elimination itself.
const ROUNDINGS: f64 = 256.0;
/// They also move by this share of their radius. A radius is a worst case, and the change that it
/// causes is multiplied by a factor of safety later.
const RADIUS_SHARE: f64 = 0.125;
/// A move is uniform from −0.6 to 1 times the uncertainty. The bias lets errors that the inputs
/// share add up, as they would.
const LEAST_MOVE: f64 = -0.6;
const MOVE_RANGE: f64 = 1.6;

/// The numbers that one bundle needs.
pub struct Inputs<T> {
    pub rule: Rule<T>,
    /// The number of points in each panel of the rule. A point that is in none is one by itself.
    pub orders: Vec<usize>,
    /// g at each point.
    pub factor: Vec<Complex<T>>,
    /// One for each statistic.
    pub letters: Vec<Letters<T>>,
}

/// The numbers that a statistic is a symmetric function of.
pub struct Letters<T> {
    /// Those that each point brings to a node.
    pub at_points: Vec<Vec<Complex<T>>>,
    /// Those that every node has.
    pub fixed: Vec<Complex<T>>,
}

impl<T: Scalar> Letters<T> {
    fn new(moving: &[Expr], fixed: &[Expr], tables: &mut Tables<T>) -> Fallible<Self> {
        let mut at_points = vec![Vec::new(); tables.rule.size()];
        for letter in moving {
            for (letters, value) in at_points.iter_mut().zip(tables.folded(letter)?) {
                letters.push(value);
            }
        }
        Ok(Letters { at_points, fixed: fixed.iter().map(Expr::evaluate).collect() })
    }
}

impl<T: Scalar> Inputs<T> {
    pub fn new(bundle: &Bundle, tables: &mut Tables<T>) -> Fallible<Self> {
        let mut letters = Vec::new();
        for statistic in &bundle.statistics {
            letters.push(match statistic {
                Statistic::Linear(body) => Letters::new(std::slice::from_ref(body), &[], tables)?,
                Statistic::Series(_, alphabet) => {
                    Letters::new(&alphabet.letters, &alphabet.fixed, tables)?
                }
            });
        }
        let orders = vec![1; tables.rule.size()];
        Ok(Inputs {
            rule: tables.rule.clone(),
            orders,
            factor: tables.folded(&bundle.factor)?,
            letters,
        })
    }
}

impl Inputs<Ball> {
    /// Plain floats, each moved by up to `amplitude` times its uncertainty.
    pub fn shaken(&self, amplitude: f64) -> Inputs<Real> {
        let mut shaker = Shaker { amplitude, random: Rng::with_seed(precision() as u64) };
        let rule = shaker.rule(&self.rule);
        let factor = shaker.factor(&self.factor);

        let mut letters = Vec::new();
        for Letters { at_points, fixed } in &self.letters {
            let at_points = at_points.iter().map(|own| shaker.list(own)).collect();
            letters.push(Letters { at_points, fixed: shaker.list(fixed) });
        }
        Inputs { rule, orders: self.orders.clone(), factor, letters }
    }
}

/// Moves numbers at random. Its seed is fixed, so a result depends only on the order of the draws.
struct Shaker {
    amplitude: f64,
    random: Rng,
}

impl Shaker {
    fn real(&mut self, ball: &Ball) -> Real {
        let uncertainty =
            ball.radius * RADIUS_SHARE + ball.middle.magnitude() * Ball::rounding() * ROUNDINGS;
        let share = self.amplitude * (MOVE_RANGE * self.random.f64() + LEAST_MOVE);
        &ball.middle + Real::from(uncertainty) * Real::from(share)
    }

    fn complex(&mut self, value: &Enclosure) -> Complex<Real> {
        Complex::new(self.real(&value.re), self.real(&value.im))
    }

    fn list(&mut self, values: &[Enclosure]) -> Vec<Complex<Real>> {
        values.iter().map(|value| self.complex(value)).collect()
    }

    /// Only a Pfaffian on the circle uses the angles. They move with the real part of z.
    fn rule(
        &mut self,
        Rule { points, weights, on_circle, repulsion, derivatives }: &Rule<Ball>,
    ) -> Rule<Real> {
        let point = |point: &Point<Ball>| {
            let (x, z) = (self.real(&point.x), self.complex(&point.z));
            let theta = &z.re - &point.z.re.middle;
            Point { x, theta: (theta + Real::integer(1)) * &point.theta.middle, z }
        };
        Rule {
            points: points.iter().map(point).collect(),
            weights: weights.iter().map(|weight| self.real(weight)).collect(),
            on_circle: *on_circle,
            repulsion: Repulsion::new(repulsion.beta(), Real::sqrt),
            derivatives: derivatives.as_ref().map(|values| self.list(values)),
        }
    }

    /// The complement divides by the factor, so a zero is moved too, by a rounding of the least
    /// of the other values.
    fn factor(&mut self, values: &[Enclosure]) -> Vec<Complex<Real>> {
        let moduli = values.iter().map(ComplexBall::max_modulus);
        let least =
            moduli.filter(|modulus| !modulus.is_zero()).fold(Magnitude::INFINITE, Magnitude::min);

        let off_zero = |value: &Enclosure| {
            if value.is_zero() {
                self.complex(&value.clone().widened(least * Ball::rounding()))
            } else {
                self.complex(value)
            }
        };
        values.iter().map(off_zero).collect()
    }
}
