//! The user's terminal, where the line editor does not look after it.

#[cfg_attr(unix, path = "unix.rs")]
#[cfg_attr(not(unix), path = "elsewhere.rs")]
mod system;

use std::env;
use std::fs::File;
use std::io::{self, IsTerminal, Write};

pub use self::system::{Settings, discard_paste};

/// Whether the editor edits here. On the other terminals it reads plain lines, and Ctrl-C is a
/// signal even at the prompt.
pub fn edits_lines() -> bool {
    let name = env::var("TERM").unwrap_or_default().to_lowercase();
    !["dumb", "cons25", "emacs"].contains(&name.as_str())
}

/// Shows `text` to the user, wherever the output goes. A failure shows at the next prompt.
pub fn show(text: &str) {
    let device = if cfg!(windows) { "CONOUT$" } else { "/dev/tty" };
    let mut screen: Box<dyn Write> = if io::stdout().is_terminal() {
        Box::new(io::stdout())
    } else if let Ok(terminal) = File::options().write(true).open(device) {
        Box::new(terminal)
    } else {
        Box::new(io::stderr())
    };
    screen.write_all(text.as_bytes()).and_then(|()| screen.flush()).ok();
}
