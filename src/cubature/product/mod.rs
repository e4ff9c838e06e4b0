//! The rule on a product of factors, each with a lifted rule or with that of a root system. A group
//! such as `E8` is a product of one.
//!
//! `joint` has the integral and its sizes, and `rules` those of one factor. A `grid` steps through a
//! factor's nodes, `columns` read the integrand's inputs off them, and `sum` hands those to the
//! closures. `modular` has the rule in residues. `spectrum` takes many Fourier transforms in one visit,
//! and `series` many coefficients. `unitary` visits no node.

mod columns;
mod grid;
mod inputs;
mod joint;
mod listing;
mod modular;
mod route;
mod rules;
mod series;
mod spectrum;
mod sum;
mod unitary;

pub use joint::{Joint, JointQuestion};
pub use listing::Listing;
pub use route::ByProduct;
pub use rules::FactorRules;
pub use series::SeriesSum;
pub use spectrum::{Spectrum, Waves};
pub use unitary::ByUnitaryGroup;
