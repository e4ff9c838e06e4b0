//! Work on a thread of its own, so that the caller is free to hear Ctrl-C and to draw progress.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

/// The outputs that may wait for the caller. A loop that shows more is held up until they are taken.
const MAX_WAITING: usize = 1024;

/// What the work tells its caller. All but an output are its last word.
pub enum Event {
    Output(cub::Output),
    Finished,
    Failed(cub::Error),
    Panicked(String),
}

/// The caller's end of one piece of work.
pub struct Running {
    events: Mutex<Receiver<Event>>,
    is_cancelled: Arc<AtomicBool>,
    canceller: cub::Canceller,
}

/// A panic leaves a session's definitions whole, so its poison means nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Running {
    /// `work` starts once the session is free, unless it has been cancelled by then.
    pub fn start(
        session: Arc<Mutex<cub::Session>>,
        canceller: cub::Canceller,
        work: impl FnOnce(&mut cub::Session, &SyncSender<Event>) -> Result<(), cub::Error>
        + Send
        + 'static,
    ) -> io::Result<Self> {
        let (sender, events) = mpsc::sync_channel(MAX_WAITING);
        let is_cancelled = Arc::new(AtomicBool::new(false));
        let is_unwanted = is_cancelled.clone();

        thread::Builder::new().name("cub".into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                let mut session = lock(&session);
                if is_unwanted.load(Ordering::Relaxed) {
                    Ok(())
                } else {
                    work(&mut session, &sender)
                }
            }));
            let last = match outcome {
                Ok(Ok(())) => Event::Finished,
                Ok(Err(error)) => Event::Failed(error),
                Err(panic) => Event::Panicked(message_of(&*panic)),
            };
            sender.send(last).ok();
        })?;
        Ok(Running { events: Mutex::new(events), is_cancelled, canceller })
    }

    /// There is none if nothing has happened within `patience`.
    pub fn next(&self, patience: Duration) -> Option<Event> {
        lock(&self.events).recv_timeout(patience).ok()
    }

    /// A session forgets a cancellation that comes just before its script starts, so the caller repeats it.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        self.canceller.cancel();
    }
}

fn message_of(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied();
    text.or(panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("no message").into()
}
