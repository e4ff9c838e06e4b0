//! Expressions in symbols: their power series, their normal form, and their text.

mod circuit;
mod cyclotomic;
mod fraction;
mod sparse;
mod taylor;
#[cfg(test)]
mod tests;
mod text;

pub use circuit::{Circuit, Gate};
pub use cyclotomic::cyclotomic;
pub use fraction::{Formula, degree_in, expanded, lacks_order};
pub use sparse::{Powers, Sparse};
pub use taylor::{Coefficients, InExpressions, MAX_ORDER, Products, Taylor, is_rational};
