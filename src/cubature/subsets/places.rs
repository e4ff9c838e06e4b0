//! The gaps of a rule with many points, computed as they are needed.

use std::ops::Range;

use fearless_simd::{Level, dispatch};
use num_traits::One;

use super::scaling::Scaling;
use crate::number::Ball;
use crate::quadrature::{Beta, Rule};

/// Gaps that are too many for a table.
pub trait Computed<W>: Sync {
    fn gap(&self, j: usize, k: usize) -> W;
    /// Multiplies each weight by the gap of `point` to its own among `others`. A `factor` takes the
    /// place of the weights so far.
    fn repel(&self, factor: Option<W>, point: usize, others: Range<usize>, weights: &mut [W]);
}

impl<W: Copy + One, Gap: Fn(usize, usize) -> W + Sync> Computed<W> for Gap {
    fn gap(&self, j: usize, k: usize) -> W {
        self(j, k)
    }

    fn repel(&self, factor: Option<W>, point: usize, others: Range<usize>, weights: &mut [W]) {
        for (other, weight) in others.zip(weights) {
            *weight = factor.unwrap_or(*weight) * self(point, other);
        }
    }
}

/// The scaled places in doubles. Their low parts keep the digits of a small gap.
pub struct Places {
    /// The high and the low parts, of the real and then of the imaginary parts.
    parts: [Vec<f64>; 4],
    beta: Beta,
    on_circle: bool,
    level: Level,
}

impl Places {
    pub fn new(rule: &Rule<Ball>, scaling: &Scaling, level: Level) -> Self {
        let beta = rule.repulsion.beta();
        let mut parts: [Vec<f64>; 4] = Default::default();
        for (point, share) in scaling.places.iter().enumerate() {
            let place = rule.place(point);
            let [re, im] = [place.re, place.im]
                .map(|part| part.middle.shifted(2 * share / beta.power()).to_double());
            parts
                .iter_mut()
                .zip([re.high, re.low, im.high, im.low])
                .for_each(|(part, own)| part.push(own));
        }
        Places { parts, beta, on_circle: rule.on_circle, level }
    }

    /// The usual case: squares on the line.
    #[inline(always)]
    fn repel_on_line(&self, factor: Option<f64>, point: usize, first: usize, weights: &mut [f64]) {
        let [highs, lows, ..] = &self.parts;
        let (high, low) = (highs[point], lows[point]);
        let (highs, lows) = (&highs[first..][..weights.len()], &lows[first..][..weights.len()]);
        for lane in 0..weights.len() {
            let across = (high - highs[lane]) + (low - lows[lane]);
            weights[lane] = factor.unwrap_or(weights[lane]) * (across * across);
        }
    }
}

impl Computed<f64> for Places {
    #[inline(always)]
    fn gap(&self, j: usize, k: usize) -> f64 {
        let [a, b, c, d] = &self.parts;
        let (across, up) = ((a[j] - a[k]) + (b[j] - b[k]), (c[j] - c[k]) + (d[j] - d[k]));
        let square = across * across + up * up;
        match self.beta {
            Beta::Real => square.sqrt(),
            Beta::Complex => square,
            Beta::Quaternion => square * square,
        }
    }

    fn repel(&self, factor: Option<f64>, point: usize, others: Range<usize>, weights: &mut [f64]) {
        match factor {
            _ if self.beta != Beta::Complex || self.on_circle => {
                for (other, weight) in others.zip(weights) {
                    *weight = factor.unwrap_or(*weight) * self.gap(point, other);
                }
            }
            Some(factor) => {
                dispatch!(self.level, _ => self.repel_on_line(Some(factor), point, others.start, weights))
            }
            None => {
                dispatch!(self.level, _ => self.repel_on_line(None, point, others.start, weights))
            }
        }
    }
}
