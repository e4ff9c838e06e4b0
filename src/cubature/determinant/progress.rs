//! The progress of one determinant.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::fault::Fallible;
use crate::work::Control;

/// The whole, in the units that shares are added in.
const WHOLE: u64 = 1 << 40;

/// Turns shares of one determinant, from any thread, into whole steps of progress.
pub struct ProgressShare<'a> {
    pub control: &'a Control,
    done: AtomicU64,
}

impl<'a> ProgressShare<'a> {
    /// What a whole determinant adds to the progress.
    pub const STEPS: u64 = 1000;

    pub fn new(control: &'a Control) -> Self {
        ProgressShare { control, done: AtomicU64::new(0) }
    }

    /// Counts a `share` of the whole as done, and polls for an interrupt.
    pub fn advance(&self, share: f64) -> Fallible<()> {
        let steps = |done: u64| done.min(WHOLE) * Self::STEPS / WHOLE;
        let share = (share.min(1.0) * WHOLE as f64) as u64;
        let before = self.done.fetch_add(share, Ordering::Relaxed);
        if steps(before + share) > steps(before) {
            self.control.progress.advance(steps(before + share) - steps(before));
        }
        self.control.poll()
    }

    /// The share that is not done.
    pub fn left(&self) -> f64 {
        WHOLE.saturating_sub(self.done.load(Ordering::Relaxed)) as f64 / WHOLE as f64
    }
}
