//! Runs the text of a script.

use super::{Error, Value};
use crate::fault::{Code, Fallible};
use crate::interpreter::{Output, Session, Sink};
use crate::syntax::{Locate, Source, Span, parse};
use crate::work::{with_deep_stack, with_own_pool};

/// Takes the output of each statement, with the statement's line.
type Receiver<'a> = &'a mut (dyn FnMut(usize, Output) -> Fallible<()> + Send);

impl Sink for Receiver<'_> {
    fn emit(&mut self, span: &Span, output: Output) -> Fallible<()> {
        self(span.line(), output)
    }
}

/// Runs a script with the threads and the stack that it needs. Every public call comes here.
pub(super) fn run_in(
    session: &mut Session,
    script: &str,
    mut receiver: Receiver,
) -> Result<(), Error> {
    let source = Source::new("script", script);
    let start = Span { source: source.clone(), start: 0, end: 0 };
    let work = || session.run(&parse(&source)?, &mut receiver);
    with_own_pool(|| with_deep_stack(work).at(&start)?).map_err(Error)
}

/// Runs a script and returns the values that it shows, in order.
///
/// Nothing is printed or written, so `nodes` and `plot` are errors here. A
/// [`Session`](crate::Session) gives those too.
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
    run_in(&mut Session::default(), script, &mut |_, output| match output {
        Output::Values(shown) => {
            values.extend(shown.into_iter().map(Value));
            Ok(())
        }
        // `Number::warning` says the same.
        Output::Warning(_) => Ok(()),
        Output::Nodes { .. } | Output::NodePlot { .. } | Output::Curve { .. } => Err(Code::Io
            .fault("`cub::run` returns values only")
            .help("use `cub::Rule` for nodes, and `cub::Session` for plots")),
    })?;
    Ok(values)
}
