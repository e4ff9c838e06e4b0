//! The sum of one rule, at as much precision as its cancellation needs.

use std::cell::LazyCell;

use fearless_simd::Level;
use num_traits::Zero;

use super::cost::Tier;
use super::plan::Plan;
use super::{Digits, Method};
use crate::cubature::determinant;
use crate::cubature::subsets::{Bounding, NodeSum, Total};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind, Tape};
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Enclosure, Magnitude, rational_bits, with_precision,
};
use crate::work::Control;

/// Work that nobody notices, and work that is worth it to save digits.
const CHEAP: f64 = 2e7;
const AFFORDABLE: f64 = 8e9;
/// The most that is spent unasked on a determinant that turns out dense, against the planner's hope.
const DENSE: f64 = 4.0 * AFFORDABLE;
/// Precision beyond what the digits themselves take.
const MAX_EXTRA_BITS: usize = 70_000;

/// The most bits that are spent on telling a tiny constant from zero.
const MAX_SPAN_OF_ZERO: usize = 4000;
/// The smallest relative error for which doubles are worth a try.
pub const REACH_OF_DOUBLES: f64 = 1e-14;

/// How small an error should be.
#[derive(Clone, Copy)]
pub struct Goal {
    /// The relative error to reach if that is affordable.
    pub needed: Magnitude,
    /// The relative error to reach if that is cheap.
    pub wished: Magnitude,
    /// A value that cannot be told from zero is done once it is this small.
    pub zero: Magnitude,
    /// Whether digits were asked for, so that any cost is affordable.
    pub insists: bool,
}

impl Goal {
    pub fn of(digits: Digits) -> Self {
        match digits.decimal().map(|digits| digits as f64) {
            Some(digits) => Goal {
                needed: Magnitude::ten_to(-digits - 1.0),
                wished: Magnitude::ten_to(-digits - 3.0),
                zero: Magnitude::ten_to(-digits - 25.0),
                insists: true,
            },
            None => Goal {
                needed: Magnitude::ten_to(-12.0),
                wished: Magnitude::ten_to(-17.5),
                zero: Magnitude::ten_to(-25.0),
                insists: false,
            },
        }
    }

    pub fn scaled(self, factor: Magnitude) -> Self {
        Goal {
            needed: self.needed * factor,
            wished: self.wished * factor,
            zero: self.zero * factor,
            ..self
        }
    }

    /// A goal that an error of a few times that of `value` meets.
    pub fn relaxed_to(self, value: &Enclosure, size: Magnitude) -> Self {
        let error = value.error() * 4.0;
        let relative = (error / value.min_modulus()).min(Magnitude::ONE);
        Goal {
            needed: self.needed.max(relative),
            wished: self.wished.max(relative),
            zero: self.zero.max(error / size.min(Magnitude::ONE)),
            ..self
        }
    }

    pub fn starting_bits(self) -> usize {
        (-self.needed.log2() as usize + 40).max(BASE_PRECISION)
    }

    /// The factor by which the error of `value` exceeds `relative`. `size` is that of the terms summed.
    pub fn shortfall(self, value: &Enclosure, relative: Magnitude, size: Magnitude) -> Magnitude {
        match value {
            _ if !value.is_defined() => Magnitude::INFINITE,
            _ if value.error().is_zero() => Magnitude::ZERO,
            _ if value.may_be_zero() => value.error() / (self.zero * size.min(Magnitude::ONE)),
            _ => value.error() / (value.min_modulus() * relative),
        }
    }

    pub fn is_met(self, value: &Enclosure, size: Magnitude) -> bool {
        self.shortfall(value, self.needed, size) <= Magnitude::ONE
    }

    /// Whether the error is within the goal. That of a zero is held against the `size` of its terms.
    pub fn is_sharp(self, value: &Enclosure, size: Magnitude) -> bool {
        self.is_met(value, size) || value.may_be_zero() && value.max_modulus() <= size * self.needed
    }

    /// The work that another try is worth, after the last one by `method` at `tier`.
    fn allowance(
        self,
        best: Option<&Evaluation>,
        has_failed: bool,
        method: Method,
        tier: Tier,
    ) -> f64 {
        let Some(Evaluation { value, size, .. }) = best else {
            return if has_failed { 10.0 * CHEAP } else { f64::INFINITY };
        };
        if self.shortfall(value, self.wished, *size) <= Magnitude::ONE {
            // Rounding in an elimination can hide a tiny value, so a zero is looked at twice.
            let is_doubtful =
                value.may_be_zero() && method == Method::Determinant && tier.bits() < 400;
            if is_doubtful { 10.0 * CHEAP } else { 0.0 }
        } else if self.is_met(value, *size) {
            CHEAP
        } else if self.insists {
            f64::INFINITY
        } else {
            AFFORDABLE
        }
    }

    /// The precision to try after `value` came out at `bits`, unless that is beyond reason.
    fn next_bits(self, bits: usize, value: Option<&Enclosure>) -> Option<usize> {
        let known = value.filter(|value| value.is_defined() && !value.may_be_zero());
        let missing = known.map_or(bits, |value| {
            self.shortfall(value, self.wished, Magnitude::ONE).log2().max(0.0) as usize + 40
        });
        let most = self.starting_bits() + if value.is_some() { MAX_EXTRA_BITS } else { 700 };
        (bits < most).then(|| (bits + missing).min(most))
    }
}

/// Whether a second try at more bits gained nothing, as when an input carries an error of its own.
fn is_stuck(before: &Enclosure, after: &Enclosure) -> bool {
    before.is_defined() && after.error() * 16.0 > before.error()
}

/// The value of a constant, as close to the goal as the errors of its parts allow.
pub fn enclose_constant(constant: &Expr, goal: Goal, control: &Control) -> Fallible<Enclosure> {
    Ok(resolve_constant(constant, goal, control)?.value)
}

/// A constant that has been given as much precision as helps.
pub struct Resolved {
    pub value: Enclosure,
    /// Whether it cannot be told from zero, and its error is no more than rounding.
    pub is_zero_to_rounding: bool,
}

pub fn resolve_constant(constant: &Expr, goal: Goal, control: &Control) -> Fallible<Resolved> {
    // A constant is cheap, so one that looks like zero is given more bits than a sum would be.
    let scale = Magnitude::two_to(-300);
    let span = LazyCell::new(|| bits_spanned(constant));
    let mut bits = goal.starting_bits();
    let mut before = Enclosure::from(Ball::UNDEFINED);
    let value = loop {
        control.poll()?;
        let value = with_precision(bits, || constant.enclose());
        let falls_short_of = |span: usize| bits < goal.starting_bits() + span;
        let is_done = if goal.shortfall(&value, goal.wished, scale) <= Magnitude::ONE {
            !value.may_be_zero() || value.is_zero() || !falls_short_of(MAX_SPAN_OF_ZERO.min(*span))
        } else {
            is_stuck(&before, &value) && (goal.is_met(&value, scale) || !falls_short_of(*span))
        };
        match goal.next_bits(bits, (value.is_defined() || bits < 3000).then_some(&value)) {
            Some(next) if !is_done => (bits, before) = (next, value),
            _ => break value,
        }
    };
    if !value.is_defined() {
        return Err(
            Code::NotFinite.fault("this value is not finite, or is beyond the range of numbers")
        );
    }

    let is_zero_to_rounding = value.may_be_zero()
        && match constant.kind() {
            Kind::Measured(result) => result.is_sharp,
            _ if constant.is_measured() => {
                value.max_modulus() <= goal.needed && constant.all_results(|result| result.is_sharp)
            }
            _ => goal.is_met(&value, scale),
        };
    Ok(Resolved { value, is_zero_to_rounding })
}

/// The bits that the constants of an expression span. Below that precision an error may stand
/// still, as that of sin 10¹⁰⁰ does. A span beyond all precision counts as none.
fn bits_spanned(expression: &Expr) -> usize {
    let mut constants = expression.nodes(Expr::is_constant);
    constants.retain(Expr::is_constant);
    let tape = Tape::<Ball>::new(&constants);
    let span = |(node, value): (&Expr, Enclosure)| match node.as_exact() {
        Some(exact) => rational_bits(&exact.re).max(rational_bits(&exact.im)),
        None if value.may_be_zero() => 0,
        None => value.max_modulus().log2().abs() as usize,
    };
    let spans = tape.nodes().zip(tape.trace(None, &[])).map(span);
    spans.filter(|&span| span <= MAX_EXTRA_BITS).max().unwrap_or(0)
}

pub struct Evaluation {
    pub value: Enclosure,
    /// The sum of the moduli of the terms, or on the determinant route the mass of the weight.
    pub size: Magnitude,
    pub method: Method,
    /// The work that it took.
    pub cost: f64,
}

impl Plan<'_> {
    /// The sum of the rule with this m, scaled to the integral or the average.
    pub fn evaluate(&self, m: usize, average: bool, goal: Goal) -> Fallible<Evaluation> {
        if self.ensemble.variables == 0 {
            let value = enclose_constant(&self.function, goal, self.control)?;
            return Ok(Evaluation {
                size: value.max_modulus(),
                value,
                method: self.options.method.unwrap_or(Method::Sum),
                cost: 0.0,
            });
        }
        let size = self.ensemble.variables + m;
        let mut tier = Tier::Bits(goal.starting_bits());
        let cost_at = |tier| self.route(size, tier).map_or(f64::INFINITY, |(_, cost)| cost);
        if goal.needed > Magnitude::from(REACH_OF_DOUBLES)
            && cost_at(tier) >= CHEAP.max(1.5 * cost_at(Tier::Blocks))
        {
            tier = Tier::Blocks;
        }
        let (mut best, mut failure, mut spent) = (None::<Evaluation>, None, 0.0);
        let ((mut method, mut cost), mut dense_limit) = (self.route(size, tier)?, f64::INFINITY);
        loop {
            if method == Method::Determinant {
                tier = Tier::Bits(tier.bits());
            }
            spent += cost;
            let mut is_last = false;
            match self.attempt(m, average, method, tier, dense_limit) {
                Ok(Some(next)) if next.value.is_defined() => {
                    is_last = tier.bits() > BASE_PRECISION
                        && best.as_ref().is_some_and(|best| is_stuck(&best.value, &next.value))
                        && (goal.is_met(&next.value, next.size)
                            || tier.bits() >= goal.starting_bits() + bits_spanned(&self.function));
                    best = Some(
                        best.take()
                            .filter(|best| best.value.error() < next.value.error())
                            .unwrap_or(next),
                    );
                }
                Err(fault) if fault.code == Code::TooManyNodes && dense_limit.is_finite() => break,
                Err(fault) if fault.code != Code::NotFinite => return Err(fault),
                other => failure = other.err().or(failure),
            }
            // When every term is itself zero, their size shrinks with the error, and is no yardstick.
            if let Some(best) = best.as_mut().filter(|best| {
                best.value.may_be_zero()
                    && tier.bits() >= 4 * goal.starting_bits()
                    && best.size < best.value.error() * 1e6
            }) {
                best.size = Magnitude::ONE;
            }
            let next = self.next_tier(tier, best.as_ref(), goal).filter(|_| !is_last);
            let Some((next, route)) =
                next.and_then(|next| Some((next, self.route(size, next).ok()?)))
            else {
                break;
            };
            let allowance = goal.allowance(best.as_ref(), failure.is_some(), method, tier);
            if route.1 > allowance {
                break;
            }
            (tier, (method, cost)) = (next, route);
            dense_limit = allowance.max(DENSE);
        }
        let best = best.ok_or_else(|| {
            failure.unwrap_or_else(|| Code::NotFinite.fault("the sum of this rule is not finite"))
        })?;
        Ok(Evaluation { cost: spent, ..best })
    }

    /// Leaves a sum with an imaginary part of exactly zero only if that is proved.
    fn settled(&self, sum: Enclosure, is_folded: bool) -> Enclosure {
        let is_in_doubt = is_folded || sum.may_be_real() && !sum.is_real();
        if is_in_doubt && sum.may_be_real() && self.is_real() {
            sum.folded()
        } else if is_folded {
            sum.unfolded()
        } else {
            sum
        }
    }

    fn next_tier(&self, tier: Tier, best: Option<&Evaluation>, goal: Goal) -> Option<Tier> {
        // Bounding node by node helps only if the terms themselves do not cancel too much.
        let could_meet = |best: &Evaluation| {
            best.size * 3e-14 < best.value.max_modulus() * goal.needed
                && !goal.is_met(&best.value, best.size)
        };
        match tier {
            Tier::Blocks if best.is_some_and(could_meet) => Some(Tier::Nodes),
            Tier::Bits(bits) => goal.next_bits(bits, best.map(|best| &best.value)).map(Tier::Bits),
            _ => Some(Tier::Bits(BASE_PRECISION)),
        }
    }

    /// There is no result if doubles cannot hold the numbers.
    fn attempt(
        &self,
        m: usize,
        average: bool,
        method: Method,
        tier: Tier,
        dense_limit: f64,
    ) -> Fallible<Option<Evaluation>> {
        let (count, control) = (self.ensemble.variables, self.control);
        let mut bits = tier.bits();
        let mut rule = with_precision(bits, || self.rule(m))?;
        let is_coarse = |weight: &Ball| weight.relative_error() > Magnitude::from(1e-16);
        if matches!(tier, Tier::Blocks | Tier::Nodes)
            && self.recipe.is_by_phase()
            && rule.weights.iter().any(is_coarse)
        {
            bits *= 3;
            rule = with_precision(bits, || self.rule(m))?;
        }
        with_precision(bits, || {
            let (sum, scale) = (
                NodeSum { function: &self.function, rule: &rule, count, control },
                self.ensemble.scale(average, control)?,
            );
            let total = match (method, tier) {
                (Method::Sum, Tier::Blocks) => sum.in_doubles(Bounding::Blocks, Level::new())?,
                (Method::Sum, Tier::Nodes) => sum.in_doubles(Bounding::Nodes, Level::new())?,
                (Method::Sum, _) => Some(sum.in_balls()?),
                (Method::Determinant, _) => match self.form() {
                    Ok(form) => {
                        let size = if average || self.ensemble.normalised {
                            scale.max_modulus().power(-1.0)
                        } else {
                            self.ensemble.norm(control)?.max_modulus()
                        };
                        let (mut value, is_folded) =
                            determinant::in_floats(form, &rule, count, dense_limit, control)?;
                        value = self.settled(value, is_folded);
                        Some(Total { value, size, is_folded: false })
                    }
                    Err(_) => None,
                },
            };
            Ok(total.map(|total| Evaluation {
                value: self.settled(total.value.scale(scale.clone()), total.is_folded),
                size: total.size * scale.max_modulus(),
                method,
                cost: 0.0,
            }))
        })
    }
}
