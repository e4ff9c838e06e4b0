//! Three-term recurrences of monic orthogonal polynomials, P_{k+1} = (x − α_k) P_k − β_k P_{k−1}.

use num_traits::{One, Zero};

use crate::fault::Fallible;
use crate::number::{Ball, Field, Magnitude, Real};
use crate::work::Control;

/// An estimate's error is taken as this many times its distance from a coarser one.
const SAFETY: f64 = 4.0;

/// The first terms of a recurrence, which are the entries of a Jacobi matrix.
#[derive(Clone, Debug)]
pub struct Recurrence<T> {
    /// α_k.
    pub centres: Vec<T>,
    /// β_k, where β₀ is the mass.
    pub couplings: Vec<T>,
}

impl<T: Field> Recurrence<T> {
    /// From formulas for α_k, and for β_k from k = 1.
    pub(super) fn with_mass_one(
        terms: usize,
        centre: &dyn Fn(usize) -> T,
        coupling: &dyn Fn(usize) -> T,
    ) -> Self {
        Recurrence {
            centres: (0..terms).map(centre).collect(),
            couplings: (0..terms).map(|k| if k == 0 { T::one() } else { coupling(k) }).collect(),
        }
    }

    /// The product of the squared norms β₀ ⋯ β_k of all the polynomials.
    pub fn norm(&self) -> T {
        T::product(self.couplings.iter().scan(T::one(), |norm, coupling| {
            *norm = norm.clone() * coupling;
            Some(norm.clone())
        }))
    }
}

impl Recurrence<Real> {
    /// The first `size` terms for a discrete measure with weights that are not negative.
    ///
    /// Each point is rotated into the Jacobi matrix in turn (Gragg and Harrod, 1984), which does not
    /// mind the range of the weights. `step` is called after each point.
    pub fn of_points(
        measure: &[(Real, Real)],
        size: usize,
        step: &dyn Fn() -> Fallible<()>,
    ) -> Fallible<Self> {
        // The heavy points go first, so that the light ones only nudge the matrix.
        let mut measure: Vec<_> = measure.iter().filter(|(_, weight)| !weight.is_zero()).collect();
        measure.sort_by(|a, b| b.1.log2_size().total_cmp(&a.1.log2_size()));

        let mut recurrence = Recurrence { centres: Vec::new(), couplings: Vec::new() };
        for (point, weight) in measure {
            if recurrence.centres.len() < size {
                recurrence.centres.push(point.clone());
                recurrence.couplings.push(Real::zero());
            }
            recurrence.rotate_in(point, weight);
            step()?;
        }
        recurrence.centres.resize(size, Real::zero());
        recurrence.couplings.resize(size, Real::zero());
        Ok(recurrence)
    }

    /// Chases the bulge that one more point makes down the matrix.
    fn rotate_in(&mut self, point: &Real, weight: &Real) {
        // The cosine and sine are those of the last rotation, squared.
        let mut cosine = Real::one();
        let mut sine = Real::zero();
        let mut shift = Real::zero();
        let mut bulge = weight.clone();
        for (centre, coupling) in self.centres.iter_mut().zip(&mut self.couplings) {
            let length = &*coupling + &bulge;
            let rotated = &cosine * &length;
            let earlier_sine = sine;
            (cosine, sine) = if length.is_zero() {
                (Real::one(), Real::zero())
            } else {
                (&*coupling / &length, bulge / length)
            };

            let next_shift = &sine * (&*centre - point) - &cosine * &shift;
            *centre = &*centre - (&next_shift - shift);
            shift = next_shift;
            bulge = if sine.is_zero() { earlier_sine * &*coupling } else { shift.square() / &sine };
            *coupling = rotated;
        }
    }

    /// Both `self` and `other` are estimates. The errors cover their gap and a relative `noise`.
    pub(super) fn enclosed(&self, other: &Self, noise: Magnitude) -> Recurrence<Ball> {
        // The last centre of a density with heavy tails may have no limit.
        let sizes = self.centres.iter().rev().skip(1).map(Real::magnitude);
        let spread = self.couplings.iter().skip(1).map(|coupling| coupling.magnitude().sqrt());
        let scale = sizes.chain(spread).fold(Magnitude::ZERO, Magnitude::max);

        let ball = |a: &Real, b: &Real, size: Magnitude| {
            Ball::from(a.clone()).widened((a - b).magnitude() * SAFETY + size * noise)
        };
        Recurrence {
            centres: self
                .centres
                .iter()
                .zip(&other.centres)
                .map(|(a, b)| ball(a, b, scale + a.magnitude()))
                .collect(),
            couplings: self
                .couplings
                .iter()
                .zip(&other.couplings)
                .map(|(a, b)| ball(a, b, a.magnitude()))
                .collect(),
        }
    }
}

impl Recurrence<Ball> {
    /// P_{N−2}(t) / P_{N−1}(t), unless t is a zero of the latter.
    fn last_ratio(&self, at: &Ball, control: &Control) -> Fallible<Option<Ball>> {
        let size = self.centres.len();
        let mut earlier = Real::zero();
        let mut last = Real::one();
        for (centre, coupling) in self.centres.iter().zip(&self.couplings).take(size - 1) {
            control.poll()?;
            (earlier, last) =
                (last.clone(), (&at.middle - &centre.middle) * last - &coupling.middle * earlier);
        }
        let ratio = earlier / last;

        let spread = self.couplings[size - 1].max_modulus().sqrt();
        // The ratio changes with t at a rate of about N (1/β + ratio²), and the 8 is a margin.
        let steepness = (Magnitude::ONE / (spread * spread)
            + ratio.magnitude() * ratio.magnitude())
            * (8.0 * size as f64);
        let error = (self.noise() + at.radius) * steepness * size as f64;
        let exists = ratio.is_finite()
            && ratio.magnitude() * spread * Ball::rounding().sqrt() < Magnitude::ONE;
        Ok(exists.then(|| if size == 1 { Ball::zero() } else { Ball::rounded(ratio, error) }))
    }

    /// A bound on the error of the Jacobi matrix, rounding included.
    pub(super) fn noise(&self) -> Magnitude {
        let rounding = Ball::rounding();
        let diagonal =
            self.centres.iter().map(|centre| centre.radius + centre.max_modulus() * rounding);
        let beside =
            self.couplings.iter().skip(1).map(|coupling| {
                coupling.max_modulus().sqrt() * (coupling.relative_error() + rounding)
            });
        diagonal.fold(Magnitude::ZERO, Magnitude::max)
            + beside.fold(Magnitude::ZERO, Magnitude::max) * 2.0
    }

    /// Changes the last terms so that the last polynomial vanishes at the one or two `places`
    /// (Golub, 1973). Says whether that is possible.
    pub(super) fn prescribe(&mut self, places: &[Ball], control: &Control) -> Fallible<bool> {
        let last = self.centres.len() - 1;
        let Some(first) = places.first() else { return Ok(true) };
        let Some(ratio) = self.last_ratio(first, control)? else { return Ok(false) };

        if let Some(second) = places.get(1) {
            let Some(other) = self.last_ratio(second, control)? else { return Ok(false) };
            self.couplings[last] = (second - first) / (other - &ratio);
        }
        self.centres[last] = first - &self.couplings[last] * ratio;
        Ok(true)
    }
}
