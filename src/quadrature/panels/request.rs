//! What a rule of panels is asked to integrate, and why there may be none.

use crate::fault::{Code, Fault};
use crate::graph::Expr;
use crate::local::{Origin, Side};
use crate::quadrature::{Domain, Ends};

/// The panels that a rule may try, a second or two of work, unless it is allowed more.
const MAX_PANELS: usize = 20_000;

/// The range of θ where there are angles, and else of x.
#[derive(Clone)]
pub struct Interval {
    pub ends: Ends<Option<Expr>>,
    pub domain: Domain,
}

/// Functions of one variable, whose products of up to `order` factors must be integrated too.
#[derive(Clone, Hash)]
pub struct Letter {
    pub bodies: Vec<Expr>,
    pub order: usize,
}

/// The integrals of weight · factor · letters · P · conj Q, for polynomials of degree below `variables`.
///
/// An error counts relative to the norms of P and Q under the weight times the modulus of the
/// factor, and to the typical size of each letter.
#[derive(Clone)]
pub struct Request {
    pub interval: Interval,
    /// It must not be negative.
    pub weight: Expr,
    pub factor: Expr,
    pub letters: Vec<Letter>,
    pub variables: usize,
    /// Whether there is P alone, and the integrals up to any point must be right too, as at β = 1.
    pub is_running: bool,
    /// The relative error to reach is 2^−bits.
    pub bits: f64,
    pub max_panels: usize,
}

impl Request {
    /// For the integral of weight · factor alone.
    pub fn new(interval: Interval, weight: Expr, factor: Expr, bits: f64) -> Self {
        Request {
            interval,
            weight,
            factor,
            letters: Vec::new(),
            variables: 1,
            is_running: false,
            bits,
            max_panels: MAX_PANELS,
        }
    }

    /// The product comes first, then the bodies of the letters, and then the weight alone.
    pub(super) fn outputs(&self) -> Vec<Expr> {
        let bodies = self.letters.iter().flat_map(|letter| letter.bodies.iter().cloned());
        std::iter::once(&self.weight * &self.factor)
            .chain(bodies)
            .chain([self.weight.clone()])
            .collect()
    }
}

/// Where an integral is proved not to converge absolutely.
#[derive(Clone)]
pub struct Divergence {
    pub origin: Origin,
    pub side: Side,
}

impl Divergence {
    /// As `at x = 0` or `towards -inf`.
    pub fn describe(&self) -> String {
        match (&self.origin, self.side) {
            (Origin::Place(place), _) => format!("at {}", place.describe()),
            (Origin::Infinity, Side::Above) => "towards inf".into(),
            (Origin::Infinity, Side::Below) => "towards -inf".into(),
        }
    }

    /// For an integrand of this many variables.
    pub fn fault(&self, variables: usize) -> Fault {
        let place = self.describe();
        let place = if variables > 1 { format!("with one variable {place}") } else { place };
        match self.origin {
            Origin::Place(_) => Code::PoleInDomain
                .fault(format!("the integrand has a singularity that is not integrable, {place}"))
                .help(
                    "the integral diverges; weaken the singularity, or move it out of the domain",
                ),
            Origin::Infinity => Code::Divergent
                .fault(format!("the integral does not converge absolutely {place}"))
                .help("the integrand grows at least as fast as the weight falls"),
        }
    }
}

/// Why there is no rule.
pub enum Refusal {
    Diverges(Divergence),
    /// Some part of the interval has no bound.
    Undecided,
    /// The integrand cancels beyond the present precision.
    NeedsPrecision,
    /// The weight is negative, or the work was interrupted.
    Failed(Fault),
}

impl Refusal {
    /// For a caller that has no other way to go.
    pub fn into_fault(self) -> Fault {
        match self {
            Refusal::Failed(fault) => fault,
            Refusal::NeedsPrecision => {
                Code::NotFinite.fault("the weight of this rule is not finite, or cancels too much")
            }
            Refusal::Undecided | Refusal::Diverges(_) => Code::InvalidWeight
                .fault("the weight of this rule cannot be shown to be integrable")
                .help("cut its interval short of where it oscillates without end"),
        }
    }
}

impl From<Fault> for Refusal {
    fn from(fault: Fault) -> Self {
        Refusal::Failed(fault)
    }
}
