//! The driver that raises the precision: the sum of one rule, in as many bits as its cancellation needs.

use super::constant::enclose_constant;
use super::goal::{Goal, MAX_EXTRA_BITS, is_stuck};
use super::task::{Choice, Task};
use crate::cubature::{Method, Sum, Tier};
use crate::fault::{Code, Fallible, Fault};
use crate::number::{BASE_PRECISION, ComplexBall, Magnitude};

/// Work that nobody notices, about 20 ms.
const CHEAP: f64 = 2e7;
/// Work for a second look at a value that is not finite, or at a zero that is only estimated.
const SECOND_LOOK: f64 = 10.0 * CHEAP;
/// Work that is worth it to save digits, about 8 s.
const AFFORDABLE: f64 = 8e9;
/// The most that is spent unasked on a route that turns out dearer than its price.
const OVERRUN: f64 = 4.0 * AFFORDABLE;
/// Doubles may need a second try, so they go first only if they are this many times cheaper.
const ADVANTAGE_OF_DOUBLES: f64 = 1.5;
/// Rounding in an elimination can hide a tiny value, so below this precision a zero is in doubt.
const BITS_TO_TRUST_A_ZERO: usize = 400;
/// The error that bounding node by node can reach, as a share of the sum of moduli.
const BEST_IN_DOUBLES: f64 = 3e-14;
/// Terms that stay within this factor of the error, at this many times the starting precision, are
/// themselves zero.
const VANISHING_TERMS: f64 = 1e6;
const VANISHING_PRECISION: usize = 4;

/// The best sum of one rule, and what it took.
pub struct Evaluation {
    pub sum: Sum,
    pub method: Method,
    pub work: f64,
    /// The nodes of one visit, if the route visits any.
    pub nodes: f64,
}

/// The sum of the rule with this m, scaled to the integral or the average.
pub fn evaluate(task: &Task, m: usize, goal: Goal) -> Fallible<Evaluation> {
    if task.problem.dimension() == 0 {
        return without_variables(task, goal);
    }

    let mut ascent = Ascent { task, m, goal, best: None, failure: None, work: 0.0 };
    let mut next = Some(ascent.first_step()?);
    while let Some(step) = next {
        let outcome = step.choice.route.value(m, step.tier, step.work_limit);
        next = match ascent.record(step, outcome)? {
            Prospect::Open => ascent.step_after(step),
            Prospect::Closed => None,
        };
    }
    ascent.finish()
}

fn without_variables(task: &Task, goal: Goal) -> Fallible<Evaluation> {
    let value = enclose_constant(task.problem.function(), goal, task.problem.control())?;
    let sum = Sum { scale: value.max_modulus(), value, is_enclosed: true, is_bound: true };
    Ok(Evaluation {
        sum,
        method: task.options.method.unwrap_or(Method::Sum),
        work: 0.0,
        nodes: 0.0,
    })
}

/// One try.
#[derive(Clone, Copy)]
struct Step<'a> {
    choice: Choice<'a>,
    tier: Tier,
    work_limit: f64,
}

impl<'a> Step<'a> {
    fn new(choice: Choice<'a>, tier: Tier, work_limit: f64) -> Self {
        Step { choice, tier: choice.route.tier_for(tier), work_limit }
    }
}

/// Whether more precision could still help.
enum Prospect {
    Open,
    Closed,
}

/// The tries so far.
struct Ascent<'a> {
    task: &'a Task<'a>,
    m: usize,
    goal: Goal,
    best: Option<Evaluation>,
    /// The last value that was not finite.
    failure: Option<Fault>,
    work: f64,
}

impl<'a> Ascent<'a> {
    fn first_step(&self) -> Fallible<Step<'a>> {
        let cost = |tier| self.task.cost(self.m, tier);
        let in_balls = Tier::Bits(self.goal.starting_bits());
        let prefers_doubles = self.goal.is_within_reach_of_doubles()
            && cost(in_balls) >= CHEAP.max(ADVANTAGE_OF_DOUBLES * cost(Tier::Blocks));
        let tier = if prefers_doubles { Tier::Blocks } else { in_balls };
        Ok(Step::new(self.task.choose(self.m, tier)?, tier, f64::INFINITY))
    }

    /// Fails on a fault that no precision cures.
    fn record(&mut self, step: Step, outcome: Fallible<Option<Sum>>) -> Fallible<Prospect> {
        self.work += step.choice.price.total();
        let mut prospect = Prospect::Open;
        match outcome {
            Ok(Some(sum)) if sum.value.is_defined() => {
                if self.gains_nothing(&sum, step.tier) {
                    prospect = Prospect::Closed;
                }
                if self.best.as_ref().is_none_or(|best| sum.value.error() <= best.sum.value.error())
                {
                    let nodes = step.choice.price.nodes.unwrap_or(0.0);
                    self.best = Some(Evaluation {
                        sum,
                        method: step.choice.route.method(),
                        work: 0.0,
                        nodes,
                    });
                }
            }
            Ok(_) => {}
            Err(fault) if fault.code == Code::NotFinite => self.failure = Some(fault),
            Err(fault) if fault.code == Code::TooManyNodes && step.work_limit.is_finite() => {
                return Ok(Prospect::Closed);
            }
            Err(fault) => return Err(fault),
        }

        // When every term is itself zero, their scale shrinks with the error, and is no yardstick.
        if let Some(Evaluation { sum, .. }) = &mut self.best
            && step.tier.bits() >= VANISHING_PRECISION * self.goal.starting_bits()
            && sum.value.may_be_zero()
            && sum.scale < sum.value.error() * VANISHING_TERMS
        {
            sum.scale = Magnitude::ONE;
        }
        Ok(prospect)
    }

    /// Whether a sum in more bits is no better, though they are enough for every constant.
    fn gains_nothing(&self, sum: &Sum, tier: Tier) -> bool {
        let has_enough_bits = || {
            tier.bits()
                >= self.goal.starting_bits()
                    + self.task.problem.function().bits_spanned(MAX_EXTRA_BITS)
        };
        tier.bits() > BASE_PRECISION
            && self
                .best
                .as_ref()
                .is_some_and(|best| is_stuck(best.sum.value.error(), sum.value.error()))
            && (self.goal.is_met(&sum.value, sum.scale) || has_enough_bits())
    }

    /// The next try, if one is worth its price.
    fn step_after(&self, last: Step) -> Option<Step<'a>> {
        let allowance = self.allowance(last);
        if allowance == 0.0 {
            return None;
        }
        let tier = self.tier_after(last.tier)?;
        let choice = self.task.choose(self.m, tier).ok()?;
        (choice.price.total() <= allowance).then(|| Step::new(choice, tier, allowance.max(OVERRUN)))
    }

    fn tier_after(&self, tier: Tier) -> Option<Tier> {
        let best = self.best.as_ref().map(|best| &best.sum);
        // Bounding node by node helps only if the terms themselves do not cancel too much.
        let could_meet = |best: &Sum| {
            best.scale * BEST_IN_DOUBLES < best.value.max_modulus() * self.goal.needed
                && !self.goal.is_met(&best.value, best.scale)
        };
        match tier {
            Tier::Blocks if best.is_some_and(could_meet) => Some(Tier::Nodes),
            Tier::Blocks | Tier::Nodes => Some(Tier::Bits(BASE_PRECISION)),
            Tier::Bits(bits) => {
                self.goal.next_bits(bits, best.map(|best| &best.value)).map(Tier::Bits)
            }
            Tier::Residues => None,
        }
    }

    /// The work that another try is worth.
    fn allowance(&self, last: Step) -> f64 {
        let Some(Evaluation { sum, .. }) = &self.best else {
            return if self.failure.is_some() { SECOND_LOOK } else { f64::INFINITY };
        };
        if self.goal.is_surpassed(&sum.value, sum.scale) {
            let is_doubtful = sum.value.may_be_zero()
                && !sum.is_enclosed
                && last.tier.bits() < BITS_TO_TRUST_A_ZERO;
            if is_doubtful { SECOND_LOOK } else { 0.0 }
        } else if self.goal.is_met(&sum.value, sum.scale) {
            CHEAP
        } else if self.goal.insists {
            f64::INFINITY
        } else {
            AFFORDABLE
        }
    }

    fn finish(self) -> Fallible<Evaluation> {
        match (self.best, self.failure) {
            (Some(best), _) => Ok(Evaluation { work: self.work, ..best }),
            (None, Some(failure)) => Err(failure),
            (None, None) => Err(Code::NotFinite.fault("the sum of this rule is not finite")),
        }
    }
}
