//! The way to an integral for which no rule is exact. It goes by the integrand's form:
//!
//! 1. A product over the variables times a polynomial in sums is one determinant (`panels`).
//! 2. A function of counts is a sum over their chances (`counts`).
//! 3. A function of the sorted variables comes from their laws, or from nested rules (`ordered`).
//! 4. A function of one sum times a determinant's form comes from the law of that sum (`one_sum`).
//! 5. Anything else takes a search through larger and larger rules (`coupled`).

use super::outcome::Outcome;
use super::plan::{Plan, unfit};
use super::tolerance::Tolerance;
use super::{counts, coupled, one_sum, ordered, panels};
use crate::cubature::{Impasse, Method, Sum};
use crate::fault::{Code, Fallible};
use crate::integrand::{Counting, Form, opened};

pub fn approximate(plan: &Plan, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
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

    let form = Form::of(&open.lift.function, ensemble.variables, ensemble.measure.is_on_circle());
    // A difference of products would lose the digits of a small probability.
    let is_one_bundle = form.as_ref().is_ok_and(|form| form.bundles.len() == 1);
    if method.is_none()
        && !is_one_bundle
        && let Some(counting) = Counting::of(&lift.analysis.function, &ensemble.measure)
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
        Err(part) if let Some(forced) = method => return Err(unfit(forced, &part)),
        Err(_) => match ordered::by_order(plan, &lift.analysis.function, tolerance)? {
            None => one_sum::by_law(plan, &open.lift.function, tolerance)?,
            outcome => outcome,
        },
    };
    outcome.map_or_else(|| coupled::by_search(plan, tolerance), Ok)
}
