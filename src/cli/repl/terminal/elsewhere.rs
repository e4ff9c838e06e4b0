//! What `unix.rs` offers, for consoles that need none of it.

/// Nothing to put back: here no signal ends an idle REPL.
pub struct Settings;

impl Settings {
    pub fn save() -> Self {
        Settings
    }

    pub fn restore(&self) {}
}
