//! The few operations that discs and expansions must have, and every other function in terms of them.
//!
//! A value stands for a function of a real parameter, continued analytically. So its conjugate is
//! again analytic, and so are its real part and, away from its zeros, its modulus.

use dashu_base::Sign;

use super::constant::Constant;
use crate::graph::{Coordinate, Function};
use crate::number::{Ball, Enclosure, Field};

/// Why an operation has no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// It may have one on a smaller region.
    TooWide,
    /// No smaller region would help.
    Unknown,
}

pub type Outcome<T> = Result<T, Trouble>;

pub trait Arithmetic {
    type Value: Clone;

    fn constant(&self, value: &Constant) -> Self::Value;
    /// The same for a constant that is at hand as a ball.
    fn rounded(&self, value: &Enclosure) -> Self::Value {
        self.constant(&value.clone().into())
    }
    fn sum(&self, terms: &[&Self::Value]) -> Outcome<Self::Value>;
    fn times(&self, a: &Self::Value, b: &Self::Value) -> Outcome<Self::Value>;
    fn conjugate(&self, value: &Self::Value) -> Self::Value;
    /// Whether it is known to be exactly zero.
    fn is_zero(&self, value: &Self::Value) -> bool;
    /// Whether it is known to be real for a real parameter.
    fn is_real(&self, value: &Self::Value) -> bool;
    /// Takes note that it is.
    fn as_real(&self, value: Self::Value) -> Self::Value;
    /// Of a real value that has no zero.
    fn real_sign(&self, value: &Self::Value) -> Outcome<Sign>;
    /// Of a value that has no zero.
    fn complex_modulus(&self, value: &Self::Value) -> Outcome<Self::Value>;
    fn exp(&self, value: &Self::Value) -> Outcome<Self::Value>;
    /// On the principal branch, of a value that has no zero and does not cross the cut.
    fn log(&self, value: &Self::Value) -> Outcome<Self::Value>;
    fn power(&self, base: &Self::Value, exponent: i64) -> Outcome<Self::Value>;
    /// To a constant power, where the logarithm exists.
    fn raise(&self, base: &Self::Value, exponent: &Constant) -> Outcome<Self::Value>;
    /// erf, or else erfc, of a value that is not far out on the real axis.
    fn error_function(&self, value: &Self::Value, is_complement: bool) -> Outcome<Self::Value>;
    /// The sign of the real part, if the value is far out and within π/4 of the real axis.
    fn far_side(&self, value: &Self::Value) -> Option<Sign>;
    /// Something that is at most as large as `value`, and of which nothing else is known.
    fn at_most(&self, value: &Self::Value) -> Outcome<Self::Value>;

    fn scaled(&self, value: &Self::Value, factor: &Constant) -> Outcome<Self::Value> {
        self.times(value, &self.constant(factor))
    }

    fn negated(&self, value: &Self::Value) -> Outcome<Self::Value> {
        self.scaled(value, &Constant::integer(-1))
    }

    fn minus(&self, a: &Self::Value, b: &Self::Value) -> Outcome<Self::Value> {
        self.sum(&[a, &self.negated(b)?])
    }

    fn shifted(&self, value: &Self::Value, whole: i64) -> Outcome<Self::Value> {
        self.sum(&[value, &self.constant(&Constant::integer(whole))])
    }

    /// A positive power, by squaring.
    fn repeated(&self, base: &Self::Value, factors: u64) -> Outcome<Self::Value> {
        (0..factors.ilog2()).rev().try_fold(base.clone(), |power, bit| {
            let square = self.times(&power, &power)?;
            if factors >> bit & 1 == 1 { self.times(&square, base) } else { Ok(square) }
        })
    }

    fn real_part(&self, value: &Self::Value) -> Outcome<Self::Value> {
        if self.is_real(value) {
            return Ok(value.clone());
        }
        let doubled = self.sum(&[value, &self.conjugate(value)])?;
        Ok(self.as_real(self.scaled(&doubled, &Constant::ratio(1, 2))?))
    }

    fn imaginary_part(&self, value: &Self::Value) -> Outcome<Self::Value> {
        if self.is_real(value) {
            return Ok(self.constant(&Constant::integer(0)));
        }
        self.real_part(&self.scaled(value, &Constant::i().negated())?)
    }

    /// exp(i · value).
    fn phase(&self, value: &Self::Value) -> Outcome<Self::Value> {
        self.exp(&self.scaled(value, &Constant::i())?)
    }

    fn modulus(&self, value: &Self::Value) -> Outcome<Self::Value> {
        if self.is_zero(value) {
            Ok(value.clone())
        } else if !self.is_real(value) {
            self.complex_modulus(value)
        } else if self.real_sign(value)? == Sign::Negative {
            self.negated(value)
        } else {
            Ok(value.clone())
        }
    }

    fn sign(&self, value: &Self::Value) -> Outcome<Self::Value> {
        if self.is_zero(value) {
            Ok(value.clone())
        } else if self.is_real(value) {
            Ok(self.constant(&Constant::integer(self.real_sign(value)? * 1_i64)))
        } else {
            self.times(value, &self.power(&self.modulus(value)?, -1)?)
        }
    }

    /// Of two values that are real.
    fn larger(&self, a: &Self::Value, b: &Self::Value) -> Outcome<Self::Value> {
        let gap = self.as_real(self.minus(a, b)?);
        let is_first = self.is_zero(&gap) || self.real_sign(&gap)? == Sign::Positive;
        Ok(self.as_real(if is_first { a } else { b }.clone()))
    }

    /// Also of zero, if the exponent has a positive real part.
    fn raise_or_zero(&self, base: &Self::Value, exponent: &Constant) -> Outcome<Self::Value> {
        if self.is_zero(base) && exponent.real_sign() == Some(Sign::Positive) {
            return Ok(base.clone());
        }
        self.raise(base, exponent)
    }

    fn root(&self, value: &Self::Value) -> Outcome<Self::Value> {
        self.raise_or_zero(value, &Constant::ratio(1, 2))
    }

    /// A coordinate of the point at the signed distance `offset` from a place. That is given by its
    /// position, and by its cosine and sine if it is an angle.
    fn coordinate(
        &self,
        coordinate: Coordinate,
        place: &[Self::Value],
        offset: &Self::Value,
    ) -> Outcome<Self::Value> {
        match (coordinate, place) {
            (Coordinate::Z, [_, cosine, sine]) => {
                let height = self.scaled(sine, &Constant::i())?;
                self.times(&self.sum(&[cosine, &height])?, &self.phase(offset)?)
            }
            (Coordinate::X, [_, cosine, sine]) => {
                let turn = self.phase(offset)?;
                let along = self.times(cosine, &self.real_part(&turn)?)?;
                self.minus(&along, &self.times(sine, &self.imaginary_part(&turn)?)?)
            }
            _ => self.sum(&[&place[0], offset]),
        }
    }

    fn apply(&self, function: Function, value: &Self::Value) -> Outcome<Self::Value> {
        let real_if_argument_is =
            |result| if self.is_real(value) { self.as_real(result) } else { result };
        match function {
            Function::Sqrt => self.root(value),
            Function::Exp => self.exp(value),
            Function::Log => self.log(value),
            Function::Sin | Function::Cos => self.wave(function, value),
            Function::Acos => self.arccosine(value),
            Function::Atan => self.arctangent(value).map(real_if_argument_is),
            Function::Tanh => self.hyperbolic_tangent(value),
            Function::Abs => self.modulus(value),
            Function::Re => self.real_part(value),
            Function::Im => self.imaginary_part(value),
            Function::Conj => Ok(self.conjugate(value)),
            Function::Arg if self.is_zero(value) => Ok(value.clone()),
            Function::Arg => self.imaginary_part(&self.log(value)?),
            Function::Sign => self.sign(value),
            Function::Erf | Function::Erfc => {
                self.erf_anywhere(value, function == Function::Erfc).map(real_if_argument_is)
            }
            // It takes constants alone.
            Function::Gamma => Err(Trouble::Unknown),
        }
    }

    fn wave(&self, function: Function, angle: &Self::Value) -> Outcome<Self::Value> {
        let forwards = self.phase(angle)?;
        let is_sine = function == Function::Sin;
        if self.is_real(angle) {
            return if is_sine {
                self.imaginary_part(&forwards)
            } else {
                self.real_part(&forwards)
            };
        }

        let backwards = self.phase(&self.negated(angle)?)?;
        let half = Constant::ratio(1, 2);
        if is_sine {
            self.scaled(&self.minus(&backwards, &forwards)?, &half.times(&Constant::i()))
        } else {
            self.scaled(&self.sum(&[&forwards, &backwards])?, &half)
        }
    }

    /// ±(1 − 2e/(1 + e)) for e = exp(∓2u). With the sign that makes e small, nothing cancels.
    fn hyperbolic_tangent(&self, value: &Self::Value) -> Outcome<Self::Value> {
        let sign = self.far_side(value).unwrap_or(Sign::Positive) * 1_i64;
        let small = self.exp(&self.scaled(value, &Constant::integer(-2 * sign))?)?;
        let share = self.times(&small, &self.power(&self.shifted(&small, 1)?, -1)?)?;
        self.shifted(&self.scaled(&share, &Constant::integer(-2 * sign))?, sign)
    }

    /// −i log(u + i √(1 − u) √(1 + u)), and π − acos(−u) where that logarithm would meet its cut.
    fn arccosine(&self, value: &Self::Value) -> Outcome<Self::Value> {
        let left = self.root(&self.shifted(&self.negated(value)?, 1)?)?;
        let sine = self.times(&left, &self.root(&self.shifted(value, 1)?)?)?;
        let turned = self.scaled(&sine, &Constant::i())?;
        let angle_of = |cosine: &Self::Value| {
            let logarithm = self.log(&self.sum(&[cosine, &turned])?)?;
            self.scaled(&logarithm, &Constant::i().negated())
        };

        let angle = if self.real_sign(&self.real_part(value)?) == Ok(Sign::Negative) {
            self.minus(&self.rounded(&Ball::pi().into()), &angle_of(&self.negated(value)?)?)?
        } else {
            angle_of(value)?
        };
        Ok(if self.is_real(value) && self.is_real(&sine) { self.as_real(angle) } else { angle })
    }

    /// (i/2) (log(1 − iu) − log(1 + iu)).
    fn arctangent(&self, value: &Self::Value) -> Outcome<Self::Value> {
        let turned = self.scaled(value, &Constant::i())?;
        let above = self.log(&self.shifted(&turned, 1)?)?;
        if self.is_real(value) {
            return self.imaginary_part(&above);
        }
        let below = self.log(&self.shifted(&self.negated(&turned)?, 1)?)?;
        self.scaled(&self.minus(&below, &above)?, &Constant::i().times(&Constant::ratio(1, 2)))
    }

    /// Far out, erfc u = e^(−u²)/(u√π) · (1 + δ) with |δ| ≤ 1/|2u²| (DLMF 7.12).
    fn erf_anywhere(&self, value: &Self::Value, is_complement: bool) -> Outcome<Self::Value> {
        let Some(side) = self.far_side(value) else {
            return self.error_function(value, is_complement);
        };
        let gaussian = self.exp(&self.negated(&self.times(value, value)?)?)?;
        let inverse = self.power(value, -1)?;
        let slack = self.scaled(&self.times(&inverse, &inverse)?, &Constant::ratio(1, 2))?;
        let factor = self.times(&inverse, &self.shifted(&self.at_most(&slack)?, 1)?)?;
        let scale = self.rounded(&Ball::pi().sqrt().inverse().into());
        let tail = self.times(&gaussian, &self.times(&factor, &scale)?)?;

        let sign = side * 1_i64;
        if is_complement {
            self.shifted(&tail, 1 - sign)
        } else {
            self.shifted(&self.negated(&tail)?, sign)
        }
    }
}
