//! Integrands in the ratios x/S, where the sum S has a gamma law and is independent of them.
//!
//! Their mean is the same for every value of S. So S is replaced by its own mean s, which leaves
//! the determinant's form, and the mean given S = s is a ratio of two densities at s.

use super::coefficients::Probe;
use super::fourier;
use super::gamma::moment_of_stretch;
use super::means::Means;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function, Reduction};
use crate::integrand::{Scaling, given_sum, scalings};
use crate::quadrature::{Ensemble, RadialLaw};
use crate::solve::effort::Estimate;

/// Up to this many variables, cutting each off at the sum also shortens the window of the sum.
const FEW_VARIABLES: usize = 3;

/// An integrand as a sum of terms, each with S fixed at its mean.
pub struct Ratios {
    law: RadialLaw,
    terms: Vec<Scaling>,
}

impl Ratios {
    /// There are none unless every term then has the determinant's form.
    pub fn of(function: &Expr, ensemble: &Ensemble) -> Option<Self> {
        let law = ensemble.radial_law()?;
        let body = Expr::each(Coordinate::X).power(law.power);
        let fixed = |term: Scaling| {
            let part = given_sum(&term.part, &body, &(&law.shape * &law.scale), ensemble)?;
            Some(Scaling { part, ..term })
        };
        let terms = scalings(function)?.into_iter().map(fixed).collect::<Option<_>>()?;
        Some(Ratios { law, terms })
    }

    pub fn mean(&self, means: &Means) -> Fallible<Option<Estimate>> {
        let RadialLaw { power, shape, scale } = &self.law;
        let body = Expr::each(Coordinate::X).power(*power);
        let probe = Probe::Point(shape * scale);
        let density = shape.raise(&(shape - Expr::integer(1))) * (-shape).apply(Function::Exp)
            / (shape.gamma() * scale);
        // No term of S exceeds S, so a function that outgrows the weight may be cut off beyond it.
        let room = shape * scale * Expr::ratio(3, 2) - &body;
        let within_reach =
            Expr::reduce(Reduction::Product, means.ensemble().variables, &room.indicator());

        let mut total = Estimate::zero();
        for Scaling { degree, logs, part } in &self.terms {
            let mut given = None;
            if means.ensemble().variables > FEW_VARIABLES {
                given = fourier::against(&probe, &body, part, means)?;
            }
            if given.is_none() {
                given = fourier::against(&probe, &body, &(part * &within_reach), means)?;
            }
            let stretch = moment_of_stretch(&self.law, degree, *logs, means)?;
            let (Some(stretch), Some(given)) = (stretch, given) else { return Ok(None) };
            total = total.plus(&stretch.times(&given));
        }
        Ok(Some(total.times(&Estimate::of_constant(&density.power(-1)))))
    }
}
