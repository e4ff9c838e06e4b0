//! Where no rule is exact: larger and larger rules, until the estimate meets `tol` or the budget ends.

mod estimate;
mod probe;

use dashu_base::Gcd;

use self::estimate::{Estimate, Level, estimate};
use self::probe::Probe;
use super::cost::Tier;
use super::integral::{Part, Status};
use super::ladder::{Evaluation, Goal};
use super::plan::Plan;
use super::{Method, Options};
use crate::fault::{Code, Fallible};
use crate::number::{ComplexBall, Enclosure, Magnitude, Shown, with_precision};
use crate::quadrature::{Measure, RuleKind};

const NODE_BUDGET: f64 = 1e9;
/// The work that a node stands for, when the budget is spent in other ways.
const WORK_PER_NODE: f64 = 6.0;
/// The work spent on an integrand that looks settled but could be hiding something.
const PATIENCE: f64 = 2e8;

pub fn search(plan: &Plan, average: bool, goal: Goal) -> Fallible<Part<Enclosure>> {
    let (count, digits) = (plan.ensemble.count, plan.options.digits.decimal());
    let tolerance = plan.options.tolerance.unwrap_or(if goal.insists {
        goal.needed
    } else {
        Magnitude::from(1e-13)
    });
    let tolerance = tolerance.max(goal.wished * 100.0);
    let rounding = tolerance * 0.03;
    let needed = if goal.insists || tolerance < Magnitude::from(1e-13) {
        rounding
    } else {
        rounding.max(goal.needed)
    };
    let own_goal = Goal { needed, wished: needed.min(rounding), ..goal };
    let tier = if needed > Magnitude::from(1e-13) {
        Tier::Blocks
    } else {
        Tier::Bits(own_goal.starting_bits())
    };
    let mut schedule = Schedule { plan, tier, rough: plan.analysis.rough };
    let mut m = schedule.first();
    let probe = Probe::new(plan, m)?;
    schedule.rough |= probe.is_singular();
    let node_budget = plan.options.max_nodes.unwrap_or(NODE_BUDGET);
    // Fewer than three rules give no estimate at all.
    let third = schedule.after(schedule.after(m, &[]), &[]);
    if plan.route(count + third, tier)?.0 == Method::Sum && plan.nodes(third) > node_budget {
        return Err(plan.too_many_nodes(third, node_budget));
    }
    let work_budget =
        WORK_PER_NODE * node_budget.max(NODE_BUDGET) * (tier.operation() / 80.0).max(1.0);
    let (mut levels, mut nodes, mut work, mut misses) = (Vec::<Level>::new(), 0.0, 0.0, 0);
    loop {
        let Evaluation { value, size, method, cost } = match plan.evaluate(m, average, own_goal) {
            // A node fell on a singular place, or the quasi-Gauss rule does not exist.
            Err(fault)
                if matches!(fault.code, Code::NotFinite | Code::InvalidOption) && misses < 4 =>
            {
                (m, misses) = (m + 1, misses + 1);
                continue;
            }
            Err(fault)
                if fault.code == Code::NotFinite && matches!(plan.recipe.kind, RuleKind::Gauss) =>
            {
                let options = Options { rule: plan.recipe.skewed_kind(), ..plan.options.clone() };
                let skewed =
                    Plan::new(&plan.analysis.function, plan.ensemble, &options, plan.control)
                        .map_err(|_| fault)?;
                return search(&skewed, average, goal);
            }
            result => result?,
        };
        let visited =
            |method: Method, m: usize| if method == Method::Sum { plan.nodes(m) } else { 0.0 };
        (nodes, work, misses) = (nodes + visited(method, m), work + cost, 0);
        levels.push(Level { points: count + m, value: value.clone() });
        let next = schedule.after(m, &levels);
        let is_affordable = |(method, cost): (Method, f64)| {
            nodes + visited(method, next) <= node_budget && work + cost <= work_budget
        };
        let can_go_on = count + next <= schedule.most_points()
            && plan.route(count + next, tier).is_ok_and(is_affordable);

        let Estimate { error, is_trusted, is_flat, is_diverging } =
            with_precision(own_goal.starting_bits(), || estimate(&levels, schedule.rough));
        let meets = |error: Magnitude| {
            let value = value.clone().widened(error);
            let is_zero = value.may_be_zero()
                && value.most() <= goal.zero.max(tolerance * 1e-4) * size.min(Magnitude::ONE)
                && method == Method::Sum;
            is_zero
                || value.is_defined()
                    && value.error() <= value.least() * tolerance
                    && (goal.insists
                        || Shown::new(&value, digits).error
                            <= value.least() * tolerance.max(Magnitude::from(1e-15)))
        };
        let is_settled = is_trusted && (is_flat || meets(error));
        if is_settled || !can_go_on && levels.len() >= 3 {
            let mut hidden = probe.hidden(m, value.most(), average)?;
            if is_flat {
                hidden.error = hidden.error + probe.beyond_the_nodes(m, average)?;
            }
            let is_doubtful = hidden.is_unresolved
                || is_flat && schedule.rough && (count > 1 || probe.is_singular());
            let is_converged =
                is_settled && (meets(error + hidden.error) || hidden.error <= value.error());
            let value = value.widened(error + hidden.error);
            if is_converged && !(is_doubtful && can_go_on && work < PATIENCE) {
                return Ok(Part {
                    value,
                    size,
                    status: Status::Converged,
                    method,
                    m,
                    warning: None,
                });
            } else if !can_go_on && (is_diverging || !value.is_defined()) {
                let fault = Code::TooManyNodes.fault(format!(
                    "the sums were still growing apart at m = {m}, where the budget ran out"
                ));
                return Err(
                    fault.help("the integral may diverge; if it does not, raise `max_nodes`")
                );
            } else if !can_go_on {
                let warning = Some(unconverged(
                    &value,
                    m,
                    count + next <= schedule.most_points(),
                    node_budget,
                ));
                return Ok(Part { value, size, status: Status::Unconverged, method, m, warning });
            }
        }
        m = next;
    }
}

fn unconverged(value: &Enclosure, m: usize, could_grow: bool, budget: f64) -> String {
    let reached =
        libm::log10((Shown::new(value, None).error * 2.0 / value.most()).to_f64()).ceil().min(-1.0);
    let more = if could_grow {
        format!(", or raise the budget with `max_nodes = {:e}`", 100.0 * budget)
    } else {
        String::new()
    };
    format!(
        "the sums had not met `tol` by m = {m}, where the budget ran out; write `with tol = 1e{reached}` to accept this error{more}"
    )
}

/// The sizes of the rules to try.
struct Schedule<'a> {
    plan: &'a Plan<'a>,
    tier: Tier,
    rough: bool,
}

impl Schedule<'_> {
    /// Large enough for the rational part, and to resolve the arguments of the rest.
    fn first(&self) -> usize {
        let analysis = &self.plan.analysis;
        let degree = analysis.degree().saturating_add(analysis.hidden_degree().saturating_mul(2));
        let least = if self.plan.ensemble.count <= 2 { 6 } else { 2 };
        self.plan.recipe.smallest_m(self.plan.ensemble.count, degree).max(least)
    }

    fn most_points(&self) -> usize {
        let generous = self.plan.options.max_nodes.is_some_and(|nodes| nodes > NODE_BUDGET);
        match self.plan.recipe.measure {
            Measure::Density(_) if !generous => 500,
            _ if generous => self.plan.max_points(),
            _ => (self.plan.max_points() / 3)
                .max(2 * self.plan.ensemble.count)
                .min(self.plan.max_points()),
        }
    }

    /// At about three times the cost, and with no common alias with the two rules before.
    fn after(&self, m: usize, levels: &[Level]) -> usize {
        let count = self.plan.ensemble.count;
        let cost =
            |m: usize| self.plan.route(count + m, self.tier).map_or(f64::INFINITY, |route| route.1);
        let longest = if self.rough { (count + m) * 3 / 10 + 1 } else { m / 2 + 2 };
        let shortest =
            (self.plan.analysis.hidden_degree() as usize).div_ceil(2).clamp(1, longest).max(m / 16);
        let allowed = (3.0 * cost(m)).max(3e6);
        let mut step = longest;
        while step > shortest && cost(m + step) > allowed {
            step = (step * 3 / 4).max(shortest);
        }
        // Equally spaced angles cannot tell a frequency from its sum with this.
        let alias = |points: usize| match self.plan.recipe.measure {
            Measure::Chebyshev(flags) => 2 * points + flags.sum() as usize,
            _ => 2 * points,
        };
        let is_fresh = |next: &usize| {
            levels
                .iter()
                .rev()
                .take(2)
                .all(|level| alias(level.points).gcd(alias(count + next)) <= 2)
        };
        (m + step..m + step + step.min(20)).find(is_fresh).unwrap_or(m + step)
    }
}
