//! Haar measure on the compact groups, as the weights of their eigenvalue angles.
//!
//! Each of the paper's densities belongs to one connected component, so `O(N)` is the mean of two.

use super::{Ensemble, Factor, Flags, Group, Measure, Weight, WeightEntry, rank};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::lie::{Diagram, Letter};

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
            let halves = [rotations(size, Group::Orthogonal), reflections(size)];
            Ok(Weight { components: halves.map(Into::into).into() })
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
        signature: "SU(N)",
        meaning: "Haar measure on the N × N unitary matrices of determinant 1. There are N angles in [0, 2π), as on `U(N)`.",
        example: "average tr(M)^6 over SU(3)  # => 5",
        build: |arguments| special_unitary(rank(&arguments[0])?),
    },
    WeightEntry {
        signature: "Spin(N)",
        meaning: "Haar measure on the double cover of `SO(N)`, for N from 3. `M` is the N × N rotation, and `rep` gives the spinors.",
        example: "average tr(rep(M, [0, 0, 1]))^4 over Spin(7)  # => 4",
        build: |arguments| spin(rank(&arguments[0])?),
    },
    WeightEntry {
        signature: "G2",
        meaning: "Haar measure on the exceptional group G2. `M` is its smallest representation, with 7 rows.",
        example: "average e(3, M) over G2  # => 1",
        build: |_| Ok(Factor::exceptional(Diagram { letter: Letter::G, rank: 2 })?.into()),
    },
    WeightEntry {
        signature: "F4",
        meaning: "Haar measure on the exceptional group F4. `M` is its smallest representation, with 26 rows.",
        example: "average tr(M)^4 over F4  # => 5",
        build: |_| Ok(Factor::exceptional(Diagram { letter: Letter::F, rank: 4 })?.into()),
    },
    WeightEntry {
        signature: "E6",
        meaning: "Haar measure on the exceptional group E6. `M` is its smallest representation, with 27 rows.",
        example: "average tr(M)^3 over E6  # => 1",
        build: |_| Ok(Factor::exceptional(Diagram { letter: Letter::E, rank: 6 })?.into()),
    },
    WeightEntry {
        signature: "E7",
        meaning: "Haar measure on the exceptional group E7. `M` is its smallest representation, with 56 rows.",
        example: "average tr(M^2) over E7  # => -1",
        build: |_| Ok(Factor::exceptional(Diagram { letter: Letter::E, rank: 7 })?.into()),
    },
    WeightEntry {
        signature: "E8",
        meaning: "Haar measure on the exceptional group E8. `M` is its smallest representation, with 248 rows.",
        example: "average tr(M)^5 over E8  # => 16",
        build: |_| Ok(Factor::exceptional(Diagram { letter: Letter::E, rank: 8 })?.into()),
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

fn special_unitary(size: usize) -> Fallible<Weight> {
    if size == 1 {
        return Ok(rotations(1, Group::SpecialOrthogonal).into());
    }
    let ambient = haar(size, Measure::Circle, &[], Group::Unitary);
    Ok(Factor::within(ambient, Diagram { letter: Letter::A, rank: size - 1 }).into())
}

fn spin(size: usize) -> Fallible<Weight> {
    let ambient = rotations(size, Group::SpecialOrthogonal);
    let diagram = Factor::from(ambient.clone()).diagram().ok_or_else(|| {
        Code::InvalidWeight
            .fault("`Spin(N)` starts at N = 3")
            .help("Spin(2) is a circle, which is `U(1)`")
    })?;
    Ok(Factor::within(ambient, diagram).into())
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
