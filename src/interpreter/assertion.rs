//! `assert`: whether values agree within their errors, a condition surely holds, or a verdict is `exact`.

use super::conditions::{check_condition, check_real, compare};
use super::evaluator::Evaluator;
use super::output::Number;
use super::scope::Scope;
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fallible};
use crate::formula::Formula;
use crate::number::{Ball, ComplexBall, Shown};
use crate::solve::{Check, Digits, Goal, Verdict, enclose_constant};
use crate::syntax::tree::{Connective, Expression, ExpressionKind, Relation};
use crate::syntax::{Locate, Span, abridged};
use crate::work::Control;

/// How many times its error each side may be off. An error may be only an estimate, and a wider
/// margin would let wrong values pass.
const ERROR_MARGIN: f64 = 2.0;

/// The digits to which a message gives a difference: enough to show its size.
const DIFFERENCE_DIGITS: usize = 2;

/// Runs `assert CLAIM`. A failure is reported at `span`.
pub fn assert(
    evaluator: &mut Evaluator,
    claim: &Expression,
    span: &Span,
    scope: &Scope,
) -> Evaluated<()> {
    match &claim.kind {
        ExpressionKind::Logic { connective: Connective::And, operands } => {
            operands.iter().try_for_each(|part| assert(evaluator, part, &part.span, scope))
        }
        ExpressionKind::Comparison(chain) => {
            let mut left = evaluator.value(&chain.first, scope)?;
            for (relation, side) in &chain.links {
                let right = evaluator.value(side, scope)?;
                assert_link(&left, *relation, &right, span, evaluator).at(span)?;
                left = right;
            }
            Ok(())
        }
        _ => match evaluator.value(claim, scope)? {
            Value::Check(check) => assert_exact(&check),
            condition => check_condition(&condition)
                .map_err(|fault| fault.help("write `assert A == B`, or `assert A < B`"))
                .and_then(|()| assert_holds(&condition, "", evaluator.control)),
        }
        .at(span),
    }
}

fn assert_link(
    left: &Value,
    relation: Relation,
    right: &Value,
    span: &Span,
    evaluator: &mut Evaluator,
) -> Fallible<()> {
    let failure = match relation {
        Relation::Equal => difference(left, right, span, evaluator)?,
        Relation::Unequal => difference(left, right, span, evaluator)?
            .is_none()
            .then(|| "the sides are equal within their errors".into()),
        _ => {
            [left, right].into_iter().try_for_each(|side| check_real(side, None))?;
            let shown = |side| Number::new(side, Digits::Double, evaluator.control);
            let sides = match (shown(left), shown(right)) {
                (Ok(left), Ok(right)) => format!("; {}", both_sides(&left, &right)),
                _ => String::new(),
            };
            return assert_holds(&compare(left, relation, right)?, &sides, evaluator.control);
        }
    };
    failure.map_or(Ok(()), |how| Err(Code::Assertion.fault(format!("assertion failed: {how}"))))
}

fn both_sides(left: &Number, right: &Number) -> String {
    let [left, right] = [left, right].map(|side| abridged(&side.shown.to_string()));
    format!("the left side is {left} and the right side {right}")
}

/// For a list of conditions, every item must hold. `details` ends the message.
fn assert_holds(condition: &Value, details: &str, control: &Control) -> Fallible<()> {
    if let Value::List(items) = condition {
        return items.iter().try_for_each(|item| assert_holds(item, details, control));
    }
    let truth = enclose_constant(&condition.constant()?, Goal::of(Digits::Double), control)?;
    let how = match (truth.may_be_zero(), (truth.re - Ball::from(1.0)).may_be_zero()) {
        (false, _) => return Ok(()),
        (true, false) => "the condition does not hold",
        (true, true) => "the errors leave the condition undecided",
    };
    Err(Code::Assertion.fault(format!("assertion failed: {how}{details}")))
}

fn assert_exact(check: &Check) -> Fallible<()> {
    if check.verdict == Verdict::Exact {
        return Ok(());
    }

    // A condition that holds does not explain the failure.
    let mut reasons = check.reasons.clone();
    reasons.retain(|reason| !reason.contains(" hold"));
    Err(Code::Assertion
        .fault(format!("assertion failed: the verdict is `{}`", check.verdict.name()))
        .help(reasons.join("; ")))
}

/// How two values differ by more than their errors, if they do.
fn difference(
    left: &Value,
    right: &Value,
    span: &Span,
    evaluator: &mut Evaluator,
) -> Fallible<Option<String>> {
    if let (Value::List(left), Value::List(right)) = (left, right) {
        if left.len() != right.len() {
            return Ok(Some(format!("the lists have {} and {} items", left.len(), right.len())));
        }
        for index in 0..left.len() {
            if let Some(how) = difference(&left[index], &right[index], span, evaluator)? {
                return Ok(Some(format!("at item {}, {how}", index + 1)));
            }
        }
        return Ok(None);
    }

    if let (Some(left), Some(right)) = (words(left), words(right)) {
        let how = || format!("\"{}\" is not \"{}\"", abridged(left), abridged(right));
        return Ok((left != right).then(how));
    }
    if left.as_formula().or(right.as_formula()).is_some() {
        let gap = (left.number()? - right.number()?).checked()?;
        if !gap.is_constant() {
            return Err(Value::Number(gap).mismatch("a constant"));
        }
        let gap = Formula::of(&gap, evaluator.control)?;
        return Ok((!gap.numerator.0.is_empty())
            .then(|| format!("the sides differ by {}", abridged(&gap.to_string()))));
    }
    difference_of_numbers(left, right, span, evaluator)
}

/// A verdict compares as its name.
fn words(value: &Value) -> Option<&str> {
    match value {
        Value::Text(text) => Some(text),
        Value::Check(check) => Some(check.verdict.name()),
        _ => None,
    }
}

fn difference_of_numbers(
    left: &Value,
    right: &Value,
    span: &Span,
    evaluator: &mut Evaluator,
) -> Fallible<Option<String>> {
    let control = evaluator.control;
    let gap = (left.constant()? - right.constant()?).checked()?;
    let asked = left.constant()?.digits().max(right.constant()?.digits());
    let digits = asked.map_or(Digits::Double, Digits::Decimal);

    let left = Number::new(left, digits, control)?;
    let right = Number::new(right, digits, control)?;
    evaluator.warn(span, left.warning.as_ref().or(right.warning.as_ref()));

    let inexact = [&left, &right].into_iter().filter(|side| side.exact().is_none());
    let allowed = inexact.map(|side| side.shown.error * ERROR_MARGIN).sum();
    let gap = enclose_constant(&gap, Goal::of(digits), control)?;
    Ok((gap.min_modulus() > allowed).then(|| {
        let gap = Shown::new(&gap, Some(DIFFERENCE_DIGITS));
        format!("{}, a difference of {gap}", both_sides(&left, &right))
    }))
}
