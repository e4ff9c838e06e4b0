//! Integrals whose values are formulas in symbols.
//!
//! `means` has the exact integrals that all of them rest on, and `series` their power series.
//! `rational` finds rational functions, `closed` polynomials, and `family` those in a matrix's size.

mod closed;
mod family;
mod means;
mod rational;
mod series;

pub use closed::integrate_formally;
pub use family::Family;
