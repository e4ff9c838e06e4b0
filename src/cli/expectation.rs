//! What a `# =>` comment asks of a value.

use crate::fault::Fallible;
use crate::formula::Formula;
use crate::graph::Expr;
use crate::interpreter::{Displayed, Number, Output, Session, Sink};
use crate::number::{Magnitude, with_precision};
use crate::solve::{Digits, Goal, enclose_constant};
use crate::syntax::{Source, Span, TokenKind, parse, tokens};
use crate::work::Control;

/// The digits of a double that must match. The last few are left to rounding.
const TRUSTED_DIGITS: f64 = 12.0;

/// Far above the rounding of a power of ten, and far below any change of a digit.
const SLACK: f64 = 1e-9;

/// Keeps the values that statements show, each with the place where its statement ends.
#[derive(Default)]
pub struct Recorder {
    pub values: Vec<(usize, Displayed)>,
}

impl Sink for Recorder {
    fn emit(&mut self, span: &Span, output: Output) -> Fallible<()> {
        if let Output::Values(values) = output {
            self.values.extend(values.into_iter().map(|value| (span.end, value)));
        }
        Ok(())
    }
}

/// The value of `text` as a script, if it has just one.
fn only_value(text: &str) -> Option<Displayed> {
    let mut recorder = Recorder::default();
    Session::default().run(&parse(&Source::new("expected", text)).ok()?, &mut recorder).ok()?;
    let (_, value) = recorder.values.pop()?;
    recorder.values.is_empty().then_some(value)
}

fn constant(text: &str) -> Option<Expr> {
    if let Displayed::Number(number) = only_value(text)? { Some(number.constant) } else { None }
}

/// The same function in any form. A series must have its ending too.
fn formula_matches(formula: &Formula, expected: &str) -> Option<bool> {
    let terms = match formula.ending() {
        Some(ending) if expected == ending => "0",
        Some(ending) => expected.strip_suffix(&ending)?.trim_end().strip_suffix('+')?,
        None => expected,
    };
    let wanted = match only_value(&format!("symbol {}; {terms}", formula.symbols.join(", ")))? {
        Displayed::Formula(wanted, _) => wanted.expression(),
        Displayed::Number(wanted) => wanted.constant,
        _ => return None,
    };
    let gap = formula.known_part() - wanted;
    Some(Formula::of(&gap, &Control::default()).ok()?.numerator.0.is_empty())
}

/// Rounded up, so that a difference of exactly one unit matches.
fn ten_to(power: f64) -> Magnitude {
    Magnitude::ten_to(power) * (1.0 + SLACK)
}

/// Whether `value` is what `expected` says: a number, a formula, a list, a verdict or text.
pub fn matches(value: &Displayed, expected: &str) -> bool {
    if let Some((expected, within)) = expected.rsplit_once(" within ")
        && let Some(within) = constant(within)
    {
        return matches_within(value, expected.trim(), Some(within.enclose().re.max_modulus()));
    }
    matches_within(value, expected, None)
}

fn matches_within(value: &Displayed, expected: &str, within: Option<Magnitude>) -> bool {
    match value {
        Displayed::Number(number) => number_matches(number, expected, within).unwrap_or(false),
        Displayed::Formula(formula, _) => formula_matches(formula, expected).unwrap_or(false),
        Displayed::Check(check) => check.verdict.name() == expected,
        Displayed::Text(text) => text == expected || format!("\"{text}\"") == expected,
        Displayed::Infinity { negative } => {
            expected.trim_matches('"') == if *negative { "-inf" } else { "inf" }
        }
        Displayed::List(items) => {
            let Some(inside) = expected.strip_prefix('[').and_then(|rest| rest.strip_suffix(']'))
            else {
                return false;
            };
            let parts = split_items(inside);
            parts.len() == items.len()
                && items
                    .iter()
                    .zip(parts)
                    .all(|(item, part)| matches_within(item, part.trim(), within))
        }
    }
}

/// At the commas outside brackets.
fn split_items(text: &str) -> Vec<&str> {
    let mut items = Vec::new();
    let mut start = 0;
    let mut depth = 0;

    for token in tokens(text) {
        depth +=
            i32::from(token.kind == TokenKind::Open) - i32::from(token.kind == TokenKind::Close);
        if depth == 0 && token.text(text) == "," {
            items.push(&text[start..token.range.start]);
            start = token.range.end;
        }
    }

    let last = &text[start..];
    if !last.trim().is_empty() {
        items.push(last);
    }
    items
}

/// Within one unit of the last digit written after a decimal point, plus a relative tolerance.
fn number_matches(number: &Number, expected: &str, within: Option<Magnitude>) -> Option<bool> {
    let wanted = constant(expected)?;
    let goal = Goal::of(number.digits.map_or(Digits::Double, Digits::Decimal));
    let difference = (&number.constant - &wanted).checked().ok()?;
    let gap = enclose_constant(&difference, goal, &Control::default()).ok()?;

    let size = with_precision(goal.starting_bits(), || wanted.enclose());
    let scale = if wanted.is_zero() {
        Magnitude::ONE
    } else {
        size.re.max_modulus() + size.im.max_modulus()
    };
    let allowed = within.unwrap_or_else(|| usual_tolerance(number)) * scale;

    let [real_unit, imaginary_unit] = last_units(expected)?;
    Some(
        gap.re.middle.magnitude() <= real_unit + allowed
            && gap.im.middle.magnitude() <= imaginary_unit + allowed,
    )
}

/// The relative tolerance where no `within` is given.
fn usual_tolerance(number: &Number) -> Magnitude {
    match number.digits {
        Some(digits) => ten_to(1.0 - digits as f64),
        None if number.integral.is_some() && number.exact().is_some() => Magnitude::ZERO,
        None => ten_to(-TRUSTED_DIGITS),
    }
}

/// One unit of the last decimal written in the real and in the imaginary part, or zero if none is.
fn last_units(expected: &str) -> Option<[Magnitude; 2]> {
    let mut units = [Magnitude::ZERO; 2];
    for token in tokens(expected).filter(|token| token.kind == TokenKind::Number) {
        let literal = token.text(expected);
        let digits = literal.trim_end_matches('i');
        let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
        if let Some((_, decimals)) = mantissa.split_once('.') {
            let places = decimals.replace('_', "").len() as f64;
            units[usize::from(literal.ends_with('i'))] =
                ten_to(exponent.parse::<f64>().ok()? - places);
        }
    }
    Some(units)
}
