//! An interval of levels with a parameter u, in which the logarithm of a density is smooth.
//!
//! Towards a finite end u is the logarithm of the distance, so a power there is a straight line.
//! The bulk of the law is at u = 0, and is about 1 wide.

use std::f64::consts::LOG2_E;

use num_traits::One;

use crate::graph::{Coordinate, Expr, Function, Point, Tape};
use crate::number::{Ball, Field, Real, precision, with_precision};
use crate::quadrature::Ends;

/// On the whole line, the level is linear in u up to about here, and exponential beyond.
const LINEAR_REACH: f64 = 4.0;
/// The parameter ends where a distance has changed by e to this power: beyond the doubles towards a
/// finite end, and towards infinity where an exponential weight would leave the range of numbers.
const MAX_FOLDS: Ends<f64> = Ends { low: 1100.0, high: 130.0 };
/// The bits that the guard of the precision can spare for a level near an end.
const SPARE_BITS: f64 = 14.0;

/// Where most of a law lies, roughly.
#[derive(Clone, Copy)]
pub struct Bulk {
    pub place: f64,
    pub width: f64,
}

#[derive(Clone)]
pub struct Axis {
    pub ends: Ends<Option<Expr>>,
    /// The logarithm of the distance, or on the whole line the level, is `offset` + `rate` · u near u = 0.
    pub(super) offset: f64,
    pub(super) rate: f64,
    /// Whether the place of a variable changes only with the square of the distance from an end.
    pub(super) is_flat: bool,
}

impl Axis {
    pub fn new(ends: Ends<Option<Expr>>, Bulk { place, width }: Bulk) -> Self {
        let rough = ends.rough();
        let above = rough.low.map(|low| place - low);
        let below = rough.high.map(|high| high - place);
        let (offset, slope) = match (above, below) {
            (None, None) => return Axis { ends, offset: place, rate: width, is_flat: false },
            (Some(above), Some(below)) => (libm::log(above / below), 1.0 / above + 1.0 / below),
            (Some(above), None) => (libm::log(above), 1.0 / above),
            (None, Some(below)) => (-libm::log(below), 1.0 / below),
        };
        match offset.is_finite() && slope > 0.0 {
            true => Axis { ends, offset, rate: (width * slope).min(1.0), is_flat: false },
            false => Axis { ends, offset: 0.0, rate: 1.0, is_flat: false },
        }
    }

    /// The end on the side of this sign.
    pub fn end(&self, side: f64) -> &Option<Expr> {
        if side < 0.0 { &self.ends.low } else { &self.ends.high }
    }

    /// The level and its derivative, with `x` for u. They are written from the end that is nearer to `near`.
    pub fn formulas(&self, near: f64) -> [Expr; 2] {
        let [offset, rate] = [self.offset, self.rate].map(Expr::of_double);
        let u = Expr::each(Coordinate::X);
        let growing = (&offset + &rate * &u).apply(Function::Exp);
        let shrinking = (-&offset - &rate * &u).apply(Function::Exp);
        let one = Expr::integer(1);
        match (&self.ends.low, &self.ends.high) {
            (Some(low), None) => [low + &growing, rate * growing],
            (None, Some(high)) => [high - &shrinking, rate * shrinking],
            (Some(low), Some(high)) => {
                let to_low = (high - low) / (&one + shrinking);
                let to_high = (high - low) / (&one + growing);
                let slope = rate * &to_low * &to_high / (high - low);
                [
                    if self.offset + self.rate * near < 0.0 {
                        low + to_low
                    } else {
                        high - to_high
                    },
                    slope,
                ]
            }
            (None, None) => {
                let reach = Expr::of_double(LINEAR_REACH);
                let [up, down] = [&u / &reach, -u / &reach].map(|own| own.apply(Function::Exp));
                let half = rate / Expr::integer(2);
                [offset + &half * reach * (&up - &down), half * (up + down)]
            }
        }
    }

    /// The formulas, at the present precision.
    pub fn chart(&self, near: f64) -> Chart {
        Chart(Tape::new(&self.formulas(near)))
    }

    /// The level at u, as a fraction.
    pub fn level_at(&self, u: &Real) -> Expr {
        let near = u.to_f64();
        let [level, _] =
            with_precision(precision() + self.extra_bits(near), || self.chart(near).at(u));
        Expr::exact(level.to_rational())
    }

    /// That of a level inside, at these distances from the ends.
    pub fn parameter(&self, level: &Real, distances: Ends<Option<Real>>) -> Real {
        let [offset, rate] = [self.offset, self.rate].map(Real::from);
        let folds = match (distances.low, distances.high) {
            (Some(above), Some(below)) => (above / below).ln(),
            (Some(above), None) => above.ln(),
            (None, Some(below)) => -below.ln(),
            (None, None) => {
                let sinh = (level - offset) / (rate * Real::from(LINEAR_REACH));
                let folds = (sinh.abs() + (sinh.square() + Real::one()).sqrt()).ln();
                return folds * Real::from(LINEAR_REACH.copysign(sinh.to_f64()));
            }
        };
        (folds - offset) / rate
    }

    /// The largest |u| that is followed on the side of this sign.
    pub fn reach(&self, side: f64) -> f64 {
        match (self.end(side), self.end(-side)) {
            (Some(_), _) => MAX_FOLDS.low / self.rate,
            (None, Some(_)) => MAX_FOLDS.high / self.rate,
            (None, None) => MAX_FOLDS.high * LINEAR_REACH,
        }
    }

    /// The further precision that tells the level at u from the end beside it.
    pub fn extra_bits(&self, u: f64) -> usize {
        let folds = self.offset + self.rate * u;
        let Some(end) = self.end(folds) else { return 0 };
        if self.is_flat {
            return (2.0 * folds.abs() * LOG2_E - SPARE_BITS).max(0.0) as usize;
        }
        let size = if end.is_zero() { return 0 } else { end.enclose().re.max_modulus().log2() };
        (size + folds.abs() * LOG2_E - SPARE_BITS).max(0.0) as usize
    }
}

/// Gives the levels of an [`Axis`].
pub struct Chart(Tape<Ball>);

impl Chart {
    /// The level and its derivative.
    pub fn at(&self, u: &Real) -> [Real; 2] {
        let values = self.0.at_point(&Point::on_line(u.clone().into()));
        [0, 1].map(|index| values[index].re.middle.clone())
    }
}
