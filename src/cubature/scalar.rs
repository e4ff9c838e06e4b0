//! The scalars that sums are taken in, and the tables of one-variable work.

use std::collections::HashMap;
use std::sync::Arc;

use num_complex::Complex;
use num_traits::Zero;
use rayon::prelude::*;

use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Analytic, Expr, Kind, Point, Tape};
use crate::integrand::Operation;
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Magnitude, Residue, Shown, precision, with_precision,
    with_prime,
};
use crate::quadrature::Rule;
use crate::work::Control;

/// [`Ball`] for digits, and [`Residue`] for exact results.
pub trait Scalar: Analytic {
    /// The precision or the prime of this thread.
    fn context() -> u64;
    /// Runs `work` in a context taken from another thread.
    fn within<R>(context: u64, work: impl FnOnce() -> R) -> Option<R>;
    fn is_defined(&self) -> bool;
    /// Whether it can be divided by, and rounded to a double, with no loss.
    fn is_clear_of_zero(value: &Complex<Self>) -> bool;
    fn size(&self) -> Magnitude;
    /// An operation of a program that is not field arithmetic, with its real result.
    fn operate(operation: Operation, a: Self, b: Self) -> Self;
    fn encode(&self, words: &mut Vec<u64>);
    fn decode(words: &mut impl Iterator<Item = u64>) -> Option<Self>;
    fn describe(&self) -> String;
}

impl Scalar for Ball {
    fn context() -> u64 {
        precision() as u64
    }

    fn within<R>(context: u64, work: impl FnOnce() -> R) -> Option<R> {
        Some(with_precision(context as usize, work))
    }

    fn is_defined(&self) -> bool {
        self.is_finite()
    }

    fn is_clear_of_zero(value: &Enclosure) -> bool {
        value.error() < value.least() * 1e-15
    }

    fn size(&self) -> Magnitude {
        self.most()
    }

    fn operate(operation: Operation, a: Self, b: Self) -> Self {
        let result = match operation {
            Operation::Apply(function) => function.enclose(&a.into()),
            Operation::Raise => Enclosure::from(a).raised(&b.into()),
            Operation::Angle if a.may_be_zero() && b.may_be_zero() => {
                Ball::zero().widened(4.0.into()).into()
            }
            Operation::Angle => a.atan2(&b).into(),
            _ => a.max(&b).into(),
        };
        if result.is_real() { result.re } else { Ball::UNDEFINED }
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
    fn context() -> u64 {
        Residue::prime()
    }

    fn within<R>(context: u64, work: impl FnOnce() -> R) -> Option<R> {
        with_prime(context, work)
    }

    fn is_defined(&self) -> bool {
        true
    }

    fn is_clear_of_zero(value: &Complex<Self>) -> bool {
        !value.is_zero()
    }

    fn size(&self) -> Magnitude {
        Magnitude::ZERO
    }

    fn operate(_: Operation, _: Self, _: Self) -> Self {
        Self::transcendental(&Kind::Pi, &[]).re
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

pub type Table<T> = Arc<Vec<Complex<T>>>;

/// Functions of one variable on the points of a rule, each evaluated once.
pub struct Tables<'a, T> {
    pub rule: &'a Rule<T>,
    pub control: &'a Control,
    known: HashMap<Expr, Table<T>>,
}

impl<'a, T: Scalar> Tables<'a, T> {
    pub fn new(rule: &'a Rule<T>, control: &'a Control) -> Self {
        Tables { rule, control, known: HashMap::new() }
    }

    pub fn of(&mut self, body: &Expr) -> Fallible<Table<T>> {
        let points = &self.rule.points;
        self.tabulate(body, points.len(), |tape, point| {
            (tape.at_point(&points[point]), point..=point)
        })
    }

    /// A symmetric function of the variables 0 and 1, at j(j − 1)/2 + k for k < j.
    pub fn of_pairs(&mut self, body: &Expr) -> Fallible<Table<T>> {
        let points = &self.rule.points;
        self.tabulate(body, points.len() * (points.len() - 1) / 2, |tape, pair| {
            let j = (8 * pair + 1).isqrt().div_ceil(2);
            let k = pair - j * (j - 1) / 2;
            (tape.at_node(&[points[k].clone(), points[j].clone()]), k..=j)
        })
    }

    /// `entry` gives the tape's outputs, and the first and last point that it used.
    fn tabulate(
        &mut self,
        body: &Expr,
        entries: usize,
        entry: impl Fn(&Tape<T>, usize) -> (Vec<Complex<T>>, std::ops::RangeInclusive<usize>) + Sync,
    ) -> Fallible<Table<T>> {
        if let Some(known) = self.known.get(body) {
            return Ok(known.clone());
        }
        let (tape, context) = (Tape::new(std::slice::from_ref(body)), T::context());
        let value = |index: usize| {
            self.control.poll()?;
            let (mut values, used) =
                T::within(context, || entry(&tape, index)).ok_or_else(unlucky_prime)?;
            let mut places = vec![&self.rule.points[*used.start()], &self.rule.points[*used.end()]];
            places.truncate(used.count());
            values
                .pop()
                .filter(|value| value.re.is_defined() && value.im.is_defined())
                .ok_or_else(|| not_finite(&places).blame(body.digest()))
        };
        let table: Vec<_> = match entries * tape.nodes().count() {
            ..20_000 => (0..entries).map(value).collect::<Fallible<_>>()?,
            // The lowest failure is reported, whichever thread meets one first.
            _ => (0..entries)
                .into_par_iter()
                .map(value)
                .collect::<Vec<_>>()
                .into_iter()
                .collect::<Fallible<_>>()?,
        };
        Ok(self.known.entry(body.clone()).or_insert(Arc::new(table)).clone())
    }
}

pub fn is_real<T: Field>(values: &[Complex<T>]) -> bool {
    values.iter().all(|value| value.im.is_zero())
}

pub fn unlucky_prime() -> Fault {
    Code::NotFinite.fault("the integrand divides by zero at a node")
}

pub fn not_finite<T: Scalar>(node: &[&Point<T>]) -> Fault {
    let shown: Vec<String> = node.iter().take(6).map(|point| point.x.describe()).collect();
    let place = match node.len() {
        1 => shown.concat(),
        size => format!("({}{})", shown.join(", "), if size > 6 { ", …" } else { "" }),
    };
    Code::NotFinite.fault(format!("the integrand is not finite at x = {place}"))
}
