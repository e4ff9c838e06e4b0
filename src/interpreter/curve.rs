//! The curves of `plot HEIGHTS for NAME in LIST` and of `plot DISTRIBUTIONS`.

use super::evaluator::Evaluator;
use super::output::{Chart, Number, Series};
use super::scope::Scope;
use super::value::{Evaluated, Law, Value};
use crate::fault::Code;
use crate::solve::{Digits, outline};
use crate::syntax::tree::{Expression, ExpressionKind, Loop, Name};
use crate::syntax::{Diagnostic, Locate, Span};

/// More curves than this could not be told apart.
const MAX_CURVES: usize = 8;

/// One of the things to draw, with its name for the legend.
struct Labelled {
    label: String,
    value: Value,
    span: Span,
}

/// Evaluates `heights` at each item of the loop's list.
pub fn curves(
    evaluator: &mut Evaluator,
    heights: &Expression,
    along: &Loop,
    scope: &Scope,
) -> Evaluated<Chart> {
    let mut series: Vec<Series> = Vec::new();
    evaluator.each(std::slice::from_ref(along), scope, &mut |evaluator, scope| {
        let place = value_of(evaluator, &along.name, scope)?;
        let x = coordinate(evaluator, &place, &along.list.span)?;
        let items = labelled(evaluator, heights, scope)?;
        if series.is_empty() {
            series = items.iter().map(|item| Series::empty(item.label.clone())).collect();
        } else if series.len() != items.len() {
            return Err(Code::Type.fault("the number of curves changes").at(&heights.span));
        }
        for (series, item) in series.iter_mut().zip(items) {
            series.points.push((x, coordinate(evaluator, &item.value, &item.span)?));
        }
        Ok(())
    })?;

    let y_label = match &series[..] {
        [] => return Err(nothing_to_plot(&along.list.span)),
        [only] => only.label.clone(),
        _ => String::new(),
    };
    Ok(Chart { series, x_label: along.name.text.clone(), y_label, is_grounded: false })
}

/// The density of each distribution, or its bars if it is a count.
pub fn densities(evaluator: &mut Evaluator, laws: &Expression, scope: &Scope) -> Evaluated<Chart> {
    const HELP: &str =
        "write `plot sin(t) for t in linspace(0, pi, 100)`, or plot a `distribution`";
    let items = labelled(evaluator, laws, scope).map_err(|mut diagnostic| {
        if diagnostic.fault.code == Code::UnknownName && diagnostic.span.text().len() == 1 {
            diagnostic.fault.help = Some(HELP.into());
        }
        diagnostic
    })?;

    let has_loops = matches!(laws.kind, ExpressionKind::Comprehension { .. });
    let mut series = Vec::new();
    let mut statistics = Vec::new();
    for Labelled { label, value, span } in items {
        let Value::Distribution(named) = value else {
            return Err(Code::Type.fault("`plot` needs `for` and a list").help(HELP).at(&span));
        };
        let Law { law, statistic, title } = &*named;
        let outline = outline(law, evaluator.control).at(&span)?;
        let label = if has_loops { label } else { title.clone() };
        series.push(Series { label, points: outline.points, is_bars: outline.is_discrete });
        statistics.push(statistic.clone());
    }

    statistics.dedup();
    let x_label = match (&series[..], &statistics[..]) {
        ([], _) => return Err(nothing_to_plot(&laws.span)),
        ([only], _) => only.label.clone(),
        (_, [shared]) => shared.clone(),
        _ => "value".into(),
    };
    let y_label = if series.iter().all(|one| one.is_bars) { "probability" } else { "density" };
    Ok(Chart { series, x_label, y_label: y_label.into(), is_grounded: true })
}

fn nothing_to_plot(span: &Span) -> Box<Diagnostic> {
    Code::Type.fault("this list is empty, so there is nothing to plot").at(span)
}

fn value_of(evaluator: &mut Evaluator, name: &Name, scope: &Scope) -> Evaluated<Value> {
    evaluator.name(&name.text, &name.span, scope)
}

/// An item of a list is named by its text, and one of a comprehension by its variables.
fn labelled(
    evaluator: &mut Evaluator,
    expression: &Expression,
    scope: &Scope,
) -> Evaluated<Vec<Labelled>> {
    let span = &expression.span;
    let mut items = Vec::new();
    match &expression.kind {
        ExpressionKind::List(written) => {
            for item in written {
                let value = evaluator.value(item, scope)?;
                let span = item.span.clone();
                items.push(Labelled { label: span.text().into(), value, span });
            }
        }
        ExpressionKind::Comprehension { body, loops } => {
            evaluator.each(loops, scope, &mut |evaluator, scope| {
                let mut settings = Vec::new();
                for Loop { name, .. } in loops {
                    let value = value_of(evaluator, name, scope).ok();
                    let number = value.and_then(|value| {
                        Number::new(&value, Digits::Decimal(4), evaluator.control).ok()
                    });
                    settings.push(match number {
                        Some(number) => format!("{} = {}", name.text, brief(&number)),
                        None => format!("{} number {}", name.text, items.len() + 1),
                    });
                }
                let value = evaluator.value(body, scope)?;
                items.push(Labelled { label: settings.join(", "), value, span: body.span.clone() });
                Ok(())
            })?;
        }
        _ => match evaluator.value(expression, scope)? {
            Value::List(values) => {
                for (index, value) in values.iter().enumerate() {
                    let label = format!("{}[{}]", span.text(), index + 1);
                    items.push(Labelled { label, value: value.clone(), span: span.clone() });
                }
            }
            value => items.push(Labelled { label: span.text().into(), value, span: span.clone() }),
        },
    }

    if items.len() > MAX_CURVES {
        return Err(Code::Limit.fault(format!("a plot has at most {MAX_CURVES} curves")).at(span));
    }
    Ok(items)
}

fn brief(number: &Number) -> String {
    number.constant.as_rational().map_or_else(|| number.shown.to_string(), ToString::to_string)
}

/// A value as a finite, real double.
fn coordinate(evaluator: &mut Evaluator, value: &Value, span: &Span) -> Evaluated<f64> {
    let number = Number::new(value, Digits::Double, evaluator.control).at(span)?;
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
