//! The functions of a real value, continued to complex values on their principal branches.

use num_complex::Complex;

use super::builder::{Builder, Value, ZERO};
use super::program::RealFunction;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Function};

/// How a function of a complex argument is computed.
pub enum Continuation {
    /// Its instructions have been written.
    Written(Value),
    /// It equals this expression in simpler functions.
    Formula(Expr),
    /// It is the argument to this power. As a formula, that would be simplified back to the function.
    Power(Expr),
}

/// Of `function` to `argument`, which the program has as `value`.
pub fn continuation(
    builder: &mut Builder,
    function: RealFunction,
    argument: &Expr,
    value: Value,
) -> Fallible<Continuation> {
    let one = Expr::integer(1);
    let two = Expr::integer(2);
    let i = Expr::i();
    let exp = |scale: &Expr| (scale * argument).apply(Function::Exp);

    Ok(match function {
        // √x = √max(x, 0) + i √max(−x, 0).
        RealFunction::Sqrt if value.im == ZERO => {
            let [re, im] = [value.re, builder.subtract(ZERO, value.re)]
                .map(|part| builder.apply(RealFunction::PositiveRoot, part));
            Continuation::Written(Complex::new(re, im))
        }
        RealFunction::Sqrt => Continuation::Power(Expr::ratio(1, 2)),
        RealFunction::Log => {
            let modulus = builder.modulus(value);
            Continuation::Written(Complex::new(
                builder.apply(function, modulus),
                builder.angle(value),
            ))
        }
        RealFunction::Exp => {
            let modulus = builder.apply(function, value.re);
            Continuation::Written(builder.polar(modulus, value.im))
        }
        RealFunction::Error(function) => {
            let [re, im] = [false, true].map(|imaginary| {
                let part = RealFunction::ComplexError { function, imaginary };
                builder.apply_to_both(part, value.re, value.im)
            });
            Continuation::Written(Complex::new(re, im))
        }
        // −i log(w + i √(1 − w) √(1 + w)).
        RealFunction::Acos => {
            let sine =
                (&one - argument).apply(Function::Sqrt) * (&one + argument).apply(Function::Sqrt);
            Continuation::Formula(-&i * (&i * sine + argument).apply(Function::Log))
        }
        // (i/2) (log(1 − iw) − log(1 + iw)).
        RealFunction::Atan => {
            let below = (&one - &i * argument).apply(Function::Log);
            let above = (&one + &i * argument).apply(Function::Log);
            Continuation::Formula((below - above) * i / two)
        }
        RealFunction::Sign => Continuation::Formula(argument / argument.apply(Function::Abs)),
        RealFunction::Sin => Continuation::Formula((exp(&i) - exp(&-&i)) / (two * i)),
        RealFunction::Cos => Continuation::Formula((exp(&i) + exp(&-&i)) / two),
        RealFunction::Tanh => Continuation::Formula(&one - &two / (exp(&two) + &one)),
        RealFunction::Max
        | RealFunction::PositiveRoot
        | RealFunction::Raise
        | RealFunction::Angle
        | RealFunction::Abs
        | RealFunction::ComplexError { .. } => {
            return Err(Code::Type.fault("this function needs real values"));
        }
    })
}
