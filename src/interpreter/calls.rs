//! Evaluates names, and calls of built-ins and of the user's functions.

use std::mem;
use std::sync::Arc;

use super::builtins::{self, Action, Call, Entry};
use super::evaluator::Evaluator;
use super::names::{check_arity, check_call, needs_arguments, not_a_function, signature, unknown};
use super::scope::{Binding, Closure, Local, Referent, Scope};
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fallible};
use crate::quadrature::Poles;
use crate::syntax::tree::{Expression, Keyword, Name};
use crate::syntax::{Locate, Span};
use crate::work::with_deep_stack;

/// What entering a definition is charged, since it is more work than reading a number or a name.
const STEPS_PER_CALL: usize = 6;

/// The most definitions that may be under way at once. Each takes some stack.
const MAX_CALL_DEPTH: usize = 1000;

impl Evaluator<'_> {
    /// A value for a name to stand for, which remembers the integrand that it belongs to.
    pub fn local<'s>(&self, value: Value) -> Local<'s> {
        let built_for = match &self.building {
            Some(building) if !value.is_constant() => Some(building.serial),
            _ => None,
        };
        Local { value: Some(value), built_for, source: None }
    }

    /// An argument that needs variables waits until there is a weight.
    pub fn arguments<'s>(
        &mut self,
        expressions: &'s [Expression],
        scope: &'s Scope<'s>,
    ) -> Evaluated<Vec<Local<'s>>> {
        let mut locals = Vec::with_capacity(expressions.len());
        for expression in expressions {
            let source = Some((expression, scope));
            locals.push(match self.value_if_constant(expression, scope)? {
                Some(value) => Local { source, ..self.local(value) },
                None => Local { value: None, built_for: None, source },
            });
        }
        Ok(locals)
    }

    /// The value of a name without arguments. The user's names hide the built-in ones.
    pub fn name(&mut self, name: &str, span: &Span, scope: &Scope) -> Evaluated<Value> {
        match scope.find(name) {
            Some(Referent::Local(local)) => self.value_of_local(name, local, span),
            Some(Referent::Bound(Binding::Value(value))) => Ok(value.clone()),
            Some(Referent::Bound(Binding::Closure(closure))) => {
                if closure.definition.parameters.is_some() {
                    return Err(needs_arguments(name, &signature(&closure.definition)).at(span));
                }
                self.enter_once(closure, span)
            }
            None => match builtins::find(name) {
                Some(builtin) if builtin.is_function() => {
                    Err(needs_arguments(name, builtin.signature).at(span))
                }
                Some(builtin) => self.run_builtin(builtin, &[], span),
                None => Err(unknown(name, scope.names()).at(span)),
            },
        }
    }

    /// A value that was built for another integrand is evaluated anew.
    fn value_of_local(&mut self, name: &str, local: &Local, span: &Span) -> Evaluated<Value> {
        let current = self.building.as_ref().map(|building| building.serial);
        if let Some(value) = &local.value
            && (local.built_for.is_none() || local.built_for == current)
        {
            return Ok(value.clone());
        }

        match local.source {
            Some((expression, scope)) => self.value(expression, scope),
            None => Err(Code::Type
                .fault(format!("`{name}` depends on the variables of the outer integral"))
                .at(span)),
        }
    }

    /// A definition without parameters is evaluated once for each integrand.
    fn enter_once(&mut self, closure: &Arc<Closure>, span: &Span) -> Evaluated<Value> {
        let address = Arc::as_ptr(closure) as usize;
        if let Some(building) = &self.building
            && let Some(known) = building.known.get(&address)
        {
            return Ok(known.clone());
        }

        let value = self.enter(closure, &[], span)?;
        if let Some(building) = &mut self.building {
            building.known.insert(address, value.clone());
        }
        Ok(value)
    }

    /// The value of `function(arguments)`.
    pub fn call(
        &mut self,
        function: &Name,
        arguments: &[Expression],
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        let name = function.text.as_str();
        let fault = match (scope.find(name), builtins::find(name)) {
            (Some(Referent::Bound(Binding::Closure(closure))), _)
                if closure.definition.parameters.is_some() =>
            {
                check_call(&closure.definition, arguments.len()).at(span)?;
                let locals = self.arguments(arguments, scope)?;
                return self.enter(closure, &locals, span);
            }
            (None, Some(builtin)) if builtin.is_function() => {
                return self.call_builtin(builtin, arguments, span, scope);
            }
            (Some(_), Some(builtin)) if builtin.is_function() => {
                not_a_function(name, ": your own definition hides the built-in one")
            }
            (None, None) => unknown(name, scope.names()),
            _ => not_a_function(name, ""),
        };
        Err(fault.at(&function.span))
    }

    fn call_builtin(
        &mut self,
        builtin: &Entry,
        arguments: &[Expression],
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        check_arity(builtin.signature, builtin.arity(), arguments.len()).at(span)?;

        let mut values = Vec::with_capacity(arguments.len());
        for (index, argument) in arguments.iter().enumerate() {
            values.push(match builtin.action {
                Action::Density(_) if index == 1 => self.density(argument, scope)?,
                _ => self.operand(argument, scope)?,
            });
        }

        if let Action::OfPowers(_) = builtin.action {
            let even = self.for_even_powers(&arguments[0], scope)?;
            values.push(even.unwrap_or_else(|| values[0].clone()));
        }

        let value = self.run_builtin(builtin, &values, span)?;
        if let Value::Matrix(matrix) = &value
            && builtin.name() == "conj"
        {
            self.conjugates.insert(matrix.eigenvalue.clone());
        }
        Ok(value)
    }

    fn run_builtin(
        &mut self,
        builtin: &Entry,
        arguments: &[Value],
        span: &Span,
    ) -> Evaluated<Value> {
        let call = Call {
            arguments,
            control: self.control,
            source_name: &span.source.name,
            variables: self.building.as_ref().map(|building| &building.variables),
            lacked_variables: false.into(),
            warnings: Vec::new().into(),
        };
        let result = builtin.action.run(&call);
        self.lacked_variables = call.lacked_variables.get();
        let warnings = call.warnings.into_inner();
        self.warn(span, warnings.first());

        let value = result.at(span)?;
        self.spend(if let Value::List(items) = &value { items.len() } else { 0 }).at(span)?;
        Ok(value)
    }

    /// Evaluates a definition that is used at `span`. An error in it points at both places.
    fn enter(&mut self, closure: &Closure, locals: &[Local], span: &Span) -> Evaluated<Value> {
        self.spend(STEPS_PER_CALL).at(span)?;
        if self.call_depth == MAX_CALL_DEPTH {
            return Err(Code::Limit
                .fault(format!("definitions are nested more than {MAX_CALL_DEPTH} deep"))
                .at(span));
        }

        let definition = &closure.definition;
        let names = definition.parameters.as_deref().unwrap_or_default();
        let scope = Scope::Inner { names, locals, outer: &Scope::Top(&closure.captured) };

        self.call_depth += 1;
        let result = with_deep_stack(|| {
            let value = self.value(&definition.body, &scope)?;
            declared(definition.keyword, value).at(&definition.body.span)
        });
        self.call_depth -= 1;

        result.at(span)?.map_err(|mut diagnostic| {
            if !span.contains(&diagnostic.span) {
                let inner = mem::replace(&mut diagnostic.span, span.clone());
                let label = format!("in the definition of `{}`", definition.name.text);
                diagnostic.related.get_or_insert((inner, label));
            }
            diagnostic
        })
    }
}

/// Checks that a value is what its keyword declares.
pub fn declared(keyword: Keyword, value: Value) -> Fallible<Value> {
    match (keyword, &value) {
        (Keyword::Let, _) | (Keyword::Weight, Value::Weight(_) | Value::Family(_)) => Ok(value),
        (Keyword::Weight, _) => Err(value.mismatch("a weight, such as `Sp(4)`")),
        (Keyword::Integrand, _) => value.number().map(|_| value),
        (Keyword::Poles, _) => {
            let parameters = value.parameters()?;
            Poles::given(&parameters, true).map(|_| parameters.into())
        }
    }
}
