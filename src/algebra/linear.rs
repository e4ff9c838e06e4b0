//! Gaussian elimination over any field, for small systems.
//!
//! `SeriesMatrix` has an elimination of its own. It multiplies by the inverse of each pivot, since
//! a quotient of series is dear, and it pivots over columns too, against scales that the caller
//! knows. This one divides, which rounds once less, and keeps the columns, so it can solve.

use crate::number::Field;

/// Makes the leading square of `rows` upper triangular and returns its determinant.
fn eliminate<T: Field>(rows: &mut [Vec<T>]) -> T {
    let mut determinant = T::one();
    for k in 0..rows.len() {
        let modulus = |row: &usize| rows[*row][k].log2_size();
        let pivot =
            (k..rows.len()).rev().max_by(|a, b| modulus(a).total_cmp(&modulus(b))).unwrap_or(k);
        rows.swap(k, pivot);
        determinant = (if pivot == k { determinant } else { -determinant }) * &rows[k][k];
        if rows[k][k].is_zero() {
            break;
        }

        let (done, rest) = rows.split_at_mut(k + 1);
        for row in rest {
            let factor = row[k].clone() / &done[k][k];
            for (entry, above) in row.iter_mut().zip(&done[k]).skip(k + 1) {
                *entry = entry.clone() - factor.clone() * above;
            }
        }
    }
    determinant
}

pub fn determinant<T: Field>(mut rows: Vec<Vec<T>>) -> T {
    eliminate(&mut rows)
}

/// Of side `side`, with the moment of order j + k in row j and column k.
pub fn hankel_determinant<T: Field>(moments: &[T], side: usize) -> T {
    determinant((0..side).map(|row| moments[row..row + side].to_vec()).collect())
}

/// Solves the regular system whose right side is the last column of `rows`.
pub fn solve<T: Field>(mut rows: Vec<Vec<T>>) -> Vec<T> {
    eliminate(&mut rows);

    let side = rows.len();
    let mut solution = vec![T::zero(); side];
    for (k, row) in rows.iter().enumerate().rev() {
        let known = T::sum((k + 1..side).map(|j| row[j].clone() * &solution[j]));
        solution[k] = (row[side].clone() - known) / &row[k];
    }
    solution
}
