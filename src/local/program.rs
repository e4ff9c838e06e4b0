//! Functions of one variable as a list of steps, which runs on points, discs and expansions.

use std::cell::OnceCell;
use std::collections::HashSet;

use super::arithmetic::{Arithmetic, Outcome, Trouble};
use super::constant::Constant;
use super::place::{Place, deciding_bits};
use crate::graph::{Conjugator, Coordinate, Expr, Function, Kind, Reflection, Tape};
use crate::number::{Ball, ComplexBall, Enclosure};

/// An operation of an arithmetic on two values.
type Join<A, V = <A as Arithmetic>::Value> = fn(&A, &V, &V) -> Outcome<V>;

/// One operation of a [`Program`].
pub struct Step {
    pub node: Expr,
    /// The positions of its children.
    pub arguments: Vec<usize>,
    /// Its value at the precision of the program, if it is a constant.
    pub constant: Option<Enclosure>,
    /// Whether it is proved real, though its parts are not.
    is_real: bool,
    /// Whether it only chooses between analytic functions, by the sign of one.
    is_piecewise: bool,
}

/// The steps are those of the tape, in the same order.
pub struct Program {
    pub tape: Tape<Ball>,
    pub steps: Vec<Step>,
    deciding_bits: OnceCell<usize>,
}

impl Program {
    pub fn new(outputs: &[Expr]) -> Self {
        let tape = Tape::new(outputs);
        let mut conjugator = Conjugator::new(Reflection::None);
        let mut complex = HashSet::new();
        let mut steps = Vec::new();
        for (position, (node, arguments, constant)) in tape.steps().enumerate() {
            let has_complex_part = arguments.iter().any(|argument| complex.contains(argument));
            let is_real = has_complex_part
                && constant.is_none()
                && conjugator.fixes(node)
                && conjugator.premises(node).is_empty();
            let is_complex = match constant {
                Some(value) => !value.is_real(),
                None => has_complex_part || matches!(node.kind(), Kind::Variable(Coordinate::Z, _)),
            };
            if is_complex && !is_real {
                complex.insert(position);
            }
            let is_piecewise = match node.kind() {
                Kind::Apply(Function::Abs | Function::Sign, _) => !has_complex_part,
                Kind::Max(parts) => parts.len() == 2,
                _ => false,
            };
            steps.push(Step {
                node: node.clone(),
                arguments: arguments.to_vec(),
                constant: constant.cloned(),
                is_real,
                is_piecewise,
            });
        }
        Program { tape, steps, deciding_bits: OnceCell::new() }
    }

    /// The precision of its expansions, and of the places that they start from.
    pub fn deciding_bits(&self) -> usize {
        *self.deciding_bits.get_or_init(|| {
            let outputs =
                self.tape.output_positions().iter().map(|&output| &self.steps[output].node);
            outputs.map(deciding_bits).max().unwrap_or(0)
        })
    }

    /// The steps that have a kink or a jump at `place`, unless something worse happens there.
    pub fn kinks_at(&self, place: &Place) -> Option<Vec<usize>> {
        let mut kinks = Vec::new();
        for (position, step) in self.steps.iter().enumerate() {
            for function in step.node.critical_functions() {
                if place.is_zero_of(&function) {
                    (step.is_piecewise && place.is_proved_zero_of(&function)).then_some(())?;
                    kinks.push(position);
                }
            }
        }
        Some(kinks)
    }

    /// The value of a step that is neither a constant nor a variable, from those of its `arguments`.
    /// `exponent` gives a constant one.
    pub(super) fn operate<A: Arithmetic>(
        &self,
        step: &Step,
        arithmetic: &A,
        arguments: &[&A::Value],
        exponent: &dyn Fn(&Step) -> Constant,
    ) -> Outcome<A::Value> {
        let fold = |join: Join<A>| {
            arguments[1..]
                .iter()
                .try_fold(arguments[0].clone(), |whole, part| join(arithmetic, &whole, part))
        };
        let value = match step.node.kind() {
            Kind::Sum(_) | Kind::Named { .. } | Kind::Over { .. } | Kind::Formal(_) => {
                arithmetic.sum(arguments)
            }
            Kind::Product(_) => fold(A::times),
            Kind::Max(_) => fold(A::larger),
            Kind::Power(_, whole) => arithmetic.power(arguments[0], *whole),
            Kind::Raise(_, power) if power.is_constant() => {
                arithmetic.raise_or_zero(arguments[0], &exponent(&self.steps[step.arguments[1]]))
            }
            Kind::Raise(..) => {
                arithmetic.exp(&arithmetic.times(&arithmetic.log(arguments[0])?, arguments[1])?)
            }
            Kind::Apply(function, _) => arithmetic.apply(*function, arguments[0]),
            Kind::Exact(_)
            | Kind::Pi
            | Kind::Measured(_)
            | Kind::Variable(..)
            | Kind::Reduce { .. }
            | Kind::Series { .. }
            | Kind::Flawed(_) => Err(Trouble::Unknown),
        }?;
        Ok(if step.is_real { arithmetic.as_real(value) } else { value })
    }
}
