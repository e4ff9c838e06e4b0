//! The degree of a polynomial that follows an integrand of the determinant's form, if a modest one does.
//!
//! With x = c + h cos θ, a function that is at most V in the strip |Im θ| ≤ y is within about
//! V e^(−yD) of a polynomial of degree D. Discs prove such a bound, so Gauss rules of that degree
//! have nothing to miss, and they are far smaller than panels at a large rank.

use std::f64::consts::{LN_2, PI};

use super::form::{Bundle, Form};
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function, Kind, RationalFunction};
use crate::local::{Origin, Place, Program, Side, Stretch};
use crate::number::{Ball, ComplexBall};
use crate::quadrature::{Domain, Ends, Ensemble, Interval, Measure, Mesh, Refusal, Request};
use crate::work::Control;

/// The half widths of the strips that are tried. A narrower one needs more points than panels do.
const STRIPS: [f64; 5] = [2.0, 1.0, 0.5, 0.25, 0.125];
/// A strip is covered by discs whose centres are this far apart, in its half widths. Their radius is then 1.1.
const SPACING: f64 = 0.9;
/// A degree is modest up to this many for each factor e of accuracy, and one for each variable.
const DEGREE_PER_FOLD: f64 = 9.0;
/// The variables lie within the points of a Gauss rule with this many more, and this many times the
/// cube root of their number. By the Airy law, the chance of one beyond is then below 1e-24.
const SPARE_POINTS: f64 = 20.0;
const EDGE_POINTS: f64 = 12.0;
/// The guesses at the degree that are made for an infinite interval, whose relevant part grows with it.
const MAX_GUESSES: usize = 3;
/// Beyond that part, the function may outgrow its values inside by this many bits, and by a small
/// power of the weight. It is measured to as many bits.
const OUTSIDE_BITS: f64 = 4.0;
const OUTSIDE_PANELS: usize = 100;

/// The degree that leaves a relative error of e^(−folds). The rules must have built in the poles
/// of the rational parts, where there are angles.
pub fn resolving_degree(
    form: &Form,
    ensemble: &Ensemble,
    folds: f64,
    control: &Control,
) -> Fallible<Option<i64>> {
    let mut most = 0.0_f64;
    for bundle in &form.bundles {
        let Some(degree) = Resolver::new(bundle, ensemble, folds).degree(control)? else {
            return Ok(None);
        };
        most = most.max(degree);
    }
    Ok(Some(most.ceil() as i64))
}

/// Whether a rule is exact for it.
pub(super) fn is_built_in(part: &Expr, measure: &Measure) -> bool {
    part.nodes(Expr::is_constant).iter().all(|node| match node.kind() {
        _ if node.is_constant() => true,
        Kind::Sum(_) | Kind::Product(_) | Kind::Apply(Function::Re | Function::Im, _) => true,
        Kind::Power(_, exponent) => *exponent > 0 || measure.has_angles(),
        Kind::Variable(coordinate, _) => *coordinate != Coordinate::Theta,
        _ => false,
    })
}

/// The real part of b, if `part` is exp(a + bx), as it is in every transform of a trace.
fn rate_of_exponential(part: &Expr) -> Option<f64> {
    let Kind::Apply(Function::Exp, exponent) = part.kind() else { return None };
    let [_, slope] = &RationalFunction::as_polynomial_in_x(exponent, 1)?[..] else { return None };
    Some(slope.enclose().re.to_f64())
}

struct Resolver<'a> {
    ensemble: &'a Ensemble,
    /// The parts for which no rule is exact, each with its power.
    parts: Vec<(Expr, f64)>,
    folds: f64,
}

/// What a strip shows, as natural logarithms.
struct Growth {
    /// Of the largest value in the strip.
    largest: f64,
    /// The mean on the real line.
    typical: f64,
}

impl<'a> Resolver<'a> {
    fn new(bundle: &Bundle, ensemble: &'a Ensemble, folds: f64) -> Self {
        let (_, factor) = bundle.factor.split(|factor| is_built_in(factor, &ensemble.measure));
        let mut parts = vec![(factor, 1.0)];
        for letter in bundle.letters() {
            parts.extend(letter.bodies.into_iter().map(|body| (body, letter.order as f64)));
        }
        parts.retain(|(part, _)| !is_built_in(part, &ensemble.measure));
        Resolver { ensemble, parts, folds }
    }

    fn degree(&self, control: &Control) -> Fallible<Option<f64>> {
        let (measure, variables) = (&self.ensemble.measure, self.ensemble.polynomials());
        let support = measure.support().rough();
        if self.parts.is_empty() {
            return Ok(Some(0.0));
        } else if let Ends { low: Some(low), high: Some(high) } = support {
            return Ok(self.on_interval(Ends { low, high }).map(|(degree, _)| degree));
        }

        let spare = SPARE_POINTS + EDGE_POINTS * libm::cbrt(variables as f64);
        let mut guess = self.folds;
        for _ in 0..MAX_GUESSES {
            let points = variables as f64 + guess / 2.0 + spare;
            let Some(mut hull) = measure.hull_of_points(points as usize) else { break };
            hull.low = hull.low.max(support.low.unwrap_or(f64::NEG_INFINITY));
            let Some((degree, largest)) = self.on_interval(hull) else { break };
            if degree <= guess + spare {
                let share = (spare / points).sqrt() / 4.0;
                return Ok(self
                    .is_modest_outside(hull, &largest, share, control)?
                    .then_some(degree));
            }
            guess = degree;
        }
        Ok(None)
    }

    /// The degree, and the logarithm of each part's largest value.
    fn on_interval(&self, Ends { low, high }: Ends<f64>) -> Option<(f64, Vec<f64>)> {
        let cosine = Expr::of_double(low.midpoint(high))
            + Expr::of_double((high - low) / 2.0) * Expr::each(Coordinate::X);
        let in_angle = |(part, _): &(Expr, f64)| match self.ensemble.measure.has_angles() {
            true => part.clone(),
            false => part.substitute(|_, _| Some(cosine.clone())),
        };
        // The first output is multiplied by a Jacobian, which is 1 here.
        let program = Program::new(&self.parts.iter().map(in_angle).collect::<Vec<_>>());
        let stretch = Stretch::new(
            Origin::Place(Place::new(Expr::integer(0), true)),
            Side::Above,
            1.0.into(),
            None,
        );

        let mut best: Option<(f64, Vec<f64>)> = None;
        for strip in STRIPS {
            let Some(growths) = self.in_strip(&program, &stretch, strip) else { continue };
            let excess = growths
                .iter()
                .zip(&self.parts)
                .map(|(growth, (_, power))| power * (growth.largest - growth.typical));
            let degree = (self.folds + excess.sum::<f64>()) / strip;
            if best.as_ref().is_none_or(|(least, _)| degree < *least) {
                best = Some((degree, growths.iter().map(|growth| growth.largest).collect()));
            }
            // The next strip is half as wide.
            if best.as_ref().is_some_and(|(least, _)| *least < 2.0 * self.folds / strip) {
                break;
            }
        }
        best.filter(|(degree, _)| {
            *degree <= DEGREE_PER_FOLD * self.folds + self.ensemble.variables as f64
        })
    }

    /// For each part, unless one is not proved analytic in the strip.
    fn in_strip(&self, program: &Program, stretch: &Stretch, strip: f64) -> Option<Vec<Growth>> {
        let length = if self.ensemble.measure.is_on_circle() { 2.0 * PI } else { PI };
        let discs = (length / (SPACING * strip)).ceil() as usize + 1;
        let radius = strip * libm::hypot(1.0, SPACING / 2.0);
        let mut growths: Vec<_> = self
            .parts
            .iter()
            .map(|_| Growth { largest: f64::NEG_INFINITY, typical: 0.0 })
            .collect();
        for index in 0..discs {
            // The centres are off the places where a symmetric function vanishes.
            let centre = Ball::from((index as f64 + 0.3) * length / (discs as f64 - 0.4));
            let segment = centre.clone().widened((strip * SPACING / 2.0).into());
            let envelopes = stretch.envelopes(program, &segment, &radius.into()).ok()?;
            let values = stretch.sample(program, &centre).outputs;
            for ((growth, envelope), value) in growths.iter_mut().zip(envelopes).zip(values) {
                let largest = (envelope.size + envelope.rate.norm()) * LN_2;
                growth.largest =
                    growth.largest.max(if largest.is_nan() { f64::INFINITY } else { largest });
                growth.typical += value.max_modulus().log2() * LN_2 / discs as f64;
            }
        }
        growths
            .iter()
            .all(|growth| growth.largest.is_finite() && growth.typical.is_finite())
            .then_some(growths)
    }

    /// Whether no part has mass beyond the hull, even under the weight to the power `share`.
    fn is_modest_outside(
        &self,
        hull: Ends<f64>,
        largest: &[f64],
        share: f64,
        control: &Control,
    ) -> Fallible<bool> {
        let measure = &self.ensemble.measure;
        let powers: f64 = self.parts.iter().map(|(_, power)| power).sum();
        // Short constants keep the expansions at infinity in the base precision.
        let root = (powers / share).ceil();
        let power = Expr::ratio(1, root as i64);
        let Some(weight) = measure.power_of_density(&power) else { return Ok(false) };

        let Ends { low, high } = measure.support();
        let below = (hull.low, Ends { low, high: Some(Expr::of_double(hull.low)) });
        let above = (hull.high, Ends { low: Some(Expr::of_double(hull.high)), high });
        for (side, (edge, ends)) in [(-1.0, below), (1.0, above)] {
            // What falls by a factor e within the hull's length has no more mass than is allowed below.
            let falls_fast = |(part, _): &(Expr, f64)| {
                let rates = measure.decay_beyond(edge, side).zip(rate_of_exponential(part));
                rates.is_some_and(|(decay, growth)| {
                    (decay / root - side * growth) * (hull.high - hull.low) >= 1.0
                })
            };
            if ends.low == ends.high || self.parts.iter().all(falls_fast) {
                continue;
            }
            let at_edge = weight.substitute(|_, _| Some(Expr::of_double(edge))).enclose();
            let room =
                at_edge.min_modulus().log2() + libm::log2(hull.high - hull.low) + OUTSIDE_BITS;
            for ((part, _), largest) in self.parts.iter().zip(largest) {
                let allowed = largest / LN_2 + room;
                let interval = Interval { ends: ends.clone(), domain: Domain::Line };
                let request = Request {
                    max_panels: OUTSIDE_PANELS,
                    ..Request::new(interval, weight.clone(), part.clone(), OUTSIDE_BITS)
                };
                match Mesh::fit(&request, control) {
                    Ok(mesh) if mesh.is_proved() && mesh.rough_mass(control)?.log2() <= allowed => {
                    }
                    Err(Refusal::Failed(fault)) => return Err(fault),
                    _ => return Ok(false),
                }
            }
        }
        Ok(true)
    }
}
