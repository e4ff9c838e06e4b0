//! What the status `converged` promises, and what a search aims for.

use super::{Goal, Options};
use crate::number::{ComplexBall, Enclosure, Magnitude, Shown};

/// Unasked, a search goes on to a tenth of the promise, where rounding lets it.
const DEFAULT_AIM: f64 = 1e-13;
/// Showing sixteen digits adds up to this to a relative error, so no search waits for less.
const ROUNDING_OF_TEXT: f64 = 1e-15;
/// The share of the aim that the rounding of one rule's sum should take.
const ROUNDING_SHARE: f64 = 0.03;
/// A zero has no digits to count, so it is held to this share of the aim, on the integrand's scale.
const ZERO_SHARE: f64 = 1e-4;
/// No aim is finer than this many times the error that is wished of rounding.
const FINEST_AIM: f64 = 100.0;

/// Where digits are cheap, this many bits are taken beyond the aim.
const SPARE_BITS: f64 = 12.0;

/// The relative errors that `tol` and `digits` ask of a search.
#[derive(Clone, Copy)]
pub struct Tolerance {
    /// That of the digits, which says what counts as rounding.
    goal: Goal,
    /// The search stops here.
    aim: Magnitude,
    /// A result with a larger error has not converged.
    promise: Magnitude,
}

impl Tolerance {
    pub fn of(options: &Options) -> Self {
        let goal = Goal::of(options.digits);
        let unasked = if goal.insists { goal.needed } else { Magnitude::from(DEFAULT_AIM) };
        let aim = options.tolerance.unwrap_or(unasked).max(goal.wished * FINEST_AIM);
        Tolerance { goal, aim, promise: options.tolerance.unwrap_or(goal.needed) }
    }

    /// For a part of a sum, whose error counts 1/`factor` times as much in the whole.
    pub fn scaled(self, factor: Magnitude) -> Self {
        Tolerance {
            goal: self.goal.scaled(factor),
            aim: self.aim * factor,
            promise: self.promise * factor,
        }
    }

    pub fn goal(self) -> Goal {
        self.goal
    }

    /// The goal for the sum of one rule.
    pub fn rounding(self) -> Goal {
        let wished = self.aim * ROUNDING_SHARE;
        let may_stay_in_doubles = !self.goal.insists && self.aim >= Magnitude::from(DEFAULT_AIM);
        let needed = if may_stay_in_doubles {
            wished.max(self.goal.needed.min(self.promise) * 0.5)
        } else {
            wished
        };
        Goal { needed, wished, ..self.goal }
    }

    /// The same for a rule that is as accurate as its precision, so that a zero is no cheaper than digits.
    pub fn for_fitted_rule(self) -> Goal {
        let goal = self.rounding();
        Goal { zero: goal.zero.max(self.aim * ZERO_SHARE).min(self.goal.needed), ..goal }
    }

    /// The factors of e between a result and the error that is aimed at.
    pub fn folds(self) -> f64 {
        -self.aim.log2() * std::f64::consts::LN_2
    }

    /// The bits of accuracy for a way that gets more cheaply: a double's worth, unasked.
    pub fn bits(self) -> f64 {
        SPARE_BITS - self.aim.log2()
    }

    /// The factor by which an aim with spare bits may be missed where they prove dear. Near the
    /// accuracy of a double they are kept, since they are the last digits that it shows.
    pub fn leeway(self) -> Magnitude {
        let is_rough = self.aim > Magnitude::from(DEFAULT_AIM);
        if is_rough { Magnitude::from_log2(SPARE_BITS) } else { Magnitude::ONE }
    }

    /// Whether a search can stop at `value`. `scale` is that of the terms summed, if it is known.
    pub fn is_reached(self, value: &Enclosure, scale: Option<Magnitude>) -> bool {
        if value.may_be_zero() {
            let share = self.goal.zero.max(self.aim * ZERO_SHARE).min(self.goal.needed);
            return scale
                .is_some_and(|scale| value.max_modulus() <= share * scale.min(Magnitude::ONE));
        }
        value.error() <= value.min_modulus() * self.aim
            && self.shown_error(value)
                <= value.min_modulus() * self.aim.max(ROUNDING_OF_TEXT.into())
    }

    /// The factor by which the error exceeds the promise. That for a zero is rounding on the
    /// `scale` of the integrand.
    pub fn shortfall(self, value: &Enclosure, scale: Magnitude) -> Magnitude {
        match value {
            _ if !value.is_defined() => Magnitude::INFINITE,
            _ if value.max_modulus().is_zero() => Magnitude::ZERO,
            _ if value.may_be_zero() => value.max_modulus() / (scale * self.goal.needed),
            _ => self.shown_error(value).max(value.error()) / (value.min_modulus() * self.promise),
        }
    }

    pub fn is_kept(self, value: &Enclosure, scale: Magnitude) -> bool {
        self.shortfall(value, scale) <= Magnitude::ONE
            && (value.may_be_zero() || !self.is_beyond_digits())
    }

    /// Whether `tol` asks for more than the digits can show.
    pub fn is_beyond_digits(self) -> bool {
        // Equal numbers may differ by their rounding.
        self.promise < self.aim * 0.99
    }

    /// The digits that would show a result as close as was promised.
    pub fn digits_needed(self) -> usize {
        (-self.promise.log2() * std::f64::consts::LOG10_2).round() as usize + 1
    }

    /// A double is rounded once more when it is shown. Digits that were asked for are taken as asked.
    fn shown_error(self, value: &Enclosure) -> Magnitude {
        if self.goal.insists { value.error() } else { Shown::new(value, None).error }
    }
}
