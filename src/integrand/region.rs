//! Where the values of an integrand lie, over the whole domain. This shows that no argument of a
//! root or a logarithm reaches its cut, which the nodes of a rule cannot.

use std::collections::HashMap;

use num_traits::Zero;

use crate::graph::{
    Conjugator, Coordinate, Cut, Expr, Function, Kind, Reduction, Reflection, Slot,
};
use crate::number::{Ball, DoubleDouble, Real};

/// Above π, and above 2π: the range of an angle.
const HALF_TURN: f64 = 3.2;
const WHOLE_TURN: f64 = 6.3;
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
    const ANYWHERE: Self =
        Region { low: f64::NEG_INFINITY, high: f64::INFINITY, height: f64::INFINITY };

    fn real(low: f64, high: f64) -> Self {
        Region { low, high, height: 0.0 }
    }

    fn disc(radius: f64) -> Self {
        Region { low: -radius, high: radius, height: radius }
    }

    fn of_constant(constant: &Expr) -> Self {
        let value = constant.enclose();
        let height = top(&value.im).max(top(&-value.im.clone()));
        Region { low: -top(&-value.re.clone()), high: top(&value.re), height }
    }

    fn is_real(self) -> bool {
        self.height == 0.0
    }

    /// The largest modulus of the real part.
    fn width(self) -> f64 {
        self.high.max(-self.low)
    }

    fn avoids(self, cut: Cut) -> bool {
        match cut {
            Cut::NegativeAxis => self.low >= 0.0,
            Cut::RealBeyondOne => self.width() <= 1.0,
            Cut::ImaginaryBeyondOne => self.height <= 1.0,
        }
    }

    fn plus(self, other: Self) -> Self {
        Region {
            low: -sum_above(-self.low, -other.low),
            high: sum_above(self.high, other.high),
            height: sum_above(self.height, other.height),
        }
    }

    /// Re = ac − bd is farthest out at a corner, and |Im| ≤ |a| |d| + |b| |c|.
    fn times(self, other: Self) -> Self {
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
        Self::real(self.low.max(-self.high).max(0.0), sum_above(self.width(), self.height))
    }

    /// Of the product of `count` values from this region.
    fn product_of(self, count: u64) -> Self {
        match count {
            0 => Self::real(1.0, 1.0),
            1 => self,
            _ => self.times(self).product_of(count / 2).times(self.product_of(count % 2)),
        }
    }

    fn power(self, exponent: i64) -> Self {
        let base = if self.is_real() && exponent % 2 == 0 { self.modulus() } else { self };
        let power = base.product_of(exponent.unsigned_abs());
        if exponent > 0 {
            power
        } else if power.is_real() && power.low >= 0.0 {
            Self::real((1.0 / power.high).next_down().max(0.0), (1.0 / power.low.abs()).next_up())
        } else {
            Self::ANYWHERE
        }
    }

    /// For an increasing function that libm has to within a unit in the last place, and exactly
    /// where it is zero.
    fn through(self, function: fn(f64) -> f64) -> Self {
        let slack = |value: f64| value.abs().min(f64::MAX) * LIBM_SLACK * f64::EPSILON;
        let [low, high] = [self.low, self.high].map(function);
        Self::real(low.min(f64::MAX) - slack(low), high + slack(high) + f64::MIN_POSITIVE)
    }

    /// For an argument that avoids the function's cut.
    fn apply(self, function: Function) -> Self {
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
            Function::Erfc => Self::real(0.0, 2.0),
            Function::Tanh | Function::Sign | Function::Erf if self.low >= 0.0 => {
                Self::real(0.0, 1.0)
            }
            Function::Sin | Function::Cos | Function::Tanh | Function::Sign | Function::Erf => {
                Self::real(-1.0, 1.0)
            }
        }
    }
}

/// The regions of the parts of an integrand.
pub struct Regions<'a> {
    /// That of x.
    support: Region,
    /// Decides for a rational function of one variable, whose factors move together.
    is_positive: &'a dyn Fn(&Expr) -> bool,
    conjugator: Conjugator,
    known: HashMap<Expr, Region>,
}

impl<'a> Regions<'a> {
    /// `low` and `high` are the ends of the interval of x, where they are finite.
    pub fn new(
        low: Option<&Expr>,
        high: Option<&Expr>,
        is_positive: &'a dyn Fn(&Expr) -> bool,
    ) -> Self {
        let support = Region::real(
            low.map_or(f64::NEG_INFINITY, |low| Region::of_constant(low).low),
            high.map_or(f64::INFINITY, |high| Region::of_constant(high).high),
        );
        let conjugator = Conjugator::new(Reflection::None);
        Regions { support, is_positive, conjugator, known: HashMap::new() }
    }

    /// Whether the argument of the outermost function of `node` is proved to avoid its cut.
    pub fn avoids_cut(&mut self, node: &Expr) -> bool {
        let Some((cut, argument)) = node.cut() else { return true };
        if argument.is_constant() {
            return cut.is_avoided_by(&argument.enclose());
        }
        self.of(argument).avoids(cut)
            || cut == Cut::NegativeAxis && self.is_positive_anyway(argument)
    }

    /// Whether it is proved positive as a whole, where its region reaches below zero.
    fn is_positive_anyway(&self, node: &Expr) -> bool {
        node.sole_variable().is_some() && (self.is_positive)(&node.rename(|_| Slot::Each))
    }

    /// A region that holds every value of `node` on the domain.
    pub fn of(&mut self, node: &Expr) -> Region {
        if let Some(known) = self.known.get(node) {
            return *known;
        }
        let mut region = self.by_structure(node);
        if !region.is_real() && self.is_real(node) {
            region.height = 0.0;
        }
        self.known.insert(node.clone(), region);
        region
    }

    fn is_real(&mut self, node: &Expr) -> bool {
        self.conjugator.fixes(node)
            && self.conjugator.premises(node).iter().all(|part| self.avoids_cut(part))
    }

    fn by_structure(&mut self, node: &Expr) -> Region {
        if node.is_constant() {
            return Region::of_constant(node);
        } else if !node.takes_real_values() && !self.avoids_cut(node) {
            return Region::ANYWHERE;
        }

        let parts: Vec<Region> =
            node.kind().children().into_iter().map(|child| self.of(child)).collect();
        let joined = |join: fn(Region, Region) -> Region| {
            parts.iter().copied().reduce(join).unwrap_or(Region::ANYWHERE)
        };
        let is_positive = parts.iter().all(|part| part.is_real() && part.low >= 0.0);

        match node.kind() {
            Kind::Variable(Coordinate::X, _) => self.support,
            Kind::Variable(Coordinate::Theta, _) => Region::real(0.0, WHOLE_TURN),
            Kind::Variable(Coordinate::Z, _) => Region::disc(1.0),
            Kind::Power(base, _) if matches!(base.kind(), Kind::Variable(Coordinate::Z, _)) => {
                Region::disc(1.0)
            }
            Kind::Power(_, exponent) => parts[0].power(*exponent),
            Kind::Sum(_) | Kind::Named { .. } => joined(Region::plus),
            Kind::Product(_) => joined(Region::times),
            Kind::Max(_) | Kind::Reduce { reduction: Reduction::Max, .. } => {
                let largest = joined(|a, b| Region::real(a.low.max(b.low), a.high.max(b.high)));
                Region::real(largest.low, largest.high)
            }
            Kind::Reduce { reduction: Reduction::Sum, count, .. } => {
                parts[0].times(Region::real(*count as f64, *count as f64))
            }
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                let product = parts[0].product_of(*count as u64);
                if product.low < 0.0 && self.is_positive_anyway(body) {
                    Region::real(0.0, product.high)
                } else {
                    product
                }
            }
            Kind::Apply(function, _) if function.cut() == Some(Cut::NegativeAxis) => {
                Region { low: parts[0].low.max(0.0), ..parts[0] }.apply(*function)
            }
            Kind::Apply(function, _) => parts[0].apply(*function),
            Kind::Raise(..) if parts.iter().all(|part| part.is_real()) => {
                Region::real(0.0, f64::INFINITY)
            }
            Kind::Series { .. } if is_positive => Region::real(0.0, f64::INFINITY),
            Kind::Raise(..)
            | Kind::Series { .. }
            | Kind::Exact(_)
            | Kind::Pi
            | Kind::Measured(_)
            | Kind::Flawed(_) => Region::ANYWHERE,
        }
    }
}
