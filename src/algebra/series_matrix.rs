//! The determinant of a matrix of power series, one operation at a time.
//!
//! This takes what a library's LU cannot: residues, long floats and singular constant terms.
//! The scalars keep their exponents apart, so no product overflows.

use std::ops::Range;

use super::series::Truncation;
use crate::fault::Fallible;
use crate::number::{Field, precision};

/// A pivot with this quality is taken from the next column, with no search of the others. It may
/// lose these few bits, and saves a search that is quadratic in the side.
const GOOD_QUALITY: f64 = -4.0;
/// The most of the precision that a pivot of a series may have lost. The terms of its inverse
/// carry ever higher powers of its constant term.
const MAX_LOST_SHARE: f64 = 0.25;

/// A square matrix of truncated power series.
pub struct SeriesMatrix<T> {
    /// The series of a row's entries, one after another.
    pub rows: Vec<Vec<T>>,
    /// log₂ of the natural modulus of each row and each column. Pivots are judged against them.
    pub row_scales: Vec<f64>,
    pub column_scales: Vec<f64>,
}

/// An entry that could be eliminated with.
#[derive(Clone, Copy)]
struct Pivot {
    /// log₂ of its constant term, relative to the scales of its row and its column.
    quality: f64,
    row: usize,
    column: usize,
}

impl<T: Field> SeriesMatrix<T> {
    /// Eliminates while there is a pivot whose constant term is clear of rounding. The constant
    /// terms may well be singular, since a character alone averages to zero, so what is left is
    /// done without division.
    ///
    /// `advance` is told of each share of the work that is done, and may stop it.
    pub fn determinant(
        mut self,
        truncation: &Truncation,
        advance: &dyn Fn(f64) -> Fallible<()>,
    ) -> Fallible<Vec<T>> {
        let side = self.rows.len();
        let length = truncation.length();
        let least_quality =
            if length == 1 { f64::MIN } else { -(precision() as f64) * MAX_LOST_SHARE };

        let mut determinant = truncation.constant(T::one());
        for step in 0..side {
            let mut best = self.best_pivot(step, step..step + 1, length);
            if best.quality < GOOD_QUALITY {
                best = self.best_pivot(step, step..side, length);
            }
            if best.quality.is_nan() || best.quality < least_quality {
                let rest = self.singular_rest(step, truncation, advance)?;
                return Ok(truncation.multiply(&determinant, &rest));
            }
            self.bring_to_diagonal(best, step, length);

            let (done, below) = self.rows.split_at_mut(step + 1);
            let (pivot, right) = done[step][step * length..].split_at(length);
            let negated: Vec<T> = pivot.iter().map(|value| -value.clone()).collect();
            let is_even = (best.row == step) == (best.column == step);
            determinant = truncation.multiply(&determinant, if is_even { pivot } else { &negated });
            if below.is_empty() {
                break;
            }

            let inverse = truncation.inverse(&negated);
            for entries in below {
                let (own, others) = entries[step * length..].split_at_mut(length);
                let factor = truncation.multiply(own, &inverse);
                truncation.accumulate_row(others, &factor, right);
                // The whole elimination changes about side³/3 entries.
                advance(3.0 * (side - step) as f64 / (side as f64).powi(3))?;
            }
        }
        Ok(determinant)
    }

    /// The first of the best entries in `columns`, from row `step` down.
    fn best_pivot(&self, step: usize, columns: Range<usize>, length: usize) -> Pivot {
        let at = |row: usize, column: usize| {
            let modulus = self.rows[row][column * length].log2_size();
            let quality = modulus - self.row_scales[row] - self.column_scales[column];
            Pivot { quality, row, column }
        };

        let mut best = at(step, columns.start);
        for row in step..self.rows.len() {
            for column in columns.clone() {
                let next = at(row, column);
                if next.quality > best.quality {
                    best = next;
                }
            }
        }
        best
    }

    fn bring_to_diagonal(&mut self, Pivot { row, column, .. }: Pivot, step: usize, length: usize) {
        self.rows.swap(step, row);
        self.row_scales.swap(step, row);
        self.column_scales.swap(step, column);
        for entries in &mut self.rows[step..] {
            for place in 0..length {
                entries.swap(step * length + place, column * length + place);
            }
        }
    }

    /// The determinant from row and column `step` on, where no pivot is left.
    fn singular_rest(
        &self,
        step: usize,
        truncation: &Truncation,
        advance: &dyn Fn(f64) -> Fallible<()>,
    ) -> Fallible<Vec<T>> {
        let length = truncation.length();
        if length == 1 {
            // A number that is no pivot is zero or undefined, and so is the determinant.
            return Ok(vec![self.rows[step][step].clone()]);
        }
        let rest: Vec<&[T]> = self.rows[step..].iter().map(|row| &row[step * length..]).collect();
        without_division(&rest, truncation, advance)
    }
}

/// Bird's algorithm (2011): n − 1 products with the matrix, each after replacing the lower
/// triangle by zeros and the diagonal by negated sums of the diagonal further down.
fn without_division<T: Field>(
    matrix: &[&[T]],
    truncation: &Truncation,
    advance: &dyn Fn(f64) -> Fallible<()>,
) -> Fallible<Vec<T>> {
    let side = matrix.len();
    let length = truncation.length();

    let mut power: Vec<Vec<T>> = matrix.iter().map(|row| row.to_vec()).collect();
    for _ in 1..side {
        let mut trailing = vec![T::zero(); length];
        for row in (0..side).rev() {
            advance(0.0)?;
            let mut product = vec![T::zero(); side * length];
            for (inner, entry) in power[row].chunks(length).enumerate().skip(row) {
                let factor = if inner == row { &trailing[..] } else { entry };
                truncation.accumulate_row(&mut product, factor, matrix[inner]);
            }

            for (sum, diagonal) in trailing.iter_mut().zip(&power[row][row * length..]) {
                *sum = sum.clone() - diagonal;
            }
            power[row] = product;
        }
    }

    let signed = |value: &T| if side.is_multiple_of(2) { -value.clone() } else { value.clone() };
    Ok(power[0][..length].iter().map(signed).collect())
}
