//! `check_exact F`: whether a rule is exact for an integrand, and why.

use super::advice::NO_RULE_AT_BETA_1;
use super::integral::approximate;
use super::outcome::{Outcome, Status};
use super::plan::Plan;
use super::precision::evaluate;
use super::tolerance::Tolerance;
use super::{Digits, Goal, Options};
use crate::cubature::{Lift, Sizes, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::{Obstacle, Symmetry};
use crate::number::{ComplexBall, Enclosure, Magnitude, Shown, with_precision};
use crate::quadrature::{Ends, Poles, Quantity, Weight};
use crate::work::Control;

/// A rough estimate of the integral shows most errors of a rule, and a kink makes a fine one slow.
const ROUGH_TOLERANCE: f64 = 1e-4;
/// It is enough if the rule is off by this many times its error, since a digit of that is then known.
const CLEAR_MISS: f64 = 10.0;
/// The poles that are listed, and the digits of each.
const MAX_LISTED: usize = 8;
const LISTED_DIGITS: usize = 6;

/// Whether a rule is exact, from the best to the worst.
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

/// The answer of `check_exact`.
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
    pub(super) fn of_components(mut checks: Vec<Check>) -> Self {
        if checks.len() > 1 {
            for (check, half) in checks.iter_mut().zip(["det = 1", "det = -1"]) {
                check.reasons =
                    check.reasons.iter().map(|reason| format!("{half}: {reason}")).collect();
            }
        }

        let both = |a: Check, b: Check| Check {
            verdict: a.verdict.max(b.verdict),
            degree: a.degree.min(b.degree),
            required_degree: a.required_degree.zip(b.required_degree).map(|(a, b)| a.max(b)),
            minimal_m: a.minimal_m.zip(b.minimal_m).map(|(a, b)| a.max(b)),
            reasons: [a.reasons, b.reasons].concat(),
        };
        checks.into_iter().reduce(both).expect("a weight has a component")
    }
}

pub fn check_integrand(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    control: &Control,
) -> Fallible<Check> {
    let check = |(function, ensemble)| {
        check_plan(&Plan::new(function, ensemble, Quantity::Integral, options, control)?)
    };
    Ok(Check::of_components(
        functions.iter().zip(&weight.components).map(check).collect::<Fallible<_>>()?,
    ))
}

fn check_plan(plan: &Plan) -> Fallible<Check> {
    let lift = &*plan.lift;
    let minimal_m = lift.smallest_exact()?;
    let mut reasons = vec![symmetry(lift), poles(lift)];
    let Some(m) = lift.fixed().or(minimal_m) else {
        reasons.push(format!("degree fails: {}", obstacle(lift)));
        let way = if lift.ensemble.has_kinked_repulsion() {
            "orders the variables instead"
        } else {
            "raises m until `tol` is met"
        };
        reasons.push(format!(
            "no m is exact; `integrate` {way}, and `with m = …` here measures one rule"
        ));
        // Without a rule there is nothing to measure, so the first rule of the search stands in.
        let m = lift.smallest_for(lift.analysis.degree());
        let verdict = measure(plan, m, &mut reasons)?;
        return Ok(Check {
            verdict,
            degree: Some(lift.degree(m)),
            required_degree: None,
            minimal_m,
            reasons,
        });
    };

    reasons.push(degree(lift, m));
    if lift.is_exact(m) && lift.is_quasi_gauss() {
        lift.rule(m)?;
    }
    let verdict = if lift.is_exact(m) { Verdict::Exact } else { measure(plan, m, &mut reasons)? };
    reasons.extend(remedy(plan, m, minimal_m));
    Ok(Check {
        verdict,
        degree: Some(lift.degree(m)),
        required_degree: lift.required_degree,
        minimal_m,
        reasons,
    })
}

fn degree(lift: &Lift, m: usize) -> String {
    let degree = lift.degree(m);
    match lift.required_degree {
        Some(required) if lift.is_exact(m) => format!(
            "degree holds: the integrand has degree {required} in each variable, and m = {m} reaches D = {degree}"
        ),
        Some(required) => format!(
            "degree fails: the integrand has degree {required} in each variable, and m = {m} reaches only D = {degree}"
        ),
        None => format!("degree fails: {}", obstacle(lift)),
    }
}

/// What to write for the best rule.
fn remedy(plan: &Plan, m: usize, minimal_m: Option<usize>) -> Option<String> {
    Some(match minimal_m {
        Some(minimal) if minimal == m => format!("m = {m} is the smallest that is proved exact"),
        Some(minimal) => format!("the smallest that is proved exact is `m = {minimal}`"),
        None if plan.lift.ensemble.has_kinked_repulsion() => "no m is exact; leave out `m`".into(),
        None if plan.lift.misses_poles && plan.lift.analysis.obstacle.is_none() => {
            "leave out `poles`, and cub reads them off the integrand".into()
        }
        None if plan.options.m.is_some() => {
            "no m is exact; leave out `m`, and `integrate` raises it until `tol` is met".into()
        }
        None => return None,
    })
}

fn symmetry(lift: &Lift) -> String {
    match lift.analysis.symmetry {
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
    let each =
        poles.enclose().into_iter().map(|(a, times)| match Shown::new(&a, Some(LISTED_DIGITS)) {
            shown if times == 1 => shown.to_string(),
            shown => format!("{shown} ({times} times)"),
        });
    let mut shown: Vec<String> = each.take(MAX_LISTED + 1).collect();
    if let Some(beyond) = shown.get_mut(MAX_LISTED) {
        *beyond = "…".into();
    }
    shown.join(", ")
}

fn poles(lift: &Lift) -> String {
    let Ends { low, high } = lift.recipe.ends;
    let ends =
        if low + high > 0 { ", and the pole at an end lowers the weight's exponent" } else { "" };
    match (&lift.analysis.obstacle, &lift.analysis.poles) {
        (Some(Obstacle::PoleOffInterval), _) => {
            "poles fail: the rules of this weight cannot build in a pole off the interval".into()
        }
        (_, found) if lift.misses_poles => format!(
            "poles fail: the integrand has the parameters a = {}, and the rule lacks some of them",
            listed(found)
        ),
        _ if lift.recipe.poles.count() > 0 => format!(
            "poles hold: the rule has the parameters a = {}{ends}",
            listed(&lift.recipe.poles)
        ),
        _ => format!("poles hold: the rule needs none{ends}"),
    }
}

fn obstacle(lift: &Lift) -> &'static str {
    match lift.analysis.obstacle {
        _ if lift.ensemble.has_kinked_repulsion() => NO_RULE_AT_BETA_1,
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
    if plan.lift.ensemble.measure.is_known_by_one_rule() {
        reasons.push(
            "nothing is known of this weight but its rule, so there is no integral to compare with"
                .into(),
        );
        return Ok(Verdict::Unproven);
    }

    let digits = plan.options.digits.in_floats();
    let (sum, truth) = match sum_and_integral(plan, m, digits) {
        Err(fault) if matches!(fault.code, Code::TooManyNodes | Code::Limit) => {
            reasons.push("the sums are too large to compare".into());
            return Ok(Verdict::Unproven);
        }
        other => other?,
    };

    let gap = with_precision(Goal::of(digits).starting_bits(), || &sum - &truth.value.value);
    let [sum, integral] =
        [&sum, &truth.value.value].map(|value| Shown::new(value, digits.decimal()));
    if gap.min_modulus() > sum.error.min(integral.error) {
        let gap = Shown::new(&gap.modulus().into(), Some(2));
        reasons.push(format!(
            "the rule gives {sum}, and the integral is {integral}: it is off by {gap}"
        ));
        return Ok(Verdict::Inexact);
    }
    let within =
        if truth.status == Status::Exact { "rounding" } else { "the error of its estimate" };
    reasons.push(format!("the rule gives {sum}, which is the integral to within {within}"));
    Ok(Verdict::Unproven)
}

/// The integral is taken only as closely as it takes to tell the two apart.
fn sum_and_integral(plan: &Plan, m: usize, digits: Digits) -> Fallible<(Enclosure, Outcome<Sum>)> {
    let integral = |tolerance: Option<Magnitude>| {
        let options =
            Options { digits, tolerance, max_nodes: plan.options.max_nodes, ..Options::default() };
        approximate(&plan.related(&plan.lift.analysis.function, &options)?, Tolerance::of(&options))
    };

    let sum = evaluate(plan, m, Goal::of(digits))?.sum.value;
    let rough = integral(Some(ROUGH_TOLERANCE.into()))?;
    let is_clear_miss =
        (&sum - &rough.value.value).min_modulus() > rough.value.value.error() * CLEAR_MISS;
    if rough.status != Status::Converged || is_clear_miss {
        return Ok((sum, rough));
    }
    Ok((sum, integral(plan.options.tolerance)?))
}
