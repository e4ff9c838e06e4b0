//! The product of series in one variable: c_k = Σ a_i b_j over i + j = k.
//!
//! [`convolve`] is the loop behind the products of polynomials, of series in several variables and
//! of the inputs of a node. The other products are kept apart from it:
//!
//! - a linear factor is taken in place, in one pass with no second list;
//! - complex coefficients that lie in two real places skip each part that is zero;
//! - `Ring` works in place from a table, for the short series of an inner loop;
//! - `Truncation::multiply_along` has a factor in one variable of several.
//!
//! The last two add their terms in another order, and so round differently.

use crate::number::Field;

/// Calls `add(sums[i + j], outer[i], inner[j])` by rising i, as far as `sums` reaches, for each
/// `outer[i]` that is not zero.
///
/// The caller forms the product, since the order of two factors shows in the last bits of an error.
#[inline(always)]
pub fn convolve<S, T>(
    sums: &mut [S],
    outer: &[T],
    inner: &[T],
    is_zero: impl Fn(&T) -> bool,
    add: impl Fn(&mut S, &T, &T),
) {
    for (shift, a) in outer.iter().enumerate() {
        if is_zero(a) {
            continue;
        }
        for (sum, b) in sums[shift..].iter_mut().zip(inner) {
            add(sum, a, b);
        }
    }
}

/// Writes `series` · `factor` to `product`. All three have one length, where the product is cut off.
#[inline]
pub fn multiply_real_series<T: Field>(series: &[T], factor: &[T], product: &mut [T]) {
    product.fill(T::zero());
    convolve(product, factor, series, T::is_zero, |sum, b, a| *sum = a.clone() * b + &*sum);
}

/// As [`multiply_real_series`], with each coefficient in two places: its real part, and then its
/// imaginary part.
#[inline]
pub fn multiply_complex_series<T: Field>(series: &[T], factor: &[T], product: &mut [T]) {
    product.fill(T::zero());
    for (place, b) in factor.iter().enumerate() {
        if b.is_zero() {
            continue;
        }
        if place % 2 == 0 {
            for (sum, a) in product[place..].iter_mut().zip(series) {
                *sum = a.clone() * b + &*sum;
            }
        } else {
            for (sum, a) in product[place - 1..].chunks_mut(2).zip(series.chunks(2)) {
                sum[0] = sum[0].clone() - a[1].clone() * b;
                sum[1] = a[0].clone() * b + &sum[1];
            }
        }
    }
}

/// Multiplies by 1 + s u. It goes downwards, so that each step reads an old coefficient.
pub fn multiply_by_linear<T: Field>(series: &mut [T], u: &T) {
    for k in (1..series.len()).rev() {
        series[k] = series[k - 1].clone() * u + &series[k];
    }
}

/// Divides by 1 − s u. It goes upwards, so that each step reads a new coefficient.
pub fn divide_by_linear<T: Field>(series: &mut [T], u: &T) {
    for k in 1..series.len() {
        series[k] = series[k - 1].clone() * u + &series[k];
    }
}

/// The product with a series in a new variable, which varies fastest in the result.
pub fn outer_product<T: Field>(series: &[T], factor: &[T]) -> Vec<T> {
    let mut product = Vec::with_capacity(series.len() * factor.len());
    for a in series {
        for b in factor {
            product.push(a.clone() * b);
        }
    }
    product
}
