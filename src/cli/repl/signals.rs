//! What a signal does to the REPL: Ctrl-C stops the work, and a request to terminate ends both.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;
use std::{process, thread};

use super::terminal::{self, Settings};
use crate::cli::exit::INTERRUPTED;
use crate::cli::signals::{PATIENCE, Request, listen};
use crate::work::Control;

/// Tells the terminal to mark pastes no longer, and leaves the line of the prompt.
const LEAVE_PROMPT: &str = "\x1b[?2004l\n";

/// What the thread that hears signals shares with the REPL.
pub struct Signals {
    interrupt: Arc<AtomicBool>,
    state: Mutex<State>,
}

/// What the REPL is doing, and what has been asked of it.
#[derive(Default)]
struct State {
    /// While it waits for the user: the terminal's settings before the editor changed them.
    idle: Option<Settings>,
    /// The first Ctrl-C that the present work has not yet obeyed.
    unheard: Option<Instant>,
    /// Set by a request to terminate that came during work.
    must_leave: bool,
}

impl Signals {
    pub fn catch(control: &Control) -> Arc<Self> {
        let signals =
            Arc::new(Signals { interrupt: control.interrupt.clone(), state: Mutex::default() });
        let shared = signals.clone();
        listen(move |request| match request {
            Request::Interrupt => shared.interrupt(),
            Request::Terminate => shared.terminate(),
        });
        signals
    }

    /// Waits for the user. A Ctrl-C that stopped the last work does not stop the next.
    pub fn while_idle<T>(&self, wait: impl FnOnce() -> T) -> T {
        self.set_idle(Some(Settings::save()));
        let result = wait();
        self.set_idle(None);
        result
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn set_idle(&self, idle: Option<Settings>) {
        let mut state = self.state();
        if state.must_leave {
            leave();
        }
        *state = State { idle, ..State::default() };
        self.interrupt.store(false, Ordering::Relaxed);
    }

    fn interrupt(&self) {
        let mut state = self.state();
        // The editor reads Ctrl-C as a key, so this one is late for the work that it was meant for.
        if state.idle.is_some() && terminal::edits_lines() {
            return;
        }

        if state.unheard.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
            leave();
        }
        self.interrupt.store(true, Ordering::Relaxed);
    }

    fn terminate(&self) {
        let mut state = self.state();
        if let Some(settings) = &state.idle {
            // The editor is blocked in a read, so it cannot undo its changes itself.
            settings.restore();
            if terminal::edits_lines() {
                terminal::show(LEAVE_PROMPT);
            }
            leave();
        }

        state.must_leave = true;
        self.interrupt.store(true, Ordering::Relaxed);
        drop(state);
        thread::sleep(PATIENCE);
        leave();
    }
}

fn leave() -> ! {
    process::exit(INTERRUPTED.into())
}
