//! What an integral is taken against: n variables that repel each other, each with the same measure.

use std::sync::Arc;

use num_traits::One;

use super::classical::Classical;
use super::{Density, Listed};
use crate::algebra::hankel_determinant;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Reflection};
use crate::number::{Ball, Field};
use crate::work::Control;

const MAX_RANK: i64 = 100_000;

/// The mean of its components. Only `O(N)` has two.
#[derive(Clone, Hash)]
pub struct Weight {
    pub components: Vec<Ensemble>,
}

#[derive(Clone, Hash)]
pub struct Ensemble {
    /// The number of variables, n.
    pub variables: usize,
    pub measure: Measure,
    /// The eigenvalues that do not move: 1, −1, both or neither.
    pub fixed: Vec<i64>,
    pub group: Option<Group>,
    /// Whether the mass is 1, so that `integrate` is `average`.
    pub normalised: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Group {
    Symplectic,
    SpecialOrthogonal,
    Orthogonal,
    Unitary,
}

/// The measure of one variable. Rules and moments refer to the first three as scaled to mass 1.
#[derive(Clone, Hash)]
pub enum Measure {
    /// 2^(ε₊+ε₋) (1 + ε₊ cos θ)(1 − ε₋ cos θ) dθ/2π on [0, π].
    Chebyshev(Flags),
    /// dθ/2π on the whole circle.
    Circle,
    Classical(Classical),
    Density(Arc<Density>),
    Listed(Arc<Listed>),
}

/// The paper's ε₊ and ε₋.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flags {
    pub plus: bool,
    pub minus: bool,
}

impl Flags {
    pub const BOTH: Self = Flags { plus: true, minus: true };

    pub fn sum(self) -> i64 {
        i64::from(self.plus) + i64::from(self.minus)
    }

    /// From two numbers that are each 0 or 1.
    pub fn read(plus: &Expr, minus: &Expr) -> Option<Self> {
        let flag = |value: &Expr| (value.is_zero() || value.is_one()).then(|| value.is_one());
        Some(Flags { plus: flag(plus)?, minus: flag(minus)? })
    }

    /// After a division by powers of 1 + x and 1 − x.
    pub(super) fn lowered(self, orders: Ends<u64>) -> Self {
        Flags { plus: self.plus && orders.low == 0, minus: self.minus && orders.high == 0 }
    }
}

/// Something for each end of the interval of x.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ends<T> {
    pub low: T,
    pub high: T,
}

impl Ends<Option<Expr>> {
    pub fn rough(&self) -> Ends<Option<f64>> {
        let rough = |end: &Option<Expr>| end.as_ref().map(|end| end.enclose().re.to_f64());
        Ends { low: rough(&self.low), high: rough(&self.high) }
    }
}

impl Ends<Option<f64>> {
    /// 2 · half + 1 ascending places inside, which crowd at a finite end and reach far into an
    /// infinite one.
    pub fn grid(self, half: i32) -> Vec<f64> {
        let place = |step: i32| match (self.low, self.high, f64::from(step) / f64::from(half)) {
            (Some(low), Some(high), t) => {
                low + (high - low)
                    * (1.0 + libm::sin((std::f64::consts::FRAC_PI_2 - 1e-4) * t + 1e-5))
                    / 2.0
            }
            (Some(low), None, t) => low + libm::exp(20.0 * t),
            (None, Some(high), t) => high - libm::exp(-20.0 * t),
            (None, None, t) => libm::sinh(20.0 * t + 0.01),
        };
        (-half..=half).map(place).collect()
    }
}

/// A weight as the language knows it.
pub struct WeightEntry {
    pub signature: &'static str,
    pub meaning: &'static str,
    pub example: &'static str,
    /// Takes one constant for each parameter of the signature.
    pub build: fn(&[Expr]) -> Fallible<Weight>,
}

/// A size or a number of variables, from 1.
pub fn rank(value: &Expr) -> Fallible<usize> {
    let whole = value.as_rational().filter(|size| size.is_int() && **size >= One::one());
    match value.as_integer() {
        _ if whole.is_none() => {
            Err(Code::InvalidWeight.fault("the size must be a whole number, at least 1"))
        }
        Some(size @ ..=MAX_RANK) => Ok(size as usize),
        _ => Err(Code::Limit.fault("this size is too large").help("the largest size is 100,000")),
    }
}

impl From<Ensemble> for Weight {
    fn from(ensemble: Ensemble) -> Self {
        Weight { components: vec![ensemble] }
    }
}

impl Measure {
    pub fn has_angles(&self) -> bool {
        matches!(self, Measure::Chebyshev(_) | Measure::Circle)
    }

    /// The ends of the interval of x, where they are finite.
    pub fn support(&self) -> Ends<Option<Expr>> {
        match self {
            Measure::Chebyshev(_) | Measure::Circle => {
                Ends { low: Some(Expr::integer(-1)), high: Some(Expr::integer(1)) }
            }
            Measure::Classical(classical) => classical.support(),
            Measure::Density(density) => density.support.clone(),
            Measure::Listed(_) => Ends::default(),
        }
    }

    /// (x − low)^j (high − x)^k as a function of `x`.
    pub fn end_factor(&self, orders: Ends<u64>, x: &Expr) -> Expr {
        let Ends { low, high } = self.support();
        let low = low.map(|low| (x - low).power(orders.low as i64));
        Expr::product(low.into_iter().chain(high.map(|high| (high - x).power(orders.high as i64))))
    }

    /// Whether the measure stays finite when it is divided by the end factor.
    pub fn absorbs(&self, orders: Ends<u64>, control: &Control) -> Fallible<bool> {
        Ok(match self {
            _ if orders == Ends::default() => true,
            Measure::Chebyshev(flags) => {
                orders.low <= flags.plus.into() && orders.high <= flags.minus.into()
            }
            Measure::Classical(classical) => classical.lowered(orders).is_some(),
            Measure::Density(density) => {
                match density.check(&self.end_factor(orders, &Density::variable()), control) {
                    Err(fault) if fault.code != Code::InvalidWeight => return Err(fault),
                    verdict => verdict.is_ok(),
                }
            }
            Measure::Circle | Measure::Listed(_) => false,
        })
    }

    /// The symmetries that it is known to have.
    pub fn reflections(&self) -> Vec<Reflection> {
        let is_even = |classical: Classical| match classical {
            Classical::Jacobi { alpha, beta, low } => low == -1 && alpha == beta,
            Classical::Laguerre { .. } => false,
            Classical::Hermite { .. } => true,
        };
        match self {
            Measure::Circle => vec![Reflection::InAngle],
            _ if self.as_classical().is_some_and(is_even) => vec![Reflection::InOrigin],
            _ => Vec::new(),
        }
    }

    /// The same measure as a classical one in x.
    pub fn as_classical(&self) -> Option<Classical> {
        match self {
            Measure::Chebyshev(flags) => Some(Classical::chebyshev(*flags)),
            Measure::Classical(classical) => Some(classical.clone()),
            _ => None,
        }
    }

    /// The mass that rules and moments leave out.
    pub fn unit(&self) -> Expr {
        match self {
            Measure::Chebyshev(flags) if flags.sum() == 0 => Expr::ratio(1, 2),
            Measure::Classical(classical) => classical.mass(),
            _ => Expr::integer(1),
        }
    }
}

impl Ensemble {
    pub fn on_line(count: usize, measure: Measure, normalised: bool) -> Self {
        Ensemble { variables: count, measure, fixed: Vec::new(), group: None, normalised }
    }

    /// For reading a function of one real `x`. The measure is a stand-in.
    pub fn one_real_variable() -> Self {
        Self::on_line(
            1,
            Measure::Classical(Classical::Hermite { variance: Expr::integer(1) }),
            false,
        )
    }

    /// (1/n!) ∫ ∏(x_j − x_k)² against the measure: the Hankel determinant of its moments. It never
    /// comes from the rule that it is going to divide.
    pub fn norm(&self, control: &Control) -> Fallible<Ball> {
        let count = self.variables;
        Ok(match &self.measure {
            Measure::Density(density) => {
                density.recurrence(count, &Expr::integer(1), control)?.norm()
            }
            Measure::Listed(listed) => hankel_determinant(&listed.moments(2 * count - 1), count),
            other => other
                .as_classical()
                .map_or(Ball::one(), |classical| classical.recurrence::<Ball>(count).norm()),
        })
    }

    /// What turns a sum over a lifted rule into the average, or else into the integral.
    pub fn scale(&self, average: bool, control: &Control) -> Fallible<Ball> {
        if average || self.normalised {
            return Ok(self.norm(control)?.inverse());
        }
        Ok(self.measure.unit().enclose().re.power(self.variables as i64))
    }
}
