//! What a `# =>` comment asks of a value.

use crate::cubature::{Digits, Goal, enclose_constant};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::interpreter::{Displayed, Number, Output, Session, Sink};
use crate::number::{Magnitude, with_precision};
use crate::syntax::{Source, Span, TokenKind, parse, tokens};
use crate::work::Control;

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

fn constant(text: &str) -> Option<Expr> {
    let mut recorder = Recorder::default();
    Session::default().run(&parse(&Source::new("expected", text)).ok()?, &mut recorder).ok()?;
    if let [(_, Displayed::Number(number))] = &recorder.values[..] {
        Some(number.constant.clone())
    } else {
        None
    }
}

/// Rounded up, so that a difference of exactly one unit matches.
fn ten_to(power: f64) -> Magnitude {
    Magnitude::ten_to(power) * (1.0 + 1e-9)
}

/// Whether `value` is what `expected` says: a number, a list, a verdict or text.
pub fn matches(value: &Displayed, expected: &str) -> bool {
    match expected
        .rsplit_once(" within ")
        .and_then(|(expected, within)| Some((expected, constant(within)?)))
    {
        Some((expected, within)) => {
            matches_within(value, expected.trim(), Some(within.enclose().re.most()))
        }
        None => matches_within(value, expected, None),
    }
}

fn matches_within(value: &Displayed, expected: &str, within: Option<Magnitude>) -> bool {
    match value {
        Displayed::Number(number) => number_matches(number, expected, within).unwrap_or(false),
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
    let (mut items, mut start, mut depth) = (Vec::new(), 0, 0);
    for token in tokens(text) {
        depth +=
            i32::from(token.kind == TokenKind::Open) - i32::from(token.kind == TokenKind::Close);
        if depth == 0 && token.text(text) == "," {
            items.push(&text[start..token.range.start]);
            start = token.range.end;
        }
    }
    items.extend(Some(&text[start..]).filter(|last| !last.trim().is_empty()));
    items
}

/// Within one unit of the last digit written after a decimal point, plus a relative tolerance.
fn number_matches(number: &Number, expected: &str, within: Option<Magnitude>) -> Option<bool> {
    let wanted = constant(expected)?;
    let mut units = [Magnitude::ZERO; 2];
    for literal in tokens(expected)
        .filter(|token| token.kind == TokenKind::Number)
        .map(|token| token.text(expected))
    {
        let (mantissa, exponent) = literal
            .trim_end_matches('i')
            .split_once(['e', 'E'])
            .unwrap_or((literal.trim_end_matches('i'), "0"));
        if let Some((_, decimals)) = mantissa.split_once('.') {
            units[usize::from(literal.ends_with('i'))] =
                ten_to(exponent.parse::<f64>().ok()? - decimals.replace('_', "").len() as f64);
        }
    }
    let tolerance = within.unwrap_or(match number.digits {
        None if number.integral.is_some() && number.exact().is_some() => Magnitude::ZERO,
        digits => ten_to(digits.map_or(-12.0, |digits| 1.0 - digits as f64)),
    });
    let goal = Goal::of(number.digits.map_or(Digits::Double, Digits::Decimal));
    let gap =
        enclose_constant(&(&number.constant - &wanted).checked().ok()?, goal, &Control::default())
            .ok()?;
    let size = with_precision(goal.starting_bits(), || wanted.enclose());
    let allowed =
        tolerance * if wanted.is_zero() { Magnitude::ONE } else { size.re.most() + size.im.most() };
    Some(
        [gap.re, gap.im]
            .iter()
            .zip(units)
            .all(|(part, unit)| part.middle.magnitude() <= unit + allowed),
    )
}
