//! Threads for work that cannot poll, so that its caller still hears an interrupt.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use super::idle::Idle;
use super::oversight::Oversight;
use crate::fault::{Code, Fallible};

/// Short enough that an interrupt seems to act at once.
const POLL_INTERVAL: Duration = Duration::from_millis(10);

type Task = Box<dyn FnOnce() + Send>;

/// A thread that runs the tasks sent to it. Once this is dropped, it ends after its last task.
struct Helper(Sender<Task>);

impl Helper {
    fn start() -> Option<Self> {
        let (sender, tasks): (_, Receiver<Task>) = mpsc::channel();
        let serve = move || {
            for task in tasks {
                task();
            }
        };
        thread::Builder::new().spawn(serve).ok()?;
        Some(Helper(sender))
    }
}

/// The helpers that have no task. There are never more than have been at work at one time.
pub struct Helpers(Idle<Helper>);

impl Helpers {
    pub const fn new() -> Self {
        Helpers(Idle::new())
    }

    /// Runs `work` on an idle helper or a new one, or here if the system has no thread to spare.
    pub fn run<T: Send + 'static>(
        &self,
        oversight: Oversight,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Fallible<T> {
        let Some(helper) = self.0.take().or_else(Helper::start) else { return Ok(work()) };

        // Nobody listens after an interrupt, and then the result is not wanted.
        let (sender, results) = mpsc::channel();
        helper.0.send(Box::new(move || drop(sender.send(work())))).ok();

        // On a failure the helper is busy or dead, so it is let go.
        let result = loop {
            match results.recv_timeout(POLL_INTERVAL) {
                Ok(result) => break result,
                Err(RecvTimeoutError::Timeout) => oversight.poll()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Code::Limit.fault("the system has no room for this computation"));
                }
            }
        };
        self.0.keep(helper, usize::MAX);
        Ok(result)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;
    use crate::work::oversight::Unwatched;

    fn oversight(interrupt: &AtomicBool) -> Oversight<'_> {
        Oversight { interrupt, progress: &Unwatched }
    }

    #[test]
    fn one_thread_serves_call_after_call() {
        let helpers = Helpers::new();
        let serve = || helpers.run(oversight(&false.into()), || thread::current().id()).unwrap();

        let first = serve();
        assert_ne!(first, thread::current().id());
        assert_eq!([serve(), serve()], [first; 2]);
    }

    #[test]
    fn neither_an_interrupt_nor_the_next_call_waits_for_work_under_way() {
        let helpers = Helpers::new();
        let (release, held) = mpsc::channel::<()>();

        let stopped = helpers.run(oversight(&true.into()), move || held.recv());
        assert_eq!(stopped.unwrap_err().code, Code::Interrupted);
        assert_eq!(helpers.run(oversight(&false.into()), || 7), Ok(7));
        drop(release);
    }

    #[test]
    fn a_helper_that_panics_is_replaced() {
        let helpers = Helpers::new();
        let failed: Fallible<()> = helpers.run(oversight(&false.into()), || panic!("no memory"));
        assert_eq!(failed.unwrap_err().code, Code::Limit);
        assert_eq!(helpers.run(oversight(&false.into()), || 7), Ok(7));
    }
}
