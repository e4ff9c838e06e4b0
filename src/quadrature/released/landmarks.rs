//! The places on a line where a function may do something sharp.
//!
//! A peak, a kink or a pole can be far narrower than any grid, but the argument of the function
//! that makes it is tame: the feature sits where that argument vanishes or turns. So those places
//! are found on a coarse grid and then narrowed down.

use crate::graph::{Expr, Function, Kind, Tape};
use crate::number::{Ball, Enclosure, Field, Real};

/// An argument that turns more often than this is oscillating, which every grid notices.
const MAX_PER_ARGUMENT: usize = 24;
const MAX_ARGUMENTS: usize = 64;

#[derive(Clone, Debug)]
pub struct Landmark {
    pub place: f64,
    /// Whether the argument of a root, logarithm, modulus, maximum or division vanishes here.
    pub singular: bool,
    /// What vanishes or turns here.
    pub argument: Expr,
}

/// The arguments of the functions in a tape that are not polynomials, each with whether the
/// function is singular at zero.
fn sharp_arguments<'a>(nodes: impl Iterator<Item = &'a Expr>) -> Vec<(Expr, bool)> {
    let of_node = |node: &Expr| match node.kind() {
        Kind::Power(base, ..0) | Kind::Raise(base, _) => vec![(base.clone(), true)],
        Kind::Apply(
            Function::Sqrt | Function::Log | Function::Abs | Function::Sign | Function::Arg,
            inner,
        ) => {
            vec![(inner.clone(), true)]
        }
        Kind::Apply(
            Function::Exp | Function::Tanh | Function::Atan | Function::Erf | Function::Erfc,
            inner,
        ) => {
            vec![(inner.clone(), false)]
        }
        Kind::Max(parts) => {
            let earlier = |k: usize| parts[..k].iter().map(move |other| (&parts[k] - other, true));
            (0..parts.len().min(8)).flat_map(earlier).collect()
        }
        _ => Vec::new(),
    };
    nodes
        .flat_map(of_node)
        .filter(|(argument, _)| !argument.is_constant())
        .take(MAX_ARGUMENTS)
        .collect()
}

/// The landmarks of `function` between the ends of the ascending `grid`, ascending. `evaluate`
/// gives the outputs of a tape at a place on the line.
pub fn landmarks(
    function: &Tape<Ball>,
    grid: &[f64],
    evaluate: &dyn Fn(&Tape<Ball>, f64) -> Enclosure,
) -> Vec<Landmark> {
    let mut found = Vec::new();
    for (argument, singular_at_zero) in sharp_arguments(function.nodes()) {
        let tape = Tape::new(std::slice::from_ref(&argument));
        let samples: Vec<Enclosure> = grid.iter().map(|&place| evaluate(&tape, place)).collect();
        // The depth of a complex argument is its modulus; a real one also shows its sign.
        let by_modulus = singular_at_zero && samples.iter().any(|value| !value.im.may_be_zero());
        let level = |value: &Enclosure| {
            if by_modulus { value.norm_sqr().middle } else { value.re.middle.clone() }
        };
        let height = |place: f64| level(&evaluate(&tape, place));
        let levels: Vec<Real> = samples.iter().map(level).collect();
        let (mut own, mut marks) = (Vec::new(), vec![(grid[0], levels[0].clone())]);
        for k in 1..grid.len() {
            let slopes =
                levels.get(k + 1).map(|next| (&levels[k] - &levels[k - 1], next - &levels[k]));
            if let Some((before, after)) = slopes.filter(|_| own.len() < MAX_PER_ARGUMENT)
                && before.is_negative() != after.is_negative()
                && (&before - &after).magnitude() > samples[k].re.radius * 16.0
            {
                let sign = Real::integer(if before.is_negative() { 1 } else { -1 });
                let place = lowest(|place| height(place) * &sign, grid[k - 1], grid[k + 1]);
                let touches =
                    height(place).magnitude() < (before.magnitude() + after.magnitude()) * 1e-12;
                own.push((place, singular_at_zero && touches));
                marks.push((place, height(place)));
            }
            marks.push((grid[k], levels[k].clone()));
        }
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let crossings =
            marks.windows(2).filter(|pair| pair[0].1.is_negative() != pair[1].1.is_negative());
        for pair in crossings.take(MAX_PER_ARGUMENT) {
            let flipped = |place: f64| height(place).is_negative() != pair[0].1.is_negative();
            own.push((first_where(flipped, pair[0].0, pair[1].0), singular_at_zero));
        }
        found.extend(own.into_iter().map(|(place, singular)| Landmark {
            place,
            singular,
            argument: argument.clone(),
        }));
    }
    found.sort_by(|a, b| a.place.total_cmp(&b.place));
    found
}

/// Bisection.
fn first_where(holds: impl Fn(f64) -> bool, mut low: f64, mut high: f64) -> f64 {
    for _ in 0..60 {
        let middle = 0.5 * (low + high);
        *(if holds(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// Golden-section search.
fn lowest(height: impl Fn(f64) -> Real, mut low: f64, mut high: f64) -> f64 {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let mut best = low + GOLDEN * (high - low);
    let mut least = height(best);
    for _ in 0..75 {
        let rightwards = high - best > best - low;
        let trial = best + GOLDEN * (if rightwards { high } else { low } - best);
        let value = height(trial);
        if value < least {
            *(if rightwards { &mut low } else { &mut high }) = best;
            (best, least) = (trial, value);
        } else {
            *(if rightwards { &mut high } else { &mut low }) = trial;
        }
    }
    best
}
