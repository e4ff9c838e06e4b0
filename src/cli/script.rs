//! Runs a script, in one process or on each rank of a cluster.

use std::path::Path;

use super::arguments::Arguments;
use super::console::Console;
use super::exit::{FAILED, INTERRUPTED, SUCCEEDED};
use super::watchdog::Watchdog;
use crate::fault::{Code, Fault};
use crate::files::{read_stream, read_text};
use crate::interpreter::Session;
use crate::syntax::{Diagnostic, Source, parse};
use crate::work::{Cluster, Control};

pub enum Script<'a> {
    File(&'a Path),
    Text(&'a str),
    StandardInput,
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

pub fn run(
    script: Script,
    arguments: &Arguments,
    mut control: Control,
    console: &mut Console,
) -> u8 {
    let mut cluster = Cluster::join(&control);
    console.is_silent = !cluster.is_leader();
    cluster.warning().inspect(|warning| console.warn(warning));
    let mut placed = None;
    let mut work = || -> Result<(), Fault> {
        let (name, text) = match script {
            Script::File(path) => (path.to_string_lossy(), cluster.share_text(|| read_text(path))?),
            Script::Text(text) => ("-e".into(), cluster.share_text(|| Ok(text.into()))?),
            Script::StandardInput => (
                "stdin".into(),
                cluster.share_text(|| read_stream(std::io::stdin(), "standard input"))?,
            ),
        };
        let watchdog = Watchdog::start(&control, cluster.is_leader());
        let source = Source::new(name, &text);
        let mut keep = |diagnostic: Box<Diagnostic>| placed.insert(diagnostic).fault.clone();
        let statements = parse(&source).map_err(&mut keep)?;
        let computation = xxhash_rust::xxh3::xxh3_128(
            [&arguments.definitions().join("\n"), "\0", &source.text].concat().as_bytes(),
        );
        control.executor =
            cluster.executor(arguments.checkpoint.as_deref().map(|path| (path, computation)))?;
        if let Some(checkpoint) = cluster.checkpoint() {
            watchdog.protect(checkpoint);
        }
        start_session(arguments, control.clone(), console)
            .and_then(|mut session| session.run(&statements, console))
            .map_err(keep)
    };
    let outcome = work();
    let verdict = cluster.finish(outcome.as_ref().err());
    // A follower that failed would make the launcher kill the leader before it has spoken.
    let Some(fault) = verdict.filter(|_| !console.is_silent && !console.is_closed()) else {
        return SUCCEEDED;
    };
    match placed.filter(|diagnostic| diagnostic.fault == fault) {
        Some(diagnostic) => console.report(&diagnostic),
        None => console.report_fault(&fault),
    }
    if fault.code == Code::Interrupted { INTERRUPTED } else { FAILED }
}
