//! A rational function of one symbol that is fitted to its series, and tested on further terms.

use dashu_base::Gcd;
use dashu_ratio::RBig;

use super::means::Means;
use super::series::{Formal, Start};
use crate::algebra::shortest_recurrence;
use crate::fault::{Code, Fallible, Fault};
use crate::formula::{MAX_ORDER, Sparse, degree_in, lacks_order};
use crate::graph::{Coordinate, Expr, Kind, Reduction};
use crate::integrand::JointAnalysis;
use crate::number::{MAX_PRIME_BITS, RealField, Residue, Roots, primes, with_prime};

/// A fit starts from at least this order, since a series may begin with a long gap.
const FIRST_ORDER: usize = 24;
/// The step between the orders of a fit. The work grows by its power of the rank plus two or so.
const ORDER_GROWTH: f64 = 1.4;
/// The terms that a fit must foretell. Those that are zero by a symmetry do not count.
const SPARE_TERMS: usize = 10;
/// The work, about half a minute, that one try of a fit may take unless `max_nodes` allows more.
const FIT_BUDGET: f64 = 5e10;
/// A mean over poles that are no binomials is seldom rational, so a fit gives up after this order.
const LAST_DOUBTFUL_ORDER: usize = 100;
/// At β = 1 it is hardly ever rational unless it is a polynomial, and its terms are dear.
const LAST_ORDER_AT_BETA_1: usize = 46;

/// By longer and longer series, until a recurrence foretells enough of one.
pub fn fitted(formal: Formal, divisors: &[Expr], means: &mut Means) -> Fallible<Expr> {
    let is_kinked = formal.space.factors.iter().any(|own| own.ambient.has_kinked_repulsion());
    let last = match divisors.iter().all(is_binomial) {
        _ if is_kinked => LAST_ORDER_AT_BETA_1,
        true => MAX_ORDER,
        false => LAST_DOUBTFUL_ORDER,
    };
    let doubt = if is_kinked { "; at β = 1, most poles bring logarithms" } else { "" };
    let budget = FIT_BUDGET.max(means.options.max_nodes.unwrap_or(0.0));

    let mut order = first_order(formal, divisors)?;
    let last = last.max(order);
    loop {
        let Some(start) = series_within(formal, order, budget, means)? else {
            let message = format!(
                "no rational function was found within the budget: its fit needs the order {order}, or more{doubt}"
            );
            return Err(Fault { message, ..formal.too_dear(order.min(MAX_ORDER) + 1, means) });
        };
        if let Some(Fit { above, below, further }) = Fit::of(&start) {
            means.note_fit(format!(
                "this rational function is fitted to its series through the order {order}, and is not proved; {further} further terms agree"
            ));
            return Ok(above.expression(formal.symbols) / below.expression(formal.symbols));
        } else if order == last {
            return Err(lacks_order(&format!(
                "no rational function fits its series through the order {order}{doubt}"
            )));
        }
        order = ((order as f64 * ORDER_GROWTH) as usize).min(last);
    }
}

/// There is none if it would take too long.
fn series_within(
    formal: Formal,
    order: usize,
    budget: f64,
    means: &mut Means,
) -> Fallible<Option<Start>> {
    let series = formal.prepare(order, means)?;
    if let Some(start) = series.by_one_rule(budget, means)? {
        return Ok(Some(start));
    }
    let most = match series.obstacle() {
        Some(fault) if fault.code == Code::NotRational => {
            // If its first terms are no fractions, no budget would help.
            formal.by_coefficients(1, means)?;
            formal.most_by_coefficients()
        }
        Some(fault) if fault.code != Code::Limit => return Err(fault.clone()),
        _ if formal.has_other_routes() => formal.most_by_coefficients(),
        _ => 0,
    };
    match (order <= most).then(|| formal.by_coefficients(order, means)) {
        Some(Err(fault)) if matches!(fault.code, Code::Limit | Code::TooManyNodes) => Ok(None),
        start => start.transpose(),
    }
}

/// A series may be silent until its terms balance the degree of the integrand in the matrices, and
/// fewer terms than the degree of its denominator say little of the function.
fn first_order(formal: Formal, divisors: &[Expr]) -> Fallible<usize> {
    let turned = formal.function.rewrite(&mut turned_over).checked()?;
    let in_symbol = degree_in(&turned, &|_| 1);
    let factors = JointAnalysis::new(&turned, formal.space)?.factors;
    let in_matrices = factors.iter().map(|own| own.degree as usize).max().unwrap_or(0);
    let of_pole = divisors
        .iter()
        .filter(|base| matches!(base.kind(), Kind::Sum(_)))
        .map(|base| degree_in(base, &|_| 1));

    let silent = in_matrices.saturating_mul(2 * of_pole.max().unwrap_or(1));
    Ok(in_symbol.saturating_add(in_symbol.max(silent)).saturating_add(SPARE_TERMS).max(FIRST_ORDER))
}

fn is_binomial(base: &Expr) -> bool {
    match base.kind() {
        Kind::Sum(terms) => base.is_constant() || terms.len() == 2 && !terms.iter().any(has_sum),
        _ => true,
    }
}

/// Whether a function of the variables is more than one monomial in the eigenvalues.
fn has_sum(term: &Expr) -> bool {
    let is_sum = |node: &Expr| match node.kind() {
        Kind::Sum(_) | Kind::Reduce { reduction: Reduction::Sum, .. } | Kind::Series { .. } => {
            !node.is_constant()
        }
        Kind::Variable(coordinate, _) => *coordinate != Coordinate::Z,
        _ => false,
    };
    term.nodes(Expr::is_constant).iter().any(is_sum)
}

/// With every negative power made positive.
fn turned_over(node: &Expr) -> Option<Expr> {
    match node.as_power() {
        _ if !node.is_formal() => Some(node.clone()),
        (base, exponent @ ..0) => Some(base.rewrite(&mut turned_over).power(-exponent)),
        _ => None,
    }
}

/// A rational function that has all the known terms of a series.
struct Fit {
    above: Sparse,
    below: Sparse,
    /// The terms that it was not made from.
    further: usize,
}

impl Fit {
    fn of(start: &Start) -> Option<Self> {
        // Only every so many terms may be other than zero.
        let lowest = start.terms.0.keys().next().map_or(0, |powers| powers[0]);
        let gaps = start.terms.0.keys().map(|powers| powers[0] - lowest).filter(|&gap| gap > 0);
        let step = gaps.reduce(|a, b| a.gcd(b)).unwrap_or(1);
        let term = |power| start.terms.0.get(&vec![power]).cloned().unwrap_or_default();
        let terms: Vec<RBig> = (lowest..=start.order).step_by(step).map(term).collect();

        // Fractions swell on the way to a recurrence, so residues first show that there is one.
        let prime = primes(1, MAX_PRIME_BITS, Roots::Complex).next()?;
        let (residues, length) = with_prime(prime, || {
            let (residues, length) =
                shortest_recurrence(&terms.iter().map(Residue::rational).collect::<Vec<_>>());
            (residues.into_iter().map(|own| own.value()).collect::<Vec<_>>(), length)
        })?;
        let further =
            terms.len().checked_sub(2 * length).filter(|&further| further >= SPARE_TERMS)?;

        let with_recurrence = |recurrence: Vec<RBig>| {
            let below: Sparse = recurrence
                .into_iter()
                .enumerate()
                .map(|(place, own)| (vec![place * step], own))
                .collect();
            let above = start.terms.times_through(&below, start.order);
            (above.0.is_empty() || above.degree() < lowest + length * step).then_some(Fit {
                above,
                below,
                further,
            })
        };
        let nearest = |residue: u64| {
            RBig::from(residue as i128 - if residue > prime / 2 { prime.into() } else { 0 })
        };
        with_recurrence(residues.into_iter().map(nearest).collect())
            .or_else(|| with_recurrence(shortest_recurrence(&terms).0))
    }
}
