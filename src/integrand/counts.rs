//! Finds the integrands that depend only on how many variables lie in each of a few sets.

use std::collections::HashMap;

use super::regions::Regions;
use crate::graph::{Expr, Function, Kind, Reduction};
use crate::quadrature::Measure;

/// Each combination of this many conditions on one variable is a set that must be looked for.
const MAX_CONDITIONS: usize = 7;

/// A set on which one variable adds the same to every sum and product. It may be empty.
#[derive(Clone)]
pub struct Class {
    pub condition: Expr,
    /// That of the body of each reduction.
    values: Vec<Expr>,
}

/// A function of counts.
#[derive(Clone)]
pub struct Counting {
    function: Expr,
    reductions: Vec<Expr>,
    pub classes: Vec<Class>,
}

impl Counting {
    pub fn of(function: &Expr, measure: &Measure) -> Option<Self> {
        let is_reduction = |node: &Expr| matches!(node.kind(), Kind::Reduce { .. });
        let mut reductions = function.nodes(|node| node.is_constant() || is_reduction(node));
        let is_other = |node: &Expr| {
            matches!(
                node.kind(),
                Kind::Variable(..)
                    | Kind::Series { .. }
                    | Kind::Reduce { reduction: Reduction::Sorted(_), .. }
            )
        };
        (!reductions.iter().any(is_other)).then_some(())?;
        reductions.retain(is_reduction);

        let body = |reduction: &Expr| in_conditions(reduction.kind().children()[0], measure);
        let classes = classes_of(&reductions.iter().map(body).collect::<Vec<_>>())?;
        Some(Counting { function: function.clone(), reductions, classes })
    }

    pub fn has_products(&self) -> bool {
        let is_sum =
            |node: &Expr| matches!(node.kind(), Kind::Reduce { reduction: Reduction::Sum, .. });
        !self.reductions.iter().all(is_sum)
    }

    /// With this many variables in each class.
    pub fn value(&self, occupation: &[usize]) -> Expr {
        self.function.rewrite(&mut |node| {
            let index = self.reductions.iter().position(|own| own == node)?;
            let Kind::Reduce { reduction, .. } = node.kind() else { return None };
            let occupied = self.classes.iter().zip(occupation).filter(|(_, count)| **count > 0);
            let parts = occupied.map(|(class, &count)| match reduction {
                Reduction::Sum => &class.values[index] * Expr::integer(count as i64),
                Reduction::Product => class.values[index].power(count as i64),
                Reduction::Max | Reduction::Sorted(_) => class.values[index].clone(),
            });
            Some(Expr::joined(*reduction, parts))
        })
    }

    /// Every way to share out the variables, unless there are more than `most`.
    pub fn occupations(&self, variables: usize, most: usize) -> Option<Vec<Vec<usize>>> {
        let mut begun: Vec<Vec<usize>> = vec![Vec::new()];
        for class in 1..=self.classes.len() {
            let mut longer = Vec::new();
            for start in &begun {
                let left = variables - start.iter().sum::<usize>();
                let least = if class == self.classes.len() { left } else { 0 };
                longer.extend((least..=left).map(|count| [&start[..], &[count]].concat()));
                (longer.len() <= most).then_some(())?;
            }
            begun = longer;
        }
        Some(begun)
    }
}

/// With the sign of a real function as the difference of two conditions.
fn in_conditions(body: &Expr, measure: &Measure) -> Expr {
    let mut regions = Regions::new(measure);
    body.rewrite(&mut |node| match node.kind() {
        _ if node.is_constant() || node.is_condition() => Some(node.clone()),
        Kind::Apply(Function::Sign, inner) if regions.of(inner).is_real() => {
            Some(inner.indicator() - (-inner).indicator())
        }
        _ => None,
    })
}

/// There are none unless the bodies depend on their variable through conditions alone.
fn classes_of(bodies: &[Expr]) -> Option<Vec<Class>> {
    let mut conditions: Vec<Expr> = Vec::new();
    for node in bodies.iter().flat_map(|body| body.nodes(|n| n.is_constant() || n.is_condition())) {
        if matches!(node.kind(), Kind::Variable(..)) {
            return None;
        }
        let plain =
            if matches!(node.kind(), Kind::Sum(_)) { node.negation() } else { node.clone() };
        if !node.is_constant() && node.is_condition() && !conditions.contains(&plain) {
            conditions.push(plain);
        }
    }
    (1..=MAX_CONDITIONS).contains(&conditions.len()).then_some(())?;

    let mut classes: Vec<Class> = Vec::new();
    for pattern in 0..1 << conditions.len() {
        let truths: HashMap<&Expr, i64> =
            conditions.iter().enumerate().map(|(bit, own)| (own, pattern >> bit & 1)).collect();
        let value = |body: &Expr| {
            body.rewrite(&mut |node| truths.get(node).map(|&truth| Expr::integer(truth)))
        };
        let values: Vec<Expr> = bodies.iter().map(value).collect();
        let as_it_is = |own: &Expr| if truths[own] == 1 { own.clone() } else { own.negation() };
        let condition = Expr::product(conditions.iter().map(as_it_is));
        match classes.iter_mut().find(|class| class.values == values) {
            Some(class) => class.condition = &class.condition + condition,
            None => classes.push(Class { condition, values }),
        }
    }
    Some(classes)
}
