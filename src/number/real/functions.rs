//! π and the elementary functions of a [`Real`]. Each brings its argument into the range that the
//! double-double or dashu's function serves, and answers for the extremes itself.

use std::cell::RefCell;

use num_traits::{One, Zero};

use super::{Real, Representation};
use crate::number::magnitude::two_to;
use crate::number::{BASE_PRECISION, DoubleDouble, Field, Magnitude, precision};

/// From 2 to this power on, an exponential is undefined. Below it, the exponent of the result leaves
/// room for some products.
const MAX_LOG2_FOR_EXPONENTIAL: i64 = 46;
/// 2 to this power is 1e45, which a short value holds without an exponent of its own.
const MODERATE_EXPONENT: i64 = 150;
/// From this exponent on, a long logarithm takes the power of two apart, so that its time does not
/// depend on the exponent.
const LARGE_EXPONENT: f64 = 1e4;
/// From 2 to this power on, the double that counts right angles comes too near to its last bit.
const MAX_LOG2_SHORT_ANGLE: i64 = 40;

impl Real {
    pub fn pi() -> Self {
        thread_local!(static KNOWN: RefCell<(usize, Real)> = const {
            RefCell::new((BASE_PRECISION, Real(Representation::Short(DoubleDouble::PI, 0))))
        });
        if precision() == BASE_PRECISION {
            return Self::short(DoubleDouble::PI, 0);
        }
        KNOWN.with_borrow_mut(|known| {
            if known.0 != precision() {
                *known = (precision(), Self::long([], |context, []| Ok(context.pi(None))));
            }
            known.1.clone()
        })
    }

    pub fn sqrt(&self) -> Self {
        match self.quick() {
            Some((value, exponent)) => Self::short(
                value.scaled(two_to(exponent.rem_euclid(2))).sqrt(),
                exponent.div_euclid(2),
            ),
            None => Self::long([self], |context, [a]| context.sqrt(&a)),
        }
    }

    /// This and the functions below are good to 16 roundings of both the argument and the result.
    pub fn exp(&self) -> Self {
        if !self.is_below(MAX_LOG2_FOR_EXPONENTIAL) {
            Self::UNDEFINED
        } else if self.is_negligible() {
            Self::one() + self
        } else if self.quick().is_some() {
            let (factor, exponent) = self.to_double().exp();
            // Moderate results share the exponent zero, which keeps later sums on their fast path.
            let inside = if exponent.abs() < MODERATE_EXPONENT { exponent } else { 0 };
            Self::short(factor.scaled(two_to(inside)), exponent - inside)
        } else {
            Self::long([self], |context, [a]| context.exp(&a, None))
        }
    }

    pub fn ln(&self) -> Self {
        if self.is_negative() || self.is_zero() || !self.is_finite() {
            return Self::UNDEFINED;
        }

        let twos = self.log2_size().round();
        let near_one = self.shifted(-twos as i64);
        if self.quick().is_some() {
            return Self::short(
                near_one.to_double().ln() + DoubleDouble::LN_2 * DoubleDouble::from(twos),
                0,
            );
        }

        let ln = |value: &Real| Self::long([value], |context, [a]| context.ln(&a, None));
        if twos.abs() < LARGE_EXPONENT {
            ln(self)
        } else {
            ln(&near_one) + ln(&Self::integer(2)) * Self::from(twos)
        }
    }

    pub fn sin_cos(&self) -> (Self, Self) {
        if self.is_negligible() {
            return (self.clone(), Self::one());
        } else if !self.is_below(precision() as i64) {
            return (Self::UNDEFINED, Self::UNDEFINED);
        } else if self.quick().is_some() && self.is_below(MAX_LOG2_SHORT_ANGLE) {
            let (sine, cosine) = self.to_double().sin_cos();
            return (Self::short(sine, 0), Self::short(cosine, 0));
        }

        let mut cosine = Self::UNDEFINED;
        let sine = Self::long([self], |context, [a]| {
            let both = context.sin_cos(&a, None);
            cosine = Self::long([], |_, []| both.1);
            both.0
        });
        (sine, cosine)
    }

    /// The angle of the point (x, self), in (−π, π].
    pub fn atan2(&self, x: &Self) -> Self {
        let slope = self / x;
        if slope.is_negligible() {
            let half_turns = if !x.is_negative() {
                0
            } else if self.is_negative() {
                -1
            } else {
                1
            };
            return slope + Self::pi() * Self::integer(half_turns);
        } else if (x / self).is_negligible() {
            return Self::pi().shifted(-1) * (self / self.abs()) - x / self;
        } else if !slope.is_finite() {
            return Self::UNDEFINED;
        }

        let shift = -x.log2_size() as i64;
        let y = self.shifted(shift);
        let x = x.shifted(shift);
        match (y.quick(), x.quick()) {
            (Some(_), Some(_)) => Self::short(y.to_double().atan2(x.to_double()), 0),
            _ => Self::long([&y, &x], |context, [y, x]| context.atan2(&y, &x, None)),
        }
    }

    fn is_below(&self, log2: i64) -> bool {
        self.magnitude() < Magnitude::two_to(log2)
    }

    /// Whether the square is lost beside 1.
    fn is_negligible(&self) -> bool {
        self.is_below(-(precision() as i64) / 2 - 2)
    }
}
