//! Where no rule is exact: larger and larger rules, until the estimate meets `tol` or the budget ends.

mod estimate;
mod probe;
mod schedule;

use self::estimate::{Estimate, Level, estimate};
use self::probe::Probe;
use self::schedule::{NODE_BUDGET, Schedule};
use super::cost::Tier;
use super::integral::{ComponentResult, Status};
use super::plan::Plan;
use super::precision::{Evaluation, Goal, REACH_OF_DOUBLES};
use super::tolerance::Tolerance;
use super::{Method, Options};
use crate::fault::{Code, Fallible};
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude, Shown, with_precision};
use crate::quadrature::{Measure, RuleKind};

/// The work that a node stands for, when the budget is spent in other ways.
const WORK_PER_NODE: f64 = 6.0;
/// The work spent on an integrand that looks settled but could be hiding something.
const PATIENCE: f64 = 2e8;
/// The rules in a row that may fail before their kind is given up.
const MAX_MISSES: usize = 4;
/// A blur that larger rules cure falls at least like 1/√N, so to this share within two levels.
const SHRINKING: f64 = 0.85;

pub fn search(
    plan: &Plan,
    average: bool,
    tolerance: Tolerance,
) -> Fallible<ComponentResult<Enclosure>> {
    let mut search = Search::new(plan, average, tolerance)?;
    let mut m = search.schedule.first();
    let mut misses = 0;
    loop {
        match plan.evaluate(m, average, search.goal) {
            // A node on a jump is like one on a singular place, and the next rule may have none.
            Ok(evaluation)
                if search.shuns_jumps && misses == 0 && search.is_blurred(&evaluation) =>
            {
                search.pay_for(m, &evaluation);
                m += 1;
                misses += 1;
                continue;
            }
            Ok(evaluation) => search.record(m, evaluation),
            // A node fell on a singular place, or the quasi-Gauss rule does not exist.
            Err(fault)
                if matches!(fault.code, Code::NotFinite | Code::InvalidOption)
                    && misses < MAX_MISSES =>
            {
                m += 1;
                misses += 1;
                continue;
            }
            Err(fault)
                if fault.code == Code::NotFinite && matches!(plan.recipe.kind, RuleKind::Gauss) =>
            {
                let options = Options { rule: plan.recipe.skewed_kind(), ..plan.options.clone() };
                let skewed =
                    Plan::new(&plan.analysis.function, plan.ensemble, &options, plan.control)
                        .map_err(|_| fault)?;
                return self::search(&skewed, average, tolerance);
            }
            Err(fault) => return Err(fault),
        }

        let next = search.schedule.after(m, &search.levels);
        if let Some(part) = search.conclude(next)? {
            return Ok(part);
        }
        m = next;
        misses = 0;
    }
}

/// The sum of one rule.
struct Try {
    m: usize,
    evaluation: Evaluation,
    /// The error that more precision did not remove, as that of an earlier result or of a node on
    /// a cut. The levels are compared without it.
    blur: Magnitude,
}

/// The rules that have been tried, and what they have cost.
struct Search<'a> {
    plan: &'a Plan<'a>,
    average: bool,
    tolerance: Tolerance,
    /// For the sum of the next rule.
    goal: Goal,
    schedule: Schedule<'a>,
    probe: Probe<'a>,
    levels: Vec<Level>,
    /// One for each level.
    tries: Vec<Try>,
    /// Whether a blurred rule is passed over. That ends when the one after it is blurred too.
    shuns_jumps: bool,
    node_budget: f64,
    nodes: f64,
    work: f64,
}

impl<'a> Search<'a> {
    fn new(plan: &'a Plan<'a>, average: bool, tolerance: Tolerance) -> Fallible<Self> {
        let goal = tolerance.rounding();
        let tier = if goal.needed > Magnitude::from(REACH_OF_DOUBLES) {
            Tier::Blocks
        } else {
            Tier::Bits(goal.starting_bits())
        };
        let mut schedule = Schedule { plan, tier, rough: plan.analysis.rough };
        let probe = Probe::new(plan, schedule.first())?;
        schedule.rough |= probe.is_singular();

        // Fewer than three rules give no estimate at all.
        let node_budget = plan.options.max_nodes.unwrap_or(NODE_BUDGET);
        let third = schedule.after(schedule.after(schedule.first(), &[]), &[]);
        let (method, _) = plan.route(plan.ensemble.variables + third, tier)?;
        if method == Method::Sum && plan.nodes(third) > node_budget {
            return Err(plan.too_many_nodes(third, node_budget));
        }
        Ok(Search {
            plan,
            average,
            tolerance,
            goal,
            schedule,
            probe,
            levels: Vec::new(),
            tries: Vec::new(),
            shuns_jumps: plan.function.has_jumps(),
            node_budget,
            nodes: 0.0,
            work: 0.0,
        })
    }

    fn visited(&self, method: Method, m: usize) -> f64 {
        if method == Method::Sum { self.plan.nodes(m) } else { 0.0 }
    }

    fn is_blurred(&self, evaluation: &Evaluation) -> bool {
        !self.tolerance.rounding().is_sharp(&evaluation.value, evaluation.size)
    }

    fn pay_for(&mut self, m: usize, evaluation: &Evaluation) {
        self.nodes += self.visited(evaluation.method, m);
        self.work += evaluation.cost;
    }

    fn record(&mut self, m: usize, evaluation: Evaluation) {
        self.pay_for(m, &evaluation);

        let rounding = self.tolerance.rounding();
        let mut value = evaluation.value.clone();
        let mut blur = Magnitude::ZERO;
        if self.is_blurred(&evaluation) {
            self.shuns_jumps = false;
            blur = value.error();
            let sharp = value.max_modulus() * rounding.wished;
            let sharpened =
                |part: &Ball| Ball::from(part.middle.clone()).widened(sharp.min(part.radius));
            value = Enclosure::new(sharpened(&value.re), sharpened(&value.im));
            // Later sums are not taken to a precision that has failed to help.
            if self.tries.iter().all(|earlier| earlier.blur.is_zero() || earlier.blur > blur) {
                self.goal = rounding.relaxed_to(&evaluation.value, evaluation.size);
            }
        }
        self.levels.push(Level { points: self.plan.ensemble.variables + m, value });
        self.tries.push(Try { m, evaluation, blur });
    }

    fn has_rule(&self, m: usize) -> bool {
        self.plan.ensemble.variables + m <= self.schedule.most_points()
    }

    fn can_afford(&self, m: usize) -> bool {
        let tier = self.schedule.tier;
        let work_budget =
            WORK_PER_NODE * self.node_budget.max(NODE_BUDGET) * (tier.operation() / 80.0).max(1.0);
        self.has_rule(m)
            && self.plan.route(self.plan.ensemble.variables + m, tier).is_ok_and(
                |(method, cost)| {
                    self.nodes + self.visited(method, m) <= self.node_budget
                        && self.work + cost <= work_budget
                },
            )
    }

    /// The blur of the last level, if larger rules do not make it smaller.
    fn lasting_blur(&self) -> Magnitude {
        match &self.tries[..] {
            [.., earlier, _, last] if last.blur >= earlier.blur * SHRINKING => last.blur,
            _ => Magnitude::ZERO,
        }
    }

    /// From the levels up to this one.
    fn estimate_at(&self, level: usize) -> Estimate {
        let bits = self.tolerance.rounding().starting_bits();
        with_precision(bits, || estimate(&self.levels[..=level], self.schedule.rough))
    }

    /// The result, unless the rule `next` is worth trying.
    fn conclude(&self, next: usize) -> Fallible<Option<ComponentResult<Enclosure>>> {
        let last = self.tries.len() - 1;
        let Some(part) = self.judge(last, next, self.can_afford(next))? else { return Ok(None) };

        // A blur that grows with m can leave the last rules worse than one before them.
        let last_sharp = self.tries.iter().rposition(|one| one.blur.is_zero()).unwrap_or(0);
        let error =
            |level: &usize| (self.estimate_at(*level).error + self.tries[*level].blur).log2();
        let trusted = (last_sharp..last).filter(|&level| self.estimate_at(level).is_trusted);
        let Some(best) = trusted.min_by(|a, b| error(a).total_cmp(&error(b))) else {
            return Ok(Some(part));
        };
        Ok(Some(match self.judge(best, next, false) {
            Ok(Some(earlier)) if earlier.value.error() < part.value.error() => {
                let warning = Some(stalled(self.plan, self.tolerance, &earlier.value));
                ComponentResult { status: Status::Unconverged, warning, ..earlier }
            }
            _ => part,
        }))
    }

    /// The result at a level, unless the search can go on and should.
    fn judge(
        &self,
        level: usize,
        next: usize,
        can_go_on: bool,
    ) -> Fallible<Option<ComponentResult<Enclosure>>> {
        let Try { m, ref evaluation, blur } = self.tries[level];
        let Evaluation { value, size, method, .. } = evaluation;
        let Estimate { error, is_trusted, is_flat, is_diverging } = self.estimate_at(level);
        // The rules see neither the side of a cut that lies between their nodes, nor its phase.
        let with = |error: Magnitude| match self.plan.is_real() {
            true => value.clone().widened(error),
            false => value.clone().widened_all_round(error),
        };
        let is_reached = |error: Magnitude| {
            self.tolerance.is_reached(&with(error), (*method == Method::Sum).then_some(*size))
        };
        let is_at_floor = if blur.is_zero() { is_flat } else { error <= self.lasting_blur() };
        let is_settled = is_trusted && (is_at_floor || is_reached(error));
        if !is_settled && (can_go_on || self.levels.len() < 3) {
            return Ok(None);
        }

        let mut hidden = self.probe.hidden(m, value.max_modulus(), self.average)?;
        if is_flat {
            hidden.error = hidden.error + self.probe.beyond_the_nodes(m, self.average)?;
        }
        let is_doubtful = hidden.is_unresolved
            || is_flat
                && self.schedule.rough
                && (self.plan.ensemble.variables > 1 || self.probe.is_singular());
        let has_ended =
            is_settled && (is_reached(error + hidden.error) || hidden.error <= value.error());
        if can_go_on && (!has_ended || is_doubtful && self.work < PATIENCE) {
            return Ok(None);
        }

        let value = with(error + hidden.error);
        let warning = if has_ended && self.tolerance.is_kept(&value, *size) {
            None
        } else if has_ended {
            Some(stalled(self.plan, self.tolerance, &value))
        } else if is_diverging || !value.is_defined() {
            return Err(Code::TooManyNodes
                .fault(format!(
                    "the sums were still growing apart at m = {m}, where the budget ran out"
                ))
                .help("the integral may diverge; if it does not, raise `max_nodes`"));
        } else {
            Some(unconverged(&value, m, self.has_rule(next).then_some(self.node_budget)))
        };
        let status = if warning.is_none() { Status::Converged } else { Status::Unconverged };
        Ok(Some(ComponentResult { value, size: *size, status, method: *method, m, warning }))
    }
}

/// What to write to accept the error of `value`, if it leaves a digit.
fn acceptance(value: &Enclosure) -> Option<String> {
    let error = Shown::new(value, None).error.max(value.error());
    let reached = libm::log10((error * 2.0 / value.min_modulus()).to_f64()).ceil();
    (reached < 0.0).then(|| format!("write `with tol = 1e{reached}` to accept this error"))
}

/// For sums that have stopped short of `tol`, though not for want of larger rules.
pub fn stalled(plan: &Plan, tolerance: Tolerance, value: &Enclosure) -> String {
    if tolerance.is_beyond_digits() {
        return format!(
            "`tol` is finer than the digits of the result; write `digits = {}`",
            tolerance.digits_needed()
        );
    }
    let cause = match plan.recipe.measure {
        _ if plan.function.is_measured() => {
            "it rests on an earlier result, so ask for less error there"
        }
        Measure::Density(_) => "the rules of this density are no more certain than that",
        _ if plan.function.has_jumps() => "the integrand cancels, or has nodes on a jump",
        _ => "the integrand cancels; `digits = 15` allows more work",
    };
    let accept = acceptance(value).map_or(String::new(), |accept| format!("; {accept}"));
    format!("the error of the sums stays above `tol`: {cause}{accept}")
}

/// `budget` is the present one, if a larger would allow a larger rule.
fn unconverged(value: &Enclosure, m: usize, budget: Option<f64>) -> String {
    let raise =
        budget.map(|budget| format!("raise the budget with `max_nodes = {:e}`", 100.0 * budget));
    let advice = match (acceptance(value), raise) {
        (Some(accept), Some(raise)) => format!("{accept}, or {raise}"),
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => "no larger rule is at hand".into(),
    };
    format!("the sums had not met `tol` by m = {m}, where the budget ran out; {advice}")
}

#[cfg(test)]
mod tests {
    use super::*;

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
