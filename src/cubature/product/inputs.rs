//! What an integrand reads off the nodes of a product rule, and what that costs.

use super::Joint;
use crate::graph::{Expr, Kind, Reduction, Source};

/// The operations that it takes to step to a node and to put it in a lane.
const OPERATIONS_OF_STEP: f64 = 8.0;
/// The real operations in a step of a complex series.
const COMPLEX_STEP: f64 = 8.0;
/// The cost of one operation on a double with its error or on a residue, with its look into a table.
pub const OPERATION_IN_WORDS: f64 = 2.0;
/// What an operation of the integrand costs in lanes.
pub const OPERATION_IN_LANES: f64 = 0.5;
/// The work of a chunk, about 5 ms.
pub const WORK_OF_CHUNK: f64 = 5e6;

/// The inputs of an integrand on a product, and the order in which its factors move.
pub struct Inputs {
    /// Its digest goes into the key of a checkpoint.
    pub function: Expr,
    /// What has a column: each part with its source and its inner function.
    pub parts: Vec<(Expr, Source, Expr)>,
    /// For each factor.
    pub sources: Vec<Vec<Source>>,
    /// For each factor, the operations for its weight and its inputs at one node.
    pub operations: Vec<f64>,
}

impl Inputs {
    pub fn new(joint: &Joint, function: Expr, parts: Vec<(Expr, Source, Expr)>) -> Self {
        let mut sources: Vec<Vec<Source>> = vec![Vec::new(); joint.rules.len()];
        let mut operations: Vec<f64> =
            joint.rules.iter().map(|rules| rules.factors_of_weight() as f64).collect();
        for (_, source, inner) in &parts {
            operations[source.factor] += match inner.kind() {
                Kind::Reduce { count, .. } => *count as f64,
                Kind::Series { order, alphabet, .. } => {
                    (order * alphabet.size()) as f64 * COMPLEX_STEP
                }
                _ => 1.0,
            };
            if sources[source.factor].iter().all(|own| own.key() != source.key()) {
                sources[source.factor].push(source.clone());
            }
        }
        Inputs { function, parts, sources, operations }
    }

    /// The operations that one node takes, where the factors have so many `nodes`. A factor is
    /// worked on only when it moves.
    pub fn operations_of_node(&self, nodes: &[f64]) -> f64 {
        let mut factors: Vec<_> = self.operations.iter().zip(nodes).collect();
        factors.sort_by(|a, b| b.0.total_cmp(a.0));
        factors.into_iter().fold(0.0, |slower, (own, nodes)| slower / nodes + own)
            + OPERATIONS_OF_STEP
    }

    /// For a sum in residues.
    pub fn in_residues(mut self, joint: &Joint) -> Self {
        for (operations, rules) in self.operations.iter_mut().zip(&joint.rules) {
            *operations += rules.operations_of_skew_weight();
        }
        self
    }
}

/// With its named polynomials and its sorted values written out.
pub fn written_out(function: &Expr) -> Expr {
    function.replace_sourced(&|source, inner| match inner.kind() {
        Kind::Named { expansion, .. } => written_out(&expansion.over(source)),
        Kind::Reduce { reduction: reduction @ Reduction::Sorted(_), count, body } => {
            Expr::joined(*reduction, (0..*count).map(|index| body.at(index).over(source)))
        }
        _ => inner.over(source),
    })
}
