//! The integrals of the determinant's form that the law of a sum is made from, and their budget.

use std::cell::Cell;
use std::f64::consts::{LN_2, LOG2_E};
use std::sync::PoisonError;

use num_traits::One;

use crate::cubature::{ByPanels, Impasse, Joint, Method, Route, Tier};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Function, Reduction};
use crate::integrand::{Form, Region, Regions, separated};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude};
use crate::quadrature::{Ensemble, Quantity, Space};
use crate::solve::Options;
use crate::solve::divergence::Survey;
use crate::solve::effort::Estimate;
use crate::solve::extremes::check_far_out;
use crate::solve::loops::by_loops;
use crate::solve::outcome::digest_of;
use crate::solve::panels::{by_determinant, smooth_degree};
use crate::solve::plan::Plan;
use crate::solve::precision::evaluate;
use crate::solve::tolerance::Tolerance;
use crate::work::Control;

/// The work, two or three seconds, that the transforms may take at the base precision.
const WORK_BUDGET: f64 = 4e9;
/// This many budgets more are kept for a series that converges fast.
const RESERVE: f64 = 3.0;
/// The parts of a result are taken this much more closely than the whole.
const PART_MARGIN: f64 = 0.1;
/// A transform is taken this many factors of e more closely than the result, since many are added up.
const TRANSFORM_FOLDS: f64 = 8.0;

/// What the integrals are taken over.
#[derive(Clone, Copy)]
pub enum Ground<'a> {
    Ensemble(&'a Plan<'a>),
    /// Independent ensembles, on which a function of sums must come apart.
    Product(&'a Joint, &'a Options),
}

/// Takes integrals over the weight of one question.
pub struct Means<'a> {
    ground: Ground<'a>,
    pub control: &'a Control,
    quantity: Quantity,
    pub tolerance: Tolerance,
    /// Whether the integrand has only one function of a sum, so that nothing can cancel its divergence.
    pub is_alone: bool,
    options: Options,
    work_left: Cell<f64>,
    /// What can still be added to that.
    reserve: Cell<f64>,
    largest_size: Cell<usize>,
}

impl<'a> Means<'a> {
    pub fn new(ground: Ground<'a>, tolerance: Tolerance, is_alone: bool) -> Self {
        let (options, control, quantity) = match ground {
            Ground::Ensemble(plan) => (plan.options, &plan.lift.control, plan.lift.quantity),
            Ground::Product(joint, options) => (options, &joint.control, joint.quantity),
        };
        let options = Options { method: Some(Method::Determinant), ..options.clone() };
        let means = Means {
            ground,
            control,
            quantity,
            tolerance,
            is_alone,
            options,
            work_left: Cell::default(),
            reserve: Cell::default(),
            largest_size: Cell::default(),
        };
        let dearness = means.operation() / Tier::Blocks.operation();
        means.work_left.set(
            WORK_BUDGET
                * means.generosity()
                * if tolerance.goal().insists { dearness } else { 1.0 },
        );
        means.reserve.set(RESERVE * means.work_left.get());
        means
    }

    /// That of the variables which have no source.
    pub fn ensemble(&self) -> &Ensemble {
        match self.ground {
            Ground::Ensemble(plan) => &plan.lift.ensemble,
            Ground::Product(joint, _) => &joint.space.factors[0].ambient,
        }
    }

    pub fn generosity(&self) -> f64 {
        self.options.generosity()
    }

    pub fn range(&self, function: &Expr) -> Region {
        match self.ground {
            Ground::Ensemble(plan) => Regions::new(&plan.lift.ensemble.measure).of(function),
            Ground::Product(joint, _) => Regions::on(&joint.space).of(function),
        }
    }

    /// Fails if the question's own integral diverges along a ray.
    pub fn follow_rays(&self) -> Fallible<()> {
        match self.ground {
            Ground::Ensemble(plan) => {
                Survey::new(&plan.lift).map_or(Ok(()), |mut own| own.follow_rays())
            }
            Ground::Product(joint, _) => check_far_out(joint),
        }
    }

    /// The integral of `function`, from what `take` makes of its parts on one ensemble each.
    fn by_factors(
        &self,
        function: &Expr,
        take: &dyn Fn(&Expr, &Ensemble) -> Fallible<Option<Estimate>>,
    ) -> Fallible<Option<Estimate>> {
        let Ground::Product(Joint { space, .. }, _) = self.ground else {
            return take(function, self.ensemble());
        };
        let Some(terms) = separated(function, space) else { return Ok(None) };
        let mut total = Estimate::zero();
        for (coefficient, parts) in terms {
            let mut term = Estimate::of_constant(&coefficient);
            for (part, factor) in parts.iter().zip(&space.factors) {
                let own = Space::from(factor.clone()).as_ensemble(part, false);
                let own = own.map(|(ensemble, plain)| take(&plain, &ensemble)).transpose()?;
                let Some(own) = own.flatten() else { return Ok(None) };
                term = term.times(&own);
            }
            total = total.plus(&term);
        }
        Ok(Some(total))
    }

    pub fn bits(&self) -> usize {
        self.tolerance.rounding().starting_bits()
    }

    fn tier(&self) -> Tier {
        Tier::Bits(self.bits())
    }

    /// The cost of one operation.
    pub fn operation(&self) -> f64 {
        self.tier().operation()
    }

    /// The relative error that is aimed at.
    pub fn aim(&self) -> Magnitude {
        Magnitude::from_log2(-self.tolerance.folds() * LOG2_E)
    }

    pub fn is_exhausted(&self) -> bool {
        self.work_left.get() <= 0.0
    }

    /// For work that is seen to converge fast.
    pub fn extend_budget(&self) {
        self.spend(-self.reserve.take());
    }

    pub fn spend(&self, work: f64) {
        self.work_left.set(self.work_left.get() - work);
    }

    /// The largest m of the rules so far.
    pub fn largest_size(&self) -> usize {
        self.largest_size.get()
    }

    /// Σ `body` over the variables.
    pub fn sum_of(&self, body: &Expr) -> Expr {
        Expr::reduce(Reduction::Sum, self.ensemble().variables, body)
    }

    /// The plan's own quantity for `function`. There is none if it diverges, or has no determinant.
    pub fn of(&self, function: &Expr) -> Fallible<Option<Estimate>> {
        if function.is_zero() {
            return Ok(Some(Estimate::zero()));
        } else if function.is_one() && self.ensemble().divides_by_norm(self.quantity) {
            return Ok(Some(Estimate::of_constant(function)));
        }
        Ok(self.over(function, self.ensemble(), self.quantity, &self.options)?.ok())
    }

    /// The average of `function`, whatever the plan's quantity.
    pub fn average(&self, function: &Expr) -> Fallible<Option<Estimate>> {
        self.by_factors(function, &|part, ensemble| {
            if ensemble.measure.check_mass().is_err() {
                return Ok(None);
            }
            Ok(self.over(part, ensemble, Quantity::Average, &self.options)?.ok())
        })
    }

    /// The average of a function of one variable, by panels. A rational one with a pole in the
    /// domain gives that fault.
    pub fn in_one_variable(
        &self,
        function: &Expr,
        law: &Ensemble,
    ) -> Fallible<Result<Estimate, Impasse>> {
        let options = Options { method: Some(Method::Panels), ..self.options.clone() };
        match Plan::new(function, law, Quantity::Average, &options, self.control) {
            Err(fault) if fault.code == Code::PoleInDomain => Err(fault),
            _ => self.over(function, law, Quantity::Average, &options),
        }
    }

    fn over(
        &self,
        function: &Expr,
        ensemble: &Ensemble,
        quantity: Quantity,
        options: &Options,
    ) -> Fallible<Result<Estimate, Impasse>> {
        let tolerance = self.tolerance.scaled(PART_MARGIN.into());
        let Some((plan, form)) = self.planned(function, ensemble, quantity, options)? else {
            return Ok(Err(Impasse::Undecided));
        };
        if let Some(outcome) = by_loops(&plan, tolerance.rounding())? {
            return Ok(Ok(outcome.value.into()));
        }
        let outcome =
            match plan.sizes().smallest_exact()?.filter(|_| options.method != Some(Method::Panels))
            {
                Some(m) => Ok((m, evaluate(&plan, m, tolerance.rounding())?.sum)),
                None => by_determinant(&plan, form, tolerance)?
                    .map(|outcome| (outcome.m, outcome.value)),
            };
        Ok(outcome.map(|(m, sum)| {
            self.largest_size.set(self.largest_size().max(m));
            sum.into()
        }))
    }

    fn planned<'b>(
        &self,
        function: &Expr,
        ensemble: &Ensemble,
        quantity: Quantity,
        options: &'b Options,
    ) -> Fallible<Option<(Plan<'b>, Form)>> {
        let plan = match Plan::new(function, ensemble, quantity, options, self.control) {
            Err(fault) if fault.code != Code::Interrupted => return Ok(None),
            plan => plan?,
        };
        let form = Form::of(&plan.lift.function, ensemble);
        Ok(form.ok().map(|form| (plan, form)))
    }

    /// The integral of `rest` · exp(`exponent`), for an exponent that is a sum over the variables.
    /// Its error is absolute, so it takes one rule and one precision however small it is. `gain` is
    /// the factor by which that error will be amplified.
    pub fn transform(
        &self,
        rest: &Expr,
        exponent: &Expr,
        gain: Magnitude,
    ) -> Fallible<Option<Enclosure>> {
        let function = rest * exponent.apply(Function::Exp);
        let folds = self.tolerance.folds() + TRANSFORM_FOLDS + gain.log2().max(0.0) * LN_2;
        let take = |part: &Expr, ensemble: &Ensemble| {
            let value = self.shared_transform(part, ensemble, folds)?;
            Ok(value.map(|value| Estimate { value, scale: Magnitude::ZERO, is_bound: false }))
        };
        Ok(self.by_factors(&function, &take)?.map(|own| own.value))
    }

    fn shared_transform(
        &self,
        function: &Expr,
        ensemble: &Ensemble,
        folds: f64,
    ) -> Fallible<Option<Enclosure>> {
        let Some(shared) = &self.options.transforms else {
            return self.new_transform(function, ensemble, folds);
        };

        let key = (function.clone(), digest_of(ensemble), folds.to_bits());
        let known = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((value, work)) = known().get(&key) {
            self.spend(*work);
            return Ok(value.clone());
        }
        let work_before = self.work_left.get();
        let value = self.new_transform(function, ensemble, folds)?;
        known().insert(key, (value.clone(), work_before - self.work_left.get()));
        Ok(value)
    }

    fn new_transform(
        &self,
        function: &Expr,
        ensemble: &Ensemble,
        folds: f64,
    ) -> Fallible<Option<Enclosure>> {
        let Some((plan, form)) = self.planned(function, ensemble, self.quantity, &self.options)?
        else {
            return Ok(None);
        };

        let (m, work, sum) = match smooth_degree(&plan, &form, folds)? {
            Some(degree) => {
                let m =
                    plan.sizes().smallest_for(plan.lift.analysis.degree().saturating_add(degree));
                let choice = plan.choose(m, self.tier())?;
                (m, choice.price.total(), choice.route.value(m, self.tier(), f64::INFINITY))
            }
            None => {
                let route = ByPanels::new(plan.lift.clone(), form, 1.0);
                let sum = route.value(0, route.tier_for(self.tier()), f64::INFINITY);
                (route.size(), route.price(0, self.tier()).total(), sum)
            }
        };
        self.spend(work);
        self.largest_size.set(self.largest_size().max(m));
        match sum {
            Err(fault) if fault.code == Code::Interrupted => Err(fault),
            sum => Ok(sum.ok().flatten().map(|sum| sum.value).filter(ComplexBall::is_defined)),
        }
    }
}

/// The mean of Φ · A_k(L), from those of Φ · L^j and of L^j for j up to k. A_k is the monic
/// polynomial with the mean zero whose derivative is k A_{k−1}.
///
/// For L = log s under the density γ_b(s) = s^(b−1) e^(−s)/Γ(b), the k-th derivative of γ_b in b is γ_b A_k.
pub fn appell_mean(weighted: &[Enclosure], plain: &[Enclosure]) -> Enclosure {
    let binomial =
        |n: usize, k: usize| Ball::product((0..k).map(|j| Ball::count(n - j) / Ball::count(j + 1)));
    let convolved = |a: &[Enclosure], b: &[Enclosure], n: usize, from: usize| {
        <Enclosure as Field>::sum((from..=n).map(|j| (&a[j] * &b[n - j]).scale(binomial(n, j))))
    };
    let mut at_zero = vec![Enclosure::one()];
    for n in 1..weighted.len() {
        at_zero.push(-convolved(plain, &at_zero, n, 1));
    }
    convolved(weighted, &at_zero, weighted.len() - 1, 0)
}
