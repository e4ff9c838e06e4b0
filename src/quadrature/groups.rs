//! Haar measure on the classical groups, as the weights of their eigenvalue angles.
//!
//! Each of the paper's densities belongs to one connected component, so `O(N)` is the mean of two.

use super::{Ensemble, Flags, Group, Measure, Weight, WeightEntry, rank};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;

pub const WEIGHTS: &[WeightEntry] = &[
    WeightEntry {
        signature: "Sp(N)",
        meaning: "Haar measure on the N × N unitary symplectic matrices, for even N. There are N/2 angles, and the mass is 1.",
        example: "average tr(M)^6 over Sp(4)  # => 14",
        build: |arguments| symplectic(rank(&arguments[0])?),
    },
    WeightEntry {
        signature: "USp(N)",
        meaning: "The same as `Sp(N)`.",
        example: "average tr(M)^4 over USp(2)  # => 2",
        build: |arguments| symplectic(rank(&arguments[0])?),
    },
    WeightEntry {
        signature: "SO(N)",
        meaning: "Haar measure on the N × N rotations. For odd N, `M` has the fixed eigenvalue 1.",
        example: "average tr(M)^4 over SO(4)  # => 4",
        build: |arguments| Ok(rotations(rank(&arguments[0])?, Group::SpecialOrthogonal).into()),
    },
    WeightEntry {
        signature: "O(N)",
        meaning: "Haar measure on the N × N orthogonal matrices: the mean of `SO(N)` and `Ominus(N)`, each with its own `x` and `n`.",
        example: "average tr(M)^4 over O(4)  # => 3",
        build: |arguments| {
            let size = rank(&arguments[0])?;
            Ok(Weight { components: vec![rotations(size, Group::Orthogonal), reflections(size)] })
        },
    },
    WeightEntry {
        signature: "Ominus(N)",
        meaning: "The half of `O(N)` with determinant −1, scaled to mass 1. `M` has the fixed eigenvalue −1, and for even N also 1.",
        example: "average det(M) over Ominus(6)  # => -1",
        build: |arguments| Ok(reflections(rank(&arguments[0])?).into()),
    },
    WeightEntry {
        signature: "U(N)",
        meaning: "Haar measure on the N × N unitary matrices. There are N angles in [0, 2π), and `x` is cos θ.",
        example: "average abs(tr(M))^6 over U(3)  # => 6",
        build: unitary,
    },
    WeightEntry {
        signature: "CUE(N)",
        meaning: "The circular unitary ensemble, which is `U(N)`.",
        example: "average abs(tr(M))^2 over CUE(7)  # => 1",
        build: unitary,
    },
    WeightEntry {
        signature: "B(n)",
        meaning: "`SO(2*n + 1)`, by its rank.",
        example: "average tr(M)^5 over B(2)  # => 1",
        build: |arguments| {
            Ok(rotations(2 * rank(&arguments[0])? + 1, Group::SpecialOrthogonal).into())
        },
    },
    WeightEntry {
        signature: "C(n)",
        meaning: "`Sp(2*n)`, by its rank.",
        example: "average tr(M)^6 over C(3)  # => 15",
        build: |arguments| symplectic(2 * rank(&arguments[0])?),
    },
    WeightEntry {
        signature: "D(n)",
        meaning: "`SO(2*n)`, by its rank.",
        example: "average tr(M)^2 over D(1)  # => 2",
        build: |arguments| Ok(rotations(2 * rank(&arguments[0])?, Group::SpecialOrthogonal).into()),
    },
    WeightEntry {
        signature: "chebyshev(n, plus, minus)",
        meaning: "The paper's weight with ε₊ = plus and ε₋ = minus, in its normalisation 1/(n! (2π)ⁿ). `M` has the eigenvalues e^(±iθ) alone.",
        example: "integrate 1 over chebyshev(3, 0, 0)  # => 1/128",
        build: chebyshev,
    },
];

fn haar(variables: usize, measure: Measure, fixed: &[i64], group: Group) -> Ensemble {
    let plain = Ensemble::on_line(variables, measure, true);
    Ensemble { fixed: fixed.to_vec(), group: Some(group), ..plain }
}

fn unitary(arguments: &[Expr]) -> Fallible<Weight> {
    Ok(haar(rank(&arguments[0])?, Measure::Circle, &[], Group::Unitary).into())
}

fn symplectic(size: usize) -> Fallible<Weight> {
    if size % 2 == 1 {
        return Err(Code::InvalidWeight.fault(format!("there are no {size} × {size} symplectic matrices")).help(format!(
            "`Sp(N)` counts rows, so N is even; where Sp({size}) means rank {size}, write `Sp({})` or `C({size})`",
            2 * size
        )));
    }
    Ok(haar(size / 2, Measure::Chebyshev(Flags::BOTH), &[], Group::Symplectic).into())
}

/// The component of determinant 1. A fixed eigenvalue repels the others, so the weight vanishes there.
fn rotations(size: usize, group: Group) -> Ensemble {
    let odd = size % 2 == 1;
    haar(
        size / 2,
        Measure::Chebyshev(Flags { plus: false, minus: odd }),
        if odd { &[1] } else { &[] },
        group,
    )
}

/// The component of determinant −1.
fn reflections(size: usize) -> Ensemble {
    let odd = size % 2 == 1;
    let measure = Measure::Chebyshev(Flags { plus: true, minus: !odd });
    haar((size - 1) / 2, measure, if odd { &[-1] } else { &[1, -1] }, Group::Orthogonal)
}

fn chebyshev(arguments: &[Expr]) -> Fallible<Weight> {
    let flags = Flags::read(&arguments[1], &arguments[2]).ok_or_else(|| {
        Code::InvalidWeight
            .fault("each flag of `chebyshev` is 0 or 1")
            .help("for other exponents, write `jacobi(n, alpha, beta)`")
    })?;
    Ok(Ensemble::on_line(rank(&arguments[0])?, Measure::Chebyshev(flags), false).into())
}
