//! The Pfaffian of a skew matrix of complex power series, by eliminating two rows at a time.
//!
//! Only the part below the diagonal is kept. A small pivot is mended by adding another row and its
//! column to its own, which changes no Pfaffian and moves less than an exchange would.

use std::collections::HashMap;

use dashu_base::Sign;
use num_complex::Complex;
use num_traits::One;

use super::{Ring, SeriesRow, Truncation};
use crate::fault::Fallible;
use crate::number::{Field, Real, precision};

/// A pivot may be this many bits below the largest entry of its row.
const PIVOT_SLACK: f64 = 2.0;
/// The most of the precision that a pivot of a series may have lost. The terms of its inverse
/// carry ever higher powers of its constant term.
const MAX_LOST_SHARE: f64 = 0.25;
/// A rest without a pivot is expanded by minors up to this side, of which there are some thousands.
const MAX_EXPANDED_SIDE: usize = 20;

type Series = Vec<Complex<Real>>;

/// Row i holds the entries to the left of the diagonal, of which there are i.
#[derive(Clone)]
pub struct SkewMatrix<'a> {
    rows: Vec<SeriesRow>,
    truncation: &'a Truncation,
    ring: &'a Ring,
}

pub struct Pfaffian {
    pub series: Series,
    /// The bits between the largest entry and the least pivot, which rounding may have lost.
    pub lost_bits: f64,
}

fn negated(series: Series) -> Series {
    series.into_iter().map(|coefficient| -coefficient).collect()
}

impl<'a> SkewMatrix<'a> {
    pub fn zero(side: usize, truncation: &'a Truncation, ring: &'a Ring) -> Self {
        let rows = (0..side).map(|length| SeriesRow::zero(length, truncation)).collect();
        SkewMatrix { rows, truncation, ring }
    }

    /// Adds a_i b_j − a_j b_i to each entry (i, j), for all the pairs [a, b].
    pub fn add_wedges(&mut self, pairs: &[[&SeriesRow; 2]]) {
        for (index, row) in self.rows.iter_mut().enumerate().skip(1) {
            for [first, second] in pairs {
                row.add_entry_times(Sign::Positive, (first, index), second, self.ring);
                row.add_entry_times(Sign::Negative, (second, index), first, self.ring);
            }
        }
    }

    pub fn add_multiple(&mut self, factor: &[Complex<Real>], other: &SkewMatrix) {
        for (row, other) in self.rows.iter_mut().zip(&other.rows) {
            row.add_multiple(factor, other, self.ring);
        }
    }

    /// Gives it a last column, and the row that goes with that.
    pub fn border(&mut self, column: &SeriesRow) {
        let mut row = SeriesRow::zero(self.rows.len(), self.truncation);
        row.add_multiple(&[-Complex::<Real>::one()], column, self.ring);
        self.rows.push(row);
    }

    /// Of an even side. `advance` is told of each share of the work that is done, and may stop it.
    pub fn pfaffian(mut self, advance: &dyn Fn(f64) -> Fallible<()>) -> Fallible<Pfaffian> {
        let side = self.rows.len();
        let largest = (1..side).map(|row| self.largest_in(row).1).fold(f64::MIN, f64::max);
        let weak = largest - precision() as f64 * MAX_LOST_SHARE;

        let mut series = self.truncation.constant(Complex::one());
        let mut lost_bits = 0.0_f64;
        while let Some(last) = self.rows.len().checked_sub(1) {
            // The constant terms may well be singular, as when a determinant alone averages to zero.
            if series.len() > 1 && self.largest_in(last).1 < weak {
                match (1..last).find(|&row| self.largest_in(row).1 >= weak + PIVOT_SLACK) {
                    Some(strong) => self.add_to_row(last, strong),
                    None if last < MAX_EXPANDED_SIDE => {
                        let rest = self.by_minors((1 << (last + 1)) - 1, &mut HashMap::new());
                        return Ok(Pfaffian {
                            series: self.truncation.multiply(&series, &rest),
                            lost_bits,
                        });
                    }
                    None => {}
                }
            }
            let (best, size) = self.largest_in(last);
            if self.rows[last].size(last - 1) < size - PIVOT_SLACK {
                self.add_to_row(last - 1, best);
            }

            let pivot = self.entry(last - 1, last);
            lost_bits = lost_bits.max(largest - pivot[0].log2_size());
            series = self.truncation.multiply(&series, &pivot);
            if series.iter().all(|coefficient| coefficient.log2_size() == f64::NEG_INFINITY) {
                break;
            }
            self.eliminate(&pivot);
            // The whole elimination changes about side³/12 entries.
            advance(6.0 * (last as f64).powi(2) / (side as f64).powi(3))?;
        }
        Ok(Pfaffian { series, lost_bits })
    }

    fn entry(&self, row: usize, column: usize) -> Series {
        match row.cmp(&column) {
            std::cmp::Ordering::Greater => self.rows[row].get(column),
            std::cmp::Ordering::Less => negated(self.rows[column].get(row)),
            std::cmp::Ordering::Equal => self.truncation.constant(Complex::integer(0)),
        }
    }

    /// The column left of the diagonal with the largest constant term, and log₂ of that.
    fn largest_in(&self, row: usize) -> (usize, f64) {
        let sizes = (0..row).map(|column| (column, self.rows[row].size(column)));
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).expect("the first row is never asked")
    }

    /// Adds the row `source` to the later row `target`, and likewise their columns.
    fn add_to_row(&mut self, target: usize, source: usize) {
        let one = [Complex::one()];
        let whole: Vec<Series> = (0..target).map(|column| self.entry(source, column)).collect();
        self.rows[target].add_multiple(&one, &SeriesRow::new(&whole, self.truncation), self.ring);
        for row in target + 1..self.rows.len() {
            let mut unit = vec![Real::integer(0); row];
            unit[target] = Real::one();
            let factor = self.entry(row, source);
            self.rows[row].add_multiple(&factor, &SeriesRow::of_reals(&unit), self.ring);
        }
    }

    /// Leaves the Schur complement of the last two rows, whose entry above the diagonal is `pivot`.
    fn eliminate(&mut self, pivot: &[Complex<Real>]) {
        let pair = self.rows.split_off(self.rows.len() - 2);
        let mut scaled = SeriesRow::zero(self.rows.len(), self.truncation);
        scaled.add_multiple(&self.truncation.inverse(pivot), &pair[1], self.ring);
        self.add_wedges(&[[&scaled, &pair[0]]]);
    }

    /// Of the rows whose bits are set, without division.
    fn by_minors(&self, rows: u32, known: &mut HashMap<u32, Series>) -> Series {
        if rows == 0 {
            return self.truncation.constant(Complex::one());
        } else if let Some(series) = known.get(&rows) {
            return series.clone();
        }
        let first = rows.trailing_zeros() as usize;
        let mut sum = self.truncation.constant(Complex::integer(0));
        let partners = (first + 1..self.rows.len()).filter(|row| rows >> row & 1 == 1);
        for (passed, partner) in partners.enumerate() {
            let entry = if passed % 2 == 0 {
                self.entry(first, partner)
            } else {
                self.entry(partner, first)
            };
            let minor = self.by_minors(rows & !(1 << first | 1 << partner), known);
            self.truncation.accumulate(&mut sum, &entry, &minor);
        }
        known.entry(rows).or_insert(sum).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::{Magnitude, with_precision};

    /// The constant terms have a rank of two for each wedge that has any.
    #[test]
    fn elimination_agrees_with_the_expansion_by_minors_at_any_rank() {
        let mut random = fastrand::Rng::with_seed(3);
        let truncation = Truncation::new(&[2, 1]);
        let ring = Ring::new(&truncation);
        for (side, whole_wedges, bits) in [(2, 1, 100), (8, 6, 100), (8, 3, 100), (10, 2, 300)] {
            with_precision(bits, || {
                let mut vector = |has_constants: bool| {
                    let mut coefficient = |place: usize| {
                        // Zeros make the first pivots fail.
                        let is_kept = (has_constants || place > 0) && random.u8(..4) > 0;
                        let mut part =
                            || Real::integer(if is_kept { random.i64(-9..10) } else { 0 });
                        Complex::new(part(), part())
                    };
                    let entries: Vec<Series> = (0..side)
                        .map(|_| (0..truncation.length()).map(&mut coefficient).collect())
                        .collect();
                    SeriesRow::new(&entries, &truncation)
                };
                let mut matrix = SkewMatrix::zero(side, &truncation, &ring);
                for wedge in 0..side {
                    matrix.add_wedges(&[[&vector(true), &vector(wedge < whole_wedges)]]);
                }

                let expected = matrix.by_minors((1 << side) - 1, &mut HashMap::new());
                let scale = expected.iter().map(Field::log2_size).fold(f64::MIN, f64::max);
                assert!(scale > 0.0);
                let found = matrix.pfaffian(&|_| Ok(())).unwrap().series;
                for (found, expected) in found.iter().zip(&expected) {
                    let error = Magnitude::from_log2((found - expected).log2_size() - scale);
                    assert!(error < Magnitude::two_to(30 - bits as i64), "side {side}");
                }
            });
        }
    }
}
