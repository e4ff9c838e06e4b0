//! The rules that cub 0.1.0 made for a `density`, to the last bit.
//!
//! A checkpoint knows a sum by the bits of its rule, so these are kept to resume that release's
//! checkpoints, and serve nothing else. No change here may alter a rounding.

mod cuts;
mod grid;
mod landmarks;
mod ray;
mod sampled;

pub use sampled::Sampled;
