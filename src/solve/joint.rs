//! An integral over a group with a root system, or over a product that its integrand couples.

use std::f64::consts::LOG2_E;
use std::ops::Deref;
use std::sync::Arc;

use super::convergence::{Assurance, search};
use super::exact::{check_exactness, mass_of_space, with_rational_constants};
use super::extremes::check_far_out;
use super::one_sum::{Probe, by_spectrum, on_product};
use super::outcome::{Outcome, Status};
use super::part::{Part, by_known_rule};
use super::reconstruction::{reconstruct, work_of};
use super::special_unitary::{by_unitary_group, highest_power, prefers_unitary_group};
use super::task::{Choice, Task};
use super::tolerance::Tolerance;
use super::{Digits, Options};
use crate::cubature::{
    FactorRules, Joint, JointQuestion, Method, Problem, Sizes, Sum, Tier, not_rational,
    offer_jointly,
};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::{Obstacle, Regions, Watch, as_function_of_statistic};
use crate::number::{Ball, ComplexBall, Magnitude, with_precision};
use crate::quadrature::{Ensemble, Quantity, Space};
use crate::work::Control;

/// The work, a few seconds, that a fraction may take where floats were asked for.
const CHEAP_FRACTION: f64 = 3e9;
/// Sums that agree to this share have seen no kink, if there is one.
const SMOOTH_AGREEMENT: f64 = 1e-11;
/// What no node has seen is taken to weigh no more than this many nodes do on average. The heaviest
/// node of `E8` weighs about a tenth of that.
const UNSEEN_NODES: f64 = 1000.0;

/// A task for the drivers, with the analysis of each factor.
pub struct JointPlan<'a> {
    pub joint: Arc<Joint>,
    task: Task<'a>,
}

impl<'a> Deref for JointPlan<'a> {
    type Target = Task<'a>;

    fn deref(&self) -> &Task<'a> {
        &self.task
    }
}

impl<'a> JointPlan<'a> {
    pub fn new(
        function: &Expr,
        space: &Space,
        quantity: Quantity,
        options: &'a Options,
        control: &Control,
    ) -> Fallible<Self> {
        if !options.has_usual_rule() {
            return Err(Code::InvalidOption
                .fault("`rule` and `poles` do not apply to a product, `SU(N)`, `Spin(N)` or an exceptional group")
                .help("leave them out; this weight has one rule for each `m`"));
        }
        let m = options.m_for(space.factors.len())?;
        let question = JointQuestion { function, space, quantity, m: m.as_deref() };
        let joint = Arc::new(Joint::new(question, control)?);

        let task = Task { options, problem: joint.clone(), routes: offer_jointly(&joint) };
        let is_offered = |method| task.routes.iter().any(|route| route.method() == method);
        if let Some(method) = task.forced_method().filter(|&method| !is_offered(method)) {
            return Err(Code::InvalidOption
                .fault(format!("`method = {}` does not serve this integral", method.name()))
                .help("leave out `method`; here only `SU(N)` with no `m` has a determinant, and all else is a sum"));
        }
        Ok(JointPlan { joint, task })
    }

    /// Of `function` over the same weight, under other options.
    pub fn related<'b>(&self, function: &Expr, options: &'b Options) -> Fallible<JointPlan<'b>> {
        JointPlan::new(
            function,
            &self.joint.space,
            self.joint.quantity,
            options,
            &self.joint.control,
        )
    }

    /// The determinant for a power q ≠ 0 on `SU(N)` cancels by thousands of bits in floats. There is
    /// no result unless the integrand has such a one, and it is cheap in residues.
    fn by_fraction(&self, tolerance: Tolerance) -> Fallible<Option<Outcome<Sum>>> {
        let Some(m) = self.joint.smallest_exact()? else { return Ok(None) };
        let is_determinant = |Choice { price, .. }| price.nodes.is_none();
        let is_cheap = |Choice { route, price }| {
            route.residues().is_ok_and(|own| work_of(&own, price) < CHEAP_FRACTION)
        };
        if !(self.choose(m, Tier::Blocks).is_ok_and(is_determinant)
            && highest_power(&self.joint) > 0
            && self.choose(m, Tier::Residues).is_ok_and(is_cheap))
        {
            return Ok(None);
        }

        match self.derive() {
            Ok(Outcome { value, status, method, m, warning }) => {
                let value = with_precision(tolerance.goal().starting_bits(), || value.enclose());
                let sum =
                    Sum { scale: value.max_modulus(), value, is_enclosed: true, is_bound: true };
                Ok(Some(Outcome { value: sum, status, method, m, warning }))
            }
            Err(fault) if fault.code == Code::Interrupted => Err(fault),
            Err(_) => Ok(None),
        }
    }

    /// The ways that a rough integrand has besides the search.
    fn by_form(&self, tolerance: Tolerance) -> Fallible<Option<Outcome<Sum>>> {
        let Joint { space, analysis, .. } = &*self.joint;
        if let Some(outcome) = by_unitary_group(&self.joint, self, tolerance)? {
            return Ok(Some(outcome));
        }
        let Some((statistic, outer)) = as_function_of_statistic(&analysis.function, space) else {
            return Ok(None);
        };
        let height = Regions::on(space).log_of_bound(&analysis.function);
        self.by_law(
            &statistic,
            (&Probe::Function(outer), Magnitude::from_log2(height * LOG2_E)),
            tolerance,
        )
    }

    /// That of the law of the integrand, if the nodes give its transform.
    pub fn density_at(&self, place: &Expr, tolerance: Tolerance) -> Fallible<Option<Ball>> {
        if self.joint.space.as_factor().is_some_and(prefers_unitary_group) {
            return Ok(None);
        }
        let probe = (&Probe::Point(place.clone()), Magnitude::ONE);
        let outcome = self.by_law(self.joint.function(), probe, tolerance)?;
        Ok(outcome.map(|outcome| outcome.value.value.folded().re))
    }

    /// The law of a real `statistic`, against a probe of some height.
    fn by_law(
        &self,
        statistic: &Expr,
        probe: (&Probe, Magnitude),
        tolerance: Tolerance,
    ) -> Fallible<Option<Outcome<Sum>>> {
        let Joint { space, quantity, control, .. } = &*self.joint;
        // The nodes of a compact group give the transform well, and those of other ensembles do not.
        let is_group = |own: &Ensemble| own.measure.has_angles() && own.is_determinantal();
        if !space.factors.iter().all(|factor| is_group(&factor.ambient))
            && let Some(outcome) = on_product(self, &self.joint, (statistic, probe.0), tolerance)?
        {
            return Ok(Some(outcome));
        }
        let question = JointQuestion { function: statistic, space, quantity: *quantity, m: None };
        by_spectrum(self, &Arc::new(Joint::of_statistic(question, control)?), probe, tolerance)
    }

    /// Haar measure vanishes to a high order at the identity, so no node comes near it. A peak there
    /// shows only from about 2√h times the usual `resolving_degree`, for the dual Coxeter number h.
    /// Until then it may weigh as much as the nearest node.
    fn unseen_near_identity(&self, m: usize, resolving_degree: f64) -> Fallible<Magnitude> {
        let Joint { space, analysis, .. } = &*self.joint;
        let mut weight = Magnitude::ZERO;
        for (rules, m) in self.joint.each(m) {
            if let FactorRules::ByLevel { diagram, .. } = rules
                && (rules.degree(m) as f64)
                    < 2.0 * (diagram.dual_coxeter_number() as f64).sqrt() * resolving_degree
            {
                weight = weight + rules.first_weight(m)?;
            }
        }
        if weight.is_zero() || !analysis.adds_to_non_polynomial() {
            return Ok(Magnitude::ZERO);
        }
        let height = Regions::on(space).log_of_bound(&analysis.function);
        Ok(if height.is_finite() {
            weight * Magnitude::from_log2(height * LOG2_E)
        } else {
            Magnitude::ZERO
        })
    }

    /// By larger and larger rules.
    fn by_search(&self, watch: Watch, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
        let Watch { mut hazards, is_rough, resolving_degree, spread } = watch;
        let ambients = || self.joint.space.factors.iter().map(|factor| &factor.ambient);
        hazards.may_diverge |= ambients().any(|own| own.measure.lacks_moments());
        let is_rough = is_rough || ambients().any(|own| own.has_kinked_repulsion());

        let hidden = |m: usize, size: Magnitude, error: Magnitude| {
            let is_smooth = error <= size * SMOOTH_AGREEMENT || size.is_zero();
            let near_identity = self.unseen_near_identity(m, resolving_degree)?;
            Ok(near_identity
                + match spread {
                    _ if (self.joint.degree(m) as f64) < resolving_degree => {
                        size.max(Magnitude::ONE)
                    }
                    Some(spread) if is_smooth => {
                        let height = if spread.is_finite() {
                            spread.into()
                        } else {
                            size.max(Magnitude::ONE)
                        };
                        height * (UNSEEN_NODES / self.joint.nodes(m).to_f64().value()).min(1.0)
                    }
                    _ => Magnitude::ZERO,
                })
        };
        search(self, tolerance, Assurance::Watched { hazards: &hazards, is_rough, hidden: &hidden })
    }
}

impl Part for JointPlan<'_> {
    fn task(&self) -> &Task<'_> {
        self
    }

    fn approximate(&self, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
        if let Some(outcome) = self.by_fraction(tolerance)? {
            return Ok(outcome);
        } else if let Some(outcome) = by_known_rule(self, tolerance.goal())? {
            return Ok(outcome);
        }

        let watch = self.joint.analysis.watch(&self.joint.space);
        if watch.hazards.may_diverge {
            check_far_out(&self.joint)?;
        }
        if watch.is_rough
            && self.options.method.is_none()
            && let Some(outcome) = self.by_form(tolerance)?
        {
            return Ok(outcome);
        }
        self.by_search(watch, tolerance)
    }

    fn derive(&self) -> Fallible<Outcome<Expr>> {
        let joint = &*self.joint;
        let obstacle = joint.analysis.factors.iter().find_map(|own| own.obstacle.as_ref());
        if let Some(Obstacle::NotRational(part)) = obstacle {
            let reason = "on this weight the integrand must be a polynomial, with no poles";
            return Err(not_rational(reason).blame(part.digest()));
        }
        check_exactness(self, obstacle)?;
        let smallest = joint.smallest_in_residues().ok_or_else(|| {
            not_rational("the integrand couples a factor that has no exact rule to the others")
        })?;
        let function = with_rational_constants(joint.function().in_conjugates())?;
        let mass = mass_of_space(&joint.space, joint.quantity)?;

        // The value does not depend on the rule, so the smallest one is taken.
        let Options { method, max_nodes, .. } = *self.options;
        let options = Options { method, max_nodes, digits: Digits::Exact, ..Options::default() };
        let (mean, method) = if function.is_constant() {
            (function, Method::Sum)
        } else {
            let (mean, method) = reconstruct(&*self.related(&function, &options)?)?;
            (Expr::exact(mean), method)
        };
        let m = joint.fixed().unwrap_or(smallest);
        Ok(Outcome { value: mean * mass, status: Status::Exact, method, m, warning: None })
    }
}
