//! The series of exponentials, logarithms and the functions that are made from them.

use super::{Taylor, no_series};
use crate::fault::Fallible;
use crate::formula::series::{Coefficients, Series};
use crate::graph::{Expr, Function};

impl<C: Coefficients> Taylor<'_, C> {
    /// `start` times the exponential of the terms of positive degree: n q_n = Σ j a_j q_{n−j}.
    pub(super) fn exponential(
        &mut self,
        exponent: &Series<C::Value>,
        start: &Expr,
    ) -> Fallible<Series<C::Value>> {
        let steps = self.arithmetic.weighted(exponent, &Expr::integer)?;
        self.of_logarithmic_derivative(&steps, start, false)
    }

    fn of_logarithmic_derivative(
        &mut self,
        steps: &Series<C::Value>,
        start: &Expr,
        is_whole: bool,
    ) -> Fallible<Series<C::Value>> {
        let start = self.owned(start, steps.degrees() - 1)?;
        self.arithmetic.recurrence(&start, steps, &mut |own, degree, sum| {
            let terms = own.scaled(&sum, &Expr::ratio(1, degree.max(1)))?;
            terms.values().filter(|_| is_whole).for_each(|value| own.ring.note_whole(value));
            Ok(terms)
        })
    }

    /// That of `inner` over its value at zero. A product goes factor by factor, which keeps the coefficients short.
    fn logarithm(&mut self, inner: &Expr, order: usize) -> Fallible<Series<C::Value>> {
        let powers: Vec<_> =
            inner.factors().iter().filter(|own| own.is_formal()).map(Expr::as_power).collect();
        let is_regular = |(base, _): &(&Expr, i64)| self.inverse_start_of(base).is_ok();
        if !powers.is_empty() && powers[0].0 != inner && powers.iter().all(is_regular) {
            let mut parts = Vec::new();
            for (base, exponent) in powers {
                let own = self.logarithm(base, order)?;
                parts.push(self.arithmetic.weighted(&own, &|_| Expr::integer(exponent))?);
            }
            return self.arithmetic.sum(&parts.iter().collect::<Vec<_>>());
        }

        let series = self.expand(inner, order)?;
        let derivative = self.arithmetic.weighted(&series, &Expr::integer)?;
        let quotient = self.over(derivative, inner, 1, order)?;
        self.arithmetic.weighted(&quotient, &|degree| Expr::ratio(1, degree.max(1)))
    }

    pub(super) fn raised(
        &mut self,
        base: &Expr,
        exponent: &Expr,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        if exponent.is_formal() {
            return self.owned(&(base.apply(Function::Log) * exponent).apply(Function::Exp), order);
        }
        let logarithm = self.logarithm(base, order)?;
        let factor = self.sourced(exponent);
        let scaled = self.arithmetic.weighted(&logarithm, &|_| factor.clone())?;
        self.exponential(&scaled, &self.start_of(base)?.raise(exponent))
    }

    pub(super) fn function(
        &mut self,
        node: &Expr,
        function: Function,
        inner: &Expr,
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let [one, two] = [1, 2].map(Expr::integer);
        let turned = || Expr::i() * inner;
        let wave = |sign: i64| (turned() * Expr::integer(sign)).apply(Function::Exp);
        let same = match function {
            Function::Exp => {
                let exponent = self.expand(inner, order)?;
                return self.exponential(&exponent, &self.start_of(node)?);
            }
            Function::Log => {
                let parts =
                    [self.logarithm(inner, order)?, self.owned(&self.start_of(node)?, order)?];
                return self.arithmetic.sum(&parts.each_ref());
            }
            Function::Arg => {
                let mut parts = vec![self.owned(&self.start_of(node)?, order)?];
                for (own, sign) in [(inner.clone(), -1), (inner.conjugate(), 1)] {
                    let logarithm = self.logarithm(&own, order)?;
                    let factor = Expr::i() * Expr::ratio(sign, 2);
                    parts.push(self.arithmetic.weighted(&logarithm, &|_| factor.clone())?);
                }
                return self.arithmetic.sum(&parts.iter().collect::<Vec<_>>());
            }
            Function::Sqrt => return self.raised(inner, &Expr::ratio(1, 2), order),
            Function::Sin => (wave(1) - wave(-1)) / (two * Expr::i()),
            Function::Cos => (wave(1) + wave(-1)) / two,
            Function::Tanh => &one - &two / ((&two * inner).apply(Function::Exp) + &one),
            Function::Atan => {
                ((&one + turned()) / (&one - turned())).apply(Function::Log) / (two * Expr::i())
            }
            Function::Abs => {
                return self.raised(&(inner * inner.conjugate()), &Expr::ratio(1, 2), order);
            }
            Function::Conj => inner.conjugate(),
            Function::Re
            | Function::Im
            | Function::Acos
            | Function::Gamma
            | Function::Sign
            | Function::Erf
            | Function::Erfc => {
                return Err(no_series(node, "this function takes no symbol"));
            }
        };
        self.owned(&same.checked()?, order)
    }

    /// If F has whole coefficients, so has its plethystic exponential: each monomial m of F brings a
    /// whole power of 1 − m. That holds for F that are polynomials in the eigenvalues themselves.
    pub(super) fn plethystic(
        &mut self,
        node: &Expr,
        parts: &[Expr; 2],
        order: usize,
    ) -> Fallible<Series<C::Value>> {
        let first = self.expand(&parts[0], order)?;
        let lowest = first.valuation().min(self.expand(&parts[1], order)?.valuation());
        if lowest == 0 {
            return Err(no_series(node, "each term in a plethystic exponential needs a symbol"));
        }
        let is_whole = parts[0] == parts[1]
            && first.terms().all(|(_, value)| self.arithmetic.ring.is_whole(value));

        let mut derivatives = Vec::new();
        for power in 1..=(order / lowest).max(1) {
            let raised = parts[1 - power % 2].of_powers(power, self.has_angles).checked()?;
            let series = self.expand(&raised, order)?;
            derivatives.push(
                self.arithmetic.weighted(&series, &|degree| Expr::ratio(degree, power as i64))?,
            );
        }
        let steps = self.arithmetic.sum(&derivatives.iter().collect::<Vec<_>>())?;
        self.of_logarithmic_derivative(&steps, &Expr::integer(1), is_whole)
    }
}
