//! Checks the names of a definition when it is made, and keeps what they mean then.

use super::builtins;
use super::names::{check_arity, check_call, check_free, unknown};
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

    if let Err(mut diagnostic) = walk.expression(&definition.body) {
        let is_own_name = diagnostic.span.text() == definition.name.text;
        if diagnostic.fault.code == Code::UnknownName && is_own_name {
            let help = "a definition cannot use itself; \
                        write a comprehension, as in `prod(k for k in 1..n)`";
            diagnostic.fault.help = Some(help.into());
        }
        return Err(diagnostic);
    }
    Ok(walk.captured)
}

/// A walk over the body of a definition, which collects the `names` that it uses.
struct Capture<'a> {
    names: &'a Names,
    /// The parameters and loop variables in sight, which hide definitions.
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
        }

        if let Some(binding) = self.names.get(name) {
            self.captured.insert(name.into(), binding.clone());
            return match (binding, arguments) {
                (Binding::Closure(closure), Some(given)) => check_call(&closure.definition, given),
                _ => Ok(()),
            };
        }

        match (builtins::find(name), arguments) {
            (Some(builtin), Some(given)) if builtin.is_function() => {
                check_arity(builtin.signature, builtin.arity(), given)
            }
            (None, _) if name != LAST_WEIGHT => {
                let mut known = self.locals.clone();
                known.extend(self.names.keys().map(String::as_str));
                Err(unknown(name, known))
            }
            _ => Ok(()),
        }
    }

    fn all(&mut self, expressions: &'a [Expression]) -> Evaluated<()> {
        for expression in expressions {
            self.expression(expression)?;
        }
        Ok(())
    }

    fn expression(&mut self, expression: &'a Expression) -> Evaluated<()> {
        match &expression.kind {
            ExpressionKind::Number { .. } | ExpressionKind::Text(_) => Ok(()),
            ExpressionKind::Name(name) => self.name(name, None).at(&expression.span),
            ExpressionKind::Negate(inner) => self.expression(inner),
            ExpressionKind::Sum(operands) | ExpressionKind::Product(operands) => {
                for operand in operands {
                    self.expression(&operand.expression)?;
                }
                Ok(())
            }
            ExpressionKind::Power { base: left, exponent: right }
            | ExpressionKind::Range { first: left, last: right }
            | ExpressionKind::Index { list: left, index: right } => {
                self.expression(left)?;
                self.expression(right)
            }
            ExpressionKind::Call { function, arguments } => {
                self.name(&function.text, Some(arguments.len())).at(&function.span)?;
                self.all(arguments)
            }
            ExpressionKind::List(items) | ExpressionKind::Logic { operands: items, .. } => {
                self.all(items)
            }
            ExpressionKind::Comparison(chain) => {
                self.expression(&chain.first)?;
                chain.links.iter().try_for_each(|(_, side)| self.expression(side))
            }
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
                self.expression(&query.subject)?;
                self.all(query.weight.as_slice())?;
                for setting in &query.settings {
                    if !is_plain_word(setting) {
                        self.expression(&setting.value)?;
                    }
                }
                Ok(())
            }
        }
    }
}
