//! Moments in closed form. They share no code with the rules, so they can test them, and they are
//! what exact results are derived from.

use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Density, Ends, Flags, Measure, Poles};
use crate::algebra::solve;
use crate::fault::Fallible;
use crate::graph::{Analytic, Expr, RationalFunction};
use crate::number::{Enclosure, Field, RealField};
use crate::work::Control;

/// Multiplying out a density costs the square of its degree.
const MAX_DENSITY_DEGREE: usize = 200;

/// The Fourier coefficients c₀, c₁, … of 1/|A(z)|² = Σ c_k z^k, for A(0) = 1.
///
/// A times that series has no positive powers and the constant term 1 (Yule and Walker).
fn fourier<T: RealField>(polynomial: &[Complex<T>], count: usize) -> Vec<Complex<T>> {
    let degree = polynomial.len() - 1;
    let mut rows = vec![vec![Complex::<T>::zero(); 2 * degree + 2]; 2 * degree + 1];
    for (j, coefficient) in polynomial.iter().enumerate() {
        for k in 0..=degree {
            rows[degree + k][degree + k - j] = coefficient.clone();
        }
        for k in 1..=degree {
            rows[degree - k][degree - k + j] = coefficient.conj();
        }
    }
    rows[degree][2 * degree + 1] = Complex::one();

    // Beyond the degree, the same relation gives each coefficient from those before.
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

/// From the Fourier coefficients, by cos θ cos kθ = (cos (k − 1)θ + cos (k + 1)θ)/2.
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
        RationalFunction::of(&(&density.function / divisor), false, MAX_DENSITY_DEGREE)?;
    let lead = denominator.coefficients().last()?.clone();
    let (quotient, rest) = numerator.map(|c| c / &lead).divide(&denominator.monic()?);
    let low = density.support.low.as_ref()?;
    let high = density.support.high.as_ref()?;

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

    /// The same in balls, over the denominator of `poles`. Those of a density are sampled.
    pub fn enclose_moments(
        &self,
        poles: &Poles,
        count: usize,
        control: &Control,
    ) -> Fallible<Vec<Enclosure>> {
        if let Measure::Density(density) = self {
            return Ok(density.moments(count, control)?.into_iter().map(Enclosure::from).collect());
        }
        Ok(self.moments(Ends::default(), &poles.enclose_polynomial(), count).unwrap_or_default())
    }

    /// Whether the moments are known to be fractions.
    pub fn has_rational_moments(&self) -> bool {
        let constants: Vec<Expr> = match self {
            Measure::Chebyshev(_) | Measure::Circle => Vec::new(),
            Measure::Classical(classical) => classical.parameters().into_iter().cloned().collect(),
            Measure::Listed(listed) => {
                listed.pairs.iter().cloned().flat_map(<[Expr; 2]>::from).collect()
            }
            Measure::Density(density) => {
                let mut parts = density.function.nodes(Expr::is_constant);
                parts.retain(Expr::is_constant);
                parts.extend(
                    [&density.support.low, &density.support.high].into_iter().flatten().cloned(),
                );
                parts
            }
        };
        constants.iter().all(|constant| constant.as_rational().is_some())
            && self.moments(Ends::default(), &[Complex::from(RBig::ONE)], 1).is_some()
    }

    /// Whether the first terms of its recurrence are whole numbers: in 2x on the half circle, in z on
    /// the circle, and else in x. The mean of every Schur polynomial is then whole too.
    pub fn has_whole_recurrence(&self, terms: usize) -> bool {
        let Measure::Classical(classical) = self else { return self.has_angles() };
        let recurrence = classical.recurrence::<RBig>(terms);
        recurrence.centres.iter().chain(&recurrence.couplings).all(RBig::is_int)
    }
}
