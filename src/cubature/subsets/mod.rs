//! The route that visits every node.

mod columns;
mod evaluator;
mod layout;
mod sum;
#[cfg(test)]
mod tests;
mod tiling;
mod vector;
mod walk;

pub use sum::{NodeSum, Total};
pub use tiling::binomial;
pub use vector::Bounding;
