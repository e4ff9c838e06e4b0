//! The search for an integrand that couples its variables, or that the user has sent to the nodes.

use super::Options;
use super::convergence::{Assurance, search};
use super::divergence::Survey;
use super::lookout::Lookout;
use super::outcome::Outcome;
use super::plan::Plan;
use super::tolerance::Tolerance;
use crate::cubature::{Lift, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Kind, Reduction, Slot};
use crate::integrand::{Hazards, Regions};
use crate::number::Magnitude;
use crate::quadrature::{Fit, Letter, Mesh, Refusal, Request, RuleKind};

/// Lifted panels have a hundred points or so, which is too many for more variables than this.
const MAX_VARIABLES_ON_PANELS: usize = 5;
/// The accuracy to which singular places in one variable are looked for, and the panels for that.
const SURVEY_BITS: f64 = 50.0;
const SURVEY_PANELS: usize = 1000;
/// Lifted panels reach far enough out for the integrand's degree, up to this.
const MAX_DEGREE: i64 = 200;

/// Fails if the integral is proved to diverge.
pub fn by_search(plan: &Plan, tolerance: Tolerance) -> Fallible<Outcome<Sum>> {
    let lift = &*plan.lift;
    let hazards = hazards_of(lift);
    let fit = if plan.options.has_usual_rule() { fit_for(lift, &hazards)? } else { None };

    // What a fitted rule has taken in is not rough any more.
    let is_left = |node: &&Expr| fit.is_none() || node.sole_variable().is_none();
    let singular: Vec<Expr> = hazards.singular.iter().filter(is_left).cloned().collect();
    let mut is_rough =
        if fit.is_none() { lift.analysis.rough } else { singular.iter().any(Expr::is_kinked) };
    is_rough |= lift.ensemble.has_kinked_repulsion();
    let may_diverge = hazards.may_diverge || lift.ensemble.measure.lacks_moments();
    if let Some(mut survey) = Survey::new(lift) {
        if may_diverge || !is_rough && !singular.is_empty() {
            let written_out: Vec<Expr> = singular.iter().map(|node| node.at(0)).collect();
            is_rough |= survey.follow_lines(&written_out)?;
        }
        if may_diverge {
            survey.follow_rays()?;
        }
    }

    let Some(fit) = fit else { return watched(plan, tolerance, &hazards, is_rough) };
    let options = Options { rule: RuleKind::Fitted(fit), ..plan.options.clone() };
    let fitted = plan.related(&lift.analysis.function, &options)?;
    match watched(&fitted, tolerance, &hazards, is_rough) {
        Err(fault) if fault.code != Code::Interrupted => watched(plan, tolerance, &hazards, true),
        outcome => outcome,
    }
}

/// The search, with a look between the nodes.
fn watched(
    plan: &Plan,
    tolerance: Tolerance,
    hazards: &Hazards,
    is_rough: bool,
) -> Fallible<Outcome<Sum>> {
    plan.or_with_skewed_rules(&|plan| {
        let lookout = Lookout::new(&plan.lift, hazards);
        let hidden = |m, size, error| match &lookout {
            Some(lookout) => lookout.hidden(m, size, error),
            None => Ok(Magnitude::ZERO),
        };
        search(plan, tolerance, Assurance::Watched { hazards, is_rough, hidden: &hidden })
    })
}

pub fn hazards_of(lift: &Lift) -> Hazards {
    Hazards::of(&lift.function, &lift.ensemble.measure, !lift.analysis.has_pole_in_domain)
}

/// The rule that takes in what is rough in one variable, if anything is and some rule can.
fn fit_for(lift: &Lift, hazards: &Hazards) -> Fallible<Option<Fit>> {
    let Lift { function, ensemble, analysis, control, .. } = lift;
    let measure = &ensemble.measure;
    let suspects: Vec<&Expr> =
        hazards.singular.iter().filter(|node| node.sole_variable().is_some()).collect();
    let Some((density, _)) =
        measure.density().filter(|_| !suspects.is_empty() || analysis.breaks_at_ends)
    else {
        return Ok(None);
    };

    let (product, rest) = function.split(|factor| {
        matches!(factor.kind(), Kind::Reduce { reduction: Reduction::Product, .. })
    });
    let factor = product.kind().children().first().map_or(Expr::integer(1), |body| (*body).clone());
    let mut bodies = rest.nodes(|node| node.is_constant() || node.sole_variable().is_some());
    bodies.retain(|node| node.sole_variable().is_some());
    let mut bodies: Vec<Expr> = bodies.iter().map(|body| body.rename(|_| Slot::Each)).collect();
    bodies.sort_by_key(Expr::digest);
    bodies.dedup();

    // The coupling may tame a body, so only its singular places count and not its size.
    let mut letters: Vec<Letter> =
        bodies.iter().map(|body| Letter { bodies: vec![body.clone()], order: 0 }).collect();
    let plain = Request::new(measure.interval(), density, factor.clone(), SURVEY_BITS);
    let request = Request {
        letters: letters.clone(),
        variables: ensemble.polynomials(),
        max_panels: SURVEY_PANELS,
        ..plain
    };
    let mesh = match Mesh::fit(&request, control) {
        Ok(mesh) if mesh.is_complete() => mesh,
        Err(Refusal::Failed(fault)) => return Err(fault),
        _ => return Ok(None),
    };
    let is_rough = |part: &Expr| {
        let nodes = part.nodes(Expr::is_constant).into_iter().filter(|node| !node.is_constant());
        nodes
            .flat_map(|node| node.critical_functions())
            .any(|function| mesh.is_singular_at_a_zero_of(&function))
    };

    let (rough_factor, _) = factor.split(is_rough);
    if !analysis.breaks_at_ends && !bodies.iter().any(is_rough) {
        if rough_factor.is_one() {
            return Ok(None);
        } else if !measure.is_on_circle() && Regions::new(measure).is_positive(&rough_factor) {
            return Ok(Some(Fit::Gauss(rough_factor)));
        }
    }
    if !measure.has_angles() {
        let degree = analysis.degree().saturating_add(analysis.hidden_degree()).min(MAX_DEGREE);
        letters.push(Letter { bodies: vec![Expr::each(Coordinate::X)], order: degree as usize });
    }
    let panels = Fit::Panels { factor, letters, variables: ensemble.polynomials() };
    Ok((ensemble.variables <= MAX_VARIABLES_ON_PANELS).then_some(panels))
}
