//! Lanes of residues, as whole doubles of either sign.
//!
//! A product is taken exactly as two doubles, and the nearest multiple of the prime p is taken from it.
//! A register stays within p and a scalar within p/2. So an operand is within 3p/2, a quotient is
//! below 2⁵¹ and off by less than 0.8, and a remainder is within p again.

use fearless_simd::{f64x8, prelude::*};

use super::arithmetic::{Arithmetic, stored_as_doubles};
use super::program::{Operand, RealFunction};
use super::steps::{Step, Steps, power};
use crate::number::{DoubleDoubles, ROUNDER, Residue, has_fused_product};

/// The size of the largest primes that leave that room.
pub const LANE_PRIME_BITS: u32 = 49;

#[derive(Clone, Copy)]
pub struct InResidues {
    prime: f64,
    reciprocal: f64,
}

impl InResidues {
    /// Modulo the present prime, unless that is too large.
    pub fn new() -> Option<Self> {
        let prime = Residue::prime() as f64;
        (Residue::prime() >> LANE_PRIME_BITS == 0)
            .then_some(InResidues { prime, reciprocal: 1.0 / prime })
    }

    /// The representative that is nearest to zero.
    #[inline]
    pub fn number(self, residue: Residue) -> f64 {
        let value = residue.value() as i64 as f64;
        value - if 2.0 * value > self.prime { self.prime } else { 0.0 }
    }

    /// `value` − q p for the nearest whole q.
    #[inline(always)]
    fn reduced<S: Simd>(self, value: f64x8<S>) -> f64x8<S> {
        let [prime, reciprocal] =
            [f64x8::splat(value.simd, self.prime), f64x8::splat(value.simd, self.reciprocal)];
        let negated = f64x8::splat(value.simd, ROUNDER) - value.mul_add(reciprocal, ROUNDER);
        if has_fused_product(value.simd.level()) {
            return negated.mul_add(prime, value);
        }
        let multiple = DoubleDoubles::exact_product(negated, prime);
        (value + multiple.high) + multiple.low
    }
}

impl Arithmetic for InResidues {
    stored_as_doubles!();

    #[inline(always)]
    fn rough<S: Simd>(vector: f64x8<S>) -> f64x8<S> {
        f64x8::splat(vector.simd, 0.0)
    }

    #[inline(always)]
    fn shifted<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        a + b
    }

    #[inline(always)]
    fn add<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        self.reduced(a + b)
    }

    #[inline(always)]
    fn subtract<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        self.reduced(a - b)
    }

    #[inline(always)]
    fn multiply<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        let product = DoubleDoubles::exact_product(a, b);
        self.reduced(product.high) + product.low
    }

    /// The sum stays within 3p/2, and is reduced while the product is under way.
    #[inline(always)]
    fn accumulate<S: Simd>(self, a: f64x8<S>, b: f64x8<S>, sum: f64x8<S>) -> f64x8<S> {
        self.reduced(sum) + self.multiply(a, b)
    }

    #[inline(always)]
    fn sum_of_lanes<S: Simd>(self, vector: f64x8<S>) -> f64 {
        vector.reduce_sum()
    }
}

impl Steps for InResidues {
    /// One inverse by Fermat's theorem serves the whole block (Montgomery, 1987). If a divisor is
    /// zero, the quotients are NaN.
    fn quotient<S: Simd>(self, simd: S, [a, b, _]: [Operand; 3]) -> Step<Self> {
        Box::new(move |registers, out| {
            simd.vectorize(
                #[inline(always)]
                || {
                    let (dividend, divisor) =
                        (registers.read(simd, self, a), registers.read(simd, self, b));
                    let mut product = f64x8::splat(simd, 1.0);
                    for vector in registers.range() {
                        self.multiply(product, dividend(vector)).store_array(&mut out.0[vector]);
                        product = self.multiply(product, divisor(vector));
                    }
                    let is_zero = self.reduced(product).simd_eq(0.0);
                    let mut inverse = is_zero.select(
                        f64x8::splat(simd, f64::NAN),
                        power(self, product, self.prime as u64 - 2),
                    );
                    for vector in registers.range().rev() {
                        self.multiply(inverse, out.vector(simd, vector))
                            .store_array(&mut out.0[vector]);
                        inverse = self.multiply(inverse, divisor(vector));
                    }
                    0.0
                },
            )
        })
    }

    fn function<S: Simd>(self, _: S, _: RealFunction, _: [Operand; 3]) -> Option<Step<Self>> {
        None
    }
}
