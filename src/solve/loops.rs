//! Polynomials at β = 1 and 4, by the loop equations wherever those are the better way.

use std::rc::Rc;

use super::outcome::{Outcome, Status};
use super::plan::Plan;
use super::precision::evaluate;
use super::{Goal, Options};
use crate::cubature::{ByLoops, Method, Sum, Tier};
use crate::fault::{Code, Fallible};

/// An exact rule that takes less work than this, about 20 ms, is not worth replacing.
const CHEAP_RULE: f64 = 2e7;
/// The equations may take as long as the other way would, but from a fifth of a second to a minute.
const LEAST_WORK: f64 = 2e8;
pub const MOST_WORK: f64 = 6e10;
/// Panels cost about as much as a rule with this m, and this many more points for each variable.
const M_OF_PANELS: usize = 200;
const POINTS_PER_VARIABLE: usize = 3;

/// There is no result unless the integrand is a polynomial whose equations are few enough.
pub fn by_loops(plan: &Plan, goal: Goal) -> Fallible<Option<Outcome<Sum>>> {
    let ensemble = &plan.lift.ensemble;
    if ensemble.is_determinantal() || plan.lift.analysis.obstacle.is_some() {
        return Ok(None);
    }
    let exact = plan.sizes().smallest_exact()?;
    let m = exact.unwrap_or(M_OF_PANELS + POINTS_PER_VARIABLE * ensemble.variables);
    let rival = plan.cost(m, Tier::Blocks);
    if exact.is_some() && rival < CHEAP_RULE {
        return Ok(None);
    }
    let work = rival.clamp(LEAST_WORK, MOST_WORK) * plan.options.generosity();
    Ok(within(plan, goal, work)?.map(|sum| Outcome {
        value: sum,
        status: Status::Exact,
        method: Method::Loops,
        m: 0,
        warning: None,
    }))
}

/// The mean, if the equations give it for this much `work`.
pub fn within(plan: &Plan, goal: Goal, work: f64) -> Fallible<Option<Sum>> {
    let Some(route) = ByLoops::new(plan.lift.clone(), work) else { return Ok(None) };
    let options = Options { method: None, ..plan.options.clone() };
    let own = plan.by(vec![Rc::new(route)], &options);
    match evaluate(&own, 0, goal) {
        Ok(evaluation) => Ok(Some(evaluation.sum)),
        Err(fault) if fault.code == Code::Interrupted => Err(fault),
        Err(_) => Ok(None),
    }
}
