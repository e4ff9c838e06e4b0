//! The determinant of a matrix of power series, one operation at a time.
//!
//! This takes what the library's LU cannot: residues, long floats and singular constant terms.
//! The scalars keep their exponents apart, so no product overflows.

use super::gram::Matrix;
use super::progress::ProgressShare;
use crate::algebra::Truncation;
use crate::fault::Fallible;
use crate::number::{Field, precision};

/// Eliminates while there is a pivot whose constant term is clear of rounding. The constant
/// terms may well be singular, since a character alone averages to zero, so what is left is
/// done without division. The work is `share` of the whole.
pub fn determinant<T: Field>(
    mut matrix: Matrix<T>,
    truncation: &Truncation,
    progress: &ProgressShare,
    share: f64,
) -> Fallible<Vec<T>> {
    let (size, length) = (matrix.rows.len(), truncation.length());
    let threshold = if length == 1 { f64::MIN } else { -(precision() as f64) / 4.0 };
    let mut determinant = truncation.constant(T::one());
    for step in 0..size {
        let mut best = best_pivot(&matrix, step, step..step + 1, length);
        if best.0 < -4.0 {
            best = best_pivot(&matrix, step, step..size, length);
        }
        let (quality, row, column) = best;
        if quality.is_nan() || quality < threshold {
            let rest: Vec<Vec<T>> =
                matrix.rows.drain(step..).map(|row| row[step * length..].to_vec()).collect();
            return Ok(if length == 1 {
                truncation.multiply(&determinant, &rest[0][..1])
            } else {
                truncation.multiply(&determinant, &without_division(&rest, truncation, progress)?)
            });
        }
        matrix.rows.swap(step, row);
        matrix.row_scales.swap(step, row);
        matrix.column_scales.swap(step, column);
        for entries in &mut matrix.rows[step..] {
            (0..length).for_each(|k| entries.swap(step * length + k, column * length + k));
        }
        let (done, below) = matrix.rows.split_at_mut(step + 1);
        let (pivot, right) = done[step][step * length..].split_at(length);
        let negated: Vec<T> = pivot.iter().cloned().map(|value| -value).collect();
        determinant = truncation.multiply(
            &determinant,
            if (row == step) == (column == step) { pivot } else { &negated },
        );
        let inverse = if below.is_empty() { Vec::new() } else { truncation.inverse(&negated) };
        for entries in below {
            let (own, others) = entries[step * length..].split_at_mut(length);
            let factor = truncation.multiply(own, &inverse);
            others
                .chunks_mut(length)
                .zip(right.chunks(length))
                .for_each(|(entry, above)| truncation.accumulate(entry, &factor, above));
            progress.advance(share * 3.0 * (size - step) as f64 / (size as f64).powi(3))?;
        }
    }
    Ok(determinant)
}

/// The largest constant term from row `step` down: log₂ of its relative size, its row and its column.
fn best_pivot<T: Field>(
    matrix: &Matrix<T>,
    step: usize,
    columns: std::ops::Range<usize>,
    length: usize,
) -> (f64, usize, usize) {
    let places =
        (step..matrix.rows.len()).flat_map(|row| columns.clone().map(move |column| (row, column)));
    let rate = |(row, column): (usize, usize)| {
        (
            matrix.rows[row][column * length].log2_size()
                - matrix.row_scales[row]
                - matrix.column_scales[column],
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

/// Bird's algorithm (2011): n − 1 products with the matrix, each after replacing the lower
/// triangle by zeros and the diagonal by negated sums of the diagonal further down.
fn without_division<T: Field>(
    matrix: &[Vec<T>],
    truncation: &Truncation,
    progress: &ProgressShare,
) -> Fallible<Vec<T>> {
    let (size, length) = (matrix.len(), truncation.length());
    let mut power = matrix.to_vec();
    for _ in 1..size {
        let mut trailing = vec![T::zero(); length];
        for row in (0..size).rev() {
            progress.advance(0.0)?;
            let mut product = vec![T::zero(); size * length];
            for (inner, factor) in power[row].chunks(length).enumerate().skip(row) {
                let factor = if inner == row { &trailing[..] } else { factor };
                product
                    .chunks_mut(length)
                    .zip(matrix[inner].chunks(length))
                    .for_each(|(entry, other)| truncation.accumulate(entry, factor, other));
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
