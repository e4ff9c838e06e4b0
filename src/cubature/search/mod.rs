//! Where no rule is exact: larger and larger rules, until the estimate meets `tol` or the budget ends.

mod estimate;
mod probe;
mod schedule;

use self::estimate::{Estimate, Level, estimate};
use self::probe::Probe;
use self::schedule::{NODE_BUDGET, Schedule};
use super::cost::Tier;
use super::integral::{Part, Status};
use super::ladder::{Evaluation, Goal};
use super::plan::Plan;
use super::{Method, Options};
use crate::fault::{Code, Fallible};
use crate::number::{ComplexBall, Enclosure, Magnitude, Shown, with_precision};
use crate::quadrature::RuleKind;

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
                let budget = (count + next <= schedule.most_points()).then_some(node_budget);
                let warning = Some(unconverged(&value, m, budget));
                return Ok(Part { value, size, status: Status::Unconverged, method, m, warning });
            }
        }
        m = next;
    }
}

/// `budget` is the present one, if a larger would allow a larger rule.
fn unconverged(value: &Enclosure, m: usize, budget: Option<f64>) -> String {
    let reached =
        libm::log10((Shown::new(value, None).error * 2.0 / value.least()).to_f64()).ceil();
    let accept =
        (reached < 0.0).then(|| format!("write `with tol = 1e{reached}` to accept this error"));
    let raise =
        budget.map(|budget| format!("raise the budget with `max_nodes = {:e}`", 100.0 * budget));
    let advice = match (accept, raise) {
        (Some(accept), Some(raise)) => format!("{accept}, or {raise}"),
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => "no larger rule is at hand".into(),
    };
    format!("the sums had not met `tol` by m = {m}, where the budget ran out; {advice}")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Ball;

    #[test]
    fn a_tolerance_is_suggested_only_if_it_would_be_met() {
        let advice = |error: f64, budget| {
            unconverged(&Ball::from(1.0).widened(error.into()).into(), 9, budget)
        };
        assert!(advice(3e-5, None).ends_with("write `with tol = 1e-4` to accept this error"));
        assert!(
            advice(0.3, Some(1e9)).ends_with("ran out; raise the budget with `max_nodes = 1e11`")
        );
        assert!(advice(7.0, None).ends_with("no larger rule is at hand"));
    }
}
