//! Blocks of doubles, one lane for each node, and the registers that a program keeps them in.

use fearless_simd::{f64x8, prelude::*};

use super::program::{Operand, Program};

/// The most nodes in a block. Dispatch is paid once for them, and a few blocks fit the first cache.
pub const LANES: usize = 512;
/// The lanes in one vector. A processor with narrower ones takes several steps, so that sums are
/// added up in the same order everywhere.
pub const VECTOR_LANES: usize = 8;

/// A closure that must be inlined, since only then does it get the caller's vector instructions.
macro_rules! inlined {
    ($($closure:tt)*) => {
        std::convert::identity(#[inline(always)] move $($closure)*)
    };
}
pub(super) use inlined;

/// One double for each lane, aligned so that no vector straddles two cache lines.
#[derive(Clone)]
#[repr(align(64))]
pub struct Block(pub(super) [[f64; VECTOR_LANES]; LANES / VECTOR_LANES]);

impl Block {
    pub fn zeros() -> Box<Self> {
        Box::new(Block([[0.0; VECTOR_LANES]; LANES / VECTOR_LANES]))
    }

    pub fn lanes(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut()
    }

    #[inline(always)]
    pub(super) fn vector<S: Simd>(&self, simd: S, vector: usize) -> f64x8<S> {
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
    pub(super) vectors: usize,
}

impl Registers {
    pub fn new(program: &Program, scalars: Vec<f64>) -> Self {
        Registers { blocks: vec![Block::zeros(); program.registers], scalars, vectors: 0 }
    }

    /// Uses the first `lanes` lanes, and returns them with the padding that completes a vector.
    pub fn resize(&mut self, lanes: usize) -> usize {
        self.vectors = lanes.div_ceil(VECTOR_LANES);
        self.vectors * VECTOR_LANES
    }

    /// An operand, as a function of the number of a vector.
    #[inline(always)]
    pub(super) fn read<S: Simd>(&self, simd: S, operand: Operand) -> impl Fn(usize) -> f64x8<S> {
        let block = &self.blocks[operand.register].0;
        let shift = f64x8::splat(simd, self.scalars[operand.scalar]);
        #[inline(always)]
        move |vector| f64x8::load_array_ref(simd, &block[vector]) + shift
    }

    /// The vectors in use. The `min` lets the compiler drop the checks on their indices.
    #[inline(always)]
    pub(super) fn range(&self) -> std::ops::Range<usize> {
        0..self.vectors.min(LANES / VECTOR_LANES)
    }
}
