//! A sum over subsets, told by the points that each subset leaves out.
//!
//! With T the complement of S, and D the discriminant of all the points,
//!
//! ∏_{l ∈ S} w_l ∏_{j<k ∈ S} gap(j, k) = D ∏_all w_l · ∏_{l ∈ T} v_l ∏_{j<k ∈ T} gap(j, k),
//!
//! where v_l = 1/(w_l |ω′(t_l)|²). So both routes can work on m points in place of n.

use std::ops::Mul;

use num_complex::Complex;

use crate::fault::Fallible;
use crate::number::{Field, RealField};
use crate::quadrature::Rule;
use crate::work::Control;

/// The parts of the formula, for a rule in `T` and weights in `W`, which is `T` or its complex numbers.
pub struct ComplementWeights<T, W> {
    /// v_l at each point.
    pub weights: Vec<W>,
    /// ∏ w_l over all the points.
    pub product: W,
    pub discriminant: T,
    /// ω′ at each point, for the monic ω that vanishes at all of them.
    pub derivatives: Vec<Complex<T>>,
}

impl<T: RealField, W: Field + Mul<T, Output = W>> ComplementWeights<T, W> {
    /// `weights` stand in for those of the rule, and none of them is zero.
    pub fn new(rule: &Rule<T>, weights: &[W], control: &Control) -> Fallible<Self> {
        let complement = rule.complement(control)?;

        let mut inverted = Vec::with_capacity(weights.len());
        for (weight, repulsion) in weights.iter().zip(complement.repulsions) {
            inverted.push((weight.clone() * repulsion).inverse());
        }
        Ok(ComplementWeights {
            weights: inverted,
            product: W::product(weights.iter().cloned()),
            discriminant: complement.discriminant,
            derivatives: complement.derivatives,
        })
    }
}
