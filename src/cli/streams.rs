//! Which of the standard streams a person is watching.

use std::env;
use std::io::{self, IsTerminal};

use crate::work::Launch;

/// Whether what is written to `stream` appears on a terminal.
///
/// Open MPI gives each rank a pseudo-terminal to write to, and copies that to wherever its own
/// output goes. A real terminal, as under `srun --pty`, is on standard input as well.
pub fn is_watched(stream: &impl IsTerminal) -> bool {
    stream.is_terminal() && (Launch::of_this_process().is_none() || io::stdin().is_terminal())
}

/// Whether the terminal says that it knows no colours and cannot move its cursor.
pub fn is_dumb() -> bool {
    env::var_os("TERM").is_some_and(|name| name == "dumb")
}
