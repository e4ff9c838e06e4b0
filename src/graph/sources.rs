//! Functions of several matrices. Each reduction says whose eigenvalues it runs over, so that two
//! of them never mix their variables.

use super::{Expr, Kind, Meaning, Slot, Source};

impl Expr {
    /// Gives `source` to all the variables that have none yet, apart from a free [`Slot::Each`].
    pub fn over(&self, source: &Source) -> Expr {
        let bound =
            |node: &Expr| Expr::raw(Kind::Over { source: source.clone(), inner: node.clone() });
        self.rewrite(&mut |node| match node.kind() {
            _ if node.is_constant() => Some(node.clone()),
            Kind::Over { .. } => Some(node.clone()),
            Kind::Named { meaning: Meaning::Symmetrized { .. }, expansion } => {
                Some(expansion.over(source))
            }
            Kind::Reduce { .. } | Kind::Series { .. } | Kind::Named { .. } => Some(bound(node)),
            _ => matches!(node.sole_variable(), Some(Slot::Index(_))).then(|| bound(node)),
        })
    }

    /// Its distinct [`Kind::Over`] nodes, each with its source and its inner function.
    pub fn sourced_parts(&self) -> Vec<(Expr, Source, Expr)> {
        let is_end =
            |node: &Expr| !node.is_collective() || matches!(node.kind(), Kind::Over { .. });
        let opened = |node: Expr| match node.kind() {
            Kind::Over { source, inner } => Some((node.clone(), source.clone(), inner.clone())),
            _ => None,
        };
        self.nodes(is_end).into_iter().filter_map(opened).collect()
    }

    /// Replaces each [`Kind::Over`] node by what `replacement` makes of its source and its inner function.
    pub fn replace_sourced(&self, replacement: &dyn Fn(&Source, &Expr) -> Expr) -> Expr {
        self.rewrite(&mut |node| match node.kind() {
            Kind::Over { source, inner } => Some(replacement(source, inner)),
            _ => (!node.is_collective()).then(|| node.clone()),
        })
    }

    /// With plain variables, if it has no source but the `M` of one factor.
    pub fn without_sources(&self) -> Option<Expr> {
        let parts = self.sourced_parts();
        let is_plain = |(_, source, _): &(Expr, Source, Expr)| {
            source.character.is_none() && source.factor == parts[0].1.factor
        };
        match parts.iter().all(is_plain) {
            true if parts.is_empty() => Some(self.clone()),
            true => Some(self.replace_sourced(&|_, inner| inner.clone())),
            false => None,
        }
    }
}
