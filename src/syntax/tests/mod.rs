//! Tests of the parser as a whole.

mod errors;
mod limits;
mod trees;

use super::tree::Statement;
use super::{Diagnostic, Source, parse};

fn parsed(text: &str) -> Result<Vec<Statement>, Box<Diagnostic>> {
    parse(&Source::new("test", text))
}
