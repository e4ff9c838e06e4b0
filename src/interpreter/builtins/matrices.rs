//! Matrices that are made from others.

use super::Action::General;
use super::symmetric::MAX_ORDER;
use super::{Call, Row};
use crate::algebra::Basis;
use crate::fault::Fallible;
use crate::interpreter::matrix::Matrix;
use crate::interpreter::value::Value;

#[rustfmt::skip]
pub const MATRICES: &[Row] = &[
    ("rep(matrix, labels)", "The irreducible representation of a simple group with these Dynkin labels, in Bourbaki's order. `U(N)` takes the labels of `SU(N)`, and `O(N)` those of `SO(N)`.", "average tr(rep(M, [0, 1]))^4 over G2  # => 5", General(representation)),
    ("adjoint(matrix)", "The adjoint representation of a group, which acts on its Lie algebra. The Hermitian adjoint is `conj(M)`.", "average tr(adjoint(M))^3 over SU(3)  # => 2", General(adjoint)),
    ("sym(k, matrix)", "The k-th symmetric power, whose eigenvalues are the products of k of the matrix's, with repeats.", "average h(4, sym(3, M)) over SU(2)  # => 1", General(|call| power(call, Basis::Complete))),
    ("wedge(k, matrix)", "The k-th exterior power, whose eigenvalues are the products of k distinct ones.", "average tr(wedge(2, M))^2 over SU(4)  # => 1", General(|call| power(call, Basis::Elementary))),
    ("kron(matrix, …)", "The Kronecker product, whose eigenvalues are the products of one from each matrix.", "average tr(kron(M[1], M[2]))^4 over SU(2)^2  # => 4", General(|call| Matrix::kronecker(matrices(call)?).map(Value::Matrix))),
    ("direct_sum(matrix, …)", "The block sum, which has the eigenvalues of all the matrices.", "average tr(direct_sum(M, conj(M)))^2 over SU(3)  # => 2", General(|call| Matrix::blocks(matrices(call)?).map(Value::Matrix))),
];

fn representation(call: &Call) -> Fallible<Value> {
    let matrix = call.arguments[0].matrix()?;
    let list = call.arguments[1].list().map_err(|fault| {
        fault.help("write the Dynkin labels in square brackets, as in `rep(M, [1, 0])`")
    })?;
    let label = |item: &Value| Ok(item.natural("a Dynkin label", MAX_ORDER)? as i32);
    let labels = list.iter().map(label).collect::<Fallible<_>>()?;
    call.variables()?.representation(matrix, labels).map(Value::Matrix)
}

fn adjoint(call: &Call) -> Fallible<Value> {
    let matrix = call.arguments[0].matrix()?;
    call.variables()?.adjoint(matrix).map(Value::Matrix)
}

fn power(call: &Call, basis: Basis) -> Fallible<Value> {
    let matrix = call.arguments[1]
        .matrix()
        .map_err(|fault| fault.help("the order comes first, as in `sym(2, M)`"))?;
    let order = call.arguments[0].natural("the order", MAX_ORDER)?;
    Matrix::power_of(basis, order, matrix).map(Value::Matrix)
}

fn matrices(call: &Call) -> Fallible<Vec<Matrix>> {
    call.arguments.iter().map(|argument| argument.matrix().cloned()).collect()
}
