//! Evaluates the expressions of one statement.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use num_complex::Complex;
use num_traits::Zero;

use super::arithmetic::{bulk, combine, map, multiply, negate, raise};
use super::scope::Scope;
use super::value::{Evaluated, Value};
use super::variables::Variables;
use crate::fault::{Code, Fallible};
use crate::graph::{Expr, Kind};
use crate::solve::Integral;
use crate::syntax::tree::{Expression, ExpressionKind, Operand};
use crate::syntax::{Locate, Span};
use crate::work::Control;

/// The steps that one statement may take to build its values. It allows a few for each item of the
/// longest list, and stops definitions that double their work at each level.
const MAX_STEPS: usize = 6_000_000;

/// The integrand that is being built.
pub struct Building {
    pub variables: Variables,
    /// Tells it from the other integrands of the statement.
    pub serial: usize,
    /// The values of definitions without parameters, by their address.
    pub known: HashMap<usize, Value>,
}

/// The state of one statement while its expressions are evaluated.
pub struct Evaluator<'a> {
    pub control: &'a Control,
    /// There is none outside an integrand, and then no variable has a meaning.
    pub building: Option<Building>,
    /// How many integrands have been begun.
    pub begun: usize,
    /// Where each part of an integrand was written, by digest.
    pub origins: HashMap<u128, Span>,
    /// Set when an expression failed only because no weight is in sight.
    pub lacked_variables: bool,
    pub warnings: Vec<(Span, String)>,
    /// The matrices that `conj` has given.
    pub conjugates: HashSet<Expr>,
    /// The definitions that have been entered and not yet left.
    pub call_depth: usize,
    /// A fitted function that the present expression has used so far.
    fit: Option<Arc<Integral>>,
    steps: usize,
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
            fit: None,
            steps: 0,
            call_depth: 0,
        }
    }

    pub fn warn(&mut self, span: &Span, warning: Option<&String>) {
        self.warnings.extend(warning.map(|warning| (span.clone(), warning.clone())));
    }

    /// Charges the budget of the statement, and polls for an interrupt.
    pub fn spend(&mut self, steps: usize) -> Fallible<()> {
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

    /// The value of an expression, with its names looked up in `scope`.
    pub fn value(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let outer = self.fit.take();
        let value = self.by_kind(expression, scope).map(|value| match &self.fit {
            Some(fit) => value.resting_on(fit),
            None => value,
        });
        self.fit = self.fit.take().or(value.as_ref().ok().and_then(Value::fit)).or(outer);
        value
    }

    fn by_kind(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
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
                multiply(&factors).at(span)?
            }
            ExpressionKind::Power { base, exponent } => {
                raise(self.operand(base, scope)?, self.operand(exponent, scope)?).at(span)?
            }
            ExpressionKind::Range { first, last } => self.range(first, last, span, scope)?,
            ExpressionKind::Call { function, arguments } => {
                self.call(function, arguments, span, scope)?
            }
            ExpressionKind::Index { list, index } => {
                let list = self.value(list, scope)?;
                let place = self.value(index, scope)?.integer().at(&index.span)?;
                self.item(&list, place).at(span)?
            }
            ExpressionKind::List(items) => self.list(items, scope)?,
            ExpressionKind::Comprehension { body, loops } => {
                self.comprehension(body, loops, span, scope)?
            }
            ExpressionKind::Query(query) => self.query(query, span, scope)?,
            ExpressionKind::Comparison(chain) => self.comparison(chain, span, scope)?,
            ExpressionKind::Logic { connective, operands } => {
                self.logic(*connective, operands, span, scope)?
            }
        };

        self.note_origin(&value, span);
        Ok(value)
    }

    /// The engine may blame the value itself, or the function of one variable that it reduces.
    fn note_origin(&mut self, value: &Value, span: &Span) {
        let (Some(_), Some(number)) = (&self.building, value.expression()) else {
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
    pub fn operand(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let value = self.value(expression, scope)?;
        self.spend(bulk(&value)).at(&expression.span)?;
        Ok(value)
    }

    /// The terms of a sum or the factors of a product, with `invert` applied to the inverted ones.
    fn chain(
        &mut self,
        operands: &[Operand],
        scope: &Scope,
        invert: fn(&Expr) -> Expr,
    ) -> Evaluated<Vec<Value>> {
        let mut values = Vec::with_capacity(operands.len());
        for Operand { inverted, expression } in operands {
            let mut value = self.operand(expression, scope)?;
            if *inverted {
                value = map(&value, invert).at(&expression.span)?;
            } else if !matches!(value, Value::Number(_) | Value::Weight(_)) {
                // What is no number is refused here, where the error can point at it alone.
                value = map(&value, Expr::clone).at(&expression.span)?;
            }

            self.note_origin(&value, &expression.span);
            values.push(value);
        }
        Ok(values)
    }

    /// Whoever writes `M*conj(M)` most likely means the conjugate of each entry.
    fn warn_of_conjugate(&mut self, factors: &[Value], span: &Span) {
        let mut matrices = 0;
        let mut has_conjugate = false;
        for factor in factors {
            if let Value::Matrix(matrix) = factor {
                matrices += 1;
                has_conjugate |= self.conjugates.contains(&matrix.eigenvalue);
            }
        }

        if matrices > 1 && has_conjugate {
            let warning = "`conj` of a matrix conjugates its eigenvalues, which gives the Hermitian adjoint; \
                this is not the entrywise conjugate";
            self.warnings.push((span.clone(), warning.into()));
        }
    }
}
