//! One integral that the drivers take as a whole. A result is a sum of products of such parts.

use super::outcome::{Outcome, Status};
use super::precision::{Evaluation, evaluate};
use super::task::Task;
use super::tolerance::Tolerance;
use super::{Goal, advice};
use crate::cubature::Sum;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;

/// The larger rules to try when a node sits on a singularity that cancels, as in (x² − 1/4)/(x − 1/2).
const SPARE_RULES: usize = 3;

/// An integral with the ways that its kind of weight has.
pub trait Part {
    fn task(&self) -> &Task<'_>;

    /// In floats.
    fn approximate(&self, tolerance: Tolerance) -> Fallible<Outcome<Sum>>;

    /// As a fraction.
    fn derive(&self) -> Fallible<Outcome<Expr>>;
}

/// By the rule that is fixed, or else by the smallest that is exact, if there is either.
pub fn by_known_rule(task: &Task, goal: Goal) -> Fallible<Option<Outcome<Sum>>> {
    let sizes = task.sizes();
    let smallest_exact = sizes.smallest_exact()?;
    let (m, Evaluation { sum, method, .. }) = match (sizes.fixed(), smallest_exact) {
        (Some(m), _) => (m, evaluate(task, m, goal)?),
        (None, Some(m)) => first_finite(task, m, goal)?,
        (None, None) => return Ok(None),
    };

    let (status, warning) = match sizes.is_exact(m) {
        true => (Status::Exact, None),
        false => (
            Status::Unproven,
            Some(advice::unproven(m, sizes.degree(m), smallest_exact, task.options)),
        ),
    };
    Ok(Some(Outcome { value: sum, status, method, m, warning }))
}

fn first_finite(task: &Task, smallest: usize, goal: Goal) -> Fallible<(usize, Evaluation)> {
    match evaluate(task, smallest, goal) {
        Err(fault) if fault.code == Code::NotFinite && task.problem.dimension() > 0 => {
            let mut larger = smallest + 1..=smallest + SPARE_RULES;
            larger.find_map(|m| Some((m, evaluate(task, m, goal).ok()?))).ok_or(fault)
        }
        result => Ok((smallest, result?)),
    }
}
