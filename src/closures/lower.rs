//! Compiles the graph to a [`Program`]. Whatever depends on one variable becomes an input, complex
//! values become pairs, and a product that feeds a sum is fused with it.

use std::collections::{BTreeMap, HashMap};

use num_complex::Complex;

use super::builder::{Builder, Value, ZERO, real};
use super::continuation::{Continuation, continuation};
use super::program::{Input, Operand, Program, RealFunction};
use crate::algebra::{Basis, pair_count};
use crate::fault::{Code, Fallible};
use crate::formula::{Circuit, Gate};
use crate::graph::{Alphabet, Cut, Expr, Function, Indices, Kind, Reduction, Slot};
use crate::number::ErrorFunction;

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

/// One value of an input, in the two halves that a node is split into.
struct Halves {
    lanes: Value,
    shared: Value,
}

/// One walk over an integrand's graph, which writes each node once for each demand on it.
pub struct Lowering<'a> {
    /// Of an input, or of a constant given as a sum.
    reality: &'a mut dyn FnMut(&Input) -> Fallible<Reality>,
    branches: Branches,
    /// On the node that is being written.
    demand: Demand,
    /// The number of variables, if functions of pairs may be tabulated.
    pairs_of: Option<usize>,
    /// The highest order taken of each series, so that one input serves them all.
    orders: HashMap<(Basis, Alphabet), usize>,
    builder: Builder,
    /// The first place of each input so far, and its reality.
    inputs: HashMap<Input, (usize, Reality)>,
    values: HashMap<(Expr, Demand), Value>,
    /// These two become the fields of the [`Program`].
    assumes_real: bool,
    keeps_more_parts: bool,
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

        let mut lowering = Lowering { pairs_of, orders, ..Lowering::new(branches, reality) };
        let value = lowering.value(function)?;

        let Lowering { builder, assumes_real, keeps_more_parts, .. } = lowering;
        Ok(Program { assumes_real, keeps_more_parts, ..builder.finish(&[value]) })
    }

    /// For the outputs of a circuit whose inputs are polynomials, and have their sources.
    pub fn compile_circuit(
        circuit: &Circuit,
        reality: &'a mut dyn FnMut(&Input) -> Fallible<Reality>,
    ) -> Fallible<Program> {
        let mut lowering = Lowering::new(Branches::Real, reality);
        let mut values = HashMap::new();
        for (wire, gate) in circuit.live() {
            let value = match gate {
                Gate::Input(input) => lowering.value(input)?,
                Gate::Dot(pairs) => pairs.iter().fold(real(ZERO), |sum, &pair| match pair {
                    [one, other] | [other, one] if circuit.is_one(one) => {
                        lowering.builder.add_values(sum, values[&other])
                    }
                    [a, b] => lowering.builder.multiply_add(values[&a], values[&b], sum),
                }),
            };
            values.insert(wire, value);
        }
        let outputs: Vec<_> = circuit.outputs.iter().map(|wire| values[wire]).collect();
        Ok(lowering.builder.finish(&outputs))
    }

    fn new(branches: Branches, reality: &'a mut dyn FnMut(&Input) -> Fallible<Reality>) -> Self {
        Lowering {
            reality,
            branches,
            demand: Demand::Whole,
            pairs_of: None,
            orders: HashMap::new(),
            builder: Builder::new(),
            inputs: HashMap::new(),
            values: HashMap::new(),
            assumes_real: false,
            keeps_more_parts: false,
        }
    }

    fn value(&mut self, node: &Expr) -> Fallible<Value> {
        if let Some(known) = self.values.get(&(node.clone(), self.demand)) {
            return Ok(*known);
        }

        let value = if node.is_constant() {
            let reality = (self.reality)(&Input::Sum(node.clone()))?;
            let is_complex = self.keeps_imaginary_part(reality);
            self.builder.constant(node, is_complex)
        } else if let Some(Slot::Index(index)) = node.sole_variable() {
            self.input(Input::At(index, node.rename(|_| Slot::Each)))?
        } else {
            self.of_several_variables(node)?
        };
        self.values.insert((node.clone(), self.demand), value);
        Ok(value)
    }

    fn demanding(&mut self, demand: Demand, node: &Expr) -> Fallible<Value> {
        let outer = std::mem::replace(&mut self.demand, demand);
        let value = self.value(node);
        self.demand = outer;
        value
    }

    fn of_several_variables(&mut self, node: &Expr) -> Fallible<Value> {
        match node.kind() {
            Kind::Reduce { reduction, count, body } => match reduction {
                Reduction::Sum => self.input(Input::Sum(body.clone())),
                Reduction::Product => self.input(Input::Product(body.clone())),
                Reduction::Max => self.input(Input::Max(body.clone())),
                Reduction::Sorted(_) => {
                    let parts = (0..*count).map(|index| body.at(index));
                    self.value(&Expr::joined(*reduction, parts).checked()?)
                }
            },
            Kind::Series { basis, order, alphabet } => self.series(*basis, *order, alphabet),
            Kind::Named { expansion, .. } => self.value(expansion),
            // Its route puts the whole value in the lanes, and nothing in the shared half.
            Kind::Over { .. } => self.input(Input::Sum(node.clone())),
            Kind::Sum(terms) => self.sum(terms),
            Kind::Product(_) | Kind::Power(_, ..0) => self.product(node.factors(), real(ZERO)),
            Kind::Power(base, exponent) => self.power(base, *exponent as u64),
            Kind::Max(parts) => self.max(parts),
            Kind::Raise(base, exponent) => self.raise(base, exponent),
            Kind::Apply(function, inner) => self.function(*function, inner),
            _ => {
                node.clone().checked()?;
                Err(Code::Type.fault("`x` is free here"))
            }
        }
    }

    /// Whether an input or a constant takes part with its imaginary part.
    fn keeps_imaginary_part(&mut self, reality: Reality) -> bool {
        if reality == Reality::Doubtful {
            self.keeps_more_parts |= self.demand == Demand::Imaginary;
            return self.demand != Demand::Real;
        }
        reality == Reality::Complex
    }

    /// Of value number `offset` of an input. Only a series has more than one.
    fn halves(&mut self, input: &Input, offset: usize) -> Fallible<Halves> {
        if !self.inputs.contains_key(input) {
            let reality = (self.reality)(input)?;
            let first = self.builder.place_input(input.clone(), reality != Reality::Real);
            self.inputs.insert(input.clone(), (first, reality));
        }

        let (first, reality) = self.inputs[input];
        let re = first + if reality == Reality::Real { offset } else { 2 * offset };
        let im = if self.keeps_imaginary_part(reality) { re + 1 } else { 0 };
        let register = |register| Operand { register, scalar: 0 };
        let scalar = |scalar| Operand { register: 0, scalar };
        Ok(Halves {
            lanes: Complex::new(register(re), register(im)),
            shared: Complex::new(scalar(re), scalar(im)),
        })
    }

    /// The value of an input on the whole node.
    fn input(&mut self, input: Input) -> Fallible<Value> {
        let Halves { lanes, shared } = self.halves(&input, 0)?;
        Ok(match input {
            Input::Sum(_) | Input::PairSum(_) | Input::At(..) => {
                self.builder.add_values(lanes, shared)
            }
            Input::Product(_) | Input::PairProduct(_) | Input::Series(..) => {
                self.builder.multiply(lanes, shared)
            }
            Input::Max(_) => self.builder.max(lanes, shared)?,
        })
    }

    /// One coefficient of the product of the two halves' series.
    fn series(&mut self, basis: Basis, order: usize, alphabet: &Alphabet) -> Fallible<Value> {
        let highest = self.orders.get(&(basis, alphabet.clone())).copied().unwrap_or(order);
        let input = Input::Series(basis, highest.max(order), alphabet.clone());

        // The lanes' series starts with 1.
        let mut sum = self.halves(&input, order)?.shared;
        for k in 1..=order {
            let lanes = self.halves(&input, k)?.lanes;
            let shared = self.halves(&input, order - k)?.shared;
            sum = self.builder.multiply_add(lanes, shared, sum);
        }
        Ok(sum)
    }

    /// An even power of a modulus needs no root.
    fn power(&mut self, base: &Expr, exponent: u64) -> Fallible<Value> {
        if let Kind::Apply(Function::Abs, inner) = base.kind()
            && exponent.is_multiple_of(2)
        {
            let inner = self.demanding(Demand::Whole, inner)?;
            let square = self.builder.squared_modulus(inner);
            return Ok(self.builder.power(real(square), exponent / 2));
        }
        let base = self.value(base)?;
        Ok(self.builder.power(base, exponent))
    }

    fn max(&mut self, parts: &[Expr]) -> Fallible<Value> {
        let mut greatest = self.demanding(Demand::Real, &parts[0])?;
        for part in &parts[1..] {
            let next = self.demanding(Demand::Real, part)?;
            greatest = self.builder.max(greatest, next)?;
        }
        Ok(greatest)
    }

    /// Takes out of `parts` each real, symmetric function that is applied to every pair of
    /// variables. It returns the values of those as inputs, and the other parts.
    fn over_pairs(
        &mut self,
        parts: &[Expr],
        input: fn(Expr) -> Input,
    ) -> Fallible<(Vec<Value>, Vec<Expr>)> {
        let Some(count) = self.pairs_of else { return Ok((Vec::new(), parts.to_vec())) };

        let mut rest = Vec::new();
        let mut groups: BTreeMap<u128, (Expr, Vec<Expr>)> = BTreeMap::new();
        for part in parts {
            if let Indices::Two(first, _) = part.indices()
                && !part.is_collective()
            {
                let body = part.rename(|slot| Slot::Index(usize::from(slot != Slot::Index(first))));
                groups.entry(body.digest()).or_insert((body, Vec::new())).1.push(part.clone());
            } else {
                rest.push(part.clone());
            }
        }

        let swap = |slot| Slot::Index(usize::from(slot == Slot::Index(0)));
        let mut values = Vec::new();
        for (body, members) in groups.into_values() {
            if members.len() != pair_count(count) || body.rename(swap) != body {
                rest.extend(members);
                continue;
            }
            let reality = (self.reality)(&input(body.clone()))?;
            if reality == Reality::Real {
                values.push(self.input(input(body))?);
            } else {
                self.keeps_more_parts |= reality == Reality::Doubtful;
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
        terms.sort_by_key(can_be_fused);
        let constant = Expr::sum(constants);
        if !constant.is_zero() {
            terms.push(constant);
        }

        let mut sum = real(ZERO);
        for pair in pairs {
            sum.re = self.builder.add(sum.re, pair.re);
        }
        for term in &terms {
            sum = self.add_term(sum, term)?;
        }
        Ok(sum)
    }

    fn add_term(&mut self, sum: Value, term: &Expr) -> Fallible<Value> {
        let is_known = self.values.contains_key(&(term.clone(), self.demand));
        if is_known || term.is_constant() || !can_be_fused(term) {
            let value = self.value(term)?;
            Ok(self.builder.add_values(sum, value))
        } else if let Kind::Power(base, _) = term.kind()
            && !matches!(base.kind(), Kind::Apply(Function::Abs, _))
        {
            let base = self.value(base)?;
            Ok(self.builder.multiply_add(base, base, sum))
        } else {
            self.product(term.factors(), sum)
        }
    }

    /// The product of `factors`, with one division at most, plus `addend`.
    fn product(&mut self, factors: &[Expr], addend: Value) -> Fallible<Value> {
        let (mut above, factors) = self.over_pairs(factors, Input::PairProduct)?;
        let (constants, factors): (Vec<_>, Vec<_>) =
            factors.into_iter().partition(Expr::is_constant);

        let mut below = Vec::new();
        for factor in &factors {
            let (base, exponent) = factor.as_power();
            if exponent < 0 && factor.sole_variable().is_none() {
                below.push(self.value(&base.power(-exponent))?);
            } else {
                above.push(self.value(factor)?);
            }
        }
        if !constants.is_empty() || above.is_empty() {
            above.push(self.value(&Expr::product(constants))?);
        }

        if below.is_empty() && above.len() > 1 {
            let others = self.builder.multiply_all(&above[1..]);
            return Ok(self.builder.multiply_add(others, above[0], addend));
        }
        let mut value = self.builder.multiply_all(&above);
        if !below.is_empty() {
            let divisor = self.builder.multiply_all(&below);
            value = self.builder.divide(value, divisor);
        }
        Ok(self.builder.add_values(value, addend))
    }

    /// Whether a function with a cut is taken to be real at this argument.
    fn stays_real(&mut self, argument: Value) -> bool {
        if argument.im != ZERO || self.branches == Branches::Complex {
            return false;
        } else if self.demand == Demand::Imaginary {
            self.keeps_more_parts = true;
            return false;
        }
        self.assumes_real = true;
        true
    }

    fn raise(&mut self, base: &Expr, exponent: &Expr) -> Fallible<Value> {
        let value = self.value(base)?;
        let power = self.value(exponent)?;
        if power.im != ZERO {
            self.value(&(base.apply(Function::Log) * exponent).apply(Function::Exp))
        } else if self.stays_real(value) {
            Ok(real(self.builder.apply_to_both(RealFunction::Raise, value.re, power.re)))
        } else {
            Ok(self.builder.raise(value, power.re))
        }
    }

    fn function(&mut self, function: Function, inner: &Expr) -> Fallible<Value> {
        let demand = match function {
            Function::Im | Function::Arg => Demand::Imaginary,
            Function::Re | Function::Abs => Demand::Whole,
            _ => self.demand,
        };
        let mut value = self.demanding(demand, inner)?;
        // What a condition compares may be real though its terms are not.
        let is_compared = function == Function::Sign && demand == Demand::Real;
        if is_compared && value.im != ZERO && !inner.has_cuts() && inner.conjugate() == *inner {
            value = real(value.re);
        }

        let on_axis = match function {
            Function::Re => return Ok(real(value.re)),
            Function::Im => return Ok(real(value.im)),
            Function::Conj => return Ok(self.builder.conjugate(value)),
            Function::Abs => return Ok(real(self.builder.modulus(value))),
            Function::Arg => return Ok(real(self.builder.angle(value))),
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
            return Ok(real(self.builder.apply(on_axis, value.re)));
        }
        match continuation(&mut self.builder, on_axis, inner, value)? {
            Continuation::Written(value) => Ok(value),
            Continuation::Formula(formula) => self.value(&formula),
            Continuation::Power(exponent) => self.raise(inner, &exponent),
        }
    }
}

/// Whether the last product in a term can be one instruction with the sum that it goes into.
/// A function of one variable cannot, since it comes from a table.
fn can_be_fused(term: &Expr) -> bool {
    term.sole_variable().is_none() && matches!(term.kind(), Kind::Product(_) | Kind::Power(_, 2))
}
