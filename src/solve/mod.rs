//! The planner and its routes: node sum, determinant, search for `tol`, exact results and checks.

mod check;
mod cost;
mod exact;
mod integral;
mod nodes;
mod options;
mod plan;
mod precision;
mod rule_check;
mod search;
mod tolerance;

pub use check::{Check, Verdict, check_integrand};
pub use integral::{Integral, Status, integrate};
pub use nodes::{Node, Nodes};
pub use options::{Digits, MAX_DIGITS, Method, Options};
pub use precision::{Goal, Resolved, enclose_constant, resolve_constant};
pub use rule_check::check_rule;
