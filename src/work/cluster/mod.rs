//! The processes that run one script together: the ranks of an MPI run, or this process alone.

mod launch;
#[cfg(feature = "mpi")]
mod ranks;
mod role;

use std::path::Path;
use std::sync::Arc;

pub use self::launch::Launch;
#[cfg(feature = "mpi")]
use self::ranks::connect;
use self::role::{Alone, Role, first_cause};
use super::checkpoint::Checkpoint;
use super::control::{Control, Executor};
use super::job::{Job, Partial};
use crate::fault::{Code, Fallible, Fault};

/// This process, as one of those that run a script together.
///
/// Every rank must make the same calls in the same order, but may skip to `finish` on a fault.
pub struct Cluster {
    role: Arc<dyn Role>,
    is_leader: bool,
    warning: Option<String>,
    checkpoint: Option<Arc<Checkpoint>>,
    finished: bool,
}

impl Cluster {
    /// Joins the other ranks, if MPI leads to any. From here on, the interrupt flag of `control`
    /// is linked to theirs, and is also set when another rank fails.
    ///
    /// A process that reaches no other leads itself, whatever number its launcher gave it.
    pub fn join(control: &Control) -> Cluster {
        let launch = Launch::of_this_process();
        if launch.is_some_and(Launch::may_connect)
            && let Some((role, rank)) = connect(control)
        {
            return Cluster::new(role, rank == 0, None);
        }
        Cluster::new(Arc::new(Alone), true, launch.and_then(Launch::warning))
    }

    fn new(role: Arc<dyn Role>, is_leader: bool, warning: Option<String>) -> Cluster {
        Cluster { role, is_leader, warning, checkpoint: None, finished: false }
    }

    /// Whether this is the one process that prints and writes files.
    pub fn is_leader(&self) -> bool {
        self.is_leader
    }

    /// On the first of them, a warning if several ranks were started that cannot share the work.
    pub fn warning(&self) -> Option<String> {
        self.warning.clone()
    }

    /// The leader's text, or its failure to get one. Only the leader calls `read`.
    pub fn share_text(&self, read: impl FnOnce() -> Fallible<String>) -> Fallible<String> {
        self.role.share(if self.is_leader { read() } else { Ok(String::new()) })
    }

    /// The executor that shares jobs among the ranks. The leader alone opens the checkpoint,
    /// given by its path and the digest of the computation, and all ranks get its verdict.
    pub fn executor(&mut self, checkpoint: Option<(&Path, u128)>) -> Fallible<Arc<dyn Executor>> {
        let mut opened = None;
        let verdict = self.share_text(|| {
            if let Some((path, computation)) = checkpoint {
                opened = Some(Arc::new(Checkpoint::open(path, computation)?));
            }
            Ok(opened.as_ref().is_some_and(|saved| !saved.is_empty()).to_string())
        })?;

        self.checkpoint = opened;
        Ok(Arc::new(Member {
            role: self.role.clone(),
            checkpoint: self.checkpoint.clone(),
            is_resuming: verdict == true.to_string(),
        }))
    }

    /// The checkpoint that this process has opened.
    pub fn checkpoint(&self) -> Option<&Arc<Checkpoint>> {
        self.checkpoint.as_ref()
    }

    /// Saves the checkpoint, waits for all ranks, and gives each the fault that ended the run.
    /// That is the leader's own `outcome`, unless it is none or a mere interrupt.
    pub fn finish(mut self, outcome: Option<&Fault>) -> Option<Fault> {
        self.end(outcome.cloned())
    }

    fn end(&mut self, outcome: Option<Fault>) -> Option<Fault> {
        self.finished = true;
        let unsaved = self.checkpoint.take().and_then(|checkpoint| checkpoint.save().err());
        self.role.finish(first_cause(outcome.into_iter().chain(unsaved)))
    }
}

impl Drop for Cluster {
    /// After a panic the other ranks must not wait for this one.
    fn drop(&mut self) {
        if !self.finished {
            self.end(Some(Code::Io.fault("the process ended unexpectedly")));
        }
    }
}

#[cfg(not(feature = "mpi"))]
fn connect(_: &Control) -> Option<(Arc<dyn Role>, usize)> {
    None
}

/// The executor of a cluster: it takes the part of this process in each job.
struct Member {
    role: Arc<dyn Role>,
    /// The leader alone has it.
    checkpoint: Option<Arc<Checkpoint>>,
    is_resuming: bool,
}

impl Executor for Member {
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial> {
        self.role.run(job, control, self.checkpoint.as_deref())
    }

    fn is_resuming(&self) -> bool {
        self.is_resuming
    }

    fn holds(&self, job: &Job) -> Fallible<bool> {
        let own = self.checkpoint.as_ref().is_some_and(|saved| saved.has_begun(job.identity()));
        Ok(self.role.share(Ok(own.to_string()))? == true.to_string())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::work::mock::{self, Mock};

    #[test]
    fn a_single_process_leads_itself_and_saves_at_the_end() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sums");
        // Kept alive, so that it is `finish` that saves and not a drop.
        let mut executors = Vec::new();
        for missing in [8, 0] {
            let sum = Mock::new(1, 8);
            let mut cluster = Cluster::join(&sum.control);
            assert_eq!((cluster.is_leader(), cluster.warning()), (true, None));
            assert_eq!(cluster.share_text(|| Ok("1 + 1".into())), Ok("1 + 1".into()));
            let executor = cluster.executor(Some((&path, 7))).unwrap();
            assert_eq!(sum.run(&*executor), Ok(sum.expected()));
            assert_eq!(sum.computed().len(), missing);
            assert_eq!(cluster.finish(Some(&mock::fault())), Some(mock::fault()));
            executors.push(executor);
        }
    }

    #[test]
    fn a_last_save_that_fails_is_reported() {
        let folder = tempfile::tempdir().unwrap();
        let sum = Mock::new(1, 1);
        let mut cluster = Cluster::join(&sum.control);
        let executor = cluster.executor(Some((&folder.path().join("sums"), 7))).unwrap();
        folder.close().unwrap();
        let outcome = sum.run(&*executor).err();
        assert!(cluster.finish(outcome.as_ref()).unwrap().message.starts_with("cannot write"));
    }
}
