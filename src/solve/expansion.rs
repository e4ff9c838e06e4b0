//! An integral over any weight, as a sum of products of parts. This is the one place that knows
//! which kinds of part there are.

use std::collections::HashMap;

use super::Options;
use super::joint::JointPlan;
use super::part::Part;
use super::plan::Plan;
use crate::cubature::Tier;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::separated;
use crate::quadrature::{Quantity, Space};
use crate::work::Control;

/// An exact product rule that takes less work than this, about 20 ms, is not worth taking apart.
const CHEAP_RULE: f64 = 2e7;

/// A constant times some parts.
pub struct Term {
    pub coefficient: Expr,
    /// Their places among all the parts.
    pub parts: Vec<usize>,
}

/// The sum of the integrals over some components.
pub struct Expansion<'a> {
    pub parts: Vec<Box<dyn Part + 'a>>,
    pub terms: Vec<Term>,
    quantity: Quantity,
    options: &'a Options,
    control: &'a Control,
}

impl<'a> Expansion<'a> {
    pub fn new(quantity: Quantity, options: &'a Options, control: &'a Control) -> Self {
        Expansion { parts: Vec::new(), terms: Vec::new(), quantity, options, control }
    }

    /// Independent factors are integrated one by one where the integrand lets them, since each then
    /// has all the ways of its own.
    pub fn add(&mut self, function: &Expr, space: &Space) -> Fallible<()> {
        let whole = self.part(function, space);
        let is_free = self.options.m.is_none() && self.options.has_usual_rule();
        let is_settled = match &whole {
            Ok(whole) => is_cheap(&**whole, space)?,
            Err(fault) => fault.code == Code::Interrupted,
        };
        if space.factors.len() > 1
            && is_free
            && !is_settled
            && let Some(terms) = separated(function, space).filter(|terms| !terms.is_empty())
        {
            return self.add_separated(terms, space);
        }

        self.terms.push(Term { coefficient: Expr::integer(1), parts: vec![self.parts.len()] });
        self.parts.push(whole?);
        Ok(())
    }

    fn add_separated(&mut self, terms: Vec<(Expr, Vec<Expr>)>, space: &Space) -> Fallible<()> {
        let mut places: HashMap<(usize, Expr), usize> = HashMap::new();
        for (coefficient, functions) in terms {
            let mut parts = Vec::new();
            for key in functions.into_iter().enumerate() {
                if !places.contains_key(&key) {
                    self.control.poll()?;
                    let factor = Space::from(space.factors[key.0].clone());
                    if key.1.is_constant() {
                        factor.check_mass()?;
                    }
                    places.insert(key.clone(), self.parts.len());
                    self.parts.push(self.part(&key.1, &factor)?);
                }
                parts.push(places[&key]);
            }
            self.terms.push(Term { coefficient, parts });
        }
        Ok(())
    }

    fn part(&self, function: &Expr, space: &Space) -> Fallible<Box<dyn Part + 'a>> {
        let &Expansion { quantity, options, control, .. } = self;
        let keeps_rules = options.m.is_some() || !options.has_usual_rule();
        Ok(match space.as_ensemble(function, keeps_rules) {
            Some((ensemble, plain)) => {
                Box::new(Plan::new(&plain, &ensemble, quantity, options, control)?)
            }
            None => Box::new(JointPlan::new(function, space, quantity, options, control)?),
        })
    }
}

/// Whether a product has a cheap exact rule, in floats and in residues.
fn is_cheap(whole: &dyn Part, space: &Space) -> Fallible<bool> {
    let task = whole.task();
    Ok(space.factors.len() > 1
        && space.factors.iter().all(|factor| factor.ambient.is_determinantal())
        && task.sizes().smallest_exact()?.is_some_and(|m| task.cost(m, Tier::Blocks) < CHEAP_RULE))
}
