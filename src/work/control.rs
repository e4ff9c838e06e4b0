//! The engine's one link to its surroundings.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::aside::Helpers;
use super::checkpoint::Checkpoint;
use super::job::{Job, Partial};
use super::oversight::{Oversight, Progress, Unwatched};
use super::schedule::{Schedule, Supply};
use crate::fault::{Code, Fallible};

/// Shared by all sessions, and kept from one call of [`Control::aside`] to the next.
static HELPERS: Helpers = Helpers::new();

/// How the engine is stopped, who watches it, and who computes its sums.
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
        self.oversight().poll()
    }

    /// If a checkpoint is being resumed: one under which any sum that it lacks fails with `too_many_nodes`.
    pub fn for_saved_sums(&self) -> Option<Self> {
        let executor = || Arc::new(OnlySaved(self.executor.clone()));
        self.executor.is_resuming().then(|| Control { executor: executor(), ..self.clone() })
    }

    /// Runs `work`, which cannot poll, on a thread that an interrupt leaves to finish alone.
    /// If the system has no thread to spare, it runs here and the interrupt has to wait.
    pub fn aside<T: Send + 'static, Work: FnOnce() -> T + Send + 'static>(
        &self,
        work: Work,
    ) -> Fallible<T> {
        HELPERS.run(self.oversight(), work)
    }

    /// Runs `work`, which advances the progress by `steps` in all.
    pub fn watch<T>(&self, steps: u64, work: impl FnOnce() -> T) -> T {
        self.oversight().watch(steps, work)
    }

    #[inline]
    pub(super) fn oversight(&self) -> Oversight<'_> {
        Oversight { interrupt: &self.interrupt, progress: &*self.progress }
    }
}

/// Whoever computes the chunks of a job: threads, with or without a checkpoint, or a cluster.
pub trait Executor: Send + Sync {
    /// The result of the lowest chunk that settles the job, or else of all chunks combined.
    /// A chunk that fails settles the job with its fault.
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial>;

    /// Whether it started from a checkpoint with something in it.
    fn is_resuming(&self) -> bool {
        false
    }

    /// Whether its checkpoint has all or some of the job.
    fn holds(&self, _: &Job) -> Fallible<bool> {
        Ok(false)
    }
}

/// Runs only the jobs that another executor has begun, and refuses the rest.
struct OnlySaved(Arc<dyn Executor>);

impl Executor for OnlySaved {
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial> {
        match self.0.holds(job)? {
            true => self.0.run(job, control),
            false => Err(Code::TooManyNodes.fault("this sum is not in the checkpoint")),
        }
    }
}

/// Runs a job on the threads of this process.
pub struct Threads;

impl Executor for Threads {
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial> {
        Schedule::run(job, control.oversight(), None, |schedule| schedule.drain(job))
    }
}

/// As [`Threads`], but what is saved is not computed, and what is computed is saved.
impl Executor for Checkpoint {
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial> {
        Schedule::run(job, control.oversight(), Some(self), |schedule| schedule.drain(job))
    }
}
