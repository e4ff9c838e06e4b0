//! The generating series of the elementary and the complete symmetric polynomials.

use crate::number::Field;

/// Coefficients of ∏(1 + s u) or of ∏ 1/(1 − s u).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Basis {
    Elementary,
    Complete,
}

/// ∏(1 + s u) or ∏ 1/(1 − s u) over `letters`, up to s^order; or its reciprocal.
pub fn point_series<T: Field>(
    basis: Basis,
    order: usize,
    letters: &[T],
    reciprocal: bool,
) -> Vec<T> {
    let mut series = vec![T::zero(); order + 1];
    series[0] = T::one();
    for letter in letters {
        let letter = if reciprocal { -letter.clone() } else { letter.clone() };
        let step = |k: usize| series[k] = series[k - 1].clone() * &letter + &series[k];
        if (basis == Basis::Complete) != reciprocal {
            (1..=order).for_each(step)
        } else {
            (1..=order).rev().for_each(step)
        }
    }
    series
}
