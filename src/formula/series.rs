//! Arithmetic on power series in several symbols, through a total degree.
//!
//! The coefficients may be anything that has sums of products: expressions, or the instructions that
//! compute them.

use std::collections::BTreeMap;

use super::Powers;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::Expr;
use crate::work::Control;

/// The products of two coefficients in one expansion, which take a few seconds.
pub(super) const MAX_PRODUCTS: usize = 3_000_000;

pub(super) fn too_many_products() -> Fault {
    Code::Limit
        .fault(format!("this series takes more than {MAX_PRODUCTS} products of terms"))
        .help("lower the order or the powers, or take fewer symbols")
}

/// What the coefficients of a series are.
pub trait Coefficients {
    type Value: Clone;

    /// Of an expression that holds no symbol, and is not zero.
    fn of(&mut self, expression: &Expr) -> Fallible<Self::Value>;
    /// The sum of the products, which is none if it is seen to be zero.
    fn dot(&mut self, pairs: Vec<[Self::Value; 2]>) -> Fallible<Option<Self::Value>>;
    /// Whether it is known to be a polynomial with whole coefficients.
    fn is_whole(&self, _: &Self::Value) -> bool {
        false
    }
    /// Takes note of a proof that it is one.
    fn note_whole(&mut self, _: &Self::Value) {}
}

/// The coefficients are expressions themselves.
pub struct InExpressions;

impl Coefficients for InExpressions {
    type Value = Expr;

    fn of(&mut self, expression: &Expr) -> Fallible<Expr> {
        Ok(expression.clone())
    }

    fn dot(&mut self, pairs: Vec<[Expr; 2]>) -> Fallible<Option<Expr>> {
        let sum = Expr::sum(pairs.into_iter().map(|[a, b]| a * b)).checked()?;
        Ok((!sum.is_zero()).then_some(sum))
    }
}

/// The terms of one total degree that are not seen to be zero.
pub(super) type Homogeneous<V> = BTreeMap<Powers, V>;

/// The terms that are known, by their total degree.
#[derive(Clone)]
pub struct Series<V>(pub(super) Vec<Homogeneous<V>>);

impl<V> Series<V> {
    /// How many degrees are known, from 0.
    pub fn degrees(&self) -> usize {
        self.0.len()
    }

    pub fn terms(&self) -> impl Iterator<Item = (&Powers, &V)> {
        self.0.iter().flatten()
    }

    /// The degrees that have a term.
    pub(super) fn support(&self) -> Vec<usize> {
        (0..self.0.len()).filter(|&degree| !self.0[degree].is_empty()).collect()
    }

    /// The least degree that may have a term.
    pub(super) fn valuation(&self) -> usize {
        self.0.iter().take_while(|own| own.is_empty()).count()
    }
}

/// What becomes of the sum that a recurrence has at one degree.
type Finish<'a, T, V> = &'a mut dyn FnMut(&mut T, i64, Homogeneous<V>) -> Fallible<Homogeneous<V>>;

/// The operations of one expansion, with a limit on their work.
pub(super) struct Arithmetic<'a, C> {
    pub ring: C,
    pub control: &'a Control,
    symbols: usize,
    products_left: usize,
}

impl<'a, C: Coefficients> Arithmetic<'a, C> {
    pub fn new(ring: C, symbols: usize, control: &'a Control) -> Self {
        Arithmetic { ring, control, symbols, products_left: MAX_PRODUCTS }
    }

    /// Those of two coefficients so far.
    pub fn products(&self) -> usize {
        MAX_PRODUCTS - self.products_left
    }

    pub fn spend(&mut self, products: usize) -> Fallible<()> {
        self.products_left =
            self.products_left.checked_sub(products).ok_or_else(too_many_products)?;
        self.control.poll()
    }

    /// What holds no symbol, as the terms of degree 0.
    fn scalar(&mut self, plain: &Expr) -> Fallible<Homogeneous<C::Value>> {
        if plain.is_zero() {
            return Ok(BTreeMap::new());
        }
        Ok([(vec![0; self.symbols], self.ring.of(&plain.clone().checked()?)?)].into())
    }

    /// Σ a · b over some pairs, whose degrees have the same sum.
    fn convolved(
        &mut self,
        pairs: &[[&Homogeneous<C::Value>; 2]],
    ) -> Fallible<Homogeneous<C::Value>> {
        self.spend(pairs.iter().map(|[first, second]| first.len() * second.len()).sum())?;
        let mut products: BTreeMap<Powers, Vec<[C::Value; 2]>> = BTreeMap::new();
        for [first, second] in pairs {
            for (own, a) in *first {
                for (other, b) in *second {
                    let powers = own.iter().zip(other).map(|(x, y)| x + y).collect();
                    products.entry(powers).or_default().push([a.clone(), b.clone()]);
                }
            }
        }

        let mut sum = BTreeMap::new();
        for (powers, pairs) in products {
            sum.extend(self.ring.dot(pairs)?.map(|value| (powers, value)));
        }
        Ok(sum)
    }

    pub fn scaled(
        &mut self,
        terms: &Homogeneous<C::Value>,
        factor: &Expr,
    ) -> Fallible<Homogeneous<C::Value>> {
        if factor.is_one() || terms.is_empty() {
            return Ok(terms.clone());
        }
        let factor = self.scalar(factor)?;
        self.convolved(&[[terms, &factor]])
    }

    /// With each degree times a factor of its own.
    pub fn weighted(
        &mut self,
        series: &Series<C::Value>,
        factor: &dyn Fn(i64) -> Expr,
    ) -> Fallible<Series<C::Value>> {
        let mut weighted = Vec::new();
        for (terms, degree) in series.0.iter().zip(0..) {
            weighted.push(if terms.is_empty() {
                BTreeMap::new()
            } else {
                self.scaled(terms, &factor(degree))?
            });
        }
        Ok(Series(weighted))
    }

    pub fn sum(&mut self, terms: &[&Series<C::Value>]) -> Fallible<Series<C::Value>> {
        let one = self.scalar(&Expr::integer(1))?;
        let degrees = terms.iter().map(|term| term.degrees()).min().unwrap_or(0);
        let of_degree = |degree: usize| {
            let present = terms.iter().map(|term| &term.0[degree]).filter(|own| !own.is_empty());
            self.convolved(&present.map(|own| [own, &one]).collect::<Vec<_>>())
        };
        (0..degrees).map(of_degree).collect::<Fallible<_>>().map(Series)
    }

    pub fn times(
        &mut self,
        first: &Series<C::Value>,
        second: &Series<C::Value>,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let degrees =
            (first.degrees() + second.valuation()).min(second.degrees() + first.valuation());
        let (short, long) = if first.support().len() < second.support().len() {
            (first, second)
        } else {
            (second, first)
        };
        let support = short.support();
        let of_degree = |degree: usize| {
            let pair = |&own: &usize| Some([&short.0[own], long.0.get(degree.checked_sub(own)?)?]);
            self.convolved(&support.iter().filter_map(pair).collect::<Vec<_>>())
        };
        (0..degrees.min(order + 1)).map(of_degree).collect::<Fallible<_>>().map(Series)
    }

    /// The series q with q_n = finish(n, start_n + Σ_{j≥1} steps_j q_{n−j}).
    pub fn recurrence(
        &mut self,
        start: &Series<C::Value>,
        steps: &Series<C::Value>,
        finish: Finish<Self, C::Value>,
    ) -> Fallible<Series<C::Value>> {
        let one = self.scalar(&Expr::integer(1))?;
        let support: Vec<usize> =
            steps.support().into_iter().filter(|&degree| degree > 0).collect();
        let mut series: Vec<Homogeneous<C::Value>> = Vec::new();
        for degree in 0..start.degrees().min(steps.degrees() + start.valuation()) {
            let earlier = support.iter().take_while(|&&own| own <= degree);
            let pairs = earlier.map(|&own| [&steps.0[own], &series[degree - own]]);
            let sum = self.convolved(
                &[[&start.0[degree], &one]].into_iter().chain(pairs).collect::<Vec<_>>(),
            )?;
            series.push(finish(self, degree as i64, sum)?);
        }
        Ok(Series(series))
    }
}
