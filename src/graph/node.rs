//! The nodes of the graph. Each has a digest of its structure, so equal parts are found and shared.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use dashu_base::Sign;
use dashu_ratio::RBig;
use num_traits::{One, Zero};
use xxhash_rust::xxh3::{xxh3_64_with_seed, xxh3_128};

use super::exact::{MAX_EXACT_BITS, bits};
use super::vocabulary::{
    Coordinate, Family, Flaw, Function, Indices, Measurement, Reduction, Slot, Source,
};
use crate::algebra::Basis;
use crate::fault::{Code, Fallible};
use crate::number::{Gaussian, Real};

/// Walks of the graph recurse, so its depth is bounded to keep them within the stack.
const MAX_DEPTH: u16 = 5000;
/// The bytes that are hashed for a fraction with parts of one word, or for five children. Most nodes
/// then need one allocation for their digest.
const USUAL_HASHED_BYTES: usize = 88;

/// An immutable expression in canonical form, which is cheap to clone. Two are equal if their
/// digests are.
#[derive(Clone)]
pub struct Expr(Arc<Node>);

/// An operation, with all that is known of it without a walk.
struct Node {
    kind: Kind,
    /// Of the structure and the values.
    value_digest: u128,
    summary: Summary,
}

/// The outermost operation of an expression, and its children.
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
    /// A reduction, a symmetric polynomial or a function of one indexed variable, whose variables
    /// are those of `source`.
    Over {
        source: Source,
        inner: Expr,
    },
    /// It does not depend on the variables by itself, and yet it is no number.
    Formal(Formal),
    /// Stands for a failed construction, and swallows whatever is built on it.
    Flawed(Flaw),
}

/// What has a meaning only in a power series.
pub enum Formal {
    /// A real indeterminate.
    Symbol(Arc<str>),
    /// The unknown terms of a series, whose total degree is above `order`. Two are the same only if
    /// their `origin` is, which is the digest of the whole series.
    Remainder { order: usize, symbols: Vec<Arc<str>>, origin: u128 },
    /// exp Σ F_k/k. The first F serves the odd k. In the second, a fixed eigenvalue −1 has been squared.
    Plethystic([Expr; 2]),
}

/// What a symmetric polynomial is taken of: one or two letters for each of `count` variables, and
/// some constants.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Alphabet {
    pub count: usize,
    pub letters: Vec<Expr>,
    pub fixed: Vec<Expr>,
}

/// What a [`Kind::Named`] polynomial was written as.
pub enum Meaning {
    /// A polynomial in the alphabet whose exponents are dominated by `partition`. With a family,
    /// it is the ratio of that family's alternants.
    Polynomial { partition: Vec<usize>, alphabet: Alphabet, family: Option<Family> },
    /// The mean over all orders of `count` variables.
    Symmetrized { body: Expr, count: usize },
}

/// What a node gathers from everything below it.
#[derive(Clone, Copy, Default)]
struct Summary {
    /// Of the questions that its results answer. Zero if it holds none.
    origin: u64,
    /// The most digits that were asked of any result.
    digits: Option<usize>,
    depth: u16,
    /// The indexed variables that are free.
    indices: Indices,
    /// Whether [`Slot::Each`] is free.
    has_each: bool,
    /// Depends on all the variables at once.
    is_collective: bool,
    /// Mentions θ or z, bound or not.
    is_angular: bool,
    is_formal: bool,
}

impl Summary {
    fn add_child(&mut self, position: usize, child: &Self) {
        if child.origin != 0 {
            self.origin ^= xxh3_64_with_seed(&child.origin.to_le_bytes(), position as u64);
        }
        self.digits = self.digits.max(child.digits);
        self.depth = self.depth.max(child.depth + 1);
        self.indices = self.indices.union(child.indices);
        self.has_each |= child.has_each;
        self.is_collective |= child.is_collective;
        self.is_angular |= child.is_angular;
        self.is_formal |= child.is_formal;
    }

    /// Takes in what the node itself brings or binds, after its children.
    fn add_own(&mut self, kind: &Kind) {
        match kind {
            Kind::Measured(measurement) => {
                self.digits = measurement.digits;
                self.origin = measurement.origin;
            }
            Kind::Variable(coordinate, slot) => {
                self.is_angular = matches!(coordinate, Coordinate::Theta | Coordinate::Z);
                match slot {
                    Slot::Each => self.has_each = true,
                    Slot::Index(index) => self.indices = Indices::One(*index),
                }
            }
            Kind::Reduce { .. } | Kind::Series { .. } | Kind::Named { .. } | Kind::Over { .. } => {
                self.indices = Indices::None;
                self.has_each = false;
                self.is_collective = true;
            }
            Kind::Formal(_) => self.is_formal = true,
            Kind::Exact(_)
            | Kind::Pi
            | Kind::Sum(_)
            | Kind::Product(_)
            | Kind::Power(..)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Flawed(_) => {}
        }
    }
}

/// The sign, the lengths of the numerator and the denominator, and then their words.
fn label_fraction(value: &RBig, write: &mut impl FnMut(&[u64])) {
    let (sign, numerator) = value.numerator().as_sign_words();
    let denominator = value.denominator().as_words();
    write(&[u64::from(sign == Sign::Negative), numerator.len() as u64, denominator.len() as u64]);
    for &word in numerator.iter().chain(denominator) {
        write(&[u128::from(word) as u64]);
    }
}

impl Kind {
    pub fn children(&self) -> Vec<&Expr> {
        match self {
            Kind::Exact(_)
            | Kind::Pi
            | Kind::Measured(..)
            | Kind::Variable(..)
            | Kind::Formal(Formal::Symbol(_) | Formal::Remainder { .. })
            | Kind::Flawed(_) => Vec::new(),
            Kind::Formal(Formal::Plethystic(parts)) => parts.iter().collect(),
            Kind::Sum(parts) | Kind::Product(parts) | Kind::Max(parts) => parts.iter().collect(),
            Kind::Power(inner, _) | Kind::Apply(_, inner) | Kind::Over { inner, .. } => vec![inner],
            Kind::Reduce { body: inner, .. } | Kind::Named { expansion: inner, .. } => vec![inner],
            Kind::Raise(base, exponent) => vec![base, exponent],
            Kind::Series { alphabet, .. } => {
                alphabet.letters.iter().chain(&alphabet.fixed).collect()
            }
        }
    }

    /// Writes all that tells the node from others with the same children. Checkpoints hold digests
    /// of these words, so they never change.
    fn label(&self, write: &mut impl FnMut(&[u64])) {
        match self {
            Kind::Exact(value) => {
                write(&[0]);
                label_fraction(&value.re, write);
                label_fraction(&value.im, write);
            }
            Kind::Pi => write(&[1]),
            Kind::Measured(measurement) => {
                let mut words = vec![2, measurement.digits.unwrap_or(0) as u64];
                measurement.value.re.encode(&mut words);
                measurement.value.im.encode(&mut words);
                write(&words);
            }
            Kind::Variable(coordinate, Slot::Each) => write(&[3, *coordinate as u64]),
            Kind::Variable(coordinate, Slot::Index(index)) => {
                write(&[4, *coordinate as u64, *index as u64]);
            }
            Kind::Sum(_) => write(&[5]),
            Kind::Product(_) => write(&[6]),
            Kind::Power(_, exponent) => write(&[7, *exponent as u64]),
            Kind::Raise(..) => write(&[8]),
            Kind::Apply(function, _) => write(&[9, *function as u64]),
            Kind::Max(_) => write(&[10]),
            Kind::Reduce { reduction, count, .. } => match reduction {
                Reduction::Sum => write(&[11, 0, *count as u64]),
                Reduction::Product => write(&[11, 1, *count as u64]),
                Reduction::Max => write(&[11, 2, *count as u64]),
                Reduction::Sorted(below) => write(&[11, 3, *count as u64, *below as u64]),
            },
            Kind::Series { basis, order, alphabet } => {
                write(&[12, *basis as u64, *order as u64]);
                write(&[alphabet.count as u64, alphabet.letters.len() as u64]);
            }
            Kind::Named { meaning, .. } => {
                write(&[13, u64::from(matches!(meaning, Meaning::Symmetrized { .. }))]);
            }
            Kind::Flawed(flaw) => write(&[14, *flaw as u64]),
            Kind::Formal(Formal::Symbol(name)) => {
                write(&[16, xxh3_64_with_seed(name.as_bytes(), 0)])
            }
            Kind::Formal(Formal::Remainder { order, origin, .. }) => {
                write(&[17, *order as u64, *origin as u64, (origin >> 64) as u64]);
            }
            Kind::Formal(Formal::Plethystic(_)) => write(&[18]),
            Kind::Over { source, .. } => {
                write(&[15]);
                write(&source.key());
            }
        }
    }
}

impl Expr {
    /// A node as given. The constructors in the sibling modules put it in canonical form first.
    pub(super) fn raw(kind: Kind) -> Self {
        if matches!(&kind, Kind::Exact(value) if bits(value) > MAX_EXACT_BITS) {
            return Self::flawed(Flaw::LargeNumber);
        }

        let mut hashed = Vec::with_capacity(USUAL_HASHED_BYTES);
        kind.label(&mut |words| {
            for word in words {
                hashed.extend_from_slice(&word.to_le_bytes());
            }
        });
        let mut summary = Summary::default();
        for (position, child) in kind.children().into_iter().enumerate() {
            if child.is_flawed() {
                return child.clone();
            }
            hashed.extend_from_slice(&child.0.value_digest.to_le_bytes());
            summary.add_child(position, &child.0.summary);
        }
        summary.add_own(&kind);

        if summary.depth > MAX_DEPTH {
            return Self::flawed(Flaw::LargeExpression);
        }
        Expr(Arc::new(Node { kind, value_digest: xxh3_128(&hashed), summary }))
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

    /// The fraction that a finite double is.
    pub fn of_double(value: f64) -> Self {
        Self::exact(Real::from(value).to_rational())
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
        self.0.value_digest ^ u128::from(self.0.summary.origin)
    }

    /// Equal for two graphs that evaluate to the same enclosures, wherever their results came from.
    pub fn value_digest(&self) -> u128 {
        self.0.value_digest
    }

    /// The most digits that were asked of any result in it.
    pub fn digits(&self) -> Option<usize> {
        self.0.summary.digits
    }

    /// Whether [`Slot::Each`] is free in it.
    pub fn has_each(&self) -> bool {
        self.0.summary.has_each
    }

    pub fn indices(&self) -> Indices {
        self.0.summary.indices
    }

    /// Whether it holds a reduction or a symmetric polynomial, and so depends on every variable.
    pub fn is_collective(&self) -> bool {
        self.0.summary.is_collective
    }

    /// Whether it mentions θ or z, bound or not.
    pub fn is_angular(&self) -> bool {
        self.0.summary.is_angular
    }

    /// Whether it holds a symbol, or anything else that only a power series gives a meaning.
    pub fn is_formal(&self) -> bool {
        self.0.summary.is_formal
    }

    /// Whether it is free of the variables. It may still be formal.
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
        let value = self.as_exact()?;
        value.im.is_zero().then_some(&value.re)
    }

    pub fn as_integer(&self) -> Option<i64> {
        let value = self.as_rational()?;
        if value.is_int() { value.numerator().try_into().ok() } else { None }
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
        if let Some(value) = self.as_exact() {
            return write!(formatter, "{} + {}i", value.re, value.im);
        }
        let mut label = Vec::new();
        self.kind().label(&mut |words| label.extend_from_slice(words));
        write!(formatter, "{label:?}{:?}", self.kind().children())
    }
}
