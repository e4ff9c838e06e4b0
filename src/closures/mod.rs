//! Integrands compiled to straight-line programs, and those to closures over blocks of nodes.

mod bounds;
mod kernels;
mod lower;
mod program;

pub use bounds::Bounds;
pub use kernels::{Block, Closures, LANES, Registers};
pub use lower::{Branches, Lowering, Reality};
pub use program::{Input, Instruction, Operand, Operation, Program, RealFunction};
