//! `distribution`: the law of a real statistic, and its `cdf`, `sf`, `pdf` and `quantile`.
//!
//! A monotone function of an order statistic has a table, which serves any number of values. For any
//! other statistic each value is the probability of a condition.

mod law;
mod map;
mod outline;
mod root;
mod whole;

pub use outline::{outline, summary};
pub use whole::Distribution;
