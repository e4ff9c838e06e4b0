//! Three-term recurrences of monic orthogonal polynomials, P_{k+1} = (x − α_k) P_k − β_k P_{k−1}.

use num_traits::{One, Zero};

use super::tridiagonal::eigenvalues;
use super::{Ends, Mesh};
use crate::fault::{Code, Fallible};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real};
use crate::work::Control;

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
            recurrence.add_point(point, weight, size);
            step()?;
        }
        recurrence.centres.resize(size, Real::zero());
        recurrence.couplings.resize(size, Real::zero());
        Ok(recurrence)
    }

    /// Takes in one more point of positive weight, and keeps at most `size` terms.
    pub(super) fn add_point(&mut self, point: &Real, weight: &Real, size: usize) {
        if self.centres.len() < size {
            self.centres.push(point.clone());
            self.couplings.push(Real::zero());
        }
        self.rotate_in(point, weight);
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

    /// With errors that cover a relative `noise` in the measure.
    pub(super) fn enclosed(&self, noise: Magnitude) -> Recurrence<Ball> {
        // The last centre of a density with heavy tails may have no limit.
        let sizes = self.centres.iter().rev().skip(1).map(Real::magnitude);
        let spread = self.couplings.iter().skip(1).map(|coupling| coupling.magnitude().sqrt());
        let scale = sizes.chain(spread).fold(Magnitude::ZERO, Magnitude::max);

        let ball = |value: &Real, more: Magnitude| {
            Ball::from(value.clone()).widened((value.magnitude() + more) * noise)
        };
        Recurrence {
            centres: self.centres.iter().map(|centre| ball(centre, scale)).collect(),
            couplings: self
                .couplings
                .iter()
                .map(|coupling| ball(coupling, Magnitude::ZERO))
                .collect(),
        }
    }
}

impl Recurrence<Ball> {
    /// The first `size` terms for a mesh's own measure, which is not negative.
    pub(super) fn of_mesh(mesh: &Mesh, size: usize, control: &Control) -> Fallible<Self> {
        let rule = mesh.rule(control)?;
        let masses: Vec<Ball> = rule.masses().map(|mass| mass.folded().re.abs()).collect();
        let places = rule.points.iter().map(|point| point.x.middle.clone());
        let measure: Vec<_> = places.zip(masses.iter().map(|mass| mass.middle.clone())).collect();

        let rounding = Ball::sum(masses).relative_error() * size as f64;
        if !rounding.is_finite() {
            return Err(Code::NotFinite.fault("this density is not finite, or cancels too much"));
        }
        Ok(Recurrence::of_points(&measure, size, &|| control.poll())?
            .enclosed(rounding + mesh.relative_error() * 2.0))
    }

    /// Those of the polynomial after the last, in doubles and ascending.
    pub(super) fn rough_zeros(&self, control: &Control) -> Fallible<Vec<f64>> {
        let doubles = |values: &[Ball]| values.iter().map(Ball::to_f64).collect();
        let mut zeros =
            eigenvalues(doubles(&self.centres), doubles(&self.couplings[1..]), control)?;
        zeros.sort_by(f64::total_cmp);
        Ok(zeros)
    }

    /// Gershgorin's interval for the eigenvalues of the Jacobi matrix without its last row.
    pub(super) fn gershgorin(&self) -> Ends<f64> {
        let beside = |k: usize| if k == 0 { 0.0 } else { self.couplings[k].to_f64().sqrt() };
        let mut hull = Ends { low: f64::INFINITY, high: f64::NEG_INFINITY };
        for (k, centre) in self.centres.iter().enumerate().take(self.centres.len() - 1) {
            let radius = beside(k) + beside(k + 1);
            hull.low = hull.low.min(centre.to_f64() - radius);
            hull.high = hull.high.max(centre.to_f64() + radius);
        }
        hull
    }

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
