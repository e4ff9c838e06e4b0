//! Proves that an expression rises or falls with one of its parts.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, PI};

use super::regions::Regions;
use crate::graph::{Expr, Function, Kind};

/// What an expression does as one part of it grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trend {
    Rising,
    Falling,
}

impl Trend {
    /// That of a function with this trend, of something with the other.
    pub fn after(self, inner: Trend) -> Trend {
        if self == inner { Trend::Rising } else { Trend::Falling }
    }
}

/// The trend is strict. All else in `function` is held fixed, anywhere on the domain.
pub fn trend(function: &Expr, part: &Expr, regions: &mut Regions) -> Option<Trend> {
    // Of the nodes that hold the part.
    let mut trends: HashMap<Expr, Trend> = HashMap::from([(part.clone(), Trend::Rising)]);
    let is_closed = |node: &Expr| {
        node == part || node.is_constant() || !part.is_collective() && node.is_collective()
    };
    for node in function.nodes(is_closed).into_iter().filter(|node| !is_closed(node)) {
        let children = node.kind().children();
        let moving: Vec<Trend> =
            children.iter().filter_map(|child| trends.get(*child).copied()).collect();
        let Some(&inner) = moving.first() else { continue };
        (moving.iter().all(|&own| own == inner) && regions.of(&node).is_real()).then_some(())?;

        let (own, fixed): (Vec<&Expr>, Vec<&Expr>) =
            children.into_iter().partition(|child| trends.contains_key(*child));
        let outer = outer_trend(&node, &own, &fixed, regions)?;
        trends.insert(node, outer.after(inner));
    }
    trends.get(function).copied()
}

/// Rising for what is not negative, and falling for what is not positive.
fn sign(node: &Expr, regions: &mut Regions) -> Option<Trend> {
    match regions.of(node) {
        region if !region.is_real() => None,
        region if region.low >= 0.0 => Some(Trend::Rising),
        region => (region.high <= 0.0).then_some(Trend::Falling),
    }
}

/// That of the outermost operation, in its `moving` children together.
fn outer_trend(
    node: &Expr,
    moving: &[&Expr],
    fixed: &[&Expr],
    regions: &mut Regions,
) -> Option<Trend> {
    let of_number = |is_positive| if is_positive { Trend::Rising } else { Trend::Falling };
    let argument = Some(regions.of(moving[0])).filter(|region| region.is_real())?;
    let is_within = |low: f64, high: f64| low <= argument.low && argument.high <= high;
    match node.kind() {
        Kind::Sum(_) => Some(Trend::Rising),
        Kind::Product(_) => {
            let are_positive = |regions: &mut Regions| {
                moving.iter().all(|factor| sign(factor, regions) == Some(Trend::Rising))
            };
            (moving.len() == 1 || are_positive(regions)).then_some(())?;
            fixed
                .iter()
                .try_fold(Trend::Rising, |whole, factor| Some(whole.after(sign(factor, regions)?)))
        }
        Kind::Power(_, whole @ 1..) if whole % 2 == 1 => Some(Trend::Rising),
        Kind::Power(base, whole) => {
            let side = sign(base, regions)?;
            Some(of_number(*whole > 0).after(if whole % 2 == 0 { side } else { Trend::Rising }))
        }
        Kind::Raise(_, exponent) if exponent.is_constant() && argument.low >= 0.0 => {
            sign(exponent, regions)
        }
        Kind::Apply(function, inner) => match function {
            Function::Sqrt
            | Function::Exp
            | Function::Log
            | Function::Atan
            | Function::Tanh
            | Function::Erf
            | Function::Re => Some(Trend::Rising),
            Function::Acos | Function::Erfc => Some(Trend::Falling),
            Function::Abs => sign(inner, regions),
            Function::Sin => is_within(-FRAC_PI_2, FRAC_PI_2).then_some(Trend::Rising),
            Function::Cos => is_within(0.0, PI).then_some(Trend::Falling),
            Function::Im | Function::Conj | Function::Gamma | Function::Arg | Function::Sign => {
                None
            }
        },
        _ => None,
    }
}
