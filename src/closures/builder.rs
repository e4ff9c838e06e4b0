//! Writes a [`Program`] one complex operation at a time, and leaves out what is zero by construction.

use std::collections::HashMap;

use num_complex::Complex;

use super::program::{
    ConstantPart, Input, Instruction, Operand, Operation, PlacedInput, Program, RealFunction,
};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;

/// Temporaries and constants come after the inputs, whose width is known only at the end. Until
/// then they are counted from here, above any input.
const FIRST_TEMPORARY: usize = 1 << 30;
pub const ZERO: Operand = Operand::ZERO;

/// An imaginary part of [`ZERO`] marks a real value.
pub type Value = Complex<Operand>;

pub fn real(re: Operand) -> Value {
    Complex::new(re, ZERO)
}

/// A program in the making, in which each instruction has a register of its own.
pub struct Builder {
    program: Program,
    emitted: HashMap<(Operation, [Operand; 3]), Operand>,
}

impl Builder {
    pub fn new() -> Self {
        Builder {
            program: Program { input_width: 1, ..Program::default() },
            emitted: HashMap::new(),
        }
    }

    /// Makes room for an input, and returns its first place.
    pub fn place_input(&mut self, input: Input, is_complex: bool) -> usize {
        let first = self.program.input_width;
        let values = if let Input::Series(_, order, _) = &input { order + 1 } else { 1 };
        self.program.input_width += if is_complex { 2 * values } else { values };
        self.program.inputs.push(PlacedInput { input, first, is_complex });
        first
    }

    pub fn constant(&mut self, constant: &Expr, is_complex: bool) -> Value {
        let mut part = |is_imaginary: bool| {
            let scalar = FIRST_TEMPORARY + self.program.constants.len();
            self.program.constants.push(ConstantPart { constant: constant.clone(), is_imaginary });
            Operand { register: 0, scalar }
        };
        Complex::new(part(false), if is_complex { part(true) } else { ZERO })
    }

    /// The program whose results are the `values`.
    pub fn finish(self, values: &[Value]) -> Program {
        let mut program = self.program;
        let parts = if values.iter().all(|value| value.im == ZERO) { 1 } else { 2 };
        let of_value = |value: &Value| [value.re, value.im].into_iter().take(parts);
        program.outputs = values.iter().flat_map(of_value).collect();
        share_registers(&mut program);
        program
    }

    /// An instruction that is already there is not written again.
    fn emit(&mut self, operation: Operation, given: &[Operand]) -> Operand {
        let operands = std::array::from_fn(|place| given.get(place).copied().unwrap_or(ZERO));
        *self.emitted.entry((operation, operands)).or_insert_with(|| {
            let target = FIRST_TEMPORARY + self.program.instructions.len();
            self.program.instructions.push(Instruction { operation, operands, target });
            Operand { register: target, scalar: 0 }
        })
    }

    /// A register plus a scalar needs no instruction.
    pub fn add(&mut self, a: Operand, b: Operand) -> Operand {
        match (a, b) {
            (ZERO, other) | (other, ZERO) => other,
            (Operand { register, scalar: 0 }, Operand { register: 0, scalar })
            | (Operand { register: 0, scalar }, Operand { register, scalar: 0 }) => {
                Operand { register, scalar }
            }
            _ => self.emit(Operation::Add, &[a, b]),
        }
    }

    pub fn add_values(&mut self, a: Value, b: Value) -> Value {
        Complex::new(self.add(a.re, b.re), self.add(a.im, b.im))
    }

    pub fn conjugate(&mut self, value: Value) -> Value {
        Complex::new(value.re, self.subtract(ZERO, value.im))
    }

    pub fn subtract(&mut self, a: Operand, b: Operand) -> Operand {
        if b == ZERO { a } else { self.emit(Operation::Subtract, &[a, b]) }
    }

    /// a · b + c.
    fn fused(&mut self, a: Operand, b: Operand, c: Operand) -> Operand {
        match c {
            _ if a == ZERO || b == ZERO => c,
            ZERO => self.emit(Operation::Multiply, &[a, b]),
            _ => self.emit(Operation::MultiplyAdd, &[a, b, c]),
        }
    }

    pub fn multiply_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        let plain = self.fused(a.re, b.re, c.re);
        let crossed = self.fused(a.im, b.im, ZERO);
        let first = self.fused(a.re, b.im, c.im);
        Complex::new(self.subtract(plain, crossed), self.fused(a.im, b.re, first))
    }

    pub fn multiply(&mut self, a: Value, b: Value) -> Value {
        self.multiply_add(a, b, real(ZERO))
    }

    /// Of one factor or more.
    pub fn multiply_all(&mut self, factors: &[Value]) -> Value {
        factors[1..].iter().fold(factors[0], |product, &factor| self.multiply(product, factor))
    }

    pub fn squared_modulus(&mut self, value: Value) -> Operand {
        let first = self.fused(value.re, value.re, ZERO);
        self.fused(value.im, value.im, first)
    }

    pub fn modulus(&mut self, value: Value) -> Operand {
        if value.im == ZERO {
            return self.apply(RealFunction::Abs, value.re);
        }
        let square = self.squared_modulus(value);
        self.apply(RealFunction::Sqrt, square)
    }

    pub fn divide(&mut self, mut a: Value, mut b: Value) -> Value {
        if b.im != ZERO {
            let conjugate = self.conjugate(b);
            a = self.multiply(a, conjugate);
            b = real(self.squared_modulus(b));
        }
        let im = if a.im == ZERO { ZERO } else { self.emit(Operation::Divide, &[a.im, b.re]) };
        Complex::new(self.emit(Operation::Divide, &[a.re, b.re]), im)
    }

    /// For an exponent from 1.
    pub fn power(&mut self, base: Value, exponent: u64) -> Value {
        if exponent == 1 {
            return base;
        } else if base.im == ZERO {
            return real(self.emit(Operation::Power(exponent), &[base.re]));
        }

        let root = self.power(base, exponent / 2);
        let square = self.multiply(root, root);
        if exponent % 2 == 1 { self.multiply(square, base) } else { square }
    }

    pub fn apply(&mut self, function: RealFunction, argument: Operand) -> Operand {
        self.emit(Operation::Apply(function), &[argument])
    }

    pub fn apply_to_both(&mut self, function: RealFunction, a: Operand, b: Operand) -> Operand {
        self.emit(Operation::Apply(function), &[a, b])
    }

    pub fn angle(&mut self, value: Value) -> Operand {
        self.apply_to_both(RealFunction::Angle, value.im, value.re)
    }

    pub fn polar(&mut self, modulus: Operand, angle: Operand) -> Value {
        let direction = Complex::new(
            self.apply(RealFunction::Cos, angle),
            self.apply(RealFunction::Sin, angle),
        );
        self.multiply(real(modulus), direction)
    }

    pub fn max(&mut self, a: Value, b: Value) -> Fallible<Value> {
        if a.im != ZERO || b.im != ZERO {
            return Err(Code::Type
                .fault("`max` and `min` need real values")
                .help("take `re(…)` or `abs(…)` first"));
        }
        Ok(real(self.apply_to_both(RealFunction::Max, a.re, b.re)))
    }

    /// The principal value of base^exponent, through the modulus and the angle.
    pub fn raise(&mut self, base: Value, exponent: Operand) -> Value {
        let modulus = self.modulus(base);
        let angle = self.angle(base);

        let modulus = self.apply_to_both(RealFunction::Raise, modulus, exponent);
        let angle = self.fused(angle, exponent, ZERO);
        self.polar(modulus, angle)
    }
}

/// The number of the instruction whose result an operand reads, if it reads one.
fn producer(operand: Operand) -> Option<usize> {
    operand.register.checked_sub(FIRST_TEMPORARY)
}

/// For each instruction, the last that reads its result. An output is read after them all.
fn last_readers(program: &Program) -> Vec<Option<usize>> {
    let mut readers = vec![None; program.instructions.len()];
    for (time, step) in program.instructions.iter().enumerate() {
        for source in step.operands.into_iter().filter_map(producer) {
            readers[source] = Some(time);
        }
    }
    for source in program.outputs.iter().copied().filter_map(producer) {
        readers[source] = Some(usize::MAX);
    }
    readers
}

/// Renumbers the temporaries, from one for each instruction to as few as will do, and puts them
/// and the constants right after the inputs.
fn share_registers(program: &mut Program) {
    let width = program.input_width;
    let renumbered = |operand: Operand, targets: &[usize]| Operand {
        register: producer(operand).map_or(operand.register, |source| targets[source]),
        scalar: match operand.scalar.checked_sub(FIRST_TEMPORARY) {
            Some(constant) => width + constant,
            None => operand.scalar,
        },
    };

    let mut readers = last_readers(program);
    let mut targets = Vec::new();
    let mut free = Vec::new();
    program.registers = width;
    for (time, step) in program.instructions.iter_mut().enumerate() {
        for source in step.operands.into_iter().filter_map(producer) {
            if readers[source] == Some(time) {
                // An instruction may read it twice, and it must be freed once.
                readers[source] = None;
                free.push(targets[source]);
            }
        }

        step.operands = step.operands.map(|operand| renumbered(operand, &targets));
        step.target = free.pop().unwrap_or_else(|| {
            program.registers += 1;
            program.registers - 1
        });
        targets.push(step.target);
    }

    for output in &mut program.outputs {
        *output = renumbered(*output, &targets);
    }
}
