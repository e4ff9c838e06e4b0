//! Walks and substitutions. Each visits a shared node once.

use std::collections::{HashMap, HashSet};

use super::{Alphabet, Coordinate, Expr, Formal, Indices, Kind, Measurement, Slot};

/// Gives what replaces a node, or nothing to have its children rewritten.
type Rule<'a> = dyn FnMut(&Expr) -> Option<Expr> + 'a;

impl Expr {
    /// Replaces each outermost node for which `rule` has an answer, and rebuilds the rest.
    pub fn rewrite(&self, rule: &mut Rule) -> Expr {
        self.rewrite_once(rule, &mut HashMap::new())
    }

    fn rewrite_once(&self, rule: &mut Rule, done: &mut HashMap<Expr, Expr>) -> Expr {
        if let Some(known) = done.get(self) {
            return known.clone();
        }
        let result = rule(self).unwrap_or_else(|| {
            let old = self.kind().children();
            let new: Vec<Expr> = old.iter().map(|child| child.rewrite_once(rule, done)).collect();
            if new.iter().eq(old) { self.clone() } else { self.with_children(new) }
        });
        done.insert(self.clone(), result.clone());
        result
    }

    /// The same operation on other children, simplified afresh.
    pub(super) fn with_children(&self, mut children: Vec<Expr>) -> Expr {
        match self.kind() {
            Kind::Sum(_) => Expr::sum(children),
            Kind::Product(_) => Expr::product(children),
            Kind::Max(_) => Expr::max(children),
            Kind::Power(_, exponent) => children[0].power(*exponent),
            Kind::Raise(..) => children[0].raise(&children[1]),
            Kind::Apply(function, _) => children[0].apply(*function),
            Kind::Reduce { reduction, count, .. } => Expr::reduce(*reduction, *count, &children[0]),
            Kind::Series { basis, order, alphabet } => {
                let fixed = children.split_off(alphabet.letters.len());
                Alphabet::new(alphabet.count, children, fixed).series(*basis, *order)
            }
            // The meaning no longer fits a changed expansion.
            Kind::Named { .. } => children.remove(0),
            Kind::Over { source, .. } => children[0].over(source),
            Kind::Formal(Formal::Plethystic(_)) => {
                Expr::plethystic([children[0].clone(), children[1].clone()])
            }
            Kind::Exact(_)
            | Kind::Pi
            | Kind::Formal(_)
            | Kind::Measured(_)
            | Kind::Variable(..)
            | Kind::Flawed(_) => self.clone(),
        }
    }

    /// Every distinct node, children before their parents, without entering those that `skip` names.
    pub fn nodes(&self, skip: impl Fn(&Expr) -> bool) -> Vec<Expr> {
        self.nodes_without(&skip)
    }

    /// Not generic, so that the walk is compiled once.
    fn nodes_without(&self, skip: &dyn Fn(&Expr) -> bool) -> Vec<Expr> {
        let mut order = Vec::new();
        let mut seen = HashSet::new();
        let mut pending = vec![(self, false)];
        while let Some((node, is_entered)) = pending.pop() {
            if is_entered {
                order.push(node.clone());
            } else if seen.insert(node) {
                pending.push((node, true));
                if !skip(node) {
                    pending.extend(node.kind().children().into_iter().map(|child| (child, false)));
                }
            }
        }
        order
    }

    /// Replaces the free variables. Those bound by a reduction stay.
    pub fn substitute(&self, replacement: impl Fn(Coordinate, Slot) -> Option<Expr>) -> Expr {
        self.rewrite(&mut |node| match node.kind() {
            Kind::Variable(coordinate, slot) => replacement(*coordinate, *slot),
            _ => (!node.has_each() && node.indices() == Indices::None).then(|| node.clone()),
        })
    }

    pub fn rename(&self, rename: impl Fn(Slot) -> Slot) -> Expr {
        self.substitute(|coordinate, slot| Some(Expr::variable(coordinate, rename(slot))))
    }

    /// With the variable `index` for [`Slot::Each`].
    pub fn at(&self, index: usize) -> Expr {
        self.rename(|slot| if slot == Slot::Each { Slot::Index(index) } else { slot })
    }

    /// With −θ for θ in the variable `slot`.
    pub fn mirrored(&self, slot: Slot) -> Expr {
        self.substitute(|coordinate, other| match coordinate {
            Coordinate::Z if other == slot => Some(Expr::variable(coordinate, slot).power(-1)),
            Coordinate::Theta if other == slot => Some(-Expr::variable(coordinate, slot)),
            _ => None,
        })
    }

    /// Whether it rests on the result of an integral, whose error no precision removes.
    pub fn is_measured(&self) -> bool {
        !self.all_results(|_| false)
    }

    /// Whether every result of an integral in it passes `test`.
    pub fn all_results(&self, test: impl Fn(&Measurement) -> bool) -> bool {
        self.nodes(|_| false).iter().all(|node| match node.kind() {
            Kind::Measured(measurement) => test(measurement),
            _ => true,
        })
    }

    /// The free indices, ascending.
    pub fn free_indices(&self) -> Vec<usize> {
        let mut indices = Vec::new();
        for node in self.nodes(|node| node.indices() == Indices::None) {
            if let Kind::Variable(_, Slot::Index(index)) = node.kind() {
                indices.push(*index);
            }
        }
        indices.sort_unstable();
        indices.dedup();
        indices
    }
}
