//! The scalars that sums are taken in, and the tables of one-variable work.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use num_complex::Complex;
use num_traits::Zero;

use crate::algebra::{pair_at, pair_count};
use crate::closures::{RealFunction, Reality, apply_to_balls};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Analytic, Expr, Point, Tape};
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Magnitude, Residue, Shown, parallel, precision,
};
use crate::quadrature::Rule;
use crate::work::Control;

/// An error of this share is no rounding, at 100 bits or more.
const BLUR: f64 = 1e-6;
/// A relative error below this is of the order of one rounding to a double.
const CLEAR: f64 = 1e-15;

/// A table of fewer operations is filled on one thread, since waking the others has a cost too.
const LEAST_SHARED_OPERATIONS: usize = 20_000;
/// The coordinates of a node that a message shows.
const SHOWN_COORDINATES: usize = 6;

/// Evaluates a function at the operands a and b. The result is undefined where it is not real.
pub type Functions<T> = fn(RealFunction, T, T) -> T;

/// [`Ball`] for digits, and [`Residue`] for exact results.
pub trait Scalar: Analytic {
    /// All that is not field arithmetic. Residues have none of it, not even an order.
    const FUNCTIONS: Option<Functions<Self>>;

    /// The precision or the prime of this thread.
    fn context() -> u64;
    fn is_defined(&self) -> bool;
    /// Whether it can be divided by, and rounded to a double, with no loss.
    fn is_clear_of_zero(value: &Complex<Self>) -> bool;
    /// The order of the middles. Residues have none.
    fn rank_against(&self, _: &Self) -> Ordering {
        Ordering::Equal
    }
    /// An upper bound on its modulus. A residue has no modulus.
    fn modulus_bound(&self) -> Option<Magnitude>;
    /// Whether its error leaves hardly a digit, as across a cut.
    fn is_blurred(value: &Complex<Self>) -> bool;
    /// Appends it to the words of a checkpoint or of a message, with no loss.
    fn encode(&self, words: &mut Vec<u64>);
    fn decode(words: &mut impl Iterator<Item = u64>) -> Option<Self>;
    /// A few digits, for an error message.
    fn describe(&self) -> String;
}

impl Scalar for Ball {
    const FUNCTIONS: Option<Functions<Self>> = Some(apply_to_balls);

    fn context() -> u64 {
        precision() as u64
    }

    fn is_defined(&self) -> bool {
        self.is_finite()
    }

    fn is_clear_of_zero(value: &Enclosure) -> bool {
        value.error() < value.min_modulus() * CLEAR
    }

    fn rank_against(&self, other: &Self) -> Ordering {
        self.middle.partial_cmp(&other.middle).unwrap_or(Ordering::Equal)
    }

    fn modulus_bound(&self) -> Option<Magnitude> {
        Some(self.max_modulus())
    }

    fn is_blurred(value: &Enclosure) -> bool {
        value.error() > (value.min_modulus() + Magnitude::ONE) * BLUR
    }

    fn encode(&self, words: &mut Vec<u64>) {
        Ball::encode(self, words);
    }

    fn decode(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        Ball::decode(words)
    }

    fn describe(&self) -> String {
        if self.is_finite() {
            Shown::new(&self.clone().into(), Some(6)).to_string()
        } else {
            "?".into()
        }
    }
}

impl Scalar for Residue {
    const FUNCTIONS: Option<Functions<Self>> = None;

    fn context() -> u64 {
        Residue::prime()
    }

    fn is_defined(&self) -> bool {
        true
    }

    fn is_clear_of_zero(value: &Complex<Self>) -> bool {
        !value.is_zero()
    }

    fn modulus_bound(&self) -> Option<Magnitude> {
        None
    }

    fn is_blurred(_: &Complex<Self>) -> bool {
        false
    }

    fn encode(&self, words: &mut Vec<u64>) {
        words.push(self.value());
    }

    fn decode(words: &mut impl Iterator<Item = u64>) -> Option<Self> {
        words.next().map(Residue::from)
    }

    fn describe(&self) -> String {
        self.value().to_string()
    }
}

/// The values of one function at all the points, or at all the pairs.
pub type Table<T> = Arc<Vec<Complex<T>>>;

/// Functions of one variable on the points of a rule, each evaluated once.
pub struct Tables<'a, T> {
    pub rule: &'a Rule<T>,
    pub control: &'a Control,
    known: HashMap<Expr, Table<T>>,
    /// Whether [`Tables::folded`] has moved an imaginary part into an error.
    pub has_folded: bool,
    /// Whether some entry covers both sides of a cut.
    pub has_met_cut: bool,
}

impl<'a, T: Scalar> Tables<'a, T> {
    pub fn new(rule: &'a Rule<T>, control: &'a Control) -> Self {
        Tables { rule, control, known: HashMap::new(), has_folded: false, has_met_cut: false }
    }

    /// With every imaginary part that may be zero in the error of the real part. Sums and products
    /// carry such an error as a disc, so the caller must read that of its result as one.
    pub fn folded(&mut self, body: &Expr) -> Fallible<Vec<Complex<T>>> {
        let table = self.of(body)?;
        let fold = |value: &Complex<T>| {
            let real = T::if_it_were_real(value);
            self.has_folded |= real.is_some();
            real.unwrap_or_else(|| value.clone())
        };
        Ok(table.iter().map(fold).collect())
    }

    /// A function of one variable, at each point.
    pub fn of(&mut self, body: &Expr) -> Fallible<Table<T>> {
        let points = &self.rule.points;
        self.tabulate(body, points.len(), |tape, point| {
            (tape.at_point(&points[point]), point..=point)
        })
    }

    /// A symmetric function of the variables 0 and 1, at the `pair_index` of each pair.
    pub fn of_pairs(&mut self, body: &Expr) -> Fallible<Table<T>> {
        let points = &self.rule.points;
        self.tabulate(body, pair_count(points.len()), |tape, pair| {
            let (k, j) = pair_at(pair);
            (tape.at_node(&[points[k].clone(), points[j].clone()]), k..=j)
        })
    }

    /// `entry` gives the tape's outputs, and the first and last point that it used.
    fn tabulate(
        &mut self,
        body: &Expr,
        entries: usize,
        entry: impl Fn(&Tape<T>, usize) -> (Vec<Complex<T>>, RangeInclusive<usize>) + Sync,
    ) -> Fallible<Table<T>> {
        if let Some(known) = self.known.get(body) {
            return Ok(known.clone());
        }

        let tape = Tape::new(std::slice::from_ref(body));
        let value = |index: usize| {
            self.control.poll()?;
            let (mut values, used) = entry(&tape, index);
            let mut places = vec![&self.rule.points[*used.start()], &self.rule.points[*used.end()]];
            places.truncate(used.count());
            values
                .pop()
                .filter(|value| value.re.is_defined() && value.im.is_defined())
                .ok_or_else(|| not_finite(&places).blame(body.digest()))
        };

        let is_large = entries * tape.nodes().count() >= LEAST_SHARED_OPERATIONS;
        let table = parallel::map(entries, is_large, value)?;
        self.has_met_cut |= body.has_cuts() && table.iter().any(T::is_blurred);
        Ok(self.known.entry(body.clone()).or_insert(Arc::new(table)).clone())
    }
}

pub fn is_real<T: Field>(values: &[Complex<T>]) -> bool {
    values.iter().all(|value| value.im.is_zero())
}

/// The least real among the values.
pub fn reality<T: Scalar>(values: &[Complex<T>]) -> Reality {
    let of_value = |value: &Complex<T>| match T::if_it_were_real(value) {
        Some(_) => Reality::Doubtful,
        None if value.im.is_zero() => Reality::Real,
        None => Reality::Complex,
    };
    values.iter().map(of_value).max().unwrap_or(Reality::Real)
}

/// The fault for a node, or a single point, at which the integrand has no value.
pub fn not_finite<T: Scalar>(node: &[&Point<T>]) -> Fault {
    let shown: Vec<String> =
        node.iter().take(SHOWN_COORDINATES).map(|point| point.x.describe()).collect();
    let place = match node.len() {
        1 => shown.concat(),
        count => {
            format!("({}{})", shown.join(", "), if count > SHOWN_COORDINATES { ", …" } else { "" })
        }
    };
    Code::NotFinite.fault(format!("the integrand is not finite at x = {place}"))
}
