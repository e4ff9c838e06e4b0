//! Text to a tree with spans.

mod diagnostic;
mod source;
pub mod tree;

pub use diagnostic::{Diagnostic, Locate};
pub use source::{Source, Span};
