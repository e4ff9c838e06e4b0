//! The public interface. It is small, since all of it must keep working.

mod rule;
mod value;

use std::fmt;

pub use self::rule::{Node, Rule};
pub use self::value::{Number, Value};
use crate::fault::{Code, Fallible};
use crate::interpreter::{Output, Session, Sink};
use crate::report::draw_diagnostic;
use crate::syntax::{Diagnostic, Source, Span, parse};
use crate::work::{ensure_pool, with_deep_stack};

/// A mistake in a script, or a computation that cannot be done.
#[derive(Clone, Debug)]
pub struct Error(Box<Diagnostic>);

impl Error {
    /// The kind of error, such as `"not_symmetric"`.
    pub fn code(&self) -> &'static str {
        self.0.fault.code.name()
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

impl<F: FnMut(Output) -> Fallible<()>> Sink for F {
    fn emit(&mut self, _: &Span, output: Output) -> Fallible<()> {
        self(output)
    }
}

fn run_into(script: &str, mut sink: impl FnMut(Output) -> Fallible<()>) -> Result<(), Error> {
    ensure_pool();
    let source = Source::new("script", script);
    let work = || Session::default().run(&parse(&source)?, &mut sink);
    let start = Span { source: source.clone(), start: 0, end: 0 };
    with_deep_stack(work).map_err(|fault| fault.at(&start)).flatten().map_err(Error)
}

/// Runs a script and returns the values that it shows, in order.
///
/// Nothing is printed or written, so `nodes` and `plot` are errors here; see [`Rule`] for nodes.
///
/// ```
/// let values = cub::run("weight W = Sp(4)\nfor k in 1..3 { average tr(M)^(2*k) }")?;
/// let moments: Vec<String> = values.iter().map(ToString::to_string).collect();
/// assert_eq!(moments, ["1", "3", "14"]);
///
/// let error = cub::run("average x[1] over Sp(4)").unwrap_err();
/// assert_eq!(error.code(), "not_symmetric");
/// # Ok::<(), cub::Error>(())
/// ```
pub fn run(script: &str) -> Result<Vec<Value>, Error> {
    let mut values = Vec::new();
    run_into(script, |output| match output {
        Output::Values(shown) => {
            values.extend(shown.into_iter().map(Value));
            Ok(())
        }
        // `Number::warning` says the same.
        Output::Warning(_) => Ok(()),
        _ => Err(Code::Io
            .fault("`cub::run` returns values only")
            .help("use `cub::Rule` for nodes, and the command line for plots")),
    })?;
    Ok(values)
}
