//! The values that a script shows.

use std::fmt;

use crate::interpreter::{self, Displayed};
use crate::number::Decimal;
use crate::report;
use crate::solve::Status;

/// A number, a list, text or a verdict. It displays as the command line shows it.
#[derive(Clone, Debug)]
pub struct Value(pub(super) Displayed);

impl Value {
    /// The number, if it is one.
    pub fn number(&self) -> Option<Number> {
        if let Displayed::Number(number) = &self.0 { Some(Number(number.clone())) } else { None }
    }

    /// The items, if it is a list.
    pub fn items(&self) -> Option<Vec<Value>> {
        if let Displayed::List(items) = &self.0 {
            Some(items.iter().cloned().map(Value).collect())
        } else {
            None
        }
    }

    /// `"exact"`, `"inexact"` or `"unproven"`, if it is the result of `check_exact`.
    pub fn verdict(&self) -> Option<&'static str> {
        if let Displayed::Check(check) = &self.0 { Some(check.verdict.name()) } else { None }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&report::text(&self.0))
    }
}

/// A number with its error.
///
/// The doubles are zero or infinite beyond their range. The displayed text has every digit that is
/// right, at any size.
///
/// ```
/// let number = cub::run("average exp(tr(M)) over Sp(4)")?[0].number().unwrap();
/// assert_eq!(number.status(), Some(cub::Status::Converged));
/// assert!((number.re() - 1.646_701_807_847_39).abs() < 1e-14 && number.error() < 1e-13);
/// # Ok::<(), cub::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Number(Box<interpreter::Number>);

fn nearest_double(decimal: &Decimal) -> f64 {
    decimal.to_string().parse().expect("a decimal reads as a double")
}

impl Number {
    /// The real part.
    pub fn re(&self) -> f64 {
        nearest_double(&self.0.shown.full.re)
    }

    /// The imaginary part.
    pub fn im(&self) -> f64 {
        nearest_double(&self.0.shown.full.im)
    }

    /// How far [`Number::re`] and [`Number::im`] may be from the true value, unless the status is
    /// [`Status::Unproven`]. [`Number::is_bound`] says whether that is proved.
    pub fn error(&self) -> f64 {
        let rounded_again = if self.0.digits.is_some() {
            (self.re().abs() + self.im().abs()) * f64::EPSILON
        } else {
            0.0
        };
        nearest_double(&Decimal::above(self.0.shown.error)) + rounded_again
    }

    /// Whether [`Number::error`] is proved to cover the truth. Otherwise it is an estimate.
    pub fn is_bound(&self) -> bool {
        self.0.is_bound
    }

    /// Why it is less than was asked: no digit is certain, or its integral fell short.
    pub fn warning(&self) -> Option<&str> {
        let of_integral = self.0.integral.as_ref().and_then(|integral| integral.warning.as_deref());
        self.0.warning.as_deref().or(of_integral)
    }

    /// Whether it is known exactly, so that it displays as an integer or a fraction.
    pub fn is_fraction(&self) -> bool {
        self.0.exact().is_some()
    }

    /// The status, if it is the result of an integral.
    pub fn status(&self) -> Option<Status> {
        self.0.integral.as_ref().map(|integral| integral.status)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&report::number_text(&self.0))
    }
}
