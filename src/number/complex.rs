//! Complex balls and their elementary functions, on the principal branches.
//!
//! A value on a cut takes the side that counterclockwise continuity gives. A ball that straddles a
//! cut may be on either side, so its image covers both.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Ball, Field, Magnitude, Real};

/// A complex value with its error. Its imaginary part is exactly zero only if it is proved real.
pub type Enclosure = Complex<Ball>;

/// The methods of [`Enclosure`], which is another crate's type.
pub trait ComplexBall: Sized {
    /// Nothing is known of it, not even that it is real.
    const UNDEFINED: Self;

    fn is_defined(&self) -> bool;
    /// Whether it is proved real.
    fn is_real(&self) -> bool;
    /// Whether it is not proved complex. Where only a real value makes sense, that is enough.
    fn may_be_real(&self) -> bool;
    fn may_be_zero(&self) -> bool;
    /// An upper bound on the modulus.
    fn max_modulus(&self) -> Magnitude;
    /// A lower bound on the modulus.
    fn min_modulus(&self) -> Magnitude;
    fn error(&self) -> Magnitude;
    fn middle(&self) -> Complex<Real>;
    /// With one more error, which is real if the value is.
    fn widened(self, error: Magnitude) -> Self;
    /// With one more error, in any direction.
    fn widened_all_round(self, error: Magnitude) -> Self;
    /// Moves an imaginary part that may be zero into the error of the real part. The caller knows
    /// that the value is real, or reads that error as a disc.
    fn folded(self) -> Self;
    /// Reads the error of the real part as a disc, which undoes [`ComplexBall::folded`].
    fn unfolded(self) -> Self;
    fn modulus(&self) -> Ball;
    /// In (−π, π], and 0 at the origin.
    fn argument(&self) -> Ball;
    /// The value over its modulus, and 0 at the origin.
    fn sign(&self) -> Self;
    fn root(&self) -> Self;
    fn exponential(&self) -> Self;
    fn logarithm(&self) -> Self;
    fn sine_cosine(&self) -> (Self, Self);
    fn hyperbolic_tangent(&self) -> Self;
    fn arccosine(&self) -> Self;
    fn arctangent(&self) -> Self;
    fn raised(&self, exponent: &Self) -> Self;
}

/// All values of modulus up to `radius`.
fn around_zero(radius: Magnitude) -> Enclosure {
    Enclosure::zero().widened_all_round(radius)
}

impl ComplexBall for Enclosure {
    const UNDEFINED: Self = Complex::new(Ball::UNDEFINED, Ball::UNDEFINED);

    fn is_defined(&self) -> bool {
        self.re.is_finite() && self.im.is_finite()
    }

    fn is_real(&self) -> bool {
        self.im.is_zero()
    }

    fn may_be_real(&self) -> bool {
        self.im.may_be_zero()
    }

    fn may_be_zero(&self) -> bool {
        self.re.may_be_zero() && self.im.may_be_zero()
    }

    fn max_modulus(&self) -> Magnitude {
        let re = self.re.max_modulus();
        let im = self.im.max_modulus();
        if im.is_zero() { re } else { (re * re + im * im).sqrt() }
    }

    fn min_modulus(&self) -> Magnitude {
        self.re.min_modulus().max(self.im.min_modulus())
    }

    fn error(&self) -> Magnitude {
        self.re.radius + self.im.radius
    }

    fn middle(&self) -> Complex<Real> {
        Complex::new(self.re.middle.clone(), self.im.middle.clone())
    }

    fn widened(self, error: Magnitude) -> Self {
        if self.is_real() { self.re.widened(error).into() } else { self.widened_all_round(error) }
    }

    fn widened_all_round(self, error: Magnitude) -> Self {
        Complex::new(self.re.widened(error), self.im.widened(error))
    }

    fn folded(self) -> Self {
        if self.is_real() || !self.may_be_real() {
            self
        } else {
            self.re.widened(self.im.max_modulus()).into()
        }
    }

    fn unfolded(mut self) -> Self {
        let radius = self.re.radius.max(self.im.radius);
        self.re.radius = radius;
        self.im.radius = radius;
        self
    }

    fn modulus(&self) -> Ball {
        if self.is_real() {
            self.re.abs()
        } else if self.may_be_zero() {
            Ball::zero().widened(self.max_modulus())
        } else {
            self.norm_sqr().sqrt()
        }
    }

    fn argument(&self) -> Ball {
        if self.is_zero() || self.is_real() && self.re.is_positive() {
            Ball::zero()
        } else {
            self.im.atan2(&self.re)
        }
    }

    fn sign(&self) -> Self {
        if self.is_real() {
            self.re.sign().into()
        } else if !self.is_defined() {
            Self::UNDEFINED
        } else if self.may_be_zero() {
            around_zero(Magnitude::ONE)
        } else {
            self.unscale(self.modulus())
        }
    }

    fn root(&self) -> Self {
        if self.may_be_zero() {
            around_zero(self.max_modulus().sqrt())
        } else if self.is_real() && self.re.is_negative() {
            Complex::new(Ball::zero(), self.re.abs().sqrt())
        } else if self.is_real() {
            self.re.sqrt().into()
        } else if self.may_be_real() && self.re.is_negative() {
            // The root is i or −i times this one.
            let turned = (-self).root();
            Complex::new(
                Ball::zero().widened(turned.im.max_modulus()),
                Ball::zero().widened(turned.re.max_modulus()),
            )
        } else {
            self.logarithm().scale(Ball::from(0.5)).exponential()
        }
    }

    fn exponential(&self) -> Self {
        if self.is_real() {
            return self.re.exp().into();
        }
        let (sine, cosine) = self.im.sin_cos();
        Complex::new(cosine, sine).scale(self.re.exp())
    }

    fn logarithm(&self) -> Self {
        Complex::new(self.modulus().ln(), self.argument())
    }

    fn sine_cosine(&self) -> (Self, Self) {
        let (sine, cosine) = self.re.sin_cos();
        if self.is_real() {
            return (sine.into(), cosine.into());
        }

        let up = self.im.exp();
        let down = (-self.im.clone()).exp();
        let sinh = (&up - &down).shifted(-1);
        let cosh = (up + down).shifted(-1);
        (Complex::new(&sine * &cosh, &cosine * &sinh), Complex::new(cosine * cosh, -sine * sinh))
    }

    /// ±(1 − e^∓2z)/(1 + e^∓2z), with the sign that keeps the exponential small.
    fn hyperbolic_tangent(&self) -> Self {
        let sign = if self.re.middle.is_negative() { -Ball::one() } else { Ball::one() };
        let small = self.scale(-sign.shifted(1)).exponential();
        ((Self::one() - &small) * (Self::one() + small).inverse()).scale(sign)
    }

    /// −i log(z + i √(1 − z) √(1 + z)).
    fn arccosine(&self) -> Self {
        let sine = (Self::one() - self).root() * (Self::one() + self).root();
        if self.is_real() && sine.is_real() {
            // The sine is not negative, so the angle is on this side of the cut.
            return (Ball::pi().shifted(-1) - self.re.atan2(&sine.re)).into();
        }
        if self.re.is_negative() {
            // Near −1 the logarithm would meet its own cut, where the arccosine has no jump.
            return Self::from(Ball::pi()) - (-self).arccosine();
        }

        let turned = Self::i() * sine + self;
        if turned.may_be_zero() && self.is_defined() {
            // On both sides of the cut, |acos z| ≤ π + |z|.
            return around_zero(Ball::pi().max_modulus() + self.max_modulus());
        }
        -Self::i() * turned.logarithm()
    }

    /// (i/2) (log(1 − iz) − log(1 + iz)).
    fn arctangent(&self) -> Self {
        if self.is_real() {
            return self.re.atan2(&Ball::one()).into();
        }
        let turned = Self::i() * self;
        let gap = (Self::one() - &turned).logarithm() - (Self::one() + turned).logarithm();
        (Self::i() * gap).scale(Ball::from(0.5))
    }

    fn raised(&self, exponent: &Self) -> Self {
        let vanishes_with_base = exponent.is_real() && exponent.re.is_positive();
        if self.is_zero() && vanishes_with_base {
            Self::zero()
        } else if self.is_defined() && self.may_be_zero() && vanishes_with_base {
            let top = Ball::from(Real::from(self.max_modulus()));
            around_zero((top.ln() * &exponent.re).exp().max_modulus())
        } else {
            (self.logarithm() * exponent).exponential()
        }
    }
}
