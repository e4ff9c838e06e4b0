//! A distribution at a glance: the points of its plot, and a line of text.

use super::whole::Distribution;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::{Ball, Magnitude, Shown};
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
const MAX_BARS: usize = 200;
/// The quantiles that a summary gives, in per cent, and its digits.
const PERCENTILES: [i64; 5] = [5, 25, 50, 75, 95];
const SUMMARY_DIGITS: usize = 5;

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
    let options = law.rough_options();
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
    let options = law.rough_options();
    let quantile = |chance: f64| {
        Fallible::Ok(law.inverse(&Expr::of_double(chance), &options, control)?.to_f64())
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
    let below = |index: usize| {
        let value = Expr::of_double(first + step * index as f64);
        law.chance(&value, -1.0, &options, control)
    };
    let chances = (0..=count).map(below).collect::<Fallible<Vec<Ball>>>()?;
    let masses: Vec<Ball> = chances.windows(2).map(|pair| &pair[1] - &pair[0]).collect();
    let most = |size: fn(&Ball) -> Magnitude| {
        masses.iter().map(size).fold(Magnitude::ZERO, Magnitude::max)
    };
    if most(|mass| mass.radius) > most(Ball::max_modulus) * MAX_BLUR {
        return Err(Code::TooManyNodes
            .fault("the density of this statistic is too uncertain to draw")
            .help("raise `max_nodes` in the distribution, or plot its `cdf`"));
    }

    // Intervals outside the support would draw a cliff at its end.
    let mut points: Vec<(f64, f64)> = (masses.iter().enumerate())
        .map(|(index, mass)| (first + step * (index as f64 + 0.5), (mass.to_f64() / step).max(0.0)))
        .collect();
    let is_inside = |chance: &Ball| !chance.radius.is_zero();
    let start = chances.iter().position(is_inside).unwrap_or(0);
    let end = chances.iter().rposition(is_inside).unwrap_or(count);
    points.truncate(end);
    points.drain(..start.min(end));
    Ok(points)
}

/// The mean, the standard deviation and some quantiles.
pub fn summary(law: &Distribution, control: &Control) -> Fallible<String> {
    let options = law.rough_options();
    let shown = |value: Ball| Shown::new(&value.into(), Some(SUMMARY_DIGITS)).to_string();
    law.at_precision(|| {
        let [mean, deviation] =
            law.moments(control)?.map(|own| own.map_or("not found".into(), shown));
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
