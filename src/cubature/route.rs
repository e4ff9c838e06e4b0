//! The one trait between the drivers and the ways to a sum.
//!
//! A route answers four questions about one integral: which size is exact, what a size costs, its
//! value at a precision, and its residues at a prime. It knows no tolerance and no budget.

use dashu_int::UBig;
use dashu_ratio::RBig;
use num_complex::Complex;

use super::Tier;
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::number::{Enclosure, Magnitude, Residue, Roots};
use crate::quadrature::Beta;
use crate::work::Control;

/// One way to the value of one integral. Its rules come in sizes m = 0, 1, 2, ….
pub trait Route {
    fn method(&self) -> Method;

    /// Which sizes there are, and which of them are exact.
    fn sizes(&self) -> &dyn Sizes;

    /// Fails if its rule is too large to build.
    fn check(&self, m: usize) -> Fallible<()> {
        self.sizes().check(m)
    }

    /// The part of the integrand that rules this route out. Finding it may take some work.
    fn obstacle(&self) -> Option<&Expr>;

    /// The arithmetic that it takes when it is asked for `tier`.
    fn tier_for(&self, tier: Tier) -> Tier;

    /// The work is infinite if the route cannot do it.
    fn price(&self, m: usize, tier: Tier) -> Price;

    /// There is none if the tier cannot hold the numbers. A route that finds its price was too
    /// hopeful fails with `too_many_nodes` rather than exceed `work_limit`.
    fn value(&self, m: usize, tier: Tier, work_limit: f64) -> Fallible<Option<Sum>>;

    /// For an integrand with rational coefficients, whose rule is proved exact.
    fn residues(&self) -> Fallible<Residues<'_>>;
}

/// The name of a route, as the option `method` and the reports have it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Sum,
    Determinant,
    /// What the determinant is at β = 1 and 4.
    Pfaffian,
    Panels,
    /// By the loop equations.
    Loops,
    /// By the law of the one sum that the integrand is a function of.
    Transform,
    /// By the chances of the counts that the integrand is a function of.
    Counts,
    /// By the law of one order statistic, or of the least and the largest.
    Order,
    /// By nested rules on the variables in ascending order.
    Chamber,
}

impl Method {
    /// Those that the option `method` can name.
    pub const ALL: [Method; 4] =
        [Method::Sum, Method::Determinant, Method::Pfaffian, Method::Panels];

    /// A determinant and a Pfaffian stand for each other, as β requires.
    pub fn under(self, beta: Beta) -> Self {
        match self {
            Method::Determinant | Method::Pfaffian if beta == Beta::Complex => Method::Determinant,
            Method::Determinant => Method::Pfaffian,
            other => other,
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Method::Sum => "sum",
            Method::Determinant => "determinant",
            Method::Pfaffian => "pfaffian",
            Method::Panels => "panels",
            Method::Loops => "loops",
            Method::Transform => "transform",
            Method::Counts => "counts",
            Method::Order => "order",
            Method::Chamber => "chamber",
        }
    }
}

/// All that the drivers may ask of an integral, whatever its weight.
pub trait Problem {
    /// The integrand as the routes take it.
    fn function(&self) -> &Expr;

    fn control(&self) -> &Control;

    /// The number of variables that are integrated over.
    fn dimension(&self) -> usize;

    /// The degree of the integrand's rational part.
    fn rational_degree(&self) -> i64;

    /// The highest degree inside the parts that are not rational.
    fn hidden_degree(&self) -> i64;

    /// Whether the result is proved real: the integrand is, or a symmetry of the weight conjugates it.
    fn is_real(&self) -> bool;

    /// Whether its rules come from panels, so that no precision makes them exact.
    fn has_sampled_rules(&self) -> bool;

    /// Whether a node costs far more than its price, since each needs a bound of its own.
    fn has_dear_nodes(&self) -> bool;

    /// The route that the option `method` means here.
    fn meaning_of(&self, method: Method) -> Method;
}

/// A family of rules for one integral. The routes that a weight offers together share one.
pub trait Sizes {
    /// The m that the user or the weight has fixed.
    fn fixed(&self) -> Option<usize>;

    /// The degree in each variable to which the rule is exact.
    fn degree(&self, m: usize) -> i64;

    fn is_exact(&self, m: usize) -> bool;

    /// The smallest m whose rule exists and is proved exact.
    fn smallest_exact(&self) -> Fallible<Option<usize>>;

    /// The smallest m whose rule reaches `degree`.
    fn smallest_for(&self, degree: i64) -> usize;

    /// The m to ask the price of in [`Tier::Residues`].
    fn for_residues(&self) -> usize;

    /// Fails if the rule is too large to build.
    fn check(&self, m: usize) -> Fallible<()>;

    /// The points in each variable. Errors fall with this number.
    fn points(&self, m: usize) -> usize;

    /// The most points in a sequence of growing rules, unless the user is `generous` with the budget.
    fn max_points(&self, generous: bool) -> usize;

    /// Two rules whose periods share a factor miss the same frequencies.
    fn alias_period(&self, m: usize) -> usize;

    fn nodes(&self, m: usize) -> UBig;
}

/// What one value costs, in the units of [`Tier::operation`].
#[derive(Clone, Copy)]
pub struct Price {
    /// Of the sum itself.
    pub work: f64,
    /// Of the rule and the tables.
    pub preparation: f64,
    /// How many it visits, if the route visits nodes at all.
    pub nodes: Option<f64>,
}

impl Price {
    pub fn total(self) -> f64 {
        self.work + self.preparation
    }
}

/// The sum of one rule, scaled to the integral or the average.
pub struct Sum {
    pub value: Enclosure,
    /// What a zero is held against: the sum of the moduli of the terms, or else the mass of the weight.
    pub scale: Magnitude,
    /// Whether every term was enclosed. If not, the rounding is estimated and `scale` is the mass.
    pub is_enclosed: bool,
    /// Whether the error is proved, that of the rule's points and weights included.
    pub is_bound: bool,
}

/// What is proved of an exact average before it is computed.
pub struct Height {
    /// The average times this is a Gaussian integer.
    pub multiplier: RBig,
    /// That integer's modulus is below 2^bits.
    pub bits: usize,
}

/// Computes some averages modulo the present prime.
pub type ModularMean<'a> = Box<dyn Fn(&Control) -> Fallible<Vec<Complex<Residue>>> + Sync + 'a>;

/// Exact averages that share a height, as their residues. A route gives one.
pub struct Residues<'a> {
    pub height: Height,
    /// The primes must have the `roots` of unity of four times this.
    pub order: u64,
    pub roots: Roots,
    /// They are to be below 2 to this power, though larger ones would do too.
    pub prime_bits: u32,
    pub mean: ModularMean<'a>,
    /// If the primes themselves are the chunks of a job, which is saved and shared: what tells it from others.
    pub key: Option<u128>,
}
