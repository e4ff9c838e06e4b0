//! The bounds of each function that is not field arithmetic.
//!
//! An error δ in the argument moves the value by at most δ times the greatest slope between the
//! computed and the true argument. Where the slope has no bound, a Hölder estimate takes over.

use std::f64::consts::{FRAC_2_SQRT_PI, PI, TAU};

use super::bounds::{Bounds, Rounding, larger, smaller};
use super::program::RealFunction;
use super::steps::Note;
use crate::number::ErrorFunction;

/// A unit in the last place is at most this many unit roundoffs of the value.
const ROUNDINGS_PER_ULP: f64 = 2.0;
/// A square root is rounded correctly.
const SQRT_ULPS: f64 = 0.5;
/// For exp, log, sin and cos, whose vector forms are those that are good to one unit.
const ELEMENTARY_ULPS: f64 = 1.0;
/// Allowed to libm's `acos`, `atan`, `atan2` and `pow`.
const LIBRARY_ULPS: f64 = 2.0;
/// Allowed to libm's `tanh`, which divides after an `expm1`.
const TANH_ULPS: f64 = 3.0;
/// libm states one unit in the last place for `erf`, and none for `erfc`. A test holds both to this.
const ERROR_FUNCTION_ULPS: f64 = 8.0;
/// |√a − √A| ≤ √δ, and this has a factor of two to spare.
const SQRT_HOLDER: f64 = 2.0;
/// |acos a − acos A| ≤ π √(δ/2), and π/√2 is below this.
const ACOS_HOLDER: f64 = 3.0;
/// The roundings of an exponential or a logarithm of double-doubles, beyond those of its argument's
/// reduction. Both are followed only as far as their low parts are normal doubles.
const LONG_ROUNDINGS: f64 = 8.0;
const LEAST_EXPONENTIAL: f64 = 1e-290;
const MAX_LOGARITHM: f64 = 600.0;
/// Covers the rounding of a note.
const SEEN_SLACK: f64 = 1e-15;

/// −1, 0 or 1.
#[inline]
pub fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

/// Of `function` at the operands a and b. `is_a_zero` says that a is zero by construction.
#[inline]
pub fn apply<R: Rounding>(
    function: RealFunction,
    [a, b]: [Bounds<R>; 2],
    is_a_zero: bool,
    note: Note,
) -> Bounds<R> {
    let mut result = apply_in_doubles(function, [a, b], is_a_zero, note);
    if R::IS_LONG {
        result.error += match function {
            RealFunction::Max | RealFunction::Abs => 0.0,
            RealFunction::Sqrt | RealFunction::PositiveRoot => 0.0,
            // The reduction of the argument has an error in proportion to it.
            RealFunction::Exp => {
                R::UNIT * result.high * (a.high.abs() + LONG_ROUNDINGS) + LEAST_EXPONENTIAL
            }
            RealFunction::Log if result.max_modulus() > MAX_LOGARITHM => f64::INFINITY,
            RealFunction::Log => R::UNIT * (result.max_modulus() + LONG_ROUNDINGS),
            _ => note,
        };
    }
    result
}

#[inline]
fn apply_in_doubles<R: Rounding>(
    function: RealFunction,
    [a, b]: [Bounds<R>; 2],
    is_a_zero: bool,
    note: Note,
) -> Bounds<R> {
    let error = a.error;
    match function {
        // The larger error would do, but their sum keeps a NaN.
        RealFunction::Max => {
            Bounds::exactly(larger(a.low, b.low), larger(a.high, b.high), error + b.error)
        }
        RealFunction::Raise => raise(a, b),
        RealFunction::Angle => angle(a, b, is_a_zero),
        RealFunction::Sqrt => square_root(within(a, 0.0, f64::INFINITY), note),
        RealFunction::PositiveRoot => square_root(a, note),
        RealFunction::Exp => exponential(a),
        RealFunction::Log => {
            monotone(a, libm::log, error / larger(0.0, a.low - error), ELEMENTARY_ULPS)
        }
        RealFunction::Acos => arccosine(a),

        // These have slopes of at most 1.
        RealFunction::Sin if a.low == a.high => monotone(a, libm::sin, error, ELEMENTARY_ULPS),
        RealFunction::Cos if a.low == a.high => monotone(a, libm::cos, error, ELEMENTARY_ULPS),
        RealFunction::Sin | RealFunction::Cos => {
            Bounds::new(-1.0, 1.0, error, ROUNDINGS_PER_ULP * ELEMENTARY_ULPS)
        }
        RealFunction::Atan => monotone(a, libm::atan, error, LIBRARY_ULPS),
        RealFunction::Tanh => monotone(a, libm::tanh, error, TANH_ULPS),
        RealFunction::Abs => Bounds::exactly(a.min_modulus(), a.max_modulus(), error),

        RealFunction::Sign => {
            let error = if a.clearance() > 0.0 { 0.0 } else { jump(a, 2.0) };
            Bounds::exactly(sign(a.low), sign(a.high), error)
        }
        RealFunction::Error(function) => {
            // The slope is greatest nearest to zero.
            let slope = FRAC_2_SQRT_PI * libm::exp(-a.clearance() * a.clearance());
            let function = match function {
                ErrorFunction::Erf => libm::erf,
                ErrorFunction::Erfc => libm::erfc,
            };
            monotone(a, function, slope * error, ERROR_FUNCTION_ULPS)
        }
        RealFunction::ComplexError { .. } => Bounds::exactly(a.low, a.high, f64::INFINITY),
    }
}

/// For a monotone function, good to `ulps`, that moves by at most `inherited` with its argument.
fn monotone<R: Rounding>(
    argument: Bounds<R>,
    function: fn(f64) -> f64,
    inherited: f64,
    ulps: f64,
) -> Bounds<R> {
    let at_low = function(argument.low);
    let at_high = function(argument.high);
    Bounds::new(
        smaller(at_low, at_high),
        larger(at_low, at_high),
        inherited,
        ROUNDINGS_PER_ULP * ulps,
    )
}

/// The kernels move an argument that rounding has put just outside a domain back to its edge.
/// One that is outside for certain has no bound.
fn within<R: Rounding>(argument: Bounds<R>, low: f64, high: f64) -> Bounds<R> {
    let is_outside = argument.low + argument.error < low || argument.high - argument.error > high;
    let error = if is_outside { f64::INFINITY } else { argument.error };
    Bounds::exactly(argument.low.clamp(low, high), argument.high.clamp(low, high), error)
}

/// The error across a jump of this height. For a range of values there is no bound, so that
/// its nodes are bounded one by one: few of them are at the jump. Double-doubles leave such a node
/// to balls, which may know its side.
fn jump<R: Rounding>(argument: Bounds<R>, height: f64) -> f64 {
    let is_one_value = argument.low == argument.high && argument.error.is_finite();
    if is_one_value && !R::IS_LONG { height } else { f64::INFINITY }
}

/// Of the positive part. |√a − √A| = δ / (√a + √A), and the `note` says how small a has been.
fn square_root<R: Rounding>(argument: Bounds<R>, note: Note) -> Bounds<R> {
    let Bounds { low, high, error, .. } = argument;
    let least_seen = if note > 0.0 { (1.0 - SEEN_SLACK) / note } else { 0.0 };
    let clearance = larger(argument.clearance(), least_seen - error);
    let by_slope = error / clearance.sqrt();
    let by_holder = SQRT_HOLDER * error.sqrt();
    let inherited = if high + error < 0.0 { 0.0 } else { smaller(by_slope, by_holder) };
    let inside = Bounds::exactly(larger(low, 0.0), larger(high, 0.0), error);
    monotone(inside, f64::sqrt, inherited, SQRT_ULPS)
}

/// exp δ − 1 ≤ δ (1 + δ) for δ < 1. Beyond that, the greatest true value bounds the error.
fn exponential<R: Rounding>(argument: Bounds<R>) -> Bounds<R> {
    let error = argument.error;
    let mut result = monotone(argument, libm::exp, 0.0, ELEMENTARY_ULPS);
    result.error += if error < 1.0 {
        result.high * error * (1.0 + error)
    } else {
        libm::exp(argument.high + error)
    };
    result
}

/// The slope 1/√(1 − x²) is at most 1/√(1 − |x|).
fn arccosine<R: Rounding>(argument: Bounds<R>) -> Bounds<R> {
    let inside = within(argument, -1.0, 1.0);
    let slope = 1.0 / larger(0.0, 1.0 - inside.max_modulus() - argument.error).sqrt();
    let by_holder = ACOS_HOLDER * inside.error.sqrt();
    monotone(inside, libm::acos, smaller(inside.error * slope, by_holder), LIBRARY_ULPS)
}

/// Of x^p, first for the error in x and then for that in p.
fn raise<R: Rounding>(base: Bounds<R>, exponent: Bounds<R>) -> Bounds<R> {
    let base = within(base, 0.0, f64::INFINITY);
    let least = base.clearance();
    let greatest = base.high + base.error;
    let corners = |[x, y]: [f64; 2], [p, q]: [f64; 2]| {
        [libm::pow(x, p), libm::pow(x, q), libm::pow(y, p), libm::pow(y, q)]
    };

    // The slope in x is p x^(p − 1). Near zero, |a^p − A^p| ≤ δ^p serves if 0 < p < 1.
    let slopes = corners([least, greatest], [exponent.low - 1.0, exponent.high - 1.0]);
    let by_slope = slopes.into_iter().fold(0.0, larger) * exponent.max_modulus() * base.error;
    let by_holder = if exponent.low > 0.0 && exponent.high < 1.0 {
        2.0 * libm::pow(2.0 * base.error, exponent.low)
    } else {
        f64::INFINITY
    };
    let mut result = Bounds::spanning(
        corners([base.low, base.high], [exponent.low, exponent.high]),
        smaller(by_slope, by_holder),
        ROUNDINGS_PER_ULP * LIBRARY_ULPS,
    );

    // The slope in p is x^p log x. Either |log x| is bounded at the ends, or x = t · greatest with
    // t^p |log t| ≤ 1/p. The factor 2 is for the terms of second order.
    let log_modulus = |x: f64| libm::log(larger(x, f64::MIN_POSITIVE)).abs();
    let at_ends = larger(log_modulus(least), libm::log(larger(greatest, 1.0)));
    let near_zero = 1.0 + log_modulus(greatest) + 1.0 / exponent.min_modulus();
    result.error +=
        (result.high + result.error) * exponent.error * smaller(at_ends, near_zero) * 2.0;
    result
}

/// Of the point (x, y). Off the cut, the gradient is one over the distance from the origin.
fn angle<R: Rounding>(y: Bounds<R>, x: Bounds<R>, is_on_axis: bool) -> Bounds<R> {
    if is_on_axis && x.low > x.error {
        return Bounds::default();
    }

    // A point that is on the cut by construction has the angle π, with no doubt about its side.
    let is_on_cut = is_on_axis && x.clearance() > 0.0;
    let may_cross_cut = x.low <= x.error && y.clearance() == 0.0 && !is_on_cut;
    let error = if may_cross_cut {
        larger(jump(y, TAU), jump(x, TAU))
    } else {
        (y.error + x.error) / larger(y.clearance(), x.clearance())
    };

    let roundings = ROUNDINGS_PER_ULP * LIBRARY_ULPS;
    if y.low == y.high && x.low == x.high {
        let angle = libm::atan2(y.low, x.low);
        Bounds::new(angle, angle, error, roundings)
    } else {
        Bounds::new(-PI, PI, error, roundings)
    }
}
