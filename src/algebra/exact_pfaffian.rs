//! Pfaffians in an exact field, where any pivot but zero will do. Floats take
//! [`SkewMatrix`](super::SkewMatrix).

use super::Truncation;
use crate::fault::Fallible;
use crate::number::Field;

/// Of a skew matrix of even side.
pub fn pfaffian<T: Field>(rows: Vec<Vec<T>>) -> T {
    let series = pfaffian_of_series(rows, &Truncation::new(&[]), &|| Ok(()));
    series.expect("nothing stops it").swap_remove(0)
}

/// Each row holds the series of its entries, one after another. `poll` may stop the work.
pub fn pfaffian_of_series<T: Field>(
    mut rows: Vec<Vec<T>>,
    truncation: &Truncation,
    poll: &dyn Fn() -> Fallible<()>,
) -> Fallible<Vec<T>> {
    let length = truncation.length();
    let mut product = truncation.constant(T::one());
    while let Some(last) = rows.len().checked_sub(1) {
        let partner = |row: usize| (0..row).rfind(|column| !rows[row][column * length].is_zero());
        let Some((row, column)) = (1..=last).rev().find_map(|row| Some((row, partner(row)?)))
        else {
            return Ok(truncation.multiply(&product, &by_traces(&rows, truncation, poll)?));
        };
        for (from, to) in [(row, last), (column, last - 1)] {
            if from != to {
                exchange(&mut rows, [from, to], length);
                product = negated(&product);
            }
        }

        let pair = rows.split_off(last - 1);
        let pivot = &pair[0][last * length..][..length];
        product = truncation.multiply(&product, pivot);
        if rows.is_empty() {
            break;
        }
        let inverse = truncation.inverse(pivot);
        let mut factors = Vec::new();
        for (first, second) in pair[0].chunks(length).zip(pair[1].chunks(length)).take(last - 1) {
            factors.push((first, truncation.multiply(second, &inverse)));
        }
        for row in 0..rows.len() {
            poll()?;
            let (first, second) = (negated(factors[row].0), &factors[row].1);
            for (column, (other_first, other_second)) in factors[..row].iter().enumerate() {
                let entry = &mut rows[row][column * length..][..length];
                truncation.accumulate(entry, second, other_first);
                truncation.accumulate(entry, &first, other_second);
                let mirrored = negated(entry);
                rows[column][row * length..][..length].clone_from_slice(&mirrored);
            }
        }
    }
    Ok(product)
}

fn negated<T: Field>(series: &[T]) -> Vec<T> {
    series.iter().map(|own| -own.clone()).collect()
}

/// Of two rows, and of their columns.
fn exchange<T>(rows: &mut [Vec<T>], [first, second]: [usize; 2], length: usize) {
    rows.swap(first, second);
    for row in rows {
        (0..length).for_each(|place| row.swap(first * length + place, second * length + place));
    }
}

/// For entries that have no constant terms. With J the standard skew matrix, Pf(J + xA) is the root
/// of det(1 + x J⁻¹A), so Newton's identities give its last coefficient from half of each trace.
fn by_traces<T: Field>(
    rows: &[Vec<T>],
    truncation: &Truncation,
    poll: &dyn Fn() -> Fallible<()>,
) -> Fallible<Vec<T>> {
    let (side, length) = (rows.len(), truncation.length());
    let zero = || truncation.constant(T::zero());
    if side / 2 > truncation.total_order(length - 1) {
        return Ok(zero());
    }
    // The rows of −J⁻¹A, whose sign is that of the identities.
    let turned = |row: usize| match row % 2 {
        0 => rows[row + 1][..side * length].to_vec(),
        _ => negated(&rows[row - 1][..side * length]),
    };
    let matrix: Vec<Vec<T>> = (0..side).map(turned).collect();

    let mut power = matrix.clone();
    let mut traces = Vec::new();
    let mut coefficients = vec![truncation.constant(T::one())];
    loop {
        let on_diagonal =
            |place: usize| T::sum((0..side).map(|k| power[k][k * length + place].clone()));
        traces.push((0..length).map(on_diagonal).collect::<Vec<T>>());
        let mut sum = zero();
        for (trace, earlier) in traces.iter().zip(coefficients.iter().rev()) {
            truncation.accumulate(&mut sum, trace, earlier);
        }
        let share = -T::count(2 * traces.len()).inverse();
        let next = sum.into_iter().map(|own: T| own * &share).collect();
        if 2 * traces.len() == side {
            return Ok(next);
        }
        coefficients.push(next);

        for row in &mut power {
            poll()?;
            let mut product = vec![T::zero(); side * length];
            for (factor, other) in row.chunks(length).zip(&matrix) {
                truncation.accumulate_row(&mut product, factor, other);
            }
            *row = product;
        }
    }
}

#[cfg(test)]
mod tests {
    use dashu_ratio::RBig;

    use super::*;

    /// Along the first of the `kept` rows.
    fn by_minors(rows: &[Vec<RBig>], kept: &[usize], truncation: &Truncation) -> Vec<RBig> {
        let Some((&first, others)) = kept.split_first() else {
            return truncation.constant(RBig::ONE);
        };
        let length = truncation.length();
        let mut sum = truncation.constant(RBig::ZERO);
        for (place, partner) in others.iter().enumerate() {
            let rest = [&others[..place], &others[place + 1..]].concat();
            let entry = &rows[first][partner * length..][..length];
            let entry = if place % 2 == 0 { entry.to_vec() } else { negated(entry) };
            truncation.accumulate(&mut sum, &entry, &by_minors(rows, &rest, truncation));
        }
        sum
    }

    #[test]
    fn it_is_the_expansion_by_minors_however_few_entries_have_a_constant_term() {
        let mut random = fastrand::Rng::with_seed(5);
        let truncation = Truncation::new(&[2, 2]);
        let length = truncation.length();
        for (side, constants_in_ten) in [(2, 0), (4, 0), (6, 0), (8, 0), (6, 2), (8, 1), (8, 7)] {
            let mut rows = vec![vec![RBig::ZERO; side * length]; side];
            for (row, column) in (0..side).flat_map(|row| (0..row).map(move |own| (row, own))) {
                let first = usize::from(random.u8(..10) >= constants_in_ten);
                for place in first..length {
                    let value = RBig::from(random.i8(1..9));
                    rows[column][row * length + place] = -&value;
                    rows[row][column * length + place] = value;
                }
            }
            let expected = by_minors(&rows, &(0..side).collect::<Vec<_>>(), &truncation);
            assert!(expected.iter().any(|own| !own.is_zero()));
            assert_eq!(pfaffian_of_series(rows, &truncation, &|| Ok(())).unwrap(), expected);
        }
    }
}
