//! The two ends of an interval.

use crate::graph::Expr;

/// Something for each end of the interval of x.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ends<T> {
    pub low: T,
    pub high: T,
}

impl Ends<Option<Expr>> {
    /// Rounded to doubles.
    pub fn rough(&self) -> Ends<Option<f64>> {
        let rough = |end: &Option<Expr>| end.as_ref().map(|end| end.enclose().re.to_f64());
        Ends { low: rough(&self.low), high: rough(&self.high) }
    }
}

impl Ends<Option<f64>> {
    /// A place inside that no symmetry singles out.
    pub fn inside(self) -> f64 {
        const SHARE: f64 = 0.513;
        match (self.low, self.high) {
            (Some(low), Some(high)) => low + (high - low) * SHARE,
            (Some(low), None) => low + (1.0 + low.abs()) * SHARE,
            (None, Some(high)) => high - (1.0 + high.abs()) * SHARE,
            (None, None) => SHARE,
        }
    }
}
