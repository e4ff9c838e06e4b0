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
    /// The values of each at the points.
    pub functions: Vec<Vec<T>>,
    /// log₂ of the largest weighted value of each function.
    pub scales: Vec<f64>,
    /// Each has one entry for each function.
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
        let own = match alternant {
            Some(alternant) => alternant_rows(problem, alternant, control)?,
            None => Vec::new(),
        };

        if let Some(derivatives) = &problem.derivatives {
            let mut basis =
                Self::plain(&problem.places, problem.subset() + own.len(), halves, control)?;
            for row in &own {
                control.poll()?;
                basis.add_border(row, derivatives);
            }
            Ok(basis)
        } else {
            let mut basis =
                Self::plain(&problem.places, problem.count - own.len(), halves, control)?;
            for row in own.into_iter().rev() {
                basis.scales.push(heaviest(&row, halves).1);
                basis.functions.push(row);
            }
            Ok(basis)
        }
    }

    /// The first `count` polynomials. Each gains a root where the one before it is heaviest.
    fn plain(places: &[T], count: usize, halves: &[f64], control: &Control) -> Fallible<Self> {
        let mut basis =
            NewtonBasis { functions: Vec::new(), scales: Vec::new(), borders: Vec::new() };
        let mut next = vec![T::one(); places.len()];
        for _ in 0..count {
            control.poll()?;
            let (root, scale) = heaviest(&next, halves);
            let with_root = |(value, place): (&T, &T)| (place.clone() - &places[root]) * value;
            let following = next.iter().zip(places).map(with_root).collect();
            basis.functions.push(std::mem::replace(&mut next, following));
            basis.scales.push(scale);
        }
        Ok(basis)
    }

    /// Λ of `row` times each function.
    fn add_border(&mut self, row: &[T], derivatives: &[T]) {
        let quotients: Vec<T> = row
            .iter()
            .zip(derivatives)
            .map(|(value, derivative)| value.clone() / derivative)
            .collect();
        let against =
            |function: &Vec<T>| T::sum(function.iter().zip(&quotients).map(|(a, b)| a.clone() * b));
        self.borders.push(self.functions.iter().map(against).collect());
    }

    /// log₂ of the largest entry of each border, relative to the scales of the functions.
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

/// The first point at which the weighted value is largest, and log₂ of that value.
fn heaviest<T: Field>(values: &[T], halves: &[f64]) -> (usize, f64) {
    let mut best = (0, NO_SCALE);
    for (point, (value, half)) in values.iter().zip(halves).enumerate() {
        let scale = value.log2_size() + half;
        if scale > best.1 {
            best = (point, scale);
        }
    }
    best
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
            Family::Powers | Family::PowersOfZ | Family::PowersOfInverseZ => {
                place.power((replaced + part) as i64)
            }
        };
        control.poll().map(|()| problem.places.iter().map(value).collect())
    };
    partition.iter().enumerate().map(row).collect()
}

/// The monic Chebyshev polynomial in y = 2x of a degree from 1, by doubling the second kind.
fn chebyshev<T: Field>(plus: bool, minus: bool, degree: usize, y: &T) -> T {
    // U_k and U_{k−1}, where k is the leading bits of the degree. With T_k = 2U_k − y U_{k−1},
    // U_{2k} = U_k² − U_{k−1}² and U_{2k−1} = U_{k−1} T_k.
    let mut last = y.clone();
    let mut before = T::one();
    for bit in (0..degree.ilog2()).rev() {
        let first_kind = last.clone() + &last - y.clone() * &before;
        last = last.square() - before.square();
        before = before * first_kind;
        if degree >> bit & 1 == 1 {
            let next = y.clone() * &last - before;
            before = std::mem::replace(&mut last, next);
        }
    }

    match (plus, minus) {
        (true, true) => last,
        (true, false) => last - before,
        (false, true) => last + before,
        (false, false) => last.clone() + last - before * y,
    }
}
