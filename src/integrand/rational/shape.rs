//! The poles and the growth of a rational function of one symbol t and the eigenvalues.

use std::collections::{BTreeMap, HashMap};

use dashu_ratio::RBig;

use super::sides::{Side, sides};
use crate::formula::{MAX_ORDER, Sparse, over_one_denominator};
use crate::graph::{Coordinate, Expr, Kind, Reduction, Slot};
use crate::integrand::span::{Reach, Span};

/// A factor of a denominator.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pole {
    /// In the first angle.
    Moving(Side),
    /// A polynomial in t alone.
    Still(Sparse),
}

/// Bounds on a rational function of t and of the first angle.
#[derive(Clone, Default)]
pub(super) struct Shape {
    pub poles: BTreeMap<Pole, usize>,
    /// At t = ∞.
    pub degree: i64,
    /// The powers of z that it has at 0 and at ∞. It may vanish at both.
    pub growth: Span,
    /// The same if all the variables move together.
    pub total: Span,
}

impl Shape {
    /// Of a symmetric `function`. There is none unless each pole lies in one angle.
    pub fn of(function: &Expr, variables: usize) -> Option<Self> {
        Shapes { variables, known: HashMap::new() }.of(function)
    }

    fn times(mut self, other: Shape) -> Self {
        for (pole, times) in other.poles {
            let own = self.poles.entry(pole).or_default();
            *own = own.saturating_add(times);
        }
        Shape {
            degree: self.degree.saturating_add(other.degree),
            growth: self.growth.plus(other.growth),
            total: self.total.plus(other.total),
            ..self
        }
    }

    fn plus(mut self, other: Shape) -> Self {
        for (pole, times) in other.poles {
            let own = self.poles.entry(pole).or_default();
            *own = times.max(*own);
        }
        Shape {
            degree: self.degree.max(other.degree),
            growth: self.growth.hull(other.growth),
            total: self.total.hull(other.total),
            ..self
        }
    }

    /// For an exponent from 0.
    fn power(mut self, exponent: i64) -> Self {
        self.poles.values_mut().for_each(|times| *times = times.saturating_mul(exponent as usize));
        let [growth, total] = [self.growth, self.total].map(|Span { low, high }| Span {
            low: low.saturating_mul(exponent),
            high: high.saturating_mul(exponent),
        });
        Shape { degree: self.degree.saturating_mul(exponent), growth, total, ..self }
    }
}

/// A walk over a symmetric function, so that the first variable speaks for all.
struct Shapes {
    variables: usize,
    known: HashMap<Expr, Option<Shape>>,
}

impl Shapes {
    fn of(&mut self, node: &Expr) -> Option<Shape> {
        if !self.known.contains_key(node) {
            let shape = self.by_structure(node);
            self.known.insert(node.clone(), shape);
        }
        self.known[node].clone()
    }

    fn joined(&mut self, parts: &[Expr], join: fn(Shape, Shape) -> Shape) -> Option<Shape> {
        parts.iter().map(|part| self.of(part)).collect::<Option<Vec<_>>>()?.into_iter().reduce(join)
    }

    fn by_structure(&mut self, node: &Expr) -> Option<Shape> {
        if !node.is_formal() {
            let reach = Reach::in_first_variable(node, self.variables, true);
            let total = Reach::in_all_variables(node, self.variables);
            if total.obstacle.is_none() {
                return Some(Shape { growth: reach.span, total: total.span, ..Shape::default() });
            }
        }
        match node.kind() {
            _ if node.as_symbol().is_some() => Some(Shape { degree: 1, ..Shape::default() }),
            _ if let Some(same) = node.unfolded() => self.of(&same),
            Kind::Sum(terms) => self.joined(terms, Shape::plus),
            Kind::Product(factors) => self.joined(factors, Shape::times),
            Kind::Power(base, exponent @ 1..) => Some(self.of(base)?.power(*exponent)),
            Kind::Power(base, exponent) => {
                Some(self.of_reciprocal(base)?.power(exponent.checked_neg()?))
            }
            Kind::Reduce { reduction: Reduction::Sum, body, .. } => {
                self.joined(&[body.at(0), body.at(1)], Shape::plus)
            }
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                Some(self.of(&body.at(0))?.times(self.of(&body.at(1))?.power(*count as i64 - 1)))
            }
            Kind::Named { expansion, .. } => self.of(expansion),
            _ => None,
        }
    }

    fn of_reciprocal(&mut self, base: &Expr) -> Option<Shape> {
        if let Kind::Reduce { reduction: Reduction::Product, count, body } = base.kind() {
            return self.of(&Expr::reduce(Reduction::Product, *count, &body.power(-1)));
        }
        let [above, below] = over_one_denominator(base);
        let Laurent { terms, powers } = Laurent::of(&above)?;
        let (_, start) = terms.0.first_key_value().filter(|(powers, _)| powers[0] == 0)?;
        let degree = -(terms.0.last_key_value()?.0[0] as i64);

        let total = Span { low: -powers.low, high: -powers.high };
        let (poles, growth) = if above.is_constant() {
            let term = |(powers, own): (&Vec<usize>, &RBig)| (vec![powers[0]], own / start);
            (vec![Pole::Still(terms.0.iter().map(term).collect())], Span::default())
        } else {
            // A factor in t alone counts for every variable that brings it.
            let is_first = above.sole_variable()? == Slot::Index(0);
            let poles =
                sides(&terms)?.into_iter().filter_map(|side| match side.degree_in_angle() {
                    0 => Some(Pole::Still(side.coefficient(0))),
                    _ => is_first.then_some(Pole::Moving(side)),
                });
            (poles.collect(), if is_first { total } else { Span::default() })
        };
        let poles = poles.into_iter().map(|pole| (pole, 1)).collect();
        Some(Shape { poles, degree, growth, total }.times(self.of(&below)?))
    }
}

/// A polynomial in t, z and 1/z.
struct Laurent {
    /// In t and z, once it is divided by its least power of z.
    terms: Sparse,
    /// Those of z before that.
    powers: Span,
}

impl Laurent {
    fn of(polynomial: &Expr) -> Option<Self> {
        let in_z = polynomial.substitute(|coordinate, slot| {
            let z = Expr::variable(Coordinate::Z, slot);
            (coordinate == Coordinate::X).then(|| (z.power(-1) + &z) / Expr::integer(2))
        });
        let monomial = |term: &Expr| {
            let (mut in_symbol, mut in_angle, mut coefficient) = (0, 0, RBig::ONE);
            for factor in term.factors() {
                let (base, exponent) = factor.as_power();
                match base.kind() {
                    _ if exponent.unsigned_abs() > MAX_ORDER as u64 => return None,
                    Kind::Variable(Coordinate::Z, _) => in_angle += exponent,
                    _ if base.as_symbol().is_some() => in_symbol += exponent,
                    _ => coefficient *= factor.as_rational()?,
                }
            }
            Some((usize::try_from(in_symbol).ok()?, in_angle, coefficient))
        };
        let monomials =
            in_z.multiplied_out()?.terms().iter().map(monomial).collect::<Option<Vec<_>>>()?;

        let in_angle = || monomials.iter().map(|&(_, in_angle, _)| in_angle);
        let powers = Span { low: in_angle().min()?, high: in_angle().max()? };
        let lowered = |(in_symbol, in_angle, coefficient): (usize, i64, RBig)| {
            (vec![in_symbol, (in_angle - powers.low) as usize], coefficient)
        };
        Some(Laurent { terms: monomials.into_iter().map(lowered).collect(), powers })
    }
}
