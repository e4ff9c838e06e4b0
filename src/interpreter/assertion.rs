//! `assert`: whether two values agree within their errors, or a verdict is `exact`.

use super::evaluator::Evaluator;
use super::output::Number;
use super::scope::Scope;
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fallible};
use crate::number::{ComplexBall, Shown};
use crate::solve::{Digits, Goal, Verdict, enclose_constant};
use crate::syntax::tree::Expression;
use crate::syntax::{Locate, Span, abridged};

/// How many times its error each side may be off. An error may be only an estimate, and a wider
/// margin would let wrong values pass.
const ERROR_MARGIN: f64 = 2.0;

/// The digits to which a message gives a difference: enough to show its size.
const DIFFERENCE_DIGITS: usize = 2;

/// Runs `assert LEFT == RIGHT`, or `assert LEFT` for a check.
pub fn assert(
    evaluator: &mut Evaluator,
    left: &Expression,
    right: Option<&Expression>,
    span: &Span,
    scope: &Scope,
) -> Evaluated<()> {
    let left = evaluator.value(left, scope)?;
    let Some(right) = right else { return assert_exact(&left).at(span) };
    let right = evaluator.value(right, scope)?;

    match difference(&left, &right, span, evaluator).at(span)? {
        Some(how) => Err(Code::Assertion.fault(format!("assertion failed: {how}")).at(span)),
        None => Ok(()),
    }
}

fn assert_exact(value: &Value) -> Fallible<()> {
    let Value::Check(check) = value else {
        return Err(value
            .mismatch("`check_exact …` or a comparison")
            .help("write `assert A == B`"));
    };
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
        format!(
            "the left side is {} and the right side {}, a difference of {}",
            abridged(&left.shown.to_string()),
            abridged(&right.shown.to_string()),
            Shown::new(&gap, Some(DIFFERENCE_DIGITS))
        )
    }))
}
