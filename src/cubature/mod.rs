//! The routes.

mod complement;
pub mod determinant;
pub mod scalar;
pub mod subsets;
