//! The product rule as a route: what it costs, and the bound on an exact result.

use std::sync::{Arc, OnceLock};

use dashu_base::Gcd;
use dashu_ratio::RBig;
use num_traits::One;

use super::rules::FactorRule;
use super::sum::{Evaluation, Inputs, ProductSum};
use super::{FactorRules, Joint};
use crate::closures::LANE_PRIME_BITS;
use crate::cubature::height::{integrand_denominator, largest_value, of_bounds, weight_multiplier};
use crate::cubature::subsets::Tally;
use crate::cubature::{
    Height, Lift, Method, Price, Problem, Residues, Route, Sizes, Sum, Tier, not_rational,
};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Kind, Polynomial, Reduction, Source};
use crate::lie::Alcove;
use crate::number::{BASE_PRECISION, Ball, Field, Magnitude, Residue, with_precision};
use crate::quadrature::{ModularRule, Rule};
use crate::work::Control;

/// The cost of one operation on a double with its error or on a residue, with its look into a table.
const OPERATION_IN_WORDS: f64 = 2.0;
/// The operations that it takes to step to a node and to put it in a lane.
const OPERATIONS_OF_STEP: f64 = 8.0;
/// What an operation of the integrand costs in lanes, and when each node is bounded by itself.
const OPERATION_IN_LANES: f64 = 0.5;
const OPERATION_ALONE: f64 = 5.0;
/// The real operations in a step of a complex series.
const COMPLEX_STEP: f64 = 8.0;
/// The work of a chunk, about 5 ms.
const WORK_OF_CHUNK: f64 = 5e6;
/// From this work on, lanes of double-doubles take the place of single balls, whose errors are narrower.
const WORTH_LANES: f64 = 2e7;
/// The order of the roots of unity times the bits of a result. Below it there are enough primes of
/// the full size that have those roots.
const MAX_ORDER_TIMES_BITS: f64 = 1e13;

/// Visits every node, and encloses every term.
pub struct ByProduct {
    joint: Arc<Joint>,
    inputs: OnceLock<Fallible<Inputs>>,
}

/// With its named polynomials and its sorted values written out.
fn written_out(function: &Expr) -> Expr {
    function.replace_sourced(&|source, inner| match inner.kind() {
        Kind::Named { expansion, .. } => written_out(&expansion.over(source)),
        Kind::Reduce { reduction: reduction @ Reduction::Sorted(_), count, body } => {
            Expr::joined(*reduction, (0..*count).map(|index| body.at(index).over(source)))
        }
        _ => inner.over(source),
    })
}

impl ByProduct {
    pub fn new(joint: Arc<Joint>) -> Self {
        ByProduct { joint, inputs: OnceLock::new() }
    }

    fn inputs(&self) -> Fallible<&Inputs> {
        let inputs = || {
            let function = written_out(self.joint.function()).checked()?;
            let mut sources: Vec<Vec<Source>> = vec![Vec::new(); self.joint.rules.len()];
            let mut operations: Vec<f64> =
                self.joint.rules.iter().map(|rules| rules.factors_of_weight() as f64).collect();
            for (_, source, inner) in function.sourced_parts() {
                operations[source.factor] += match inner.kind() {
                    Kind::Reduce { count, .. } => *count as f64,
                    Kind::Series { order, alphabet, .. } => {
                        (order * alphabet.size()) as f64 * COMPLEX_STEP
                    }
                    _ => 1.0,
                };
                if sources[source.factor].iter().all(|own| own.key() != source.key()) {
                    sources[source.factor].push(source);
                }
            }
            Ok(Inputs { function, sources, operations })
        };
        self.inputs.get_or_init(inputs).as_ref().map_err(Clone::clone)
    }

    /// A factor is worked on only when it moves.
    fn cost_of_node(&self, inputs: &Inputs, nodes: &[f64], tier: Tier) -> f64 {
        let mut factors: Vec<_> = inputs.operations.iter().zip(nodes).collect();
        factors.sort_by(|a, b| b.0.total_cmp(a.0));
        let of_inputs = factors.into_iter().fold(0.0, |slower, (own, nodes)| slower / nodes + own);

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
        (of_inputs + OPERATIONS_OF_STEP) * input
            + outer.iter().map(of_node).sum::<f64>() * operation
    }

    /// With these `rules`, which have so many `nodes`.
    fn sum<T>(
        &self,
        rules: Vec<FactorRule<T>>,
        nodes: &[f64],
        tier: Tier,
    ) -> Fallible<ProductSum<'_, T>> {
        let inputs = self.inputs()?;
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
        let factors = self.joint.each(m).zip(&self.inputs()?.sources);
        let rules = factors.map(|((rules, m), sources)| rules.in_balls(m, sources));
        self.sum(rules.collect::<Fallible<_>>()?, &self.nodes(m, tier), tier)
    }

    /// Of each factor. In residues, a lifted rule may need more points.
    fn nodes(&self, m: usize, tier: Tier) -> Vec<f64> {
        let of_factor = |(rules, m): (&FactorRules, usize)| match rules {
            FactorRules::Lifted(lift) if tier == Tier::Residues && lift.dimension() > 0 => {
                lift.nodes(lift.for_residues())
            }
            _ => rules.nodes(m),
        };
        self.joint.each(m).map(|factor| of_factor(factor).to_f64().value()).collect()
    }

    /// The mean of a polynomial with whole coefficients over a group is whole. An ensemble adds the
    /// denominator of its moments. The nodes have positive weights, so they bound the size.
    fn height(&self, modular: &[Option<(&Lift, ModularRule)>]) -> Fallible<Height> {
        let function = &self.inputs()?.function;
        let mut multiplier = RBig::from(integrand_denominator(function, true)?);
        let mut radius = Magnitude::ONE;
        for (lift, rule) in modular.iter().flatten() {
            multiplier *= weight_multiplier(lift, &Polynomial::one(), &rule.moments)?;
            let rule =
                lift.rule(lift.fixed().unwrap_or(lift.smallest_for(lift.rational_degree())))?;
            if rule.weights.iter().any(Ball::is_negative) {
                return Err(not_rational("a rule in this product has negative weights"));
            }
            radius =
                rule.points.iter().map(|point| point.x.max_modulus()).fold(radius, Magnitude::max);
        }

        let coordinate = |node: &Expr| match node.as_power().0.kind() {
            Kind::Variable(coordinate, _) => Some(*coordinate),
            _ => None,
        };
        let modulus = largest_value(function, &|node| coordinate(node).is_some(), &mut |node| {
            let is_phase = coordinate(node) == Some(Coordinate::Z);
            Ok(if is_phase { Magnitude::ONE } else { radius.power(node.as_power().1 as f64) })
        })?;
        Ok(of_bounds(multiplier, modulus))
    }
}

/// The rule of a factor modulo any prime, if it is a lifted one with a variable.
fn modular_rule(rules: &FactorRules) -> Fallible<Option<(&Lift, ModularRule<'_>)>> {
    let FactorRules::Lifted(lift) = rules else { return Ok(None) };
    let variables = lift.ensemble.variables;
    if !lift.ensemble.measure.has_rational_moments() {
        return Err(not_rational("the moments of this weight are not known to be rational"));
    } else if !lift.ensemble.is_determinantal() {
        return Err(not_rational("the integrand couples a factor with β = 1 or 4 to the others"));
    }
    let rule =
        || ModularRule::new(&lift.recipe, &Polynomial::one(), variables, lift.rational_degree());
    Ok((variables > 0).then(rule).transpose()?.map(|rule| (&**lift, rule)))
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
        let nodes = self.nodes(m, tier);
        let total: f64 = nodes.iter().product();
        let tables: Option<usize> =
            self.joint.each(m).map(|(rules, m)| rules.table_length(m)).sum();
        // A fault in the inputs shows when the value is asked for.
        let of_node = self.inputs().map_or(0.0, |inputs| self.cost_of_node(inputs, &nodes, tier));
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
        let m = joint.for_residues();
        let modular = joint.rules.iter().map(modular_rule).collect::<Fallible<Vec<_>>>()?;
        let height = self.height(&modular)?;

        let mut order = 1;
        for ((rules, m), lifted) in joint.each(m).zip(&modular) {
            let own = match rules {
                FactorRules::ByLevel { factor, diagram } => {
                    Alcove::new(*diagram, m).period(&*factor.roots()?) as u64
                }
                FactorRules::Lifted(_) => lifted.as_ref().map_or(1, |(_, rule)| rule.order()),
            };
            let missing = own / own.gcd(order);
            if order as f64 * missing as f64 * height.bits as f64 > MAX_ORDER_TIMES_BITS {
                return Err(Code::Limit
                    .fault("an exact result needs roots of unity of too high an order here")
                    .help("ask for digits instead, as in `with digits = 50`"));
            }
            order *= missing;
        }

        let nodes = self.nodes(m, Tier::Residues);
        let mean = move |control: &Control| {
            let mut rules = Vec::new();
            for (((own, m), lifted), sources) in
                joint.each(m).zip(&modular).zip(&self.inputs()?.sources)
            {
                rules.push(match lifted {
                    _ if own.is_by_level() => own.in_residues(m, sources)?,
                    Some((lift, rule)) => {
                        let scale = lift.ensemble.norm_in_closed_form::<Residue>().inverse();
                        FactorRule::lifted(rule.build(), lift.ensemble.variables, sources, scale)
                    }
                    None => FactorRule::lifted(Rule::on_line([]), 0, sources, Residue::one()),
                });
            }
            ProductSum { control: control.clone(), ..self.sum(rules, &nodes, Tier::Residues)? }
                .exactly()
        };
        Ok(Residues { height, order, prime_bits: LANE_PRIME_BITS, mean: Box::new(mean) })
    }
}
