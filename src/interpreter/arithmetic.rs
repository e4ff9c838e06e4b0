//! Operators and functions on numbers, matrices and lists alike.

use super::value::Value;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;

/// Applies `operation` to the operands. A function of `M` acts on its eigenvalues, a number beside
/// it is a multiple of the identity, and lists are taken item by item.
pub fn combine(operands: &[Value], operation: &dyn Fn(Vec<Expr>) -> Expr) -> Fallible<Value> {
    if let Some(length) = operands
        .iter()
        .find_map(|operand| if let Value::List(items) = operand { Some(items.len()) } else { None })
    {
        let item = |operand: &Value, index: usize| match operand {
            Value::List(items) if items.len() == length => Ok(items[index].clone()),
            Value::List(items) => Err(Code::Type
                .fault(format!("these lists differ in length: {length} and {}", items.len()))),
            single => Ok(single.clone()),
        };
        let at = |index| {
            combine(
                &operands
                    .iter()
                    .map(|operand| item(operand, index))
                    .collect::<Fallible<Vec<_>>>()?,
                operation,
            )
        };
        return Ok((0..length).map(at).collect::<Fallible<Vec<_>>>()?.into());
    }
    let is_matrix = operands.iter().any(|operand| matches!(operand, Value::Matrix(_)));
    let number = |operand: &Value| match operand {
        Value::Matrix(eigenvalue) => Ok(eigenvalue.clone()),
        Value::Number(number) if is_matrix && number.has_each() => Err(Code::Type
            .fault("a bare `x` cannot be combined with the matrix `M`")
            .help("use one of them, or one variable such as `x[1]`")),
        other => other.number(),
    };
    let result = operation(operands.iter().map(number).collect::<Fallible<_>>()?).checked()?;
    Ok(if is_matrix { Value::Matrix(result) } else { Value::Number(result) })
}

pub fn map(operand: &Value, function: impl Fn(&Expr) -> Expr) -> Fallible<Value> {
    combine(std::slice::from_ref(operand), &|arguments| function(&arguments[0]))
}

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
            Some(exact) => {
                (crate::number::rational_bits(&exact.re) + crate::number::rational_bits(&exact.im))
                    / 256
            }
            None => number.terms().len().max(number.factors().len()),
        },
        Value::List(items) => items.iter().map(|item| 1 + bulk(item)).sum(),
        _ => 0,
    }
}
