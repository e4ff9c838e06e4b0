//! The variables of the ensemble that an integrand is being built for.

use std::cell::Cell;

use super::value::Value;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Alphabet, Coordinate, Expr, Slot};
use crate::quadrature::{Domain, Ensemble, Group};

/// What `x`, `theta` and `M` stand for while an integrand is built.
pub struct Variables {
    pub ensemble: Ensemble,
    /// Whether a fixed eigenvalue has made a determinant zero, which explains a later division by it.
    pub hit_fixed_eigenvalue: Cell<bool>,
}

impl Variables {
    pub fn new(ensemble: &Ensemble) -> Self {
        Variables { ensemble: ensemble.clone(), hit_fixed_eigenvalue: Cell::new(false) }
    }

    pub fn count(&self) -> usize {
        self.ensemble.variables
    }

    pub fn angle(&self) -> Fallible<Value> {
        if !self.ensemble.measure.has_angles() {
            return Err(Code::Type
                .fault("this weight has no angles")
                .help("write `x` for its variables"));
        }
        Ok(Expr::each(Coordinate::Theta).into())
    }

    pub fn matrix(&self) -> Value {
        Value::Matrix(Expr::each(if self.ensemble.measure.has_angles() {
            Coordinate::Z
        } else {
            Coordinate::X
        }))
    }

    /// The eigenvalues of a matrix, or the values of a function on the variables.
    pub fn alphabet(&self, value: &Value) -> Fallible<Alphabet> {
        let Value::Matrix(eigenvalue) = value else {
            return Ok(Alphabet::new(self.count(), vec![value.number()?], Vec::new()));
        };
        let mut letters = vec![eigenvalue.clone()];
        if self.ensemble.measure.domain() == Domain::HalfCircle {
            letters.push(eigenvalue.mirrored(Slot::Each));
        }

        let at_fixed = |&fixed: &i64| {
            let value = eigenvalue
                .substitute(|_, slot| (slot == Slot::Each).then(|| Expr::integer(fixed)))
                .checked();
            self.hit_fixed_eigenvalue
                .set(self.hit_fixed_eigenvalue.get() || value.as_ref().map_or(true, Expr::is_zero));
            value
        };
        Ok(Alphabet::new(
            self.count(),
            letters,
            self.ensemble.fixed.iter().map(at_fixed).collect::<Fallible<_>>()?,
        ))
    }

    /// `parts` descend, and may be negative on `U(N)`.
    pub fn character(&self, parts: &[i64]) -> Fallible<Expr> {
        let alphabet = self.alphabet(&self.matrix())?;
        let size = alphabet.size();
        let Some(group) = self.ensemble.group else {
            return Err(Code::Type
                .fault("this weight is not a group, so it has no characters")
                .help("write `schur([…])` for a Schur polynomial"));
        };
        let Some(family) = self.ensemble.weyl_family() else {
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
        Ok(alphabet.character(&partition, group == Group::Symplectic, family))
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
