//! The precision and the prime, which belong to the thread so that operators need no third argument.
//!
//! A guard puts back what was there before, so a panic leaves nothing behind for the thread's next work.

use std::cell::Cell;

/// The bits that double-double arithmetic is good for.
pub const BASE_PRECISION: usize = 100;

/// A prime, with what Montgomery's product needs of it.
#[derive(Clone, Copy)]
pub(super) struct Modulus {
    pub prime: u64,
    /// 1/prime modulo 2⁶⁴.
    pub inverse: u64,
    /// 2¹²⁸ modulo the prime.
    pub shift: u64,
}

impl Modulus {
    const fn new(prime: u64) -> Self {
        // An odd number is its own inverse to three bits, and each of Newton's steps doubles them.
        let mut inverse = prime;
        while inverse.wrapping_mul(prime) != 1 {
            inverse = inverse.wrapping_mul(2u64.wrapping_sub(prime.wrapping_mul(inverse)));
        }
        let shift = ((u128::MAX % prime as u128 + 1) % prime as u128) as u64;
        Modulus { prime, inverse, shift }
    }
}

thread_local! {
    static PRECISION: Cell<usize> = const { Cell::new(BASE_PRECISION) };
    static MODULUS: Cell<Modulus> = const { Cell::new(Modulus::new(3)) };
    static HAS_DIVIDED_BY_ZERO: Cell<bool> = const { Cell::new(false) };
}

/// Every operation on a [`Real`](super::Real) has a relative error of at most 2^−precision.
#[inline]
pub fn precision() -> usize {
    PRECISION.get()
}

#[inline]
pub(super) fn modulus() -> Modulus {
    MODULUS.get()
}

/// Spoils the work of the present prime.
pub(super) fn note_division_by_zero() {
    HAS_DIVIDED_BY_ZERO.set(true);
}

/// Runs its closure when it is dropped.
struct Guard<Restore: FnMut()>(Restore);

impl<Restore: FnMut()> Drop for Guard<Restore> {
    fn drop(&mut self) {
        (self.0)();
    }
}

/// Runs `work` at a precision of `bits`.
pub fn with_precision<T>(bits: usize, work: impl FnOnce() -> T) -> T {
    let outer = PRECISION.replace(bits.max(BASE_PRECISION));
    let _guard = Guard(move || PRECISION.set(outer));
    work()
}

/// Runs `work` modulo an odd `prime`. There is no result if it divided by a multiple of the prime.
pub fn with_prime<T>(prime: u64, work: impl FnOnce() -> T) -> Option<T> {
    let context = Context { precision: precision(), modulus: Modulus::new(prime) };
    let (result, has_divided_by_zero) = context.enter(work);
    (!has_divided_by_zero).then_some(result)
}

/// All that arithmetic takes from its thread.
#[derive(Clone, Copy)]
pub(super) struct Context {
    precision: usize,
    modulus: Modulus,
}

impl Context {
    pub fn current() -> Self {
        Context { precision: precision(), modulus: modulus() }
    }

    /// The result of `work`, and whether it divided by a multiple of the prime.
    pub fn enter<T>(self, work: impl FnOnce() -> T) -> (T, bool) {
        let outer_modulus = MODULUS.replace(self.modulus);
        let outer_flag = HAS_DIVIDED_BY_ZERO.replace(false);
        let _guard = Guard(move || {
            MODULUS.set(outer_modulus);
            HAS_DIVIDED_BY_ZERO.set(outer_flag);
        });

        let result = with_precision(self.precision, work);
        (result, HAS_DIVIDED_BY_ZERO.get())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_leaves_the_thread_as_it_was() {
        let work = || {
            with_prime(101, || {
                note_division_by_zero();
                with_precision(500, || std::panic::resume_unwind(Box::new(())))
            })
        };
        assert!(std::panic::catch_unwind::<_, Option<()>>(work).is_err());
        assert_eq!(
            (precision(), modulus().prime, HAS_DIVIDED_BY_ZERO.get()),
            (BASE_PRECISION, 3, false)
        );
    }
}
