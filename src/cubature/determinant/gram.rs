//! The matrix whose determinant is the sum: Σ_l mass_l φ_j(t_l) conj ψ_k(t_l), with its borders.

use super::basis::{NO_SCALE, NewtonBasis};
use super::problem::Problem;
use super::progress::ProgressShare;
use super::scaled::{Float, Multiplier};
use crate::algebra::SeriesMatrix;
use crate::fault::Fallible;
use crate::number::Field;
use crate::work::Control;

/// The nearest exponent to a scale. Any will do for a row of zeros.
pub fn exponent(scale: f64) -> i64 {
    if scale > NO_SCALE / 2.0 { scale.round() as i64 } else { 0 }
}

/// One operation at a time. The work is `share` of the whole.
pub fn by_sums<T: Field>(
    problem: &Problem<T>,
    progress: &ProgressShare,
    share: f64,
) -> Fallible<SeriesMatrix<T>> {
    let length = problem.truncation.length();
    let is_symmetric = !problem.has_alternants() && !problem.on_circle;

    bordered(problem, progress.control, |left, right, _| {
        let mut rows = vec![vec![T::zero(); right.functions.len() * length]; left.functions.len()];
        for point in 0..problem.places.len() {
            let mass = problem.mass(point);
            let mut columns = Vec::with_capacity(right.functions.len() * length);
            for function in &right.functions {
                let value = function[point].conjugate();
                columns.extend(mass.iter().map(|term| term.clone() * &value));
            }

            for (index, (row, function)) in rows.iter_mut().zip(&left.functions).enumerate() {
                let value = &function[point];
                if value.is_zero() {
                    continue;
                }
                let needed = if is_symmetric { (index + 1) * length } else { row.len() };
                for (entry, column) in row[..needed].iter_mut().zip(&columns) {
                    *entry = column.clone() * value + &*entry;
                }
                progress.control.poll()?;
            }
            progress.advance(share / problem.places.len() as f64)?;
        }

        if is_symmetric {
            mirror(&mut rows, length);
        }
        Ok(rows)
    })
}

/// Copies the lower triangle to the upper. Each entry takes `length` places.
fn mirror<T: Clone>(rows: &mut [Vec<T>], length: usize) {
    for index in 0..rows.len() {
        let (above, rest) = rows.split_at_mut(index);
        for (row, entry) in above.iter_mut().zip(rest[0].chunks(length)) {
            row[index * length..][..length].clone_from_slice(entry);
        }
    }
}

/// One matrix product for each coefficient of the series, at the base precision.
pub fn by_products<T: Float>(
    problem: &Problem<T>,
    multiplier: &Multiplier,
) -> Fallible<SeriesMatrix<T>> {
    let length = problem.truncation.length();
    let points = problem.places.len();
    let control = multiplier.control();
    let masses = (0..points).map(|point| control.poll().map(|()| problem.mass(point)));
    let masses = masses.collect::<Fallible<Vec<_>>>()?;

    bordered(problem, control, |left, right, halves| {
        // Each function takes the root of the weight from the mass, and its largest value becomes 1.
        let halves: Vec<i64> = halves.iter().copied().map(exponent).collect();
        let [left_scales, right_scales]: [Vec<i64>; 2] =
            [left, right].map(|basis| basis.scales.iter().copied().map(exponent).collect());
        let weighted = |value: &T, point: usize, scale: i64| {
            if problem.weights[point].is_zero() {
                T::zero()
            } else {
                value.shifted(halves[point] - scale)
            }
        };

        let height = left_scales.len();
        let width = right_scales.len();
        let row_values = multiplier.matrix(height, points, |row, point| {
            weighted(&left.functions[row][point], point, left_scales[row])
        })?;
        let column_values = multiplier.matrix(points, width, |point, column| {
            weighted(&right.functions[column][point].conjugate(), point, right_scales[column])
        })?;

        let mut rows = vec![vec![T::zero(); width * length]; height];
        for place in 0..length {
            let mass = multiplier
                .matrix(points, 1, |point, _| masses[point][place].shifted(-2 * halves[point]))?;
            let product =
                multiplier.product(&row_values, &multiplier.by_rows(&column_values, &mass)?)?;
            for (row, entries) in rows.iter_mut().enumerate() {
                control.poll()?;
                for (column, scale) in right_scales.iter().enumerate() {
                    entries[column * length + place] =
                        product.get::<T>(row, column).shifted(left_scales[row] + scale);
                }
            }
        }
        Ok(rows)
    })
}

/// `sums` gives the rows without borders, from the two bases and log₂ √|weight| at each point.
fn bordered<T: Field>(
    problem: &Problem<T>,
    control: &Control,
    sums: impl FnOnce(&NewtonBasis<T>, &NewtonBasis<T>, &[f64]) -> Fallible<Vec<Vec<T>>>,
) -> Fallible<SeriesMatrix<T>> {
    let halves: Vec<f64> = problem.weights.iter().map(|weight| weight.log2_size() / 2.0).collect();
    let basis = |side: usize| {
        NewtonBasis::new(problem, problem.alternants[side].as_ref(), &halves, control)
    };
    let left = basis(0)?;
    let other = (problem.alternants[0] != problem.alternants[1]).then(|| basis(1)).transpose()?;
    let right = other.as_ref().unwrap_or(&left);
    let truncation = problem.truncation;

    let mut rows = sums(&left, right, &halves)?;
    for (index, row) in rows.iter_mut().enumerate() {
        row.extend(
            left.borders.iter().flat_map(|border| truncation.constant(border[index].clone())),
        );
    }

    let corner = vec![T::zero(); left.borders.len() * truncation.length()];
    // Two borders give the determinant a sign for each pair of their lines.
    let signed = |value: T| if left.borders.len() % 2 == 1 { -value } else { value };
    for border in &right.borders {
        let mut row = Vec::new();
        for value in border {
            row.extend(truncation.constant(signed(value.conjugate())));
        }
        row.extend_from_slice(&corner);
        rows.push(row);
    }

    Ok(SeriesMatrix {
        rows,
        row_scales: [&left.scales[..], &right.border_scales()].concat(),
        column_scales: [&right.scales[..], &left.border_scales()].concat(),
    })
}
