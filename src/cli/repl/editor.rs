//! The line editor, and what it asks about the line.

use std::borrow::Cow;
use std::cell::Cell;

use rustyline::completion::{Completer, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::{Hint, Hinter};
use rustyline::history::MemHistory;
use rustyline::validate::{ValidationContext, ValidationResult, Validator};
use rustyline::{
    Behavior, Cmd, ColorMode, CompletionType, Config, Context, Editor, Helper, KeyCode, KeyEvent,
    Modifiers,
};

use super::{command, completion, highlight, hint, terminal};
use crate::cli::style::{self, styled};
use crate::interpreter::Session;
use crate::syntax::is_unfinished;

const PROMPT: &str = "cub> ";
const RECALLED_ENTRIES: usize = 10_000;

/// The user's names, each with its signature if it is a function.
pub type Names = [(String, Option<String>)];

pub struct Assistant {
    names: Vec<(String, Option<String>)>,
    color: bool,
    /// Whether the line is drawn for the last time, and so without marks on its brackets.
    is_final: Cell<bool>,
}

pub fn open(color: bool) -> rustyline::Result<Editor<Assistant, MemHistory>> {
    let config = Config::builder()
        .max_history_size(RECALLED_ENTRIES)?
        .completion_type(CompletionType::List)
        .color_mode(if color { ColorMode::Forced } else { ColorMode::Disabled })
        .behavior(behavior())
        .build();
    let history = MemHistory::with_config(&config);
    let mut editor = Editor::with_history(config, history)?;
    editor.set_helper(Some(Assistant { names: Vec::new(), color, is_final: Cell::new(false) }));
    editor.bind_sequence(KeyEvent(KeyCode::Enter, Modifiers::ALT), Cmd::Newline);
    Ok(editor)
}

/// Prompts for an entry, and waits for it.
pub fn read_entry(
    editor: &mut Editor<Assistant, MemHistory>,
    color: bool,
) -> rustyline::Result<String> {
    if terminal::edits_lines() {
        return editor.readline(&(PROMPT, styled(PROMPT, style::PROMPT, color)));
    }
    // Here the editor would write the prompt to standard output, wherever that goes.
    terminal::show(PROMPT);
    editor.readline("")
}

/// Under `cub > results`, the prompt must stay on the terminal.
fn behavior() -> Behavior {
    if console::Term::stdout().is_term() { Behavior::Stdio } else { Behavior::PreferTerm }
}

impl Assistant {
    pub fn learn(&mut self, session: &Session) {
        let names = session.names().into_iter();
        self.names = names.map(|(name, signature)| (name.into(), signature)).collect();
    }
}

/// Whether Enter starts another line. After two empty ones it gives up, and the error is shown.
fn waits(entry: &str) -> bool {
    !entry.ends_with("\n\n")
        && command::code_start(entry).is_some_and(|start| is_unfinished(&entry[start..]))
        && !["help ", "?"].iter().any(|start| entry.strip_prefix(start).is_some_and(is_word))
}

fn is_word(text: &str) -> bool {
    text.chars().all(|letter| letter.is_alphabetic() || letter == '_')
}

impl Helper for Assistant {}

impl Validator for Assistant {
    fn validate(&self, context: &mut ValidationContext) -> rustyline::Result<ValidationResult> {
        Ok(match waits(context.input()) {
            true => ValidationResult::Incomplete,
            false => ValidationResult::Valid(None),
        })
    }
}

impl Completer for Assistant {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        cursor: usize,
        _: &Context,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        Ok(completion::candidates(&line[..cursor], &self.names))
    }
}

/// A hint that no key inserts.
pub struct Note(String);

impl Hint for Note {
    fn display(&self) -> &str {
        &self.0
    }

    fn completion(&self) -> Option<&str> {
        None
    }
}

impl Hinter for Assistant {
    type Hint = Note;

    fn hint(&self, line: &str, cursor: usize, _: &Context) -> Option<Note> {
        let note = match hint::signature(&line[..cursor], &self.names) {
            _ if line.ends_with('\n') && waits(line) => "unfinished: go on, or press Ctrl-C".into(),
            signature => signature?,
        };
        // As a comment, so that it is not taken for input where there is no colour.
        Some(Note(format!("  # {note}")))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        match self.color {
            true => highlight::line(line, Some(cursor).filter(|_| !self.is_final.get())).into(),
            false => line.into(),
        }
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        styled(hint, style::REMARK, self.color).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_final.set(kind == CmdKind::ForcedRefresh);
        self.color
    }
}
