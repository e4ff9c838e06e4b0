//! Runs one statement.

use std::path::PathBuf;
use std::sync::Arc;

use super::assertion::assert;
use super::calls::declared;
use super::capture::capture;
use super::curve::{curves, densities};
use super::evaluator::Evaluator;
use super::names::check_free;
use super::output::{Displayed, Output, Sink};
use super::scope::{Binding, Closure, LAST_WEIGHT, Names, Scope};
use super::value::{Evaluated, Value};
use crate::fault::Code;
use crate::graph::Expr;
use crate::solve::Nodes;
use crate::syntax::tree::{
    self, Definition, Expression, ExpressionKind, Keyword, Loop, Name, Setting, Statement,
    StatementKind,
};
use crate::syntax::{Locate, Source, Span, abridged, parse_expression};
use crate::work::Control;

/// What a statement has changed in its session.
#[derive(Clone, Default)]
pub struct Effects {
    /// The names defined, with the statement that defined each.
    pub defined: Vec<(String, Span)>,
    /// Whether it has changed `ans`.
    pub set_answer: bool,
}

/// Runs one outermost statement, on the definitions of a session.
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
            StatementKind::Symbols(names) => return self.declare(names, span),
            StatementKind::For { each, body } => return self.repeat(each, body),
            StatementKind::Assert(claim) => {
                return self.evaluate(|evaluator, scope| assert(evaluator, claim, span, scope));
            }
            StatementKind::Show { values, settings } => self.show(values, settings)?,
            StatementKind::Nodes(request) => {
                let RequestedRule { nodes, digits, file } = self.nodes(request, span)?;
                Output::Nodes { nodes, digits, file }
            }
            StatementKind::PlotNodes(request) => {
                let RequestedRule { nodes, file, .. } = self.nodes(request, span)?;
                let title = request.weight.as_ref().map_or("nodes".into(), |weight| {
                    format!("nodes of {}", abridged(weight.span.text()))
                });
                Output::NodePlot { nodes, title, file }
            }
            StatementKind::PlotCurve { height, along, file } => {
                self.evaluate(|evaluator, scope| {
                    let file = path(evaluator, file.as_ref(), scope)?;
                    let chart = match along {
                        Some(along) => curves(evaluator, height, along, scope)?,
                        None => densities(evaluator, height, scope)?,
                    };
                    Ok(Output::Curve { chart, file })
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
        let captured = capture(definition, self.names)?;

        let body = &definition.body;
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
        let binding = self.binding(definition)?;
        let name = &definition.name.text;

        // `weight` sets the weight of later integrals, and `let` does so only if there is none yet.
        if let Binding::Value(Value::Weight(_) | Value::Family(_)) = binding
            && (definition.keyword == Keyword::Weight || !self.names.contains_key(LAST_WEIGHT))
        {
            self.names.insert(LAST_WEIGHT.into(), binding.clone());
        }
        self.bind(name, binding, span);
        Ok(())
    }

    fn declare(&mut self, symbols: &[Name], span: &Span) -> Evaluated<()> {
        symbols.iter().try_for_each(check_free)?;
        for Name { text, .. } in symbols {
            self.bind(text, Binding::Value(Expr::symbol(text).into()), span);
        }
        Ok(())
    }

    fn bind(&mut self, name: &str, binding: Binding, span: &Span) {
        self.names.insert(name.into(), binding);
        self.effects.defined.retain(|(other, _)| other != name);
        self.effects.defined.push((name.into(), span.clone()));
    }

    /// Runs a `for` loop. Its variable hides a definition of that name until the loop ends.
    fn repeat(&mut self, each: &Loop, body: &[Statement]) -> Evaluated<()> {
        let name = &each.name.text;
        check_free(&each.name)?;
        let bindings = self.bindings(each)?;

        let hidden = self.names.remove(name);
        let result = self.run_for_each(each, bindings, body);
        match hidden {
            Some(binding) => self.names.insert(name.clone(), binding),
            None => self.names.remove(name),
        };
        result
    }

    fn run_for_each(
        &mut self,
        each: &Loop,
        bindings: Vec<Binding>,
        body: &[Statement],
    ) -> Evaluated<()> {
        for binding in bindings {
            self.control.poll().at(&each.list.span)?;
            self.names.insert(each.name.text.clone(), binding);
            for statement in body {
                self.run(statement)?;
            }
        }
        Ok(())
    }

    /// What the variable of a loop stands for, in turn.
    fn bindings(&mut self, Loop { name, list }: &Loop) -> Evaluated<Vec<Binding>> {
        let constant =
            self.evaluate(|evaluator, scope| evaluator.value_if_constant(list, scope))?;
        let value = match (constant, &list.kind) {
            (Some(value), _) => value,
            (None, ExpressionKind::List(items)) => {
                return items.iter().map(|item| self.integrand_binding(name, item)).collect();
            }
            // This fails, and says that the list needs a weight.
            (None, _) => self.evaluate(|evaluator, scope| evaluator.value(list, scope))?,
        };
        Ok(value.list().at(&list.span)?.iter().cloned().map(Binding::Value).collect())
    }

    /// An integrand in a loop's list becomes a definition. That must own its tree, so the text is
    /// parsed again.
    fn integrand_binding(&mut self, name: &Name, item: &Expression) -> Evaluated<Binding> {
        let source = Source::new(&item.span.source.name, &format!("({})", item.span.text()));
        let body = parse_expression(&source)?;
        let name = name.clone();
        self.binding(&Arc::new(Definition { keyword: Keyword::Let, name, parameters: None, body }))
    }

    /// Works out the digits of each expression. The last becomes `ans`.
    fn show(&mut self, expressions: &[Expression], settings: &[Setting]) -> Evaluated<Output> {
        if let Some(other) = settings.iter().find(|setting| setting.name.text != "digits") {
            return Err(Code::InvalidOption
                .fault("only `digits` applies to a plain value")
                .help("put the option inside the brackets of its integral")
                .at(&other.name.span));
        }

        let mut shown = Vec::new();
        let mut last = None;
        self.evaluate(|evaluator, scope| {
            let digits = evaluator.options(settings, scope)?.digits;
            for expression in expressions {
                let value = evaluator.value(expression, scope)?;
                let displayed =
                    Displayed::new(&value, digits, evaluator.control).at(&expression.span)?;
                evaluator.warn(&expression.span, displayed.warning());
                shown.push(displayed);
                last = Some(value);
            }
            Ok(())
        })?;

        if let Some(last) = last {
            self.names.insert("ans".into(), Binding::Value(last));
            self.effects.set_answer = true;
        }
        Ok(Output::Values(shown))
    }

    fn nodes(&mut self, request: &tree::Nodes, span: &Span) -> Evaluated<RequestedRule> {
        self.evaluate(|evaluator, scope| {
            let weight = evaluator.weight(request.weight.as_ref(), span, scope)?;
            let options = evaluator.options(&request.settings, scope)?;
            let file = path(evaluator, request.file.as_ref(), scope)?;

            let nodes = Nodes::new(&weight, &options, evaluator.control)
                .map_err(|fault| evaluator.locate(fault, span, span, &request.settings))?;
            Ok(RequestedRule { nodes, digits: options.digits.decimal(), file })
        })
    }
}

/// What follows `nodes` or `plot nodes`, evaluated.
struct RequestedRule {
    nodes: Nodes,
    digits: Option<usize>,
    file: Option<PathBuf>,
}

/// The file after `to`, if there is one.
fn path(
    evaluator: &mut Evaluator,
    file: Option<&Expression>,
    scope: &Scope,
) -> Evaluated<Option<PathBuf>> {
    let Some(file) = file else { return Ok(None) };
    Ok(Some(evaluator.value(file, scope)?.text().at(&file.span)?.into()))
}
