//! Whether an integrand is symmetric in its variables.

use std::collections::BTreeMap;

use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Indices, Kind, Point, Reduction, Slot, Tape};
use crate::number::{Ball, ComplexBall, Enclosure, Shown, with_precision};
use crate::quadrature::{Domain, Ensemble};

/// The places at which an integrand is compared with its images, and the precision there.
const SAMPLES: u64 = 3;
const SAMPLE_BITS: usize = 200;
/// Samples keep this share of the interval clear at each end.
const END_MARGIN: f64 = 0.05;
/// The length that stands for an infinite interval, and a short decimal below 2π.
const INFINITE_LENGTH: f64 = 4.0;
const ALMOST_A_TURN: f64 = 6.0;
/// The digits of a value in a message, and the coordinates of a place.
const SHOWN_DIGITS: usize = 10;
const SHOWN_COORDINATES: usize = 6;

/// How an integrand is known to be symmetric.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symmetry {
    /// Every exchange of variables gives the same expression.
    Evident,
    /// It agrees at sample points, and was replaced by its mean over all orders, which has the
    /// same integral and is symmetric for certain.
    Symmetrized,
    /// It agrees at sample points, and is too large to symmetrise.
    Unproved,
}

/// Turns sums, products and maxima over all of `x[1]`, …, `x[n]` into reductions.
pub fn gathered(function: &Expr, count: usize) -> Expr {
    function.rewrite(&mut |node| {
        let (reduction, parts) = match node.kind() {
            _ if matches!(node.indices(), Indices::None | Indices::One(_)) => {
                return Some(node.clone());
            }
            Kind::Sum(parts) => (Reduction::Sum, parts),
            Kind::Product(parts) => (Reduction::Product, parts),
            Kind::Max(parts) => (Reduction::Max, parts),
            _ => return None,
        };

        let (single, mut rest): (Vec<Expr>, Vec<Expr>) =
            parts.iter().cloned().partition(|part| part.sole_variable().is_some());
        // The parts that are the same function of different variables.
        let mut groups: BTreeMap<u128, (Expr, Vec<Expr>)> = BTreeMap::new();
        for part in single {
            let body = part.rename(|_| Slot::Each);
            groups.entry(body.digest()).or_insert((body, Vec::new())).1.push(part);
        }
        if groups.values().all(|(_, members)| members.len() != count) {
            return None;
        }

        rest = rest.iter().map(|part| gathered(part, count)).collect();
        for (body, members) in groups.into_values() {
            if members.len() == count {
                rest.push(Expr::reduce(reduction, count, &body));
            } else {
                rest.extend(members);
            }
        }
        Some(Expr::joined(reduction, rest))
    })
}

/// A symmetric function with the integral of `function`, or the error that shows it has none.
pub fn symmetric(function: &Expr, ensemble: &Ensemble) -> Fallible<(Expr, Symmetry)> {
    let count = ensemble.variables;
    // An exchange and a cycle generate every order.
    let exchange = |index: usize| if index < 2 { 1 - index } else { index };
    let cycle = |index: usize| (index + 1) % count;
    let moves: [&dyn Fn(usize) -> usize; 2] = [&exchange, &cycle];
    let moved = |shift: &dyn Fn(usize) -> usize| {
        function.rename(|slot| {
            if let Slot::Index(index) = slot { Slot::Index(shift(index)) } else { slot }
        })
    };
    if count <= 1 || moves.iter().all(|shift| moved(shift) == *function) {
        return Ok((function.clone(), Symmetry::Evident));
    }

    with_precision(SAMPLE_BITS, || compare_at_samples(function, ensemble, &moves))?;
    Ok(match function.symmetrized(count).checked() {
        Ok(mean) => (mean, Symmetry::Symmetrized),
        Err(_) => (function.clone(), Symmetry::Unproved),
    })
}

/// Fails with two places that one of the `moves` exchanges, and at which the values differ.
fn compare_at_samples(
    function: &Expr,
    ensemble: &Ensemble,
    moves: &[&dyn Fn(usize) -> usize],
) -> Fallible<()> {
    let domain = ensemble.measure.domain();
    let tape = Tape::<Ball>::new(std::slice::from_ref(function));
    let value = |places: &[f64]| {
        let node: Vec<_> = places.iter().map(|&place| point(domain, place)).collect();
        tape.at_node(&node).remove(0)
    };

    for seed in 0..SAMPLES {
        let here = sample(ensemble, seed);
        for shift in moves {
            let there: Vec<f64> = (0..ensemble.variables).map(|index| here[shift(index)]).collect();
            let [first, second] = [&here, &there].map(|places| value(places));
            if first.is_defined() && second.is_defined() && !(&first - &second).may_be_zero() {
                let name = if domain == Domain::Circle { "theta" } else { "x" };
                let [first, second] =
                    [first, second].map(|value| Shown::new(&value, Some(SHOWN_DIGITS)));
                let [here, there] = [&here, &there].map(|places| listed(places));
                return Err(Code::NotSymmetric
                    .fault(format!("the integrand is not symmetric: it is {first} at {name} = {here}, and {second} at {name} = {there}"))
                    .help("write `symmetrize(F)` for its mean over all orders of the variables"));
            }
        }
    }
    Ok(())
}

/// Short decimals inside the domain: of θ on the circle, and else of x.
fn sample(ensemble: &Ensemble, seed: u64) -> Vec<f64> {
    let ends = ensemble.measure.support().rough();
    let (low, high) = match (ends.low, ends.high) {
        _ if ensemble.measure.is_on_circle() => (0.0, ALMOST_A_TURN),
        (Some(low), high) => (low, high.unwrap_or(low + INFINITE_LENGTH)),
        (None, Some(high)) => (high - INFINITE_LENGTH, high),
        (None, None) => (-INFINITE_LENGTH / 2.0, INFINITE_LENGTH / 2.0),
    };

    // Two digits more than the variables' spacing needs keep them apart. Each later sample has another.
    let spacing = (high - low) / ensemble.variables as f64;
    let scale = libm::exp10((2.0 + seed as f64 - libm::log10(spacing)).floor().max(0.0));
    let mut random = fastrand::Rng::with_seed(seed);
    let place = |_| {
        let share = END_MARGIN + (1.0 - 2.0 * END_MARGIN) * random.f64();
        ((low + (high - low) * share) * scale).round() / scale
    };
    (0..ensemble.variables).map(place).collect()
}

fn point(domain: Domain, place: f64) -> Point<Ball> {
    let place = Ball::from(place);
    domain.point(if domain == Domain::HalfCircle {
        Enclosure::from(place).arccosine().re
    } else {
        place
    })
}

fn listed(places: &[f64]) -> String {
    let shown: Vec<String> = places.iter().take(SHOWN_COORDINATES).map(f64::to_string).collect();
    format!("({}{})", shown.join(", "), if places.len() > SHOWN_COORDINATES { ", …" } else { "" })
}
