//! Complex balls and their elementary functions, on the principal branches.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Ball, Magnitude, Real};

/// A complex value with its error. A real one has an imaginary part of exactly zero.
pub type Enclosure = Complex<Ball>;

pub trait ComplexBall: Sized {
    fn is_defined(&self) -> bool;
    fn is_real(&self) -> bool;
    fn may_be_zero(&self) -> bool;
    /// An upper bound on the modulus.
    fn most(&self) -> Magnitude;
    /// A lower bound on the modulus.
    fn least(&self) -> Magnitude;
    fn error(&self) -> Magnitude;
    fn middle(&self) -> Complex<Real>;
    fn widened(self, error: Magnitude) -> Self;
    /// Moves an imaginary part that is only rounding into the error of the real part.
    fn settled(self) -> Self;
    fn modulus(&self) -> Ball;
    fn root(&self) -> Self;
    fn exponential(&self) -> Self;
    fn logarithm(&self) -> Self;
    fn sine_cosine(&self) -> (Self, Self);
    fn arccosine(&self) -> Self;
    fn arctangent(&self) -> Self;
    fn raised(&self, exponent: &Self) -> Self;
}

impl ComplexBall for Enclosure {
    fn is_defined(&self) -> bool {
        self.re.is_finite() && self.im.is_finite()
    }

    fn is_real(&self) -> bool {
        self.im.is_zero()
    }

    fn may_be_zero(&self) -> bool {
        self.re.may_be_zero() && self.im.may_be_zero()
    }

    fn most(&self) -> Magnitude {
        let (re, im) = (self.re.most(), self.im.most());
        if im.is_zero() { re } else { (re * re + im * im).sqrt() }
    }

    fn least(&self) -> Magnitude {
        self.re.least().max(self.im.least())
    }

    fn error(&self) -> Magnitude {
        self.re.radius + self.im.radius
    }

    fn middle(&self) -> Complex<Real> {
        Complex::new(self.re.middle.clone(), self.im.middle.clone())
    }

    fn widened(self, error: Magnitude) -> Self {
        let im = if self.is_real() { self.im } else { self.im.widened(error) };
        Complex::new(self.re.widened(error), im)
    }

    fn settled(self) -> Self {
        if self.is_real() || !self.im.may_be_zero() {
            self
        } else {
            self.re.widened(self.im.most()).into()
        }
    }

    fn modulus(&self) -> Ball {
        if self.is_real() {
            self.re.abs()
        } else if self.may_be_zero() {
            Ball::zero().widened(self.most())
        } else {
            self.norm_sqr().sqrt()
        }
    }

    fn root(&self) -> Self {
        let value = self.clone().settled();
        if !value.is_real() {
            value.logarithm().scale(Ball::from(0.5)).exponential()
        } else if value.re.is_negative() {
            Complex::new(Ball::zero(), value.re.abs().sqrt())
        } else {
            value.re.sqrt().into()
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
        let value = self.clone().settled();
        let angle = if value.is_real() && value.re.is_positive() {
            Ball::zero()
        } else {
            value.im.atan2(&value.re)
        };
        Complex::new(value.modulus().ln(), angle)
    }

    fn sine_cosine(&self) -> (Self, Self) {
        let (sine, cosine) = self.re.sin_cos();
        if self.is_real() {
            return (sine.into(), cosine.into());
        }
        let (up, down) = (self.im.exp(), (-self.im.clone()).exp());
        let (sinh, cosh) = ((&up - &down).shifted(-1), (up + down).shifted(-1));
        (Complex::new(&sine * &cosh, &cosine * &sinh), Complex::new(cosine * cosh, -sine * sinh))
    }

    /// −i log(z + i √(1 − z) √(1 + z)).
    fn arccosine(&self) -> Self {
        let sine = (Self::one() - self).root() * (Self::one() + self).root();
        if self.is_real() && sine.is_real() {
            // The sine is not negative, so the angle is on this side of the cut.
            return (Ball::pi().shifted(-1) - self.re.atan2(&sine.re)).into();
        }
        -Self::i() * (Self::i() * sine + self).logarithm()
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
        if self.is_defined()
            && self.may_be_zero()
            && exponent.is_real()
            && exponent.re.is_positive()
        {
            let top = Ball::from(Real::from(self.most()));
            let bound = if top.is_zero() {
                Magnitude::ZERO
            } else {
                (top.ln() * &exponent.re).exp().most()
            };
            return Ball::zero().widened(bound).into();
        }
        (self.logarithm() * exponent).exponential()
    }
}
