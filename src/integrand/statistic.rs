//! Finds the one real statistic that an integrand with a kink, a jump or a pole is a function of.

use super::Regions;
use crate::graph::{Coordinate, Expr, Function, Kind};
use crate::quadrature::Space;

/// The statistic, and the function of it in `x`. Every variable of `function` must have a source.
pub fn as_function_of_statistic(function: &Expr, space: &Space) -> Option<(Expr, Expr)> {
    let is_sourced = |node: &Expr| matches!(node.kind(), Kind::Over { .. });
    let nodes = function.nodes(|node| node.is_constant() || is_sourced(node));
    let is_sharp = |node: &&Expr| {
        !node.is_constant() && (node.is_kinked() || node.cut().is_some() || node.as_power().1 < 0)
    };
    let arguments = nodes.iter().filter(is_sharp).flat_map(|node| node.kind().children());

    // The innermost comes first, which is the smoothest.
    arguments.filter(|argument| !argument.is_constant()).find_map(|argument| {
        let (_, statistic) = normalised(argument);
        let is_flat =
            |node: &Expr| matches!(node.kind(), Kind::Max(_) | Kind::Apply(Function::Sign, _));
        let may_have_atoms = statistic.nodes(Expr::is_constant).iter().any(is_flat);
        (!may_have_atoms && Regions::on(space).of(&statistic).is_real()).then_some(())?;

        let outer = function.rewrite(&mut |node| match normalised(node) {
            _ if node.is_constant() => Some(node.clone()),
            (linear, own) if own == statistic => Some(linear),
            _ => is_sourced(node).then(|| node.clone()),
        });
        (!outer.is_collective()).then_some(())?;

        // The square of a modulus is smooth.
        if !matches!(statistic.kind(), Kind::Apply(Function::Abs, _)) {
            return Some((statistic, outer));
        }
        let root = Expr::each(Coordinate::X).apply(Function::Abs).apply(Function::Sqrt);
        Some((statistic.power(2), outer.substitute(|_, _| Some(root.clone()))))
    })
}

/// As a linear function, in `x`, of a sum with no constant term and the first coefficient 1.
fn normalised(node: &Expr) -> (Expr, Expr) {
    let (outside, inside) = node.split(Expr::is_constant);
    let (constants, terms): (Vec<Expr>, Vec<Expr>) =
        inside.terms().iter().cloned().partition(Expr::is_constant);
    let lead = terms.first().map_or(Expr::integer(1), |term| term.split(Expr::is_constant).0);
    let statistic = Expr::sum(terms.iter().map(|term| term / &lead));
    (outside * (Expr::sum(constants) + lead * Expr::each(Coordinate::X)), statistic)
}
