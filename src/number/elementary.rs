//! Elementary functions of real balls. Each radius is the argument's times a bound on the slope.

use num_traits::{One, Zero};

use super::{Ball, Field, Magnitude, Real};

/// The functions of [`Real`] are good to this many roundings of both the argument and the result.
const ROUNDINGS: f64 = 16.0;
/// Below this, e^x is only said to be under 2^x at this x. That keeps exponents within their range.
const EXPONENTIAL_FLOOR: f64 = -1e12;
/// Covers the rounding of the upper end of a ball.
const END_MARGIN: f64 = 1.001;

impl Ball {
    /// The radius, with the error that a function of [`Real`] makes in its argument.
    fn reach(&self) -> Magnitude {
        self.radius + self.middle.magnitude() * Self::rounding() * ROUNDINGS
    }

    /// The result of a function of [`Real`] whose argument accounts for the error `inherited`.
    fn image(middle: Real, inherited: Magnitude) -> Self {
        let own = middle.magnitude() * Self::rounding() * ROUNDINGS;
        Self::rounded(middle, inherited + own)
    }

    /// Around zero the result covers the modulus of the root, real or not.
    pub fn sqrt(&self) -> Self {
        if self.may_be_zero() {
            return Ball::zero().widened(self.max_modulus().sqrt());
        }
        Self::rounded(self.middle.sqrt(), self.radius / self.min_modulus().sqrt())
    }

    pub fn exp(&self) -> Self {
        let reach = self.reach();
        let top = &self.middle + Real::from(reach * END_MARGIN);
        if top < Real::from(EXPONENTIAL_FLOOR) {
            return Ball::zero().widened(Magnitude::two_to(EXPONENTIAL_FLOOR as i64));
        }
        if reach > Magnitude::ONE {
            return Ball::zero().widened(top.exp().magnitude());
        }

        // e^r − 1 ≤ r (1 + r) up to r = 1.
        let middle = self.middle.exp();
        let inherited = middle.magnitude() * reach * (1.0 + reach.to_f64());
        Self::image(middle, inherited)
    }

    pub fn ln(&self) -> Self {
        Self::image(self.middle.ln(), self.reach() / self.min_modulus())
    }

    pub fn sin_cos(&self) -> (Self, Self) {
        if self.is_finite() && self.reach() > Magnitude::ONE {
            let anything = Ball::zero().widened(Magnitude::ONE);
            return (anything.clone(), anything);
        }
        let (sine, cosine) = self.middle.sin_cos();
        (Self::image(sine, self.reach()), Self::image(cosine, self.reach()))
    }

    /// The angle of the point (x, self), in (−π, π]. Across the cut it may be any.
    pub fn atan2(&self, x: &Self) -> Self {
        let is_on_axis = self.is_zero() && !x.may_be_zero();
        let meets_cut = self.may_be_zero() && !x.is_positive() && !is_on_axis;
        if meets_cut && self.is_finite() && x.is_finite() {
            return Ball::zero().widened(Ball::pi().max_modulus());
        }

        let distance = self.min_modulus().max(x.min_modulus());
        let turned = (x.max_modulus() * self.reach() + self.max_modulus() * x.reach())
            / (distance * distance);
        Self::image(self.middle.atan2(&x.middle), turned)
    }

    /// −1, 0 or 1.
    pub fn sign(&self) -> Self {
        if !self.is_finite() || self.is_zero() {
            self.clone()
        } else if self.may_be_zero() {
            Ball::zero().widened(Magnitude::ONE)
        } else if self.is_negative() {
            -Ball::one()
        } else {
            Ball::one()
        }
    }

    /// The cosine and sine of π · numerator/denominator, exact at multiples of a right angle.
    pub fn turn(numerator: i64, denominator: i64) -> (Self, Self) {
        let numerator = numerator.rem_euclid(2 * denominator);
        let quarters = (4 * numerator + denominator) / (2 * denominator);
        let (sine, cosine) = match 2 * numerator - quarters * denominator {
            0 => (Self::zero(), Self::one()),
            rest => (Self::pi() * Self::integer(rest) / Self::integer(2 * denominator)).sin_cos(),
        };
        match quarters % 4 {
            0 => (cosine, sine),
            1 => (-sine, cosine),
            2 => (-cosine, -sine),
            _ => (sine, -cosine),
        }
    }
}
