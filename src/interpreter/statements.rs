//! Runs one statement.

use std::path::PathBuf;
use std::sync::Arc;

use super::capture::capture;
use super::evaluator::{Evaluator, declared};
use super::names::check_free;
use super::output::{Displayed, Number, Output, Sink};
use super::scope::{Binding, Closure, LAST_WEIGHT, Names, Scope};
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fallible};
use crate::number::ComplexBall;
use crate::solve::{Digits, Goal, Nodes, Verdict, enclose_constant};
use crate::syntax::tree::{
    self, Definition, Expression, ExpressionKind, Keyword, Loop, Setting, Statement, StatementKind,
};
use crate::syntax::{Locate, Source, Span, abridged, parse_expression};
use crate::work::Control;

/// What a statement has changed in its session.
#[derive(Clone, Default)]
pub struct Effects {
    /// The names defined, with the statement that defined each.
    pub defined: Vec<(String, Span)>,
    pub set_answer: bool,
}

pub struct Runner<'a> {
    pub names: &'a mut Names,
    pub control: &'a Control,
    pub sink: &'a mut dyn Sink,
    pub effects: Effects,
}

impl Runner<'_> {
    pub fn run(&mut self, Statement { kind, span }: &Statement) -> Evaluated<()> {
        let output = match kind {
            StatementKind::Define(definition) => return self.define(definition, span),
            StatementKind::For { each, body } => return self.repeat(each, body),
            StatementKind::Assert { left, right } => {
                return self.evaluate(|evaluator, scope| {
                    assert(evaluator, left, right.as_ref(), span, scope)
                });
            }
            StatementKind::Show { values, settings } => self.show(values, settings)?,
            StatementKind::Nodes(request) => {
                let (nodes, digits, file) = self.nodes(request, span)?;
                Output::Nodes { nodes, digits, file }
            }
            StatementKind::PlotNodes(request) => {
                let (nodes, _, file) = self.nodes(request, span)?;
                let title = request.weight.as_ref().map_or("nodes".into(), |weight| {
                    format!("nodes of {}", abridged(weight.span.text()))
                });
                Output::NodePlot { nodes, title, file }
            }
            StatementKind::PlotCurve { height, along, file } => {
                self.evaluate(|evaluator, scope| {
                    curve(evaluator, height, along, file.as_ref(), scope)
                })?
            }
        };
        self.sink.emit(span, output).at(span)
    }

    /// Runs `work` with a fresh budget, and passes on its warnings.
    fn evaluate<T>(
        &mut self,
        work: impl FnOnce(&mut Evaluator, &Scope) -> Evaluated<T>,
    ) -> Evaluated<T> {
        let mut evaluator = Evaluator::new(self.control);
        let result = work(&mut evaluator, &Scope::Top(self.names));
        evaluator.warnings.dedup();
        for (span, warning) in evaluator.warnings {
            self.sink.emit(&span, Output::Warning(warning)).at(&span)?;
        }
        result
    }

    /// A value is computed now. A function, or an expression in the variables, is kept as it is.
    fn binding(&mut self, definition: &Arc<Definition>) -> Evaluated<Binding> {
        let (captured, body) = (capture(definition, self.names)?, &definition.body);
        let value = match (&definition.parameters, definition.keyword) {
            (Some(_), _) => None,
            (None, Keyword::Let | Keyword::Integrand) => {
                self.evaluate(|evaluator, scope| evaluator.value_if_constant(body, scope))?
            }
            (None, _) => Some(self.evaluate(|evaluator, scope| evaluator.value(body, scope))?),
        };
        Ok(match value {
            Some(value) => Binding::Value(declared(definition.keyword, value).at(&body.span)?),
            None => {
                Binding::Closure(Arc::new(Closure { definition: definition.clone(), captured }))
            }
        })
    }

    fn define(&mut self, definition: &Arc<Definition>, span: &Span) -> Evaluated<()> {
        let (binding, name) = (self.binding(definition)?, &definition.name.text);
        if let Binding::Value(Value::Weight(_)) = binding
            && (definition.keyword == Keyword::Weight || !self.names.contains_key(LAST_WEIGHT))
        {
            self.names.insert(LAST_WEIGHT.into(), binding.clone());
        }
        self.names.insert(name.clone(), binding);
        self.effects.defined.retain(|(other, _)| other != name);
        self.effects.defined.push((name.clone(), span.clone()));
        Ok(())
    }

    fn repeat(&mut self, Loop { name, list }: &Loop, body: &[Statement]) -> Evaluated<()> {
        check_free(name)?;
        let bindings: Vec<Binding> = match (
            self.evaluate(|evaluator, scope| evaluator.value_if_constant(list, scope))?,
            &list.kind,
        ) {
            // Each integrand in the list becomes a definition, which must own its tree.
            (None, ExpressionKind::List(items)) => {
                let define = |item: &Expression| {
                    let body = parse_expression(&Source::new(
                        item.span.source.name.clone(),
                        &format!("({})", item.span.text()),
                    ))?;
                    self.binding(&Arc::new(Definition {
                        keyword: Keyword::Let,
                        name: name.clone(),
                        parameters: None,
                        body,
                    }))
                };
                items.iter().map(define).collect::<Evaluated<_>>()?
            }
            (value, _) => {
                let value = value.map_or_else(
                    || self.evaluate(|evaluator, scope| evaluator.value(list, scope)),
                    Ok,
                )?;
                value.list().at(&list.span)?.iter().cloned().map(Binding::Value).collect()
            }
        };
        let hidden = self.names.remove(&name.text);
        let result = bindings.into_iter().try_for_each(|binding| {
            self.control.poll().at(&list.span)?;
            self.names.insert(name.text.clone(), binding);
            body.iter().try_for_each(|statement| self.run(statement))
        });
        self.names.remove(&name.text);
        self.names.extend(hidden.map(|binding| (name.text.clone(), binding)));
        result
    }

    fn show(&mut self, expressions: &[Expression], settings: &[Setting]) -> Evaluated<Output> {
        if let Some(other) = settings.iter().find(|setting| setting.name.text != "digits") {
            let fault = Code::InvalidOption.fault("only `digits` applies to a plain value");
            return Err(fault
                .help("put the option inside the brackets of its integral")
                .at(&other.name.span));
        }
        let (values, displayed): (Vec<Value>, Vec<Displayed>) =
            self.evaluate(|evaluator, scope| {
                let digits = evaluator.options(settings, scope)?.digits;
                let show = |expression: &Expression| {
                    let value = evaluator.value(expression, scope)?;
                    let displayed =
                        Displayed::new(&value, digits, evaluator.control).at(&expression.span)?;
                    evaluator.warn(&expression.span, displayed.warning());
                    Ok((value, displayed))
                };
                expressions.iter().map(show).collect()
            })?;
        if let Some(last) = values.into_iter().next_back() {
            self.names.insert("ans".into(), Binding::Value(last));
            self.effects.set_answer = true;
        }
        Ok(Output::Values(displayed))
    }

    fn nodes(
        &mut self,
        request: &tree::Nodes,
        span: &Span,
    ) -> Evaluated<(Nodes, Option<usize>, Option<PathBuf>)> {
        self.evaluate(|evaluator, scope| {
            let weight = evaluator.weight(request.weight.as_ref(), span, scope)?;
            let options = evaluator.options(&request.settings, scope)?;
            let file = path(evaluator, request.file.as_ref(), scope)?;
            let nodes = Nodes::new(&weight, &options, evaluator.control)
                .map_err(|fault| evaluator.locate(fault, span, span, &request.settings))?;
            Ok((nodes, options.digits.decimal(), file))
        })
    }
}

fn path(
    evaluator: &mut Evaluator,
    file: Option<&Expression>,
    scope: &Scope,
) -> Evaluated<Option<PathBuf>> {
    file.map(|file| Ok(evaluator.value(file, scope)?.text().at(&file.span)?.into())).transpose()
}

fn curve(
    evaluator: &mut Evaluator,
    height: &Expression,
    along: &Loop,
    file: Option<&Expression>,
    scope: &Scope,
) -> Evaluated<Output> {
    let (file, mut points) = (path(evaluator, file, scope)?, Vec::new());
    let place = Expression {
        kind: ExpressionKind::Name(along.name.text.clone()),
        span: along.list.span.clone(),
    };
    evaluator.each(std::slice::from_ref(along), scope, &mut |evaluator, scope| {
        let mut coordinate = |expression: &Expression| {
            let number = Number::new(
                &evaluator.value(expression, scope)?,
                Digits::Double,
                evaluator.control,
            )
            .at(&expression.span)?;
            evaluator.warn(&expression.span, number.warning.as_ref());
            let fault = match number.shown.full.re.to_string().parse::<f64>() {
                _ if !number.shown.right.im.is_zero() => Code::Type
                    .fault("a plot needs real values")
                    .help("plot `re(…)`, `im(…)` or `abs(…)`"),
                Ok(value) if value.is_finite() => return Ok(value),
                _ => Code::NotFinite
                    .fault("this value is too large to plot")
                    .help("plot its `log(…)`"),
            };
            Err(fault.at(&expression.span))
        };
        points.push((coordinate(&place)?, coordinate(height)?));
        Ok(())
    })?;
    if points.is_empty() {
        return Err(Code::Type
            .fault("this list is empty, so there is nothing to plot")
            .at(&along.list.span));
    }
    Ok(Output::Curve {
        points,
        along: along.name.text.clone(),
        height: height.span.text().into(),
        file,
    })
}

fn assert(
    evaluator: &mut Evaluator,
    left: &Expression,
    right: Option<&Expression>,
    span: &Span,
    scope: &Scope,
) -> Evaluated<()> {
    let fault = match (evaluator.value(left, scope)?, right) {
        (value, Some(right)) => {
            let difference = {
                let right = evaluator.value(right, scope)?;
                difference(&value, &right, span, evaluator).at(span)?
            };
            difference
                .map(|difference| Code::Assertion.fault(format!("assertion failed: {difference}")))
        }
        (Value::Check(check), None) => (check.verdict != Verdict::Exact).then(|| {
            let reasons: Vec<&str> = check
                .reasons
                .iter()
                .map(String::as_str)
                .filter(|reason| !reason.contains(" hold"))
                .collect();
            Code::Assertion
                .fault(format!("assertion failed: the verdict is `{}`", check.verdict.name()))
                .help(reasons.join("; "))
        }),
        (other, None) => {
            Some(other.mismatch("`check_exact …` or a comparison").help("write `assert A == B`"))
        }
    };
    fault.map_or(Ok(()), |fault| Err(fault.at(span)))
}

/// How two values differ by more than their errors, if they do.
fn difference(
    left: &Value,
    right: &Value,
    span: &Span,
    evaluator: &mut Evaluator,
) -> Fallible<Option<String>> {
    let control = evaluator.control;
    let words = |value: &Value| match value {
        Value::Text(text) => Some(text.to_string()),
        Value::Check(check) => Some(check.verdict.name().into()),
        _ => None,
    };
    if let (Value::List(left), Value::List(right)) = (left, right) {
        if left.len() != right.len() {
            return Ok(Some(format!("the lists have {} and {} items", left.len(), right.len())));
        }
        let at = |((a, b), place): ((&Value, &Value), usize)| {
            difference(a, b, span, evaluator)
                .map(|found| Some(format!("at item {place}, {}", found?)))
                .transpose()
        };
        return left.iter().zip(right.iter()).zip(1..).find_map(at).transpose();
    } else if let Some((a, b)) = words(left).zip(words(right)) {
        return Ok((a != b).then(|| format!("\"{}\" is not \"{}\"", abridged(&a), abridged(&b))));
    }
    let gap = (left.constant()? - right.constant()?).checked()?;
    let digits = left
        .constant()?
        .digits()
        .max(right.constant()?.digits())
        .map_or(Digits::Double, Digits::Decimal);
    let (a, b) = (Number::new(left, digits, control)?, Number::new(right, digits, control)?);
    evaluator.warn(span, a.warning.as_ref().or(b.warning.as_ref()));
    let errors = [&a, &b]
        .into_iter()
        .filter(|number| number.exact().is_none())
        .map(|number| number.shown.error * 2.0);
    let size = enclose_constant(&gap, Goal::of(digits), control)?;
    let shown = crate::number::Shown::new(&size, Some(2));
    Ok((size.min_modulus() > errors.sum()).then(|| {
        format!(
            "the left side is {} and the right side {}, a difference of {shown}",
            abridged(&a.shown.to_string()),
            abridged(&b.shown.to_string())
        )
    }))
}
