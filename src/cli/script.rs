//! Runs a script, in one process or on each rank of a cluster.

use std::path::Path;

use super::arguments::Arguments;
use super::console::Console;
use super::exit::{FAILED, INTERRUPTED, SUCCEEDED};
use super::watchdog::Watchdog;
use crate::fault::{Code, Fallible, Fault};
use crate::files::{read_stream, read_text};
use crate::interpreter::Session;
use crate::syntax::{Diagnostic, Source, parse};
use crate::work::{Cluster, Control};

/// Where the text of a script comes from.
pub enum Script<'a> {
    File(&'a Path),
    Text(&'a str),
    StandardInput,
}

impl Script<'_> {
    /// What diagnostics call it.
    fn name(&self) -> String {
        match self {
            Script::File(path) => path.to_string_lossy().into(),
            Script::Text(_) => "-e".into(),
            Script::StandardInput => "stdin".into(),
        }
    }

    fn read(&self) -> Fallible<String> {
        match *self {
            Script::File(path) => read_text(path),
            Script::Text(text) => Ok(text.into()),
            Script::StandardInput => read_stream(std::io::stdin(), "standard input"),
        }
    }
}

/// A session with the definitions of `--let`.
pub fn start_session(
    arguments: &Arguments,
    control: Control,
    console: &mut Console,
) -> Result<Session, Box<Diagnostic>> {
    let mut session = Session::new(control);
    for definition in arguments.definitions() {
        session.run(&parse(&Source::new("--let", definition))?, console)?;
    }
    Ok(session)
}

/// Gives the exit status.
pub fn run(script: Script, arguments: &Arguments, control: Control, console: &mut Console) -> u8 {
    let mut cluster = Cluster::join(&control);
    console.is_silent = !cluster.is_leader();
    if let Some(warning) = cluster.warning() {
        console.warn(&warning);
    }

    let failure = execute(script, arguments, control, &mut cluster, console).err();
    let Some(fault) = cluster.finish(failure.as_ref().map(Failure::fault)) else {
        return SUCCEEDED;
    };
    // A follower that failed would make the launcher kill the leader before it has spoken.
    if console.is_silent || console.is_closed() {
        return SUCCEEDED;
    }

    match failure {
        Some(Failure::Placed(diagnostic)) if diagnostic.fault == fault => {
            console.report(&diagnostic)
        }
        _ => console.report_fault(&fault),
    }
    if fault.code == Code::Interrupted { INTERRUPTED } else { FAILED }
}

/// The steps that every rank takes between joining the cluster and leaving it.
fn execute(
    script: Script,
    arguments: &Arguments,
    mut control: Control,
    cluster: &mut Cluster,
    console: &mut Console,
) -> Result<(), Failure> {
    let text = cluster.share_text(|| script.read())?;
    let watchdog = Watchdog::start(&control, cluster.is_leader());
    let source = Source::new(script.name(), &text);
    let statements = parse(&source)?;

    let computation = digest(arguments, &source);
    control.executor =
        cluster.executor(arguments.checkpoint.as_deref().map(|path| (path, computation)))?;
    if let Some(checkpoint) = cluster.checkpoint() {
        watchdog.protect(checkpoint);
    }

    Ok(start_session(arguments, control, console)?.run(&statements, console)?)
}

/// What a checkpoint knows its computation by. Stored checkpoints depend on every byte of this.
fn digest(arguments: &Arguments, source: &Source) -> u128 {
    let whole = [&arguments.definitions().join("\n"), "\0", &source.text].concat();
    xxhash_rust::xxh3::xxh3_128(whole.as_bytes())
}

/// Why this rank stopped: at a place in the script, or before it had one.
enum Failure {
    Placed(Box<Diagnostic>),
    Unplaced(Fault),
}

impl Failure {
    fn fault(&self) -> &Fault {
        match self {
            Failure::Placed(diagnostic) => &diagnostic.fault,
            Failure::Unplaced(fault) => fault,
        }
    }
}

impl From<Box<Diagnostic>> for Failure {
    fn from(diagnostic: Box<Diagnostic>) -> Self {
        Failure::Placed(diagnostic)
    }
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Failure::Unplaced(fault)
    }
}
