//! The inputs of a program as tables, in a form that can be built up point by point.

use std::ops::Range;

use crate::algebra::{multiply_complex_series, multiply_real_series, pair_index};
use crate::closures::RealFunction;
use crate::cubature::scalar::Scalar;
use crate::number::{Field, Tracked};

/// How a point's entry joins the running value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Join {
    Add,
    /// Added only when the point is the variable with this index.
    AddAt(usize),
    Max,
    /// As truncated power series; a plain product is the shortest. Complex coefficients take two places.
    Multiply {
        complex: bool,
    },
}

/// A scalar that the walk can keep inputs in.
pub trait Running: Field {
    fn larger(&self, other: &Self) -> Self;
}

impl<T: Scalar> Running for T {
    fn larger(&self, other: &Self) -> Self {
        let apply = T::FUNCTIONS.expect("a layout has a maximum only in scalars with an order");
        apply(RealFunction::Max, self.clone(), other.clone())
    }
}

impl Running for Tracked {
    #[inline]
    fn larger(&self, other: &Self) -> Self {
        Self { value: self.value.max(other.value), error: self.error.max(other.error) }
    }
}

/// One input. Its value on a set of points is a start, joined with the entry of each point and,
/// if it has them, of each pair.
pub struct Column<T> {
    pub join: Join,
    /// Its first register and scalar.
    pub first: usize,
    /// What the lanes' half starts from.
    pub identity: Vec<T>,
    /// What the shared half starts from.
    pub initial: Vec<T>,
    /// One entry for each point, as long as `identity`.
    pub entries: Vec<T>,
    /// For an input over pairs, the entry of each pair, at its `pair_index`.
    pub pairs: Vec<T>,
}

impl<T> Column<T> {
    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> Column<U> {
        let [identity, initial, entries, pairs] =
            [&self.identity, &self.initial, &self.entries, &self.pairs]
                .map(|values| values.iter().map(&convert).collect());
        Column { join: self.join, first: self.first, identity, initial, entries, pairs }
    }

    /// The number of places that it takes.
    pub fn width(&self) -> usize {
        self.identity.len()
    }
}

impl<T: Running> Column<T> {
    /// For the inputs that take one place.
    #[inline]
    pub fn combine(&self, a: &T, b: &T) -> T {
        match self.join {
            Join::Add | Join::AddAt(_) => a.clone() + b,
            Join::Max => a.larger(b),
            Join::Multiply { .. } => a.clone() * b,
        }
    }

    /// Joins to `value` the pairs of `point` with each of `others`.
    pub fn with_pairs(&self, value: T, point: usize, others: &[usize]) -> T {
        others.iter().fold(value, |value, &other| {
            self.combine(&value, &self.pairs[pair_index(point, other)])
        })
    }

    /// As [`Self::step`] for each of `points`, whose results start `stride` places apart.
    #[inline(always)]
    pub fn step_each(
        &self,
        index: usize,
        points: Range<usize>,
        earlier: &[usize],
        from: &[T],
        (to, stride): (&mut [T], usize),
    ) {
        match from {
            [from] if self.pairs.is_empty() && self.join == Join::Add => {
                for (taken, entry) in self.entries[points].iter().enumerate() {
                    to[taken * stride] = from.clone() + entry;
                }
            }
            _ => {
                for (taken, point) in points.enumerate() {
                    self.step(index, point, earlier, from, &mut to[taken * stride..][..from.len()]);
                }
            }
        }
    }

    /// `to` is `from` with `point`, which is the variable `index`, and its pairs with `earlier`.
    #[inline(always)]
    pub fn step(&self, index: usize, point: usize, earlier: &[usize], from: &[T], to: &mut [T]) {
        match (from, &mut *to) {
            ([from], [to]) if self.pairs.is_empty() && !matches!(self.join, Join::AddAt(_)) => {
                *to = self.combine(from, &self.entries[point]);
            }
            _ => self.general_step(index, point, earlier, from, to),
        }
    }

    fn general_step(
        &self,
        index: usize,
        point: usize,
        earlier: &[usize],
        from: &[T],
        to: &mut [T],
    ) {
        let width = to.len();
        let entry = &self.entries[point * width..][..width];
        match self.join {
            Join::AddAt(own) if own != index => to.clone_from_slice(from),
            _ if !self.pairs.is_empty() => {
                to[0] = self.with_pairs(self.combine(&from[0], &entry[0]), point, earlier)
            }

            Join::Multiply { complex: false } => multiply_real_series(from, entry, to),
            Join::Multiply { complex: true } => multiply_complex_series(from, entry, to),
            Join::Add | Join::AddAt(_) | Join::Max => {
                for (to, (a, b)) in to.iter_mut().zip(from.iter().zip(entry)) {
                    *to = self.combine(a, b);
                }
            }
        }
    }
}
