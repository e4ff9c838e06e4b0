//! Power series, polynomials, their roots and linear algebra, over any field. Each exists once.

mod linear;
mod series;
mod symmetric;

pub use linear::{determinant, hankel_determinant, solve};
pub use series::{Ring, Truncation};
pub use symmetric::{Basis, point_series};
