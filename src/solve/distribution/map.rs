//! A statistic as a monotone function of a level, or of a sum, whose law is at hand.

use num_traits::One;

use super::root::zero_of;
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Point, Tape};
use crate::integrand::Trend;
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real, precision, with_precision};
use crate::solve::ordered::Axis;

/// A value with more bits than this is taken to as many.
const MAX_SPAN: usize = 4000;

pub struct Map {
    /// With `x` for the level.
    pub formula: Expr,
    pub trend: Trend,
    /// That of all the levels.
    pub axis: Axis,
}

/// The level at which a statistic has some value.
pub enum Preimage {
    At(Expr),
    /// Every level lies on the other side than that of this sign.
    Beyond(f64),
}

impl Map {
    /// The side of a level on which the statistic lies on this side of its value.
    pub fn side(&self, side: f64) -> f64 {
        if self.trend == Trend::Rising { side } else { -side }
    }

    pub fn at(&self, level: &Expr) -> Expr {
        self.formula.substitute(|_, _| Some(level.clone()))
    }

    /// The offset and the slope.
    fn as_linear(&self) -> Option<(Expr, Expr)> {
        let level = Expr::each(Coordinate::X);
        let terms = self.formula.linear_terms();
        terms.iter().all(|(_, atom)| atom.is_one() || *atom == level).then(|| {
            let offset = self.at(&Expr::integer(0));
            (offset.clone(), self.at(&Expr::integer(1)) - offset)
        })
    }

    pub fn preimage(&self, value: &Expr) -> Fallible<Preimage> {
        if let Some((offset, slope)) = self.as_linear() {
            return Ok(Preimage::At((value - offset) / slope));
        }
        let bits = 2 * precision() + value.bits_spanned(MAX_SPAN);
        let sign = Expr::of_double(self.side(1.0));
        for side in [-1.0, 1.0] {
            let Some(end) = self.axis.end(side) else { continue };
            let Ok(excess) = ((value - self.at(end)) * &sign * Expr::of_double(side)).checked()
            else {
                continue;
            };
            match with_precision(bits, || excess.enclose()) {
                excess if !excess.is_defined() || excess.re.is_negative() => {}
                excess if excess.may_be_zero() => return Ok(Preimage::At(end.clone())),
                _ => return Ok(Preimage::Beyond(side)),
            }
        }

        let accuracy = Magnitude::two_to(-(precision() as i64));
        let level = |u: &Real| self.axis.level_at(u);
        let mut excess = |u: &Real| {
            let excess = (self.at(&level(u)) - value) * &sign;
            Ok(with_precision(bits + self.axis.extra_bits(u.to_f64()), || excess.enclose().re))
        };
        with_precision(bits, || {
            match zero_of(&mut excess, accuracy, &|side| self.axis.reach(side))? {
                Some(u) => Ok(Preimage::At(level(&u.middle))),
                None => {
                    Err(Code::Limit.fault("this lies too far out in the tail of the distribution"))
                }
            }
        })
    }

    /// The modulus of the derivative, by a central difference far finer than the precision.
    pub fn slope(&self, level: &Expr) -> Ball {
        if let Some((_, slope)) = self.as_linear() {
            return slope.enclose().modulus();
        }
        let depth = (precision() + level.bits_spanned(MAX_SPAN)) as i64;
        with_precision(4 * depth as usize, || {
            let tape = Tape::<Ball>::new(std::slice::from_ref(&self.formula));
            let step = Ball::one().shifted(-depth - 1);
            let level = level.enclose().re;
            let [below, at, above] = [&level - &step, level.clone(), &level + &step]
                .map(|place| tape.at_point(&Point::on_line(place)).remove(0).re);
            let bend = &above + &below - at * Ball::integer(2);
            let rise = (above - below).abs().shifted(depth);
            rise.widened(bend.shifted(depth).max_modulus() + Magnitude::two_to(-2 * depth))
        })
    }
}
