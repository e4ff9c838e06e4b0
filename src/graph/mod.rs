//! The expression graph. Constants and integrands alike are graphs, in which literals stay exact
//! and `sqrt(3)` stays symbolic, so one definition can be analysed and then evaluated at any precision.

mod algebra;
mod analytic;
mod condition;
mod critical;
mod exact;
mod expand;
mod formal;
#[cfg(test)]
pub mod formula;
mod functions;
mod node;
mod polynomial;
mod reality;
mod reductions;
mod rewrite;
mod sources;
mod symmetric;
mod tape;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use analytic::Analytic;
pub use exact::MAX_EXACT_BITS;
pub use expand::{Treatment, expand, expand_within};
pub use node::{Alphabet, Expr, Formal, Kind, Meaning};
pub use polynomial::{Polynomial, RationalFunction, roots};
pub use reality::{Conjugator, Cut, Reflection};
pub use reductions::LinearStatistic;
pub use symmetric::{MAX_NEWTON_ORDER, series_from_power_sums};
pub use tape::{Point, Tape};
pub use vocabulary::{Coordinate, Family, Function, Indices, Measurement, Reduction, Slot, Source};
