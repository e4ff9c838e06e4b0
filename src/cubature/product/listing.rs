//! The nodes of one factor's rule, to be written out or drawn.

use std::sync::Arc;

use super::FactorRules;
use super::grid::Cursor;
use super::rules::{FactorRule, Weights};
use crate::cubature::Lift;
use crate::fault::Fallible;
use crate::graph::{Point, Source};
use crate::number::Ball;
use crate::quadrature::{Domain, SkewRule};

/// One node of a rule, from which the others are reached.
#[derive(Clone)]
pub struct Listing {
    rule: Arc<FactorRule<Ball>>,
    cursor: Cursor,
    /// Whether the angles of `M` end at π.
    is_paired: bool,
}

impl Listing {
    /// At the first node and the present precision.
    pub fn new(rules: &FactorRules, m: usize) -> Fallible<Self> {
        let ambient = match rules {
            FactorRules::Lifted(lift) => &lift.ensemble,
            FactorRules::ByLevel { factor, .. } => &factor.ambient,
        };
        let rule = Arc::new(rules.in_balls(m, &[Source::of_factor(0)])?);
        let is_paired = ambient.measure.domain() == Domain::HalfCircle;
        Ok(Listing { cursor: Cursor::new(rule.grid.clone(), 0), rule, is_paired })
    }

    /// For a lifted rule of any kind.
    pub fn of_lift(lift: &Lift, m: usize) -> Fallible<Self> {
        Self::new(&FactorRules::Lifted(Box::new(lift.clone())), m)
    }

    pub fn points(&self) -> &[Point<Ball>] {
        &self.rule.points
    }

    /// The numbers that the weight of a node is made from, apart from the distances of points.
    pub fn weight_parts(&self) -> impl Iterator<Item = &Ball> {
        let parts = match &self.rule.weights {
            Weights::Lifted(rule) | Weights::Skew(SkewRule { rule, .. }) => &rule.weights[..],
            // No root has the first point.
            Weights::Sines { squares, .. } => &squares[1..],
        };
        parts.iter().chain([&self.rule.scale])
    }

    /// A partition, or Dynkin labels.
    pub fn labels(&self) -> &[usize] {
        self.cursor.labels()
    }

    /// The number of the point of each variable of `M`. On a group their angles descend, as those
    /// of a lifted rule do.
    pub fn variables(&self) -> Vec<usize> {
        let places = self.cursor.places();
        let points = self.rule.variables[0].positions().map(|position| places[position] as usize);
        let mut points: Vec<usize> = points
            .map(|point| if self.is_paired { self.rule.folded(point) } else { point })
            .collect();
        points.sort_unstable_by(|a, b| b.cmp(a));
        points
    }

    /// At the present precision.
    pub fn weight(&self) -> Ball {
        self.rule.weights.at(self.cursor.places()) * &self.rule.scale
    }

    /// Steps to the next node, and says whether there was one. If not, it is at the first again.
    pub fn advance(&mut self) -> bool {
        self.cursor.advance()
    }
}
