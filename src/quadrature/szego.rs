//! The Bernstein–Szegő rules: Theorem 2 of the paper on [0, π], and its analogue on the circle.
//!
//! Point l is where the phase c θ + Σ_a ∫₀^θ u_a reaches a multiple of π, and its weight is the
//! reciprocal of the phase's slope. The equation's bracket is Remark 3, and the case without poles
//! is Remark 5.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Flags, Rule};
use crate::fault::Fallible;
use crate::graph::Point;
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Enclosure, Field, Magnitude, Real, RealField, parallel,
    precision, with_precision,
};
use crate::work::Control;

/// The terms of a phase, about a millisecond's worth, from which it pays to use other threads.
const WORTH_SHARING: usize = 1000;
/// The bracket of a point is widened by a thousandth, since its ends are rounded.
const BRACKET: (f64, f64) = (0.999, 1.001);
/// A step below this power of the rounding leaves an error below the rounding, since Newton's
/// method squares it. The curvature, which the greatest slope bounds, gets a further margin.
const LAST_STEP_POWER: f64 = 0.6;
const CURVATURE_MARGIN: f64 = 100.0;

/// Which rule on the interval. Without one, the rule is on the circle.
#[derive(Clone, Copy)]
pub struct Interval {
    /// The flags of the measure.
    pub measure: Flags,
    /// The same after poles at the ends have lowered them.
    pub lowered: Flags,
    /// ε̃₊ and ε̃₋.
    pub auxiliary: Flags,
}

impl Interval {
    /// ε₊ + ε̃₊ and ε₋ + ε̃₋.
    fn sums(self) -> (i64, i64) {
        let sum = |a: bool, b: bool| i64::from(a) + i64::from(b);
        (sum(self.lowered.plus, self.auxiliary.plus), sum(self.lowered.minus, self.auxiliary.minus))
    }

    /// The slope of the phase without poles, 2L.
    fn slope(self, size: usize) -> i64 {
        2 * (size as i64 - 1) + self.lowered.sum() + self.auxiliary.sum()
    }

    /// 2 for a point at an end, whose weight is halved.
    fn halving(self, point: usize, size: usize) -> i64 {
        let (plus, minus) = self.sums();
        if point == 0 && minus == 0 || point + 1 == size && plus == 0 { 2 } else { 1 }
    }

    /// The factor of ρ that belongs to one variable, for mass 1.
    fn density<T: RealField>(self, x: &T) -> T {
        let plus = if self.measure.plus { T::one() + x } else { T::one() };
        let minus = if self.measure.minus { T::one() - x } else { T::one() };
        plus * minus * T::integer(1 << self.measure.sum().max(1))
    }
}

/// The rule from its points and the phase's slope at each.
fn assemble<T: RealField>(
    interval: Option<Interval>,
    points: Vec<Point<T>>,
    slopes: &[T],
) -> Rule<T> {
    let weight = |(l, slope): (usize, &T)| match interval {
        Some(interval) => {
            interval.density(&points[l].x) / (T::integer(interval.halving(l, points.len())) * slope)
        }
        None => slope.inverse(),
    };
    let weights = slopes.iter().enumerate().map(weight).collect();
    Rule::new(points, weights, interval.is_none())
}

/// The Gauss rule without poles in any field. `at(k, slope)` is the point at the angle π k/slope.
/// Without flags, the rule is on the circle.
pub fn equally_spaced<T: RealField>(
    flags: Option<Flags>,
    size: usize,
    at: impl Fn(i64, i64) -> Point<T>,
) -> Rule<T> {
    let interval =
        flags.map(|measure| Interval { measure, lowered: measure, auxiliary: Flags::BOTH });
    let (first, slope) =
        interval.map_or((0, size as i64), |interval| (interval.sums().1, interval.slope(size)));
    let points = (0..size as i64).map(|l| at(2 * l + first, slope)).collect();
    assemble(interval, points, &vec![T::integer(slope); size])
}

/// `poles` holds both the poles and the auxiliary ones, each with its multiplicity. `turn` moves
/// the points on the circle by that many half steps.
pub fn szego_rule(
    interval: Option<Interval>,
    turn: i64,
    poles: &[(Enclosure, u64)],
    size: usize,
    control: &Control,
) -> Fallible<Rule<Ball>> {
    let (first, slope) =
        interval.map_or((turn, size as i64), |interval| (interval.sums().1, interval.slope(size)));
    let phase = Phase::new(slope, poles);
    let point = |l: usize| {
        control.poll()?;
        let target = 2 * l as i64 + first;
        let is_at_end = target == 0 || interval.is_some() && target == slope;
        Ok(if poles.is_empty() || is_at_end {
            phase.without_poles(target)
        } else {
            phase.solve(target)
        })
    };

    let worth_sharing = size * (1 + poles.len()) * precision() / BASE_PRECISION >= WORTH_SHARING;
    let (points, slopes): (Vec<_>, Vec<_>) =
        parallel::map(size, worth_sharing, point)?.into_iter().unzip();
    let mut rule = assemble(interval, points, &slopes);
    rule.derivatives = Some(derivatives(&rule, interval, poles, &slopes));
    Ok(rule)
}

/// ω′ in O(N), from ω = z^(N−d) ∏(z − a) − τ ∏(1 − ā z) on the circle, and on the interval from
/// ω ∝ |∏(1 − a z)| sin(phase/2 − π e₋/2) / (sin(θ/2)^(e₋−1) cos(θ/2)^(e₊−1)) with e = ε + ε̃.
fn derivatives(
    rule: &Rule<Ball>,
    interval: Option<Interval>,
    poles: &[(Enclosure, u64)],
    slopes: &[Ball],
) -> Vec<Enclosure> {
    let size = rule.size();
    let distances = |z: &Enclosure| -> Enclosure {
        Field::product(poles.iter().map(|(a, times)| (z - a).power(*times as i64)))
    };
    let Some(interval) = interval else {
        let free = size as i64 - 1 - poles.iter().map(|(_, times)| *times as i64).sum::<i64>();
        let turned = |point: &Point<Ball>| {
            Point::at_angle(&point.theta * Ball::integer(free)).z * distances(&point.z)
        };
        return rule
            .points
            .iter()
            .zip(slopes)
            .map(|(point, slope)| turned(point).scale(slope.clone()))
            .collect();
    };

    // The formula gives ω′ up to one factor, which the middle point fixes.
    let (plus, minus) = interval.sums();
    let shape = |l: usize| {
        let Point { x, z, .. } = &rule.points[l];
        let ends = (Ball::one() + x).power(plus) * (Ball::one() - x).power(minus);
        let signed = interval.halving(l, size) * if l.is_multiple_of(2) { 1 } else { -1 };
        (distances(z).norm_sqr() / ends).sqrt() * &slopes[l] * Ball::integer(signed)
    };
    let scale = rule.derivative(size / 2).re / shape(size / 2);
    (0..size).map(|l| (shape(l) * &scale).into()).collect()
}

/// base · θ + 2 Σ arg(1 − a e^{−iθ}), less its value at 0.
struct Phase<'a> {
    /// c plus the number of poles.
    base: i64,
    poles: &'a [(Enclosure, u64)],
    offset: Ball,
    /// The least and the greatest slope, c + 2κ₊ and c + 2κ₋.
    least_slope: Ball,
    greatest_slope: Ball,
}

impl<'a> Phase<'a> {
    fn new(base: i64, poles: &'a [(Enclosure, u64)]) -> Self {
        let extreme = |sign: i64| {
            let of_pole = |(a, times): &(Enclosure, u64)| {
                let ratio = (Ball::one() - a.modulus()) / (Ball::one() + a.modulus());
                (ratio.power(sign) - Ball::one()) * Ball::integer(*times as i64)
            };
            Ball::integer(base) + Ball::sum(poles.iter().map(of_pole))
        };

        let mut phase = Phase {
            base,
            poles,
            offset: Ball::zero(),
            least_slope: extreme(1),
            greatest_slope: extreme(-1),
        };
        phase.offset = phase.value(&Point::at_angle(Ball::zero()));
        phase
    }

    fn value(&self, point: &Point<Ball>) -> Ball {
        let turn = |(a, times): &(Enclosure, u64)| {
            let factor = Enclosure::one() - a * point.z.conj();
            factor.im.atan2(&factor.re) * Ball::integer(2 * *times as i64)
        };
        &point.theta * Ball::integer(self.base) + Ball::sum(self.poles.iter().map(turn))
            - &self.offset
    }

    /// c + Σ u_a, with u_a = (1 − |a|²)/|z − a|², which has the paper's sum over a conjugate pair.
    fn slope(&self, z: &Enclosure) -> Ball {
        let of_pole = |(a, times): &(Enclosure, u64)| {
            ((Ball::one() - a.norm_sqr()) / (z - a).norm_sqr() - Ball::one())
                * Ball::integer(*times as i64)
        };
        Ball::integer(self.base) + Ball::sum(self.poles.iter().map(of_pole))
    }

    /// As [`Phase::solve`], where the poles add nothing to the phase: there are none, or this is an end.
    fn without_poles(&self, target: i64) -> (Point<Ball>, Ball) {
        let (cosine, sine) = Ball::turn(target, self.base);
        let theta = Ball::pi() * Ball::integer(target) / Ball::integer(self.base);
        let point = Point::on_circle(theta, Complex::new(cosine, sine));
        let slope = self.slope(&point.z);
        (point, slope)
    }

    /// The point where the phase is π · `target`, and the slope there. The phase increases, so the
    /// residual over the least slope bounds the error, whether or not the iteration converged.
    fn solve(&self, target: i64) -> (Point<Ball>, Ball) {
        let guess = Real::pi() * Real::integer(target) / Real::integer(self.base);
        // Newton's method doubles the digits, so only its last step needs them all.
        let stages = (0..=(precision() / BASE_PRECISION).ilog2() + 1)
            .rev()
            .map(|halvings| precision() >> halvings);
        let stages = stages.skip(usize::from(precision() == BASE_PRECISION));
        let theta =
            stages.fold(guess, |theta, bits| with_precision(bits, || self.newton(target, theta)));

        let point = Point::at_angle(theta.clone().into());
        let residual = (self.value(&point) - Ball::pi() * Ball::integer(target)).max_modulus();
        let within = |radius: Magnitude| {
            let point = Point::at_angle(Ball::from(theta.clone()).widened(radius));
            let slope = self.slope(&point.z);
            (point, slope)
        };

        // The slope nearby usually gives a far smaller radius than the least slope of all.
        let radius = residual * 2.0 / self.slope(&point.z).min_modulus();
        let near = within(radius);
        if near.1.min_modulus() * radius >= residual {
            near
        } else {
            within(residual / self.least_slope.min_modulus())
        }
    }

    /// Newton's method, which bisects whenever a step would leave the bracket or gains too little.
    fn newton(&self, target: i64, guess: Real) -> Real {
        let goal = Real::pi() * Real::integer(target);
        let mut low = &goal / &self.greatest_slope.middle * Real::from(BRACKET.0);
        let mut high = &goal / &self.least_slope.middle * Real::from(BRACKET.1);
        let mut theta =
            if low < guess && guess < high { guess } else { (&low + &high).shifted(-1) };
        let mut last_step = Magnitude::INFINITE;

        for _ in 0..2 * precision() {
            let point = Point::at_angle(theta.clone().into());
            let residual = self.value(&point) - Ball::from(goal.clone());
            let step = &residual.middle / self.slope(&point.z).middle;
            let is_last = step.magnitude()
                < theta.magnitude() * Ball::rounding().power(LAST_STEP_POWER)
                    / (self.greatest_slope.max_modulus() * CURVATURE_MARGIN);
            if residual.may_be_zero() || is_last {
                return if step.is_finite() { theta - step } else { theta };
            }

            if residual.is_negative() {
                low = theta.clone();
            } else {
                high = theta.clone();
            }
            let next = &theta - &step;
            let gains = low < next && next < high && step.magnitude() < last_step * 0.5;
            last_step = if gains { step.magnitude() } else { Magnitude::INFINITE };
            theta = if gains { next } else { (&low + &high).shifted(-1) };
        }
        theta
    }
}
