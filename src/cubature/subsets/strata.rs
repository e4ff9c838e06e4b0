//! Sets of nodes that have some points and lack some others.
//!
//! A walk over the points that a node leaves out must take each of them out of every input. A
//! largest value or a factor of zero cannot be taken out, but it can be settled beforehand.

use crate::closures::{Input, Program};
use crate::cubature::scalar::{Scalar, Tables};
use crate::fault::Fallible;
use crate::graph::Expr;

/// Each stratum has tables of its own, so with more than this the points themselves are walked.
const MAX_STRATA: usize = 2000;

/// The nodes with all the `held` points, and the rest from among the `free` ones.
#[derive(Clone)]
pub struct Stratum {
    pub held: Vec<usize>,
    /// Ascending.
    pub free: Vec<usize>,
}

impl Stratum {
    pub fn whole(points: usize) -> Self {
        Stratum { held: Vec::new(), free: (0..points).collect() }
    }

    fn without(&self, point: usize) -> Self {
        Stratum {
            held: self.held.clone(),
            free: self.free.iter().copied().filter(|&own| own != point).collect(),
        }
    }

    fn holding(&self, point: usize) -> Self {
        let mut rest = self.without(point);
        rest.held.push(point);
        rest
    }
}

/// A partition of the nodes that count, in which every input can be undone. There is none if the
/// whole is such a stratum already, or if an input has no such way.
pub fn strata<T: Scalar>(
    program: &Program,
    weights: &[T],
    count: usize,
    tables: &mut Tables<T>,
) -> Fallible<Option<Vec<Stratum>>> {
    let free = (0..weights.len()).filter(|&point| !weights[point].is_zero()).collect();
    let mut strata = vec![Stratum { held: Vec::new(), free }];
    let is_possible = |own: &Stratum| own.held.len() + own.free.len() >= count;
    for placed in &program.inputs {
        match &placed.input {
            Input::Sum(_) | Input::Series(..) => {}
            Input::Product(body) => {
                let table = tables.of(body)?;
                for point in (0..table.len()).filter(|&point| !T::is_clear_of_zero(&table[point])) {
                    let split = |own: Stratum| match own.free.contains(&point) {
                        true => vec![own.without(point), own.holding(point)],
                        false => vec![own],
                    };
                    strata = strata
                        .into_iter()
                        .flat_map(split)
                        .filter(is_possible)
                        .take(MAX_STRATA)
                        .collect();
                }
            }
            Input::Max(body) => {
                let ranking = descending(body, tables)?;
                let split = |own| by_largest(own, &ranking, count);
                strata = strata.into_iter().flat_map(split).take(MAX_STRATA).collect();
            }
            Input::At(..) | Input::PairSum(_) | Input::PairProduct(_) => return Ok(None),
        }
        if strata.len() == MAX_STRATA {
            return Ok(None);
        }
    }
    let is_whole = matches!(&strata[..], [only] if only.free.len() == weights.len());
    let are_sound = strata.iter().all(|own| is_possible(own) && own.held.len() < count);
    Ok((are_sound && !is_whole && !strata.is_empty()).then_some(strata))
}

/// The points, by falling values of `body`.
fn descending<T: Scalar>(body: &Expr, tables: &mut Tables<T>) -> Fallible<Vec<usize>> {
    let table = tables.of(body)?;
    let mut points: Vec<usize> = (0..table.len()).collect();
    points.sort_by(|&a, &b| table[b].re.rank_against(&table[a].re));
    Ok(points)
}

/// By the first point of the `ranking` that a node has.
fn by_largest(mut rest: Stratum, ranking: &[usize], count: usize) -> Vec<Stratum> {
    let mut parts = Vec::new();
    for &point in ranking {
        if rest.held.len() + rest.free.len() < count {
            break;
        } else if rest.held.contains(&point) {
            parts.push(rest);
            break;
        } else if rest.free.contains(&point) {
            parts.push(rest.holding(point));
            rest = rest.without(point);
        }
    }
    parts
}
