//! The polynomials that index the rows and the columns, as values at the points.
//!
//! The basis is Newton's, at points chosen greedily by weighted size (Leja's order). Its values are
//! plain products, and the matrix is well conditioned whatever the range or the phases of the weights.
//!
//! An alternant replaces the last ℓ rows by its own polynomials R_i. On the complement T it is
//! det[Λ(R_i t^j ω_T)] with Λ(f) = Σ_l f(t_l)/ω′(t_l), which borders the matrix by ℓ rows instead.

use super::problem::Problem;
use crate::fault::Fallible;
use crate::graph::Family;
use crate::integrand::Alternant;
use crate::number::Field;
use crate::work::Control;

/// Stands for log₂ 0 in scales, which are added and compared.
pub const NO_SCALE: f64 = -1e18;

/// The functions that index the rows, or the columns, and the border beside them.
pub struct NewtonBasis<T> {
    pub functions: Vec<Vec<T>>,
    /// log₂ of the largest weighted value of each function.
    pub scales: Vec<f64>,
    pub borders: Vec<Vec<T>>,
}

impl<T: Field> NewtonBasis<T> {
    /// `halves` holds log₂ √|weight| for each point.
    pub fn new(
        problem: &Problem<T>,
        alternant: Option<&Alternant>,
        halves: &[f64],
        control: &Control,
    ) -> Fallible<Self> {
        let own = alternant
            .map_or(Ok(Vec::new()), |alternant| alternant_rows(problem, alternant, control))?;
        let heaviest = |values: &[T]| {
            let sizes =
                values.iter().zip(halves).map(|(value, half)| value.log2_size() + half).enumerate();
            sizes.fold((0, NO_SCALE), |best, next| if next.1 > best.1 { next } else { best })
        };
        let plain = match problem.derivatives {
            Some(_) => problem.subset() + own.len(),
            None => problem.count - own.len(),
        };
        let (mut functions, mut scales) = (Vec::new(), Vec::new());
        let mut next = vec![T::one(); problem.places.len()];
        for _ in 0..plain {
            control.poll()?;
            let (root, scale) = heaviest(&next);
            let following = next
                .iter()
                .zip(&problem.places)
                .map(|(value, place)| (place.clone() - &problem.places[root]) * value)
                .collect();
            functions.push(std::mem::replace(&mut next, following));
            scales.push(scale);
        }
        let mut borders = Vec::new();
        if let Some(derivatives) = &problem.derivatives {
            for row in &own {
                control.poll()?;
                let over: Vec<T> = row
                    .iter()
                    .zip(derivatives)
                    .map(|(value, derivative)| value.clone() / derivative)
                    .collect();
                let against = |function: &Vec<T>| {
                    T::sum(function.iter().zip(&over).map(|(a, b)| a.clone() * b))
                };
                borders.push(functions.iter().map(against).collect());
            }
        } else {
            scales.extend(own.iter().rev().map(|row| heaviest(row).1));
            functions.extend(own.into_iter().rev());
        }
        Ok(NewtonBasis { functions, scales, borders })
    }

    pub fn border_scales(&self) -> Vec<f64> {
        let scale = |border: &Vec<T>| {
            border
                .iter()
                .zip(&self.scales)
                .map(|(value, own)| value.log2_size() - own)
                .fold(NO_SCALE, f64::max)
        };
        self.borders.iter().map(scale).collect()
    }
}

/// R_i = P(λ_i + n − i) at each point, over the leading coefficient of the P(n − i) that it replaces.
fn alternant_rows<T: Field>(
    problem: &Problem<T>,
    Alternant { family, partition }: &Alternant,
    control: &Control,
) -> Fallible<Vec<Vec<T>>> {
    let row = |(index, part): (usize, &usize)| {
        let replaced = problem.count - 1 - index;
        let lead = T::integer(2).power(-(replaced as i64));
        let value = |place: &T| match *family {
            Family::Chebyshev { plus, minus } => {
                chebyshev(plus, minus, replaced + part, &(place.clone() + place)) * &lead
            }
            _ => place.power((replaced + part) as i64),
        };
        control.poll().map(|()| problem.places.iter().map(value).collect())
    };
    partition.iter().enumerate().map(row).collect()
}

/// The monic Chebyshev polynomial in y = 2x of a degree from 1, by doubling the second kind.
fn chebyshev<T: Field>(plus: bool, minus: bool, degree: usize, y: &T) -> T {
    let (mut last, mut before) = (y.clone(), T::one());
    for bit in (0..degree.ilog2()).rev() {
        let first_kind = last.clone() + &last - y.clone() * &before;
        (last, before) = (last.square() - before.square(), before * first_kind);
        if degree >> bit & 1 == 1 {
            (last, before) = (y.clone() * &last - before, last);
        }
    }
    match (plus, minus) {
        (true, true) => last,
        (true, false) => last - before,
        (false, true) => last + before,
        (false, false) => last.clone() + last - before * y,
    }
}
