//! Matrices, which are known by their eigenvalues, and the ways to make one from others.

use std::sync::Arc;

use dashu_base::BitTest;
use dashu_int::UBig;

use crate::algebra::Basis;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Coordinate, Expr, Slot};
use crate::lie::Labels;

/// The matrices that one may be made of, counted as often as they occur. Every trace visits them all.
const MAX_PIECES: usize = 1000;
/// The length of the number of rows. Only traces are taken of anything near it.
const MAX_BITS_OF_ROWS: usize = 100_000;

/// A function of some matrix.
#[derive(Clone, PartialEq)]
pub struct Matrix {
    pub base: Arc<Base>,
    /// That function, of one eigenvalue. For a factor of the weight, that is its own variable, and
    /// else it is [`Coordinate::Eigenvalue`].
    pub eigenvalue: Expr,
}

/// A matrix that is no function of another.
#[derive(PartialEq)]
pub struct Base {
    pub make: Make,
    pub rows: UBig,
    pieces: usize,
}

/// What a matrix is made of.
#[derive(PartialEq)]
pub enum Make {
    /// The `M` of the factor with this place.
    Factor(usize),
    /// A representation of a factor. It has a partition if its trace is a polynomial in those of `M`.
    Irreducible {
        factor: usize,
        labels: Labels,
        partition: Option<Vec<usize>>,
    },
    /// An exterior or a symmetric power.
    Power {
        basis: Basis,
        order: usize,
        of: Matrix,
    },
    Kronecker(Vec<Matrix>),
    Blocks(Vec<Matrix>),
}

impl Make {
    pub fn parts(&self) -> &[Matrix] {
        match self {
            Make::Factor(_) | Make::Irreducible { .. } => &[],
            Make::Power { of, .. } => std::slice::from_ref(of),
            Make::Kronecker(parts) | Make::Blocks(parts) => parts,
        }
    }
}

fn too_large() -> Fault {
    Code::Limit.fault("this matrix is too large").help(format!(
        "one is made of at most {MAX_PIECES} others, and the number of its rows has at most 30,000 digits"
    ))
}

/// The rows of an exterior or a symmetric power.
pub fn rows_of_power(basis: Basis, order: usize, rows: &UBig) -> Fallible<UBig> {
    let mut count = UBig::ONE;
    for taken in 0..order {
        count = match basis {
            Basis::Elementary if *rows <= taken.into() => return Ok(UBig::ZERO),
            Basis::Elementary => count * (rows - taken),
            Basis::Complete => count * (rows + taken),
        } / (taken + 1);
        if count.bit_len() > MAX_BITS_OF_ROWS {
            return Err(too_large());
        }
    }
    Ok(count)
}

impl Matrix {
    /// The base itself.
    pub fn new(make: Make, rows: UBig) -> Fallible<Self> {
        let pieces = 1 + make.parts().iter().map(|part| part.base.pieces).sum::<usize>();
        if pieces > MAX_PIECES || rows.bit_len() > MAX_BITS_OF_ROWS {
            return Err(too_large());
        }
        Ok(Matrix {
            base: Arc::new(Base { make, rows, pieces }),
            eigenvalue: Expr::each(Coordinate::Eigenvalue),
        })
    }

    pub fn power_of(basis: Basis, order: usize, of: &Matrix) -> Fallible<Self> {
        let rows = rows_of_power(basis, order, &of.base.rows)?;
        Self::new(Make::Power { basis, order, of: of.clone() }, rows)
    }

    pub fn kronecker(parts: Vec<Matrix>) -> Fallible<Self> {
        let rows = parts.iter().map(|part| part.base.rows.clone()).product();
        Self::new(Make::Kronecker(parts), rows)
    }

    pub fn blocks(parts: Vec<Matrix>) -> Fallible<Self> {
        let rows = parts.iter().map(|part| part.base.rows.clone()).sum();
        Self::new(Make::Blocks(parts), rows)
    }

    /// Another function of the same base.
    pub fn with(&self, eigenvalue: Expr) -> Self {
        Matrix { base: self.base.clone(), eigenvalue }
    }

    /// `function` of this matrix, where that is written for a base that is made of others.
    pub fn put_in(&self, function: &Expr) -> Self {
        self.with(at(function, &self.eigenvalue))
    }

    /// Whether `test` holds for its base, or for one that it is made of.
    pub fn has(&self, test: &dyn Fn(&Make) -> bool) -> bool {
        test(&self.base.make) || self.base.make.parts().iter().any(|part| part.has(test))
    }
}

/// A function of one eigenvalue, at `value`.
pub fn at(function: &Expr, value: &Expr) -> Expr {
    function.substitute(|_, slot| (slot == Slot::Each).then(|| value.clone()))
}
