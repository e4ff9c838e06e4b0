//! A distribution at a glance: the points of its plot, and a line of text.

use num_traits::Zero;

use super::law::Law;
use super::whole::Distribution;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::{Ball, Decimal, Magnitude, Shown};
use crate::work::Control;

/// A plot leaves out this much of the mass on each side, and then adds this share of its range.
const CUT_OFF: f64 = 5e-4;
const MARGIN: f64 = 0.08;
/// A tail that reaches further than this many times the distance between the quartiles is cut there.
const MAX_SPREADS: f64 = 5.0;
/// The intervals of a curve: many where each is cheap, and else few.
const TABULATED_INTERVALS: usize = 600;
const OTHER_INTERVALS: usize = 120;
/// A curve is refused if its errors reach this share of its height.
const MAX_BLUR: f64 = 0.03;
/// More mass than this in one of the intervals is taken for an atom, if there may be one.
const MAX_PEAK: f64 = 0.15;
/// The error of each value of the `cdf` that a curve is made from.
const PLOT_TOLERANCE: f64 = 4e-5;
/// The quantiles that set a range are found to this in the parameter of the axis, and no further out.
const PLACE_ACCURACY: f64 = 0.02;
const MAX_PARAMETER: f64 = 60.0;
const MAX_BARS: usize = 200;
/// The quantiles that a summary gives, in per cent, and its digits.
const PERCENTILES: [i64; 5] = [5, 25, 50, 75, 95];
const SUMMARY_DIGITS: usize = 4;
const SUMMARY_TOLERANCE: f64 = 2e-5;
/// A value with a larger share of error is given to two digits, with that error and their rounding.
const SUMMARY_BLUR: f64 = 0.005;
const TWO_DIGITS: f64 = 0.05;

/// What is drawn of a distribution.
pub struct Outline {
    /// Values with their densities, or for a count with their probabilities.
    pub points: Vec<(f64, f64)>,
    pub is_discrete: bool,
}

pub fn outline(law: &Distribution, control: &Control) -> Fallible<Outline> {
    let points = law.at_precision(|| match &law.values {
        Some(values) => bars(law, values, control),
        None => curve(law, control),
    })?;
    if !points.iter().all(|(x, y)| x.is_finite() && y.is_finite()) {
        return Err(Code::NotFinite
            .fault("this statistic is too large to plot")
            .help("take the distribution of its `log(…)`"));
    }
    Ok(Outline { points, is_discrete: law.values.is_some() })
}

fn bars(law: &Distribution, values: &[Expr], control: &Control) -> Fallible<Vec<(f64, f64)>> {
    let options = law.rough_options(PLOT_TOLERANCE);
    let index = |chance: f64| {
        Fallible::Ok(law.least_value(values, &Expr::of_double(chance), &options, control)?.0)
    };
    let shown =
        &values[index(CUT_OFF)?.saturating_sub(1)..values.len().min(index(1.0 - CUT_OFF)? + 2)];
    if shown.len() > MAX_BARS {
        return Err(Code::Limit.fault(format!("a plot has at most {MAX_BARS} bars")));
    }
    let bar = |value: &Expr| {
        let chance = law.chance_of_value(value, &options, control)?.value;
        Ok((value.enclose().re.to_f64(), chance.enclose().re.to_f64()))
    };
    shown.iter().map(bar).collect()
}

/// Each height is the mean density of an interval, so that no peak is lost and no pole is infinite.
fn curve(law: &Distribution, control: &Control) -> Fallible<Vec<(f64, f64)>> {
    let options = law.rough_options(PLOT_TOLERANCE);
    let middle = law.bulk(control)?.place;
    // The larger side has an absolute error, which spares the work that a far tail's digits take.
    let cdf = |value: &Expr| match value.enclose().re.to_f64() < middle {
        true => law.chance(value, 1.0, &options, control).map(|above| Ball::from(1.0) - above),
        false => law.chance(value, -1.0, &options, control),
    };
    let axis = law.axis(control)?;
    let quantile = |chance: f64| {
        let (mut u, mut step) = (0.0_f64, 0.0_f64);
        let mut is_passed = false;
        while !(is_passed && step.abs() < PLACE_ACCURACY) && u.abs() < MAX_PARAMETER {
            let lack = chance - cdf(&axis.level_at(&u.into()))?.to_f64();
            is_passed |= step * lack < 0.0 || lack == 0.0;
            step = if is_passed { step.abs() / 2.0 } else { u.abs().max(1.0) }.copysign(lack);
            u += step;
        }
        Fallible::Ok(axis.level_at(&u.into()).enclose().re.to_f64())
    };
    let [first, lower, upper, last] =
        [quantile(CUT_OFF)?, quantile(0.25)?, quantile(0.75)?, quantile(1.0 - CUT_OFF)?];
    let reach = MAX_SPREADS * (upper - lower);
    let [first, last] = [first.max(lower - reach), last.min(upper + reach)];
    let [least, largest] =
        law.laws.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], own| {
            [low.min(own.range.low), high.max(own.range.high)]
        });
    let margin = MARGIN * (last - first);
    let [first, last] = [(first - margin).max(least), (last + margin).min(largest)];
    let [first, last] = if first.is_finite() && first < last {
        [first, last]
    } else {
        return Err(Code::NotFinite.fault("this distribution is too narrow or too wide to plot"));
    };

    let is_tabulated = law.laws.iter().all(|own| own.is_tabulated());
    let count = if is_tabulated { TABULATED_INTERVALS } else { OTHER_INTERVALS };
    let step = (last - first) / count as f64;
    let below = |index: usize| cdf(&Expr::of_double(first + step * index as f64));
    let chances = (0..=count).map(below).collect::<Fallible<Vec<Ball>>>()?;
    let masses: Vec<Ball> = chances.windows(2).map(|pair| &pair[1] - &pair[0]).collect();
    let most = |size: fn(&Ball) -> Magnitude| {
        masses.iter().map(size).fold(Magnitude::ZERO, Magnitude::max)
    };
    if law.laws.iter().any(Law::may_have_atoms) && most(Ball::min_modulus) > MAX_PEAK.into() {
        return Err(Code::NotFinite
            .fault(
                "this statistic takes one value with a large probability, where it has no density",
            )
            .help("plot its `cdf`, as in `plot cdf(D, s) for s in linspace(-2, 2, 100)`"));
    } else if most(|mass| mass.radius) > most(Ball::max_modulus) * MAX_BLUR {
        return Err(Code::TooManyNodes
            .fault("the density of this statistic is too uncertain to draw")
            .help("raise `max_nodes` in the distribution, or plot its `cdf`"));
    }

    let mut points: Vec<(f64, f64)> = (masses.iter().enumerate())
        .map(|(index, mass)| (first + step * (index as f64 + 0.5), (mass.to_f64() / step).max(0.0)))
        .collect();

    // An interval across an end of the support would draw a slope where the density has a cliff.
    let is_empty = |mass: &Ball| mass.middle.is_zero();
    let after_last = masses.iter().rposition(|mass| !is_empty(mass)).map_or(count, |last| last + 1);
    let start = masses.iter().position(|mass| !is_empty(mass)).unwrap_or(0);
    points.truncate(if after_last < count { after_last - 1 } else { count });
    points.drain(..if start > 0 { points.len().min(start + 1) } else { 0 });
    Ok(points)
}

/// The mean, the standard deviation and some quantiles.
pub fn summary(law: &Distribution, control: &Control) -> Fallible<String> {
    let options = law.rough_options(SUMMARY_TOLERANCE);
    law.at_precision(|| {
        let [mean, deviation] = law.moments(control)?;
        // A zero has no digits of its own, so its error is held against the spread.
        let spread = deviation.as_ref().map_or(Magnitude::ZERO, Ball::min_modulus);
        let shown = |value: Ball| {
            let is_blurred = value.radius > value.min_modulus().max(spread) * SUMMARY_BLUR;
            match is_blurred {
                true => format!(
                    "{} ± {}",
                    Decimal::significant(&value.middle, Some(2)),
                    Decimal::above(value.radius + value.middle.magnitude() * TWO_DIGITS)
                ),
                false => Shown::new(&value.into(), Some(SUMMARY_DIGITS)).to_string(),
            }
        };
        let [mean, deviation] = [mean, deviation].map(|own| own.map_or("not found".into(), shown));
        let mut quantiles = Vec::new();
        for percent in PERCENTILES {
            let chance = Expr::ratio(percent, 100);
            let value = match &law.values {
                Some(values) => {
                    let value = &values[law.least_value(values, &chance, &options, control)?.0];
                    value
                        .as_rational()
                        .map_or_else(|| shown(value.enclose().re), ToString::to_string)
                }
                None => shown(law.inverse(&chance, &options, control)?),
            };
            quantiles.push(format!("{percent}%: {value}"));
        }
        Ok(format!("mean {mean}, standard deviation {deviation}; {}", quantiles.join(", ")))
    })
}
