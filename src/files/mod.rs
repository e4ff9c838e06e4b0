//! Files as people save them.

mod cells;
mod rule;
mod text;

pub use rule::read_rule;
pub use text::{read_stream, read_text};
