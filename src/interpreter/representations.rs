//! `rep` and `adjoint`. On a classical group a character is a polynomial in the traces of `M`, at any size.

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use dashu_ratio::RBig;

use super::matrix::{Make, Matrix, rows_of_power};
use super::variables::Variables;
use crate::algebra::Basis;
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Expr, Kind, Reduction};
use crate::lie::{Diagram, Labels, Letter, MAX_ROWS, too_large};
use crate::quadrature::{Factor, Group};

impl Variables {
    /// The place of the factor whose `M` this is.
    fn factor_of(&self, matrix: &Matrix, name: &str) -> Fallible<usize> {
        match matrix.base.make {
            Make::Factor(place) if *matrix == self.factor_matrix(place) => Ok(place),
            _ => Err(Code::Type
                .fault(format!("`{name}` takes the matrix of one group, and no function of it"))
                .help(format!("write `{name}` of `M`, or on a product of `M[1]`, and apply the function to that"))),
        }
    }

    /// The irreducible representation with these Dynkin labels.
    pub fn representation(&self, matrix: &Matrix, labels: Labels) -> Fallible<Matrix> {
        let place = self.factor_of(matrix, "rep")?;
        let factor = &self.space.factors[place];
        let diagram = labelling_diagram(factor).ok_or_else(|| {
            Code::Type
                .fault(
                    "this weight is no simple group, so its representations have no Dynkin labels",
                )
                .help("`sym`, `wedge` and `kron` take any matrix")
        })?;
        if labels.len() != diagram.rank {
            let example: Labels = (0..diagram.rank.min(8)).map(|own| i32::from(own == 0)).collect();
            let fault = Code::Type.fault(format!(
                "this group has the rank {}, and so as many Dynkin labels, not {}",
                diagram.rank,
                labels.len()
            ));
            return Err(if example.len() == diagram.rank {
                fault.help(format!("write `rep(M, {example:?})`, say"))
            } else {
                fault
            });
        }

        let is_written =
            |partition: &Vec<usize>| character_of_power(factor, partition, 1).checked().is_ok();
        let partition = partition_of(factor, diagram, &labels)?.filter(is_written);
        let rows = match &partition {
            // The square of a reflection has no eigenvalue −1 that is fixed.
            Some(partition) => at_identity(&character_of_power(factor, partition, 2))?,
            None if factor.diagram().is_none() => return Err(too_large()),
            None => match factor.roots()?.rows(&labels) {
                rows if rows > MAX_ROWS as f64 => return Err(too_large()),
                rows => UBig::from(rows as u64),
            },
        };
        Matrix::new(Make::Irreducible { factor: place, labels, partition }, rows)
    }

    /// The action of a group on its Lie algebra. That of a product is the block sum of its factors'.
    pub fn adjoint(&self, matrix: &Matrix) -> Fallible<Matrix> {
        if self.space.factors.len() > 1 && *matrix == self.matrix()? {
            let of_factor = |place| self.adjoint(&self.factor_matrix(place));
            return Matrix::blocks(
                (0..self.space.factors.len()).map(of_factor).collect::<Fallible<_>>()?,
            );
        }

        let factor = &self.space.factors[self.factor_of(matrix, "adjoint")?];
        match (factor.ambient.group, factor.diagram()) {
            (Some(Group::Symplectic), _) => Matrix::power_of(Basis::Complete, 2, matrix),
            (Some(Group::SpecialOrthogonal | Group::Orthogonal), _) => {
                Matrix::power_of(Basis::Elementary, 2, matrix)
            }
            (Some(Group::Unitary), None) => {
                Matrix::kronecker(vec![matrix.clone(), matrix.with(matrix.eigenvalue.conjugate())])
            }
            (_, Some(diagram)) => self.representation(matrix, diagram.highest_roots().remove(0)),
            (None, None) => Err(Code::Type
                .fault("this weight is not a group, so it has no adjoint representation")
                .help("the Hermitian adjoint is `conj(M)`")),
        }
    }
}

/// `U(N)` takes the labels of `SU(N)`, and `O(N)` those of `SO(N)`.
fn labelling_diagram(factor: &Factor) -> Option<Diagram> {
    let rows = factor.ambient.rows();
    let (letter, rank) = match factor.ambient.group {
        Some(Group::Unitary) => (Letter::A, rows - 1),
        Some(Group::Orthogonal) if rows >= 3 => {
            (if rows % 2 == 1 { Letter::B } else { Letter::D }, rows / 2)
        }
        _ => return factor.diagram(),
    };
    (rank > 0).then_some(Diagram { letter, rank })
}

/// Twice the rows of the Young diagram. Those of a spinor are odd, and on `SO(2n)` the last may be negative.
fn doubled_partition(letter: Letter, labels: &[i32]) -> Vec<i64> {
    let labels: Vec<i64> = labels.iter().map(|&label| label.into()).collect();
    let (chain, mut rows) = match (letter, &labels[..]) {
        (Letter::B, [chain @ .., last]) => (chain, vec![*last]),
        (Letter::D, [chain @ .., before, last]) => (chain, vec![last - before, last + before]),
        _ => (&labels[..], Vec::new()),
    };
    for label in chain.iter().rev() {
        rows.push(2 * label + rows.last().unwrap_or(&0));
    }
    rows.reverse();
    rows
}

/// There is none on an exceptional group or on `SU(2)`, for a spinor, and for one of a mirror pair on `SO(2n)`.
fn partition_of(factor: &Factor, diagram: Diagram, labels: &[i32]) -> Fallible<Option<Vec<usize>>> {
    let ambient = &factor.ambient;
    let Some(group) = ambient.group else { return Ok(None) };
    let doubled = doubled_partition(diagram.letter, labels);
    let is_spinor = doubled[0] % 2 == 1;
    let has_mirror = diagram.letter == Letter::D && doubled[diagram.rank - 1] != 0;
    if is_spinor && !factor.is_subgroup() {
        let rows = ambient.rows();
        return Err(Code::Type
            .fault(format!(
                "this is a spinor, which is no representation of the {rows} × {rows} rotations"
            ))
            .help(format!("write `over Spin({rows})`, which is their double cover")));
    } else if has_mirror && group == Group::Orthogonal {
        return Err(Code::Type
            .fault("a reflection exchanges this representation with its mirror image")
            .help("write `over SO(N)`, or take the sum of the two with `character([…])`"));
    } else if is_spinor || has_mirror || factor.is_special_unitary() && diagram.rank == 1 {
        return Ok(None);
    }

    Ok(Some(doubled.iter().filter(|&&row| row > 0).map(|row| *row as usize / 2).collect()))
}

/// The character of a classical group, at `M` to a power other than 0.
pub fn character_of_power(factor: &Factor, partition: &[usize], exponent: i64) -> Expr {
    let ambient = &factor.ambient;
    let eigenvalues = ambient.eigenvalues(&ambient.eigenvalue().power(exponent));
    match ambient.weyl_family() {
        Some(family) => {
            let is_symplectic = ambient.group == Some(Group::Symplectic);
            eigenvalues.character(partition, is_symplectic, (exponent.abs() == 1).then_some(family))
        }
        None if factor.is_subgroup() => special_unitary_character(&eigenvalues, partition),
        None => eigenvalues.schur(partition),
    }
}

/// The determinant is 1, so a long column is the conjugate of a short one.
fn special_unitary_character(eigenvalues: &Alphabet, partition: &[usize]) -> Expr {
    let rows = eigenvalues.size();
    let width = partition.first().copied().unwrap_or(0);
    if 2 * partition.iter().sum::<usize>() > width * rows {
        let dual = (0..rows).rev().map(|row| width - partition.get(row).unwrap_or(&0));
        return special_unitary_character(
            eigenvalues,
            &dual.filter(|&row| row > 0).collect::<Vec<_>>(),
        )
        .conjugate();
    }

    eigenvalues.schur(partition).rewrite(&mut |node| match node.kind() {
        Kind::Series { basis: Basis::Elementary, order, .. } if 2 * order > rows => {
            Some(eigenvalues.series(Basis::Elementary, rows - order).conjugate())
        }
        Kind::Reduce { reduction: Reduction::Product, .. } => Some(Expr::integer(1)),
        _ => None,
    })
}

/// The value of a character at the identity.
fn at_identity(character: &Expr) -> Fallible<UBig> {
    let value = character.rewrite(&mut |node| match node.kind() {
        Kind::Series { basis, order, alphabet } => {
            let rows = rows_of_power(*basis, *order, &alphabet.size().into());
            Some(rows.map_or(node.clone(), |rows| Expr::exact(RBig::from(rows))))
        }
        Kind::Variable(..) => Some(Expr::integer(1)),
        _ => None,
    });
    value.as_rational().map(|rows| rows.numerator().unsigned_abs()).ok_or_else(too_large)
}
