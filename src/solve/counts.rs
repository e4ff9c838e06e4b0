//! A function of counts: its values at all the occupations, times their chances.
//!
//! One tilt gives the chances near its mean and bounds all the others. So the next tilt goes to the
//! occupation whose term is the least certain, until the sum has its digits however small it is.

use std::collections::HashMap;

use num_traits::Zero;

use super::effort::{Effort, Estimate, refined};
use super::outcome::Outcome;
use super::plan::Plan;
use super::tolerance::Tolerance;
use crate::cubature::{Method, Occupancy, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::integrand::Counting;
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude};
use crate::quadrature::{Cell, Line, Refusal};

/// The integrand is evaluated at each occupation, and this many take some seconds.
pub const MAX_OCCUPATIONS: usize = 200_000;
/// The steps of Stieltjes' procedure that may be taken, about ten seconds' worth.
const STEP_BUDGET: f64 = 4e7;
const MAX_TILTS: usize = 40;
/// Of two terms that are as uncertain, the one nearer to the mean is taken up first.
const BITS_PER_STEP_AWAY: f64 = 1e-3;

pub fn by_counts(
    plan: &Plan,
    counting: &Counting,
    tolerance: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    refined(plan, tolerance, Method::Counts, &|effort| {
        Ok(mean(plan, counting, effort)?.map(|own| own.of_mean_of(&plan.lift.analysis.function)))
    })
}

/// One occupation.
struct Term {
    occupation: Vec<usize>,
    value: Enclosure,
    chance: Ball,
}

fn mean(plan: &Plan, counting: &Counting, effort: &Effort) -> Fallible<Option<Estimate>> {
    let lift = &*plan.lift;
    let variables = lift.ensemble.variables;
    let Some((counting, cells)) = occupied(plan, counting, effort.bits)? else { return Ok(None) };
    let Some(occupations) = counting.occupations(variables, MAX_OCCUPATIONS) else {
        return Ok(None);
    };
    if cells.is_empty() {
        return Ok(None);
    }
    let occupancy = Occupancy::new(&cells.iter().collect::<Vec<_>>(), &[], &lift.control);
    let norm = lift.ensemble.norm(&lift.control)?;
    let chance_of =
        |weight: Ball| weight.clone().widened(weight.max_modulus() * occupancy.error()) / &norm;

    let mut terms = Vec::new();
    let mut frequencies: HashMap<Expr, usize> = HashMap::new();
    for occupation in occupations {
        lift.control.poll()?;
        let value = counting.value(&occupation).checked().map_err(|_| {
            Code::NotFinite.fault("the integrand is not finite at some of the counts that occur")
        })?;
        let chance = match occupation.iter().position(|&count| count == variables) {
            Some(full) => cells[full].norm(None, &lift.control)? / &norm,
            None => Ball::zero().widened(Magnitude::ONE),
        };
        terms.push(Term { occupation, value: value.enclose(), chance });
        *frequencies.entry(value).or_default() += 1;
    }
    let usual = frequencies.into_iter().max_by_key(|(value, count)| (*count, value.digest()));
    let usual = usual.map_or(Enclosure::zero(), |(value, _)| value.enclose());

    let mut tilt = vec![0.0; cells.len()];
    let mut centre = Vec::new();
    let mut bulk = Vec::new();
    let mut width = occupancy.usual_width(effort.bits);
    let mut steps_left = STEP_BUDGET * plan.options.generosity();
    for round in 0..MAX_TILTS {
        if is_certain(&sum_of(&terms, &usual), effort.bits, occupancy.error()) {
            break;
        } else if round == 0 {
            let mean = |cell: usize| Ok(occupancy.mean_count(&tilt, cell)?.round() as usize);
            bulk = (0..cells.len()).map(mean).collect::<Fallible<_>>()?;
            centre = bulk.clone();
        } else if least_certain(&terms, &bulk) != centre {
            centre = least_certain(&terms, &bulk).to_vec();
            tilt = occupancy.tilt_towards(&centre)?;
        } else if width <= variables {
            width = occupancy.width_of(2 * width);
        } else {
            break;
        }

        steps_left -= (width as f64).powi(cells.len() as i32 - 1) / 4.0
            * (cells.len() * variables * variables) as f64;
        if steps_left < 0.0 {
            effort.is_exhausted.set(true);
            if round == 0 {
                return Ok(None);
            }
            break;
        }
        let near = occupancy.neighbourhood(tilt.clone(), &centre, width)?;
        for term in &mut terms {
            let chance = chance_of(near.weight(&term.occupation));
            if chance.is_finite() && chance.radius < term.chance.radius {
                term.chance = chance;
            }
        }
    }

    let mass = norm * lift.ensemble.scale(lift.quantity, &lift.control)?;
    let Estimate { value, scale, is_bound } = sum_of(&terms, &usual);
    Ok(Some(Estimate { scale: scale * mass.max_modulus(), value: value.scale(mass), is_bound }))
}

/// The classes that have some mass, each with its cell.
fn occupied(plan: &Plan, all: &Counting, bits: f64) -> Fallible<Option<(Counting, Vec<Cell>)>> {
    let ensemble = &plan.lift.ensemble;
    let Some(line) = Line::new(ensemble) else { return Ok(None) };
    let whole = [ensemble.measure.interval().ends];
    let bits = bits + libm::log2(ensemble.variables as f64);

    let mut counting = all.clone();
    let mut cells = Vec::new();
    for class in std::mem::take(&mut counting.classes) {
        match line.cell(&whole, &class.condition, bits, &plan.lift.control) {
            Ok(cell) if cell.is_empty() && cell.error.is_zero() => {}
            Ok(cell) if !cell.is_empty() => {
                counting.classes.push(class);
                cells.push(cell);
            }
            Err(Refusal::Failed(fault)) => return Err(fault),
            _ => return Ok(None),
        }
    }
    Ok(Some((counting, cells)))
}

/// The chances add up to 1, so the `usual` value can be taken out. That serves unless it cancels.
fn sum_of(terms: &[Term], usual: &Enclosure) -> Estimate {
    let less = |offset: &Enclosure| {
        let own = terms.iter().filter(|term| term.value != *offset);
        let products = own.map(|term| (&term.value - offset).scale(term.chance.clone()));
        <Enclosure as Field>::sum(products) + offset
    };
    let [plain, shifted] = [&Enclosure::zero(), usual].map(less);
    let scale = terms.iter().map(|term| term.value.min_modulus() * term.chance.min_modulus()).sum();
    let value = if shifted.error() < plain.error() { shifted } else { plain };
    Estimate { value, scale, is_bound: false }
}

fn is_certain(sum: &Estimate, bits: f64, error_of_cells: Magnitude) -> bool {
    let share = Magnitude::from_log2(-bits) + error_of_cells * 2.0;
    sum.value.error() <= sum.scale.max(sum.value.min_modulus()) * share
}

fn least_certain<'a>(terms: &'a [Term], bulk: &[usize]) -> &'a [usize] {
    let doubt = |term: &Term| {
        let away: usize = term.occupation.iter().zip(bulk).map(|(a, b)| a.abs_diff(*b)).sum();
        let radius = term.chance.radius.min(Magnitude::ONE);
        (term.value.max_modulus() * radius).log2() - BITS_PER_STEP_AWAY * away as f64
    };
    let worst = terms.iter().max_by(|a, b| doubt(a).total_cmp(&doubt(b)));
    &worst.expect("there is an occupation").occupation
}
