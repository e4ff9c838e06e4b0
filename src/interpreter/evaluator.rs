//! Evaluates the expressions of one statement.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use num_complex::Complex;
use num_traits::Zero;

use super::arithmetic::{bulk, combine, negate};
use super::builtins::{self, Action, Call};
use super::names::{check_arity, check_free, signature, unknown};
use super::scope::{Binding, Closure, Local, Referent, Scope};
use super::value::{Evaluated, MAX_LIST, MAX_LIST_DEPTH, Value, list_too_long};
use super::variables::Variables;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind};
use crate::quadrature::Poles;
use crate::syntax::tree::{Expression, ExpressionKind, Keyword, Loop, Name, Operand};
use crate::syntax::{Locate, Span};
use crate::work::{Control, with_deep_stack};

/// The steps that one statement may take to build its values. A call counts as several.
const MAX_STEPS: usize = 6_000_000;
const STEPS_PER_CALL: usize = 6;
/// Definitions that use one another.
const MAX_CALL_DEPTH: usize = 1000;

/// The integrand that is being built.
pub struct Building {
    pub variables: Variables,
    pub number: usize,
    /// The values of definitions without parameters, by their address.
    pub known: HashMap<usize, Value>,
}

pub struct Evaluator<'a> {
    pub control: &'a Control,
    pub building: Option<Building>,
    /// How many integrands have been begun.
    pub begun: usize,
    /// Where each part of an integrand was written, by digest.
    pub origins: HashMap<u128, Span>,
    /// Set when an expression failed only because no weight is in sight.
    pub lacked_variables: bool,
    pub warnings: Vec<(Span, String)>,
    /// The matrices that `conj` has given.
    conjugates: HashSet<Expr>,
    steps: usize,
    depth: usize,
}

impl<'a> Evaluator<'a> {
    pub fn new(control: &'a Control) -> Self {
        Evaluator {
            control,
            building: None,
            begun: 0,
            origins: HashMap::new(),
            lacked_variables: false,
            warnings: Vec::new(),
            conjugates: HashSet::new(),
            steps: 0,
            depth: 0,
        }
    }

    pub fn warn(&mut self, span: &Span, warning: Option<&String>) {
        self.warnings.extend(warning.map(|warning| (span.clone(), warning.clone())));
    }

    fn spend(&mut self, steps: usize) -> Fallible<()> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps > MAX_STEPS {
            return Err(Code::Limit
                .fault("this statement takes too many steps to evaluate")
                .help("split it up, or use shorter lists and fewer nested calls"));
        }
        self.control.poll()
    }

    /// There is no value if the expression needs the variables of a weight, and there is none.
    pub fn value_if_constant(
        &mut self,
        expression: &Expression,
        scope: &Scope,
    ) -> Evaluated<Option<Value>> {
        match self.value(expression, scope) {
            Err(_) if std::mem::take(&mut self.lacked_variables) => Ok(None),
            result => result.map(Some),
        }
    }

    pub fn value(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let span = &expression.span;
        self.spend(1).at(span)?;
        let value = match &expression.kind {
            ExpressionKind::Number { value, imaginary: false } => {
                return Ok(Expr::exact(value.clone()).checked().at(span)?.into());
            }
            ExpressionKind::Number { value, .. } => {
                Expr::exact(Complex::new(Zero::zero(), value.clone())).checked().at(span)?.into()
            }
            ExpressionKind::Text(text) => Value::Text(text.as_str().into()),
            ExpressionKind::Name(name) => return self.name(name, span, scope),
            ExpressionKind::Negate(inner) => negate(&self.operand(inner, scope)?).at(span)?,
            ExpressionKind::Sum(terms) => {
                combine(&self.chain(terms, scope, |term| -term)?, &Expr::sum).at(span)?
            }
            ExpressionKind::Product(factors) => {
                let factors = self.chain(factors, scope, |factor| factor.power(-1))?;
                self.warn_of_conjugate(&factors, span);
                combine(&factors, &Expr::product).at(span)?
            }
            ExpressionKind::Power { base, exponent } => {
                let operands = [self.operand(base, scope)?, self.operand(exponent, scope)?];
                combine(&operands, &|both| both[0].raise(&both[1])).at(span)?
            }
            ExpressionKind::Range { first, last } => {
                let (first, last) = (
                    self.value(first, scope)?.integer().at(&first.span)?,
                    self.value(last, scope)?.integer().at(&last.span)?,
                );
                let length = usize::try_from(i128::from(last) - i128::from(first) + 1)
                    .unwrap_or(if last > first { usize::MAX } else { 0 });
                if length > MAX_LIST { Err(list_too_long()) } else { self.spend(length) }
                    .at(span)?;
                Value::List((first..=last).map(|k| Expr::integer(k).into()).collect())
            }
            ExpressionKind::Call { function, arguments } => {
                self.call(function, arguments, span, scope)?
            }
            ExpressionKind::Index { list, index } => {
                let (list, place) = (
                    self.value(list, scope)?,
                    self.value(index, scope)?.integer().at(&index.span)?,
                );
                self.item(&list, place).at(span)?
            }
            ExpressionKind::List(items) => Value::List(
                items.iter().map(|item| self.item_value(item, scope)).collect::<Evaluated<_>>()?,
            ),
            ExpressionKind::Comprehension { body, loops } => {
                let mut items = Vec::new();
                self.each(loops, scope, &mut |evaluator, scope| {
                    items.push(evaluator.item_value(body, scope)?);
                    if items.len() > MAX_LIST { Err(list_too_long().at(span)) } else { Ok(()) }
                })?;
                items.into()
            }
            ExpressionKind::Query(query) => self.query(query, span, scope)?,
        };
        self.note_origin(&value, span);
        Ok(value)
    }

    /// The engine may blame the value itself, or the function of one variable that it reduces.
    fn note_origin(&mut self, value: &Value, span: &Span) {
        let (Some(_), Value::Number(number) | Value::Matrix(number)) = (&self.building, value)
        else {
            return;
        };
        let bodies = number.factors().iter().filter_map(|factor| {
            if let Kind::Reduce { body, .. } = factor.kind() { Some(body) } else { None }
        });
        for part in bodies.chain([number]) {
            self.origins.entry(part.digest()).or_insert_with(|| span.clone());
        }
    }

    /// A value that something is built on, at a cost in proportion to its size.
    fn operand(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let value = self.value(expression, scope)?;
        self.spend(bulk(&value)).at(&expression.span)?;
        Ok(value)
    }

    /// A list inside a list is charged in full, since sharing would hide an exponential size.
    fn item_value(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let value = self.value(expression, scope)?;
        if let Value::List(_) = value {
            self.spend(bulk(&value)).at(&expression.span)?;
            if value.depth() >= MAX_LIST_DEPTH {
                return Err(Code::Limit
                    .fault(format!("lists are nested more than {MAX_LIST_DEPTH} deep"))
                    .help("collect the items in one list, as in `[k^2 for k in 1..9]`")
                    .at(&expression.span));
            }
        }
        Ok(value)
    }

    fn chain(
        &mut self,
        operands: &[Operand],
        scope: &Scope,
        invert: fn(Expr) -> Expr,
    ) -> Evaluated<Vec<Value>> {
        let mut values = Vec::with_capacity(operands.len());
        for Operand { inverted, expression } in operands {
            let value = self.operand(expression, scope)?;
            let is_plain = !inverted && matches!(value, Value::Number(_));
            let prepare = |mut single: Vec<Expr>| {
                if *inverted { invert(single.remove(0)) } else { single.remove(0) }
            };
            let value =
                if is_plain { value } else { combine(&[value], &prepare).at(&expression.span)? };
            self.note_origin(&value, &expression.span);
            values.push(value);
        }
        Ok(values)
    }

    /// Whoever writes `M*conj(M)` most likely means the conjugate of each entry.
    fn warn_of_conjugate(&mut self, factors: &[Value], span: &Span) {
        let matrices = factors.iter().filter_map(|factor| match factor {
            Value::Matrix(eigenvalue) => Some(eigenvalue),
            _ => None,
        });
        if matrices.clone().count() > 1
            && matrices.clone().any(|matrix| self.conjugates.contains(matrix))
        {
            let warning = "`conj` of a matrix conjugates its eigenvalues, which gives the Hermitian adjoint; \
                this is not the entrywise conjugate";
            self.warnings.push((span.clone(), warning.into()));
        }
    }

    fn item(&mut self, list: &Value, place: i64) -> Fallible<Value> {
        let length = match (list, &self.building) {
            (Value::Number(number), Some(building)) if number.has_each() => {
                building.variables.count()
            }
            (Value::Matrix(_), _) => {
                return Err(list
                    .mismatch("a list")
                    .help("only the eigenvalues of `M` are known; write `x[1]` for one variable"));
            }
            _ => list.list()?.len(),
        };
        let index = usize::try_from(place)
            .ok()
            .filter(|place| (1..=length).contains(place))
            .ok_or_else(|| {
                let fault = Code::Type.fault(format!("there is no item {place} among {length}"));
                if place < 1 { fault.help("indices start at 1") } else { fault }
            })?;
        Ok(if let Value::Number(number) = list {
            number.at(index - 1).into()
        } else {
            list.list()?[index - 1].clone()
        })
    }

    fn local<'s>(&self, value: Value) -> Local<'s> {
        let built_for =
            self.building.as_ref().filter(|_| !value.is_constant()).map(|building| building.number);
        Local { value: Some((value, built_for)), source: None }
    }

    /// An argument that needs variables waits until there is a weight.
    fn argument<'s>(
        &mut self,
        expression: &'s Expression,
        scope: &'s Scope<'s>,
    ) -> Evaluated<Local<'s>> {
        let value =
            self.value_if_constant(expression, scope)?.and_then(|value| self.local(value).value);
        Ok(Local { value, source: Some((expression, scope)) })
    }

    /// Runs `body` for each choice of the loops' variables.
    pub fn each(
        &mut self,
        loops: &[Loop],
        scope: &Scope,
        body: &mut dyn FnMut(&mut Self, &Scope) -> Evaluated<()>,
    ) -> Evaluated<()> {
        let Some((Loop { name, list }, inner)) = loops.split_first() else {
            return body(self, scope);
        };
        check_free(name)?;
        let locals: Vec<Local> = match &list.kind {
            ExpressionKind::List(items) => {
                items.iter().map(|item| self.argument(item, scope)).collect::<Evaluated<_>>()?
            }
            _ => match (self.value(list, scope)?, &self.building) {
                (Value::Number(number), Some(building)) if number.has_each() => {
                    (0..building.variables.count())
                        .map(|index| self.local(number.at(index).into()))
                        .collect()
                }
                (other, _) => other
                    .list()
                    .at(&list.span)?
                    .iter()
                    .map(|item| self.local(item.clone()))
                    .collect(),
            },
        };
        let names = std::slice::from_ref(name);
        locals.chunks(1).try_for_each(|locals| {
            self.each(inner, &Scope::Inner { names, locals, outer: scope }, body)
        })
    }

    fn name(&mut self, name: &str, span: &Span, scope: &Scope) -> Evaluated<Value> {
        let needs_arguments = |signature: &str| {
            let help = match name {
                "e" => format!("write `{signature}`, or `exp(1)` for Euler's number"),
                "U" | "O" => {
                    format!("write `{signature}` for the group, or `M` for the random matrix")
                }
                _ => format!("write `{signature}`"),
            };
            Err(Code::Type
                .fault(format!("`{name}` is a function, and needs its arguments"))
                .help(help)
                .at(span))
        };
        match scope.find(name) {
            Some(Referent::Local(Local { value, source })) => match (value, source) {
                (Some((value, built_for)), _)
                    if built_for.is_none_or(|number| {
                        self.building.as_ref().is_some_and(|now| now.number == number)
                    }) =>
                {
                    Ok(value.clone())
                }
                (_, Some((expression, scope))) => self.value(expression, scope),
                _ => Err(Code::Type
                    .fault(format!("`{name}` depends on the variables of the outer integral"))
                    .at(span)),
            },
            Some(Referent::Bound(Binding::Value(value))) => Ok(value.clone()),
            Some(Referent::Bound(Binding::Closure(closure)))
                if closure.definition.parameters.is_some() =>
            {
                needs_arguments(&signature(&closure.definition))
            }
            Some(Referent::Bound(Binding::Closure(closure))) => {
                let address = Arc::as_ptr(closure) as usize;
                if let Some(known) =
                    self.building.as_ref().and_then(|building| building.known.get(&address))
                {
                    return Ok(known.clone());
                }
                let value = self.enter(closure, &[], span)?;
                self.building
                    .iter_mut()
                    .for_each(|building| drop(building.known.insert(address, value.clone())));
                Ok(value)
            }
            None => match builtins::find(name) {
                Some(builtin) if builtin.is_function() => needs_arguments(builtin.signature),
                Some(builtin) => self.builtin(&builtin.action, &[], span),
                None => Err(unknown(name, scope.names()).at(span)),
            },
        }
    }

    fn builtin(&mut self, action: &Action, arguments: &[Value], span: &Span) -> Evaluated<Value> {
        let variables = self.building.as_ref().map(|building| &building.variables);
        let call = Call {
            arguments,
            control: self.control,
            source_name: &span.source.name,
            variables,
            lacked_variables: false.into(),
        };
        let result = action.run(&call);
        self.lacked_variables = call.lacked_variables.get();
        let value = result.at(span)?;
        self.spend(if let Value::List(items) = &value { items.len() } else { 0 }).at(span)?;
        Ok(value)
    }

    fn call(
        &mut self,
        function: &Name,
        arguments: &[Expression],
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        let name = function.text.as_str();
        let not_a_function = |more: &str| {
            let fault = Code::Type.fault(format!("`{name}` is not a function{more}"));
            Err(fault
                .help(format!("to multiply, write `{name}*(…)`; for an item, write `{name}[…]`"))
                .at(&function.span))
        };
        match (scope.find(name), builtins::find(name)) {
            (Some(Referent::Bound(Binding::Closure(closure))), _)
                if let Some(parameters) = &closure.definition.parameters =>
            {
                check_arity(
                    &signature(&closure.definition),
                    (parameters.len(), parameters.len()),
                    arguments.len(),
                )
                .at(span)?;
                let locals = arguments
                    .iter()
                    .map(|argument| self.argument(argument, scope))
                    .collect::<Evaluated<Vec<_>>>()?;
                self.enter(closure, &locals, span)
            }
            (Some(_), Some(builtin)) if builtin.is_function() => {
                not_a_function(": your own definition hides the built-in one")
            }
            (None, None) => Err(unknown(name, scope.names()).at(&function.span)),
            (None, Some(builtin)) if builtin.is_function() => {
                check_arity(builtin.signature, builtin.arity(), arguments.len()).at(span)?;
                let value = |(place, argument)| match builtin.action {
                    Action::Density(_) if place == 1 => self.density(argument, scope),
                    _ => self.operand(argument, scope),
                };
                let arguments =
                    arguments.iter().enumerate().map(value).collect::<Evaluated<Vec<_>>>()?;
                let value = self.builtin(&builtin.action, &arguments, span)?;
                if let ("conj", Value::Matrix(eigenvalue)) = (name, &value) {
                    self.conjugates.insert(eigenvalue.clone());
                }
                Ok(value)
            }
            _ => not_a_function(""),
        }
    }

    /// Evaluates a definition that is used at `span`. An error in it points at both places.
    fn enter(&mut self, closure: &Closure, locals: &[Local], span: &Span) -> Evaluated<Value> {
        self.spend(STEPS_PER_CALL).at(span)?;
        if self.depth == MAX_CALL_DEPTH {
            return Err(Code::Limit
                .fault(format!("definitions are nested more than {MAX_CALL_DEPTH} deep"))
                .at(span));
        }
        let (definition, top) = (&closure.definition, Scope::Top(&closure.captured));
        let scope = Scope::Inner {
            names: definition.parameters.as_deref().unwrap_or_default(),
            locals,
            outer: &top,
        };
        self.depth += 1;
        let result = with_deep_stack(|| self.value(&definition.body, &scope)).at(span).flatten();
        self.depth -= 1;
        result
            .and_then(|value| declared(definition.keyword, value).at(&definition.body.span))
            .map_err(|mut diagnostic| {
                if !span.contains(&diagnostic.span) {
                    let inner = std::mem::replace(&mut diagnostic.span, span.clone());
                    diagnostic.related.get_or_insert((
                        inner,
                        format!("in the definition of `{}`", definition.name.text),
                    ));
                }
                diagnostic
            })
    }
}

/// Checks that a value is what its keyword declares.
pub fn declared(keyword: Keyword, value: Value) -> Fallible<Value> {
    match (keyword, &value) {
        (Keyword::Let, _) | (Keyword::Weight, Value::Weight(_)) => Ok(value),
        (Keyword::Weight, _) => Err(value.mismatch("a weight, such as `Sp(4)`")),
        (Keyword::Integrand, _) => value.number().map(|_| value),
        (Keyword::Poles, _) => {
            let parameters = value.parameters()?;
            Poles::given(&parameters, true).map(|_| parameters.into())
        }
    }
}
