//! Values as text that parses again.

use dashu_base::Abs;
use dashu_ratio::RBig;

use super::printable;
use crate::interpreter::{Displayed, Number};
use crate::number::{Decimal, Gaussian};
use crate::solve::Method;

/// A longer count of nodes cannot be read at a glance, and is given with an exponent.
const MAX_COUNT_DIGITS: usize = 12;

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
    if value.im.is_zero() {
        return value.re.to_string();
    }

    let modulus = value.im.clone().abs();
    let imaginary = if modulus.is_int() { format!("{modulus}i") } else { format!("{modulus}*i") };
    let is_negative = value.im < RBig::ZERO;
    if value.re.is_zero() {
        format!("{}{imaginary}", if is_negative { "-" } else { "" })
    } else {
        format!("{} {} {imaginary}", value.re, if is_negative { '-' } else { '+' })
    }
}

/// The value alone. A verdict by itself is followed by its reasons.
pub fn text(value: &Displayed) -> String {
    match value {
        Displayed::Text(text) => printable(text),
        Displayed::Check(check) => {
            let mut lines = vec![check.verdict.name()];
            lines.extend(check.reasons.iter().map(String::as_str));
            lines.join("\n  ")
        }
        other => item(other),
    }
}

/// A fraction if it is known to be one and no digits were asked for, or else its right digits.
pub fn number_text(number: &Number) -> String {
    match number.exact() {
        Some(fraction) if number.digits.is_none() => exact(fraction),
        _ => number.shown.to_string(),
    }
}

/// A value as it stands in a list.
fn item(value: &Displayed) -> String {
    match value {
        Displayed::Number(number) => number_text(number),
        Displayed::Formula(formula, _) => formula.to_string(),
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
    let (integral, accuracy) = match value {
        Displayed::Number(number) => (&number.integral, accuracy(number)),
        Displayed::Formula(_, integral) => (integral, None),
        _ => return None,
    };
    let Some(integral) = integral else { return accuracy };

    let mut parts = vec![integral.status.name().to_owned()];
    parts.extend(accuracy);
    // The ways that take no rule have no size to tell.
    if integral.m > 0 || Method::ALL.contains(&integral.method) {
        parts.push(format!("m = {}", integral.m));
        parts.push(node_count(&integral.nodes.to_string()));
    }
    parts.push(format!("by {}", integral.method.name()));
    Some(parts.join(", "))
}

/// The digits of a fraction, or the error of a number that rests on an integral.
fn accuracy(number: &Number) -> Option<String> {
    match number.exact() {
        Some(exact) if exact.re.is_int() && exact.im.is_int() || number.digits.is_some() => None,
        Some(_) => Some(format!("about {}", number.shown)),
        None if number.integral.is_none() && !number.constant.is_measured() => None,
        None => {
            let standing = if number.is_bound { "proved" } else { "estimated" };
            Some(format!("{standing} error {}", Decimal::above(number.shown.error_of_right)))
        }
    }
}

fn node_count(digits: &str) -> String {
    if digits.len() > MAX_COUNT_DIGITS {
        return format!("{}.{}e+{} nodes", &digits[..1], &digits[1..2], digits.len() - 1);
    }
    format!("{digits} node{}", if digits == "1" { "" } else { "s" })
}
