//! Room on the stack for recursion, taken only where the system has it to give.

use std::hint::black_box;

use crate::fault::{Code, Fallible};

/// Enough for the parser's deepest nesting and for a walk of the deepest graph. Those were measured
/// at 1 MB and 5 MB in an optimised build; the rest is a margin for other builds.
const NEEDED_BYTES: usize = 32 << 20;

/// Twice that, so that nested calls share one piece. It is only reserved until it is used.
const PIECE_BYTES: usize = 2 * NEEDED_BYTES;

/// More than the guard pages around a piece take, at any size of page.
const GUARD_BYTES: usize = 1 << 20;

/// Runs `work` with [`NEEDED_BYTES`] of stack, on a new piece if this one has too little left.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> Fallible<T> {
    if stacker::remaining_stack().is_some_and(|left| left >= NEEDED_BYTES) {
        return Ok(work());
    }

    // stacker panics if the system refuses, so an allocation that can fail asks first.
    let mut trial = Vec::<u8>::new();
    if trial.try_reserve_exact(PIECE_BYTES + GUARD_BYTES).is_err() {
        return Err(Code::Limit
            .fault(format!("the system has no room for {} MB of stack", PIECE_BYTES >> 20))
            .help("raise the limit on memory, which `ulimit -v` shows"));
    }
    drop(black_box(trial));

    Ok(stacker::grow(PIECE_BYTES, work))
}
