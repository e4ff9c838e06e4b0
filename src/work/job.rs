//! A sum cut into numbered chunks, and who computes them.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use super::Control;
use crate::fault::Fallible;

/// The result of one chunk, or of a whole sum, in the engine's own encoding.
pub type Partial = Vec<u64>;

/// Neither the chunks nor their results depend on who computes them.
pub struct Job<'a> {
    /// Equal for two jobs only if they are the same sum, cut the same way.
    pub fingerprint: u128,
    /// From 1 to about 100,000, of like cost.
    pub chunks: usize,
    /// Computes one chunk. It polls for an interrupt itself.
    pub compute: &'a (dyn Fn(usize) -> Fallible<Partial> + Sync),
    /// Whether a chunk's result settles the job, so that the chunks after it are not needed.
    pub settles: &'a (dyn Fn(&Partial) -> bool + Sync),
    /// Adds the results of all chunks, given in order.
    pub combine: &'a (dyn Fn(&[Partial]) -> Partial + Sync),
}

pub trait Executor: Send + Sync {
    /// The result of the lowest chunk that settles the job, or else of all chunks combined.
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial>;
}

/// Runs a job on the threads of this process.
pub struct Threads;

impl Executor for Threads {
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial> {
        let results = Mutex::new(vec![None; job.chunks]);
        let next = AtomicUsize::new(0);
        let work = || -> Fallible<()> {
            loop {
                let chunk = next.fetch_add(1, Ordering::Relaxed);
                if chunk >= job.chunks {
                    return Ok(());
                }
                let partial = (job.compute)(chunk)?;
                if (job.settles)(&partial) {
                    next.store(job.chunks, Ordering::Relaxed);
                }
                results.lock().expect("no holder panics")[chunk] = Some(partial);
                control.progress.advance(1);
            }
        };
        control.watch(job.chunks as u64, || match job.chunks {
            1 => work(),
            _ => rayon::broadcast(|_| work()).into_iter().collect(),
        })?;
        let results = results.into_inner().expect("no holder panics");
        let done: Vec<Partial> = results.into_iter().flatten().collect();
        Ok(done
            .iter()
            .find(|partial| (job.settles)(partial))
            .cloned()
            .unwrap_or_else(|| (job.combine)(&done)))
    }
}
