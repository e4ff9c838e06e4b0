//! Operators and functions on numbers, matrices and lists alike.

use super::value::Value;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::rational_bits;
use crate::quadrature::Weight;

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

    let matrix = operands
        .iter()
        .find_map(|operand| if let Value::Matrix(own) = operand { Some(own) } else { None });
    let mut numbers = Vec::with_capacity(operands.len());
    for operand in operands {
        numbers.push(match operand {
            Value::Matrix(own) if matrix.is_some_and(|first| first.base != own.base) => {
                return Err(Code::Type
                    .fault("these are different matrices, and their eigenvalues do not tell those of a sum or a product")
                    .help("for the tensor product write `kron(A, B)`, and for the block sum `direct_sum(A, B)`"));
            }
            Value::Matrix(own) => own.eigenvalue.clone(),
            Value::Number(number) if matrix.is_some() && number.has_each() => {
                return Err(Code::Type
                    .fault("a bare `x` cannot be combined with the matrix `M`")
                    .help("use one of them, or one variable such as `x[1]`"));
            }
            other => other.number()?,
        });
    }

    let result = operation(numbers).checked()?;
    Ok(match matrix {
        Some(matrix) => Value::Matrix(matrix.with(result)),
        None => Value::Number(result),
    })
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

/// Of numbers, matrices or lists, or of weights, which then stand for independent matrices.
pub fn multiply(factors: &[Value]) -> Fallible<Value> {
    let Value::Weight(first) = &factors[0] else { return combine(factors, &Expr::product) };
    let times = |product: Weight, factor: &Value| match factor {
        Value::Weight(weight) => product.times(weight),
        other => Err(other.mismatch("a weight beside a weight")),
    };
    Ok(Value::Weight(factors[1..].iter().try_fold(Weight::clone(first), times)?.into()))
}

pub fn raise(base: Value, exponent: Value) -> Fallible<Value> {
    let Value::Weight(weight) = &base else {
        return combine(&[base, exponent], &|both| both[0].raise(&both[1]));
    };
    let factors = exponent.integer()?;
    if factors < 1 {
        return Err(Code::InvalidWeight
            .fault("the power of a weight counts its matrices, so it is at least 1"));
    }
    let power = (1..factors).try_fold(Weight::clone(weight), |product, _| product.times(weight))?;
    Ok(Value::Weight(power.into()))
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
        _ if let Some(number) = value.expression() => match number.as_exact() {
            Some(exact) => (rational_bits(&exact.re) + rational_bits(&exact.im)) / BITS_PER_STEP,
            None => number.terms().len().max(number.factors().len()),
        },
        Value::List(items) => items.iter().map(|item| 1 + bulk(item)).sum(),
        _ => 0,
    }
}
