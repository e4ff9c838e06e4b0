//! Gaussian elimination over any field, for small systems.

use crate::number::Field;

/// Makes the leading square of `rows` upper triangular and returns its determinant.
fn eliminate<T: Field>(rows: &mut [Vec<T>]) -> T {
    let mut determinant = T::one();
    for k in 0..rows.len() {
        let size = |row: &usize| rows[*row][k].log2_size();
        let pivot = (k..rows.len()).rev().max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(k);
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

/// Of side `size`, with the moment of order j + k in row j and column k.
pub fn hankel_determinant<T: Field>(moments: &[T], size: usize) -> T {
    determinant((0..size).map(|row| moments[row..row + size].to_vec()).collect())
}

/// Solves the regular system whose right side is the last column of `rows`.
pub fn solve<T: Field>(mut rows: Vec<Vec<T>>) -> Vec<T> {
    eliminate(&mut rows);
    let size = rows.len();
    let mut solution = vec![T::zero(); size];
    for (k, row) in rows.iter().enumerate().rev() {
        let known = T::sum((k + 1..size).map(|j| row[j].clone() * &solution[j]));
        solution[k] = (row[size].clone() - known) / &row[k];
    }
    solution
}
