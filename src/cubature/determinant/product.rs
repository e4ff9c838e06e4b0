//! The product of two matrices of doubles, in the processor's vectors.
//!
//! The right factor is copied into strips two vectors wide. A few rows of the product then stay in
//! registers while a strip goes by. Each entry adds up its terms in
//! order, so its bits do not depend on the width of a vector.

use std::ops::Range;

use fearless_simd::{Level, prelude::*};

use crate::number::with_vectors;

/// The sums of this many rows take twelve registers, and the factors three more of the sixteen.
const ROWS: usize = 6;
/// This many terms of those rows stay in the first cache, and of this many columns in the second.
const DEPTH: usize = 192;
const COLUMNS: usize = 192;
/// The doubles in two of the widest vectors.
const MAX_STRIP_WIDTH: usize = 16;

/// A matrix, row by row.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub entries: &'a [f64],
    pub width: usize,
}

/// Adds `sign` · `left` · `right` to `sums`, whose rows are as wide as those of `right`.
pub fn add_product(level: Level, sums: &mut [f64], sign: f64, left: Rows, right: Rows) {
    with_vectors!(level, simd => simd.vectorize(
        #[inline(always)]
        || in_strips(simd, sums, sign, left, right)
    ))
}

#[inline(always)]
fn in_strips<S: Simd>(simd: S, sums: &mut [f64], sign: f64, left: Rows, right: Rows) {
    let (height, across) = (left.entries.len() / left.width, 2 * S::f64s::LEN);
    let mut strips = Vec::new();
    for (first, entries) in (0..).step_by(DEPTH).zip(right.entries.chunks(DEPTH * right.width)) {
        let depth = entries.len() / right.width;
        for start in (0..right.width).step_by(COLUMNS) {
            let columns = start..right.width.min(start + COLUMNS);
            cut(Rows { entries, ..right }, columns.clone(), across, &mut strips);

            for top in (0..height).step_by(ROWS) {
                // Rows beyond the last repeat it, and are dropped.
                let factors = std::array::from_fn(|row| {
                    &left.entries[(top + row).min(height - 1) * left.width + first..]
                });
                for (column, strip) in (start..).step_by(across).zip(strips.chunks(depth * across))
                {
                    let products = times_strip(simd, factors, strip, depth);
                    for row in top..height.min(top + ROWS) {
                        let sums = &mut sums[row * right.width..][column..columns.end];
                        add_row(sums, sign, &products[row - top][..across]);
                    }
                }
            }
        }
    }
}

/// As far as both go. The usual case has a known length, so it takes whole vectors.
#[inline(always)]
fn add_row(sums: &mut [f64], sign: f64, products: &[f64]) {
    let add = |(sum, product): (&mut f64, &f64)| *sum += sign * product;
    match sums.get_mut(..products.len()) {
        Some(sums) => sums.iter_mut().zip(products).for_each(add),
        None => sums.iter_mut().zip(products).for_each(add),
    }
}

/// Some columns as strips of `across`, each row by row. Zeros complete the last.
#[inline(always)]
fn cut(matrix: Rows, columns: Range<usize>, across: usize, strips: &mut Vec<f64>) {
    strips.clear();
    for column in columns.step_by(across) {
        for row in matrix.entries.chunks_exact(matrix.width) {
            if let Some(piece) = row.get(column..column + across) {
                strips.extend_from_slice(piece);
            } else {
                strips.extend(
                    row[column..].iter().copied().chain(std::iter::repeat(0.0)).take(across),
                );
            }
        }
    }
}

/// The first `depth` entries of each of `rows`, times a strip.
#[inline(always)]
fn times_strip<S: Simd>(
    simd: S,
    rows: [&[f64]; ROWS],
    strip: &[f64],
    depth: usize,
) -> [[f64; MAX_STRIP_WIDTH]; ROWS] {
    let lanes = S::f64s::LEN;
    // Written out, so that the sums stay in registers in a build that unrolls no loops.
    macro_rules! for_each_row {
        ($row:ident => $value:expr) => {
            for_each_row!($row => $value, 0 1 2 3 4 5)
        };
        ($row:ident => $value:expr, $($number:literal)*) => {
            [$({ let $row: usize = $number; $value }),*]
        };
    }

    // Rows of a known length need no check in the loop.
    let rows = for_each_row!(row => &rows[row][..depth]);
    let mut sums = for_each_row!(_row => [S::f64s::splat(simd, 0.0); 2]);
    let mut rest = strip;
    #[expect(clippy::needless_range_loop, reason = "it counts the terms of each row, not the rows")]
    for term in 0..depth {
        let entries;
        (entries, rest) = rest.split_at(2 * lanes);
        let low = S::f64s::from_slice(simd, &entries[..lanes]);
        let high = S::f64s::from_slice(simd, &entries[lanes..]);
        sums = for_each_row!(row => {
            let factor = S::f64s::splat(simd, rows[row][term]);
            [factor.mul_add(low, sums[row][0]), factor.mul_add(high, sums[row][1])]
        });
    }

    for_each_row!(row => {
        let mut products = [0.0; MAX_STRIP_WIDTH];
        sums[row][0].store_slice(&mut products[..lanes]);
        sums[row][1].store_slice(&mut products[lanes..2 * lanes]);
        products
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Small whole numbers have exact products in any order.
    #[test]
    fn every_shape_gives_the_sums_of_a_plain_loop() {
        let mut random = fastrand::Rng::with_seed(1);
        for [height, depth, width] in [
            [0, 3, 2],
            [1, 1, 1],
            [ROWS, 7, 16],
            [5, DEPTH + 3, 9],
            [2 * ROWS + 1, 20, COLUMNS + 37],
        ] {
            let [left, right, start] = [height * depth, depth * width, height * width]
                .map(|count| Vec::from_iter((0..count).map(|_| f64::from(random.i8(..)))));
            let entry = |place: usize| {
                let term = |k| left[place / width * depth + k] * right[k * width + place % width];
                start[place] - (0..depth).map(term).sum::<f64>()
            };
            for level in [Level::new(), Level::baseline()] {
                let mut sums = start.clone();
                let (left, right) =
                    (Rows { entries: &left, width: depth }, Rows { entries: &right, width });
                add_product(level, &mut sums, -1.0, left, right);
                assert_eq!(sums, Vec::from_iter((0..height * width).map(entry)));
            }
        }
    }
}
