//! The determinant or the Pfaffian as a route: whether the integrand has its form, and what it costs.

use std::sync::{Arc, OnceLock};

use super::{Extent, exactly, in_floats};
use crate::cubature::height::modular_mean;
use crate::cubature::{Lift, Method, Price, Residues, Route, Sizes, Sum, Tier};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::{Bundle, Form};
use crate::number::with_precision;

/// The most numbers in the series of all points, which is about a gigabyte.
const MAX_SERIES_ENTRIES: f64 = 3e7;
/// The operations before a determinant starts: for the bundle, for each point, for each order of a
/// point's series, and for each order and coefficient of the series outside.
const PER_BUNDLE: f64 = 300.0;
const PER_POINT: f64 = 60.0;
const PER_ORDER: f64 = 16.0;
const PER_COEFFICIENT: f64 = 8.0;
/// The real products in a complex one.
const COMPLEX_OPERATION: f64 = 4.0;

/// Visits no node. It takes a product over the variables times a polynomial in sums, and estimates
/// its rounding.
pub struct ByDeterminant {
    lift: Arc<Lift>,
    /// Or the part of the integrand that rules it out.
    form: OnceLock<Result<Form, Expr>>,
}

impl ByDeterminant {
    pub fn new(lift: Arc<Lift>) -> Self {
        ByDeterminant { lift, form: OnceLock::new() }
    }

    /// With a form that has the same sum under the rules that will be asked for.
    pub fn with_form(lift: Arc<Lift>, form: Result<Form, Expr>) -> Self {
        ByDeterminant { lift, form: form.into() }
    }

    fn form(&self) -> Result<&Form, &Expr> {
        let Lift { function, ensemble, .. } = &*self.lift;
        self.form.get_or_init(|| Form::of(function, ensemble)).as_ref()
    }

    /// Of one run.
    fn work(&self, bundle: &Bundle, m: usize, tier: Tier) -> f64 {
        let variables = self.lift.ensemble.variables;
        let on_circle = self.lift.ensemble.measure.is_on_circle();
        let points = self.lift.points(m) as f64;
        let orders = bundle.orders.iter().sum::<usize>() as f64;
        if 2.0 * points * orders > MAX_SERIES_ENTRIES {
            return f64::INFINITY;
        }

        // The complement needs ω′ at every point, which only some rules bring along.
        let has_closed_form =
            self.lift.recipe.has_derivatives(self.lift.points(m)) && tier != Tier::Residues;
        let derivatives = if points < 2.0 * variables as f64 && !has_closed_form {
            2.0 * points * points
        } else {
            0.0
        };
        let setup = PER_BUNDLE
            + derivatives
            + points * (PER_POINT + PER_ORDER * orders)
            + PER_COEFFICIENT * bundle.length() * orders;
        let operation = tier.operation() * if on_circle { COMPLEX_OPERATION } else { 1.0 };
        let points = self.lift.points(m);
        setup * operation
            + match tier {
                Tier::Residues => Extent::new(bundle, variables, points, on_circle)
                    .cost_in_residues(self.lift.circular()),
                _ => Extent::cost_of(bundle, &self.lift.ensemble, points, tier.arithmetic()),
            }
    }
}

impl Route for ByDeterminant {
    fn method(&self) -> Method {
        Method::Determinant.under(self.lift.ensemble.beta)
    }

    fn sizes(&self) -> &dyn Sizes {
        &*self.lift
    }

    fn obstacle(&self) -> Option<&Expr> {
        self.form().err()
    }

    fn tier_for(&self, tier: Tier) -> Tier {
        if tier.is_in_doubles() { Tier::Bits(tier.bits()) } else { tier }
    }

    fn price(&self, m: usize, tier: Tier) -> Price {
        // Floats take a second run, to estimate their error.
        let runs = if tier == Tier::Residues { 1.0 } else { 2.0 };
        let work = self.form().map_or(f64::INFINITY, |form| {
            form.bundles.iter().map(|bundle| self.work(bundle, m, tier)).sum::<f64>() * runs
        });
        Price { work, preparation: self.lift.preparation(m, tier), nodes: None }
    }

    fn value(&self, m: usize, tier: Tier, work_limit: f64) -> Fallible<Option<Sum>> {
        let Ok(form) = self.form() else { return Ok(None) };
        let lift = &*self.lift;
        with_precision(tier.bits(), || {
            let rule = lift.rule(m)?;
            let factor = lift.factor()?;
            let norm = if lift.ensemble.divides_by_norm(lift.quantity) {
                factor.max_modulus().power(-1.0)
            } else {
                lift.ensemble.norm(&lift.control)?.max_modulus()
            };

            let (sum, is_folded) =
                in_floats(form, &rule, lift.ensemble.variables, work_limit, &lift.control)?;
            Ok(Some(Sum {
                scale: norm * factor.max_modulus(),
                value: lift.settled(lift.settled(sum, is_folded).scale(factor), false),
                is_enclosed: false,
                is_bound: false,
            }))
        })
    }

    fn residues(&self) -> Fallible<Residues<'_>> {
        let form = self.form().map_err(|part| {
            Code::InvalidOption.fault("this integrand has no determinant").blame(part.digest())
        })?;
        let variables = (self.lift.ensemble.variables, self.lift.circular());
        modular_mean(&self.lift, move |rule, control| exactly(form, rule, variables, control))
    }
}
