//! Far tails of a sum. Under the weight e^(τS) the tail becomes the bulk, where a Fourier series has
//! its digits, and the function makes up for that with e^(−τs).

use super::means::Means;
use super::window::{Bulk, Law};
use crate::fault::Fallible;
use crate::graph::{Expr, Function};
use crate::number::Magnitude;
use crate::quadrature::Ends;

/// A tail starts this many standard deviations from the mean, or at this share of the way to an end.
pub const TAIL_START: f64 = 4.0;
const TAIL_SHARE: f64 = 0.9;
/// The doublings of a search outwards, and the halvings that follow.
const MAX_DOUBLINGS: usize = 40;
const HALVINGS: usize = 30;
/// The rate need not be the best: the tail loses a factor e^(−z²/2) if it is z deviations off.
const RATE_STEPS: usize = 10;

/// The weight e^(`rate` · (S − `edge`)), and where the sum lies under it.
pub struct Tilt {
    pub rate: f64,
    pub edge: f64,
    pub bulk: Bulk,
}

impl Tilt {
    /// The one that has its mean near `edge`, which minimises the mean of the weight.
    pub fn towards(edge: f64, sum: &Expr, plain: Bulk, means: &Means) -> Fallible<Option<Self>> {
        let height = |rate: f64| {
            let weight = Tilt { rate, edge, bulk: plain }.weight(sum);
            let mean =
                means.average(&weight)?.map(|mean| mean.value.re).filter(|mean| mean.is_positive());
            Fallible::Ok(mean.map_or(f64::INFINITY, |mean| mean.ln().to_f64()))
        };

        // Three rates, of which the middle one is the lowest so far.
        let mut rates = [0.0, 0.0, (edge - plain.mean).signum() / plain.deviation];
        let mut least = 0.0;
        for _ in 0..MAX_DOUBLINGS {
            let own = height(rates[2])?;
            if own >= least {
                break;
            }
            (rates, least) = ([rates[1], rates[2], 2.0 * rates[2]], own);
        }
        for _ in 0..2 * HALVINGS {
            let [near, middle, far] = rates;
            let is_outwards = (far - middle).abs() > (middle - near).abs();
            let trial = middle.midpoint(if is_outwards { far } else { near });
            let own = height(trial)?;
            rates = match (own < least, is_outwards) {
                (true, true) => [middle, trial, far],
                (true, false) => [near, trial, middle],
                (false, true) => [near, middle, trial],
                (false, false) => [trial, middle, far],
            };
            let is_flat = (own - least).abs() < 0.02;
            least = least.min(own);
            if is_flat && (rates[2] - rates[0]).abs() * 4.0 < rates[1].abs() {
                break;
            }
        }

        // The logarithm of the mean has the tilted mean and variance as its derivatives.
        let rate = rates[1];
        let mut step = (rates[2] - rates[0]).abs();
        for _ in 0..RATE_STEPS {
            let [below, above] = [height(rate - step)?, height(rate + step)?];
            let bend = below + above - 2.0 * least;
            if bend > 0.0 && bend < 0.1 {
                let bulk = Bulk {
                    mean: edge + (above - below) / (2.0 * step),
                    deviation: bend.sqrt() / step,
                };
                return Ok(Some(Tilt { rate, edge, bulk }));
            }
            step /= 4.0;
        }
        Ok(None)
    }

    pub fn weight(&self, sum: &Expr) -> Expr {
        (Expr::of_double(self.rate) * (sum - Expr::of_double(self.edge))).apply(Function::Exp)
    }
}

/// Where the two tails start.
pub fn starts(law: &Law) -> Ends<f64> {
    let Bulk { mean, deviation } = law.bulk;
    let range = law.means.range(&law.sum);
    let reach = |end: f64| (TAIL_START * deviation).min(TAIL_SHARE * (end - mean).abs());
    Ends { low: mean - reach(range.low), high: mean + reach(range.high) }
}

/// If the function vanishes throughout the bulk: for each side that has some of it, where it starts.
pub fn edges(law: &Law) -> Fallible<Option<Vec<f64>>> {
    let mean = law.bulk.mean;
    let starts = starts(law);
    let range = law.means.range(&law.sum);
    let at = |distance: f64| (mean + distance).clamp(range.low, range.high);
    let is_empty = |from: f64, to: f64| {
        Fallible::Ok(
            from == to || law.shell(Ends { low: from, high: to }, 0.0, mean)? == Magnitude::ZERO,
        )
    };
    if !is_empty(starts.low, starts.high)? {
        return Ok(None);
    }

    let mut edges = Vec::new();
    for (side, mut empty) in [(-1.0, starts.low), (1.0, starts.high)] {
        if is_empty(empty, at(side * f64::INFINITY))? {
            continue;
        }
        let mut filled = at(2.0 * (empty - mean));
        for _ in 0..MAX_DOUBLINGS {
            if !is_empty(empty, filled)? {
                break;
            }
            (empty, filled) = (filled, at(2.0 * (filled - mean)));
        }
        for _ in 0..HALVINGS {
            let middle = empty.midpoint(filled);
            *(if is_empty(empty, middle)? { &mut empty } else { &mut filled }) = middle;
        }
        edges.push(empty);
    }
    Ok(Some(edges))
}
