//! The rounding error of a program, for one node or for many at once.
//!
//! Carrying an error through every node would double its cost. Instead the program is run once on
//! intervals that hold all the values of a block, which bounds the error of each.

use std::f64::consts::{FRAC_2_SQRT_PI, TAU};

use super::{Operand, Operation, Program, RealFunction};
use crate::number::{ErrorFunction, Tracked, UNIT_ROUNDOFF};

/// More than an underflow can lose.
const UNDERFLOW: f64 = 1e-290;

/// libm states one unit in the last place for `erf`, and none for `erfc`. A test holds both to this.
const ERROR_FUNCTION_ULPS: f64 = 8.0;

/// Computed values lie from `low` to `high`, each within `error` of its true value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bounds {
    low: f64,
    high: f64,
    pub error: f64,
}

/// Without the rules of `f64::max` for NaN, which cost time. A NaN shows in the error instead.
#[inline]
fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// −1, 0 or 1.
pub(super) fn sign(value: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() }
}

impl From<&Tracked> for Bounds {
    #[inline]
    fn from(value: &Tracked) -> Self {
        Bounds { low: value.value, high: value.value, error: value.error }
    }
}

impl Bounds {
    pub const EMPTY: Self = Bounds { low: f64::INFINITY, high: f64::NEG_INFINITY, error: 0.0 };

    #[inline]
    pub fn include(&mut self, other: &Tracked) {
        self.low = smaller(self.low, other.value);
        self.high = larger(self.high, other.value);
        self.error = larger(self.error, other.error);
    }

    #[inline]
    pub fn max_modulus(self) -> f64 {
        larger(-self.low, self.high)
    }

    /// The distance from zero of the computed values.
    fn min_modulus(self) -> f64 {
        larger(0.0, larger(self.low, -self.high))
    }

    /// The distance from zero of the true values too.
    fn clearance(self) -> f64 {
        larger(0.0, self.min_modulus() - self.error)
    }

    #[inline]
    fn new(low: f64, high: f64, inherited: f64, roundings: f64) -> Self {
        Bounds {
            low,
            high,
            error: inherited + (roundings * UNIT_ROUNDOFF * larger(-low, high) + UNDERFLOW),
        }
    }

    #[inline]
    fn spanning([a, b, c, d]: [f64; 4], inherited: f64, roundings: f64) -> Self {
        Self::new(
            smaller(smaller(a, b), smaller(c, d)),
            larger(larger(a, b), larger(c, d)),
            inherited,
            roundings,
        )
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        Self::new(self.low + other.low, self.high + other.high, self.error + other.error, 1.0)
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        let corners = [
            self.low * other.low,
            self.low * other.high,
            self.high * other.low,
            self.high * other.high,
        ];
        Self::spanning(
            corners,
            self.max_modulus() * other.error + (other.max_modulus() + other.error) * self.error,
            1.0,
        )
    }

    fn over(self, other: Self) -> Self {
        let (near, far) = (1.0 / other.low, 1.0 / other.high);
        let inherited = (self.error
            + self.max_modulus() * larger(near.abs(), far.abs()) * other.error)
            / other.clearance();
        Self::spanning(
            [self.low * near, self.low * far, self.high * near, self.high * far],
            inherited,
            1.0,
        )
    }

    #[inline]
    fn power(self, exponent: u64) -> Self {
        let power =
            |base: f64, exponent: u64| (1..exponent.min(9)).fold(base, |power, _| power * base);
        let power = |base: f64, exponent: u64| {
            if exponent <= 8 { power(base, exponent) } else { libm::pow(base, exponent as f64) }
        };
        let (low, high) = if exponent % 2 == 1 {
            (self.low, self.high)
        } else {
            (self.min_modulus(), self.max_modulus())
        };
        let inherited =
            exponent as f64 * power(self.max_modulus() + self.error, exponent - 1) * self.error;
        Self::new(power(low, exponent), power(high, exponent), inherited, (exponent - 1) as f64)
    }

    /// The kernels move an argument that rounding has put just outside a domain back to its edge.
    /// One that is outside for certain has no bound.
    fn within(self, low: f64, high: f64) -> Self {
        let is_outside = self.low + self.error < low || self.high - self.error > high;
        let error = if is_outside { f64::INFINITY } else { self.error };
        Bounds { low: self.low.clamp(low, high), high: self.high.clamp(low, high), error }
    }

    /// For a monotone function, good to `ulps`, that moves by at most `inherited` with its argument.
    fn through(self, function: fn(f64) -> f64, inherited: f64, ulps: f64) -> Self {
        let (a, b) = (function(self.low), function(self.high));
        Self::new(smaller(a, b), larger(a, b), inherited, 2.0 * ulps)
    }

    /// `is_zero` says that this is the operand that is zero by construction.
    fn apply(self, function: RealFunction, other: Self, is_zero: bool) -> Self {
        let error = self.error;
        match function {
            RealFunction::Max => Bounds {
                low: larger(self.low, other.low),
                high: larger(self.high, other.high),
                error: error + other.error,
            },
            RealFunction::Raise => self.raise(other),
            RealFunction::Angle => self.angle(other, is_zero),
            RealFunction::Sqrt => {
                let inside = self.within(0.0, f64::INFINITY);
                inside.through(
                    f64::sqrt,
                    smaller(inside.error / inside.clearance().sqrt(), 2.0 * inside.error.sqrt()),
                    0.5,
                )
            }
            RealFunction::Exp => {
                let mut result = self.through(libm::exp, 0.0, 1.0);
                result.error += if error < 1.0 {
                    result.high * error * (1.0 + error)
                } else {
                    libm::exp(self.high + error)
                };
                result
            }
            RealFunction::Log => {
                self.through(libm::log, error / larger(0.0, self.low - error), 1.0)
            }
            RealFunction::Sin if self.low == self.high => self.through(libm::sin, error, 1.0),
            RealFunction::Cos if self.low == self.high => self.through(libm::cos, error, 1.0),
            RealFunction::Sin | RealFunction::Cos => Self::new(-1.0, 1.0, error, 2.0),
            RealFunction::Acos => {
                let inside = self.within(-1.0, 1.0);
                let steepness = 1.0 / larger(0.0, 1.0 - inside.max_modulus() - error).sqrt();
                inside.through(
                    libm::acos,
                    smaller(inside.error * steepness, 3.0 * inside.error.sqrt()),
                    2.0,
                )
            }
            RealFunction::Atan => self.through(libm::atan, error, 2.0),
            RealFunction::Tanh => self.through(libm::tanh, error, 3.0),
            RealFunction::Abs => {
                Bounds { low: self.min_modulus(), high: self.max_modulus(), error }
            }
            RealFunction::Sign => {
                let error = if self.clearance() > 0.0 { 0.0 } else { self.jump(2.0) };
                Bounds { low: sign(self.low), high: sign(self.high), error }
            }
            RealFunction::Error(function) => {
                let slope = FRAC_2_SQRT_PI * libm::exp(-self.clearance() * self.clearance());
                let function = match function {
                    ErrorFunction::Erf => libm::erf,
                    ErrorFunction::Erfc => libm::erfc,
                };
                self.through(function, slope * error, ERROR_FUNCTION_ULPS)
            }
            RealFunction::ComplexError { .. } => Bounds { error: f64::INFINITY, ..self },
        }
    }

    fn raise(self, exponent: Self) -> Self {
        let base = self.within(0.0, f64::INFINITY);
        let powers = |ends: [f64; 2]| {
            ends.map(|end| [exponent.low, exponent.high].map(|power| libm::pow(end, power)))
        };
        let [[a, b], [c, d]] = powers([base.low, base.high]);
        let (near, far) = (base.clearance(), base.high + base.error);
        // The mean value theorem, or near zero the size of the power itself.
        let slope = [near, far]
            .map(|end| [exponent.low, exponent.high].map(|power| libm::pow(end, power - 1.0)));
        let by_slope = slope.as_flattened().iter().fold(0.0, |most, &value| larger(most, value))
            * exponent.max_modulus()
            * base.error;
        let by_size = if exponent.low > 0.0 && exponent.high < 1.0 {
            2.0 * libm::pow(2.0 * base.error, exponent.low)
        } else {
            f64::INFINITY
        };
        let mut result = Self::spanning([a, b, c, d], smaller(by_slope, by_size), 4.0);
        let logarithm =
            larger(libm::log(larger(near, f64::MIN_POSITIVE)).abs(), libm::log(larger(far, 1.0)));
        result.error += (result.high + result.error)
            * exponent.error
            * smaller(
                logarithm,
                1.0 + libm::log(larger(far, f64::MIN_POSITIVE)).abs()
                    + 1.0 / exponent.min_modulus(),
            )
            * 2.0;
        result
    }

    /// The error across a jump of this height. For a range of values there is no bound, so that
    /// its nodes are bounded one by one: few of them are at the jump.
    fn jump(self, height: f64) -> f64 {
        if self.low == self.high && self.error.is_finite() { height } else { f64::INFINITY }
    }

    /// Of the point (x, self).
    fn angle(self, x: Self, is_on_axis: bool) -> Self {
        if is_on_axis && x.low > x.error {
            return Self::default();
        }
        let crosses_cut =
            x.low <= x.error && self.clearance() == 0.0 && !(is_on_axis && x.clearance() > 0.0);
        let error = if crosses_cut {
            larger(self.jump(TAU), x.jump(TAU))
        } else {
            (self.error + x.error) / larger(self.clearance(), x.clearance())
        };
        if self.low == self.high && x.low == x.high {
            let angle = libm::atan2(self.low, x.low);
            Self::new(angle, angle, error, 4.0)
        } else {
            Self::new(-0.5 * TAU, 0.5 * TAU, error, 4.0)
        }
    }
}

impl Program {
    /// The bounds of the result, from those of the inputs' registers and of all the scalars. The
    /// temporaries in `registers` are overwritten. `ranges` may give the measured range of each
    /// instruction, which is narrower than its interval when its operands move together.
    pub fn bound(
        &self,
        registers: &mut [Bounds],
        scalars: &[Bounds],
        ranges: &[(f64, f64)],
    ) -> Bounds {
        let load = |registers: &[Bounds], operand: Operand| match operand {
            Operand { register, scalar: 0 } => registers[register],
            Operand { register: 0, scalar } => scalars[scalar],
            Operand { register, scalar } => registers[register].plus(scalars[scalar]),
        };
        for (index, step) in self.instructions.iter().enumerate() {
            let operand = |place: usize| load(registers, step.operands[place]);
            let a = operand(0);
            let product = || {
                if step.operands[0] == step.operands[1] { a.power(2) } else { a.times(operand(1)) }
            };
            registers[step.target] = match step.operation {
                Operation::Add => a.plus(operand(1)),
                Operation::Subtract => {
                    let b = operand(1);
                    a.plus(Bounds { low: -b.high, high: -b.low, error: b.error })
                }
                Operation::Multiply => product(),
                Operation::MultiplyAdd => product().plus(operand(2)),
                Operation::Divide => a.over(operand(1)),
                Operation::Power(exponent) => a.power(exponent),
                Operation::Apply(function) => {
                    a.apply(function, operand(1), step.operands[0] == Operand::ZERO)
                }
            };
            if let Some(&(low, high)) = ranges.get(index) {
                registers[step.target] = Bounds { low, high, ..registers[step.target] };
            }
        }
        self.outputs.iter().map(|&output| load(registers, output)).fold(
            Bounds::default(),
            |both, part| Bounds {
                low: 0.0,
                high: both.high + part.max_modulus(),
                error: both.error + part.error,
            },
        )
    }
}
