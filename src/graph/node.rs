//! The nodes of the graph. Each has a digest of its structure, so equal parts are found and shared.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_base::Sign;
use dashu_ratio::RBig;
use num_traits::{One, Zero};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

use crate::algebra::Basis;
use crate::fault::{Code, Fallible};
use crate::number::{Enclosure, Gaussian, rational_bits};

/// The size of the largest numerator or denominator, about 315,000 digits.
pub const MAX_EXACT_BITS: usize = 1 << 20;
/// Walks of the graph recurse, so its depth is bounded.
const MAX_DEPTH: usize = 5000;

#[derive(Clone)]
pub struct Expr(Arc<Node>);

struct Node {
    kind: Kind,
    /// Of the structure and the values.
    value_digest: u128,
    /// Of the questions that its results answer. Zero if it holds none.
    origin: u64,
    scope: Scope,
    depth: usize,
    digits: Option<usize>,
}

pub enum Kind {
    Exact(Gaussian),
    Pi,
    Measured(Box<Measurement>),
    Variable(Coordinate, Slot),
    /// Like terms are merged, and an exact term comes first.
    Sum(Vec<Expr>),
    /// Like factors are merged, and an exact factor comes first.
    Product(Vec<Expr>),
    Power(Expr, i64),
    /// A power whose exponent is not a small integer.
    Raise(Expr, Expr),
    Apply(Function, Expr),
    Max(Vec<Expr>),
    /// Over `count` variables, of a function of [`Slot::Each`] alone.
    Reduce {
        reduction: Reduction,
        count: usize,
        body: Expr,
    },
    /// `e` or `h` of an alphabet.
    Series {
        basis: Basis,
        order: usize,
        alphabet: Alphabet,
    },
    /// A polynomial whose meaning tells more than its expansion does.
    Named {
        meaning: Meaning,
        expansion: Expr,
    },
    /// Stands for a failed construction, and swallows whatever is built on it.
    Flawed(Flaw),
}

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
    pub(super) fn conjugate(&self) -> Self {
        let origin = if self.value.im.is_zero() { self.origin } else { !self.origin };
        Measurement { value: self.value.conj(), origin, ..self.clone() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    DivisionByZero,
    LargeNumber,
    LargeExpression,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coordinate {
    X,
    Theta,
    /// e^{iθ}.
    Z,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Slot {
    /// Each variable in turn, until a reduction binds it.
    Each,
    Index(usize),
}

/// A function of one number. Digests hold its place in this list and checkpoints hold digests, so a
/// new one goes last.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Sum,
    Product,
    Max,
}

/// What a symmetric polynomial is taken of: one or two letters for each of `count` variables, and
/// some constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Alphabet {
    pub count: usize,
    pub letters: Vec<Expr>,
    pub fixed: Vec<Expr>,
}

pub enum Meaning {
    /// A polynomial in the alphabet whose exponents are dominated by `partition`. With a family,
    /// it is the ratio of that family's alternants.
    Polynomial { partition: Vec<usize>, alphabet: Alphabet, family: Option<Family> },
    /// The mean over all orders of `count` variables.
    Symmetrized { body: Expr, count: usize },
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

    fn union(self, other: Self) -> Self {
        match other {
            Indices::None => self,
            Indices::One(index) => self.with(index),
            Indices::Two(first, second) => self.with(first).with(second),
            Indices::Many => other,
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Scope {
    each: bool,
    indices: Indices,
    /// Depends on all the variables at once.
    collective: bool,
    /// Mentions θ or z, bound or not.
    angular: bool,
}

impl Kind {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Kind::Exact(_)
            | Kind::Pi
            | Kind::Measured(..)
            | Kind::Variable(..)
            | Kind::Flawed(_) => Vec::new(),
            Kind::Sum(parts) | Kind::Product(parts) | Kind::Max(parts) => parts.iter().collect(),
            Kind::Power(inner, _) | Kind::Apply(_, inner) => vec![inner],
            Kind::Reduce { body: inner, .. } | Kind::Named { expansion: inner, .. } => vec![inner],
            Kind::Raise(base, exponent) => vec![base, exponent],
            Kind::Series { alphabet, .. } => {
                alphabet.letters.iter().chain(&alphabet.fixed).collect()
            }
        }
    }

    /// All that tells the node from others with the same children.
    fn label(&self) -> Vec<u64> {
        match self {
            Kind::Exact(value) => {
                // Enough for parts of one word each.
                let mut words = Vec::with_capacity(11);
                words.push(0);
                for part in [&value.re, &value.im] {
                    let (sign, numerator) = part.numerator().as_sign_words();
                    let denominator = part.denominator().as_words();
                    words.extend([
                        u64::from(sign == Sign::Negative),
                        numerator.len() as u64,
                        denominator.len() as u64,
                    ]);
                    words.extend(
                        numerator.iter().chain(denominator).map(|&word| u128::from(word) as u64),
                    );
                }
                words
            }
            Kind::Pi => vec![1],
            Kind::Measured(measurement) => {
                let Measurement { value, digits, .. } = &**measurement;
                let mut words = vec![2, digits.unwrap_or(0) as u64];
                value.re.encode(&mut words);
                value.im.encode(&mut words);
                words
            }
            Kind::Variable(coordinate, Slot::Each) => vec![3, *coordinate as u64],
            Kind::Variable(coordinate, Slot::Index(index)) => {
                vec![4, *coordinate as u64, *index as u64]
            }
            Kind::Sum(_) => vec![5],
            Kind::Product(_) => vec![6],
            Kind::Power(_, exponent) => vec![7, *exponent as u64],
            Kind::Raise(..) => vec![8],
            Kind::Apply(function, _) => vec![9, *function as u64],
            Kind::Max(_) => vec![10],
            Kind::Reduce { reduction, count, .. } => vec![11, *reduction as u64, *count as u64],
            Kind::Series { basis, order, alphabet } => {
                vec![
                    12,
                    *basis as u64,
                    *order as u64,
                    alphabet.count as u64,
                    alphabet.letters.len() as u64,
                ]
            }
            Kind::Named { meaning, .. } => {
                vec![13, u64::from(matches!(meaning, Meaning::Symmetrized { .. }))]
            }
            Kind::Flawed(flaw) => vec![14, *flaw as u64],
        }
    }
}

impl Expr {
    /// A node as given. The constructors in the sibling modules put it in canonical form first.
    pub(super) fn raw(kind: Kind) -> Self {
        let label = kind.label();
        let mut bytes = Vec::with_capacity(size_of_val(&label[..]));
        label.iter().for_each(|word| bytes.extend(word.to_le_bytes()));
        let (mut scope, mut depth, mut digits) = (Scope::default(), 0, None);
        let mut origin = 0;
        for (place, child) in kind.children().into_iter().enumerate() {
            if child.is_flawed() {
                return child.clone();
            }
            bytes.extend(child.0.value_digest.to_le_bytes());
            if child.0.origin != 0 {
                origin ^= xxh3_64_with_seed(&child.0.origin.to_le_bytes(), place as u64);
            }
            scope.each |= child.0.scope.each;
            scope.collective |= child.0.scope.collective;
            scope.angular |= child.0.scope.angular;
            scope.indices = scope.indices.union(child.0.scope.indices);
            depth = depth.max(child.0.depth + 1);
            digits = digits.max(child.0.digits);
        }
        match &kind {
            _ if depth > MAX_DEPTH => return Self::flawed(Flaw::LargeExpression),
            Kind::Exact(value)
                if rational_bits(&value.re).max(rational_bits(&value.im)) > MAX_EXACT_BITS =>
            {
                return Self::flawed(Flaw::LargeNumber);
            }
            Kind::Measured(measurement) => {
                digits = measurement.digits;
                origin = measurement.origin;
            }
            Kind::Variable(coordinate, slot) => {
                scope.angular = *coordinate != Coordinate::X;
                match slot {
                    Slot::Each => scope.each = true,
                    Slot::Index(index) => scope.indices = Indices::One(*index),
                }
            }
            Kind::Reduce { .. } | Kind::Series { .. } | Kind::Named { .. } => {
                scope = Scope { collective: true, angular: scope.angular, ..Scope::default() };
            }
            _ => {}
        }
        Expr(Arc::new(Node { kind, value_digest: xxh3_128(&bytes), origin, scope, depth, digits }))
    }

    pub(super) fn flawed(flaw: Flaw) -> Self {
        Self::raw(Kind::Flawed(flaw))
    }

    pub fn exact(value: impl Into<Gaussian>) -> Self {
        Self::raw(Kind::Exact(value.into()))
    }

    pub fn integer(value: i64) -> Self {
        Self::exact(RBig::from(value))
    }

    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        Self::exact(RBig::from(numerator) / RBig::from(denominator))
    }

    pub fn i() -> Self {
        Self::exact(Gaussian::i())
    }

    pub fn pi() -> Self {
        Self::raw(Kind::Pi)
    }

    pub fn measured(measurement: Measurement) -> Self {
        Self::raw(Kind::Measured(Box::new(measurement)))
    }

    pub fn variable(coordinate: Coordinate, slot: Slot) -> Self {
        Self::raw(Kind::Variable(coordinate, slot))
    }

    pub fn each(coordinate: Coordinate) -> Self {
        Self::variable(coordinate, Slot::Each)
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    /// Its identity. The origin changes the low half alone, so operands sort by their values.
    pub fn digest(&self) -> u128 {
        self.0.value_digest ^ u128::from(self.0.origin)
    }

    /// Equal for two graphs that evaluate to the same enclosures, wherever their results came from.
    pub fn value_digest(&self) -> u128 {
        self.0.value_digest
    }

    /// The most digits that were asked of any result in it.
    pub fn digits(&self) -> Option<usize> {
        self.0.digits
    }

    pub fn has_each(&self) -> bool {
        self.0.scope.each
    }

    pub fn indices(&self) -> Indices {
        self.0.scope.indices
    }

    pub fn is_collective(&self) -> bool {
        self.0.scope.collective
    }

    pub fn is_angular(&self) -> bool {
        self.0.scope.angular
    }

    pub fn is_constant(&self) -> bool {
        !self.has_each() && !self.is_collective() && self.indices() == Indices::None
    }

    /// The variable of a function of one variable.
    pub fn sole_variable(&self) -> Option<Slot> {
        match (self.is_collective(), self.has_each(), self.indices()) {
            (false, true, Indices::None) => Some(Slot::Each),
            (false, false, Indices::One(index)) => Some(Slot::Index(index)),
            _ => None,
        }
    }

    pub fn as_exact(&self) -> Option<&Gaussian> {
        if let Kind::Exact(value) = self.kind() { Some(value) } else { None }
    }

    pub fn as_rational(&self) -> Option<&RBig> {
        self.as_exact().filter(|value| value.im.is_zero()).map(|value| &value.re)
    }

    pub fn as_integer(&self) -> Option<i64> {
        self.as_rational()
            .filter(|value| value.is_int())
            .and_then(|value| value.numerator().try_into().ok())
    }

    pub fn is_zero(&self) -> bool {
        self.as_exact().is_some_and(Zero::is_zero)
    }

    pub fn is_one(&self) -> bool {
        self.as_exact().is_some_and(One::is_one)
    }

    pub(super) fn is_flawed(&self) -> bool {
        matches!(self.kind(), Kind::Flawed(_))
    }

    /// Fails if some step of its construction did.
    pub fn checked(self) -> Fallible<Self> {
        match self.kind() {
            Kind::Flawed(Flaw::DivisionByZero) => Err(Code::NotFinite.fault("division by zero")),
            Kind::Flawed(Flaw::LargeNumber) => Err(Code::Limit
                .fault("this number is too large")
                .help("an exact number has at most 315,000 digits, and any other a decimal exponent below 10^13")),
            Kind::Flawed(Flaw::LargeExpression) => Err(Code::Limit
                .fault("this expression is too large")
                .help("write it with reductions such as `sum(…)` and `prod(…)`, which are not expanded")),
            _ => Ok(self),
        }
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.digest() == other.digest()
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.digest() as u64);
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.as_exact() {
            Some(value) => write!(formatter, "{} + {}i", value.re, value.im),
            None => write!(formatter, "{:?}{:?}", self.kind().label(), self.kind().children()),
        }
    }
}
