//! The plain evaluator: one node of the graph after another, at one place.
//!
//! It fills the tables of one-variable work, evaluates constants, and is the oracle that the
//! compiled closures are tested against.

use std::collections::HashMap;
use std::sync::OnceLock;

use num_complex::Complex;
use num_traits::{One, Zero};

use super::{Analytic, Conjugator, Coordinate, Cut, Expr, Kind, Reduction, Reflection, Slot};
use crate::algebra::point_series;
use crate::number::{Ball, ComplexBall, Enclosure, Field, RealField, rational_bits};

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

/// Skips the three products that are zero when both factors are real.
fn times<T: RealField>(a: Complex<T>, b: &Complex<T>) -> Complex<T> {
    if a.im.is_zero() && b.im.is_zero() { (a.re * &b.re).into() } else { a * b }
}

fn power<T: RealField>(base: &Complex<T>, exponent: i64) -> Complex<T> {
    if base.im.is_zero() { base.re.power(exponent).into() } else { base.power(exponent) }
}

/// The one answer for a node that has no value: a variable with no point, a failed construction,
/// or a function that the scalar cannot hold.
fn unsupported<T: Analytic>() -> Complex<T> {
    T::undefined().into()
}

/// Where the variables are.
struct Place<'a, T> {
    /// If it is given, it stands for every free variable.
    each: Option<&'a Point<T>>,
    /// A point for each index.
    node: &'a [Point<T>],
}

impl<T: RealField> Place<'_, T> {
    fn coordinate(&self, coordinate: Coordinate, slot: Slot) -> Option<Complex<T>> {
        let point = match (self.each, slot) {
            (Some(point), _) => point,
            (None, Slot::Index(index)) => self.node.get(index)?,
            (None, Slot::Each) => return None,
        };
        Some(match coordinate {
            Coordinate::X => point.x.clone().into(),
            Coordinate::Theta => point.theta.clone().into(),
            Coordinate::Z => point.z.clone(),
            Coordinate::Eigenvalue => return None,
        })
    }
}

/// That the value of the step `argument` must avoid `cut`.
struct Premise {
    cut: Cut,
    argument: usize,
}

/// One node of a [`Tape`].
struct Step<T> {
    node: Expr,
    /// The positions of its children on the tape.
    arguments: Vec<usize>,
    /// What a reduction or a series evaluates for each variable.
    inner: Option<Tape<T>>,
    constant: Option<Complex<T>>,
    /// If it is real away from the cuts: what must hold for that. Found when it is first needed.
    real_given: OnceLock<Option<Vec<Premise>>>,
}

/// The nodes of some expressions, children first, ready to be evaluated at many places.
pub struct Tape<T> {
    steps: Vec<Step<T>>,
    positions: HashMap<Expr, usize>,
    outputs: Vec<usize>,
}

fn binds_variables(node: &Expr) -> bool {
    matches!(node.kind(), Kind::Reduce { .. } | Kind::Series { .. } | Kind::Over { .. })
}

/// What must hold of the values at `positions` for `node` to be real, if that can be proved.
fn premises_of_reality(
    node: &Expr,
    positions: &HashMap<Expr, usize>,
    has_inner_tapes: bool,
) -> Option<Vec<Premise>> {
    // A cut inside a reduction is met once for each variable, which the outer tape does not show.
    let mut conjugator = Conjugator::new(Reflection::None);
    if has_inner_tapes && node.has_cuts() || !conjugator.fixes(node) {
        return None;
    }

    let mut premises = Vec::new();
    for part in conjugator.premises(node) {
        let (cut, argument) = part.cut()?;
        premises.push(Premise { cut, argument: *positions.get(argument)? });
    }
    Some(premises)
}

impl<T: Analytic> Tape<T> {
    /// The constants are evaluated now, at the present precision.
    pub fn new(outputs: &[Expr]) -> Self {
        let mut tape = Tape { steps: Vec::new(), positions: HashMap::new(), outputs: Vec::new() };
        let mut values = Vec::new();
        for output in outputs {
            for node in
                output.nodes(|node| binds_variables(node) || tape.positions.contains_key(node))
            {
                if !tape.positions.contains_key(&node) {
                    let value = tape.push(node, &values);
                    values.push(value);
                }
            }
            tape.outputs.push(tape.positions[output]);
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
            real_given: OnceLock::new(),
        };
        if binds_variables(&node) {
            step.inner = Some(Tape::new(&children));
        } else {
            step.arguments = children.iter().map(|child| self.positions[child]).collect();
        }
        if node.is_constant() {
            step.constant = Some(self.evaluate(&step, values, &Place { each: None, node: &[] }));
        }

        let value = step.constant.clone().unwrap_or_else(Complex::zero);
        self.positions.insert(node, self.steps.len());
        self.steps.push(step);
        value
    }

    /// The value at `position`, without an imaginary part that is proved to be rounding alone.
    fn settled(&self, position: usize, values: &[Complex<T>]) -> Complex<T> {
        match T::if_it_were_real(&values[position]) {
            Some(real) if self.is_proved_real(&self.steps[position], values) => real,
            _ => values[position].clone(),
        }
    }

    fn is_proved_real(&self, step: &Step<T>, values: &[Complex<T>]) -> bool {
        let premises = step.real_given.get_or_init(|| {
            let has_inner_tapes = self.steps.iter().any(|step| step.inner.is_some());
            premises_of_reality(&step.node, &self.positions, has_inner_tapes)
        });
        let holds = |premise: &Premise| T::avoids(&values[premise.argument], premise.cut);
        premises.as_ref().is_some_and(|premises| premises.iter().all(holds))
    }

    /// The nodes whose values [`Tape::trace`] gives.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        self.steps.iter().map(|step| &step.node)
    }

    /// Each node with the positions of its children, and with its value if it is a constant.
    pub fn steps(&self) -> impl Iterator<Item = (&Expr, &[usize], Option<&Complex<T>>)> {
        self.steps.iter().map(|step| (&step.node, &step.arguments[..], step.constant.as_ref()))
    }

    /// The positions of the outputs among the nodes.
    pub fn output_positions(&self) -> &[usize] {
        &self.outputs
    }

    /// The value of every node. Where `each` is given, it stands for every free variable.
    pub fn trace(&self, each: Option<&Point<T>>, node: &[Point<T>]) -> Vec<Complex<T>> {
        self.trace_with(each, node, &|_, value| value)
    }

    /// The same, where `improve` may replace the value at a position by a better one.
    pub fn trace_with(
        &self,
        each: Option<&Point<T>>,
        node: &[Point<T>],
        improve: &dyn Fn(usize, Complex<T>) -> Complex<T>,
    ) -> Vec<Complex<T>> {
        let place = Place { each, node };
        let mut values = Vec::with_capacity(self.steps.len());
        for (position, step) in self.steps.iter().enumerate() {
            values.push(match &step.constant {
                Some(constant) => constant.clone(),
                None => improve(position, self.evaluate(step, &values, &place)),
            });
        }
        values
    }

    /// The outputs among the values of a trace.
    pub fn outputs(&self, values: &[Complex<T>]) -> Vec<Complex<T>> {
        self.outputs.iter().map(|&output| self.settled(output, values)).collect()
    }

    fn run(&self, each: Option<&Point<T>>, node: &[Point<T>]) -> Vec<Complex<T>> {
        self.outputs(&self.trace(each, node))
    }

    /// The outputs, which are functions of one variable.
    pub fn at_point(&self, point: &Point<T>) -> Vec<Complex<T>> {
        self.run(Some(point), &[])
    }

    /// The outputs, with a point for each variable.
    pub fn at_node(&self, node: &[Point<T>]) -> Vec<Complex<T>> {
        self.run(None, node)
    }

    /// `values` holds those of the earlier steps.
    fn evaluate(&self, step: &Step<T>, values: &[Complex<T>], place: &Place<T>) -> Complex<T> {
        self.value_if_supported(step, values, place).unwrap_or_else(unsupported)
    }

    fn value_if_supported(
        &self,
        step: &Step<T>,
        values: &[Complex<T>],
        place: &Place<T>,
    ) -> Option<Complex<T>> {
        // A step has either arguments on this tape, or a row of inner outputs for each variable.
        let mut rows = Vec::new();
        if let Some(inner) = &step.inner {
            for point in place.node {
                rows.push(inner.at_point(point));
            }
        }
        let on_tape = step.arguments.iter().map(|&position| &values[position]);
        let arguments = on_tape.chain(rows.iter().map(|row| &row[0]));

        let kind = step.node.kind();
        match kind {
            Kind::Exact(value) => Some(T::gaussian(value)),
            Kind::Variable(coordinate, slot) => place.coordinate(*coordinate, *slot),
            Kind::Sum(_) | Kind::Named { .. } | Kind::Reduce { reduction: Reduction::Sum, .. } => {
                Some(Field::sum(arguments.cloned()))
            }
            Kind::Product(_) | Kind::Reduce { reduction: Reduction::Product, .. } => {
                let product = arguments.cloned().reduce(|product, factor| times(product, &factor));
                Some(product.unwrap_or_else(Complex::one))
            }
            Kind::Power(_, exponent) => Some(power(&values[step.arguments[0]], *exponent)),
            Kind::Series { basis, order, alphabet } => {
                let letters = all_letters(&rows, alphabet.letters.len());
                Some(point_series(*basis, *order, &letters, false).remove(*order))
            }
            Kind::Pi
            | Kind::Measured(_)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. } => {
                // A real argument has a side of the cut, which one that may be real has not.
                let settled = step.node.cut().map(|_| self.settled(step.arguments[0], values));
                let mut arguments: Vec<_> = arguments.collect();
                if let Some(settled) = &settled {
                    arguments[0] = settled;
                }
                T::transcendental(kind, &arguments)
            }
            Kind::Over { .. } | Kind::Formal(_) | Kind::Flawed(_) => None,
        }
    }
}

/// The first `moving` entries of every row, and then the rest of one row, which are constants.
fn all_letters<T: Clone>(rows: &[Vec<T>], moving: usize) -> Vec<T> {
    let mut letters = Vec::new();
    for row in rows {
        letters.extend_from_slice(&row[..moving]);
    }
    if let Some(row) = rows.first() {
        letters.extend_from_slice(&row[moving..]);
    }
    letters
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

    /// The bits that its constants span. Below that precision an error may stand still, as that of
    /// sin 10¹⁰⁰ does. A span of more than `most` counts as none.
    pub fn bits_spanned(&self, most: usize) -> usize {
        let mut constants = self.nodes(Expr::is_constant);
        constants.retain(Expr::is_constant);
        let tape = Tape::<Ball>::new(&constants);

        let span = |(node, value): (&Expr, Enclosure)| match node.as_exact() {
            Some(exact) => rational_bits(&exact.re).max(rational_bits(&exact.im)),
            None if value.may_be_zero() => 0,
            None => value.max_modulus().log2().abs() as usize,
        };
        let spans = tape.nodes().zip(tape.trace(None, &[])).map(span);
        spans.filter(|&span| span <= most).max().unwrap_or(0)
    }
}
