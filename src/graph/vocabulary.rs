//! What a node holds apart from its children.
//!
//! Digests hold the place of a variant in its enum, and checkpoints hold digests. So a new variant
//! goes last.

use std::sync::Arc;

use num_traits::Zero;

use crate::lie::Character;
use crate::number::Enclosure;

/// The result of an integral, whose error no precision removes.
#[derive(Clone)]
pub struct Measurement {
    pub value: Enclosure,
    /// The digits that were asked of it.
    pub digits: Option<usize>,
    /// The digest of the question that it answers. Two results are the same number only if this
    /// agrees, since different numbers can have the same enclosure.
    pub origin: u64,
    /// Whether its error is proved, and no estimate.
    pub is_bound: bool,
    /// Whether its error is as small as the rounding of the digits that were asked.
    pub is_sharp: bool,
}

impl Measurement {
    /// The conjugate of a complex result is another number, so it gets another origin.
    pub(super) fn conjugate(&self) -> Self {
        let origin = if self.value.im.is_zero() { self.origin } else { !self.origin };
        Measurement { value: self.value.conj(), origin, ..self.clone() }
    }
}

/// Why a construction failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    DivisionByZero,
    LargeNumber,
    LargeExpression,
}

/// One of the ways to give a variable. Where there are angles, x = cos θ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coordinate {
    X,
    Theta,
    /// e^{iθ}.
    Z,
    /// An eigenvalue of a matrix that is made of others, which may be any complex number. It is
    /// replaced before an integrand is complete.
    Eigenvalue,
}

/// Whose eigenvalues some variables are, where a weight has several matrices.
#[derive(Clone)]
pub struct Source {
    /// The place of a factor in a product of weights.
    pub factor: usize,
    /// A representation of that factor. There is none for its own `M`.
    pub character: Option<Arc<Character>>,
}

impl Source {
    pub fn of_factor(factor: usize) -> Self {
        Source { factor, character: None }
    }

    /// Equal for two sources only if they are the same.
    pub fn key(&self) -> [u64; 2] {
        [self.factor as u64, self.character.as_ref().map_or(0, |own| own.digest())]
    }
}

/// Which variable is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    /// Each variable in turn, until a reduction binds it.
    Each,
    Index(usize),
}

/// A function of one number, on its principal branch.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Acos,
    Atan,
    Tanh,
    Abs,
    Re,
    Im,
    Conj,
    Gamma,
    Arg,
    Sign,
    Erf,
    Erfc,
}

/// How the values at all the variables are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Sum,
    Product,
    Max,
    /// The value that has this many below it. The least and the largest are written with `Max`.
    Sorted(usize),
}

/// Monic polynomials P₀, P₁, … whose alternants det[P(λᵢ + n − i)] / det[P(n − i)] are characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    Powers,
    PowersOfZ,
    PowersOfInverseZ,
    /// In 2x, orthogonal for the weight with the flags ε₊ and ε₋.
    Chebyshev {
        plus: bool,
        minus: bool,
    },
}

/// The indexed variables that are free in an expression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Indices {
    #[default]
    None,
    One(usize),
    Two(usize, usize),
    Many,
}

impl Indices {
    fn with(self, index: usize) -> Self {
        match self {
            Indices::None => Indices::One(index),
            Indices::One(other) if other != index => {
                Indices::Two(other.min(index), other.max(index))
            }
            Indices::Two(first, second) if index != first && index != second => Indices::Many,
            unchanged => unchanged,
        }
    }

    pub(super) fn union(self, other: Self) -> Self {
        match other {
            Indices::None => self,
            Indices::One(index) => self.with(index),
            Indices::Two(first, second) => self.with(first).with(second),
            Indices::Many => other,
        }
    }
}
