//! Values on their way in, and events on their way out as dictionaries with a `kind`.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::Ending;
use crate::nodes::Nodes;

/// A number as text, a pair of them for a complex one, or a list.
#[derive(FromPyObject)]
pub enum Constant {
    Real(String),
    Complex(String, String),
    List(Vec<Constant>),
}

impl From<Constant> for cub::Constant {
    fn from(constant: Constant) -> Self {
        match constant {
            Constant::Real(text) => cub::Constant::Real(text),
            Constant::Complex(re, im) => cub::Constant::Complex(re, im),
            Constant::List(items) => {
                cub::Constant::List(items.into_iter().map(Into::into).collect())
            }
        }
    }
}

/// A dictionary with a `kind` and these fields.
macro_rules! record {
    ($py:expr, $kind:literal $(, $name:ident = $value:expr)* $(,)?) => {{
        let record = PyDict::new($py);
        record.set_item("kind", $kind)?;
        $(record.set_item(stringify!($name), $value)?;)*
        record
    }};
}

pub fn of_ending(py: Python<'_>, ending: Ending) -> PyResult<Bound<'_, PyDict>> {
    Ok(match ending {
        Ending::Finished => record!(py, "finished"),
        Ending::Failed(error) => record!(
            py,
            "error",
            report = error.report(),
            code = error.code(),
            message = error.to_string(),
            help = error.help(),
            line = error.line(),
            column = error.column(),
        ),
        Ending::Panicked(message) => record!(py, "panic", message = message),
    })
}

pub fn of_output(py: Python<'_>, output: cub::Output) -> PyResult<Bound<'_, PyDict>> {
    Ok(match output {
        cub::Output::Values { values, .. } => {
            record!(py, "values", items = of_values(py, &values)?)
        }
        cub::Output::Warning { message, .. } => record!(py, "warning", message = message),
        cub::Output::Nodes { rule, .. } => record!(py, "nodes", nodes = Nodes(rule)),
        cub::Output::Plot { svg, .. } => record!(py, "plot", svg = svg),
        cub::Output::File { path, .. } => record!(py, "file", path = path),
        other => record!(py, "text", text = format!("{other:?}")),
    })
}

fn of_values<'py>(py: Python<'py>, values: &[cub::Value]) -> PyResult<Vec<Bound<'py, PyDict>>> {
    values.iter().map(|value| of_value(py, value)).collect()
}

fn of_value<'py>(py: Python<'py>, value: &cub::Value) -> PyResult<Bound<'py, PyDict>> {
    Ok(if let Some(number) = value.number() {
        record!(
            py,
            "number",
            text = number.to_string(),
            decimals = (number.decimal(), number.decimal_im()),
            decimal_error = number.decimal_error(),
            fractions = number.fraction().zip(number.fraction_im()),
            error = number.error(),
            bound = number.is_bound(),
            status = number.status().map(cub::Status::name),
            method = number.method(),
            m = number.m(),
            nodes = number.nodes(),
        )
    } else if let Some(formula) = value.formula() {
        record!(
            py,
            "formula",
            text = value.to_string(),
            latex = formula.latex,
            symbols = formula.symbols,
            order = formula.order,
            numerator = formula.numerator,
            denominator = formula.denominator,
            factors = formula.factors,
            status = formula.status.map(cub::Status::name),
        )
    } else if let Some(check) = value.check() {
        record!(
            py,
            "check",
            text = value.to_string(),
            verdict = check.verdict,
            degree = check.degree,
            required_degree = check.required_degree,
            minimal_m = check.minimal_m,
            reasons = check.reasons,
        )
    } else if let Some(items) = value.items() {
        record!(py, "list", items = of_values(py, &items)?)
    } else if let Some(infinity) = value.infinity() {
        record!(py, "infinity", value = infinity)
    } else {
        record!(py, "text", text = value.text().map_or_else(|| value.to_string(), String::from))
    })
}
