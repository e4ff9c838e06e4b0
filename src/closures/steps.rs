//! One instruction as a closure over a block.

use elem_simd_math::f64x::u10;
use fearless_simd::{Level, f64x8, prelude::*};

use super::block::{Block, Registers, VECTOR_LANES};
use super::function_bounds::sign;
use super::program::{Instruction, Operand, Operation, RealFunction};
use crate::number::ErrorFunction;

/// Writes the results of an instruction to a block that is none of the registers.
pub type Step = Box<dyn Fn(&Registers, &mut Block) + Send + Sync>;

/// There is none for a function that doubles do not have.
///
/// An argument that rounding has put just outside a domain is moved to its edge. The bounds tell
/// whether it was outside for certain.
pub fn step<S: Simd>(
    simd: S,
    &Instruction { operation, operands, .. }: &Instruction,
) -> Option<Step> {
    macro_rules! kernel {
        (|$a:pat_param, $b:pat_param, $c:pat_param| $body:expr) => {
            map(
                simd,
                operands,
                #[inline(always)]
                move |$a, $b, $c| $body,
            )
        };
        ($native:path, $scalar:path) => {
            if has_fused_multiply_add(simd.level()) {
                map_native(
                    simd,
                    operands[0],
                    #[inline(always)]
                    move |a| $native(simd, a),
                )
            } else {
                lane_by_lane(operands, |a, _| $scalar(a))
            }
        };
    }

    Some(match operation {
        Operation::Add => kernel!(|a, b, _| a + b),
        Operation::Subtract => kernel!(|a, b, _| a - b),
        Operation::Multiply => kernel!(|a, b, _| a * b),
        Operation::MultiplyAdd if operands[0] == operands[1] => kernel!(|a, _, c| a.mul_add(a, c)),
        Operation::MultiplyAdd => kernel!(|a, b, c| a.mul_add(b, c)),
        Operation::Divide => kernel!(|a, b, _| a / b),
        // With a constant exponent the loop over its bits is unrolled.
        Operation::Power(2) => kernel!(|a, _, _| power(a, 2)),
        Operation::Power(3) => kernel!(|a, _, _| power(a, 3)),
        Operation::Power(4) => kernel!(|a, _, _| power(a, 4)),
        Operation::Power(exponent) => kernel!(|a, _, _| power(a, exponent)),
        Operation::Apply(function) => match function {
            RealFunction::Max => kernel!(|a, b, _| a.max(b)),
            RealFunction::Raise => lane_by_lane(operands, |a, b| libm::pow(a.max(0.0), b)),
            RealFunction::Angle => lane_by_lane(operands, libm::atan2),
            RealFunction::Sqrt => kernel!(|a, _, _| a.max(f64x8::splat(simd, 0.0)).sqrt()),
            RealFunction::Exp => kernel!(u10::exp, libm::exp),
            RealFunction::Log => kernel!(u10::log, libm::log),
            RealFunction::Sin => kernel!(u10::sin, libm::sin),
            RealFunction::Cos => kernel!(u10::cos, libm::cos),
            RealFunction::Acos => lane_by_lane(operands, |a, _| libm::acos(a.clamp(-1.0, 1.0))),
            RealFunction::Atan => lane_by_lane(operands, |a, _| libm::atan(a)),
            RealFunction::Tanh => lane_by_lane(operands, |a, _| libm::tanh(a)),
            RealFunction::Abs => kernel!(|a, _, _| a.abs()),
            RealFunction::Sign => lane_by_lane(operands, |a, _| sign(a)),
            RealFunction::Error(ErrorFunction::Erf) => lane_by_lane(operands, |a, _| libm::erf(a)),
            RealFunction::Error(ErrorFunction::Erfc) => {
                lane_by_lane(operands, |a, _| libm::erfc(a))
            }
            RealFunction::ComplexError { .. } => return None,
        },
    })
}

/// For a function of whole vectors.
fn map<S: Simd>(
    simd: S,
    operands: [Operand; 3],
    value: impl Fn(f64x8<S>, f64x8<S>, f64x8<S>) -> f64x8<S> + Copy + Send + Sync + 'static,
) -> Step {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let a = registers.read(simd, operands[0]);
                let b = registers.read(simd, operands[1]);
                let c = registers.read(simd, operands[2]);
                for vector in registers.range() {
                    value(a(vector), b(vector), c(vector)).store_array(&mut out.0[vector]);
                }
            },
        )
    })
}

/// For the functions of elem-simd-math, which take vectors of the native width.
fn map_native<S: Simd>(
    simd: S,
    operand: Operand,
    value: impl Fn(S::f64s) -> S::f64s + Copy + Send + Sync + 'static,
) -> Step {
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
            },
        )
    })
}

/// For a function that has no vector form.
fn lane_by_lane([a, b, _]: [Operand; 3], value: fn(f64, f64) -> f64) -> Step {
    Box::new(move |registers, out| {
        let read = |operand: Operand, lane| {
            registers.blocks[operand.register].lane(lane) + registers.scalars[operand.scalar]
        };
        for (lane, result) in
            out.lanes().iter_mut().enumerate().take(registers.vectors * VECTOR_LANES)
        {
            *result = value(read(a, lane), read(b, lane));
        }
    })
}

/// The vector functions emulate a missing fused multiply-add, which is slower than scalar code.
fn has_fused_multiply_add(level: Level) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return level.as_avx2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return cfg!(target_arch = "aarch64") && !level.is_fallback();
}

/// By squaring, for an exponent from 1.
#[inline(always)]
pub fn power<S: Simd>(base: f64x8<S>, exponent: u64) -> f64x8<S> {
    let mut result = base;
    for bit in (0..exponent.ilog2()).rev() {
        result *= result;
        if exponent >> bit & 1 == 1 {
            result *= base;
        }
    }
    result
}
