//! The route that visits every node.
//!
//! It adds up F(t_S) ∏_{l ∈ S} w_l ∏_{j<k ∈ S} |t_j − t_k|² over the subsets S of n points of a
//! rule. The `layout` compiles F and tabulates its inputs, the `tiling` cuts the subsets into
//! blocks, and the `walk` takes each block to an evaluator: `vector` for lanes, or `plain`.

mod columns;
mod evaluator;
mod gaps;
mod given;
mod inputs;
mod lanes;
mod layout;
mod places;
mod plain;
mod prepared;
mod route;
mod scaling;
mod strata;
mod sum;
#[cfg(test)]
mod tests;
mod tiling;
mod triangle;
mod vector;
mod walk;

pub use columns::Running;
pub use evaluator::Tally;
pub use given::{Filler, GivenSum, NodeBlock};
pub use route::BySubsets;
pub use sum::{NodeSum, Scheme};
pub use tiling::binomial;
pub use vector::Bounding;
