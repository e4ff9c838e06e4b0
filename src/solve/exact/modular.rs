//! Rules modulo a prime. Proposition 1 holds for any rule of high enough degree, in any field.

use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::{One, Zero};

use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Point, Polynomial, Tape};
use crate::number::{Field, Gaussian, RealField, Residue};
use crate::quadrature::{Ends, Measure, Rule, equally_spaced};
use crate::solve::plan::Plan;

/// Exact moments cost the square of their number.
const MAX_MOMENTS: usize = 3000;

pub struct ModularRule<'a> {
    measure: &'a Measure,
    size: usize,
    /// The denominator that the moments have taken in, as a function of one variable.
    denominator: Expr,
    /// None are needed by a group without poles, whose own rule has roots of unity for points.
    pub moments: Vec<Gaussian>,
}

fn has_own_rule(plan: &Plan) -> bool {
    plan.recipe.measure.has_angles()
        && plan.recipe.poles.count() == 0
        && plan.recipe.ends == Ends::default()
}

/// The point of the unit circle with the slope parameter `t`.
fn on_unit_circle(t: u64) -> Complex<Residue> {
    let half = Complex::new(Residue::one(), Residue::from(t));
    half.square().scale(half.norm_sqr().inverse())
}

impl<'a> ModularRule<'a> {
    pub fn size(plan: &Plan) -> usize {
        let (count, degree) = (plan.ensemble.variables, plan.analysis.degree());
        let interpolated = match plan.recipe.measure {
            _ if has_own_rule(plan) => None,
            Measure::Listed(_) => None,
            Measure::Circle => Some((degree as usize).saturating_mul(2)),
            _ => Some(degree as usize),
        };
        interpolated.map_or(count + plan.recipe.smallest_m(count, degree), |degree| {
            degree.saturating_add(2 * count - 1)
        })
    }

    /// `polynomial` is ∏(1 − ā z) over the poles.
    pub fn new(plan: &'a Plan, polynomial: &Polynomial) -> Fallible<Self> {
        let (measure, size) = (&plan.ensemble.measure, Self::size(plan));
        let z = Expr::each(Coordinate::Z);
        let in_z = Expr::sum(
            polynomial
                .coefficients()
                .iter()
                .zip(0..)
                .map(|(coefficient, power)| coefficient * z.power(power)),
        );
        let denominator = &in_z
            * in_z.conjugate()
            * measure.end_factor(plan.recipe.ends, &Expr::each(Coordinate::X));
        let count = match measure {
            _ if has_own_rule(plan) => 0,
            Measure::Circle => size / 2 + 1,
            _ => plan.analysis.degree() as usize + 2 * plan.ensemble.variables - 1,
        };
        if count > MAX_MOMENTS {
            return Err(Code::Limit
                .fault(format!(
                    "an exact result needs {count} moments here, and the most is {MAX_MOMENTS}"
                ))
                .help("ask for digits instead"));
        }
        let exact: Vec<Gaussian> =
            polynomial.coefficients().iter().map(Expr::evaluate::<RBig>).collect();
        let moments = if count == 0 {
            Vec::new()
        } else {
            measure.moments(plan.recipe.ends, &exact, count).unwrap_or_default()
        };
        Ok(ModularRule { measure, size, denominator, moments })
    }

    /// The prime must be −1 modulo four times this, so that its circle has the roots of unity.
    pub fn order(&self) -> u64 {
        match self.measure {
            Measure::Chebyshev(flags) if self.moments.is_empty() => {
                2 * self.size as u64 + flags.sum() as u64
            }
            Measure::Circle => self.size as u64,
            _ => 1,
        }
    }

    /// Modulo the present prime.
    pub fn build(&self) -> Rule<Residue> {
        let moments: Vec<Complex<Residue>> = self.moments.iter().map(Residue::gaussian).collect();
        let mut rule = match self.measure {
            Measure::Listed(listed) => return listed.rule(),
            Measure::Chebyshev(flags) if moments.is_empty() => {
                return self.roots_of_unity(Some(*flags));
            }
            Measure::Circle if moments.is_empty() => return self.roots_of_unity(None),
            Measure::Circle => {
                let mut rule = self.roots_of_unity(None);
                for (point, weight) in rule.points.iter().zip(&mut rule.weights) {
                    let series = moments
                        .iter()
                        .rev()
                        .fold(Complex::<Residue>::zero(), |sum, moment| sum * point.z + moment);
                    *weight = *weight * (series.re + series.re - moments[0].re);
                }
                rule
            }
            _ => self.interpolatory(&moments),
        };
        let tape = Tape::new(std::slice::from_ref(&self.denominator));
        rule.points
            .iter()
            .zip(&mut rule.weights)
            .for_each(|(point, weight)| *weight = *weight * tape.at_point(point)[0].re);
        rule
    }

    fn roots_of_unity(&self, flags: Option<crate::quadrature::Flags>) -> Rule<Residue> {
        let order = 2 * self.order() as usize;
        let powers = |t: u64| {
            let root = on_unit_circle(t).power(((Residue::prime() + 1) / order as u64) as i64);
            let powers: Vec<_> =
                std::iter::successors(Some(Complex::one()), |power| Some(power * root))
                    .take(order)
                    .collect();
            powers[1..].iter().all(|power: &Complex<Residue>| !power.is_one()).then_some(powers)
        };
        let powers = (2..).find_map(powers).expect("the circle is cyclic");
        equally_spaced(flags, self.size, |step, _| {
            Point::on_circle(Residue::zero(), powers[step as usize])
        })
    }

    /// The weight of a point is the integral of its Lagrange polynomial. Any points will do.
    fn interpolatory(&self, moments: &[Complex<Residue>]) -> Rule<Residue> {
        let point = |l: usize| match 1_000_000_007 + l as u64 {
            t if self.measure.has_angles() => Point::on_circle(Residue::zero(), on_unit_circle(t)),
            t => Point::on_line(Residue::from(t)),
        };
        let mut rule = Rule {
            points: (0..self.size).map(point).collect(),
            weights: Vec::new(),
            on_circle: false,
            derivatives: None,
        };
        let negated: Vec<Residue> = rule.points.iter().map(|point| -point.x).collect();
        // The coefficients of ω, from the highest.
        let vanishing = crate::algebra::point_series(
            crate::algebra::Basis::Elementary,
            self.size,
            &negated,
            false,
        );
        let weight = |l: usize| {
            let quotient = vanishing.iter().scan(Residue::zero(), |carry, coefficient| {
                *carry = *carry * rule.points[l].x + coefficient;
                Some(*carry)
            });
            Residue::sum(
                quotient
                    .zip(moments.iter().rev())
                    .map(|(coefficient, moment)| coefficient * moment.re),
            ) / rule.derivative(l).re
        };
        rule.weights = (0..self.size).map(weight).collect();
        rule
    }
}
