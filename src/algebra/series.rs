//! Power series in several variables, each cut off at its own order, as flat lists.

use super::convolution::convolve;
use crate::number::Field;

/// The number of coefficients in each variable. The last variable varies fastest.
pub struct Truncation(Vec<usize>);

impl Truncation {
    pub fn new(orders: &[usize]) -> Self {
        Truncation(orders.iter().map(|order| order + 1).collect())
    }

    /// The number of coefficients in a series.
    pub fn length(&self) -> usize {
        self.0.iter().product()
    }

    /// The products of numbers in one product of series.
    pub fn product_cost(&self) -> f64 {
        self.0.iter().map(|&length| (length * (length + 1) / 2) as f64).product()
    }

    /// Where the coefficient with these orders is in a list.
    pub fn place(&self, orders: &[usize]) -> usize {
        self.0.iter().zip(orders).fold(0, |place, (length, order)| place * length + order)
    }

    /// The order in each variable, from the last.
    fn orders(&self, mut place: usize) -> impl Iterator<Item = usize> {
        self.0.iter().rev().map(move |length| {
            let order = place % length;
            place /= length;
            order
        })
    }

    pub fn total_order(&self, place: usize) -> usize {
        self.orders(place).sum()
    }

    /// The other places whose monomials divide that of `place`, rising from the constant's. The
    /// quotient by `part` is at `place - part`.
    pub fn divisors(&self, place: usize) -> Vec<usize> {
        let mut parts = vec![0];
        let mut stride = 1;
        for (order, length) in self.orders(place).zip(self.0.iter().rev()) {
            let raised = |step: usize| parts.iter().map(move |part| part + step * stride);
            parts = (0..=order).flat_map(raised).collect();
            stride *= length;
        }
        parts.pop();
        parts
    }

    pub fn constant<T: Field>(&self, value: T) -> Vec<T> {
        let mut series = vec![T::zero(); self.length()];
        series[0] = value;
        series
    }

    /// Adds a · b to `sum`.
    #[inline]
    pub fn accumulate<T: Field>(&self, sum: &mut [T], a: &[T], b: &[T]) {
        match sum {
            [only] => *only = a[0].clone() * &b[0] + &*only,
            _ => accumulate(&self.0, sum, a, b),
        }
    }

    /// Adds `factor` times each series of `row` to its own in `sums`.
    #[inline]
    pub fn accumulate_row<T: Field>(&self, sums: &mut [T], factor: &[T], row: &[T]) {
        for (sum, entry) in sums.chunks_mut(factor.len()).zip(row.chunks(factor.len())) {
            self.accumulate(sum, factor, entry);
        }
    }

    pub fn multiply<T: Field>(&self, a: &[T], b: &[T]) -> Vec<T> {
        let mut product = vec![T::zero(); a.len()];
        self.accumulate(&mut product, a, b);
        product
    }

    /// By a series in one of the variables.
    pub fn multiply_along<T: Field>(&self, variable: usize, series: &[T], factor: &[T]) -> Vec<T> {
        let stride: usize = self.0[variable + 1..].iter().product();
        let coefficient = |place: usize| {
            let order = place / stride % self.0[variable];
            T::sum((0..=order).map(|step| series[place - step * stride].clone() * &factor[step]))
        };
        (0..series.len()).map(coefficient).collect()
    }

    /// For a constant term that is not zero.
    pub fn inverse<T: Field>(&self, series: &[T]) -> Vec<T> {
        inverse(&self.0, series)
    }
}

/// Products and quotients in place, from a table of the terms in each coefficient. Unlike
/// [`Truncation::multiply`] they allocate nothing, so they suit an inner loop.
pub struct Ring {
    /// [`Truncation::divisors`] of each place.
    divisors: Vec<Vec<usize>>,
}

impl Ring {
    pub fn new(truncation: &Truncation) -> Self {
        Ring {
            divisors: (0..truncation.length()).map(|place| truncation.divisors(place)).collect(),
        }
    }

    pub fn length(&self) -> usize {
        self.divisors.len()
    }

    /// [`Truncation::divisors`], from the table.
    pub fn divisors(&self, place: usize) -> &[usize] {
        &self.divisors[place]
    }

    /// From the top down, so that each coefficient reads lower ones that are still unchanged.
    #[inline]
    pub fn multiply<T: Field>(&self, series: &mut [T], factor: &[T]) {
        for (place, divisors) in self.divisors.iter().enumerate().rev() {
            series[place] =
                divisors.iter().fold(series[place].clone() * &factor[0], |sum, &part| {
                    series[part].clone() * &factor[place - part] + &sum
                });
        }
    }

    /// For a divisor whose constant term is not zero.
    #[inline]
    pub fn divide<T: Field>(&self, series: &mut [T], divisor: &[T]) {
        if let [only] = series {
            *only = only.clone() / &divisor[0];
            return;
        }

        let inverse = divisor[0].inverse();
        for (place, divisors) in self.divisors.iter().enumerate() {
            let rest = divisors.iter().fold(series[place].clone(), |rest, &part| {
                rest - series[part].clone() * &divisor[place - part]
            });
            series[place] = rest * &inverse;
        }
    }
}

/// exp(rate · s), from `inverses` = 1, 1/2, …, 1/order.
pub fn exponential_series<T: Field>(rate: &T, inverses: &[T]) -> Vec<T> {
    let mut series = vec![T::one()];
    for (order, inverse) in inverses.iter().enumerate() {
        series.push(rate.clone() * inverse * &series[order]);
    }
    series
}

/// Adds a · b to `sum`, as series in the first variable whose coefficients are series in the rest.
fn accumulate<T: Field>(lengths: &[usize], sum: &mut [T], a: &[T], b: &[T]) {
    if lengths.len() <= 1 {
        convolve(sum, a, b, T::is_zero, |sum, a, b| *sum = a.clone() * b + &*sum);
        return;
    }

    let stride = sum.len() / lengths[0];
    for (shift, a) in a.chunks(stride).enumerate() {
        if a.iter().all(T::is_zero) {
            continue;
        }
        for (sum, b) in sum[shift * stride..].chunks_mut(stride).zip(b.chunks(stride)) {
            accumulate(&lengths[1..], sum, a, b);
        }
    }
}

/// b_k = −b₀ Σ_{j ≥ 1} a_j b_{k−j} in the first variable, where b₀ is the inverse of a₀ in the rest.
fn inverse<T: Field>(lengths: &[usize], series: &[T]) -> Vec<T> {
    let Some((length, inner)) = lengths.split_first() else { return vec![series[0].inverse()] };
    let stride = series.len() / length;
    let mut result = inverse(inner, &series[..stride]);
    let negated: Vec<T> = result.iter().cloned().map(|value| -value).collect();

    for _ in 1..*length {
        let mut sum = vec![T::zero(); stride];
        for (own, known) in series.chunks(stride).skip(1).zip(result.chunks(stride).rev()) {
            accumulate(inner, &mut sum, own, known);
        }

        let mut next = vec![T::zero(); stride];
        accumulate(inner, &mut next, &negated, &sum);
        result.extend(next);
    }
    result
}
