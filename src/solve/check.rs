//! `check_exact F`: whether a rule is exact for an integrand, and why.

use super::Options;
use super::advice::NO_RULE_AT_BETA_1;
use super::joint::JointPlan;
use super::joint_check::check_jointly;
use super::part::Part;
use super::plan::Plan;
use super::tolerance::Tolerance;
use super::verdict::{Check, Verdict, compare, symmetry};
use crate::cubature::{Lift, Sizes};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::integrand::Obstacle;
use crate::number::Shown;
use crate::quadrature::{Ends, Poles, Quantity, Space, Weight};
use crate::work::Control;

/// The poles that are listed, and the digits of each.
const MAX_LISTED: usize = 8;
const LISTED_DIGITS: usize = 6;

pub fn check_integrand(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    control: &Control,
) -> Fallible<Check> {
    let check = |(function, space): (&Expr, &Space)| match space.as_ensemble(function, true) {
        Some((ensemble, plain)) => {
            check_plan(&Plan::new(&plain, &ensemble, Quantity::Integral, options, control)?)
        }
        None => {
            check_jointly(&JointPlan::new(function, space, Quantity::Integral, options, control)?)
        }
    };
    Ok(Check::of_components(
        functions.iter().zip(&weight.components).map(check).collect::<Fallible<_>>()?,
    ))
}

fn check_plan(plan: &Plan) -> Fallible<Check> {
    let lift = &*plan.lift;
    let minimal_m = lift.smallest_exact()?;
    let mut reasons = vec![symmetry(lift.analysis.symmetry), poles(lift)];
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
    let integral = |options: &Options| {
        plan.related(&plan.lift.analysis.function, options)?.approximate(Tolerance::of(options))
    };
    compare(plan, m, &integral, reasons)
}
