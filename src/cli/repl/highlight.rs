//! Colours for code, and marks on the pair of brackets at the cursor.

use std::collections::HashSet;
use std::sync::LazyLock;

use super::command;
use crate::cli::console::styled;
use crate::interpreter::entries;
use crate::report::printable;
use crate::syntax::{Token, TokenKind, tokens};

const KEYWORD: &str = "1;35";
const MATCHED: &str = "1;4;33";
const WRONG: &str = "31";

/// Code to print, which may come from a file and hold anything.
pub fn code(text: &str, color: bool) -> String {
    let text = text.lines().map(printable).collect::<Vec<_>>().join("\n");
    if color { paint(&text, None) } else { text }
}

/// The line being edited. Only styles are added, so that the cursor keeps its place.
pub fn line(line: &str, cursor: Option<usize>) -> String {
    let Some((name, rest)) = command::split(line) else { return paint(line, cursor) };
    let start = line.len() - rest.len();
    let rest = match command::code_start(line) {
        Some(_) => paint(rest, cursor.and_then(|cursor| cursor.checked_sub(start))),
        None => rest.into(),
    };
    format!("{}{}{rest}", &line[..start - name.len()], styled(name, KEYWORD, true))
}

fn paint(text: &str, cursor: Option<usize>) -> String {
    let (pairs, strays) = brackets(text);
    let pair_at = |at: usize| pairs.iter().find(|pair| pair.contains(&at));
    let marked = cursor.and_then(|cursor| pair_at(cursor).or(pair_at(cursor.checked_sub(1)?)));
    let (mut painted, mut end) = (String::new(), 0);
    for token in tokens(text) {
        let style = match token.range.start {
            at if marked.is_some_and(|pair| pair.contains(&at)) => Some(MATCHED),
            at if strays.contains(&at) => Some(WRONG),
            _ => style(&token, text),
        };
        painted += &text[end..token.range.start];
        painted += &styled(token.text(text), style.unwrap_or_default(), style.is_some());
        end = token.range.end;
    }
    painted + &text[end..]
}

fn style(token: &Token, text: &str) -> Option<&'static str> {
    static BUILT_IN: LazyLock<HashSet<&str>> =
        LazyLock::new(|| entries().map(|entry| entry.name()).collect());
    match token.kind {
        TokenKind::Comment => Some("2"),
        TokenKind::Text | TokenKind::UnclosedText => Some("32"),
        TokenKind::Number | TokenKind::Superscript => Some("33"),
        TokenKind::Keyword => Some(KEYWORD),
        TokenKind::Name if BUILT_IN.contains(token.text(text)) => Some("36"),
        TokenKind::Unknown => Some(WRONG),
        _ => None,
    }
}

/// The offsets of the brackets that pair up, and of those that close nothing or the wrong kind.
fn brackets(text: &str) -> (Vec<[usize; 2]>, HashSet<usize>) {
    let (mut open, mut pairs, mut strays) = (Vec::new(), Vec::new(), HashSet::new());
    for Token { kind, range } in tokens(text) {
        if kind == TokenKind::Open {
            open.push(range.start);
        } else if kind == TokenKind::Close {
            let fits = |opener: &mut usize| {
                let ends = [text.as_bytes()[*opener], text.as_bytes()[range.start]];
                matches!(&ends, b"()" | b"[]" | b"{}")
            };
            match open.pop_if(fits) {
                Some(opener) => pairs.push([opener, range.start]),
                None => drop(strays.insert(range.start)),
            }
        }
    }
    (pairs, strays)
}
