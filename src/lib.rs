//! Averages over random matrices, by cubature rules that are proved exact.
//!
//! [`run`] runs a script in cub's language, and [`Rule`] gives a cubature rule to Rust code. A
//! [`Session`] keeps definitions from script to script, and can be watched and cancelled.
//!
//! ```
//! let values = cub::run("average det(1 - M/2)/det(1 - M/3) over Sp(6) with digits = exact")?;
//! assert_eq!(values[0].to_string(), "71/64");
//! # Ok::<(), cub::Error>(())
//! ```
//!
//! The default feature `cli` adds the `cub` command, and the crates that it needs for the terminal.
//!
//! The rules are those of J. F. van Diejen and E. Emsiz, *Cubature rules for unitary Jacobi
//! ensembles* (2020).

#![deny(unsafe_code)]
#![warn(missing_docs)]
// The lower layers hold parts that only the command line calls. The default build finds dead code.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

// Each module imports only from those listed after it.
mod api;

#[cfg(feature = "cli")]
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

mod local;

mod formula;

mod graph;

mod lie;

mod algebra;

mod number;

mod work;

mod fault;

pub use api::{
    Canceller, Check, Constant, Error, Formula, Node, Number, Output, Progress, Rule, Session,
    Value, run,
};
#[cfg(feature = "cli")]
pub use cli::{run_command, run_command_line};
pub use solve::Status;
