//! The kinds of number that lanes can hold: doubles, double-doubles and residues.

use fearless_simd::{f64x8, prelude::*};

/// The lanes in one vector. A processor with narrower ones takes several steps, so that sums are
/// added up in the same order everywhere.
pub const VECTOR_LANES: usize = 8;

/// All that the closures need of a kind of number. A value of it holds what its operations need.
pub trait Arithmetic: Copy + Send + Sync + 'static {
    type Number: Copy + Default + Send + Sync;
    /// A vector in memory.
    type Stored: Copy + Default + Send + Sync;
    type Vector<S: Simd>: Copy;

    /// Whether an operation costs less than a trip through memory. Then a sum with zero is not worth a
    /// test, and the last instructions are worth fusing into the total.
    const IS_CHEAP: bool = false;

    fn lane(stored: &Self::Stored, lane: usize) -> Self::Number;
    fn set_lane(stored: &mut Self::Stored, lane: usize, value: Self::Number);
    fn load<S: Simd>(simd: S, stored: &Self::Stored) -> Self::Vector<S>;
    fn store<S: Simd>(vector: Self::Vector<S>, stored: &mut Self::Stored);
    fn splat<S: Simd>(simd: S, value: Self::Number) -> Self::Vector<S>;
    /// The nearest doubles. Residues have no size, and give zero.
    fn rough<S: Simd>(vector: Self::Vector<S>) -> f64x8<S>;

    /// The sum of a register and a scalar. It may be left in a form that only operations take.
    #[inline(always)]
    fn shifted<S: Simd>(self, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S> {
        self.add(a, b)
    }
    fn add<S: Simd>(self, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn subtract<S: Simd>(self, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    fn multiply<S: Simd>(self, a: Self::Vector<S>, b: Self::Vector<S>) -> Self::Vector<S>;
    /// a · b + c.
    #[inline(always)]
    fn multiply_add<S: Simd>(
        self,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        c: Self::Vector<S>,
    ) -> Self::Vector<S> {
        self.add(self.multiply(a, b), c)
    }
    /// The same in a long sum, whose error counts against the moduli of its terms.
    #[inline(always)]
    fn accumulate<S: Simd>(
        self,
        a: Self::Vector<S>,
        b: Self::Vector<S>,
        sum: Self::Vector<S>,
    ) -> Self::Vector<S> {
        self.multiply_add(a, b, sum)
    }
    /// Of all the lanes of one vector.
    fn sum_of_lanes<S: Simd>(self, vector: Self::Vector<S>) -> Self::Number;

    /// Only a cheap arithmetic is asked for it.
    #[inline(always)]
    fn divide<S: Simd>(self, _: Self::Vector<S>, _: Self::Vector<S>) -> Self::Vector<S> {
        unreachable!("a quotient is fused only where it is cheap")
    }
    /// Likewise.
    #[inline(always)]
    fn add_numbers(_: Self::Number, _: Self::Number) -> Self::Number {
        unreachable!("a quotient is fused only where it is cheap")
    }
}

/// The parts of [`Arithmetic`] for a number that is one double.
macro_rules! stored_as_doubles {
    () => {
        type Number = f64;
        type Stored = [f64; $crate::closures::arithmetic::VECTOR_LANES];
        type Vector<S: Simd> = f64x8<S>;

        #[inline(always)]
        fn lane(stored: &Self::Stored, lane: usize) -> f64 {
            stored[lane]
        }

        #[inline(always)]
        fn set_lane(stored: &mut Self::Stored, lane: usize, value: f64) {
            stored[lane] = value;
        }

        #[inline(always)]
        fn load<S: Simd>(simd: S, stored: &Self::Stored) -> f64x8<S> {
            f64x8::load_array_ref(simd, stored)
        }

        #[inline(always)]
        fn store<S: Simd>(vector: f64x8<S>, stored: &mut Self::Stored) {
            vector.store_array(stored);
        }

        #[inline(always)]
        fn splat<S: Simd>(simd: S, value: f64) -> f64x8<S> {
            f64x8::splat(simd, value)
        }
    };
}
pub(super) use stored_as_doubles;
