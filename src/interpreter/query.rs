//! The queries, such as `average`: builds the integrand for the weight and asks the engine.

use std::collections::HashMap;
use std::sync::Arc;

use super::conditions::check_condition;
use super::evaluator::{Building, Evaluator};
use super::scope::{Binding, LAST_WEIGHT, Referent, Scope};
use super::value::{Evaluated, Law, Value};
use super::variables::Variables;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Slot};
use crate::quadrature::{Ensemble, Space, Weight};
use crate::solve::{
    Distribution, Family, Integral, check_integrand, check_rule, integrate, integrate_formally,
};
use crate::syntax::tree::{Expression, Query, Setting, Verb};
use crate::syntax::{Diagnostic, Locate, Span};

impl Evaluator<'_> {
    /// Runs `work` with the variables of `space`, or with none.
    fn with_variables<T>(
        &mut self,
        space: Option<&Space>,
        work: impl FnOnce(&mut Self) -> Evaluated<T>,
    ) -> Evaluated<T> {
        self.begun += 1;
        let building = space.map(|space| Building {
            variables: Variables::new(space, self.control),
            serial: self.begun,
            known: HashMap::new(),
        });

        let outer = std::mem::replace(&mut self.building, building);
        let result = work(self);
        let inner = std::mem::replace(&mut self.building, outer);

        let hit_fixed_eigenvalue =
            inner.is_some_and(|inner| inner.variables.hit_fixed_eigenvalue.get());
        result.map_err(|mut diagnostic| {
            if diagnostic.fault.code == Code::NotFinite && hit_fixed_eigenvalue {
                diagnostic.fault = pole_at_fixed_eigenvalue();
            }
            diagnostic
        })
    }

    /// The weight function of a `density`, in which `x` is the one variable.
    pub fn density(&mut self, function: &Expression, scope: &Scope) -> Evaluated<Value> {
        let value = self
            .with_variables(Some(&Ensemble::one_real_variable().into()), |evaluator| {
                evaluator.value(function, scope)
            })?;
        Ok(value.number().at(&function.span)?.rename(|_| Slot::Each).into())
    }

    /// The value of `expression` where each fixed eigenvalue −1 is 1, if the weight has any.
    pub fn for_even_powers(
        &mut self,
        expression: &Expression,
        scope: &Scope,
    ) -> Evaluated<Option<Value>> {
        let space = self.building.as_ref().and_then(|own| own.variables.space.for_even_powers());
        space
            .map(|space| self.with_variables(Some(&space), |own| own.operand(expression, scope)))
            .transpose()
    }

    /// The weight that is written, or else the one declared last. It may have symbols.
    fn any_weight(
        &mut self,
        written: Option<&Expression>,
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        match (written, scope.find(LAST_WEIGHT)) {
            (Some(written), _) => self.value(written, scope),
            (None, Some(Referent::Bound(Binding::Value(weight)))) => Ok(weight.clone()),
            _ => Err(Code::InvalidWeight
                .fault("no weight is given, and none has been declared")
                .help("add one, as in `over Sp(4)`, or declare `weight W = Sp(4)` first")
                .at(span)),
        }
    }

    /// The same, without symbols.
    pub fn weight(
        &mut self,
        written: Option<&Expression>,
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Arc<Weight>> {
        plain_weight(self.any_weight(written, span, scope)?)
            .at(written.map_or(span, |own| &own.span))
    }

    /// An integral over a weight with a symbol.
    fn over_family(
        &mut self,
        family: &Family,
        query: &Query,
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Integral> {
        let options = self.options(&query.settings, scope)?;
        let mut functions = Vec::new();
        for space in family.stand_ins().at(span)? {
            let function = self.with_variables(Some(&space), |evaluator| {
                let building = evaluator.building.as_mut().expect("it has just begun");
                building.variables.symbolic_size = Some(family.size().clone());
                evaluator.value(&query.subject, scope)
            })?;
            functions.push(function.number().at(&query.subject.span)?);
        }
        family
            .integrate(&functions, &options, self.control)
            .map_err(|fault| self.locate(fault, span, &query.subject.span, &query.settings))
    }

    /// Builds the integrand on each component of the weight, and integrates or checks it.
    pub fn query(&mut self, query: &Query, span: &Span, scope: &Scope) -> Evaluated<Value> {
        let Query { verb, subject, weight, settings } = query;

        // `check_exact W` tests the rule itself.
        if *verb == Verb::CheckExact
            && weight.is_none()
            && let Some(Value::Weight(weight)) =
                self.with_variables(None, |evaluator| evaluator.value_if_constant(subject, scope))?
        {
            let options = self.options(settings, scope)?;
            let check = check_rule(&weight, &options, self.control)
                .map_err(|fault| self.locate(fault, span, span, settings))?;
            return Ok(Value::Check(Arc::new(check)));
        }

        let is_integral = matches!(verb, Verb::Average | Verb::Integrate);
        let weight = match self.any_weight(weight.as_ref(), span, scope)? {
            Value::Family(family) if is_integral => {
                return Ok(Value::Integral(Arc::new(
                    self.over_family(&family, query, span, scope)?,
                )));
            }
            other => plain_weight(other).at(weight.as_ref().map_or(span, |own| &own.span))?,
        };
        let options = self.options(settings, scope)?;
        let mut functions: Vec<Expr> = Vec::new();
        for space in &weight.components {
            let function = self.with_variables(Some(space), |evaluator| match verb {
                Verb::Distribution => evaluator.real_operand(subject, scope),
                _ => evaluator.value(subject, scope),
            })?;
            if *verb == Verb::Probability {
                check_event(&function, space).at(&subject.span)?;
            }
            functions.push(function.number().at(&subject.span)?);
        }

        let is_formal = functions.iter().any(Expr::is_formal) || options.order.is_some();
        if is_formal && !is_integral {
            return Err(Code::Type
                .fault("only `average` and `integrate` take symbols and `order`")
                .help("give each symbol a value")
                .at(span));
        }

        let locate = |fault: Fault| match (fault.code, &query.weight) {
            (Code::InvalidWeight, Some(written)) => fault.at(&written.span),
            _ => self.locate(fault, span, &subject.span, settings),
        };
        if *verb == Verb::CheckExact {
            return Ok(Value::Check(Arc::new(
                check_integrand(&functions, &weight, &options, self.control).map_err(locate)?,
            )));
        }
        if *verb == Verb::Distribution {
            let law =
                Distribution::new(functions, &weight, options, self.control).map_err(locate)?;
            let statistic = subject.span.text().to_owned();
            let over = query.weight.as_ref().map(|weight| format!(" over {}", weight.span.text()));
            let title = format!("{statistic}{}", over.unwrap_or_default());
            return Ok(Value::Distribution(Arc::new(Law { law, statistic, title })));
        }
        let solve = if is_formal { integrate_formally } else { integrate };
        let integral = solve(&functions, &weight, &options, *verb != Verb::Integrate, self.control)
            .map_err(locate)?;
        self.warn(span, integral.warning.as_ref());
        Ok(Value::Integral(Arc::new(integral)))
    }

    /// Finds the place of a fault of the engine: the option or the part of the integrand to blame.
    pub fn locate(
        &self,
        fault: Fault,
        whole: &Span,
        subject: &Span,
        settings: &[Setting],
    ) -> Box<Diagnostic> {
        let setting = |name: &str| {
            settings
                .iter()
                .find(|setting| setting.name.text == name)
                .map(|setting| &setting.value.span)
        };
        let place = match fault.code {
            Code::NotSymmetric
            | Code::PoleInDomain
            | Code::Divergent
            | Code::NotFinite
            | Code::Type => Some(subject),
            Code::PoleOutsideDisc | Code::UnpairedPole => setting("poles"),
            Code::RuleTooSmall => setting("m"),
            Code::InvalidOption if fault.culprit.is_none() => {
                setting("rule").or(setting("poles")).or(setting("m"))
            }
            _ => None,
        };

        let mut diagnostic = fault.at(place.unwrap_or(whole));
        match diagnostic.fault.culprit.iter().find_map(|digest| self.origins.get(digest)) {
            Some(origin) if whole.contains(origin) => diagnostic.span = origin.clone(),
            Some(origin) => diagnostic.related = Some((origin.clone(), "this part".into())),
            None => {}
        }
        diagnostic
    }
}

fn plain_weight(value: Value) -> Fallible<Arc<Weight>> {
    if let Value::Weight(weight) = value {
        Ok(weight)
    } else {
        Err(value.mismatch("a weight, such as `Sp(4)`"))
    }
}

/// Fails unless `value` is one condition on the whole matrix.
fn check_event(value: &Value, space: &Space) -> Fallible<()> {
    check_condition(value)?;
    if let Value::List(_) = value {
        return Err(value
            .mismatch("one condition")
            .help("for a list of bounds, write `cdf(distribution … over …, LIST)`"));
    }
    if value.number()?.has_each() && space.variables() != 1 {
        return Err(Code::Type
            .fault("this is a condition for each variable, and no single event")
            .help("write `all(…)` or `any(…)` around it, or compare its `count(…)`"));
    }
    Ok(())
}

fn pole_at_fixed_eigenvalue() -> Fault {
    Code::PoleInDomain
        .fault("the integrand is infinite everywhere: it has a pole at a fixed eigenvalue")
        .help("orthogonal matrices of odd size or of determinant -1 have the eigenvalue 1 or -1, and many representations have 1")
}
