//! Integrals whose values are formulas in symbols.
//!
//! `means` has the exact integrals that all of them rest on, and `series` and `coefficients` their power series.
//! `proved` and `fitted` find rational functions, `closed` polynomials, and `family` those in
//! a matrix's size.

mod closed;
mod coefficients;
mod family;
mod fitted;
mod means;
mod proved;
mod series;

pub use closed::integrate_formally;
pub use family::Family;
