//! The power series of an integral: in one visit to the nodes, or one coefficient after another.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::means::{Means, real_fraction};
use crate::cubature::{JointQuestion, Method, SeriesSum, Sizes};
use crate::fault::{Code, Fallible, Fault};
use crate::formula::{InExpressions, Products, Sparse, Taylor};
use crate::graph::Expr;
use crate::quadrature::Space;
use crate::solve::exact::mass;
use crate::solve::reconstruction::{from_residues, most_work, work_of};

/// The work, a few seconds, up to which the nodes are visited without a look at other ways.
const CHEAP_SERIES: f64 = 5e9;
/// What one exact integral is taken to cost where a determinant can sum it, about 10 ms.
const WORK_OF_INTEGRAL: f64 = 1e7;
/// Up to this order, the coefficients as polynomials in traces have a few hundred terms.
const MAX_ORDER_IN_TRACES: usize = 16;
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

impl Formal<'_> {
    /// The routes without nodes serve one ensemble, and `SU(N)`.
    fn has_other_routes(&self) -> bool {
        let is_special_unitary = self.space.as_factor().is_some_and(|own| own.is_special_unitary());
        let has_variables =
            self.space.as_ensemble(self.function, false).map(|(own, _)| own.variables > 1);
        has_variables.unwrap_or(is_special_unitary && self.function.without_sources().is_some())
    }

    /// The work up to which the nodes are preferred to so many `integrals`.
    pub fn worth_of(&self, integrals: usize) -> f64 {
        if self.has_other_routes() {
            CHEAP_SERIES.min(integrals as f64 * WORK_OF_INTEGRAL)
        } else {
            CHEAP_SERIES
        }
    }

    /// There is none if its work for all primes is above `budget`.
    fn sum(&self, order: usize, budget: f64, means: &Means) -> Fallible<Option<SeriesSum>> {
        let Formal { function, space, symbols } = *self;
        let question = JointQuestion { function, space, quantity: means.quantity, m: None };
        let sum = SeriesSum::new(question, symbols, order, means.control)?;
        let price = sum.price();
        let is_affordable = sum.powers.is_empty()
            || price.total() <= budget
                && price.nodes.is_none_or(|nodes| nodes <= means.options.node_limit())
                && work_of(&sum.residues()?, price) <= budget;
        Ok(is_affordable.then_some(sum))
    }

    /// There is none if its work is above `budget`, or if another method is asked for.
    pub fn on_nodes(
        &self,
        order: usize,
        budget: f64,
        means: &mut Means,
    ) -> Fallible<Option<Start>> {
        if means.options.method.is_some_and(|method| method != Method::Sum) {
            return Ok(None);
        }
        let Some(sum) = self.sum(order, budget, means)? else { return Ok(None) };
        let masses = self.space.factors.iter().map(|factor| mass(&factor.ambient, means.quantity));
        let mass = Expr::product(masses.collect::<Fallible<Vec<_>>>()?);
        let averages = match sum.powers.len() {
            0 => Vec::new(),
            _ => from_residues(&sum.residues()?, sum.price(), &means.options, means.control)?,
        };

        let m = sum.joint.for_residues();
        means.note_rule(Method::Sum, m, sum.joint.nodes(m));
        let term =
            |(powers, average)| Ok((powers, real_fraction(&(Expr::exact(average) * &mass))?));
        let terms = sum.powers.iter().cloned().zip(averages).map(term).collect::<Fallible<_>>()?;
        Ok(Some(Start { terms, order: sum.order }))
    }

    /// Each coefficient is an integrand of its own, which any route may take.
    fn by_coefficients(&self, order: usize, means: &mut Means) -> Fallible<Start> {
        let has_angles = self.space.has_angles();
        let mut taylor = Taylor::new(
            InExpressions,
            self.symbols,
            Products::ByLogarithm,
            &has_angles,
            means.control,
        );
        let series = taylor.expand(self.function, order)?;
        means.check_count(series.terms().count())?;

        // The dearest comes first, so that a refusal comes at once.
        let mut terms: Vec<(_, RBig)> = Vec::new();
        for (powers, coefficient) in series.terms().collect::<Vec<_>>().into_iter().rev() {
            terms.push((powers.clone(), means.exactly(coefficient, self.space)?));
        }
        Ok(Start { terms: terms.into_iter().collect(), order: series.degrees() - 1 })
    }

    /// Through the total degree `order`.
    pub fn series(&self, order: usize, means: &mut Means) -> Fallible<Start> {
        let is_short = order <= MAX_ORDER_IN_TRACES;
        let worth = if is_short { self.worth_of(order + 1) } else { CHEAP_SERIES };
        let cheap = unless_interrupted(self.on_nodes(order, worth, means))?;
        let lacks_nodes = match cheap {
            Ok(Some(start)) => return Ok(start),
            Ok(None) => means.options.method.is_some_and(|method| method != Method::Sum),
            Err(fault) if fault.code == Code::Limit && !is_short => {
                return Err(fault);
            }
            Err(_) => true,
        };
        if lacks_nodes {
            return self.by_coefficients(order, means);
        }

        if is_short
            && self.has_other_routes()
            && let Ok(start) = unless_interrupted(self.by_coefficients(order, means))?
        {
            return Ok(start);
        }
        match self.on_nodes(order, most_work(&means.options), means)? {
            Some(start) => Ok(start),
            None if is_short => unless_interrupted(self.by_coefficients(order, means))?
                .map_err(|_| self.too_dear(order, means)),
            None => Err(self.too_dear(order, means)),
        }
    }

    /// For a series that would take too long. It names an order that does not.
    pub fn too_dear(&self, order: usize, means: &Means) -> Fault {
        let next = |own: &usize| Some((*own as f64 * ORDER_GROWTH) as usize + 1);
        let lower = std::iter::successors(Some(1), next).take_while(|&own| own < order);
        let is_affordable = |own: &usize| {
            self.sum(*own, most_work(&means.options), means).is_ok_and(|sum| sum.is_some())
        };
        let on_nodes = lower.take_while(is_affordable).last().unwrap_or(0);
        let in_traces = order > MAX_ORDER_IN_TRACES && self.has_other_routes();
        let affordable = if in_traces { on_nodes.max(MAX_ORDER_IN_TRACES) } else { on_nodes };
        Code::TooManyNodes
            .fault(format!(
                "this needs the series through the order {order}, which would take too long"
            ))
            .help(format!(
                "`with order = {affordable}` is affordable; a larger `max_nodes` allows more"
            ))
    }
}
