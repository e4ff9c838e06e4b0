//! Values that a sum takes with a positive chance. A Fourier series would count such an atom half
//! to each side of a jump that lies on it.

use super::means::Means;
use crate::fault::Fallible;
use crate::graph::{Expr, Function, Kind, Point, Tape};
use crate::number::{Ball, ComplexBall, Field};
use crate::quadrature::{Ends, singular_positions};

/// The sums of flat values that are looked through. With more, a jump is taken to lie on one.
const MAX_ATOMS: usize = 10_000;

/// The values of `body` on the intervals where it is constant. There are none if they are not known.
fn flat_values(body: &Expr, means: &Means) -> Fallible<Option<Vec<Ball>>> {
    if !body.has_cuts() && !body.nodes(Expr::is_constant).iter().any(Expr::is_kinked) {
        return Ok(Some(Vec::new()));
    }
    let (ensemble, control) = (means.ensemble(), means.control);
    let Some(cuts) = singular_positions(ensemble, std::slice::from_ref(body), control)? else {
        return Ok(None);
    };
    let Ends { low, high } = ensemble.measure.interval().ends;
    let ends: Vec<_> =
        std::iter::once(low).chain(cuts.into_iter().map(Some)).chain([high]).collect();

    let tape = Tape::<Ball>::new(std::slice::from_ref(body));
    let at = |position: f64| {
        tape.at_point(&ensemble.measure.domain().point(position.into())).remove(0).re
    };
    let flat_value = |pair: &[Option<Expr>]| {
        let piece = Ends { low: pair[0].clone(), high: pair[1].clone() }.rough();
        let first = piece.inside();
        let second = Ends { low: Some(first), ..piece }.inside();
        Some(at(first)).filter(|value| (value - at(second)).may_be_zero())
    };
    Ok(Some(ends.windows(2).filter_map(flat_value).collect()))
}

/// Whether `outer` may jump at an atom of Σ `body`.
pub fn may_jump_at_atom(outer: &Expr, body: &Expr, means: &Means) -> Fallible<bool> {
    let margin = |node: &Expr| match node.kind() {
        Kind::Apply(Function::Sign, inner) if !node.is_constant() => Some(inner.clone()),
        _ => None,
    };
    let margins: Vec<Expr> = outer.nodes(Expr::is_constant).iter().filter_map(margin).collect();
    if margins.is_empty() {
        return Ok(false);
    }
    let Some(values) = flat_values(body, means)? else { return Ok(true) };

    // Each sum of flat values, with the number of variables that it leaves.
    let mut sums = vec![(Ball::integer(0), means.ensemble().variables)];
    for value in &values {
        let longer = |(sum, left): (Ball, usize)| {
            (0..=left).map(move |count| (&sum + value * Ball::count(count), left - count))
        };
        sums = sums.into_iter().flat_map(longer).take(MAX_ATOMS + 1).collect();
        if sums.len() > MAX_ATOMS {
            return Ok(true);
        }
    }
    let tape = Tape::<Ball>::new(&margins);
    let is_on_jump =
        |sum: Ball| tape.at_point(&Point::on_line(sum)).iter().any(ComplexBall::may_be_zero);
    Ok(sums.into_iter().any(|(sum, left)| left == 0 && is_on_jump(sum)))
}
