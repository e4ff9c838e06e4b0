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
use crate::solve::{Distribution, check_integrand, check_rule, integrate};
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

    /// The weight that is written, or else the one declared last.
    pub fn weight(
        &mut self,
        written: Option<&Expression>,
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Arc<Weight>> {
        match (written, scope.find(LAST_WEIGHT)) {
            (Some(written), _) => match self.value(written, scope)? {
                Value::Weight(weight) => Ok(weight),
                other => Err(other.mismatch("a weight, such as `Sp(4)`").at(&written.span)),
            },
            (None, Some(Referent::Bound(Binding::Value(Value::Weight(weight))))) => {
                Ok(weight.clone())
            }
            _ => Err(Code::InvalidWeight
                .fault("no weight is given, and none has been declared")
                .help("add one, as in `over Sp(4)`, or declare `weight W = Sp(4)` first")
                .at(span)),
        }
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

        let weight = self.weight(weight.as_ref(), span, scope)?;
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
        let integral =
            integrate(&functions, &weight, &options, *verb != Verb::Integrate, self.control)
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
