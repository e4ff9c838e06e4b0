//! A function of one sum S = Σ f(x_j), times anything of the determinant's form. No node is visited:
//! the mean of R e^(τS) is a determinant, and it fixes the law of S with the weight R.
//!
//! `gamma` has the sums whose law is known, `laplace` the powers and logarithms of a positive sum,
//! and `fourier` everything else. `ratios` has the integrands in which each variable is divided by the sum.
//! `on_nodes` takes the same series where only a sum over nodes gives the transforms.

mod atoms;
mod coefficients;
mod fourier;
mod gamma;
mod laplace;
mod means;
mod on_nodes;
mod ratios;
mod summation;
mod tilt;
mod window;

pub use self::coefficients::Probe;
pub use self::means::{Ground, Means};
pub use self::on_nodes::by_spectrum;
use self::ratios::Ratios;
use super::effort::{Estimate, refined};
use super::outcome::{Outcome, Status};
use super::plan::Plan;
use super::task::Task;
use super::tolerance::Tolerance;
use super::{Options, coupled};
use crate::cubature::{Joint, Method, Problem, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::{OfOneSum, by_sign_of_product, split_by_sums};
use crate::number::{ComplexBall, with_precision};

/// A smooth integrand goes to the nodes first, for as many as take about as long as a transform.
const QUICK_NODES: f64 = 3e6;

/// `function` is the plan's integrand with its logarithms opened. There is no result unless it has this form.
pub fn by_law(plan: &Plan, function: &Expr, asked: Tolerance) -> Fallible<Option<Outcome<Sum>>> {
    let ensemble = &plan.lift.ensemble;
    let by_sign = || split_by_sums(&by_sign_of_product(function, ensemble)?, ensemble);
    let Some((plain, parts)) = split_by_sums(function, ensemble).or_else(by_sign) else {
        let Some(ratios) = Ratios::of(function, ensemble) else { return Ok(None) };
        return within(plan, Ground::Ensemble(plan), asked, false, |means| ratios.mean(means));
    };
    if !parts.iter().all(|part| gamma::applies(part, ensemble))
        && let Some(outcome) = by_few_nodes(plan, asked)?
    {
        return Ok(Some(outcome));
    }
    within(plan, Ground::Ensemble(plan), asked, parts.len() == 1, |means| {
        total(&plain, &parts, means)
    })
}

/// The density of Σ `body` at `place`.
pub fn density(
    plan: &Plan,
    body: &Expr,
    place: &Expr,
    asked: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    let probe = Probe::Point(place.clone());
    within(plan, Ground::Ensemble(plan), asked, false, |means| {
        fourier::against(&probe, body, &Expr::integer(1), means)
    })
}

/// The law of a `statistic` that adds up sums over independent ensembles. Its transform is the product of theirs.
pub fn on_product(
    task: &Task,
    joint: &Joint,
    (statistic, probe): (&Expr, &Probe),
    asked: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    // What is analytic has no atom.
    if statistic.has_jumps() || statistic.nodes(Expr::is_constant).iter().any(Expr::is_kinked) {
        return Ok(None);
    }
    within(task, Ground::Product(joint, task.options), asked, true, |means| {
        let mean = fourier::of_sum(probe, statistic.clone(), &Expr::integer(1), means)?;
        Ok(mean.map(|own| own.of_mean_of(joint.function())))
    })
}

/// Takes `mean` as closely as the driver asks.
fn within(
    task: &Task,
    ground: Ground,
    asked: Tolerance,
    is_alone: bool,
    mean: impl Fn(&Means) -> Fallible<Option<Estimate>>,
) -> Fallible<Option<Outcome<Sum>>> {
    refined(task, asked, Method::Transform, &|effort| {
        let means = Means::new(ground, effort.tolerance(asked), is_alone);
        let total = with_precision(means.bits(), || mean(&means))?;
        effort.is_exhausted.set(means.is_exhausted());
        effort.size.set(means.largest_size());
        Ok(total)
    })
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
    let is_rough = plan.lift.analysis.rough || plan.lift.ensemble.has_kinked_repulsion();
    if is_rough || !coupled::hazards_of(&plan.lift).singular.is_empty() {
        return Ok(None);
    }
    let options =
        Options { max_nodes: Some(plan.options.budget().min(QUICK_NODES)), ..plan.options.clone() };
    let quick = plan.by(plan.routes.clone(), &options);
    match coupled::by_search(&quick, tolerance) {
        Err(fault) if !matches!(fault.code, Code::TooManyNodes | Code::NotFinite) => Err(fault),
        outcome => Ok(outcome.ok().filter(|outcome| outcome.status == Status::Converged)),
    }
}
