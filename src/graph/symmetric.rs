//! Symmetric polynomials of an alphabet, and the characters of the classical groups.
//!
//! `e` and `h` are nodes of their own, or follow from Newton's identities. Schur polynomials and
//! characters are Jacobi–Trudi determinants in them.

use std::collections::HashMap;

use super::reductions::DistinctSums;
use super::vocabulary::Flaw;
use super::{Alphabet, Coordinate, Expr, Family, Kind, Meaning, Reduction, Slot};
use crate::algebra::Basis;

/// Up to this order a series may be written in power sums, which takes order²/2 products.
pub const MAX_NEWTON_ORDER: usize = 64;
/// Up to this order a series of one variable is written out, so that it is seen as a function of
/// that variable. A higher one would make a long expression.
const MAX_WRITTEN_OUT_ORDER: usize = 12;
/// The side of a Jacobi–Trudi determinant, whose expansion has up to 2^side minors.
const MAX_SIDE: usize = 12;

/// What is added to h(λᵢ − i + j) in a Jacobi–Trudi determinant (Koike and Terada's form).
#[derive(Clone, Copy)]
enum Correction {
    None,
    /// + h(λᵢ − i − j + 2), except in the first column.
    Added,
    /// − h(λᵢ − i − j).
    Subtracted,
}

fn transpose(partition: &[usize]) -> Vec<usize> {
    let width = partition.first().copied().unwrap_or(0);
    (0..width).map(|column| partition.partition_point(|&part| part > column)).collect()
}

/// Newton's identities: `e` or `h` from the power sums of every order from 1 up to its own.
pub fn series_from_power_sums(basis: Basis, sums: &[Expr]) -> Expr {
    let signed = |(sum, power): (&Expr, usize)| {
        if basis == Basis::Elementary && power.is_multiple_of(2) { -sum } else { sum.clone() }
    };
    let sums: Vec<Expr> = sums.iter().zip(1..).map(signed).collect();

    let mut series = vec![Expr::integer(1)];
    for order in 1..=sums.len() {
        let terms = series.iter().rev().zip(&sums).map(|(earlier, sum)| earlier * sum);
        series.push(Expr::sum(terms) / Expr::integer(order as i64));
    }
    series.remove(sums.len())
}

impl Alphabet {
    pub fn new(count: usize, mut letters: Vec<Expr>, mut fixed: Vec<Expr>) -> Self {
        letters.sort_by_key(Expr::digest);
        fixed.sort_by_key(Expr::digest);
        Alphabet { count, letters, fixed }
    }

    /// The number of letters in all.
    pub fn size(&self) -> usize {
        self.count * self.letters.len() + self.fixed.len()
    }

    fn map(&self, change: impl Fn(&Expr) -> Expr) -> Self {
        Self::new(
            self.count,
            self.letters.iter().map(&change).collect(),
            self.fixed.iter().map(&change).collect(),
        )
    }

    pub fn sum(&self) -> Expr {
        Expr::reduce(Reduction::Sum, self.count, &Expr::sum(self.letters.clone()))
            + Expr::sum(self.fixed.clone())
    }

    pub fn product(&self) -> Expr {
        let moving =
            Expr::reduce(Reduction::Product, self.count, &Expr::product(self.letters.clone()));
        moving * Expr::product(self.fixed.clone())
    }

    pub fn power_sum(&self, order: i64) -> Expr {
        self.map(|letter| letter.power(order)).sum()
    }

    /// Whether the letters depend on their own variable alone, so that they can be tabulated.
    fn is_tabulated(&self) -> bool {
        self.count > 0
            && self.letters.iter().all(|letter| letter.sole_variable() == Some(Slot::Each))
            && self.fixed.iter().all(Expr::is_constant)
    }

    /// `e` or `h` of this order.
    pub fn series(&self, basis: Basis, order: usize) -> Expr {
        match basis {
            _ if order == 0 => Expr::integer(1),
            _ if order == 1 => self.sum(),
            Basis::Elementary if order > self.size() => Expr::integer(0),
            Basis::Elementary if order == self.size() => self.product(),
            _ if self.is_tabulated() && (self.count > 1 || order > MAX_WRITTEN_OUT_ORDER) => {
                Expr::raw(Kind::Series { basis, order, alphabet: self.clone() })
            }
            _ => self.series_in_power_sums(basis, order),
        }
    }

    pub fn series_in_power_sums(&self, basis: Basis, order: usize) -> Expr {
        if order > MAX_NEWTON_ORDER {
            return Expr::flawed(Flaw::LargeExpression);
        }
        let sums: Vec<Expr> = (1..=order).map(|power| self.power_sum(power as i64)).collect();
        series_from_power_sums(basis, &sums)
    }

    pub fn schur(&self, partition: &[usize]) -> Expr {
        if partition.len() > self.size() {
            return Expr::integer(0);
        }
        let z = Expr::each(Coordinate::Z);
        let family = match (&self.letters[..], &self.fixed[..]) {
            ([letter], []) if *letter == Expr::each(Coordinate::X) => Some(Family::Powers),
            ([letter], []) if *letter == z => Some(Family::PowersOfZ),
            ([letter], []) if *letter == z.power(-1) => Some(Family::PowersOfInverseZ),
            _ => None,
        };
        self.named(partition, family, self.jacobi_trudi(partition, [Correction::None; 2]))
    }

    /// The sum of the distinct monomials whose exponents are the parts.
    pub fn monomial(&self, partition: &[usize]) -> Expr {
        if partition.len() > self.size() {
            return Expr::integer(0);
        }
        if let Some(&part) = partition.first()
            && partition.last() == Some(&part)
        {
            let powers = self.map(|letter| letter.power(part as i64));
            return powers.series(Basis::Elementary, partition.len());
        }

        // Powers of a stand-in carry the exponents through the recursion.
        let stand_in = Expr::each(Coordinate::X);
        let total = |power: &Expr| self.power_sum(power.as_power().1);
        let mut distinct = DistinctSums::new(&total);
        let ordered =
            distinct.of(partition.iter().map(|&part| stand_in.power(part as i64)).collect());
        let repeats = partition.chunk_by(|a, b| a == b).flat_map(|run| 1..=run.len() as i64);
        self.named(partition, None, ordered / Expr::product(repeats.map(Expr::integer)))
    }

    /// The character of the orthogonal or symplectic group whose eigenvalues these are. `family`
    /// is that of Weyl's formula on this component, if the letters are those of `M` itself.
    pub fn character(&self, partition: &[usize], symplectic: bool, family: Option<Family>) -> Expr {
        let corrections = if symplectic {
            [Correction::Added, Correction::Subtracted]
        } else {
            [Correction::Subtracted, Correction::Added]
        };
        let family = family.filter(|_| partition.len() <= self.count);
        self.named(partition, family, self.jacobi_trudi(partition, corrections))
    }

    /// The expansion, under its meaning where the analysis can use that.
    fn named(&self, partition: &[usize], family: Option<Family>, expansion: Expr) -> Expr {
        if !expansion.is_collective() || !self.is_tabulated() || partition == [1] {
            return expansion;
        }
        let meaning =
            Meaning::Polynomial { partition: partition.to_vec(), alphabet: self.clone(), family };
        Expr::raw(Kind::Named { meaning, expansion })
    }

    /// The smaller of the determinant in `h` and the dual one in `e`.
    fn jacobi_trudi(&self, partition: &[usize], [in_h, in_e]: [Correction; 2]) -> Expr {
        let (basis, rows, correction) = match partition.first() {
            Some(&width) if width <= partition.len() => {
                (Basis::Elementary, transpose(partition), in_e)
            }
            _ => (Basis::Complete, partition.to_vec(), in_h),
        };
        if rows.len() > MAX_SIDE {
            return Expr::flawed(Flaw::LargeExpression);
        }

        let term = |order: i64| {
            usize::try_from(order).map_or(Expr::integer(0), |order| self.series(basis, order))
        };
        let entry = |i: usize, j: i64| {
            let shifted = rows[i] as i64 - i as i64;
            match correction {
                Correction::Added if j > 0 => term(shifted + j) + term(shifted - j),
                Correction::Subtracted => term(shifted + j) - term(shifted - j - 2),
                Correction::Added | Correction::None => term(shifted + j),
            }
        };

        let side = rows.len();
        let matrix: Vec<Vec<Expr>> =
            (0..side).map(|i| (0..side).map(|j| entry(i, j as i64)).collect()).collect();
        minor(&matrix, (1 << side) - 1, &mut HashMap::new())
    }
}

/// The determinant of the first rows in the set `columns`, by its last row.
fn minor(matrix: &[Vec<Expr>], columns: u32, done: &mut HashMap<u32, Expr>) -> Expr {
    let Some(row) = (columns.count_ones() as usize).checked_sub(1) else { return Expr::integer(1) };
    if let Some(known) = done.get(&columns) {
        return known.clone();
    }

    let present = (0..matrix.len()).rev().filter(|column| columns >> column & 1 == 1);
    let mut terms = Vec::new();
    for (passed, column) in present.enumerate() {
        if !matrix[row][column].is_zero() {
            let term = &matrix[row][column] * minor(matrix, columns ^ (1 << column), done);
            terms.push(if passed % 2 == 1 { -term } else { term });
        }
    }

    let determinant = Expr::sum(terms);
    done.insert(columns, determinant.clone());
    determinant
}

impl Expr {
    /// The conjugate of a [`Kind::Named`], which keeps a meaning.
    pub(super) fn conjugate_named(&self) -> Expr {
        match self.kind() {
            Kind::Named { meaning: Meaning::Symmetrized { body, count }, .. } => {
                body.conjugate().symmetrized(*count)
            }
            Kind::Named {
                meaning: Meaning::Polynomial { partition, alphabet, family },
                expansion,
            } => {
                let family = family.map(|family| match family {
                    Family::PowersOfZ => Family::PowersOfInverseZ,
                    Family::PowersOfInverseZ => Family::PowersOfZ,
                    Family::Powers | Family::Chebyshev { .. } => family,
                });
                alphabet.map(Expr::conjugate).named(partition, family, expansion.conjugate())
            }
            _ => self.conjugate(),
        }
    }
}
