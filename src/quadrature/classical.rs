//! The classical weights. All that cub knows of one is here: its name, interval, mass, recurrence
//! (DLMF 18.9) and moments (from Pearson's equation).

use super::{Ends, Ensemble, Flags, Measure, Recurrence, Weight, WeightEntry, rank};
use crate::fault::{Code, Fallible};
use crate::graph::{Analytic, Expr};
use crate::number::{ComplexBall, with_precision};

#[derive(Clone, Hash)]
pub enum Classical {
    /// (1 − x)^α (x − low)^β on [low, 1], where `low` is −1 or 0.
    Jacobi { alpha: Expr, beta: Expr, low: i64 },
    /// x^α e^−x.
    Laguerre { alpha: Expr },
    /// exp(−x² / 2·variance).
    Hermite { variance: Expr },
}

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

fn weight(count: &Expr, classical: Classical, normalised: bool) -> Fallible<Weight> {
    Ok(Ensemble::on_line(rank(count)?, Measure::Classical(classical), normalised).into())
}

fn jacobi(alpha: &Expr, beta: &Expr, low: i64) -> Fallible<Classical> {
    Ok(Classical::Jacobi { alpha: exponent(alpha)?, beta: exponent(beta)?, low })
}

fn exponent(value: &Expr) -> Fallible<Expr> {
    let above = with_precision(256, || (value + Expr::integer(1)).enclose());
    if !above.may_be_real() || !above.re.is_positive() {
        let fault =
            Code::InvalidWeight.fault("an exponent of this weight must be a real number above -1");
        return Err(fault.help("at -1 and below, the weight is not integrable"));
    } else if above.re.to_f64() > 1e9 {
        return Err(Code::Limit
            .fault("this exponent is too large")
            .help("the largest exponent of a weight is 1e9"));
    }
    Ok(value.clone())
}

impl Classical {
    pub fn chebyshev(flags: Flags) -> Self {
        let half = |flag: bool| Expr::ratio(if flag { 1 } else { -1 }, 2);
        Classical::Jacobi { alpha: half(flags.minus), beta: half(flags.plus), low: -1 }
    }

    pub fn parameters(&self) -> Vec<&Expr> {
        match self {
            Classical::Jacobi { alpha, beta, .. } => vec![alpha, beta],
            Classical::Laguerre { alpha: only } | Classical::Hermite { variance: only } => {
                vec![only]
            }
        }
    }

    pub fn support(&self) -> Ends<Option<Expr>> {
        match self {
            Classical::Jacobi { low, .. } => {
                Ends { low: Some(Expr::integer(*low)), high: Some(Expr::integer(1)) }
            }
            Classical::Laguerre { .. } => Ends { low: Some(Expr::integer(0)), high: None },
            Classical::Hermite { .. } => Ends::default(),
        }
    }

    /// The powers with which the weight vanishes at its ends.
    pub fn exponents(&self) -> Ends<Expr> {
        match self {
            Classical::Jacobi { alpha, beta, .. } => {
                Ends { low: beta.clone(), high: alpha.clone() }
            }
            Classical::Laguerre { alpha } => Ends { low: alpha.clone(), high: Expr::integer(0) },
            Classical::Hermite { .. } => Ends { low: Expr::integer(0), high: Expr::integer(0) },
        }
    }

    /// Exact where it is rational.
    pub fn mass(&self) -> Expr {
        let one = Expr::integer(1);
        match self {
            Classical::Jacobi { alpha, beta, low } => {
                let (a, b) = (alpha + &one, beta + &one);
                let (a, b) = if a.as_integer().is_some() { (a, b) } else { (b, a) };
                let beta_function = match a.as_integer() {
                    Some(whole @ ..=5000) => a.gamma() / rising(&b, whole as u64),
                    _ => a.gamma() * b.gamma() / (&a + &b).gamma(),
                };
                Expr::integer(1 - low).raise(&(a + b - one)) * beta_function
            }
            Classical::Laguerre { alpha } => (alpha + one).gamma(),
            Classical::Hermite { variance } => {
                (Expr::pi() * variance * Expr::integer(2)).raise(&Expr::ratio(1, 2))
            }
        }
    }

    /// The weight divided by powers of the distances to its ends, if that is integrable, and its
    /// mass as a multiple of this one's.
    pub fn lowered(&self, orders: Ends<u64>) -> Option<(Self, Expr)> {
        let lower = |value: &Expr, by: u64| exponent(&(value - Expr::integer(by as i64))).ok();
        let one = Expr::integer(1);
        match self {
            _ if orders == Ends::default() => Some((self.clone(), one)),
            Classical::Jacobi { alpha, beta, low } => {
                let (alpha, beta) = (lower(alpha, orders.high)?, lower(beta, orders.low)?);
                let (a, b, both) = (&alpha + &one, &beta + &one, orders.low + orders.high);
                let length = Expr::integer(1 - low).power(both as i64);
                let ratio = rising(&(&a + &b), both)
                    / (rising(&a, orders.high) * rising(&b, orders.low) * length);
                Some((Classical::Jacobi { alpha, beta, low: *low }, ratio))
            }
            Classical::Laguerre { alpha } => {
                let alpha = lower(alpha, orders.low)?;
                let ratio = rising(&(&alpha + one), orders.low).power(-1);
                Some((Classical::Laguerre { alpha }, ratio))
            }
            Classical::Hermite { .. } => None,
        }
    }

    pub fn recurrence<T: Analytic>(&self, size: usize) -> Recurrence<T> {
        let value = |parameter: &Expr| parameter.evaluate::<T>().re;
        let one = Expr::integer(1);
        let (centres, couplings) = match self {
            Classical::Jacobi { alpha, beta, low } => {
                // With a = α + 1 and b = β + 1, nothing cancels when an exponent is near −1.
                let (a, b, length) =
                    (value(&(alpha + &one)), value(&(beta + &one)), T::integer(1 - low));
                let (both, skew) = (a.clone() + &b, value(&(beta - alpha)));
                let at = |whole: usize, less: i64| T::integer(whole as i64 - less) + &both;
                let tilt = |k: usize| {
                    if k == 0 { both.inverse() } else { at(0, 2) / (at(2 * k, 2) * at(2 * k, 0)) }
                };
                let centre = |k| (tilt(k) * &skew * &length + T::integer(1 + low)) / T::integer(2);
                // The general formula is 0/0 at k = 1 when α + β = −1.
                let shared = |k: usize| {
                    if k == 1 { T::one() } else { T::count(k) * at(k, 2) / at(2 * k, 3) }
                };
                let own = |k: usize| (T::count(k - 1) + &a) * (T::count(k - 1) + &b);
                let coupling = |k| {
                    length.square() * shared(k) * own(k) / (at(2 * k, 2).square() * at(2 * k, 1))
                };
                ((0..size).map(centre).collect(), (1..size).map(coupling).collect::<Vec<_>>())
            }
            Classical::Laguerre { alpha } => {
                let a = value(&(alpha + one));
                let coupling = |k: usize| T::count(k) * (T::count(k - 1) + &a);
                (
                    (0..size).map(|k| T::count(2 * k) + &a).collect(),
                    (1..size).map(coupling).collect(),
                )
            }
            Classical::Hermite { variance } => {
                let variance = value(variance);
                (vec![T::zero(); size], (1..size).map(|k| T::count(k) * &variance).collect())
            }
        };
        Recurrence {
            centres,
            couplings: std::iter::once(T::one()).chain(couplings).take(size).collect(),
        }
    }

    /// The means of 1, x, x², ….
    pub fn moments<T: Analytic>(&self, count: usize) -> Vec<T> {
        let parameters: Vec<T> =
            self.parameters().iter().map(|parameter| parameter.evaluate::<T>().re).collect();
        let mut moments = vec![T::zero(), T::one()];
        for k in 0..count.saturating_sub(1) {
            let (before, last) = (T::count(k) * &moments[k], moments[k + 1].clone());
            moments.push(match self {
                Classical::Jacobi { low, .. } => {
                    let [a, b] = [0, 1].map(|which| T::count(k + 1) + &parameters[which]);
                    let (low, divisor) = (T::integer(*low), a.clone() + &b - T::count(k));
                    ((a * &low + b) * last - low * before) / divisor
                }
                Classical::Laguerre { .. } => (T::count(k + 1) + &parameters[0]) * last,
                Classical::Hermite { .. } => before * &parameters[0],
            });
        }
        moments.split_off(1)
    }
}

/// value (value + 1) ⋯ (value + count − 1).
fn rising(value: &Expr, count: u64) -> Expr {
    Expr::product((0..count as i64).map(|step| value + Expr::integer(step)))
}
