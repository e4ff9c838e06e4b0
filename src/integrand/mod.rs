//! What is known of an integrand (symmetry, degree, poles, product form), and its compiled closures.

mod analysis;
mod bounds;
mod divisor;
mod form;
mod kernels;
mod line;
mod lower;
mod parity;
mod program;
mod region;
mod shape;
mod symmetry;

pub use analysis::{Analysis, Obstacle};
pub use bounds::Bounds;
pub use form::{Alternant, Bundle, Form, Statistic};
pub use kernels::{Block, Closures, LANES, Registers};
pub use line::{along_line, pole_orders};
pub use lower::{Branches, Lowering, Reality};
pub use program::{Input, Instruction, Operand, Operation, Program, RealFunction};
pub use symmetry::Symmetry;
