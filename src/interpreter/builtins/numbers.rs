//! Constants, elementary functions and functions of constants.

use dashu_ratio::RBig;

use super::Action::{Elementary, General};
use super::{Call, Row};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Function};
use crate::interpreter::value::Value;
use crate::number::{Ball, ComplexBall, Magnitude, Real, with_precision};
use crate::solve::{Digits, Goal, MAX_DIGITS, enclose_constant};

/// Up to this k a binomial coefficient is a product of k factors, which stays exact for a fraction
/// or a negative number on top. Beyond it, three gamma functions are less work.
const MAX_BINOMIAL_FACTORS: i64 = 5000;

/// log₁₀ 2, rounded up.
const DIGITS_PER_BIT: f64 = 0.31;

/// The digits after the point that `floor` works out. A value nearer than that to a whole number
/// most likely is one, and no precision would settle it.
const FLOOR_DIGITS: usize = 40;

/// Keeps the ends of an enclosure from being rounded across a whole number.
const FLOOR_GUARD_BITS: usize = 100;

#[rustfmt::skip]
pub const NUMBERS: &[Row] = &[
    ("pi", "π, to whatever precision is needed.", "pi with digits = 25  # => 3.141592653589793238462643", General(|_| Ok(Expr::pi().into()))),
    ("i", "The imaginary unit. A literal may end in it, as in `0.4i`.", "(1 + 2i) * i  # => -2 + i", General(|_| Ok(Expr::i().into()))),
    ("inf", "Infinity, as an end of a `density`, a side of a comparison, or the place of a `cdf`.", "integrate 1 over density(1, exp(-x), 0, inf)  # => 1", General(|_| Ok(Value::Infinity { negative: false }))),
    ("sqrt(t)", "The principal square root.", "sqrt(-4)  # => 2i", Elementary(|t| t.apply(Function::Sqrt))),
    ("exp(t)", "The exponential. Like the functions below, it acts on each eigenvalue of a matrix and each item of a list.", "exp(1)  # => 2.718281828459045", Elementary(|t| t.apply(Function::Exp))),
    ("log(t)", "The principal natural logarithm.", "log(2)  # => 0.6931471805599453", Elementary(|t| t.apply(Function::Log))),
    ("sin(t)", "The sine. Even powers of `sin(k*theta)` count as polynomials.", "sin(pi/6)  # => 1/2", Elementary(|t| t.apply(Function::Sin))),
    ("cos(t)", "The cosine. `cos(k*theta)` counts as a polynomial.", "cos(pi/3)  # => 1/2", Elementary(|t| t.apply(Function::Cos))),
    ("tan(t)", "The tangent.", "tan(pi/4)  # => 1", Elementary(|t| t.apply(Function::Sin) / t.apply(Function::Cos))),
    ("asin(t)", "The inverse sine.", "6 * asin(1/2) / pi  # => 1", Elementary(|t| if t.is_zero() { t.clone() } else { Expr::pi() / Expr::integer(2) - t.apply(Function::Acos) })),
    ("acos(t)", "The inverse cosine.", "3 * acos(1/2) / pi  # => 1", Elementary(|t| t.apply(Function::Acos))),
    ("atan(t)", "The inverse tangent.", "4 * atan(1) / pi  # => 1", Elementary(|t| t.apply(Function::Atan))),
    ("sinh(t)", "The hyperbolic sine.", "sinh(log(2))  # => 3/4", Elementary(|t| (t.apply(Function::Exp) - (-t).apply(Function::Exp)) / Expr::integer(2))),
    ("cosh(t)", "The hyperbolic cosine.", "cosh(log(2))  # => 5/4", Elementary(|t| (t.apply(Function::Exp) + (-t).apply(Function::Exp)) / Expr::integer(2))),
    ("tanh(t)", "The hyperbolic tangent.", "tanh(log(2))  # => 3/5", Elementary(|t| t.apply(Function::Tanh))),
    ("abs(t)", "The modulus. Its even powers count as polynomials.", "abs(3 + 4i)  # => 5", Elementary(|t| t.apply(Function::Abs))),
    ("re(t)", "The real part.", "re(3 + 4i)  # => 3", Elementary(|t| t.apply(Function::Re))),
    ("im(t)", "The imaginary part.", "im(3 + 4i)  # => 4", Elementary(|t| t.apply(Function::Im))),
    ("arg(t)", "The angle of a complex number, above −π and up to π. It is 0 at 0.", "arg(-1 + i) / pi  # => 3/4", Elementary(|t| t.apply(Function::Arg))),
    ("sign(t)", "−1, 0 or 1. Of a complex number, it is `t/abs(t)`.", "sign(3 - pi)  # => -1", Elementary(|t| t.apply(Function::Sign))),
    ("erf(t)", "The error function.", "erf(1)  # => 0.8427007929497149", Elementary(|t| t.apply(Function::Erf))),
    ("erfc(t)", "`1 - erf(t)`, with all its digits in the tail.", "erfc(10)  # => 2.088487583762545e-45", Elementary(|t| t.apply(Function::Erfc))),
    ("conj(t)", "The complex conjugate. Of a matrix it conjugates the eigenvalues, which gives the Hermitian adjoint and not the conjugate of each entry.", "conj(3 + 4i)  # => 3 - 4i", Elementary(|t| t.apply(Function::Conj))),
    ("gamma(t)", "The gamma function of a real constant.", "gamma(1/2)^2 / pi  # => 1", General(|call| Ok(real(&call.arguments[0])?.gamma().into()))),
    ("factorial(k)", "k!, which is `gamma(k + 1)`.", "factorial(10)  # => 3628800", General(|call| Ok(factorial(&real(&call.arguments[0])?).into()))),
    ("binomial(a, k)", "The binomial coefficient of two constants.", "binomial(10, 3)  # => 120", General(binomial)),
    ("floor(t)", "The greatest whole number that is not above a real constant.", "floor(-pi)  # => -4", General(|call| floor(&real(&call.arguments[0])?, call))),
    ("round(t)", "The nearest whole number to a real constant. Halves go up.", "round(average tr(M)^6 over Sp(4))  # => 14", General(|call| floor(&(real(&call.arguments[0])? + Expr::ratio(1, 2)), call))),
];

/// A constant that may be real.
fn real(value: &Value) -> Fallible<Expr> {
    let constant =
        value.constant().map_err(|fault| fault.help("this function takes constants only"))?;
    if !constant.enclose().may_be_real() {
        return Err(Code::Type.fault("expected a real number, found a complex one"));
    }
    Ok(constant)
}

fn factorial(value: &Expr) -> Expr {
    (value + Expr::integer(1)).gamma()
}

fn binomial(call: &Call) -> Fallible<Value> {
    let total = call.arguments[0].constant()?;
    let chosen = real(&call.arguments[1])?;

    // C(a, k) = C(a, a − k) for a whole a ≥ 0, so the shorter product will do.
    let mut factors = chosen.as_integer();
    if let (Some(0..), Some(count)) = (total.as_integer(), factors)
        && let Some(left_out) = (&total - &chosen).as_integer()
    {
        factors = Some(count.min(left_out));
    }

    Ok(match factors {
        Some(..0) => Expr::integer(0),
        Some(count @ ..=MAX_BINOMIAL_FACTORS) => {
            Expr::product((0..count).map(|step| &total - Expr::integer(step)))
                / factorial(&Expr::integer(count))
        }
        _ => {
            factorial(&real(&call.arguments[0])?)
                / (factorial(&chosen) * factorial(&(total - &chosen)))
        }
    }
    .into())
}

/// Exact for a fraction. Any other value needs an enclosure that holds no whole number.
fn floor(value: &Expr, call: &Call) -> Fallible<Value> {
    if let Some(fraction) = value.as_rational() {
        return Ok(Expr::exact(RBig::from(fraction.floor())).into());
    }

    let whole_digits = value.enclose().max_modulus().log2() * DIGITS_PER_BIT;
    let digits = (whole_digits as usize).saturating_add(FLOOR_DIGITS);
    if digits > MAX_DIGITS {
        return Err(Code::Limit.fault("this number has too many digits before its point"));
    }

    let goal = Goal::of(Digits::Decimal(digits));
    let Ball { middle, radius } = enclose_constant(value, goal, call.control)?.re;
    let margin = Real::from((radius * 2.0).min(Magnitude::ONE));
    let [low, high] = with_precision(goal.starting_bits() + FLOOR_GUARD_BITS, || {
        [(&middle - &margin).floor(), (&middle + &margin).floor()]
    });

    if low != high {
        return Err(Code::NotFinite
            .fault("this value is too near a step to tell which side it is on")
            .help("if it should be a whole number, write `round(…)`"));
    }
    Ok(Expr::exact(RBig::from(low)).into())
}
