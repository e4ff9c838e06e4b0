//! Gives the last entry a new ending: `over …`, `with …` or `to …`.

use crate::syntax::{Token, TokenKind, tokens};

const CLAUSES: [&str; 3] = ["over", "with", "to"];

fn is_blank(token: &Token) -> bool {
    matches!(token.kind, TokenKind::Comment | TokenKind::Separator)
}

fn opens_clause(token: &Token, text: &str) -> bool {
    token.kind == TokenKind::Keyword && CLAUSES.contains(&token.text(text))
}

pub fn is_ending(text: &str) -> bool {
    tokens(text).find(|token| !is_blank(token)).is_some_and(|first| opens_clause(&first, text))
}

/// The last statement of a text, cut at its clauses and at the commas between its options.
#[derive(Default)]
struct Clauses<'a> {
    /// All that comes before them.
    head: &'a str,
    /// The keyword and the text of each. Every option has its own.
    parts: Vec<(&'a str, &'a str)>,
    /// Statements that follow an ending.
    tail: &'a str,
}

impl<'a> Clauses<'a> {
    fn of(text: &'a str) -> Self {
        let (mut depth, mut keyword, mut start, mut end, mut is_parted) = (0, "", 0, 0, false);
        let mut clauses = Clauses::default();
        for token in tokens(text) {
            is_parted |= depth == 0
                && token.kind == TokenKind::Separator
                && end > start
                && !text[..end].ends_with([',', '=']);
            if is_blank(&token) {
                continue;
            }
            let is_cut = opens_clause(&token, text) || keyword == "with" && token.text(text) == ",";
            if depth == 0 && is_cut {
                clauses.close(keyword, &text[start..end.max(start)]);
                keyword = if token.text(text) == "," { keyword } else { token.text(text) };
                start = token.range.end;
            } else if is_parted && is_ending(text) {
                clauses.tail = &text[end..];
                break;
            } else if is_parted {
                (clauses, keyword, start) = (Clauses::default(), "", 0);
            }
            depth += i32::from(token.kind == TokenKind::Open)
                - i32::from(token.kind == TokenKind::Close);
            (end, is_parted) = (token.range.end, false);
        }
        clauses.close(keyword, &text[start..end.max(start)]);
        clauses
    }

    fn close(&mut self, keyword: &'a str, text: &'a str) {
        if keyword.is_empty() { self.head = text } else { self.parts.push((keyword, text.trim())) }
    }
}

/// A clause or an option of `ending` takes the place of the same one in `entry`.
pub fn amended(entry: &str, ending: &str) -> String {
    let (old, new) = (Clauses::of(entry), Clauses::of(ending));
    let name = |&(keyword, text): &(&str, &str)| match keyword {
        "with" => text.split('=').next().unwrap_or_default().trim().to_owned(),
        other => other.to_owned(),
    };
    let kept =
        old.parts.iter().filter(|part| new.parts.iter().all(|other| name(other) != name(part)));
    let parts: Vec<_> = kept.chain(&new.parts).collect();
    let clause = |keyword: &str| {
        let own: Vec<&str> =
            parts.iter().filter(|part| part.0 == keyword).map(|part| part.1).collect();
        if own.is_empty() { String::new() } else { format!(" {keyword} {}", own.join(", ")) }
    };
    format!("{}{}{}", old.head, CLAUSES.map(clause).concat(), new.tail)
}

#[cfg(test)]
mod tests {
    use super::amended;

    #[test]
    fn an_ending_is_added_or_takes_the_place_of_its_like() {
        let entry = "let k = average 1 over U(1)\naverage f(1, 2) over Sp(4) with m = 2, poles = [0, 0]  # note";
        let head = "let k = average 1 over U(1)\naverage f(1, 2)";
        assert_eq!(
            amended(entry, "over SO(5)"),
            format!("{head} over SO(5) with m = 2, poles = [0, 0]")
        );
        assert_eq!(
            amended(entry, "with m=3, digits = 20"),
            format!("{head} over Sp(4) with poles = [0, 0], m=3, digits = 20")
        );
        assert_eq!(
            amended("nodes W", "with m = 1 to \"a.csv\"; 2"),
            "nodes W with m = 1 to \"a.csv\"; 2"
        );
    }
}
