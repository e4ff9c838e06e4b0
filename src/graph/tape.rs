//! The plain evaluator: one node of the graph after another, at one place.
//!
//! It fills the tables of one-variable work, evaluates constants, and is the oracle that the
//! compiled closures are tested against.

use std::collections::HashMap;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Basis, Coordinate, Expr, Function, Kind, Reduction, Slot};
use crate::number::{Ball, ComplexBall, Enclosure, Field, RealField, Residue, gamma};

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

    /// Drops an imaginary part that is only rounding.
    fn settle(value: Complex<Self>) -> Complex<Self> {
        value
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

/// Undefined unless the value is real.
fn real(value: &Enclosure) -> Ball {
    Some(value.clone().settled())
        .filter(Enclosure::is_real)
        .map_or(Ball::UNDEFINED, |value| value.re)
}

impl Function {
    pub fn enclose(self, value: &Enclosure) -> Enclosure {
        match self {
            Function::Sqrt => value.root(),
            Function::Exp => value.exponential(),
            Function::Log => value.logarithm(),
            Function::Sin => value.sine_cosine().0,
            Function::Cos => value.sine_cosine().1,
            Function::Acos => value.clone().settled().arccosine(),
            Function::Atan => value.clone().settled().arctangent(),
            Function::Tanh => {
                let sign = Ball::integer(if value.re.middle.is_negative() { -1 } else { 1 });
                let small = value.scale(-sign.shifted(1)).exponential();
                ((Enclosure::one() - &small) * (Enclosure::one() + small).inverse()).scale(sign)
            }
            Function::Abs => value.modulus().into(),
            Function::Re => value.re.clone().into(),
            Function::Im => value.im.clone().into(),
            Function::Conj => value.conj(),
            Function::Gamma => gamma(&real(value)).into(),
        }
    }
}

impl Analytic for Ball {
    fn transcendental(kind: &Kind, arguments: &[&Enclosure]) -> Enclosure {
        match (kind, arguments) {
            (Kind::Pi, _) => Ball::pi().into(),
            (Kind::Measured(value, _), _) => value.clone(),
            (Kind::Raise(..), [base, exponent]) => base.raised(exponent),
            (Kind::Apply(function, _), [value]) => function.enclose(value),
            (Kind::Max(_) | Kind::Reduce { .. }, _) => arguments
                .iter()
                .map(|value| real(value))
                .reduce(|a, b| a.max(&b))
                .unwrap_or(Ball::UNDEFINED)
                .into(),
            _ => Ball::UNDEFINED.into(),
        }
    }

    fn settle(value: Enclosure) -> Enclosure {
        value.settled()
    }
}

/// Skips the three products that are zero when both factors are real.
fn times<T: RealField>(a: Complex<T>, b: &Complex<T>) -> Complex<T> {
    if a.im.is_zero() && b.im.is_zero() { (a.re * &b.re).into() } else { a * b }
}

/// ∏(1 + s u) or ∏ 1/(1 − s u) over `letters`, up to s^order; or its reciprocal.
pub fn point_series<T: Field>(
    basis: Basis,
    order: usize,
    letters: &[T],
    reciprocal: bool,
) -> Vec<T> {
    let mut series = vec![T::zero(); order + 1];
    series[0] = T::one();
    for letter in letters {
        let letter = if reciprocal { -letter.clone() } else { letter.clone() };
        let step = |k: usize| series[k] = series[k - 1].clone() * &letter + &series[k];
        if (basis == Basis::Complete) != reciprocal {
            (1..=order).for_each(step)
        } else {
            (1..=order).rev().for_each(step)
        }
    }
    series
}

struct Step<T> {
    node: Expr,
    arguments: Vec<usize>,
    /// What a reduction or a series evaluates for each variable.
    inner: Option<Tape<T>>,
    constant: Option<Complex<T>>,
}

pub struct Tape<T> {
    steps: Vec<Step<T>>,
    outputs: Vec<usize>,
}

impl<T: Analytic> Tape<T> {
    /// The constants are evaluated now, at the present precision.
    pub fn new(outputs: &[Expr]) -> Self {
        let binds = |node: &Expr| matches!(node.kind(), Kind::Reduce { .. } | Kind::Series { .. });
        let (mut steps, mut values, mut places) = (Vec::new(), Vec::new(), HashMap::new());
        for output in outputs {
            for node in output.nodes(|node| binds(node) || places.contains_key(node)) {
                if places.contains_key(&node) {
                    continue;
                }
                let children: Vec<Expr> = node.kind().children().into_iter().cloned().collect();
                let inner = binds(&node).then(|| Tape::new(&children));
                let arguments = children
                    .iter()
                    .filter(|_| inner.is_none())
                    .map(|child| places[child])
                    .collect();
                let mut step = Step { node: node.clone(), arguments, inner, constant: None };
                step.constant = node.is_constant().then(|| step.evaluate(&values, None, &[]));
                values.push(step.constant.clone().unwrap_or_else(Complex::zero));
                places.insert(node, steps.len());
                steps.push(step);
            }
        }
        Tape { steps, outputs: outputs.iter().map(|output| places[output]).collect() }
    }

    /// The nodes whose values [`Tape::trace`] gives.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        self.steps.iter().map(|step| &step.node)
    }

    /// The value of every node. Where `each` is given, it stands for every free variable.
    pub fn trace(&self, each: Option<&Point<T>>, node: &[Point<T>]) -> Vec<Complex<T>> {
        let mut values = Vec::with_capacity(self.steps.len());
        for step in &self.steps {
            values
                .push(step.constant.clone().unwrap_or_else(|| step.evaluate(&values, each, node)));
        }
        values
    }

    fn run(&self, each: Option<&Point<T>>, node: &[Point<T>]) -> Vec<Complex<T>> {
        let values = self.trace(each, node);
        self.outputs.iter().map(|&output| T::settle(values[output].clone())).collect()
    }

    /// The outputs, which are functions of one variable.
    pub fn at_point(&self, point: &Point<T>) -> Vec<Complex<T>> {
        self.run(Some(point), &[])
    }

    pub fn at_node(&self, node: &[Point<T>]) -> Vec<Complex<T>> {
        self.run(None, node)
    }
}

impl<T: Analytic> Step<T> {
    fn evaluate(
        &self,
        values: &[Complex<T>],
        each: Option<&Point<T>>,
        node: &[Point<T>],
    ) -> Complex<T> {
        let for_each: Vec<Vec<Complex<T>>> = self
            .inner
            .iter()
            .flat_map(|inner| node.iter().map(|point| inner.at_point(point)))
            .collect();
        let arguments = self
            .arguments
            .iter()
            .map(|&place| &values[place])
            .chain(for_each.iter().map(|row| &row[0]));
        match self.node.kind() {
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
            Kind::Power(_, exponent) => match &values[self.arguments[0]] {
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
