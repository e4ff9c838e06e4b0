//! The settings and the input queue of a Unix terminal.

use std::io::stdin;

use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};

/// The terminal's settings at some moment, if it has any.
pub struct Settings(Option<Termios>);

impl Settings {
    pub fn save() -> Self {
        Settings(tcgetattr(stdin()).ok())
    }

    pub fn restore(&self) {
        if let Some(settings) = &self.0 {
            tcsetattr(stdin(), OptionalActions::Now, settings).ok();
        }
    }
}
