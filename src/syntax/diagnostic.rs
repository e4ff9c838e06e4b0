//! A fault together with its place in a script.

use std::fmt;

use super::Span;
use crate::fault::{Fallible, Fault};

/// An error as the user sees it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub fault: Fault,
    /// The place in the statement that failed.
    pub span: Span,
    /// A second place and its label, such as the definition that the error comes from.
    pub related: Option<(Span, String)>,
}

impl Fault {
    pub(crate) fn at(self, span: &Span) -> Box<Diagnostic> {
        Box::new(Diagnostic { fault: self, span: span.clone(), related: None })
    }
}

/// Attaches a position to the error of a lower layer.
pub trait Locate<T> {
    fn at(self, span: &Span) -> Result<T, Box<Diagnostic>>;
}

impl<T> Locate<T> for Fallible<T> {
    fn at(self, span: &Span) -> Result<T, Box<Diagnostic>> {
        self.map_err(|fault| fault.at(span))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fault.fmt(formatter)
    }
}

impl std::error::Error for Diagnostic {}
