//! A [`Program`] as closures over blocks of doubles, in the widest vectors that the processor has.

use fearless_simd::{Level, dispatch, prelude::*};

use super::block::{Block, Registers, inlined};
use super::program::Program;
use super::steps::{Step, step};
use super::totals::{Total, fused_total};

/// Writes the product of two blocks to a third.
type Multiply = Box<dyn Fn(&Registers, &Block, &Block, &mut Block) + Send + Sync>;

/// The least and the greatest lane.
type Range = Box<dyn Fn(&Registers, &Block) -> (f64, f64) + Send + Sync>;

/// A compiled program. It holds no state, so all threads share it.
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
    let mut steps = Vec::new();
    for instruction in &program.instructions {
        steps.push((step(simd, instruction)?, instruction.target));
    }

    // The two parts of a complex result may share instructions, so only a real one fuses any.
    let mut totals = Vec::new();
    let mut unfused = steps.len();
    if let [output] = program.outputs[..] {
        let (total, before) = fused_total(simd, output, &program.instructions);
        totals.push(total);
        unfused = before.len();
    } else {
        for &output in &program.outputs {
            totals.push(fused_total(simd, output, &[]).0);
        }
    }

    Some(Closures { steps, unfused, range: range(simd), totals, multiply: multiply(simd) })
}

fn multiply<S: Simd>(simd: S) -> Multiply {
    Box::new(move |registers, a, b, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                for vector in registers.range() {
                    (a.vector(simd, vector) * b.vector(simd, vector))
                        .store_array(&mut out.0[vector]);
                }
            },
        )
    })
}

fn range<S: Simd>(simd: S) -> Range {
    Box::new(move |registers, block| {
        simd.vectorize(inlined!(|| {
            let mut low = block.vector(simd, 0);
            let mut high = low;
            for vector in registers.range() {
                low = low.min(block.vector(simd, vector));
                high = high.max(block.vector(simd, vector));
            }
            (low.reduce_min(), high.reduce_max())
        }))
    })
}
