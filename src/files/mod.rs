//! Files as people save them, and files that appear whole or not at all.

mod cells;
mod rule;
mod text;
mod whole;

pub use rule::read_rule;
pub use text::{read_stream, read_text};
pub use whole::write_whole;

use std::io;

/// The cause of an error in plain words, without the system's number for it.
pub fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split(" (os error").next().unwrap_or_default().to_lowercase()
}
