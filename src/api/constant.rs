//! The values that a program gives to a script.

use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::interpreter::{MAX_LIST, MAX_LIST_DEPTH, Value, list_too_long};
use crate::syntax::Literals;

/// An exact value for [`Session::define`](crate::Session::define).
///
/// A number is written in decimal, as `"-1.25e-3"`, or as a fraction, `"1/3"`. No other text is read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Constant {
    /// A real number, or `"inf"` or `"-inf"`.
    Real(String),
    /// The real and the imaginary part.
    Complex(String, String),
    /// A list, which may hold lists.
    List(Vec<Constant>),
}

impl Constant {
    /// `depth` is the number of lists around it.
    pub(super) fn value(&self, literals: &mut Literals, depth: usize) -> Fallible<Value> {
        let mut number = |text: &str| literals.read_fraction(text).map(Expr::exact);
        Ok(match self {
            Constant::Real(text) if text == "inf" || text == "-inf" => {
                Value::Infinity { negative: text == "-inf" }
            }
            Constant::Real(text) => number(text)?.checked()?.into(),
            Constant::Complex(re, im) => (number(re)? + Expr::i() * number(im)?).checked()?.into(),
            Constant::List(items) if items.len() > MAX_LIST => return Err(list_too_long()),
            Constant::List(_) if depth == MAX_LIST_DEPTH => {
                return Err(Code::Limit.fault(format!("lists nest at most {MAX_LIST_DEPTH} deep")));
            }
            Constant::List(items) => {
                let values = items.iter().map(|item| item.value(literals, depth + 1));
                values.collect::<Fallible<Vec<_>>>()?.into()
            }
        })
    }
}
