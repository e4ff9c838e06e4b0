//! The functions of a program, on single balls.

use num_complex::Complex;
use num_traits::Zero;

use super::program::RealFunction;
use crate::number::{Ball, ComplexBall, Enclosure};

/// An argument that may be just outside a domain counts as on its edge, as in doubles.
pub fn apply_to_balls(function: RealFunction, a: Ball, b: Ball) -> Ball {
    match function {
        RealFunction::Sqrt | RealFunction::Raise if a.is_negative() => Ball::UNDEFINED,
        RealFunction::Sqrt => a.sqrt(),
        RealFunction::PositiveRoot if a.is_negative() => Ball::zero(),
        RealFunction::PositiveRoot => a.max(&Ball::zero()).sqrt(),
        RealFunction::Raise => Enclosure::from(a).raised(&b.into()).re,
        RealFunction::Max => a.max(&b),
        RealFunction::Angle => Complex::new(b, a).argument(),
        RealFunction::Exp => a.exp(),
        RealFunction::Log => a.ln(),
        RealFunction::Sin => a.sin_cos().0,
        RealFunction::Cos => a.sin_cos().1,
        RealFunction::Acos => {
            let angle = Enclosure::from(a).arccosine().folded();
            if angle.is_real() { angle.re } else { Ball::UNDEFINED }
        }
        RealFunction::Atan => Enclosure::from(a).arctangent().re,
        RealFunction::Tanh => Enclosure::from(a).hyperbolic_tangent().re,
        RealFunction::Abs => a.abs(),
        RealFunction::Sign => a.sign(),
        RealFunction::Error(function) => function.enclose(&a.into()).re,
        RealFunction::ComplexError { function, imaginary } => {
            let value = function.enclose(&Complex::new(a, b));
            if imaginary { value.im } else { value.re }
        }
    }
}
