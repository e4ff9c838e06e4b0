//! Compiles the graph to a [`Program`]. Whatever depends on one variable becomes an input, complex
//! values become pairs, and a product that feeds a sum is fused with it.

use std::collections::{BTreeMap, HashMap};

use num_complex::Complex;

use super::{Input, Instruction, Operand, Operation, Program, RealFunction};
use crate::algebra::{Basis, pair_count};
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Cut, Expr, Function, Indices, Kind, Reduction, Slot};
use crate::number::ErrorFunction;

const FIRST_TEMPORARY: usize = 1 << 30;
const ZERO: Operand = Operand::ZERO;

/// Whether roots and logarithms of real values are taken to be real.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Branches {
    Real,
    Complex,
}

/// What the values of an input on the points of a rule show of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reality {
    Real,
    /// Its imaginary parts may all be zero, and are not proved to be.
    Doubtful,
    Complex,
}

/// What the function around a value needs of its imaginary part.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Demand {
    /// Both parts reach the result. If a value that was taken to be real is not, its real part
    /// has no bound, and the sum starts again on the complex branches.
    Whole,
    /// The value must be real, as in `max`, so it is enough that it may be.
    Real,
    /// The real part may be dropped, as in `im`. It would take the sign of a false assumption with
    /// it, so none is made.
    Imaginary,
}

/// An imaginary part of [`Operand::ZERO`] marks a real value.
type Value = Complex<Operand>;

fn real(re: Operand) -> Value {
    Complex::new(re, ZERO)
}

pub struct Lowering<'a> {
    /// Of an input, or of a constant given as a sum.
    reality: &'a mut dyn FnMut(&Input) -> Fallible<Reality>,
    branches: Branches,
    demand: Demand,
    /// The number of variables, if functions of pairs may be tabulated.
    pairs_of: Option<usize>,
    /// The highest order taken of each series, so that one input serves them all.
    orders: HashMap<(Basis, Alphabet), usize>,
    program: Program,
    inputs: HashMap<Input, (usize, Reality)>,
    values: HashMap<(Expr, Demand), Value>,
    emitted: HashMap<(Operation, [Operand; 3]), Operand>,
}

impl<'a> Lowering<'a> {
    pub fn compile(
        function: &Expr,
        pairs_of: Option<usize>,
        branches: Branches,
        reality: &'a mut dyn FnMut(&Input) -> Fallible<Reality>,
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
            keeps_more_parts: false,
        };
        let (inputs, values, emitted) = Default::default();
        let mut lowering = Lowering {
            reality,
            branches,
            demand: Demand::Whole,
            pairs_of,
            orders,
            program,
            inputs,
            values,
            emitted,
        };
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
            return self.apply(RealFunction::Abs, value.re);
        }
        let square = self.squared_modulus(value);
        self.apply(RealFunction::Sqrt, square)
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

    fn apply(&mut self, function: RealFunction, argument: Operand) -> Operand {
        self.emit(Operation::Apply(function), &[argument])
    }

    fn apply_to_both(&mut self, function: RealFunction, a: Operand, b: Operand) -> Operand {
        self.emit(Operation::Apply(function), &[a, b])
    }

    fn angle(&mut self, value: Value) -> Operand {
        self.apply_to_both(RealFunction::Angle, value.im, value.re)
    }

    /// Whether an input or a constant takes part with its imaginary part.
    fn keeps_imaginary_part(&mut self, reality: Reality) -> bool {
        if reality == Reality::Doubtful {
            self.program.keeps_more_parts |= self.demand == Demand::Imaginary;
            return self.demand != Demand::Real;
        }
        reality == Reality::Complex
    }

    fn demanding(&mut self, demand: Demand, node: &Expr) -> Fallible<Value> {
        let outer = std::mem::replace(&mut self.demand, demand);
        let value = self.value(node);
        self.demand = outer;
        value
    }

    fn polar(&mut self, size: Operand, angle: Operand) -> Value {
        let direction = Complex::new(
            self.apply(RealFunction::Cos, angle),
            self.apply(RealFunction::Sin, angle),
        );
        self.multiply(real(size), direction)
    }

    /// The lanes' half and the shared half of value number `offset` of an input.
    fn halves(&mut self, input: Input, offset: usize) -> Fallible<[Value; 2]> {
        if !self.inputs.contains_key(&input) {
            let first = self.program.input_width;
            let reality = (self.reality)(&input)?;
            let complex = reality != Reality::Real;
            let values = if let Input::Series(_, order, _) = &input { order + 1 } else { 1 };
            self.program.input_width += values << u8::from(complex);
            self.program.inputs.push((input.clone(), first, complex));
            self.inputs.insert(input.clone(), (first, reality));
        }

        let (first, reality) = self.inputs[&input];
        let re = first + if reality == Reality::Real { offset } else { 2 * offset };
        let places = [re, if self.keeps_imaginary_part(reality) { re + 1 } else { 0 }];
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
        Ok(real(self.apply_to_both(RealFunction::Max, a.re, b.re)))
    }

    fn constant(&mut self, constant: &Expr) -> Fallible<Value> {
        let reality = (self.reality)(&Input::Sum(constant.clone()))?;
        let is_real = !self.keeps_imaginary_part(reality);
        let mut part = |imaginary: bool| {
            self.program.constants.push((constant.clone(), imaginary));
            Operand { register: 0, scalar: FIRST_TEMPORARY + self.program.constants.len() - 1 }
        };
        Ok(Complex::new(part(false), if is_real { ZERO } else { part(true) }))
    }

    fn value(&mut self, node: &Expr) -> Fallible<Value> {
        if let Some(known) = self.values.get(&(node.clone(), self.demand)) {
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
                    let inner = self.demanding(Demand::Whole, inner)?;
                    let square = self.squared_modulus(inner);
                    self.power(real(square), *exponent as u64 / 2)
                }
                _ => self.value(base).map(|base| self.power(base, *exponent as u64))?,
            },
            (Kind::Max(parts), _) => parts[1..].iter().try_fold(
                self.demanding(Demand::Real, &parts[0])?,
                |most, part| {
                    self.demanding(Demand::Real, part).and_then(|next| self.max(most, next))
                },
            )?,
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
        self.values.insert((node.clone(), self.demand), value);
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
            let is_complete = self.pairs_of.is_some_and(|count| members.len() == pair_count(count));
            let is_symmetric =
                || body.rename(|slot| Slot::Index(usize::from(slot == Slot::Index(0)))) == body;
            if !is_complete || !is_symmetric() {
                rest.extend(members);
                continue;
            }
            match (self.reality)(&input(body.clone()))? {
                Reality::Real => values.push(self.input(input(body))?),
                reality => {
                    self.program.keeps_more_parts |= reality == Reality::Doubtful;
                    rest.extend(members);
                }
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
                _ if !fuses(term)
                    || term.is_constant()
                    || self.values.contains_key(&(term.clone(), self.demand)) =>
                {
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

    /// Whether a function with a cut is taken to be real at this argument.
    fn stays_real(&mut self, argument: Value) -> bool {
        if argument.im != ZERO || self.branches == Branches::Complex {
            return false;
        } else if self.demand == Demand::Imaginary {
            self.program.keeps_more_parts = true;
            return false;
        }
        self.program.assumes_real = true;
        true
    }

    fn raise(&mut self, base: &Expr, exponent: &Expr) -> Fallible<Value> {
        let value = self.value(base)?;
        let power = self.value(exponent)?;
        if power.im != ZERO {
            return self.value(&(base.apply(Function::Log) * exponent).apply(Function::Exp));
        } else if self.stays_real(value) {
            return Ok(real(self.apply_to_both(RealFunction::Raise, value.re, power.re)));
        }

        let modulus = self.modulus(value);
        let angle = self.angle(value);
        let modulus = self.apply_to_both(RealFunction::Raise, modulus, power.re);
        let angle = self.fused(angle, power.re, ZERO);
        Ok(self.polar(modulus, angle))
    }

    fn function(&mut self, function: Function, inner: &Expr) -> Fallible<Value> {
        let demand = match function {
            Function::Im | Function::Arg => Demand::Imaginary,
            Function::Re | Function::Abs => Demand::Whole,
            _ => self.demand,
        };
        let value = self.demanding(demand, inner)?;
        let on_axis = match function {
            Function::Re => return Ok(real(value.re)),
            Function::Im => return Ok(real(value.im)),
            Function::Conj => return Ok(Complex::new(value.re, self.subtract(ZERO, value.im))),
            Function::Abs => return Ok(real(self.modulus(value))),
            Function::Arg => return Ok(real(self.angle(value))),
            Function::Gamma => return Err(Code::Type.fault("`gamma` takes constants only")),
            Function::Sqrt => RealFunction::Sqrt,
            Function::Exp => RealFunction::Exp,
            Function::Log => RealFunction::Log,
            Function::Sin => RealFunction::Sin,
            Function::Cos => RealFunction::Cos,
            Function::Acos => RealFunction::Acos,
            Function::Atan => RealFunction::Atan,
            Function::Tanh => RealFunction::Tanh,
            Function::Sign => RealFunction::Sign,
            Function::Erf => RealFunction::Error(ErrorFunction::Erf),
            Function::Erfc => RealFunction::Error(ErrorFunction::Erfc),
        };
        let is_real = match function.cut() {
            Some(Cut::NegativeAxis | Cut::RealBeyondOne) => self.stays_real(value),
            Some(Cut::ImaginaryBeyondOne) | None => value.im == ZERO,
        };
        if is_real {
            Ok(real(self.apply(on_axis, value.re)))
        } else {
            self.continued(on_axis, inner, value)
        }
    }

    /// A function of one real value, continued to the `value` of `inner`.
    fn continued(&mut self, function: RealFunction, inner: &Expr, value: Value) -> Fallible<Value> {
        let one = Expr::integer(1);
        let two = Expr::integer(2);
        let i = Expr::i();
        let exp = |scale: &Expr| (scale * inner).apply(Function::Exp);
        let formula = match function {
            RealFunction::Sqrt if value.im == ZERO => {
                let [re, im] = [value.re, self.subtract(ZERO, value.re)]
                    .map(|part| self.apply_to_both(RealFunction::Max, part, ZERO));
                return Ok(Complex::new(self.apply(function, re), self.apply(function, im)));
            }
            RealFunction::Sqrt => return self.raise(inner, &Expr::ratio(1, 2)),
            RealFunction::Log => {
                let modulus = self.modulus(value);
                return Ok(Complex::new(self.apply(function, modulus), self.angle(value)));
            }
            RealFunction::Exp => {
                let modulus = self.apply(function, value.re);
                return Ok(self.polar(modulus, value.im));
            }
            RealFunction::Error(function) => {
                let [re, im] = [false, true].map(|imaginary| {
                    let part = RealFunction::ComplexError { function, imaginary };
                    self.apply_to_both(part, value.re, value.im)
                });
                return Ok(Complex::new(re, im));
            }
            RealFunction::Acos => {
                let sine =
                    (&one - inner).apply(Function::Sqrt) * (&one + inner).apply(Function::Sqrt);
                -&i * (&i * sine + inner).apply(Function::Log)
            }
            RealFunction::Sign => inner / inner.apply(Function::Abs),
            RealFunction::Sin => (exp(&i) - exp(&-&i)) / (two * i),
            RealFunction::Cos => (exp(&i) + exp(&-&i)) / two,
            RealFunction::Tanh => &one - &two / (exp(&two) + &one),
            RealFunction::Atan => {
                let below = (&one - &i * inner).apply(Function::Log);
                let above = (&one + &i * inner).apply(Function::Log);
                (below - above) * i / two
            }
            RealFunction::Max
            | RealFunction::Raise
            | RealFunction::Angle
            | RealFunction::Abs
            | RealFunction::ComplexError { .. } => {
                return Err(Code::Type.fault("this function needs real values"));
            }
        };
        self.value(&formula)
    }
}
