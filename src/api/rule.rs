//! Cubature rules for Rust code.

use std::fmt;

use super::Error;
use super::script::run_in;
use crate::fault::Code;
use crate::interpreter::{Output, Session};
use crate::number::DoubleDouble;
use crate::solve::Nodes;
use crate::syntax::{Locate, Source, Span};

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
pub struct Rule(pub(super) Box<Nodes>);

/// One node of a [`Rule`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// Its label, m ≥ λ₁ ≥ … ≥ λₙ ≥ 0. On a group such as `SU(N)` or `G2`, its Dynkin labels.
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
        let mut outputs = Vec::new();
        run_in(&mut Session::default(), &format!("nodes {description}"), &mut |_, output| {
            outputs.push(output);
            Ok(())
        })?;
        if let Ok([Output::Nodes { nodes, file: None, .. }]) = <[Output; 1]>::try_from(outputs) {
            return Ok(Rule(Box::new(nodes)));
        }

        let source = Source::new("description", description);
        let whole = Span { start: 0, end: source.text.len(), source };
        let message = "a rule is described by a weight and its options, and nothing more";
        Err(Error(Code::Syntax.fault(message).at(&whole)))
    }

    /// The number of variables, which is the length of each [`Node::x`].
    pub fn variables(&self) -> usize {
        self.0.variables
    }

    /// The length of each [`Node::partition`].
    pub fn labels(&self) -> usize {
        self.0.labels
    }

    /// Whether each [`Node::theta`] has the angles of its variables.
    pub fn has_angles(&self) -> bool {
        self.0.has_angles
    }

    /// The number of nodes.
    pub fn count(&self) -> u64 {
        self.0.count
    }

    /// The degree in each variable, or on such a group the level, up to which the rule is exact.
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
        let points = &self.0.points;
        let x: Vec<f64> = points.iter().map(|point| point.x.to_f64()).collect();
        let theta: Vec<f64> = if self.0.has_angles {
            points.iter().map(|point| point.theta.to_f64()).collect()
        } else {
            Vec::new()
        };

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
        let mut sum = DoubleDouble::default();
        for node in self.nodes() {
            sum = sum + (node.weight * function(&node.x)).into();
        }
        sum.high
    }
}

impl fmt::Debug for Rule {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Rule")
            .field("variables", &self.variables())
            .field("count", &self.count())
            .field("degree", &self.degree())
            .finish_non_exhaustive()
    }
}
