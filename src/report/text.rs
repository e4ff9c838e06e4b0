//! Values as text that parses again.

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::printable;
use crate::interpreter::{Displayed, Number};
use crate::number::{Decimal, Gaussian};

/// A number in decimal, with every digit that has been worked out.
pub struct Decimals {
    pub re: String,
    pub im: String,
    /// How far these digits may be from the value.
    pub error: String,
}

impl Decimals {
    pub fn of(number: &Number) -> Self {
        let full = &number.shown.full;
        if let Some(exact) = number.exact()
            && let Some(re) = written_out(&exact.re, &full.re)
            && let Some(im) = written_out(&exact.im, &full.im)
        {
            return Decimals { re, im, error: "0".into() };
        }

        let error = Decimal::above(number.shown.error).to_string();
        Decimals { re: full.re.to_string(), im: full.im.to_string(), error }
    }
}

/// All the digits of `exact`, if it is a whole number or `rounded` has lost none.
fn written_out(exact: &RBig, rounded: &Decimal) -> Option<String> {
    if exact.is_int() {
        return Some(exact.to_string());
    }
    rounded.is_exactly(exact).then(|| rounded.to_string())
}

/// `3/4i` would read as 3/(4i), so a fraction is multiplied by `i`.
fn exact(value: &Gaussian) -> String {
    let size = value.im.clone().abs();
    let imaginary = if size.is_int() { format!("{size}i") } else { format!("{size}*i") };
    match (value.re.is_zero(), value.im < RBig::ZERO) {
        _ if size.is_zero() => value.re.to_string(),
        (true, negative) => format!("{}{imaginary}", if negative { "-" } else { "" }),
        (false, negative) => {
            format!("{} {} {imaginary}", value.re, if negative { '-' } else { '+' })
        }
    }
}

/// The value alone. A verdict by itself is followed by its reasons.
pub fn text(value: &Displayed) -> String {
    match value {
        Displayed::Text(text) => printable(text),
        Displayed::Check(check) => {
            check.reasons.iter().fold(check.verdict.name().into(), |lines: String, reason| {
                format!("{lines}\n  {reason}")
            })
        }
        other => item(other),
    }
}

pub fn number_text(number: &Number) -> String {
    number
        .exact()
        .filter(|_| number.digits.is_none())
        .map_or_else(|| number.shown.to_string(), exact)
}

fn item(value: &Displayed) -> String {
    match value {
        Displayed::Number(number) => number_text(number),
        Displayed::List(items) => {
            format!("[{}]", items.iter().map(item).collect::<Vec<_>>().join(", "))
        }
        Displayed::Text(text) => format!("\"{}\"", printable(text)),
        Displayed::Infinity { negative } => if *negative { "-inf" } else { "inf" }.into(),
        Displayed::Check(check) => check.verdict.name().into(),
    }
}

/// How far a number can be trusted, and how it was had.
pub fn details(value: &Displayed) -> Option<String> {
    let Displayed::Number(number) = value else { return None };
    let Number { shown, integral, constant, .. } = &**number;
    let accuracy = match number.exact() {
        Some(exact) if exact.re.is_int() && exact.im.is_int() || number.digits.is_some() => None,
        Some(_) => Some(format!("about {shown}")),
        None if integral.is_none() && !constant.is_measured() => None,
        None => {
            let standing = if number.is_bound { "proved" } else { "estimated" };
            Some(format!("{standing} error {}", Decimal::above(shown.error_of_right)))
        }
    };
    let Some(integral) = integral else { return accuracy };
    let nodes = match integral.nodes.to_string() {
        digits if digits.len() > 12 => {
            format!("{}.{}e+{} nodes", &digits[..1], &digits[1..2], digits.len() - 1)
        }
        digits => format!("{digits} node{}", if digits == "1" { "" } else { "s" }),
    };
    let parts = [
        Some(integral.status.name().into()),
        accuracy,
        Some(format!("m = {}", integral.m)),
        Some(nodes),
        Some(format!("by {}", integral.method.name())),
    ];
    Some(parts.into_iter().flatten().collect::<Vec<String>>().join(", "))
}
