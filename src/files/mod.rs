//! Files as people save them.

mod cells;
mod columns;
mod numbers;
mod rule;
mod text;
mod units;

pub use rule::read_rule;
pub use text::{read_stream, read_text};
