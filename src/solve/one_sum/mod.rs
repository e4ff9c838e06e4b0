//! A function of one sum S = Σ f(x_j), times anything of the determinant's form. No node is visited:
//! the mean of R e^(τS) is a determinant, and it fixes the law of S with the weight R.
//!
//! `gamma` has the sums whose law is known, `laplace` the powers and logarithms of a positive sum,
//! and `fourier` everything else. `ratios` has the integrands in which each variable is divided by the sum.

mod atoms;
mod coefficients;
mod fourier;
mod gamma;
mod laplace;
mod means;
mod ratios;
mod summation;
mod tilt;
mod window;

use self::coefficients::Probe;
pub use self::means::Means;
use self::ratios::Ratios;
use super::effort::Estimate;
use super::outcome::{Outcome, Status};
use super::plan::Plan;
use super::tolerance::Tolerance;
use super::{Options, advice, coupled};
use crate::cubature::{Method, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::{OfOneSum, by_sign_of_product, split_by_sums};
use crate::number::{ComplexBall, Magnitude, with_precision};
use crate::quadrature::Beta;

/// A smooth integrand goes to the nodes first, for as many as take about as long as a transform.
const QUICK_NODES: f64 = 3e6;
/// Terms that cancel are taken again, this much more closely than they fell short.
const CANCELLATION_MARGIN: f64 = 0.01;
const MAX_TRIES: usize = 3;

/// `function` is the plan's integrand with its logarithms opened. There is no result unless it has this form.
pub fn by_law(plan: &Plan, function: &Expr, asked: Tolerance) -> Fallible<Option<Outcome<Sum>>> {
    let ensemble = &plan.lift.ensemble;
    let by_sign = || split_by_sums(&by_sign_of_product(function, ensemble)?, ensemble);
    let Some((plain, parts)) = split_by_sums(function, ensemble).or_else(by_sign) else {
        let Some(ratios) = Ratios::of(function, ensemble) else { return Ok(None) };
        return within(plan, asked, false, |means| ratios.mean(means));
    };
    if !parts.iter().all(|part| gamma::applies(part, ensemble))
        && let Some(outcome) = by_few_nodes(plan, asked)?
    {
        return Ok(Some(outcome));
    }
    within(plan, asked, parts.len() == 1, |means| total(&plain, &parts, means))
}

/// The density of Σ `body` at `place`.
pub fn density(
    plan: &Plan,
    body: &Expr,
    place: &Expr,
    asked: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    let probe = Probe::Point(place.clone());
    within(plan, asked, false, |means| fourier::against(&probe, body, &Expr::integer(1), means))
}

/// Takes `mean` again, and more closely, while its terms cancel.
fn within(
    plan: &Plan,
    asked: Tolerance,
    is_alone: bool,
    mean: impl Fn(&Means) -> Fallible<Option<Estimate>>,
) -> Fallible<Option<Outcome<Sum>>> {
    let lift = &*plan.lift;
    let mut tolerance = asked;
    let mut best: Option<(Estimate, Means)> = None;
    for _ in 0..MAX_TRIES {
        let means = Means::new(plan, tolerance, is_alone);
        let Some(total) = with_precision(means.bits(), || mean(&means))? else {
            break;
        };
        let shortfall = asked.shortfall(&total.value, total.scale);
        let is_final = shortfall <= Magnitude::ONE
            || !shortfall.is_finite()
            || means.is_exhausted()
            || lift.function.is_measured();
        tolerance = tolerance.scaled(Magnitude::from(CANCELLATION_MARGIN) / shortfall);
        if best.as_ref().is_none_or(|(best, _)| total.value.error() < best.value.error()) {
            best = Some((total, means));
        }
        if is_final {
            break;
        }
    }

    let Some((Estimate { value, scale, is_bound }, means)) = best else { return Ok(None) };
    let value = if lift.is_real() { value.folded() } else { value };
    let warning = match asked.is_kept(&value, scale) {
        true => None,
        false if means.is_exhausted() => {
            Some(advice::exhausted(&value, "budget for the law of the sum", plan.options.budget()))
        }
        false => Some(advice::stalled(lift, asked, &value)),
    };
    let sum = Sum { value, scale, is_enclosed: false, is_bound };
    Ok(Some(Outcome::of_estimate(sum, Method::Transform, means.largest_size(), warning)))
}

fn total(plain: &Expr, parts: &[OfOneSum], means: &Means) -> Fallible<Option<Estimate>> {
    let Some(mut total) = means.of(plain)? else { return Ok(None) };
    for part in parts {
        let mut term = gamma::mean(part, means)?;
        if term.is_none() {
            term = laplace::mean(part, means)?;
        }
        if term.is_none() {
            term = fourier::mean(part, means)?;
        }
        let Some(term) = term.filter(|term| term.value.is_defined()) else { return Ok(None) };
        total = total.plus(&term);
    }
    Ok(Some(total))
}

/// The search, if the integrand is smooth and small rules settle it.
fn by_few_nodes(plan: &Plan, tolerance: Tolerance) -> Fallible<Option<Outcome<Sum>>> {
    let is_rough = plan.lift.analysis.rough || plan.lift.ensemble.beta == Beta::Real;
    if is_rough || !coupled::hazards_of(&plan.lift).singular.is_empty() {
        return Ok(None);
    }
    let options =
        Options { max_nodes: Some(plan.options.budget().min(QUICK_NODES)), ..plan.options.clone() };
    let quick = Plan { options: &options, lift: plan.lift.clone(), routes: plan.routes.clone() };
    match coupled::by_search(&quick, tolerance) {
        Err(fault) if !matches!(fault.code, Code::TooManyNodes | Code::NotFinite) => Err(fault),
        outcome => Ok(outcome.ok().filter(|outcome| outcome.status == Status::Converged)),
    }
}
