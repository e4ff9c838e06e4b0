//! Rules of any size for a coupled integrand, which take in what is rough in one variable.

use std::cmp::Ordering;

use super::gauss::gauss_rule;
use super::{Letter, Measure, Mesh, Recurrence, Refusal, Request, Rule};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Tape};
use crate::number::{Ball, ComplexBall, Magnitude, precision};
use crate::work::Control;

/// The share of the precision to which the panels of a Gauss rule are accurate, and lifted panels.
/// The latter stop sooner, since the node sum takes their points with no more than that precision.
const GAUSS_SHARE: f64 = 0.8;
const LIFTED_SHARE: f64 = 0.52;
/// Fewer points than this leave most panels empty.
const FEWEST_IN_PANELS: usize = 24;

/// What a rule is fitted to.
#[derive(Clone, Hash)]
pub enum Fit {
    /// The Gauss rule of the measure times this positive function of x. The rest of the integrand is smooth.
    Gauss(Expr),
    /// The panels themselves, for a product over this many variables and for some other functions of each.
    Panels { factor: Expr, letters: Vec<Letter>, variables: usize },
}

impl Fit {
    pub(super) fn fewest_points(&self) -> usize {
        if matches!(self, Fit::Gauss(_)) { 1 } else { FEWEST_IN_PANELS }
    }

    /// Its weights apply to the whole integrand, as those of any rule do.
    pub(super) fn rule(
        &self,
        measure: &Measure,
        size: usize,
        control: &Control,
    ) -> Fallible<Rule<Ball>> {
        let (density, constant) =
            measure.density().ok_or_else(|| Refusal::Undecided.into_fault())?;
        let mesh = |factor: &Expr, letters: &[Letter], variables, share: f64| {
            let plain = Request::new(
                measure.interval(),
                density.clone(),
                factor.clone(),
                share * precision() as f64,
            );
            Mesh::fit(&Request { letters: letters.to_vec(), variables, ..plain }, control)
                .map_err(Refusal::into_fault)
        };
        let constant = constant.enclose().re;
        let domain = measure.domain();

        match self {
            Fit::Gauss(factor) => {
                let recurrence =
                    Recurrence::of_mesh(&mesh(factor, &[], size + 1, GAUSS_SHARE)?, size, control)?;
                let mut rule = Rule::in_domain(gauss_rule(&recurrence, control)?, domain);
                let tape = Tape::<Ball>::new(std::slice::from_ref(factor));
                for (weight, point) in rule.weights.iter_mut().zip(&rule.points) {
                    *weight = &*weight * &constant / tape.at_point(point).remove(0).folded().re;
                }
                Ok(rule)
            }
            Fit::Panels { factor, letters, variables } => {
                let mesh = mesh(factor, letters, *variables, LIFTED_SHARE)?;
                let plain = mesh.rule_of_size(size, control)?;
                // Rules that all miss the mass would agree on zero.
                let found: Magnitude = plain.masses().map(|mass| mass.max_modulus()).sum();
                if found * 2.0 < mesh.rough_mass(control)? {
                    return Err(
                        Code::NotFinite.fault("this rule has too few points for its panels")
                    );
                }
                let densities =
                    plain.values.iter().map(|values| &values[values.len() - 1].re * &constant);
                let weights =
                    densities.zip(plain.weights).map(|(density, weight)| density * weight);
                let mut pairs: Vec<_> = plain.points.into_iter().zip(weights).collect();
                let position = |(point, _): &(_, _)| domain.position(point).middle.clone();
                pairs.sort_by(|a, b| {
                    position(a).partial_cmp(&position(b)).unwrap_or(Ordering::Equal)
                });

                let (points, weights) = pairs.into_iter().unzip();
                Ok(Rule::new(points, weights, measure.is_on_circle()))
            }
        }
    }
}
