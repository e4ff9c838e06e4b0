//! What may follow `with`.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::cubature::{Method, Spectrum};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::{Enclosure, Magnitude};
use crate::quadrature::RuleKind;

/// An elementary function takes about a second at this many digits.
pub const MAX_DIGITS: usize = 10_000;
/// About a minute of one core, in vectors of doubles.
const DEFAULT_NODE_LIMIT: f64 = 1e11;
/// The nodes that a search may visit, some seconds' worth, unless `max_nodes` says otherwise.
const NODE_BUDGET: f64 = 1e9;

/// The form in which a result is asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Digits {
    #[default]
    Double,
    Decimal(usize),
    Exact,
}

impl Digits {
    pub fn decimal(self) -> Option<usize> {
        if let Digits::Decimal(digits) = self { Some(digits) } else { None }
    }

    /// For work that can only be done in floats.
    pub(super) fn in_floats(self) -> Self {
        if self == Digits::Exact { Digits::Double } else { self }
    }
}

/// Integrals by their integrand, their ensemble's digest, and the accuracy that was asked. Each
/// has the work that it took, which counts again whenever it is used.
pub type Transforms = Arc<Mutex<HashMap<(Expr, u64, u64), (Option<Enclosure>, f64)>>>;

/// The spectra of statistics, by the digest of all that each depends on.
pub type Spectra = Arc<Mutex<HashMap<u64, Option<Arc<Spectrum>>>>>;

/// The options of one statement. Whatever is `None` is for cub to choose.
#[derive(Clone, Default)]
pub struct Options {
    /// If it was given as a list, this is the largest.
    pub m: Option<usize>,
    pub m_of_factors: Option<Vec<usize>>,
    pub poles: Option<Vec<Expr>>,
    pub rule: RuleKind,
    pub digits: Digits,
    pub tolerance: Option<Magnitude>,
    pub method: Option<Method>,
    pub max_nodes: Option<f64>,
    /// The total degree of a series in symbols.
    pub order: Option<usize>,
    /// Where many questions are put to one law, they share its transforms.
    pub transforms: Option<Transforms>,
    pub spectra: Option<Spectra>,
}

impl Options {
    /// Whether the user has left the rule to cub.
    pub(super) fn has_usual_rule(&self) -> bool {
        matches!(self.rule, RuleKind::Gauss) && self.poles.is_none()
    }

    /// The m of each of so many `factors`, if the user has fixed it.
    pub(super) fn m_for(&self, factors: usize) -> Fallible<Option<Vec<usize>>> {
        match &self.m_of_factors {
            Some(given) if given.len() != factors => Err(Code::InvalidOption
                .fault(format!("`m` has {} items, and it needs one for each factor of the weight, which has {factors}", given.len()))
                .help("give one number for all the factors, or a list with one for each")),
            Some(given) => Ok(Some(given.clone())),
            None => Ok(self.m.map(|m| vec![m; factors])),
        }
    }

    /// The nodes that a search may visit. Other work is allowed in proportion.
    pub(super) fn budget(&self) -> f64 {
        self.max_nodes.unwrap_or(NODE_BUDGET)
    }

    /// How many times the usual work is allowed where no nodes are visited.
    pub(super) fn generosity(&self) -> f64 {
        (self.budget() / NODE_BUDGET).max(1.0)
    }

    /// The most nodes that one sum may visit.
    pub fn node_limit(&self) -> f64 {
        self.max_nodes.unwrap_or(DEFAULT_NODE_LIMIT)
    }
}
