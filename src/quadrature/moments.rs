//! Moments in closed form. They share no code with the rules, so they can test them, and they are
//! what exact results are derived from.

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Density, Ends, Flags, Measure};
use crate::algebra::solve;
use crate::graph::{Analytic, Expr, RationalFunction};
use crate::number::{Field, RealField};

/// The Fourier coefficients c₀, c₁, … of 1/|A(z)|² = Σ c_k z^k, for A(0) = 1.
///
/// A times that series has no positive powers and the constant term 1 (Yule and Walker).
fn fourier<T: RealField>(polynomial: &[Complex<T>], count: usize) -> Vec<Complex<T>> {
    let degree = polynomial.len() - 1;
    let mut rows = vec![vec![Complex::<T>::zero(); 2 * degree + 2]; 2 * degree + 1];
    for (j, coefficient) in polynomial.iter().enumerate() {
        (0..=degree).for_each(|k| rows[degree + k][degree + k - j] = coefficient.clone());
        (1..=degree).for_each(|k| rows[degree - k][degree - k + j] = coefficient.conj());
    }
    rows[degree][2 * degree + 1] = Complex::one();
    let mut series = solve(rows).split_off(degree);
    while series.len() < count {
        let earlier = polynomial[1..].iter().zip(series.iter().rev());
        series.push(-<Complex<T> as Field>::sum(
            earlier.map(|(coefficient, term)| coefficient * term),
        ));
    }
    series.truncate(count);
    series
}

fn chebyshev<T: RealField>(
    flags: Flags,
    ends: Ends<u64>,
    polynomial: &[Complex<T>],
    count: usize,
) -> Vec<T> {
    let half = T::integer(2).inverse();
    // The means of cos kθ times the present power of x.
    let times_x = |means: &[T]| -> Vec<T> {
        (0..means.len() - 1)
            .map(|k| (means[k.abs_diff(1)].clone() + &means[k + 1]) * &half)
            .collect()
    };
    let mut means: Vec<T> = fourier(polynomial, count + 2).into_iter().map(|c| c.re).collect();
    let lowered = flags.lowered(ends);
    for (_, sign) in
        [(lowered.plus, 1), (lowered.minus, -1)].into_iter().filter(|(present, _)| *present)
    {
        means = times_x(&means)
            .into_iter()
            .zip(&means)
            .map(|(moved, mean)| moved * T::integer(sign) + mean)
            .collect();
    }
    let scale = T::integer(if flags == Flags::BOTH { 2 } else { 1 });
    let next = |_| {
        let moment = means[0].clone() * &scale;
        means = times_x(&means);
        moment
    };
    (0..count).map(next).collect()
}

/// For a density that is a polynomial on a finite interval.
fn polynomial_density<T: Analytic>(
    density: &Density,
    divisor: &Expr,
    count: usize,
) -> Option<Vec<T>> {
    let RationalFunction { numerator, denominator } =
        RationalFunction::of(&(&density.function / divisor), false, 200)?;
    let lead = denominator.coefficients().last()?.clone();
    let (quotient, rest) = numerator.map(|c| c / &lead).divide(&denominator.monic()?);
    let (low, high) = (density.support.low.as_ref()?, density.support.high.as_ref()?);
    let moment =
        |k: usize| {
            let terms = quotient.coefficients().iter().zip(k as i64 + 1..);
            Expr::sum(terms.map(|(c, power)| {
                c * (high.power(power) - low.power(power)) / Expr::integer(power)
            }))
            .evaluate()
            .re
        };
    rest.is_zero().then(|| (0..count).map(moment).collect())
}

impl Measure {
    /// The integrals of 1, x, x², … (of 1, 1/z, 1/z², … on the circle) against the measure over
    /// |A(z)|² and the end factor. `polynomial` is A. A general density has no closed form.
    pub fn moments<T: Analytic>(
        &self,
        ends: Ends<u64>,
        polynomial: &[Complex<T>],
        count: usize,
    ) -> Option<Vec<Complex<T>>> {
        let real: Vec<T> = match self {
            Measure::Circle => return Some(fourier(polynomial, count)),
            Measure::Chebyshev(flags) => chebyshev(*flags, ends, polynomial, count),
            Measure::Classical(classical) => {
                let (lowered, mass) = classical.lowered(ends)?;
                let mass = mass.evaluate::<T>().re;
                lowered.moments::<T>(count).into_iter().map(|moment| moment * &mass).collect()
            }
            Measure::Density(density) => {
                polynomial_density(density, &self.end_factor(ends, &Density::variable()), count)?
            }
            Measure::Listed(listed) => listed.moments(count),
        };
        Some(real.into_iter().map(Complex::from).collect())
    }
}
