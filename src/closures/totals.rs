//! The weighted sum of an output over a block, with the last instructions fused into its loop.

use fearless_simd::{f64x8, prelude::*};

use super::arithmetic::Arithmetic;
use super::block::{Block, Registers, inlined};
use super::program::{Instruction, Operand, Operation};
use super::steps::power;

/// The sums over a block of values f with weights w.
pub struct BlockSums<T> {
    /// Σ w f.
    pub value: T,
    /// Σ |w f|.
    pub moduli: f64,
    /// Σ |w|.
    pub mass: f64,
}

/// Adds up one output. Its weights are the product of the block and the row.
pub type Total<A> = Box<
    dyn Fn(
            &Registers<A>,
            &Block<A>,
            &[<A as Arithmetic>::Stored],
        ) -> BlockSums<<A as Arithmetic>::Number>
        + Send
        + Sync,
>;

/// What the total does to the value that it adds up.
#[derive(Clone, Copy)]
enum Outer {
    Nothing,
    Times(Operand),
    /// The value divides this operand.
    Divides(Operand),
}

/// An output as `outer` of `value`, which `instructions` compute.
struct Peeled<'a> {
    outer: Outer,
    value: Operand,
    instructions: &'a [Instruction],
}

/// Takes off the last instruction, if it is a product or a quotient that gives the output.
fn peel(output: Operand, instructions: &[Instruction]) -> Peeled<'_> {
    let whole = Peeled { outer: Outer::Nothing, value: output, instructions };
    let Some((last, earlier)) = instructions.split_last() else { return whole };
    let [a, b, _] = last.operands;
    // If the value's instruction is fused too, its register is never written, so no other
    // operand may read it.
    if output != (Operand { register: last.target, scalar: 0 }) || a.register == b.register {
        return whole;
    }

    let is_a_newest = earlier.last().is_some_and(|before| before.target == a.register);
    let (outer, value) = match last.operation {
        Operation::Multiply if is_a_newest => (Outer::Times(b), a),
        Operation::Multiply => (Outer::Times(a), b),
        Operation::Divide => (Outer::Divides(a), b),
        _ => return whole,
    };
    Peeled { outer, value, instructions: earlier }
}

/// The total of `output`, and the instructions that must run before it. The last one or two go
/// straight into the total, so they make no trip through memory and hide each other's latency.
pub fn fused_total<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    output: Operand,
    instructions: &[Instruction],
) -> (Total<A>, &[Instruction]) {
    if const { A::IS_CHEAP } {
        return with_endings(simd, own, output, instructions);
    }
    let inner = inlined!(|a: A::Vector<S>, _: A::Vector<S>, _: A::Vector<S>| a);
    let outer = inlined!(|_: A::Vector<S>, value: A::Vector<S>| value);
    (total(simd, own, ([output; 3], 0), Operand::ZERO, inner, outer), instructions)
}

fn with_endings<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    output: Operand,
    instructions: &[Instruction],
) -> (Total<A>, &[Instruction]) {
    let Peeled { outer, value, instructions: rest } = peel(output, instructions);

    // Each use compiles one loop for each kind of `outer`, so only common endings are fused.
    macro_rules! around {
        ($operands:expr, |$a:pat_param, $b:pat_param, $c:pat_param| $inner:expr) => {{
            let inner = inlined!(|$a: A::Vector<S>, $b: A::Vector<S>, $c: A::Vector<S>| $inner);
            match outer {
                Outer::Nothing => {
                    let outer = inlined!(|_: A::Vector<S>, value: A::Vector<S>| value);
                    total(simd, own, $operands, Operand::ZERO, inner, outer)
                }
                Outer::Times(other) => {
                    let outer = inlined!(|a: A::Vector<S>, b: A::Vector<S>| own.multiply(a, b));
                    total(simd, own, $operands, other, inner, outer)
                }
                Outer::Divides(other) => {
                    let outer = inlined!(|a: A::Vector<S>, b: A::Vector<S>| own.divide(a, b));
                    total(simd, own, $operands, other, inner, outer)
                }
            }
        }};
    }

    if let [earlier @ .., Instruction { operation, operands, target }] = rest
        && *target == value.register
    {
        let given = (*operands, value.scalar);
        let fused = match operation {
            Operation::Add => Some(around!(given, |a, b, _| own.add(a, b))),
            Operation::Multiply => Some(around!(given, |a, b, _| own.multiply(a, b))),
            Operation::MultiplyAdd if operands[0] == operands[1] => {
                Some(around!(given, |a, _, c| own.multiply_add(a, a, c)))
            }
            Operation::MultiplyAdd => Some(around!(given, |a, b, c| own.multiply_add(a, b, c))),
            Operation::Power(2) => Some(around!(given, |a, _, _| power(own, a, 2))),
            Operation::Power(4) => Some(around!(given, |a, _, _| power(own, a, 4))),
            _ => None,
        };
        if let Some(fused) = fused {
            return (fused, earlier);
        }
    }
    (around!(([value; 3], 0), |a, _, _| a), rest)
}

/// Adds up outer(other, inner(operands) + the scalar `shift`). Only a cheap arithmetic has a shift.
fn total<A: Arithmetic, S: Simd>(
    simd: S,
    own: A,
    (operands, shift): ([Operand; 3], usize),
    other: Operand,
    inner: impl Fn(A::Vector<S>, A::Vector<S>, A::Vector<S>) -> A::Vector<S>
    + Copy
    + Send
    + Sync
    + 'static,
    outer: impl Fn(A::Vector<S>, A::Vector<S>) -> A::Vector<S> + Copy + Send + Sync + 'static,
) -> Total<A> {
    Box::new(move |registers, first, second| {
        simd.vectorize(
            #[inline(always)]
            || {
                let read = inlined!(|operand| registers.read(simd, own, operand));
                let a = read(operands[0]);
                let b = read(operands[1]);
                let c = read(operands[2]);
                let other = read(other);
                let shift = A::splat(simd, registers.scalars[shift]);
                let second = &second[registers.range()];

                let mut sum = A::splat(simd, A::Number::default());
                let [mut moduli, mut mass] = [f64x8::splat(simd, 0.0); 2];
                for (vector, row) in second.iter().enumerate() {
                    let weight = own.multiply(first.vector(simd, vector), A::load(simd, row));
                    let value = inner(a(vector), b(vector), c(vector));
                    let value = outer(
                        other(vector),
                        if A::IS_CHEAP { own.add(value, shift) } else { value },
                    );
                    sum = own.accumulate(weight, value, sum);
                    moduli = A::rough(weight).abs().mul_add(A::rough(value).abs(), moduli);
                    mass += A::rough(weight).abs();
                }
                BlockSums {
                    value: own.sum_of_lanes(sum),
                    moduli: moduli.reduce_sum(),
                    mass: mass.reduce_sum(),
                }
            },
        )
    })
}
