//! The rounding error of a program, for one node or for many at once.
//!
//! Carrying an error through every node would double its cost. Instead the program is run once on
//! intervals that hold all the values of a block, which bounds the error of each.

use super::bounds::{Bounds, Rounding};
use super::function_bounds::apply;
use super::program::{Instruction, Operand, Operation, Program};
use super::steps::Note;

impl Program {
    /// The bounds of the result, from those of the inputs' registers and of all the scalars. The
    /// temporaries in `registers` are overwritten. `ranges` may give the measured range of each
    /// instruction, which is narrower than its interval when its operands move together.
    pub fn bound<R: Rounding>(
        &self,
        registers: &mut [Bounds<R>],
        scalars: &[Bounds<R>],
        ranges: &[(f64, f64)],
        notes: &[Note],
    ) -> Bounds<R> {
        propagate(&self.instructions, registers, scalars, ranges, notes);

        // The modulus of a complex result is at most the sum of those of its parts.
        let mut result = Bounds::<R>::default();
        for &output in &self.outputs {
            let part = load(registers, scalars, output);
            result.high += part.max_modulus();
            result.error += part.error;
        }
        result
    }
}

#[inline(always)]
pub(super) fn load<R: Rounding>(
    registers: &[Bounds<R>],
    scalars: &[Bounds<R>],
    operand: Operand,
) -> Bounds<R> {
    match operand {
        Operand { register, scalar: 0 } => registers[register],
        Operand { register: 0, scalar } => scalars[scalar],
        Operand { register, scalar } => registers[register].plus(scalars[scalar]),
    }
}

/// Writes the bounds of each instruction to its register.
pub(super) fn propagate<R: Rounding>(
    instructions: &[Instruction],
    registers: &mut [Bounds<R>],
    scalars: &[Bounds<R>],
    ranges: &[(f64, f64)],
    notes: &[Note],
) {
    for (index, step) in instructions.iter().enumerate() {
        let operand = |place: usize| load(registers, scalars, step.operands[place]);
        let a = operand(0);
        // As a square, it is known not to be negative.
        let product = || {
            if step.operands[0] == step.operands[1] { a.power(2) } else { a.times(operand(1)) }
        };
        registers[step.target] = match step.operation {
            Operation::Add => a.plus(operand(1)),
            Operation::Subtract => a.plus(operand(1).negated()),
            Operation::Multiply => product(),
            Operation::MultiplyAdd => product().plus(operand(2)),
            Operation::Divide => a.over(operand(1)),
            Operation::Power(exponent) => a.power(exponent),
            Operation::Apply(function) => {
                apply(function, [a, operand(1)], step.operands[0] == Operand::ZERO, notes[index])
            }
        };
        if let Some(&(low, high)) = ranges.get(index) {
            registers[step.target] = Bounds::around(low, high, registers[step.target].error);
        }
    }
}
