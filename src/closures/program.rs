//! An integrand as straight-line real arithmetic on blocks of nodes.
//!
//! A node is split into its low points, which differ from lane to lane, and its high points, which
//! the whole block shares. So each input comes in two halves: a register holds the lanes' half and
//! the scalar with the same number holds the shared half. Register 0 and scalar 0 are zero.

use crate::algebra::Basis;
use crate::graph::{Alphabet, Expr};
use crate::number::ErrorFunction;

/// A register plus a scalar. That sum is free, since the loops wait on memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand {
    pub register: usize,
    pub scalar: usize,
}

impl Operand {
    pub const ZERO: Self = Operand { register: 0, scalar: 0 };
}

/// What an instruction does with its operands a, b and c.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    /// a · b + c.
    MultiplyAdd,
    Divide,
    /// With an exponent from 2.
    Power(u64),
    Apply(RealFunction),
}

/// A function of the real operands a and b that is not field arithmetic. Its result is real.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum RealFunction {
    Max,
    /// a^b, for a that is not negative.
    Raise,
    /// The angle of the point (b, a).
    Angle,
    Sqrt,
    /// √max(a, 0).
    PositiveRoot,
    Exp,
    Log,
    Sin,
    Cos,
    Acos,
    Atan,
    Tanh,
    Abs,
    Sign,
    Error(ErrorFunction),
    /// One part of the function of a + ib. Only balls have it.
    ComplexError {
        function: ErrorFunction,
        imaginary: bool,
    },
}

/// One operation on every lane, whose results go to the register `target`.
#[derive(Clone, Copy, Debug)]
pub struct Instruction {
    pub operation: Operation,
    /// Those that the operation does not use are zero.
    pub operands: [Operand; 3],
    pub target: usize,
}

/// Something of the node that the walk keeps up to date.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    Sum(Expr),
    Product(Expr),
    Max(Expr),
    /// A function of the variable with this index.
    At(usize, Expr),
    /// The generating series of e or h, up to this order.
    Series(Basis, usize, Alphabet),
    /// Over all pairs, of a symmetric real function of the variables 0 and 1.
    PairSum(Expr),
    PairProduct(Expr),
}

/// An input, and the registers and scalars that hold it.
#[derive(Clone, Debug)]
pub struct PlacedInput {
    pub input: Input,
    /// The number of its first register, and of its first scalar.
    pub first: usize,
    /// Whether every value takes two places, for its two parts.
    pub is_complex: bool,
}

/// The real or the imaginary part of a constant of the graph.
#[derive(Clone, Debug)]
pub struct ConstantPart {
    pub constant: Expr,
    pub is_imaginary: bool,
}

/// Instructions that take the inputs of a node to the integrand's value there. None of them writes
/// to an input or to a scalar.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub inputs: Vec<PlacedInput>,
    /// The registers and scalars that the inputs take, with the zero.
    pub input_width: usize,
    /// The scalars after those of the inputs.
    pub constants: Vec<ConstantPart>,
    /// The number of registers, with those of the inputs.
    pub registers: usize,
    pub instructions: Vec<Instruction>,
    /// Of each result, the real part and, if any result has one, the imaginary part.
    pub outputs: Vec<Operand>,
    /// Whether some root or logarithm was taken to be real without proof.
    pub assumes_real: bool,
    /// Whether it keeps an imaginary part that the sums of checkpoint format 1 took for zero.
    pub keeps_more_parts: bool,
}

impl Program {
    pub fn applies(&self, function: RealFunction) -> bool {
        self.instructions.iter().any(|step| step.operation == Operation::Apply(function))
    }

    /// Whether field arithmetic is all that it needs.
    pub fn is_rational(&self) -> bool {
        !self.instructions.iter().any(|step| matches!(step.operation, Operation::Apply(_)))
    }
}
