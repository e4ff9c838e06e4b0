//! Random formulas for the property tests. A formula is kept as it was written, so its direct
//! value owes nothing to the simplifying constructors or to the tape.

use dashu_ratio::RBig;
use fastrand::Rng;
use num_traits::{One, Zero};

use super::{Alphabet, Coordinate, Expr, Function, Point, Reduction, Slot};
use crate::algebra::Basis;
use crate::number::{Ball, ComplexBall, Enclosure, Field, Gaussian, Magnitude, RealField};

/// The number of variables.
pub const COUNT: usize = 3;

pub const FUNCTIONS: [Function; 17] = {
    use Function::*;
    [Sqrt, Exp, Log, Sin, Cos, Acos, Atan, Tanh, Abs, Re, Im, Conj, Gamma, Arg, Sign, Erf, Erfc]
};

/// An expression that nothing has simplified.
#[derive(Clone, Debug)]
pub enum Formula {
    Exact(Gaussian),
    Pi,
    Variable(Coordinate, Slot),
    Sum(Box<[Formula; 2]>),
    Product(Box<[Formula; 2]>),
    Raise(Box<[Formula; 2]>),
    Max(Box<[Formula; 2]>),
    Power(Box<Formula>, i64),
    Apply(Function, Box<Formula>),
    Reduce(Reduction, Box<Formula>),
    /// Of these letters for each variable, and the constant letter 2.
    Series(Basis, usize, Vec<Formula>),
}

impl Formula {
    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Formula::Exact((RBig::from(numerator) / RBig::from(denominator)).into())
    }

    pub fn plus(self, other: Self) -> Self {
        Formula::Sum(Box::new([self, other]))
    }

    pub fn times(self, other: Self) -> Self {
        Formula::Product(Box::new([self, other]))
    }

    pub fn minus(self, other: Self) -> Self {
        self.plus(other.negated())
    }

    pub fn negated(self) -> Self {
        self.times(Self::ratio(-1, 1))
    }

    pub fn power(self, exponent: i64) -> Self {
        Formula::Power(Box::new(self), exponent)
    }

    pub fn apply(self, function: Function) -> Self {
        Formula::Apply(function, Box::new(self))
    }

    /// With `change` of each constant and variable in its place.
    pub fn with_leaves(&self, change: &dyn Fn(Formula) -> Formula) -> Self {
        let one = |part: &Formula| Box::new(part.with_leaves(change));
        let both = |pair: &[Formula; 2]| Box::new(pair.each_ref().map(|part| *one(part)));
        match self {
            Formula::Exact(_) | Formula::Pi | Formula::Variable(..) => change(self.clone()),
            Formula::Sum(pair) => Formula::Sum(both(pair)),
            Formula::Product(pair) => Formula::Product(both(pair)),
            Formula::Raise(pair) => Formula::Raise(both(pair)),
            Formula::Max(pair) => Formula::Max(both(pair)),
            Formula::Power(base, exponent) => Formula::Power(one(base), *exponent),
            Formula::Apply(function, argument) => Formula::Apply(*function, one(argument)),
            Formula::Reduce(reduction, body) => Formula::Reduce(*reduction, one(body)),
            Formula::Series(basis, order, letters) => {
                Formula::Series(*basis, *order, letters.iter().map(|part| *one(part)).collect())
            }
        }
    }

    /// Through the simplifying constructors.
    pub fn build(&self) -> Expr {
        match self {
            Formula::Exact(value) => Expr::exact(value.clone()),
            Formula::Pi => Expr::pi(),
            Formula::Variable(coordinate, slot) => Expr::variable(*coordinate, *slot),
            Formula::Sum(pair) => pair[0].build() + pair[1].build(),
            Formula::Product(pair) => pair[0].build() * pair[1].build(),
            Formula::Raise(pair) => pair[0].build().raise(&pair[1].build()),
            Formula::Max(pair) => Expr::max([pair[0].build(), pair[1].build()]),
            Formula::Power(base, exponent) => base.build().power(*exponent),
            Formula::Apply(Function::Gamma, argument) => argument.build().gamma(),
            Formula::Apply(function, argument) => argument.build().apply(*function),
            Formula::Reduce(reduction, body) => Expr::reduce(*reduction, COUNT, &body.build()),
            Formula::Series(basis, order, letters) => {
                let letters = letters.iter().map(Formula::build).collect();
                Alphabet::new(COUNT, letters, vec![Expr::integer(2)]).series(*basis, *order)
            }
        }
    }

    /// The value at a node, operation by operation. It is undefined if that of any part is.
    pub fn value(&self, node: &[Point<Ball>]) -> Enclosure {
        self.value_for(0, node).unwrap_or(Enclosure::UNDEFINED)
    }

    /// With the variable `each` for [`Slot::Each`].
    fn value_for(&self, each: usize, node: &[Point<Ball>]) -> Option<Enclosure> {
        let of = |part: &Formula| part.value_for(each, node);
        let larger = |a: Enclosure, b: Enclosure| a.re.max(&b.re).into();
        let value = match self {
            Formula::Exact(value) => Ball::gaussian(value),
            Formula::Pi => Ball::pi().into(),
            Formula::Variable(coordinate, slot) => {
                let point = &node[if let Slot::Index(index) = slot { *index } else { each }];
                match coordinate {
                    Coordinate::X => point.x.clone().into(),
                    Coordinate::Theta => point.theta.clone().into(),
                    Coordinate::Z | Coordinate::Eigenvalue => point.z.clone(),
                }
            }
            Formula::Sum(pair) => of(&pair[0])? + of(&pair[1])?,
            Formula::Product(pair) => of(&pair[0])? * of(&pair[1])?,
            Formula::Raise(pair) => of(&pair[0])?.raised(&of(&pair[1])?),
            Formula::Max(pair) => larger(of(&pair[0])?, of(&pair[1])?),
            Formula::Power(base, exponent) => of(base)?.power(*exponent),
            Formula::Apply(function, argument) => function.enclose(&of(argument)?),
            Formula::Reduce(reduction, body) => {
                let mut total = body.value_for(0, node)?;
                for index in 1..COUNT {
                    let next = body.value_for(index, node)?;
                    total = match reduction {
                        Reduction::Sum => total + next,
                        Reduction::Product => total * next,
                        Reduction::Max => larger(total, next),
                        Reduction::Sorted(_) => return None,
                    };
                }
                total
            }
            Formula::Series(basis, order, letters) => {
                let mut values = vec![Enclosure::integer(2)];
                for letter in letters {
                    for index in 0..COUNT {
                        values.push(letter.value_for(index, node)?);
                    }
                }
                sum_of_monomials(*basis, *order, &values)
            }
        };
        value.is_defined().then_some(value)
    }
}

/// `e` or `h` by its definition: the monomials without the first letter, and those with it.
fn sum_of_monomials(basis: Basis, order: usize, letters: &[Enclosure]) -> Enclosure {
    if order == 0 {
        return Enclosure::one();
    }
    let Some((first, others)) = letters.split_first() else { return Enclosure::zero() };
    let still_free = if basis == Basis::Complete { letters } else { others };
    sum_of_monomials(basis, order, others) + first * sum_of_monomials(basis, order - 1, still_free)
}

/// Whether it is good to 60 bits, or to 2⁻⁶⁰ where it is small. A wide ball would pass any test.
pub fn is_sharp(value: &Enclosure) -> bool {
    value.is_defined()
        && value.error() < (value.max_modulus() + Magnitude::ONE) * Magnitude::two_to(-60)
}

/// A seeded source of formulas and nodes.
pub struct Formulas {
    pub random: Rng,
    pub coordinates: &'static [Coordinate],
    /// Whether to keep to what is rational on the line or on the circle.
    pub is_rational: bool,
}

impl Formulas {
    /// Of every kind, in every coordinate.
    pub fn new(seed: u64) -> Self {
        Formulas {
            random: Rng::with_seed(seed),
            coordinates: &[Coordinate::X, Coordinate::Theta, Coordinate::Z],
            is_rational: false,
        }
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// An angle for each variable, between 0 and 2π.
    pub fn angles(&mut self) -> [Ball; COUNT] {
        [(); COUNT].map(|()| Ball::from(0.01 + 6.26 * self.random.f64()))
    }

    pub fn node(&mut self) -> [Point<Ball>; COUNT] {
        self.angles().map(Point::at_angle)
    }

    /// A function of all the variables.
    pub fn formula(&mut self) -> Formula {
        let depth = self.random.usize(1..=4);
        self.grow(depth, &[Slot::Index(0), Slot::Index(0), Slot::Index(1), Slot::Index(2)])
    }

    /// Small real and imaginary numbers fall on the cuts, and a tiny one moves a value just off them.
    fn constant(&mut self) -> Formula {
        let ratio = Formula::ratio(self.random.i64(-4..=4), self.pick(&[1, 1, 2, 3]));
        let i = Formula::Exact(Gaussian::i());
        match self.random.u8(..10) {
            0 => i,
            1 => ratio.times(i),
            2 => ratio.plus(i),
            3 => ratio.times(Formula::Pi),
            4 if !self.is_rational => {
                let offset = Formula::ratio(self.pick(&[-10, 10]), 1).power(self.pick(&[-19, -41]));
                let near_real_axis = ratio.plus(offset.times(i.clone()));
                if self.random.bool() { near_real_axis } else { near_real_axis.times(i) }
            }
            _ => ratio,
        }
    }

    fn leaf(&mut self, slots: &[Slot]) -> Formula {
        if self.random.u8(..5) < 2 {
            return self.constant();
        }
        Formula::Variable(self.pick(self.coordinates), self.pick(slots))
    }

    pub fn grow(&mut self, depth: usize, slots: &[Slot]) -> Formula {
        if depth == 0 {
            return self.leaf(slots);
        }
        let first = self.grow(depth - 1, slots);
        let second_depth = self.random.usize(..depth);
        let second = self.grow(second_depth, slots);

        match self.random.u8(..18) {
            0..=2 => first.plus(second),
            3 => first.minus(second),
            4..=6 => first.times(second),
            7 | 8 => first.power(self.pick(&[-2, -1, -1, 2, 2, 3])),
            9 | 10 => self.reduction(depth - 1),
            11 => self.series(),
            12 | 13 if self.is_rational => first.times(second.plus(self.constant()).power(-1)),
            14 if self.is_rational => first.apply(Function::Abs).power(2),
            15 if self.is_rational => {
                first.apply(self.pick(&[Function::Re, Function::Im, Function::Conj]))
            }
            _ if self.is_rational => first.plus(second),
            12 => {
                let fraction = Formula::ratio(self.random.i64(-3..=3), self.pick(&[2, 3]));
                Formula::Raise(Box::new([
                    first,
                    if self.random.bool() { second } else { fraction },
                ]))
            }
            13 if self.random.bool() => {
                Formula::Max(Box::new([first, second].map(|part| part.apply(Function::Re))))
            }
            _ => match self.pick(&FUNCTIONS) {
                Function::Gamma => first.apply(Function::Re).apply(Function::Gamma),
                function => first.apply(function),
            },
        }
    }

    /// One body in four mixes the bound variable with another.
    fn reduction(&mut self, depth: usize) -> Formula {
        let is_mixed = self.random.u8(..4) == 0;
        let slots = [Slot::Each, if is_mixed { Slot::Index(1) } else { Slot::Each }];
        let body = self.grow(depth, &slots);
        match self.random.u8(..5) {
            0 if !self.is_rational => {
                Formula::Reduce(Reduction::Max, Box::new(body.apply(Function::Re)))
            }
            0..=2 => Formula::Reduce(Reduction::Sum, Box::new(body)),
            _ => Formula::Reduce(Reduction::Product, Box::new(body)),
        }
    }

    fn series(&mut self) -> Formula {
        let mut letters = Vec::new();
        for _ in 0..self.random.usize(1..=2) {
            let variable = Formula::Variable(self.pick(self.coordinates), Slot::Each);
            let shifted =
                if self.random.bool() { variable } else { variable.plus(self.constant()) };
            letters.push(shifted.power(self.pick(&[1, 1, -1, 2])));
        }
        let basis = self.pick(&[Basis::Elementary, Basis::Complete]);
        Formula::Series(basis, self.random.usize(..=4), letters)
    }
}
