//! The equation of each monomial, and the descent to the constant.

use num_complex::Complex;
use num_traits::Zero;

use super::polynomial::{Budget, Expander, Hindrance, Monomial, Polynomial};
use crate::graph::Analytic;
use crate::integrand::Form;
use crate::number::{Field, Magnitude};
use crate::quadrature::{Ensemble, Pearson};

/// The mean, and the largest of the terms that it is the sum of.
pub fn mean<T: Analytic>(
    form: &Form,
    ensemble: &Ensemble,
    budget: &Budget,
) -> Result<(Complex<T>, Magnitude), Hindrance> {
    let equations = Equations::<T>::new(ensemble).ok_or(Hindrance::NotPolynomial)?;
    let in_z = ensemble.measure.is_on_circle();
    let expander = Expander { variables: ensemble.variables, in_z, budget };
    let mut pending = Polynomial::<T>::zero();
    form.bundles.iter().try_for_each(|bundle| expander.add(bundle, &mut pending))?;

    let mut largest = f64::NEG_INFINITY;
    while let Some((monomial, coefficient)) = pending.0.pop_last() {
        if monomial.is_one() {
            let largest = Magnitude::from_log2(largest.max(coefficient.log2_size()));
            return Ok((coefficient, largest));
        } else if coefficient.is_zero() || equations.has_mean_zero(&monomial) {
            continue;
        }
        let (own, others) = equations.of(&monomial)?;
        budget.spend(others.len())?;
        let coefficient = coefficient.scale(-own.inverse());
        for (simpler, factor) in others {
            let term = coefficient.scale(factor);
            if simpler.is_one() {
                largest = largest.max(term.log2_size());
            }
            pending.add(simpler, term)?;
        }
    }
    Ok((Complex::zero(), Magnitude::ZERO))
}

struct Equations<T> {
    sigma: [T; 3],
    tau: [T; 2],
    half_beta: T,
    on_circle: bool,
    is_gaussian: bool,
}

/// The factor of a monomial in its own equation, and the other terms.
type Equation<T> = (T, Vec<(Monomial, T)>);

impl<T: Analytic> Equations<T> {
    fn new(ensemble: &Ensemble) -> Option<Self> {
        let Pearson { sigma, tau } = ensemble.pearson()?;
        Some(Equations {
            sigma: sigma.map(|own| own.evaluate::<T>().re),
            tau: tau.map(|own| own.evaluate::<T>().re),
            half_beta: ensemble.beta.half().evaluate::<T>().re,
            on_circle: ensemble.measure.is_on_circle(),
            is_gaussian: ensemble.measure.gaussian_variance().is_some(),
        })
    }

    /// By the symmetry of the weight.
    fn has_mean_zero(&self, monomial: &Monomial) -> bool {
        self.on_circle && monomial.degree() != 0 || self.is_gaussian && monomial.degree() % 2 != 0
    }

    /// In the variable with the most negative exponent, or else with the largest. The monomial is
    /// then the term of the lowest degree in its equation, or of the highest.
    fn of(&self, monomial: &Monomial) -> Result<Equation<T>, Hindrance> {
        let has_pole = monomial.exponents[0].0 < 0;
        if has_pole && !self.sigma[0].is_zero() {
            return Err(Hindrance::NotPolynomial);
        }
        let index = if has_pole { 0 } else { monomial.exponents.len() - 1 };
        let exponent = monomial.exponents[index].0;
        let a = if has_pole && !self.on_circle { exponent } else { exponent - 1 };
        let rest = monomial.without(index);

        let mut terms = Vec::new();
        for (power, tau) in (a..).zip(&self.tau).filter(|(_, tau)| !tau.is_zero()) {
            terms.push((rest.clone().with(power, 1), tau.clone()));
        }
        for (power, sigma) in (a..).zip(&self.sigma).filter(|(_, sigma)| !sigma.is_zero()) {
            if a != 0 {
                terms.push((rest.clone().with(power - 1, 1), T::integer(a) * sigma));
            }
            // x^c y^b/(x − y) has the mean of ½ (x^c y^b − x^b y^c)/(x − y), a geometric sum.
            for (other, &(b, count)) in rest.exponents.iter().enumerate() {
                let factor =
                    T::integer((power - b).signum() * count as i64) * sigma * &self.half_beta;
                let bystanders = rest.without(other);
                let pairs = (b.min(power)..).zip((b.min(power)..b.max(power)).rev());
                for (low, high) in pairs.take_while(|(low, high)| low <= high) {
                    let own = if low == high { factor.clone() } else { factor.clone() + &factor };
                    terms.push((bystanders.clone().with(low, 1).with(high, 1), own));
                }
            }
        }
        let (own, others): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(|(term, _)| term == monomial);
        Ok((T::sum(own.into_iter().map(|(_, factor)| factor)), others))
    }
}
