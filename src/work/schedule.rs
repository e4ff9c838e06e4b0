//! The one scheduler: which chunk is next, and when a job has its answer.
//!
//! Chunks go out in order: one at a time to a thread, and in batches to a rank. The answer is what
//! a plain loop over the chunks would give, whatever the order in which the results come back.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use super::checkpoint::Checkpoint;
use super::job::{Job, Partial};
use super::ledger::Ledger;
use super::lock::lock;
use super::oversight::Oversight;
use super::pool::ensure_pool;
use crate::fault::{Code, Fallible, Fault};

/// Where the threads of a process get chunks, and leave the results.
pub trait Supply: Sync {
    /// The next chunk to compute, if any is left.
    fn take(&self) -> Option<usize>;

    /// Hands in the result of a chunk that was taken.
    fn give(&self, chunk: usize, result: Fallible<Partial>);

    /// Computes chunks on every free thread until none is left.
    fn drain(&self, job: &Job) {
        let work = || {
            while let Some(chunk) = self.take() {
                let step = AssertUnwindSafe(|| self.give(chunk, (job.compute)(chunk)));
                if let Err(payload) = panic::catch_unwind(step) {
                    // Others would wait for this chunk for ever.
                    self.give(chunk, Err(Code::Io.fault("a thread ended unexpectedly")));
                    panic::resume_unwind(payload);
                }
            }
        };

        // Waking the pool would cost more than most jobs of one chunk.
        if job.chunks <= 1 {
            work();
        } else {
            on_free_threads(&work);
        }
    }
}

/// Offers `work` to every thread of the pool. It waits for none that is busy with something else,
/// since the threads that are free then take the offers that are left.
fn on_free_threads(work: &(dyn Fn() + Sync)) {
    ensure_pool();
    rayon::scope(|scope| {
        for _ in 1..rayon::current_num_threads() {
            scope.spawn(|_| work());
        }
        work();
    });
}

/// One job under way.
pub struct Schedule<'a> {
    job: &'a Job<'a>,
    oversight: Oversight<'a>,
    checkpoint: Option<&'a Checkpoint>,
    ledger: Mutex<Ledger>,
}

impl<'a> Schedule<'a> {
    /// The answer to a job. `work` must go on until the schedule is over, and is not called if
    /// the checkpoint has the sum.
    pub fn run(
        job: &'a Job<'a>,
        oversight: Oversight<'a>,
        checkpoint: Option<&'a Checkpoint>,
        work: impl FnOnce(&Schedule),
    ) -> Fallible<Partial> {
        let mut ledger = Ledger::new(job.chunks);
        if let Some(checkpoint) = checkpoint {
            if let Some(sum) = checkpoint.sum(job.identity()) {
                return Ok(sum);
            }
            for (chunk, partial) in checkpoint.chunks(job.identity()) {
                ledger.enter(job, chunk, Ok(partial));
            }
        }

        let missing = ledger.missing();
        let schedule = Schedule { job, oversight, checkpoint, ledger: Mutex::new(ledger) };
        oversight.watch(missing as u64, || work(&schedule));

        let answer = lock(&schedule.ledger).answer(job);
        match (checkpoint, &answer) {
            (Some(checkpoint), Ok(sum)) => checkpoint.record_sum(job.identity(), sum)?,
            (Some(checkpoint), Err(_)) => checkpoint.save()?,
            (None, _) => {}
        }
        answer
    }

    /// Whether the job has its answer or has been given up.
    pub fn is_over(&self) -> bool {
        let mut ledger = lock(&self.ledger);
        if let Err(fault) = self.oversight.poll() {
            ledger.abandon(fault);
        }
        ledger.is_closed()
    }

    /// For one of so many `ranks`: a share of what is left, and a chunk for each of its `threads` at
    /// least. So batches shrink towards the end, and a rank asks a few dozen times in all.
    #[cfg(any(feature = "mpi", test))]
    pub fn take_batch(&self, ranks: usize, threads: usize) -> Vec<usize> {
        /// A rank that is this many times slower than the others still holds nobody up.
        const BATCHES_PER_RANK: usize = 4;
        let share = lock(&self.ledger).not_handed_out() / (BATCHES_PER_RANK * ranks);
        std::iter::from_fn(|| self.take()).take(share.max(threads)).collect()
    }

    fn abandon(&self, fault: Fault) {
        lock(&self.ledger).abandon(fault);
    }
}

impl Supply for Schedule<'_> {
    fn take(&self) -> Option<usize> {
        if self.is_over() {
            return None;
        }
        lock(&self.ledger).hand_out()
    }

    fn give(&self, chunk: usize, result: Fallible<Partial>) {
        match &result {
            // An interrupt says nothing about the chunk, so lower chunks are not awaited.
            Err(fault) if fault.code == Code::Interrupted => return self.abandon(fault.clone()),
            Err(_) => {}
            Ok(partial) => {
                if let Some(checkpoint) = self.checkpoint
                    && let Err(fault) = checkpoint.record_chunk(self.job.identity(), chunk, partial)
                {
                    self.abandon(fault);
                }
                self.oversight.progress.advance(1);
            }
        }
        lock(&self.ledger).enter(self.job, chunk, result);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Barrier};
    use std::thread;

    use super::*;
    use crate::work::control::Threads;
    use crate::work::mock::{self, Mock, on_threads};

    #[test]
    fn any_number_of_threads_gives_the_bits_of_a_plain_loop() {
        for threads in [1, 2, 7] {
            let sum = Mock::new(1, 500);
            assert_eq!(on_threads(threads, || sum.run(&Threads)), Ok(sum.expected()));
            assert_eq!(sum.computed(), Vec::from_iter(0..500));
            assert_eq!(sum.progress(), (500, 500));
        }
    }

    #[test]
    fn a_job_of_one_chunk_stays_on_the_calling_thread() {
        let sum = Mock::new(1, 1);
        let caller = thread::current().id();
        let answer = sum.run_with(&Threads, |chunk| {
            assert_eq!(thread::current().id(), caller);
            Ok(sum.partial(chunk))
        });
        assert_eq!(answer, Ok(sum.expected()));
    }

    #[test]
    fn a_job_does_not_wait_for_a_thread_that_is_busy() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        let gate = Arc::new(Barrier::new(2));
        let same_gate = gate.clone();
        pool.spawn(move || {
            same_gate.wait();
            same_gate.wait();
        });

        gate.wait();
        let sum = Mock::new(1, 50);
        assert_eq!(pool.install(|| sum.run(&Threads)), Ok(sum.expected()));
        gate.wait();
    }

    #[test]
    fn chunks_after_one_that_settles_are_skipped() {
        let sum = Mock::new(1, 100).settled_by(&[4, 9]);
        assert_eq!(on_threads(1, || sum.run(&Threads)), Ok(sum.partial(4)));
        assert_eq!(sum.computed(), [0, 1, 2, 3, 4]);
    }

    #[test]
    fn the_lowest_chunk_that_settles_or_fails_wins_in_any_order() {
        let sum = Mock::new(1, 3).settled_by(&[0, 1, 2]);
        for failing in 0..3 {
            let result =
                |chunk| if chunk == failing { Err(mock::fault()) } else { Ok(sum.partial(chunk)) };
            for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
                let answer = sum.with_job(result, |job| {
                    Schedule::run(job, sum.control.oversight(), None, |schedule| {
                        for (place, &chunk) in order.iter().enumerate() {
                            assert_eq!(schedule.is_over(), order[..place].contains(&0));
                            schedule.give(chunk, result(chunk));
                        }
                    })
                });
                assert_eq!(answer, result(0));
            }
        }
    }

    #[test]
    fn batches_cover_every_chunk_once_in_few_requests() {
        let (chunks, ranks) = (50_000, 32);
        let sum = Mock::new(1, chunks);
        let mut batches: Vec<Vec<usize>> = Vec::new();
        let answer = sum.with_job(
            |chunk| Ok(sum.partial(chunk)),
            |job| {
                Schedule::run(job, sum.control.oversight(), None, |schedule| {
                    while !schedule.is_over() {
                        batches.push(schedule.take_batch(ranks, 32));
                        batches[batches.len() - 1]
                            .iter()
                            .for_each(|&chunk| schedule.give(chunk, Ok(sum.partial(chunk))));
                    }
                })
            },
        );
        assert_eq!(answer, Ok(sum.expected()));
        assert_eq!(batches.concat(), Vec::from_iter(0..chunks));
        assert!(batches.len() < 20 * ranks, "{} batches", batches.len());
    }

    #[test]
    fn an_interrupt_stops_the_hand_out() {
        let sum = Mock::new(1, 100);
        assert_eq!(sum.run_until(&Threads, 10).unwrap_err().code, Code::Interrupted);
        assert_eq!(sum.computed(), Vec::from_iter(0..10));
    }
}
