//! A function of one real statistic, on a weight that has no determinant.
//!
//! A rule gives the transform of the statistic's law well up to some frequency, which the rule before
//! it shows. The Fourier series is cut off where its whole error is least, and larger rules move
//! that place up.

use std::f64::consts::LOG2_E;
use std::sync::{Arc, PoisonError};

use num_complex::Complex;
use num_traits::Zero;

use super::coefficients::{Coefficients, Probe};
use super::fourier::{FIRST_FREQUENCIES, MARGIN};
use super::summation::{FILTER_FOLDS, Limit, Summation, Term};
use crate::cubature::{
    ByProduct, Joint, Method, Problem, Route, Sizes, Spectrum, Sum, Tier, Waves,
};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind};
use crate::integrand::Regions;
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude};
use crate::quadrature::{Domain, Ends, Interval, Mesh, Refusal, Request};
use crate::solve::Options;
use crate::solve::effort::{Effort, Estimate};
use crate::solve::extremes::values_at_small_orders;
use crate::solve::outcome::{Outcome, digest_of};
use crate::solve::task::Task;
use crate::solve::tolerance::Tolerance;

/// The work of all the rules, about three seconds of one core.
const WORK_BUDGET: f64 = 3e9;
/// The cost of one frequency at one node.
const WAVE_COST: f64 = 0.7;
/// The first rule has at least this many nodes, so that they show the range of the statistic.
const FIRST_NODES: f64 = 1000.0;
/// Each rule has at least this many times the nodes of the one before, and a fifth more points.
const NODE_GROWTH: f64 = 3.0;
/// A rule resolves fewer frequencies than this for each of its points along an edge.
const FREQUENCIES_PER_POINT: usize = 2;
const MAX_FREQUENCIES: usize = 1500;
/// What the change of a transform from one rule to the next is multiplied by.
const SAFETY: f64 = 2.0;
/// A transform with this error, as a share of the mass, is of no use.
const USELESS_ERROR: f64 = 0.01;
/// The accuracy of the panels that look for a pole.
const SURVEY_BITS: f64 = 4.0;
/// The rounding of a transform in doubles.
const ROUNDING: f64 = 1e-15;
/// No larger rule is tried once the error is this many such roundings.
const FLOOR: f64 = 30.0;
/// A gentler filter needs fewer frequencies for fewer digits. These are its shares of the digits asked.
const FILTER_SHARES: [f64; 3] = [1.0, 0.4, 0.0];

/// The rules of one statistic, in turn.
struct Spectra<'a> {
    joint: &'a Arc<Joint>,
    route: ByProduct,
    options: &'a Options,
    work_left: f64,
}

/// The law of the integrand of `statistic` against `probe`, which is at most `height` in size. `task`
/// is the integral that this stands for.
pub fn by_spectrum(
    task: &Task,
    statistic: &Arc<Joint>,
    (probe, height): (&Probe, Magnitude),
    tolerance: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    let route = ByProduct::new(statistic.clone());
    let work_left = WORK_BUDGET * task.options.generosity();
    let mut spectra = Spectra { joint: statistic, route, options: task.options, work_left };
    Ok(spectra.best(probe, height, tolerance)?.map(|(estimate, m)| {
        let estimate = estimate.of_mean_of(task.problem.function());
        estimate.outcome(task, tolerance, Method::Transform, &Effort::spent(tolerance, m))
    }))
}

impl Spectra<'_> {
    fn nodes(&self, m: usize) -> f64 {
        self.joint.nodes(m).to_f64().value()
    }

    /// The first size from `m` on that has so many `nodes`, or the last of all.
    fn size_with(&self, nodes: f64, mut m: usize) -> usize {
        while self.nodes(m) < nodes && self.joint.points(m) < self.joint.max_points(false) {
            m += 1 + m / 20;
        }
        m
    }

    /// There is none beyond the budget. The values of a distribution share their spectra.
    fn at(&mut self, m: usize, waves: Waves) -> Fallible<Option<Arc<Spectrum>>> {
        let price = self.route.price(m, Tier::Blocks);
        self.work_left -= price.total() + self.nodes(m) * waves.count as f64 * WAVE_COST;
        if self.work_left < 0.0 || self.joint.points(m) > self.joint.max_points(false) {
            return Ok(None);
        }

        let key = digest_of(&(self.joint.function(), &self.joint.space, m, waves.count));
        let shared = self.options.spectra.clone().unwrap_or_default();
        let known = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(spectrum) = known().get(&key) {
            return Ok(spectrum.clone());
        }
        let spectrum = self.route.spectrum(m, waves)?.map(Arc::new);
        known().insert(key, spectrum.clone());
        Ok(spectrum)
    }

    /// With the size of its rule.
    fn best(
        &mut self,
        probe: &Probe,
        height: Magnitude,
        tolerance: Tolerance,
    ) -> Fallible<Option<(Estimate, usize)>> {
        let mut m =
            self.size_with(FIRST_NODES, self.joint.smallest_for(self.joint.rational_degree()));
        let anywhere = Waves { window: Ends { low: 0.0, high: 0.0 }, count: 0 };
        let Some(Ends { low, high }) = self.at(m, anywhere)?.map(|own| own.range) else {
            return Ok(None);
        };
        let margin = MARGIN * (high - low);
        // Terms may cancel, and leave a range that is rounding alone.
        let size = Regions::on(&self.joint.space).of(self.joint.function()).diameter();
        let noise = if size.is_finite() { size * ROUNDING * FLOOR } else { 0.0 };
        if !(margin > noise.max(ROUNDING.sqrt() * high.abs()) && margin.is_finite()) {
            return Ok(None);
        }
        if let Probe::Function(outer) = probe
            && !self.joint.has_sampled_rules()
        {
            check_integrable(outer, Ends { low, high }, self.joint)?;
        }
        let window = Ends { low: low - margin, high: high + margin };
        let height = match probe {
            Probe::Function(outer) if !height.is_finite() => size_beyond(outer, window),
            _ => height,
        };
        // The series repeats, and the density does not.
        if let Probe::Point(place) = probe
            && !(window.low..window.high).contains(&place.enclose().re.to_f64())
        {
            let value = Enclosure::from(Ball::zero().widened((ROUNDING / margin).into()));
            return Ok(Some((Estimate { value, scale: Magnitude::ZERO, is_bound: false }, m)));
        }
        let coefficients = Coefficients {
            control: &self.joint.control,
            aim: Magnitude::from(ROUNDING),
            spend: Box::new(|_| {}),
            probe,
            ends: window,
            fundamental: Expr::pi() * Expr::integer(2)
                / (Expr::of_double(window.high) - Expr::of_double(window.low)),
        };

        let mut best: Option<(Estimate, usize)> = None;
        let mut before: Option<Arc<Spectrum>> = None;
        loop {
            let count = (FREQUENCIES_PER_POINT * self.joint.points(m))
                .clamp(FIRST_FREQUENCIES + 1, MAX_FREQUENCIES);
            let Some(spectrum) = self.at(m, Waves { window, count })? else { return Ok(best) };
            if let Some(before) = before {
                let Some(terms) = coefficients.terms(&enclosed(&spectrum, &before))? else {
                    return Ok(best);
                };
                let unseen = if spectrum.outside > 0.0 {
                    height * (SAFETY * spectrum.outside)
                } else {
                    Magnitude::ZERO
                };
                let own = summed(&terms, tolerance)
                    .map(|own| Estimate { value: own.value.widened(unseen), ..own });
                let is_better = |own: &Estimate| {
                    best.as_ref().is_none_or(|best| own.value.error() < best.0.value.error())
                };
                best = own.filter(is_better).map(|own| (own, m)).or(best);
            }
            let is_done = |(own, _): &(Estimate, usize)| {
                tolerance.is_reached(&own.value, Some(own.scale))
                    || own.value.error() < own.scale * (FLOOR * ROUNDING)
            };
            if best.as_ref().is_some_and(is_done) {
                return Ok(best);
            }
            before = Some(spectrum);
            m = self.size_with(NODE_GROWTH * self.nodes(m), m + self.joint.points(m) / 5 + 1);
        }
    }
}

/// That of an unbounded function on the nodes outside a window, whose weights fall fast: its size
/// one more window away.
fn size_beyond(outer: &Expr, Ends { low, high }: Ends<f64>) -> Magnitude {
    let size_at = |place: f64| {
        outer
            .substitute(|_, _| Some(Expr::of_double(place)))
            .checked()
            .map_or(Magnitude::INFINITE, |own| own.enclose().max_modulus())
    };
    size_at(2.0 * low - high).max(size_at(2.0 * high - low))
}

/// Between two values that it takes, the density of a statistic is positive.
fn check_integrable(outer: &Expr, mut taken: Ends<f64>, joint: &Joint) -> Fallible<()> {
    let is_pole = |node: &Expr| node.as_power().1 < 0 || matches!(node.kind(), Kind::Raise(..));
    if outer.nodes(Expr::is_constant).iter().any(is_pole) {
        // At the very end of its range the density vanishes, and may tame a pole.
        let inset = ROUNDING.sqrt() * (taken.high - taken.low);
        for value in values_at_small_orders(joint)? {
            taken = Ends { low: taken.low.min(value + inset), high: taken.high.max(value - inset) };
        }
    }
    let ends =
        Ends { low: Some(Expr::of_double(taken.low)), high: Some(Expr::of_double(taken.high)) };
    let request = Request::new(
        Interval { ends, domain: Domain::Line },
        Expr::integer(1),
        outer.clone(),
        SURVEY_BITS,
    );
    match Mesh::fit(&request, &joint.control) {
        Err(Refusal::Diverges(_)) => Err(Code::PoleInDomain
            .fault("the integrand has a pole where one statistic crosses a value")
            .help("the integral diverges; move the pole beyond the values that it takes")),
        Err(Refusal::Failed(fault)) => Err(fault),
        Ok(_) | Err(Refusal::Undecided | Refusal::NeedsPrecision) => Ok(()),
    }
}

/// φ(ω_k) and φ(−ω_k), as far as they are of use. No frequency is trusted more than a lower one, whose change may be the truer.
fn enclosed(spectrum: &Spectrum, before: &Spectrum) -> Vec<[Enclosure; 2]> {
    let mut error = ROUNDING * spectrum.transforms[0].re;
    let both = |(own, earlier): (&Complex<f64>, &Complex<f64>)| {
        error = error.max(SAFETY * (own - earlier).l1_norm());
        let value =
            Enclosure::new(Ball::from(own.re), Ball::from(own.im)).widened_all_round(error.into());
        [value.clone(), value.conj()]
    };
    let useless = Magnitude::from(USELESS_ERROR * spectrum.transforms[0].re);
    let all = spectrum.transforms.iter().zip(&before.transforms).map(both).enumerate();
    all.take_while(|(k, [own, _])| *k <= FIRST_FREQUENCIES || own.error() < useless)
        .map(|(_, own)| own)
        .collect()
}

/// The best of the limits that the beginnings of the series give.
fn summed(terms: &[Term], tolerance: Tolerance) -> Option<Estimate> {
    let mut best: Option<Estimate> = None;
    for share in FILTER_SHARES {
        let folds = share * tolerance.folds().min(-ROUNDING.ln());
        let mut summation = Summation::new(folds);
        let lengths = std::iter::successors(Some(FIRST_FREQUENCIES), |last| Some(last + last / 3));
        for last in lengths.take_while(|&last| last < terms.len()) {
            let Limit { value, error, .. } = summation.limit(&terms[..=last]);
            if best.as_ref().is_some_and(|best| value.error() > best.value.error()) {
                break;
            }
            let scale: Magnitude = terms[..=last].iter().map(|term| term.size).sum();
            let of_filter = scale * Magnitude::from_log2(-(folds + FILTER_FOLDS) * LOG2_E);
            let value = value.widened(error + of_filter);
            if value.is_defined()
                && best.as_ref().is_none_or(|best| value.error() < best.value.error())
            {
                best = Some(Estimate { value, scale, is_bound: false });
            }
        }
    }
    best
}
