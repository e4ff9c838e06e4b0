//! Cubature rules for Rust code.

use super::{Error, run_into};
use crate::fault::Code;
use crate::interpreter::Output;
use crate::number::DoubleDouble;
use crate::solve::Nodes;
use crate::syntax::{Source, Span};

/// A cubature rule in doubles: Σ weight · F(node) is `integrate F`, for a symmetric F.
///
/// ```
/// let rule = cub::Rule::new("Sp(4) with m = 3")?;
/// assert_eq!((rule.degree(), rule.nodes().count()), (7, 10));
///
/// // The trace of a symplectic matrix is 2 Σ cos θ.
/// let moment = rule.integrate(|x| (2.0 * x.iter().sum::<f64>()).powi(6));
/// assert!((moment - 14.0).abs() < 1e-13);
/// # Ok::<(), cub::Error>(())
/// ```
#[derive(Clone)]
pub struct Rule(Nodes);

/// One node of a [`Rule`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Its label, m ≥ λ₁ ≥ … ≥ λₙ ≥ 0.
    pub partition: Vec<usize>,
    /// Its coordinates.
    pub x: Vec<f64>,
    /// Their angles; empty for a weight on the line.
    pub theta: Vec<f64>,
    /// Zero or infinite if it is beyond the range of doubles.
    pub weight: f64,
}

impl Rule {
    /// From what would follow `nodes` in a script: a weight and its options, such as
    /// `"SO(7) with m = 4, poles = [1/2]"`.
    pub fn new(description: &str) -> Result<Self, Error> {
        let mut found = Vec::new();
        run_into(&format!("nodes {description}"), |output| {
            found.push(output);
            Ok(())
        })?;
        if let (Some(Output::Nodes { nodes, file: None, .. }), true) =
            (found.pop(), found.is_empty())
        {
            return Ok(Rule(nodes));
        }
        let source = Source::new("description", description);
        let span = Span { start: 0, end: source.text.len(), source };
        Err(Error(
            Code::Syntax
                .fault("a rule is described by a weight and its options, and nothing more")
                .at(&span),
        ))
    }

    /// The degree in each variable up to which the rule is exact.
    pub fn degree(&self) -> i64 {
        self.0.degree
    }

    /// The nodes in lexicographic order of their partitions, each made when it is asked for.
    ///
    /// ```
    /// let first = cub::Rule::new("legendre(1) with m = 1")?.nodes().next().unwrap();
    /// assert!((first.x[0] + 3f64.sqrt().recip()).abs() < 1e-15 && first.weight == 1.0);
    /// # Ok::<(), cub::Error>(())
    /// ```
    pub fn nodes(&self) -> impl Iterator<Item = Node> + use<> {
        let points = &self.0.rule.points;
        let x: Vec<f64> = points.iter().map(|point| point.x.to_f64()).collect();
        let theta: Vec<f64> =
            points.iter().filter(|_| self.0.has_angles).map(|point| point.theta.to_f64()).collect();
        self.0.clone().map(move |node| {
            let pick = |all: &[f64]| {
                node.points.iter().filter_map(|&point| all.get(point).copied()).collect()
            };
            Node {
                x: pick(&x),
                theta: pick(&theta),
                weight: node.weight.to_f64(),
                partition: node.partition,
            }
        })
    }

    /// Σ weight · function(x) over the nodes. Nothing is known of a closure, so it is up to the
    /// caller that it is symmetric and within the rule's degree.
    pub fn integrate(&self, mut function: impl FnMut(&[f64]) -> f64) -> f64 {
        self.nodes()
            .fold(DoubleDouble::default(), |sum, node| {
                sum + (node.weight * function(&node.x)).into()
            })
            .high
    }
}
