//! The measure of one variable. The layers above put questions to it, and never ask which it is.

use std::sync::Arc;

use super::classical::Classical;
use super::{Density, Ends, Flags, Listed};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Point, Reflection};
use crate::number::Ball;
use crate::work::Control;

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

/// Where the variables lie, and so in which coordinate they repel each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// An interval of x.
    Line,
    /// θ from 0 to π, with the eigenvalues e^(±iθ). They repel in x = cos θ.
    HalfCircle,
    /// θ from 0 to 2π. They repel in z = e^(iθ).
    Circle,
}

impl Domain {
    /// The point at θ where there are angles, and else at x.
    pub fn point(self, place: Ball) -> Point<Ball> {
        if self == Domain::Line { Point::on_line(place) } else { Point::at_angle(place) }
    }
}

impl Measure {
    pub fn domain(&self) -> Domain {
        match self {
            Measure::Chebyshev(_) => Domain::HalfCircle,
            Measure::Circle => Domain::Circle,
            Measure::Classical(_) | Measure::Density(_) | Measure::Listed(_) => Domain::Line,
        }
    }

    pub fn has_angles(&self) -> bool {
        self.domain() != Domain::Line
    }

    pub fn is_on_circle(&self) -> bool {
        self.domain() == Domain::Circle
    }

    /// Whether nothing is known of it but one rule. It then has no support, and no integral to
    /// compare that rule with.
    pub fn is_known_by_one_rule(&self) -> bool {
        matches!(self, Measure::Listed(_))
    }

    /// Whether its rules come from samples. Their error then has a floor that precision does not lower.
    pub fn is_sampled(&self) -> bool {
        matches!(self, Measure::Density(_))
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

    /// The powers with which it vanishes at the ends of θ where there are angles, and else of x.
    pub fn end_exponents(&self) -> Ends<Option<f64>> {
        let [low, high] = match self {
            Measure::Chebyshev(flags) => {
                [flags.minus, flags.plus].map(|flag| Some(if flag { 2.0 } else { 0.0 }))
            }
            Measure::Circle => [Some(0.0); 2],
            Measure::Classical(classical) => {
                let Ends { low, high } = classical.exponents();
                [low, high].map(|power| Some(power.enclose().re.to_f64()))
            }
            Measure::Density(_) | Measure::Listed(_) => [None; 2],
        };
        Ends { low, high }
    }

    /// (x − low)^j (high − x)^k as a function of `x`.
    pub fn end_factor(&self, orders: Ends<u64>, x: &Expr) -> Expr {
        let Ends { low, high } = self.support();
        let low = low.map(|low| (x - low).power(orders.low as i64));
        let high = high.map(|high| (high - x).power(orders.high as i64));
        Expr::product(low.into_iter().chain(high))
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
        if self.is_on_circle() {
            vec![Reflection::InAngle]
        } else if self.as_classical().is_some_and(|classical| classical.is_even()) {
            vec![Reflection::InOrigin]
        } else {
            Vec::new()
        }
    }

    /// The same measure as a classical one in x.
    pub(super) fn as_classical(&self) -> Option<Classical> {
        match self {
            Measure::Chebyshev(flags) => Some(Classical::chebyshev(*flags)),
            Measure::Classical(classical) => Some(classical.clone()),
            Measure::Circle | Measure::Density(_) | Measure::Listed(_) => None,
        }
    }

    /// The mass that rules and moments leave out.
    pub fn unit(&self) -> Expr {
        match self {
            Measure::Chebyshev(flags) if flags.sum() == 0 => Expr::ratio(1, 2),
            Measure::Classical(classical) => classical.mass(),
            Measure::Chebyshev(_) | Measure::Circle | Measure::Density(_) | Measure::Listed(_) => {
                Expr::integer(1)
            }
        }
    }
}
