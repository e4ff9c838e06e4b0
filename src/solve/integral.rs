//! `integrate` and `average`, from the plan to the result and its status.

use std::hash::{Hash, Hasher};

use dashu_int::UBig;
use xxhash_rust::xxh3::Xxh3;

use super::plan::{Plan, node_count};
use super::tolerance::Tolerance;
use super::{Digits, Method, Options, exact, search};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Measurement};
use crate::number::{ComplexBall, Enclosure, Field, Magnitude, with_precision};
use crate::quadrature::{Measure, Weight};
use crate::work::Control;

/// How far the value of an integral can be trusted, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// The rule is proved exact; the error is rounding alone.
    Exact,
    /// No rule is exact; the estimated error met the tolerance, or the value is zero to within rounding.
    Converged,
    /// The estimated error is wider than the tolerance.
    Unconverged,
    /// The rule was fixed and is not proved exact; the error is its rounding alone.
    Unproven,
}

impl Status {
    /// The word for it in reports.
    pub fn name(self) -> &'static str {
        match self {
            Status::Exact => "exact",
            Status::Converged => "converged",
            Status::Unconverged => "unconverged",
            Status::Unproven => "unproven",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Integral {
    /// An exact number, or a measured one.
    pub value: Expr,
    pub status: Status,
    pub method: Method,
    pub m: usize,
    pub nodes: UBig,
    /// Why the result is less than was asked, and what to change.
    pub warning: Option<String>,
}

/// The result on one component of the weight.
pub struct ComponentResult<T> {
    pub value: T,
    pub size: Magnitude,
    pub status: Status,
    pub method: Method,
    pub m: usize,
    pub warning: Option<String>,
}

/// `functions` holds the integrand on each component of the weight.
pub fn integrate(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    average: bool,
    control: &Control,
) -> Fallible<Integral> {
    let plans = functions
        .iter()
        .zip(&weight.components)
        .map(|(function, ensemble)| Plan::new(function, ensemble, options, control));
    let plans = plans.collect::<Fallible<Vec<_>>>()?;
    let share = Expr::ratio(1, plans.len() as i64);
    if options.digits == Digits::Exact {
        let parts = plans
            .iter()
            .map(|plan| exact::evaluate(plan, average))
            .collect::<Fallible<Vec<_>>>()?;
        return Ok(summary(
            &plans,
            &parts,
            (Expr::sum(parts.iter().map(|part| part.value.clone())) * share).checked()?,
        ));
    }
    let tolerance = Tolerance::of(options);
    let goal = tolerance.goal();
    let mut own_tolerance = tolerance;
    let mut earlier = Magnitude::INFINITE;
    loop {
        let parts = plans
            .iter()
            .map(|plan| approximate(plan, average, own_tolerance))
            .collect::<Fallible<Vec<_>>>()?;
        let mean = || {
            <Enclosure as Field>::sum(parts.iter().map(|part| part.value.clone()))
                .scale(share.enclose().re)
        };
        let value = with_precision(own_tolerance.goal().starting_bits() + 20, mean);
        let size: Magnitude = parts.iter().map(|part| part.size).sum();
        let has = |status: Status| parts.iter().any(|part| part.status == status);
        let shortfall = if has(Status::Converged) {
            tolerance.shortfall(&value, size)
        } else {
            goal.shortfall(&value, goal.needed, size)
        };
        let is_met = shortfall <= Magnitude::ONE;
        // The two halves of O(N) may cancel, though each is accurate.
        if !is_met && parts.len() > 1 && value.error() * 16.0 < earlier && !has(Status::Unconverged)
        {
            let margin = if has(Status::Converged) { 0.1 } else { 1e-3 };
            own_tolerance = own_tolerance.scaled(Magnitude::from(margin) / shortfall);
            earlier = value.error();
            continue;
        }

        let is_proved = |(plan, part): (&Plan, &ComponentResult<Enclosure>)| {
            part.status == Status::Exact
                && (plan.ensemble.variables == 0
                    || part.method == Method::Sum && plan.recipe.has_proved_errors())
                && functions.iter().all(|function| function.all_results(|result| result.is_bound))
        };
        let mut question = Xxh3::new();
        (functions, weight, average, options.m, &options.poles, &options.rule).hash(&mut question);
        let measurement = Measurement {
            origin: question.finish(),
            digits: options.digits.decimal(),
            is_bound: plans.iter().zip(&parts).all(is_proved),
            is_sharp: goal.is_sharp(&value, size),
            value: value.clone(),
        };
        let mut integral = summary(&plans, &parts, Expr::measured(measurement));
        if !is_met && integral.status == Status::Exact {
            integral.explain_rounding(&value, &plans[0]);
        } else if !is_met && integral.status == Status::Converged {
            integral.status = Status::Unconverged;
            integral.warning = Some(search::stalled(&plans[0], tolerance, &value));
        }
        return Ok(integral);
    }
}

impl Integral {
    fn explain_rounding(&mut self, value: &Enclosure, plan: &Plan) {
        let digits = ((value.min_modulus() / value.error()).log2() * std::f64::consts::LOG10_2
            - 0.3)
            .max(0.0) as usize;
        let advice = match plan.options.digits {
            _ if matches!(plan.ensemble.measure, Measure::Density(_)) => {
                self.status = Status::Unconverged;
                "the density is too rough to sample further; split its interval where it is not smooth"
            }
            _ if plan.function.is_measured() => {
                "it rests on an earlier result; ask for more digits there, and here"
            }
            Digits::Double => "more were too costly to get unasked; write `with digits = 15`",
            _ => "more would take too much precision",
        };
        self.warning = Some(format!("only {digits} digits are certain: {advice}"));
    }
}

fn summary<T>(plans: &[Plan], parts: &[ComponentResult<T>], value: Expr) -> Integral {
    let worst =
        parts.iter().rev().max_by_key(|part| part.status).expect("a weight has a component");
    Integral {
        value,
        status: worst.status,
        method: worst.method,
        m: parts.iter().map(|part| part.m).max().unwrap_or(0),
        nodes: plans
            .iter()
            .zip(parts)
            .map(|(plan, part)| node_count(plan.ensemble.variables, part.m))
            .sum(),
        warning: worst.warning.clone(),
    }
}

pub fn approximate(
    plan: &Plan,
    average: bool,
    tolerance: Tolerance,
) -> Fallible<ComponentResult<Enclosure>> {
    let goal = tolerance.goal();
    let (m, evaluation) = match (plan.fixed_m(), plan.minimal_m()?) {
        (Some(m), _) => (m, plan.evaluate(m, average, goal)?),
        (None, Some(m)) => match plan.evaluate(m, average, goal) {
            // A node may sit on a singularity that cancels, as in (x² − 1/4)/(x − 1/2).
            Err(fault) if fault.code == Code::NotFinite && plan.ensemble.variables > 0 => (m + 1
                ..m + 4)
                .find_map(|m| Some((m, plan.evaluate(m, average, goal).ok()?)))
                .ok_or(fault)?,
            result => (m, result?),
        },
        (None, None) => return search::search(plan, average, tolerance),
    };
    let (status, warning) = match plan.is_exact(m) {
        true => (Status::Exact, None),
        false => (Status::Unproven, Some(unproven(plan, m)?)),
    };
    Ok(ComponentResult {
        value: evaluation.value,
        size: evaluation.size,
        status,
        method: evaluation.method,
        m,
        warning,
    })
}

fn unproven(plan: &Plan, m: usize) -> Fallible<String> {
    let advice = match plan.minimal_m()? {
        Some(minimal) => format!("`m = {minimal}` is exact"),
        None if plan.options.m.is_some() => "leave out `m` to get an estimate with an error".into(),
        None => format!(
            "it is exact only for polynomials of degree {} in each variable",
            plan.degree(m)
        ),
    };
    Ok(format!(
        "the rule with m = {m} is not proved exact for this integrand, so this is the rule's sum and perhaps not the integral; {advice}"
    ))
}
