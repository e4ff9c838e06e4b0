//! The variables and the matrices of the weight that an integrand is being built for.

use std::cell::Cell;

use super::matrix::{Make, Matrix, at};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Alphabet, Coordinate, Expr, Source};
use crate::integrand::Regions;
use crate::quadrature::{Ensemble, Group, Space};
use crate::work::Control;

/// What `x`, `theta` and `M` stand for while an integrand is built.
pub struct Variables {
    pub space: Space,
    pub control: Control,
    /// What `n` is, if `space` only stands in for a weight with a symbol.
    pub symbolic_size: Option<Expr>,
    /// Whether a fixed eigenvalue has made a determinant zero, which explains a later division by it.
    pub hit_fixed_eigenvalue: Cell<bool>,
}

impl Variables {
    pub fn new(space: &Space, control: &Control) -> Self {
        Variables {
            space: space.clone(),
            control: control.clone(),
            symbolic_size: None,
            hit_fixed_eigenvalue: Cell::new(false),
        }
    }

    /// That of `x`, `theta` and `n`, which a product does not have.
    pub fn ensemble(&self) -> Fallible<&Ensemble> {
        self.space.as_factor().map(|factor| &factor.ambient).ok_or_else(|| {
            Code::Type
                .fault("a product of weights has no one list of variables")
                .help("use its matrices, as in `tr(M[1]^2)`, `e(2, M)` or `all(M[2] < 3)`")
        })
    }

    pub fn count(&self) -> Fallible<usize> {
        Ok(self.ensemble()?.variables)
    }

    /// `n`.
    pub fn size(&self) -> Fallible<Expr> {
        Ok(self.symbolic_size.clone().unwrap_or(Expr::integer(self.count()? as i64)))
    }

    pub fn angle(&self) -> Fallible<Expr> {
        if !self.ensemble()?.measure.has_angles() {
            return Err(Code::Type
                .fault("this weight has no angles")
                .help("write `x` for its variables"));
        }
        Ok(Expr::each(Coordinate::Theta))
    }

    /// `M`, which on a product is the block sum of the factors'.
    pub fn matrix(&self) -> Fallible<Matrix> {
        match self.space.factors.len() {
            1 => Ok(self.factor_matrix(0)),
            factors => {
                Matrix::blocks((0..factors).map(|place| self.factor_matrix(place)).collect())
            }
        }
    }

    pub fn factor_matrix(&self, place: usize) -> Matrix {
        let ambient = &self.space.factors[place].ambient;
        let base = Matrix::new(Make::Factor(place), ambient.rows().into())
            .expect("one matrix is within the limits");
        base.with(ambient.eigenvalue())
    }

    /// The blocks of a function of `M`, if the weight is a product.
    pub fn blocks_of(&self, matrix: &Matrix) -> Option<Vec<Matrix>> {
        let Make::Blocks(parts) = &matrix.base.make else { return None };
        let is_whole = self.matrix().is_ok_and(|whole| whole.base == matrix.base);
        is_whole.then(|| parts.iter().map(|part| part.put_in(&matrix.eigenvalue)).collect())
    }

    /// The variables of the only `M` of a weight need no source.
    pub fn sourced(&self, function: &Expr, source: &Source) -> Expr {
        let is_plain = self.space.factors.len() == 1 && source.character.is_none();
        if is_plain { function.clone() } else { function.over(source) }
    }

    /// Fails if a function of a matrix has a pole at a fixed eigenvalue.
    pub fn checked_letters(&self, alphabet: Alphabet) -> Fallible<Alphabet> {
        for letter in &alphabet.fixed {
            let value = letter.clone().checked();
            if value.as_ref().map_or(true, Expr::is_zero) {
                self.hit_fixed_eigenvalue.set(true);
            }
            value?;
        }
        Ok(alphabet)
    }

    /// Whether a function of the variables is proved real.
    pub fn is_real(&self, function: &Expr) -> bool {
        Regions::on(&self.space).of(function).is_real()
    }

    pub fn has_real_eigenvalues(&self, matrix: &Matrix) -> bool {
        let parts = matrix.base.make.parts();
        let any_real = Ensemble::one_real_variable();
        let (ensemble, function) = match &matrix.base.make {
            Make::Factor(factor) => {
                (&self.space.factors[*factor].ambient, matrix.eigenvalue.clone())
            }
            Make::Blocks(_) => {
                return parts
                    .iter()
                    .all(|part| self.has_real_eigenvalues(&part.put_in(&matrix.eigenvalue)));
            }
            _ if !parts.is_empty() && parts.iter().all(|part| self.has_real_eigenvalues(part)) => {
                (&any_real, at(&matrix.eigenvalue, &any_real.eigenvalue()))
            }
            _ => (&any_real, matrix.eigenvalue.clone()),
        };
        Regions::on(&self.space).with_variables_of(ensemble).of(&function).is_real()
    }

    /// `parts` descend, and may be negative on `U(N)`.
    pub fn character(&self, parts: &[i64]) -> Fallible<Expr> {
        let ensemble = self.ensemble()?;
        let alphabet = ensemble.eigenvalues(&ensemble.eigenvalue());
        let size = alphabet.size();
        let Some(group) = ensemble.group else {
            if self.space.factors[0].is_subgroup() {
                return Err(Code::Type
                    .fault("the characters of this group have Dynkin labels, and no partitions")
                    .help("write `tr(rep(M, […]))`"));
            }
            return Err(Code::Type
                .fault("this weight is not a group, so it has no characters")
                .help("write `schur([…])` for a Schur polynomial"));
        };
        let Some(family) = ensemble.weyl_family() else {
            return unitary_character(&alphabet, parts);
        };

        if parts.iter().any(|&part| part < 0) {
            return Err(no_character("its parts cannot be negative"));
        }
        let partition: Vec<usize> =
            parts.iter().filter(|&&part| part > 0).map(|&part| part as usize).collect();
        let second_column = partition.iter().filter(|&&part| part > 1).count();
        if group == Group::Orthogonal && partition.len() + second_column > size {
            return Err(no_character(&format!(
                "its first two columns may have at most {size} boxes"
            )));
        } else if group != Group::Orthogonal && partition.len() > size / 2 {
            return Err(no_character(&format!("it may have at most {} parts", size / 2)));
        }
        Ok(alphabet.character(&partition, group == Group::Symplectic, Some(family)))
    }
}

fn no_character(limit: &str) -> Fault {
    Code::Type.fault(format!("this group has no character with this label: {limit}"))
}

/// A Schur polynomial, over the power of the determinant that makes its parts positive.
fn unitary_character(alphabet: &Alphabet, parts: &[i64]) -> Fallible<Expr> {
    let positive = parts.iter().filter(|&&part| part > 0);
    let negative = parts.iter().filter(|&&part| part < 0);
    let Some(zeros) =
        alphabet.size().checked_sub(positive.clone().count() + negative.clone().count())
    else {
        return Err(no_character(&format!("it may have at most {} parts", alphabet.size())));
    };

    // Zeros fill the label between its positive and its negative parts.
    let label = positive.chain(std::iter::repeat_n(&0, zeros)).chain(negative);
    let lowest = parts.last().map_or(0, |&part| part.min(0));
    let partition: Vec<usize> =
        label.map(|part| (part - lowest) as usize).filter(|&part| part > 0).collect();
    Ok(alphabet.schur(&partition) * alphabet.product().power(lowest))
}
