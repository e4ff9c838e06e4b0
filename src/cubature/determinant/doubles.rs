//! A matrix of plain doubles.

use std::ops::Add;

use fearless_simd::Level;

use super::product::{Rows, add_product};

/// Stored row by row.
#[derive(Clone)]
pub struct Doubles {
    width: usize,
    entries: Vec<f64>,
}

impl Doubles {
    /// The width must not be zero.
    pub fn zeros(height: usize, width: usize) -> Self {
        Doubles { width, entries: vec![0.0; height * width] }
    }

    pub fn height(&self) -> usize {
        self.entries.len() / self.width
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.width..][..self.width]
    }

    pub fn row_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.entries[row * self.width..][..self.width]
    }

    /// The first row lies above the second.
    pub fn swap_rows(&mut self, upper: usize, lower: usize) {
        let (above, below) = self.entries.split_at_mut(lower * self.width);
        above[upper * self.width..][..self.width].swap_with_slice(&mut below[..self.width]);
    }

    pub fn is_finite(&self) -> bool {
        self.entries.iter().all(|entry| entry.is_finite())
    }

    /// Adds `sign` · `left` · `right` to the last rows, of which `left` gives the number.
    pub fn add_product(&mut self, sign: f64, left: &Self, right: &Self) {
        let [height, depth, width] = [left.height(), left.width, self.width];
        assert_eq!([right.height(), right.width], [depth, width], "the shapes of a product agree");
        let first = self.height().checked_sub(height).expect("the product has room");
        let sums = &mut self.entries[first * width..];
        add_product(Level::new(), sums, sign, left.rows(), right.rows());
    }

    fn rows(&self) -> Rows<'_> {
        Rows { entries: &self.entries, width: self.width }
    }
}

impl Add for &Doubles {
    type Output = Doubles;

    fn add(self, other: Self) -> Doubles {
        let entries = self.entries.iter().zip(&other.entries).map(|(a, b)| a + b).collect();
        Doubles { width: self.width, entries }
    }
}
