//! Gathers the rows of every section, and finds a built-in by its name.

use std::collections::HashMap;
use std::ops::RangeInclusive;
use std::sync::LazyLock;

use super::{
    Action, Row, formulas, laws, lists, matrices, numbers, statements, symmetric, weights,
};
use crate::quadrature::catalogue;

/// One built-in, statement or option, with its help.
#[derive(Clone, Copy)]
pub struct Entry {
    /// A name, with its parameters if it is a function. `?` marks an optional one, and `…` any number more.
    pub signature: &'static str,
    pub meaning: &'static str,
    /// A line of cub with its `# =>` comment.
    pub example: &'static str,
    /// The heading that it stands under in the reference.
    pub section: &'static str,
    pub(in crate::interpreter) action: Action,
}

/// The ensembles whose means are polynomials in their parameters.
const WITH_SYMBOLS: [&str; 6] = ["GOE", "GUE", "GSE", "LOE", "LUE", "LSE"];

static ENTRIES: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let closed_forms: Vec<Row> = catalogue()
        .map(|weight| {
            let takes_symbols = WITH_SYMBOLS.iter().any(|name| weight.signature.starts_with(name));
            let action = if takes_symbols { Action::Family } else { Action::Weight };
            (weight.signature, weight.meaning, weight.example, action(weight.build))
        })
        .collect();
    let sections: [(&str, &[Row]); 13] = [
        ("Statements", statements::STATEMENTS),
        ("Options", statements::OPTIONS),
        ("Weights", &closed_forms),
        ("Weights", weights::WEIGHTS),
        ("Rules", weights::RULES),
        ("Variables", symmetric::VARIABLES),
        ("Representations", matrices::MATRICES),
        ("Symmetric functions", symmetric::FUNCTIONS),
        ("Numbers and elementary functions", numbers::NUMBERS),
        ("Lists", lists::LISTS),
        ("Conditions and distributions", laws::LAWS),
        ("Formulas", formulas::FORMULAS),
        ("Transforms", lists::TRANSFORMS),
    ];

    let mut entries = Vec::new();
    for (section, rows) in sections {
        for &(signature, meaning, example, action) in rows {
            entries.push(Entry { signature, meaning, example, section, action });
        }
    }
    entries
});

/// In the order of the reference. `poles` is there twice, as a statement and as an option.
pub fn entries() -> impl Iterator<Item = &'static Entry> {
    ENTRIES.iter()
}

/// The built-in value or function of this name.
pub fn find(name: &str) -> Option<&'static Entry> {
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
    pub fn arity(&self) -> RangeInclusive<usize> {
        let listed = self.signature.matches(',').count() + 1;
        let optional = self.signature.matches('?').count();
        if self.signature.contains('…') {
            listed - optional - 1..=usize::MAX
        } else {
            listed - optional..=listed
        }
    }
}
