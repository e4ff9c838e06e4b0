//! The one way for arithmetic to reach other threads. It takes the precision and the prime along,
//! and brings a division by zero back. A test of the layers keeps the engine from going round it.

use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::context::{Context, note_division_by_zero};
use crate::fault::{Code, Fallible, Fault};
use crate::work::{Control, Job, Partial, ensure_pool};

/// `work` of each index below `count`, in order. The failure of the lowest index is the one returned,
/// whichever thread meets one first. Work that is not `worth_sharing` stays on this thread.
pub fn map<T: Send>(
    count: usize,
    worth_sharing: bool,
    work: impl Fn(usize) -> Fallible<T> + Sync,
) -> Fallible<Vec<T>> {
    let work: &(dyn Fn(usize) -> Fallible<T> + Sync) = &work;
    let mut results = Vec::with_capacity(count);
    if !worth_sharing {
        for index in 0..count {
            results.push(work(index)?);
        }
        return Ok(results);
    }

    let slots: Vec<Mutex<Option<Fallible<T>>>> = (0..count).map(|_| Mutex::new(None)).collect();
    for_each_index(count, &|index| {
        let result = work(index);
        *slots[index].lock().unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    for slot in slots {
        let result = slot.into_inner().unwrap_or_else(PoisonError::into_inner);
        results.push(result.expect("every index has been visited")?);
    }
    Ok(results)
}

/// Not generic, so that rayon's machinery is compiled once.
fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    ensure_pool();
    let context = Context::current();
    let has_divided_by_zero = (0..count)
        .into_par_iter()
        .map(|index| context.enter(|| work(index)).1)
        .reduce(|| false, |a, b| a || b);
    if has_divided_by_zero {
        note_division_by_zero();
    }
}

/// Hands a job to the executor, which may be a cluster. A chunk that divides by a multiple of the
/// prime fails, so that no checkpoint keeps it.
pub fn run(job: &Job, control: &Control) -> Fallible<Partial> {
    let context = Context::current();
    let compute = |chunk: usize| match context.enter(|| (job.compute)(chunk)) {
        (_, true) => Err(unlucky_prime()),
        (result, false) => result,
    };
    let combine = |partials: &[Partial]| context.enter(|| (job.combine)(partials)).0;
    control.executor.run(&Job { compute: &compute, combine: &combine, ..*job }, control)
}

/// For a division by zero in residues. If it is the prime's fault, another prime avoids it.
pub fn unlucky_prime() -> Fault {
    Code::NotFinite.fault("the integrand divides by zero at a node")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Field, Residue, precision, with_precision, with_prime};

    #[test]
    fn other_threads_get_the_precision_and_the_prime() {
        let seen = || map(64, true, |_| Ok((precision(), Residue::prime()))).unwrap();
        assert_eq!(with_prime(103, || with_precision(333, seen)), Some(vec![(333, 103); 64]));
    }

    #[test]
    fn a_division_by_zero_on_another_thread_spoils_the_prime() {
        let inverses =
            |count| with_prime(103, || map(count, true, |k| Ok(Residue::count(k + 1).inverse())));
        assert!(inverses(102).is_some() && inverses(103).is_none());
    }

    #[test]
    fn the_lowest_failure_is_returned() {
        let work = |index: usize| {
            if index < 7 { Ok(()) } else { Err(Code::Limit.fault(index.to_string())) }
        };
        assert_eq!(map(1000, true, work).unwrap_err().message, "7");
    }
}
