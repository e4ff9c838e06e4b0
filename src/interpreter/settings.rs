//! Reads the options after `with`.

use super::evaluator::Evaluator;
use super::names::nearest;
use super::scope::Scope;
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fallible, Fault};
use crate::formula::MAX_ORDER;
use crate::number::{ComplexBall, Magnitude};
use crate::solve::{Digits, MAX_DIGITS, Method, Options};
use crate::syntax::tree::{ExpressionKind, Setting};
use crate::syntax::{Locate, abridged};

/// Every option.
const NAMES: [&str; 8] = ["m", "poles", "rule", "digits", "tol", "method", "max_nodes", "order"];

/// What people call some of the options, with their names here.
const SYNONYMS: [(&str, &str); 3] =
    [("tolerance", "tol"), ("precision", "digits"), ("nodes", "max_nodes")];

/// Beyond the points that any rule may have, so that the engine gives the more telling error.
const MAX_M: usize = 10_000_000;

/// A larger `max_nodes` counts as this, so that the nodes can be counted in 64 bits.
const MAX_NODES: f64 = 1e18;

/// The value, if it is a bare name or text.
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

/// The error for a value that the option does not take.
fn invalid(name: &str) -> Fault {
    let (needs, example) = match name {
        "m" => ("a whole number from 0", "m = 4"),
        "poles" => ("a list of constants", "poles = [1/2]"),
        "rule" => ("`gauss`, `lobatto`, `radau(t)` or `szego(plus, minus)`", "rule = lobatto"),
        "digits" => ("a whole number from 1, or `exact`", "digits = 50"),
        "order" => ("a whole number from 0", "order = 10"),
        "tol" => ("a number between 0 and 1", "tol = 1e-8"),
        "method" => ("`sum`, `determinant`, `pfaffian` or `panels`", "method = sum"),
        _ => ("a number from 1", "max_nodes = 1e13"),
    };
    Code::InvalidOption
        .fault(format!("`{name}` must be {needs}"))
        .help(format!("write `{example}`, say"))
}

/// The value, if it is a positive constant.
fn positive(value: &Value) -> Option<Magnitude> {
    let value = value.constant().ok()?.enclose();
    (value.may_be_real() && value.re.is_positive()).then(|| value.re.middle.magnitude())
}

/// Sets an option whose value is an expression.
fn set(options: &mut Options, name: &str, value: &Value) -> Fallible<()> {
    let refuse = || invalid(name);
    let or_invalid = |fault: Fault| if fault.code == Code::Limit { fault } else { refuse() };

    match (name, value) {
        ("m", Value::List(items)) if !items.is_empty() => {
            let each = items.iter().map(|item| item.natural("`m`", MAX_M).map_err(or_invalid));
            let sizes = each.collect::<Fallible<Vec<_>>>()?;
            options.m = sizes.iter().copied().max();
            options.m_of_factors = Some(sizes);
        }
        ("m", _) => options.m = Some(value.natural("`m`", MAX_M).map_err(or_invalid)?),
        ("order", _) => {
            options.order = Some(value.natural("`order`", MAX_ORDER).map_err(or_invalid)?)
        }
        ("poles", _) => options.poles = Some(value.parameters().map_err(or_invalid)?),
        ("rule", Value::Rule(kind)) => options.rule = kind.clone(),
        ("digits", _) => {
            let digits = value.natural("`digits`", MAX_DIGITS).map_err(or_invalid)?;
            if digits == 0 {
                return Err(refuse());
            }
            options.digits = Digits::Decimal(digits);
        }
        ("tol", _) => match positive(value) {
            Some(tolerance) if tolerance < Magnitude::ONE => options.tolerance = Some(tolerance),
            _ => return Err(refuse()),
        },
        ("max_nodes", _) => match positive(value).map(|most| most.to_f64().min(MAX_NODES)) {
            Some(most) if most >= 1.0 => options.max_nodes = Some(most),
            _ => return Err(refuse()),
        },
        _ => return Err(refuse()),
    }
    Ok(())
}

/// Fails unless `name` is an option that none of the `earlier` settings has given.
fn check_name(name: &str, earlier: &[Setting]) -> Fallible<()> {
    if earlier.iter().any(|setting| setting.name.text == name) {
        return Err(Code::InvalidOption.fault(format!("`{name}` is given twice")));
    }
    if NAMES.contains(&name) {
        return Ok(());
    }

    let synonym = SYNONYMS.iter().find(|(other, _)| *other == name);
    let help = match synonym.map(|(_, own)| *own).or(nearest(name, &NAMES)) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!("the options are {}", NAMES.join(", ")),
    };
    Err(Code::InvalidOption.fault(format!("there is no option `{}`", abridged(name))).help(help))
}

impl Evaluator<'_> {
    /// The options that `settings` give, and the defaults for the rest.
    pub fn options(&mut self, settings: &[Setting], scope: &Scope) -> Evaluated<Options> {
        let mut options = Options::default();
        for (place, setting) in settings.iter().enumerate() {
            let name = setting.name.text.as_str();
            check_name(name, &settings[..place]).at(&setting.name.span)?;

            let span = &setting.value.span;
            match (name, word(setting)) {
                ("digits", Some("exact")) => options.digits = Digits::Exact,
                ("method", word) => {
                    let method = Method::ALL.into_iter().find(|method| word == Some(method.name()));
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
