//! The matrix whose determinant is the sum.
//!
//! The basis is Newton's, at points chosen greedily by weighted size (Leja's order). Its values are
//! plain products, and the matrix is well conditioned whatever the range or the phases of the weights.
//!
//! An alternant replaces the last ℓ rows by its own polynomials R_i. On the complement T it is
//! det[Λ(R_i t^j ω_T)] with Λ(f) = Σ_l f(t_l)/ω′(t_l), which borders the matrix by ℓ rows instead.

use super::elimination::Matrix;
use super::meter::Meter;
use super::orthogonal::Entry;
use super::series::Shape;
use crate::fault::{Code, Fallible};
use crate::graph::Family;
use crate::integrand::Alternant;
use crate::number::Field;

/// The products that an elimination may take. The planner hopes for a weight of one sign.
const MAX_PRODUCTS: f64 = 2e11;

pub struct Problem<'a, T> {
    pub places: Vec<T>,
    pub weights: Vec<T>,
    /// For each statistic and each point, a series in that statistic's variable.
    pub series: Vec<Vec<Vec<T>>>,
    /// ω′ at each point, when the subsets are the complements of the nodes.
    pub derivatives: Option<Vec<T>>,
    /// The number of variables.
    pub count: usize,
    pub alternants: &'a [Option<Alternant>; 2],
    pub on_circle: bool,
}

/// The functions that index the rows, or the columns, and the border beside them.
struct Side<T> {
    functions: Vec<Vec<T>>,
    scales: Vec<f64>,
    borders: Vec<Vec<T>>,
}

impl<'a, T: Field> Problem<'a, T> {
    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> Problem<'a, U> {
        let list = |values: &Vec<T>| values.iter().map(&convert).collect::<Vec<U>>();
        Problem {
            places: list(&self.places),
            weights: list(&self.weights),
            series: self
                .series
                .iter()
                .map(|statistic| statistic.iter().map(list).collect())
                .collect(),
            derivatives: self.derivatives.as_ref().map(list),
            count: self.count,
            alternants: self.alternants,
            on_circle: self.on_circle,
        }
    }

    fn subset(&self) -> usize {
        if self.derivatives.is_some() { self.places.len() - self.count } else { self.count }
    }

    pub fn determinant<R>(&self, shape: &Shape, meter: &Meter) -> Fallible<Vec<T>>
    where
        T: Entry<R>,
    {
        let is_plain = self.alternants.iter().all(Option::is_none);
        if is_plain
            && self.series.is_empty()
            && let Some(value) = T::by_orthogonality(
                &self.places,
                &self.weights,
                self.subset(),
                self.on_circle,
                meter,
            )?
        {
            return Ok(vec![value]);
        }
        let side = self.subset() as f64;
        let products = [
            side * side * self.places.len() as f64 * shape.length() as f64,
            side.powi(3) / 3.0 * shape.product_cost(),
        ];
        if products[0] + products[1] > MAX_PRODUCTS {
            let message = format!(
                "the product in this integrand is not of one sign, so it needs a dense determinant of size {side}, which takes too long"
            );
            return Err(Code::TooManyNodes.fault(message));
        }
        let halves: Vec<f64> = self.weights.iter().map(|weight| weight.log2_size() / 2.0).collect();
        let [left, right] = self
            .alternants
            .each_ref()
            .map(|alternant| self.side(alternant.as_ref(), &halves, meter));
        let (left, mut right) = (left?, right?);
        right
            .functions
            .iter_mut()
            .chain(&mut right.borders)
            .flatten()
            .for_each(|value| *value = value.conjugate());
        let share = products[0] / (products[0] + products[1] + 1.0);
        let mut rows = self.gram(
            &left.functions,
            &right.functions,
            is_plain && !self.on_circle,
            meter,
            share,
        )?;
        for (index, row) in rows.iter_mut().enumerate() {
            row.extend(
                left.borders.iter().flat_map(|border| shape.constant(border[index].clone())),
            );
        }
        let corner = vec![T::zero(); left.borders.len() * shape.length()];
        rows.extend(right.borders.iter().map(|border| {
            border
                .iter()
                .flat_map(|value| shape.constant(value.clone()))
                .chain(corner.clone())
                .collect()
        }));
        let row_scales = [&left.scales[..], &right.border_scales()].concat();
        let column_scales = [&right.scales[..], &left.border_scales()].concat();
        let determinant =
            Matrix { rows, row_scales, column_scales }.determinant(shape, meter, 1.0 - share)?;
        let is_odd = left.borders.len() * right.borders.len() % 2 == 1;
        Ok(determinant.into_iter().map(|value| if is_odd { -value } else { value }).collect())
    }

    fn gram(
        &self,
        left: &[Vec<T>],
        right: &[Vec<T>],
        is_symmetric: bool,
        meter: &Meter,
        share: f64,
    ) -> Fallible<Vec<Vec<T>>> {
        let length: usize = self.series.iter().map(|statistic| statistic[0].len()).product();
        let mut rows = vec![vec![T::zero(); right.len() * length]; left.len()];
        for (point, weight) in self.weights.iter().enumerate() {
            let widen = |series: Vec<T>, statistic: &Vec<Vec<T>>| {
                series
                    .iter()
                    .flat_map(|a| statistic[point].iter().map(move |b| a.clone() * b))
                    .collect()
            };
            let series = self.series.iter().fold(vec![weight.clone()], widen);
            let columns: Vec<T> = right
                .iter()
                .flat_map(|function| series.iter().map(move |term| term.clone() * &function[point]))
                .collect();
            for (index, (row, function)) in rows
                .iter_mut()
                .zip(left)
                .enumerate()
                .filter(|(_, (_, function))| !function[point].is_zero())
            {
                let needed = if is_symmetric { (index + 1) * length } else { row.len() };
                row[..needed].iter_mut().zip(&columns).for_each(|(entry, column)| {
                    *entry = column.clone() * &function[point] + &*entry
                });
                meter.advance(0.0)?;
            }
            meter.advance(share / self.weights.len() as f64)?;
        }
        for index in (0..rows.len()).filter(|_| is_symmetric) {
            let (above, rest) = rows.split_at_mut(index);
            for (row, entry) in above.iter_mut().zip(rest[0].chunks(length)) {
                row[index * length..][..length].clone_from_slice(entry);
            }
        }
        Ok(rows)
    }

    /// `halves` holds log₂ √|weight| for each point.
    fn side(
        &self,
        alternant: Option<&Alternant>,
        halves: &[f64],
        meter: &Meter,
    ) -> Fallible<Side<T>> {
        let own: Vec<Vec<T>> =
            alternant.map_or(Vec::new(), |alternant| self.alternant_rows(alternant));
        let heaviest = |values: &[T]| {
            let sizes =
                values.iter().zip(halves).map(|(value, half)| value.log2_size() + half).enumerate();
            sizes.fold((0, -1e18), |best, next| if next.1 > best.1 { next } else { best })
        };
        let plain = if self.derivatives.is_some() {
            self.subset() + own.len()
        } else {
            self.count - own.len()
        };
        let (mut functions, mut next) = (Vec::new(), vec![T::one(); self.places.len()]);
        for _ in 0..plain {
            meter.advance(0.0)?;
            let root = &self.places[heaviest(&next).0];
            let following = next
                .iter()
                .zip(&self.places)
                .map(|(value, place)| (place.clone() - root) * value)
                .collect();
            functions.push(std::mem::replace(&mut next, following));
        }
        let mut borders = Vec::new();
        if let Some(derivatives) = &self.derivatives {
            for row in &own {
                let over: Vec<T> = row
                    .iter()
                    .zip(derivatives)
                    .map(|(value, derivative)| value.clone() / derivative)
                    .collect();
                borders.push(
                    functions
                        .iter()
                        .map(|function| {
                            T::sum(function.iter().zip(&over).map(|(a, b)| a.clone() * b))
                        })
                        .collect(),
                );
            }
        } else {
            functions.extend(own.into_iter().rev());
        }
        Ok(Side {
            scales: functions.iter().map(|function| heaviest(function).1).collect(),
            functions,
            borders,
        })
    }

    /// R_i = P(λ_i + n − i) at each point, over the leading coefficient of the P(n − i) that it replaces.
    fn alternant_rows(&self, Alternant { family, partition }: &Alternant) -> Vec<Vec<T>> {
        let row = |(index, part): (usize, &usize)| {
            let replaced = self.count - 1 - index;
            let lead = T::integer(2).power(-(replaced as i64));
            let value = |place: &T| match *family {
                Family::Chebyshev { plus, minus } => {
                    chebyshev(plus, minus, replaced + part, &(place.clone() + place)) * &lead
                }
                _ => place.power((replaced + part) as i64),
            };
            self.places.iter().map(value).collect()
        };
        partition.iter().enumerate().map(row).collect()
    }
}

impl<T: Field> Side<T> {
    fn border_scales(&self) -> Vec<f64> {
        let scale = |border: &Vec<T>| {
            border
                .iter()
                .zip(&self.scales)
                .map(|(value, own)| value.log2_size() - own)
                .fold(-1e18, f64::max)
        };
        self.borders.iter().map(scale).collect()
    }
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
