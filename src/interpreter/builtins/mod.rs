//! The one table of built-ins. Calls, arities, completion, help and the reference all come from it.

mod call;
mod formulas;
mod laws;
mod lists;
mod matrices;
mod numbers;
#[cfg(test)]
mod reference;
mod statements;
mod symmetric;
mod table;
mod weights;

pub(super) use call::{Action, Call, Row};
pub(super) use table::find;
pub use table::{Entry, entries};
