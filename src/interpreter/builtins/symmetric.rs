//! The variables, and symmetric functions of them.

use super::Action::General;
use super::{Call, Row};
use crate::algebra::Basis;
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Coordinate, Expr, Reduction};
use crate::interpreter::matrix::Matrix;
use crate::interpreter::value::Value;
use crate::interpreter::variables::Variables;
use crate::quadrature::pole_factor;

/// The highest order of `e` and `h`, and the largest part of a partition. Each takes a series of
/// that length at every node.
pub const MAX_ORDER: usize = 10_000;

/// The highest order of `p`, which takes only a power of each variable.
const MAX_POWER_SUM: usize = 500_000;

#[rustfmt::skip]
pub const VARIABLES: &[Row] = &[
    ("x", "Each variable in turn: an eigenvalue on the line, and cos θ on a group. `x[j]` is one of them. With one variable, a bare `x` is that variable.", "average sum(x^2) over GUE(3)  # => 9", General(|call| call.variables()?.ensemble().map(|_| Expr::each(Coordinate::X).into()))),
    ("theta", "The angle of each variable, in [0, π], or in [0, 2π) on `U(N)`, `SU(N)` and `E6`.", "average sum(cos(2*theta)) over Sp(4)  # => -1/2", General(|call| Ok(call.variables()?.angle()?.into()))),
    ("xi", "The paper's name for `theta`.", "average sin(xi)^2 over SO(2)  # => 1/2", General(|call| Ok(call.variables()?.angle()?.into()))),
    ("n", "The number of variables.", "average n over SO(7)  # => 3", General(|call| Ok(call.variables()?.size()?.into()))),
    ("M", "The random matrix, fixed eigenvalues included. A function of it acts on its eigenvalues, and a number beside it is a multiple of the identity. On a product of weights it is the block sum of `M[1]`, `M[2]`, ….", "average tr(M^2) over SO(5)  # => 1", General(|call| Ok(Value::Matrix(call.variables()?.matrix()?)))),
];

#[rustfmt::skip]
pub const FUNCTIONS: &[Row] = &[
    ("tr(matrix)", "The trace of a matrix.", "average tr(M)^4 over Sp(4)  # => 3", General(|call| { let matrix = matrix(call, "sum")?; Ok(call.variables()?.trace(&matrix)?.into()) })),
    ("det(matrix)", "The determinant of a matrix.", "average det(1 - M)^2 over Sp(4)  # => 14", General(|call| { let matrix = matrix(call, "prod")?; Ok(call.variables()?.determinant(&matrix)?.into()) })),
    ("p(k, of?)", "The power sum Σ x^k. Like the four below, it is taken of `x`, or of a matrix, an expression in `x` or a list.", "p(2, [1, 2, 3])  # => 14", General(power_sum)),
    ("e(k, of?)", "The elementary symmetric polynomial.", "average e(2, M) over Sp(4)  # => 1", General(|call| series(call, Basis::Elementary))),
    ("h(k, of?)", "The complete symmetric polynomial.", "h(2, [1, 2])  # => 7", General(|call| series(call, Basis::Complete))),
    ("schur(partition, of?)", "The Schur polynomial.", "schur([2, 1], [1, 1, 1])  # => 8", General(|call| polynomial(call, Alphabet::schur))),
    ("monomial(partition, of?)", "The sum of the distinct monomials with these exponents.", "monomial([2, 1], [1, 2])  # => 6", General(|call| polynomial(call, Alphabet::monomial))),
    ("character(partition)", "The group's irreducible character. On SO(2n) with n parts it is the sum of the two mirror ones. On `U(N)` the last parts may be negative.", "average character([2, 1])^2 over Sp(6)  # => 1", General(|call| Ok(call.variables()?.character(&parts(call)?)?.into()))),
    ("denominator(poles)", "∏(1 − 2 a x + a²) over the variables and the parameters a.", "average 1 / denominator([1/2]) over SO(2)  # => 4/3", General(denominator)),
    ("symmetrize(F)", "The mean of F over all orders of the variables.", "average symmetrize(x[1]^2) over Sp(6)  # => 5/12", General(|call| Ok(call.arguments[0].number()?.symmetrized(call.variables()?.count()?).into()))),
];

/// The argument of `tr` or `det`. A list needs the function `instead`.
fn matrix(call: &Call, instead: &str) -> Fallible<Matrix> {
    match &call.arguments[0] {
        Value::Matrix(matrix) => Ok(matrix.clone()),
        Value::Number(number) if !number.has_each() => {
            Ok(call.variables()?.matrix()?.with(number.clone()))
        }
        other => Err(other
            .mismatch("a function of `M`")
            .help(format!("for an expression in `x` or a list, write `{instead}(…)`"))),
    }
}

/// What a symmetric function is taken of.
enum Letters<'a> {
    Plain(Alphabet),
    Eigenvalues(&'a Variables, &'a Matrix),
}

/// Its second argument, or else the variables.
fn letters<'a>(call: &'a Call) -> Fallible<Letters<'a>> {
    let of_variables =
        |body: Expr| Ok(Alphabet::new(call.variables()?.count()?, vec![body], Vec::new()));
    match call.arguments.get(1) {
        Some(Value::Matrix(matrix)) => return Ok(Letters::Eigenvalues(call.variables()?, matrix)),
        Some(Value::List(items)) => Ok(Alphabet::new(
            0,
            Vec::new(),
            items.iter().map(Value::number).collect::<Fallible<_>>()?,
        )),
        Some(other) => call.variables().and_then(|_| of_variables(other.number()?)),
        None => of_variables(Expr::each(Coordinate::X)),
    }
    .map(Letters::Plain)
}

fn polynomial(call: &Call, build: fn(&Alphabet, &[usize]) -> Expr) -> Fallible<Value> {
    let letters = letters(call)?;
    let partition = partition(call)?;
    Ok(match letters {
        Letters::Plain(alphabet) => build(&alphabet, &partition),
        Letters::Eigenvalues(variables, matrix) => {
            variables.polynomial(matrix, &|own| build(own, &partition))?
        }
    }
    .into())
}

fn power_sum(call: &Call) -> Fallible<Value> {
    let order = call.arguments[0].integer()?;
    if order.unsigned_abs() > MAX_POWER_SUM as u64 {
        return Err(
            Code::Limit.fault(format!("the order of a power sum is at most {MAX_POWER_SUM}"))
        );
    }
    Ok(match letters(call)? {
        Letters::Plain(alphabet) => alphabet.power_sum(order),
        Letters::Eigenvalues(variables, matrix) => {
            variables.trace(&matrix.with(matrix.eigenvalue.power(order)))?
        }
    }
    .into())
}

fn series(call: &Call, basis: Basis) -> Fallible<Value> {
    if call.arguments[0].integer()? < 0 {
        return Ok(Expr::integer(0).into());
    }
    let order = call.arguments[0].natural("the order", MAX_ORDER)?;
    Ok(match letters(call)? {
        Letters::Plain(alphabet) => alphabet.series(basis, order),
        Letters::Eigenvalues(variables, matrix) => variables.series(matrix, basis, order)?,
    }
    .into())
}

/// The first argument as whole numbers that descend. They may be negative.
fn parts(call: &Call) -> Fallible<Vec<i64>> {
    let list = call.arguments[0]
        .list()
        .map_err(|fault| fault.help("write the partition in square brackets, as in `[2, 1]`"))?;
    let parts = list.iter().map(Value::integer).collect::<Fallible<Vec<_>>>()?;

    if !parts.is_sorted_by(|a, b| a >= b) {
        return Err(Code::Type
            .fault("the parts of a partition go from large to small")
            .help("write `[2, 1]`, not `[1, 2]`"));
    }
    if parts.len() > MAX_ORDER || parts.iter().any(|part| part.unsigned_abs() > MAX_ORDER as u64) {
        return Err(Code::Limit.fault(format!(
            "a partition has at most {MAX_ORDER} parts, each at most {MAX_ORDER}"
        )));
    }
    Ok(parts)
}

/// The first argument as a partition, without its zeros.
fn partition(call: &Call) -> Fallible<Vec<usize>> {
    let natural = |part: i64| {
        usize::try_from(part)
            .map_err(|_| Code::Type.fault("the parts of a partition cannot be negative"))
    };
    parts(call)?.into_iter().filter(|&part| part != 0).map(natural).collect()
}

fn denominator(call: &Call) -> Fallible<Value> {
    let ensemble = call.variables()?.ensemble()?;
    let factor = |a: &Expr| {
        if ensemble.measure.has_angles() {
            pole_factor(a, false)
        } else {
            Expr::integer(1) - Expr::integer(2) * a * Expr::each(Coordinate::X) + a * a
        }
    };

    let body = Expr::product(call.arguments[0].parameters()?.iter().map(factor));
    Ok(Expr::reduce(Reduction::Product, ensemble.variables, &body).into())
}
