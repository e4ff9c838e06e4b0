//! Lanes of double-doubles.

use fearless_simd::{f64x8, prelude::*};

use super::arithmetic::{Arithmetic, VECTOR_LANES};
use super::balls::apply_to_balls;
use super::block::{VECTORS, inlined};
use super::bounds::Rounding;
use super::program::{Operand, RealFunction};
use super::steps::{Step, Steps, kernel, root};
use crate::number::{Ball, DoubleDouble, DoubleDoubles, Real, UNIT_ROUNDOFF};

#[derive(Clone, Copy, Default)]
pub struct InDoubleDoubles;

impl Rounding for InDoubleDoubles {
    /// The quotient is the worst, with 15 times the square (Joldes, Muller and Popescu, 2017).
    const UNIT: f64 = 16.0 * UNIT_ROUNDOFF * UNIT_ROUNDOFF;
}

impl Arithmetic for InDoubleDoubles {
    type Number = DoubleDouble;
    type Stored = [[f64; VECTOR_LANES]; 2];
    type Vector<S: Simd> = DoubleDoubles<S>;

    #[inline(always)]
    fn lane([high, low]: &Self::Stored, lane: usize) -> DoubleDouble {
        DoubleDouble { high: high[lane], low: low[lane] }
    }

    #[inline(always)]
    fn set_lane([high, low]: &mut Self::Stored, lane: usize, value: DoubleDouble) {
        (high[lane], low[lane]) = (value.high, value.low);
    }

    #[inline(always)]
    fn load<S: Simd>(simd: S, stored: &Self::Stored) -> DoubleDoubles<S> {
        DoubleDoubles::load(simd, stored)
    }

    #[inline(always)]
    fn store<S: Simd>(vector: DoubleDoubles<S>, stored: &mut Self::Stored) {
        vector.store(stored);
    }

    #[inline(always)]
    fn splat<S: Simd>(simd: S, value: DoubleDouble) -> DoubleDoubles<S> {
        DoubleDoubles::splat(simd, value)
    }

    #[inline(always)]
    fn rough<S: Simd>(vector: DoubleDoubles<S>) -> f64x8<S> {
        vector.high
    }

    #[inline(always)]
    fn add<S: Simd>(self, a: DoubleDoubles<S>, b: DoubleDoubles<S>) -> DoubleDoubles<S> {
        a + b
    }

    #[inline(always)]
    fn subtract<S: Simd>(self, a: DoubleDoubles<S>, b: DoubleDoubles<S>) -> DoubleDoubles<S> {
        a - b
    }

    #[inline(always)]
    fn multiply<S: Simd>(self, a: DoubleDoubles<S>, b: DoubleDoubles<S>) -> DoubleDoubles<S> {
        a * b
    }

    #[inline(always)]
    fn accumulate<S: Simd>(
        self,
        a: DoubleDoubles<S>,
        b: DoubleDoubles<S>,
        sum: DoubleDoubles<S>,
    ) -> DoubleDoubles<S> {
        sum.plus_product(a, b)
    }

    #[inline(always)]
    fn sum_of_lanes<S: Simd>(self, vector: DoubleDoubles<S>) -> DoubleDouble {
        let lane =
            inlined!(|lane: usize| DoubleDouble { high: vector.high[lane], low: vector.low[lane] });
        ((lane(0) + lane(4)) + (lane(2) + lane(6))) + ((lane(1) + lane(5)) + (lane(3) + lane(7)))
    }
}

impl Steps for InDoubleDoubles {
    fn quotient<S: Simd>(self, simd: S, operands: [Operand; 3]) -> Step<Self> {
        kernel!(simd, self, operands, |a, b, _| a / b)
    }

    fn function<S: Simd>(
        self,
        simd: S,
        function: RealFunction,
        operands: [Operand; 3],
    ) -> Option<Step<Self>> {
        Some(match function {
            RealFunction::Max => {
                kernel!(simd, self, operands, |a, b, _| a.where_positive((a - b).high, b))
            }
            RealFunction::Abs => {
                kernel!(simd, self, operands, |a, _, _| a.where_positive(a.high, -a))
            }
            RealFunction::Sqrt | RealFunction::PositiveRoot => {
                root(simd, self, operands[0], inlined!(|a: DoubleDoubles<S>| a.sqrt()))
            }
            RealFunction::Exp | RealFunction::Log => {
                by_exponential(simd, operands[0], function == RealFunction::Log)
            }
            RealFunction::ComplexError { .. } => return None,
            _ => in_balls(function, operands),
        })
    }
}

/// A logarithm is g + log(1 + r), where g is that of the double and 1 + r = x e^(−g).
fn by_exponential<S: Simd>(simd: S, operand: Operand, is_logarithm: bool) -> Step<InDoubleDoubles> {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let argument = registers.read(simd, InDoubleDoubles, operand);
                let one = DoubleDoubles::splat(simd, DoubleDouble::ONE);
                let mut values = [one; VECTORS];
                for vector in registers.range() {
                    values[vector] = argument(vector);
                    if is_logarithm {
                        let highs = values[vector].high;
                        let guess = DoubleDoubles::of_doubles(f64x8::from_fn(simd, |lane| {
                            libm::log(highs[lane])
                        }));
                        guess.store(&mut out.0[vector]);
                        values[vector] = -guess;
                    }
                }
                DoubleDoubles::exponentials(&mut values[registers.range()]);
                for vector in registers.range() {
                    let mut value = values[vector];
                    if is_logarithm {
                        let rest = value * argument(vector) - one;
                        let second_order = DoubleDoubles::of_doubles(rest.high * rest.high * 0.5);
                        value = out.vector(simd, vector) + (rest - second_order);
                    }
                    value.store(&mut out.0[vector]);
                }
                0.0
            },
        )
    })
}

/// For a function that has no vector form. The thread must be at the base precision.
fn in_balls(function: RealFunction, [a, b, _]: [Operand; 3]) -> Step<InDoubleDoubles> {
    Box::new(move |registers, out| {
        let read = |operand: Operand, lane| {
            let value =
                registers.blocks[operand.register].lane(lane) + registers.scalars[operand.scalar];
            Ball::from(Real::short(value, 0))
        };
        let mut largest_radius = 0.0_f64;
        for lane in 0..registers.vectors * VECTOR_LANES {
            let value = apply_to_balls(function, read(a, lane), read(b, lane));
            out.set_lane(lane, value.middle.to_double());
            largest_radius = largest_radius.max(if value.is_finite() {
                value.radius.to_f64()
            } else {
                f64::INFINITY
            });
        }
        largest_radius
    })
}
