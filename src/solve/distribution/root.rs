//! The zero of a rising function whose values carry errors.

use num_traits::Zero;

use crate::fault::Fallible;
use crate::number::{Ball, Magnitude, Real};

const MAX_STEPS: usize = 400;
/// The enclosure of the zero widens by this factor until the signs at its ends are certain.
const WIDENING: f64 = 16.0;
const MAX_WIDENINGS: usize = 16;

/// A function of a parameter that is of the size 1 where it matters. It may have no finite value.
pub type Rising<'a> = dyn FnMut(&Real) -> Fallible<Ball> + 'a;

/// To within `accuracy`, if the errors allow. `reach` gives the largest modulus on the side of a sign.
/// There is none if it lies beyond that, or the function is too flat or uncertain.
pub fn zero_of(
    function: &mut Rising,
    accuracy: Magnitude,
    reach: &dyn Fn(f64) -> f64,
) -> Fallible<Option<Ball>> {
    let mut inner = (Real::zero(), function(&Real::zero())?);
    let side = if inner.1.middle.is_negative() { 1.0 } else { -1.0 };
    let mut distance = 1.0_f64;
    let outer = loop {
        let place = Real::from(side * distance);
        let value = function(&place)?;
        if distance > reach(side) || !value.is_finite() {
            return Ok(None);
        } else if (&value * Ball::from(side)).is_positive() {
            break (place, value);
        } else if !value.may_be_zero() {
            inner = (place, value);
        }
        distance *= 2.0;
    };

    let rise = (&outer.1.middle - &inner.1.middle).magnitude();
    let slope = rise / (&outer.0 - &inner.0).magnitude();
    let (place, value) = narrowed(function, inner, outer, accuracy)?;

    // At a jump the value stays large, and the steps alone have closed in.
    let by_slope =
        if value.may_be_zero() { value.max_modulus() * 4.0 / slope } else { accuracy * 2.0 };
    let mut radius = by_slope.max(accuracy).min(Magnitude::ONE);
    for _ in 0..MAX_WIDENINGS {
        let [below, above] = [&place - Real::from(radius), &place + Real::from(radius)];
        if function(&below)?.is_negative() && function(&above)?.is_positive() {
            return Ok(Some(Ball::from(place).widened(radius)));
        }
        radius = radius * WIDENING;
    }
    Ok(None)
}

/// By secants through the last two values, and by halving where those would leave the bracket or stall.
fn narrowed(
    function: &mut Rising,
    first: (Real, Ball),
    second: (Real, Ball),
    accuracy: Magnitude,
) -> Fallible<(Real, Ball)> {
    let [mut low, mut high] = [&first.0, &second.0].map(Real::clone);
    if low > high {
        std::mem::swap(&mut low, &mut high);
    }
    let [mut before, mut last] = [second, first];
    let mut steps = [Magnitude::INFINITE; 2];
    for _ in 0..MAX_STEPS {
        if last.1.may_be_zero() || steps[1] <= accuracy {
            break;
        }
        let secant =
            &last.0 - &last.1.middle * (&last.0 - &before.0) / (&last.1.middle - &before.1.middle);
        let is_sound =
            low < secant && secant < high && (&secant - &last.0).magnitude() * 2.0 <= steps[0];
        let place = if is_sound { secant } else { (&low + &high).shifted(-1) };
        steps = [steps[1], (&place - &last.0).magnitude()];

        let value = function(&place)?;
        *(if value.middle.is_negative() { &mut low } else { &mut high }) = place.clone();
        before = std::mem::replace(&mut last, (place, value));
    }
    Ok(last)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Field;

    fn found(mut function: impl FnMut(&Ball) -> Ball) -> Option<Ball> {
        let rising = &mut |place: &Real| Ok(function(&place.clone().into()));
        zero_of(rising, Magnitude::two_to(-60), &|_| 100.0).unwrap()
    }

    #[test]
    fn a_zero_is_enclosed_as_closely_as_the_errors_allow() {
        let ln_9 = Ball::integer(9).ln();
        let sharp = found(|u| u.exp() - Ball::integer(9)).unwrap();
        assert!((&sharp - &ln_9).may_be_zero() && sharp.radius < Magnitude::two_to(-50));
        let blurred = found(|u| (u.exp() - Ball::integer(9)).widened(1e-6.into())).unwrap();
        assert!((&blurred - &ln_9).may_be_zero() && blurred.radius > 1e-7.into());
        assert!(found(|u| u.power(3)).unwrap().may_be_zero());
        assert!(found(|u| u.exp() + Ball::integer(1)).is_none());
    }
}
