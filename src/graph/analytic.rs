//! The scalars in which a graph can be evaluated, and what each can do beyond field arithmetic.

use std::cmp::Ordering;

use dashu_ratio::RBig;
use num_complex::Complex;

use super::{Cut, Expr, Function, Kind, Reduction};
use crate::number::{
    Ball, ComplexBall, Double, Enclosure, ErrorFunction, Magnitude, RealField, Residue, gamma,
};

/// A scalar in which a graph can be evaluated. The provided methods suit an exact field.
pub trait Analytic: RealField {
    /// The value of a node that is not field arithmetic, from those of its children. There is none
    /// if this scalar cannot hold it.
    fn transcendental(_: &Kind, _: &[&Complex<Self>]) -> Option<Complex<Self>> {
        None
    }

    /// What stands for a node without a value. No result may come of it.
    fn undefined() -> Self;

    /// The value as a real one, if its imaginary part may be nothing but rounding.
    fn if_it_were_real(_: &Complex<Self>) -> Option<Complex<Self>> {
        None
    }

    /// Whether the value is proved to be off the cut.
    fn avoids(_: &Complex<Self>, _: Cut) -> bool {
        false
    }
}

impl Analytic for Residue {
    fn undefined() -> Self {
        Residue::spoil_prime()
    }
}

impl Analytic for RBig {
    /// No fraction can say that it is undefined, so callers must pass rational constants alone.
    fn undefined() -> Self {
        panic!("an irrational constant in exact arithmetic")
    }
}

impl Analytic for Ball {
    fn transcendental(kind: &Kind, arguments: &[&Enclosure]) -> Option<Enclosure> {
        let value = match kind {
            Kind::Pi => Ball::pi().into(),
            Kind::Measured(measurement) => measurement.value.clone(),
            Kind::Raise(..) => arguments[0].raised(arguments[1]),
            Kind::Apply(function, _) => function.enclose(arguments[0]),
            Kind::Max(_) | Kind::Reduce { reduction: Reduction::Max, .. } => {
                arguments.iter().map(|value| real(value)).reduce(|a, b| a.max(&b))?.into()
            }
            // Sorting moves no value further than the largest error.
            Kind::Reduce { reduction: Reduction::Sorted(below), .. } => {
                let mut values: Vec<Ball> = arguments.iter().map(|value| real(value)).collect();
                values.iter().all(Ball::is_finite).then_some(())?;
                values.sort_by(|a, b| a.middle.partial_cmp(&b.middle).unwrap_or(Ordering::Equal));
                let radius = values.iter().map(|value| value.radius).reduce(Magnitude::max)?;
                Ball { radius, ..values.get(*below)?.clone() }.into()
            }
            Kind::Exact(_)
            | Kind::Variable(..)
            | Kind::Sum(_)
            | Kind::Product(_)
            | Kind::Power(..)
            | Kind::Reduce { reduction: Reduction::Sum | Reduction::Product, .. }
            | Kind::Series { .. }
            | Kind::Named { .. }
            | Kind::Over { .. }
            | Kind::Formal(_)
            | Kind::Flawed(_) => return None,
        };
        Some(if is_power_of_modulus(kind, arguments) { value.re.into() } else { value })
    }

    fn undefined() -> Self {
        Ball::UNDEFINED
    }

    fn if_it_were_real(value: &Enclosure) -> Option<Enclosure> {
        (value.may_be_real() && !value.is_real()).then(|| value.clone().folded())
    }

    fn avoids(value: &Enclosure, cut: Cut) -> bool {
        cut.is_avoided_by(value)
    }
}

impl Analytic for Double {
    /// The usual functions of real values are libm's. All else goes by way of balls.
    fn transcendental(kind: &Kind, arguments: &[&Complex<Self>]) -> Option<Complex<Self>> {
        let mut reals: Vec<f64> = arguments.iter().map(|value| value.re.0).collect();
        let is_plain = arguments.iter().all(|value| value.im.0 == 0.0 && !value.re.0.is_nan());
        let real = match kind {
            _ if !is_plain => None,
            Kind::Max(_) | Kind::Reduce { reduction: Reduction::Max, .. } => {
                reals.into_iter().reduce(f64::max)
            }
            Kind::Reduce { reduction: Reduction::Sorted(below), .. } => {
                Some(*reals.select_nth_unstable_by(*below, f64::total_cmp).1)
            }
            Kind::Raise(..) if reals[0] > 0.0 => Some(libm::pow(reals[0], reals[1])),
            Kind::Apply(Function::Sqrt, _) if reals[0] > 0.0 => Some(reals[0].sqrt()),
            Kind::Apply(Function::Log, _) if reals[0] > 0.0 => Some(libm::log(reals[0])),
            Kind::Apply(Function::Sign, _) if reals[0] != 0.0 => Some(reals[0].signum()),
            Kind::Apply(Function::Exp, _) => Some(libm::exp(reals[0])),
            Kind::Apply(Function::Sin, _) => Some(libm::sin(reals[0])),
            Kind::Apply(Function::Cos, _) => Some(libm::cos(reals[0])),
            Kind::Apply(Function::Abs, _) => Some(reals[0].abs()),
            _ => None,
        };
        real.map(|value| Double(value).into()).or_else(|| {
            let balls: Vec<Enclosure> = arguments
                .iter()
                .map(|own| Enclosure::new(own.re.0.into(), own.im.0.into()))
                .collect();
            let value = Ball::transcendental(kind, &balls.iter().collect::<Vec<_>>())?;
            Some(Complex::new(Double(value.re.to_f64()), Double(value.im.to_f64())))
        })
    }

    fn undefined() -> Self {
        Double(f64::NAN)
    }
}

/// For the functions that take real values alone. Undefined if the value is proved complex.
fn real(value: &Enclosure) -> Ball {
    if value.may_be_real() { value.clone().folded().re } else { Ball::UNDEFINED }
}

impl Function {
    /// Its value on a ball, on the principal branch.
    pub fn enclose(self, value: &Enclosure) -> Enclosure {
        match self {
            Function::Sqrt => value.root(),
            Function::Exp => value.exponential(),
            Function::Log => value.logarithm(),
            Function::Sin => value.sine_cosine().0,
            Function::Cos => value.sine_cosine().1,
            Function::Acos => value.arccosine(),
            Function::Atan => value.arctangent(),
            Function::Tanh => value.hyperbolic_tangent(),
            Function::Abs => value.modulus().into(),
            Function::Re => value.re.clone().into(),
            Function::Im => value.im.clone().into(),
            Function::Conj => value.conj(),
            Function::Gamma => gamma(&real(value)).into(),
            Function::Arg => value.argument().into(),
            Function::Sign => value.sign(),
            Function::Erf => ErrorFunction::Erf.enclose(value),
            Function::Erfc => ErrorFunction::Erfc.enclose(value),
        }
    }
}

/// Whether it is a root or a real power of a modulus. That is real even where the ball of the
/// modulus reaches below zero.
fn is_power_of_modulus(kind: &Kind, arguments: &[&Enclosure]) -> bool {
    let is_modulus =
        |factor: &Expr| matches!(factor.as_power().0.kind(), Kind::Apply(Function::Abs, _));
    match kind {
        Kind::Apply(Function::Sqrt, base) => base.factors().iter().all(is_modulus),
        Kind::Raise(base, _) => arguments[1].is_real() && base.factors().iter().all(is_modulus),
        _ => false,
    }
}
