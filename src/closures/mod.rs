//! Integrands compiled to straight-line programs, and those to closures over blocks of nodes.
//!
//! `lower` walks the graph and writes a [`Program`] with the `builder`. `kernels` turns a program
//! into [`Closures`] in any `arithmetic`, and `propagation` bounds the error of running them.

mod arithmetic;
mod balls;
mod block;
mod bounds;
mod builder;
mod continuation;
mod divisor;
mod double_doubles;
mod doubles;
mod function_bounds;
mod kernels;
mod lower;
mod program;
mod propagation;
mod reciprocals;
mod residues;
mod steps;
mod totals;

pub use arithmetic::{Arithmetic, VECTOR_LANES};
pub use balls::apply_to_balls;
pub use block::{Block, LANES, Registers};
pub use bounds::{Bounds, Rounding};
pub use double_doubles::InDoubleDoubles;
pub use doubles::InDoubles;
pub use kernels::Closures;
pub use lower::{Branches, Lowering, Reality};
pub use program::{Input, Operand, Operation, PlacedInput, Program, RealFunction};
pub use reciprocals::{MAX_TERMS, Reciprocals, RowSource, Term};
pub use residues::{InResidues, LANE_PRIME_BITS};
pub use steps::Steps;
