//! Reads the options after `with`.

use super::evaluator::Evaluator;
use super::names::nearest;
use super::scope::Scope;
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fallible, Fault};
use crate::number::{ComplexBall, Magnitude};
use crate::solve::{Digits, MAX_DIGITS, Method, Options};
use crate::syntax::tree::{ExpressionKind, Setting};
use crate::syntax::{Locate, abridged};

const NAMES: [&str; 7] = ["m", "poles", "rule", "digits", "tol", "method", "max_nodes"];

fn word(setting: &Setting) -> Option<&str> {
    if let ExpressionKind::Name(word) | ExpressionKind::Text(word) = &setting.value.kind {
        Some(word)
    } else {
        None
    }
}

/// Whether the value is a word of the option's own, and no expression.
pub fn is_plain_word(setting: &Setting) -> bool {
    setting.name.text == "method" || setting.name.text == "digits" && word(setting) == Some("exact")
}

fn invalid(name: &str) -> Fault {
    let (needs, example) = match name {
        "m" => ("a whole number from 0", "m = 4"),
        "poles" => ("a list of constants", "poles = [1/2]"),
        "rule" => ("`gauss`, `lobatto`, `radau(t)` or `szego(plus, minus)`", "rule = lobatto"),
        "digits" => ("a whole number from 1, or `exact`", "digits = 50"),
        "tol" => ("a number between 0 and 1", "tol = 1e-8"),
        "method" => ("`sum` or `determinant`", "method = sum"),
        _ => ("a number from 1", "max_nodes = 1e13"),
    };
    Code::InvalidOption
        .fault(format!("`{name}` must be {needs}"))
        .help(format!("write `{example}`, say"))
}

fn positive(value: &Value) -> Option<Magnitude> {
    let value = value.constant().ok()?.enclose();
    (value.may_be_real() && value.re.is_positive()).then(|| value.re.middle.magnitude())
}

fn set(options: &mut Options, name: &str, value: &Value) -> Fallible<()> {
    let refuse = || invalid(name);
    let or_invalid = |fault: Fault| if fault.code == Code::Limit { fault } else { refuse() };
    match (name, value) {
        ("m", _) => options.m = Some(value.natural("`m`", 1_000_000).map_err(or_invalid)?),
        ("poles", _) => options.poles = Some(value.parameters().map_err(or_invalid)?),
        ("rule", Value::Rule(kind)) => options.rule = kind.clone(),
        ("digits", _) => {
            let digits = value.natural("`digits`", MAX_DIGITS).map_err(or_invalid)?;
            options.digits =
                Digits::Decimal(Some(digits).filter(|&digits| digits > 0).ok_or_else(refuse)?);
        }
        ("tol", _) => {
            options.tolerance = Some(
                positive(value)
                    .filter(|tolerance| *tolerance < Magnitude::ONE)
                    .ok_or_else(refuse)?,
            )
        }
        ("max_nodes", _) => {
            options.max_nodes = Some(
                positive(value)
                    .map(|most| most.to_f64().min(1e18))
                    .filter(|&most| most >= 1.0)
                    .ok_or_else(refuse)?,
            )
        }
        _ => return Err(refuse()),
    }
    Ok(())
}

impl Evaluator<'_> {
    pub fn options(&mut self, settings: &[Setting], scope: &Scope) -> Evaluated<Options> {
        let mut options = Options::default();
        for (place, setting) in settings.iter().enumerate() {
            let (name, span) = (setting.name.text.as_str(), &setting.value.span);
            if !NAMES.contains(&name) {
                let meant = [("tolerance", "tol"), ("precision", "digits"), ("nodes", "max_nodes")]
                    .into_iter()
                    .find(|(other, _)| *other == name);
                let meant = meant.map(|(_, own)| own).or(nearest(name, NAMES.into_iter()));
                let help = meant.map_or(format!("the options are {}", NAMES.join(", ")), |meant| {
                    format!("did you mean `{meant}`?")
                });
                return Err(Code::InvalidOption
                    .fault(format!("there is no option `{}`", abridged(name)))
                    .help(help)
                    .at(&setting.name.span));
            } else if settings[..place].iter().any(|earlier| earlier.name.text == name) {
                return Err(Code::InvalidOption
                    .fault(format!("`{name}` is given twice"))
                    .at(&setting.name.span));
            }
            match (name, word(setting)) {
                ("digits", Some("exact")) => options.digits = Digits::Exact,
                ("method", word) => {
                    let method = [Method::Sum, Method::Determinant]
                        .into_iter()
                        .find(|method| word == Some(method.name()));
                    options.method = Some(method.ok_or_else(|| invalid(name)).at(span)?);
                }
                ("rule", Some(word))
                    if scope.find(word).is_none() && !["gauss", "lobatto"].contains(&word) =>
                {
                    return Err(invalid(name).at(span));
                }
                _ => set(&mut options, name, &self.value(&setting.value, scope)?).at(span)?,
            }
        }
        Ok(options)
    }
}
