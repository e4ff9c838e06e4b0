//! Blocks of numbers, one lane for each node, and the registers that a program keeps them in.

use std::ops::Deref;

use fearless_simd::prelude::*;

use super::arithmetic::{Arithmetic, VECTOR_LANES};
use super::program::{Operand, Program};

/// The most nodes in a block. Dispatch is paid once for them, and a few blocks fit the first cache.
pub const LANES: usize = 512;
pub(super) const VECTORS: usize = LANES / VECTOR_LANES;

/// A closure that must be inlined, since only then does it get the caller's vector instructions.
macro_rules! inlined {
    ($($closure:tt)*) => {
        std::convert::identity(#[inline(always)] move $($closure)*)
    };
}
pub(super) use inlined;

/// One number for each lane, aligned so that no vector straddles two cache lines.
#[derive(Clone)]
#[repr(align(64))]
pub struct Block<A: Arithmetic>(pub(super) [A::Stored; VECTORS]);

impl<A: Arithmetic> Block<A> {
    pub fn zeros() -> Box<Self> {
        Box::new(Block([A::Stored::default(); VECTORS]))
    }

    #[inline(always)]
    pub(super) fn vector<S: Simd>(&self, simd: S, vector: usize) -> A::Vector<S> {
        A::load(simd, &self.0[vector])
    }

    #[inline]
    pub fn lane(&self, lane: usize) -> A::Number {
        A::lane(&self.0[lane / VECTOR_LANES], lane % VECTOR_LANES)
    }

    #[inline]
    pub fn set_lane(&mut self, lane: usize, value: A::Number) {
        A::set_lane(&mut self.0[lane / VECTOR_LANES], lane % VECTOR_LANES, value);
    }
}

/// A row of weights may be a block, or lie in a table.
impl<A: Arithmetic> Deref for Block<A> {
    type Target = [A::Stored];

    #[inline(always)]
    fn deref(&self) -> &[A::Stored] {
        &self.0
    }
}

impl<A: Arithmetic<Stored = [f64; VECTOR_LANES]>> Block<A> {
    #[inline(always)]
    pub fn lanes(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut()
    }
}

/// The scratch space of one thread.
pub struct Registers<A: Arithmetic> {
    pub blocks: Vec<Box<Block<A>>>,
    pub scalars: Vec<A::Number>,
    /// The vectors in use, each of eight lanes.
    pub(super) vectors: usize,
}

impl<A: Arithmetic> Registers<A> {
    pub fn new(program: &Program, scalars: Vec<A::Number>) -> Self {
        Registers { blocks: vec![Block::zeros(); program.registers], scalars, vectors: 0 }
    }

    /// Uses the first `lanes` lanes, and returns them with the padding that completes a vector.
    pub fn resize(&mut self, lanes: usize) -> usize {
        self.vectors = lanes.div_ceil(VECTOR_LANES);
        self.vectors * VECTOR_LANES
    }

    /// An operand, as a function of the number of a vector.
    #[inline(always)]
    pub(super) fn read<S: Simd>(
        &self,
        simd: S,
        arithmetic: A,
        operand: Operand,
    ) -> impl Fn(usize) -> A::Vector<S> {
        let block = &self.blocks[operand.register];
        let shift = A::splat(simd, self.scalars[operand.scalar]);
        #[inline(always)]
        move |vector| match operand {
            Operand { scalar: 0, .. } if !A::IS_CHEAP => block.vector(simd, vector),
            Operand { register: 0, .. } if !A::IS_CHEAP => shift,
            _ => arithmetic.shifted(block.vector(simd, vector), shift),
        }
    }

    /// The vectors in use. The `min` lets the compiler drop the checks on their indices.
    #[inline(always)]
    pub(super) fn range(&self) -> std::ops::Range<usize> {
        0..self.vectors.min(VECTORS)
    }
}
