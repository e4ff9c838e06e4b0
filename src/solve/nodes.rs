//! The nodes of a rule, one at a time.

use dashu_int::UBig;

use super::advice::{NO_RULE_AT_BETA_1, lacks_size, round_count};
use super::joint::JointPlan;
use super::plan::Plan;
use super::task::Task;
use super::{Digits, Goal, Options};
use crate::cubature::Listing;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Point};
use crate::lie::{Alcove, Picture};
use crate::number::{Ball, Field, Magnitude, with_precision};
use crate::quadrature::{Quantity, Space, Weight};
use crate::work::Control;

/// The relative error of a node's weight when no digits are asked: about one unit of a double.
const DOUBLE_ERROR: f64 = 3e-16;
/// A point that may be zero has no relative error. It is placed to this share of the target instead.
const ZERO_SHARE: f64 = 1e-6;
/// The precisions to try, each twice the one before.
const TRIES: usize = 4;

/// A rule, which is an iterator over its nodes.
#[derive(Clone)]
pub struct Nodes {
    /// Those of every factor, one after another.
    pub points: Vec<Point<Ball>>,
    /// The number of variables, and of the labels of a node.
    pub variables: usize,
    pub labels: usize,
    pub count: u64,
    pub degree: i64,
    /// Whether that degree is a level in every factor.
    pub is_by_level: bool,
    pub has_angles: bool,
    /// If it is the rule of one root system, of rank 2 or more.
    pub alcove: Option<Picture>,
    bits: usize,
    /// Each factor at the next node. There are none after the last.
    factors: Vec<Listing>,
}

/// A choice of one point for each variable.
pub struct Node {
    /// A partition, or Dynkin labels. On a product, those of each factor in turn.
    pub partition: Vec<usize>,
    /// The number of each variable's point. In a lifted rule it is λ_j + n − j.
    pub points: Vec<usize>,
    pub weight: Ball,
}

impl Nodes {
    pub fn new(weight: &Weight, options: &Options, control: &Control) -> Fallible<Self> {
        let [space] = &weight.components[..] else {
            return Err(Code::InvalidWeight
                .fault("`O(N)` has a rule for each of its halves")
                .help("choose one: `SO(N)` or `Ominus(N)`"));
        };
        if space.factors.iter().any(|factor| factor.ambient.has_kinked_repulsion()) {
            return Err(Code::InvalidWeight
                .fault(format!("this weight has no exact rule: {NO_RULE_AT_BETA_1}"))
                .help("`average` and `probability` need none; the ensembles with β = 2 and 4 have nodes"));
        }
        if options.digits == Digits::Exact {
            return Err(Code::NotRational
                .fault("the nodes of a rule are not rational")
                .help("ask for digits instead, as in `with digits = 50`"));
        }

        let one = Expr::integer(1);
        if let Some((ensemble, _)) = space.as_ensemble(&one, true) {
            let plan = Plan::new(&one, &ensemble, Quantity::Integral, options, control)?;
            return Self::of_task(&plan, space, &|m| Ok(vec![Listing::of_lift(&plan.lift, m)?]));
        }
        let plan = JointPlan::new(&one, space, Quantity::Integral, options, control)?;
        let listings = |m| plan.joint.each(m).map(|(rules, m)| Listing::new(rules, m)).collect();
        Self::of_task(&plan, space, &listings)
    }

    /// `listings` gives the factors of the rule m, at the present precision.
    fn of_task(
        task: &Task,
        space: &Space,
        listings: &dyn Fn(usize) -> Fallible<Vec<Listing>>,
    ) -> Fallible<Self> {
        let sizes = task.sizes();
        let m = sizes.fixed().or((space.variables() == 0).then_some(0));
        let m = m.ok_or_else(|| lacks_size("`nodes` needs the size of the rule"))?;
        sizes.check(m)?;
        let count = within_limit(&sizes.nodes(m), m, task.options)?;
        let only_group = space.as_factor().filter(|factor| factor.is_subgroup());
        let roots = only_group.map(|factor| factor.roots()).transpose()?;
        let alcove = roots.and_then(|roots| Alcove::new(roots.diagram, m).picture(&roots));

        let goal = Goal::of(task.options.digits);
        for bits in goal.doublings(TRIES) {
            let factors = with_precision(bits, || listings(m))?;
            let nodes = Nodes {
                points: factors.iter().flat_map(|factor| factor.points().to_vec()).collect(),
                variables: space.variables(),
                labels: factors.iter().map(|factor| factor.labels().len()).sum(),
                count,
                degree: sizes.degree(m),
                is_by_level: space.factors.iter().all(|factor| factor.is_subgroup()),
                has_angles: space.factors.iter().all(|factor| factor.ambient.measure.has_angles()),
                alcove: alcove.clone(),
                bits,
                factors,
            };
            if nodes.meets(goal) {
                return nodes.with_real_angles();
            }
        }
        Err(Code::NotFinite
            .fault("the points and weights of this rule cannot be had to this precision")
            .help("ask for fewer digits"))
    }

    /// The weight of a node has about n² factors, and each may take its share of the error.
    fn meets(&self, goal: Goal) -> bool {
        let of_node = if goal.insists { goal.wished } else { Magnitude::from(DOUBLE_ERROR) };
        let target = of_node * (1.0 / (self.variables.max(1) as f64).powi(2));
        let is_sharp = |ball: &Ball| ball.relative_error() <= target;
        let is_placed =
            |x: &Ball| is_sharp(x) || x.may_be_zero() && x.max_modulus() < target * ZERO_SHARE;
        self.factors.iter().flat_map(Listing::weight_parts).all(is_sharp)
            && self.points.iter().all(|point| is_placed(&point.x))
    }

    fn with_real_angles(self) -> Fallible<Self> {
        if self.points.iter().any(|point| !point.theta.is_finite()) {
            return Err(Code::InvalidOption
                .fault("this quasi-Gauss rule has a point outside [-1, 1], which has no angle")
                .help("change `m`, or move the point"));
        }
        Ok(self)
    }
}

fn within_limit(nodes: &UBig, m: usize, options: &Options) -> Fallible<u64> {
    let count = nodes.to_f64().value();
    u64::try_from(nodes).ok().filter(|_| count <= options.node_limit()).ok_or_else(|| {
        let limit = round_count(options.node_limit());
        Code::TooManyNodes
            .fault(format!(
                "the rule with m = {m} has {:.2e} nodes, more than the {limit} allowed",
                count.min(f64::MAX)
            ))
            .help("lower `m`, or raise `max_nodes`")
    })
}

impl Iterator for Nodes {
    type Item = Node;

    fn next(&mut self) -> Option<Node> {
        self.factors.first()?;
        let weight =
            with_precision(self.bits, || Ball::product(self.factors.iter().map(Listing::weight)));
        let mut node = Node { partition: Vec::new(), points: Vec::new(), weight };
        let mut earlier_points = 0;
        for factor in &self.factors {
            node.partition.extend(factor.labels());
            node.points.extend(factor.variables().into_iter().map(|point| earlier_points + point));
            earlier_points += factor.points().len();
        }

        if !self.factors.iter_mut().rev().any(Listing::advance) {
            self.factors.clear();
        }
        Some(node)
    }
}
