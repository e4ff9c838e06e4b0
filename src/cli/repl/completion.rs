//! What Tab offers.

use rustyline::completion::{FilenameCompleter, Pair, Quote, escape, unescape};

use super::command::{self, Action, COMMANDS, Command};
use super::help;
use super::names::OwnName;
use crate::interpreter::entries;
use crate::solve::Method;
use crate::syntax::{KEYWORDS, TokenKind, tokens};

/// What escapes a character in the completer's words. On Windows it separates folders instead.
const SHELL_ESCAPE: Option<char> = if cfg!(windows) { None } else { Some('\\') };

/// Where the word that ends `before` starts, and what could replace it.
pub fn candidates(before: &str, names: &[OwnName]) -> (usize, Vec<Pair>) {
    let start = before.trim_end_matches(|c: char| c.is_alphanumeric() || c == '_').len();
    let Some((name, rest)) = command::split(before) else { return in_code(before, start, names) };

    match Command::find(name).map(|command| command.action) {
        _ if rest.is_empty() => {
            let gap = |command: &Command| if command.parameter.is_empty() { "" } else { " " };
            let commands = COMMANDS.iter().map(|command| (command.name, gap(command)));
            offer(before, before.len() - name.len(), commands)
        }
        Some(Action::Load | Action::Save) => files(before, rest.trim_start()),
        Some(Action::Help) => {
            let topics = help::topics();
            let own = names.iter().map(|own| &own.name).chain(&topics).map(String::as_str);
            offer(
                before,
                start,
                own.chain(entries().map(|entry| entry.name())).map(|name| (name, "")),
            )
        }
        Some(Action::Time) => in_code(before, start, names),
        _ => (start, Vec::new()),
    }
}

/// Each word comes with the text that always follows it.
fn offer<'a>(
    before: &str,
    start: usize,
    words: impl Iterator<Item = (&'a str, &'a str)>,
) -> (usize, Vec<Pair>) {
    let mut words: Vec<_> = words.filter(|(word, _)| word.starts_with(&before[start..])).collect();
    // A stable sort, so that the first meaning of a word is the one that stays.
    words.sort_by_key(|(word, _)| *word);
    words.dedup_by_key(|(word, _)| *word);

    let pair = |(word, ending): (&str, &str)| Pair {
        display: word.into(),
        replacement: format!("{word}{ending}"),
    };
    (start, words.into_iter().map(pair).collect())
}

fn in_code(before: &str, start: usize, names: &[OwnName]) -> (usize, Vec<Pair>) {
    let is_prose = |kind| matches!(kind, TokenKind::Comment | TokenKind::UnclosedText);
    if tokens(before)
        .last()
        .is_some_and(|last| last.range.end == before.len() && is_prose(last.kind))
    {
        return (start, Vec::new());
    }

    let section = |title| entries().filter(move |entry| entry.section == title);
    let opening = |is_function| if is_function { "(" } else { "" };
    let plain = |words: &'static [&str]| words.iter().map(|word| (*word, ""));

    match last_words_of_options(&before[..start]) {
        Some([_, "with" | ","]) => {
            offer(before, start, section("Options").map(|entry| (entry.name(), " = ")))
        }
        Some(["method", "="]) => {
            offer(before, start, Method::ALL.into_iter().map(|method| (method.name(), "")))
        }
        Some(["digits", "="]) if "exact".starts_with(&before[start..]) => {
            offer(before, start, plain(&["exact"]))
        }
        Some(["rule", "="]) if start == before.len() => {
            let rules = section("Rules").map(|entry| (entry.name(), opening(entry.is_function())));
            offer(before, start, rules)
        }
        _ => {
            let own = names.iter().map(|own| (own.name.as_str(), opening(own.signature.is_some())));
            let keywords = KEYWORDS.iter().map(|keyword| (*keyword, " "));
            let built_in = entries()
                .filter(|entry| entry.section != "Options")
                .map(|entry| (entry.name(), opening(entry.is_function())));
            offer(before, start, own.chain(keywords).chain(built_in))
        }
    }
}

/// The last two words of `text`, if it ends among the options after a `with`.
fn last_words_of_options(text: &str) -> Option<[&str; 2]> {
    let mut is_among_options = false;
    // The same, outside each bracket that is open.
    let mut outer = Vec::new();
    let mut last = ["", ""];

    for token in tokens(text) {
        match (token.kind, token.text(text)) {
            (TokenKind::Comment, _) => continue,
            (_, "\n") if matches!(last[1], "with" | "," | "=") => continue,
            (TokenKind::Open, _) => outer.push(std::mem::take(&mut is_among_options)),
            (TokenKind::Close, _) => is_among_options = outer.pop().unwrap_or(false),
            (TokenKind::Keyword | TokenKind::Separator, word) => is_among_options = word == "with",
            _ => {}
        }
        last = [last[1], token.text(text)];
    }
    is_among_options.then_some(last)
}

/// A command takes the rest of its line as the name, so a name goes into the line unescaped.
fn files(before: &str, typed: &str) -> (usize, Vec<Pair>) {
    let typed = typed.trim_start_matches(['"', '\'']);
    let wants_hidden =
        typed.rsplit(std::path::is_separator).next().is_some_and(|stem| stem.starts_with('.'));

    // The completer reads a shell's words, so it gets the name as one.
    let escaped = escape(typed.into(), SHELL_ESCAPE, |c| matches!(c, '"' | '\\'), Quote::Double);
    let word = format!("\"{escaped}");
    let (_, found) = FilenameCompleter::new().complete_path(&word, word.len()).unwrap_or_default();

    let offered = found
        .into_iter()
        .filter(|file| !file.display.contains(char::is_control))
        .filter(|file| wants_hidden || !file.display.starts_with('.'))
        .map(|file| Pair { replacement: unescape(&file.replacement, SHELL_ESCAPE).into(), ..file });
    (before.len() - typed.len(), offered.collect())
}
