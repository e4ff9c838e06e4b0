//! `SU(N)` by determinants. The mean of f over it is that of f · Σ_q det(M)^q over `U(N)`.
//!
//! A term of total degree d counts only at q = −d/N, so a polynomial needs few q. For any other
//! integrand the size m takes m more on each side.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;

use super::Joint;
use crate::cubature::determinant::ByDeterminant;
use crate::cubature::{Lift, Method, Price, Problem, Question, Residues, Route, Sizes, Sum, Tier};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Reduction};
use crate::integrand::Form;
use crate::quadrature::{Ensemble, Quantity, RuleKind};

/// The most powers of the determinant. Each is a determinant of its own.
const MAX_POWERS: i64 = 2000;

/// Visits no node. It takes what the determinant takes on `U(N)`.
pub struct ByUnitaryGroup {
    joint: Arc<Joint>,
    /// The integrand in plain variables, or the part of it that rules this route out.
    plain: OnceCell<Result<Expr, Expr>>,
    /// What serves every m if the integrand is a polynomial, and else what serves each.
    exact: OnceCell<Fallible<Unitary>>,
    inexact: RefCell<HashMap<usize, Fallible<Rc<Unitary>>>>,
}

/// One integral over `U(N)`, with the size of its own rule.
struct Unitary {
    route: ByDeterminant,
    m: usize,
}

impl ByUnitaryGroup {
    /// There is none on another weight, or where the user has fixed the rule of a level.
    pub fn new(joint: Arc<Joint>) -> Option<Self> {
        let is_offered = joint.space.as_factor()?.is_special_unitary() && joint.fixed().is_none();
        is_offered.then(|| ByUnitaryGroup {
            joint,
            plain: OnceCell::new(),
            exact: OnceCell::new(),
            inexact: RefCell::default(),
        })
    }

    fn ambient(&self) -> &Ensemble {
        &self.joint.space.factors[0].ambient
    }

    fn plain(&self) -> Result<&Expr, &Expr> {
        let plain = || {
            let function = self.joint.function();
            let plain = function.without_sources().ok_or_else(|| function.clone())?;
            // A pole on the circle may be integrable here, and not there.
            let lift = self.lift(&plain).map_err(|_| plain.clone())?;
            Form::of(&lift.function, self.ambient()).map(|_| plain)
        };
        self.plain.get_or_init(plain).as_ref()
    }

    fn lift(&self, function: &Expr) -> Fallible<Lift> {
        let question = Question {
            function,
            ensemble: self.ambient(),
            quantity: Quantity::Average,
            m: None,
            poles: None,
            kind: &RuleKind::Gauss,
        };
        Lift::new(question, &self.joint.control)
    }

    /// With `more` powers on each side of those that the polynomial part needs.
    fn unitary(&self, more: usize) -> Fallible<Unitary> {
        let too_many =
            || Code::TooManyNodes.fault("this integrand has no determinant of a fit size");
        let plain = self.plain().map_err(|_| too_many())?;
        let rows = self.ambient().variables;
        let (low, high) = self.joint.analysis.total_degrees(rows);
        let first = -high.div_euclid(rows as i64) - more as i64;
        let last = (low.saturating_neg().div_euclid(rows as i64) + more as i64).max(first);
        if last.saturating_sub(first) >= MAX_POWERS {
            return Err(too_many());
        }

        let determinant = Expr::reduce(Reduction::Product, rows, &Expr::each(Coordinate::Z));
        let powers = Expr::sum((first..=last).map(|power| determinant.power(power)));
        let lift = self.lift(&(plain * powers).checked()?)?;
        let m = match lift.smallest_exact()? {
            Some(exact) => exact,
            None => lift.smallest_for(lift.rational_degree().saturating_add(2 * more as i64)),
        };
        lift.check(m)?;
        let form = match lift.required_degree {
            Some(degree) if more == 0 && lift.recipe.poles.count() == 0 => {
                Form::of_laurent_polynomial(&lift.function, self.ambient(), degree)
            }
            _ => Form::of(&lift.function, self.ambient()),
        };
        Ok(Unitary { route: ByDeterminant::with_form(Arc::new(lift), form), m })
    }

    fn exact(&self) -> Fallible<&Unitary> {
        self.exact.get_or_init(|| self.unitary(0)).as_ref().map_err(Clone::clone)
    }

    fn with_size<T>(&self, m: usize, work: impl FnOnce(&Unitary) -> T) -> Fallible<T> {
        if self.joint.is_exact(m) {
            return self.exact().map(work);
        }
        let mut known = self.inexact.borrow_mut();
        let unitary = known.entry(m).or_insert_with(|| self.unitary(m).map(Rc::new)).clone();
        unitary.map(|own| work(&own))
    }
}

impl Route for ByUnitaryGroup {
    fn method(&self) -> Method {
        Method::Determinant
    }

    fn sizes(&self) -> &dyn Sizes {
        &*self.joint
    }

    fn obstacle(&self) -> Option<&Expr> {
        self.plain().err()
    }

    fn tier_for(&self, tier: Tier) -> Tier {
        if tier.is_in_doubles() { Tier::Bits(tier.bits()) } else { tier }
    }

    fn price(&self, m: usize, tier: Tier) -> Price {
        let price = |Unitary { route, m }: &Unitary| {
            route
                .price(if tier == Tier::Residues { route.sizes().for_residues() } else { *m }, tier)
        };
        self.with_size(m, price).unwrap_or(Price {
            work: f64::INFINITY,
            preparation: 0.0,
            nodes: None,
        })
    }

    fn value(&self, m: usize, tier: Tier, work_limit: f64) -> Fallible<Option<Sum>> {
        let sum = self.with_size(m, |own| own.route.value(own.m, tier, work_limit))??;
        Ok(sum.map(|sum| Sum { value: self.joint.settled(sum.value), ..sum }))
    }

    fn residues(&self) -> Fallible<Residues<'_>> {
        self.exact()?.route.residues()
    }
}
