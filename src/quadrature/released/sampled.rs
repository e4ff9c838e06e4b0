//! The recurrence of a density from samples. The step is halved until it settles.

use super::cuts::{Cut, cuts};
use super::grid::grid;
use super::ray::{Ray, Sampling};
use crate::fault::Fallible;
use crate::graph::{Expr, Point, Tape};
use crate::number::{BASE_PRECISION, Ball, Field, Magnitude, Real, precision, with_precision};
use crate::quadrature::{Ends, Recurrence};
use crate::work::Control;

/// The samples at which the halving gives up, and the bits for which it allows as many again.
const MAX_SAMPLES: usize = 40_000;
const BITS_PER_ALLOWANCE: usize = 1000;
/// A recurrence has settled when its error is within this factor of the samples' own, for each term.
const SETTLED: f64 = 1e3;
/// An estimate's error is taken as this many times its distance from a coarser one.
const SAFETY: f64 = 4.0;
/// A tail is measured from 2 to this power to its square, where its leading term is all that is left.
const FAR_OUT: i64 = 1000;
/// A tail that falls faster than this power has every moment that a rule can need.
const MAX_DECAY: f64 = 1e4;
/// The moment k is finite if the decay exceeds k + 1. The margin covers a logarithm beside the power.
const DECAY_FOR_MASS: f64 = 1.01;

pub struct Sampled<'a> {
    function: &'a Expr,
    support: &'a Ends<Option<Expr>>,
    /// The places inside where the function is sharp, ascending.
    cuts: Vec<Cut>,
    /// The order of the last moment that is finite, if a tail falls only like a power.
    highest_moment: Option<i64>,
}

impl<'a> Sampled<'a> {
    pub fn new(function: &'a Expr, support: &'a Ends<Option<Expr>>) -> Self {
        with_precision(BASE_PRECISION, || {
            let tape = Tape::new(std::slice::from_ref(function));
            let tails = [(&support.low, -1), (&support.high, 1)]
                .into_iter()
                .filter(|(end, _)| end.is_none());
            let highest_moment =
                tails.filter_map(|(_, side)| last_finite_moment(&tape, side)).min();
            Sampled { function, support, cuts: cuts(&tape, support), highest_moment }
        })
    }

    /// The first `terms` terms for the function over `divisor`.
    pub fn recurrence(
        &self,
        terms: usize,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        // Only the last centre needs the moment of order 2N − 1.
        let is_cut_short = self.highest_moment == Some(2 * terms as i64 - 2);
        let degree = 2 * terms - 1 - usize::from(is_cut_short);
        let mut recurrence =
            self.settled_recurrence(&(self.function / divisor), terms, degree, control)?;
        if is_cut_short {
            recurrence.centres[terms - 1] = grid(self.support.rough(), 1)[1].into();
        }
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
            let recurrence = enclosed(&fine, &coarse, noise * terms as f64);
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

/// The errors cover the gap between two estimates, and a relative `noise`.
fn enclosed(
    fine: &Recurrence<Real>,
    coarse: &Recurrence<Real>,
    noise: Magnitude,
) -> Recurrence<Ball> {
    // The last centre of a density with heavy tails may have no limit.
    let sizes = fine.centres.iter().rev().skip(1).map(Real::magnitude);
    let spread = fine.couplings.iter().skip(1).map(|coupling| coupling.magnitude().sqrt());
    let scale = sizes.chain(spread).fold(Magnitude::ZERO, Magnitude::max);

    let ball = |a: &Real, b: &Real, size: Magnitude| {
        Ball::from(a.clone()).widened((a - b).magnitude() * SAFETY + size * noise)
    };
    let centres = fine.centres.iter().zip(&coarse.centres);
    let couplings = fine.couplings.iter().zip(&coarse.couplings);
    Recurrence {
        centres: centres.map(|(a, b)| ball(a, b, scale + a.magnitude())).collect(),
        couplings: couplings.map(|(a, b)| ball(a, b, a.magnitude())).collect(),
    }
}
