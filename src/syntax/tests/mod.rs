//! Tests of the parser as a whole.

mod errors;
mod limits;
mod trees;

use super::tree::Statement;
use super::{Diagnostic, Source, parse};
use crate::work::with_deep_stack;

/// On the stack that every caller of the parser gives it.
fn parsed(text: &str) -> Result<Vec<Statement>, Box<Diagnostic>> {
    with_deep_stack(|| parse(&Source::new("test", text))).unwrap()
}
