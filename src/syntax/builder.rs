//! What `statement` and `expression` share as they build the tree.

use super::grammar::Node;
use super::layout::Piece;
use super::{Diagnostic, Literals, Span};

/// A part of the tree, or the first mistake in its text.
pub type Parsed<T> = Result<T, Box<Diagnostic>>;

/// Turns what the grammar matched into a tree.
pub struct Builder<'a> {
    pub piece: &'a Piece,
    pub literals: &'a mut Literals,
}

impl Builder<'_> {
    pub fn span(&self, node: &Node) -> Span {
        let start = self.piece.span.start + node.as_span().start();
        // A rule that ends in something optional takes the spaces before it too.
        self.piece.place(start..start + node.as_str().trim_end_matches(' ').len())
    }
}
