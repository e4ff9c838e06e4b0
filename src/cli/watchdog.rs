//! What a signal does to a script: it stops the work, and ends the process if that goes unheard.

use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock, Weak};
use std::{mem, process, thread};

use super::exit::INTERRUPTED;
use super::signals::{self, PATIENCE, Request};
use crate::work::{Checkpoint, Control};

/// Ends the process [`PATIENCE`] after a request to terminate, or after a second signal.
pub struct Watchdog {
    checkpoint: Arc<OnceLock<Weak<Checkpoint>>>,
}

impl Watchdog {
    /// A follower in a cluster waits for a second signal: its end would make the launcher kill the
    /// leader, which may still be saving.
    pub fn start(control: &Control, is_leader: bool) -> Self {
        let watchdog = Watchdog { checkpoint: Arc::default() };
        let checkpoint = watchdog.checkpoint.clone();
        let interrupt = control.interrupt.clone();
        let mut was_asked = false;

        signals::listen(move |request| {
            interrupt.store(true, Ordering::Relaxed);
            let is_repeated = mem::replace(&mut was_asked, true);
            if is_repeated || request == Request::Terminate && is_leader {
                thread::sleep(PATIENCE);
                if let Some(checkpoint) = checkpoint.get().and_then(Weak::upgrade) {
                    checkpoint.save().ok();
                }
                process::exit(INTERRUPTED.into());
            }
        });
        watchdog
    }

    /// Has `checkpoint` saved before the process is ended.
    pub fn protect(&self, checkpoint: &Arc<Checkpoint>) {
        self.checkpoint.get_or_init(|| Arc::downgrade(checkpoint));
    }
}
