//! The sizes of the rules to try, and the budget for them.

use dashu_base::Gcd;

use crate::cubature::Tier;
use crate::fault::Fallible;
use crate::solve::Goal;
use crate::solve::task::Task;

/// The usual budget, when it is spent in other ways than on nodes.
const WORK_BUDGET: f64 = 6e9;
/// The budget grows with the cost of an operation above this, so that many digits get as many rules.
const DEAR_OPERATION: f64 = 80.0;
/// The nodes that the usual budget buys where a jump or a sorting makes each need its own bound.
const MAX_DEAR_NODES: f64 = 3e7;
/// Each rule costs about this many times the one before, so all before it cost half as much as it does.
const GROWTH: f64 = 3.0;
/// Any rule may cost this much, about 3 ms.
const FREE_WORK: f64 = 3e6;
/// The first m. Rules in one or two variables are so cheap that they start larger.
const FIRST_M: usize = 2;
const FIRST_M_IN_FEW_VARIABLES: usize = 6;
/// A step adds at least this fraction of m, or two rules would differ too little to show an error.
const SHORTEST_STEP: usize = 16;
/// The sizes that are looked through for one with a fresh period.
const MAX_CANDIDATES: usize = 20;

/// Which rules a search tries. It depends on counts of operations alone.
pub struct Schedule<'a> {
    task: &'a Task<'a>,
    /// The arithmetic that rules are priced in.
    tier: Tier,
    /// Whether there are kinks or singularities, so that small changes may be luck.
    pub is_rough: bool,
    /// The share of the budget that it may spend.
    share: f64,
}

impl<'a> Schedule<'a> {
    /// `goal` is that for the sum of one rule.
    pub fn new(task: &'a Task<'a>, goal: Goal, is_rough: bool) -> Self {
        let tier = if goal.is_within_reach_of_doubles() {
            Tier::Blocks
        } else {
            Tier::Bits(goal.starting_bits())
        };
        let spared = (MAX_DEAR_NODES * task.options.generosity() / task.options.budget()).min(1.0);
        Schedule {
            task,
            tier,
            is_rough,
            share: if task.problem.has_dear_nodes() { spared } else { 1.0 },
        }
    }

    /// Large enough for the rational part, and to resolve the arguments of the rest.
    pub fn first(&self) -> usize {
        let problem = &self.task.problem;
        let degree =
            problem.rational_degree().saturating_add(problem.hidden_degree().saturating_mul(2));
        let least =
            if self.task.problem.dimension() <= 2 { FIRST_M_IN_FEW_VARIABLES } else { FIRST_M };
        self.task.sizes().smallest_for(degree).max(least)
    }

    /// The size after `m`, with no alias in common with the last two of those `tried`.
    pub fn after(&self, m: usize, tried: &[usize]) -> usize {
        let sizes = self.task.sizes();
        let step = self.step(m);
        // All periods of a weight may be even.
        let is_fresh = |next: &usize| {
            let period = sizes.alias_period(*next);
            tried.iter().rev().take(2).all(|&earlier| sizes.alias_period(earlier).gcd(period) <= 2)
        };
        (m + step..).take(step.min(MAX_CANDIDATES)).find(is_fresh).unwrap_or(m + step)
    }

    /// The longest step that the growth of the cost allows.
    fn step(&self, m: usize) -> usize {
        // A rough integrand needs more levels to show its order, so its points grow by 30% and not 50%.
        let longest =
            if self.is_rough { self.task.sizes().points(m) * 3 / 10 + 1 } else { m / 2 + 2 };
        let one_frequency = (self.task.problem.hidden_degree() as usize).div_ceil(2);
        let shortest = one_frequency.clamp(1, longest).max(m / SHORTEST_STEP);

        let allowed = (GROWTH * self.task.cost(m, self.tier)).max(FREE_WORK);
        let mut step = longest;
        while step > shortest && self.task.cost(m + step, self.tier) > allowed {
            step = (step * 3 / 4).max(shortest);
        }
        step
    }

    fn has_rule(&self, m: usize) -> bool {
        let sizes = self.task.sizes();
        sizes.points(m) <= sizes.max_points(self.task.options.generosity() > 1.0)
    }

    /// Fails unless the budget reaches this many rules.
    pub fn check_start(&self, rules: usize) -> Fallible<()> {
        let last = (1..rules).fold(self.first(), |m, _| self.after(m, &[]));
        if self
            .task
            .choose(last, self.tier)?
            .price
            .nodes
            .is_some_and(|nodes| nodes > self.task.options.budget())
        {
            return Err(self.task.too_many_nodes(last, self.task.options.budget()));
        }
        Ok(())
    }

    /// After `nodes` and `work` have been spent.
    pub fn can_afford(&self, m: usize, nodes: f64, work: f64) -> bool {
        let dearness = (self.tier.operation() / DEAR_OPERATION).max(1.0);
        let work_budget = WORK_BUDGET * self.task.options.generosity() * dearness * self.share;
        self.has_rule(m)
            && self.task.choose(m, self.tier).is_ok_and(|choice| {
                nodes + choice.price.nodes.unwrap_or(0.0) <= self.task.options.budget() * self.share
                    && work + choice.price.total() <= work_budget
            })
    }

    /// The present budget, if a larger one would allow the rule `m`.
    pub fn budget_to_raise(&self, m: usize) -> Option<f64> {
        self.has_rule(m).then_some(self.task.options.budget())
    }
}
