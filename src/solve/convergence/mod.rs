//! The driver that raises the size, where no rule is exact: larger and larger rules, until the
//! estimate meets `tol` or the budget ends.

mod estimate;
mod history;
mod schedule;

pub use self::estimate::{Level, estimate};
pub use self::history::Assurance;
use self::history::History;
use super::outcome::Outcome;
use super::precision::evaluate;
use super::task::Task;
use super::tolerance::Tolerance;
use crate::cubature::Sum;
use crate::fault::{Code, Fallible};

/// The rules in a row that may fail before their kind is given up.
const MAX_MISSES: usize = 4;

pub fn search(task: &Task, tolerance: Tolerance, assurance: Assurance) -> Fallible<Outcome<Sum>> {
    let mut history = History::new(task, tolerance, assurance)?;
    let mut m = history.first_size();
    loop {
        take_rule_from(m, task, &mut history)?;
        m = history.next_size();
        if let Some(outcome) = history.conclusion(m)? {
            return Ok(outcome);
        }
    }
}

/// Records the first rule from `first` on that exists, and has no node on a singular place or a jump.
fn take_rule_from(first: usize, task: &Task, history: &mut History) -> Fallible<()> {
    let mut m = first;
    loop {
        match evaluate(task, m, history.goal()) {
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
