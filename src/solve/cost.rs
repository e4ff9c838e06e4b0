//! Counts of operations, in units of about a nanosecond. Every choice of route or precision goes by
//! these and never by the clock, so results repeat.

use super::Method;
use super::plan::Plan;
use crate::cubature::determinant::{Arithmetic, Extent};
use crate::cubature::subsets::binomial;
use crate::fault::{Code, Fallible};
use crate::graph::Kind;
use crate::integrand::{Bundle, Form};
use crate::number::BASE_PRECISION;
use crate::quadrature::Measure;

/// The most that a determinant may cost, and the most numbers in the series of its points.
const MAX_DETERMINANT_COST: f64 = 1e12;
const MAX_SERIES_ENTRIES: f64 = 3e7;
/// Below this a node sum is taken anyway, since its error bound is rigorous.
const NEGLIGIBLE: f64 = 1e6;

/// The arithmetic of a sum.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tier {
    /// Vectors of doubles, with rounding bounded block by block.
    Blocks,
    /// The same, bounded node by node.
    Nodes,
    Bits(usize),
    Residues,
}

impl Tier {
    /// The precision of the rule and the tables.
    pub fn bits(self) -> usize {
        if let Tier::Bits(bits) = self { bits } else { BASE_PRECISION }
    }

    pub fn arithmetic(self) -> Arithmetic {
        if self == Tier::Residues {
            Arithmetic::Residues
        } else {
            Arithmetic::of_floats(self.bits())
        }
    }

    /// One operation on plain floats or residues.
    pub fn operation(self) -> f64 {
        self.arithmetic().operation()
    }

    fn ball_operation(self) -> f64 {
        self.operation() + if self == Tier::Residues { 3.0 } else { 25.0 }
    }

    fn function(self) -> f64 {
        self.operation()
            * if self.bits() == BASE_PRECISION { 60.0 } else { 100.0 + self.bits() as f64 / 40.0 }
    }
}

impl Plan<'_> {
    pub fn nodes(&self, m: usize) -> f64 {
        binomial(self.ensemble.variables + m, m)
    }

    /// Of the rule and the tables.
    fn preparation_cost(&self, size: f64, tier: Tier) -> f64 {
        let doublings = libm::log2(tier.bits() as f64 / BASE_PRECISION as f64);
        let rule = match &self.recipe.measure {
            Measure::Listed(_) => size * tier.operation(),
            _ if tier == Tier::Residues => size * size * 10.0,
            _ if self.recipe.is_by_phase() => {
                size * tier.function()
                    * (2.0 + (6.0 + doublings) * self.recipe.poles.distinct() as f64)
            }
            measure => {
                let samples = if matches!(measure, Measure::Density(_)) {
                    (400.0 + 60.0 * size) * libm::exp2(doublings)
                } else {
                    0.0
                };
                let sweeps = if doublings > 0.0 {
                    12.0 * tier.operation() * (2.0 + doublings)
                } else {
                    25.0
                };
                size * size * sweeps
                    + samples * (4.0 * tier.function() + 30.0 * size * tier.operation())
            }
        };
        let entry = |kind: &Kind| {
            if matches!(kind, Kind::Apply(..) | Kind::Raise(..)) {
                tier.function()
            } else {
                4.0 * tier.ball_operation()
            }
        };
        let nodes = self.function.nodes(|node| node.is_constant());
        rule + size
            * nodes
                .iter()
                .filter(|node| node.sole_variable().is_some())
                .map(|node| entry(node.kind()))
                .sum::<f64>()
    }

    fn sum_cost(&self, size: usize, tier: Tier) -> f64 {
        let (count, is_vector) =
            (self.ensemble.variables, matches!(tier, Tier::Blocks | Tier::Nodes));
        let function = if is_vector { 8.0 } else { tier.function() / tier.ball_operation() };
        let nodes = self.function.nodes(|node| {
            node.sole_variable().is_some()
                || node.is_constant()
                || matches!(node.kind(), Kind::Reduce { .. } | Kind::Series { .. })
        });
        let operations = nodes.iter().map(|node| match node.kind() {
            _ if node.is_constant() || node.sole_variable().is_some() => 0.0,
            Kind::Series { order, .. } => *order as f64 * 2.0,
            Kind::Apply(..) | Kind::Raise(..) => function,
            Kind::Power(_, exponent) => libm::log2(exponent.unsigned_abs() as f64 + 1.0),
            other => other.children().len() as f64,
        });
        let operations = operations.sum::<f64>()
            * if matches!(self.ensemble.measure, Measure::Circle) { 3.0 } else { 1.0 };
        let subset = count.min(size - count);
        let per_node = match tier {
            Tier::Blocks => {
                0.2 + 0.06 * operations + [20.0, 20.0, 15.0, 1.5, 0.3].get(subset).unwrap_or(&0.0)
            }
            Tier::Nodes => 10.0 + 5.0 * operations,
            _ => (operations + 5.0) * tier.ball_operation(),
        };
        let gaps = if size - count < count { size * size } else { size.min(256).pow(2) };
        binomial(size, count) * per_node + gaps as f64 * tier.ball_operation()
    }

    fn determinant_cost(&self, form: &Form, size: usize, tier: Tier) -> f64 {
        let count = self.ensemble.variables;
        let on_circle = matches!(self.ensemble.measure, Measure::Circle);
        let operation = tier.operation() * if on_circle { 4.0 } else { 1.0 };
        let (points, runs) = (size as f64, if tier == Tier::Residues { 1.0 } else { 2.0 });
        let derivatives =
            if size - count < count && (!self.recipe.is_by_phase() || tier == Tier::Residues) {
                2.0 * points * points
            } else {
                0.0
            };
        let of_bundle = |bundle: &Bundle| {
            let orders = bundle.orders.iter().sum::<usize>() as f64;
            if 2.0 * points * orders > MAX_SERIES_ENTRIES {
                return f64::INFINITY;
            }
            let setup = 300.0
                + derivatives
                + points * (60.0 + 16.0 * orders)
                + 8.0 * bundle.length() * orders;
            setup * operation + Extent::new(bundle, count, size, on_circle).cost(tier.arithmetic())
        };
        form.bundles.iter().map(of_bundle).sum::<f64>() * runs
    }

    /// The cheaper route that is allowed for a rule of `size` points, and its whole cost.
    pub fn route(&self, size: usize, tier: Tier) -> Fallible<(Method, f64)> {
        let (count, forced) = (self.ensemble.variables, self.options.method);
        self.check_size(size - count)?;
        let may_sum = forced != Some(Method::Determinant)
            && binomial(size, count) <= self.options.node_limit();
        let sum = if may_sum { self.sum_cost(size, tier) } else { f64::INFINITY };
        let determinant = match forced {
            Some(Method::Sum) => f64::INFINITY,
            _ if sum < NEGLIGIBLE && tier != Tier::Residues => f64::INFINITY,
            _ => match self.form() {
                Ok(form) => self.determinant_cost(form, size, tier),
                Err(culprit) if forced.is_some() => {
                    return Err(Code::InvalidOption
                        .fault("a part of this integrand couples the variables in a way that no determinant can sum")
                        .blame(culprit.digest())
                        .help("leave out `method`; a determinant takes a product over the variables times a polynomial in traces"));
                }
                Err(_) => f64::INFINITY,
            },
        };
        let (method, cost) =
            match determinant <= MAX_DETERMINANT_COST.max(self.options.node_limit()) {
                true if determinant < sum => (Method::Determinant, determinant),
                _ if may_sum => (Method::Sum, sum),
                _ => return Err(self.too_many_nodes(size - count, self.options.node_limit())),
            };
        Ok((method, cost + self.preparation_cost(size as f64, tier)))
    }
}
