//! Text to a tree with spans.
//!
//! `token` and `layout` cut a script into statements, `parser` runs the grammar on each, and
//! `statement` and `expression` build the tree. `habits` and `mistakes` word the errors.

mod builder;
mod diagnostic;
mod expression;
mod grammar;
mod habits;
mod layout;
mod limits;
mod literal;
mod mistakes;
mod parser;
mod source;
mod statement;
#[cfg(test)]
mod tests;
mod token;
pub mod tree;

pub use diagnostic::{Diagnostic, Locate};
pub use layout::is_unfinished;
pub use literal::Literals;
pub use mistakes::VARIANCE_HELP;
pub use parser::{parse, parse_each, parse_expression};
pub use source::{Source, Span, abridged};
pub use token::{KEYWORDS, Token, TokenKind, tokens};
