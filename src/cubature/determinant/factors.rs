//! The inverses of the triangular factors of a matrix of doubles, by elimination in blocks.
//!
//! `lu` corrects whatever error they have. The crates that have a blocked LU would add a third to
//! the time of a clean build, and nearly all the work is in `product`.

use std::ops::Range;

use num_complex::Complex64;

use super::doubles::Doubles;
use super::scaled::part_of_product;

/// The columns that are eliminated before the others are brought up to date by one product.
const BLOCK: usize = 32;

/// A square matrix: its real part and, unless that is zero, its imaginary part.
pub struct Square(Vec<Doubles>);

/// For PA = LU. Both inverses are exactly triangular, and that of L has ones on its diagonal.
pub struct Factors {
    /// L⁻¹ below the diagonal, and U elsewhere.
    eliminated: Square,
    /// The same for the transpose of U.
    transposed: Square,
    /// Where each row of A has gone.
    places: Vec<usize>,
    /// Of the diagonal of U.
    reciprocals: Vec<Complex64>,
    pub is_odd: bool,
}

impl Factors {
    /// There are none if a pivot is zero.
    pub fn of(mut matrix: Square) -> Option<Self> {
        let side = matrix.side();
        let mut order: Vec<usize> = (0..side).collect();
        let swaps = matrix.eliminate(true);
        for &[upper, lower] in &swaps {
            order.swap(upper, lower);
        }
        let mut places = vec![0; side];
        for (place, row) in order.into_iter().enumerate() {
            places[row] = place;
        }

        let mut transposed = Square::new(side, matrix.0.len() == 1, &|row, column| {
            if column <= row { matrix.get(column, row) } else { Complex64::ZERO }
        });
        transposed.eliminate(false);

        let reciprocals: Vec<Complex64> = (0..side).map(|k| matrix.get(k, k).finv()).collect();
        let is_sound = matrix.0.iter().chain(&transposed.0).all(Doubles::is_finite)
            && reciprocals.iter().all(|own| own.is_finite());
        let is_odd = swaps.len() % 2 == 1;
        is_sound.then_some(Factors { eliminated: matrix, transposed, places, reciprocals, is_odd })
    }

    /// An entry of L⁻¹P.
    pub fn lower(&self, row: usize, column: usize) -> Complex64 {
        self.eliminated.unit_lower(row, self.places[column])
    }

    /// An entry of U⁻¹.
    pub fn upper(&self, row: usize, column: usize) -> Complex64 {
        self.transposed.unit_lower(column, row) * self.reciprocals[column]
    }
}

impl Square {
    pub fn new(side: usize, is_real: bool, entry: &dyn Fn(usize, usize) -> Complex64) -> Self {
        Square(planes_of([side, side], if is_real { 1 } else { 2 }, entry))
    }

    pub fn trace_of_cube(&self) -> Complex64 {
        let side = self.side();
        let mut square = Square(vec![Doubles::zeros(side, side); self.0.len()]);
        for (a, left) in self.0.iter().enumerate() {
            for (b, right) in self.0.iter().enumerate() {
                let (part, sign) = part_of_product(a, b);
                square.0[part].add_product(sign, left, right);
            }
        }
        let places = (0..side).flat_map(|row| (0..side).map(move |column| (row, column)));
        places.map(|(row, column)| square.get(row, column) * self.get(column, row)).sum()
    }

    fn side(&self) -> usize {
        self.0[0].height()
    }

    fn get(&self, row: usize, column: usize) -> Complex64 {
        let part = |plane: &Doubles| plane.row(row)[column];
        Complex64::new(part(&self.0[0]), self.0.get(1).map_or(0.0, part))
    }

    fn unit_lower(&self, row: usize, column: usize) -> Complex64 {
        if column < row { self.get(row, column) } else { f64::from(row == column).into() }
    }

    /// Each row operation also acts on the columns that are done, which leaves L⁻¹ there.
    /// Returns the rows that were swapped.
    fn eliminate(&mut self, may_swap: bool) -> Vec<[usize; 2]> {
        let side = self.side();
        let mut swaps = Vec::new();
        for first in (0..side).step_by(BLOCK) {
            let columns = first..side.min(first + BLOCK);
            let of_row = |row| columns.clone().map(|column| self.get(row, column)).collect();
            let mut block: Vec<Vec<Complex64>> = (first..side).map(of_row).collect();

            for step in 0..columns.len() {
                let size = |row: &usize| block[*row][step].l1_norm();
                let candidates = step..if may_swap { block.len() } else { step + 1 };
                let best = candidates.max_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(step);
                if best != step {
                    block.swap(step, best);
                    self.0.iter_mut().for_each(|plane| plane.swap_rows(first + step, first + best));
                    swaps.push([first + step, first + best]);
                }
                clear_below(&mut block, step);
            }
            self.catch_up(&block, columns);
        }
        swaps
    }

    /// Does to the other columns what has been done to those of `block`, and puts that back.
    fn catch_up(&mut self, block: &[Vec<Complex64>], columns: Range<usize>) {
        let count = self.0.len();
        let operations = planes_of([block.len(), columns.len()], count, &|row, column| {
            if column < row { block[row][column] } else { Complex64::ZERO }
        });
        let pivot_rows = planes_of([columns.len(), self.side()], count, &|row, column| {
            self.get(columns.start + row, column)
        });
        for (a, left) in operations.iter().enumerate() {
            for (b, right) in pivot_rows.iter().enumerate() {
                let (part, sign) = part_of_product(a, b);
                self.0[part].add_product(sign, left, right);
            }
        }

        for (part, plane) in self.0.iter_mut().enumerate() {
            for (row, entries) in (columns.start..).zip(block) {
                for (own, entry) in plane.row_mut(row)[columns.clone()].iter_mut().zip(entries) {
                    *own = [entry.re, entry.im][part];
                }
            }
        }
    }
}

/// Eliminates one column, and leaves in it the multiples of the pivot's row that were added.
fn clear_below(rows: &mut [Vec<Complex64>], step: usize) {
    let (done, below) = rows.split_at_mut(step + 1);
    let reciprocal = -done[step][step].finv();
    for row in below {
        let factor = row[step] * reciprocal;
        for (own, pivot) in row.iter_mut().zip(&done[step]) {
            *own += factor * pivot;
        }
        row[step] = factor;
    }
}

/// The first `count` parts of a complex matrix.
fn planes_of(
    [height, width]: [usize; 2],
    count: usize,
    entry: &dyn Fn(usize, usize) -> Complex64,
) -> Vec<Doubles> {
    let mut planes = vec![Doubles::zeros(height, width); count];
    for row in 0..height {
        for column in 0..width {
            let Complex64 { re, im } = entry(row, column);
            for (plane, part) in planes.iter_mut().zip([re, im]) {
                plane.row_mut(row)[column] = part;
            }
        }
    }
    planes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_factors_turn_a_matrix_into_the_identity() {
        let mut random = fastrand::Rng::with_seed(7);
        for (side, is_real) in [(1, true), (2, false), (BLOCK, true), (70, true), (70, false)] {
            let mut part = || random.f64() - 0.5;
            let entries: Vec<Complex64> = (0..side * side)
                .map(|_| Complex64::new(part(), if is_real { 0.0 } else { part() }))
                .collect();
            let entry = |row: usize, column: usize| entries[row * side + column];
            let factors = Factors::of(Square::new(side, is_real, &entry)).unwrap();

            for row in 0..side {
                let left: Vec<Complex64> = (0..side)
                    .map(|column| (0..side).map(|k| factors.lower(row, k) * entry(k, column)).sum())
                    .collect();
                for column in 0..side {
                    let own: Complex64 =
                        (0..side).map(|k| left[k] * factors.upper(k, column)).sum();
                    assert!((own - f64::from(row == column)).norm() < 1e-10, "side {side}");
                }
            }
        }
    }

    #[test]
    fn a_singular_matrix_has_none() {
        assert!(Factors::of(Square::new(3, true, &|_, _| Complex64::ONE)).is_none());
    }
}
