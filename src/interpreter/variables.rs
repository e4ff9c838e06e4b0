//! The variables of the ensemble that an integrand is being built for.

use std::cell::Cell;

use super::value::Value;
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Coordinate, Expr, Family, Slot};
use crate::quadrature::{Ensemble, Group, Measure};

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
        if matches!(self.ensemble.measure, Measure::Chebyshev(_)) {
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
        let missing = |limit: String| {
            Code::Type.fault(format!("this group has no character with this label: {limit}"))
        };
        let (Some(group), lowest) =
            (self.ensemble.group, parts.last().map_or(0, |&part| part.min(0)))
        else {
            return Err(Code::Type
                .fault("this weight is not a group, so it has no characters")
                .help("write `schur([…])` for a Schur polynomial"));
        };
        let mut partition: Vec<usize> =
            parts.iter().map(|&part| (part - lowest) as usize).collect();
        if group == Group::Unitary {
            if parts.iter().filter(|&&part| part != 0).count() > size {
                return Err(missing(format!("it may have at most {size} parts")));
            }
            // Zeros fill the label between its positive and its negative parts.
            let signed = |sign: i64| {
                parts
                    .iter()
                    .filter(move |part| part.signum() == sign)
                    .map(|&part| (part - lowest) as usize)
            };
            let zeros = std::iter::repeat_n(
                -lowest as usize,
                size - signed(1).count() - signed(-1).count(),
            );
            partition = signed(1).chain(zeros).chain(signed(-1)).filter(|&part| part > 0).collect();
            return Ok(alphabet.schur(&partition) * alphabet.product().power(lowest));
        }
        partition.retain(|&part| part > 0);
        let (rows, long_rows) =
            (partition.len(), partition.iter().filter(|&&part| part > 1).count());
        match (&self.ensemble.measure, group) {
            _ if lowest < 0 => Err(missing("its parts cannot be negative".into())),
            (_, Group::Orthogonal) if rows + long_rows > size => {
                Err(missing(format!("its first two columns may have at most {size} boxes")))
            }
            (_, Group::Symplectic | Group::SpecialOrthogonal) if rows > size / 2 => {
                Err(missing(format!("it may have at most {} parts", size / 2)))
            }
            (Measure::Chebyshev(flags), _) => Ok(alphabet.character(
                &partition,
                group == Group::Symplectic,
                Family::Chebyshev { plus: flags.plus, minus: flags.minus },
            )),
            _ => Err(missing("it is not orthogonal or symplectic".into())),
        }
    }
}
