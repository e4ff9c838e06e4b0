//! What becomes of an integrand when all its variables are multiplied by one number λ.

use std::collections::HashMap;

use crate::graph::{Coordinate, Expr, Function, Kind, Reduction};

/// A product of sums of unlike parts is multiplied out up to this many.
const MAX_SCALINGS: usize = 200;

/// The term λ^degree · (log λ)^logs · part.
#[derive(Clone)]
pub struct Scaling {
    pub degree: Expr,
    pub logs: usize,
    pub part: Expr,
}

impl Scaling {
    fn of_degree(degree: Expr, part: &Expr) -> Vec<Self> {
        vec![Scaling { degree, logs: 0, part: part.clone() }]
    }
}

/// The terms of `function` at λx for a positive λ, if there are finitely many.
pub fn scalings(function: &Expr) -> Option<Vec<Scaling>> {
    let mut known: HashMap<Expr, Vec<Scaling>> = HashMap::new();
    for node in function.nodes(Expr::is_constant) {
        let children = if node.is_constant() { Vec::new() } else { node.kind().children() };
        let terms = scalings_of(
            &node,
            &children.into_iter().map(|child| &known[child][..]).collect::<Vec<_>>(),
        )?;
        known.insert(node, terms);
    }
    known.remove(function)
}

/// From those of its children.
fn scalings_of(node: &Expr, children: &[&[Scaling]]) -> Option<Vec<Scaling>> {
    // That of children which are all homogeneous, and alike.
    let degree = || {
        let first = &children.first()?.first()?.degree;
        children
            .iter()
            .all(|child| matches!(child, [only] if only.logs == 0 && only.degree == *first))
            .then(|| first.clone())
    };
    let multiplied = |by: Expr| Some(Scaling::of_degree(degree()? * by, node));

    match node.kind() {
        _ if node.is_constant() => Some(Scaling::of_degree(Expr::integer(0), node)),
        Kind::Variable(Coordinate::X, _) => Some(Scaling::of_degree(Expr::integer(1), node)),
        Kind::Named { .. } if degree().is_some() => multiplied(Expr::integer(1)),
        Kind::Sum(_) | Kind::Named { .. } => gathered(children.concat()),
        Kind::Product(_) => children[1..]
            .iter()
            .try_fold(children[0].to_vec(), |whole, factor| product(&whole, factor)),
        Kind::Power(_, whole) if degree().is_some() => multiplied(Expr::integer(*whole)),
        Kind::Power(_, whole @ 1..) => {
            (1..*whole).try_fold(children[0].to_vec(), |power, _| product(&power, children[0]))
        }
        Kind::Raise(_, exponent) if exponent.is_constant() => match children[0] {
            [only] if only.logs == 0 => Some(Scaling::of_degree(&only.degree * exponent, node)),
            _ => None,
        },
        Kind::Reduce { reduction: Reduction::Sum, count, .. } => {
            let summed = |term: &Scaling| Scaling {
                part: Expr::reduce(Reduction::Sum, *count, &term.part),
                ..term.clone()
            };
            Some(children[0].iter().map(summed).collect())
        }
        Kind::Reduce { reduction: Reduction::Product, count, .. } => {
            multiplied(Expr::integer(*count as i64))
        }
        Kind::Series { order, .. } => multiplied(Expr::integer(*order as i64)),
        Kind::Apply(Function::Sqrt, _) => multiplied(Expr::ratio(1, 2)),
        Kind::Apply(Function::Sign | Function::Arg, _) if degree()?.as_rational().is_some() => {
            multiplied(Expr::integer(0))
        }
        Kind::Apply(Function::Abs, _) | Kind::Max(_) | Kind::Reduce { .. }
            if degree()?.as_rational().is_some() =>
        {
            multiplied(Expr::integer(1))
        }
        Kind::Apply(Function::Log, _) if degree()?.as_rational().is_some() => {
            let by_logarithm = Scaling { degree: Expr::integer(0), logs: 1, part: degree()? };
            gathered([multiplied(Expr::integer(0))?, vec![by_logarithm]].concat())
        }
        // Any function of what does not change does not change.
        _ => multiplied(Expr::integer(1)).filter(|terms| terms[0].degree.is_zero()),
    }
}

fn product(a: &[Scaling], b: &[Scaling]) -> Option<Vec<Scaling>> {
    let pairs = a.iter().flat_map(|own| b.iter().map(move |other| (own, other)));
    gathered(
        pairs
            .map(|(a, b)| Scaling {
                degree: &a.degree + &b.degree,
                logs: a.logs + b.logs,
                part: &a.part * &b.part,
            })
            .collect(),
    )
}

/// With like terms added up, and those that vanish left out.
fn gathered(terms: Vec<Scaling>) -> Option<Vec<Scaling>> {
    let mut groups: Vec<(Scaling, Vec<Expr>)> = Vec::new();
    for term in terms {
        match groups
            .iter_mut()
            .find(|(like, _)| like.degree == term.degree && like.logs == term.logs)
        {
            Some((_, parts)) => parts.push(term.part),
            None => groups.push((term.clone(), vec![term.part])),
        }
    }
    let sums = groups.into_iter().map(|(like, parts)| Scaling { part: Expr::sum(parts), ..like });
    Some(sums.filter(|term| !term.part.is_zero()).collect::<Vec<_>>())
        .filter(|terms| terms.len() <= MAX_SCALINGS)
}

/// Whether it stays as it is when all the angles turn together.
pub fn is_rotation_invariant(function: &Expr) -> bool {
    // The power of the turn that each node is multiplied by.
    let mut charges: HashMap<Expr, i64> = HashMap::new();
    for node in function.nodes(Expr::is_constant) {
        let children = if node.is_constant() { Vec::new() } else { node.kind().children() };
        let own: Vec<i64> = children.into_iter().map(|child| charges[child]).collect();
        let common = own.first().copied().filter(|first| own.iter().all(|charge| charge == first));
        let charge = match node.kind() {
            _ if node.is_constant() => Some(0),
            Kind::Variable(coordinate, _) => (*coordinate == Coordinate::Z).then_some(1),
            Kind::Product(_) => Some(own.iter().sum()),
            Kind::Sum(_) | Kind::Named { .. } | Kind::Reduce { reduction: Reduction::Sum, .. } => {
                common
            }
            Kind::Power(_, whole) => own[0].checked_mul(*whole),
            Kind::Reduce { reduction: Reduction::Product, count: times, .. }
            | Kind::Series { order: times, .. } => {
                common.and_then(|charge| charge.checked_mul(*times as i64))
            }
            Kind::Apply(Function::Abs, _) => Some(0),
            _ => common.filter(|&charge| charge == 0),
        };
        let Some(charge) = charge else { return false };
        charges.insert(node, charge);
    }
    charges[function] == 0
}
