//! Finished chunks and sums, kept in a file so that a later run can go on from them.
//!
//! An entry is used only by the job whose identity it bears. Entries that no job of this run
//! claims stay in the file, since the input that they came from may come back.

mod file;
mod format;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use self::format::Contents;
use super::job::{Identity, Partial};
use super::lock::lock;
use crate::fault::{Code, Fallible, Fault};

/// The most work that a kill loses while saves are quick.
const SHORTEST_PAUSE: Duration = Duration::from_secs(1);

/// A pause this many times as long as the last save keeps saving below 2% of the time.
const PAUSE_PER_SAVE: u32 = 50;

/// An open checkpoint, which saves what is recorded in it as the work goes on.
pub struct Checkpoint {
    store: Arc<Store>,
    /// The thread that saves now and then, and ends when the sender is dropped.
    saver: Option<(Sender<()>, JoinHandle<()>)>,
}

/// What the work shares with the thread that saves.
struct Store {
    /// Locked throughout a save, so that an older state never replaces a newer one.
    path: Mutex<PathBuf>,
    state: Mutex<State>,
}

/// The entries, and how they stand to the file.
struct State {
    contents: Contents,
    /// Whether the file lacks some of them.
    unsaved: bool,
    /// Why the last save failed.
    failure: Option<Fault>,
}

impl Checkpoint {
    /// Opens or creates the checkpoint of the computation with this digest.
    pub fn open(path: &Path, computation: u128) -> Fallible<Checkpoint> {
        let state =
            State { contents: file::load(path, computation)?, unsaved: true, failure: None };
        let store = Arc::new(Store { path: Mutex::new(path.into()), state: Mutex::new(state) });
        // Finds an unwritable path now, not after hours.
        store.save()?;

        let (open, closed) = mpsc::channel();
        let shared = store.clone();
        let saver =
            thread::Builder::new().spawn(move || shared.keep_saving(&closed)).map_err(|_| {
                Code::Limit
                    .fault("the system refuses the thread that would save the checkpoint")
                    .help("raise the limits that `ulimit -u` and `ulimit -v` show")
            })?;
        Ok(Checkpoint { store, saver: Some((open, saver)) })
    }

    /// Writes whatever is not yet in the file. A drop does too, but cannot report a failure.
    pub fn save(&self) -> Fallible<()> {
        self.store.save()
    }

    pub(super) fn is_empty(&self) -> bool {
        let Contents { sums, chunks, .. } = &lock(&self.store.state).contents;
        sums.is_empty() && chunks.is_empty()
    }

    pub(super) fn has_begun(&self, job: Identity) -> bool {
        let Contents { sums, chunks, .. } = &lock(&self.store.state).contents;
        sums.contains_key(&job) || chunks.contains_key(&job)
    }

    /// The answer to `job`, if it was finished.
    pub(super) fn sum(&self, job: Identity) -> Option<Partial> {
        lock(&self.store.state).contents.sums.get(&job).cloned()
    }

    /// The chunks of an unfinished `job` that are done, by their numbers.
    pub(super) fn chunks(&self, job: Identity) -> BTreeMap<usize, Partial> {
        lock(&self.store.state).contents.chunks.get(&job).cloned().unwrap_or_default()
    }

    pub(super) fn record_chunk(
        &self,
        job: Identity,
        chunk: usize,
        partial: &Partial,
    ) -> Fallible<()> {
        self.record(|contents| {
            contents.chunks.entry(job).or_default().insert(chunk, partial.clone());
        })
    }

    /// The sum takes the place of its chunks.
    pub(super) fn record_sum(&self, job: Identity, sum: &Partial) -> Fallible<()> {
        self.record(|contents| {
            contents.chunks.remove(&job);
            contents.sums.insert(job, sum.clone());
        })
    }

    /// Fails once saving does, so that no work goes on in the false belief that it is safe.
    fn record(&self, change: impl FnOnce(&mut Contents)) -> Fallible<()> {
        let mut state = lock(&self.store.state);
        change(&mut state.contents);
        state.unsaved = true;
        state.failure.clone().map_or(Ok(()), Err)
    }
}

impl Drop for Checkpoint {
    fn drop(&mut self) {
        if let Some((open, saver)) = self.saver.take() {
            drop(open);
            saver.join().ok();
        }
        self.save().ok();
    }
}

impl Store {
    fn save(&self) -> Fallible<()> {
        let path = lock(&self.path);
        let mut state = lock(&self.state);
        if !state.unsaved {
            return Ok(());
        }

        state.unsaved = false;
        let bytes = state.contents.encode();
        // The work need not wait for the disk.
        drop(state);
        let result = file::store(&path, &bytes);

        let mut state = lock(&self.state);
        state.unsaved |= result.is_err();
        state.failure = result.clone().err();
        result
    }

    fn keep_saving(&self, closed: &Receiver<()>) {
        let mut cost = Duration::ZERO;
        while closed.recv_timeout(pause_after(cost)) == Err(RecvTimeoutError::Timeout) {
            let start = Instant::now();
            // The next record reports a failure.
            self.save().ok();
            cost = start.elapsed();
        }
    }
}

fn pause_after(cost: Duration) -> Duration {
    (PAUSE_PER_SAVE * cost).max(SHORTEST_PAUSE)
}
