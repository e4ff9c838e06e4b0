//! Integrals along one or two axes, as trapezoid sums in τ, for u = 3 sinh(τ/3) on each.

use std::collections::HashMap;

use super::axis::Axis;
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real};
use crate::quadrature::Refusal;
use crate::solve::effort::{Effort, Estimate};

/// The first step in τ, which leaves about four digits, and the finest as a fraction of it.
const FIRST_STEP: f64 = 0.8;
const FINEST: i32 = 64;
/// Where the parameter starts to grow exponentially.
const LINEAR_REACH: f64 = 3.0;
/// A sum starts with this many first steps to each side, and never takes more than the second number.
const FIRST_REACH: i32 = 3;
const MAX_REACH: i32 = 24;
/// Halving the step squares the error. It is believed to raise it to this power, once it is this small.
const BELIEVED_POWER: f64 = 1.7;
const ASYMPTOTIC: f64 = 1e-5;

/// A level in the sum.
#[derive(Clone)]
pub struct Node {
    pub level: Real,
    /// The derivative of the level in τ.
    pub slope: Real,
}

impl Node {
    /// `index` counts the finest steps.
    pub fn new(axis: &Axis, index: i32) -> Self {
        let tau = Real::from(FIRST_STEP / f64::from(FINEST)) * Real::integer(index.into());
        let growth = (tau / Real::from(LINEAR_REACH)).exp();
        let u = (&growth - growth.inverse()) * Real::from(LINEAR_REACH / 2.0);
        let [level, slope] = axis.chart(u.to_f64()).at(&u);
        Node { level, slope: slope * (&growth + growth.inverse()).shifted(-1) }
    }
}

/// Terms by their indices on each axis.
pub type Terms<'a, const AXES: usize> =
    dyn FnMut(&[[i32; AXES]]) -> Result<Vec<Enclosure>, Refusal> + 'a;

/// How far a sum is taken.
pub struct Trapezoid<'a> {
    pub effort: &'a Effort,
    /// Whether the terms are analytic on their axes.
    pub is_smooth: bool,
    pub max_terms: f64,
}

impl Trapezoid<'_> {
    /// Widens a box of indices until its faces are negligible, and then halves the step.
    pub fn sum<const AXES: usize>(&self, terms: &mut Terms<AXES>) -> Result<Estimate, Refusal> {
        let aim = Magnitude::from_log2(-self.effort.bits);
        let mut known: HashMap<[i32; AXES], Enclosure> = HashMap::new();
        let mut reach = [[-FIRST_REACH * FINEST, FIRST_REACH * FINEST]; AXES];
        let mut stride = FINEST;
        let mut sums: Vec<Enclosure> = Vec::new();
        loop {
            let indices = grid(&reach, stride);
            let missing: Vec<_> =
                indices.iter().filter(|own| !known.contains_key(*own)).copied().collect();
            let values = terms(&missing)?;
            known.extend(missing.into_iter().zip(values));

            let moduli = |is_counted: &dyn Fn(&[i32; AXES]) -> bool| -> Magnitude {
                indices
                    .iter()
                    .filter(|own| is_counted(own))
                    .map(|own| known[own].max_modulus())
                    .sum()
            };
            let total = moduli(&|_| true);
            let mut faces = Magnitude::ZERO;
            let before = reach;
            for (axis, side) in (0..AXES).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let face = moduli(&|own| own[axis] == before[axis][side]);
                faces = faces + face;
                if face > total * aim || total.is_zero() {
                    reach[axis][side] += FINEST * if side == 0 { -1 } else { 1 };
                }
            }
            if !total.is_finite() || reach.concat().iter().any(|end| end.abs() > MAX_REACH * FINEST)
            {
                return Err(Refusal::Undecided);
            } else if reach != before {
                continue;
            }

            let area = (Ball::from(FIRST_STEP / f64::from(FINEST)) * Ball::count(stride as usize))
                .power(AXES as i64);
            let scale = total * area.max_modulus();
            let sum = <Enclosure as Field>::sum(indices.iter().map(|own| known[own].clone()));
            sums.push(sum.widened(faces * 2.0).scale(area));
            if let [.., first, second, last] = &sums[..] {
                let [earlier, change] =
                    [first - second, second - last].map(|own| own.max_modulus() / scale);
                let is_squaring = self.is_smooth
                    && change < ASYMPTOTIC.into()
                    && change <= earlier.power(BELIEVED_POWER);
                let error = if is_squaring {
                    change.power(BELIEVED_POWER)
                } else {
                    change.max(earlier * earlier.sqrt()) * 2.0
                };
                let error = if self.is_smooth { error } else { error.max(earlier) };
                let is_spent = stride == 1 || (indices.len() << AXES) as f64 > self.max_terms;
                let is_reached = error <= aim.power(0.8).max(last.error() / scale * 8.0);
                if is_reached || is_spent {
                    self.effort.is_exhausted.set(self.effort.is_exhausted.get() || !is_reached);
                    return Ok(Estimate {
                        value: last.clone().widened(error * scale),
                        scale,
                        is_bound: false,
                    });
                }
            }
            stride /= 2;
        }
    }
}

/// The indices in a box, `stride` apart.
fn grid<const AXES: usize>(reach: &[[i32; 2]; AXES], stride: i32) -> Vec<[i32; AXES]> {
    let mut indices = vec![[0; AXES]];
    for (axis, &[first, last]) in reach.iter().enumerate() {
        let along = |mut own: [i32; AXES]| {
            (first..=last).step_by(stride as usize).map(move |index| {
                own[axis] = index;
                own
            })
        };
        indices = indices.into_iter().flat_map(along).collect();
    }
    indices
}
