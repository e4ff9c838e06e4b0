//! The command line, the REPL and the literate runner: the only code that touches the terminal.

mod arguments;
mod console;
mod exit;
mod expectation;
mod literate;
mod markdown;
mod progress;
mod repl;
mod script;
mod signals;
mod streams;
mod style;
mod watchdog;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::process::ExitCode;
use std::sync::Arc;

use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::console::Console;
use self::exit::{FAILED, MISUSED, SUCCEEDED};
use self::script::Script;
use crate::work::{Control, start_pool, with_deep_stack};

/// Does what the arguments of this process ask, as the `cub` command.
pub fn run_command_line() -> ExitCode {
    run_command(std::env::args_os().skip(1)).into()
}

/// As [`run_command_line`], for a host whose own arguments are others. It gives the exit status.
///
/// The process must exist for this call alone: it takes over the signals, and may end the process.
pub fn run_command(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let arguments = Arguments::parse_from(std::iter::once("cub".into()).chain(arguments));
    if let Some(conflict) = arguments.conflict(std::io::stdin().is_terminal()) {
        Arguments::command().error(ErrorKind::ArgumentConflict, conflict).exit();
    }

    let mut control = Control::default();
    if streams::is_watched(&std::io::stderr()) && !streams::is_dumb() {
        control.progress = Arc::new(progress::Bar::default());
    }
    let mut console = Console::new(&arguments, &control);

    match with_deep_stack(|| dispatch(&arguments, control, &mut console)) {
        Ok(status) => status,
        Err(fault) => {
            console.report_fault(&fault);
            FAILED
        }
    }
}

/// Runs the command or the script that the arguments name, and gives the exit status.
fn dispatch(arguments: &Arguments, control: Control, console: &mut Console) -> u8 {
    if let Some(threads) = arguments.threads
        && let Err(error) = start_pool(threads.into())
    {
        eprintln!("error: cannot start {threads} threads: {error}");
        return MISUSED;
    }

    let script = match (&arguments.command, &arguments.file, &arguments.eval) {
        (Some(Command::Completions { shell, .. }), ..) => {
            return print_completions(*shell, console);
        }
        (Some(Command::Test { paths, .. }), ..) => return literate::run(paths, &control, console),
        (None, None, None) if std::io::stdin().is_terminal() => {
            return repl::run(arguments, control, console);
        }
        (Some(Command::Run { file, .. }), ..) | (_, Some(file), _) if file.as_os_str() != "-" => {
            Script::File(file)
        }
        (_, None, Some(text)) => Script::Text(text),
        _ => Script::StandardInput,
    };
    script::run(script, arguments, control, console)
}

fn print_completions(shell: clap_complete::Shell, console: &mut Console) -> u8 {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "cub", &mut script);
    let printed = console.print(String::from_utf8_lossy(&script).trim_end());
    if printed.is_ok() || console.is_closed() { SUCCEEDED } else { FAILED }
}
