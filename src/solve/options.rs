//! What may follow `with`.

use crate::graph::Expr;
use crate::number::Magnitude;
use crate::quadrature::RuleKind;

pub const MAX_DIGITS: usize = 10_000;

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
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Sum,
    Determinant,
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Method::Sum => "sum",
            Method::Determinant => "determinant",
        }
    }
}

#[derive(Clone, Default)]
pub struct Options {
    pub m: Option<usize>,
    pub poles: Option<Vec<Expr>>,
    pub rule: RuleKind,
    pub digits: Digits,
    pub tolerance: Option<Magnitude>,
    pub method: Option<Method>,
    pub max_nodes: Option<f64>,
}

impl Options {
    /// The most nodes that one sum may visit.
    pub fn node_limit(&self) -> f64 {
        self.max_nodes.unwrap_or(1e11)
    }
}
