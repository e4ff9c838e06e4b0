//! Matrices of double-doubles, with their exponent kept apart.
//!
//! The rounding of a product is relative to the largest entries, so two runs may share it in the
//! small ones. Each product therefore adds noise of that size, for the two runs to differ by.

use std::cell::RefCell;

use num_complex::{Complex, Complex64};
use num_traits::Zero;

use super::progress::ProgressShare;
use super::slices::{ROUNDING, add_product};
use crate::fault::Fallible;
use crate::number::{DoubleDouble, Field, Magnitude, Real};
use crate::work::Control;

/// The most that a matrix is scaled up, so that whatever underflowed stays negligible.
const MAX_RESCALING: i32 = 600;
/// The exponent of a matrix of zeros, so low that its noise counts for nothing.
const NO_EXPONENT: i64 = -(1 << 40);

/// [`Real`], or its complex numbers.
pub trait Float: Field {
    fn parts(self) -> Complex<Real>;
    fn from_parts(value: Complex<Real>) -> Self;
    /// `self` · 2^exponent.
    fn shifted(&self, exponent: i64) -> Self;
}

impl Float for Real {
    fn parts(self) -> Complex<Real> {
        self.into()
    }

    fn from_parts(value: Complex<Real>) -> Self {
        value.re
    }

    fn shifted(&self, exponent: i64) -> Self {
        Real::shifted(self, exponent)
    }
}

impl Float for Complex<Real> {
    fn parts(self) -> Self {
        self
    }

    fn from_parts(value: Self) -> Self {
        value
    }

    fn shifted(&self, exponent: i64) -> Self {
        Complex::new(self.re.shifted(exponent), self.im.shifted(exponent))
    }
}

/// The columns of a real matrix.
type Plane = Vec<Vec<DoubleDouble>>;

/// A matrix of double-doubles of modulus at most 1, and one power of two for them all.
pub struct Scaled {
    /// The real part and, unless it is zero, the imaginary part.
    planes: Vec<Plane>,
    exponent: i64,
}

impl Scaled {
    pub fn height(&self) -> usize {
        self.planes[0].first().map_or(0, Vec::len)
    }

    pub fn width(&self) -> usize {
        self.planes[0].len()
    }

    pub fn is_real(&self) -> bool {
        self.planes.len() == 1
    }

    pub fn get<T: Float>(&self, row: usize, column: usize) -> T {
        let part = |plane: &Plane| Real::short(plane[column][row], self.exponent);
        T::from_parts(Complex::new(
            part(&self.planes[0]),
            self.planes.get(1).map_or(Real::zero(), part),
        ))
    }

    /// An entry rounded to doubles, without [`Scaled::unit`].
    pub fn leading(&self, row: usize, column: usize) -> Complex64 {
        let part = |plane: &Plane| plane[column][row].high;
        Complex64::new(part(&self.planes[0]), self.planes.get(1).map_or(0.0, part))
    }

    /// The power of two.
    pub fn unit(&self) -> Real {
        Real::short(DoubleDouble::ONE, self.exponent)
    }

    pub fn trace(&self) -> Complex<Real> {
        Field::sum((0..self.width()).map(|k| self.get(k, k)))
    }
}

/// The place and the sign of the product of two parts: i · i = −1.
pub fn part_of_product(a: usize, b: usize) -> (usize, f64) {
    ((a + b) % 2, if a + b == 2 { -1.0 } else { 1.0 })
}

/// Returns the exponent that it has taken out. The first entry that is not real adds a plane.
fn push_column(planes: &mut Vec<Plane>, entries: &[Complex<Real>]) -> i64 {
    let size = |entry: &Complex<Real>| entry.re.magnitude().max(entry.im.magnitude());
    let bits = entries.iter().map(size).fold(Magnitude::ZERO, Magnitude::max).log2();
    let exponent = if bits.is_finite() { bits as i64 } else { NO_EXPONENT };
    if planes.len() == 1 && entries.iter().any(|entry| !entry.im.is_zero()) {
        planes.push(vec![vec![DoubleDouble::default(); entries.len()]; planes[0].len()]);
    }

    for (part, plane) in planes.iter_mut().enumerate() {
        let scaled = |entry: &Complex<Real>| [&entry.re, &entry.im][part].in_units_of(exponent);
        plane.push(entries.iter().map(scaled).collect());
    }
    exponent
}

/// Makes and multiplies matrices, with progress and interrupts.
pub struct Multiplier<'a> {
    /// The noise, as a share of the rounding.
    amplitude: f64,
    random: RefCell<fastrand::Rng>,
    /// The share of the whole that one term of a product is.
    share: f64,
    progress: &'a ProgressShare<'a>,
}

impl<'a> Multiplier<'a> {
    /// `terms` is how many all the products are expected to have.
    pub fn new(amplitude: f64, terms: f64, progress: &'a ProgressShare<'a>) -> Self {
        let random = RefCell::new(fastrand::Rng::with_seed(0));
        Multiplier { amplitude, random, share: 1.0 / terms.max(1.0), progress }
    }

    pub fn control(&self) -> &'a Control {
        self.progress.control
    }

    /// Each column gets a power of two of its own at first, so that `entry` is called only once.
    pub fn matrix<T: Float>(
        &self,
        height: usize,
        width: usize,
        entry: impl Fn(usize, usize) -> T,
    ) -> Fallible<Scaled> {
        let mut planes = vec![Vec::new()];
        let mut exponents = Vec::new();
        for column in 0..width {
            self.control().poll()?;
            let entries: Vec<_> = (0..height).map(|row| entry(row, column).parts()).collect();
            exponents.push(push_column(&mut planes, &entries));
        }

        let exponent = exponents.iter().copied().max().unwrap_or(NO_EXPONENT);
        for plane in &mut planes {
            for (column, own) in plane.iter_mut().zip(&exponents) {
                let factor = Magnitude::two_to(own - exponent).to_f64();
                column.iter_mut().for_each(|entry| *entry = entry.scaled(factor));
            }
        }
        self.normalised(planes, exponent)
    }

    /// Each row of `matrix` times its entry of the column `factors`.
    pub fn by_rows(&self, matrix: &Scaled, factors: &Scaled) -> Fallible<Scaled> {
        let count = matrix.planes.len().max(factors.planes.len());
        let mut planes = self.filled(count, matrix.height(), matrix.width(), || 0.0)?;
        for (a, plane) in matrix.planes.iter().enumerate() {
            for (b, factors) in factors.planes.iter().enumerate() {
                let (part, sign) = part_of_product(a, b);
                for (sums, column) in planes[part].iter_mut().zip(plane) {
                    self.control().poll()?;
                    for ((sum, entry), factor) in sums.iter_mut().zip(column).zip(&factors[0]) {
                        *sum = *sum + (*entry * *factor).scaled(sign);
                    }
                }
            }
        }
        self.normalised(planes, matrix.exponent + factors.exponent)
    }

    /// The sum of matrices of one shape, each times a whole number.
    pub fn combination(&self, terms: &[(f64, &Scaled)]) -> Fallible<Scaled> {
        let count = terms.iter().fold(1, |count, (_, matrix)| count.max(matrix.planes.len()));
        let exponent =
            terms.iter().fold(NO_EXPONENT, |largest, (_, matrix)| largest.max(matrix.exponent));
        let mut planes = self.filled(count, terms[0].1.height(), terms[0].1.width(), || 0.0)?;

        for (times, matrix) in terms {
            let factor =
                DoubleDouble::from(times * Magnitude::two_to(matrix.exponent - exponent).to_f64());
            let columns = planes.iter_mut().flatten().zip(matrix.planes.iter().flatten());
            for (sums, column) in columns {
                self.control().poll()?;
                for (sum, entry) in sums.iter_mut().zip(column) {
                    *sum = *sum + *entry * factor;
                }
            }
        }
        self.normalised(planes, exponent)
    }

    /// It starts from noise of the size of its rounding, which grows as the root of the terms.
    pub fn product(&self, left: &Scaled, right: &Scaled) -> Fallible<Scaled> {
        let noise = self.amplitude * ROUNDING * (left.width() as f64).sqrt();
        let count = left.planes.len().max(right.planes.len());
        let mut planes = self.filled(count, left.height(), right.width(), || {
            noise * (2.0 * self.random.borrow_mut().f64() - 1.0)
        })?;

        let progress = self.progress;
        let share = self.share / (left.planes.len() * right.planes.len()) as f64;
        for (a, left) in left.planes.iter().enumerate() {
            for (b, right) in right.planes.iter().enumerate() {
                let (part, sign) = part_of_product(a, b);
                add_product(&mut planes[part], left, right, sign, &|terms| {
                    progress.advance(share * terms as f64)
                })?;
            }
        }
        self.normalised(planes, left.exponent + right.exponent)
    }

    fn filled(
        &self,
        planes: usize,
        height: usize,
        width: usize,
        entry: impl Fn() -> f64,
    ) -> Fallible<Vec<Plane>> {
        let column =
            |_| self.control().poll().map(|()| (0..height).map(|_| entry().into()).collect());
        (0..planes).map(|_| (0..width).map(column).collect()).collect()
    }

    /// Moves a power of two to the exponent, so that the largest entry is just below 1.
    fn normalised(&self, mut planes: Vec<Plane>, exponent: i64) -> Fallible<Scaled> {
        let mut largest = 0.0f64;
        for column in planes.iter().flatten() {
            self.control().poll()?;
            largest = column.iter().fold(largest, |largest, entry| largest.max(entry.high.abs()));
        }

        let shift = if largest == 0.0 {
            -MAX_RESCALING
        } else {
            libm::frexp(largest).1.max(-MAX_RESCALING)
        };
        let factor = libm::scalbn(1.0, -shift);
        for column in planes.iter_mut().flatten() {
            self.control().poll()?;
            for entry in column {
                *entry = entry.scaled(factor);
            }
        }
        Ok(Scaled { planes, exponent: exponent + i64::from(shift) })
    }
}
