//! What one process does at each step that all the processes of a run take together.

use crate::fault::{Code, Fallible, Fault};
use crate::work::checkpoint::Checkpoint;
use crate::work::control::{Control, Executor, Threads};
use crate::work::job::{Job, Partial};

/// The part of a leader, of a follower, or of a process that is alone.
pub trait Role: Send + Sync {
    /// The leader's `text`, on every process.
    fn share(&self, text: Fallible<String>) -> Fallible<String>;

    /// The answer to `job`, on every process. Only the leader has a checkpoint.
    fn run(&self, job: &Job, control: &Control, saved: Option<&Checkpoint>) -> Fallible<Partial>;

    /// Waits for all, and gives the fault that ended the run, from each one's own `outcome`.
    fn finish(&self, outcome: Option<Fault>) -> Option<Fault>;
}

/// The role of a process that is joined to no other.
pub struct Alone;

impl Role for Alone {
    fn share(&self, text: Fallible<String>) -> Fallible<String> {
        text
    }

    fn run(&self, job: &Job, control: &Control, saved: Option<&Checkpoint>) -> Fallible<Partial> {
        match saved {
            Some(checkpoint) => checkpoint.run(job, control),
            None => Threads.run(job, control),
        }
    }

    fn finish(&self, outcome: Option<Fault>) -> Option<Fault> {
        outcome
    }
}

/// The first fault that is not an interrupt, which may only be its echo, or else the first.
pub fn first_cause(faults: impl IntoIterator<Item = Fault>) -> Option<Fault> {
    faults.into_iter().min_by_key(|fault| fault.code == Code::Interrupted)
}
