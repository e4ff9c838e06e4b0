//! Compiles the graph to a [`Program`]. Whatever depends on one variable becomes an input, complex
//! values become pairs, and a product that feeds a sum is fused with it.

use std::collections::{BTreeMap, HashMap};

use num_complex::Complex;

use super::{Input, Instruction, Operand, Operation, Program};
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Basis, Expr, Function, Indices, Kind, Reduction, Slot};

const FIRST_TEMPORARY: usize = 1 << 30;
const ZERO: Operand = Operand::ZERO;

/// Whether roots and logarithms of real values are taken to be real.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Branches {
    Real,
    Complex,
}

/// An imaginary part of [`Operand::ZERO`] marks a real value.
type Value = Complex<Operand>;

fn real(re: Operand) -> Value {
    Complex::new(re, ZERO)
}

pub struct Lowering<'a> {
    /// Whether an input, or a constant given as a sum, is real on all the points of the rule.
    is_real: &'a mut dyn FnMut(&Input) -> Fallible<bool>,
    branches: Branches,
    /// The number of variables, if functions of pairs may be tabulated.
    pairs_of: Option<usize>,
    /// The highest order taken of each series, so that one input serves them all.
    orders: HashMap<(Basis, Alphabet), usize>,
    program: Program,
    inputs: HashMap<Input, (usize, bool)>,
    values: HashMap<Expr, Value>,
    emitted: HashMap<(Operation, [Operand; 3]), Operand>,
}

impl<'a> Lowering<'a> {
    pub fn compile(
        function: &Expr,
        pairs_of: Option<usize>,
        branches: Branches,
        is_real: &'a mut dyn FnMut(&Input) -> Fallible<bool>,
    ) -> Fallible<Program> {
        let mut orders = HashMap::new();
        for node in function.nodes(|node| !node.is_collective()) {
            if let Kind::Series { basis, order, alphabet } = node.kind() {
                let highest = orders.entry((*basis, alphabet.clone())).or_insert(0);
                *highest = *order.max(highest);
            }
        }
        let (inputs, constants, instructions, outputs) = Default::default();
        let program = Program {
            inputs,
            input_width: 1,
            constants,
            registers: 0,
            instructions,
            outputs,
            assumes_real: false,
        };
        let (inputs, values, emitted) = Default::default();
        let mut lowering =
            Lowering { is_real, branches, pairs_of, orders, program, inputs, values, emitted };
        let value = lowering.value(function)?;
        let mut program = lowering.program;
        program.outputs = if value.im == ZERO { vec![value.re] } else { vec![value.re, value.im] };
        program.allocate(FIRST_TEMPORARY);
        Ok(program)
    }

    fn emit(&mut self, operation: Operation, given: &[Operand]) -> Operand {
        let operands = std::array::from_fn(|place| given.get(place).copied().unwrap_or(ZERO));
        *self.emitted.entry((operation, operands)).or_insert_with(|| {
            let target = FIRST_TEMPORARY + self.program.instructions.len();
            self.program.instructions.push(Instruction { operation, operands, target });
            Operand { register: target, scalar: 0 }
        })
    }

    fn add(&mut self, a: Operand, b: Operand) -> Operand {
        match (a, b) {
            (ZERO, other) | (other, ZERO) => other,
            (Operand { register, scalar: 0 }, Operand { register: 0, scalar })
            | (Operand { register: 0, scalar }, Operand { register, scalar: 0 }) => {
                Operand { register, scalar }
            }
            _ => self.emit(Operation::Add, &[a, b]),
        }
    }

    fn subtract(&mut self, a: Operand, b: Operand) -> Operand {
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

    fn multiply_add(&mut self, a: Value, b: Value, c: Value) -> Value {
        let (plain, crossed) = (self.fused(a.re, b.re, c.re), self.fused(a.im, b.im, ZERO));
        let first = self.fused(a.re, b.im, c.im);
        Complex::new(self.subtract(plain, crossed), self.fused(a.im, b.re, first))
    }

    fn multiply(&mut self, a: Value, b: Value) -> Value {
        self.multiply_add(a, b, real(ZERO))
    }

    fn squared_modulus(&mut self, value: Value) -> Operand {
        let first = self.fused(value.re, value.re, ZERO);
        self.fused(value.im, value.im, first)
    }

    fn modulus(&mut self, value: Value) -> Operand {
        if value.im == ZERO {
            return self.apply(Function::Abs, value.re);
        }
        let square = self.squared_modulus(value);
        self.apply(Function::Sqrt, square)
    }

    fn divide(&mut self, mut a: Value, mut b: Value) -> Value {
        if b.im != ZERO {
            let conjugate = Complex::new(b.re, self.subtract(ZERO, b.im));
            (a, b) = (self.multiply(a, conjugate), real(self.squared_modulus(b)));
        }
        let im = if a.im == ZERO { ZERO } else { self.emit(Operation::Divide, &[a.im, b.re]) };
        Complex::new(self.emit(Operation::Divide, &[a.re, b.re]), im)
    }

    fn power(&mut self, base: Value, exponent: u64) -> Value {
        if exponent == 1 {
            return base;
        } else if base.im == ZERO {
            return real(self.emit(Operation::Power(exponent), &[base.re]));
        }
        let root = self.power(base, exponent / 2);
        let square = self.multiply(root, root);
        if exponent % 2 == 1 { self.multiply(square, base) } else { square }
    }

    fn apply(&mut self, function: Function, argument: Operand) -> Operand {
        self.emit(Operation::Apply(function), &[argument])
    }

    fn polar(&mut self, size: Operand, angle: Operand) -> Value {
        let direction =
            Complex::new(self.apply(Function::Cos, angle), self.apply(Function::Sin, angle));
        self.multiply(real(size), direction)
    }

    /// The lanes' half and the shared half of value number `offset` of an input.
    fn halves(&mut self, input: Input, offset: usize) -> Fallible<[Value; 2]> {
        if !self.inputs.contains_key(&input) {
            let (first, complex) = (self.program.input_width, !(self.is_real)(&input)?);
            let values = if let Input::Series(_, order, _) = &input { order + 1 } else { 1 };
            self.program.input_width += values << u8::from(complex);
            self.program.inputs.push((input.clone(), first, complex));
            self.inputs.insert(input.clone(), (first, complex));
        }
        let (first, complex) = self.inputs[&input];
        let places = if complex {
            [first + 2 * offset, first + 2 * offset + 1]
        } else {
            [first + offset, 0]
        };
        let [lanes, shared] = [
            places.map(|register| Operand { register, scalar: 0 }),
            places.map(|scalar| Operand { register: 0, scalar }),
        ];
        Ok([Complex::new(lanes[0], lanes[1]), Complex::new(shared[0], shared[1])])
    }

    fn input(&mut self, input: Input) -> Fallible<Value> {
        let [lanes, shared] = self.halves(input.clone(), 0)?;
        Ok(match input {
            Input::Product(_) | Input::PairProduct(_) => self.multiply(lanes, shared),
            Input::Max(_) => self.max(lanes, shared)?,
            _ => Complex::new(self.add(lanes.re, shared.re), self.add(lanes.im, shared.im)),
        })
    }

    fn max(&mut self, a: Value, b: Value) -> Fallible<Value> {
        if a.im != ZERO || b.im != ZERO {
            return Err(Code::Type
                .fault("`max` and `min` need real values")
                .help("take `re(…)` or `abs(…)` first"));
        }
        Ok(real(self.emit(Operation::Max, &[a.re, b.re])))
    }

    fn constant(&mut self, constant: &Expr) -> Fallible<Value> {
        let is_real = (self.is_real)(&Input::Sum(constant.clone()))?;
        let mut part = |imaginary: bool| {
            self.program.constants.push((constant.clone(), imaginary));
            Operand { register: 0, scalar: FIRST_TEMPORARY + self.program.constants.len() - 1 }
        };
        Ok(Complex::new(part(false), if is_real { ZERO } else { part(true) }))
    }

    fn value(&mut self, node: &Expr) -> Fallible<Value> {
        if let Some(known) = self.values.get(node) {
            return Ok(*known);
        }
        let value = match (node.kind(), node.sole_variable()) {
            _ if node.is_constant() => self.constant(node)?,
            (_, Some(Slot::Index(index))) => {
                self.input(Input::At(index, node.rename(|_| Slot::Each)))?
            }
            (Kind::Reduce { reduction, body, .. }, _) => self.input(match reduction {
                Reduction::Sum => Input::Sum(body.clone()),
                Reduction::Product => Input::Product(body.clone()),
                Reduction::Max => Input::Max(body.clone()),
            })?,
            (Kind::Series { basis, order, alphabet }, _) => {
                let highest = self
                    .orders
                    .get(&(*basis, alphabet.clone()))
                    .map_or(*order, |highest| *highest.max(order));
                let input = Input::Series(*basis, highest, alphabet.clone());
                // The lanes' series starts with 1.
                (1..=*order).try_fold(self.halves(input.clone(), *order)?[1], |sum, k| {
                    let (lanes, shared) = (
                        self.halves(input.clone(), k)?[0],
                        self.halves(input.clone(), order - k)?[1],
                    );
                    Fallible::Ok(self.multiply_add(lanes, shared, sum))
                })?
            }
            (Kind::Named { expansion, .. }, _) => self.value(expansion)?,
            (Kind::Sum(terms), _) => self.sum(terms)?,
            (Kind::Product(_) | Kind::Power(_, ..0), _) => {
                self.product(node.factors(), real(ZERO))?
            }
            (Kind::Power(base, exponent), _) => match base.kind() {
                Kind::Apply(Function::Abs, inner) if exponent % 2 == 0 => {
                    let inner = self.value(inner)?;
                    let square = self.squared_modulus(inner);
                    self.power(real(square), *exponent as u64 / 2)
                }
                _ => self.value(base).map(|base| self.power(base, *exponent as u64))?,
            },
            (Kind::Max(parts), _) => {
                parts[1..].iter().try_fold(self.value(&parts[0])?, |most, part| {
                    self.value(part).and_then(|next| self.max(most, next))
                })?
            }
            (Kind::Raise(base, exponent), _) => self.raise(base, exponent)?,
            (Kind::Apply(function, inner), _) => self.function(*function, inner)?,
            _ => {
                return Err(node
                    .clone()
                    .checked()
                    .err()
                    .unwrap_or_else(|| Code::Type.fault("`x` is free here")));
            }
        };
        self.values.insert(node.clone(), value);
        Ok(value)
    }

    /// Takes out of `parts` each function that is applied to every pair of variables.
    fn over_pairs(
        &mut self,
        parts: &[Expr],
        input: fn(Expr) -> Input,
    ) -> Fallible<(Vec<Value>, Vec<Expr>)> {
        let (mut values, mut rest) = (Vec::new(), Vec::new());
        let mut groups: BTreeMap<u128, (Expr, Vec<Expr>)> = BTreeMap::new();
        for part in parts {
            match part.indices() {
                Indices::Two(first, _) if !part.is_collective() && self.pairs_of.is_some() => {
                    let body =
                        part.rename(|slot| Slot::Index(usize::from(slot != Slot::Index(first))));
                    groups.entry(body.digest()).or_insert((body, Vec::new())).1.push(part.clone());
                }
                _ => rest.push(part.clone()),
            }
        }
        for (body, members) in groups.into_values() {
            let is_complete =
                self.pairs_of.is_some_and(|count| members.len() == count * (count - 1) / 2);
            let is_symmetric =
                || body.rename(|slot| Slot::Index(usize::from(slot == Slot::Index(0)))) == body;
            if is_complete && is_symmetric() && (self.is_real)(&input(body.clone()))? {
                values.push(self.input(input(body))?);
            } else {
                rest.extend(members);
            }
        }
        Ok((values, rest))
    }

    /// Plain terms first, then products fused onto their sum, and last the constant, which is free.
    fn sum(&mut self, terms: &[Expr]) -> Fallible<Value> {
        let (pairs, terms) = self.over_pairs(terms, Input::PairSum)?;
        let (constants, mut terms): (Vec<_>, Vec<_>) =
            terms.into_iter().partition(Expr::is_constant);
        let fuses = |term: &Expr| {
            term.sole_variable().is_none()
                && matches!(term.kind(), Kind::Product(_) | Kind::Power(_, 2))
        };
        terms.sort_by_key(fuses);
        let mut sum = real(ZERO);
        for pair in pairs {
            sum.re = self.add(sum.re, pair.re);
        }
        for term in
            terms.iter().chain(Some(&Expr::sum(constants)).filter(|constant| !constant.is_zero()))
        {
            sum = match term.kind() {
                _ if !fuses(term) || term.is_constant() || self.values.contains_key(term) => {
                    let value = self.value(term)?;
                    Complex::new(self.add(sum.re, value.re), self.add(sum.im, value.im))
                }
                Kind::Power(base, _) if !matches!(base.kind(), Kind::Apply(Function::Abs, _)) => {
                    self.value(base).map(|base| self.multiply_add(base, base, sum))?
                }
                _ => self.product(term.factors(), sum)?,
            };
        }
        Ok(sum)
    }

    /// The product of `factors`, with one division at most, plus `addend`.
    fn product(&mut self, factors: &[Expr], addend: Value) -> Fallible<Value> {
        let (mut above, factors) = self.over_pairs(factors, Input::PairProduct)?;
        let (constants, factors): (Vec<_>, Vec<_>) =
            factors.into_iter().partition(Expr::is_constant);
        let mut below = Vec::new();
        for factor in &factors {
            match factor.as_power() {
                (base, exponent @ ..0) if factor.sole_variable().is_none() => {
                    below.push(self.value(&base.power(-exponent))?)
                }
                _ => above.push(self.value(factor)?),
            }
        }
        if !constants.is_empty() || above.is_empty() {
            above.push(self.value(&Expr::product(constants))?);
        }
        let last = (below.is_empty() && above.len() > 1).then(|| above.remove(0));
        let [above, below] =
            [above, below].map(|side| side.into_iter().reduce(|a, b| self.multiply(a, b)));
        let above = above.expect("there is at least a constant");
        if let Some(last) = last {
            return Ok(self.multiply_add(above, last, addend));
        }
        let value = below.map_or(above, |below| self.divide(above, below));
        Ok(Complex::new(self.add(value.re, addend.re), self.add(value.im, addend.im)))
    }

    fn stays_real(&mut self, argument: Value) -> bool {
        let assumed = argument.im == ZERO && self.branches == Branches::Real;
        self.program.assumes_real |= assumed;
        assumed
    }

    fn raise(&mut self, base: &Expr, exponent: &Expr) -> Fallible<Value> {
        let (value, power) = (self.value(base)?, self.value(exponent)?);
        if power.im != ZERO {
            return self.value(&(base.apply(Function::Log) * exponent).apply(Function::Exp));
        } else if self.stays_real(value) {
            return Ok(real(self.emit(Operation::Raise, &[value.re, power.re])));
        }
        let (size, angle) =
            (self.modulus(value), self.emit(Operation::Angle, &[value.im, value.re]));
        let (size, angle) =
            (self.emit(Operation::Raise, &[size, power.re]), self.fused(angle, power.re, ZERO));
        Ok(self.polar(size, angle))
    }

    fn function(&mut self, function: Function, inner: &Expr) -> Fallible<Value> {
        let value = self.value(inner)?;
        let (one, i, two) = (Expr::integer(1), Expr::i(), Expr::integer(2));
        let exp = |scale: &Expr| (scale * inner).apply(Function::Exp);
        let formula = match function {
            Function::Re => return Ok(real(value.re)),
            Function::Im => return Ok(real(value.im)),
            Function::Conj => return Ok(Complex::new(value.re, self.subtract(ZERO, value.im))),
            Function::Abs => return Ok(real(self.modulus(value))),
            Function::Gamma => return Err(Code::Type.fault("`gamma` takes constants only")),
            Function::Sqrt | Function::Log | Function::Acos if self.stays_real(value) => {
                return Ok(real(self.apply(function, value.re)));
            }
            Function::Sqrt if value.im == ZERO => {
                let parts = [value.re, self.subtract(ZERO, value.re)]
                    .map(|part| self.emit(Operation::Max, &[part, ZERO]));
                return Ok(Complex::new(
                    self.apply(function, parts[0]),
                    self.apply(function, parts[1]),
                ));
            }
            Function::Sqrt => return self.raise(inner, &Expr::ratio(1, 2)),
            Function::Log => {
                let size = self.modulus(value);
                return Ok(Complex::new(
                    self.apply(function, size),
                    self.emit(Operation::Angle, &[value.im, value.re]),
                ));
            }
            Function::Acos => {
                let sine =
                    (&one - inner).apply(Function::Sqrt) * (&one + inner).apply(Function::Sqrt);
                -&i * (&i * sine + inner).apply(Function::Log)
            }
            _ if value.im == ZERO => return Ok(real(self.apply(function, value.re))),
            Function::Exp => {
                let size = self.apply(function, value.re);
                return Ok(self.polar(size, value.im));
            }
            Function::Sin => (exp(&i) - exp(&-&i)) / (two * i),
            Function::Cos => (exp(&i) + exp(&-&i)) / two,
            Function::Tanh => &one - &two / (exp(&two) + &one),
            Function::Atan => {
                ((&one - &i * inner).apply(Function::Log)
                    - (&one + &i * inner).apply(Function::Log))
                    * i
                    / two
            }
        };
        self.value(&formula)
    }
}
