//! The way to an integral for which no rule is exact. It goes by the integrand's form:
//!
//! 1. A product over the variables times a polynomial in sums is one determinant (`panels`).
//! 2. A function of counts is a sum over their chances (`counts`).
//! 3. A function of the sorted variables comes from their laws, or from nested rules (`ordered`).
//! 4. A function of one sum times a determinant's form comes from the law of that sum (`one_sum`).
//! 5. At β = 1 the repulsion has kinks where variables meet, so a smooth integrand takes nested rules too.
//! 6. Anything else takes a search through larger and larger rules (`coupled`).

use super::outcome::Outcome;
use super::plan::Plan;
use super::tolerance::Tolerance;
use super::{advice, counts, coupled, one_sum, ordered, panels};
use crate::cubature::{Impasse, Method, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind};
use crate::integrand::{Counting, Form, Kinks, opened};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real, with_precision};

/// Each earlier result that places a kink costs two more integrals, so no more than this are moved.
const MAX_MOVED_RESULTS: usize = 4;
/// What the change from moving one is multiplied by, since it need not be largest at an end.
const MOVE_SAFETY: f64 = 1.5;

/// No rule can fit a kink whose place is uncertain. So an earlier result in one is taken as exact,
/// and then moved to each end of its error.
pub fn approximate(plan: &Plan, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
    let function = &plan.lift.analysis.function;
    let results = results_in_kinks(function);
    if !(1..=MAX_MOVED_RESULTS).contains(&results.len()) {
        return by_form(plan, tolerance);
    }
    let moved = |which: usize, steps: i64| {
        let function = function.rewrite(&mut |node| {
            let index = results.iter().position(|(own, _)| own == node)?;
            let Ball { middle, radius } = &results[index].1;
            let shift = Real::from(*radius) * Real::integer(if index == which { steps } else { 0 });
            Some(Expr::exact(middle.to_rational() + shift.to_rational()))
        });
        by_form(&plan.related(&function.checked()?, plan.options)?, tolerance)
    };

    let Outcome { value: mut sum, method, m, warning, .. } = moved(0, 0)?;
    let mut error = Magnitude::ZERO;
    for which in 0..results.len() {
        let change =
            |steps| Fallible::Ok((moved(which, steps)?.value.value - &sum.value).max_modulus());
        error = error
            + with_precision(tolerance.goal().starting_bits(), || {
                Fallible::Ok(change(-1)?.max(change(1)?))
            })?;
    }
    sum = Sum { value: sum.value.widened(error * MOVE_SAFETY), is_bound: false, ..sum };
    let stalled = || advice::stalled(&*plan.lift, tolerance, &sum.value);
    let warning = warning.or_else(|| (!tolerance.is_kept(&sum.value, sum.scale)).then(stalled));
    Ok(Outcome::of_estimate(sum, method, m, warning))
}

/// The real results of earlier integrals that lie inside a kink or a jump, with their values.
fn results_in_kinks(function: &Expr) -> Vec<(Expr, Ball)> {
    let mut results: Vec<(Expr, Ball)> = Vec::new();
    let kinks = function.nodes(|node| node.is_constant() || node.is_kinked());
    for kink in kinks.iter().filter(|node| !node.is_constant() && node.is_kinked()) {
        for node in kink.nodes(|_| false) {
            if let Kind::Measured(result) = node.kind()
                && result.value.is_real()
                && !results.iter().any(|(own, _)| *own == node)
            {
                results.push((node.clone(), result.value.re.clone()));
            }
        }
    }
    results
}

fn by_form(plan: &Plan, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
    let lift = &*plan.lift;
    let ensemble = &lift.ensemble;
    let method = plan.options.method;
    if !plan.options.has_usual_rule() || method == Some(Method::Sum) {
        return coupled::by_search(plan, tolerance);
    }

    let function = opened(&lift.analysis.function, &ensemble.measure).checked();
    let reopened = function.ok().filter(|function| *function != lift.analysis.function);
    let reopened = reopened.and_then(|function| plan.related(&function, plan.options).ok());
    let open = reopened.as_ref().unwrap_or(plan);

    let form = Form::of(&open.lift.function, ensemble);
    // A difference of products would lose the digits of a small probability.
    let is_one_bundle = form.as_ref().is_ok_and(|form| form.bundles.len() == 1);
    if method.is_none()
        && !is_one_bundle
        && let Some(counting) = [lift, &open.lift]
            .iter()
            .find_map(|own| Counting::of(&own.analysis.function, &ensemble.measure))
        && (form.is_err() || counting.has_products())
        && let Some(outcome) = counts::by_counts(plan, &counting, tolerance)?
    {
        return Ok(outcome);
    }

    let outcome = match form {
        Ok(form) => {
            let is_one_term = matches!(&form.bundles[..], [only] if only.is_one_product());
            match panels::by_determinant(open, form, tolerance)? {
                Ok(outcome) => Some(outcome),
                Err(Impasse::Diverges(divergence)) if is_one_term => {
                    return Err(divergence.fault(ensemble.variables));
                }
                Err(_) if method == Some(Method::Panels) => {
                    return Err(Code::InvalidOption
                        .fault("no panels fit this integrand")
                        .help("leave out `method`"));
                }
                Err(_) => None,
            }
        }
        Err(part) if method.is_some() => return Err(plan.unfit(&part)),
        Err(part) => {
            let sorted = |kinks| ordered::by_order(plan, &lift.analysis.function, kinks, tolerance);
            let mut outcome = sorted(&[Kinks::AtTies])?;
            if outcome.is_none() {
                outcome = one_sum::by_law(plan, &open.lift.function, tolerance)?;
            }
            if outcome.is_none() && ensemble.has_kinked_repulsion() {
                outcome = sorted(&[Kinks::AtTies, Kinks::Nowhere])?;
                if outcome.is_none() && ensemble.variables > ordered::MAX_VARIABLES_IN_CHAMBER {
                    return Err(advice::coupled_at_beta_1(ordered::MAX_VARIABLES_IN_CHAMBER)
                        .blame(part.digest()));
                }
            }
            outcome
        }
    };
    outcome.map_or_else(|| coupled::by_search(plan, tolerance), Ok)
}
