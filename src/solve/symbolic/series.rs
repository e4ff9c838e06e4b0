//! The power series of an integral: from one rule, unless its `coefficients` are cheaper one by one.

use std::sync::Arc;

use super::means::{Means, real_fraction};
use crate::cubature::{JointQuestion, Method, SeriesSum, Sizes};
use crate::fault::{Code, Fallible, Fault};
use crate::formula::Sparse;
use crate::graph::{Expr, Kind, Reduction};
use crate::quadrature::Space;
use crate::solve::exact::mass_of_space;
use crate::solve::reconstruction::{from_residues, most_work, work_of};

/// The work, a few seconds, up to which one rule is summed without a look at other ways.
const CHEAP_SERIES: f64 = 5e9;
/// What one exact integral is taken to cost where a determinant can sum it, about 10 ms.
const WORK_OF_INTEGRAL: f64 = 1e7;
/// Up to this order, the coefficients as polynomials in traces have a few hundred terms.
const MAX_ORDER_IN_TRACES: usize = 16;
/// The same where they bring powers of one trace, and of determinants.
const MAX_ORDER_IN_ONE_TRACE: usize = 40;
/// The step between the orders that are priced in a search for one that is affordable.
const ORDER_GROWTH: f64 = 1.15;

/// The integral of `function` over `space`, as a function of its `symbols`.
#[derive(Clone, Copy)]
pub struct Formal<'a> {
    pub function: &'a Expr,
    pub space: &'a Space,
    pub symbols: &'a [Arc<str>],
}

/// The start of a series.
pub struct Start {
    pub terms: Sparse,
    /// The total degree through which they are known.
    pub order: usize,
}

/// What is worth trying in another way.
pub fn unless_interrupted<T>(result: Fallible<T>) -> Fallible<Fallible<T>> {
    match result {
        Err(fault) if fault.code == Code::Interrupted => Err(fault),
        other => Ok(other),
    }
}

impl<'a> Formal<'a> {
    /// The routes without nodes serve one ensemble, and `SU(N)`.
    pub fn has_other_routes(&self) -> bool {
        let is_special_unitary = self.space.as_factor().is_some_and(|own| own.is_special_unitary());
        let has_variables =
            self.space.as_ensemble(self.function, false).map(|(own, _)| own.variables > 1);
        has_variables.unwrap_or(is_special_unitary && self.function.without_sources().is_some())
    }

    /// The highest order at which its coefficients are tried one by one, in place of a dear rule.
    pub fn most_by_coefficients(&self) -> usize {
        let mut traces = 0;
        for node in self.function.split(Expr::is_formal).0.nodes(Expr::is_constant) {
            match node.kind() {
                _ if node.is_constant() => {}
                Kind::Reduce { .. } | Kind::Series { .. } | Kind::Named { .. }
                    if node.is_formal() =>
                {
                    return MAX_ORDER_IN_TRACES;
                }
                Kind::Reduce { reduction: Reduction::Product, .. } => {}
                Kind::Reduce { .. } | Kind::Series { .. } | Kind::Named { .. } => traces += 1,
                _ => {}
            }
        }
        if traces > 1 { MAX_ORDER_IN_TRACES } else { MAX_ORDER_IN_ONE_TRACE }
    }

    /// The work up to which one rule is preferred to so many `integrals`.
    pub fn worth_of(&self, integrals: usize) -> f64 {
        if self.has_other_routes() {
            CHEAP_SERIES.min(integrals as f64 * WORK_OF_INTEGRAL)
        } else {
            CHEAP_SERIES
        }
    }

    /// Builds and prices its sum by one rule, through the total degree `order`.
    pub fn prepare(self, order: usize, means: &Means) -> Fallible<PlannedSeries<'a>> {
        let Formal { function, space, symbols } = self;
        let question = JointQuestion { function, space, quantity: means.quantity, m: None };
        let with_height = |sum: SeriesSum| {
            if !sum.powers.is_empty() && sum.price().total() <= most_work(&means.options) {
                sum.residues()?;
            }
            Ok(sum)
        };
        let sum = SeriesSum::new(question, symbols, order, means.options.method, means.control);
        let sum = unless_interrupted(sum.and_then(with_height))?;
        Ok(PlannedSeries { formal: self, order, sum })
    }

    /// For a series that would take too long. It names an order that does not.
    pub fn too_dear(&self, order: usize, means: &Means) -> Fault {
        let next = |own: &usize| Some((*own as f64 * ORDER_GROWTH) as usize + 1);
        let lower = std::iter::successors(Some(1), next).take_while(|&own| own < order);
        let is_affordable = |own: &usize| {
            let budget = most_work(&means.options);
            self.prepare(*own, means).is_ok_and(|own| own.affordable(budget, means).is_some())
        };
        let by_rule = lower.take_while(is_affordable).last().unwrap_or(0);
        let most = self.most_by_coefficients();
        let in_traces = match order {
            _ if by_rule > 0 && !self.has_other_routes() => 0,
            _ if order > most => most,
            _ if order > MAX_ORDER_IN_TRACES => MAX_ORDER_IN_TRACES,
            _ => 0,
        };
        let affordable = by_rule.max(in_traces);
        Code::TooManyNodes
            .fault(format!(
                "this needs the series through the order {order}, which would take too long"
            ))
            .help(format!(
                "`with order = {affordable}` is affordable; a larger `max_nodes` allows more"
            ))
    }
}

/// The series of an integral through one order, before it is worked out.
pub struct PlannedSeries<'a> {
    formal: Formal<'a>,
    order: usize,
    /// Or why no one rule gives it.
    sum: Fallible<SeriesSum>,
}

impl PlannedSeries<'_> {
    pub fn has_rule(&self) -> bool {
        self.sum.is_ok()
    }

    pub fn is_determinant(&self) -> bool {
        self.sum.as_ref().is_ok_and(|sum| sum.method() != Method::Sum)
    }

    /// Why it has no rule, if it has none.
    pub fn obstacle(&self) -> Option<&Fault> {
        self.sum.as_ref().err()
    }

    /// Its sum, unless the work for all primes is above `budget`.
    fn affordable(&self, budget: f64, means: &Means) -> Option<&SeriesSum> {
        let sum = self.sum.as_ref().ok()?;
        let price = sum.price();
        let is_affordable = sum.powers.is_empty()
            || price.total() <= budget
                && price.nodes.is_none_or(|nodes| nodes <= means.options.node_limit())
                && sum.residues().is_ok_and(|residues| work_of(&residues, price) <= budget);
        is_affordable.then_some(sum)
    }

    /// There is none if it has no rule, or if its work is above `budget`.
    pub fn by_one_rule(&self, budget: f64, means: &mut Means) -> Fallible<Option<Start>> {
        let Some(sum) = self.affordable(budget, means) else { return Ok(None) };
        let mass = mass_of_space(self.formal.space, means.quantity)?;
        let averages = match sum.powers.len() {
            0 => Vec::new(),
            _ => from_residues(&sum.residues()?, sum.price(), &means.options, means.control)?,
        };

        let m = sum.joint.for_residues();
        means.note_rule(sum.method(), m, sum.joint.nodes(m));
        let term =
            |(powers, average)| Ok((powers, real_fraction(&(Expr::exact(average) * &mass))?));
        let terms = sum.powers.iter().cloned().zip(averages).map(term).collect::<Fallible<_>>()?;
        Ok(Some(Start { terms, order: sum.order }))
    }

    /// By one rule if that is cheap, then by coefficients if they are few, and last by the rule at any bearable price.
    pub fn by_any_route(&self, means: &mut Means) -> Fallible<Start> {
        let PlannedSeries { formal, order, .. } = *self;
        let is_short = order <= MAX_ORDER_IN_TRACES
            || formal.has_other_routes() && order <= formal.most_by_coefficients();
        match &self.sum {
            Err(fault) if fault.code == Code::Limit && !is_short => return Err(fault.clone()),
            Err(_) => return formal.by_coefficients(order, means),
            Ok(_) => {}
        }

        let worth = if is_short { formal.worth_of(order + 1) } else { CHEAP_SERIES };
        if let Some(start) = self.by_one_rule(worth, means)? {
            return Ok(start);
        }
        let by_coefficients =
            |means: &mut Means| unless_interrupted(formal.by_coefficients(order, means));
        let is_early = is_short && formal.has_other_routes();
        if is_early && let Ok(start) = by_coefficients(means)? {
            return Ok(start);
        } else if let Some(start) = self.by_one_rule(most_work(&means.options), means)? {
            return Ok(start);
        } else if is_short
            && !is_early
            && let Ok(start) = by_coefficients(means)?
        {
            return Ok(start);
        }
        Err(formal.too_dear(order, means))
    }
}
