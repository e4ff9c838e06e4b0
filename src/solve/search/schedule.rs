//! The sizes of the rules to try.

use dashu_base::Gcd;

use super::estimate::Level;
use crate::quadrature::Measure;
use crate::solve::cost::Tier;
use crate::solve::plan::Plan;

/// The nodes that a search may visit, unless `max_nodes` says otherwise.
pub const NODE_BUDGET: f64 = 1e9;

pub struct Schedule<'a> {
    pub plan: &'a Plan<'a>,
    pub tier: Tier,
    pub rough: bool,
}

impl Schedule<'_> {
    /// Large enough for the rational part, and to resolve the arguments of the rest.
    pub fn first(&self) -> usize {
        let analysis = &self.plan.analysis;
        let degree = analysis.degree().saturating_add(analysis.hidden_degree().saturating_mul(2));
        let least = if self.plan.ensemble.variables <= 2 { 6 } else { 2 };
        self.plan.recipe.smallest_m(self.plan.ensemble.variables, degree).max(least)
    }

    pub fn most_points(&self) -> usize {
        let generous = self.plan.options.max_nodes.is_some_and(|nodes| nodes > NODE_BUDGET);
        match self.plan.recipe.measure {
            Measure::Density(_) if !generous => 500,
            _ if generous => self.plan.max_points(),
            _ => (self.plan.max_points() / 3)
                .max(2 * self.plan.ensemble.variables)
                .min(self.plan.max_points()),
        }
    }

    /// At about three times the cost, and with no common alias with the two rules before.
    pub fn after(&self, m: usize, levels: &[Level]) -> usize {
        let count = self.plan.ensemble.variables;
        let cost =
            |m: usize| self.plan.route(count + m, self.tier).map_or(f64::INFINITY, |route| route.1);
        let longest = if self.rough { (count + m) * 3 / 10 + 1 } else { m / 2 + 2 };
        let shortest =
            (self.plan.analysis.hidden_degree() as usize).div_ceil(2).clamp(1, longest).max(m / 16);
        let allowed = (3.0 * cost(m)).max(3e6);
        let mut step = longest;
        while step > shortest && cost(m + step) > allowed {
            step = (step * 3 / 4).max(shortest);
        }
        // Equally spaced angles cannot tell a frequency from its sum with this.
        let alias = |points: usize| match self.plan.recipe.measure {
            Measure::Chebyshev(flags) => 2 * points + flags.sum() as usize,
            _ => 2 * points,
        };
        let is_fresh = |next: &usize| {
            levels
                .iter()
                .rev()
                .take(2)
                .all(|level| alias(level.points).gcd(alias(count + next)) <= 2)
        };
        (m + step..m + step + step.min(20)).find(is_fresh).unwrap_or(m + step)
    }
}
