//! The planner and its routes: node sum, determinant, search for `tol`, exact results and checks.

mod check;
mod cost;
mod determinant;
mod exact;
mod integral;
mod ladder;
mod nodes;
mod options;
mod plan;
mod rule_test;
mod scalar;
mod search;
mod sum;
mod tolerance;

pub use check::{Check, Verdict, check_integrand};
pub use integral::{Integral, Status, integrate};
pub use ladder::{Goal, Resolved, enclose_constant, resolve_constant};
pub use nodes::{Node, Nodes};
pub use options::{Digits, MAX_DIGITS, Method, Options};
pub use rule_test::check_rule;
