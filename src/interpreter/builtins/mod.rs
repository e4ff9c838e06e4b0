//! The one table of built-ins. Calls, arities, completion, help and the reference all come from it.

mod lists;
mod numbers;
#[cfg(test)]
mod reference;
mod statements;
mod symmetric;
mod weights;

use std::cell::Cell;
use std::collections::HashMap;
use std::sync::LazyLock;

use super::arithmetic::map;
use super::value::Value;
use super::variables::Variables;
use crate::fault::{Code, Fallible};
use crate::graph::Expr;
use crate::quadrature::{Weight, catalogue};
use crate::work::Control;

#[derive(Clone, Copy)]
pub struct Entry {
    /// A name, with its parameters if it is a function. `?` marks an optional one, and `…` any number more.
    pub signature: &'static str,
    pub meaning: &'static str,
    /// A line of cub with its `# =>` comment.
    pub example: &'static str,
    /// The heading that it stands under in the reference.
    pub section: &'static str,
    pub(super) action: Action,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    General(fn(&Call) -> Fallible<Value>),
    /// A function of one number, which also acts on matrices and lists.
    Elementary(fn(&Expr) -> Expr),
    Weight(fn(&[Expr]) -> Fallible<Weight>),
    /// Its second argument is an expression in a variable of its own.
    Density(fn(&Call) -> Fallible<Value>),
    /// A keyword or an option, which is here for its help alone.
    Syntax,
}

/// Signature, meaning, example and action.
type Row = (&'static str, &'static str, &'static str, Action);

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let closed_forms: Vec<Row> = catalogue()
        .map(|weight| {
            (weight.signature, weight.meaning, weight.example, Action::Weight(weight.build))
        })
        .collect();
    let sections: [(&str, &[Row]); 10] = [
        ("Statements", statements::STATEMENTS),
        ("Options", statements::OPTIONS),
        ("Weights", &closed_forms),
        ("Weights", weights::WEIGHTS),
        ("Rules", weights::RULES),
        ("Variables", symmetric::VARIABLES),
        ("Symmetric functions", symmetric::FUNCTIONS),
        ("Numbers and elementary functions", numbers::NUMBERS),
        ("Lists", lists::LISTS),
        ("Transforms", lists::TRANSFORMS),
    ];
    let entry = |section, &(signature, meaning, example, action): &Row| Entry {
        signature,
        meaning,
        example,
        section,
        action,
    };
    sections
        .iter()
        .flat_map(|(section, rows)| rows.iter().map(|row| entry(*section, row)))
        .collect()
});

/// In the order of the reference. `poles` is there twice, as a statement and as an option.
pub fn entries() -> impl Iterator<Item = &'static Entry> {
    ENTRIES.iter()
}

/// The built-in value or function of this name.
pub(super) fn find(name: &str) -> Option<&'static Entry> {
    static BY_NAME: LazyLock<HashMap<&str, &Entry>> = LazyLock::new(|| {
        entries()
            .filter(|entry| !matches!(entry.action, Action::Syntax))
            .map(|entry| (entry.name(), entry))
            .collect()
    });
    BY_NAME.get(name).copied()
}

impl Entry {
    pub fn name(&self) -> &'static str {
        self.signature.split(['(', ' ']).next().unwrap_or_default()
    }

    pub fn is_function(&self) -> bool {
        self.signature[self.name().len()..].starts_with('(')
    }

    /// The fewest and the most arguments.
    pub(super) fn arity(&self) -> (usize, usize) {
        let listed = self.signature.matches(',').count() + 1;
        let [optional, open] = ['?', '…'].map(|mark| self.signature.matches(mark).count());
        (listed - optional - open, if open > 0 { usize::MAX } else { listed })
    }
}

/// What a built-in is called with. The number of arguments has been checked.
pub(super) struct Call<'a> {
    pub arguments: &'a [Value],
    pub control: &'a Control,
    /// The script that the call stands in.
    pub source_name: &'a str,
    pub variables: Option<&'a Variables>,
    pub lacked_variables: Cell<bool>,
}

impl Call<'_> {
    fn variables(&self) -> Fallible<&Variables> {
        self.lacked_variables.set(self.variables.is_none());
        self.variables.ok_or_else(|| {
            Code::Type
                .fault("this depends on the random matrix, so it has no value by itself")
                .help("write `average … over Sp(4)`, say, or name it with `let`")
        })
    }
}

impl Action {
    pub(super) fn run(&self, call: &Call) -> Fallible<Value> {
        let value = match self {
            Action::General(run) | Action::Density(run) => run(call)?,
            Action::Elementary(function) => map(&call.arguments[0], function)?,
            Action::Weight(build) => Value::Weight(
                build(&call.arguments.iter().map(Value::constant).collect::<Fallible<Vec<_>>>()?)?
                    .into(),
            ),
            Action::Syntax => return Err(Code::Syntax.fault("this is a keyword, not a value")),
        };
        if let Value::Number(number) = value {
            number.checked().map(Value::Number)
        } else {
            Ok(value)
        }
    }
}
