//! A stretch of the domain with a parameter of its own, and a program's values along it.
//!
//! The distance from the stretch's origin is kept apart from the origin, so that it keeps its digits.

use std::cell::LazyCell;
use std::ops::Range;
use std::rc::Rc;

use num_complex::Complex;
use num_traits::Zero;

use super::approach::Approach;
use super::arithmetic::{Arithmetic, Outcome};
use super::constant::Constant;
use super::disc::{Disc, Discs, Envelope};
use super::place::{Origin, Place, Side};
use super::program::{Program, Step};
use crate::graph::{Cut, Kind, Point};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Real};

/// Covers the rounding of a depth to a double.
const DEPTH_SLACK: f64 = 1e-15;

/// The parameter v runs from 0. Without an approach, the distance is length · v up to v = 1.
/// With one, it is length · e^(−v) for all v, or length · e^v towards infinity.
pub struct Stretch {
    pub origin: Origin,
    pub side: Side,
    pub approach: Option<Rc<Approach>>,
    /// The steps with a kink or a jump at the origin. They are continued analytically beyond it.
    pub kinks: Vec<usize>,
    length: Ball,
    /// The depth at v = 0.
    first_depth: Ball,
    /// The origin, which is zero towards infinity.
    start: Point<Ball>,
    is_angle: bool,
}

/// A program's outputs at one parameter, or on an interval.
#[derive(Clone)]
pub struct Sample {
    pub point: Point<Ball>,
    /// |dx/dv|.
    pub jacobian: Ball,
    pub outputs: Vec<Enclosure>,
}

/// The step that is not proved analytic on a disc.
#[derive(Clone, Copy)]
pub struct Failure(pub usize);

impl Stretch {
    pub fn new(origin: Origin, side: Side, length: Ball, approach: Option<Rc<Approach>>) -> Self {
        let (start, is_angle, first_depth) = match &origin {
            Origin::Place(place) => (place.point(), place.is_angle(), -length.ln()),
            Origin::Infinity => (Point::on_line(Ball::zero()), false, length.ln()),
        };
        Stretch { origin, side, approach, kinks: Vec::new(), length, first_depth, start, is_angle }
    }

    pub fn with_kinks(self, kinks: Vec<usize>) -> Self {
        Stretch { kinks, ..self }
    }

    pub fn depth(&self, parameter: &Ball) -> Ball {
        &self.first_depth + parameter
    }

    /// The ends of the ball of depths.
    pub fn depths(&self, parameter: &Ball) -> Range<f64> {
        let depth = self.depth(parameter);
        let reach = depth.radius.to_f64() + depth.to_f64().abs() * DEPTH_SLACK;
        depth.to_f64() - reach..depth.to_f64() + reach
    }

    /// Whether the distance grows with v (1) or falls (−1), if it does so exponentially.
    fn rate(&self) -> Option<i64> {
        self.approach.as_ref().map(|_| if matches!(self.origin, Origin::Infinity) { 1 } else { -1 })
    }

    /// The distance, and the modulus of its derivative.
    fn distance(&self, parameter: &Ball) -> (Ball, Ball) {
        let Some(rate) = self.rate() else {
            return (&self.length * parameter, self.length.clone());
        };
        let distance = (parameter * Ball::integer(rate)).exp() * &self.length;
        (distance.clone(), distance)
    }

    fn point_at(&self, distance: &Ball) -> Point<Ball> {
        let offset = if self.side == Side::Above { distance.clone() } else { -distance.clone() };
        if !self.is_angle {
            return Point::on_line(if self.start.x.is_zero() {
                offset
            } else {
                &self.start.x + offset
            });
        }
        let (sine, cosine) = offset.sin_cos();
        Point::on_circle(&self.start.theta + offset, &self.start.z * Complex::new(cosine, sine))
    }

    /// θ where there are angles, and else x, at a complex parameter. It is not enclosed.
    pub fn position(&self, parameter: &Complex<Real>) -> Complex<Real> {
        let relative = match self.rate() {
            Some(rate) => {
                let exponent = parameter.scale(Real::integer(rate));
                Enclosure::new(exponent.re.into(), exponent.im.into()).exponential().middle()
            }
            None => parameter.clone(),
        };
        let start = if self.is_angle { &self.start.theta } else { &self.start.x };
        relative.scale(&self.length.middle * Real::integer(self.side.sign())) + &start.middle
    }

    /// The origin itself, if it is finite.
    pub fn start(&self) -> &Point<Ball> {
        &self.start
    }

    /// The values of all the steps.
    fn trace(&self, program: &Program, parameter: &Ball) -> (Point<Ball>, Ball, Vec<Enclosure>) {
        let (distance, jacobian) = self.distance(parameter);
        let point = self.point_at(&distance);
        let values = match &self.approach {
            Some(approach) => {
                let depth = self.depth(parameter);
                let depths = self.depths(parameter);
                let improve = |position, plain| approach.improved(position, plain, &depth, &depths);
                program.tape.trace_with(Some(&point), &[], &improve)
            }
            None => program.tape.trace(Some(&point), &[]),
        };
        (point, jacobian, values)
    }

    pub fn sample(&self, program: &Program, parameter: &Ball) -> Sample {
        let (point, jacobian, values) = self.trace(program, parameter);
        Sample { point, jacobian, outputs: program.tape.outputs(&values) }
    }

    /// Whether what the step depends on cannot be told from its critical value at a parameter.
    pub fn is_lost(&self, program: &Program, Failure(position): Failure, parameter: &Real) -> bool {
        let (_, _, values) = self.trace(program, &parameter.clone().into());
        let step = &program.steps[position];
        let critical = match (step.node.kind(), &step.arguments[..]) {
            (Kind::Max(_), &[first, second, ..]) => Some(&values[first] - &values[second]),
            (_, arguments) => arguments.first().map(|&first| values[first].clone()),
        };
        !values[position].is_defined() || critical.is_some_and(|value| value.may_be_zero())
    }

    /// A bound for each output on the disc of this radius around `centre`, where the first is
    /// multiplied by the Jacobian. The real `segment` in it must not cross a cut.
    pub fn envelopes(
        &self,
        program: &Program,
        segment: &Ball,
        radius: &Real,
    ) -> Result<Vec<Envelope>, Failure> {
        let plain = Discs::PLAIN;
        let parameter = Disc::around(&segment.middle, radius);
        let frame = self.frame(&parameter).map_err(|_| Failure(0))?;
        let least_on_disc = self
            .depths(&Ball::from(segment.middle.clone()).widened(radius.magnitude() * 1.001))
            .start;
        let holds_origin = segment.middle.abs() < *radius;
        let on_segment = LazyCell::new(|| self.trace(program, segment).2);

        let mut values: Vec<Disc> = Vec::with_capacity(program.steps.len());
        for (position, step) in program.steps.iter().enumerate() {
            let side_of_cut = || {
                step.node.cut().filter(|(cut, _)| *cut == Cut::NegativeAxis)?;
                let known = self.approach.as_ref().and_then(|approach| {
                    approach.side_of_cut(position, self.depths(segment).start)
                });
                known.or_else(|| {
                    let height = &on_segment[step.arguments[0]].im;
                    (!height.may_be_zero()).then(|| height.is_negative().into())
                })
            };
            let by_series = self
                .approach
                .as_ref()
                .and_then(|approach| approach.on_disc(position, &frame.depth, least_on_disc));
            let value = match (&step.constant, step.node.kind()) {
                _ if let Some(disc) = by_series => Ok(disc),
                (Some(constant), _) => Ok(plain.rounded(constant)),
                (None, Kind::Variable(coordinate, _)) => {
                    plain.coordinate(*coordinate, &frame.start, &frame.offset)
                }
                (None, _) => {
                    let arguments: Vec<&Disc> =
                        step.arguments.iter().map(|&argument| &values[argument]).collect();
                    let exponent = |step: &Step| {
                        Constant::from(step.constant.clone().unwrap_or(Enclosure::UNDEFINED))
                    };
                    let has_known_zero = holds_origin && self.kinks.contains(&position);
                    let discs = Discs { side_of_cut: &side_of_cut, has_known_zero };
                    program.operate(step, &discs, &arguments, &exponent)
                }
            };
            values.push(value.map_err(|_| Failure(position))?);
        }

        let outputs = program.tape.output_positions();
        let first =
            plain.times(&values[outputs[0]], &frame.jacobian).map_err(|_| Failure(outputs[0]))?;
        let others = outputs[1..].iter().map(|&output| values[output].envelope());
        Ok(std::iter::once(first.envelope()).chain(others).collect())
    }

    fn frame(&self, parameter: &Disc) -> Outcome<Frame> {
        let discs = Discs::PLAIN;
        let real = |value: &Ball| discs.rounded(&value.clone().into());
        let (distance, jacobian) = match self.rate() {
            Some(rate) => {
                let relative = discs.exp(&discs.scaled(parameter, &Constant::integer(rate))?)?;
                let distance = discs.times(&relative, &real(&self.length))?;
                (distance.clone(), distance)
            }
            None => (discs.times(parameter, &real(&self.length))?, real(&self.length)),
        };

        let Point { x, theta, z } = &self.start;
        Ok(Frame {
            start: if self.is_angle {
                [theta, &z.re, &z.im].map(real).into()
            } else {
                vec![real(x)]
            },
            offset: discs.times(&distance, &real(&Ball::integer(self.side.sign())))?,
            depth: discs.sum(&[parameter, &real(&self.first_depth)])?,
            jacobian,
        })
    }

    /// A place between two parameters, or near them, where the failing step is not analytic.
    pub fn singular_place(
        &self,
        program: &Program,
        Failure(position): Failure,
        parameters: &[Real; 2],
        is_wanted: &dyn Fn(&Ball) -> bool,
    ) -> Option<Place> {
        let [first, second] =
            parameters.each_ref().map(|parameter| self.position(&parameter.clone().into()).re);
        let ends = if first < second { [first, second] } else { [second, first] };
        let critical = program.steps[position].node.critical_functions();
        critical.iter().find_map(|function| {
            Place::of_zero(function, ends.each_ref(), self.is_angle, is_wanted)
        })
    }
}

/// What the variables are made of, on a disc of parameters.
struct Frame {
    /// The numbers of the origin.
    start: Vec<Disc>,
    /// The distance with its sign.
    offset: Disc,
    depth: Disc,
    jacobian: Disc,
}
