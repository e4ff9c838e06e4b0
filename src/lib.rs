//! Averages over random matrices, by cubature rules that are proved exact.

mod cubature;
mod fault;
mod files;
mod graph;
mod integrand;
mod number;
mod quadrature;
mod report;
mod syntax;
mod work;
