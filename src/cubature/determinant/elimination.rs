//! The determinant of a matrix of power series.
//!
//! No library's LU takes series, residues or floats of any precision, so it is written out here.
//! The scalars keep their exponents apart, so no product overflows.

use super::meter::Meter;
use super::series::Shape;
use crate::fault::Fallible;
use crate::number::{Field, precision};

pub struct Matrix<T> {
    /// The series of a row's entries, one after another.
    pub rows: Vec<Vec<T>>,
    /// log₂ of the natural size of each row and each column. Pivots are judged against them.
    pub row_scales: Vec<f64>,
    pub column_scales: Vec<f64>,
}

impl<T: Field> Matrix<T> {
    /// Eliminates while there is a pivot whose constant term is clear of rounding. The constant
    /// terms may well be singular, since a character alone averages to zero, so what is left is
    /// done without division. The work is `share` of the meter's whole.
    pub fn determinant(mut self, shape: &Shape, meter: &Meter, share: f64) -> Fallible<Vec<T>> {
        let (size, length) = (self.rows.len(), shape.length());
        let threshold = if length == 1 { f64::MIN } else { -(precision() as f64) / 4.0 };
        let mut determinant = shape.constant(T::one());
        for step in 0..size {
            let mut best = self.best_pivot(step, step..step + 1, length);
            if best.0 < -4.0 {
                best = self.best_pivot(step, step..size, length);
            }
            let (quality, row, column) = best;
            if quality.is_nan() || quality < threshold {
                let rest: Vec<Vec<T>> =
                    self.rows.drain(step..).map(|row| row[step * length..].to_vec()).collect();
                return Ok(if length == 1 {
                    shape.multiply(&determinant, &rest[0][..1])
                } else {
                    shape.multiply(&determinant, &without_division(&rest, shape, meter)?)
                });
            }
            self.rows.swap(step, row);
            self.row_scales.swap(step, row);
            self.column_scales.swap(step, column);
            for entries in &mut self.rows[step..] {
                (0..length).for_each(|k| entries.swap(step * length + k, column * length + k));
            }
            let (done, below) = self.rows.split_at_mut(step + 1);
            let (pivot, right) = done[step][step * length..].split_at(length);
            let negated: Vec<T> = pivot.iter().cloned().map(|value| -value).collect();
            determinant = shape.multiply(
                &determinant,
                if (row == step) == (column == step) { pivot } else { &negated },
            );
            let inverse = if below.is_empty() { Vec::new() } else { shape.inverse(&negated) };
            for entries in below {
                let (own, others) = entries[step * length..].split_at_mut(length);
                let factor = shape.multiply(own, &inverse);
                others
                    .chunks_mut(length)
                    .zip(right.chunks(length))
                    .for_each(|(entry, above)| shape.accumulate(entry, &factor, above));
                meter.advance(share * 3.0 * (size - step) as f64 / (size as f64).powi(3))?;
            }
        }
        Ok(determinant)
    }

    /// The largest constant term from row `step` down: log₂ of its relative size, its row and its column.
    fn best_pivot(
        &self,
        step: usize,
        columns: std::ops::Range<usize>,
        length: usize,
    ) -> (f64, usize, usize) {
        let places = (step..self.rows.len())
            .flat_map(|row| columns.clone().map(move |column| (row, column)));
        let rate = |(row, column): (usize, usize)| {
            (
                self.rows[row][column * length].log2_size()
                    - self.row_scales[row]
                    - self.column_scales[column],
                row,
                column,
            )
        };
        places.map(rate).reduce(|best, next| if next.0 > best.0 { next } else { best }).unwrap_or((
            f64::NAN,
            step,
            step,
        ))
    }
}

/// Bird's algorithm (2011): n − 1 products with the matrix, each after replacing the lower
/// triangle by zeros and the diagonal by negated sums of the diagonal further down.
fn without_division<T: Field>(matrix: &[Vec<T>], shape: &Shape, meter: &Meter) -> Fallible<Vec<T>> {
    let (size, length) = (matrix.len(), shape.length());
    let mut power = matrix.to_vec();
    for _ in 1..size {
        let mut trailing = vec![T::zero(); length];
        for row in (0..size).rev() {
            meter.advance(0.0)?;
            let mut product = vec![T::zero(); size * length];
            for (inner, factor) in power[row].chunks(length).enumerate().skip(row) {
                let factor = if inner == row { &trailing[..] } else { factor };
                product
                    .chunks_mut(length)
                    .zip(matrix[inner].chunks(length))
                    .for_each(|(entry, other)| shape.accumulate(entry, factor, other));
            }
            trailing
                .iter_mut()
                .zip(&power[row][row * length..])
                .for_each(|(sum, diagonal)| *sum = sum.clone() - diagonal);
            power[row] = product;
        }
    }
    Ok(power[0][..length]
        .iter()
        .cloned()
        .map(|value| if size % 2 == 0 { -value } else { value })
        .collect())
}
