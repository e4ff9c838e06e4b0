//! Sums whose law is known, so that one integral in one variable is left.
//!
//! The trace of a Gaussian ensemble is Gaussian. That of a Laguerre ensemble, and Σ x² of a Gaussian
//! one, has a gamma law and is independent of the ratios of the variables. A factor of degree d then
//! only moves the shape of that law, and a logarithm differentiates it in the shape.

use super::means::{Means, appell_mean};
use crate::cubature::Impasse;
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Function};
use crate::integrand::{Argument, OfOneSum, Scaling, scalings};
use crate::local::Origin;
use crate::number::{Ball, Field};
use crate::quadrature::{Ensemble, RadialLaw};
use crate::solve::effort::Estimate;

fn radial(part: &OfOneSum, ensemble: &Ensemble) -> Option<(RadialLaw, Vec<Scaling>)> {
    let law = ensemble.radial_law()?;
    (part.argument == Argument::Real(Expr::each(Coordinate::X).power(law.power))).then_some(())?;
    Some((law, scalings(&part.rest)?))
}

/// The standard deviation of the sum.
fn gaussian(part: &OfOneSum, ensemble: &Ensemble) -> Option<Expr> {
    (part.argument == Argument::Real(Expr::each(Coordinate::X)) && part.rest.is_constant())
        .then_some(())?;
    let variance = ensemble.measure.gaussian_variance()? * Expr::integer(ensemble.variables as i64);
    Some(variance.apply(Function::Sqrt))
}

pub fn applies(part: &OfOneSum, ensemble: &Ensemble) -> bool {
    gaussian(part, ensemble).is_some() || radial(part, ensemble).is_some()
}

pub fn mean(part: &OfOneSum, means: &Means) -> Fallible<Option<Estimate>> {
    let x = Expr::each(Coordinate::X);
    let stretched = |scale: &Expr| part.outer.substitute(|_, _| Some(scale * &x));
    if let Some(deviation) = gaussian(part, means.ensemble()) {
        let mean = over_law(
            &stretched(&deviation),
            &Ensemble::one_real_variable(),
            means,
            means.is_alone,
        )?;
        return Ok(mean.zip(means.of(&part.rest)?).map(|(mean, rest)| mean.times(&rest)));
    }
    let Some((law, terms)) = radial(part, means.ensemble()) else { return Ok(None) };

    let outer = stretched(&law.scale);
    let mut total = Estimate::zero();
    for Scaling { degree, logs, part } in &terms {
        let Ok(gamma) = Ensemble::of_gamma_law(&(&law.shape + degree / Expr::integer(law.power)))
        else {
            return Ok(None);
        };
        let is_decisive = means.is_alone && terms.iter().all(|term| term.degree == *degree);
        let with_logs = |factor: &Expr| -> Fallible<Option<Vec<Estimate>>> {
            let power = |k: usize| {
                over_law(
                    &(factor * x.apply(Function::Log).power(k as i64)),
                    &gamma,
                    means,
                    is_decisive,
                )
            };
            (0..=*logs).map(power).collect()
        };
        let (Some(weighted), Some(plain), Some(rest)) =
            (with_logs(&outer)?, with_logs(&Expr::integer(1))?, means.of(part)?)
        else {
            return Ok(None);
        };

        let values = |estimates: &[Estimate]| {
            estimates.iter().map(|one| one.value.clone()).collect::<Vec<_>>()
        };
        let value = appell_mean(&values(&weighted), &values(&plain))
            .scale(Ball::integer(law.power).power(-(*logs as i64)));
        let is_bound = weighted.iter().chain(&plain).all(|one| one.is_bound);
        total =
            total.plus(&Estimate { value, scale: weighted[*logs].scale, is_bound }.times(&rest));
    }
    Ok(Some(total))
}

/// The mean of λ^degree (log λ)^logs, where λ stretches the variables from the mean of the sum to its value.
pub fn moment_of_stretch(
    law: &RadialLaw,
    degree: &Expr,
    logs: usize,
    means: &Means,
) -> Fallible<Option<Estimate>> {
    let ratio = Expr::each(Coordinate::X) / &law.shape;
    let power = Expr::integer(law.power);
    let logarithm = ratio.apply(Function::Log) / &power;
    let function = ratio.raise(&(degree / power)) * logarithm.power(logs as i64);
    over_law(&function, &Ensemble::of_gamma_law(&law.shape)?, means, false)
}

/// If it `is_decisive`, its divergence is that of the whole integral.
fn over_law(
    function: &Expr,
    law: &Ensemble,
    means: &Means,
    is_decisive: bool,
) -> Fallible<Option<Estimate>> {
    let is_far = match means.in_one_variable(function, law) {
        Ok(Err(Impasse::Diverges(divergence))) if is_decisive => {
            matches!(divergence.origin, Origin::Infinity)
        }
        Err(fault) if fault.code == Code::PoleInDomain && is_decisive => false,
        Err(fault) if fault.code == Code::PoleInDomain => return Ok(None),
        outcome => return Ok(outcome?.ok()),
    };
    Err(if is_far {
        Code::Divergent
            .fault("the integral does not converge absolutely where the sum in it is large")
            .help("the integrand grows at least as fast as the law of the sum falls")
    } else {
        Code::PoleInDomain
            .fault("the integrand has a singularity that is not integrable, at one value of the sum in it")
            .help("the integral diverges; weaken the singularity, or move it out of the range of the sum")
    })
}
