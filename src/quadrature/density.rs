//! The user's own weight function, turned into a recurrence.
//!
//! The interval is cut where the function is sharp, and each piece is sampled. The step is halved
//! until the recurrence of the sampled measure settles; its last change is its error.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use num_traits::Zero;

use super::cuts::{Cut, cuts};
use super::ray::{Ray, Sampling};
use super::{Ends, Recurrence};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Point, Tape};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real, precision};
use crate::work::Control;

/// The samples at which the halving gives up, and the bits for which it allows as many again.
const MAX_SAMPLES: usize = 40_000;
const BITS_PER_ALLOWANCE: usize = 1000;
/// A recurrence has settled when its error is within this factor of the samples' own, for each term.
const SETTLED: f64 = 1e3;
/// A step of 1/8 is fine enough to see whether the function is a weight at all.
const CHECK_LEVEL: u32 = 3;
/// The level for one moment; it rises by one for four times as many. Their error is this many times
/// their change at the next level.
const MOMENT_LEVEL: u32 = 5;
const MOMENT_SAFETY: f64 = 4.0;
/// A tail is measured from 2 to this power to its square, where its leading term is all that is left.
const FAR_OUT: i64 = 1000;
/// A tail that falls faster than this power has every moment that a rule can need.
const MAX_DECAY: f64 = 1e4;
/// The moment k is finite if the decay exceeds k + 1. The margin covers a logarithm beside the power.
const DECAY_FOR_MASS: f64 = 1.01;

/// A function of x that is not negative, with a finite mass on its support.
pub struct Density {
    /// In [`Density::variable`].
    pub function: Expr,
    pub support: Ends<Option<Expr>>,
    /// The places inside where the function is sharp, ascending.
    cuts: Vec<Cut>,
    /// The order of the last moment that is finite, if a tail falls only like a power.
    pub highest_moment: Option<i64>,
    /// By terms, precision and divisor.
    known: Mutex<HashMap<(usize, usize, u128), Recurrence<Ball>>>,
}

impl Hash for Density {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.function, &self.support).hash(state);
    }
}

impl Density {
    pub fn variable() -> Expr {
        Expr::each(Coordinate::X)
    }

    pub fn new(function: Expr, support: Ends<Option<Expr>>, control: &Control) -> Fallible<Self> {
        let [low, high] = [&support.low, &support.high].map(|end| end.as_ref().map(Expr::enclose));
        let are_real =
            low.iter().chain(&high).all(|end| end.may_be_real() && end.re.to_f64().is_finite());
        let are_in_order = low.zip(high).is_none_or(|(low, high)| (high.re - low.re).is_positive());
        if !are_real || !are_in_order {
            return Err(Code::InvalidWeight
                .fault("the ends of a density must be real, and the lower one comes first"));
        }

        let tape = Tape::new(std::slice::from_ref(&function));
        let tails =
            [(&support.low, -1), (&support.high, 1)].into_iter().filter(|(end, _)| end.is_none());
        let highest_moment = tails.filter_map(|(_, side)| last_finite_moment(&tape, side)).min();
        let cuts = cuts(&tape, &support);

        let density = Density { function, support, cuts, highest_moment, known: Mutex::default() };
        density.check(&Expr::integer(1), control)?;
        Ok(density)
    }

    /// Fails unless the function over `divisor` is a weight with a finite mass.
    pub fn check(&self, divisor: &Expr, control: &Control) -> Fallible<()> {
        let sampling = Sampling { level: CHECK_LEVEL, is_refinement: false, degree: 0 };
        let samples = self.sample(&(&self.function / divisor), sampling, control)?;
        if samples.iter().all(|(_, weight)| weight.is_zero()) {
            return Err(Code::InvalidWeight.fault("this density is zero everywhere"));
        }
        Ok(())
    }

    /// The first `terms` terms for the function over `divisor`.
    pub fn recurrence(
        &self,
        terms: usize,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let key = (terms, precision(), divisor.digest());
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(recurrence) = known().get(&key) {
            return Ok(recurrence.clone());
        }

        // Only the last centre needs the moment of order 2N − 1. Without it, any value will do, and
        // the rule loses that one degree.
        let is_cut_short = self.highest_moment == Some(2 * terms as i64 - 2);
        let degree = 2 * terms - 1 - usize::from(is_cut_short);
        let mut recurrence =
            self.settled_recurrence(&(&self.function / divisor), terms, degree, control)?;
        if is_cut_short {
            recurrence.centres[terms - 1] = self.support.rough().grid(1)[1].into();
        }

        known().insert(key, recurrence.clone());
        Ok(recurrence)
    }

    fn settled_recurrence(
        &self,
        function: &Expr,
        terms: usize,
        degree: usize,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let recurrence_of = |samples: &[(Real, Ball)]| {
            let bare: Vec<_> =
                samples.iter().map(|(x, weight)| (x.clone(), weight.middle.clone())).collect();
            Recurrence::of_points(&bare, terms, &|| control.poll())
        };
        let mut sampling = Sampling { level: 2 + terms.ilog2(), is_refinement: false, degree };
        let mut samples = self.sample(function, sampling, control)?;
        let mut coarse = recurrence_of(&samples)?;

        loop {
            sampling = Sampling { level: sampling.level + 1, is_refinement: true, degree };
            for (_, weight) in &mut samples {
                *weight = weight.shifted(-1);
            }
            samples.extend(self.sample(function, sampling, control)?);
            let fine = recurrence_of(&samples)?;

            let noise =
                Ball::sum(samples.iter().map(|(_, weight)| weight.clone())).relative_error();
            let recurrence = fine.enclosed(&coarse, noise * terms as f64);
            let worst = recurrence
                .couplings
                .iter()
                .map(Ball::relative_error)
                .fold(Magnitude::ZERO, Magnitude::max);
            let most_samples = MAX_SAMPLES * (1 + precision() / BITS_PER_ALLOWANCE);
            if worst < noise * (SETTLED * terms as f64) || samples.len() > most_samples {
                return Ok(recurrence);
            }
            coarse = fine;
        }
    }

    /// The moments of the function, as plain sums at a fixed fine step.
    pub fn moments(&self, count: usize, control: &Control) -> Fallible<Vec<Ball>> {
        let at_level = |level: u32| -> Fallible<Vec<Ball>> {
            let sampling = Sampling { level, is_refinement: false, degree: count - 1 };
            let samples = self.sample(&self.function, sampling, control)?;
            let moment = |k: usize| {
                Ball::sum(samples.iter().map(|(x, weight)| Ball::from(x.power(k as i64)) * weight))
            };
            Ok((0..count).map(moment).collect())
        };

        let level = MOMENT_LEVEL + (count + 1).ilog2() / 2;
        let coarse = at_level(level)?;
        let fine = at_level(level + 1)?;
        let enclose = |(fine, coarse): (&Ball, Ball)| {
            fine.clone().widened((fine - coarse).max_modulus() * MOMENT_SAFETY)
        };
        Ok(fine.iter().zip(coarse).map(enclose).collect())
    }

    /// Points and weights on all the pieces.
    fn sample(
        &self,
        function: &Expr,
        sampling: Sampling,
        control: &Control,
    ) -> Fallible<Vec<(Real, Ball)>> {
        let mut bounds = vec![self.support.low.clone()];
        bounds.extend(self.cuts.iter().map(|cut| Some(cut.place())));
        bounds.push(self.support.high.clone());

        let tape = Tape::new(std::slice::from_ref(function));
        let mut samples = Vec::new();
        for ray in
            bounds.windows(2).flat_map(|piece| Ray::pair(piece[0].as_ref(), piece[1].as_ref()))
        {
            samples.extend(ray.samples(function, &tape, sampling, control)?);
        }
        Ok(samples)
    }
}

/// From the slope of the function on a logarithmic scale, far out on one side.
fn last_finite_moment(tape: &Tape<Ball>, side: i64) -> Option<i64> {
    let height = |twos: i64| {
        tape.at_point(&Point::on_line(Ball::integer(side).shifted(twos)))[0].re.log2_size()
    };
    let decay = (height(FAR_OUT) - height(2 * FAR_OUT)) / FAR_OUT as f64;
    (decay.abs() < MAX_DECAY).then(|| (decay - DECAY_FOR_MASS).floor() as i64)
}
