//! A sum cut into numbered chunks.

use crate::fault::Fallible;

/// The result of one chunk, or of a whole sum, in the engine's own encoding.
pub type Partial = Vec<u64>;

/// A sum in chunks. Neither the chunks nor their results depend on who computes them.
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

/// What a job is known by, in a checkpoint and between ranks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Identity {
    pub fingerprint: u128,
    pub chunks: usize,
}

impl Job<'_> {
    pub(super) fn identity(&self) -> Identity {
        Identity { fingerprint: self.fingerprint, chunks: self.chunks }
    }
}
