//! An integral over an ensemble: by the loop equations, by one lifted rule, or by its form.

use super::loops::by_loops;
use super::outcome::Outcome;
use super::part::{Part, by_known_rule};
use super::plan::Plan;
use super::task::Task;
use super::tolerance::Tolerance;
use super::{advice, exact, inexact};
use crate::cubature::{Method, Sum};
use crate::fault::Fallible;
use crate::graph::Expr;

impl Part for Plan<'_> {
    fn task(&self) -> &Task<'_> {
        self
    }

    fn approximate(&self, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
        let options = self.options;
        let is_free =
            self.sizes().fixed().is_none() && options.method.is_none() && options.has_usual_rule();
        if is_free && let Some(outcome) = by_loops(self, tolerance.goal())? {
            return Ok(outcome);
        }

        // Every Gauss rule on the circle has a point at 1, where a pole of one factor may cancel.
        let by_rule = |plan: &Plan| by_known_rule(plan, tolerance.goal());
        let by_any_rule = || match self.sizes().fixed() {
            Some(_) => by_rule(self),
            None => self.or_with_skewed_rules(&by_rule),
        };
        if options.method != Some(Method::Panels)
            && let Some(mut outcome) = by_any_rule()?
        {
            if self.lift.ensemble.has_kinked_repulsion() {
                outcome.warning = Some(advice::rule_at_beta_1(outcome.m));
            }
            return Ok(outcome);
        }
        inexact::approximate(self, tolerance)
    }

    fn derive(&self) -> Fallible<Outcome<Expr>> {
        exact::derive(self)
    }
}
