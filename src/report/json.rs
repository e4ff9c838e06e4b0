//! Outputs and errors as JSON objects. The fields are a promise: they are only ever added to.

use serde_json::{Map, Value, json};

use super::Decimals;
use crate::fault::Fault;
use crate::interpreter::{Displayed, Number};
use crate::syntax::Span;

/// An object that starts with the two fields that all have.
pub fn object(kind: &str, line: usize, fields: Value) -> Value {
    let mut object = json!({"kind": kind, "line": line});
    if let (Value::Object(object), Value::Object(fields)) = (&mut object, fields) {
        object.extend(fields);
    }
    object
}

/// The object of a value that the statement on `line` has shown.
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
    let Decimals { re, im, error } = Decimals::of(number);
    let full = &number.shown.full;
    let double = re.parse::<f64>();

    let mut fields = Map::new();
    let mut add = |name: &str, value: Value| fields.insert(name.into(), value);
    add("re", re.into());
    add("im", im.into());
    add("error", error.into());
    add("bound", number.is_bound.into());

    // A double that has overflowed or underflowed would mislead.
    if let Ok(double) = double
        && full.im.is_zero()
        && (double.is_normal() || full.re.is_zero())
    {
        add("value", double.into());
    }
    if let Some(exact) = number.exact() {
        add("fraction", exact.re.to_string().into());
        if !exact.im.is_zero() {
            add("fraction_im", exact.im.to_string().into());
        }
    }
    if let Some(integral) = &number.integral {
        add("status", integral.status.name().into());
        add("method", integral.method.name().into());
        add("m", integral.m.into());
        add("nodes", integral.nodes.to_string().into());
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
