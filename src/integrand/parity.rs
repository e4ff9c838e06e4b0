//! Whether an integrand is even in each angle. Only then is a Laurent polynomial in z a polynomial in x.

use std::collections::HashMap;

use super::shape::depends_on;
use super::symmetry::Symmetry;
use crate::graph::{Coordinate, Expr, Indices, Kind, Meaning, RationalFunction, Reduction, Slot};

/// A function up to this degree in z is multiplied out, at a cost of the degree squared.
const MAX_EXPANDED_DEGREE: usize = 64;

/// What is proved to happen to a function when θ becomes −θ in one variable.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Parity {
    Even,
    Odd,
    Neither,
}

use Parity::{Even, Neither, Odd};

impl Parity {
    fn times(self, other: Self) -> Self {
        match (self, other) {
            (Neither, _) | (_, Neither) => Neither,
            _ if self == other => Even,
            _ => Odd,
        }
    }
}

/// A symmetric integrand is asked about its first variable. With `rational_part`, whatever is not
/// rational counts as even.
pub fn is_even(function: &Expr, rational_part: bool) -> bool {
    Parities { rational_part, known: HashMap::new() }.of(function, Slot::Index(0)) == Even
}

/// The same before reductions are gathered, which turns z₁z₂ into one that is odd by itself.
pub fn is_even_as_written(written: &Expr, symmetry: Symmetry, rational_part: bool) -> bool {
    symmetry == Symmetry::Evident
        && matches!(written.indices(), Indices::Two(..) | Indices::Many)
        && is_even(written, rational_part)
}

/// Finds the parities of the parts of an integrand, each once.
struct Parities {
    rational_part: bool,
    known: HashMap<(u128, Slot), Parity>,
}

impl Parities {
    fn of(&mut self, node: &Expr, slot: Slot) -> Parity {
        if !node.is_angular() || !depends_on(node, slot) {
            return Even;
        } else if let Some(known) = self.known.get(&(node.digest(), slot)) {
            return *known;
        }

        let parity = match self.by_structure(node, slot) {
            Neither if self.has_even_reductions(node) => {
                by_mirror(node, slot).or_else(|| by_expansion(node)).unwrap_or(Neither)
            }
            parity => parity,
        };
        self.known.insert((node.digest(), slot), parity);
        parity
    }

    /// Whether all that a mirror leaves untouched in `node` is even.
    fn has_even_reductions(&mut self, node: &Expr) -> bool {
        let is_untouched = |part: &Expr| !part.has_each() && part.indices() == Indices::None;
        if !node.is_collective() || is_untouched(node) {
            return !node.is_collective();
        }
        let mut parts = node.nodes(is_untouched);
        parts.retain(is_untouched);
        self.all_even(&parts, Slot::Index(0)) == Even
    }

    fn all_even(&mut self, nodes: &[Expr], slot: Slot) -> Parity {
        if nodes.iter().all(|node| self.of(node, slot) == Even) { Even } else { Neither }
    }

    fn by_structure(&mut self, node: &Expr, slot: Slot) -> Parity {
        if let Some(same) = node.unfolded() {
            return self.of(&same, slot);
        }
        match node.kind() {
            Kind::Variable(Coordinate::Z, _) => Neither,
            Kind::Sum(terms) => {
                let first = self.of(&terms[0], slot);
                if terms.iter().all(|term| self.of(term, slot) == first) { first } else { Neither }
            }
            Kind::Product(factors) => {
                factors.iter().fold(Even, |parity, factor| parity.times(self.of(factor, slot)))
            }
            Kind::Power(base, exponent) => match self.of(base, slot) {
                Odd if exponent % 2 == 0 => Even,
                parity => parity,
            },
            Kind::Reduce { reduction: Reduction::Product, body, .. } => self.of(body, Slot::Each),
            Kind::Reduce { body, .. } => self.all_even(std::slice::from_ref(body), Slot::Each),
            Kind::Series { alphabet, .. }
            | Kind::Named { meaning: Meaning::Polynomial { alphabet, .. }, .. } => self.all_even(
                &[Expr::sum(alphabet.letters.clone()), Expr::product(alphabet.letters.clone())],
                Slot::Each,
            ),
            Kind::Over { .. } => Even,
            Kind::Named { expansion, .. } => self.of(expansion, slot),
            _ if self.rational_part => Even,
            Kind::Variable(..) => Odd,
            other => {
                self.all_even(&other.children().into_iter().cloned().collect::<Vec<_>>(), slot)
            }
        }
    }
}

/// Compares the node with its mirror image, as the graph simplifies that.
fn by_mirror(node: &Expr, slot: Slot) -> Option<Parity> {
    let mirrored = node.mirrored(slot);
    if mirrored == *node { Some(Even) } else { (mirrored + node).is_zero().then_some(Odd) }
}

/// Compares P(z) Q(1/z) with its own mirror image.
fn by_expansion(node: &Expr) -> Option<Parity> {
    node.sole_variable()?;
    let RationalFunction { numerator, denominator } =
        RationalFunction::of(node, true, MAX_EXPANDED_DEGREE)?;
    let (lowest, product) = numerator.times(&denominator.reversed()).without_origin();
    let is_centred = 2 * lowest + product.degree() == 2 * denominator.degree();
    if !is_centred {
        return None;
    }

    let mirrored = product.reversed();
    if product == mirrored {
        Some(Even)
    } else {
        (product.map(|coefficient| -coefficient) == mirrored).then_some(Odd)
    }
}
