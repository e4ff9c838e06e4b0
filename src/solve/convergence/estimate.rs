//! The error of the last of a sequence of rules. One agreement between two rules is never trusted.
//!
//! The margins here are held to the seeded integrals of `tests/honest_errors.rs`.

use crate::number::{ComplexBall, Enclosure, Magnitude};

/// What an error that is extrapolated by its order is multiplied by.
const SAFETY: f64 = 3.0;
/// Convergence counts as geometric when each change is this many times smaller than the one before.
const GEOMETRIC_GAIN: f64 = 4.0;
/// The changes that a slow part, hidden under a geometric one, may still add up to.
const HIDDEN_CHANGES: (f64, f64) = (2.0, 20.0);
/// The share of a measured order that is believed.
const BELIEVED: f64 = 0.75;
/// The orders that are believed at all. A kink allows 2, which is then lowered as above.
const LOWEST_ORDER: f64 = 0.1;
pub const HIGHEST_ROUGH_ORDER: f64 = 1.5;
const HIGHEST_SMOOTH_ORDER: f64 = 6.0;
/// The levels before the last that are extrapolated from while no order has been measured.
const LEVELS_WITHOUT_ORDER: usize = 6;
/// An order is trusted from this many levels, if their points have grown to 9/5.
const LEVELS_FOR_TRUST: usize = 5;
/// Growing sums diverge if their last change is this share of them and still grows, or this share
/// and shrinks too slowly to have an order.
const RUNAWAY_SHARE: f64 = 10.0;
const CREEPING_SHARE: f64 = 100.0;

/// The sum of one rule.
pub struct Level {
    /// N, the points in each variable.
    pub points: usize,
    pub value: Enclosure,
}

/// What a sequence of levels says of its last one.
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

fn agree(a: &Level, b: &Level) -> bool {
    (&a.value - &b.value).may_be_zero()
}

fn diameter(levels: &[Level]) -> Magnitude {
    let pairs = levels
        .iter()
        .enumerate()
        .flat_map(|(k, a)| levels[..k].iter().map(move |b| distance(a, b)));
    pairs.fold(Magnitude::ZERO, Magnitude::max)
}

/// `is_rough` says that there are kinks or singularities, so that small changes may be luck.
pub fn estimate(levels: &[Level], is_rough: bool) -> Estimate {
    let trusted =
        |error, is_flat| Estimate { error, is_trusted: true, is_flat, is_diverging: false };
    let [.., third, second, last] = levels else {
        return Estimate { is_trusted: false, ..trusted(Magnitude::INFINITE, false) };
    };

    if agree(second, last) && agree(third, last) {
        let apart = |level: &Level| {
            (level.value.middle() - last.value.middle()).norm_sqr().magnitude().sqrt()
        };
        return trusted(apart(second).max(apart(third)) * 2.0, true);
    }
    match geometric_error(levels) {
        Some(error) if !is_rough => trusted(error, false),
        _ => by_order(levels, is_rough),
    }
}

/// If the last three changes shrink geometrically.
fn geometric_error(levels: &[Level]) -> Option<Magnitude> {
    let [.., fourth, third, second, last] = levels else { return None };
    let recent = distance(last, second);
    let before = distance(second, third);
    let earliest = distance(third, fourth);
    let is_geometric = (recent * GEOMETRIC_GAIN <= before || agree(second, last))
        && before * GEOMETRIC_GAIN <= earliest;

    // The last change may be small by luck, so the one before predicts it too. A slow part could
    // hide under the fast one; its error is a few changes, more for a short step.
    let changes = second.points as f64 / (last.points - second.points) as f64;
    is_geometric.then(|| {
        recent.max(before * before / earliest) * changes.clamp(HIDDEN_CHANGES.0, HIDDEN_CHANGES.1)
    })
}

/// Takes the error to be under C/N^p, with every recent level's C and a cautious p.
fn by_order(levels: &[Level], is_rough: bool) -> Estimate {
    let end = levels.len() - 1;
    let last = &levels[end];
    let middle = halfway_to(levels, end);
    let measured = middle.and_then(|middle| {
        let first = halfway_to(levels, middle)?;
        let gain = (diameter(&levels[first..=middle]) / diameter(&levels[middle..])).to_f64();
        let order = order_of([first, middle, end].map(|level| levels[level].points as f64), gain);
        let highest = if is_rough { HIGHEST_ROUGH_ORDER } else { HIGHEST_SMOOTH_ORDER };
        Some((first, (BELIEVED * order).clamp(LOWEST_ORDER, highest)))
    });
    let (first, order) = measured.unwrap_or((end.saturating_sub(LEVELS_WITHOUT_ORDER), 1.0));

    let extrapolated = |level: &Level| {
        distance(level, last)
            * (1.0 / (libm::pow(last.points as f64 / level.points as f64, order) - 1.0))
    };
    let from = if is_rough { middle.unwrap_or(first).max(first) } else { first };
    let error =
        levels[from..end].iter().map(extrapolated).fold(Magnitude::ZERO, Magnitude::max) * SAFETY;

    // A change that outgrows those before it is something new coming into view.
    let recent = distance(last, &levels[end - 1]);
    let is_trusted = levels.len() >= LEVELS_FOR_TRUST
        && 5 * last.points >= 9 * levels[0].points
        && recent <= diameter(&levels[end + 1 - LEVELS_FOR_TRUST..end]) * 2.0;

    let is_growing = levels
        .windows(2)
        .rev()
        .take(4)
        .all(|pair| pair[1].value.min_modulus() > pair[0].value.max_modulus());
    let is_runaway = recent > distance(&levels[end - 1], &levels[end - 2])
        && recent * RUNAWAY_SHARE > last.value.max_modulus();
    let is_creeping = measured.is_some()
        && order <= LOWEST_ORDER
        && recent * CREEPING_SHARE > last.value.max_modulus();
    Estimate {
        error,
        is_trusted,
        is_flat: false,
        is_diverging: is_growing && (is_runaway || is_creeping),
    }
}

/// The last level with at most half the points of the level `end`, and at least two before it.
fn halfway_to(levels: &[Level], end: usize) -> Option<usize> {
    let start = levels[..end].iter().rposition(|level| 2 * level.points <= levels[end].points)?;
    Some(start.min(end.saturating_sub(2)))
}

/// The p for which N^−p changes `gain` times as much from the first size to the second as from
/// the second to the third. Bisection finds it to five digits, in a range wider than is believed.
fn order_of(sizes: [f64; 3], gain: f64) -> f64 {
    let mut low = 0.01;
    let mut high = 10.0;
    for _ in 0..20 {
        let order = 0.5 * (low + high);
        let [a, b, c] = sizes.map(|size| libm::pow(size, -order));
        if (a - b) / (b - c) < gain {
            low = order;
        } else {
            high = order;
        }
    }
    low
}
