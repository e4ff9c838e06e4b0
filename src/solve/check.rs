//! `check_exact F`: whether a rule is exact for an integrand, and why.

use super::integral::{Status, approximate};
use super::plan::Plan;
use super::precision::Goal;
use super::tolerance::Tolerance;
use super::{Digits, Options};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::{Obstacle, Symmetry};
use crate::number::{ComplexBall, Shown, with_precision};
use crate::quadrature::{Ends, Measure, Poles, Weight};
use crate::work::Control;

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Proved from symmetry, degree and poles.
    Exact,
    /// Not proved, and not measurably off.
    Unproven,
    /// Not proved, and measurably off.
    Inexact,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Exact => "exact",
            Verdict::Unproven => "unproven",
            Verdict::Inexact => "inexact",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Check {
    pub verdict: Verdict,
    /// The rule's D. There is none if no m was given and none is exact.
    pub degree: Option<i64>,
    pub required_degree: Option<i64>,
    pub minimal_m: Option<usize>,
    pub reasons: Vec<String>,
}

impl Check {
    /// The verdict on a weight from those on its components.
    pub(super) fn of_components(checks: Vec<Check>) -> Self {
        let is_split = checks.len() > 1;
        let labelled = checks.into_iter().zip(["det = 1", "det = -1"]).map(|(mut check, half)| {
            check
                .reasons
                .iter_mut()
                .filter(|_| is_split)
                .for_each(|reason| *reason = format!("{half}: {reason}"));
            check
        });
        let both = |a: Check, b: Check| Check {
            verdict: a.verdict.max(b.verdict),
            degree: a.degree.min(b.degree),
            required_degree: a.required_degree.zip(b.required_degree).map(|(a, b)| a.max(b)),
            minimal_m: a.minimal_m.zip(b.minimal_m).map(|(a, b)| a.max(b)),
            reasons: [a.reasons, b.reasons].concat(),
        };
        labelled.reduce(both).expect("a weight has a component")
    }
}

pub fn check_integrand(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    control: &Control,
) -> Fallible<Check> {
    let check =
        |(function, ensemble)| check_plan(&Plan::new(function, ensemble, options, control)?);
    Ok(Check::of_components(
        functions.iter().zip(&weight.components).map(check).collect::<Fallible<_>>()?,
    ))
}

fn check_plan(plan: &Plan) -> Fallible<Check> {
    let minimal_m = plan.minimal_m()?;
    let mut reasons = vec![symmetry(plan), poles(plan)];
    let Some(m) = plan.fixed_m().or(minimal_m) else {
        reasons.push(format!("degree fails: {}", obstacle(plan)));
        reasons.push("no m is exact; `integrate` raises m until `tol` is met, and `with m = …` here measures one rule".into());
        // Without a rule there is nothing to measure, so the first rule of the search stands in.
        let m = plan.recipe.smallest_m(plan.ensemble.variables, plan.analysis.degree());
        let verdict = measure(plan, m, &mut reasons)?;
        return Ok(Check {
            verdict,
            degree: Some(plan.degree(m)),
            required_degree: None,
            minimal_m,
            reasons,
        });
    };
    let degree = plan.degree(m);
    reasons.push(match plan.required_degree {
        Some(required) if plan.is_exact(m) => format!("degree holds: the integrand has degree {required} in each variable, and m = {m} reaches D = {degree}"),
        Some(required) => format!("degree fails: the integrand has degree {required} in each variable, and m = {m} reaches only D = {degree}"),
        None => format!("degree fails: {}", obstacle(plan)),
    });
    if plan.is_exact(m) && matches!(plan.recipe.kind, crate::quadrature::RuleKind::Radau(_)) {
        plan.rule(m)?;
    }
    let verdict = if plan.is_exact(m) { Verdict::Exact } else { measure(plan, m, &mut reasons)? };
    reasons.extend(match minimal_m {
        Some(minimal) if minimal == m => {
            Some(format!("m = {m} is the smallest that is proved exact"))
        }
        Some(minimal) => Some(format!("the smallest that is proved exact is `m = {minimal}`")),
        None if plan.misses_poles && plan.analysis.obstacle.is_none() => {
            Some("leave out `poles`, and cub reads them off the integrand".into())
        }
        None if plan.options.m.is_some() => Some(
            "no m is exact; leave out `m`, and `integrate` raises it until `tol` is met".into(),
        ),
        None => None,
    });
    Ok(Check {
        verdict,
        degree: Some(degree),
        required_degree: plan.required_degree,
        minimal_m,
        reasons,
    })
}

fn symmetry(plan: &Plan) -> String {
    match plan.analysis.symmetry {
        Symmetry::Evident => "symmetry holds: exchanging variables leaves the integrand as it is",
        Symmetry::Symmetrized => {
            "symmetry holds: the integrand is taken as its mean over all orders of the variables"
        }
        Symmetry::Unproved => {
            "symmetry fails: the integrand looks symmetric at sample points, but that is not proved"
        }
    }
    .into()
}

fn listed(poles: &Poles) -> String {
    let each = poles.enclose().into_iter().map(|(a, times)| match Shown::new(&a, Some(6)) {
        shown if times == 1 => shown.to_string(),
        shown => format!("{shown} ({times} times)"),
    });
    let mut shown: Vec<String> = each.take(9).collect();
    shown.iter_mut().skip(8).for_each(|last| *last = "…".into());
    shown.join(", ")
}

fn poles(plan: &Plan) -> String {
    let Ends { low, high } = plan.recipe.ends;
    let ends =
        if low + high > 0 { ", and the pole at an end lowers the weight's exponent" } else { "" };
    match (&plan.analysis.obstacle, &plan.analysis.poles) {
        (Some(Obstacle::PoleOffInterval), _) => {
            "poles fail: the rules of this weight cannot build in a pole off the interval".into()
        }
        (_, found) if plan.misses_poles => format!(
            "poles fail: the integrand has the parameters a = {}, and the rule lacks some of them",
            listed(found)
        ),
        _ if plan.recipe.poles.count() > 0 => format!(
            "poles hold: the rule has the parameters a = {}{ends}",
            listed(&plan.recipe.poles)
        ),
        _ => format!("poles hold: the rule needs none{ends}"),
    }
}

fn obstacle(plan: &Plan) -> &'static str {
    match plan.analysis.obstacle {
        Some(Obstacle::NotRational(_)) => {
            "the integrand is not a polynomial over a product of poles"
        }
        Some(Obstacle::OddInAngle) => {
            "the integrand is odd in an angle, as sin θ is, so it is no polynomial in x"
        }
        Some(Obstacle::UnprovedSymmetry) => "it is known for symmetric integrands only",
        _ => "what the rule's poles leave is not a polynomial",
    }
}

/// Compares the rule's sum with the integral.
fn measure(plan: &Plan, m: usize, reasons: &mut Vec<String>) -> Fallible<Verdict> {
    if matches!(plan.recipe.measure, Measure::Listed(_)) {
        reasons.push(
            "nothing is known of this weight but its rule, so there is no integral to compare with"
                .into(),
        );
        return Ok(Verdict::Unproven);
    }
    let digits =
        if plan.options.digits == Digits::Exact { Digits::Double } else { plan.options.digits };
    let goal = Goal::of(digits);
    let integral = |tolerance| {
        let options =
            Options { digits, tolerance, max_nodes: plan.options.max_nodes, ..Options::default() };
        approximate(
            &Plan::new(&plan.analysis.function, plan.ensemble, &options, plan.control)?,
            false,
            Tolerance::of(&options),
        )
    };
    let compared = plan.evaluate(m, false, goal).and_then(|sum| {
        // A rough estimate shows most errors, and a kink makes a fine one slow.
        let rough = integral(Some(1e-4.into()))?;
        let is_enough = rough.status != Status::Converged
            || (&sum.value - &rough.value).min_modulus() > rough.value.error() * 10.0;
        Ok((sum.value, if is_enough { rough } else { integral(plan.options.tolerance)? }))
    });
    let (sum, truth) = match compared {
        Err(fault) if matches!(fault.code, Code::TooManyNodes | Code::Limit) => {
            reasons.push("the sums are too large to compare".into());
            return Ok(Verdict::Unproven);
        }
        other => other?,
    };
    let gap = with_precision(goal.starting_bits(), || &sum - &truth.value);
    let [sum, integral] = [&sum, &truth.value].map(|value| Shown::new(value, digits.decimal()));
    if gap.min_modulus() > sum.error.min(integral.error) {
        reasons.push(format!(
            "the rule gives {sum}, and the integral is {integral}: it is off by {}",
            Shown::new(&gap.modulus().into(), Some(2))
        ));
        return Ok(Verdict::Inexact);
    }
    let within =
        if truth.status == Status::Exact { "rounding" } else { "the error of its estimate" };
    reasons.push(format!("the rule gives {sum}, which is the integral to within {within}"));
    Ok(Verdict::Unproven)
}
