//! Symbols, the ends of series, and plethystic exponentials.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::{Coordinate, Expr, Formal, Function, Kind};

impl Expr {
    pub fn symbol(name: &str) -> Self {
        Self::raw(Kind::Formal(Formal::Symbol(name.into())))
    }

    /// The terms of `whole` whose total degree in the `symbols` is above `order`.
    pub fn remainder(order: usize, symbols: Vec<Arc<str>>, whole: &Expr) -> Self {
        Self::raw(Kind::Formal(Formal::Remainder { order, symbols, origin: whole.digest() }))
    }

    /// Of the function for the odd powers of the matrices, and of that for the even ones.
    pub fn plethystic([odd, even]: [Expr; 2]) -> Self {
        if odd.is_zero() && even.is_zero() {
            return Self::integer(1);
        }
        Self::raw(Kind::Formal(Formal::Plethystic([odd, even])))
    }

    pub fn as_symbol(&self) -> Option<&Arc<str>> {
        if let Kind::Formal(Formal::Symbol(name)) = self.kind() { Some(name) } else { None }
    }

    fn formal_nodes(&self) -> Vec<Expr> {
        let mut nodes = self.nodes(|node| !node.is_formal());
        nodes.retain(|node| matches!(node.kind(), Kind::Formal(_)));
        nodes
    }

    /// Their names, in alphabetical order.
    pub fn symbols(&self) -> Vec<Arc<str>> {
        let mut names = BTreeSet::new();
        for node in self.formal_nodes() {
            match node.kind() {
                Kind::Formal(Formal::Remainder { symbols, .. }) => names.extend(symbols.clone()),
                _ => names.extend(node.as_symbol().cloned()),
            }
        }
        names.into_iter().collect()
    }

    /// Whether a plethystic exponential holds this symbol.
    pub fn raises(&self, symbol: &Arc<str>) -> bool {
        let is_plethystic =
            |node: &&Expr| matches!(node.kind(), Kind::Formal(Formal::Plethystic(_)));
        self.formal_nodes().iter().filter(is_plethystic).any(|node| node.symbols().contains(symbol))
    }

    /// The highest order of any series in it that has been cut off.
    pub fn highest_order(&self) -> Option<usize> {
        let order = |node: Expr| match node.kind() {
            Kind::Formal(Formal::Remainder { order, .. }) => Some(*order),
            _ => None,
        };
        self.formal_nodes().into_iter().filter_map(order).max()
    }

    /// With a value for some of its symbols. It must hold no remainder that they are in.
    pub fn with_symbols(&self, value_of: &dyn Fn(&str) -> Option<Expr>) -> Expr {
        self.rewrite(&mut |node| match node.as_symbol() {
            Some(name) => value_of(name),
            None => (!node.is_formal()).then(|| node.clone()),
        })
    }

    /// With every symbol and every matrix raised to a positive `power`. `has_angles` says whether x is
    /// a cosine, for each factor.
    pub fn of_powers(&self, power: usize, has_angles: &[bool]) -> Expr {
        self.of_powers_in(0, power, has_angles)
    }

    fn of_powers_in(&self, factor: usize, power: usize, has_angles: &[bool]) -> Expr {
        let times = Expr::integer(power as i64);
        self.rewrite(&mut |node| match node.kind() {
            Kind::Formal(Formal::Symbol(_)) => Some(node.power(power as i64)),
            Kind::Formal(Formal::Remainder { order, symbols, .. }) => {
                Some(Self::remainder((order + 1) * power - 1, symbols.clone(), node))
            }
            Kind::Formal(Formal::Plethystic([_, even])) if power.is_multiple_of(2) => {
                let raised = even.of_powers_in(factor, power, has_angles);
                Some(Self::plethystic([raised.clone(), raised]))
            }
            Kind::Over { source, inner } => {
                Some(inner.of_powers_in(source.factor, power, has_angles).over(source))
            }
            Kind::Variable(Coordinate::X, slot) if has_angles[factor] => {
                Some((Self::variable(Coordinate::Theta, *slot) * &times).apply(Function::Cos))
            }
            Kind::Variable(Coordinate::Theta, _) => Some(node * &times),
            Kind::Variable(..) => Some(node.power(power as i64)),
            _ => None,
        })
    }
}
