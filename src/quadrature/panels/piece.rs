//! The part of the interval between two neighbouring singular places, and its stretches.

use std::rc::Rc;

use num_traits::One;

use super::panel::{Panel, Remainder};
use super::request::{Divergence, Refusal};
use crate::graph::Expr;
use crate::local::{
    Amplifier, Approach, Convergence, Failure, Origin, Place, Program, Side, Stretch, Tail,
};
use crate::number::{Ball, Magnitude, Real, with_precision};

/// The terms of an expansion, and of a second one if that leaves the convergence open.
const LENGTHS: [usize; 2] = [6, 24];
/// A joint is kept while it is this many times as far out as the finite end.
const JOINT_MARGIN: f64 = 1.001;

/// What the ends of pieces are expanded for.
pub struct Integrand {
    pub program: Program,
    /// With scales of 1.
    pub amplifiers: Vec<Amplifier>,
    pub variables: usize,
    /// The polynomials that stand in a product: 1 or 2.
    pub factors: i64,
}

/// One end of a piece.
#[derive(Clone)]
pub struct End {
    pub origin: Origin,
    /// The way from the origin to the stretch that starts there, or the sign of an infinity.
    side: Side,
    nature: Nature,
    /// Towards an infinity, the |x| from which its logarithm is the variable. Cuts keep it, or a
    /// function with singular places without end would push it out for ever.
    joint: Option<Real>,
}

/// What the integrand is known to do at an end.
#[derive(Clone)]
enum Nature {
    /// Nothing has shown itself there.
    Regular,
    /// These steps switch between analytic functions, so plain panels reach the end.
    Kinked(Vec<usize>),
    Singular(Rc<Approach>, Convergence),
}

impl End {
    fn new(origin: Origin, side: Side, nature: Nature) -> Self {
        End { origin, side, nature, joint: None }
    }

    pub fn regular(place: Place, side: Side) -> Self {
        End::new(Origin::Place(place), side, Nature::Regular)
    }

    /// Fails if the integral is proved to diverge there.
    pub fn singular(origin: Origin, side: Side, integrand: &Integrand) -> Result<Self, Refusal> {
        let degree = integrand.factors * (integrand.variables as i64 - 1);
        let power = if matches!(origin, Origin::Infinity) { -degree } else { 0 };
        let mut nature = Nature::Regular;
        for length in LENGTHS {
            let approach = Approach::new(&integrand.program, &origin, side, length);
            let tail = Tail { approach: &approach, amplifiers: &integrand.amplifiers, power };
            let convergence = tail.convergence();
            nature = Nature::Singular(Rc::new(approach), convergence);
            match convergence {
                Convergence::Converges => break,
                Convergence::Diverges => {
                    return Err(Refusal::Diverges(Divergence { origin, side }));
                }
                Convergence::Undecided => {}
            }
        }
        Ok(End::new(origin, side, nature))
    }

    pub fn place(&self) -> Option<&Place> {
        if let Origin::Place(place) = &self.origin { Some(place) } else { None }
    }

    /// Whether the integrand is not analytic there.
    pub fn is_singular(&self) -> bool {
        !matches!(self.nature, Nature::Regular)
    }
}

/// A stretch with its panels.
pub struct Run {
    pub stretch: Stretch,
    pub panels: Vec<Panel>,
    pub remainder: Option<(Remainder, Convergence)>,
}

impl Run {
    /// With one panel, for the parameters from 0 to 1.
    fn new(end: &End, length: Ball, program: &Program) -> Self {
        let stretch = |approach| Stretch::new(end.origin.clone(), end.side, length, approach);
        let (stretch, convergence) = match &end.nature {
            Nature::Regular => (stretch(None), None),
            Nature::Kinked(kinks) => (stretch(None).with_kinks(kinks.clone()), None),
            Nature::Singular(approach, convergence) => {
                (stretch(Some(approach.clone())), Some(*convergence))
            }
        };
        // A tail that has no bound is only entered as far as its estimate asks.
        if end.place().is_none() && convergence == Some(Convergence::Undecided) {
            let remainder = Some((Remainder::from(0.0), Convergence::Undecided));
            return Run { stretch, panels: Vec::new(), remainder };
        }

        let panels = vec![Panel::new(&stretch, program, 0.5.into(), 0.5.into(), 0)];
        let remainder = convergence.map(|convergence| (Remainder::from(1.0), convergence));
        Run { stretch, panels, remainder }
    }
}

pub struct Piece {
    /// The lower first.
    pub ends: [End; 2],
    /// Those of the ends that are finite.
    positions: [Option<Ball>; 2],
    pub runs: Vec<Run>,
}

impl Piece {
    pub fn new(mut ends: [End; 2], program: &Program) -> Self {
        let positions =
            ends.each_ref().map(|end| Some(end.place()?.position.enclose().re.shortened()));
        // The logarithm of |x| takes over at a power of two that is well beyond the finite end.
        let farthest: Magnitude = positions.iter().flatten().map(Ball::max_modulus).sum();
        for end in ends.iter_mut().filter(|end| end.place().is_none()) {
            let beyond = Real::one().shifted((farthest.log2() + 1.5).max(0.0) as i64);
            let kept = end.joint.take().filter(|joint| joint.magnitude() > farthest * JOINT_MARGIN);
            end.joint = kept.or(Some(beyond));
        }

        let mut runs = Vec::new();
        let [low, high] =
            [(&ends[0], Side::Above), (&ends[1], Side::Below)].map(|(end, inwards)| {
                let Some(joint) = &end.joint else { return end.clone() };
                runs.push(Run::new(end, joint.clone().into(), program));
                let position = Expr::exact(joint.to_rational()) * Expr::integer(end.side.sign());
                End::regular(Place::new(position, false), inwards)
            });

        let [from, to] =
            [&low, &high].map(|end| &end.place().expect("both are finite now").position);
        let length = gap(from, to, program);
        match (low.is_singular(), high.is_singular()) {
            (true, true) => {
                runs.extend([&low, &high].map(|end| Run::new(end, length.shifted(-1), program)))
            }
            (false, true) => runs.push(Run::new(&high, length, program)),
            (_, false) => runs.push(Run::new(&low, length, program)),
        }
        Piece { ends, positions, runs }
    }

    /// An end that is taken as regular, though the failing step is singular there.
    pub fn singular_end(&self, program: &Program, Failure(position): Failure) -> Option<Place> {
        let critical = program.steps[position].node.critical_functions();
        let mut places = self.ends.iter().filter(|end| !end.is_singular()).filter_map(End::place);
        places.find(|place| critical.iter().any(|function| place.is_zero_of(function))).cloned()
    }

    /// Whether a position is proved to lie between its ends.
    pub fn surrounds(&self, position: &Ball) -> bool {
        let [low, high] = &self.positions;
        low.as_ref().is_none_or(|low| (position - low).is_positive())
            && high.as_ref().is_none_or(|high| (high - position).is_positive())
    }

    /// The one or two pieces that it becomes, for a singular place at an end or inside. An end that
    /// was taken as a kink is now taken as something worse.
    pub fn cut_at(&self, place: Place, integrand: &Integrand) -> Result<Vec<Piece>, Refusal> {
        let is_there = |end: &End| end.place().is_some_and(|own| own.position == place.position);
        let is_new = !self.ends.iter().any(|end| is_there(end) && end.is_singular());
        let kinks = is_new.then(|| integrand.program.kinks_at(&place)).flatten();

        let origin = Origin::Place(place.clone());
        let singular = |side| match &kinks {
            Some(kinks) => Ok(End::new(origin.clone(), side, Nature::Kinked(kinks.clone()))),
            None => End::singular(origin.clone(), side, integrand),
        };
        let pairs = match self.ends.clone() {
            [low, high] if is_there(&low) => vec![[singular(Side::Above)?, high]],
            [low, high] if is_there(&high) => vec![[low, singular(Side::Below)?]],
            [low, high] => vec![[low, singular(Side::Below)?], [singular(Side::Above)?, high]],
        };
        Ok(pairs.into_iter().map(|ends| Piece::new(ends, &integrand.program)).collect())
    }
}

/// The signed distance of two positions, with all its digits if they are close.
fn gap(from: &Expr, to: &Expr, program: &Program) -> Ball {
    /// The roundings that a plain difference may lose.
    const BEARABLE: f64 = 1e3;
    let difference = to - from;
    let plain = difference.enclose().re;
    if plain.relative_error() <= Ball::rounding() * BEARABLE {
        return plain.shortened();
    }
    with_precision(program.deciding_bits(), || difference.enclose().re).shortened()
}
