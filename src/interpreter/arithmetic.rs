//! Operators and functions on numbers, matrices and lists alike.

use super::value::Value;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::rational_bits;

/// The bits of an exact number that are charged as one step. Ordinary numbers are thus free, and
/// arithmetic on huge ones uses up the budget.
const BITS_PER_STEP: usize = 256;

/// Applies `operation` to the operands. A function of `M` acts on its eigenvalues, a number beside
/// it is a multiple of the identity, and lists are taken item by item.
pub fn combine(operands: &[Value], operation: &dyn Fn(Vec<Expr>) -> Expr) -> Fallible<Value> {
    for operand in operands {
        if let Value::List(items) = operand {
            return combine_items(operands, items.len(), operation);
        }
    }

    let is_matrix = operands.iter().any(|operand| matches!(operand, Value::Matrix(_)));
    let mut numbers = Vec::with_capacity(operands.len());
    for operand in operands {
        numbers.push(match operand {
            Value::Matrix(eigenvalue) => eigenvalue.clone(),
            Value::Number(number) if is_matrix && number.has_each() => {
                return Err(Code::Type
                    .fault("a bare `x` cannot be combined with the matrix `M`")
                    .help("use one of them, or one variable such as `x[1]`"));
            }
            other => other.number()?,
        });
    }

    let result = operation(numbers).checked()?;
    Ok(if is_matrix { Value::Matrix(result) } else { Value::Number(result) })
}

/// Where some operands are lists, which must all have this `length`. The others go with every item.
fn combine_items(
    operands: &[Value],
    length: usize,
    operation: &dyn Fn(Vec<Expr>) -> Expr,
) -> Fallible<Value> {
    let mut results = Vec::with_capacity(length);
    for index in 0..length {
        let mut row = Vec::with_capacity(operands.len());
        for operand in operands {
            row.push(match operand {
                Value::List(items) if items.len() == length => items[index].clone(),
                Value::List(items) => {
                    let other = items.len();
                    return Err(Code::Type
                        .fault(format!("these lists differ in length: {length} and {other}")));
                }
                single => single.clone(),
            });
        }
        results.push(combine(&row, operation)?);
    }
    Ok(results.into())
}

/// As [`combine`], for a function of one number.
pub fn map(operand: &Value, function: fn(&Expr) -> Expr) -> Fallible<Value> {
    combine(std::slice::from_ref(operand), &|arguments| function(&arguments[0]))
}

/// The one operation that `inf` takes part in.
pub fn negate(operand: &Value) -> Fallible<Value> {
    match operand {
        Value::Infinity { negative } => Ok(Value::Infinity { negative: !negative }),
        other => map(other, |number| -number),
    }
}

/// The work of building on a value, for the budget of a statement.
pub fn bulk(value: &Value) -> usize {
    match value {
        Value::Number(number) | Value::Matrix(number) => match number.as_exact() {
            Some(exact) => (rational_bits(&exact.re) + rational_bits(&exact.im)) / BITS_PER_STEP,
            None => number.terms().len().max(number.factors().len()),
        },
        Value::List(items) => items.iter().map(|item| 1 + bulk(item)).sum(),
        _ => 0,
    }
}
