//! Polynomials in exchangeable variables, in which only the multiset of a monomial's exponents counts.

use std::cell::Cell;
use std::collections::BTreeMap;

use num_complex::Complex;
use num_traits::{One, Zero};

use crate::algebra::Basis;
use crate::fault::Fault;
use crate::graph::{Alphabet, Analytic, Expr, RationalFunction};
use crate::integrand::{Bundle, Statistic};
use crate::number::Field;
use crate::work::Control;

/// The highest degree of a function of one variable. Multiplying it out costs its square.
const MAX_DEGREE: usize = 2000;
/// These take about a gigabyte.
const MAX_MONOMIALS: usize = 3_000_000;

/// Why there is no mean.
pub enum Hindrance {
    NotPolynomial,
    TooLong,
    Failed(Fault),
}

/// The terms that may still be made.
pub struct Budget<'a> {
    pub terms: Cell<f64>,
    pub control: &'a Control,
}

impl Budget<'_> {
    pub fn spend(&self, terms: usize) -> Result<(), Hindrance> {
        self.terms.set(self.terms.get() - terms as f64);
        self.control.poll().map_err(Hindrance::Failed)?;
        if self.terms.get() < 0.0 { Err(Hindrance::TooLong) } else { Ok(()) }
    }
}

/// Each equation lowers a monomial in the order of this type.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monomial {
    /// The sums of the squares of the negative exponents, and of the positive ones.
    squares: [i64; 2],
    /// Each exponent with the number of variables that have it, ascending. Zero is among them.
    pub exponents: Vec<(i64, usize)>,
}

impl Monomial {
    const EMPTY: Self = Monomial { squares: [0; 2], exponents: Vec::new() };

    pub fn is_one(&self) -> bool {
        self.squares == [0; 2]
    }

    pub fn degree(&self) -> i64 {
        self.exponents.iter().map(|&(exponent, count)| exponent * count as i64).sum()
    }

    /// With `count` more variables, which have this exponent.
    pub fn with(mut self, exponent: i64, count: usize) -> Self {
        self.squares[usize::from(exponent > 0)] += exponent * exponent * count as i64;
        match self.exponents.binary_search_by_key(&exponent, |own| own.0) {
            Ok(index) => self.exponents[index].1 += count,
            Err(index) if count > 0 => self.exponents.insert(index, (exponent, count)),
            Err(_) => {}
        }
        self
    }

    /// Without one of the variables of the entry at `index`.
    pub fn without(&self, index: usize) -> Self {
        let mut rest = self.clone();
        let (exponent, count) = self.exponents[index];
        rest.squares[usize::from(exponent > 0)] -= exponent * exponent;
        rest.exponents[index].1 -= 1;
        if count == 1 {
            rest.exponents.remove(index);
        }
        rest
    }
}

/// A function of one variable, as its exponents with their coefficients.
type Laurent<T> = Vec<(i64, Complex<T>)>;

#[derive(Clone)]
pub struct Polynomial<T>(pub BTreeMap<Monomial, Complex<T>>);

impl<T: Analytic> Polynomial<T> {
    pub fn zero() -> Self {
        Polynomial(BTreeMap::new())
    }

    pub fn add(&mut self, monomial: Monomial, coefficient: Complex<T>) -> Result<(), Hindrance> {
        let sum = self.0.entry(monomial).or_insert_with(Complex::zero);
        *sum = coefficient + &*sum;
        if self.0.len() > MAX_MONOMIALS { Err(Hindrance::TooLong) } else { Ok(()) }
    }

    fn add_multiple(&mut self, factor: &Complex<T>, other: &Self) -> Result<(), Hindrance> {
        other.0.iter().try_for_each(|(monomial, own)| self.add(monomial.clone(), own * factor))
    }
}

/// Multiplies integrands out.
pub struct Expander<'a> {
    pub variables: usize,
    pub in_z: bool,
    pub budget: &'a Budget<'a>,
}

impl Expander<'_> {
    /// Adds the terms of `bundle` to `sum`.
    pub fn add<T: Analytic>(
        &self,
        bundle: &Bundle,
        sum: &mut Polynomial<T>,
    ) -> Result<(), Hindrance> {
        let product = self.product_of(&self.laurent(&bundle.factor)?)?;
        for (constant, orders) in &bundle.terms {
            let mut term = product.clone();
            for (statistic, &order) in bundle.statistics.iter().zip(orders) {
                term = match statistic {
                    Statistic::Linear(body) => self.times_power(term, body, order)?,
                    Statistic::Series(basis, alphabet) => {
                        self.times_series(term, *basis, order, alphabet)?
                    }
                };
            }
            self.budget.spend(term.0.len())?;
            sum.add_multiple(&constant.evaluate(), &term)?;
        }
        Ok(())
    }

    fn laurent<T: Analytic>(&self, body: &Expr) -> Result<Laurent<T>, Hindrance> {
        let RationalFunction { numerator, denominator } =
            RationalFunction::of(body, self.in_z, MAX_DEGREE).ok_or(Hindrance::NotPolynomial)?;
        let (order, rest) = denominator.without_origin();
        let [divisor] = rest.coefficients() else { return Err(Hindrance::NotPolynomial) };
        let terms = (-(order as i64)..).zip(numerator.coefficients());
        let terms = terms.filter(|(_, coefficient)| !coefficient.is_zero());
        Ok(terms
            .map(|(exponent, coefficient)| (exponent, (coefficient / divisor).evaluate()))
            .collect())
    }

    /// ∏ g(x_j), by the multinomial theorem: each exponent in turn takes some of the variables.
    fn product_of<T: Analytic>(&self, factor: &Laurent<T>) -> Result<Polynomial<T>, Hindrance> {
        let mut partial = vec![(Monomial::EMPTY, Complex::<T>::one(), self.variables)];
        for (index, (exponent, coefficient)) in factor.iter().enumerate() {
            let mut longer = Vec::new();
            for (monomial, mut own, left) in partial {
                if index + 1 == factor.len() {
                    longer.push((
                        monomial.with(*exponent, left),
                        own * coefficient.power(left as i64),
                        0,
                    ));
                    continue;
                }
                self.budget.spend(left + 1)?;
                for taken in 0..=left {
                    longer.push((
                        monomial.clone().with(*exponent, taken),
                        own.clone(),
                        left - taken,
                    ));
                    own = (own * coefficient).scale(T::count(left - taken) / T::count(taken + 1));
                }
                if longer.len() > MAX_MONOMIALS {
                    return Err(Hindrance::TooLong);
                }
            }
            partial = longer;
        }
        let whole = partial.into_iter().filter(|(.., left)| *left == 0);
        Ok(Polynomial(whole.map(|(monomial, own, _)| (monomial, own)).collect()))
    }

    /// Adds `factor` · Σ body(x_j) · `polynomial` to `sum`.
    fn add_times_sum<T: Analytic>(
        &self,
        sum: &mut Polynomial<T>,
        factor: &T,
        body: &Laurent<T>,
        polynomial: &Polynomial<T>,
    ) -> Result<(), Hindrance> {
        for (monomial, own) in &polynomial.0 {
            self.budget.spend(monomial.exponents.len() * body.len())?;
            for (index, &(exponent, count)) in monomial.exponents.iter().enumerate() {
                let (rest, own) = (monomial.without(index), own.scale(T::count(count) * factor));
                for (more, coefficient) in body {
                    sum.add(rest.clone().with(exponent + more, 1), &own * coefficient)?;
                }
            }
        }
        Ok(())
    }

    /// Times (Σ body)^order / order!.
    fn times_power<T: Analytic>(
        &self,
        polynomial: Polynomial<T>,
        body: &Expr,
        order: usize,
    ) -> Result<Polynomial<T>, Hindrance> {
        let body = self.laurent(body)?;
        (1..=order).try_fold(polynomial, |polynomial, step| {
            let mut product = Polynomial::zero();
            self.add_times_sum(&mut product, &T::count(step).inverse(), &body, &polynomial)?;
            Ok(product)
        })
    }

    /// By Newton's identities: k h_k = Σ p_i h_{k−i}, and the same with alternating signs for e_k.
    fn times_series<T: Analytic>(
        &self,
        polynomial: Polynomial<T>,
        basis: Basis,
        order: usize,
        alphabet: &Alphabet,
    ) -> Result<Polynomial<T>, Hindrance> {
        let mut power_sums: Vec<Laurent<T>> = Vec::new();
        let mut products = vec![polynomial];
        for k in 1..=order {
            let powers =
                |letters: &[Expr]| Expr::sum(letters.iter().map(|own| own.power(k as i64)));
            let body = powers(&alphabet.letters)
                + powers(&alphabet.fixed) / Expr::integer(self.variables as i64);
            let is_negated = basis == Basis::Elementary && k % 2 == 0;
            power_sums.push(self.laurent(&if is_negated { -body } else { body })?);

            let mut next = Polynomial::zero();
            for (body, product) in power_sums.iter().zip(products.iter().rev()) {
                self.add_times_sum(&mut next, &T::count(k).inverse(), body, product)?;
            }
            next.0.retain(|_, coefficient| !coefficient.is_zero());
            products.push(next);
        }
        Ok(products.swap_remove(order))
    }
}
