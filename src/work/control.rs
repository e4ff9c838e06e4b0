//! The engine's one link to its surroundings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::{Executor, Threads};
use crate::fault::{Code, Fallible};

/// Told how far a long computation has come. It is called from any thread.
pub trait Progress: Send + Sync {
    /// A computation of `steps` steps of like cost begins.
    fn begin(&self, steps: u64);
    fn advance(&self, steps: u64);
    fn end(&self);
}

struct Unwatched;

impl Progress for Unwatched {
    fn begin(&self, _: u64) {}
    fn advance(&self, _: u64) {}
    fn end(&self) {}
}

#[derive(Clone)]
pub struct Control {
    /// Set from outside to stop the work.
    pub interrupt: Arc<AtomicBool>,
    pub progress: Arc<dyn Progress>,
    pub executor: Arc<dyn Executor>,
}

impl Default for Control {
    fn default() -> Self {
        Control {
            interrupt: Arc::default(),
            progress: Arc::new(Unwatched),
            executor: Arc::new(Threads),
        }
    }
}

impl Control {
    /// Fails once the work has been interrupted.
    #[inline]
    pub fn poll(&self) -> Fallible<()> {
        if self.interrupt.load(Ordering::Relaxed) {
            return Err(Code::Interrupted.fault("interrupted"));
        }
        Ok(())
    }

    /// Runs `work`, which cannot poll, on a thread that an interrupt leaves to finish alone.
    pub fn aside<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Fallible<T> {
        let (sender, receiver) = mpsc::channel();
        let failed = || Code::Limit.fault("the system has no room for this computation");
        // Nobody listens after an interrupt, and then the result is not wanted.
        thread::Builder::new().spawn(move || sender.send(work()).is_ok()).map_err(|_| failed())?;
        loop {
            match receiver.recv_timeout(Duration::from_millis(10)) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => self.poll()?,
                Err(RecvTimeoutError::Disconnected) => return Err(failed()),
            }
        }
    }

    /// Runs `work`, which advances the progress by `steps` in all.
    pub fn watch<T>(&self, steps: u64, work: impl FnOnce() -> T) -> T {
        self.progress.begin(steps);
        let result = work();
        self.progress.end();
        result
    }
}
