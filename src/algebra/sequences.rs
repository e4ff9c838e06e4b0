//! What some terms of a sequence say of it: a polynomial through them, or a linear recurrence.

use dashu_ratio::RBig;

use crate::number::Field;

/// The coefficients of the polynomial with these values at `first` and the next whole numbers, by Newton's differences.
pub fn interpolated(first: usize, mut values: Vec<RBig>) -> Vec<RBig> {
    for order in 1..values.len() {
        for index in (order..values.len()).rev() {
            values[index] = (&values[index] - &values[index - 1]) / RBig::from(order);
        }
    }
    for node in (0..values.len()).rev() {
        for index in node + 1..values.len() {
            let carried = &values[index] * RBig::from(first + node);
            values[index - 1] -= carried;
        }
    }
    values
}

/// The shortest recurrence that the terms obey, by Berlekamp and Massey's algorithm: the denominator
/// of their generating function, which starts with 1, and the number of terms that start it.
pub fn shortest_recurrence<T: Field>(terms: &[T]) -> (Vec<T>, usize) {
    let mut denominator = vec![T::one()];
    let mut length = 0;
    // The denominator before the length last grew, over its miss, and the place of that miss.
    let mut spare = vec![T::one()];
    let mut last_miss = 0;
    for place in 1..=terms.len() {
        let earlier = terms[..place].iter().rev();
        let miss = T::sum(denominator.iter().zip(earlier).map(|(own, term)| own.clone() * term));
        if miss.is_zero() {
            continue;
        }

        let before = denominator.clone();
        let shift = place - last_miss;
        denominator.resize(before.len().max(shift + spare.len()), T::zero());
        for (own, other) in denominator[shift..].iter_mut().zip(&spare) {
            *own = own.clone() - other.clone() * &miss;
        }
        if 2 * length < place {
            let inverse = miss.inverse();
            spare = before.into_iter().map(|own| own * &inverse).collect();
            length = place - length;
            last_miss = place;
        }
    }
    (denominator, length)
}
