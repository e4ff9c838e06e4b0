//! The one scheduler: which chunk is next, and when a job has its answer.
//!
//! Chunks go out in order, one at a time, to whichever thread or rank asks. The answer is what a
//! plain loop over the chunks would give, whatever the order in which the results come back.

use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use super::{Checkpoint, Control, Executor, Job, Partial, lock};
use crate::fault::{Code, Fallible, Fault};

/// Runs a job on the threads of this process.
pub struct Threads;

impl Executor for Threads {
    fn run(&self, job: &Job, control: &Control) -> Fallible<Partial> {
        Schedule::run(job, control, None, |schedule| schedule.drain(job))
    }
}

/// Where the threads of a process get chunks, and leave the results.
pub trait Supply: Sync {
    fn take(&self) -> Option<usize>;
    fn give(&self, chunk: usize, result: Fallible<Partial>);

    /// Computes chunks on every thread until none is left.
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
        // Starting the pool would cost more than most jobs of one chunk.
        if job.chunks <= 1 {
            work();
        } else {
            rayon::broadcast(|_| work());
        }
    }
}

/// One job under way.
pub struct Schedule<'a> {
    job: &'a Job<'a>,
    control: &'a Control,
    checkpoint: Option<&'a Checkpoint>,
    ledger: Mutex<Ledger>,
}

impl<'a> Schedule<'a> {
    /// The answer to a job. `work` must go on until the schedule is over, and is not called if
    /// the checkpoint has the sum.
    pub fn run(
        job: &'a Job<'a>,
        control: &'a Control,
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
        let missing = ledger.results.iter().filter(|result| result.is_none()).count();
        let schedule = Schedule { job, control, checkpoint, ledger: Mutex::new(ledger) };
        control.watch(missing as u64, || work(&schedule));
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
        if let Err(fault) = self.control.poll() {
            ledger.abandoned.get_or_insert(fault);
        }
        ledger.is_complete() || ledger.abandoned.is_some()
    }

    fn abandon(&self, fault: Fault) {
        lock(&self.ledger).abandoned.get_or_insert(fault);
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
                self.control.progress.advance(1);
            }
        }
        lock(&self.ledger).enter(self.job, chunk, result);
    }
}

struct Ledger {
    /// A place for each chunk that is needed: those below the lowest that settles the job.
    results: Vec<Option<Partial>>,
    settlement: Option<Fallible<Partial>>,
    /// Every chunk below this one has been handed out.
    next: usize,
    /// Every chunk below this one has its result.
    first_missing: usize,
    abandoned: Option<Fault>,
}

impl Ledger {
    fn new(chunks: usize) -> Ledger {
        let results = vec![None; chunks];
        Ledger { results, settlement: None, next: 0, first_missing: 0, abandoned: None }
    }

    fn hand_out(&mut self) -> Option<usize> {
        let chunk = (self.next..self.results.len()).find(|&chunk| self.results[chunk].is_none())?;
        self.next = chunk + 1;
        Some(chunk)
    }

    fn enter(&mut self, job: &Job, chunk: usize, result: Fallible<Partial>) {
        if chunk >= self.results.len() {
            return;
        }
        match result {
            Ok(partial) if !(job.settles)(&partial) => self.results[chunk] = Some(partial),
            settlement => {
                self.results.truncate(chunk);
                self.settlement = Some(settlement);
            }
        }
        while let Some(Some(_)) = self.results.get(self.first_missing) {
            self.first_missing += 1;
        }
    }

    fn is_complete(&self) -> bool {
        self.first_missing >= self.results.len()
    }

    fn answer(&mut self, job: &Job) -> Fallible<Partial> {
        if !self.is_complete() {
            return Err(self.abandoned.take().expect("work goes on until the schedule is over"));
        }
        self.settlement.take().unwrap_or_else(|| {
            let partials: Vec<Partial> = self.results.drain(..).flatten().collect();
            Ok((job.combine)(&partials))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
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
        let (sum, caller) = (Mock::new(1, 1), thread::current().id());
        let answer = sum.run_with(&Threads, |chunk| {
            assert_eq!(thread::current().id(), caller);
            Ok(sum.partial(chunk))
        });
        assert_eq!(answer, Ok(sum.expected()));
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
            let result = |chunk| match chunk == failing {
                true => Err(mock::fault()),
                false => Ok(sum.partial(chunk)),
            };
            for order in [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]] {
                let answer = sum.with_job(result, |job| {
                    Schedule::run(job, &sum.control, None, |schedule| {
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
    fn an_interrupt_stops_the_hand_out() {
        let sum = Mock::new(1, 100);
        assert_eq!(sum.run_until(&Threads, 10).unwrap_err().code, Code::Interrupted);
        assert_eq!(sum.computed(), Vec::from_iter(0..10));
    }
}
