//! An integrand of the determinant's form: by Gauss rules if it is proved smooth, and else by panels.

use std::f64::consts::LN_2;
use std::rc::Rc;

use super::convergence::{Assurance, search};
use super::outcome::{Outcome, Status};
use super::plan::Plan;
use super::precision::evaluate;
use super::tolerance::Tolerance;
use super::{Options, advice};
use crate::cubature::{ByPanels, Impasse, Method, Sum, Tier};
use crate::fault::{Code, Fallible};
use crate::integrand::{Form, resolving_degree};

/// The degree that discs prove is about twice the true one. A search sees all there is at this share of it.
const DEGREE_SHARE: f64 = 0.5;

/// The degree at which the Gauss rules of `plan` leave a relative error of e^(−folds), if they serve at all.
pub fn smooth_degree(plan: &Plan, form: &Form, folds: f64) -> Fallible<Option<i64>> {
    let lift = &*plan.lift;
    let is_doubtful = lift.analysis.rough
        || lift.analysis.has_pole_in_domain
        || lift.ensemble.has_kinked_repulsion();
    // Every rule of a density is made from panels anyway.
    if is_doubtful
        || lift.ensemble.measure.is_sampled()
        || plan.options.method == Some(Method::Panels)
    {
        return Ok(None);
    }
    resolving_degree(form, &lift.ensemble, folds, &lift.control)
}

/// `form` is that of the plan's integrand.
pub fn by_determinant(
    plan: &Plan,
    form: Form,
    tolerance: Tolerance,
) -> Fallible<Result<Outcome<Sum>, Impasse>> {
    if let Some(degree) = smooth_degree(plan, &form, tolerance.folds().max(LN_2))? {
        let assurance = Assurance::Smooth { degree: (degree as f64 * DEGREE_SHARE) as i64 };
        match plan.or_with_skewed_rules(&|plan| search(plan, tolerance, assurance)) {
            // No rule mends the error of an earlier result.
            Ok(outcome)
                if outcome.status == Status::Converged || plan.lift.function.is_measured() =>
            {
                return Ok(Ok(outcome));
            }
            Err(fault) if !matches!(fault.code, Code::TooManyNodes | Code::NotFinite) => {
                return Err(fault);
            }
            Ok(_) | Err(_) => {}
        }
    }
    by_panels(plan, form, tolerance)
}

fn by_panels(
    plan: &Plan,
    form: Form,
    tolerance: Tolerance,
) -> Fallible<Result<Outcome<Sum>, Impasse>> {
    let route = Rc::new(ByPanels::new(plan.lift.clone(), form, plan.options.generosity()));
    let options = Options { method: None, ..plan.options.clone() };
    let own = plan.by(vec![route.clone()], &options);
    if own.choose(0, Tier::Blocks).is_err() {
        return Err(Code::TooManyNodes
            .fault("the determinant of this integrand is too costly")
            .help("lower the size or the powers, or raise `max_nodes`"));
    }

    let sum = match evaluate(&own, 0, tolerance.for_fitted_rule()) {
        Ok(evaluation) => evaluation.sum,
        Err(fault) if fault.code == Code::Interrupted => return Err(fault),
        Err(fault) => return route.impasse().map(Err).ok_or(fault),
    };
    let warning = match tolerance.is_kept(&sum.value, sum.scale) {
        true => None,
        false if route.is_exhausted() => {
            Some(advice::exhausted(&sum.value, "budget of panels", options.budget()))
        }
        false => Some(advice::stalled(&*plan.lift, tolerance, &sum.value)),
    };
    Ok(Ok(Outcome::of_estimate(
        sum,
        plan.forced_method().unwrap_or(Method::Panels),
        route.size(),
        warning,
    )))
}
