//! What a statement asks (an integral, a check, the nodes of a rule) and the three drivers, each
//! written once above [`Route`](crate::cubature::Route): `precision` raises the precision,
//! `convergence` raises the size, and `reconstruction` rebuilds a fraction from residues.

mod advice;
mod check;
mod constant;
mod convergence;
mod counts;
mod coupled;
mod distribution;
mod divergence;
mod effort;
mod exact;
mod exact_laws;
mod expansion;
mod extremes;
mod goal;
mod inexact;
mod integral;
mod joint;
mod joint_check;
mod level_check;
mod lifted;
mod lookout;
mod loops;
mod nodes;
mod one_sum;
mod options;
mod ordered;
mod outcome;
mod panels;
mod part;
mod plan;
mod precision;
mod reconstruction;
mod rule_check;
mod special_unitary;
mod symbolic;
mod task;
#[cfg(test)]
mod tests;
mod tolerance;
mod verdict;

pub use check::check_integrand;
pub use constant::{Resolved, enclose_constant, resolve_constant};
pub use distribution::{Distribution, outline, summary};
pub use goal::Goal;
pub use integral::integrate;
pub use nodes::{Node, Nodes};
pub use options::{Digits, MAX_DIGITS, Options};
pub use outcome::{Integral, Status};
pub use rule_check::check_rule;
pub use symbolic::{Family, integrate_formally};
pub use verdict::{Check, Verdict};

pub use crate::cubature::Method;
