//! The d of a program whose result is 1/d: how `reciprocals` computes it, and the error of that.

use super::arithmetic::Arithmetic;
use super::bounds::{Bounds, Rounding};
use super::program::{Instruction, Operand, Operation, Program};
use super::propagation::{load, propagate};
use super::steps::Note;

/// Below this, the product of two divisors would magnify an underflow far more than one does.
const MIN_DIVISOR: f64 = 1e-9;
/// Up to this, the product of two is far from an overflow, which would turn their terms into zero.
const MAX_DIVISOR: f64 = 1e100;

/// A divisor in its operands a, b and c.
#[derive(Clone, Copy)]
pub(super) enum Form {
    /// c.
    Addend,
    /// a + c.
    Sum,
    /// a² + c.
    Square,
    /// a · b + c.
    Product,
}

/// The last instruction before the quotient, if it is one that is worth doing in the same loop.
pub struct Divisor {
    pub(super) form: Form,
    pub(super) operands: [Operand; 3],
    /// The scalar that the program adds last. Here it joins that of c, once for a block.
    constant: usize,
    /// How many instructions must run before.
    pub steps: usize,
}

/// What a sum of reciprocals may be off by, beyond the roundings of any total.
pub struct ReciprocalErrors {
    /// From the error of the divisors.
    pub relative: f64,
    /// The most by which an underflow in a weight or in a numerator is multiplied.
    pub magnification: f64,
}

impl Divisor {
    /// There is none unless the result is real, and a quotient whose numerator is 1.
    pub(super) fn of(program: &Program) -> Option<Self> {
        let (last, earlier) = program.instructions.split_last()?;
        let [numerator, divisor, _] = last.operands;
        let part = program.constants.get(numerator.scalar.checked_sub(program.input_width)?)?;
        let is_one = numerator.register == 0 && part.constant.is_one() && !part.is_imaginary;
        let is_result = program.outputs == [Operand { register: last.target, scalar: 0 }];
        if last.operation != Operation::Divide || !is_one || !is_result {
            return None;
        }

        let zero = Operand::ZERO;
        let fused = earlier.last().filter(|before| before.target == divisor.register).and_then(
            |&Instruction { operation, operands: [a, b, c], .. }| match operation {
                Operation::Add => Some((Form::Sum, [a, zero, b])),
                Operation::Power(2) => Some((Form::Square, [a, zero, zero])),
                Operation::Multiply | Operation::MultiplyAdd if a == b => {
                    Some((Form::Square, [a, zero, c]))
                }
                Operation::Multiply | Operation::MultiplyAdd => Some((Form::Product, [a, b, c])),
                _ => None,
            },
        );
        let (form, operands) =
            fused.unwrap_or((Form::Addend, [zero, zero, Operand { scalar: 0, ..divisor }]));
        let steps = earlier.len() - usize::from(fused.is_some());
        Some(Divisor { form, operands, constant: divisor.scalar, steps })
    }

    /// What is added to the registers of a, b and c, from the value of each `scalar`.
    #[inline(always)]
    pub fn shifts<A: Arithmetic>(&self, scalar: impl Fn(usize) -> A::Number) -> [A::Number; 3] {
        let [a, b, c] = self.operands;
        [
            scalar(a.scalar),
            scalar(b.scalar),
            A::add_numbers(scalar(c.scalar), scalar(self.constant)),
        ]
    }

    /// If the divisors have one sign and a moderate size. The arguments are as for [`Program::bound`].
    #[inline]
    pub fn errors<R: Rounding>(
        &self,
        program: &Program,
        registers: &mut [Bounds<R>],
        scalars: &[Bounds<R>],
        notes: &[Note],
    ) -> Option<ReciprocalErrors> {
        if self.steps > 0 {
            propagate(&program.instructions[..self.steps], registers, scalars, &[], notes);
        }
        let [a, b, c] = self.operands;
        let shift = match (c.scalar, self.constant) {
            (0, only) | (only, 0) => scalars[only],
            (own, constant) => scalars[own].plus(scalars[constant]),
        };
        let c = if c.register == 0 { shift } else { registers[c.register].plus(shift) };
        let a = load(registers, scalars, a);
        let divisor = match self.form {
            Form::Addend => c,
            Form::Sum => a.plus(c),
            Form::Square => a.power(2).plus(c),
            Form::Product => a.times(load(registers, scalars, b)).plus(c),
        };

        // |1/d − 1/D| = |1/d| |d − D| / |D|.
        let clearance = divisor.min_modulus() - divisor.error;
        let greatest = 1.0 / clearance;
        (clearance >= MIN_DIVISOR && divisor.max_modulus() <= MAX_DIVISOR).then_some(
            ReciprocalErrors {
                relative: divisor.error * greatest,
                magnification: (1.0 + greatest) * (1.0 + greatest),
            },
        )
    }
}
