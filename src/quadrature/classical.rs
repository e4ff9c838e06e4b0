//! The classical weights. All that cub knows of one is here: its interval, mass, recurrence
//! (DLMF 18.9) and moments (from Pearson's equation).

use super::{Beta, Ends, Flags, Recurrence};
use crate::fault::{Code, Fallible};
use crate::graph::{Analytic, Expr, Function};
use crate::number::{Ball, ComplexBall, Field, gamma, with_precision};

/// The gamma function, which gives the masses, takes arguments up to ten times this.
const MAX_EXPONENT: f64 = 1e9;
/// Enough to tell an exponent of −1 + 1e-70 from −1.
const DECIDING_BITS: usize = 256;
/// Up to this whole exponent a beta function is written out as a product, so that it stays exact.
const MAX_WRITTEN_OUT: i64 = 5000;

/// A weight whose orthogonal polynomials have a recurrence in closed form.
#[derive(Clone, Hash)]
pub enum Classical {
    /// (1 − x)^α (x − low)^β on [low, 1], where `low` is −1 or 0.
    Jacobi { alpha: Expr, beta: Expr, low: i64 },
    /// x^α exp(−x/scale).
    Laguerre { alpha: Expr, scale: Expr },
    /// exp(−x² / 2·variance).
    Hermite { variance: Expr },
}

/// Σ x^power is `scale` times a variable with the density s^(shape − 1) e^(−s)/Γ(shape).
pub struct RadialLaw {
    pub power: i64,
    pub shape: Expr,
    pub scale: Expr,
}

/// (σ w)′ = τ w, where σ vanishes at the finite ends. Both are by ascending powers.
pub struct Pearson {
    pub sigma: [Expr; 3],
    pub tau: [Expr; 2],
}

/// `value`, if a weight with that exponent at an end is integrable.
pub fn exponent(value: &Expr) -> Fallible<Expr> {
    let above = with_precision(DECIDING_BITS, || (value + Expr::integer(1)).enclose());
    if !above.may_be_real() || !above.re.is_positive() {
        let fault =
            Code::InvalidWeight.fault("an exponent of this weight must be a real number above -1");
        return Err(fault.help("at -1 and below, the weight is not integrable"));
    } else if above.re.to_f64() > MAX_EXPONENT {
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

    /// x^α e^−x.
    pub fn laguerre(alpha: &Expr) -> Fallible<Self> {
        Ok(Classical::Laguerre { alpha: exponent(alpha)?, scale: Expr::integer(1) })
    }

    pub fn parameters(&self) -> Vec<&Expr> {
        match self {
            Classical::Jacobi { alpha, beta, .. } => vec![alpha, beta],
            Classical::Laguerre { alpha, scale } => vec![alpha, scale],
            Classical::Hermite { variance } => vec![variance],
        }
    }

    /// Whether it is the same at x and at −x.
    pub fn is_even(&self) -> bool {
        match self {
            Classical::Jacobi { alpha, beta, low } => *low == -1 && alpha == beta,
            Classical::Laguerre { .. } => false,
            Classical::Hermite { .. } => true,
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

    /// The weight at `x`, to a positive power.
    pub fn density(&self, x: &Expr, power: &Expr) -> Expr {
        match self {
            Classical::Jacobi { alpha, beta, low } => {
                (Expr::integer(1) - x).raise(&(alpha * power))
                    * (x - Expr::integer(*low)).raise(&(beta * power))
            }
            Classical::Laguerre { alpha, scale } => {
                x.raise(&(alpha * power)) * (-x * power / scale).apply(Function::Exp)
            }
            Classical::Hermite { variance } => {
                (x.power(2) * power / (variance * Expr::integer(-2))).apply(Function::Exp)
            }
        }
    }

    /// A rate at which the weight falls, at least, all the way from `edge` to infinity on that `side`.
    pub fn decay_beyond(&self, edge: f64, side: f64) -> Option<f64> {
        let rough = |constant: &Expr| constant.enclose().re.to_f64();
        match self {
            Classical::Jacobi { .. } => None,
            Classical::Laguerre { alpha, scale } => (side > 0.0 && edge > 0.0)
                .then(|| 1.0 / rough(scale) - rough(alpha).max(0.0) / edge),
            Classical::Hermite { variance } => Some(side * edge / rough(variance)),
        }
    }

    /// The rest of the joint density is homogeneous, and its degree gives the shape.
    pub fn radial_law(&self, variables: usize, beta: Beta) -> Option<RadialLaw> {
        let n = Expr::integer(variables as i64);
        let degree = &n + beta.half() * &n * (&n - Expr::integer(1));
        match self {
            Classical::Jacobi { .. } => None,
            Classical::Laguerre { alpha, scale } => {
                Some(RadialLaw { power: 1, shape: alpha * n + degree, scale: scale.clone() })
            }
            Classical::Hermite { variance } => Some(RadialLaw {
                power: 2,
                shape: degree / Expr::integer(2),
                scale: variance * Expr::integer(2),
            }),
        }
    }

    /// The weight whose powers of x, with the dx, and whose exponent are `factor` times this one's.
    /// With β/2, it takes a weight at β = 2 to the one at β whose variables lie in the same places.
    pub fn tempered(&self, factor: &Expr) -> Self {
        let power = |own: &Expr| (own + Expr::integer(1)) * factor - Expr::integer(1);
        match self {
            Classical::Jacobi { alpha, beta, low } => {
                Classical::Jacobi { alpha: power(alpha), beta: power(beta), low: *low }
            }
            Classical::Laguerre { alpha, scale } => {
                Classical::Laguerre { alpha: power(alpha), scale: scale / factor }
            }
            Classical::Hermite { variance } => Classical::Hermite { variance: variance / factor },
        }
    }

    pub fn pearson(&self) -> Pearson {
        let [zero, one] = [0, 1].map(Expr::integer);
        match self {
            Classical::Jacobi { alpha, beta, low } => {
                let [a, b, low] = [alpha + &one, beta + &one, Expr::integer(*low)];
                Pearson { tau: [&a * &low + &b, -(a + b)], sigma: [-&low, &one + &low, -&one] }
            }
            Classical::Laguerre { alpha, scale } => {
                Pearson { tau: [alpha + &one, -scale.power(-1)], sigma: [zero.clone(), one, zero] }
            }
            Classical::Hermite { variance } => Pearson {
                tau: [zero.clone(), -variance.power(-1)],
                sigma: [one, zero.clone(), zero],
            },
        }
    }

    /// The integral of Selberg or of Mehta (DLMF 5.14), for the weight scaled to mass 1, over its
    /// factor ∏ Γ(1 + jβ/2)/Γ(1 + β/2).
    pub fn selberg_factor(&self, variables: usize, repulsion: Beta) -> Ball {
        let one = Expr::integer(1);
        let degree = repulsion.power() * (variables * (variables - 1) / 2) as i64;
        match self {
            Classical::Jacobi { alpha, beta, low } => {
                let [a, b] = [alpha + &one, beta + &one];
                let both = &a + &b;
                let shifted = &both + repulsion.half() * Expr::integer(variables as i64 - 1);
                Ball::integer(1 - low).power(degree)
                    * repulsion.gamma_ratio(&a, variables)
                    * repulsion.gamma_ratio(&b, variables)
                    * gamma(&both.enclose().re).power(variables as i64)
                    / repulsion.gamma_product(&shifted, variables)
            }
            Classical::Laguerre { alpha, scale } => {
                scale.enclose().re.power(degree) * repulsion.gamma_ratio(&(alpha + one), variables)
            }
            Classical::Hermite { variance } => variance.enclose().re.sqrt().power(degree),
        }
    }

    /// Exact where it is rational.
    pub fn mass(&self) -> Expr {
        let one = Expr::integer(1);
        match self {
            Classical::Jacobi { alpha, beta, low } => {
                let mut a = alpha + &one;
                let mut b = beta + &one;
                if a.as_integer().is_none() {
                    std::mem::swap(&mut a, &mut b);
                }
                let beta_function = match a.as_integer() {
                    Some(whole @ ..=MAX_WRITTEN_OUT) => a.gamma() / rising(&b, whole as u64),
                    _ => a.gamma() * b.gamma() / (&a + &b).gamma(),
                };
                Expr::integer(1 - low).raise(&(a + b - one)) * beta_function
            }
            Classical::Laguerre { alpha, scale } => {
                (alpha + &one).gamma() * scale.raise(&(alpha + one))
            }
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
                let alpha = lower(alpha, orders.high)?;
                let beta = lower(beta, orders.low)?;

                // The ratio of two beta functions.
                let a = &alpha + &one;
                let b = &beta + &one;
                let both = orders.low + orders.high;
                let length = Expr::integer(1 - low).power(both as i64);
                let ratio = rising(&(&a + &b), both)
                    / (rising(&a, orders.high) * rising(&b, orders.low) * length);
                Some((Classical::Jacobi { alpha, beta, low: *low }, ratio))
            }
            Classical::Laguerre { alpha, scale } => {
                let alpha = lower(alpha, orders.low)?;
                let ratio = rising(&(&alpha + one), orders.low) * scale.power(orders.low as i64);
                Some((Classical::Laguerre { alpha, scale: scale.clone() }, ratio.power(-1)))
            }
            Classical::Hermite { .. } => None,
        }
    }

    /// The first `terms` terms, for the weight scaled to mass 1.
    pub fn recurrence<T: Analytic>(&self, terms: usize) -> Recurrence<T> {
        let value = |parameter: &Expr| parameter.evaluate::<T>().re;
        match self {
            Classical::Jacobi { alpha, beta, low } => jacobi_recurrence(alpha, beta, *low, terms),
            Classical::Laguerre { alpha, scale } => {
                let a = value(&(alpha + Expr::integer(1)));
                // A product with 1 would widen a ball, and checkpoints know a rule by its bits.
                let scaled = |own: T| if scale.is_one() { own } else { own * value(scale) };
                let centre = |k: usize| scaled(T::count(2 * k) + &a);
                let coupling = |k: usize| scaled(scaled(T::count(k) * (T::count(k - 1) + &a)));
                Recurrence::with_mass_one(terms, &centre, &coupling)
            }
            Classical::Hermite { variance } => {
                let variance = value(variance);
                Recurrence::with_mass_one(terms, &|_| T::zero(), &|k| T::count(k) * &variance)
            }
        }
    }

    /// The means of 1, x, x², ….
    pub fn moments<T: Analytic>(&self, count: usize) -> Vec<T> {
        let parameters: Vec<T> =
            self.parameters().iter().map(|parameter| parameter.evaluate::<T>().re).collect();

        // The first stands in for the moment of order −1, which is only ever multiplied by zero.
        let mut moments = vec![T::zero(), T::one()];
        for k in 0..count.saturating_sub(1) {
            let before = T::count(k) * &moments[k];
            let last = moments[k + 1].clone();
            moments.push(match self {
                Classical::Jacobi { low, .. } => {
                    let [a, b] = [0, 1].map(|which| T::count(k + 1) + &parameters[which]);
                    let low = T::integer(*low);
                    let divisor = a.clone() + &b - T::count(k);
                    ((a * &low + b) * last - low * before) / divisor
                }
                Classical::Laguerre { .. } => {
                    (T::count(k + 1) + &parameters[0]) * last * &parameters[1]
                }
                Classical::Hermite { .. } => before * &parameters[0],
            });
        }
        moments.split_off(1)
    }
}

/// In a = α + 1 and b = β + 1, so that nothing cancels when an exponent is near −1.
fn jacobi_recurrence<T: Analytic>(
    alpha: &Expr,
    beta: &Expr,
    low: i64,
    terms: usize,
) -> Recurrence<T> {
    let value = |parameter: Expr| parameter.evaluate::<T>().re;
    let a = value(alpha + Expr::integer(1));
    let b = value(beta + Expr::integer(1));
    let skew = value(beta - alpha);
    let length = T::integer(1 - low);
    let both = a.clone() + &b;
    // a + b + whole − less.
    let at = |whole: usize, less: i64| T::integer(whole as i64 - less) + &both;

    let centre = |k: usize| {
        let tilt = if k == 0 { both.inverse() } else { at(0, 2) / (at(2 * k, 2) * at(2 * k, 0)) };
        (tilt * &skew * &length + T::integer(1 + low)) / T::integer(2)
    };
    let coupling = |k: usize| {
        // The general formula is 0/0 at k = 1 when α + β = −1.
        let shared = if k == 1 { T::one() } else { T::count(k) * at(k, 2) / at(2 * k, 3) };
        let own = (T::count(k - 1) + &a) * (T::count(k - 1) + &b);
        length.square() * shared * own / (at(2 * k, 2).square() * at(2 * k, 1))
    };
    Recurrence::with_mass_one(terms, &centre, &coupling)
}

/// value (value + 1) ⋯ (value + count − 1).
fn rising(value: &Expr, count: u64) -> Expr {
    Expr::product((0..count as i64).map(|step| value + Expr::integer(step)))
}
