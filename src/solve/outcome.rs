//! What an integral comes to, and how far that can be trusted.

use std::hash::{Hash, Hasher};

use dashu_int::UBig;
use xxhash_rust::xxh3::Xxh3;

use crate::cubature::Method;
use crate::graph::Expr;

/// How far the value of an integral can be trusted, from the most to the least.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// The rule is proved exact; the error is rounding alone.
    Exact,
    /// No rule is exact; the estimated error met the tolerance, or the value is zero to within rounding.
    Converged,
    /// The estimated error is wider than the tolerance.
    Unconverged,
    /// The rule was fixed and is not proved exact; the error is its rounding alone. Or a rational
    /// function was fitted to its series.
    Unproven,
}

impl Status {
    /// The word for it in reports.
    pub fn name(self) -> &'static str {
        match self {
            Status::Exact => "exact",
            Status::Converged => "converged",
            Status::Unconverged => "unconverged",
            Status::Unproven => "unproven",
        }
    }
}

/// The result of `integrate` or `average`.
#[derive(Clone, Debug)]
pub struct Integral {
    /// An exact number, or a measured one.
    pub value: Expr,
    pub status: Status,
    pub method: Method,
    pub m: usize,
    pub nodes: UBig,
    /// Why the result is less than was asked, and what to change.
    pub warning: Option<String>,
    /// Whether it rests on a rational function that was fitted to a series.
    pub is_fitted: bool,
}

/// The result on one component of the weight: a fraction, or a [`Sum`](crate::cubature::Sum).
pub struct Outcome<T> {
    pub value: T,
    pub status: Status,
    pub method: Method,
    pub m: usize,
    pub warning: Option<String>,
}

impl<T> Outcome<T> {
    /// Where no rule is exact. It has converged unless there is a warning.
    pub fn of_estimate(value: T, method: Method, m: usize, warning: Option<String>) -> Self {
        let status = if warning.is_none() { Status::Converged } else { Status::Unconverged };
        Outcome { value, status, method, m, warning }
    }
}

/// What tells one question from another, and so two results whose errors are the same from two whose are not.
pub fn digest_of(question: &impl Hash) -> u64 {
    let mut hasher = Xxh3::new();
    question.hash(&mut hasher);
    hasher.finish()
}
