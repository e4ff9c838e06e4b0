//! The places at which a density is first looked at.

use std::f64::consts::FRAC_PI_2;

use crate::quadrature::Ends;

/// A grid reaches e to this power into an infinite end, and as near to the finite end opposite.
const GRID_REACH: f64 = 20.0;
/// A grid on a finite interval stops this angle short of its ends, where a function may be infinite.
const END_MARGIN: f64 = 1e-4;
/// These move a grid off the centre, where a symmetric function has its kink.
const FINITE_OFFSET: f64 = 1e-5;
const INFINITE_OFFSET: f64 = 0.01;

/// 2 · half + 1 ascending places inside, which crowd at a finite end and reach far into an infinite one.
pub fn grid(ends: Ends<Option<f64>>, half: i32) -> Vec<f64> {
    (-half..=half).map(|step| place(ends, f64::from(step) / f64::from(half))).collect()
}

/// For `t` from −1 to 1.
fn place(ends: Ends<Option<f64>>, t: f64) -> f64 {
    match (ends.low, ends.high) {
        (Some(low), Some(high)) => {
            let angle = (FRAC_PI_2 - END_MARGIN) * t + FINITE_OFFSET;
            low + (high - low) * (1.0 + libm::sin(angle)) / 2.0
        }
        (Some(low), None) => low + libm::exp(GRID_REACH * t),
        (None, Some(high)) => high - libm::exp(-GRID_REACH * t),
        (None, None) => libm::sinh(GRID_REACH * t + INFINITE_OFFSET),
    }
}
