//! The logarithm of a density on one interval of its parameter, as a Chebyshev series.
//!
//! An error in a logarithm is a relative one, so a sheet is as good in a far tail as in the bulk.

use num_traits::Zero;

use crate::fault::Fallible;
use crate::number::{Ball, Field, Magnitude, Real, precision};
use crate::quadrature::legendre;
use crate::work::Control;

/// The error is taken as this many times the last two terms.
const TAIL_FACTOR: f64 = 4.0;
/// One Gauss rule takes a part on which the logarithm changes by this much at most.
const MAX_CHANGE: f64 = 10.0;

pub struct Sheet {
    pub range: [f64; 2],
    /// There are none where the density is zero.
    coefficients: Vec<Real>,
    /// The relative error of the density.
    pub error: Magnitude,
    /// The part of that which is not the fault of the samples.
    pub truncation: Magnitude,
    pub mass: Real,
}

/// cos(π · `steps` / 2`count`).
fn cosine(steps: usize, count: usize) -> Real {
    Ball::turn(steps as i64, 2 * count as i64).0.middle
}

impl Sheet {
    /// The places of `count` samples, ascending.
    pub fn parameters([from, to]: [f64; 2], count: usize) -> Vec<Real> {
        let [middle, half] = [from.midpoint(to), (to - from) / 2.0].map(Real::from);
        (0..count).map(|index| &middle - &half * cosine(2 * index + 1, count)).collect()
    }

    /// From the densities at those places. There is none if only some are zero.
    pub fn new(
        range: [f64; 2],
        densities: &[Real],
        error: Magnitude,
        control: &Control,
    ) -> Fallible<Option<Self>> {
        let (coefficients, truncation, mass) = (Vec::new(), Magnitude::ZERO, Real::zero());
        let mut sheet = Sheet { range, coefficients, error, truncation, mass };
        if densities.iter().all(Zero::is_zero) {
            return Ok(Some(sheet));
        }
        let logarithms: Vec<Real> = densities.iter().rev().map(Real::ln).collect();
        if !logarithms.iter().all(Real::is_finite) || !error.is_finite() {
            return Ok(None);
        }

        let count = densities.len();
        let cosines: Vec<Real> = (0..4 * count).map(|steps| cosine(steps, count)).collect();
        let coefficient = |degree: usize| {
            let term =
                |index| &logarithms[index] * &cosines[degree * (2 * index + 1) % (4 * count)];
            Real::sum((0..count).map(term)).shifted(i64::from(degree > 0)) / Real::count(count)
        };
        sheet.coefficients = (0..count).map(coefficient).collect();
        let last_two: Magnitude = sheet.coefficients[count - 2..].iter().map(Real::magnitude).sum();
        sheet.truncation = last_two * TAIL_FACTOR;
        sheet.error = error * 2.0 + sheet.truncation;
        if sheet.error < Magnitude::ONE {
            sheet.mass = sheet.mass_between(&range[0].into(), &range[1].into(), control)?;
        }
        Ok(Some(sheet))
    }

    pub fn is_zero(&self) -> bool {
        self.coefficients.is_empty()
    }

    /// Of a sheet that is not zero, by Clenshaw's recurrence.
    pub fn logarithm(&self, u: &Real) -> Real {
        let [from, to] = self.range;
        let twice = (u - Real::from(from.midpoint(to))) * Real::from(4.0 / (to - from));
        let [mut last, mut before] = [Real::zero(), Real::zero()];
        for coefficient in self.coefficients[1..].iter().rev() {
            let next = &twice * &last - before + coefficient;
            before = std::mem::replace(&mut last, next);
        }
        twice.shifted(-1) * last - before + &self.coefficients[0]
    }

    pub fn density(&self, u: &Real) -> Ball {
        if self.is_zero() { Ball::zero() } else { self.with_error(self.logarithm(u).exp()) }
    }

    /// A value that is in proportion to the density.
    pub fn with_error(&self, value: Real) -> Ball {
        let error = value.magnitude() * self.error;
        Ball::from(value).widened(error)
    }

    /// Parts on which the density changes too much are halved, and the highest is taken first.
    pub fn mass_between(&self, from: &Real, to: &Real, control: &Control) -> Fallible<Real> {
        let mut mass = Real::zero();
        if self.is_zero() {
            return Ok(mass);
        }
        let rule = legendre(self.coefficients.len() * 3 / 4, control)?;
        let mut pending = vec![[from.clone(), to.clone()]];
        while let Some([from, to]) = pending.pop() {
            control.poll()?;
            let [middle, half] = [&to + &from, &to - &from].map(|twice| twice.shifted(-1));
            let [left, centre, right] = [&from, &middle, &to].map(|u| self.logarithm(u).to_f64());
            let change = (left - centre).abs() + (right - centre).abs();
            // Between the three it rises no further than it bends.
            let highest = left.max(right).max(centre) + (left + right - 2.0 * centre).abs();
            let most = highest * std::f64::consts::LOG2_E + half.magnitude().log2();
            if most < mass.magnitude().log2() - precision() as f64 {
                continue;
            } else if change > MAX_CHANGE {
                let halves = [[from, middle.clone()], [middle, to]];
                let count = pending.len();
                pending.extend(halves);
                if left > right {
                    pending.swap(count, count + 1);
                }
                continue;
            }
            let term = |(share, weight): &(Ball, Ball)| {
                self.logarithm(&(&middle + &half * &share.middle)).exp() * &weight.middle
            };
            mass = mass + Real::sum(rule.iter().map(term)) * half;
        }
        Ok(mass)
    }
}
