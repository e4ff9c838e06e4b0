//! An integrand on a product of weights, as a sum of products of functions of one factor each.

use std::cell::RefCell;
use std::collections::HashMap;

use super::parity::is_even;
use crate::graph::{Expr, Function, Kind, Source, Treatment, expand_within};
use crate::quadrature::{Domain, Space};

/// The products of two terms that a separation may form, in about a tenth of a second.
const MAX_SEPARATING_PRODUCTS: usize = 30_000;

/// The one factor that each node depends on, or none if there are several.
#[derive(Default)]
struct Owners(RefCell<HashMap<Expr, Option<usize>>>);

impl Owners {
    /// A constant has none.
    fn of(&self, node: &Expr) -> Option<usize> {
        if let Kind::Over { source, .. } = node.kind() {
            return Some(source.factor);
        } else if let Some(&known) = self.0.borrow().get(node) {
            return known;
        }
        let children = node.kind().children().into_iter().filter(|child| !child.is_constant());
        let owners = children.map(|child| self.of(child));
        let owner = owners.reduce(|a, b| if a == b { a } else { None }).flatten();
        self.0.borrow_mut().insert(node.clone(), owner);
        owner
    }
}

/// Each term is a constant, and a function of each factor, as the only one. There are none if the integrand
/// couples the factors, or has too many terms.
pub fn separated(function: &Expr, space: &Space) -> Option<Vec<(Expr, Vec<Expr>)>> {
    // One eigenvalue among several has no mean by itself.
    let is_whole = |(_, source, inner): &(Expr, Source, Expr)| {
        let ambient = space.ambient_of(source);
        let is_paired = ambient.measure.domain() == Domain::HalfCircle;
        inner.is_collective() || ambient.variables == 1 && (!is_paired || is_even(inner, false))
    };
    function.sourced_parts().iter().all(is_whole).then_some(())?;

    let owners = Owners::default();
    let classify = |node: &Expr| {
        if node.is_constant() || owners.of(node).is_some() {
            return Treatment::Atom;
        }
        node.unfolded()
            .or_else(|| opened_exponential(node))
            .map_or(Treatment::Open, Treatment::Same)
    };

    let of_term = |term: &Expr| {
        let own = |factor: usize| {
            let (own, _) = term.split(|node| owners.of(node) == Some(factor));
            own.replace_sourced(&|source, inner| {
                inner.over(&Source { factor: 0, ..source.clone() })
            })
        };
        (term.split(Expr::is_constant).0, (0..space.factors.len()).map(own).collect())
    };
    let terms = expand_within(MAX_SEPARATING_PRODUCTS, function, &classify).ok()?;
    Some(terms.iter().map(of_term).collect())
}

/// The exponential of a sum, as the product of those of its terms.
fn opened_exponential(node: &Expr) -> Option<Expr> {
    let Kind::Apply(Function::Exp, exponent) = node.kind() else { return None };
    let terms = exponent.linear_terms();
    let each = terms.iter().map(|(constant, atom)| (constant * atom).apply(Function::Exp));
    (terms.len() > 1).then(|| Expr::product(each))
}
