//! The routes.

pub mod determinant;
pub mod scalar;
pub mod subsets;
