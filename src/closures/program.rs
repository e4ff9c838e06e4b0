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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    /// a · b + c.
    MultiplyAdd,
    Divide,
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
    Series(Basis, usize, Alphabet),
    /// Over all pairs, of a symmetric real function of the variables 0 and 1.
    PairSum(Expr),
    PairProduct(Expr),
}

#[derive(Clone, Debug)]
pub struct Program {
    /// Each with its first register, and whether every value takes two, for its two parts.
    pub inputs: Vec<(Input, usize, bool)>,
    /// The registers and scalars that the inputs take, with the zero.
    pub input_width: usize,
    /// The scalars after those of the inputs: a constant, and whether its imaginary part is meant.
    pub constants: Vec<(Expr, bool)>,
    pub registers: usize,
    pub instructions: Vec<Instruction>,
    /// The real part and, if there is one, the imaginary part.
    pub outputs: Vec<Operand>,
    /// Whether some root or logarithm was taken to be real without proof.
    pub assumes_real: bool,
    /// Whether it keeps an imaginary part that the sums of checkpoint format 1 took for zero.
    pub keeps_more_parts: bool,
}

impl Program {
    /// Whether field arithmetic is all that it needs.
    pub fn is_rational(&self) -> bool {
        !self.instructions.iter().any(|step| matches!(step.operation, Operation::Apply(_)))
    }

    /// Renumbers the temporaries, from one for each instruction to as few as will do. They and the
    /// constants were counted from `first_temporary`, before the width of the inputs was known.
    pub(super) fn allocate(&mut self, first_temporary: usize) {
        let mut last_use = vec![0; self.instructions.len()];
        let reads = self
            .instructions
            .iter()
            .enumerate()
            .flat_map(|(time, step)| step.operands.map(|operand| (time, operand)));
        for (time, operand) in reads.chain(self.outputs.iter().map(|&output| (usize::MAX, output)))
        {
            if let Some(producer) = operand.register.checked_sub(first_temporary) {
                last_use[producer] = time;
            }
        }
        let width = self.input_width;
        let (mut places, mut free) = (Vec::new(), Vec::new());
        let renumber = |operand: &mut Operand, places: &[usize]| {
            operand.register = operand
                .register
                .checked_sub(first_temporary)
                .map_or(operand.register, |producer| places[producer]);
            operand.scalar = operand
                .scalar
                .checked_sub(first_temporary)
                .map_or(operand.scalar, |constant| width + constant);
        };
        self.registers = width;
        for (time, step) in self.instructions.iter_mut().enumerate() {
            for producer in step
                .operands
                .iter()
                .filter_map(|operand| operand.register.checked_sub(first_temporary))
            {
                if last_use[producer] == time {
                    last_use[producer] = 0;
                    free.push(places[producer]);
                }
            }
            step.operands.iter_mut().for_each(|operand| renumber(operand, &places));
            step.target = free.pop().unwrap_or_else(|| {
                self.registers += 1;
                self.registers - 1
            });
            places.push(step.target);
        }
        self.outputs.iter_mut().for_each(|output| renumber(output, &places));
    }
}
