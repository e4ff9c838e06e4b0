//! Power series, polynomials, their roots and linear algebra, over any field. Each exists once.
//!
//! Where two loops do the same job in exact arithmetic, they differ in rounding or in speed. The
//! heads of `convolution` and `linear` say how.

mod convolution;
mod exact_pfaffian;
mod linear;
mod pairs;
mod pfaffian;
mod polynomial;
mod roots;
mod row;
mod sequences;
mod series;
mod series_matrix;
mod symmetric;
#[cfg(test)]
mod tests;

pub use convolution::{multiply_complex_series, multiply_real_series, outer_product};
pub use exact_pfaffian::{pfaffian, pfaffian_of_series};
pub use linear::{determinant, hankel_determinant, solve};
pub use pairs::{pair_at, pair_count, pair_index};
pub use pfaffian::{Pfaffian, SkewMatrix};
pub use polynomial::{Coefficient, Polynomial};
pub use roots::roots;
pub use row::SeriesRow;
pub use sequences::{interpolated, shortest_recurrence};
pub use series::{Ring, Truncation, exponential_series};
pub use series_matrix::SeriesMatrix;
pub use symmetric::{Basis, point_series};
