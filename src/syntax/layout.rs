//! Where statements end, and whether their brackets pair up.

use std::ops::Range;
use std::sync::Arc;

use super::limits::{MAX_DEPTH, MAX_TOKENS, too_deep, too_long};
use super::token::PREFIX_WORDS;
use super::{Diagnostic, Locate, Source, Span, Token, TokenKind, tokens};
use crate::fault::{Code, Fault};

/// One outermost statement, not yet parsed.
pub struct Piece {
    pub span: Span,
    /// Without comments, and without the line breaks that end no statement.
    pub tokens: Vec<Token>,
    /// The first fault in its brackets or its size.
    pub flaw: Option<Box<Diagnostic>>,
}

impl Piece {
    /// The text that the grammar reads. Every token keeps its offset.
    pub fn plain_text(&self) -> String {
        let mut plain = String::with_capacity(self.span.text().len());
        for (index, token) in self.tokens.iter().enumerate() {
            let gap = token.range.start - self.span.start - plain.len();
            plain.extend(std::iter::repeat_n(' ', gap));
            match (token.kind, self.word(index)) {
                (TokenKind::Separator, _) => plain.push(';'),
                (TokenKind::Keyword, word) if PREFIX_WORDS.contains(&word) => {
                    plain.extend(["@", &word[1..]]);
                }
                (_, word) => plain.push_str(word),
            }
        }
        plain
    }

    /// The text of a token; empty past the end.
    pub fn word(&self, index: usize) -> &str {
        self.tokens.get(index).map_or("", |token| token.text(&self.span.source.text))
    }

    /// The kind of a token. Past the end lies a separator.
    pub fn kind(&self, index: usize) -> TokenKind {
        self.tokens.get(index).map_or(TokenKind::Separator, |token| token.kind)
    }

    /// The span of the tokens from `first` to `last`, both included and kept within the piece.
    pub fn span_of(&self, first: usize, last: usize) -> Span {
        let range = |index: usize| &self.tokens[index.min(self.tokens.len() - 1)].range;
        self.place(range(first).start..range(last).end)
    }

    pub fn place(&self, range: Range<usize>) -> Span {
        Span { source: self.span.source.clone(), start: range.start, end: range.end }
    }

    /// The bracket that pairs with the one at `index`.
    pub fn partner(&self, index: usize) -> Option<usize> {
        let kind = self.kind(index);
        let mut depth = 0;
        let balances = |&other: &usize| {
            if matches!(self.kind(other), TokenKind::Open | TokenKind::Close) {
                depth += if self.kind(other) == kind { 1 } else { -1 };
            }
            depth == 0
        };
        match kind {
            TokenKind::Open => (index..self.tokens.len()).find(balances),
            TokenKind::Close => (0..=index).rev().find(balances),
            _ => None,
        }
    }

    /// Notes a flaw at `token`, unless there is an earlier one.
    fn blame(&mut self, token: &Token, fault: impl FnOnce() -> Fault) {
        if self.flaw.is_none() {
            self.flaw = Some(fault().at(&self.place(token.range.clone())));
        }
    }

    fn push(&mut self, token: Token) {
        self.span.end = token.range.end;
        if self.tokens.len() < MAX_TOKENS {
            self.tokens.push(token);
        } else {
            self.blame(&token, too_long);
        }
    }
}

/// Whether the REPL should wait for another line.
pub fn is_unfinished(text: &str) -> bool {
    let broken = |token: Token| matches!(token.kind, TokenKind::UnclosedText | TokenKind::Unknown);
    let unpaired = unpaired_brackets(text);
    // No further line can mend these, so their report should not wait.
    if tokens(text).any(broken)
        || unpaired.iter().any(|&at| text[at..].starts_with([')', ']', '}']))
    {
        return false;
    }

    let last = tokens(text).filter(|t| t.kind != TokenKind::Comment && t.text(text) != "\n").last();
    !unpaired.is_empty() || last.is_some_and(|token| needs_more(&token, text))
}

/// Whether a statement cannot end with this token.
fn needs_more(token: &Token, text: &str) -> bool {
    token.kind == TokenKind::Operator
        || token.kind == TokenKind::Keyword && token.text(text) != "nodes"
}

/// The sorted offsets of the brackets that have no partner. Knowing them beforehand keeps one
/// unclosed bracket from swallowing the rest of the script.
fn unpaired_brackets(text: &str) -> Vec<usize> {
    // The braces that are open, and the other brackets.
    let mut blocks = Vec::new();
    let mut open = Vec::new();
    let mut unpaired = Vec::new();

    for token in tokens(text) {
        let at = token.range.start;
        match token.text(text) {
            "{" => blocks.push(at),
            "(" | "[" => open.push(at),
            "}" => match blocks.pop() {
                // What was opened inside a block cannot be closed after it.
                Some(block) => {
                    let outside = open.partition_point(|&opener| opener < block);
                    unpaired.extend(open.drain(outside..));
                }
                None => unpaired.push(at),
            },
            ")" | "]" if open.last() > blocks.last() => drop(open.pop()),
            ")" | "]" => unpaired.push(at),
            _ => {}
        }
    }

    unpaired.extend(blocks.into_iter().chain(open));
    unpaired.sort_unstable();
    unpaired
}

/// The outermost statements of a script, in order.
pub fn pieces(source: &Arc<Source>) -> impl Iterator<Item = Piece> {
    let text = source.text.as_str();
    let unpaired = unpaired_brackets(text);
    let mut rest = tokens(text).filter(|token| token.kind != TokenKind::Comment).peekable();
    std::iter::from_fn(move || {
        while rest.next_if(|token| token.kind == TokenKind::Separator).is_some() {}
        let start = rest.peek()?.range.start;
        let span = Span { source: source.clone(), start, end: start };
        let mut piece = Piece { span, tokens: Vec::new(), flaw: None };
        let mut brackets = Brackets { text, unpaired: &unpaired, open: Vec::new(), depth: 0 };

        // The first word of the innermost statement.
        let mut head = None;
        while let Some(token) = rest.next() {
            let word = token.text(text);
            if word == "\n" {
                while rest.next_if(|next| next.text(text) == "\n").is_some() {}
                let neighbours = piece.tokens.last().zip(rest.peek());
                if brackets.open.last().is_some_and(|&opener| opener != b'{')
                    || neighbours.is_some_and(|(last, next)| goes_on(head, last, next, text))
                {
                    continue;
                }
            }
            if token.kind == TokenKind::Separator && brackets.open.is_empty() {
                break;
            }

            let is_boundary = token.kind == TokenKind::Separator || word == "{";
            head = if is_boundary { None } else { head.or(Some(word)) };
            brackets.follow(&token, &mut piece);
            piece.push(token);
        }
        Some(piece)
    })
}

/// Whether a statement goes on across the line break between `last` and `next`.
fn goes_on(head: Option<&str>, last: &Token, next: &Token, text: &str) -> bool {
    let Some(head) = head else { return false };
    match (next.kind, next.text(text)) {
        (TokenKind::Keyword, "over" | "with") => true,
        (TokenKind::Keyword, "to") => matches!(head, "nodes" | "plot"),
        (TokenKind::Keyword, "nodes") => last.text(text) == "plot",
        (TokenKind::Keyword, "integrate" | "average" | "check_exact") => {
            matches!(last.text(text), "=" | "==" | "," | "print" | "assert" | "plot")
        }
        (TokenKind::Keyword, word) if PREFIX_WORDS.contains(&word) => needs_more(last, text),
        // Any other keyword starts a statement, which an unfinished line must not swallow.
        (TokenKind::Keyword, _) => false,
        (TokenKind::Open, "{") if head == "for" => true,
        _ => needs_more(last, text),
    }
}

/// The brackets that are open at some point of a statement.
struct Brackets<'a> {
    text: &'a str,
    unpaired: &'a [usize],
    /// Those that will be closed.
    open: Vec<u8>,
    /// How many there are, closed later or not.
    depth: usize,
}

impl Brackets<'_> {
    /// Takes note of the next token, and blames it in `piece` if it is a bracket that does not fit.
    fn follow(&mut self, token: &Token, piece: &mut Piece) {
        let bracket = self.text.as_bytes()[token.range.start];
        let word = token.text(self.text);
        let is_paired = || self.unpaired.binary_search(&token.range.start).is_err();

        match token.kind {
            TokenKind::Open => {
                self.depth += 1;
                let is_limit = |flaw: &Diagnostic| flaw.fault.code == Code::Limit;
                if self.depth > MAX_DEPTH && !piece.flaw.as_deref().is_some_and(is_limit) {
                    piece.flaw = Some(too_deep().at(&piece.place(token.range.clone())));
                }
                if is_paired() {
                    return self.open.push(bracket);
                }
                piece.blame(token, || {
                    let fault = Code::Syntax.fault(format!("this `{word}` is never closed"));
                    fault.help(format!("add the missing `{}`", closer(bracket)))
                });
            }
            TokenKind::Close if is_paired() => {
                self.depth = self.depth.saturating_sub(1);
                let Some(opener) = self.open.pop() else { return };
                if word != closer(opener) {
                    piece.blame(token, || {
                        let message = format!("`{word}` cannot close `{}`", char::from(opener));
                        Code::Syntax.fault(message).help(format!("write `{}`", closer(opener)))
                    });
                }
            }
            TokenKind::Close => piece.blame(token, || {
                let fault = Code::Syntax.fault(format!("this `{word}` closes nothing"));
                fault.help("remove it, or add the bracket that opens it")
            }),
            _ => {}
        }
    }
}

fn closer(opener: u8) -> &'static str {
    match opener {
        b'(' => ")",
        b'[' => "]",
        _ => "}",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(text: &str) -> Vec<String> {
        pieces(&Source::new("test", text)).map(|piece| piece.span.text().to_owned()).collect()
    }

    #[test]
    fn statements_end_at_line_breaks_and_semicolons() {
        assert_eq!(split("#!/usr/bin/env cub\n\n1; 2 # two\r\n-3;;"), ["1", "2", "-3"]);
        assert_eq!(split("nodes\nto\n1\nto + 1"), ["nodes", "to", "1", "to + 1"]);
    }

    #[test]
    fn statements_go_on() {
        for text in [
            "1 + # more\n\n2",
            "[1\n,2\n]",
            "print 1,\n2",
            "let a =\naverage f\n  # why\n  over W\n  with m = 1,\n poles = P",
            "nodes W\nto \"a.csv\"",
            "for k in L\n{\n1\n2\n}",
        ] {
            assert_eq!(split(text), [text]);
        }
    }

    #[test]
    fn a_broken_statement_spares_the_next() {
        assert_eq!(split("(1 + 2\nf(3)\n4"), ["(1 + 2", "f(3)", "4"]);
        assert_eq!(split("average f over\naverage g"), ["average f over", "average g"]);
        assert_eq!(split("for k in L { (1 }\n2"), ["for k in L { (1 }", "2"]);
    }

    #[test]
    fn the_repl_waits_only_when_more_can_help() {
        for text in ["(1", "for k in L {\n1\n", "1 + # c", "print 1,", "average f over", "let a ="]
        {
            assert!(is_unfinished(text), "{text}");
        }
        for text in ["", "1.", "nodes", "1) + (", "f(\"a", "1 # +", "1 +;", "f + weight", "x²"] {
            assert!(!is_unfinished(text), "{text}");
        }
    }
}
