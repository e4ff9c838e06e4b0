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

use super::names::{OwnName, own_names};
use super::{command, completion, highlight, hint, terminal};
use crate::cli::style::{self, styled};
use crate::interpreter::Session;
use crate::syntax::is_unfinished;

const PROMPT: &str = "cub> ";

/// Years of use, and few enough to search at each key.
const RECALLED_ENTRIES: usize = 10_000;

/// A line editor, with the entries that it can recall.
pub type LineEditor = Editor<Assistant, MemHistory>;

/// Answers the editor's questions: is the entry finished, how may it go on, and how does it look.
pub struct Assistant {
    names: Vec<OwnName>,
    color: bool,
    /// Whether the line is drawn for the last time, and so without marks on its brackets.
    is_final: Cell<bool>,
}

pub fn open(color: bool) -> rustyline::Result<LineEditor> {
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
pub fn read_entry(editor: &mut LineEditor, color: bool) -> rustyline::Result<String> {
    let prompt = if terminal::edits_lines() {
        (PROMPT, styled(PROMPT, style::PROMPT, color))
    } else {
        // Here the editor would write the prompt to standard output, wherever that goes.
        terminal::show(PROMPT);
        ("", String::new())
    };
    // One call, since the whole editor is compiled again for each type of prompt.
    editor.readline(&prompt)
}

/// Under `cub > results`, the prompt must stay on the terminal.
fn behavior() -> Behavior {
    if console::Term::stdout().is_term() { Behavior::Stdio } else { Behavior::PreferTerm }
}

impl Assistant {
    /// Takes note of the names that are defined now.
    pub fn learn(&mut self, session: &Session) {
        self.names = own_names(session);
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
        Ok(if waits(context.input()) {
            ValidationResult::Incomplete
        } else {
            ValidationResult::Valid(None)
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
        let note = if line.ends_with('\n') && waits(line) {
            "unfinished: go on, or press Ctrl-C".into()
        } else {
            hint::signature(&line[..cursor], &self.names)?
        };
        // As a comment, so that it is not taken for input where there is no colour.
        Some(Note(format!("  # {note}")))
    }
}

impl Highlighter for Assistant {
    fn highlight<'l>(&self, line: &'l str, cursor: usize) -> Cow<'l, str> {
        if !self.color {
            return line.into();
        }
        let cursor = if self.is_final.get() { None } else { Some(cursor) };
        highlight::line(line, cursor).into()
    }

    fn highlight_hint<'h>(&self, hint: &'h str) -> Cow<'h, str> {
        styled(hint, style::REMARK, self.color).into()
    }

    fn highlight_char(&self, _: &str, _: usize, kind: CmdKind) -> bool {
        self.is_final.set(kind == CmdKind::ForcedRefresh);
        self.color
    }
}
