//! The route that visits every node.

mod columns;
mod evaluator;
mod layout;
mod route;
mod sum;
#[cfg(test)]
mod tests;
mod tiling;
mod vector;
mod walk;

pub use route::BySubsets;
pub use sum::NodeSum;
pub use tiling::binomial;
pub use vector::Bounding;
