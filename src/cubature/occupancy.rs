//! The chance that each of a few cells holds a given number of the variables.
//!
//! With the measure of each cell multiplied by z_c, the Hankel determinant or the Pfaffian is
//! Σ P(k) ∏ z_c^k_c. A discrete Fourier transform on a circle gives its coefficients. The radii, or *tilt*, are chosen so
//! that the wanted coefficient is among the largest, which keeps its relative accuracy in any tail.

use std::ops::Mul;

use num_complex::Complex;
use num_traits::Zero;

use crate::fault::Fallible;
use crate::number::{Ball, Field, Magnitude, Real};
use crate::quadrature::{Beta, Cell, SkewCells};
use crate::work::Control;

/// A tilt serves once each mean count is this near to the one that is wanted.
const NEAR_ENOUGH: f64 = 0.4;
/// The step in the logarithm of a radius, by which a mean count is found.
const TILT_STEP: f64 = 1.0 / 1024.0;
/// The steps of one search along a radius, and the rounds through all the radii.
const MAX_STEPS: usize = 80;
const MAX_ROUNDS: usize = 12;
/// A count has a variance of about 1/3, so its chances have fallen by 2^−bits at the root of this
/// times the bits.
const WIDTH_PER_BIT: f64 = 0.55;

/// How far from their mean the weights of a count have usually fallen by 2^−bits.
fn half_width(bits: f64) -> usize {
    ((WIDTH_PER_BIT * bits).sqrt().ceil() as usize + 1).max(3)
}

/// A cell as a Jacobi matrix, with the polynomial that all others are multiples of.
struct Block {
    centres: Vec<Real>,
    /// The entries beside the diagonal.
    beside: Vec<Real>,
    /// In the cell's orthonormal polynomials.
    start: Vec<Real>,
}

impl Block {
    /// X times a polynomial.
    fn times_variable<T: Field + for<'a> Mul<&'a Real, Output = T>>(&self, vector: &[T]) -> Vec<T> {
        let entry = |row: usize| {
            let below = row.checked_sub(1).map(|k| vector[k].clone() * &self.beside[k]);
            let own = vector.get(row).map(|own| own.clone() * &self.centres[row]);
            let above = vector.get(row + 1).map(|own| own.clone() * &self.beside[row]);
            T::sum([below, own, above].into_iter().flatten())
        };
        (0..self.centres.len().min(vector.len() + 1)).map(entry).collect()
    }
}

/// Takes `factor` times `other` from `vector`.
fn subtract<T: Field>(vector: &mut [T], factor: &T, other: &[T]) {
    for (own, other) in vector.iter_mut().zip(other) {
        *own = own.clone() - factor.clone() * other;
    }
}

/// Some cells, and the variables that are shared among them. Its weights are not divided by the norm.
pub struct Occupancy<'a> {
    /// The cells at β = 2, and at any other β.
    blocks: Vec<Block>,
    skew: Option<SkewCells<'a>>,
    cells: usize,
    variables: usize,
    error_of_cells: Magnitude,
    control: &'a Control,
}

/// The weights of the occupations near the mean of one tilt.
pub struct Neighbourhood {
    tilt: Vec<f64>,
    /// The least count of each cell but the first, and how many counts follow.
    first: Vec<usize>,
    width: usize,
    /// With the tilt still in them. The last cell's count runs fastest.
    tilted: Vec<Real>,
    /// What none outside exceeds, and so the error of each of those from aliases.
    rim: Magnitude,
    rounding: Magnitude,
}

impl Neighbourhood {
    /// Lowers the error to that of one count in the second of two cells. The weights are log-concave,
    /// so beyond the rim they fall at least as fast as they did towards it.
    fn keep_to_aliases_of(&mut self, count: usize, variables: usize) {
        let size = |offset: usize| self.tilted[offset].magnitude() + self.rounding;
        let (offset, width) = (count - self.first[0], self.width);
        let alias = |rim: usize, inner: usize| {
            let fall = size(rim) / self.tilted[inner].magnitude().less(size(rim) + self.rounding);
            let steps = width - rim.abs_diff(offset);
            if fall < 0.25.into() { size(rim) * fall.power(steps as f64) * 2.0 } else { size(rim) }
        };
        let below = (count >= width).then(|| alias(0, 1));
        let above = (count + width <= variables).then(|| alias(width - 1, width - 2));
        self.rim = below.into_iter().chain(above).sum();
    }

    pub fn weight(&self, occupation: &[usize]) -> Ball {
        let index = occupation[1..].iter().zip(&self.first).try_fold(0, |index, (count, first)| {
            let offset = count.checked_sub(*first).filter(|&offset| offset < self.width)?;
            Some(index * self.width + offset)
        });
        let tilted = Ball::from(index.map_or(Real::zero(), |index| self.tilted[index].clone()));
        let terms = self.tilt.iter().zip(occupation);
        let exponent = Ball::sum(terms.map(|(&own, &count)| Ball::from(-own) * Ball::count(count)));
        tilted.widened(self.rim + self.rounding) * exponent.exp()
    }
}

impl<'a> Occupancy<'a> {
    /// One variable is held at each of the places `held`, at the edge of a cell, and repels the others.
    pub fn new(cells: &[&Cell], held: &[&Real], control: &'a Control) -> Self {
        let block = |cell: &&Cell| {
            let mut roots: Vec<Real> = cell.recurrence.couplings.iter().map(Real::sqrt).collect();
            let start = roots.drain(..roots.len().min(1)).collect();
            let mut block =
                Block { centres: cell.recurrence.centres.clone(), beside: roots, start };
            for place in held {
                let mut product = block.times_variable(&block.start);
                subtract(&mut product, *place, &block.start);
                block.start = product;
            }
            block
        };
        let crowd = cells[0].crowd;
        let panels: Vec<_> = cells.iter().map(|cell| &cell.panels[..]).collect();
        let skew =
            (crowd.beta != Beta::Complex).then(|| SkewCells::new(&panels, crowd, held, control));
        Occupancy {
            blocks: if skew.is_some() { Vec::new() } else { cells.iter().map(block).collect() },
            skew,
            cells: cells.len(),
            variables: crowd.variables - held.len(),
            error_of_cells: cells.iter().map(|cell| cell.error_of_norm()).sum(),
            control,
        }
    }

    /// The relative error of any one weight so far, apart from that of the transform.
    pub fn error(&self) -> Magnitude {
        self.error_of_cells + self.skew_rounding()
    }

    fn skew_rounding(&self) -> Magnitude {
        self.skew.as_ref().map_or(Magnitude::ZERO, SkewCells::rounding)
    }

    /// The sum of all the weights, with these factors on the cells.
    fn generating_function(&self, factors: &[Complex<Real>]) -> Fallible<Complex<Real>> {
        self.skew.as_ref().map_or_else(|| self.determinant(factors), |skew| skew.integral(factors))
    }

    /// The Hankel determinant with these factors on the cells, by Stieltjes' procedure.
    fn determinant<T>(&self, factors: &[T]) -> Fallible<T>
    where
        T: Field + From<Real> + for<'b> Mul<&'b Real, Output = T>,
    {
        let inner = |first: &[Vec<T>], second: &[Vec<T>]| {
            let of_block = |((first, second), factor): ((&Vec<T>, &Vec<T>), &T)| {
                T::sum(first.iter().zip(second).map(|(a, b)| a.clone() * b)) * factor
            };
            T::sum(first.iter().zip(second).zip(factors).map(of_block))
        };

        let start = |block: &Block| block.start.iter().cloned().map(T::from).collect();
        let mut last: Vec<Vec<T>> = self.blocks.iter().map(start).collect();
        let mut before = vec![Vec::new(); last.len()];
        let mut square_before = T::one();
        let mut determinant = T::one();
        for _ in 0..self.variables {
            self.control.poll()?;
            let square = inner(&last, &last);
            determinant = determinant * &square;
            if square.is_zero() {
                break;
            }

            let coupling = square.clone() / &square_before;
            let mut next = Vec::new();
            for ((block, last), before) in self.blocks.iter().zip(&last).zip(&before) {
                let mut product = block.times_variable(last);
                subtract(&mut product, &coupling, before);
                next.push(product);
            }
            let centre = inner(&next, &last) / &square;
            next.iter_mut().zip(&last).for_each(|(next, last)| subtract(next, &centre, last));
            before = std::mem::replace(&mut last, next);
            square_before = square;
        }
        Ok(determinant)
    }

    /// The sum of all the weights under a tilt.
    pub fn total(&self, tilt: &[f64]) -> Fallible<Real> {
        let radii: Vec<Real> = tilt.iter().map(|&own| Real::from(own).exp()).collect();
        match &self.skew {
            Some(skew) => {
                Ok(skew.integral(&radii.into_iter().map(Complex::from).collect::<Vec<_>>())?.re)
            }
            None => self.determinant(&radii),
        }
    }

    /// That without a tilt, with its error.
    pub fn whole(&self) -> Fallible<Ball> {
        let total = self.total(&vec![0.0; self.cells])?;
        let error = total.magnitude() * self.error();
        Ok(Ball::from(total).widened(error))
    }

    pub fn mean_count(&self, tilt: &[f64], cell: usize) -> Fallible<f64> {
        let mut moved = tilt.to_vec();
        moved[cell] += TILT_STEP;
        Ok((self.total(&moved)? / self.total(tilt)?).ln().to_f64() / (moved[cell] - tilt[cell]))
    }

    /// One under which the mean counts are near `occupation`.
    pub fn tilt_towards(&self, occupation: &[usize]) -> Fallible<Vec<f64>> {
        let mut tilt = vec![0.0; occupation.len()];
        for _ in 0..MAX_ROUNDS {
            let before = tilt.clone();
            // Of two cells, one settles the other.
            for (cell, &count) in occupation.iter().enumerate().skip(usize::from(tilt.len() == 2)) {
                self.tilt_one(&mut tilt, cell, count as f64)?;
            }
            if tilt == before || tilt.len() == 2 {
                break;
            }
        }
        Ok(tilt)
    }

    /// By steps that double until the mean has passed `wanted`, and then halve.
    fn tilt_one(&self, tilt: &mut [f64], cell: usize, wanted: f64) -> Fallible<()> {
        let mut step = 0.0_f64;
        let mut is_passed = false;
        for _ in 0..MAX_STEPS {
            let lack = wanted - self.mean_count(tilt, cell)?;
            if lack.abs() <= NEAR_ENOUGH || !lack.is_finite() {
                break;
            }
            is_passed |= step * lack < 0.0;
            let length = if is_passed { step.abs() / 2.0 } else { (2.0 * step.abs()).max(2.0) };
            step = length.copysign(lack);
            tilt[cell] += step;
        }
        Ok(())
    }

    /// The width that usually leaves a relative error of 2^−bits.
    pub fn usual_width(&self, bits: f64) -> usize {
        self.width_of(2 * half_width(bits) + 1)
    }

    /// An odd width keeps every factor off the negative axis, where the procedure could break down.
    pub fn width_of(&self, wanted: usize) -> usize {
        wanted.min(self.variables + 1) | 1
    }

    /// `width` counts around those of `centre`, in each cell.
    pub fn neighbourhood(
        &self,
        tilt: Vec<f64>,
        centre: &[usize],
        width: usize,
    ) -> Fallible<Neighbourhood> {
        let highest_first = (self.variables + 1).saturating_sub(width);
        let first: Vec<usize> = centre[1..]
            .iter()
            .map(|count| count.saturating_sub(width / 2).min(highest_first))
            .collect();
        let strides: Vec<usize> =
            (0..first.len() as u32).rev().map(|axis| width.pow(axis)).collect();
        let digits = |index: usize| strides.iter().map(move |stride| index / stride % width);
        let root = |turns: usize| {
            let (cosine, sine) = Ball::turn(2 * turns as i64, width as i64);
            Complex::new(cosine.middle, sine.middle)
        };
        let roots: Vec<Complex<Real>> = (0..width).map(root).collect();

        let radii: Vec<Real> = tilt.iter().map(|&own| Real::from(own).exp()).collect();
        let mut values: Vec<Complex<Real>> = Vec::new();
        for index in 0..width.pow(first.len() as u32) {
            let mirror: usize = digits(index)
                .zip(&strides)
                .map(|(own, stride)| (width - own) % width * stride)
                .sum();
            let turns = std::iter::once(0).chain(digits(index));
            let factors: Vec<_> =
                turns.zip(&radii).map(|(own, radius)| &roots[own] * radius).collect();
            values.push(match values.get(mirror) {
                Some(known) => known.conj(),
                None => self.generating_function(&factors)?,
            });
        }

        let total = values[0].re.magnitude();
        for (&stride, &first) in strides.iter().zip(&first) {
            let coefficient = |index: usize| {
                let own = index / stride % width;
                let term = |turn: usize| {
                    &values[index - own * stride + turn * stride]
                        * roots[turn * (first + own) % width].conj()
                };
                <Complex<Real> as Field>::sum((0..width).map(term)) / Real::count(width)
            };
            values = (0..values.len()).map(coefficient).collect();
        }

        // The weights fall away from the mean, so those on the rim exceed all that they alias.
        let is_on_rim = |index: &usize| {
            digits(*index).zip(&first).any(|(own, &first)| {
                own == 0 && first > 0 || own + 1 == width && first < highest_first
            })
        };
        let rim: Magnitude =
            (0..values.len()).filter(is_on_rim).map(|at| values[at].re.magnitude()).sum();
        let rounding =
            Ball::rounding() * ((self.variables + 1) * width).pow(2) as f64 + self.skew_rounding();
        let tilted = values.into_iter().map(|value| value.re).collect();
        Ok(Neighbourhood { tilt, first, width, tilted, rim, rounding: total * rounding })
    }

    /// Of one occupation of two cells, to a relative error of about 2^−bits.
    pub fn weight(&self, occupation: [usize; 2], bits: f64) -> Fallible<Ball> {
        let tilt = self.tilt_towards(&occupation)?;
        let mut width = self.width_of(half_width(bits));
        loop {
            let mut near = self.neighbourhood(tilt.clone(), &occupation, width)?;
            near.keep_to_aliases_of(occupation[1], self.variables);
            let weight = near.weight(&occupation);
            let wider = self.width_of(width + 2 + width / 4);
            if weight.relative_error().log2() <= -bits || wider == width {
                return Ok(weight.clone().widened(weight.max_modulus() * self.error()));
            }
            width = wider;
        }
    }
}
