//! How long work is stopped, watched and shared out. Nothing here knows any mathematics.

mod control;
mod job;

pub use control::{Control, Progress};
pub use job::{Executor, Job, Partial, Threads};
