//! Rules modulo a prime. Proposition 1 holds for any rule of high enough degree, in any field.
//!
//! A group without poles has its own rule there, on roots of unity. Every other weight gets the
//! interpolatory rule of its exact moments.

use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::{One, Zero};

use super::szego::equally_spaced;
use super::{Beta, Circular, Ends, Ensemble, Flags, Measure, Recipe, Repulsion, Rule};
use crate::algebra::{Basis, point_series};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Point, Polynomial, Tape};
use crate::number::{Field, Gaussian, RealField, Residue};

/// Exact moments cost the square of their number.
const MAX_MOMENTS: usize = 3000;
/// Interpolation starts here, far from the small numbers at which integrands have their poles.
const FIRST_PLACE: u64 = 1_000_000_007;

/// A rule that can be built modulo any prime of the right [`ModularRule::order`].
pub struct ModularRule<'a> {
    measure: &'a Measure,
    ensemble: &'a Ensemble,
    /// At β = 1 and 4.
    pub circular: Option<Circular>,
    points: usize,
    /// The denominator that the moments have taken in, as a function of one variable.
    denominator: Expr,
    /// Empty for a rule on roots of unity alone.
    pub moments: Vec<Gaussian>,
}

fn has_own_rule(recipe: &Recipe) -> bool {
    recipe.measure.has_angles() && recipe.poles.count() == 0 && recipe.ends == Ends::default()
}

/// The point of the unit circle with the slope parameter `t`.
fn on_unit_circle(t: u64) -> Complex<Residue> {
    let half = Complex::new(Residue::one(), Residue::from(t));
    half.square().scale(half.norm_sqr().inverse())
}

/// The powers of a primitive root of this order, which must divide the present prime plus or minus one.
pub fn roots_of_unity(order: usize) -> Vec<Point<Residue>> {
    // This power of any element of the group has an order that divides ours.
    let powers_if_primitive = |t: u64| {
        let root = if has_real_roots() {
            Residue::from(t).power(((Residue::prime() - 1) / order as u64) as i64).into()
        } else {
            on_unit_circle(t).power(((Residue::prime() + 1) / order as u64) as i64)
        };
        let all = std::iter::successors(Some(Complex::one()), |power| Some(power * root));
        let powers: Vec<Complex<Residue>> = all.take(order).collect();
        powers[1..].iter().all(|power| !power.is_one()).then_some(powers)
    };

    let powers = (2..).find_map(powers_if_primitive).expect("the group is cyclic");
    let half = Residue::integer(2).inverse();
    let point = |step: usize| {
        let z = powers[step];
        Point { x: (z + powers[(order - step) % order]).re * half, theta: Residue::zero(), z }
    };
    (0..order).map(point).collect()
}

fn has_real_roots() -> bool {
    Residue::prime() % 4 == 1
}

impl<'a> ModularRule<'a> {
    /// The points that make its lift exact to `degree`.
    pub fn points_needed(recipe: &Recipe, ensemble: &Ensemble, degree: i64) -> usize {
        let variables = ensemble.polynomials();
        let degree = Circular::of(ensemble, degree).map_or(degree, Circular::degree_of_rule);
        if has_own_rule(recipe) || recipe.measure.is_known_by_one_rule() {
            return variables + recipe.smallest_m(variables, degree);
        }
        // On the circle the powers run from −degree to degree.
        let span =
            (degree as usize).saturating_mul(if recipe.measure.is_on_circle() { 2 } else { 1 });
        span.saturating_add(2 * variables - 1)
    }

    /// `polynomial` is ∏(1 − ā z) over the poles of the recipe.
    pub fn new(
        recipe: &'a Recipe,
        polynomial: &Polynomial,
        ensemble: &'a Ensemble,
        degree: i64,
    ) -> Fallible<Self> {
        let measure = &recipe.measure;
        let circular = Circular::of(ensemble, degree);
        let points = Self::points_needed(recipe, ensemble, degree);
        let z = Expr::each(Coordinate::Z);
        let terms = polynomial.coefficients().iter().zip(0..);
        let in_z = Expr::sum(terms.map(|(coefficient, power)| coefficient * z.power(power)));
        let denominator =
            &in_z * in_z.conjugate() * measure.end_factor(recipe.ends, &Expr::each(Coordinate::X));
        if has_own_rule(recipe) {
            return Ok(ModularRule {
                measure,
                ensemble,
                circular,
                points,
                denominator,
                moments: Vec::new(),
            });
        }

        let count = if measure.is_on_circle() {
            points / 2 + 1
        } else {
            degree as usize + 2 * ensemble.variables - 1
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
        let moments = measure.moments(recipe.ends, &exact, count).unwrap_or_default();
        Ok(ModularRule { measure, ensemble, circular, points, denominator, moments })
    }

    /// The prime must have the roots of unity of four times this. With poles, they must be complex.
    pub fn order(&self) -> u64 {
        match self.measure {
            Measure::Chebyshev(flags) if self.moments.is_empty() => {
                2 * self.points as u64 + flags.sum() as u64
            }
            Measure::Circle => self.points as u64,
            Measure::Chebyshev(_)
            | Measure::Classical(_)
            | Measure::Density(_)
            | Measure::Listed(_) => 1,
        }
    }

    /// What the sum of the lifted rule is divided by, modulo the present prime.
    pub fn norm(&self) -> Residue {
        self.circular.map_or_else(|| self.ensemble.norm_in_closed_form(), Circular::norm)
    }

    /// Modulo the present prime. At β = 1 it has no gaps, and [`Circular`] lifts it.
    pub fn build(&self) -> Rule<Residue> {
        let moments: Vec<Complex<Residue>> = self.moments.iter().map(Residue::gaussian).collect();
        let mut rule = match self.measure {
            Measure::Listed(listed) => return listed.rule(),
            Measure::Chebyshev(flags) if moments.is_empty() => {
                return self.on_roots_of_unity(Some(*flags));
            }
            Measure::Circle if moments.is_empty() => return self.on_roots_of_unity(None),
            Measure::Circle => self.trigonometric(&moments),
            Measure::Chebyshev(_) | Measure::Classical(_) | Measure::Density(_) => {
                self.interpolatory(&moments)
            }
        };

        let tape = Tape::new(std::slice::from_ref(&self.denominator));
        for (point, weight) in rule.points.iter().zip(&mut rule.weights) {
            *weight = *weight * tape.at_point(point)[0].re;
        }
        rule
    }

    fn on_roots_of_unity(&self, flags: Option<Flags>) -> Rule<Residue> {
        let powers = roots_of_unity(2 * self.order() as usize);
        let mut rule = equally_spaced(flags, self.points, |step, _| powers[step as usize].clone());
        let &Ensemble { variables, beta, .. } = self.ensemble;
        // A squared distance is then taken as (z − w)², which is −z w times as much.
        if flags.is_none() && has_real_roots() && beta != Beta::Real {
            let turn = roots_of_unity(4)[1].z.re;
            let power = (1 - variables as i64) * beta.power() / 2;
            for (point, weight) in rule.points.iter().zip(&mut rule.weights) {
                *weight = *weight * (turn * point.z.re).power(power);
            }
        }
        Rule { repulsion: Repulsion::new(beta, |_| Residue::spoil_prime()), ..rule }
    }

    /// Roots of unity, weighted by the density's Fourier series as far as the moments go.
    fn trigonometric(&self, moments: &[Complex<Residue>]) -> Rule<Residue> {
        let mut rule = self.on_roots_of_unity(None);
        for (point, weight) in rule.points.iter().zip(&mut rule.weights) {
            let half = moments
                .iter()
                .rev()
                .fold(Complex::<Residue>::zero(), |sum, moment| sum * point.z + moment);
            *weight = *weight * (half.re + half.re - moments[0].re);
        }
        rule
    }

    /// The weight of a point is the integral of its Lagrange polynomial. Any points will do.
    fn interpolatory(&self, moments: &[Complex<Residue>]) -> Rule<Residue> {
        let point = |t: u64| {
            if self.measure.has_angles() {
                Point::on_circle(Residue::zero(), on_unit_circle(t))
            } else {
                Point::on_line(Residue::from(t))
            }
        };
        let points = (FIRST_PLACE..).take(self.points).map(point).collect();
        let mut rule = Rule::new(points, Vec::new(), false);

        // The coefficients of ω, from the highest. Horner's scheme divides it by each x − t_l.
        let negated: Vec<Residue> = rule.points.iter().map(|point| -point.x).collect();
        let vanishing = point_series(Basis::Elementary, self.points, &negated, false);
        let weight = |l: usize| {
            let mut quotient = Residue::zero();
            let mut integral = Residue::zero();
            for (coefficient, moment) in vanishing.iter().zip(moments.iter().rev()) {
                quotient = quotient * rule.points[l].x + coefficient;
                integral = integral + quotient * moment.re;
            }
            integral / rule.derivative(l).re
        };
        rule.weights = (0..self.points).map(weight).collect();
        rule
    }
}
