//! De Bruijn's Pfaffians on the circle, from the Fourier coefficients u_m = ∫ u z^m. They are exact.
//!
//! - At β = 4 the entries are (k − j) u_{j+k−2n+1}, for j and k below 2n.
//! - At β = 1 the sign of θ′ − θ is a Fourier series. The matrix is then Σ a_i ∧ b_i/(n − 1 − 2i) over
//!   the whole i below (n − 1)/2, where a_ij = u_{j−i} and b_ij = u_{j+i−n+1}. For odd n its border is
//!   u_{j−(n−1)/2}. The sum ends at i = −d if u has no power of z above d, or none below −d.

use std::ops::Range;

use dashu_int::UBig;
use num_complex::Complex;
use num_traits::Zero;

use super::{Beta, Ensemble, Rule};
use crate::algebra::{Truncation, pfaffian, pfaffian_of_series};
use crate::fault::Fallible;
use crate::number::{Field, Magnitude, RealField};
use crate::work::Control;

/// `COE(n)` or `CSE(n)`, for integrands up to some degree in each variable. At β = 1 their poles
/// must all be on one side of the circle.
#[derive(Clone, Copy)]
pub struct Circular {
    variables: usize,
    beta: Beta,
    degree: usize,
}

/// The Fourier coefficients of a measure, each a series.
struct Moments<T> {
    /// From u_{−reach} to u_reach.
    series: Vec<Vec<T>>,
    reach: i64,
}

impl<T> Moments<T> {
    fn at(&self, power: i64) -> &[T] {
        &self.series[(self.reach + power) as usize]
    }
}

impl Circular {
    /// There is none for any other ensemble.
    pub fn of(ensemble: &Ensemble, degree: i64) -> Option<Self> {
        let &Ensemble { variables, beta, .. } = ensemble;
        let is_circular = ensemble.measure.is_on_circle() && beta != Beta::Complex;
        is_circular.then_some(Circular { variables, beta, degree: degree as usize })
    }

    /// That to which a lifted rule must be exact. At β = 1 the sign's series adds as much again.
    pub fn degree_of_rule(self) -> i64 {
        (self.degree as i64).saturating_mul(if self.beta == Beta::Real { 2 } else { 1 })
    }

    /// It clears the mean of a polynomial with whole coefficients. At β = 1 a Pfaffian is linear in
    /// each wedge, and its norm cancels the divisors below n.
    pub fn denominator(self) -> UBig {
        match self.beta {
            Beta::Real => {
                (1..=self.degree).map(|k| UBig::from(self.variables - 1 + 2 * k)).product()
            }
            _ => (0..self.variables).map(|k| UBig::from(2 * k + 1)).product(),
        }
    }

    /// The sum for u = 1.
    pub fn norm<T: RealField>(self) -> T {
        let count = self.variables;
        if self.beta != Beta::Real {
            return T::rational(&self.denominator().into());
        }
        let inverse = T::product((0..count / 2).map(|k| T::count(count - 1 - 2 * k))).inverse();
        // The border's partner is in the middle, so their pair crosses each of the others.
        if count % 4 == 3 { -inverse } else { inverse }
    }

    /// By how much a mean may exceed the integrand at the nodes of a rule with positive weights. At β = 1
    /// a node also weighs a Pfaffian of the sign's series, which Hadamard's inequality bounds.
    pub fn excess_over_nodes(self) -> Magnitude {
        let terms = Magnitude::from((self.variables + 1 + 2 * self.degree) as f64);
        if self.beta == Beta::Real {
            terms.power(2.0 * self.variables as f64)
        } else {
            Magnitude::ONE
        }
    }

    /// That of the matrix.
    pub fn side(self) -> usize {
        if self.beta == Beta::Real {
            self.variables.next_multiple_of(2)
        } else {
            2 * self.variables
        }
    }

    /// The highest |m| of a u_m in it.
    fn reach(self) -> usize {
        self.variables - 1 + if self.beta == Beta::Real { self.degree } else { self.variables - 1 }
    }

    /// The i of the wedges at β = 1.
    fn waves(self) -> Range<i64> {
        -(self.degree as i64)..self.variables as i64 / 2
    }

    /// The complex products in a sum on so many `points`, for series of a `length` whose own product
    /// takes `product_cost`.
    pub fn products(self, points: f64, length: f64, product_cost: f64) -> f64 {
        let side = self.side() as f64;
        let wedges = if self.beta == Beta::Real { side / 2.0 + self.degree as f64 } else { 0.0 };
        points * 2.0 * self.reach() as f64 * (length + 1.0)
            + side * side * (wedges + side / 6.0 + 1.0) * product_cost
    }

    /// The sum over all subsets of n of the `points`. Each is a z, with its mass as a series.
    pub fn sum<T: RealField>(
        self,
        points: impl Iterator<Item = (Complex<T>, Vec<Complex<T>>)>,
        truncation: &Truncation,
        control: &Control,
    ) -> Fallible<Vec<Complex<T>>> {
        let poll = &|| control.poll();
        let (side, length, reach) = (self.side(), truncation.length(), self.reach());
        let mut series = vec![truncation.constant(Complex::<T>::zero()); 2 * reach + 1];
        for (z, mass) in points {
            poll()?;
            let mut power = z.power(-(reach as i64));
            for moment in &mut series {
                moment.iter_mut().zip(&mass).for_each(|(sum, own)| *sum = own * &power + &*sum);
                power = power * &z;
            }
        }
        let moments = Moments { series, reach: reach as i64 };

        let mut rows = vec![vec![Complex::<T>::zero(); side * length]; side];
        let mut add = |row: usize, column: usize, entry: &[Complex<T>], factor: &T| {
            for (place, own) in entry.iter().enumerate().filter(|(_, own)| !own.is_zero()) {
                let sum = own.scale(factor.clone()) + &rows[row][column * length + place];
                rows[column][row * length + place] = -sum.clone();
                rows[row][column * length + place] = sum;
            }
        };
        let last = self.variables as i64 - 1;
        let pairs = |count: usize| (0..count).flat_map(|k| (0..k).map(move |j| (j, k)));
        if self.beta == Beta::Quaternion {
            for (j, k) in pairs(side) {
                add(j, k, moments.at((j + k) as i64 - 2 * last - 1), &T::count(k - j));
            }
            return pfaffian_of_series(rows, truncation, poll);
        }

        for wave in self.waves() {
            let share = T::integer(last - 2 * wave).inverse();
            let product = |j: usize, k: usize| {
                truncation.multiply(moments.at(j as i64 - wave), moments.at(k as i64 + wave - last))
            };
            for (j, k) in pairs(self.variables) {
                poll()?;
                add(j, k, &product(j, k), &share);
                add(k, j, &product(k, j), &share);
            }
        }
        for j in (0..self.variables).filter(|_| side > self.variables) {
            add(j, side - 1, moments.at(j as i64 - last / 2), &T::one());
        }
        pfaffian_of_series(rows, truncation, poll)
    }
}

/// The terms of [`Circular::sum`] at β = 1, as the weights of nodes. They have both signs.
#[derive(Clone)]
pub struct SkewRule<T> {
    /// On all the roots of unity of one order, ascending.
    pub rule: Rule<T>,
    /// The sign's series at each of them.
    signs: Vec<Complex<T>>,
}

impl<T: RealField> SkewRule<T> {
    pub fn new(rule: Rule<T>, circular: Circular) -> Self {
        let last = circular.variables as i64 - 1;
        let mut signs = vec![Complex::<T>::zero(); rule.size()];
        for wave in circular.waves() {
            let share = T::integer(last - 2 * wave).inverse();
            for (point, sign) in signs.iter_mut().enumerate() {
                let pair = power_of(&rule, point, wave) - power_of(&rule, point, last - wave);
                *sign = pair.scale(share.clone()) + &*sign;
            }
        }
        SkewRule { rule, signs }
    }

    /// By the minor summation formula: Vandermonde's determinant times a Pfaffian of signs.
    pub fn weight(&self, subset: &[usize]) -> T {
        let SkewRule { rule, signs } = self;
        let last = subset.len() as i64 - 1;
        let entry = |row: usize, column: usize| match (subset.get(row), subset.get(column)) {
            (Some(&from), Some(&to)) => {
                power_of(rule, to, -last) * &signs[(rule.size() + to - from) % rule.size()]
            }
            (Some(&point), None) => power_of(rule, point, -last / 2).clone(),
            (None, Some(&point)) => -power_of(rule, point, -last / 2),
            (None, None) => Complex::zero(),
        };
        let side = subset.len().next_multiple_of(2);
        let rows = (0..side).map(|row| (0..side).map(|column| entry(row, column)).collect());

        let mut weight = pfaffian(rows.collect());
        for (taken, &point) in subset.iter().enumerate() {
            for &earlier in &subset[..taken] {
                weight = weight * (&rule.points[point].z - &rule.points[earlier].z);
            }
            weight = weight.scale(rule.weights[point].clone());
        }
        weight.re
    }
}

/// A power of one root of unity is another.
fn power_of<T: RealField>(rule: &Rule<T>, point: usize, exponent: i64) -> &Complex<T> {
    &rule.points[(point as i64 * exponent).rem_euclid(rule.size() as i64) as usize].z
}
