//! The classical ensembles by their names in the language.

use super::classical::{Classical, exponent};
use super::{Beta, Ensemble, Measure, Weight, WeightEntry, rank};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;

pub const WEIGHTS: &[WeightEntry] = &[
    WeightEntry {
        signature: "legendre(n)",
        meaning: "(1/n!) ∫ F ∏(x_j − x_k)² dx on [−1, 1].",
        example: "integrate x^2 over legendre(1)  # => 2/3",
        build: |given| weight(&given[0], jacobi(&Expr::integer(0), &Expr::integer(0), -1)?),
    },
    WeightEntry {
        signature: "jacobi(n, alpha, beta)",
        meaning: "As `legendre`, with the weight (1 − x)^alpha (1 + x)^beta for each variable.",
        example: "integrate 1 over jacobi(1, 1, 2)  # => 4/3",
        build: |given| weight(&given[0], jacobi(&given[1], &given[2], -1)?),
    },
    WeightEntry {
        signature: "laguerre(n, alpha)",
        meaning: "As `legendre`, with the weight x^alpha e^−x on [0, ∞).",
        example: "integrate 1 over laguerre(3, 2)  # => 576",
        build: |given| weight(&given[0], Classical::laguerre(&given[1])?),
    },
    WeightEntry {
        signature: "hermite(n)",
        meaning: "As `legendre`, with the weight exp(−x²) on the whole line.",
        example: "integrate 1 over hermite(2)  # => 1.570796326794897",
        build: |given| weight(&given[0], Classical::Hermite { variance: Expr::ratio(1, 2) }),
    },
    WeightEntry {
        signature: "GUE(n)",
        meaning: "The Gaussian unitary ensemble: the weight exp(−x²/2), with mass 1. Each entry has variance 1.",
        example: "average tr(M^2) over GUE(5)  # => 25",
        build: |given| gaussian(given, Beta::Complex),
    },
    WeightEntry {
        signature: "LUE(n, alpha)",
        meaning: "The Laguerre unitary ensemble: the weight x^alpha e^−x, with mass 1. These are complex Wishart matrices with n + alpha samples.",
        example: "average tr(M) over LUE(3, 4)  # => 21",
        build: |given| wishart(given, Beta::Complex),
    },
    WeightEntry {
        signature: "JUE(n, a, b)",
        meaning: "The Jacobi unitary ensemble: the weight x^a (1 − x)^b on [0, 1], with mass 1.",
        example: "average tr(M) over JUE(2, 1, 0)  # => 6/5",
        build: |given| manova(given, Beta::Complex),
    },
    WeightEntry {
        signature: "GOE(n)",
        meaning: "The Gaussian orthogonal ensemble, β = 1: real symmetric matrices with variance 1 off the diagonal and 2 on it. The weight is exp(−x²/4).",
        example: "average tr(M^2) over GOE(2)  # => 6",
        build: |given| gaussian(given, Beta::Real),
    },
    WeightEntry {
        signature: "LOE(n, alpha)",
        meaning: "The Laguerre orthogonal ensemble, β = 1: real Wishart matrices of dimension n with n + alpha degrees of freedom. The weight is x^((alpha − 1)/2) exp(−x/2).",
        example: "average tr(M) over LOE(3, 4)  # => 21",
        build: |given| wishart(given, Beta::Real),
    },
    WeightEntry {
        signature: "JOE(n, a, b)",
        meaning: "The Jacobi orthogonal ensemble, β = 1: (A + B)⁻¹A for real Wishart matrices with n + a and n + b degrees of freedom.",
        example: "average tr(M) over JOE(2, 1, 0)  # => 6/5",
        build: |given| manova(given, Beta::Real),
    },
    WeightEntry {
        signature: "COE(N)",
        meaning: "The circular orthogonal ensemble, β = 1: UᵀU for U in `U(N)`. There are N angles in [0, 2π), and `x` is cos θ.",
        example: "average abs(tr(M))^2 over COE(7)  # => 7/4",
        build: |given| circular(given, Beta::Real),
    },
    WeightEntry {
        signature: "GSE(n)",
        meaning: "The Gaussian symplectic ensemble, β = 4: the weight exp(−x²). Each double eigenvalue counts once, so `M` has n of them.",
        example: "average tr(M^2) over GSE(3)  # => 15/2",
        build: |given| gaussian(given, Beta::Quaternion),
    },
    WeightEntry {
        signature: "LSE(n, alpha)",
        meaning: "The Laguerre symplectic ensemble, β = 4: the weight x^(2 alpha + 1) exp(−2x).",
        example: "average tr(M) over LSE(3, 4)  # => 21",
        build: |given| wishart(given, Beta::Quaternion),
    },
    WeightEntry {
        signature: "JSE(n, a, b)",
        meaning: "The Jacobi symplectic ensemble, β = 4: the weight x^(2a + 1) (1 − x)^(2b + 1) on [0, 1].",
        example: "average tr(M) over JSE(2, 1, 0)  # => 6/5",
        build: |given| manova(given, Beta::Quaternion),
    },
    WeightEntry {
        signature: "CSE(N)",
        meaning: "The circular symplectic ensemble, β = 4. There are N angles in [0, 2π), each counted once.",
        example: "average abs(tr(M))^2 over CSE(7)  # => 7/13",
        build: |given| circular(given, Beta::Quaternion),
    },
];

/// With the mass that its formula gives it.
fn weight(variables: &Expr, classical: Classical) -> Fallible<Weight> {
    Ok(Ensemble::on_line(rank(variables)?, Measure::Classical(classical), false).into())
}

/// The ensemble at `beta` that has the parameters of this weight at β = 2.
fn family(variables: &Expr, unitary: Classical, beta: Beta) -> Fallible<Weight> {
    let measure = Measure::Classical(unitary.tempered(&beta.half()));
    Ok(Ensemble::of_dyson(rank(variables)?, measure, beta).into())
}

fn gaussian(given: &[Expr], beta: Beta) -> Fallible<Weight> {
    family(&given[0], Classical::Hermite { variance: Expr::integer(1) }, beta)
}

fn wishart(given: &[Expr], beta: Beta) -> Fallible<Weight> {
    let classical = Classical::laguerre(&given[1]).map_err(|fault| match fault.code {
        Code::InvalidWeight => fault.help(
            "α is the degrees of freedom less the dimension; if that is negative, exchange the two, which keeps the eigenvalues that are not zero",
        ),
        _ => fault,
    })?;
    family(&given[0], classical, beta)
}

fn manova(given: &[Expr], beta: Beta) -> Fallible<Weight> {
    family(&given[0], jacobi(&given[2], &given[1], 0)?, beta)
}

fn circular(given: &[Expr], beta: Beta) -> Fallible<Weight> {
    Ok(Ensemble::of_dyson(rank(&given[0])?, Measure::Circle, beta).into())
}

fn jacobi(alpha: &Expr, beta: &Expr, low: i64) -> Fallible<Classical> {
    Ok(Classical::Jacobi { alpha: exponent(alpha)?, beta: exponent(beta)?, low })
}
