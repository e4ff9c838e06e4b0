//! The error of the last of a sequence of rules. One agreement between two rules is never trusted.

use crate::number::{ComplexBall, Enclosure, Magnitude};

/// What the extrapolated error is multiplied by.
const SAFETY: f64 = 3.0;

pub struct Level {
    /// N, the points in each variable.
    pub points: usize,
    pub value: Enclosure,
}

pub struct Estimate {
    /// Beyond the rounding of the last level.
    pub error: Magnitude,
    /// Whether there were enough levels to stop on it.
    pub is_trusted: bool,
    /// Whether the last three levels agree to their rounding.
    pub is_flat: bool,
    pub is_diverging: bool,
}

/// At most, with their rounding.
fn distance(a: &Level, b: &Level) -> Magnitude {
    (&a.value - &b.value).max_modulus()
}

fn diameter(levels: &[Level]) -> Magnitude {
    let pairs = levels
        .iter()
        .enumerate()
        .flat_map(|(k, a)| levels[..k].iter().map(move |b| distance(a, b)));
    pairs.fold(Magnitude::ZERO, Magnitude::max)
}

/// `rough` says that there are kinks or singularities, so that small changes may be luck.
pub fn estimate(levels: &[Level], rough: bool) -> Estimate {
    let mut estimate = Estimate {
        error: Magnitude::INFINITE,
        is_trusted: false,
        is_flat: false,
        is_diverging: false,
    };
    let [.., third, second, last] = levels else { return estimate };
    let agrees = |level: &Level| (&level.value - &last.value).may_be_zero();
    let (recent, before) = (distance(last, second), distance(second, third));
    if agrees(second) && agrees(third) {
        let middle = |level: &Level| {
            (level.value.middle() - last.value.middle()).norm_sqr().magnitude().sqrt()
        };
        return Estimate {
            error: middle(second).max(middle(third)) * 2.0,
            is_trusted: true,
            is_flat: true,
            ..estimate
        };
    }
    if let ([.., fourth, _, _, _], false) = (levels, rough) {
        let earliest = distance(third, fourth);
        if (recent * 4.0 <= before || agrees(second)) && before * 4.0 <= earliest {
            // The last change may be small by luck, so the one before predicts it too. A slow part
            // could hide under the fast one; its error is a few changes, more for a short step.
            let steps =
                (second.points as f64 / (last.points - second.points) as f64).clamp(2.0, 20.0);
            return Estimate {
                error: recent.max(before * before / earliest) * steps,
                is_trusted: true,
                ..estimate
            };
        }
    }
    // Otherwise the error is taken to be under C/N^p, with every recent level's C and a cautious p.
    let start_of = |end: usize| {
        levels[..end]
            .iter()
            .rposition(|level| 2 * level.points <= levels[end].points)
            .map(|start| start.min(end.saturating_sub(2)))
    };
    let end = levels.len() - 1;
    let halves = start_of(end).and_then(|middle| Some((start_of(middle)?, middle)));
    let (first, order) = match halves {
        Some((first, middle)) => {
            let gain = (diameter(&levels[first..=middle]) / diameter(&levels[middle..])).to_f64();
            let order =
                order_of([first, middle, end].map(|level| levels[level].points as f64), gain);
            (first, (0.75 * order).clamp(0.1, if rough { 1.5 } else { 6.0 }))
        }
        None => (end.saturating_sub(6), 1.0),
    };
    let extrapolated = |level: &Level| {
        distance(level, last)
            * (1.0 / (libm::pow(last.points as f64 / level.points as f64, order) - 1.0))
    };
    let from = if rough { start_of(end).unwrap_or(first).max(first) } else { first };
    estimate.error =
        levels[from..end].iter().map(extrapolated).fold(Magnitude::ZERO, Magnitude::max) * SAFETY;
    // A change that outgrows those before it is something new coming into view.
    let is_news = levels.len() >= 5 && recent > diameter(&levels[end - 4..end]) * 2.0;
    estimate.is_trusted = levels.len() >= 5 && 5 * last.points >= 9 * levels[0].points && !is_news;
    let growing = levels
        .windows(2)
        .rev()
        .take(4)
        .all(|pair| pair[1].value.min_modulus() > pair[0].value.max_modulus());
    estimate.is_diverging = growing
        && (recent > before && recent * 10.0 > last.value.max_modulus()
            || halves.is_some() && order <= 0.1 && recent * 100.0 > last.value.max_modulus());
    estimate
}

/// The p for which N^−p changes `gain` times as much from the first size to the second as from
/// the second to the third.
fn order_of(sizes: [f64; 3], gain: f64) -> f64 {
    let (mut low, mut high) = (0.01, 10.0);
    for _ in 0..20 {
        let order = 0.5 * (low + high);
        let [a, b, c] = sizes.map(|size| libm::pow(size, -order));
        *(if (a - b) / (b - c) < gain { &mut low } else { &mut high }) = order;
    }
    low
}
