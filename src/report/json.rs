//! Outputs and errors as JSON objects. The fields are a promise: they are only ever added to.

use dashu_ratio::RBig;
use serde_json::{Map, Value, json};

use super::Decimals;
use crate::fault::Fault;
use crate::formula::{Formula, Sparse};
use crate::interpreter::{Displayed, Number};
use crate::solve::Integral;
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
        Displayed::Formula(own, integral) => formula(own, integral.as_deref()),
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
    fields.extend(number.integral.iter().flat_map(|integral| provenance(integral)));
    fields
}

fn provenance(integral: &Integral) -> [(String, Value); 4] {
    [
        ("status".into(), integral.status.name().into()),
        ("method".into(), integral.method.name().into()),
        ("m".into(), integral.m.into()),
        ("nodes".into(), integral.nodes.to_string().into()),
    ]
}

fn formula(formula: &Formula, integral: Option<&Integral>) -> Value {
    let terms = |polynomial: &Sparse| {
        let term =
            |(powers, own): (_, &RBig)| json!({"powers": powers, "fraction": own.to_string()});
        polynomial.in_order(true).into_iter().map(term).collect::<Vec<_>>()
    };
    let mut fields = json!({
        "text": formula.to_string(),
        "symbols": formula.symbols.iter().map(|name| &**name).collect::<Vec<_>>(),
        "order": formula.order,
        "numerator": terms(&formula.numerator),
        "denominator": terms(&formula.whole_denominator()),
    });
    for (name, value) in integral.into_iter().flat_map(provenance) {
        fields[name] = value;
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
