//! A matrix of plain doubles, with the library's product.

use std::ops::Add;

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
    #[expect(unsafe_code, reason = "matrixmultiply takes raw pointers")]
    pub fn add_product(&mut self, sign: f64, left: &Self, right: &Self) {
        let [height, depth, width] = [left.height(), left.width, self.width];
        assert_eq!([right.height(), right.width], [depth, width], "the shapes of a product agree");
        let first = self.height().checked_sub(height).expect("the product has room");
        let sums = &mut self.entries[first * width..];

        // SAFETY: each matrix is dense and has the shape given with it, as was just checked.
        // `sums` is borrowed mutably, so it overlaps neither factor.
        unsafe {
            matrixmultiply::dgemm(
                height,
                depth,
                width,
                sign,
                left.entries.as_ptr(),
                depth as isize,
                1,
                right.entries.as_ptr(),
                width as isize,
                1,
                1.0,
                sums.as_mut_ptr(),
                width as isize,
                1,
            );
        }
    }
}

impl Add for &Doubles {
    type Output = Doubles;

    fn add(self, other: Self) -> Doubles {
        let entries = self.entries.iter().zip(&other.entries).map(|(a, b)| a + b).collect();
        Doubles { width: self.width, entries }
    }
}
