//! A rough integrand on `SU(N)`, by the ways that `U(N)` has for such.
//!
//! Its mean is that of f · Σ_q det(M)^q over `U(N)`. If turning all the angles alike leaves f as it
//! is, only q = 0 counts. Otherwise more and more powers are taken.

use super::convergence::{Level, estimate};
use super::effort::{Effort, Estimate};
use super::outcome::{Outcome, Status};
use super::part::Part;
use super::plan::Plan;
use super::task::Task;
use super::tolerance::Tolerance;
use crate::cubature::{Joint, Problem, Sum};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Reduction};
use crate::integrand::{Form, as_function_of_statistic, is_rotation_invariant, split_by_sums};
use crate::number::ComplexBall;
use crate::quadrature::{Factor, Quantity};

/// From this size on, the terms of a function of one sum fall so fast that a few of them beat the nodes.
const LEAST_SIZE_FOR_SUMS: usize = 8;
/// The powers on each side, in units of the highest frequency in the integrand. A product costs one
/// determinant for each, and a function of a sum some tens.
const POWERS_FOR_PRODUCTS: [i64; 12] = [0, 1, 2, 3, 4, 6, 9, 13, 19, 28, 42, 63];
const POWERS_FOR_SUMS: [i64; 5] = [0, 1, 2, 3, 4];
/// The most powers on each side.
const MAX_POWERS: i64 = 200;

/// The largest |q| that the polynomial part of an integrand on `SU(N)` needs.
pub fn highest_power(joint: &Joint) -> i64 {
    let rows = joint.space.variables();
    let (low, high) = joint.analysis.total_degrees(rows);
    high.max(low.saturating_neg()) / rows as i64
}

/// Whether the law of a sum is better had from `U(N)` than from nodes.
pub fn prefers_unitary_group(factor: &Factor) -> bool {
    factor.is_special_unitary() && factor.ambient.variables >= LEAST_SIZE_FOR_SUMS
}

/// There is no result on another weight, or if `U(N)` would have to visit nodes too.
pub fn by_unitary_group(
    joint: &Joint,
    task: &Task,
    tolerance: Tolerance,
) -> Fallible<Option<Outcome<Sum>>> {
    let factor = joint.space.as_factor().filter(|factor| factor.is_special_unitary());
    let Some((factor, plain)) = factor.zip(joint.function().without_sources()) else {
        return Ok(None);
    };
    let ambient = &factor.ambient;
    let rows = ambient.variables;
    let over_unitary = |function: &Expr| {
        Plan::new(function, ambient, Quantity::Average, task.options, &joint.control)?
            .approximate(tolerance)
    };
    let has_form = Form::of(&plain, ambient).is_ok();
    let is_for_nodes = || {
        as_function_of_statistic(joint.function(), &joint.space).is_some()
            && !prefers_unitary_group(factor)
    };
    if !has_form && is_for_nodes() {
        return Ok(None);
    } else if is_rotation_invariant(&plain) {
        return over_unitary(&plain).map(Some);
    }

    let steps = if has_form {
        &POWERS_FOR_PRODUCTS[..]
    } else if split_by_sums(&plain, ambient).is_some() {
        &POWERS_FOR_SUMS[..]
    } else {
        return Ok(None);
    };
    let needed = highest_power(joint);
    let unit = joint.hidden_degree().max(1);
    let determinant = Expr::reduce(Reduction::Product, rows, &Expr::each(Coordinate::Z));

    let mut levels = Vec::new();
    let mut best = None;
    for most in steps
        .iter()
        .map(|step| needed.saturating_add(step * unit))
        .take_while(|&most| most <= MAX_POWERS)
    {
        let powers = Expr::sum((-most..=most).map(|power| determinant.power(power)));
        let Outcome { value: sum, status, method, m, .. } = match over_unitary(&(&plain * powers)) {
            Err(fault) if fault.code != Code::Interrupted => break,
            outcome => outcome?,
        };
        levels.push(Level { points: 2 * most as usize + 1, value: sum.value.clone() });

        let rest = estimate(&levels, false);
        let value = sum.value.widened_all_round(rest.error);
        let value = if joint.is_real() { value.folded() } else { value };
        let is_settled = rest.is_trusted && (rest.is_flat || tolerance.is_reached(&value, None));
        best = value.is_defined().then_some((value, sum.scale, method, m)).or(best);
        if is_settled || status == Status::Unconverged && rest.is_trusted {
            break;
        }
    }

    Ok(best.map(|(value, scale, method, m)| {
        let estimate = Estimate { value, scale, is_bound: false }.of_mean_of(joint.function());
        estimate.outcome(task, tolerance, method, &Effort::spent(tolerance, m))
    }))
}
