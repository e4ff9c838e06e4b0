//! What the drivers work on: one integral with its routes, and the choice among them.

use std::rc::Rc;
use std::sync::Arc;

use super::Options;
use super::advice::{rough_count, round_count};
use crate::cubature::{Method, Price, Problem, Route, Sizes, Tier};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::Expr;

/// Below a millisecond the most certain route is taken, and the others are not even priced.
const NEGLIGIBLE: f64 = 1e6;
/// The most work, about a quarter of an hour, of a route that visits no nodes. A larger `max_nodes` raises it.
const MAX_WORK: f64 = 1e12;

/// One integral, with nothing that tells what kind of weight it is over.
pub struct Task<'a> {
    pub options: &'a Options,
    pub problem: Arc<dyn Problem>,
    /// At least one, and the most certain first. They share their [`Route::sizes`].
    pub routes: Vec<Rc<dyn Route>>,
}

/// A route with the price of one value.
#[derive(Clone, Copy)]
pub struct Choice<'a> {
    pub route: &'a dyn Route,
    pub price: Price,
}

impl Task<'_> {
    pub fn sizes(&self) -> &dyn Sizes {
        self.routes[0].sizes()
    }

    pub fn forced_method(&self) -> Option<Method> {
        self.options.method.map(|method| self.problem.meaning_of(method))
    }

    /// The cheapest route that the options allow.
    pub fn choose(&self, m: usize, tier: Tier) -> Fallible<Choice<'_>> {
        self.cheapest(m, tier)?.ok_or_else(|| self.too_many_nodes(m, self.options.node_limit()))
    }

    fn cheapest(&self, m: usize, tier: Tier) -> Fallible<Option<Choice<'_>>> {
        self.routes[0].check(m)?;
        let forced = self.forced_method();
        let mut best: Option<Choice> = None;
        for route in
            self.routes.iter().filter(|route| forced.is_none_or(|method| method == route.method()))
        {
            if tier != Tier::Residues && best.is_some_and(|best| best.price.work < NEGLIGIBLE) {
                break;
            }
            if let Some(part) = forced.and_then(|_| route.obstacle()) {
                return Err(self.unfit(part));
            }

            let price = route.price(m, tier);
            if self.allows(price) && best.is_none_or(|best| price.work < best.price.work) {
                best = Some(Choice { route: &**route, price });
            }
        }
        Ok(best)
    }

    /// The whole cost of the cheapest route, which is infinite if none is allowed.
    pub fn cost(&self, m: usize, tier: Tier) -> f64 {
        self.cheapest(m, tier).ok().flatten().map_or(f64::INFINITY, |choice| choice.price.total())
    }

    fn allows(&self, price: Price) -> bool {
        match price.nodes {
            Some(nodes) => nodes <= self.options.node_limit(),
            None => price.work <= MAX_WORK.max(self.options.node_limit()),
        }
    }

    /// Says too why the route that needs no nodes is no way out.
    pub fn too_many_nodes(&self, m: usize, limit: f64) -> Fault {
        if self.routes.iter().all(|route| route.method() == Method::Panels) {
            return Code::TooManyNodes
                .fault("a rule that fits this integrand is too costly at this precision")
                .help("lower `digits` or the size, or raise `max_nodes`");
        }
        let nodes = rough_count(&self.sizes().nodes(m));
        let message = format!(
            "the rule with m = {m} has {nodes} nodes, more than the {} allowed",
            round_count(limit)
        );
        let fault = |more: &str| Code::TooManyNodes.fault(format!("{message}{more}"));
        let Some(other) = self.routes.iter().find(|route| route.method() != Method::Sum) else {
            return fault("").help("lower the size or `m`, or raise `max_nodes`");
        };

        let name = other.method().name();
        if let Some(part) = other.obstacle() {
            fault(&format!(", and a part of the integrand rules out the {name}"))
                .blame(part.digest())
                .help("lower the size or `m`, or raise `max_nodes`; products over the eigenvalues times polynomials in traces need no nodes")
        } else if self.options.method == Some(Method::Sum) {
            fault("").help(format!(
                "leave out `method = sum`, so that a {name} can do the sum, or raise `max_nodes`"
            ))
        } else {
            fault(&format!(", and `method = {name}` is too costly as well"))
                .help("lower the size, the powers or `digits`, or raise `max_nodes`")
        }
    }

    /// For a method that was asked for, and cannot take this `part` of the integrand. Panels are
    /// summed by a determinant too.
    pub fn unfit(&self, part: &Expr) -> Fault {
        let name = self.problem.meaning_of(Method::Determinant).name();
        Code::InvalidOption
            .fault(format!("a part of this integrand couples the variables in a way that no {name} can sum"))
            .blame(part.digest())
            .help(format!("leave out `method`; a {name} takes a product over the variables times a polynomial in traces"))
    }
}
