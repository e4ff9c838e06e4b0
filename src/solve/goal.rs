//! How small a rounding error should be, and the precision that should get it there.

use super::Digits;
use crate::number::{BASE_PRECISION, ComplexBall, Enclosure, Magnitude};

/// The smallest relative error for which doubles are worth a try.
const REACH_OF_DOUBLES: f64 = 1e-14;
/// Unasked, twelve digits are needed, and the last bit of a double is wished for.
const DOUBLE_NEEDED_DIGITS: f64 = 12.0;
const DOUBLE_WISHED_DIGITS: f64 = 17.5;
/// Digits that were asked for need one more to round by, and are wished three more.
const NEEDED_GUARD_DIGITS: f64 = 1.0;
const WISHED_GUARD_DIGITS: f64 = 3.0;
/// A zero is pursued this many digits further, which the base precision reaches in one try.
const ZERO_DIGITS: f64 = 25.0;
/// For the rounding of a trillion operations.
const GUARD_BITS: usize = 40;
/// Precision beyond what the digits themselves take: twice that of the most digits.
pub const MAX_EXTRA_BITS: usize = 70_000;
/// The same for a value that has not been finite at any precision so far.
const MAX_EXTRA_BITS_IN_VAIN: usize = 700;
/// More bits have not helped unless the error fell by this factor.
const LEAST_GAIN: f64 = 16.0;
/// How far the next error may lie above one that is put up with.
const LEEWAY: f64 = 4.0;

/// How small an error should be.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The relative error to reach if that is affordable.
    pub needed: Magnitude,
    /// The relative error to reach if that is cheap.
    pub wished: Magnitude,
    /// A value that cannot be told from zero is done once it is this small.
    pub zero: Magnitude,
    /// Whether digits were asked for, so that any cost is affordable.
    pub insists: bool,
}

impl Goal {
    pub fn of(digits: Digits) -> Self {
        match digits.decimal().map(|digits| digits as f64) {
            Some(digits) => Goal {
                needed: Magnitude::ten_to(-digits - NEEDED_GUARD_DIGITS),
                wished: Magnitude::ten_to(-digits - WISHED_GUARD_DIGITS),
                zero: Magnitude::ten_to(-digits - ZERO_DIGITS),
                insists: true,
            },
            None => Goal {
                needed: Magnitude::ten_to(-DOUBLE_NEEDED_DIGITS),
                wished: Magnitude::ten_to(-DOUBLE_WISHED_DIGITS),
                zero: Magnitude::ten_to(-ZERO_DIGITS),
                insists: false,
            },
        }
    }

    pub(super) fn scaled(self, factor: Magnitude) -> Self {
        Goal {
            needed: self.needed * factor,
            wished: self.wished * factor,
            zero: self.zero * factor,
            ..self
        }
    }

    /// A goal that an error of a few times that of `value` meets.
    pub(super) fn relaxed_to(self, value: &Enclosure, scale: Magnitude) -> Self {
        let error = value.error() * LEEWAY;
        let relative = (error / value.min_modulus()).min(Magnitude::ONE);
        Goal {
            needed: self.needed.max(relative),
            wished: self.wished.max(relative),
            zero: self.zero.max(error / scale.min(Magnitude::ONE)),
            ..self
        }
    }

    pub(super) fn is_within_reach_of_doubles(self) -> bool {
        self.needed > Magnitude::from(REACH_OF_DOUBLES)
    }

    pub fn starting_bits(self) -> usize {
        (-self.needed.log2() as usize + GUARD_BITS).max(BASE_PRECISION)
    }

    /// The starting precision and its doubles, `count` in all.
    pub(super) fn doublings(self, count: usize) -> impl Iterator<Item = usize> {
        (0..count).map(move |doublings| self.starting_bits() << doublings)
    }

    /// The precision to try after `value` came out at `bits`, unless that is beyond reason.
    pub(super) fn next_bits(self, bits: usize, value: Option<&Enclosure>) -> Option<usize> {
        // Only a value with a digit says how many are missing. For any other the precision doubles.
        let missing = match value {
            Some(value) if value.is_defined() && !value.may_be_zero() => {
                self.shortfall(value, self.wished, Magnitude::ONE).log2().max(0.0) as usize
                    + GUARD_BITS
            }
            _ => bits,
        };
        let extra = if value.is_some() { MAX_EXTRA_BITS } else { MAX_EXTRA_BITS_IN_VAIN };
        let most = self.starting_bits() + extra;
        (bits < most).then(|| (bits + missing).min(most))
    }

    /// The factor by which the error of `value` exceeds `relative`. `scale` is that of the terms summed.
    pub(super) fn shortfall(
        self,
        value: &Enclosure,
        relative: Magnitude,
        scale: Magnitude,
    ) -> Magnitude {
        match value {
            _ if !value.is_defined() => Magnitude::INFINITE,
            _ if value.error().is_zero() => Magnitude::ZERO,
            _ if value.may_be_zero() => value.error() / (self.zero * scale.min(Magnitude::ONE)),
            _ => value.error() / (value.min_modulus() * relative),
        }
    }

    pub(super) fn is_met(self, value: &Enclosure, scale: Magnitude) -> bool {
        self.shortfall(value, self.needed, scale) <= Magnitude::ONE
    }

    /// Whether even the wish is met.
    pub(super) fn is_surpassed(self, value: &Enclosure, scale: Magnitude) -> bool {
        self.shortfall(value, self.wished, scale) <= Magnitude::ONE
    }

    /// Whether the error is within the goal. That of a zero is held against the `scale` of its terms.
    pub(super) fn is_sharp(self, value: &Enclosure, scale: Magnitude) -> bool {
        self.is_met(value, scale)
            || value.may_be_zero() && value.max_modulus() <= scale * self.needed
    }
}

/// Whether a second try gained too little to go on, as when an input carries an error of its own.
pub fn is_stuck(error_before: Magnitude, error_after: Magnitude) -> bool {
    error_after * LEAST_GAIN > error_before
}
