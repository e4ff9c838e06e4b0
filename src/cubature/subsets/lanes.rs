//! How the scalars of the walk go into lanes of each arithmetic, and how the sums come out.

use std::ops::Mul;

use fearless_simd::{Level, dispatch};
use num_traits::{One, Zero};

use super::columns::Running;
use crate::closures::{Block, InDoubleDoubles, InDoubles, InResidues, Rounding, Steps};
use crate::cubature::scalar::Scalar;
use crate::number::{Ball, DoubleDouble, Field, Real, Residue, Tracked};

/// From this many lanes on, the widest vectors make up for the dispatch that reaches them.
const LONG_RUN: usize = 64;

/// An arithmetic of the closures, as the walk sees it.
pub trait Lanes: Steps {
    /// What the inputs are kept in, and what the weights are.
    type Input: Running;
    type Weight: Copy + One + Send + Sync + for<'a> Mul<&'a Self::Weight, Output = Self::Weight>;
    /// Of the blocks so far.
    type Sum: Clone;
    type Result: Scalar;
    /// That of the bounds, which an exact arithmetic never takes.
    type Rounding: Rounding;
    const IS_EXACT: bool = false;

    /// With the nearest double, and a bound on the error of the number itself.
    fn of_input(self, input: &Self::Input) -> (Self::Number, Tracked);
    fn of_weight(self, weight: Self::Weight) -> Self::Number;
    /// The nearest double, where there is one.
    fn size(number: Self::Number) -> f64;

    fn empty_sum() -> Self::Sum;
    /// Adds `weight` times the sum of a block, and says whether that is a number.
    fn add_block(sum: &mut Self::Sum, weight: Self::Weight, block: Self::Number) -> bool;
    /// With this error, and divided by 2^`excess`.
    fn result(sum: &Self::Sum, error: f64, excess: i64) -> Self::Result;

    /// Has `fill` write the first `lanes` of a row.
    #[inline]
    fn write(
        self,
        row: &mut Block<Self>,
        lanes: usize,
        staging: &mut Vec<Self::Weight>,
        fill: impl FnOnce(&mut [Self::Weight]),
    ) {
        staging.resize(lanes, One::one());
        fill(staging);
        for (lane, &weight) in staging.iter().enumerate() {
            row.set_lane(lane, self.of_weight(weight));
        }
    }

    /// The same weights as vectors, without a copy.
    fn as_vectors(_: &[Self::Weight]) -> &[Self::Stored] {
        unreachable!("only doubles keep a triangle of gaps")
    }

    /// Writes `start` plus each of `entries` to the lanes from `first`.
    fn write_sums(
        _: &mut Block<Self>,
        _first: usize,
        _start: Self::Number,
        _entries: &[Self::Number],
    ) {
        unreachable!("only doubles tabulate their sums")
    }
}

/// Sets each of `lanes` from its entry.
#[inline(always)]
pub fn each_lane<T: Copy>(lanes: &mut [T], entries: &[T], value: impl Fn(T) -> T) {
    #[inline(always)]
    fn plainly<T: Copy>(lanes: &mut [T], entries: &[T], value: impl Fn(T) -> T) {
        let entries = &entries[..lanes.len()];
        for index in 0..lanes.len() {
            lanes[index] = value(entries[index]);
        }
    }
    if lanes.len() < LONG_RUN {
        plainly(lanes, entries, value);
    } else {
        dispatch!(Level::new(), _ => plainly(lanes, entries, value));
    }
}

fn ball_of(parts: &[DoubleDouble], error: f64, excess: i64) -> Ball {
    let parts = parts.iter().map(|&part| Ball::from(Real::short(part, 0)));
    Ball::sum(parts).widened(error.into()).shifted(-excess)
}

impl Lanes for InDoubles {
    type Input = Tracked;
    type Weight = f64;
    /// The low half collects what the high half rounds away.
    type Sum = DoubleDouble;
    type Result = Ball;
    type Rounding = Self;

    #[inline]
    fn of_input(self, input: &Tracked) -> (f64, Tracked) {
        (input.value, *input)
    }

    #[inline]
    fn of_weight(self, weight: f64) -> f64 {
        weight
    }

    #[inline]
    fn size(number: f64) -> f64 {
        number
    }

    fn empty_sum() -> DoubleDouble {
        DoubleDouble::default()
    }

    #[inline]
    fn add_block(sum: &mut DoubleDouble, weight: f64, block: f64) -> bool {
        let added = DoubleDouble::exact_sum(sum.high, weight * block);
        *sum = DoubleDouble { high: added.high, low: sum.low + added.low };
        true
    }

    fn result(sum: &DoubleDouble, error: f64, excess: i64) -> Ball {
        ball_of(&[DoubleDouble::exact_sum(sum.high, sum.low)], error, excess)
    }

    #[inline]
    fn write(
        self,
        row: &mut Block<Self>,
        lanes: usize,
        _: &mut Vec<f64>,
        fill: impl FnOnce(&mut [f64]),
    ) {
        fill(&mut row.lanes()[..lanes]);
    }

    #[inline]
    fn as_vectors(weights: &[f64]) -> &[Self::Stored] {
        weights.as_chunks().0
    }

    #[inline]
    fn write_sums(row: &mut Block<Self>, first: usize, start: f64, entries: &[f64]) {
        each_lane(&mut row.lanes()[first..][..entries.len()], entries, |entry| start + entry);
    }
}

impl Lanes for InDoubleDoubles {
    /// At the base precision.
    type Input = Ball;
    type Weight = DoubleDouble;
    /// A double, and all that it has rounded away.
    type Sum = [DoubleDouble; 2];
    type Result = Ball;
    type Rounding = Self;

    #[inline]
    fn of_input(self, input: &Ball) -> (DoubleDouble, Tracked) {
        Tracked::of_double_double(input)
    }

    #[inline]
    fn of_weight(self, weight: DoubleDouble) -> DoubleDouble {
        weight
    }

    #[inline]
    fn size(number: DoubleDouble) -> f64 {
        number.high
    }

    fn empty_sum() -> Self::Sum {
        Default::default()
    }

    #[inline]
    fn add_block(
        [leading, rest]: &mut Self::Sum,
        weight: DoubleDouble,
        block: DoubleDouble,
    ) -> bool {
        let term = weight * block;
        let added = DoubleDouble::exact_sum(leading.high, term.high);
        *leading = added.high.into();
        *rest = *rest + DoubleDouble::exact_sum(added.low, term.low);
        true
    }

    fn result(sum: &Self::Sum, error: f64, excess: i64) -> Ball {
        ball_of(sum, error, excess)
    }
}

impl Lanes for InResidues {
    type Input = Residue;
    type Weight = Residue;
    type Sum = Residue;
    type Result = Residue;
    type Rounding = InDoubles;
    const IS_EXACT: bool = true;

    #[inline]
    fn of_input(self, input: &Residue) -> (f64, Tracked) {
        (self.number(*input), Tracked::zero())
    }

    #[inline]
    fn of_weight(self, weight: Residue) -> f64 {
        self.number(weight)
    }

    fn size(_: f64) -> f64 {
        0.0
    }

    fn empty_sum() -> Residue {
        Residue::zero()
    }

    #[inline]
    fn add_block(sum: &mut Residue, weight: Residue, block: f64) -> bool {
        *sum = Residue::integer(block as i64) * weight + *sum;
        block.is_finite()
    }

    fn result(sum: &Residue, _: f64, _: i64) -> Residue {
        *sum
    }
}
