//! Reductions, lists and the discrete transforms.

use super::Action::General;
use super::{Call, Row};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Reduction};
use crate::interpreter::arithmetic::{combine, negate};
use crate::interpreter::value::{MAX_LIST, Value};
use crate::number::ComplexBall;
use crate::quadrature::{Flags, Transform, Wave};

#[rustfmt::skip]
pub const LISTS: &[Row] = &[
    ("sum(items)", "The sum of a list, of an expression in `x` over the variables, or of the eigenvalues of a matrix.", "sum(k^2 for k in 1..4)  # => 30", General(|call| reduce(call, call.arguments, Reduction::Sum))),
    ("prod(items)", "The product of a list, of an expression in `x` over the variables, or of the eigenvalues of a matrix.", "average prod(1 + x) over Sp(4)  # => 3/4", General(|call| reduce(call, call.arguments, Reduction::Product))),
    ("max(items, …)", "The largest of a list, of several arguments, or of an expression in `x` over the variables.", "max(2, 7, 3)  # => 7", General(|call| reduce(call, call.arguments, Reduction::Max))),
    ("min(items, …)", "The smallest, in the same ways.", "min([2, 7, 3])  # => 2", General(minimum)),
    ("len(list)", "The number of items.", "len(3..7)  # => 5", General(length)),
    ("linspace(a, b, count)", "Equally spaced numbers from a to b, both included.", "linspace(0, 1, 3)  # => [0, 1/2, 1]", General(linspace)),
];

#[rustfmt::skip]
pub const TRANSFORMS: &[Row] = &[
    ("dct(type, list)", "The orthonormal discrete cosine transform of a type from 1 to 8.", "dct(2, [1, 1, 1, 1])  # => [2, 0, 0, 0]", General(|call| transform(call, Wave::Cosine))),
    ("dst(type, list)", "The orthonormal discrete sine transform of a type from 1 to 8.", "dst(1, [1, 0, -1])  # => [0, 1.414213562373095, 0]", General(|call| transform(call, Wave::Sine))),
    ("kernel(plus, minus, aux_plus, aux_minus, size)", "The orthogonal matrix Ψ of the transform with these four flags, as a list of rows.", "kernel(1, 1, 1, 1, 3)[1][1]  # => 1/2", General(|call| Ok(by_flags(call)?.kernel().into()))),
    ("jacobi_matrix(plus, minus, aux_plus, aux_minus, size)", "The tridiagonal matrix J with Ψ J = diag(2 cos θ) Ψ, as a list of rows.", "jacobi_matrix(1, 0, 1, 1, 3)[1]  # => [1, 1, 0]", General(|call| Ok(by_flags(call)?.jacobi_matrix().into()))),
];

/// Over a list, over several arguments, or over the variables of an expression in `x`.
pub fn reduce(call: &Call, arguments: &[Value], reduction: Reduction) -> Fallible<Value> {
    let items = match arguments {
        [Value::List(items)] => items,
        [value @ Value::Matrix(matrix)] => {
            return match reduction {
                Reduction::Sum => Ok(call.variables()?.trace(matrix)?.into()),
                Reduction::Product => Ok(call.variables()?.determinant(matrix)?.into()),
                Reduction::Max | Reduction::Sorted(_) => {
                    Err(value.mismatch("a list or an expression in `x`"))
                }
            };
        }
        [_] if reduction == Reduction::Max
            && call.variables()?.count()? == 0
            && arguments[0].number()?.has_each() =>
        {
            return Err(Code::NotFinite
                .fault("this weight, or a half of it, has no variables, so none is the largest or the smallest")
                .help("every eigenvalue of `SO(1)` and of `Ominus(2)` is fixed; take `SO(2)`, or a larger size"));
        }
        [single] => {
            return Ok(
                Expr::reduce(reduction, call.variables()?.count()?, &single.number()?).into()
            );
        }
        several => several,
    };

    let is_complex = |item: &Value| {
        item.constant().is_ok_and(|constant| {
            constant.as_rational().is_none() && !constant.enclose().may_be_real()
        })
    };
    match reduction {
        Reduction::Sum => combine(items, &Expr::sum),
        Reduction::Product => combine(items, &Expr::product),
        Reduction::Max if items.is_empty() => {
            Err(Code::Type.fault("an empty list has no largest or smallest item"))
        }
        Reduction::Max if items.iter().any(is_complex) => Err(Code::Type
            .fault("`max` and `min` need real values")
            .help("take `re(…)` or `abs(…)` first")),
        Reduction::Max | Reduction::Sorted(_) => {
            combine(items, &|parts| Expr::joined(reduction, parts))
        }
    }
}

/// min(a, b) = −max(−a, −b).
fn minimum(call: &Call) -> Fallible<Value> {
    let negated = call.arguments.iter().map(negate).collect::<Fallible<Vec<_>>>()?;
    negate(&reduce(call, &negated, Reduction::Max)?)
}

fn length(call: &Call) -> Fallible<Value> {
    let length = match &call.arguments[0] {
        Value::Number(number) if number.has_each() => call.variables()?.count()?,
        other => other.list()?.len(),
    };
    Ok(Expr::integer(length as i64).into())
}

fn linspace(call: &Call) -> Fallible<Value> {
    let first = call.arguments[0].constant()?;
    let last = call.arguments[1].constant()?;
    let count = call.arguments[2].natural("the length of a list", MAX_LIST)? as i64;
    let step = (last - &first) / Expr::integer((count - 1).max(1));

    let mut items = Vec::new();
    for k in 0..count {
        call.control.poll()?;
        items.push((&step * Expr::integer(k) + &first).checked()?);
    }
    Ok(items.into())
}

/// The list times the orthogonal matrix of a discrete cosine or sine transform.
fn transform(call: &Call, wave: Wave) -> Fallible<Value> {
    let items =
        call.arguments[1].list()?.iter().map(Value::number).collect::<Fallible<Vec<_>>>()?;
    let kernel = Transform::of_type(wave, call.arguments[0].integer()?, items.len())?.kernel();

    let mut transformed = Vec::new();
    for row in &kernel {
        call.control.poll()?;
        let terms = row.iter().zip(&items).map(|(entry, item)| entry * item);
        transformed.push(Expr::sum(terms).checked()?);
    }
    Ok(transformed.into())
}

/// The transform that four flags and a size describe.
fn by_flags(call: &Call) -> Fallible<Transform> {
    let flags = |first: usize| {
        let flags =
            Flags::read(&call.arguments[first].constant()?, &call.arguments[first + 1].constant()?);
        flags.ok_or_else(|| Code::Type.fault("each flag is 0 or 1"))
    };
    Transform::new(flags(0)?, flags(2)?, call.arguments[4].natural("the size", usize::MAX)?)
}
