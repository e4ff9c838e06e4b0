//! The weighted sum of an output over a block, with the last instructions fused into its loop.

use fearless_simd::{f64x8, prelude::*};

use super::block::{Block, Registers, inlined};
use super::program::{Instruction, Operand, Operation};
use super::steps::power;

/// The sums over a block of values f with weights w.
pub struct BlockSums {
    /// Σ w f.
    pub value: f64,
    /// Σ |w f|.
    pub moduli: f64,
    /// Σ |w|.
    pub mass: f64,
}

/// Adds up one output. Its weights are the product of the two blocks.
pub type Total = Box<dyn Fn(&Registers, &Block, &Block) -> BlockSums + Send + Sync>;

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
pub fn fused_total<S: Simd>(
    simd: S,
    output: Operand,
    instructions: &[Instruction],
) -> (Total, &[Instruction]) {
    let Peeled { outer, value, instructions: rest } = peel(output, instructions);

    // Each use compiles one loop for each kind of `outer`, so only common endings are fused.
    macro_rules! around {
        ($operands:expr, $shift:expr, |$a:pat_param, $b:pat_param, $c:pat_param| $inner:expr) => {{
            let inner = inlined!(|$a: f64x8<S>, $b: f64x8<S>, $c: f64x8<S>| $inner);
            match outer {
                Outer::Nothing => total(
                    simd,
                    $operands,
                    Operand::ZERO,
                    $shift,
                    inner,
                    inlined!(|_: f64x8<S>, own: f64x8<S>| own),
                ),
                Outer::Times(other) => total(
                    simd,
                    $operands,
                    other,
                    $shift,
                    inner,
                    inlined!(|other: f64x8<S>, own: f64x8<S>| other * own),
                ),
                Outer::Divides(other) => total(
                    simd,
                    $operands,
                    other,
                    $shift,
                    inner,
                    inlined!(|other: f64x8<S>, own: f64x8<S>| other / own),
                ),
            }
        }};
    }

    if let [earlier @ .., Instruction { operation, operands, target }] = rest
        && *target == value.register
    {
        let operands = *operands;
        let shift = value.scalar;
        let fused = match operation {
            Operation::Add => Some(around!(operands, shift, |a, b, _| a + b)),
            Operation::Multiply => Some(around!(operands, shift, |a, b, _| a * b)),
            Operation::MultiplyAdd if operands[0] == operands[1] => {
                Some(around!(operands, shift, |a, _, c| a.mul_add(a, c)))
            }
            Operation::MultiplyAdd => Some(around!(operands, shift, |a, b, c| a.mul_add(b, c))),
            Operation::Power(2) => Some(around!(operands, shift, |a, _, _| power(a, 2))),
            Operation::Power(4) => Some(around!(operands, shift, |a, _, _| power(a, 4))),
            _ => None,
        };
        if let Some(fused) = fused {
            return (fused, earlier);
        }
    }
    (around!([value; 3], 0, |a, _, _| a), rest)
}

/// Adds up outer(other, inner(operands) + the scalar `shift`).
fn total<S: Simd>(
    simd: S,
    operands: [Operand; 3],
    other: Operand,
    shift: usize,
    inner: impl Fn(f64x8<S>, f64x8<S>, f64x8<S>) -> f64x8<S> + Copy + Send + Sync + 'static,
    outer: impl Fn(f64x8<S>, f64x8<S>) -> f64x8<S> + Copy + Send + Sync + 'static,
) -> Total {
    Box::new(move |registers, first, second| {
        simd.vectorize(inlined!(|| {
            let read = inlined!(|operand| registers.read(simd, operand));
            let a = read(operands[0]);
            let b = read(operands[1]);
            let c = read(operands[2]);
            let other = read(other);
            let shift = f64x8::splat(simd, registers.scalars[shift]);

            let [mut sum, mut moduli, mut mass] = [f64x8::splat(simd, 0.0); 3];
            for vector in registers.range() {
                let weight = first.vector(simd, vector) * second.vector(simd, vector);
                let value = outer(other(vector), inner(a(vector), b(vector), c(vector)) + shift);
                sum = weight.mul_add(value, sum);
                moduli = weight.abs().mul_add(value.abs(), moduli);
                mass += weight.abs();
            }
            BlockSums {
                value: sum.reduce_sum(),
                moduli: moduli.reduce_sum(),
                mass: mass.reduce_sum(),
            }
        }))
    })
}
