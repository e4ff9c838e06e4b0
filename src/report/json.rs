//! Outputs and errors as JSON objects. The fields are a promise: they are only ever added to.

use dashu_ratio::RBig;
use serde_json::{Map, Value, json};

use crate::fault::Fault;
use crate::interpreter::{Displayed, Number};
use crate::number::Decimal;
use crate::syntax::Span;

/// An object that starts with the two fields that all have.
pub fn object(kind: &str, line: usize, fields: Value) -> Value {
    let mut object = json!({"kind": kind, "line": line});
    if let (Value::Object(object), Value::Object(fields)) = (&mut object, fields) {
        object.extend(fields);
    }
    object
}

pub fn value(value: &Displayed, line: usize) -> Value {
    let fields = match value {
        Displayed::Number(own) => number(own).into(),
        Displayed::List(items) => {
            json!({"items": items.iter().map(|item| self::value(item, line)).collect::<Vec<_>>()})
        }
        Displayed::Text(text) => json!({"text": text}),
        Displayed::Infinity { .. } => json!({"text": super::text(value)}),
        Displayed::Check(check) => {
            let fields = json!({
                "verdict": check.verdict.name(),
                "degree": check.degree,
                "required_degree": check.required_degree,
                "minimal_m": check.minimal_m,
                "reasons": check.reasons,
            });
            return object("check", line, fields);
        }
    };
    object("value", line, fields)
}

fn number(number: &Number) -> Map<String, Value> {
    let full = &number.shown.full;
    let is_written_out = |decimal: &Decimal, part: &RBig| part.is_int() || decimal.is_exactly(part);
    let (re, im, error) = match number.exact() {
        Some(exact)
            if is_written_out(&full.re, &exact.re) && is_written_out(&full.im, &exact.im) =>
        {
            let write = |decimal: &Decimal, part: &RBig| {
                if part.is_int() { part.to_string() } else { decimal.to_string() }
            };
            (write(&full.re, &exact.re), write(&full.im, &exact.im), "0".into())
        }
        _ => (
            full.re.to_string(),
            full.im.to_string(),
            Decimal::above(number.shown.error).to_string(),
        ),
    };
    let as_double = re
        .parse::<f64>()
        .ok()
        .filter(|value| full.im.is_zero() && (value.is_normal() || full.re.is_zero()));
    let mut fields = Map::new();
    let mut add =
        |name: &str, value: Option<Value>| fields.extend(value.map(|value| (name.into(), value)));
    add("re", Some(re.into()));
    add("im", Some(im.into()));
    add("error", Some(error.into()));
    add("bound", Some(number.is_bound.into()));
    add("value", as_double.map(Value::from));
    add("fraction", number.exact().map(|exact| exact.re.to_string().into()));
    add(
        "fraction_im",
        number.exact().filter(|exact| !exact.im.is_zero()).map(|exact| exact.im.to_string().into()),
    );
    if let Some(integral) = &number.integral {
        add("status", Some(integral.status.name().into()));
        add("method", Some(integral.method.name().into()));
        add("m", Some(integral.m.into()));
        add("nodes", Some(integral.nodes.to_string().into()));
    }
    fields
}

/// A fault without a place is put on line 0.
pub fn error(fault: &Fault, span: Option<&Span>) -> Value {
    let fields = json!({
        "code": format!("cub::{}", fault.code.name()),
        "message": fault.message,
        "column": span.map_or(0, Span::column),
        "help": fault.help,
    });
    object("error", span.map_or(0, Span::line), fields)
}
