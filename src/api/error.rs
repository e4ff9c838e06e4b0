//! The one error of the public interface.

use std::fmt;

use crate::report::draw_diagnostic;
use crate::syntax::Diagnostic;

/// A mistake in a script, or a computation that cannot be done.
///
/// It implements [`miette::Diagnostic`], with a code, a hint, labels and the script's text.
///
/// ```
/// let error = cub::run("1 + 1\ntrace(2)").unwrap_err();
/// assert_eq!((error.code(), error.line(), error.column()), ("unknown_name", 2, 1));
/// assert_eq!(error.help(), Some("did you mean `tr`?"));
/// ```
#[derive(Clone, Debug)]
pub struct Error(pub(super) Box<Diagnostic>);

impl Error {
    /// The kind of error, such as `"not_symmetric"`.
    pub fn code(&self) -> &'static str {
        self.0.fault.code.name()
    }

    /// What to type instead, where that helps.
    pub fn help(&self) -> Option<&str> {
        self.0.fault.help.as_deref()
    }

    /// The line of the script, from 1.
    pub fn line(&self) -> usize {
        self.0.span.line()
    }

    /// The column of that line, in characters from 1.
    pub fn column(&self) -> usize {
        self.0.span.column()
    }

    /// The whole report, with the place in the script and a hint.
    pub fn report(&self) -> String {
        draw_diagnostic(&self.0, false)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(formatter)
    }
}

impl std::error::Error for Error {}

impl miette::Diagnostic for Error {
    fn code(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.code()
    }

    fn help(&self) -> Option<Box<dyn fmt::Display + '_>> {
        self.0.help()
    }

    fn source_code(&self) -> Option<&dyn miette::SourceCode> {
        self.0.source_code()
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = miette::LabeledSpan> + '_>> {
        self.0.labels()
    }
}
