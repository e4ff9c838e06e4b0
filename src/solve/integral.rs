//! `integrate` and `average`: each component of the weight goes to its driver, and the results are joined.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::Xxh3;

use super::goal::is_stuck;
use super::loops::by_loops;
use super::outcome::{Integral, Outcome, Status};
use super::plan::Plan;
use super::precision::{Evaluation, evaluate};
use super::tolerance::Tolerance;
use super::{Digits, Goal, Options, advice, exact, inexact};
use crate::cubature::{Method, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Measurement};
use crate::number::{ComplexBall, Enclosure, Field, Magnitude, with_precision};
use crate::quadrature::{Quantity, Weight};
use crate::work::Control;

/// The larger rules to try when a node sits on a singularity that cancels, as in (x² − 1/4)/(x − 1/2).
const SPARE_RULES: usize = 3;
/// The mean of the components is taken with these bits more than they were.
const GUARD_BITS: usize = 20;
/// When components cancel, each is taken again with this margin: a wide one for rounding, which is
/// cheap to lower, and a narrow one for a search.
const ROUNDING_MARGIN: f64 = 1e-3;
const SEARCH_MARGIN: f64 = 0.1;

/// `functions` holds the integrand on each component of the weight.
pub fn integrate(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    average: bool,
    control: &Control,
) -> Fallible<Integral> {
    let quantity = if average { Quantity::Average } else { Quantity::Integral };
    // A constant integrand asks for the mass too.
    for (function, ensemble) in functions.iter().zip(&weight.components) {
        if average || function.is_constant() && !function.is_zero() {
            ensemble.measure.check_mass()?;
        }
    }
    let plan = |(function, ensemble)| Plan::new(function, ensemble, quantity, options, control);
    let plans = functions.iter().zip(&weight.components).map(plan).collect::<Fallible<Vec<_>>>()?;
    if options.digits == Digits::Exact {
        let parts = plans.iter().map(exact::derive).collect::<Fallible<Vec<_>>>()?;
        let mean = Expr::sum(parts.iter().map(|part| part.value.clone())) * share(&plans);
        return Ok(summary(&plans, &parts, mean.checked()?));
    }

    let tolerance = Tolerance::of(options);
    let Mean { parts, value, scale, shortfall } = Mean::within(&plans, tolerance)?;
    let mut question = Xxh3::new();
    (functions, weight, quantity, options.m, &options.poles, &options.rule).hash(&mut question);
    let measurement = Measurement {
        origin: question.finish(),
        digits: options.digits.decimal(),
        is_bound: parts.iter().all(|part| part.status != Status::Unproven && part.value.is_bound)
            && functions.iter().all(|function| function.all_results(|result| result.is_bound)),
        is_sharp: tolerance.goal().is_sharp(&value, scale),
        value: value.clone(),
    };

    let mut integral = summary(&plans, &parts, Expr::measured(measurement));
    let lift = &*plans[0].lift;
    match integral.status {
        _ if shortfall <= Magnitude::ONE => {}
        Status::Exact => {
            integral.warning = Some(advice::few_digits(lift, options.digits, &value));
            if lift.ensemble.measure.is_sampled() {
                integral.status = Status::Unconverged;
            }
        }
        Status::Converged => {
            integral.warning = Some(advice::stalled(lift, tolerance, &value));
            integral.status = Status::Unconverged;
        }
        Status::Unconverged | Status::Unproven => {}
    }
    Ok(integral)
}

fn share(plans: &[Plan]) -> Expr {
    Expr::ratio(1, plans.len() as i64)
}

/// The mean of the components in floats.
struct Mean {
    parts: Vec<Outcome<Sum>>,
    value: Enclosure,
    /// That of the integrand, which a zero is held against.
    scale: Magnitude,
    /// The factor by which the error exceeds what was asked.
    shortfall: Magnitude,
}

impl Mean {
    /// The two halves of O(N) may cancel, though each is accurate. They are then taken more closely.
    fn within(plans: &[Plan], asked: Tolerance) -> Fallible<Self> {
        let mut tolerance = asked;
        let mut error_before = Magnitude::INFINITE;
        loop {
            let mean = Mean::new(plans, tolerance, asked)?;
            let is_hopeless =
                mean.has(Status::Unconverged) || is_stuck(error_before, mean.value.error());
            if mean.shortfall <= Magnitude::ONE || plans.len() == 1 || is_hopeless {
                return Ok(mean);
            }

            let margin = if mean.has(Status::Converged) { SEARCH_MARGIN } else { ROUNDING_MARGIN };
            tolerance = tolerance.scaled(Magnitude::from(margin) / mean.shortfall);
            error_before = mean.value.error();
        }
    }

    fn new(plans: &[Plan], tolerance: Tolerance, asked: Tolerance) -> Fallible<Self> {
        let parts =
            plans.iter().map(|plan| approximate(plan, tolerance)).collect::<Fallible<Vec<_>>>()?;
        let value = with_precision(tolerance.goal().starting_bits() + GUARD_BITS, || {
            let values = parts.iter().map(|part| part.value.value.clone());
            <Enclosure as Field>::sum(values).scale(share(plans).enclose().re)
        });
        let scale: Magnitude = parts.iter().map(|part| part.value.scale).sum();

        let goal = asked.goal();
        let shortfall = if parts.iter().any(|part| part.status == Status::Converged) {
            asked.shortfall(&value, scale)
        } else {
            goal.shortfall(&value, goal.needed, scale)
        };
        Ok(Mean { parts, value, scale, shortfall })
    }

    fn has(&self, status: Status) -> bool {
        self.parts.iter().any(|part| part.status == status)
    }
}

/// The least trusted component speaks for the whole.
fn summary<T>(plans: &[Plan], parts: &[Outcome<T>], value: Expr) -> Integral {
    let worst =
        parts.iter().rev().max_by_key(|part| part.status).expect("a weight has a component");
    let with_rules = plans.iter().zip(parts).filter(|(_, part)| part.method != Method::Loops);
    Integral {
        value,
        status: worst.status,
        method: worst.method,
        m: parts.iter().map(|part| part.m).max().unwrap_or(0),
        nodes: with_rules.map(|(plan, part)| plan.sizes().nodes(part.m)).sum(),
        warning: worst.warning.clone(),
    }
}

/// One component in floats: by the rule that is fixed or exact, or else by a search.
pub fn approximate(plan: &Plan, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
    let sizes = plan.sizes();
    let is_free =
        sizes.fixed().is_none() && plan.options.method.is_none() && plan.options.has_usual_rule();
    if is_free && let Some(outcome) = by_loops(plan, tolerance.goal())? {
        return Ok(outcome);
    }
    let smallest_exact = sizes.smallest_exact()?;
    let (m, Evaluation { sum, method, .. }) = match (sizes.fixed(), smallest_exact) {
        (Some(m), _) => (m, evaluate(plan, m, tolerance.goal())?),
        _ if plan.options.method == Some(Method::Panels) => {
            return inexact::approximate(plan, tolerance);
        }
        (None, Some(m)) => first_finite(plan, m, tolerance.goal())?,
        (None, None) => return inexact::approximate(plan, tolerance),
    };

    if sizes.is_exact(m) {
        return Ok(Outcome { value: sum, status: Status::Exact, method, m, warning: None });
    }
    let warning = if plan.lift.ensemble.has_kinked_repulsion() {
        advice::rule_at_beta_1(m)
    } else {
        advice::unproven(m, sizes.degree(m), smallest_exact, plan.options.m.is_some())
    };
    Ok(Outcome { value: sum, status: Status::Unproven, method, m, warning: Some(warning) })
}

fn first_finite(plan: &Plan, smallest: usize, goal: Goal) -> Fallible<(usize, Evaluation)> {
    match evaluate(plan, smallest, goal) {
        Err(fault) if fault.code == Code::NotFinite && plan.lift.ensemble.variables > 0 => {
            let mut larger = smallest + 1..=smallest + SPARE_RULES;
            larger.find_map(|m| Some((m, evaluate(plan, m, goal).ok()?))).ok_or(fault)
        }
        result => Ok((smallest, result?)),
    }
}
