//! What a signal does to the REPL: it stops the work, or ends a REPL that has none.
//!
//! The handler cannot tell Ctrl-C from a request to terminate. But the line editor reads Ctrl-C
//! as a key, so a signal at the prompt is such a request.

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::cli::INTERRUPTED;
use crate::work::Control;

/// How long work may ignore a signal before another ends the process.
const PATIENCE: Duration = Duration::from_secs(3);

/// A key held down sends signals this close together, and the last may be handled at the prompt.
const KEY_REPEAT: Duration = Duration::from_millis(500);

pub struct Signals {
    interrupt: Arc<AtomicBool>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    is_idle: bool,
    /// The first signal that the present work has not yet obeyed.
    unheard: Option<Instant>,
    latest: Option<Instant>,
}

impl Signals {
    pub fn catch(control: &Control) -> Arc<Self> {
        let signals =
            Arc::new(Signals { interrupt: control.interrupt.clone(), state: Mutex::default() });
        let shared = signals.clone();
        // Without a handler a signal just ends the process, which is no reason to refuse to run.
        let _ = ctrlc::set_handler(move || shared.receive());
        signals
    }

    /// Waits for the user. Whatever stopped the last work does not stop the next.
    pub fn while_idle<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.set_idle(true);
        let result = wait();
        self.set_idle(false);
        result
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn set_idle(&self, is_idle: bool) {
        let mut state = self.state();
        (state.is_idle, state.unheard) = (is_idle, None);
        self.interrupt.store(false, Ordering::Relaxed);
    }

    fn receive(&self) {
        let (mut state, now) = (self.state(), Instant::now());
        let is_repeat = state.latest.replace(now).is_some_and(|latest| now - latest < KEY_REPEAT);
        if state.is_idle && edits_lines() {
            if !is_repeat {
                restore_terminal();
                std::process::exit(INTERRUPTED.into());
            }
        } else if now - *state.unheard.get_or_insert(now) > PATIENCE {
            std::process::exit(INTERRUPTED.into());
        } else {
            self.interrupt.store(true, Ordering::Relaxed);
        }
    }
}

/// On these terminals the editor reads plain lines, and Ctrl-C is a signal even at the prompt.
fn edits_lines() -> bool {
    let name = std::env::var("TERM").unwrap_or_default().to_lowercase();
    !["dumb", "cons25", "emacs"].contains(&name.as_str())
}

/// The editor is blocked in a read, so it cannot undo its raw mode and bracketed paste itself.
fn restore_terminal() {
    if cfg!(unix) {
        let _ = Command::new("stty").arg("sane").stderr(Stdio::null()).status();
        let _ = std::io::stderr().write_all(b"\x1b[?2004l\n");
    }
}
