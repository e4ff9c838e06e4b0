//! Checks the names of a definition when it is made, and keeps what they mean then.

use super::builtins;
use super::names::{check_arity, check_free, signature, unknown};
use super::scope::{Binding, LAST_WEIGHT, Names};
use super::settings::is_plain_word;
use super::value::Evaluated;
use crate::fault::{Code, Fallible};
use crate::syntax::Locate;
use crate::syntax::tree::{Definition, Expression, ExpressionKind, Name};

/// The meanings that a definition takes from `names`.
pub fn capture(definition: &Definition, names: &Names) -> Evaluated<Names> {
    let mut walk = Capture { names, locals: Vec::new(), captured: Names::new() };
    check_free(&definition.name)?;
    for parameter in definition.parameters.iter().flatten() {
        if walk.locals.contains(&parameter.text.as_str()) {
            return Err(Code::Syntax
                .fault(format!("two parameters are called `{}`", parameter.text))
                .at(&parameter.span));
        }
        walk.bind(parameter)?;
    }
    walk.expression(&definition.body).map_err(|mut diagnostic| {
        if diagnostic.fault.code == Code::UnknownName && diagnostic.span.text() == definition.name.text {
            diagnostic.fault.help = Some("a definition cannot use itself; write a comprehension, as in `prod(k for k in 1..n)`".into());
        }
        diagnostic
    })?;
    Ok(walk.captured)
}

struct Capture<'a> {
    names: &'a Names,
    locals: Vec<&'a str>,
    captured: Names,
}

impl<'a> Capture<'a> {
    fn bind(&mut self, name: &'a Name) -> Evaluated<()> {
        self.locals.push(&name.text);
        check_free(name)
    }

    /// `arguments` is their number, if the name is called.
    fn name(&mut self, name: &str, arguments: Option<usize>) -> Fallible<()> {
        if self.locals.contains(&name) {
            return Ok(());
        } else if let Some(binding) = self.names.get(name) {
            self.captured.insert(name.into(), binding.clone());
            if let (Binding::Closure(closure), Some(given)) = (binding, arguments)
                && let Some(parameters) = &closure.definition.parameters
            {
                check_arity(
                    &signature(&closure.definition),
                    (parameters.len(), parameters.len()),
                    given,
                )?;
            }
            return Ok(());
        }
        match (builtins::find(name), arguments) {
            (Some(builtin), Some(given)) if builtin.is_function() => {
                check_arity(builtin.signature, builtin.arity(), given)
            }
            (None, _) if name != LAST_WEIGHT => Err(unknown(
                name,
                self.names.keys().map(String::as_str).chain(self.locals.clone()).collect(),
            )),
            _ => Ok(()),
        }
    }

    fn all(&mut self, expressions: impl IntoIterator<Item = &'a Expression>) -> Evaluated<()> {
        expressions.into_iter().try_for_each(|expression| self.expression(expression))
    }

    fn expression(&mut self, expression: &'a Expression) -> Evaluated<()> {
        match &expression.kind {
            ExpressionKind::Number { .. } | ExpressionKind::Text(_) => Ok(()),
            ExpressionKind::Name(name) => self.name(name, None).at(&expression.span),
            ExpressionKind::Negate(inner) => self.expression(inner),
            ExpressionKind::Sum(operands) | ExpressionKind::Product(operands) => {
                self.all(operands.iter().map(|operand| &operand.expression))
            }
            ExpressionKind::Power { base: a, exponent: b }
            | ExpressionKind::Range { first: a, last: b }
            | ExpressionKind::Index { list: a, index: b } => self.all([&**a, &**b]),
            ExpressionKind::Call { function, arguments } => {
                self.name(&function.text, Some(arguments.len())).at(&function.span)?;
                self.all(arguments)
            }
            ExpressionKind::List(items) => self.all(items),
            ExpressionKind::Comprehension { body, loops } => {
                for each in loops {
                    self.expression(&each.list)?;
                    self.bind(&each.name)?;
                }
                self.expression(body)?;
                self.locals.truncate(self.locals.len() - loops.len());
                Ok(())
            }
            ExpressionKind::Query(query) => {
                self.name(LAST_WEIGHT, None).at(&expression.span)?;
                let settings = query
                    .settings
                    .iter()
                    .filter(|setting| !is_plain_word(setting))
                    .map(|setting| &setting.value);
                self.all([&query.subject].into_iter().chain(&query.weight).chain(settings))
            }
        }
    }
}
