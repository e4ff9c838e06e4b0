//! The nodes of a lifted rule, one at a time.

use super::advice::{NO_RULE_AT_BETA_1, round_count};
use super::plan::Plan;
use super::{Digits, Goal, Options};
use crate::cubature::{Lift, Sizes, binomial};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::{Ball, Magnitude, with_precision};
use crate::quadrature::{Quantity, Rule, Weight};
use crate::work::Control;

/// The relative error of a node's weight when no digits are asked: about one unit of a double.
const DOUBLE_ERROR: f64 = 3e-16;
/// A point that may be zero has no relative error. It is placed to this share of the target instead.
const ZERO_SHARE: f64 = 1e-6;
/// The precisions to try, each twice the one before.
const TRIES: usize = 4;

/// A lifted rule, which is an iterator over its nodes.
#[derive(Clone)]
pub struct Nodes {
    pub rule: Rule<Ball>,
    /// The number of variables.
    pub variables: usize,
    pub count: u64,
    pub degree: i64,
    pub has_angles: bool,
    /// The points that a node leaves out.
    left_out: usize,
    /// What every weight is multiplied by.
    scale: Ball,
    bits: usize,
    /// The partition of the next node.
    next: Option<Vec<usize>>,
}

/// One subset of the points of a rule.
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
        if ensemble.has_kinked_repulsion() {
            return Err(Code::InvalidWeight
                .fault(format!("this weight has no exact rule: {NO_RULE_AT_BETA_1}"))
                .help("`average` and `probability` need none; the ensembles with β = 2 and 4 have nodes"));
        }
        if options.digits == Digits::Exact {
            return Err(Code::NotRational
                .fault("the nodes of a rule are not rational")
                .help("ask for digits instead, as in `with digits = 50`"));
        }

        let lift =
            Plan::new(&Expr::integer(1), ensemble, Quantity::Integral, options, control)?.lift;
        let m = lift.fixed().or((ensemble.variables == 0).then_some(0)).ok_or_else(|| {
            Code::InvalidOption
                .fault("`nodes` needs the size of the rule")
                .help("add `with m = 3`, say")
        })?;
        lift.check(m)?;
        let count = binomial(lift.points(m), ensemble.variables);
        if count > options.node_limit() {
            let limit = round_count(options.node_limit());
            return Err(Code::TooManyNodes
                .fault(format!(
                    "the rule with m = {m} has {:.2e} nodes, more than the {limit} allowed",
                    count.min(f64::MAX)
                ))
                .help("lower `m`, or raise `max_nodes`"));
        }

        let goal = Goal::of(options.digits);
        for bits in goal.doublings(TRIES) {
            let nodes = with_precision(bits, || Self::at_precision(&lift, m, count as u64, bits))?;
            if nodes.meets(goal) {
                return nodes.with_real_angles();
            }
        }
        Err(Code::NotFinite
            .fault("the points and weights of this rule cannot be had to this precision")
            .help("ask for fewer digits"))
    }

    fn at_precision(lift: &Lift, m: usize, count: u64, bits: usize) -> Fallible<Self> {
        let variables = lift.ensemble.variables;
        Ok(Nodes {
            rule: lift.rule(m)?,
            variables,
            count,
            degree: lift.degree(m),
            has_angles: lift.ensemble.measure.has_angles(),
            left_out: lift.points(m) - variables,
            scale: lift.ensemble.scale(Quantity::Integral, &lift.control)?,
            bits,
            next: Some(vec![0; variables]),
        })
    }

    /// The weight of a node has about n² factors, and each may take its share of the error.
    fn meets(&self, goal: Goal) -> bool {
        let of_node = if goal.insists { goal.wished } else { Magnitude::from(DOUBLE_ERROR) };
        let target = of_node * (1.0 / (self.variables.max(1) as f64).powi(2));
        let is_sharp = |ball: &Ball| ball.relative_error() <= target;
        let is_placed =
            |x: &Ball| is_sharp(x) || x.may_be_zero() && x.max_modulus() < target * ZERO_SHARE;
        self.rule.weights.iter().chain([&self.scale]).all(is_sharp)
            && self.rule.points.iter().all(|point| is_placed(&point.x))
    }

    fn with_real_angles(self) -> Fallible<Self> {
        if self.rule.points.iter().any(|point| !point.theta.is_finite()) {
            return Err(Code::InvalidOption
                .fault("this quasi-Gauss rule has a point outside [-1, 1], which has no angle")
                .help("change `m`, or move the point"));
        }
        Ok(self)
    }

    /// The partition after this one in lexicographic order, with n parts of at most `left_out`.
    fn successor(&self, partition: &[usize]) -> Option<Vec<usize>> {
        let has_room = |&row: &usize| {
            partition[row] < if row == 0 { self.left_out } else { partition[row - 1] }
        };
        let row = (0..self.variables).rev().find(has_room)?;
        let mut next = partition.to_vec();
        next[row] += 1;
        next[row + 1..].fill(0);
        Some(next)
    }
}

impl Iterator for Nodes {
    type Item = Node;

    fn next(&mut self) -> Option<Node> {
        let partition = self.next.take()?;
        self.next = self.successor(&partition);

        let point = |(row, part): (usize, &usize)| part + self.variables - 1 - row;
        let points: Vec<usize> = partition.iter().enumerate().map(point).collect();
        let weight = with_precision(self.bits, || self.rule.lifted_weight(&points) * &self.scale);
        Some(Node { partition, points, weight })
    }
}
