//! Work on a thread of its own, so that the caller is free to hear Ctrl-C and to draw progress.
//!
//! It runs on a copy of the session, which comes back with its last word. So work that is slow to
//! stop can be left behind, and no lock is held for long, or at a fork.

use std::any::Any;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

/// The outputs that may wait for the caller. A loop that shows more is held up until they are taken.
const MAX_WAITING: usize = 1024;

/// What a call is to do.
pub enum Work {
    /// Make the definitions, and then run the script.
    Script(String, Vec<(String, cub::Constant)>),
    /// No known script panics, and a test must see that the interpreter outlives one.
    Panic,
}

/// What the work tells its caller.
pub enum Event {
    Output(cub::Output),
    /// The last, with the session as the work has left it.
    End(Ending, Box<cub::Session>),
}

pub enum Ending {
    Finished,
    Failed(cub::Error),
    Panicked(String),
}

/// The caller's end of one piece of work.
pub struct Running {
    events: Mutex<Receiver<Event>>,
    latest: Arc<Mutex<Option<cub::Progress>>>,
    is_cancelled: Arc<AtomicBool>,
    canceller: cub::Canceller,
}

/// Nothing that is locked here can be left half done, so poison means nothing.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Running {
    pub fn start(mut session: cub::Session, work: Work) -> io::Result<Self> {
        let (sender, events) = mpsc::sync_channel(MAX_WAITING);
        let running = Running {
            events: Mutex::new(events),
            latest: Arc::default(),
            is_cancelled: Arc::default(),
            canceller: session.canceller(),
        };
        let latest = running.latest.clone();
        session.on_progress(move |progress| *lock(&latest) = Some(progress));

        let is_cancelled = running.is_cancelled.clone();
        thread::Builder::new().name("cub".into()).spawn(move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| {
                let Work::Script(script, definitions) = work else { panic!("as asked") };
                definitions.iter().try_for_each(|(name, value)| session.define(name, value))?;
                if is_cancelled.load(Ordering::Relaxed) {
                    return Ok(());
                }
                // Nobody listens to a call that was left behind.
                session.run_with(&script, |output| drop(sender.send(Event::Output(output))))
            }));
            let ending = match outcome {
                Ok(Ok(())) => Ending::Finished,
                Ok(Err(error)) => Ending::Failed(error),
                Err(panic) => Ending::Panicked(message_of(&*panic)),
            };
            sender.send(Event::End(ending, Box::new(session))).ok();
        })?;
        Ok(running)
    }

    /// There is none if nothing has happened within `patience`.
    pub fn next(&self, patience: Duration) -> Option<Event> {
        lock(&self.events).recv_timeout(patience).ok()
    }

    /// The share of the present sum that is done, if one is under way.
    pub fn share(&self) -> Option<f64> {
        let progress = (*lock(&self.latest))?;
        (progress.done < progress.total).then(|| progress.done as f64 / progress.total as f64)
    }

    /// A session forgets a cancellation that comes just before its script starts, so the caller repeats it.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
        self.canceller.cancel();
    }
}

/// A second Ctrl-C may come before the caller has cancelled.
impl Drop for Running {
    fn drop(&mut self) {
        self.cancel();
    }
}

fn message_of(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<&str>().copied();
    text.or(panic.downcast_ref::<String>().map(String::as_str)).unwrap_or("no message").into()
}
