//! Averages over random matrices, by cubature rules that are proved exact.

mod cli;
mod cubature;
mod fault;
mod files;
mod graph;
mod integrand;
mod interpreter;
mod number;
mod quadrature;
mod report;
mod syntax;
mod work;

pub use cli::run_command_line;
