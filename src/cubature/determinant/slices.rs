//! A product of matrices of double-doubles, from products of doubles.
//!
//! Each entry is cut into three slices of 22 bits and a rest (Ozaki, Ogita, Oishi and Rump, 2012).
//! Sums of products of the slices are exact, so only the part below 2⁻⁶⁶ is rounded.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::doubles::Doubles;
use crate::fault::Fallible;
use crate::number::{DoubleDouble, ROUNDER, parallel};

/// A product of two slices has 44 bits, which leaves nine of a double for adding them up.
const SLICE_BITS: u32 = 22;
/// The rounding of one term. Those in an entry of a product add up at random.
pub const ROUNDING: f64 = 1.0 / (1u128 << 117) as f64;
/// Smaller entries are lost in the rounding, and as subnormal numbers they would be slow.
const NEGLIGIBLE: f64 = ROUNDING / 65536.0;
/// The terms in an entry of a block. Each adds at most 1.3 · 2⁴⁴ units to a sum that is exact to 2⁵³.
const DEPTH: usize = 384;
/// The shape of a block, which takes some milliseconds.
const HEIGHT: usize = 192;
const WIDTH: usize = 384;

/// Adds `sign` · `left` · `right` to `sums`. Each is a list of columns, and the factors have no
/// entry above 1. `step` is told the number of terms in each block.
pub fn add_product(
    sums: &mut [Vec<DoubleDouble>],
    left: &[Vec<DoubleDouble>],
    right: &[Vec<DoubleDouble>],
    sign: f64,
    step: &(dyn Fn(usize) -> Fallible<()> + Sync),
) -> Fallible<()> {
    let strips: Vec<_> = sums.chunks_mut(WIDTH).map(Mutex::new).zip(right.chunks(WIDTH)).collect();
    parallel::map(strips.len(), strips.len() > 1, |strip| {
        let (sums, right) = &strips[strip];
        let mut sums = sums.lock().unwrap_or_else(PoisonError::into_inner);
        let height = sums[0].len();
        for (first, left) in (0..).step_by(DEPTH).zip(left.chunks(DEPTH)) {
            let Some(b) = slices(right, first..first + left.len()) else {
                step(height * left.len() * right.len())?;
                continue;
            };
            let last_two = &b[2] + &b[3];
            let last_three = &b[1] + &last_two;
            let whole = &b[0] + &last_three;

            for rows in (0..height).step_by(HEIGHT).map(|top| top..height.min(top + HEIGHT)) {
                step(rows.len() * left.len() * right.len())?;
                let Some(a) = slices(left, rows.clone()) else { continue };
                let level = |partners: &[&Doubles]| {
                    let mut sum = Doubles::zeros(right.len(), rows.len());
                    for (slice, partner) in a.iter().zip(partners) {
                        sum.add_product(sign, partner, slice);
                    }
                    sum
                };
                // The products of one order of magnitude. Only the last are rounded.
                let levels = [
                    level(&[&b[0]]),
                    level(&[&b[1], &b[0]]),
                    level(&[&b[2], &b[1], &b[0]]),
                    level(&[&b[3], &last_two, &last_three, &whole]),
                ];
                for (column, sums) in sums.iter_mut().enumerate() {
                    add_levels(
                        &mut sums[rows.clone()],
                        levels.each_ref().map(|level| level.row(column)),
                    );
                }
            }
        }
        Ok(())
    })?;
    Ok(())
}

fn add_levels(sums: &mut [DoubleDouble], [first, second, third, rest]: [&[f64]; 4]) {
    let upper = first.iter().zip(second);
    let lower = third.iter().zip(rest);
    for ((sum, (first, second)), (third, rest)) in sums.iter_mut().zip(upper).zip(lower) {
        *sum = *sum
            + (DoubleDouble::exact_sum(*first, *second) + DoubleDouble::exact_sum(*third, *rest));
    }
}

/// Some rows of the columns as multiples of 2⁻²², 2⁻⁴⁴ and 2⁻⁶⁶ and the rest, unless they are zero.
/// Each slice is transposed, so products are taken in the other order.
fn slices(columns: &[Vec<DoubleDouble>], rows: Range<usize>) -> Option<[Doubles; 4]> {
    // A double near 3 · 2^(51 − k) has its last place at 2⁻ᵏ.
    let rounded = |value: f64, bits: u32| {
        let pivot = ROUNDER / (1u128 << bits) as f64;
        (value + pivot) - pivot
    };
    let is_negligible = |entry: &DoubleDouble| entry.high.abs() < NEGLIGIBLE;
    if columns.iter().all(|column| column[rows.clone()].iter().all(is_negligible)) {
        return None;
    }

    let mut slices = [(); 4].map(|()| Doubles::zeros(columns.len(), rows.len()));
    for (index, column) in columns.iter().enumerate() {
        let [first, second, third, rest] = slices.each_mut().map(|slice| slice.row_mut(index));
        let upper = first.iter_mut().zip(second);
        let lower = third.iter_mut().zip(rest);
        for ((entry, (first, second)), (third, rest)) in
            column[rows.clone()].iter().zip(upper).zip(lower)
        {
            let DoubleDouble { high, low } =
                entry.scaled(if is_negligible(entry) { 0.0 } else { 1.0 });
            *first = rounded(high, SLICE_BITS);
            *second = rounded(high - *first, 2 * SLICE_BITS);
            let tail = DoubleDouble::exact_sum(high - *first - *second, low);
            *third = rounded(tail.high, 3 * SLICE_BITS);
            *rest = (tail.high - *third) + tail.low;
        }
    }
    Some(slices)
}
