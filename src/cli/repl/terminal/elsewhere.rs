//! What `unix.rs` offers, for consoles that need none of it.

/// Nothing to put back: here no signal ends an idle REPL.
pub struct Settings;

impl Settings {
    pub fn save() -> Self {
        Settings
    }

    pub fn restore(&self) {}
}

/// A Windows console delivers characters and not bytes, so the editor gives up on no paste.
pub fn discard_paste() {}
