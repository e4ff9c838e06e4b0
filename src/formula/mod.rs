//! Expressions in symbols: their power series, their normal form, and their text.

mod circuit;
mod cyclotomic;
mod forecast;
mod fraction;
mod series;
mod sparse;
mod taylor;
#[cfg(test)]
mod tests;
mod text;

pub use circuit::{Circuit, Gate};
pub use cyclotomic::{Factors, cyclotomic};
pub use forecast::check_terms;
pub use fraction::{Formula, degree_in, expanded, lacks_order, over_one_denominator};
pub use series::{Coefficients, InExpressions};
pub use sparse::{Powers, Sparse};
pub use taylor::{MAX_ORDER, Products, Taylor, is_rational, may_vanish_at_start};
