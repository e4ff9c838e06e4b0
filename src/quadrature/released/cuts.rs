//! The places where a density is cut into pieces, so that each piece is smooth inside.

use dashu_ratio::RBig;
use num_traits::Zero;

use super::grid::grid;
use super::landmarks::{Landmark, landmarks};
use crate::graph::{Expr, Point, Tape};
use crate::number::{Ball, ComplexBall, Magnitude, Real, precision, with_precision};
use crate::quadrature::Ends;

/// Half the places of the grid on which landmarks are looked for.
const HALF_GRID: i32 = 200;
/// Landmarks are found to about this relative distance, so nearer ones are the same.
const SAME_PLACE: f64 = 1e-12;
/// A simple fraction this near a zero is tried as its exact place. The distance is relative, down to a floor.
const SLACK: f64 = 1e-9;
const SLACK_FLOOR: f64 = 1e-3;
/// The precision at which the argument must vanish there.
const DECIDING_BITS: usize = 400;
/// A zero is found to this many times the precision: a singularity there has a mass like a root of the distance.
const PRECISION_FACTOR: usize = 8;
/// Secants start this far apart. Each gains half as many digits again, so these steps reach any precision.
const FIRST_STEP: f64 = 1e-10;
const MAX_SECANTS: usize = 40;
/// A longer step has left the zero that was meant.
const MAX_STEP: f64 = 1e-6;

/// A place inside the support where the density is sharp.
pub enum Cut {
    Known(Expr),
    /// A zero of the landmark's argument, to be found again at each precision.
    Zero(Landmark),
}

/// Ascending. The whole line is cut at least once, so that every piece has a finite end.
pub fn cuts(function: &Tape<Ball>, support: &Ends<Option<Expr>>) -> Vec<Cut> {
    let grid = grid(support.rough(), HALF_GRID);
    let mut marks =
        landmarks(function, &grid, &|tape, x| tape.at_point(&Point::on_line(x.into())).remove(0));
    marks.dedup_by(|next, kept| {
        let is_same = next.place - kept.place <= SAME_PLACE * (1.0 + kept.place.abs());
        if is_same && next.singular {
            *kept = next.clone();
        }
        is_same
    });

    if marks.is_empty() && support.low.is_none() && support.high.is_none() {
        return vec![Cut::Known(Expr::integer(0))];
    }
    marks.into_iter().map(Cut::new).collect()
}

impl Cut {
    fn new(landmark: Landmark) -> Self {
        let place = Real::from(landmark.place).to_rational();
        if !landmark.singular {
            return Cut::Known(Expr::exact(place));
        }

        let slack = Real::from(SLACK * (SLACK_FLOOR + landmark.place.abs())).to_rational();
        let simple = Expr::exact(RBig::simplest_in(&place - &slack, &place + &slack));
        let vanishes =
            || landmark.argument.substitute(|_, _| Some(simple.clone())).enclose().may_be_zero();
        if with_precision(DECIDING_BITS, vanishes) {
            Cut::Known(simple)
        } else {
            Cut::Zero(landmark)
        }
    }

    /// For the present precision.
    pub fn place(&self) -> Expr {
        match self {
            Cut::Known(place) => place.clone(),
            Cut::Zero(landmark) => {
                with_precision(PRECISION_FACTOR * precision(), || by_secants(landmark))
            }
        }
    }
}

fn by_secants(landmark: &Landmark) -> Expr {
    let tape = Tape::new(std::slice::from_ref(&landmark.argument));
    let height =
        |x: &Real| tape.at_point(&Point::on_line(Ball::from(x.clone()))).remove(0).re.middle;

    let mut places = [1.0 + FIRST_STEP, 1.0].map(|factor| Real::from(landmark.place * factor));
    for _ in 0..MAX_SECANTS {
        let [before, last] = places.each_ref().map(height);
        let step = (&places[1] - &places[0]) * &last / (&last - before);
        if step.is_zero() || step.magnitude() > Magnitude::from(MAX_STEP * landmark.place) {
            break;
        }
        places = [places[1].clone(), &places[1] - step];
    }
    Expr::exact(places[1].to_rational())
}
