//! The help for statements and options.

use super::Action::Syntax;
use super::Row;

#[rustfmt::skip]
pub const STATEMENTS: &[Row] = &[
    ("average F over W with …", "The integral of F against the weight W, divided by the mass of W. Without `over`, the weight is the one declared last.", "average det(1 - M/2) / det(1 - M/3) over Sp(6)  # => 71/64", Syntax),
    ("integrate F over W with …", "The integral of F against W, in the weight's own normalisation.", "integrate 1 over legendre(2)  # => 4/3", Syntax),
    ("probability C over W with …", "The probability of the condition C, which is `average (C) over W`. Comparisons chain, and join with `and`, `or` and `not`.", "probability min(x) > 1/2 over LUE(4, 0)  # => exp(-2)", Syntax),
    ("distribution S over W with …", "The law of a real statistic, for `cdf`, `sf`, `pdf`, `quantile` and `plot`. For an expression in a bare `x` it is the law at a variable picked at random.", "let law = distribution x over legendre(1); cdf(law, 1/2)  # => 3/4", Syntax),
    ("check_exact F over W with …", "Whether the rule is exact for F, and why: `exact` is proved, `inexact` is measurably off, `unproven` is neither. `check_exact W with m = …` tests the rule itself against moments, or against tensor products.", "check_exact tr(M)^6 over Sp(4) with m = 2  # => inexact", Syntax),
    ("nodes W with m = … to \"FILE\"", "The nodes of the rule and their weights. `to` is optional; `.csv`, `.json` and `.npy` go by extension.", "nodes Sp(4) with m = 1", Syntax),
    ("plot EXPR for t in LIST", "Draws a curve, or several from a list. `plot D` draws a distribution or a list of them, and `plot nodes W with m = …` the nodes of a rule. Add `to \"FILE.svg\"` for a picture.", "plot (average exp(t*tr(M)) over Sp(4)) for t in linspace(0, 2, 11)", Syntax),
    ("let NAME = …", "Names any value, or with parameters a function. It keeps the meanings that its names have now.", "let square(t) = t^2; square(3)  # => 9", Syntax),
    ("weight NAME = …", "Declares a weight, which later integrals use unless they say `over`.", "weight W = SO(5); average tr(M)^2  # => 1", Syntax),
    ("poles NAME = […]", "Declares pole parameters a, and checks that they have modulus below 1 and come in conjugate pairs.", "poles P = [1/2]; average 1 / denominator(P) over Sp(2)  # => 1", Syntax),
    ("integrand NAME = …", "Declares a function of the random matrix, perhaps with parameters.", "integrand moment(k) = tr(M)^k; average moment(4) over Sp(4)  # => 3", Syntax),
    ("symbol t, q", "Declares real indeterminates. An integrand may hold them, and so may the size and α of a Gaussian or Laguerre ensemble. The result is then an exact formula.", "symbol N; average tr(M^4) over GOE(N)  # => 2*N^3 + 5*N^2 + 5*N", Syntax),
    ("print A, B", "Shows values on one line. An expression by itself is shown too, and either may end in `with digits = N`.", "print \"root\", sqrt(2) with digits = 20  # => 1.4142135623730950488", Syntax),
    ("for k in LIST { … }", "Repeats statements. What they define stays defined.", "for k in 1..3 { print k, k^2 }  # => 9", Syntax),
    ("assert A == B", "Stops with an error unless the sides are equal within their errors. Any other condition must hold in spite of them. `assert check_exact …` needs the verdict `exact`.", "assert (average tr(M)^2 over Sp(4)) == 1", Syntax),
    ("over W", "Gives the weight of an integral. `W1 * W2` and `W^k` are independent matrices, which are then `M[1]`, `M[2]` and so on.", "average tr(M)^2 over SO(2)  # => 2", Syntax),
    ("with NAME = VALUE", "Gives options, separated by commas.", "average tr(M)^4 over Sp(2) with m = 5, digits = 30  # => 2", Syntax),
    ("ans", "The last value shown.", "6*7; ans/2  # => 21", Syntax),
];

#[rustfmt::skip]
pub const OPTIONS: &[Row] = &[
    ("m = 4", "The size of the rule, which has C(m + n, n) nodes. On a group such as `SU(N)` or `E8` it is the level, and on a product it may be a list, one for each factor. By default it is the smallest that is exact, or else raised until `tol` is met.", "average tr(M)^4 over Sp(4) with m = 2  # => 3", Syntax),
    ("poles = P", "The poles built into the rule, as parameters a with modulus below 1. By default they are read off the integrand.", "check_exact 1 / prod(3 - x) over Sp(4) with m = 1, poles = []  # => inexact", Syntax),
    ("rule = gauss", "The one-dimensional rule: `gauss`, `lobatto`, `radau(t)` or `szego(plus, minus)`.", "average p(2) over legendre(2) with rule = lobatto  # => 14/15", Syntax),
    ("digits = 50", "That many correct digits, up to 10,000. `digits = exact` derives an integer or a fraction.", "average tr(M)^36 over Sp(4) with digits = exact  # => 12058761323277900", Syntax),
    ("tol = 1e-8", "The relative error that `converged` stands for, where no rule is exact. By default it is what `digits` asks, or else 1e-12, and cub then goes on to 1e-13 where rounding allows.", "average abs(tr(M)) over Sp(2) with tol = 1e-4  # => 0.848826 within 1e-4", Syntax),
    ("method = sum", "Forces a route: `sum` visits every node, `determinant` visits none, and `panels` is a determinant on a rule that fits the integrand. At β = 1 and 4 the determinant is a `pfaffian`. By default the cheapest that serves is taken.", "average tr(M)^4 over Sp(6) with method = determinant  # => 3", Syntax),
    ("order = 10", "Asks for the power series in the symbols, through this total degree, up to 10,000.", "symbol t; average exp(t*tr(M)) over Sp(2) with order = 4  # => 1 + 1/2*t^2 + 1/12*t^4 + O(t^5)", Syntax),
    ("max_nodes = 1e13", "The most nodes to visit. By default it is 1e11, and a search for `tol` stops at 1e9 in all.", "average 1 / (9 + p(1)) over Sp(8) with m = 9, max_nodes = 100  # => error[too_many_nodes]", Syntax),
];
