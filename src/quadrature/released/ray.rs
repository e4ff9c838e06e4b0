//! The double exponential rule of Takahasi and Mori on half a piece of a density. It does not mind
//! singular or infinite ends.

use num_traits::One;

use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Point, Tape};
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Magnitude, Real, precision, with_precision,
};
use crate::work::Control;

/// The rule's usual π in exp(−π sinh t), made a whole number.
const STEEPNESS: i64 = 3;
/// A sample is faint below this share of the rounding of the largest. A ray ends at this many in a
/// row, but not before this t, since a density may be zero around its middle.
const FAINT: f64 = 1e-3;
const FAINT_IN_A_ROW: usize = 3;
const LEAST_REACH: f64 = 2.0;
/// A sample that still counts when sinh t is this many times the precision shows divergence.
const MAX_REACH: f64 = 30.0;
/// A value is taken again in more bits if x has lost more than these, and it more than these roundings.
const BEARABLE_BITS: usize = 8;
const BEARABLE_ROUNDINGS: f64 = 1e4;
const GUARD_BITS: usize = 20;
/// Covers the rounding of dx/dt, whose three exponentials are taken on plain floats.
const STRETCH_ROUNDINGS: f64 = 200.0;

/// Which samples to take.
#[derive(Clone, Copy)]
pub struct Sampling {
    /// The step is 2^−level.
    pub level: u32,
    /// Whether to leave out those that the level before had.
    pub is_refinement: bool,
    /// The rays go far enough out for polynomials of this degree.
    pub degree: usize,
}

/// Half a piece, sampled from its middle outwards.
pub struct Ray {
    /// The finite end that distances are measured from.
    anchor: Expr,
    /// 1 to the right of the anchor, −1 to the left.
    direction: i64,
    course: Course,
}

/// Where a ray runs.
enum Course {
    /// Towards the anchor, on a piece of this length.
    Finite(Expr),
    /// On a half-line, towards the anchor (−1) or towards infinity (1).
    Infinite(i64),
}

impl Ray {
    /// The two halves of a piece with at least one finite end.
    pub fn pair(low: Option<&Expr>, high: Option<&Expr>) -> Vec<Ray> {
        let ray =
            |anchor: &Expr, direction, course| Ray { anchor: anchor.clone(), direction, course };
        match (low, high) {
            (Some(low), Some(high)) => {
                vec![
                    ray(low, 1, Course::Finite(high - low)),
                    ray(high, -1, Course::Finite(high - low)),
                ]
            }
            (Some(low), None) => [-1, 1].map(|way| ray(low, 1, Course::Infinite(way))).into(),
            (None, Some(high)) => [-1, 1].map(|way| ray(high, -1, Course::Infinite(way))).into(),
            (None, None) => Vec::new(),
        }
    }

    /// Points and weights, out to where they no longer count. `tape` is that of `function`.
    pub fn samples(
        &self,
        function: &Expr,
        tape: &Tape<Ball>,
        sampling: Sampling,
        control: &Control,
    ) -> Fallible<Vec<(Real, Ball)>> {
        let Sampling { level, is_refinement, degree } = sampling;
        let mut samples = Vec::new();
        // For the mass, and for the highest moment.
        let mut largest = [Magnitude::ZERO; 2];
        let mut faint_in_a_row = 0;
        for index in (usize::from(is_refinement)..).step_by(if is_refinement { 2 } else { 1 }) {
            control.poll()?;
            let t = Real::count(index).shifted(-i64::from(level));
            let (x, weight) = self.sample(&t, function, tape)?;

            let power = (x.magnitude() + Magnitude::ONE).power(degree as f64);
            let terms = [weight.max_modulus(), weight.max_modulus() * power];
            largest = [0, 1].map(|k| largest[k].max(terms[k]));
            let [has_no_mass, has_no_moment] =
                [0, 1].map(|k| terms[k] <= largest[k] * Ball::rounding() * FAINT);
            if has_no_mass && has_no_moment && t.to_f64() > LEAST_REACH {
                faint_in_a_row += 1;
                if faint_in_a_row == FAINT_IN_A_ROW {
                    break;
                }
            } else if libm::sinh(t.to_f64()) > MAX_REACH * precision() as f64 {
                return Err(self.divergence(has_no_mass.then_some(degree)));
            } else {
                faint_in_a_row = 0;
                // The two halves of a piece share their first sample.
                samples.push((x, weight.shifted(-i64::from(level) - i64::from(index == 0))));
            }
        }
        Ok(samples)
    }

    /// The place for the parameter `t`, and the function there times dx/dt.
    fn sample(&self, t: &Real, function: &Expr, tape: &Tape<Ball>) -> Fallible<(Real, Ball)> {
        let up = t.exp();
        let down = (-t.clone()).exp();
        let sinh = (&up - &down).shifted(-1);
        let cosh = (up + down).shifted(-1);
        // The speed is the logarithmic derivative of the distance.
        let (distance, speed) = match &self.course {
            Course::Finite(length) => {
                let ratio = (sinh * Real::integer(-STEEPNESS)).exp();
                let whole = Real::one() + &ratio;
                (
                    length.enclose().re.middle * ratio / &whole,
                    cosh * Real::integer(STEEPNESS) / whole,
                )
            }
            Course::Infinite(way) => ((sinh * Real::integer(*way)).exp(), cosh),
        };

        let (x, value) = self.value_at(&distance, function, tape);
        let invalid = |what: &str| {
            Code::InvalidWeight
                .fault(format!("this density is {what} near x = {}", x.to_f64() as f32))
        };
        if !value.is_defined() {
            return Err(invalid("not finite"));
        } else if !value.may_be_real() || value.re.is_negative() {
            return Err(
                invalid("negative or complex").help("put signs and phases in the integrand")
            );
        }

        let stretch = distance * speed;
        let error = stretch.magnitude() * Ball::rounding() * STRETCH_ROUNDINGS;
        Ok((x, value.re.abs() * Ball::from(stretch).widened(error)))
    }

    /// Near a singular end, x needs as many more bits as the distance has leading zeros.
    fn value_at(&self, distance: &Real, function: &Expr, tape: &Tape<Ball>) -> (Real, Enclosure) {
        let value_by = |tape: &Tape<Ball>| {
            let x = self.anchor.enclose().re + Ball::from(distance * Real::integer(self.direction));
            (x.middle.clone(), tape.at_point(&Point::on_line(x)).remove(0))
        };
        let (x, value) = value_by(tape);

        let lost = (x.log2_size().max(0.0) - distance.log2_size()).max(0.0) as usize;
        let is_sharp = value.is_defined()
            && value.error() <= value.min_modulus() * Ball::rounding() * BEARABLE_ROUNDINGS;
        if lost <= BEARABLE_BITS || is_sharp {
            return (x, value);
        }
        let bits = precision() + lost + GUARD_BITS;
        (x, with_precision(bits, || value_by(&Tape::new(std::slice::from_ref(function))).1))
    }

    /// `degree` is given if the mass itself is finite.
    fn divergence(&self, degree: Option<usize>) -> Fault {
        let place = match self.course {
            Course::Infinite(1) => {
                format!("towards {}inf", if self.direction < 0 { "-" } else { "" })
            }
            _ => format!("at x = {}", self.anchor.enclose().re.to_f64()),
        };
        match degree {
            None => Code::InvalidWeight.fault(format!("this density is not integrable {place}")),
            Some(degree) => Code::InvalidWeight
                .fault(format!("the rule needs moments up to order {degree}, and this density falls too slowly {place}"))
                .help("change variables to a finite interval, or move a factor of the integrand into the density"),
        }
    }
}
