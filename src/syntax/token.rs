//! A tokenizer that accepts any text, for layout, hints and highlighting.

use std::ops::Range;

/// Every word with a meaning in the grammar. Some are keywords only in their own place.
pub const KEYWORDS: &[&str] = &[
    "and",
    "assert",
    "average",
    "check_exact",
    "distribution",
    "for",
    "in",
    "integrand",
    "integrate",
    "let",
    "nodes",
    "not",
    "or",
    "over",
    "plot",
    "poles",
    "print",
    "probability",
    "symbol",
    "to",
    "weight",
    "with",
];

pub(super) const MINUS_SIGNS: [char; 3] = ['-', '−', '–'];
pub(super) const SUPERSCRIPT_DIGITS: [char; 10] =
    ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
const OPERATORS: &str = "+-−–*×·⋅∗/÷^=,<>≤≥≠";
/// Keywords that open an expression, and that are names wherever they could be.
pub(super) const PREFIX_WORDS: [&str; 3] = ["not", "probability", "distribution"];
/// The tokens that are read ahead to tell which of the two they are.
const MAX_LOOKAHEAD: usize = 500;
const DOUBLE_QUOTES: [char; 3] = ['"', '“', '”'];

/// What a token is, as far as that can be told without the grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// From `#` to just before the end of the line.
    Comment,
    Text,
    /// Text whose closing quote is missing. It runs to the end of the line.
    UnclosedText,
    Number,
    /// A power such as `²` or `⁻¹`.
    Superscript,
    Name,
    Keyword,
    /// Arithmetic, `..`, `=`, a comparison or a comma.
    Operator,
    Open,
    Close,
    /// A line break or `;`.
    Separator,
    /// A character that cub has no use for.
    Unknown,
}

/// A word, number or mark, by its place in the text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    /// In bytes.
    pub range: Range<usize>,
}

impl Token {
    /// This token's part of the text that it was cut from.
    pub fn text<'a>(&self, whole: &'a str) -> &'a str {
        &whole[self.range.clone()]
    }
}

impl TokenKind {
    pub(super) fn ends_value(self) -> bool {
        matches!(self, Self::Text | Self::Number | Self::Superscript | Self::Name | Self::Close)
    }
}

/// The tokens of `text` in order. Only white space lies between them.
pub fn tokens(text: &str) -> impl Iterator<Item = Token> {
    let mut position = 0;
    let mut previous = (TokenKind::Separator, "");
    std::iter::from_fn(move || {
        let rest = text[position..].trim_start_matches(is_blank);
        let start = text.len() - rest.len();
        let (mut kind, length) = scan(rest)?;
        let (word, after) = rest.split_at(length);
        if kind == TokenKind::Name && is_keyword(word, previous, after) {
            kind = TokenKind::Keyword;
        }
        previous = (kind, word);
        position = start + length;
        Some(Token { kind, range: start..position })
    })
}

/// The kind and length of the token that `rest` starts with.
fn scan(rest: &str) -> Option<(TokenKind, usize)> {
    let first = rest.chars().next()?;
    let width = first.len_utf8();
    let after = &rest[width..];
    let is_superscript = |c| SUPERSCRIPT_DIGITS.contains(&c);
    Some(match first {
        '\n' | ';' => (TokenKind::Separator, 1),
        '#' => (TokenKind::Comment, run(rest, |c| c != '\n')),
        '(' | '[' | '{' => (TokenKind::Open, 1),
        ')' | ']' | '}' => (TokenKind::Close, 1),
        '"' | '“' | '”' | '„' | '‘' => match quoted_length(first, after) {
            Some(length) => (TokenKind::Text, width + length),
            None => (TokenKind::UnclosedText, run(rest, |c| c != '\n')),
        },
        '.' if after.starts_with('.') => (TokenKind::Operator, run(rest, |c| c == '.')),
        '*' | '=' if after.starts_with(first) => (TokenKind::Operator, 2),
        '<' | '>' | '!' if after.starts_with('=') => (TokenKind::Operator, 2),
        '0'..='9' => (TokenKind::Number, number_length(rest)),
        '.' if digits_length(after) > 0 => (TokenKind::Number, number_length(rest)),
        '∞' => (TokenKind::Name, width),
        _ if is_superscript(first) || "⁻⁺".contains(first) && after.starts_with(is_superscript) => {
            (TokenKind::Superscript, width + run(after, is_superscript))
        }
        _ if OPERATORS.contains(first) => (TokenKind::Operator, width),
        _ if is_letter(first) => (TokenKind::Name, run(rest, is_letter)),
        _ => (TokenKind::Unknown, width),
    })
}

/// Whether a name is a keyword here, to judge by the token before it and the text `after` it.
fn is_keyword(word: &str, (previous_kind, previous): (TokenKind, &str), after: &str) -> bool {
    let starts_statement = previous_kind == TokenKind::Separator || previous == "{";
    let next = || after.trim_start_matches(is_blank);
    let used_as_value = || next().starts_with(|c| OPERATORS.contains(c) || "[])".contains(c));

    match word {
        "weight" | "poles" | "integrand" => starts_statement && next().starts_with(is_letter),
        "symbol" => {
            let following = next().split(|c: char| !is_letter(c)).next().unwrap_or_default();
            starts_statement && !["", "and", "or", "with"].contains(&following)
        }
        "nodes" => (starts_statement || previous == "plot") && !used_as_value(),
        "in" => previous_kind == TokenKind::Name,
        "to" if starts_statement => {
            next().starts_with(|c| is_letter(c) || DOUBLE_QUOTES.contains(&c) || "„‘(".contains(c))
        }
        "to" => previous_kind.ends_value() || previous == "nodes",
        "and" | "or" => previous_kind.ends_value(),
        _ if PREFIX_WORDS.contains(&word) => {
            let is_named = matches!(previous, "let" | "weight" | "poles" | "integrand" | "for");
            !is_named && !previous_kind.ends_value() && opens_expression(word, previous, after)
        }
        _ => KEYWORDS.contains(&word),
    }
}

/// Before a bracket or a sign, one of the [`PREFIX_WORDS`] could be a name. It is a keyword there only
/// if the rest has what a name could not be followed by.
fn opens_expression(word: &str, previous: &str, after: &str) -> bool {
    let mut rest = after;
    let mut ahead = std::iter::from_fn(|| {
        rest = rest.trim_start_matches(is_blank);
        let (kind, length) = scan(rest)?;
        let (text, more) = rest.split_at(length);
        rest = more;
        Some((kind, text))
    });
    let Some((kind, first)) = ahead.next() else { return false };
    let is_sign = first == "+" || first.starts_with(MINUS_SIGNS);
    match kind {
        TokenKind::Name => {
            return !matches!(first, "over" | "with" | "for" | "in" | "to" | "and" | "or");
        }
        TokenKind::Number => return true,
        TokenKind::Open if first != "{" => {}
        TokenKind::Operator if is_sign => {}
        _ => return false,
    }

    let is_apart = after.starts_with(is_blank);
    let may_take_weight = word != "not"
        && (matches!(previous, "" | "\n" | ";" | "=" | "(" | "[" | "{" | "," | "==" | "<" | ">")
            || matches!(previous, "print" | "assert" | "plot"));
    let mut depth = usize::from(kind == TokenKind::Open);
    let mut has_ended = false;
    for (kind, text) in ahead.take(MAX_LOOKAHEAD) {
        match (kind, text) {
            (_, "over") if depth == 0 => return may_take_weight,
            (TokenKind::Comment, _) => {}
            (_, "\n") => has_ended = depth == 0,
            _ if has_ended => return false,
            (TokenKind::Open, _) => depth += 1,
            (TokenKind::Close, _) if depth > 0 => depth -= 1,
            (_, "<" | "<=" | ">" | ">=" | "≤" | "≥" | "≠" | "!=")
                if is_apart && (word == "not" || !is_sign) =>
            {
                return true;
            }
            (TokenKind::Close | TokenKind::Separator, _) if depth == 0 => return false,
            (_, "," | "integrate" | "average" | "check_exact" | "probability") if depth == 0 => {
                return false;
            }
            _ => {}
        }
    }
    false
}

/// Spaces of any width, even none: text pasted from the web is full of them.
fn is_blank(c: char) -> bool {
    c != '\n' && c.is_whitespace() || matches!(c, '\u{200b}' | '\u{2060}' | '\u{feff}')
}

fn is_letter(c: char) -> bool {
    c.is_alphabetic() || c.is_ascii_digit() || c == '_'
}

/// The length of the start of `text` in which every character `belongs`.
fn run(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.find(|c| !belongs(c)).unwrap_or(text.len())
}

/// The length of `after` up to and including the quote that closes `opener` on the same line.
fn quoted_length(opener: char, after: &str) -> Option<usize> {
    let closed_by = |closers: &[char]| {
        let (at, found) = after.char_indices().find(|(_, c)| *c == '\n' || closers.contains(c))?;
        (found != '\n').then_some(at + found.len_utf8())
    };
    match opener {
        '‘' => closed_by(&['’']),
        '"' => closed_by(&['"']).or_else(|| closed_by(&DOUBLE_QUOTES)),
        _ => closed_by(&DOUBLE_QUOTES),
    }
}

/// The length of the digits that `text` starts with, and of single underscores between them.
fn digits_length(text: &str) -> usize {
    let mut length = 0;
    loop {
        match &text.as_bytes()[length..] {
            [b'0'..=b'9', ..] => length += 1,
            [b'_', b'0'..=b'9', ..] if length > 0 => length += 2,
            _ => return length,
        }
    }
}

/// The length of the literal that `text` starts with, with its fraction, exponent and `i`.
fn number_length(text: &str) -> usize {
    let mut rest = &text[digits_length(text)..];
    if let Some(fraction) = rest.strip_prefix('.').filter(|after| !after.starts_with('.')) {
        rest = &fraction[digits_length(fraction)..];
    }
    if let Some(signed) = rest.strip_prefix(['e', 'E']) {
        let size = signed.strip_prefix(|c| c == '+' || MINUS_SIGNS.contains(&c)).unwrap_or(signed);
        if let length @ 1.. = digits_length(size) {
            rest = &size[length..];
        }
    }
    let rest = rest.strip_prefix('i').filter(|after| !after.starts_with(is_letter)).unwrap_or(rest);
    text.len() - rest.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn of_kind(kind: TokenKind, text: &str) -> Vec<&str> {
        tokens(text).filter(|token| token.kind == kind).map(|token| token.text(text)).collect()
    }

    #[test]
    fn numbers_end_where_they_should() {
        let numbers = of_kind(TokenKind::Number, "1..5 2. .5 1e-3 1_000 0.4i 3e 4in x1");
        assert_eq!(numbers, ["1", "5", "2.", ".5", "1e-3", "1_000", "0.4i", "3", "4"]);
    }

    #[test]
    fn a_hash_inside_text_is_no_comment() {
        let text = "print \"a # b\", “c” # => d\n\"open # e";
        assert_eq!(of_kind(TokenKind::Text, text), ["\"a # b\"", "“c”"]);
        assert_eq!(of_kind(TokenKind::Comment, text), ["# => d"]);
        assert_eq!(of_kind(TokenKind::UnclosedText, text), ["\"open # e"]);
    }

    #[test]
    fn some_words_are_keywords_only_in_their_place() {
        let keywords = |text| of_kind(TokenKind::Keyword, text);
        assert_eq!(keywords("nodes W with poles = P to f"), ["nodes", "with", "to"]);
        assert_eq!(keywords("poles P = [weight, to, in]; nodes[1]"), ["poles"]);
    }
}
