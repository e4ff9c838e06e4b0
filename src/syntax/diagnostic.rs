//! A fault together with its place in a script.

use std::fmt;
use std::sync::Arc;

use miette::LabeledSpan;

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

impl Diagnostic {
    /// The label of the place that failed.
    pub const CAPTION: &str = "here";
}

/// Attaches a position to the error of a lower layer.
pub trait Locate {
    /// The same thing, with a diagnostic in place of its fault.
    type Located;

    fn at(self, span: &Span) -> Self::Located;
}

impl Locate for Fault {
    type Located = Box<Diagnostic>;

    fn at(self, span: &Span) -> Box<Diagnostic> {
        Box::new(Diagnostic { fault: self, span: span.clone(), related: None })
    }
}

impl<T> Locate for Fallible<T> {
    type Located = Result<T, Box<Diagnostic>>;

    fn at(self, span: &Span) -> Self::Located {
        self.map_err(|fault| fault.at(span))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.fault.fmt(formatter)
    }
}

impl std::error::Error for Diagnostic {}

impl miette::Diagnostic for Diagnostic {
    fn code(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(format!("cub::{}", self.fault.code.name())))
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        Some(Box::new(self.fault.help.as_ref()?))
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        Some(&*self.span.source)
    }

    /// The protocol has one source for all labels, so a related span in another is not among them.
    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        let Span { source, start, end } = &self.span;
        let primary = LabeledSpan::new_primary_with_span(Some(Self::CAPTION.into()), *start..*end);
        let related = self.related.iter().filter(|(span, _)| Arc::ptr_eq(&span.source, source));
        let related = related.map(|(span, label)| LabeledSpan::at(span.start..span.end, label));
        Some(Box::new(std::iter::once(primary).chain(related)))
    }
}
