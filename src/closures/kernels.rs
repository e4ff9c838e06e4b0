//! A [`Program`] as closures over blocks, in the widest vectors that the processor has.

use fearless_simd::{Level, prelude::*};

use super::arithmetic::Arithmetic;
use super::block::{Block, Registers};
use super::divisor::Divisor;
use super::program::Program;
use super::reciprocals::Reciprocals;
use super::steps::{Note, Step, Steps, step};
use super::totals::{Total, fused_total};
use crate::number::with_vectors;

/// Writes the product of two blocks to a third.
type Multiply<A> = Box<dyn Fn(&Registers<A>, &Block<A>, &Block<A>, &mut Block<A>) + Send + Sync>;

/// The least and the greatest lane.
type Range<A> = Box<dyn Fn(&Registers<A>, &Block<A>) -> (f64, f64) + Send + Sync>;

/// A compiled program. It holds no state, so all threads share it.
pub struct Closures<A: Arithmetic> {
    /// One for each instruction, with its target.
    steps: Vec<(Step<A>, usize)>,
    /// How many of them the totals do not do themselves.
    unfused: usize,
    pub range: Range<A>,
    /// One for each output.
    pub totals: Vec<Total<A>>,
    /// A quicker total, if the result is 1/d and the arithmetic is cheap.
    pub reciprocals: Option<Reciprocals<A>>,
    pub multiply: Multiply<A>,
}

impl<A: Steps> Closures<A> {
    /// There are none if the program has a function that the arithmetic does not have.
    pub fn new(program: &Program, own: A, level: Level) -> Option<Self> {
        with_vectors!(level, simd => compile(simd, own, program))
    }

    /// Runs all but what the totals do themselves. A result is written to `spare`, which then
    /// changes places with its register. Each instruction keeps the largest of its `notes`.
    #[inline]
    pub fn run(&self, registers: &mut Registers<A>, spare: &mut Box<Block<A>>, notes: &mut [Note]) {
        self.run_first(self.unfused, registers, spare, notes);
    }

    /// The same for this many instructions.
    #[inline]
    pub fn run_first(
        &self,
        count: usize,
        registers: &mut Registers<A>,
        spare: &mut Box<Block<A>>,
        notes: &mut [Note],
    ) {
        for ((step, target), note) in self.steps[..count].iter().zip(notes) {
            *note = step(registers, spare).max(*note);
            std::mem::swap(&mut registers.blocks[*target], spare);
        }
    }

    /// Runs every instruction, and notes the range of each one's results.
    pub fn measure(
        &self,
        registers: &mut Registers<A>,
        spare: &mut Box<Block<A>>,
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

fn compile<A: Steps, S: Simd>(simd: S, own: A, program: &Program) -> Option<Closures<A>> {
    let mut steps = Vec::new();
    for instruction in &program.instructions {
        steps.push((step(simd, own, instruction)?, instruction.target));
    }

    // The two parts of a complex result may share instructions, so only a real one fuses any.
    let mut totals = Vec::new();
    let mut unfused = steps.len();
    if let [output] = program.outputs[..] {
        let (total, before) = fused_total(simd, own, output, &program.instructions);
        totals.push(total);
        unfused = before.len();
    } else {
        for &output in &program.outputs {
            totals.push(fused_total(simd, own, output, &[]).0);
        }
    }

    let mut reciprocals = None;
    if const { A::IS_CHEAP } {
        reciprocals = Divisor::of(program).map(|divisor| Reciprocals::new(simd, own, divisor));
    }
    let (range, multiply) = (range(simd), multiply(simd, own));
    Some(Closures { steps, unfused, range, totals, reciprocals, multiply })
}

fn multiply<A: Arithmetic, S: Simd>(simd: S, own: A) -> Multiply<A> {
    Box::new(move |registers, a, b, out| {
        simd.vectorize(
            #[inline(always)]
            || {
                for vector in registers.range() {
                    A::store(
                        own.multiply(a.vector(simd, vector), b.vector(simd, vector)),
                        &mut out.0[vector],
                    );
                }
            },
        )
    })
}

fn range<A: Arithmetic, S: Simd>(simd: S) -> Range<A> {
    Box::new(move |registers, block| {
        simd.vectorize(
            #[inline(always)]
            || {
                let mut low = A::rough(block.vector(simd, 0));
                let mut high = low;
                for vector in registers.range() {
                    low = low.min(A::rough(block.vector(simd, vector)));
                    high = high.max(A::rough(block.vector(simd, vector)));
                }
                (low.reduce_min(), high.reduce_max())
            },
        )
    })
}
