//! The loop equations as a route in balls, and in fractions.

use std::cell::Cell;
use std::sync::Arc;

use dashu_ratio::RBig;

use super::equations::mean;
use super::polynomial::{Budget, Hindrance};
use crate::cubature::{Lift, Method, Price, Residues, Route, Sizes, Sum, Tier, not_rational};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::Expr;
use crate::integrand::Form;
use crate::number::{Ball, Gaussian, with_precision};

/// What a term costs: its place in an ordered map, and its operations on balls.
const BOOKKEEPING: f64 = 200.0;
const OPERATIONS_PER_TERM: f64 = 4.0;

/// Visits no node, and encloses every term.
pub struct ByLoops {
    lift: Arc<Lift>,
    form: Form,
    max_terms: f64,
    /// Those of the last value.
    terms: Cell<f64>,
}

fn cost_of_term(tier: Tier) -> f64 {
    BOOKKEEPING + OPERATIONS_PER_TERM * tier.ball_operation()
}

/// The terms that this much `work` pays for at the base precision.
fn terms_for(work: f64) -> f64 {
    work / cost_of_term(Tier::Blocks)
}

/// The equations hold if every pole is one that the weight absorbs at 0.
fn polynomial_form(lift: &Lift) -> Option<Form> {
    let is_fit = lift.analysis.obstacle.is_none()
        && lift.analysis.poles.count() == 0
        && lift.analysis.ends.high == 0;
    is_fit.then(|| Form::of(&lift.function, &lift.ensemble).ok()).flatten()
}

impl From<Hindrance> for Fault {
    fn from(hindrance: Hindrance) -> Self {
        match hindrance {
            Hindrance::Failed(fault) => fault,
            Hindrance::NotPolynomial => not_rational(
                "at β = 1 and 4 the integrand must be a polynomial in traces and determinants, of powers of `M` or of its inverse",
            ),
            Hindrance::TooLong => Code::TooManyNodes
                .fault("the loop equations of this polynomial have too many terms")
                .help("lower its degree, ask for digits instead, or raise `max_nodes`"),
        }
    }
}

impl ByLoops {
    /// There is none unless the integrand may be a polynomial. The route gives up with
    /// `too_many_nodes` beyond this much `work` at the base precision.
    pub fn new(lift: Arc<Lift>, work: f64) -> Option<Self> {
        let max_terms = terms_for(work);
        Some(ByLoops { form: polynomial_form(&lift)?, lift, max_terms, terms: Cell::default() })
    }
}

impl Route for ByLoops {
    fn method(&self) -> Method {
        Method::Loops
    }

    /// It has no rule, whatever the m.
    fn sizes(&self) -> &dyn Sizes {
        &*self.lift
    }

    fn check(&self, _: usize) -> Fallible<()> {
        Ok(())
    }

    fn obstacle(&self) -> Option<&Expr> {
        None
    }

    fn tier_for(&self, tier: Tier) -> Tier {
        Tier::Bits(tier.bits())
    }

    fn price(&self, _: usize, tier: Tier) -> Price {
        let work = self.terms.get() * cost_of_term(self.tier_for(tier));
        Price { work, preparation: 0.0, nodes: None }
    }

    fn value(&self, _: usize, tier: Tier, _: f64) -> Fallible<Option<Sum>> {
        let lift = &*self.lift;
        let budget = Budget { terms: self.max_terms.into(), control: &lift.control };
        with_precision(tier.bits(), || {
            let (value, scale) = mean::<Ball>(&self.form, &lift.ensemble, &budget)?;
            self.terms.set(self.max_terms - budget.terms.get());
            Ok(Some(Sum {
                value: lift.settled(value, false),
                scale,
                is_enclosed: true,
                is_bound: true,
            }))
        })
    }

    fn residues(&self) -> Fallible<Residues<'_>> {
        Err(Code::InvalidOption.fault("the loop equations give their fractions directly"))
    }
}

/// For an integrand and a weight whose constants are all rational, within about this much `work`.
pub fn exact_mean(lift: &Lift, work: f64) -> Fallible<Gaussian> {
    let form = polynomial_form(lift).ok_or(Hindrance::NotPolynomial)?;
    let budget = Budget { terms: terms_for(work).into(), control: &lift.control };
    Ok(mean::<RBig>(&form, &lift.ensemble, &budget)?.0)
}
