//! What an expression evaluates to.

use std::sync::Arc;

use super::matrix::Matrix;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::Expr;
use crate::quadrature::{RuleKind, Weight};
use crate::solve::{Check, Distribution, Family, Integral};
use crate::syntax::Diagnostic;

/// The most items in a list, so that a slip such as `1..1e12` is refused before it fills the memory.
pub const MAX_LIST: usize = 1_000_000;

/// The most lists inside one another. Values are walked, shown and dropped by recursion, also on
/// the small stack of a caller's thread.
pub const MAX_LIST_DEPTH: usize = 1000;

/// The most parameters in a list of poles, each of which adds a factor at every point of a rule.
const MAX_POLES: usize = 1000;

/// The result of running a part of a script, or the error with its place.
pub type Evaluated<T> = Result<T, Box<Diagnostic>>;

/// Any value of the language. It never changes, and its clones share their parts.
#[derive(Clone)]
pub enum Value {
    /// A constant, or a function of the variables.
    Number(Expr),
    Matrix(Matrix),
    /// A number that remembers how it was computed.
    Integral(Arc<Integral>),
    Infinity {
        negative: bool,
    },
    List(Arc<[Value]>),
    Text(Arc<str>),
    Weight(Arc<Weight>),
    /// A weight with a symbol in its parameters.
    Family(Arc<Family>),
    Rule(RuleKind),
    Check(Arc<Check>),
    Distribution(Arc<Law>),
}

/// A distribution with the words that it was asked for in.
pub struct Law {
    pub law: Distribution,
    pub statistic: String,
    /// The statistic with its weight.
    pub title: String,
}

pub fn list_too_long() -> Fault {
    Code::Limit.fault("this list is too long").help("a list has at most 1,000,000 items")
}

impl From<Expr> for Value {
    fn from(number: Expr) -> Self {
        Value::Number(number)
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Self {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

impl Value {
    /// What a message calls it.
    pub fn describe(&self) -> &'static str {
        match self {
            Value::Number(number) if !number.is_constant() => "a function of the variables",
            _ if self.as_formula().is_some() => "a formula in symbols",
            Value::Number(_) | Value::Integral(_) => "a number",
            Value::Matrix(_) => "a matrix",
            Value::Infinity { .. } => "infinity",
            Value::List(_) => "a list",
            Value::Text(_) => "text",
            Value::Weight(_) => "a weight",
            Value::Family(_) => "a weight with a symbol",
            Value::Rule(_) => "a rule",
            Value::Check(_) => "a verdict",
            Value::Distribution(_) => "a distribution",
        }
    }

    /// The error for finding this value where something else is `wanted`.
    pub fn mismatch(&self, wanted: &str) -> Fault {
        let fault = Code::Type.fault(format!("expected {wanted}, found {}", self.describe()));
        match self {
            Value::Matrix(_) => fault.help("take `tr(…)` or `det(…)` of it; the eigenvalues of a lone `M` are `x`, as in `max(x)`"),
            Value::Distribution(_) => {
                fault.help("take `cdf(D, s)`, `pdf(D, s)` or `quantile(D, p)`")
            }
            Value::Infinity { .. } => {
                fault.help("`inf` can only be an end of a `density`, or a side of a comparison")
            }
            Value::Family(_) => fault.help("such a weight serves `average` alone, and is no factor of a product"),
            _ if self.as_formula().is_some() => fault.help(
                "give its symbols values with `substitute`; of the weights, only the Gaussian and Laguerre ensembles take a symbol",
            ),
            _ => fault,
        }
    }

    /// The fit that it rests on, if it does. Every item of a list does, or none.
    pub fn fit(&self) -> Option<Arc<Integral>> {
        match self {
            Value::List(items) => items.first()?.fit(),
            _ => self.integral().filter(|integral| integral.is_fitted),
        }
    }

    /// What follows from a `fit` is no more proved than that.
    pub fn resting_on(self, fit: &Integral) -> Self {
        let integral = match &self {
            Value::List(items) => {
                return items
                    .iter()
                    .map(|item| item.clone().resting_on(fit))
                    .collect::<Vec<_>>()
                    .into();
            }
            Value::Number(number) if number.is_constant() => {
                Integral { value: number.clone(), ..fit.clone() }
            }
            Value::Integral(own) => {
                Integral { status: fit.status, is_fitted: true, ..Integral::clone(own) }
            }
            _ => return self,
        };
        Value::Integral(Arc::new(integral))
    }

    /// How it was computed, if it is the result of an integral.
    pub fn integral(&self) -> Option<Arc<Integral>> {
        if let Value::Integral(integral) = self { Some(integral.clone()) } else { None }
    }

    /// The expression, if it holds a symbol and no variable.
    pub fn as_formula(&self) -> Option<&Expr> {
        let number = match self {
            Value::Number(number) => number,
            Value::Integral(integral) => &integral.value,
            _ => return None,
        };
        (number.is_formal() && number.is_constant()).then_some(number)
    }

    /// Whether it means the same under every weight.
    pub fn is_constant(&self) -> bool {
        match self {
            Value::Number(number) => number.is_constant(),
            Value::Matrix(_) => false,
            Value::List(items) => items.iter().all(Value::is_constant),
            Value::Integral(_)
            | Value::Infinity { .. }
            | Value::Text(_)
            | Value::Weight(_)
            | Value::Family(_)
            | Value::Rule(_)
            | Value::Check(_)
            | Value::Distribution(_) => true,
        }
    }

    /// The most lists that lie inside one another here, this one included.
    pub fn depth(&self) -> usize {
        let Value::List(items) = self else { return 0 };
        1 + items.iter().map(Value::depth).max().unwrap_or(0)
    }

    /// A constant or a function of the variables. This and the methods below fail for other values.
    pub fn number(&self) -> Fallible<Expr> {
        match self {
            Value::Number(number) => Ok(number.clone()),
            Value::Integral(integral) => Ok(integral.value.clone()),
            _ => Err(self.mismatch("a number")),
        }
    }

    pub fn constant(&self) -> Fallible<Expr> {
        let number = self.number()?;
        if number.is_constant() && !number.is_formal() {
            Ok(number)
        } else {
            Err(self.mismatch("a constant"))
        }
    }

    pub fn integer(&self) -> Fallible<i64> {
        let number = self.constant()?;
        number.as_integer().ok_or_else(|| match number.as_rational() {
            Some(whole) if whole.is_int() => {
                Code::Limit.fault("this whole number is too large here")
            }
            Some(_) => Code::Type.fault("expected a whole number, found a fraction"),
            None => Code::Type
                .fault("expected a whole number that is known exactly")
                .help("write `round(…)` around it"),
        })
    }

    /// A whole number from 0 to `most`, called `what` in messages.
    pub fn natural(&self, what: &str, most: usize) -> Fallible<usize> {
        match usize::try_from(self.integer()?) {
            Ok(value) if value <= most => Ok(value),
            Ok(_) => Err(Code::Limit.fault(format!("{what} is at most {most}"))),
            Err(_) => Err(Code::Type.fault(format!("{what} cannot be negative"))),
        }
    }

    pub fn matrix(&self) -> Fallible<&Matrix> {
        if let Value::Matrix(matrix) = self {
            Ok(matrix)
        } else {
            Err(self.mismatch("a matrix, such as `M`"))
        }
    }

    /// The number itself, or what a matrix is as a function of one eigenvalue.
    pub fn expression(&self) -> Option<&Expr> {
        match self {
            Value::Number(number) => Some(number),
            Value::Matrix(matrix) => Some(&matrix.eigenvalue),
            Value::Integral(integral) if integral.is_fitted => Some(&integral.value),
            _ => None,
        }
    }

    pub fn list(&self) -> Fallible<&[Value]> {
        if let Value::List(items) = self { Ok(items) } else { Err(self.mismatch("a list")) }
    }

    pub fn constants(&self) -> Fallible<Vec<Expr>> {
        self.list()?.iter().map(Value::constant).collect()
    }

    /// Pole parameters: a list, or one by itself.
    pub fn parameters(&self) -> Fallible<Vec<Expr>> {
        let all =
            if matches!(self, Value::List(_)) { self.constants()? } else { vec![self.constant()?] };
        if all.len() > MAX_POLES {
            Err(Code::Limit.fault(format!("a list of poles has at most {MAX_POLES} items")))
        } else {
            Ok(all)
        }
    }

    pub fn text(&self) -> Fallible<&str> {
        if let Value::Text(text) = self {
            Ok(text)
        } else {
            Err(self.mismatch("text in double quotes"))
        }
    }
}
