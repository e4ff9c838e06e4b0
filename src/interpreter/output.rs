//! What statements hand to whoever shows them.

use std::f64::consts::LOG2_10;
use std::path::PathBuf;
use std::sync::Arc;

use super::value::Value;
use crate::fault::{Code, Fallible};
use crate::formula::Formula;
use crate::graph::Expr;
use crate::number::{ComplexBall, Decimal, Gaussian, Magnitude, Shown};
use crate::solve::{Check, Digits, Goal, Integral, Nodes, Resolved, resolve_constant, summary};
use crate::syntax::Span;
use crate::work::Control;

/// What a statement has to show. A `file` is the one after `to`, which the sink is to write.
pub enum Output {
    /// Of one statement.
    Values(Vec<Displayed>),
    Nodes {
        nodes: Nodes,
        digits: Option<usize>,
        file: Option<PathBuf>,
    },
    NodePlot {
        nodes: Nodes,
        title: String,
        file: Option<PathBuf>,
    },
    Curve {
        chart: Chart,
        file: Option<PathBuf>,
    },
    Warning(String),
}

/// Curves that share their axes.
pub struct Chart {
    pub series: Vec<Series>,
    pub x_label: String,
    pub y_label: String,
    /// Whether the vertical axis must reach zero.
    pub is_grounded: bool,
}

/// One curve, or one set of bars. Its numbers are finite.
#[derive(Clone, Debug)]
pub struct Series {
    /// Its name in the legend.
    pub label: String,
    pub points: Vec<(f64, f64)>,
    pub is_bars: bool,
}

impl Series {
    pub fn empty(label: String) -> Self {
        Series { label, points: Vec::new(), is_bars: false }
    }
}

/// Whoever shows or keeps outputs. If it fails, so does the statement.
pub trait Sink {
    /// Called as soon as the statement at `span` has its output.
    fn emit(&mut self, span: &Span, output: Output) -> Fallible<()>;
}

/// A value with its digits worked out.
#[derive(Clone, Debug)]
pub enum Displayed {
    Number(Box<Number>),
    /// With the integral that gave it, if one did.
    Formula(Arc<Formula>, Option<Arc<Integral>>),
    List(Vec<Displayed>),
    Text(String),
    Infinity {
        negative: bool,
    },
    Check(Arc<Check>),
}

/// A constant with its digits worked out, and what is known of their error.
#[derive(Clone, Debug)]
pub struct Number {
    pub constant: Expr,
    pub shown: Shown,
    /// The digits that were asked for, here or of a result that it rests on.
    pub digits: Option<usize>,
    pub integral: Option<Arc<Integral>>,
    /// Whether its error is proved, and no estimate.
    pub is_bound: bool,
    /// For a number that has no certain digit, and is no zero to within rounding.
    pub warning: Option<String>,
}

impl Number {
    /// The value as a complex fraction, if it is known to be one.
    pub fn exact(&self) -> Option<&Gaussian> {
        self.constant.as_exact()
    }

    pub(super) fn new(value: &Value, asked: Digits, control: &Control) -> Fallible<Self> {
        let constant = value.constant()?;
        if asked == Digits::Exact && constant.as_exact().is_none() {
            return Err(Code::NotRational.fault("this value is not known to be a fraction").help(
                match constant.is_measured() {
                    true => "put `with digits = exact` on the integral or the distribution that it comes from",
                    false => "ask for digits instead, as in `with digits = 50`",
                },
            ));
        }

        let digits = asked.decimal().or(constant.digits());
        let goal = Goal::of(digits.map_or(Digits::Double, Digits::Decimal));
        let Resolved { value: enclosure, is_zero_to_rounding } =
            resolve_constant(&constant, goal, control)?;
        let shown = Shown::new(&enclosure, digits);

        let warning = (!shown.has_certain_digit && !is_zero_to_rounding).then(|| {
            let error = Decimal::above(shown.error_of_right);
            format!("no digit of this value is certain: it is {shown} with the error {error}")
        });

        let warning = warning.or_else(|| {
            let asked = asked.decimal().filter(|&asked| constant.digits() < Some(asked))?;
            let reach = enclosure.min_modulus() * Magnitude::from_log2((1.0 - asked as f64) * LOG2_10);
            (constant.is_measured() && shown.has_certain_digit && enclosure.error() > reach).then(|| format!(
                "this rests on a result with fewer digits; put `with digits = {asked}` on its integral or its distribution"
            ))
        });

        let is_bound = value.fit().is_none() && constant.all_results(|result| result.is_bound);
        Ok(Number { shown, constant, digits, integral: value.integral(), is_bound, warning })
    }
}

impl Displayed {
    /// That of the first number in it that has one.
    pub(super) fn warning(&self) -> Option<&String> {
        match self {
            Displayed::Number(number) => number.warning.as_ref(),
            Displayed::List(items) => items.iter().find_map(Displayed::warning),
            Displayed::Formula(..)
            | Displayed::Text(_)
            | Displayed::Infinity { .. }
            | Displayed::Check(_) => None,
        }
    }

    pub(super) fn new(value: &Value, digits: Digits, control: &Control) -> Fallible<Self> {
        Ok(match value {
            _ if let Some(expression) = value.as_formula() => {
                let formula = Formula::of(expression, control)?;
                match formula.expression() {
                    plain if !plain.is_formal() => {
                        let number = value
                            .fit()
                            .iter()
                            .fold(plain.into(), |number: Value, fit| number.resting_on(fit));
                        Self::new(&number, digits, control)?
                    }
                    _ => Displayed::Formula(Arc::new(formula), value.integral()),
                }
            }
            Value::List(items) => {
                let mut shown = Vec::with_capacity(items.len());
                for item in items.iter() {
                    shown.push(Self::new(item, digits, control)?);
                }
                Displayed::List(shown)
            }
            Value::Text(text) => Displayed::Text(text.to_string()),
            Value::Check(check) => Displayed::Check(check.clone()),
            Value::Infinity { negative } => Displayed::Infinity { negative: *negative },
            Value::Weight(weight) => Displayed::Text(match &weight.components[0].factors[..] {
                [only] => format!("a weight with n = {}", only.ambient.variables),
                several => format!("a product of {} weights", several.len()),
            }),
            Value::Distribution(named) => Displayed::Text(summary(&named.law, control)?),
            Value::Rule(_) | Value::Family(_) => Displayed::Text(value.describe().into()),
            Value::Number(_) | Value::Matrix(_) | Value::Integral(_) => {
                Displayed::Number(Box::new(Number::new(value, digits, control)?))
            }
        })
    }
}
