//! Integrands in the sorted variables. Each term goes the first of these ways that takes it:
//!
//! 1. A function of one order statistic is integrated against a `table` of that law (`single`).
//! 2. In a few variables, whatever is smooth once they are sorted gets nested rules (`chamber`).
//! 3. A function of the least and the largest is a double integral (`extremes`).

mod arm;
mod axis;
mod chamber;
mod density;
mod envelope;
mod extremes;
mod levels;
mod sheet;
mod single;
mod table;
mod trapezoid;

pub use self::axis::{Axis, Bulk};
use self::chamber::Chamber;
pub use self::chamber::MAX_VARIABLES as MAX_VARIABLES_IN_CHAMBER;
pub use self::density::Density;
use self::extremes::Extremes;
pub use self::single::mean as mean_of_level;
pub use self::table::Table;
use super::coupled::hazards_of;
use super::divergence::Survey;
use super::effort::{Effort, Estimate, refined};
use super::one_sum::{Ground, Means};
use super::outcome::Outcome;
use super::plan::Plan;
use super::tolerance::Tolerance;
use crate::cubature::{Method, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Slot};
use crate::integrand::{Form, Hazards, Kinks, OfOrders, Order, Trend, coupled_kinks};
use crate::quadrature::{Ensemble, Refusal};

/// How some terms are integrated.
enum Way {
    /// They have the determinant's form.
    Plain,
    Single(Order),
    Chamber,
    /// Of the least and the largest, as `x[1]` and `x[2]`.
    Extremes,
    /// The chance that a condition on those two holds, or that it fails.
    Spread {
        holds: bool,
    },
}

/// Terms that go one way together.
struct Group {
    way: Way,
    function: Expr,
    factor: Expr,
}

/// There is no result unless every term has a way, and not all are plain. The chamber takes terms
/// with these `kinks`.
pub fn by_order(
    plan: &Plan,
    function: &Expr,
    kinks: &[Kinks],
    tolerance: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    let lift = &*plan.lift;
    let Some(groups) = groups_of(function, &lift.ensemble, kinks) else { return Ok(None) };
    let has = |test: fn(&Way) -> bool| groups.iter().any(|group| test(&group.way));
    if !has(|way| !matches!(way, Way::Plain)) || lift.ensemble.measure.check_mass().is_err() {
        return Ok(None);
    }
    if has(|way| matches!(way, Way::Chamber | Way::Extremes))
        && hazards_of(lift).may_diverge
        && let Some(mut survey) = Survey::new(lift)
    {
        survey.follow_lines(&[])?;
        survey.follow_rays()?;
    }

    let method =
        if has(|way| matches!(way, Way::Chamber)) { Method::Chamber } else { Method::Order };
    refined(plan, tolerance, method, &|effort| {
        let means = Means::new(Ground::Ensemble(plan), effort.tolerance(tolerance), false);
        let mut total = Estimate::zero();
        for Group { way, function, factor } in &groups {
            let mean = match mean_of(way, function, &means, effort) {
                // The divergences of two groups may cancel.
                Err(fault)
                    if matches!(fault.code, Code::Divergent | Code::PoleInDomain)
                        && has_rivals(&groups) =>
                {
                    None
                }
                mean => mean?,
            };
            let Some(mean) = mean else { return Ok(None) };
            total = total.plus(&mean.times(&Estimate::of_constant(factor)));
        }
        let mass = means.of(&Expr::integer(1))?;
        Ok(mass.map(|mass| total.times(&mass).of_mean_of(&plan.lift.analysis.function)))
    })
}

fn has_rivals(groups: &[Group]) -> bool {
    groups.iter().filter(|group| !group.function.is_constant()).count() > 1
}

fn mean_of(
    way: &Way,
    function: &Expr,
    means: &Means,
    effort: &Effort,
) -> Fallible<Option<Estimate>> {
    let (ensemble, control) = (means.ensemble(), means.control);
    let generosity = means.generosity();
    match way {
        Way::Plain if function.is_constant() => Ok(Some(Estimate::of_constant(function))),
        Way::Plain => means.average(function),
        Way::Single(Order { centre, below }) => {
            let density =
                Density::new(ensemble, centre.as_ref(), Some(*below), effort.bits, control)?;
            density.map_or(Ok(None), |density| {
                single::mean(&mut Table::new(density), function, control)
            })
        }
        Way::Chamber => {
            let chamber = Chamber::new(function, ensemble, control)?;
            match chamber
                .map_or(Ok(None), |chamber| chamber.mean(effort, means.tolerance, generosity))
            {
                // A heavy tail has no Gauss rule.
                Err(fault) if fault.code == Code::InvalidWeight => Ok(None),
                mean => mean,
            }
        }
        Way::Extremes | Way::Spread { .. } => {
            let Some(law) = Extremes::new(ensemble, effort, generosity, control)? else {
                return Ok(None);
            };
            let mean = match way {
                Way::Spread { holds } => law.chance(function, *holds),
                _ => law.mean(function),
            };
            match mean {
                Err(Refusal::Failed(fault)) => Err(fault),
                mean => Ok(mean.ok()),
            }
        }
    }
}

fn groups_of(function: &Expr, ensemble: &Ensemble, kinks: &[Kinks]) -> Option<Vec<Group>> {
    let measure = &ensemble.measure;
    let one = || Expr::integer(1);
    // Taken apart, 1 − C would lose the digits of a small chance.
    if let Some(only) = spread_of(function, &one(), ensemble) {
        return Some(vec![only]);
    }

    let mut groups: Vec<Group> = Vec::new();
    let mut coupled = Vec::new();
    for (factor, term) in function.linear_terms() {
        let own = OfOrders::of(&term, ensemble);
        let (way, term) = match own.as_ref().map(|own| (&own.orders[..], &own.function)) {
            Some(([only], in_level)) => {
                (Way::Single(only.clone()), in_level.rename(|_| Slot::Each))
            }
            _ if Form::of(&term, ensemble).is_ok() => (Way::Plain, term),
            _ => {
                coupled.push((factor, term));
                continue;
            }
        };
        let is_alike = |group: &&mut Group| match (&group.way, &way) {
            (Way::Single(first), Way::Single(second)) => first == second,
            (Way::Plain, Way::Plain) => true,
            _ => false,
        };
        match groups.iter_mut().find(is_alike) {
            Some(group) => group.function = &group.function + factor * term,
            None => groups.push(Group { way, function: factor * term, factor: one() }),
        }
    }

    // Rules that only sample would let a peak in one term hide behind the others.
    let (peaked, tame): (Vec<_>, Vec<_>) =
        coupled.into_iter().partition(|(_, term)| Hazards::may_peak(term, measure));
    let tame = Expr::sum(tame.into_iter().map(|(factor, term)| factor * term));
    for (factor, term) in peaked.into_iter().chain((!tame.is_zero()).then(|| (one(), tame))) {
        let (constant, term) = term.split(Expr::is_constant);
        groups.push(coupled_group(factor * constant, term, ensemble, kinks)?);
    }
    Some(groups)
}

fn coupled_group(factor: Expr, term: Expr, ensemble: &Ensemble, kinks: &[Kinks]) -> Option<Group> {
    let measure = &ensemble.measure;
    (!Hazards::may_hide_peak(&term, measure)).then_some(())?;
    let is_for_chamber = ensemble.variables <= chamber::MAX_VARIABLES
        && kinks.contains(&coupled_kinks(&term, measure));
    // The double integral is far quicker, once the repulsion has made its diagonal smooth enough.
    let is_for_extremes = ensemble.variables == chamber::MAX_VARIABLES
        && ensemble.is_determinantal()
        && !measure.is_sampled()
        && of_extremes(&term, ensemble).is_some();
    if is_for_chamber && !is_for_extremes {
        return Some(Group { way: Way::Chamber, function: term, factor });
    }

    spread_of(&term, &factor, ensemble).or_else(|| {
        Some(Group { way: Way::Extremes, function: of_extremes(&term, ensemble)?.function, factor })
    })
}

/// `function` of the least and the largest position alone.
fn of_extremes(function: &Expr, ensemble: &Ensemble) -> Option<OfOrders> {
    let extremes =
        [0, ensemble.variables.checked_sub(1)?].map(|below| Order { centre: None, below });
    OfOrders::of(function, ensemble).filter(|own| own.orders == extremes)
}

/// For one comparison that is monotone in the largest. A tie then has no chance.
fn spread_of(condition: &Expr, factor: &Expr, ensemble: &Ensemble) -> Option<Group> {
    let margin = condition.margin()?;
    let OfOrders { function, trends, .. } = of_extremes(&margin, ensemble)?;
    let holds = trends[1]? == Trend::Falling;
    let function = if holds { function } else { -function }.indicator();
    Some(Group { way: Way::Spread { holds }, function, factor: factor.clone() })
}
