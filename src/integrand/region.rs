//! Intervals of doubles with a bound on the imaginary part, rounded outwards.

use std::f64::consts::FRAC_PI_2;

use num_traits::Zero;

use crate::graph::{Cut, Expr, Function};
use crate::number::{Ball, DoubleDouble, Real};

/// Above π.
const HALF_TURN: f64 = 3.2;
/// The units in the last place that are allowed a function of libm, which promises one.
const LIBM_SLACK: f64 = 4.0;

/// The values with a real part from `low` to `high`, and an imaginary part of at most `height`.
/// An end moves outwards only where an operation rounds, so `4 + tr(M)` on `Sp(4)` starts at 0.
#[derive(Clone, Copy, Debug)]
pub struct Region {
    pub low: f64,
    pub high: f64,
    pub height: f64,
}

/// The least double that is not below `rounded` + `rest`.
fn above(rounded: f64, rest: f64) -> f64 {
    if rounded.is_nan() {
        f64::INFINITY
    } else if rest > 0.0 || rest.is_nan() {
        rounded.next_up()
    } else {
        rounded
    }
}

fn sum_above(a: f64, b: f64) -> f64 {
    let sum = DoubleDouble::exact_sum(a, b);
    above(sum.high, sum.low)
}

fn product_above(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 {
        return 0.0;
    }
    let product = a * b;
    let has_underflowed = !product.is_normal() && product.is_sign_positive();
    above(product, if has_underflowed { 1.0 } else { libm::fma(a, b, -product) })
}

/// The upper end of a ball.
fn top(ball: &Ball) -> f64 {
    let end = (&ball.middle + Real::from(ball.radius) * Real::from(2.0)).to_double();
    let is_positive = !ball.is_negative() && !ball.is_zero();
    above(end.high, if end.high == 0.0 && is_positive { 1.0 } else { end.low })
}

impl Region {
    pub(super) const ANYWHERE: Self =
        Region { low: f64::NEG_INFINITY, high: f64::INFINITY, height: f64::INFINITY };

    pub(super) fn real(low: f64, high: f64) -> Self {
        Region { low, high, height: 0.0 }
    }

    pub(super) fn disc(radius: f64) -> Self {
        Region { low: -radius, high: radius, height: radius }
    }

    pub(super) fn of_constant(constant: &Expr) -> Self {
        let value = constant.enclose();
        let height = top(&value.im).max(top(&-value.im.clone()));
        Region { low: -top(&-value.re.clone()), high: top(&value.re), height }
    }

    pub fn is_real(self) -> bool {
        self.height == 0.0
    }

    /// The largest modulus of the real part.
    pub(super) fn width(self) -> f64 {
        self.high.max(-self.low)
    }

    /// A lower bound on the modulus.
    pub fn least_modulus(self) -> f64 {
        self.low.max(-self.high).max(0.0)
    }

    /// How far two of its values can be apart, at most.
    pub fn diameter(self) -> f64 {
        self.high - self.low + 2.0 * self.height
    }

    /// The least region that holds both.
    pub fn hull(self, other: Self) -> Self {
        Region {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            height: self.height.max(other.height),
        }
    }

    fn negated(self) -> Self {
        Region { low: -self.high, high: -self.low, ..self }
    }

    fn clamped(self, low: f64, high: f64) -> Self {
        Self::real(self.low.clamp(low, high), self.high.clamp(low, high))
    }

    pub(super) fn avoids(self, cut: Cut) -> bool {
        match cut {
            Cut::NegativeAxis => self.low >= 0.0,
            Cut::RealBeyondOne => self.width() <= 1.0,
            Cut::ImaginaryBeyondOne => self.height <= 1.0,
        }
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Region {
            low: -sum_above(-self.low, -other.low),
            high: sum_above(self.high, other.high),
            height: sum_above(self.height, other.height),
        }
    }

    /// Re = ac − bd is farthest out at a corner, and |Im| ≤ |a| |d| + |b| |c|.
    pub(super) fn times(self, other: Self) -> Self {
        let farthest = |sign: f64| {
            let corners = [self.low, self.high].map(|own| {
                product_above(sign * own, other.low).max(product_above(sign * own, other.high))
            });
            sum_above(corners[0].max(corners[1]), product_above(self.height, other.height))
        };
        let height = sum_above(
            product_above(self.width(), other.height),
            product_above(self.height, other.width()),
        );
        Region { low: -farthest(-1.0), high: farthest(1.0), height }
    }

    fn modulus(self) -> Self {
        Self::real(self.least_modulus(), sum_above(self.width(), self.height))
    }

    /// Of the product of `count` values from this region.
    pub(super) fn product_of(self, count: u64) -> Self {
        match count {
            0 => Self::real(1.0, 1.0),
            1 => self,
            _ => self.times(self).product_of(count / 2).times(self.product_of(count % 2)),
        }
    }

    pub(super) fn power(self, exponent: i64) -> Self {
        let base = if self.is_real() && exponent % 2 == 0 { self.modulus() } else { self };
        let power = base.product_of(exponent.unsigned_abs());
        if exponent > 0 {
            power
        } else if power.is_real() && power.low >= 0.0 {
            Self::real((1.0 / power.high).next_down().max(0.0), (1.0 / power.low.abs()).next_up())
        } else if power.is_real() && power.high <= 0.0 {
            power.negated().power(-1).negated()
        } else if power.least_modulus() > 0.0 {
            Self::disc((1.0 / power.least_modulus()).next_up())
        } else {
            Self::ANYWHERE
        }
    }

    /// Of a region that is not negative, to a real power.
    pub(super) fn raised(self, exponent: Self) -> Self {
        let power = Region { low: self.low.max(0.0), ..self }
            .through(libm::log)
            .times(exponent)
            .through(libm::exp);
        Region { low: power.low.max(0.0), ..power }
    }

    /// The cosine, whose slope is at most 1 and whose curvature is too.
    fn cosine(self) -> Self {
        let middle = self.low.midpoint(self.high);
        let reach = (self.high - middle).max(middle - self.low);
        let slack = (middle.abs() + 1.0) * LIBM_SLACK * f64::EPSILON;
        let change = reach.min(libm::sin(middle).abs() * reach + reach * reach / 2.0) + slack;
        // A NaN gives way to the other operand.
        Self::real((libm::cos(middle) - change).max(-1.0), (libm::cos(middle) + change).min(1.0))
    }

    /// e^(i·self), of a real region.
    pub(super) fn phase(self) -> Self {
        Region { height: self.apply(Function::Sin).width(), ..self.cosine() }
    }

    /// For an increasing function that libm has to within a unit in the last place, and exactly
    /// where it is zero.
    fn through(self, function: fn(f64) -> f64) -> Self {
        let slack = |value: f64| value.abs().min(f64::MAX) * LIBM_SLACK * f64::EPSILON;
        let [low, high] = [self.low, self.high].map(function);
        Self::real(low.min(f64::MAX) - slack(low), high + slack(high) + f64::MIN_POSITIVE)
    }

    /// For an argument that avoids the function's cut.
    pub(super) fn apply(self, function: Function) -> Self {
        match function {
            Function::Abs => self.modulus(),
            Function::Re => Self::real(self.low, self.high),
            Function::Im => Self::real(-self.height, self.height),
            Function::Arg => Self::real(-HALF_TURN, HALF_TURN),
            Function::Conj => self,
            Function::Gamma => Self::real(f64::NEG_INFINITY, f64::INFINITY),
            Function::Exp if !self.is_real() => Self::disc(self.through(libm::exp).high),
            Function::Sqrt if !self.is_real() => Region { low: 0.0, ..Self::ANYWHERE },
            _ if !self.is_real() => Self::ANYWHERE,
            Function::Sqrt => self.through(libm::sqrt),
            Function::Exp => self.through(libm::exp),
            Function::Log => self.through(libm::log),
            Function::Acos => Self::real(0.0, HALF_TURN),
            Function::Atan => self.through(libm::atan),
            Function::Erfc => self.negated().through(|minus| libm::erfc(-minus)).clamped(0.0, 2.0),
            Function::Tanh => self.through(libm::tanh).clamped(-1.0, 1.0),
            Function::Erf => self.through(libm::erf).clamped(-1.0, 1.0),
            Function::Sign => {
                let sign = |value: f64| if value == 0.0 { 0.0 } else { value.signum() };
                Self::real(sign(self.low), sign(self.high))
            }
            Function::Cos => self.cosine(),
            Function::Sin => self.plus(Self::real((-FRAC_PI_2).next_down(), -FRAC_PI_2)).cosine(),
        }
    }
}
