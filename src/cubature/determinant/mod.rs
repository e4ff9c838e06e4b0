//! The route that sums a rule without visiting its nodes: the paper's appendix, read backwards.
//!
//! By Cauchy–Binet, Σ_S weight(S) ∏_{l ∈ S} G_l is the determinant of [Σ_l w_l G_l π_j(t_l) π_k(t_l)]
//! for any monic π_k. G_l is g(t_l) times a power series with one variable for each statistic.
//! At β = 1 and 4, a Pfaffian of the same G takes its place.
//!
//! Balls would swell beyond use in an elimination. So it is done twice on plain floats, the second
//! time with every input moved at random by its error and by many roundings, and the error is the
//! change in the result times a factor of safety. Exact results come from residues and need no such
//! thing.

mod algorithm;
mod basis;
mod doubles;
mod factors;
mod gram;
mod inputs;
mod lu;
mod orthogonal;
mod pfaffian;
mod pipeline;
mod problem;
mod product;
mod progress;
mod route;
mod scaled;
mod slices;
mod sum;
mod symbolic;
#[cfg(test)]
mod tests;

pub use algorithm::{Arithmetic, Extent};
pub use inputs::{Inputs, Letters};
pub use route::ByDeterminant;
pub use sum::{bundle_in_floats, exactly, in_floats};
pub use symbolic::SeriesDeterminant;
