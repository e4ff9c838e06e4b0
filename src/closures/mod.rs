//! Integrands compiled to straight-line programs, and those to closures over blocks of nodes.
//!
//! `lower` walks the graph and writes a [`Program`] with the `builder`. `kernels` turns a program
//! into [`Closures`] over doubles, and `propagation` bounds the error of running them.

mod block;
mod bounds;
mod builder;
mod continuation;
mod function_bounds;
mod kernels;
mod lower;
mod program;
mod propagation;
mod steps;
mod totals;

pub use block::{Block, LANES, Registers, VECTOR_LANES};
pub use bounds::Bounds;
pub use kernels::Closures;
pub use lower::{Branches, Lowering, Reality};
pub use program::{Input, Operand, Operation, PlacedInput, Program, RealFunction};
