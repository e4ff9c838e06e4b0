//! The user's own weight function, turned into a recurrence.
//!
//! The interval is cut where the function is sharp, and each piece is sampled by the double
//! exponential rule of Takahasi and Mori, which does not mind singular or infinite ends. The step is
//! halved until the recurrence of the sampled measure settles; its last change is its error.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use dashu_ratio::RBig;
use num_traits::{One, Zero};

use super::{Ends, Recurrence};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Coordinate, Expr, Landmark, Point, Tape, landmarks};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real, precision, with_precision};
use crate::work::Control;

/// The samples at which the halving gives up, at the base precision.
const MAX_SAMPLES: usize = 40_000;

pub struct Density {
    /// In [`Density::variable`].
    pub function: Expr,
    pub support: Ends<Option<Expr>>,
    /// The places inside where the function is sharp, ascending.
    cuts: Vec<Cut>,
    /// The order of the last moment that is finite, if a tail falls only like a power.
    pub highest_moment: Option<i64>,
    /// By size, precision and divisor.
    known: Mutex<HashMap<(usize, usize, u128), Recurrence<Ball>>>,
}

impl Hash for Density {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.function, &self.support).hash(state);
    }
}

#[derive(Clone)]
enum Cut {
    Known(Expr),
    /// A zero of the landmark's argument, to be found again at each precision.
    Zero(Landmark),
}

/// Half a piece, sampled from its middle outwards.
struct Ray {
    /// The finite end that distances are measured from.
    anchor: Expr,
    /// 1 to the right of the anchor, −1 to the left.
    direction: i64,
    course: Course,
}

enum Course {
    /// Towards the anchor, on a piece of this length.
    Finite(Expr),
    /// On a half-line, towards the anchor (−1) or towards infinity (1).
    Infinite(i64),
}

fn invalid(message: impl Into<String>) -> Fault {
    Code::InvalidWeight.fault(message)
}

impl Density {
    pub fn variable() -> Expr {
        Expr::each(Coordinate::X)
    }

    pub fn new(function: Expr, support: Ends<Option<Expr>>, control: &Control) -> Fallible<Self> {
        let [low, high] = [&support.low, &support.high].map(|end| end.as_ref().map(Expr::enclose));
        let is_real = [&low, &high]
            .into_iter()
            .flatten()
            .all(|end| end.may_be_real() && end.re.to_f64().is_finite());
        if !is_real
            || low
                .as_ref()
                .zip(high.as_ref())
                .is_some_and(|(low, high)| !(&high.re - &low.re).is_positive())
        {
            return Err(invalid(
                "the ends of a density must be real, and the lower one comes first",
            ));
        }
        let grid = support.rough().grid(200);
        let tape = Tape::new(std::slice::from_ref(&function));
        let mut marks =
            landmarks(&tape, &grid, &|tape, x| tape.at_point(&Point::on_line(x.into())).remove(0));
        marks.dedup_by(|next, kept| {
            let same = next.place - kept.place <= 1e-12 * (1.0 + kept.place.abs());
            if same && next.singular {
                *kept = next.clone();
            }
            same
        });
        let mut cuts: Vec<Cut> = marks.into_iter().map(Cut::new).collect();
        if cuts.is_empty() && low.is_none() && high.is_none() {
            cuts.push(Cut::Known(Expr::integer(0)));
        }
        let tails =
            [(&support.low, -1), (&support.high, 1)].into_iter().filter(|(end, _)| end.is_none());
        let highest_moment = tails.filter_map(|(_, side)| last_finite_moment(&tape, side)).min();
        let density = Density { function, support, cuts, highest_moment, known: Mutex::default() };
        density.check(&Expr::integer(1), control)?;
        Ok(density)
    }

    /// Fails unless the function over `divisor` is a weight with a finite mass.
    pub fn check(&self, divisor: &Expr, control: &Control) -> Fallible<()> {
        let samples = self.sample(&(&self.function / divisor), 3, false, 0, control)?;
        if samples.iter().all(|(_, weight)| weight.is_zero()) {
            return Err(invalid("this density is zero everywhere"));
        }
        Ok(())
    }

    /// The first `size` terms for the function over `divisor`.
    pub fn recurrence(
        &self,
        size: usize,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let key = (size, precision(), divisor.digest());
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(recurrence) = known().get(&key) {
            return Ok(recurrence.clone());
        }
        // Only the last centre needs the moment of order 2N − 1. Without it, any value will do, and
        // the rule loses that one degree.
        let is_cut_short = self.highest_moment == Some(2 * size as i64 - 2);
        let mut recurrence = self.settled_recurrence(
            size,
            2 * size - 1 - usize::from(is_cut_short),
            divisor,
            control,
        )?;
        if is_cut_short {
            recurrence.centres[size - 1] = self.support.rough().grid(1)[1].into();
        }
        known().insert(key, recurrence.clone());
        Ok(recurrence)
    }

    fn settled_recurrence(
        &self,
        size: usize,
        degree: usize,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let bare = |samples: &[(Real, Ball)]| {
            samples.iter().map(|(x, weight)| (x.clone(), weight.middle.clone())).collect::<Vec<_>>()
        };
        let function = &self.function / divisor;
        let mut level = 2 + size.ilog2();
        let mut samples = self.sample(&function, level, false, degree, control)?;
        let mut coarse = Recurrence::of_points(&bare(&samples), size, &|| control.poll())?;
        loop {
            level += 1;
            samples.iter_mut().for_each(|(_, weight)| *weight = weight.shifted(-1));
            samples.extend(self.sample(&function, level, true, degree, control)?);
            let fine = Recurrence::of_points(&bare(&samples), size, &|| control.poll())?;
            let mass = Ball::sum(samples.iter().map(|(_, weight)| weight.clone()));
            let recurrence = fine.enclosed(&coarse, mass.relative_error() * size as f64);
            let worst = recurrence
                .couplings
                .iter()
                .map(Ball::relative_error)
                .fold(Magnitude::ZERO, Magnitude::max);
            if worst < mass.relative_error() * (1e3 * size as f64)
                || samples.len() > MAX_SAMPLES * (1 + precision() / 1000)
            {
                return Ok(recurrence);
            }
            coarse = fine;
        }
    }

    /// The moments of the function, as plain sums at a fixed fine step.
    pub fn moments(&self, count: usize, control: &Control) -> Fallible<Vec<Ball>> {
        let at_level = |level: u32| -> Fallible<Vec<Ball>> {
            let samples = self.sample(&self.function, level, false, count - 1, control)?;
            let moment = |k: usize| {
                Ball::sum(samples.iter().map(|(x, weight)| Ball::from(x.power(k as i64)) * weight))
            };
            Ok((0..count).map(moment).collect())
        };
        let level = 5 + (count + 1).ilog2() / 2;
        let (coarse, fine) = (at_level(level)?, at_level(level + 1)?);
        Ok(fine
            .iter()
            .zip(coarse)
            .map(|(fine, coarse)| fine.clone().widened((fine - coarse).max_modulus() * 4.0))
            .collect())
    }

    fn rays(&self) -> Vec<Ray> {
        let cuts = self.cuts.iter().map(|cut| Some(cut.place()));
        let bounds: Vec<_> = [self.support.low.clone()]
            .into_iter()
            .chain(cuts)
            .chain([self.support.high.clone()])
            .collect();
        let ray =
            |anchor: &Expr, direction, course| Ray { anchor: anchor.clone(), direction, course };
        let of_piece = |piece: &[Option<Expr>]| match piece {
            [Some(low), Some(high)] => vec![
                ray(low, 1, Course::Finite(high - low)),
                ray(high, -1, Course::Finite(high - low)),
            ],
            [Some(low), _] => [-1, 1].map(|way| ray(low, 1, Course::Infinite(way))).into(),
            [_, Some(high)] => [-1, 1].map(|way| ray(high, -1, Course::Infinite(way))).into(),
            _ => Vec::new(),
        };
        bounds.windows(2).flat_map(of_piece).collect()
    }

    /// Points and weights at the step 2^−level, far enough out for polynomials of `degree`. With
    /// `fresh`, only those that the level before did not have.
    fn sample(
        &self,
        function: &Expr,
        level: u32,
        fresh: bool,
        degree: usize,
        control: &Control,
    ) -> Fallible<Vec<(Real, Ball)>> {
        let tape = Tape::new(std::slice::from_ref(function));
        let mut samples = Vec::new();
        for ray in self.rays() {
            let (mut largest, mut faint) = ([Magnitude::ZERO; 2], 0);
            for index in (usize::from(fresh)..).step_by(if fresh { 2 } else { 1 }) {
                control.poll()?;
                let t = Real::count(index).shifted(-i64::from(level));
                let (x, weight) = ray.sample(&t, function, &tape)?;
                let terms = [
                    weight.max_modulus(),
                    weight.max_modulus() * (x.magnitude() + Magnitude::ONE).power(degree as f64),
                ];
                largest = [0, 1].map(|k| largest[k].max(terms[k]));
                let is_faint = [0, 1].map(|k| terms[k] <= largest[k] * Ball::rounding() * 1e-3);
                faint = if is_faint == [true; 2] && t.to_f64() > 2.0 { faint + 1 } else { 0 };
                if faint > 2 {
                    break;
                } else if libm::sinh(t.to_f64()) > 30.0 * precision() as f64 && faint == 0 {
                    return Err(ray.divergence(is_faint[0].then_some(degree)));
                } else if faint == 0 {
                    samples.push((x, weight.shifted(-i64::from(level) - i64::from(index == 0))));
                }
            }
        }
        Ok(samples)
    }
}

/// From the slope of the function on a logarithmic scale, far out on one side.
fn last_finite_moment(tape: &Tape<Ball>, side: i64) -> Option<i64> {
    let height = |twos: i64| {
        tape.at_point(&Point::on_line(Ball::integer(side).shifted(twos)))[0].re.log2_size()
    };
    let decay = (height(1000) - height(2000)) / 1000.0;
    (decay.abs() < 1e4).then(|| (decay - 1.01).floor() as i64)
}

impl Cut {
    fn new(landmark: Landmark) -> Self {
        let place = Real::from(landmark.place).to_rational();
        let slack = Real::from(1e-9 * (1e-3 + landmark.place.abs())).to_rational();
        let simple = Expr::exact(RBig::simplest_in(&place - &slack, &place + &slack));
        let vanishes =
            || landmark.argument.substitute(|_, _| Some(simple.clone())).enclose().may_be_zero();
        match landmark.singular {
            true if with_precision(400, vanishes) => Cut::Known(simple),
            true => Cut::Zero(landmark),
            false => Cut::Known(Expr::exact(place)),
        }
    }

    /// A zero is found by secants, to several times the precision: a singularity there has a mass
    /// like a root of the distance.
    fn place(&self) -> Expr {
        let landmark = match self {
            Cut::Known(place) => return place.clone(),
            Cut::Zero(landmark) => landmark,
        };
        with_precision(8 * precision(), || {
            let tape = Tape::new(std::slice::from_ref(&landmark.argument));
            let height = |x: &Real| {
                tape.at_point(&Point::on_line(Ball::from(x.clone()))).remove(0).re.middle
            };
            let mut places = [1.0 + 1e-10, 1.0].map(|factor| Real::from(landmark.place * factor));
            for _ in 0..40 {
                let [before, last] = [&places[0], &places[1]].map(height);
                let step = (&places[1] - &places[0]) * &last / (&last - before);
                if step.is_zero() || step.magnitude() > Magnitude::from(1e-6 * landmark.place) {
                    break;
                }
                places = [places[1].clone(), &places[1] - step];
            }
            Expr::exact(places[1].to_rational())
        })
    }
}

impl Ray {
    /// The place for the parameter `t`, and the function there times dx/dt.
    fn sample(&self, t: &Real, function: &Expr, tape: &Tape<Ball>) -> Fallible<(Real, Ball)> {
        let (up, down) = (t.exp(), (-t.clone()).exp());
        let (sinh, cosh) = ((&up - &down).shifted(-1), (up + down).shifted(-1));
        let (distance, speed) = match &self.course {
            Course::Finite(length) => {
                let ratio = (sinh * Real::integer(-3)).exp();
                let whole = Real::one() + &ratio;
                (length.enclose().re.middle * ratio / &whole, cosh * Real::integer(3) / whole)
            }
            Course::Infinite(way) => ((sinh * Real::integer(*way)).exp(), cosh),
        };
        let value_by = |tape: &Tape<Ball>| {
            let x =
                self.anchor.enclose().re + Ball::from(&distance * Real::integer(self.direction));
            (x.middle.clone(), tape.at_point(&Point::on_line(x)).remove(0))
        };
        let (x, mut value) = value_by(tape);
        // Near a singular end, x needs as many more bits as the distance has leading zeros.
        let lost = (x.log2_size().max(0.0) - distance.log2_size()).max(0.0) as usize;
        if lost > 8
            && (!value.is_defined() || value.error() > value.min_modulus() * Ball::rounding() * 1e4)
        {
            value = with_precision(precision() + lost + 20, || {
                value_by(&Tape::new(std::slice::from_ref(function))).1
            });
        }
        let near = format!("near x = {}", x.to_f64() as f32);
        if !value.is_defined() {
            return Err(invalid(format!("this density is not finite {near}")));
        } else if !value.may_be_real() || value.re.is_negative() {
            return Err(invalid(format!("this density is negative or complex {near}"))
                .help("put signs and phases in the integrand"));
        }
        let stretch = distance * speed;
        let stretch =
            Ball::from(stretch.clone()).widened(stretch.magnitude() * Ball::rounding() * 200.0);
        Ok((x, value.re.abs() * stretch))
    }

    fn divergence(&self, degree: Option<usize>) -> Fault {
        let place = match self.course {
            Course::Infinite(1) => {
                format!("towards {}inf", if self.direction < 0 { "-" } else { "" })
            }
            _ => format!("at x = {}", self.anchor.enclose().re.to_f64()),
        };
        match degree {
            None => invalid(format!("this density is not integrable {place}")),
            Some(degree) => invalid(format!("the rule needs moments up to order {degree}, and this density falls too slowly {place}"))
                .help("change variables to a finite interval, or move a factor of the integrand into the density"),
        }
    }
}
