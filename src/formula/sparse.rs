//! Polynomials in several symbols, whose coefficients are fractions.

use std::collections::BTreeMap;
use std::sync::Arc;

use dashu_ratio::RBig;

use crate::algebra::Polynomial;
use crate::graph::Expr;

/// The exponent of each symbol in one term.
pub type Powers = Vec<usize>;

/// The terms that are not zero.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sparse(pub BTreeMap<Powers, RBig>);

impl FromIterator<(Powers, RBig)> for Sparse {
    /// Like terms are added up.
    fn from_iter<Terms: IntoIterator<Item = (Powers, RBig)>>(terms: Terms) -> Self {
        let mut sum = Sparse::default();
        terms.into_iter().for_each(|(powers, coefficient)| sum.add(powers, coefficient));
        sum
    }
}

impl From<&Polynomial<RBig>> for Sparse {
    fn from(polynomial: &Polynomial<RBig>) -> Self {
        let term = |(power, coefficient): (usize, &RBig)| (vec![power], coefficient.clone());
        polynomial.coefficients().iter().enumerate().map(term).collect()
    }
}

impl Sparse {
    pub fn one(symbols: usize) -> Self {
        Sparse([(vec![0; symbols], RBig::ONE)].into())
    }

    fn add(&mut self, powers: Powers, coefficient: RBig) {
        let sum =
            self.0.remove(&powers).map_or(coefficient.clone(), |earlier| earlier + coefficient);
        if !sum.is_zero() {
            self.0.insert(powers, sum);
        }
    }

    /// The highest total degree of a term.
    pub fn degree(&self) -> usize {
        self.0.keys().map(|powers| powers.iter().sum()).max().unwrap_or(0)
    }

    pub fn scaled(&self, factor: &RBig) -> Self {
        self.0.iter().map(|(powers, own)| (powers.clone(), own * factor)).collect()
    }

    pub fn times(&self, other: &Self) -> Self {
        let with = |(own, a): (&Powers, &RBig)| {
            let product = |(powers, b): (&Powers, &RBig)| {
                (powers.iter().zip(own).map(|(x, y)| x + y).collect(), a * b)
            };
            other.0.iter().map(product).collect::<Vec<_>>()
        };
        self.0.iter().flat_map(with).collect()
    }

    /// The terms of the product through a total degree.
    pub fn times_through(&self, other: &Self, degree: usize) -> Self {
        let mut product = self.times(other);
        product.0.retain(|powers, _| powers.iter().sum::<usize>() <= degree);
        product
    }

    /// The quotient by a divisor that is not zero, if nothing is left over.
    pub fn over(&self, divisor: &Self) -> Option<Self> {
        let (top, lead) = divisor.0.last_key_value()?;
        let mut rest = self.clone();
        let mut quotient = Sparse::default();
        while let Some((powers, coefficient)) = rest.0.last_key_value() {
            let shift: Powers =
                powers.iter().zip(top).map(|(a, b)| a.checked_sub(*b)).collect::<Option<_>>()?;
            let factor = coefficient / lead;
            for (powers, own) in &divisor.0 {
                rest.add(powers.iter().zip(&shift).map(|(a, b)| a + b).collect(), -(own * &factor));
            }
            quotient.add(shift, factor);
        }
        Some(quotient)
    }

    /// It must have one symbol.
    pub fn dense(&self) -> Polynomial<RBig> {
        let coefficient = |power| self.0.get(&vec![power]).cloned().unwrap_or_default();
        Polynomial::new((0..=self.degree()).map(coefficient).collect())
    }

    pub fn expression(&self, symbols: &[Arc<str>]) -> Expr {
        let term = |(powers, coefficient): (&Powers, &RBig)| {
            let each = symbols
                .iter()
                .zip(powers)
                .map(|(name, &power)| Expr::symbol(name).power(power as i64));
            Expr::product(each.chain([Expr::exact(coefficient.clone())]))
        };
        Expr::sum(self.0.iter().map(term))
    }
}
