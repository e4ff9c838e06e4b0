//! Where a weight, or a function of one variable, is not analytic.

use super::{Ensemble, Letter, Mesh, Refusal, Request};
use crate::fault::Fallible;
use crate::graph::{Expr, Function};
use crate::work::Control;

/// Singular places are looked for wherever there is mass to this many bits.
const SURVEY_BITS: f64 = 60.0;

/// The positions inside the domain where the weight vanishes, or it or one of `bodies` is not analytic.
pub fn singular_positions(
    ensemble: &Ensemble,
    bodies: &[Expr],
    control: &Control,
) -> Fallible<Option<Vec<Expr>>> {
    let measure = &ensemble.measure;
    let Some((weight, _)) = measure.density() else { return Ok(None) };
    if !measure.is_sampled() && bodies.is_empty() {
        return Ok(Some(Vec::new()));
    }

    // The logarithm shows the zeros, unless the weight vanishes on a whole interval.
    for logarithm in [Some(weight.apply(Function::Log)), None] {
        let mut request =
            Request::new(measure.interval(), weight.clone(), Expr::integer(1), SURVEY_BITS);
        request.variables = ensemble.variables;
        let watched = bodies.iter().cloned().chain(logarithm.filter(|own| !own.is_constant()));
        request.letters = watched.map(|body| Letter { bodies: vec![body], order: 0 }).collect();
        match Mesh::fit(&request, control) {
            Ok(mesh) if mesh.is_complete() => return Ok(Some(mesh.cuts())),
            Err(Refusal::Failed(fault)) => return Err(fault),
            _ => {}
        }
    }
    Ok(None)
}
