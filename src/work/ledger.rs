//! The account of one job: which chunks are out, which are back, and what they come to.

use super::job::{Job, Partial};
use crate::fault::{Fallible, Fault};

/// The results of a job so far. Its answer does not depend on the order in which they are entered.
pub struct Ledger {
    /// A place for each chunk that is needed: those below the lowest that settles the job.
    results: Vec<Option<Partial>>,
    /// The result of that lowest chunk.
    settlement: Option<Fallible<Partial>>,
    /// Every chunk below this one has been handed out.
    next: usize,
    /// Every chunk below this one has its result.
    first_missing: usize,
    /// Why the job was given up.
    abandoned: Option<Fault>,
}

impl Ledger {
    pub fn new(chunks: usize) -> Ledger {
        let results = vec![None; chunks];
        Ledger { results, settlement: None, next: 0, first_missing: 0, abandoned: None }
    }

    /// The number of chunks that are needed and have no result.
    pub fn missing(&self) -> usize {
        self.results.iter().filter(|result| result.is_none()).count()
    }

    /// At most this many chunks are still to be handed out.
    #[cfg(any(feature = "mpi", test))]
    pub fn not_handed_out(&self) -> usize {
        self.results.len().saturating_sub(self.next)
    }

    /// The lowest chunk that is missing and that nobody has taken.
    pub fn hand_out(&mut self) -> Option<usize> {
        let chunk = (self.next..self.results.len()).find(|&chunk| self.results[chunk].is_none())?;
        self.next = chunk + 1;
        Some(chunk)
    }

    pub fn enter(&mut self, job: &Job, chunk: usize, result: Fallible<Partial>) {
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

    /// Gives the job up. The first reason is the one that is kept.
    pub fn abandon(&mut self, fault: Fault) {
        self.abandoned.get_or_insert(fault);
    }

    /// Whether the job has its answer or has been given up.
    pub fn is_closed(&self) -> bool {
        self.is_complete() || self.abandoned.is_some()
    }

    fn is_complete(&self) -> bool {
        self.first_missing >= self.results.len()
    }

    /// Of a ledger that is closed.
    pub fn answer(&mut self, job: &Job) -> Fallible<Partial> {
        if !self.is_complete() {
            return Err(self.abandoned.take().expect("work goes on until the ledger is closed"));
        }

        self.settlement.take().unwrap_or_else(|| {
            let partials: Vec<Partial> = self.results.drain(..).flatten().collect();
            Ok((job.combine)(&partials))
        })
    }
}
