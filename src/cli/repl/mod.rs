//! The interactive loop.

mod amend;
mod command;
mod completion;
mod editor;
mod help;
mod highlight;
mod hint;
mod history;
mod names;
mod signals;
mod terminal;
mod workspace;

use std::ops::ControlFlow;

use rustyline::error::ReadlineError;

use self::history::History;
use self::signals::Signals;
use self::workspace::Workspace;
use super::arguments::Arguments;
use super::console::Console;
use super::exit::{FAILED, SUCCEEDED};
use super::script::start_session;
use super::style::{self, styled};
use crate::fault::Code;
use crate::work::Control;

const NOT_UTF_8: &str = "the terminal sent text that is not UTF-8, so the entry and the rest of \
                         the paste were dropped; `:load` reads a file in Latin-1";

/// Gives the exit status.
pub fn run(arguments: &Arguments, control: Control, console: &mut Console) -> u8 {
    let signals = Signals::catch(&control);
    let session = match start_session(arguments, control, console) {
        Ok(session) => session,
        Err(diagnostic) => {
            console.report(&diagnostic);
            return FAILED;
        }
    };

    if !arguments.json {
        terminal::show(&banner(console.colors_output));
    }
    match converse(Workspace::new(session), &signals, console) {
        Ok(()) => SUCCEEDED,
        Err(error) => {
            console.report_fault(&Code::Io.fault(format!("cannot use the terminal: {error}")));
            FAILED
        }
    }
}

fn banner(color: bool) -> String {
    format!(
        "{} {}: averages over random matrices. Type :help for help, Ctrl-D to leave.\nTry  {}\n",
        styled("cub", style::HEADING, color),
        env!("CARGO_PKG_VERSION"),
        highlight::code("average tr(M)^6 over Sp(4)", color)
    )
}

/// Reads and carries out entries until the user leaves.
fn converse(
    mut workspace: Workspace,
    signals: &Signals,
    console: &mut Console,
) -> rustyline::Result<()> {
    let mut editor = editor::open(console.colors_output)?;
    let mut history = History::in_usual_place();
    match history.read() {
        Ok(entries) => {
            entries.into_iter().try_for_each(|entry| editor.add_history_entry(entry).map(drop))?
        }
        Err(warning) => console.warn(&warning),
    }

    while !console.is_closed() {
        if let Some(assistant) = editor.helper_mut() {
            assistant.learn(workspace.session());
        }
        let entry = match signals
            .while_idle(|| editor::read_entry(&mut editor, console.colors_output))
        {
            Ok(entry) => entry,
            Err(ReadlineError::Interrupted | ReadlineError::Signal(_)) => continue,
            Err(ReadlineError::Io(error)) if error.kind() == std::io::ErrorKind::InvalidData => {
                signals.while_idle(terminal::discard_paste);
                console.warn(NOT_UTF_8);
                continue;
            }
            Err(ReadlineError::Eof) => break,
            Err(error) => return Err(error),
        };

        let entry = entry.trim();
        // Before it runs, so that an entry outlives a crash that it causes.
        if editor.add_history_entry(entry)?
            && let Err(warning) = history.append(entry)
        {
            console.warn(&warning);
        }
        if workspace.enter(entry, console) == ControlFlow::Break(()) {
            break;
        }
    }
    Ok(())
}
