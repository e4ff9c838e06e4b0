//! An integrand as a function of one variable, with the others held still.

use super::shape::Shapes;
use crate::graph::{Alphabet, Coordinate, Expr, Kind, Measurement, Point, Reduction, Slot, Tape};
use crate::number::{Ball, Enclosure};

/// In [`Slot::Each`]. `others` are the places of the remaining variables.
pub fn along_line(function: &Expr, others: &[Point<Ball>]) -> Expr {
    let fixed_at = |value: Enclosure, part: &Expr| {
        let origin = part.digest() as u64;
        Expr::measured(Measurement { value, digits: None, origin, is_bound: true, is_sharp: true })
    };
    let held = |part: &Expr| {
        fixed_at(Tape::new(std::slice::from_ref(part)).at_node(others).remove(0), part)
    };
    function.rewrite(&mut |node| match node.kind() {
        _ if node.is_constant() => Some(node.clone()),
        Kind::Variable(coordinate, Slot::Index(index @ 1..)) => {
            let Point { x, theta, z } = others[index - 1].clone();
            let value = match coordinate {
                Coordinate::X => x.into(),
                Coordinate::Theta => theta.into(),
                Coordinate::Z => z,
            };
            Some(fixed_at(value, node))
        }
        Kind::Variable(coordinate, _) => Some(Expr::each(*coordinate)),
        Kind::Reduce { body, .. } if others.is_empty() => Some(body.clone()),
        Kind::Reduce { reduction, body, .. } => Some(match reduction {
            Reduction::Sum => body + held(node),
            Reduction::Product => body * held(node),
            Reduction::Max => Expr::max([body.clone(), held(node)]),
        }),
        Kind::Series { basis, order, alphabet } => {
            // Only the low orders of the moving variable are kept: this is for finding features.
            let moving = Alphabet::new(1, alphabet.letters.clone(), Vec::new());
            let own = |k: usize| moving.series(*basis, k).rename(|_| Slot::Each);
            Some(Expr::sum(
                (0..=*order.min(&12)).map(|k| own(k) * held(&alphabet.series(*basis, order - k))),
            ))
        }
        _ => None,
    })
}

/// For each part of a function along a line, the order in x of its rational pole at `end`.
pub fn pole_orders<'a>(
    parts: impl Iterator<Item = &'a Expr>,
    end: &Expr,
    has_angles: bool,
) -> Vec<u64> {
    let mut shapes = Shapes::new(has_angles);
    let order = |part| shapes.with_all_poles(part, Slot::Each).take_end_pole(end, has_angles);
    parts.map(order).collect()
}
