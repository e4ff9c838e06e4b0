//! Colours for code, and marks on the pair of brackets at the cursor.

use std::collections::HashSet;
use std::sync::LazyLock;

use console::Style;

use super::command;
use crate::cli::style::{self, styled};
use crate::interpreter::entries;
use crate::report::printable;
use crate::syntax::{Token, TokenKind, tokens};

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
    format!("{}{}{rest}", &line[..start - name.len()], styled(name, style::KEYWORD, true))
}

fn paint(text: &str, cursor: Option<usize>) -> String {
    let (pairs, strays) = brackets(text);
    let pair_at = |at: usize| pairs.iter().find(|pair| pair.contains(&at));
    let marked = cursor.and_then(|cursor| pair_at(cursor).or(pair_at(cursor.checked_sub(1)?)));

    let mut painted = String::new();
    let mut end = 0;
    for token in tokens(text) {
        let style = match token.range.start {
            at if marked.is_some_and(|pair| pair.contains(&at)) => style::MATCHED_BRACKET,
            at if strays.contains(&at) => style::MISTAKE,
            _ => style_of(&token, text),
        };
        painted += &text[end..token.range.start];
        painted += &styled(token.text(text), style, true);
        end = token.range.end;
    }
    painted + &text[end..]
}

fn style_of(token: &Token, text: &str) -> Style {
    static BUILT_IN: LazyLock<HashSet<&str>> =
        LazyLock::new(|| entries().map(|entry| entry.name()).collect());
    match token.kind {
        TokenKind::Comment => style::REMARK,
        TokenKind::Text | TokenKind::UnclosedText => style::TEXT,
        TokenKind::Number | TokenKind::Superscript => style::NUMBER,
        TokenKind::Keyword => style::KEYWORD,
        TokenKind::Name if BUILT_IN.contains(token.text(text)) => style::BUILT_IN,
        TokenKind::Unknown => style::MISTAKE,
        _ => style::PLAIN,
    }
}

/// The offsets of the brackets that pair up, and of those that close nothing or the wrong kind.
fn brackets(text: &str) -> (Vec<[usize; 2]>, HashSet<usize>) {
    let mut open = Vec::new();
    let mut pairs = Vec::new();
    let mut strays = HashSet::new();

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
