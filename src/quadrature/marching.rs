//! A large classical Gauss rule in linear time, from the differential equation of its polynomial
//! (Glaser, Liu and Rokhlin, 2007).
//!
//! With (σ w)′ = τ w, the polynomial solves σ y″ + τ y′ + λ y = 0, which gives its Taylor series
//! anywhere. Steps lead from the mean outwards, where y grows and so errors do not, from one zero to
//! the next. For the monic y of degree N, with the squared norm h, a weight is
//! −(τ′ + (N − ½) σ″) h/(σ y′²).

use std::f64::consts::PI;
use std::ops::{Add, Mul};

use num_traits::{One, Zero};

use super::classical::{Classical, Pearson};
use super::{Ends, Recurrence};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::number::{
    BASE_PRECISION, Ball, DoubleDouble, Field, Magnitude, Real, parallel, precision,
};
use crate::work::Control;

/// A step is this many times the last gap between zeros, so that it usually finds the next.
const GAPS_PER_STEP: f64 = 1.1;
/// It goes at most this share of the way to an end, and so far that the weight changes by this many
/// factors of e. Either would lengthen the series.
const SHARE_TO_END: f64 = 0.5;
const MAX_FOLDS: f64 = 6.0;
/// A step is searched for a change of sign at so many places.
const LOOKS: usize = 6;
/// Newton's steps in doubles, each of which at least halves the bracket.
const MAX_NEWTON_STEPS: usize = 60;
/// The steps without a zero after which the march is given up. The farthest zero from an end is
/// 2²⁵⁶ times as far as the nearest.
const MAX_EMPTY_STEPS: usize = 1000;
/// The roundings that one step is taken to add, to the place of a zero and to a weight.
const STEP_ROUNDINGS: f64 = 16.0;

/// One point of the rule.
pub struct GaussPoint {
    pub place: Ball,
    pub weight: Ball,
    /// That of the monic polynomial.
    pub slope: Ball,
}

/// The polynomial at a place.
#[derive(Clone)]
struct Jet {
    place: Real,
    value: Real,
    slope: Real,
}

struct Equation {
    sigma: [Real; 3],
    tau: [Real; 2],
    lambda: Real,
    ends: Ends<Option<Real>>,
    /// For each k, 1/(k + 2) and (σ₂ k (k − 1) + τ₁ k + λ)/((k + 1)(k + 2)).
    factors: Vec<[Real; 2]>,
}

/// Ascending, for a weight of this `mass`. There are none if the march goes astray, as it does when
/// the precision cannot tell a zero from an end.
pub fn zeros(
    classical: &Classical,
    (size, mass): (usize, Ball),
    control: &Control,
) -> Fallible<Option<Vec<GaussPoint>>> {
    let mut recurrence = classical.recurrence::<Ball>(size + 1);
    recurrence.centres.pop();
    recurrence.couplings[0] = mass;
    let recurrence = &recurrence;
    let equation = Equation::new(classical, size);
    let (start, above) = at_mean(recurrence, classical.is_even());
    let is_zero = start.value.is_zero();
    let counts = [above, size - above - usize::from(is_zero)];
    let march = if precision() == BASE_PRECISION {
        Equation::march::<DoubleDouble>
    } else {
        Equation::march::<Real>
    };
    let march = |side: usize| march(&equation, &start, [1.0, -1.0][side], counts[side], control);
    let sides = parallel::map(if classical.is_even() { 1 } else { 2 }, true, march)?;
    let Some(mut sides) = sides.into_iter().collect::<Option<Vec<_>>>() else { return Ok(None) };

    let upper = sides.remove(0);
    let mirrored = |(place, slope): &(Real, Real)| {
        (-place.clone(), if size.is_multiple_of(2) { -slope.clone() } else { slope.clone() })
    };
    let mut all = sides.pop().unwrap_or_else(|| upper.iter().map(mirrored).collect());
    all.reverse();
    all.extend(is_zero.then(|| (start.place.clone(), start.slope.clone())));
    all.extend(upper);

    let Pearson { sigma: [.., bend], tau: [_, slope] } = classical.pearson();
    let factor = -(slope + bend * Expr::integer(2 * size as i64 - 1));
    let constant = factor.enclose().re * Ball::product(recurrence.couplings.iter().cloned());
    let mut zeros = equation.enclosed(&all, constant, recurrence, control)?;
    mend_outermost(&mut zeros, recurrence);
    Ok(has_variance(&zeros, recurrence).then_some(zeros))
}

/// An exponent near −1 puts a heavy point so near to its end that σ has few digits there. The mass
/// and the mean then give its weight better, from those of the inner points.
fn mend_outermost(zeros: &mut [GaussPoint], Recurrence { centres, couplings }: &Recurrence<Ball>) {
    let last = zeros.len() - 1;
    for (own, other) in [(0, last), (last, 0)] {
        let arm = |place: &Ball| place - &zeros[other].place;
        let inner = Ball::sum(zeros[1..last].iter().map(|zero| arm(&zero.place) * &zero.weight));
        let weight = (arm(&centres[0]) * &couplings[0] - inner) / arm(&zeros[own].place);
        if weight.is_finite()
            && (weight.radius < zeros[own].weight.radius || !zeros[own].weight.is_finite())
        {
            zeros[own].weight = weight;
        }
    }
}

/// The monic polynomial there, and the number of its zeros above, by Sturm's count.
fn at_mean(Recurrence { centres, couplings }: &Recurrence<Ball>, is_even: bool) -> (Jet, usize) {
    let place = if is_even { Real::zero() } else { centres[0].middle.clone() };
    let [mut values, mut slopes] = [[Real::zero(), Real::one()], [Real::zero(), Real::zero()]];
    let (mut changes, mut was_negative) = (0, false);
    for (centre, coupling) in centres.iter().zip(couplings) {
        let offset = &place - &centre.middle;
        let next = |[before, last]: &[Real; 2]| &offset * last - &coupling.middle * before;
        slopes = [slopes[1].clone(), next(&slopes) + &values[1]];
        values = [values[1].clone(), next(&values)];
        if !values[1].is_zero() && values[1].is_negative() != was_negative {
            (changes, was_negative) = (changes + 1, !was_negative);
        }
    }
    let ([_, value], [_, slope]) = (values, slopes);
    (Jet { place, value, slope }, changes)
}

/// The march never uses this moment, so it shows a zero that was missed or found twice.
fn has_variance(
    zeros: &[GaussPoint],
    Recurrence { centres, couplings }: &Recurrence<Ball>,
) -> bool {
    let moment =
        Ball::sum(zeros.iter().map(|zero| (&zero.place - &centres[0]).square() * &zero.weight));
    moment.is_finite() && (moment - &couplings[0] * &couplings[1]).may_be_zero()
}

/// What the terms of a series are kept in: bare double-doubles at the base precision, and else [`Real`].
trait Term: Clone + Add<Output = Self> + for<'a> Mul<&'a Self, Output = Self> {
    fn of(value: &Real) -> Self;
    fn real(self) -> Real;
    fn size(&self) -> Magnitude;
    fn rough(&self) -> f64;

    /// self + a · b.
    fn plus_product(self, a: &Self, b: &Self) -> Self {
        self + a.clone() * b
    }
}

impl Term for Real {
    fn of(value: &Real) -> Self {
        value.clone()
    }

    fn real(self) -> Real {
        self
    }

    fn size(&self) -> Magnitude {
        self.magnitude()
    }

    fn rough(&self) -> f64 {
        self.to_f64()
    }
}

impl Term for DoubleDouble {
    fn of(value: &Real) -> Self {
        value.to_double()
    }

    fn real(self) -> Real {
        Real::short(self, 0)
    }

    #[inline]
    fn size(&self) -> Magnitude {
        self.high.into()
    }

    fn rough(&self) -> f64 {
        self.high
    }

    #[inline]
    fn plus_product(self, a: &Self, b: &Self) -> Self {
        DoubleDouble::plus_product(self, *a, *b, false)
    }
}

/// With the derivative, by Horner's rule.
fn value_and_slope<T: Clone>(series: &[T], zero: T, step: impl Fn(T, &T) -> T) -> [T; 2] {
    series.iter().rev().fold([zero.clone(), zero], |[value, slope], term| {
        let slope = step(slope, &value);
        [step(value, term), slope]
    })
}

/// The first zero in (0, 1] after one at which the series has the sign `before`.
fn first_zero(series: &[f64], before: f64) -> Option<f64> {
    let at = |t: f64| value_and_slope(series, 0.0, |sum, term| sum * t + term);
    let mut looks = [0.0; LOOKS];
    for term in series.iter().rev() {
        for (index, sum) in looks.iter_mut().enumerate() {
            *sum = *sum * ((index + 1) as f64 / LOOKS as f64) + term;
        }
    }
    let passed = looks.iter().position(|value| value * before <= 0.0)?;
    let [mut low, mut high] = [passed, passed + 1].map(|look| look as f64 / LOOKS as f64);
    let mut t = low.midpoint(high);
    for _ in 0..MAX_NEWTON_STEPS {
        let [value, slope] = at(t);
        *(if value * before > 0.0 { &mut low } else { &mut high }) = t;
        let next = t - value / slope;
        if (next - t).abs() < f64::EPSILON.sqrt() / 16.0 {
            return Some(next);
        }
        t = if low < next && next < high { next } else { low.midpoint(high) };
    }
    Some(t)
}

impl Equation {
    fn new(classical: &Classical, degree: usize) -> Self {
        let value = |own: Expr| own.enclose().re.middle;
        let Pearson { sigma, tau } = classical.pearson();
        let (sigma, tau) = (sigma.map(value), tau.map(value));
        let of_degree =
            |k: usize| (&sigma[2] * (Real::count(k) - Real::one()) + &tau[1]) * Real::count(k);
        let lambda = -of_degree(degree);
        let factors = |k: usize| {
            [
                Real::count(k + 2).inverse(),
                (of_degree(k) + &lambda) / Real::count((k + 1) * (k + 2)),
            ]
        };
        let Ends { low, high } = classical.support();
        Equation {
            factors: (0..precision()).map(factors).collect(),
            ends: Ends { low: low.map(value), high: high.map(value) },
            sigma,
            tau,
            lambda,
        }
    }

    /// σ, σ′ and τ. The first is in factors, which keeps its digits near an end.
    fn at(&self, place: &Real) -> [Real; 3] {
        let sigma = match &self.ends {
            Ends { low: Some(low), high: Some(high) } => (place - low) * (high - place),
            _ => &self.sigma[1] * place + &self.sigma[0],
        };
        [
            sigma,
            (&self.sigma[2] * place).shifted(1) + &self.sigma[1],
            &self.tau[1] * place + &self.tau[0],
        ]
    }

    /// The next `count` zeros on the side of this sign, each with its slope.
    fn march<T: Term>(
        &self,
        start: &Jet,
        side: f64,
        count: usize,
        control: &Control,
    ) -> Fallible<Option<Vec<(Real, Real)>>> {
        let mut zeros: Vec<(Real, Real)> = Vec::with_capacity(count);
        let mut jet = start.clone();
        // That of the polynomial just beyond the last zero.
        let beyond =
            if jet.value.is_zero() { &jet.slope * Real::from(side) } else { jet.value.clone() };
        let mut sign = if beyond.is_negative() { -1.0 } else { 1.0 };
        let (mut gap, mut empty_steps) = (0.0, 0);
        let factors: Vec<[T; 2]> =
            self.factors.iter().map(|own| own.each_ref().map(T::of)).collect();
        let (mut series, mut rough) = (Vec::new(), Vec::new());
        while zeros.len() < count {
            control.poll()?;
            let step = Real::from(self.step_length(&jet.place, gap) * side);
            let unit = self.expand(&jet, &step, &factors, &mut series);
            rough.clear();
            rough.extend(series.iter().map(T::rough));

            let moved = |to: Real| {
                let t = T::of(&((&to - &jet.place) / &step));
                let horner = |sum: T, term: &T| term.clone().plus_product(&sum, &t);
                let [value, slope] = value_and_slope(&series, T::of(&Real::zero()), horner)
                    .map(|own| own.real().shifted(unit));
                Jet { place: to, value, slope: slope / &step }
            };
            let Some(t) = first_zero(&rough, sign) else {
                jet = moved(&jet.place + &step);
                empty_steps += 1;
                if empty_steps > MAX_EMPTY_STEPS || !jet.value.is_finite() {
                    return Ok(None);
                }
                continue;
            };

            let mut near = moved(&jet.place + &step * Real::from(t));
            let mut shift = &near.value / &near.slope;
            for _ in 0..precision().ilog2() {
                if shift.magnitude() <= step.magnitude() * Ball::rounding().sqrt() {
                    break;
                }
                near = moved(&near.place - shift);
                shift = &near.value / &near.slope;
            }
            // At a zero, σ y″ = −τ y′.
            let [sigma, _, tau] = self.at(&near.place);
            let place = &near.place - &shift;
            gap = zeros.last().map_or(0.0, |(last, _)| (&place - last).to_f64().abs());
            zeros.push((place, &near.slope * (Real::one() + shift * tau / sigma)));
            (jet, sign, empty_steps) = (near, -sign, 0);
        }
        Ok(Some(zeros))
    }

    /// Zeros are at least about π √(σ/λ) apart.
    fn step_length(&self, place: &Real, last_gap: f64) -> f64 {
        let [sigma, _, tau] = self.at(place).map(|own| own.to_f64());
        let gap = last_gap.max(PI * (sigma / self.lambda.to_f64()).sqrt());
        let ends = self.ends.low.iter().chain(&self.ends.high);
        let to_ends = ends.map(|end| SHARE_TO_END * (place - end).to_f64().abs());
        to_ends.fold((GAPS_PER_STEP * gap).min(MAX_FOLDS * sigma / tau.abs()), f64::min)
    }

    /// The Taylor series in the share of a `step`, as far as its terms count, in units of 2 to the
    /// power that is returned.
    fn expand<T: Term>(
        &self,
        jet: &Jet,
        step: &Real,
        factors: &[[T; 2]],
        series: &mut Vec<T>,
    ) -> i64 {
        let [sigma, sigma_slope, tau] = self.at(&jet.place);
        let ratio = -(step / sigma);
        let [mut linear, increment, square] =
            [&tau, &sigma_slope, step].map(|own| T::of(&(own * &ratio)));
        let start = [jet.value.clone(), &jet.slope * step];
        let unit = start[0].magnitude().max(start[1].magnitude()).binade();
        series.clear();
        series.extend(start.map(|own| T::of(&own.shifted(-unit))));

        let negligible = Ball::rounding() * (1.0 / STEP_ROUNDINGS);
        for (k, [first, second]) in factors.iter().enumerate() {
            let next = (square.clone() * second * &series[k])
                .plus_product(&(linear.clone() * first), &series[k + 1]);
            if next.size() <= negligible && series[k + 1].size() <= negligible {
                break;
            }
            series.push(next);
            linear = linear + increment.clone();
        }
        unit
    }

    /// With estimated errors: those of the recurrence, and a few roundings for each step.
    fn enclosed(
        &self,
        zeros: &[(Real, Real)],
        constant: Ball,
        recurrence: &Recurrence<Ball>,
        control: &Control,
    ) -> Fallible<Vec<GaussPoint>> {
        let rounding = Ball::rounding() * STEP_ROUNDINGS;
        let noise = recurrence.noise();
        let enclose = |index: usize| {
            control.poll()?;
            let (place, slope) = &zeros[index];
            let error = noise + (place - &recurrence.centres[0].middle).magnitude() * rounding;
            let neighbour = &zeros[if index == 0 { 1 } else { index - 1 }].0;
            let [sigma, sigma_slope, tau] = self.at(place);
            let steepness = (sigma_slope.magnitude() + tau.magnitude()) / sigma.magnitude()
                + Magnitude::ONE / (place - neighbour).magnitude();
            let relative = rounding * zeros.len() as f64 + error * steepness * 2.0;
            let with_error = |value: Real, times: f64| {
                Ball::from(value.clone()).widened(value.magnitude() * relative * times)
            };
            Ok(GaussPoint {
                place: Ball::from(place.clone()).widened(error),
                weight: with_error((sigma * slope.square()).inverse(), 2.0) * &constant,
                slope: with_error(slope.clone(), 1.0),
            })
        };
        (0..zeros.len()).map(enclose).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::with_precision;
    use crate::quadrature::gauss_rule;

    /// The eigenvalues of the recurrence, in more bits, are the independent truth.
    #[test]
    fn every_point_and_weight_is_enclosed_as_tightly_as_by_the_recurrence() {
        let near_minus_one = Expr::ratio(1, 1_000_000_000_000) - Expr::integer(1);
        let jacobi = |alpha: Expr, beta: Expr, low| Classical::Jacobi { alpha, beta, low };
        let weights = [
            Classical::Hermite { variance: Expr::ratio(1, 2) },
            Classical::laguerre(&near_minus_one).unwrap(),
            Classical::Laguerre { alpha: Expr::integer(5000), scale: Expr::integer(2) },
            jacobi(Expr::integer(0), Expr::integer(0), -1),
            jacobi(near_minus_one.clone(), Expr::ratio(7, 3), -1),
            jacobi(near_minus_one.clone(), near_minus_one, 0),
            jacobi(Expr::integer(3000), Expr::ratio(-1, 2), 0),
        ];
        let control = &Control::default();
        for (number, classical) in weights.iter().enumerate() {
            let size = 60 + number;
            let by_recurrence = |bits| {
                with_precision(bits, || gauss_rule(&classical.recurrence(size), control).unwrap())
            };
            let truth = by_recurrence(400);
            for bits in [100, 250] {
                let march = || zeros(classical, (size, Ball::one()), control).unwrap();
                let found =
                    with_precision(bits, march).unwrap_or_else(|| panic!("weight {number}"));
                for ((zero, (place, weight)), (_, plain)) in
                    found.iter().zip(&truth).zip(by_recurrence(bits))
                {
                    let gaps = with_precision(400, || [&zero.place - place, &zero.weight - weight]);
                    assert!(gaps.iter().all(Ball::may_be_zero), "weight {number}");
                    let widths = [&zero.weight, &plain].map(|own| own.relative_error().log2());
                    assert!(
                        widths[0] <= widths[1],
                        "weight {number} at {}: {widths:?}",
                        place.to_f64()
                    );
                }
            }
        }
    }
}
