//! Gives the last entry a new ending: `over …`, `with …` or `to …`.

use crate::syntax::{Token, TokenKind, tokens};

/// In the order that a statement has them.
const CLAUSES: [&str; 3] = ["over", "with", "to"];

fn is_blank(token: &Token) -> bool {
    matches!(token.kind, TokenKind::Comment | TokenKind::Separator)
}

fn opens_clause(token: &Token, text: &str) -> bool {
    token.kind == TokenKind::Keyword && CLAUSES.contains(&token.text(text))
}

/// Whether `text` starts with a clause, and so has no meaning by itself.
pub fn is_ending(text: &str) -> bool {
    tokens(text).find(|token| !is_blank(token)).is_some_and(|first| opens_clause(&first, text))
}

/// The last statement of a text, cut at its clauses and at the commas between its options.
#[derive(Default)]
struct Clauses<'a> {
    /// All that comes before them.
    head: &'a str,
    parts: Vec<Clause<'a>>,
    /// Statements that follow an ending.
    tail: &'a str,
}

/// One clause, or one option of a `with`.
struct Clause<'a> {
    keyword: &'a str,
    text: &'a str,
}

impl Clause<'_> {
    /// Two of the same name cannot stand in one statement.
    fn name(&self) -> &str {
        match self.keyword {
            "with" => self.text.split('=').next().unwrap_or_default().trim(),
            other => other,
        }
    }
}

impl<'a> Clauses<'a> {
    fn of(text: &'a str) -> Self {
        let mut clauses = Clauses::default();
        // The piece being read: its keyword, which is empty for the head, and its bounds.
        let mut keyword = "";
        let mut start = 0;
        let mut end = 0;
        // The brackets that are open, and whether a statement may have ended since the last word.
        let mut depth = 0;
        let mut is_parted = false;

        for token in tokens(text) {
            is_parted |= depth == 0
                && token.kind == TokenKind::Separator
                && end > start
                && !text[..end].ends_with([',', '=']);
            if is_blank(&token) {
                continue;
            }

            let word = token.text(text);
            let is_cut = opens_clause(&token, text) || keyword == "with" && word == ",";
            if depth == 0 && is_cut {
                clauses.close(keyword, &text[start..end.max(start)]);
                keyword = if word == "," { keyword } else { word };
                start = token.range.end;
            } else if is_parted && is_ending(text) {
                clauses.tail = &text[end..];
                break;
            } else if is_parted {
                // A new statement: all before it belongs to the head.
                clauses = Clauses::default();
                keyword = "";
                start = 0;
            }

            depth += i32::from(token.kind == TokenKind::Open)
                - i32::from(token.kind == TokenKind::Close);
            end = token.range.end;
            is_parted = false;
        }

        clauses.close(keyword, &text[start..end.max(start)]);
        clauses
    }

    fn close(&mut self, keyword: &'a str, text: &'a str) {
        if keyword.is_empty() {
            self.head = text;
        } else {
            self.parts.push(Clause { keyword, text: text.trim() });
        }
    }
}

/// A clause or an option of `ending` takes the place of the same one in `entry`.
pub fn amended(entry: &str, ending: &str) -> String {
    let old = Clauses::of(entry);
    let new = Clauses::of(ending);
    let is_kept = |part: &&Clause| new.parts.iter().all(|other| other.name() != part.name());
    let parts: Vec<_> = old.parts.iter().filter(is_kept).chain(&new.parts).collect();

    let written = |keyword: &str| {
        let own = parts.iter().filter(|part| part.keyword == keyword);
        let texts: Vec<&str> = own.map(|part| part.text).collect();
        if texts.is_empty() { String::new() } else { format!(" {keyword} {}", texts.join(", ")) }
    };
    format!("{}{}{}", old.head, CLAUSES.map(written).concat(), new.tail)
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
