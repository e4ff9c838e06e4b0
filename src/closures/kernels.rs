//! A [`Program`] as closures over blocks of doubles, in the widest vectors that the processor has.

use elem_simd_math::f64x::u10;
use fearless_simd::{Level, dispatch, f64x8, prelude::*};

use super::bounds::sign;
use super::{Instruction, Operand, Operation, Program, RealFunction};
use crate::number::ErrorFunction;

/// The most nodes in a block. Dispatch is paid once for them, and a few blocks fit the first cache.
pub const LANES: usize = 512;
const WIDTH: usize = 8;

/// A closure that must be inlined, since only then does it get the caller's vector instructions.
macro_rules! inlined {
    ($($closure:tt)*) => {
        std::convert::identity(#[inline(always)] move $($closure)*)
    };
}

#[derive(Clone)]
#[repr(align(64))]
pub struct Block([[f64; WIDTH]; LANES / WIDTH]);

impl Block {
    pub fn zeros() -> Box<Self> {
        Box::new(Block([[0.0; WIDTH]; LANES / WIDTH]))
    }

    pub fn lanes(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut()
    }

    #[inline(always)]
    fn vector<S: Simd>(&self, simd: S, vector: usize) -> f64x8<S> {
        f64x8::load_array_ref(simd, &self.0[vector])
    }

    pub fn lane(&self, lane: usize) -> f64 {
        self.0.as_flattened()[lane]
    }
}

/// The scratch space of one thread.
pub struct Registers {
    pub blocks: Vec<Box<Block>>,
    pub scalars: Vec<f64>,
    /// The vectors in use, each of eight lanes.
    vectors: usize,
}

impl Registers {
    pub fn new(program: &Program, scalars: Vec<f64>) -> Self {
        Registers { blocks: vec![Block::zeros(); program.registers], scalars, vectors: 0 }
    }

    /// Uses the first `lanes` lanes, and returns them with the padding that completes a vector.
    pub fn resize(&mut self, lanes: usize) -> usize {
        self.vectors = lanes.div_ceil(WIDTH);
        self.vectors * WIDTH
    }

    #[inline(always)]
    fn read<S: Simd>(&self, simd: S, operand: Operand) -> impl Fn(usize) -> f64x8<S> {
        let (block, shift) =
            (&self.blocks[operand.register].0, f64x8::splat(simd, self.scalars[operand.scalar]));
        #[inline(always)]
        move |vector| f64x8::load_array_ref(simd, &block[vector]) + shift
    }

    #[inline(always)]
    fn range(&self) -> std::ops::Range<usize> {
        0..self.vectors.min(LANES / WIDTH)
    }
}

type Step = Box<dyn Fn(&Registers, &mut Block) + Send + Sync>;
/// Σ w f, Σ |w f| and Σ |w|, where w is the product of two blocks.
type Total = Box<dyn Fn(&Registers, &Block, &Block) -> [f64; 3] + Send + Sync>;
type Multiply = Box<dyn Fn(&Registers, &Block, &Block, &mut Block) + Send + Sync>;

/// The least and the greatest lane.
type Range = Box<dyn Fn(&Registers, &Block) -> (f64, f64) + Send + Sync>;

pub struct Closures {
    /// One for each instruction, with its target.
    steps: Vec<(Step, usize)>,
    /// How many of them the totals do not do themselves.
    unfused: usize,
    range: Range,
    /// One for each output.
    pub totals: Vec<Total>,
    pub multiply: Multiply,
}

impl Closures {
    /// There are none if the program has a function that doubles do not have.
    pub fn new(program: &Program, level: Level) -> Option<Self> {
        dispatch!(level, simd => compile(simd, program))
    }

    /// Runs all but what the totals do themselves. A result is written to `spare`, which then
    /// changes places with its register.
    #[inline]
    pub fn run(&self, registers: &mut Registers, spare: &mut Box<Block>) {
        for (step, target) in &self.steps[..self.unfused] {
            step(registers, spare);
            std::mem::swap(&mut registers.blocks[*target], spare);
        }
    }

    /// Runs every instruction, and notes the range of each one's results.
    pub fn measure(
        &self,
        registers: &mut Registers,
        spare: &mut Box<Block>,
        ranges: &mut Vec<(f64, f64)>,
    ) {
        ranges.clear();
        for (step, target) in &self.steps {
            step(registers, spare);
            ranges.push((self.range)(registers, spare));
            std::mem::swap(&mut registers.blocks[*target], spare);
        }
    }
}

fn compile<S: Simd>(simd: S, program: &Program) -> Option<Closures> {
    let (totals, instructions) = match program.outputs[..] {
        [output] => {
            let (total, rest) = fused_total(simd, output, &program.instructions);
            (vec![total], rest)
        }
        _ => {
            let plain = |&output| fused_total(simd, output, &[]).0;
            (program.outputs.iter().map(plain).collect(), &program.instructions[..])
        }
    };
    let multiply = Box::new(move |registers: &Registers, a: &Block, b: &Block, out: &mut Block| {
        simd.vectorize(
            #[inline(always)]
            || {
                for vector in registers.range() {
                    (a.vector(simd, vector) * b.vector(simd, vector))
                        .store_array(&mut out.0[vector]);
                }
            },
        )
    });
    let range = Box::new(move |registers: &Registers, block: &Block| {
        simd.vectorize(inlined!(|| {
            let (mut low, mut high) = (block.vector(simd, 0), block.vector(simd, 0));
            for vector in registers.range() {
                (low, high) =
                    (low.min(block.vector(simd, vector)), high.max(block.vector(simd, vector)));
            }
            (low.reduce_min(), high.reduce_max())
        }))
    });
    let steps = program
        .instructions
        .iter()
        .map(|instruction| Some((step(simd, instruction)?, instruction.target)))
        .collect::<Option<_>>()?;
    Some(Closures { steps, unfused: instructions.len(), range, totals, multiply })
}

/// What the total does to the value that it adds up.
#[derive(Clone, Copy)]
enum Outer {
    Nothing,
    Times(Operand),
    Divides(Operand),
}

/// The total of `output`, and the instructions that must run before it. The last one or two go
/// straight into the total, so they make no trip through memory and hide each other's latency.
fn fused_total<S: Simd>(
    simd: S,
    output: Operand,
    instructions: &[Instruction],
) -> (Total, &[Instruction]) {
    let (outer, value, rest) = match instructions {
        [rest @ .., last] if output == (Operand { register: last.target, scalar: 0 }) => {
            let [a, b, _] = last.operands;
            let is_fresh = |operand: Operand| {
                rest.last().is_some_and(|before| before.target == operand.register)
            };
            match last.operation {
                Operation::Multiply if a.register == b.register => {
                    (Outer::Nothing, output, instructions)
                }
                Operation::Multiply if is_fresh(a) => (Outer::Times(b), a, rest),
                Operation::Multiply => (Outer::Times(a), b, rest),
                Operation::Divide if a.register != b.register => (Outer::Divides(a), b, rest),
                _ => (Outer::Nothing, output, instructions),
            }
        }
        _ => (Outer::Nothing, output, instructions),
    };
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
        let (operands, shift) = (*operands, value.scalar);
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
            let (a, b, c, other) =
                (read(operands[0]), read(operands[1]), read(operands[2]), read(other));
            let shift = f64x8::splat(simd, registers.scalars[shift]);
            let [mut sum, mut size, mut mass] = [f64x8::splat(simd, 0.0); 3];
            for vector in registers.range() {
                let weight = first.vector(simd, vector) * second.vector(simd, vector);
                let value = outer(other(vector), inner(a(vector), b(vector), c(vector)) + shift);
                sum = weight.mul_add(value, sum);
                size = weight.abs().mul_add(value.abs(), size);
                mass += weight.abs();
            }
            [sum.reduce_sum(), size.reduce_sum(), mass.reduce_sum()]
        }))
    })
}

fn map<S: Simd>(
    simd: S,
    operands: [Operand; 3],
    value: impl Fn(f64x8<S>, f64x8<S>, f64x8<S>) -> f64x8<S> + Copy + Send + Sync + 'static,
) -> Step {
    Box::new(move |registers, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                let (a, b, c) = (
                    registers.read(simd, operands[0]),
                    registers.read(simd, operands[1]),
                    registers.read(simd, operands[2]),
                );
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

fn lane_by_lane([a, b, _]: [Operand; 3], value: fn(f64, f64) -> f64) -> Step {
    Box::new(move |registers, out| {
        let read = |operand: Operand, lane| {
            registers.blocks[operand.register].lane(lane) + registers.scalars[operand.scalar]
        };
        for (lane, result) in out.lanes().iter_mut().enumerate().take(registers.vectors * WIDTH) {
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

#[inline(always)]
fn power<S: Simd>(base: f64x8<S>, exponent: u64) -> f64x8<S> {
    let mut result = base;
    for bit in (0..exponent.ilog2()).rev() {
        result *= result;
        if exponent >> bit & 1 == 1 {
            result *= base;
        }
    }
    result
}

/// There is none for a function that doubles do not have.
fn step<S: Simd>(simd: S, &Instruction { operation, operands, .. }: &Instruction) -> Option<Step> {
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
            match has_fused_multiply_add(simd.level()) {
                true => map_native(
                    simd,
                    operands[0],
                    #[inline(always)]
                    move |a| $native(simd, a),
                ),
                false => lane_by_lane(operands, |a, _| $scalar(a)),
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
