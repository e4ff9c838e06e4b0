//! The engine's one link to its surroundings.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::{Executor, Threads};
use crate::fault::{Code, Fallible};

/// Short enough that an interrupt seems to act at once.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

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
    /// If the system has no thread to spare, it runs here and the interrupt has to wait.
    pub fn aside<T: Send + 'static, Work: FnOnce() -> T + Send + 'static>(
        &self,
        work: Work,
    ) -> Fallible<T> {
        let (work_sender, work_receiver) = mpsc::channel::<Work>();
        let (result_sender, result_receiver) = mpsc::channel();
        // Nobody listens after an interrupt, and then the result is not wanted.
        let helper = move || work_receiver.recv().map(|work| result_sender.send(work()).is_ok());
        if thread::Builder::new().spawn(helper).is_err() {
            return Ok(work());
        }
        work_sender.send(work).ok();

        loop {
            match result_receiver.recv_timeout(POLL_INTERVAL) {
                Ok(result) => return Ok(result),
                Err(RecvTimeoutError::Timeout) => self.poll()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Code::Limit.fault("the system has no room for this computation"));
                }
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
