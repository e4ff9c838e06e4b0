//! The points of `plot HEIGHT for NAME in LIST`.

use std::path::PathBuf;

use super::evaluator::Evaluator;
use super::output::{Number, Output};
use super::scope::Scope;
use super::value::Evaluated;
use crate::fault::Code;
use crate::solve::Digits;
use crate::syntax::Locate;
use crate::syntax::tree::{Expression, ExpressionKind, Loop};

/// Evaluates `height` at each item of the loop's list.
pub fn curve(
    evaluator: &mut Evaluator,
    height: &Expression,
    along: &Loop,
    file: Option<PathBuf>,
    scope: &Scope,
) -> Evaluated<Output> {
    let name = &along.name.text;
    let place =
        Expression { kind: ExpressionKind::Name(name.clone()), span: along.list.span.clone() };

    let mut points = Vec::new();
    evaluator.each(std::slice::from_ref(along), scope, &mut |evaluator, scope| {
        let x = coordinate(evaluator, &place, scope)?;
        let y = coordinate(evaluator, height, scope)?;
        points.push((x, y));
        Ok(())
    })?;

    if points.is_empty() {
        return Err(Code::Type
            .fault("this list is empty, so there is nothing to plot")
            .at(&along.list.span));
    }
    Ok(Output::Curve { points, along: name.clone(), height: height.span.text().into(), file })
}

/// The value of an expression as a finite, real double.
fn coordinate(evaluator: &mut Evaluator, expression: &Expression, scope: &Scope) -> Evaluated<f64> {
    let span = &expression.span;
    let value = evaluator.value(expression, scope)?;
    let number = Number::new(&value, Digits::Double, evaluator.control).at(span)?;
    evaluator.warn(span, number.warning.as_ref());

    if !number.shown.right.im.is_zero() {
        return Err(Code::Type
            .fault("a plot needs real values")
            .help("plot `re(…)`, `im(…)` or `abs(…)`")
            .at(span));
    }
    match number.shown.full.re.to_string().parse::<f64>() {
        Ok(double) if double.is_finite() => Ok(double),
        _ => Err(Code::NotFinite
            .fault("this value is too large to plot")
            .help("plot its `log(…)`")
            .at(span)),
    }
}
