//! Conditions over the variables, sorting, and the functions of a distribution.

use std::sync::Arc;

use super::Action::General;
use super::lists::reduce;
use super::{Call, Row};
use crate::fault::Fallible;
use crate::graph::{Expr, Reduction};
use crate::interpreter::arithmetic::map;
use crate::interpreter::conditions::{check_condition, check_real};
use crate::interpreter::value::Value;
use crate::number::Ball;
use crate::solve::{Distribution, Integral};
use crate::work::Control;

#[rustfmt::skip]
pub const LAWS: &[Row] = &[
    ("count(condition)", "The number of variables, or of items of a list, for which a condition holds.", "probability count(x > 0) == 1 over GUE(2)  # => 1/2 + 1/pi", General(|call| over_conditions(call, Reduction::Sum))),
    ("all(condition)", "Whether it holds for all of them.", "all([1, 2, 3] > 0)  # => 1", General(|call| over_conditions(call, Reduction::Product))),
    ("any(condition)", "Whether it holds for at least one.", "probability any(x < 1) over LUE(2, 0)  # => 1 - exp(-2)", General(any)),
    ("not(condition)", "Whether it fails. The brackets may be left out. Conditions also join with `and` and `or`.", "not 1 < 2 or 2 < 3  # => 1", General(|call| negation(&call.arguments[0]))),
    ("sorted(items)", "A list in ascending order, or the values of a real expression in `x` at the variables.", "average sorted(x)[1] over LUE(4, 0)  # => 1/4", General(sorted)),
    ("cdf(D, s)", "The probability that the statistic of the distribution D is at most s.", "cdf(distribution min(x) over LUE(2, 0), 1)  # => 1 - exp(-2)", General(|call| of_law(call, Distribution::cdf, Some([0, 1])))),
    ("sf(D, s)", "The probability that it is above s, with every digit however small that is.", "sf(distribution min(x) over LUE(2, 0), 300)  # => exp(-600)", General(|call| of_law(call, Distribution::sf, Some([1, 0])))),
    ("pdf(D, s)", "Its density at s. For a count it is the probability of that value.", "pdf(distribution x over Sp(2), 0)  # => 2/pi", General(|call| of_law(call, Distribution::pdf, Some([0, 0])))),
    ("quantile(D, p)", "The least s at which `cdf(D, s)` reaches p.", "quantile(distribution min(x) over LUE(2, 0), 1/2)  # => log(2)/2", General(|call| of_law(call, Distribution::quantile, None))),
];

fn negation(condition: &Value) -> Fallible<Value> {
    check_condition(condition)?;
    map(condition, Expr::negation)
}

fn over_conditions(call: &Call, reduction: Reduction) -> Fallible<Value> {
    check_condition(&call.arguments[0])?;
    reduce(call, call.arguments, reduction)
}

fn any(call: &Call) -> Fallible<Value> {
    negation(&reduce(call, &[negation(&call.arguments[0])?], Reduction::Product)?)
}

fn sorted(call: &Call) -> Fallible<Value> {
    let argument = &call.arguments[0];
    check_real(argument, call.variables)?;
    let items = match argument {
        Value::List(items) => items.iter().map(Value::number).collect::<Fallible<Vec<_>>>()?,
        Value::Number(body) if body.has_each() => {
            let count = call.variables()?.count()?;
            let at = |below: usize| Expr::reduce(Reduction::Sorted(below), count, body).checked();
            return Ok((0..count).map(at).collect::<Fallible<Vec<_>>>()?.into());
        }
        _ => return Err(argument.mismatch("a list or an expression in `x`")),
    };

    let runs =
        if items.iter().all(Expr::is_constant) { overlapping_runs(items) } else { vec![items] };
    let mut sorted = Vec::new();
    for run in runs {
        for below in 0..run.len() {
            call.control.poll()?;
            sorted.push(Expr::joined(Reduction::Sorted(below), run.iter().cloned()).checked()?);
        }
    }
    Ok(sorted.into())
}

/// Constants in ascending order. Those whose errors leave their order open are grouped.
fn overlapping_runs(mut constants: Vec<Expr>) -> Vec<Vec<Expr>> {
    if constants.iter().all(|constant| constant.as_rational().is_some()) {
        constants.sort_by(|a, b| a.as_rational().cmp(&b.as_rational()));
        return constants.into_iter().map(|constant| vec![constant]).collect();
    }

    let with_ends = |constant: Expr| {
        let Ball { middle, radius } = constant.enclose().re;
        let [middle, reach] = [middle, (radius * 2.0).into()].map(|part| part.to_rational());
        (&middle - &reach, middle + reach, constant)
    };
    let mut intervals: Vec<_> = constants.into_iter().map(with_ends).collect();
    intervals.sort_by(|a, b| a.0.cmp(&b.0));

    let mut runs: Vec<Vec<Expr>> = Vec::new();
    let mut reached = None;
    for (low, high, constant) in intervals {
        match runs.last_mut() {
            Some(run) if reached.as_ref().is_some_and(|end| low <= *end) => run.push(constant),
            _ => runs.push(vec![constant]),
        }
        reached = reached.max(Some(high));
    }
    runs
}

/// One of the functions of a distribution.
type OfLaw = fn(&Distribution, &Expr, &Control) -> Fallible<Integral>;

/// `limits` are its values at `-inf` and `inf`.
fn of_law(call: &Call, function: OfLaw, limits: Option<[i64; 2]>) -> Fallible<Value> {
    let Value::Distribution(law) = &call.arguments[0] else {
        return Err(call.arguments[0]
            .mismatch("a distribution")
            .help("write `let D = distribution max(x) over GUE(10)`, say"));
    };
    item_by_item(call, &call.arguments[1], limits, &|place| function(&law.law, place, call.control))
}

fn item_by_item(
    call: &Call,
    places: &Value,
    limits: Option<[i64; 2]>,
    function: &dyn Fn(&Expr) -> Fallible<Integral>,
) -> Fallible<Value> {
    if let Value::List(items) = places {
        let values = items.iter().map(|item| item_by_item(call, item, limits, function));
        return Ok(values.collect::<Fallible<Vec<_>>>()?.into());
    }
    if let (Value::Infinity { negative }, Some(limits)) = (places, limits) {
        return Ok(Expr::integer(limits[usize::from(!negative)]).into());
    }
    let place = places.constant()?;
    check_real(places, None)?;
    let result = function(&place)?;
    call.warnings.borrow_mut().extend(result.warning.clone());
    Ok(Value::Integral(Arc::new(result)))
}
