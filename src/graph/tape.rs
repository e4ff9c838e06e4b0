//! The plain evaluator: one node of the graph after another, at one place.
//!
//! It fills the tables of one-variable work, evaluates constants, and is the oracle that the
//! compiled closures are tested against.

use std::collections::HashMap;
use std::sync::OnceLock;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Conjugator, Coordinate, Cut, Expr, Function, Kind, Reduction, Reflection, Slot};
use crate::algebra::point_series;
use crate::number::{
    Ball, ComplexBall, Enclosure, ErrorFunction, Field, RealField, Residue, gamma,
};

/// The coordinates of one variable. Without angles, `theta` and `z` are zero.
#[derive(Clone, Debug)]
pub struct Point<T> {
    pub x: T,
    pub theta: T,
    pub z: Complex<T>,
}

impl<T: RealField> Point<T> {
    pub fn on_line(x: T) -> Self {
        Point { x, theta: T::zero(), z: Complex::zero() }
    }

    pub fn on_circle(theta: T, z: Complex<T>) -> Self {
        Point { x: z.re.clone(), theta, z }
    }
}

impl Point<Ball> {
    pub fn at_angle(theta: Ball) -> Self {
        let (sine, cosine) = theta.sin_cos();
        Self::on_circle(theta, Complex::new(cosine, sine))
    }
}

/// A scalar in which a graph can be evaluated.
pub trait Analytic: RealField {
    /// The value of a node that is not field arithmetic, from those of its children.
    fn transcendental(kind: &Kind, arguments: &[&Complex<Self>]) -> Complex<Self>;

    /// The value as a real one, if its imaginary part may be nothing but rounding.
    fn if_it_were_real(_: &Complex<Self>) -> Option<Complex<Self>> {
        None
    }

    /// Whether the value is proved to be off the cut.
    fn avoids(_: &Complex<Self>, _: Cut) -> bool {
        false
    }
}

impl Analytic for Residue {
    /// Only rational integrands come here. Any other spoils the prime, and so gives no result.
    fn transcendental(_: &Kind, _: &[&Complex<Self>]) -> Complex<Self> {
        Residue::zero().inverse().into()
    }
}

impl Analytic for dashu_ratio::RBig {
    /// Callers pass rational constants alone.
    fn transcendental(_: &Kind, _: &[&Complex<Self>]) -> Complex<Self> {
        unreachable!("an irrational constant in exact arithmetic")
    }
}

/// For the functions that take real values alone. Undefined if the value is proved complex.
fn real(value: &Enclosure) -> Ball {
    if value.may_be_real() { value.clone().folded().re } else { Ball::UNDEFINED }
}

impl Function {
    pub fn enclose(self, value: &Enclosure) -> Enclosure {
        match self {
            Function::Sqrt => value.root(),
            Function::Exp => value.exponential(),
            Function::Log => value.logarithm(),
            Function::Sin => value.sine_cosine().0,
            Function::Cos => value.sine_cosine().1,
            Function::Acos => value.arccosine(),
            Function::Atan => value.arctangent(),
            Function::Tanh => value.hyperbolic_tangent(),
            Function::Abs => value.modulus().into(),
            Function::Re => value.re.clone().into(),
            Function::Im => value.im.clone().into(),
            Function::Conj => value.conj(),
            Function::Gamma => gamma(&real(value)).into(),
            Function::Arg => value.argument().into(),
            Function::Sign => value.sign(),
            Function::Erf => ErrorFunction::Erf.enclose(value),
            Function::Erfc => ErrorFunction::Erfc.enclose(value),
        }
    }
}

/// Whether it is a root or a real power of a modulus. That is real even where the ball of the
/// modulus reaches below zero.
fn is_power_of_modulus(kind: &Kind, arguments: &[&Enclosure]) -> bool {
    let is_modulus =
        |factor: &Expr| matches!(factor.as_power().0.kind(), Kind::Apply(Function::Abs, _));
    match kind {
        Kind::Apply(Function::Sqrt, base) => base.factors().iter().all(is_modulus),
        Kind::Raise(base, _) => arguments[1].is_real() && base.factors().iter().all(is_modulus),
        _ => false,
    }
}

impl Analytic for Ball {
    fn transcendental(kind: &Kind, arguments: &[&Enclosure]) -> Enclosure {
        let value = match (kind, arguments) {
            (Kind::Pi, _) => Ball::pi().into(),
            (Kind::Measured(measurement), _) => measurement.value.clone(),
            (Kind::Raise(..), [base, exponent]) => base.raised(exponent),
            (Kind::Apply(function, _), [value]) => function.enclose(value),
            (Kind::Max(_) | Kind::Reduce { .. }, _) => arguments
                .iter()
                .map(|value| real(value))
                .reduce(|a, b| a.max(&b))
                .unwrap_or(Ball::UNDEFINED)
                .into(),
            _ => Ball::UNDEFINED.into(),
        };
        if is_power_of_modulus(kind, arguments) { value.re.into() } else { value }
    }

    fn if_it_were_real(value: &Enclosure) -> Option<Enclosure> {
        (value.may_be_real() && !value.is_real()).then(|| value.clone().folded())
    }

    fn avoids(value: &Enclosure, cut: Cut) -> bool {
        cut.is_avoided_by(value)
    }
}

/// Skips the three products that are zero when both factors are real.
fn times<T: RealField>(a: Complex<T>, b: &Complex<T>) -> Complex<T> {
    if a.im.is_zero() && b.im.is_zero() { (a.re * &b.re).into() } else { a * b }
}

/// One node of a [`Tape`].
struct Step<T> {
    node: Expr,
    /// The places of its children.
    arguments: Vec<usize>,
    /// What a reduction or a series evaluates for each variable.
    inner: Option<Tape<T>>,
    constant: Option<Complex<T>>,
    /// If it is real away from the cuts: each cut, and the place of the value that must avoid it.
    real_unless: OnceLock<Option<Vec<(Cut, usize)>>>,
}

/// The nodes of some expressions, children first, ready to be evaluated at many places.
pub struct Tape<T> {
    steps: Vec<Step<T>>,
    places: HashMap<Expr, usize>,
    outputs: Vec<usize>,
}

fn binds_variables(node: &Expr) -> bool {
    matches!(node.kind(), Kind::Reduce { .. } | Kind::Series { .. })
}

impl<T: Analytic> Tape<T> {
    /// The constants are evaluated now, at the present precision.
    pub fn new(outputs: &[Expr]) -> Self {
        let mut tape = Tape { steps: Vec::new(), places: HashMap::new(), outputs: Vec::new() };
        let mut values = Vec::new();
        for output in outputs {
            for node in output.nodes(|node| binds_variables(node) || tape.places.contains_key(node))
            {
                if !tape.places.contains_key(&node) {
                    let value = tape.push(node, &values);
                    values.push(value);
                }
            }
            tape.outputs.push(tape.places[output]);
        }
        tape
    }

    /// Returns the value of a constant, and else zero. `values` holds those of the earlier steps.
    fn push(&mut self, node: Expr, values: &[Complex<T>]) -> Complex<T> {
        let children: Vec<Expr> = node.kind().children().into_iter().cloned().collect();
        let mut step = Step {
            node: node.clone(),
            arguments: Vec::new(),
            inner: None,
            constant: None,
            real_unless: OnceLock::new(),
        };
        if binds_variables(&node) {
            step.inner = Some(Tape::new(&children));
        } else {
            step.arguments = children.iter().map(|child| self.places[child]).collect();
        }
        step.constant = node.is_constant().then(|| self.evaluate(&step, values, None, &[]));

        let value = step.constant.clone().unwrap_or_else(Complex::zero);
        self.places.insert(node, self.steps.len());
        self.steps.push(step);
        value
    }

    /// The value at `place`, without an imaginary part that is proved to be rounding alone.
    fn settled(&self, place: usize, values: &[Complex<T>]) -> Complex<T> {
        let step = &self.steps[place];
        let find_premises = || {
            let mut conjugator = Conjugator::new(Reflection::None);
            let premise = |part: &Expr| {
                let (cut, argument) = part.cut()?;
                Some((cut, *self.places.get(argument)?))
            };
            let premises: Option<_> = conjugator.premises(&step.node).iter().map(premise).collect();
            // A cut inside a reduction is met once for each variable, which `values` does not show.
            let is_visible =
                self.steps.iter().all(|step| step.inner.is_none()) || !step.node.has_cuts();
            if is_visible && conjugator.fixes(&step.node) { premises } else { None }
        };
        let is_proved = || {
            step.real_unless.get_or_init(find_premises).as_ref().is_some_and(|premises| {
                premises.iter().all(|&(cut, argument)| T::avoids(&values[argument], cut))
            })
        };
        match T::if_it_were_real(&values[place]) {
            Some(real) if is_proved() => real,
            _ => values[place].clone(),
        }
    }

    /// The nodes whose values [`Tape::trace`] gives.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        self.steps.iter().map(|step| &step.node)
    }

    /// The value of every node. Where `each` is given, it stands for every free variable.
    pub fn trace(&self, each: Option<&Point<T>>, node: &[Point<T>]) -> Vec<Complex<T>> {
        let mut values = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            let known = step.constant.clone();
            values.push(known.unwrap_or_else(|| self.evaluate(step, &values, each, node)));
        }
        values
    }

    fn run(&self, each: Option<&Point<T>>, node: &[Point<T>]) -> Vec<Complex<T>> {
        let values = self.trace(each, node);
        self.outputs.iter().map(|&output| self.settled(output, &values)).collect()
    }

    /// The outputs, which are functions of one variable.
    pub fn at_point(&self, point: &Point<T>) -> Vec<Complex<T>> {
        self.run(Some(point), &[])
    }

    pub fn at_node(&self, node: &[Point<T>]) -> Vec<Complex<T>> {
        self.run(None, node)
    }

    fn evaluate(
        &self,
        step: &Step<T>,
        values: &[Complex<T>],
        each: Option<&Point<T>>,
        node: &[Point<T>],
    ) -> Complex<T> {
        let for_each: Vec<Vec<Complex<T>>> = step
            .inner
            .iter()
            .flat_map(|inner| node.iter().map(|point| inner.at_point(point)))
            .collect();
        let arguments = step
            .arguments
            .iter()
            .map(|&place| &values[place])
            .chain(for_each.iter().map(|row| &row[0]));
        match step.node.kind() {
            Kind::Exact(value) => T::gaussian(value),
            Kind::Variable(coordinate, slot) => {
                let point = each.or_else(|| {
                    if let Slot::Index(index) = slot { node.get(*index) } else { None }
                });
                point.map_or_else(
                    || T::zero().inverse().into(),
                    |point| match coordinate {
                        Coordinate::X => point.x.clone().into(),
                        Coordinate::Theta => point.theta.clone().into(),
                        Coordinate::Z => point.z.clone(),
                    },
                )
            }
            Kind::Sum(_) | Kind::Named { .. } | Kind::Reduce { reduction: Reduction::Sum, .. } => {
                Field::sum(arguments.cloned())
            }
            Kind::Product(_) | Kind::Reduce { reduction: Reduction::Product, .. } => arguments
                .cloned()
                .reduce(|product, factor| times(product, &factor))
                .unwrap_or_else(Complex::one),
            Kind::Power(_, exponent) => match &values[step.arguments[0]] {
                base if base.im.is_zero() => base.re.power(*exponent).into(),
                base => base.power(*exponent),
            },
            Kind::Series { basis, order, alphabet } => {
                let moving = for_each.iter().flat_map(|row| &row[..alphabet.letters.len()]);
                let fixed = for_each.iter().take(1).flat_map(|row| &row[alphabet.letters.len()..]);
                point_series(
                    *basis,
                    *order,
                    &moving.chain(fixed).cloned().collect::<Vec<_>>(),
                    false,
                )
                .remove(*order)
            }
            // A real argument has a side of the cut, which one that may be real has not.
            other if step.node.cut().is_some() => {
                let first = self.settled(step.arguments[0], values);
                let all = std::iter::once(&first).chain(arguments.skip(1));
                T::transcendental(other, &all.collect::<Vec<_>>())
            }
            other => T::transcendental(other, &arguments.collect::<Vec<_>>()),
        }
    }
}

impl Expr {
    /// The value of a constant.
    pub fn evaluate<T: Analytic>(&self) -> Complex<T> {
        match self.as_exact() {
            Some(value) => T::gaussian(value),
            None => Tape::new(std::slice::from_ref(self)).at_node(&[]).remove(0),
        }
    }

    /// The value of a constant, at the present precision.
    pub fn enclose(&self) -> Enclosure {
        self.evaluate()
    }
}
