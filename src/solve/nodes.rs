//! The nodes of a lifted rule, one at a time.

use super::plan::{Plan, round_count};
use super::precision::Goal;
use super::{Digits, Options};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::{Ball, Magnitude, with_precision};
use crate::quadrature::{Rule, Weight};
use crate::work::Control;

#[derive(Clone)]
pub struct Nodes {
    pub rule: Rule<Ball>,
    /// The number of variables.
    pub variables: usize,
    pub count: u64,
    pub degree: i64,
    pub has_angles: bool,
    m: usize,
    scale: Ball,
    bits: usize,
    next: Option<Vec<usize>>,
}

pub struct Node {
    pub partition: Vec<usize>,
    /// The number of each coordinate's point: λ_j + n − j.
    pub points: Vec<usize>,
    pub weight: Ball,
}

impl Nodes {
    pub fn new(weight: &Weight, options: &Options, control: &Control) -> Fallible<Self> {
        let [ensemble] = &weight.components[..] else {
            return Err(Code::InvalidWeight
                .fault("`O(N)` has a rule for each of its halves")
                .help("choose one: `SO(N)` or `Ominus(N)`"));
        };
        if options.digits == Digits::Exact {
            return Err(Code::NotRational
                .fault("the nodes of a rule are not rational")
                .help("ask for digits instead, as in `with digits = 50`"));
        }
        let plan = Plan::new(&Expr::integer(1), ensemble, options, control)?;
        let m = plan.fixed_m().or((ensemble.variables == 0).then_some(0));
        let m = m.ok_or_else(|| {
            Code::InvalidOption
                .fault("`nodes` needs the size of the rule")
                .help("add `with m = 3`, say")
        })?;
        plan.check_size(m)?;
        if plan.nodes(m) > options.node_limit() {
            let message = format!(
                "the rule with m = {m} has {:.2e} nodes, more than the {} allowed",
                plan.nodes(m).min(f64::MAX),
                round_count(options.node_limit())
            );
            return Err(Code::TooManyNodes.fault(message).help("lower `m`, or raise `max_nodes`"));
        }
        let goal = Goal::of(options.digits);
        let target = if goal.insists { goal.wished } else { Magnitude::from(3e-16) }
            * (1.0 / (ensemble.variables.max(1) as f64).powi(2));
        let is_sharp = |ball: &Ball| ball.relative_error() <= target;
        for bits in (0..4).map(|step| goal.starting_bits() << step) {
            let (rule, scale) = with_precision(bits, || {
                Fallible::Ok((plan.rule(m)?, ensemble.scale(false, control)?))
            })?;
            let is_placed =
                |x: &Ball| is_sharp(x) || x.may_be_zero() && x.max_modulus() < target * 1e-6;
            if rule.weights.iter().chain([&scale]).all(is_sharp)
                && rule.points.iter().all(|point| is_placed(&point.x))
            {
                if rule.points.iter().any(|point| !point.theta.is_finite()) {
                    let fault = Code::InvalidOption.fault(
                        "this quasi-Gauss rule has a point outside [-1, 1], which has no angle",
                    );
                    return Err(fault.help("change `m`, or move the point"));
                }
                let (variables, has_angles) = (ensemble.variables, ensemble.measure.has_angles());
                let (count, degree, next) =
                    (plan.nodes(m) as u64, plan.degree(m), Some(vec![0; variables]));
                return Ok(Nodes {
                    rule,
                    variables,
                    count,
                    degree,
                    has_angles,
                    m,
                    scale,
                    bits,
                    next,
                });
            }
        }
        Err(Code::NotFinite
            .fault("the points and weights of this rule cannot be had to this precision")
            .help("ask for fewer digits"))
    }
}

impl Iterator for Nodes {
    type Item = Node;

    /// In lexicographic order of the partitions.
    fn next(&mut self) -> Option<Node> {
        let partition = self.next.take()?;
        let has_room =
            |&row: &usize| partition[row] < if row == 0 { self.m } else { partition[row - 1] };
        self.next = (0..self.variables).rev().find(has_room).map(|row| {
            let mut next = partition.clone();
            next[row] += 1;
            next[row + 1..].fill(0);
            next
        });
        let points: Vec<usize> = partition
            .iter()
            .enumerate()
            .map(|(row, part)| part + self.variables - 1 - row)
            .collect();
        let weight = with_precision(self.bits, || self.rule.lifted_weight(&points) * &self.scale);
        Some(Node { partition, points, weight })
    }
}
