//! The limit of a Fourier series from its first terms, with an estimate of its error.
//!
//! In many variables the terms fall fast, and the plain sum serves. In few they fall like a power.
//! A smooth filter then removes the effect of every singularity of the density that the function does
//! not share. One that they share leaves powers of the filter's width, which are extrapolated away.

use num_complex::Complex;
use num_traits::Zero;

use crate::number::{Ball, ComplexBall, Enclosure, ErrorFunction, Field, Magnitude, Real};
use crate::solve::convergence::{Level, estimate};

/// The terms beyond the last are taken as this many times the last quarter of the terms.
const TAIL_FACTOR: f64 = 4.0;
/// A filter is flat to this many factors of e beyond the result, of which extrapolation loses some.
pub const FILTER_FOLDS: f64 = 10.0;
/// Up to this steepness, which is that for fourteen digits, the filter's own values may be doubles.
const MAX_STEEPNESS_IN_DOUBLES: f64 = 13.0;
/// Fewer terms than this leave no room for filters of several widths.
const FEWEST_TO_EXTRAPOLATE: usize = 48;
/// The widths that are extrapolated from. They fall by equal factors to half of the widest.
const WIDTHS: usize = 9;
/// What the spread of the best extrapolants is multiplied by.
const EXTRAPOLATION_SAFETY: f64 = 10.0;

/// The terms of the frequencies k and −k together.
pub struct Term {
    pub value: Enclosure,
    /// The sum of the moduli of the two.
    pub size: Magnitude,
}

/// A value of the series.
pub struct Limit {
    pub value: Enclosure,
    /// Beyond the rounding of `value`.
    pub error: Magnitude,
    /// The error that no further term would lower.
    pub floor: Magnitude,
}

/// Sums longer and longer beginnings of one series.
pub struct Summation {
    steepness: f64,
    filtered: Vec<Level>,
    last_extrapolant: Option<Complex<Real>>,
}

impl Summation {
    /// For a relative error of e^(−folds).
    pub fn new(folds: f64) -> Self {
        let steepness = 2.0 * (folds + FILTER_FOLDS).sqrt();
        Summation { steepness, filtered: Vec::new(), last_extrapolant: None }
    }

    /// The best of the three ways. Its error is infinite if none can be trusted yet.
    pub fn limit(&mut self, terms: &[Term]) -> Limit {
        let last = terms.len() - 1;
        let plain = <Enclosure as Field>::sum(terms.iter().map(|term| term.value.clone()));
        let rounding = plain.error();
        let size = |terms: &[Term]| terms.iter().map(|term| term.size).sum::<Magnitude>();
        let late = size(&terms[last * 3 / 4..]);
        let earlier = size(&terms[last / 2..last * 3 / 4]);
        // Terms that fall like 1/k² halve from one quarter to the next. Slower ones say nothing of the rest.
        let is_falling = late * 2.0 <= earlier || late <= rounding * TAIL_FACTOR;
        let mut candidates =
            vec![(plain, if is_falling { late * TAIL_FACTOR } else { Magnitude::INFINITE })];

        let widest = self.filtered_sum(terms, last as f64);
        self.filtered.push(Level { points: last, value: widest.clone() });
        let by_levels = estimate(&self.filtered, false);
        if by_levels.is_trusted {
            candidates.push((widest, by_levels.error));
        }
        if last >= FEWEST_TO_EXTRAPOLATE {
            let extrapolated = self.extrapolated(terms);
            candidates.extend(extrapolated.map(|(value, error)| (value.widened(rounding), error)));
        }

        let (value, error) = candidates
            .into_iter()
            .reduce(|a, b| if b.1 < a.1 { b } else { a })
            .expect("the plain sum is one");
        Limit { value, error, floor: rounding * TAIL_FACTOR * TAIL_FACTOR }
    }

    /// The filter falls from 1 at the first term to nothing at `width`, and is flat at both ends
    /// to e^(−steepness²/4).
    fn filtered_sum(&self, terms: &[Term], width: f64) -> Enclosure {
        let filter = |k: usize| {
            let place =
                (Ball::count(k) / Ball::from(width) - Ball::from(0.5)) * Ball::from(self.steepness);
            if self.steepness > MAX_STEEPNESS_IN_DOUBLES {
                return ErrorFunction::Erfc.enclose(&place.into()).re;
            }
            // Only the distance from 0 or 2 is rounded.
            let distance = Ball::from(libm::erfc(place.to_f64().abs()));
            if place.middle.is_negative() { Ball::integer(2) - distance } else { distance }
        };
        let counted = terms.iter().enumerate().take_while(|(k, _)| *k as f64 <= width);
        <Enclosure as Field>::sum(counted.map(|(k, term)| term.value.scale(filter(k))))
            .scale(Ball::integer(1) / filter(0))
    }

    /// The value for an infinite width. It must agree with that of the beginning before.
    fn extrapolated(&mut self, terms: &[Term]) -> Option<(Enclosure, Magnitude)> {
        let width = |step: usize| {
            (terms.len() - 1) as f64 * libm::exp2(step as f64 / (WIDTHS - 1) as f64 - 1.0)
        };
        let sums = (0..WIDTHS).map(|step| self.filtered_sum(terms, width(step)).middle());
        let extrapolants = shanks_transforms(sums.collect());
        let [.., second, best] = &extrapolants[..] else { return None };
        let before = self.last_extrapolant.replace(best.clone())?;

        let distance = |other: &Complex<Real>| (best - other).norm_sqr().magnitude().sqrt();
        let error = distance(second).max(distance(&before)) * EXTRAPOLATION_SAFETY;
        Some((Enclosure::new(best.re.clone().into(), best.im.clone().into()), error))
    }
}

/// The last of `sums` with 0, 1, 2, … geometric sequences taken out, by Wynn's epsilon algorithm.
fn shanks_transforms(sums: Vec<Complex<Real>>) -> Vec<Complex<Real>> {
    let mut before = vec![Complex::<Real>::zero(); sums.len()];
    let mut column = sums;
    let mut transforms = Vec::new();
    for order in 0.. {
        let Some(last) = column.last().filter(|last| last.re.is_finite() && last.im.is_finite())
        else {
            break;
        };
        if order % 2 == 0 {
            transforms.push(last.clone());
        }
        let next = column.windows(2).zip(&before[1..]).map(|(pair, before)| {
            let change = &pair[1] - &pair[0];
            before + change.conj().scale(Real::integer(1) / change.norm_sqr())
        });
        let next = next.collect();
        before = std::mem::replace(&mut column, next);
    }
    transforms
}
