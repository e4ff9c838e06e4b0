//! One instruction as a closure over a block, in any arithmetic.

use fearless_simd::{f64x8, prelude::*};

use super::arithmetic::Arithmetic;
use super::block::{Block, Registers};
use super::program::{Instruction, Operand, Operation, RealFunction};

/// What a step has seen that intervals cannot know. A root gives 1 over the least modulus of its
/// argument, and a function that is taken in balls gives their largest radius. Any other gives 0.
pub type Note = f64;

/// Writes the results of an instruction to a block that is none of the registers.
pub type Step<A> = Box<dyn Fn(&Registers<A>, &mut Block<A>) -> Note + Send + Sync>;

/// The steps that each arithmetic takes in a way of its own.
pub trait Steps: Arithmetic {
    /// a/b.
    fn quotient<S: Simd>(self, simd: S, operands: [Operand; 3]) -> Step<Self>;
    /// There is none for a function that it does not have.
    fn function<S: Simd>(
        self,
        simd: S,
        function: RealFunction,
        operands: [Operand; 3],
    ) -> Option<Step<Self>>;
}

/// A step from its value at the vectors of the three operands.
macro_rules! kernel {
    ($simd:expr, $arithmetic:expr, $operands:expr, |$a:pat_param, $b:pat_param, $c:pat_param| $body:expr) => {
        $crate::closures::steps::map(
            $simd,
            $arithmetic,
            $operands,
            #[inline(always)]
            move |$a, $b, $c| $body,
        )
    };
}
pub(super) use kernel;

/// There is none for a function that the arithmetic does not have.
pub fn step<A: Steps, S: Simd>(
    simd: S,
    own: A,
    &Instruction { operation, operands, .. }: &Instruction,
) -> Option<Step<A>> {
    Some(match operation {
        Operation::Add => kernel!(simd, own, operands, |a, b, _| own.add(a, b)),
        Operation::Subtract => kernel!(simd, own, operands, |a, b, _| own.subtract(a, b)),
        Operation::Multiply => kernel!(simd, own, operands, |a, b, _| own.multiply(a, b)),
        Operation::MultiplyAdd if operands[0] == operands[1] => {
            kernel!(simd, own, operands, |a, _, c| own.multiply_add(a, a, c))
        }
        Operation::MultiplyAdd => kernel!(simd, own, operands, |a, b, c| own.multiply_add(a, b, c)),
        Operation::Divide => own.quotient(simd, operands),
        // With a constant exponent the loop over its bits is unrolled.
        Operation::Power(2) => kernel!(simd, own, operands, |a, _, _| power(own, a, 2)),
        Operation::Power(3) if A::IS_CHEAP => {
            kernel!(simd, own, operands, |a, _, _| power(own, a, 3))
        }
        Operation::Power(4) if A::IS_CHEAP => {
            kernel!(simd, own, operands, |a, _, _| power(own, a, 4))
        }
        Operation::Power(exponent) if A::IS_CHEAP => {
            kernel!(simd, own, operands, |a, _, _| power(own, a, exponent))
        }
        Operation::Power(exponent) => power_by_passes(simd, own, operands[0], exponent),
        Operation::Apply(function) => return own.function(simd, function, operands),
    })
}

/// For a function of whole vectors.
pub fn map<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    operands: [Operand; 3],
    value: impl Fn(A::Vector<S>, A::Vector<S>, A::Vector<S>) -> A::Vector<S>
    + Copy
    + Send
    + Sync
    + 'static,
) -> Step<A> {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let a = registers.read(simd, own, operands[0]);
                let b = registers.read(simd, own, operands[1]);
                let c = registers.read(simd, own, operands[2]);
                for vector in registers.range() {
                    A::store(value(a(vector), b(vector), c(vector)), &mut out.0[vector]);
                }
                0.0
            },
        )
    })
}

/// For a square root, which notes how near to zero its argument has come.
pub fn root<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    operand: Operand,
    value: impl Fn(A::Vector<S>) -> A::Vector<S> + Copy + Send + Sync + 'static,
) -> Step<A> {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let argument = registers.read(simd, own, operand);
                let mut least = f64x8::splat(simd, f64::INFINITY);
                for vector in registers.range() {
                    least = least.min(A::rough(argument(vector)).abs());
                    A::store(value(argument(vector)), &mut out.0[vector]);
                }
                1.0 / least.reduce_min()
            },
        )
    })
}

/// By squaring, for an exponent from 1.
#[inline(always)]
pub fn power<A: Arithmetic, S: Simd>(own: A, base: A::Vector<S>, exponent: u64) -> A::Vector<S> {
    let mut result = base;
    for bit in (0..exponent.ilog2()).rev() {
        result = own.multiply(result, result);
        if exponent >> bit & 1 == 1 {
            result = own.multiply(result, base);
        }
    }
    result
}

/// The same with a pass over the block for each product, so that none waits for the one before.
fn power_by_passes<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    operand: Operand,
    exponent: u64,
) -> Step<A> {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let base = registers.read(simd, own, operand);
                for bit in (0..exponent.ilog2()).rev() {
                    let is_first = bit + 1 == exponent.ilog2();
                    for vector in registers.range() {
                        let so_far = if is_first { base(vector) } else { out.vector(simd, vector) };
                        A::store(own.multiply(so_far, so_far), &mut out.0[vector]);
                    }
                    if exponent >> bit & 1 == 1 {
                        for vector in registers.range() {
                            A::store(
                                own.multiply(out.vector(simd, vector), base(vector)),
                                &mut out.0[vector],
                            );
                        }
                    }
                }
                0.0
            },
        )
    })
}
