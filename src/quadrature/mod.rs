//! Weights, their one-dimensional rules, and the discrete transforms.

mod classical;
mod density;
mod gauss;
mod groups;
mod listed;
mod moments;
mod poles;
mod recipe;
mod recurrence;
mod rule;
mod szego;
#[cfg(test)]
mod tests;
mod transforms;
mod tridiagonal;
mod weight;

pub use density::Density;
pub use listed::Listed;
pub use poles::{Poles, pole_factor};
pub use recipe::{MAX_POINTS, Recipe, RuleKind};
pub use recurrence::Recurrence;
pub use rule::Rule;
pub use szego::equally_spaced;
pub use transforms::{Transform, Wave};
pub use weight::{Ends, Ensemble, Flags, Group, Measure, Weight, WeightEntry, rank};

/// Every weight whose parameters are numbers.
pub fn catalogue() -> impl Iterator<Item = &'static WeightEntry> {
    groups::WEIGHTS.iter().chain(classical::WEIGHTS)
}
