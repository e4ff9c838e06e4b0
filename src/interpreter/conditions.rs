//! Evaluates comparisons, and `and`, `or` and `not`.

use super::arithmetic::combine;
use super::evaluator::Evaluator;
use super::scope::Scope;
use super::value::{Evaluated, Value};
use super::variables::Variables;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::number::ComplexBall;
use crate::syntax::tree::{Comparison, Connective, Expression, Relation};
use crate::syntax::{Locate, Span};

impl Evaluator<'_> {
    /// Whether every link of a chain such as `-1 < x < 1` holds.
    pub fn comparison(
        &mut self,
        Comparison { first, links }: &Comparison,
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        let mut left = self.real_operand(first, scope)?;
        let mut verdicts = Vec::new();
        for (relation, side) in links {
            let right = self.real_operand(side, scope)?;
            verdicts.push(compare(&left, *relation, &right).at(span)?);
            left = right;
        }
        combine(&verdicts, &Expr::product).at(span)
    }

    pub fn real_operand(&mut self, expression: &Expression, scope: &Scope) -> Evaluated<Value> {
        let value = self.operand(expression, scope)?;
        let variables = self.building.as_ref().map(|building| &building.variables);
        check_real(&value, variables).at(&expression.span)?;
        Ok(value)
    }

    pub fn logic(
        &mut self,
        connective: Connective,
        operands: &[Expression],
        span: &Span,
        scope: &Scope,
    ) -> Evaluated<Value> {
        let mut conditions = Vec::new();
        for operand in operands {
            let value = self.operand(operand, scope)?;
            check_condition(&value).at(&operand.span)?;
            conditions.push(value);
        }
        match connective {
            Connective::And => combine(&conditions, &Expr::product),
            Connective::Or => combine(&conditions, &Expr::any),
            Connective::Not => combine(&conditions, &|only| only[0].negation()),
        }
        .at(span)
    }
}

/// Of real values, item by item.
pub fn compare(left: &Value, relation: Relation, right: &Value) -> Fallible<Value> {
    let sign = |value: &Value| match value {
        Value::Infinity { negative } => 1 - 2 * i64::from(*negative),
        _ => 0,
    };
    let infinite_gap = Expr::integer(sign(left) - sign(right));
    let is_finite = sign(left) == 0 && sign(right) == 0;
    let finite =
        |value: &Value| if sign(value) == 0 { value.clone() } else { Expr::integer(0).into() };

    combine(&[finite(left), finite(right)], &|sides| {
        let gap = if is_finite { &sides[0] - &sides[1] } else { infinite_gap.clone() };
        let is_above = || gap.indicator();
        let is_below = || (-&gap).indicator();
        match relation {
            Relation::Less => is_below(),
            Relation::AtMost => is_above().negation(),
            Relation::Greater => is_above(),
            Relation::AtLeast => is_below().negation(),
            Relation::Equal => is_above().negation() * is_below().negation(),
            Relation::Unequal => Expr::any([is_above(), is_below()]),
        }
    })
}

/// Fails for a constant that is proved complex, and for a function that is not proved real.
pub fn check_real(value: &Value, variables: Option<&Variables>) -> Fallible<()> {
    let is_real = match (value, variables) {
        (Value::List(items), _) => {
            return items.iter().try_for_each(|item| check_real(item, variables));
        }
        (Value::Infinity { .. }, _) => true,
        _ if value.as_formula().or(value.expression()).is_some_and(Expr::is_formal) => {
            return Err(Code::Type
                .fault("a value with a symbol cannot be compared, and has no distribution")
                .help("give the symbol a value; two formulas can be compared in `assert A == B`"));
        }
        (Value::Matrix(matrix), Some(variables)) => variables.has_real_eigenvalues(matrix),
        (Value::Number(number), Some(variables)) if !number.is_constant() => {
            variables.is_real(number)
        }
        (other, _) => {
            let number = other.number()?;
            number.as_rational().is_some() || number.enclose().may_be_real()
        }
    };
    if is_real {
        return Ok(());
    }
    Err(Code::Type
        .fault("only real values have an order, and this one is not known to be real")
        .help("take `re(…)`, `abs(…)` or `arg(…)` of it"))
}

pub fn check_condition(value: &Value) -> Fallible<()> {
    match value {
        Value::List(items) => items.iter().try_for_each(check_condition),
        _ if value.expression().is_some_and(Expr::is_condition) => Ok(()),
        _ => Err(value.mismatch("a condition").help("write a comparison, such as `max(x) < 2`")),
    }
}
