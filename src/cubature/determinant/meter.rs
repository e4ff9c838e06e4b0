//! The progress of one determinant.

use std::cell::Cell;

use crate::fault::Fallible;
use crate::work::Control;

pub struct Meter<'a> {
    pub control: &'a Control,
    done: Cell<f64>,
}

impl<'a> Meter<'a> {
    /// What a whole determinant adds to the progress.
    pub const STEPS: u64 = 1000;

    pub fn new(control: &'a Control) -> Self {
        Meter { control, done: Cell::new(0.0) }
    }

    /// Counts a `share` of the whole as done, and polls for an interrupt.
    pub fn advance(&self, share: f64) -> Fallible<()> {
        let steps = |done: f64| (done.min(1.0) * Self::STEPS as f64) as u64;
        let before = self.done.replace(self.done.get() + share);
        if steps(self.done.get()) > steps(before) {
            self.control.progress.advance(steps(self.done.get()) - steps(before));
        }
        self.control.poll()
    }
}
