//! Multiplying out, down to atoms that the caller chooses.

use std::collections::HashMap;

use super::{Expr, Kind};
use crate::number::ComplexBall;

/// Products of two terms that one expansion may form. More would find more forms, and make every
/// failure slower.
const MAX_PRODUCTS: usize = 200_000;
/// The denominators that a proof of zero clears, one after another. Each lengthens the sum.
const MAX_CLEARINGS: usize = 4;

/// What an expansion does with a node.
pub enum Treatment {
    /// Left as it is.
    Atom,
    /// Equal to this, which is expanded in its place.
    Same(Expr),
    /// Multiplied out if it is a sum, a product or a positive power, and else an obstacle.
    Open,
}

/// The terms of `expression`, each a product of powers of atoms, or the part that is in the way.
pub fn expand(expression: &Expr, classify: &dyn Fn(&Expr) -> Treatment) -> Result<Vec<Expr>, Expr> {
    expand_within(MAX_PRODUCTS, expression, classify)
}

/// The same, giving up after `products` products of two terms.
pub fn expand_within(
    products: usize,
    expression: &Expr,
    classify: &dyn Fn(&Expr) -> Treatment,
) -> Result<Vec<Expr>, Expr> {
    Expander { classify, done: HashMap::new(), products_left: products }.terms(expression)
}

impl Expr {
    /// A constant with its sums, products and powers multiplied out.
    pub fn multiplied_out(&self) -> Option<Expr> {
        let classify = |part: &Expr| match part.kind() {
            Kind::Sum(_) | Kind::Product(_) | Kind::Power(_, 1..) => Treatment::Open,
            _ => Treatment::Atom,
        };
        expand(self, &classify).ok().map(Expr::sum)
    }

    /// Whether a symbolic constant is proved zero by multiplying out and clearing denominators.
    pub(super) fn cancels(&self) -> bool {
        if self.as_exact().is_some() || self.is_measured() || !self.enclose().may_be_zero() {
            return false;
        }

        let cleared = |sum: &Expr| {
            let mut factors = sum.terms().iter().flat_map(Expr::factors).map(Expr::as_power);
            let (base, exponent) = factors.find(|(_, exponent)| *exponent < 0)?;
            Expr::sum(sum.terms().iter().map(|term| term * base.power(-exponent))).multiplied_out()
        };
        let attempts = std::iter::successors(self.multiplied_out(), cleared);
        attempts.take(1 + MAX_CLEARINGS).any(|sum| sum.is_zero())
    }
}

/// One expansion, which opens a shared node once.
struct Expander<'a> {
    classify: &'a dyn Fn(&Expr) -> Treatment,
    done: HashMap<Expr, Vec<Expr>>,
    products_left: usize,
}

impl Expander<'_> {
    fn terms(&mut self, node: &Expr) -> Result<Vec<Expr>, Expr> {
        if let Some(known) = self.done.get(node) {
            return Ok(known.clone());
        }

        let terms = match ((self.classify)(node), node.kind()) {
            (_, Kind::Flawed(_)) => return Err(node.clone()),
            (Treatment::Atom, _) => vec![node.clone()],
            (Treatment::Same(other), _) => self.terms(&other)?,
            (Treatment::Open, Kind::Sum(parts)) => {
                let mut terms = Vec::new();
                for part in parts {
                    terms.extend(self.terms(part)?);
                }
                Expr::sum(terms).terms().to_vec()
            }
            (Treatment::Open, Kind::Product(parts)) => {
                let mut product = vec![Expr::integer(1)];
                for part in parts {
                    let next = self.terms(part)?;
                    product = self.multiply(&product, &next).ok_or_else(|| node.clone())?;
                }
                product
            }
            (Treatment::Open, Kind::Power(base, exponent @ 1..)) => {
                let base = self.terms(base)?;
                self.power(&base, *exponent).ok_or_else(|| node.clone())?
            }
            _ => return Err(node.clone()),
        };

        self.done.insert(node.clone(), terms.clone());
        Ok(terms)
    }

    fn power(&mut self, base: &[Expr], exponent: i64) -> Option<Vec<Expr>> {
        if let [single] = base {
            return Some(vec![single.power(exponent)]);
        }
        let mut power = base.to_vec();
        for _ in 1..exponent {
            power = self.multiply(&power, base)?;
        }
        Some(power)
    }

    /// There is no result once the products have run out.
    fn multiply(&mut self, left: &[Expr], right: &[Expr]) -> Option<Vec<Expr>> {
        self.products_left = self.products_left.checked_sub((left.len() * right.len()).max(1))?;
        let products = left.iter().flat_map(|a| right.iter().map(move |b| a * b));
        Some(Expr::sum(products).terms().to_vec())
    }
}
