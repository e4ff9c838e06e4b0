//! Whether an integrand is symmetric in its variables.

use std::collections::BTreeMap;

use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Indices, Kind, Point, Reduction, Slot, Tape};
use crate::number::{Ball, ComplexBall, Shown, with_precision};
use crate::quadrature::{Ensemble, Measure};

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
        let mut groups: BTreeMap<u128, (Expr, Vec<Expr>)> = BTreeMap::new();
        for part in single {
            let body = part.rename(|_| Slot::Each);
            groups.entry(body.digest()).or_insert((body, Vec::new())).1.push(part);
        }
        groups.values().find(|(_, members)| members.len() == count)?;
        rest = rest.iter().map(|part| gathered(part, count)).collect();
        for (body, members) in groups.into_values() {
            rest.extend(if members.len() == count {
                vec![Expr::reduce(reduction, count, &body)]
            } else {
                members
            });
        }
        Some(match reduction {
            Reduction::Sum => Expr::sum(rest),
            Reduction::Product => Expr::product(rest),
            Reduction::Max => Expr::max(rest),
        })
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
    with_precision(200, || {
        let tape = Tape::<Ball>::new(std::slice::from_ref(function));
        let value = |places: &[f64]| {
            tape.at_node(&places.iter().map(|&place| point(ensemble, place)).collect::<Vec<_>>())
                .remove(0)
        };
        for (trial, shift) in (0..6).zip(moves.iter().cycle()) {
            let here = sample(ensemble, trial / 2);
            let there: Vec<f64> = (0..count).map(|index| here[shift(index)]).collect();
            let (first, second) = (value(&here), value(&there));
            if first.is_defined() && second.is_defined() && !(&first - &second).may_be_zero() {
                let name = if matches!(ensemble.measure, Measure::Circle) { "theta" } else { "x" };
                let [first, second] = [first, second].map(|value| Shown::new(&value, Some(10)));
                let [here, there] = [here, there].map(|places| listed(&places));
                let message = format!(
                    "the integrand is not symmetric: it is {first} at {name} = {here}, and {second} at {name} = {there}"
                );
                return Err(Code::NotSymmetric
                    .fault(message)
                    .help("write `symmetrize(F)` for its mean over all orders of the variables"));
            }
        }
        Ok(())
    })?;
    Ok(function
        .symmetrized(count)
        .checked()
        .map_or((function.clone(), Symmetry::Unproved), |mean| (mean, Symmetry::Symmetrized)))
}

/// Short decimals inside the domain.
fn sample(ensemble: &Ensemble, seed: u64) -> Vec<f64> {
    let ends = ensemble.measure.support().rough();
    let (low, high) = match (&ensemble.measure, ends.low, ends.high) {
        (Measure::Circle, ..) => (0.0, 6.0),
        (_, Some(low), high) => (low, high.unwrap_or(low + 4.0)),
        (_, None, high) => (high.unwrap_or(2.0) - 4.0, high.unwrap_or(2.0)),
    };
    let scale = libm::exp10(
        (2.0 + seed as f64 - libm::log10((high - low) / ensemble.variables as f64))
            .floor()
            .max(0.0),
    );
    let mut random = fastrand::Rng::with_seed(seed);
    let place = |_| ((low + (high - low) * (0.05 + 0.9 * random.f64())) * scale).round() / scale;
    (0..ensemble.variables).map(place).collect()
}

fn point(ensemble: &Ensemble, place: f64) -> Point<Ball> {
    match ensemble.measure {
        Measure::Circle => Point::at_angle(place.into()),
        Measure::Chebyshev(_) => {
            Point::at_angle(crate::number::Enclosure::from(Ball::from(place)).arccosine().re)
        }
        _ => Point::on_line(place.into()),
    }
}

fn listed(places: &[f64]) -> String {
    let shown: Vec<String> = places.iter().take(6).map(f64::to_string).collect();
    format!("({}{})", shown.join(", "), if places.len() > 6 { ", …" } else { "" })
}
