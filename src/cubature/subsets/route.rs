//! The node sum as a route: what it costs, and the arithmetic that each tier takes.

use std::sync::Arc;

use fearless_simd::Level;

use super::prepared::fits_doubles;
use super::{Bounding, NodeSum, Scheme, binomial};
use crate::closures::{InResidues, LANE_PRIME_BITS};
use crate::cubature::height::modular_mean;
use crate::cubature::{Lift, Method, Price, Residues, Route, Sizes, Sum, Tier};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind};
use crate::number::{BASE_PRECISION, Ball, Magnitude, with_precision};
use crate::quadrature::Rule;
use crate::work::Control;

/// The cost of a node in vectors: a fixed part, and a part for each operation.
const NODE_IN_BLOCKS: f64 = 0.2;
const OPERATION_IN_BLOCKS: f64 = 0.06;
/// What a node costs more when a subset has 0 to 4 points, so that its blocks are short.
const SHORT_BLOCKS: [f64; 5] = [20.0, 20.0, 15.0, 1.5, 0.3];
/// How many times as much a node costs in lanes of double-doubles, and of residues.
const LONG_LANES: f64 = 15.0;
const LANES_OF_RESIDUES: f64 = 4.0;
/// A sum that would take less than this one node at a time has short blocks, whose lanes cost about
/// as much to fill as they save.
const LEAST_PRICE_OF_RESIDUES: f64 = 5e5;
/// The precision that 27 digits start from, which double-doubles still reach.
const MAX_BITS_IN_LANES: usize = 133;
/// Below this work, a few milliseconds, single balls are taken. Their errors are the narrowest.
const WORTH_LANES: f64 = 3e6;
/// Lanes lower no price to under this, which is just above the work that the drivers spend freely.
/// So they begin with the same tier as in cub 0.1.0, whose sums a checkpoint may hold.
const LEAST_PRICE_OF_LANES: f64 = 2.1e7;
/// The cost of a node in doubles when each is bounded by itself.
const NODE_ALONE: f64 = 10.0;
const OPERATION_ALONE: f64 = 5.0;
/// The operations that a node's weight and its term add to those of the integrand.
const OPERATIONS_OF_WEIGHT: f64 = 5.0;
/// The operations that a function counts for in vectors.
const VECTOR_FUNCTION: f64 = 8.0;
/// A complex sum is two real operations and a complex product four.
const COMPLEX_OPERATION: f64 = 3.0;
/// Beyond this many points the gaps are not tabulated.
const TABULATED_POINTS: usize = 256;
/// Weights with more error than a double has would limit a sum in doubles.
const COARSE_WEIGHT: f64 = 1e-16;

/// Visits every node. It takes any symmetric integrand, and encloses every term.
pub struct BySubsets(Arc<Lift>);

impl BySubsets {
    pub fn new(lift: Arc<Lift>) -> Self {
        BySubsets(lift)
    }

    /// Those of the integrand at one node, once its functions of one variable are in tables.
    fn operations(&self, tier: Tier) -> f64 {
        let function = if tier.is_in_doubles() {
            VECTOR_FUNCTION
        } else {
            tier.function() / tier.ball_operation()
        };
        let is_tabulated = |node: &Expr| node.is_constant() || node.sole_variable().is_some();
        let of_node = |node: &Expr| match node.kind() {
            _ if is_tabulated(node) => 0.0,
            Kind::Series { order, .. } => *order as f64 * 2.0,
            Kind::Apply(..) | Kind::Raise(..) => function,
            Kind::Power(_, exponent) => libm::log2(exponent.unsigned_abs() as f64 + 1.0),
            other => other.children().len() as f64,
        };

        let is_input =
            |node: &Expr| matches!(node.kind(), Kind::Reduce { .. } | Kind::Series { .. });
        let nodes = self.0.function.nodes(|node| is_tabulated(node) || is_input(node));
        let operations: f64 = nodes.iter().map(of_node).sum();
        operations * if self.0.ensemble.measure.is_on_circle() { COMPLEX_OPERATION } else { 1.0 }
    }

    fn cost_in_balls(&self, tier: Tier) -> f64 {
        (self.operations(tier) + OPERATIONS_OF_WEIGHT) * tier.ball_operation()
    }

    /// Whether the sum is first tried in lanes of double-doubles. Those also take the place of doubles
    /// that are bounded node by node, being quicker.
    fn takes_long_lanes(&self, m: usize, tier: Tier) -> bool {
        let (points, variables) = (self.0.points(m), self.0.ensemble.variables);
        (tier == Tier::Nodes || matches!(tier, Tier::Bits(..=MAX_BITS_IN_LANES)))
            && fits_doubles(variables.min(points - variables))
            && binomial(points, variables) * self.cost_in_balls(Tier::Bits(tier.bits()))
                >= WORTH_LANES
    }

    fn rule(&self, lift: &Lift, m: usize, tier: Tier) -> Fallible<(Rule<Ball>, usize)> {
        let bits = tier.bits();
        let rule = with_precision(bits, || lift.rule(m))?;
        // A pole near the circle costs the rule digits. More bits for it are cheap beside the sum.
        let is_coarse = |weight: &Ball| weight.relative_error() > Magnitude::from(COARSE_WEIGHT);
        if tier.is_in_doubles() && lift.recipe.is_by_phase() && rule.weights.iter().any(is_coarse) {
            return Ok((with_precision(3 * bits, || lift.rule(m))?, 3 * bits));
        }
        Ok((rule, bits))
    }

    /// There is none if the tier cannot hold the numbers.
    fn sum(
        &self,
        rule: &Rule<Ball>,
        m: usize,
        (tier, scheme): (Tier, Scheme),
        control: &Control,
    ) -> Fallible<Option<Sum>> {
        let lift = &*self.0;
        let factor = lift.factor()?;
        let sum = NodeSum {
            function: &lift.function,
            rule,
            count: lift.ensemble.variables,
            scheme,
            control,
        };
        let in_long_lanes = match scheme == Scheme::Present && self.takes_long_lanes(m, tier) {
            true => sum.in_double_doubles(Bounding::Blocks, Level::new())?,
            false => None,
        };
        let total = match tier {
            _ if in_long_lanes.is_some() => in_long_lanes,
            Tier::Blocks => sum.in_doubles(Bounding::Blocks, Level::new())?,
            Tier::Nodes => sum.in_doubles(Bounding::Nodes, Level::new())?,
            Tier::Bits(_) | Tier::Residues => Some(sum.in_balls()?),
        };
        Ok(total.map(|total| lift.enclosed_sum(total.value, total.moduli, total.is_folded, factor)))
    }

    /// The sum as cub 0.1.0 took it, if the checkpoint has begun that. Where doubles could not hold
    /// the weights, that release went on to balls.
    fn resumed(&self, m: usize, tier: Tier) -> Fallible<Option<Sum>> {
        let lift = &*self.0;
        let Some(control) = lift.control.for_saved_sums() else { return Ok(None) };
        let released = lift.as_released(control.clone());
        let next = (tier == Tier::Blocks && !fits_doubles(lift.ensemble.variables))
            .then_some(Tier::Bits(BASE_PRECISION));
        for tier in [tier].into_iter().chain(next) {
            let sum = self.rule(&released, m, tier).and_then(|(rule, bits)| {
                with_precision(bits, || self.sum(&rule, m, (tier, Scheme::Released), &control))
            });
            match sum {
                Ok(None) => {}
                Err(fault) if !matches!(fault.code, Code::Interrupted | Code::Io) => break,
                sum => return sum,
            }
        }
        Ok(None)
    }
}

impl Route for BySubsets {
    fn method(&self) -> Method {
        Method::Sum
    }

    fn sizes(&self) -> &dyn Sizes {
        &*self.0
    }

    fn obstacle(&self) -> Option<&Expr> {
        None
    }

    fn tier_for(&self, tier: Tier) -> Tier {
        tier
    }

    fn price(&self, m: usize, tier: Tier) -> Price {
        // A distance has no residue.
        if tier == Tier::Residues && self.0.ensemble.has_kinked_repulsion() {
            return Price { work: f64::INFINITY, preparation: 0.0, nodes: None };
        }
        let variables = self.0.ensemble.variables;
        let points = self.0.points(m);
        let left_out = points - variables;
        let operations = self.operations(Tier::Blocks);
        let in_blocks = NODE_IN_BLOCKS
            + OPERATION_IN_BLOCKS * operations
            + SHORT_BLOCKS.get(variables.min(left_out)).unwrap_or(&0.0);
        let nodes = binomial(points, variables);
        let work = nodes
            * match tier {
                Tier::Blocks => in_blocks,
                Tier::Nodes => NODE_ALONE + OPERATION_ALONE * operations,
                Tier::Bits(_) => self.cost_in_balls(tier),
                Tier::Residues => (in_blocks * LANES_OF_RESIDUES)
                    .max(self.cost_in_balls(tier).min(LEAST_PRICE_OF_RESIDUES / nodes)),
            };
        let in_lanes = work.min(LEAST_PRICE_OF_LANES).max(nodes * in_blocks * LONG_LANES);
        let work = if self.takes_long_lanes(m, tier) { in_lanes } else { work };

        // A walk over the points that a node leaves out needs every gap.
        let gaps = if left_out < variables { points } else { points.min(TABULATED_POINTS) }.pow(2);
        Price {
            work: work + gaps as f64 * tier.ball_operation(),
            preparation: self.0.preparation(m, tier),
            nodes: Some(nodes),
        }
    }

    fn value(&self, m: usize, tier: Tier, _: f64) -> Fallible<Option<Sum>> {
        if let Some(sum) = self.resumed(m, tier)? {
            return Ok(Some(sum));
        }
        let (rule, bits) = self.rule(&self.0, m, tier)?;
        with_precision(bits, || self.sum(&rule, m, (tier, Scheme::Present), &self.0.control))
    }

    /// The primes of cub 0.1.0 are too large for lanes, which tells its sums from the present ones.
    fn residues(&self) -> Fallible<Residues<'_>> {
        let function = &self.0.function;
        let count = self.0.ensemble.variables;
        let residues = modular_mean(&self.0, move |rule, control| {
            let scheme =
                if InResidues::new().is_some() { Scheme::Present } else { Scheme::Released };
            NodeSum { function, rule, count, scheme, control }.exactly(Level::new())
        })?;
        Ok(Residues { prime_bits: LANE_PRIME_BITS, ..residues })
    }
}
