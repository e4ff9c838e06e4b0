//! A job for tests, whose sum depends on the order of its chunks.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use super::control::{Control, Executor};
use super::job::{Job, Partial};
use super::lock::lock;
use super::oversight::Progress;
use crate::fault::{Code, Fallible, Fault};

/// A job made from a seed, which notes the chunks that are computed and the progress reported.
pub struct Mock {
    pub control: Control,
    /// The length of a chunk's result.
    pub words: u64,
    seed: u64,
    chunks: usize,
    settling: Vec<usize>,
    computed: Mutex<Vec<usize>>,
    bar: Arc<Bar>,
}

/// The steps announced and the steps made.
#[derive(Default)]
struct Bar(Mutex<(u64, u64)>);

impl Progress for Bar {
    fn begin(&self, steps: u64) {
        lock(&self.0).0 += steps;
    }

    fn advance(&self, steps: u64) {
        lock(&self.0).1 += steps;
    }

    fn end(&self) {}
}

impl Mock {
    pub fn new(seed: u64, chunks: usize) -> Mock {
        let bar = Arc::new(Bar::default());
        let control = Control { progress: bar.clone(), ..Control::default() };
        Mock { control, words: 3, seed, chunks, settling: vec![], computed: Mutex::default(), bar }
    }

    pub fn settled_by(self, chunks: &[usize]) -> Mock {
        Mock { settling: chunks.to_vec(), ..self }
    }

    /// The first word says whether the chunk settles the job.
    pub fn partial(&self, chunk: usize) -> Partial {
        let words = (1..self.words).map(|word| (self.seed << 40) + ((chunk as u64) << 20) + word);
        [u64::from(self.settling.contains(&chunk))].into_iter().chain(words).collect()
    }

    pub fn expected(&self) -> Partial {
        combine(&Vec::from_iter((0..self.chunks).map(|chunk| self.partial(chunk))))
    }

    /// The chunks that this process has computed, in order.
    pub fn computed(&self) -> Vec<usize> {
        let mut computed = lock(&self.computed).clone();
        computed.sort();
        computed
    }

    pub fn progress(&self) -> (u64, u64) {
        *lock(&self.bar.0)
    }

    pub fn with_job<T>(
        &self,
        compute: impl Fn(usize) -> Fallible<Partial> + Sync,
        action: impl FnOnce(&Job) -> T,
    ) -> T {
        action(&Job {
            fingerprint: self.seed.into(),
            chunks: self.chunks,
            compute: &|chunk| compute(chunk).inspect(|_| lock(&self.computed).push(chunk)),
            settles: &|partial| partial[0] == 1,
            combine: &combine,
        })
    }

    pub fn run_with(
        &self,
        executor: &dyn Executor,
        compute: impl Fn(usize) -> Fallible<Partial> + Sync,
    ) -> Fallible<Partial> {
        self.with_job(compute, |job| executor.run(job, &self.control))
    }

    pub fn run(&self, executor: &dyn Executor) -> Fallible<Partial> {
        self.run_with(executor, |chunk| Ok(self.partial(chunk)))
    }

    /// Runs on one thread, with an interrupt once `count` chunks are done.
    pub fn run_until(&self, executor: &dyn Executor, count: usize) -> Fallible<Partial> {
        on_threads(1, || {
            self.run_with(executor, |chunk| {
                if self.computed().len() + 1 == count {
                    self.control.interrupt.store(true, Ordering::Relaxed);
                }
                Ok(self.partial(chunk))
            })
        })
    }
}

fn combine(partials: &[Partial]) -> Partial {
    let mut sum = partials[0].clone();
    for partial in &partials[1..] {
        for (total, word) in sum.iter_mut().zip(partial) {
            *total = total.wrapping_mul(1_000_003).wrapping_add(*word);
        }
    }
    sum
}

pub fn fault() -> Fault {
    Code::NotFinite.fault("the integrand is ∞").help("move the pole").blame(u128::MAX - 1)
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
