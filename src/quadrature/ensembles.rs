//! The classical ensembles by their names in the language.

use super::classical::{Classical, exponent};
use super::{Ensemble, Measure, Weight, WeightEntry, rank};
use crate::fault::Fallible;
use crate::graph::Expr;

pub const WEIGHTS: &[WeightEntry] = &[
    WeightEntry {
        signature: "legendre(n)",
        meaning: "(1/n!) ∫ F ∏(x_j − x_k)² dx on [−1, 1].",
        example: "integrate x^2 over legendre(1)  # => 2/3",
        build: |given| weight(&given[0], jacobi(&Expr::integer(0), &Expr::integer(0), -1)?, false),
    },
    WeightEntry {
        signature: "jacobi(n, alpha, beta)",
        meaning: "As `legendre`, with the weight (1 − x)^alpha (1 + x)^beta for each variable.",
        example: "integrate 1 over jacobi(1, 1, 2)  # => 4/3",
        build: |given| weight(&given[0], jacobi(&given[1], &given[2], -1)?, false),
    },
    WeightEntry {
        signature: "laguerre(n, alpha)",
        meaning: "As `legendre`, with the weight x^alpha e^−x on [0, ∞).",
        example: "integrate 1 over laguerre(3, 2)  # => 576",
        build: |given| {
            weight(&given[0], Classical::Laguerre { alpha: exponent(&given[1])? }, false)
        },
    },
    WeightEntry {
        signature: "hermite(n)",
        meaning: "As `legendre`, with the weight exp(−x²) on the whole line.",
        example: "integrate 1 over hermite(2)  # => 1.570796326794897",
        build: |given| weight(&given[0], Classical::Hermite { variance: Expr::ratio(1, 2) }, false),
    },
    WeightEntry {
        signature: "GUE(n)",
        meaning: "The Gaussian unitary ensemble: the weight exp(−x²/2), with mass 1. Each entry has variance 1.",
        example: "average tr(M^2) over GUE(5)  # => 25",
        build: |given| weight(&given[0], Classical::Hermite { variance: Expr::integer(1) }, true),
    },
    WeightEntry {
        signature: "LUE(n, alpha)",
        meaning: "The Laguerre unitary ensemble: the weight x^alpha e^−x, with mass 1. These are complex Wishart matrices with n + alpha samples.",
        example: "average tr(M) over LUE(3, 4)  # => 21",
        build: |given| weight(&given[0], Classical::Laguerre { alpha: exponent(&given[1])? }, true),
    },
    WeightEntry {
        signature: "JUE(n, a, b)",
        meaning: "The Jacobi unitary ensemble: the weight x^a (1 − x)^b on [0, 1], with mass 1.",
        example: "average tr(M) over JUE(2, 1, 0)  # => 6/5",
        build: |given| weight(&given[0], jacobi(&given[2], &given[1], 0)?, true),
    },
];

fn weight(variables: &Expr, classical: Classical, normalised: bool) -> Fallible<Weight> {
    Ok(Ensemble::on_line(rank(variables)?, Measure::Classical(classical), normalised).into())
}

fn jacobi(alpha: &Expr, beta: &Expr, low: i64) -> Fallible<Classical> {
    Ok(Classical::Jacobi { alpha: exponent(alpha)?, beta: exponent(beta)?, low })
}
