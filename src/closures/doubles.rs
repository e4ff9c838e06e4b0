//! Lanes of doubles.

use elem_simd_math::f64x::u10;
use fearless_simd::{f64x8, prelude::*};

use super::arithmetic::{Arithmetic, VECTOR_LANES, stored_as_doubles};
use super::block::inlined;
use super::bounds::Rounding;
use super::function_bounds::sign;
use super::program::{Operand, RealFunction};
use super::steps::{Step, Steps, kernel, root};
use crate::number::{ErrorFunction, UNIT_ROUNDOFF, has_fused_product};

#[derive(Clone, Copy, Default)]
pub struct InDoubles;

impl Rounding for InDoubles {
    const UNIT: f64 = UNIT_ROUNDOFF;
}

impl Arithmetic for InDoubles {
    stored_as_doubles!();
    const IS_CHEAP: bool = true;

    #[inline(always)]
    fn rough<S: Simd>(vector: f64x8<S>) -> f64x8<S> {
        vector
    }

    #[inline(always)]
    fn add<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        a + b
    }

    #[inline(always)]
    fn subtract<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        a - b
    }

    #[inline(always)]
    fn multiply<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        a * b
    }

    #[inline(always)]
    fn multiply_add<S: Simd>(self, a: f64x8<S>, b: f64x8<S>, c: f64x8<S>) -> f64x8<S> {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn divide<S: Simd>(self, a: f64x8<S>, b: f64x8<S>) -> f64x8<S> {
        a / b
    }

    #[inline(always)]
    fn add_numbers(a: f64, b: f64) -> f64 {
        a + b
    }

    #[inline(always)]
    fn sum_of_lanes<S: Simd>(self, vector: f64x8<S>) -> f64 {
        vector.reduce_sum()
    }
}

impl Steps for InDoubles {
    fn quotient<S: Simd>(self, simd: S, operands: [Operand; 3]) -> Step<Self> {
        kernel!(simd, self, operands, |a, b, _| a / b)
    }

    /// An argument that rounding has put just outside a domain is moved to its edge. The bounds tell
    /// whether it was outside for certain.
    fn function<S: Simd>(
        self,
        simd: S,
        function: RealFunction,
        operands: [Operand; 3],
    ) -> Option<Step<Self>> {
        // The vector functions emulate a missing fused multiply-add, which is slower than scalar code.
        macro_rules! elementary {
            ($native:path, $scalar:path) => {
                if has_fused_product(simd.level()) {
                    map_native(simd, operands[0], inlined!(|a: S::f64s| $native(simd, a)))
                } else {
                    lane_by_lane(operands, |a, _| $scalar(a))
                }
            };
        }

        Some(match function {
            RealFunction::Max => kernel!(simd, self, operands, |a, b, _| a.max(b)),
            RealFunction::Raise => lane_by_lane(operands, |a, b| libm::pow(a.max(0.0), b)),
            RealFunction::Angle => lane_by_lane(operands, libm::atan2),
            RealFunction::Sqrt | RealFunction::PositiveRoot => root(
                simd,
                self,
                operands[0],
                inlined!(|a: f64x8<S>| a.max(f64x8::splat(simd, 0.0)).sqrt()),
            ),
            RealFunction::Exp => elementary!(u10::exp, libm::exp),
            RealFunction::Log => elementary!(u10::log, libm::log),
            RealFunction::Sin => elementary!(u10::sin, libm::sin),
            RealFunction::Cos => elementary!(u10::cos, libm::cos),
            RealFunction::Acos => lane_by_lane(operands, |a, _| libm::acos(a.clamp(-1.0, 1.0))),
            RealFunction::Atan => lane_by_lane(operands, |a, _| libm::atan(a)),
            RealFunction::Tanh => lane_by_lane(operands, |a, _| libm::tanh(a)),
            RealFunction::Abs => kernel!(simd, self, operands, |a, _, _| a.abs()),
            RealFunction::Sign => lane_by_lane(operands, |a, _| sign(a)),
            RealFunction::Error(ErrorFunction::Erf) => lane_by_lane(operands, |a, _| libm::erf(a)),
            RealFunction::Error(ErrorFunction::Erfc) => {
                lane_by_lane(operands, |a, _| libm::erfc(a))
            }
            RealFunction::ComplexError { .. } => return None,
        })
    }
}

/// For the functions of elem-simd-math, which take vectors of the native width.
fn map_native<S: Simd>(
    simd: S,
    operand: Operand,
    value: impl Fn(S::f64s) -> S::f64s + Copy + Send + Sync + 'static,
) -> Step<InDoubles> {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let source = registers.blocks[operand.register].0[registers.range()].as_flattened();
                let shift = registers.scalars[operand.scalar];
                for (from, to) in source
                    .chunks_exact(S::f64s::LEN)
                    .zip(out.lanes().chunks_exact_mut(S::f64s::LEN))
                {
                    value(S::f64s::from_slice(simd, from) + shift).store_slice(to);
                }
                0.0
            },
        )
    })
}

/// For a function that has no vector form.
fn lane_by_lane([a, b, _]: [Operand; 3], value: fn(f64, f64) -> f64) -> Step<InDoubles> {
    Box::new(move |registers, out| {
        let read = |operand: Operand, lane| {
            registers.blocks[operand.register].lane(lane) + registers.scalars[operand.scalar]
        };
        for (lane, result) in
            out.lanes().iter_mut().enumerate().take(registers.vectors * VECTOR_LANES)
        {
            *result = value(read(a, lane), read(b, lane));
        }
        0.0
    })
}
