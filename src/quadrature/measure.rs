//! The measure of one variable. The layers above put questions to it, and never ask which it is.

use std::sync::Arc;

use super::classical::Classical;
use super::{Density, Domain, Ends, Flags, Interval, Listed, Recurrence};
use crate::fault::Fallible;
use crate::graph::{Expr, Reflection};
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

    /// Whether its rules come from panels, so that nothing is known of it in closed form.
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

    /// The range of θ where there are angles, and else of x.
    pub fn interval(&self) -> Interval {
        let angles = |half_turns: i64| Ends {
            low: Some(Expr::integer(0)),
            high: Some(Expr::pi() * Expr::integer(half_turns)),
        };
        let ends = match self.domain() {
            Domain::Line => self.support(),
            Domain::HalfCircle => angles(1),
            Domain::Circle => angles(2),
        };
        Interval { ends, domain: self.domain() }
    }

    /// Its density on [`Measure::interval`], as a function of each variable, and the constant that
    /// scales that as the rules are. A listed rule has none.
    pub fn density(&self) -> Option<(Expr, Expr)> {
        let one = Expr::integer(1);
        let x = Density::variable();
        Some(match self {
            Measure::Chebyshev(flags) => {
                let plus = (&one + &x).power(flags.plus.into());
                let minus = (&one - &x).power(flags.minus.into());
                (
                    plus * minus,
                    Expr::integer(if *flags == Flags::BOTH { 2 } else { 1 }) / Expr::pi(),
                )
            }
            Measure::Circle => (one, Expr::ratio(1, 2) / Expr::pi()),
            Measure::Classical(classical) => {
                (classical.density(&x, &one), classical.mass().power(-1))
            }
            Measure::Density(density) => (density.function.clone(), one),
            Measure::Listed(_) => return None,
        })
    }

    /// A positive power of its density in x, if it is classical.
    pub fn power_of_density(&self, power: &Expr) -> Option<Expr> {
        Some(self.as_classical()?.density(&Density::variable(), power))
    }

    /// A rate at which the density falls, at least, all the way from `edge` to infinity on that `side`.
    pub fn decay_beyond(&self, edge: f64, side: f64) -> Option<f64> {
        self.as_classical()?.decay_beyond(edge, side)
    }

    /// Whether some polynomial has no finite mean.
    pub fn lacks_moments(&self) -> bool {
        matches!(self, Measure::Density(density) if density.highest_moment.is_some())
    }

    /// Fails if its mass is infinite, as only that of the user's own density can be.
    pub fn check_mass(&self) -> Fallible<()> {
        match self {
            Measure::Density(density) => density.check_mass(),
            Measure::Chebyshev(_)
            | Measure::Circle
            | Measure::Classical(_)
            | Measure::Listed(_) => Ok(()),
        }
    }

    /// The variance of each variable, if the measure is Gaussian. Their sum is then Gaussian too.
    pub fn gaussian_variance(&self) -> Option<&Expr> {
        if let Measure::Classical(Classical::Hermite { variance }) = self {
            Some(variance)
        } else {
            None
        }
    }

    /// An interval that holds the points of the Gauss rule of this size, if the measure is classical.
    pub fn hull_of_points(&self, size: usize) -> Option<Ends<f64>> {
        Some(self.as_classical()?.recurrence::<Ball>(size + 1).gershgorin())
    }

    /// The first terms of its recurrence, if it lies on the line and has a density.
    pub(super) fn recurrence_on_line(
        &self,
        terms: usize,
        control: &Control,
    ) -> Fallible<Option<Recurrence<Ball>>> {
        Ok(match self {
            Measure::Classical(classical) => Some(classical.recurrence(terms)),
            Measure::Density(density) => {
                Some(density.recurrence(terms, &Expr::integer(1), control)?)
            }
            Measure::Chebyshev(_) | Measure::Circle | Measure::Listed(_) => None,
        })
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
                density.absorbs(&self.end_factor(orders, &Density::variable()), control)?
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
