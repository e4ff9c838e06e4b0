//! The driver that raises the size, where no rule is exact: larger and larger rules, until the
//! estimate meets `tol` or the budget ends.

mod estimate;
mod history;
mod lookout;
mod schedule;

pub use self::estimate::{Level, estimate};
pub use self::history::Assurance;
use self::history::History;
use super::Options;
use super::outcome::Outcome;
use super::plan::Plan;
use super::precision::evaluate;
use super::tolerance::Tolerance;
use crate::cubature::Sum;
use crate::fault::{Code, Fallible, Fault};
use crate::quadrature::RuleKind;

/// The rules in a row that may fail before their kind is given up.
const MAX_MISSES: usize = 4;

pub fn search(plan: &Plan, tolerance: Tolerance, assurance: Assurance) -> Fallible<Outcome<Sum>> {
    let mut history = History::new(plan, tolerance, assurance)?;
    let mut m = history.first_size();
    loop {
        if let Err(fault) = take_rule_from(m, plan, &mut history) {
            return with_skewed_rules(plan, tolerance, assurance, fault);
        }
        m = history.next_size();
        if let Some(outcome) = history.conclusion(m)? {
            return Ok(outcome);
        }
    }
}

/// Records the first rule from `first` on that exists, and has no node on a singular place or a jump.
fn take_rule_from(first: usize, plan: &Plan, history: &mut History) -> Fallible<()> {
    let mut m = first;
    loop {
        match evaluate(plan, m, history.goal()) {
            Ok(evaluation) if m == first && history.shuns(&evaluation) => {
                history.pay_for(&evaluation)
            }
            Ok(evaluation) => {
                history.record(m, evaluation);
                return Ok(());
            }
            Err(fault)
                if matches!(fault.code, Code::NotFinite | Code::InvalidOption)
                    && m < first + MAX_MISSES => {}
            Err(fault) => return Err(fault),
        }
        m += 1;
    }
}

/// Starts again with rules that have no symmetry, if every Gauss rule meets a singular place.
fn with_skewed_rules(
    plan: &Plan,
    tolerance: Tolerance,
    assurance: Assurance,
    fault: Fault,
) -> Fallible<Outcome<Sum>> {
    if fault.code != Code::NotFinite || !matches!(plan.options.rule, RuleKind::Gauss) {
        return Err(fault);
    }
    let options = Options { rule: plan.lift.recipe.skewed_kind(), ..plan.options.clone() };
    let skewed = plan.related(&plan.lift.analysis.function, &options).map_err(|_| fault)?;
    search(&skewed, tolerance, assurance)
}
