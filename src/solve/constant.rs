//! The value of a constant, at as much precision as helps.

use std::cell::LazyCell;

use num_traits::Zero;

use super::goal::{Goal, MAX_EXTRA_BITS, is_stuck};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind, Measurement};
use crate::number::{ComplexBall, Enclosure, Magnitude, with_precision};
use crate::work::Control;

/// A constant is cheap, so one that looks like zero is pursued this many bits further than a sum is.
const ZERO_BITS: i64 = 300;
/// The most bits that are spent on telling a tiny constant from zero.
const MAX_SPAN_OF_ZERO: usize = 4000;
/// A constant that is not finite at this precision is taken to divide by zero.
const MAX_BITS_UNDEFINED: usize = 3000;

/// Rounding below this share of an error is not worth more precision.
const NEGLIGIBLE_ROUNDING: f64 = 0.01;

/// A constant that has been given as much precision as helps.
pub struct Resolved {
    pub value: Enclosure,
    /// Whether it cannot be told from zero, and its error is no more than rounding.
    pub is_zero_to_rounding: bool,
}

fn scale_of_zero() -> Magnitude {
    Magnitude::two_to(-ZERO_BITS)
}

/// Whether this `error` is that of the earlier results in the constant, which no precision mends.
fn is_inherited(constant: &Expr, error: Magnitude, bits: usize) -> bool {
    if !constant.is_measured() {
        return false;
    }
    let without_errors = constant.rewrite(&mut |node| {
        let Kind::Measured(result) = node.kind() else { return None };
        let middle = result.value.middle();
        let value = Enclosure::new(middle.re.into(), middle.im.into());
        Some(Expr::measured(Measurement { value, ..Measurement::clone(result) }))
    });
    with_precision(bits, || without_errors.enclose()).error() < error * NEGLIGIBLE_ROUNDING
}

/// As close to the goal as the errors of its parts allow.
pub fn enclose_constant(constant: &Expr, goal: Goal, control: &Control) -> Fallible<Enclosure> {
    let span = LazyCell::new(|| constant.bits_spanned(MAX_EXTRA_BITS));
    let mut bits = goal.starting_bits();
    let mut error_before = Magnitude::INFINITE;
    loop {
        control.poll()?;
        let value = with_precision(bits, || constant.enclose());
        let reaches = |span: usize| bits >= goal.starting_bits() + span;
        let is_done = if goal.is_surpassed(&value, scale_of_zero()) {
            !value.may_be_zero() || value.is_zero() || reaches(MAX_SPAN_OF_ZERO.min(*span))
        } else {
            is_stuck(error_before, value.error())
                && (goal.is_met(&value, scale_of_zero())
                    || reaches(*span)
                    || is_inherited(constant, value.error(), bits))
        };

        let is_hopeful = value.is_defined() || bits < MAX_BITS_UNDEFINED;
        match goal.next_bits(bits, is_hopeful.then_some(&value)) {
            Some(next) if !is_done => {
                bits = next;
                error_before = if value.is_defined() { value.error() } else { Magnitude::INFINITE };
            }
            _ if value.is_defined() => return Ok(value),
            _ => {
                return Err(Code::NotFinite
                    .fault("this value is not finite, or is beyond the range of numbers"));
            }
        }
    }
}

pub fn resolve_constant(constant: &Expr, goal: Goal, control: &Control) -> Fallible<Resolved> {
    let value = enclose_constant(constant, goal, control)?;
    let is_zero_to_rounding = value.may_be_zero()
        && match constant.kind() {
            Kind::Measured(result) => result.is_sharp,
            _ if constant.is_measured() => {
                value.max_modulus() <= goal.needed && constant.all_results(|result| result.is_sharp)
            }
            _ => goal.is_met(&value, scale_of_zero()),
        };
    Ok(Resolved { value, is_zero_to_rounding })
}
