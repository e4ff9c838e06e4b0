//! The definitions that a script or a REPL has made so far.

use std::collections::HashSet;

use super::names::check_free;
use super::output::Sink;
use super::scope::{Binding, LAST_WEIGHT, Names};
use super::statements::{Effects, Runner};
use super::value::{Evaluated, Value};
use crate::fault::{Code, Fault};
use crate::syntax::tree::{ExpressionKind, Name, Statement};
use crate::syntax::{Locate, Span, abridged, parse_expression, tokens};
use crate::work::{Control, with_deep_stack};

/// What has been defined, by which statements, and who controls the work.
#[derive(Clone, Default)]
pub struct Session {
    names: Names,
    /// The statements that have run, with what each did.
    log: Vec<(Span, Effects)>,
    pub control: Control,
}

impl Session {
    pub fn new(control: Control) -> Self {
        Session { control, ..Session::default() }
    }

    /// Runs statements until one fails. What those before it defined stays.
    pub fn run(&mut self, statements: &[Statement], sink: &mut dyn Sink) -> Evaluated<()> {
        for statement in statements {
            let mut runner = Runner {
                names: &mut self.names,
                control: &self.control,
                sink,
                effects: Effects::default(),
            };
            with_deep_stack(|| runner.run(statement)).at(&statement.span)??;
            self.log.push((statement.span.clone(), runner.effects));
        }
        Ok(())
    }

    /// As [`Session::run`], but a failure changes nothing.
    pub fn run_whole(&mut self, statements: &[Statement], sink: &mut dyn Sink) -> Evaluated<()> {
        let names = self.names.clone();
        let logged = self.log.len();

        self.run(statements, sink).inspect_err(|_| {
            self.names = names;
            self.log.truncate(logged);
        })
    }

    /// Binds the name that is all of the source of `name`.
    pub fn define(&mut self, name: &Span, value: Value) -> Evaluated<()> {
        let parsed = parse_expression(&name.source).map(|expression| expression.kind);
        if !matches!(parsed, Ok(ExpressionKind::Name(text)) if text == name.text()) {
            return Err(Code::Syntax
                .fault(format!("`{}` cannot be a name", abridged(name.text())))
                .help("a name is one word of letters, digits and `_`, and no keyword")
                .at(name));
        }
        check_free(&Name { text: name.text().into(), span: name.clone() })?;
        self.names.insert(name.text().into(), Binding::Value(value));
        Ok(())
    }

    /// Lets go of the statements that have run, for a caller that needs neither
    /// [`Session::definitions`] nor [`Session::script`].
    pub fn clear_log(&mut self) {
        self.log.clear();
    }

    pub fn defines(&self, name: &str) -> bool {
        self.names.contains_key(name)
    }

    /// The error for a name that means nothing here, with the nearest one that does.
    pub fn unknown(&self, name: &str) -> Fault {
        super::names::unknown(name, self.names.keys().map(String::as_str).collect())
    }

    /// The user's names, sorted, each with its signature if it is a function.
    pub fn names(&self) -> Vec<(&str, Option<String>)> {
        let signature = |binding: &Binding| match binding {
            Binding::Closure(closure) if closure.definition.parameters.is_some() => {
                Some(super::names::signature(&closure.definition))
            }
            _ => None,
        };

        let visible = self.names.iter().filter(|(name, _)| *name != LAST_WEIGHT);
        let mut names: Vec<_> =
            visible.map(|(name, binding)| (name.as_str(), signature(binding))).collect();
        names.sort();
        names
    }

    /// The definitions in force, in the order that they were made: each name and its statement.
    pub fn definitions(&self) -> Vec<(&str, &str)> {
        let mut seen = HashSet::new();
        let newest_first = self.log.iter().flat_map(|(_, effects)| &effects.defined).rev();
        let mut current: Vec<_> = newest_first
            .filter(|(name, _)| seen.insert(name))
            .map(|(name, span)| (name.as_str(), span.text()))
            .collect();
        current.reverse();
        current
    }

    /// A script that makes the same definitions. Superseded ones stay, since later ones may rest on
    /// them, and so does a statement whose value one took from `ans`.
    pub fn script(&self) -> String {
        let mut kept = Vec::new();
        let mut needs_answer = false;
        for (span, effects) in self.log.iter().rev() {
            let gives_answer = needs_answer && effects.set_answer;
            if effects.defined.is_empty() && !gives_answer {
                continue;
            }

            let text = span.text();
            let reads_answer = tokens(text).any(|token| token.text(text) == "ans");
            needs_answer = reads_answer || needs_answer && !gives_answer;
            kept.push(format!("{text}\n"));
        }
        kept.into_iter().rev().collect()
    }
}
