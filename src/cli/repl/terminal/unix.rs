//! The settings and the input queue of a Unix terminal.

use std::io::stdin;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};

/// What a terminal sends after a paste.
const END_OF_PASTE: &[u8] = b"\x1b[201~";

/// Longer than the gaps in a paste over a slow link, and too short to read a warning in.
const SILENCE: Timespec = Timespec { tv_sec: 1, tv_nsec: 0 };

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

/// Reads and drops the rest of a paste that the editor has given up on. The mark at its end may
/// be among what the editor took, or never be sent, so silence ends it too.
pub fn discard_paste() {
    let usual = Settings::save();
    let Some(mut raw) = usual.0.clone() else { return };
    raw.make_raw();
    Settings(Some(raw)).restore();

    // Byte by byte, so that whatever is typed after the paste stays.
    let mut latest = [0; END_OF_PASTE.len()];
    while latest != END_OF_PASTE
        && let Some(byte) = next_byte()
    {
        latest.rotate_left(1);
        latest[END_OF_PASTE.len() - 1] = byte;
    }
    usual.restore();
}

fn next_byte() -> Option<u8> {
    let input = stdin();
    let wait = || poll(&mut [PollFd::new(&input, PollFlags::IN)], Some(&SILENCE));
    let is_ready = rustix::io::retry_on_intr(wait).ok()? > 0;

    let mut byte = [0];
    (is_ready && rustix::io::read(&input, &mut byte) == Ok(1)).then_some(byte[0])
}
