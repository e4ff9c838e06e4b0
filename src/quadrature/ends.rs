//! The two ends of an interval.

use std::f64::consts::FRAC_PI_2;

use crate::graph::Expr;

/// A grid reaches e to this power into an infinite end, and as near to the finite end opposite.
const GRID_REACH: f64 = 20.0;
/// A grid on a finite interval stops this angle short of its ends, where a function may be infinite.
const END_MARGIN: f64 = 1e-4;
/// These move a grid off the centre, where a symmetric function has its kink.
const FINITE_OFFSET: f64 = 1e-5;
const INFINITE_OFFSET: f64 = 0.01;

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
    /// 2 · half + 1 ascending places inside, which crowd at a finite end and reach far into an
    /// infinite one.
    pub fn grid(self, half: i32) -> Vec<f64> {
        (-half..=half).map(|step| self.place(f64::from(step) / f64::from(half))).collect()
    }

    /// For `t` from −1 to 1.
    fn place(self, t: f64) -> f64 {
        match (self.low, self.high) {
            (Some(low), Some(high)) => {
                let angle = (FRAC_PI_2 - END_MARGIN) * t + FINITE_OFFSET;
                low + (high - low) * (1.0 + libm::sin(angle)) / 2.0
            }
            (Some(low), None) => low + libm::exp(GRID_REACH * t),
            (None, Some(high)) => high - libm::exp(-GRID_REACH * t),
            (None, None) => libm::sinh(GRID_REACH * t + INFINITE_OFFSET),
        }
    }
}
