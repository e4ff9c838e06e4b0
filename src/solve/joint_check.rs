//! `check_exact F` on a group with a root system or on a product: factor by factor.

use super::Options;
use super::advice::NO_RULE_AT_BETA_1;
use super::joint::JointPlan;
use super::part::Part;
use super::tolerance::Tolerance;
use super::verdict::{Check, Verdict, compare, symmetry};
use crate::cubature::{Joint, Problem, Sizes};
use crate::fault::Fallible;
use crate::integrand::Obstacle;

pub fn check_jointly(plan: &JointPlan) -> Fallible<Check> {
    let joint = &*plan.joint;
    let minimal_m = joint.smallest_exact()?;
    // Without a rule there is nothing to measure, so the first rule of the search stands in.
    let m = joint.fixed().or(minimal_m).unwrap_or(joint.smallest_for(joint.rational_degree()));

    let mut reasons = vec![symmetry(joint.analysis.symmetry)];
    for factor in 0..joint.rules.len() {
        let name =
            if joint.rules.len() > 1 { format!("M[{}]: ", factor + 1) } else { String::new() };
        reasons.push(name + &degree(joint, factor, m));
    }
    let integral = |options: &Options| {
        plan.related(joint.function(), options)?.approximate(Tolerance::of(options))
    };
    let verdict =
        if joint.is_exact(m) { Verdict::Exact } else { compare(plan, m, &integral, &mut reasons)? };
    reasons.push(remedy(joint, m));

    Ok(Check {
        verdict,
        degree: Some(joint.degree(m)),
        required_degree: minimal_m.map(|_| joint.rational_degree()),
        minimal_m,
        reasons,
    })
}

fn degree(joint: &Joint, factor: usize, m: usize) -> String {
    let rules = &joint.rules[factor];
    let dependence = &joint.analysis.factors[factor];
    let (word, extent) =
        if rules.is_by_level() { ("level", "") } else { ("degree", " in each variable") };
    let obstacle = match dependence.obstacle {
        _ if !rules.can_be_exact() => NO_RULE_AT_BETA_1,
        Some(Obstacle::OddInAngle) => {
            "the integrand is odd in an angle, as sin θ is, so it is no polynomial in the eigenvalues"
        }
        Some(Obstacle::UnprovedSymmetry) => "it is known for symmetric integrands only",
        Some(Obstacle::NotRational(_) | Obstacle::PoleOffInterval) => {
            "the integrand is not a polynomial in the eigenvalues"
        }
        None => {
            let (result, only) =
                if joint.is_exact_in(factor, m) { ("holds", "") } else { ("fails", " only") };
            let m = joint.m_of(factor, m);
            return format!(
                "{word} {result}: the integrand has {word} {}{extent}, and m = {m} reaches{only} D = {}",
                dependence.degree,
                rules.degree(m)
            );
        }
    };
    format!("{word} fails: {obstacle}")
}

/// What to write for the best rule.
fn remedy(joint: &Joint, m: usize) -> String {
    let factors = 0..joint.rules.len();
    let smallest: Option<Vec<usize>> =
        factors.clone().map(|own| joint.smallest_exact_in(own)).collect();
    let Some(smallest) = smallest else {
        return "no m is exact; without `m`, `integrate` raises it until `tol` is met".into();
    };

    let written =
        if let [only] = smallest[..] { only.to_string() } else { format!("{smallest:?}") };
    if factors.map(|own| joint.m_of(own, m)).eq(smallest) {
        format!("m = {written} is the smallest that is proved exact")
    } else {
        format!("the smallest that is proved exact is `m = {written}`")
    }
}
