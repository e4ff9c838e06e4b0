//! A program on its way to one place: the expansion of every step, and what follows from them.

use std::ops::Range;

use dashu_base::Sign;
use num_traits::Zero;

use super::arithmetic::{Arithmetic, Outcome, Trouble};
use super::constant::Constant;
use super::disc::{Disc, Discs};
use super::expansion::{Expansion, Expansions};
use super::growth::Growth;
use super::place::{Origin, Side};
use super::program::{Program, Step};
use crate::graph::{Coordinate, Cut, Expr, Function, Kind};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, with_precision};

/// Expansions are first tried from this depth, which is then doubled up to the second.
const FIRST_DEPTH: f64 = 1.0;
const LAST_DEPTH: f64 = 1e11;
/// On a disc, a series stands in for a step if its first term is within this share of the whole.
const DOMINANT: f64 = 0.5;
/// At a point, it is consulted if plain evaluation has lost more roundings than this.
const BEARABLE_ROUNDINGS: f64 = 1e4;

/// An expansion that holds from some depth on.
#[derive(Clone)]
pub struct Known {
    pub expansion: Expansion,
    pub depth: f64,
}

/// A step whose parts cancel, as Σ c·t^a. This keeps its digits however small the distance is.
struct PowerSeries {
    /// Each coefficient with its exponent.
    terms: Vec<(Enclosure, Ball)>,
    rest: Option<(Magnitude, f64)>,
    is_real: bool,
    depth: f64,
}

/// size · t^exponent.
fn power_at(size: Magnitude, exponent: f64, depth: f64) -> Magnitude {
    size * Magnitude::from_log2(-exponent * depth * std::f64::consts::LOG2_E) * 1.001
}

impl PowerSeries {
    fn of(Known { expansion, depth }: &Known) -> Option<Self> {
        let terms = expansion.terms.iter().map(|term| {
            let Enclosure { re, im } = term.coefficient.enclose();
            let exponent = term.growth.as_power()?.enclose().re.shortened();
            Some((Enclosure::new(re.shortened(), im.shortened()), exponent))
        });
        let rest = match &expansion.rest {
            Some(rest) => Some((rest.size, rest.growth.as_power()?.to_f64())),
            None => None,
        };
        let series = PowerSeries {
            terms: terms.collect::<Option<_>>()?,
            rest,
            is_real: expansion.is_real,
            depth: *depth,
        };
        (!expansion.is_beyond_powers).then_some(series)
    }

    /// For a ball of depths whose least is `least`, if that is better than the error `to_beat`.
    fn at_point(&self, depth: &Ball, least: f64, to_beat: Magnitude) -> Option<Enclosure> {
        let rest =
            self.rest.map_or(Magnitude::ZERO, |(size, exponent)| power_at(size, exponent, least));
        (least >= self.depth && rest < to_beat).then_some(())?;

        let terms = self
            .terms
            .iter()
            .map(|(coefficient, exponent)| coefficient.scale((-(depth * exponent)).exp()));
        let sum = <Enclosure as Field>::sum(terms);
        let sum = if self.is_real {
            sum.re.widened(rest).into()
        } else if rest.is_zero() {
            sum
        } else {
            sum.widened_all_round(rest)
        };
        (sum.error() < to_beat).then_some(sum)
    }

    /// For a disc of depths whose least real part is `least`.
    fn on_disc(&self, depth: &Disc, least: f64) -> Option<Disc> {
        (least >= self.depth).then_some(())?;
        let discs = Discs::PLAIN;
        let Some(((lead, power), others)) = self.terms.split_first() else {
            return self.rest.is_none().then(|| discs.rounded(&Enclosure::zero()));
        };

        let others = others
            .iter()
            .map(|(coefficient, exponent)| (coefficient.max_modulus(), exponent.to_f64()));
        let relative = |(size, exponent)| {
            power_at(size / lead.min_modulus(), exponent - power.to_f64(), least)
        };
        let share: Magnitude = others.chain(self.rest).map(relative).sum();
        (share < Magnitude::from(DOMINANT)).then_some(())?;

        let exponent = discs.times(depth, &discs.rounded(&(-power.clone()).into())).ok()?;
        let disc = discs.times(&discs.exp(&exponent).ok()?, &discs.rounded(lead)).ok()?;
        Some(disc.blurred(share, self.is_real))
    }
}

/// What is proved of a program on one side of a place, or towards one infinity.
pub struct Approach {
    /// For each step.
    series: Vec<Option<PowerSeries>>,
    /// For each step with a cut: the depth from which its argument stays on one side, and that side.
    sides: Vec<Option<(f64, Sign)>>,
    /// For each output, if it has an expansion.
    pub(super) outputs: Vec<Option<Known>>,
    /// dx/ds, as a power of the distance.
    pub(super) jacobian: i64,
    /// False if some sum was only seen to vanish, to twice the working precision.
    pub is_proved: bool,
}

impl Approach {
    /// `length` is the number of terms that are kept where they may cancel.
    pub fn new(program: &Program, origin: &Origin, side: Side, length: usize) -> Self {
        let mut walk = Walk { program, origin, side, known: Vec::new(), is_proved: true };
        let mut cancels = Vec::new();
        let mut sides = Vec::new();
        let lengths = lengths(program, length);
        with_precision(program.deciding_bits(), || {
            for (position, &length) in lengths.iter().enumerate() {
                sides.push(walk.side_of_cut(position, length));
                let (known, has_cancelled) = walk.step(position, length).unzip();
                cancels.push(has_cancelled == Some(true));
                walk.known.push(known);
            }
        });

        let series = walk.known.iter().zip(cancels);
        let series = series
            .map(|(known, cancels)| PowerSeries::of(known.as_ref().filter(|_| cancels)?))
            .collect();
        let outputs =
            program.tape.output_positions().iter().map(|&output| walk.known[output].clone());
        let jacobian = if matches!(origin, Origin::Infinity) { -1 } else { 1 };
        Approach { series, sides, outputs: outputs.collect(), jacobian, is_proved: walk.is_proved }
    }

    /// The better of `plain` and the series of the step at `position`. `depths` bounds the ball `depth`.
    pub fn improved(
        &self,
        position: usize,
        plain: Enclosure,
        depth: &Ball,
        depths: &Range<f64>,
    ) -> Enclosure {
        let Some(series) = &self.series[position] else { return plain };
        if !plain.is_defined() {
            return series.at_point(depth, depths.start, Magnitude::INFINITE).unwrap_or(plain);
        } else if plain.error() <= plain.min_modulus() * Ball::rounding() * BEARABLE_ROUNDINGS {
            return plain;
        }
        series.at_point(depth, depths.start, plain.error()).unwrap_or(plain)
    }

    /// The step at `position` on a disc of depths, if its series serves from the depth `least` on.
    pub fn on_disc(&self, position: usize, depth: &Disc, least: f64) -> Option<Disc> {
        self.series[position].as_ref()?.on_disc(depth, least)
    }

    pub fn side_of_cut(&self, position: usize, least: f64) -> Option<Sign> {
        self.sides[position].filter(|(depth, _)| least >= *depth).map(|(_, side)| side)
    }
}

/// The terms that each step needs. One is enough where only products and powers lie above it.
fn lengths(program: &Program, length: usize) -> Vec<usize> {
    let mut lengths = vec![1; program.steps.len()];
    for (position, step) in program.steps.iter().enumerate().rev() {
        let is_multiplicative = match step.node.kind() {
            Kind::Product(_) | Kind::Power(..) => true,
            Kind::Apply(function, _) => {
                matches!(function, Function::Abs | Function::Sqrt | Function::Conj)
            }
            Kind::Raise(_, exponent) => exponent.is_constant(),
            _ => false,
        };
        if !is_multiplicative {
            lengths[position] = length;
        }
        // The side of a cut is read off later terms.
        let needed = if step.node.cut().is_some() && step.node.is_angular() {
            length
        } else {
            lengths[position]
        };
        for &argument in &step.arguments {
            lengths[argument] = lengths[argument].max(needed);
        }
    }
    lengths
}

/// The expansions of the steps so far.
struct Walk<'a> {
    program: &'a Program,
    origin: &'a Origin,
    side: Side,
    known: Vec<Option<Known>>,
    is_proved: bool,
}

impl Walk<'_> {
    /// Runs `work` from the least depth at which it succeeds. Returns its context too.
    fn deep_enough<T>(
        &self,
        step: &Step,
        length: usize,
        defines_place: bool,
        work: impl Fn(&Expansions, &[&Expansion]) -> Outcome<T>,
    ) -> Option<(T, f64, Expansions)> {
        let arguments = if step.constant.is_some() { &[] } else { &step.arguments[..] };
        let known: Vec<&Known> = arguments
            .iter()
            .map(|&argument| self.known[argument].as_ref())
            .collect::<Option<_>>()?;
        let expansions: Vec<&Expansion> = known.iter().map(|known| &known.expansion).collect();
        let inherited = known.iter().map(|known| known.depth).fold(f64::NEG_INFINITY, f64::max);

        let mut depth = inherited.max(FIRST_DEPTH);
        while depth <= LAST_DEPTH {
            let context = Expansions { defines_place, ..Expansions::new(depth, length) };
            match work(&context, &expansions) {
                Ok(result) => {
                    return Some((
                        result,
                        if context.has_used_depth.get() { depth } else { inherited },
                        context,
                    ));
                }
                Err(Trouble::TooWide) => depth *= 2.0,
                Err(Trouble::Unknown) => break,
            }
        }
        None
    }

    /// The expansion of one step, and whether its parts cancel.
    fn step(&mut self, position: usize, length: usize) -> Option<(Known, bool)> {
        let step = &self.program.steps[position];
        let attempt = |defines_place| {
            self.deep_enough(step, length, defines_place, |context, arguments| {
                self.expand(step, context, arguments)
            })
        };
        let mut result = attempt(false)?;
        let may_vanish = result.0.terms.first().is_some_and(|lead| lead.coefficient.may_be_zero());
        if (result.2.has_assumed.get() || may_vanish) && self.vanishes_by_definition(position) {
            result = attempt(true)?;
        }

        let (expansion, depth, context) = result;
        self.is_proved &= !context.has_assumed.get();
        Some((Known { expansion, depth }, context.has_cancelled.get()))
    }

    fn expand(
        &self,
        step: &Step,
        context: &Expansions,
        arguments: &[&Expansion],
    ) -> Outcome<Expansion> {
        if step.constant.is_some() {
            return Ok(context.constant(&Constant::of(&step.node)));
        } else if let Kind::Variable(coordinate, _) = step.node.kind() {
            return self.variable(*coordinate, context);
        }

        match self
            .program
            .operate(step, context, arguments, &|exponent| Constant::of(&exponent.node))
        {
            Err(Trouble::Unknown) => match step.node.kind() {
                Kind::Apply(function, _) => context.loosely(*function, arguments[0]),
                Kind::Raise(_, exponent) if exponent.is_constant() => {
                    context.loose_power(arguments[0], &Constant::of(exponent))
                }
                Kind::Max(_) => {
                    let bounds = arguments
                        .iter()
                        .map(|part| context.at_most(part))
                        .collect::<Outcome<Vec<_>>>()?;
                    context.sum(&bounds.iter().collect::<Vec<_>>())
                }
                _ => Err(Trouble::Unknown),
            },
            outcome => outcome,
        }
    }

    fn variable(&self, coordinate: Coordinate, context: &Expansions) -> Outcome<Expansion> {
        let distance = |power: i64| {
            Expansion::of_term(
                Constant::integer(self.side.sign()),
                Growth::of_distance(&Constant::integer(power)),
            )
        };
        let Origin::Place(place) = self.origin else { return Ok(distance(-1)) };
        let numbers: Vec<_> =
            place.numbers().map(|number| context.constant(&Constant::of(number))).collect();
        let value = context.coordinate(coordinate, &numbers, &distance(1))?;
        // A cosine that starts at zero is a difference of exponentials, and that is all that can cancel.
        context.has_cancelled.set(
            value.terms.first().is_some_and(|lead| !lead.growth.is_constant()) && place.is_angle(),
        );
        context.has_assumed.set(false);
        Ok(value)
    }

    /// Whether the step, or a difference that it takes, is proved zero at the place.
    fn vanishes_by_definition(&self, position: usize) -> bool {
        let Origin::Place(place) = self.origin else { return false };
        let node = &self.program.steps[position].node;
        let candidates: Vec<Expr> = match node.kind() {
            Kind::Max(_) | Kind::Apply(Function::Acos, _) => node.critical_functions(),
            _ => vec![node.clone()],
        };
        candidates.iter().any(|candidate| place.is_proved_zero_of(candidate))
    }

    fn side_of_cut(&self, position: usize, length: usize) -> Option<(f64, Sign)> {
        let step = &self.program.steps[position];
        let is_complex = |argument: &usize| {
            self.known[*argument].as_ref().is_some_and(|known| !known.expansion.is_real)
        };
        if step.constant.is_some()
            || step.node.cut()?.0 != Cut::NegativeAxis
            || !is_complex(&step.arguments[0])
        {
            return None;
        }
        let side = |context: &Expansions, arguments: &[&Expansion]| {
            context.real_sign(&context.imaginary_part(arguments[0])?)
        };
        self.deep_enough(step, length, false, side).map(|(side, depth, _)| (depth, side))
    }
}
