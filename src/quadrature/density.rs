//! The user's own weight function. Its recurrence is that of a rule of panels that fits it.

use std::collections::HashMap;
use std::hash::{Hash, Hasher};
use std::sync::{Mutex, PoisonError};

use num_traits::Zero;

use super::released::Sampled;
use super::{Domain, Ends, Interval, Letter, Mesh, Recurrence, Refusal, Request};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr};
use crate::local::{Approach, Convergence, Origin, Program, Side, Tail};
use crate::number::{Ball, ComplexBall, Field, Magnitude, precision};
use crate::work::Control;

/// A few digits are enough to see whether a function is a weight at all.
const CHECK_BITS: f64 = 10.0;
/// Recurrences and moments aim this many bits short of the precision.
const ROUNDING_BITS: f64 = 12.0;
/// No rule needs a higher moment.
const MAX_MOMENT: i64 = 1 << 20;
/// The terms of the expansion that shows how a tail falls.
const TAIL_TERMS: usize = 8;

/// A function of x that is not negative. Its mass may be infinite.
pub struct Density {
    /// In [`Density::variable`].
    pub function: Expr,
    pub support: Ends<Option<Expr>>,
    /// The order of the last moment that is proved finite, unless all are. It is −1 if the mass is not.
    pub highest_moment: Option<i64>,
    /// Where the mass is infinite, in words.
    infinite_at: Option<String>,
    /// Whether its rules are those of cub 0.1.0.
    is_as_released: bool,
    /// By terms, precision and divisor.
    known: Mutex<HashMap<(usize, usize, u128), Recurrence<Ball>>>,
}

impl Hash for Density {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (&self.function, &self.support).hash(state);
    }
}

impl Density {
    pub fn variable() -> Expr {
        Expr::each(Coordinate::X)
    }

    pub fn new(function: Expr, support: Ends<Option<Expr>>, control: &Control) -> Fallible<Self> {
        let [low, high] = [&support.low, &support.high].map(|end| end.as_ref().map(Expr::enclose));
        let are_real =
            low.iter().chain(&high).all(|end| end.may_be_real() && end.re.to_f64().is_finite());
        let are_in_order = low.zip(high).is_none_or(|(low, high)| (high.re - low.re).is_positive());
        if !are_real || !are_in_order {
            return Err(Code::InvalidWeight
                .fault("the ends of a density must be real, and the lower one comes first"));
        }

        let mut density = Density {
            function,
            support,
            highest_moment: None,
            infinite_at: None,
            is_as_released: false,
            known: Mutex::default(),
        };
        match Mesh::fit(&density.request(Expr::integer(1), CHECK_BITS), control) {
            Ok(mesh) if mesh.is_complete() && mesh.rule(control)?.sum().is_zero() => {
                return Err(Code::InvalidWeight.fault("this density is zero everywhere"));
            }
            Ok(_) | Err(Refusal::Undecided | Refusal::NeedsPrecision) => {
                let sides =
                    [(&density.support.low, Side::Below), (&density.support.high, Side::Above)];
                let tails = sides.into_iter().filter(|(end, _)| end.is_none());
                density.highest_moment =
                    tails.filter_map(|(_, side)| last_finite_moment(&density.function, side)).min();
            }
            Err(Refusal::Diverges(divergence)) => {
                density.highest_moment = Some(-1);
                density.infinite_at = Some(divergence.describe());
            }
            Err(Refusal::Failed(fault)) => return Err(fault),
        }
        Ok(density)
    }

    /// The same density with the rules of cub 0.1.0, for a checkpoint of that release.
    pub(super) fn as_released(&self) -> Self {
        Density {
            function: self.function.clone(),
            support: self.support.clone(),
            highest_moment: self.highest_moment,
            infinite_at: self.infinite_at.clone(),
            is_as_released: true,
            known: Mutex::new(self.known.lock().unwrap_or_else(PoisonError::into_inner).clone()),
        }
    }

    fn request(&self, factor: Expr, bits: f64) -> Request {
        let interval = Interval { ends: self.support.clone(), domain: Domain::Line };
        Request::new(interval, self.function.clone(), factor, bits)
    }

    pub fn check_mass(&self) -> Fallible<()> {
        let Some(place) = &self.infinite_at else { return Ok(()) };
        Err(Code::InvalidWeight
            .fault(format!("this density is not integrable {place}"))
            .help("only `integrate` takes such a density, with an integrand that makes up for it"))
    }

    /// Whether the function over `divisor` is proved to have a finite mass.
    pub fn absorbs(&self, divisor: &Expr, control: &Control) -> Fallible<bool> {
        match Mesh::fit(&self.request(divisor.power(-1), CHECK_BITS), control) {
            Err(Refusal::Failed(fault)) => Err(fault),
            verdict => Ok(verdict.is_ok()),
        }
    }

    /// Panels for the function over `divisor`, times polynomials up to `degree`.
    fn mesh(&self, divisor: &Expr, degree: usize, control: &Control) -> Fallible<Mesh> {
        self.check_mass()?;
        let mut request = self.request(divisor.power(-1), precision() as f64 - ROUNDING_BITS);
        request.variables = degree.div_ceil(2) + 1;
        // One degree more than is needed does no harm, unless a tail lacks that moment.
        if degree % 2 == 1 && self.highest_moment.is_some() {
            request.variables -= 1;
            request.letters.push(Letter { bodies: vec![Self::variable()], order: 1 });
        }

        Mesh::fit(&request, control).map_err(|refusal| match refusal {
            Refusal::Diverges(divergence) => Code::InvalidWeight
                .fault(format!("the rule needs moments up to order {degree}, and this density falls too slowly {}", divergence.describe()))
                .help("lower `m`, or leave it out"),
            other => other.into_fault(),
        })
    }

    /// The first `terms` terms for the function over `divisor`. Those of cub 0.1.0 are refused
    /// where they are wrong, as when they miss a peak.
    pub fn recurrence(
        &self,
        terms: usize,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let own = self.by_panels(terms, divisor, control)?;
        if !self.is_as_released {
            return Ok(own);
        }
        let released =
            Sampled::new(&self.function, &self.support).recurrence(terms, divisor, control)?;
        let agree = |own: &[Ball], other: &[Ball]| {
            own.iter().zip(other).all(|(a, b)| (a - b).may_be_zero())
        };
        let is_right = agree(&own.centres[..terms - 1], &released.centres)
            && agree(&own.couplings, &released.couplings);
        is_right
            .then_some(released)
            .ok_or_else(|| Code::InvalidWeight.fault("cub 0.1.0 had this density wrong"))
    }

    fn by_panels(
        &self,
        terms: usize,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let key = (terms, precision(), divisor.digest());
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(recurrence) = known().get(&key) {
            return Ok(recurrence.clone());
        }

        // Only the last centre needs the moment of order 2N − 1. Without it, any value will do, and
        // the rule loses that one degree.
        let is_cut_short = self.highest_moment == Some(2 * terms as i64 - 2);
        let mesh = self.mesh(divisor, 2 * terms - 1 - usize::from(is_cut_short), control)?;
        let mut recurrence = Recurrence::of_mesh(&mesh, terms, control)?;
        if is_cut_short {
            recurrence.centres[terms - 1] = self.support.rough().inside().into();
        }

        known().insert(key, recurrence.clone());
        Ok(recurrence)
    }

    /// The moments of the function, as plain sums.
    pub fn moments(&self, count: usize, control: &Control) -> Fallible<Vec<Ball>> {
        let mesh = self.mesh(&Expr::integer(1), count - 1, control)?;
        let rule = mesh.rule(control)?;
        let mut terms: Vec<Ball> = rule.masses().map(|mass| mass.re).collect();
        let next_moment = |_| {
            let moduli: Magnitude = terms.iter().map(Ball::max_modulus).sum();
            let moment = Ball::sum(terms.iter().cloned())
                .widened(moduli * mesh.relative_error() * count as f64);
            for (term, point) in terms.iter_mut().zip(&rule.points) {
                *term = &*term * &point.x;
            }
            moment
        };
        Ok((0..count).map(next_moment).collect())
    }
}

/// By bisection on the order. There is none if all are finite, or if nothing is known of the tail.
fn last_finite_moment(function: &Expr, side: Side) -> Option<i64> {
    let program = Program::new(std::slice::from_ref(function));
    let approach = Approach::new(&program, &Origin::Infinity, side, TAIL_TERMS);
    let is_finite = |order: i64| {
        Tail { approach: &approach, amplifiers: &[], power: -order }.convergence()
            == Convergence::Converges
    };
    if !is_finite(0) || is_finite(MAX_MOMENT) {
        return None;
    }

    let mut orders = 0..MAX_MOMENT;
    while orders.end - orders.start > 1 {
        let middle = orders.start.midpoint(orders.end);
        *(if is_finite(middle) { &mut orders.start } else { &mut orders.end }) = middle;
    }
    Some(orders.start)
}
