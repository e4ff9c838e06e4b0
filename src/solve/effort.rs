//! The driver for the ways that choose their own rules: more bits, while a result cancels.

use std::cell::Cell;

use num_traits::Zero;

use super::advice;
use super::goal::is_stuck;
use super::outcome::Outcome;
use super::task::Task;
use super::tolerance::Tolerance;
use crate::cubature::{Method, Sum};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::number::{BASE_PRECISION, ComplexBall, Enclosure, Magnitude, with_precision};

/// The precision is this far beyond the accuracy, for the rounding of long recurrences.
const GUARD_BITS: usize = 44;
/// A further try has this many bits more than the last one lacked.
const RETRY_BITS: f64 = 10.0;
const MAX_TRIES: usize = 4;

/// A value with the scale that a zero is held against.
pub struct Estimate {
    pub value: Enclosure,
    pub scale: Magnitude,
    pub is_bound: bool,
}

impl Estimate {
    pub fn zero() -> Self {
        Estimate { value: Enclosure::zero(), scale: Magnitude::ZERO, is_bound: true }
    }

    pub fn of_constant(constant: &Expr) -> Self {
        let value = constant.enclose();
        Estimate { scale: value.max_modulus(), value, is_bound: true }
    }

    /// A chance that is too small to be seen is no zero, so it has no scale to be held against.
    pub fn of_mean_of(self, function: &Expr) -> Self {
        let is_unseen = self.value.may_be_zero() && function.is_condition();
        if is_unseen { Estimate { scale: Magnitude::ZERO, ..self } } else { self }
    }

    pub fn plus(&self, other: &Self) -> Self {
        Estimate {
            value: &self.value + &other.value,
            scale: self.scale + other.scale,
            is_bound: self.is_bound && other.is_bound,
        }
    }

    pub fn times(&self, other: &Self) -> Self {
        Estimate {
            value: &self.value * &other.value,
            scale: self.scale * other.scale,
            is_bound: self.is_bound && other.is_bound,
        }
    }
}

impl From<Sum> for Estimate {
    fn from(Sum { value, scale, is_bound, .. }: Sum) -> Self {
        Estimate { scale: scale.max(value.max_modulus()), value, is_bound }
    }
}

/// The precision for a relative error of 2^−bits.
pub fn precision_for(bits: f64) -> usize {
    (bits as usize + GUARD_BITS).max(BASE_PRECISION)
}

/// What one try is asked for, and what it reports beside its value.
pub struct Effort {
    /// The relative error to reach is 2^−bits.
    pub bits: f64,
    /// Set when a budget has run out, so that more bits would be in vain.
    pub is_exhausted: Cell<bool>,
    /// The m to report.
    pub size: Cell<usize>,
}

impl Effort {
    /// That of a way which has done all that it can, with a rule of this `size`.
    pub fn spent(tolerance: Tolerance, size: usize) -> Self {
        Effort { bits: tolerance.bits(), is_exhausted: true.into(), size: size.into() }
    }

    /// The tolerance that was `asked`, made as fine as this try.
    pub fn tolerance(&self, asked: Tolerance) -> Tolerance {
        asked.scaled(Magnitude::from_log2(asked.bits() - self.bits))
    }
}

/// There is no result if `work` gives none.
pub fn refined(
    task: &Task,
    tolerance: Tolerance,
    method: Method,
    work: &dyn Fn(&Effort) -> Fallible<Option<Estimate>>,
) -> Fallible<Option<Outcome<Sum>>> {
    let mut effort = Effort { bits: tolerance.bits(), is_exhausted: false.into(), size: 0.into() };
    let mut best: Option<Estimate> = None;
    for _ in 0..MAX_TRIES {
        let estimate = with_precision(precision_for(effort.bits), || work(&effort))?;
        let Some(estimate) = estimate.filter(|own| own.value.is_defined()) else { break };
        let error_before = best.as_ref().map_or(Magnitude::INFINITE, |best| best.value.error());
        let error = estimate.value.error();
        let shortfall = tolerance.shortfall(&estimate.value, estimate.scale);
        if error < error_before {
            best = Some(estimate);
        }
        if shortfall <= Magnitude::ONE
            || !shortfall.is_finite()
            || effort.is_exhausted.get()
            || is_stuck(error_before, error)
        {
            break;
        }
        effort.bits += shortfall.log2().min(2.0 * effort.bits) + RETRY_BITS;
    }

    Ok(best.map(|best| best.outcome(task, tolerance, method, &effort)))
}

impl Estimate {
    /// With a warning, unless it keeps the tolerance.
    pub fn outcome(
        self,
        task: &Task,
        tolerance: Tolerance,
        method: Method,
        effort: &Effort,
    ) -> Outcome<Sum> {
        let Estimate { value, scale, is_bound } = self;
        let value = if task.problem.is_real() { value.folded() } else { value };
        let warning = match tolerance.is_kept(&value, scale) {
            true => None,
            false if effort.is_exhausted.get() => {
                Some(advice::exhausted(&value, "budget", task.options.budget()))
            }
            false => Some(advice::stalled(&*task.problem, tolerance, &value)),
        };
        let sum = Sum { value, scale, is_enclosed: false, is_bound };
        Outcome::of_estimate(sum, method, effort.size.get(), warning)
    }
}
