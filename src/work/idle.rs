//! Threads that are kept for the next caller, and forgotten in a forked child, which has none of them.

use std::sync::{Mutex, MutexGuard, TryLockError};
use std::{mem, process};

/// Handles to threads that have no work.
pub struct Idle<T>(Mutex<Kept<T>>);

struct Kept<T> {
    /// The process that started their threads.
    process: u32,
    handles: Vec<T>,
}

impl<T> Idle<T> {
    pub const fn new() -> Self {
        Idle(Mutex::new(Kept { process: 0, handles: Vec::new() }))
    }

    /// It never waits, since a lock that was held during a fork is held for good in the child.
    fn of_this_process(&self) -> Option<MutexGuard<'_, Kept<T>>> {
        let mut kept = match self.0.try_lock() {
            Ok(kept) => kept,
            Err(TryLockError::Poisoned(poison)) => poison.into_inner(),
            Err(TryLockError::WouldBlock) => return None,
        };
        if mem::replace(&mut kept.process, process::id()) != process::id() {
            // Dropping one would signal threads that do not exist here.
            mem::forget(mem::take(&mut kept.handles));
        }
        Some(kept)
    }

    pub fn take(&self) -> Option<T> {
        self.of_this_process()?.handles.pop()
    }

    /// Drops it instead if `most` are kept already.
    pub fn keep(&self, handle: T, most: usize) {
        if let Some(mut kept) = self.of_this_process().filter(|kept| kept.handles.len() < most) {
            kept.handles.push(handle);
        }
    }
}
