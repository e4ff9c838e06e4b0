//! The levels of an ensemble's variables: their range, and the positions that have each.

use super::axis::{Axis, Bulk};
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr};
use crate::integrand::Coordinates;
use crate::number::Real;
use crate::quadrature::{Domain, Ends, Ensemble, singular_positions};
use crate::work::Control;

/// Levels between which the same branches exist, and the weight is analytic and positive on each.
#[derive(Clone)]
pub struct Segment {
    pub axis: Axis,
    /// A position is the centre plus one of these signs times the level.
    pub branches: Vec<i64>,
    /// The sum of the weight on the branches, with `x` for the level.
    pub weight: Expr,
}

/// All the levels.
pub struct Levels {
    /// It is zero if a level is the position itself.
    pub centre: Expr,
    pub is_folded: bool,
    /// Ascending.
    pub segments: Vec<Segment>,
    /// Over all the segments.
    pub whole: Axis,
    pub bulk: Bulk,
    positions: Ends<Option<Expr>>,
}

fn value(constant: &Expr) -> Real {
    constant.enclose().re.middle
}

impl Levels {
    /// The axes are laid for the level with `below` others under it, or else for all together.
    pub fn new(
        ensemble: &Ensemble,
        centre: Option<&Expr>,
        below: Option<usize>,
        control: &Control,
    ) -> Fallible<Option<Self>> {
        let (Some((weight, _)), Some(inner)) =
            (ensemble.measure.density(), singular_positions(ensemble, &[], control)?)
        else {
            return Ok(None);
        };
        let mut bulk = bulk_of(ensemble.typical_positions(control)?, centre, below);
        if ensemble.variables == 1 && !ensemble.measure.lacks_moments() {
            // A lone variable is half as wide as two would lie apart.
            let pair = Ensemble { variables: 2, ..ensemble.clone() }.typical_positions(control)?;
            bulk.width = pair[1] - pair[0];
        }
        let is_flat = ensemble.measure.domain() == Domain::HalfCircle;
        let positions = ensemble.measure.interval().ends;
        let breaks = breaks_of(&positions, inner, centre);

        let is_folded = centre.is_some();
        let centre = centre.cloned().unwrap_or(Expr::integer(0));
        let rough = positions.rough();
        let mut segments = Vec::new();
        for pair in breaks.windows(2) {
            let ends = Ends { low: pair[0].clone(), high: pair[1].clone() };
            let exists = |sign: &i64| {
                let position = value(&centre).to_f64() + *sign as f64 * ends.rough().inside();
                rough.low.is_none_or(|low| low < position)
                    && rough.high.is_none_or(|high| position < high)
            };
            let signs: &[i64] = if is_folded { &[-1, 1] } else { &[1] };
            let branches: Vec<i64> = signs.iter().copied().filter(exists).collect();
            let on_branch = |&sign: &i64| {
                let position = &centre + Expr::integer(sign) * Expr::each(Coordinate::X);
                Coordinates::at(position, ensemble.measure.domain()).put_in(&weight)
            };
            if !branches.is_empty() {
                let weight = Expr::sum(branches.iter().map(on_branch));
                segments.push(Segment {
                    axis: Axis { is_flat, ..Axis::new(ends, bulk) },
                    branches,
                    weight,
                });
            }
        }

        let (Some(first), Some(last)) = (segments.first(), segments.last()) else {
            return Ok(None);
        };
        let ends = Ends { low: first.axis.ends.low.clone(), high: last.axis.ends.high.clone() };
        let whole = Axis { is_flat, ..Axis::new(ends, bulk) };
        Ok(Some(Levels { centre, is_folded, segments, whole, bulk, positions }))
    }

    /// The intervals of the positions whose levels lie on this side of one in `segment`.
    pub fn beyond(&self, segment: &Segment, level: &Real, side: f64) -> Vec<Ends<Option<Expr>>> {
        let level = Expr::exact(level.to_rational());
        let [left, right] = [-1, 1].map(|sign| {
            segment.branches.contains(&sign).then(|| &self.centre + Expr::integer(sign) * &level)
        });
        let Ends { low, high } = self.positions.clone();
        if side < 0.0 {
            return vec![Ends { low: left.or(low), high: right.or(high) }];
        }
        let lower = left.map(|left| Ends { low, high: Some(left) });
        let upper = right.map(|right| Ends { low: Some(right), high });
        lower.into_iter().chain(upper).collect()
    }
}

/// The levels of the ends and of the `inner` positions, ascending.
fn breaks_of(
    ends: &Ends<Option<Expr>>,
    inner: Vec<Expr>,
    centre: Option<&Expr>,
) -> Vec<Option<Expr>> {
    let Some(centre) = centre else {
        let inner = inner.into_iter().map(Some);
        return std::iter::once(ends.low.clone()).chain(inner).chain([ends.high.clone()]).collect();
    };
    let distance = |position: &Expr| {
        let offset = position - centre;
        if value(&offset).is_negative() { -offset } else { offset }
    };
    let finite = inner.iter().chain(&ends.low).chain(&ends.high).chain([centre]);
    let mut distances: Vec<Expr> = finite.map(distance).collect();
    distances.sort_by(|a, b| value(a).to_f64().total_cmp(&value(b).to_f64()));
    distances.dedup_by(|a, b| (&*a - &*b).enclose().re.may_be_zero());

    let is_unbounded = ends.low.is_none() || ends.high.is_none();
    distances.into_iter().map(Some).chain(is_unbounded.then_some(None)).collect()
}

/// A ranked level is about as wide as the gap to the next position.
fn bulk_of(positions: Vec<f64>, centre: Option<&Expr>, below: Option<usize>) -> Bulk {
    let centre = centre.map(|centre| value(centre).to_f64());
    let with_gap = |index: usize| {
        let neighbour = if index == 0 { positions.get(1) } else { positions.get(index - 1) };
        let width = neighbour.map_or(1.0, |other| (positions[index] - other).abs());
        let place = match centre {
            Some(centre) => (positions[index] - centre).abs().max(width / 4.0),
            None => positions[index],
        };
        Bulk { place, width }
    };
    let mut bulks: Vec<Bulk> = (0..positions.len()).map(with_gap).collect();
    bulks.sort_by(|a, b| a.place.total_cmp(&b.place));

    let [first, middle, last] = [0, bulks.len() / 2, bulks.len() - 1].map(|index| bulks[index]);
    let spread = Bulk { width: middle.width.max((last.place - first.place) / 4.0), ..middle };
    below.map_or(spread, |below| bulks[below])
}
