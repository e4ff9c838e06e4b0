//! The rules that a search has tried, and the decision whether to stop.

use super::estimate::{Estimate, HIGHEST_ROUGH_ORDER, Level, estimate};
use super::schedule::Schedule;
use crate::cubature::Sum;
use crate::fault::{Code, Fallible};
use crate::integrand::Hazards;
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude, with_precision};
use crate::solve::outcome::Outcome;
use crate::solve::precision::Evaluation;
use crate::solve::task::Task;
use crate::solve::tolerance::Tolerance;
use crate::solve::{Goal, advice};

/// The work, about 0.2 s, spent on an integrand that looks settled but could be hiding something.
const PATIENCE: f64 = 2e8;
/// A blur that larger rules cure falls at least like 1/√N, so to this share within two levels.
const SHRINKING: f64 = 0.85;
/// Fewer rules give no estimate at all.
const FEWEST_LEVELS: usize = 3;
/// The sum of the moduli has settled if its last change is at most this share of it, or at most this
/// share of the change before.
const SETTLED_MODULI: f64 = 0.02;
const SHRINKING_MODULI: f64 = 0.7;

/// What the rule m may have missed, given the size of its sum and the error that is claimed.
type Hidden<'a> = &'a dyn Fn(usize, Magnitude, Magnitude) -> Fallible<Magnitude>;

/// What keeps a search from stopping on sums that have all missed the same thing.
#[derive(Clone, Copy)]
pub enum Assurance<'a> {
    /// The integrand is proved smooth, and a rule of this degree sees all of it.
    Smooth { degree: i64 },
    /// Intervals watch over its hazards.
    Watched { hazards: &'a Hazards, is_rough: bool, hidden: Hidden<'a> },
}

/// The sum of one rule.
struct Try {
    m: usize,
    evaluation: Evaluation,
    /// The error that more precision did not remove, as that of an earlier result or of a node on
    /// a jump. The levels are compared without it.
    blur: Magnitude,
}

/// Why a search ends.
enum Ending {
    /// Larger rules would not lower the error, or need not.
    Settled,
    OutOfBudget,
    Diverging,
}

/// The rules that have been tried, and what they have cost.
pub struct History<'a> {
    task: &'a Task<'a>,
    tolerance: Tolerance,
    /// For the sum of the next rule.
    goal: Goal,
    schedule: Schedule<'a>,
    assurance: Assurance<'a>,
    tries: Vec<Try>,
    /// One for each try.
    levels: Vec<Level>,
    /// Whether a blurred rule is passed over. That ends when the one after it is blurred too.
    shuns_jumps: bool,
    nodes: f64,
    work: f64,
}

impl<'a> History<'a> {
    /// Fails if the budget does not reach an estimate.
    pub fn new(
        task: &'a Task<'a>,
        tolerance: Tolerance,
        assurance: Assurance<'a>,
    ) -> Fallible<Self> {
        let goal = tolerance.rounding();
        let is_rough = matches!(assurance, Assurance::Watched { is_rough: true, .. });
        let schedule = Schedule::new(task, goal, is_rough);
        schedule.check_start(FEWEST_LEVELS)?;

        Ok(History {
            task,
            tolerance,
            goal,
            schedule,
            assurance,
            tries: Vec::new(),
            levels: Vec::new(),
            shuns_jumps: task.problem.function().has_jumps(),
            nodes: 0.0,
            work: 0.0,
        })
    }

    pub fn goal(&self) -> Goal {
        self.goal
    }

    pub fn first_size(&self) -> usize {
        self.schedule.first()
    }

    pub fn next_size(&self) -> usize {
        let sizes: Vec<usize> = self.tries.iter().map(|one| one.m).collect();
        sizes.last().map_or(self.first_size(), |&last| self.schedule.after(last, &sizes))
    }

    fn is_blurred(&self, sum: &Sum) -> bool {
        !self.tolerance.rounding().is_sharp(&sum.value, sum.scale)
    }

    /// Whether the rule may have a node on a jump, which the next one may not have.
    pub fn shuns(&self, evaluation: &Evaluation) -> bool {
        self.shuns_jumps && self.is_blurred(&evaluation.sum)
    }

    pub fn pay_for(&mut self, evaluation: &Evaluation) {
        self.nodes += evaluation.nodes;
        self.work += evaluation.work;
    }

    pub fn record(&mut self, m: usize, evaluation: Evaluation) {
        self.pay_for(&evaluation);
        let sum = &evaluation.sum;
        let mut value = sum.value.clone();
        let mut blur = Magnitude::ZERO;
        if self.is_blurred(sum) {
            let rounding = self.tolerance.rounding();
            blur = value.error();
            value = sharpened(&value, rounding.wished);
            self.shuns_jumps = false;
            // Later sums are not taken to a precision that has failed to help.
            if self.tries.iter().all(|earlier| earlier.blur.is_zero() || earlier.blur > blur) {
                self.goal = rounding.relaxed_to(&sum.value, sum.scale);
            }
        }

        self.levels.push(Level { points: self.task.sizes().points(m), value });
        self.tries.push(Try { m, evaluation, blur });
    }

    /// The result, unless the rule `next` is worth trying.
    pub fn conclusion(&self, next: usize) -> Fallible<Option<Outcome<Sum>>> {
        let last = self.tries.len() - 1;
        let can_go_on = self.schedule.can_afford(next, self.nodes, self.work);
        let Some((value, ending)) = self.judge(last, can_go_on)? else { return Ok(None) };

        let Try { m, evaluation, .. } = &self.tries[last];
        let warning = match ending {
            Ending::Settled if self.tolerance.is_kept(&value, evaluation.sum.scale) => None,
            Ending::Settled => Some(advice::stalled(&*self.task.problem, self.tolerance, &value)),
            Ending::OutOfBudget => {
                Some(advice::unconverged(&value, *m, self.schedule.budget_to_raise(next)))
            }
            Ending::Diverging => {
                return Err(Code::TooManyNodes
                    .fault(format!(
                        "the sums were still growing apart at m = {m}, where the budget ran out"
                    ))
                    .help("the integral may diverge; if it does not, raise `max_nodes`"));
            }
        };
        Ok(Some(self.better_than(&value).unwrap_or_else(|| self.outcome(last, value, warning))))
    }

    /// A blur that grows with m can leave the last rules worse than one before them.
    fn better_than(&self, latest: &Enclosure) -> Option<Outcome<Sum>> {
        let last_sharp = self.tries.iter().rposition(|one| one.blur.is_zero()).unwrap_or(0);
        let trusted =
            (last_sharp..self.tries.len() - 1).filter(|&level| self.estimate_at(level).is_trusted);
        let error =
            |level: &usize| (self.estimate_at(*level).error + self.tries[*level].blur).log2();
        let best = trusted.min_by(|a, b| error(a).total_cmp(&error(b)))?;

        match self.judge(best, false) {
            Ok(Some((value, Ending::Settled | Ending::OutOfBudget)))
                if value.error() < latest.error() =>
            {
                let warning = advice::stalled(&*self.task.problem, self.tolerance, &value);
                Some(self.outcome(best, value, Some(warning)))
            }
            _ => None,
        }
    }

    fn outcome(&self, level: usize, value: Enclosure, warning: Option<String>) -> Outcome<Sum> {
        let Try { m, evaluation, .. } = &self.tries[level];
        let value = Sum { value, is_bound: false, ..evaluation.sum };
        Outcome::of_estimate(value, evaluation.method, *m, warning)
    }

    /// The value at a level with its whole error, unless the search can go on and should.
    fn judge(&self, level: usize, can_go_on: bool) -> Fallible<Option<(Enclosure, Ending)>> {
        let Try { m, evaluation: Evaluation { sum, .. }, blur } = &self.tries[level];
        let Estimate { error, is_trusted, is_flat, is_diverging } = self.estimate_at(level);
        let is_reached = |error: Magnitude| {
            self.tolerance
                .is_reached(&self.widened(sum, error), sum.is_enclosed.then_some(sum.scale))
        };
        let is_at_floor = if blur.is_zero() { is_flat } else { error <= self.lasting_blur() };
        let is_assured = self.is_assured(level);
        let looks_settled = is_trusted && is_assured && (is_at_floor || is_reached(error));
        if !looks_settled && (can_go_on || self.levels.len() < FEWEST_LEVELS) {
            return Ok(None);
        }

        // What lies between the nodes is looked for only now, since that costs more than a small rule.
        let size = sum.scale.max(sum.value.max_modulus());
        let mut hidden = match self.assurance {
            Assurance::Watched { hidden, .. } => hidden(*m, size, error + sum.value.error())?,
            Assurance::Smooth { .. } => Magnitude::ZERO,
        };
        if !is_assured {
            hidden = hidden + size;
        }
        let is_settled =
            looks_settled && (is_reached(error + hidden) || hidden <= sum.value.error());
        let is_doubtful = is_flat && self.schedule.is_rough;
        if can_go_on && (!is_settled || is_doubtful && self.work < PATIENCE) {
            return Ok(None);
        }

        let value = self.widened(sum, error + hidden);
        let ending = if is_settled {
            Ending::Settled
        } else if is_diverging || !value.is_defined() {
            Ending::Diverging
        } else {
            Ending::OutOfBudget
        };
        Ok(Some((value, ending)))
    }

    /// Whether the rule is large enough for a smooth integrand. For one that may not be integrable,
    /// whether the sum of the moduli has settled, since the sums of an odd one are all zero.
    fn is_assured(&self, level: usize) -> bool {
        match (self.assurance, &self.tries[..=level]) {
            (Assurance::Smooth { degree }, [.., last]) => {
                self.task.sizes().degree(last.m) >= degree
            }
            (Assurance::Watched { hazards, .. }, [.., first, second, last])
                if hazards.may_diverge =>
            {
                let [first, second, last] =
                    [first, second, last].map(|one| one.evaluation.sum.scale);
                last.less(second)
                    <= (last * SETTLED_MODULI).max(second.less(first) * SHRINKING_MODULI)
            }
            _ => true,
        }
    }

    /// Real values at the nodes do not make the integral real: a cut may lie between them.
    fn widened(&self, sum: &Sum, error: Magnitude) -> Enclosure {
        let value = sum.value.clone();
        if self.task.problem.is_real() {
            value.widened(error)
        } else {
            value.widened_all_round(error)
        }
    }

    /// From the levels up to this one.
    fn estimate_at(&self, level: usize) -> Estimate {
        let bits = self.tolerance.rounding().starting_bits();
        let plain =
            with_precision(bits, || estimate(&self.levels[..=level], self.schedule.is_rough));
        match self.assurance {
            Assurance::Watched { hazards: Hazards { slowest_order: Some(order), .. }, .. } => {
                Estimate { error: plain.error * (HIGHEST_ROUGH_ORDER / order), ..plain }
            }
            _ => plain,
        }
    }

    /// The blur of the last level, if larger rules do not make it smaller.
    fn lasting_blur(&self) -> Magnitude {
        match &self.tries[..] {
            [.., earlier, _, last] if last.blur >= earlier.blur * SHRINKING => last.blur,
            _ => Magnitude::ZERO,
        }
    }
}

/// The middle of `value`, with a relative error of at most `relative`.
fn sharpened(value: &Enclosure, relative: Magnitude) -> Enclosure {
    let error = value.max_modulus() * relative;
    let part = |part: &Ball| Ball::from(part.middle.clone()).widened(error.min(part.radius));
    Enclosure::new(part(&value.re), part(&value.im))
}
