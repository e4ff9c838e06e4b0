//! Weights, their one-dimensional rules, and the discrete transforms.

mod beta;
mod cell;
mod circular;
mod classical;
mod density;
mod domain;
mod ends;
mod ensemble;
mod ensembles;
mod factor;
mod fit;
mod flags;
mod gauss;
mod groups;
mod listed;
mod marching;
mod measure;
mod modular;
mod moments;
mod panels;
mod poles;
mod recipe;
mod recurrence;
mod released;
mod rule;
mod skew;
mod skew_cells;
mod skew_sweep;
mod survey;
mod szego;
#[cfg(test)]
mod tests;
mod transforms;
mod tridiagonal;
mod wavefront;
mod weight;

pub use beta::Beta;
pub use cell::{Cell, Line};
pub use circular::{Circular, SkewRule};
pub use classical::{Pearson, RadialLaw};
pub use density::Density;
pub use domain::Domain;
pub use ends::Ends;
pub use ensemble::{Ensemble, Group, Quantity, rank};
pub use factor::Factor;
pub use fit::Fit;
pub use flags::Flags;
pub use gauss::{gauss_rule, rule_of_power};
pub use listed::Listed;
pub use measure::Measure;
pub use modular::{ModularRule, roots_of_unity};
pub use panels::{Divergence, Interval, Letter, Mesh, PanelRule, Refusal, Request, legendre};
pub use poles::{Poles, pole_factor};
pub use recipe::{Recipe, RuleKind, UnitCosts};
pub use recurrence::Recurrence;
pub use rule::{Repulsion, Rule};
pub use skew::{Crowd, Frame, Site};
pub use skew_cells::SkewCells;
pub use survey::singular_positions;
pub use transforms::{Transform, Wave};
pub use weight::{Space, Weight, WeightEntry};

/// Every weight whose parameters are numbers.
pub fn catalogue() -> impl Iterator<Item = &'static WeightEntry> {
    groups::WEIGHTS.iter().chain(ensembles::WEIGHTS)
}
