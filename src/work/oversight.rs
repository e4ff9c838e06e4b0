//! How work under way is stopped and watched.

use std::sync::atomic::{AtomicBool, Ordering};

use crate::fault::{Code, Fallible};

/// Told how far a long computation has come. It is called from any thread.
pub trait Progress: Send + Sync {
    /// A computation of `steps` steps of like cost begins.
    fn begin(&self, steps: u64);
    fn advance(&self, steps: u64);
    fn end(&self);
}

/// The progress of work that nobody watches.
pub struct Unwatched;

impl Progress for Unwatched {
    fn begin(&self, _: u64) {}
    fn advance(&self, _: u64) {}
    fn end(&self) {}
}

/// The flag that stops some work, and whoever is told of its progress.
#[derive(Clone, Copy)]
pub struct Oversight<'a> {
    pub interrupt: &'a AtomicBool,
    pub progress: &'a dyn Progress,
}

impl Oversight<'_> {
    /// Fails once the work has been interrupted.
    #[inline]
    pub fn poll(self) -> Fallible<()> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Code::Interrupted.fault("interrupted"));
        }
        Ok(())
    }

    /// Runs `work`, which advances the progress by `steps` in all.
    pub fn watch<T>(self, steps: u64, work: impl FnOnce() -> T) -> T {
        self.progress.begin(steps);
        let result = work();
        self.progress.end();
        result
    }
}
