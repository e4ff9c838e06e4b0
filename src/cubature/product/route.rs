//! The product rule as a route: what it costs, and its sum in each tier.

use std::sync::{Arc, OnceLock};

use super::inputs::{Inputs, OPERATION_IN_LANES, OPERATION_IN_WORDS, WORK_OF_CHUNK, written_out};
use super::modular::ModularRules;
use super::rules::FactorRule;
use super::sum::{Evaluation, ProductSum};
use super::{FactorRules, Joint};
use crate::closures::LANE_PRIME_BITS;
use crate::cubature::height::integrand_denominator;
use crate::cubature::subsets::Tally;
use crate::cubature::{Method, Price, Problem, Residues, Route, Sizes, Sum, Tier};
use crate::fault::Fallible;
use crate::graph::{Expr, Kind};
use crate::number::{BASE_PRECISION, Ball, Roots, with_precision};
use crate::work::Control;

/// What an operation of the integrand costs when each node is bounded by itself.
const OPERATION_ALONE: f64 = 5.0;
/// From this work on, lanes of double-doubles take the place of single balls, whose errors are narrower.
const WORTH_LANES: f64 = 2e7;

/// Visits every node, and encloses every term.
pub struct ByProduct {
    joint: Arc<Joint>,
    /// For floats, and for residues.
    inputs: [OnceLock<Fallible<Inputs>>; 2],
}

impl ByProduct {
    pub fn new(joint: Arc<Joint>) -> Self {
        ByProduct { joint, inputs: Default::default() }
    }

    fn inputs(&self, tier: Tier) -> Fallible<&Inputs> {
        let is_exact = tier == Tier::Residues;
        let inputs = || {
            let function = written_out(self.joint.function()).checked()?;
            let parts = function.sourced_parts();
            let inputs = Inputs::new(&self.joint, function, parts);
            Ok(if is_exact { inputs.in_residues(&self.joint) } else { inputs })
        };
        self.inputs[usize::from(is_exact)].get_or_init(inputs).as_ref().map_err(Clone::clone)
    }

    fn cost_of_node(&self, inputs: &Inputs, nodes: &[f64], tier: Tier) -> f64 {
        let is_input = |node: &Expr| node.is_constant() || matches!(node.kind(), Kind::Over { .. });
        let outer = inputs.function.nodes(is_input);
        let of_node = |node: &Expr| match node.kind() {
            _ if is_input(node) => 1.0,
            Kind::Apply(..) | Kind::Raise(..) => tier.function() / tier.ball_operation(),
            Kind::Power(_, exponent) => libm::log2(exponent.unsigned_abs() as f64 + 1.0),
            other => other.children().len() as f64,
        };
        let (input, operation) = match tier {
            Tier::Blocks | Tier::Residues => (OPERATION_IN_WORDS, OPERATION_IN_LANES),
            Tier::Nodes => (OPERATION_IN_WORDS, OPERATION_ALONE),
            Tier::Bits(BASE_PRECISION) => (tier.operation(), OPERATION_ALONE),
            Tier::Bits(_) => (tier.ball_operation(), tier.ball_operation()),
        };
        inputs.operations_of_node(nodes) * input
            + outer.iter().map(of_node).sum::<f64>() * operation
    }

    /// With these `rules`, which have so many `nodes`.
    fn sum<T>(
        &self,
        rules: Vec<FactorRule<T>>,
        nodes: &[f64],
        tier: Tier,
    ) -> Fallible<ProductSum<'_, T>> {
        let inputs = self.inputs(tier)?;
        let nodes_per_chunk =
            (WORK_OF_CHUNK / self.cost_of_node(inputs, nodes, tier)).ceil() as u64;
        let nodes = nodes.iter().map(|&own| own as u64).collect();
        Ok(ProductSum {
            joint: &self.joint,
            control: self.joint.control.clone(),
            inputs,
            rules,
            nodes,
            nodes_per_chunk,
        })
    }

    /// At the present precision.
    pub(super) fn sum_in_balls(&self, m: usize, tier: Tier) -> Fallible<ProductSum<'_, Ball>> {
        let factors = self.joint.each(m).zip(&self.inputs(tier)?.sources);
        let rules = factors.map(|((rules, m), sources)| rules.in_balls(m, sources));
        self.sum(rules.collect::<Fallible<_>>()?, &self.joint.nodes_of_factors(m, tier), tier)
    }
}

impl Route for ByProduct {
    fn method(&self) -> Method {
        Method::Sum
    }

    fn sizes(&self) -> &dyn Sizes {
        &*self.joint
    }

    fn obstacle(&self) -> Option<&Expr> {
        None
    }

    /// One node near a jump would spoil the bound of its whole block.
    fn tier_for(&self, tier: Tier) -> Tier {
        if tier == Tier::Blocks && self.joint.function().has_jumps() { Tier::Nodes } else { tier }
    }

    fn price(&self, m: usize, tier: Tier) -> Price {
        let tier = self.tier_for(tier);
        let nodes = self.joint.nodes_of_factors(m, tier);
        let total: f64 = nodes.iter().product();
        let tables: Option<usize> =
            self.joint.each(m).map(|(rules, m)| rules.table_length(m)).sum();
        // A fault in the inputs shows when the value is asked for.
        let of_node =
            self.inputs(tier).map_or(0.0, |inputs| self.cost_of_node(inputs, &nodes, tier));
        let entry = if tier == Tier::Residues { tier.ball_operation() } else { tier.function() };
        match tables {
            Some(entries) => Price {
                work: total * of_node,
                preparation: entries as f64
                    * entry
                    * (1 + self.joint.function().sourced_parts().len()) as f64,
                nodes: Some(total),
            },
            // It is the last resort, and then says which limit is in the way.
            None => Price { work: f64::MAX, preparation: 0.0, nodes: Some(total) },
        }
    }

    fn value(&self, m: usize, tier: Tier, _: f64) -> Fallible<Option<Sum>> {
        let joint = &*self.joint;
        with_precision(tier.bits(), || {
            let sum = self.sum_in_balls(m, tier)?;

            let is_long =
                tier == Tier::Bits(BASE_PRECISION) && self.price(m, tier).work >= WORTH_LANES;
            let in_long_lanes =
                if is_long { sum.in_floats(Evaluation::DoubleDoubles)? } else { None };
            let tally = match tier {
                _ if in_long_lanes.is_some() => in_long_lanes,
                Tier::Blocks => sum.in_floats(Evaluation::Doubles)?,
                Tier::Nodes => sum.in_floats(Evaluation::DoublesByNode)?,
                Tier::Bits(_) | Tier::Residues => sum.in_floats(Evaluation::Plain)?,
            };

            let has_proved_errors = |rules: &FactorRules| match rules {
                FactorRules::Lifted(lift) => lift.recipe.has_proved_errors(),
                FactorRules::ByLevel { .. } => true,
            };
            Ok(tally.map(|Tally { value, moduli }| Sum {
                value: joint.settled(value),
                scale: moduli,
                is_enclosed: true,
                is_bound: joint.rules.iter().all(has_proved_errors),
            }))
        })
    }

    fn residues(&self) -> Fallible<Residues<'_>> {
        let joint = &*self.joint;
        let inputs = self.inputs(Tier::Residues)?;
        let modular = ModularRules::new(joint)?;
        let denominator = integrand_denominator(&inputs.function, true)?;
        let height = modular.height(denominator, modular.largest(&inputs.function)?);
        let order = modular.order(&height)?;

        let nodes = joint.nodes_of_factors(joint.for_residues(), Tier::Residues);
        let mean = move |control: &Control| {
            let sum = self.sum(modular.build(inputs)?, &nodes, Tier::Residues)?;
            Ok(vec![ProductSum { control: control.clone(), ..sum }.exactly()?])
        };
        Ok(Residues {
            height,
            order,
            roots: Roots::Complex,
            prime_bits: LANE_PRIME_BITS,
            mean: Box::new(mean),
            key: None,
        })
    }
}
