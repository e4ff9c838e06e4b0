//! How long work is stopped, watched, saved and shared out. Nothing here knows any mathematics.

mod checkpoint;
mod cluster;
mod control;
mod encoding;
mod job;
#[cfg(test)]
mod mock;
mod pool;
mod schedule;
mod stack;
mod whole;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use checkpoint::Checkpoint;
pub use cluster::{Cluster, Launch};
pub use control::{Control, Progress};
pub use job::{Executor, Job, Partial};
pub use pool::{ensure_pool, start_pool};
pub use schedule::Threads;
pub use stack::with_deep_stack;
pub use whole::write_whole;

/// Ignores poison, since work must still be saved and other ranks told while a panic unwinds.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
