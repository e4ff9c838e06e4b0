//! Averages over random matrices, by cubature rules that are proved exact.
//!
//! [`run`] runs a script in cub's language, and [`Rule`] gives a cubature rule to Rust code.
//!
//! ```
//! let values = cub::run("average det(1 - M/2)/det(1 - M/3) over Sp(6) with digits = exact")?;
//! assert_eq!(values[0].to_string(), "71/64");
//! # Ok::<(), cub::Error>(())
//! ```
//!
//! The rules are those of J. F. van Diejen and E. Emsiz, *Cubature rules for unitary Jacobi
//! ensembles* (2020).

#![deny(unsafe_code)]
#![warn(missing_docs)]

// Each module imports only from those listed after it.
mod api;

mod cli;

mod report;

mod interpreter;

mod files;

mod syntax;

mod solve;

mod cubature;

mod closures;

mod integrand;

mod quadrature;

mod graph;

mod algebra;

mod number;

mod work;

mod fault;

pub use api::{Error, Node, Number, Rule, Value, run};
pub use cli::run_command_line;
pub use solve::Status;
