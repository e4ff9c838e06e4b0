//! The generating series of the elementary and the complete symmetric polynomials.

use super::convolution::{divide_by_linear, multiply_by_linear};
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
        if (basis == Basis::Complete) == reciprocal {
            multiply_by_linear(&mut series, &letter);
        } else {
            divide_by_linear(&mut series, &letter);
        }
    }
    series
}
