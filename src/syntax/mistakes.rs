//! Says why the grammar stopped, in terms of what the user wrote.

use super::grammar::Rule;
use super::habits::{excerpt, inside, is_function, operand_after, operand_before};
use super::layout::Piece;
use super::{Diagnostic, Locate, TokenKind, abridged};
use crate::fault::{Code, Fault};

/// For `var` too, which other languages declare a variable with.
pub const VARIANCE_HELP: &str = "write `(average F^2 over W) - (average F over W)^2`; an indeterminate is declared by `symbol t`";

/// The words that start a question about a weight.
const VERBS: [&str; 5] = ["integrate", "average", "check_exact", "probability", "distribution"];

/// The error for a statement that the grammar followed up to `offset`, where it `expected` more.
pub fn explain(piece: &Piece, offset: usize, expected: &[Rule]) -> Box<Diagnostic> {
    let at = piece.tokens.partition_point(|token| token.range.end <= offset);
    let stop = Stop { piece, at, expected };
    stop.reserved_word()
        .or_else(|| stop.stray_equals())
        .or_else(|| stop.unfinished_clause())
        .or_else(|| stop.missing_joint())
        .or_else(|| stop.misplaced_word())
        .or_else(|| stop.misplaced_punctuation())
        .or_else(|| stop.missing_value())
        .or_else(|| stop.missing_operator())
        .unwrap_or_else(|| {
            let message = format!("`{}` does not belong here", abridged(stop.found()));
            stop.here(Code::Syntax.fault(message).help("remove it, or put a value before it"))
        })
}

/// The error, if the mistake is of the kind that a method knows.
type Explanation = Option<Box<Diagnostic>>;

/// The token where the grammar stopped, which may be one past the last.
struct Stop<'a> {
    piece: &'a Piece,
    at: usize,
    expected: &'a [Rule],
}

fn fault(message: impl Into<String>, help: impl Into<String>) -> Fault {
    Code::Syntax.fault(message).help(help)
}

impl Stop<'_> {
    fn found(&self) -> &str {
        self.piece.word(self.at)
    }

    fn previous(&self) -> &str {
        self.at.checked_sub(1).map_or("", |previous| self.piece.word(previous))
    }

    fn previous_kind(&self) -> TokenKind {
        self.at.checked_sub(1).map_or(TokenKind::Separator, |previous| self.piece.kind(previous))
    }

    /// Points at the token where the grammar stopped, or at the last one if the statement ends there.
    fn here(&self, fault: Fault) -> Box<Diagnostic> {
        let at_end = self.piece.kind(self.at) == TokenKind::Separator && self.found() != ";";
        if at_end { self.before(fault) } else { fault.at(&self.piece.span_of(self.at, self.at)) }
    }

    /// Points at the token before.
    fn before(&self, fault: Fault) -> Box<Diagnostic> {
        let previous = self.at.saturating_sub(1);
        fault.at(&self.piece.span_of(previous, previous))
    }

    fn expects(&self, rule: Rule) -> bool {
        self.expected.contains(&rule)
    }

    /// The first token of the innermost statement.
    fn head(&self) -> usize {
        let is_boundary =
            |&at: &usize| self.piece.kind(at) == TokenKind::Separator || self.piece.word(at) == "{";
        (0..self.at).rev().find(is_boundary).map_or(0, |boundary| boundary + 1)
    }

    /// The round or square bracket that is open here.
    fn opener(&self) -> Option<usize> {
        let mut depth = 0;
        (self.head()..self.at).rev().find(|&at| {
            depth += i32::from(self.piece.kind(at) == TokenKind::Close);
            depth -= i32::from(self.piece.kind(at) == TokenKind::Open);
            depth < 0
        })
    }

    /// A keyword that is used as a name.
    fn reserved_word(&self) -> Explanation {
        let reserved = |word: &str| {
            let message = format!("`{word}` is a reserved word, so it cannot be a name");
            fault(message, format!("choose another name, such as `my_{word}`"))
        };
        let names_something = matches!(self.piece.word(self.at + 1), "=" | "in")
            || matches!(self.previous(), "let" | "weight" | "poles" | "integrand")
                && self.head() + 1 == self.at
            || matches!(self.previous(), "(" | ",")
                && matches!(self.piece.word(self.at + 1), "," | ")");
        if self.piece.kind(self.at) == TokenKind::Keyword && names_something {
            return Some(self.here(reserved(self.found())));
        }

        let is_assigned = self.found() == "=" && self.previous_kind() == TokenKind::Keyword;
        (is_assigned && self.head() + 1 == self.at && self.previous() != "let")
            .then(|| self.before(reserved(self.previous())))
    }

    /// An `=` or `==` where the other belongs, or neither.
    fn stray_equals(&self) -> Explanation {
        if !self.previous_kind().ends_value() {
            return None;
        }

        let piece = self.piece;
        let head = self.head();
        let is_call = piece.word(head + 1) == "(" && piece.partner(head + 1) == Some(self.at - 1);
        let is_target = piece.kind(head) == TokenKind::Name && (head + 1 == self.at || is_call);
        let is_query = (head..self.at).any(|at| {
            VERBS.contains(&piece.word(at)) || matches!(piece.word(at), "nodes" | "with")
        });

        let is_in_condition = (head..self.at)
            .any(|at| matches!(piece.word(at), "probability" | "count" | "all" | "any"));

        Some(self.here(match (self.found(), piece.word(head)) {
            ("==", _) if self.expects(Rule::equals) => fault("`==` compares", "write `=` here"),
            ("=", _) if self.expects(Rule::in_word) => return None,
            ("=", word @ ("weight" | "poles" | "integrand")) if head + 1 == self.at => {
                let name = word[..1].to_uppercase().replace('I', "f");
                fault(format!("`{word}` needs a name"), format!("write `{word} {name} = …`"))
            }
            ("=", _) if is_target => {
                let target = excerpt(piece, head, self.at - 1);
                let end = (self.at..).find(|&at| piece.kind(at) == TokenKind::Separator)?;
                let value = excerpt(piece, self.at + 1, end - 1);
                fault("a definition starts with `let`", format!("write `let {target} = {value}`"))
            }
            ("=", _) if is_in_condition => fault("`=` defines", "write `==` to compare"),
            ("=", _) if self.opener().is_some() => {
                fault("arguments have no names", "give the values alone, as in `jacobi(3, 1, 2)`")
            }
            ("=", "assert") => fault("`assert` compares with `==`", "write `assert A == B`"),
            ("=", _) if is_query => {
                fault("options come after `with`", "write them as in `with m = 4, digits = 30`")
            }
            ("=", _) => fault("only a name can be defined", "write `let a = …` or `let f(t) = …`"),
            _ => return None,
        }))
    }

    /// A definition, loop or option that lacks one of its parts.
    fn unfinished_clause(&self) -> Explanation {
        let previous = abridged(self.previous());
        let head = self.piece.word(self.head());
        let is_definition = matches!(head, "let" | "weight" | "poles" | "integrand");
        let in_parameters = is_definition
            && self.opener() == Some(self.head() + 2)
            && self.piece.kind(self.head()) == TokenKind::Keyword;
        let wants_name = previous == "," && self.expected == [Rule::name];
        let mut clauses = (self.head()..self.at).rev().map(|at| self.piece.word(at));
        let in_loops = clauses.find(|word| matches!(*word, "for" | "with")) == Some("for");
        let has_ended = self.piece.kind(self.at) == TokenKind::Separator;

        Some(self.here(if self.expects(Rule::in_word) {
            fault(
                format!("`{previous}` needs `in` and a list"),
                format!("write `{previous} in 1..5`"),
            )
        } else if self.expects(Rule::equals) {
            let target = operand_before(self.piece, self.at);
            fault(format!("`{target}` needs `=` and a value"), format!("write `{target} = …`"))
        } else if in_parameters {
            fault("parameters are names with commas between", "write it as in `let f(s, t) = s*t`")
        } else if previous == "let" {
            fault("`let` needs a name", "write it as in `let a = 2`")
        } else if previous == "for" || self.expects(Rule::each) || wants_name && in_loops {
            fault("`for` needs a name and a list", "write it as in `for k in 1..5`")
        } else if previous == "with" || self.expects(Rule::setting) || wants_name {
            fault("an option is missing", "write options as in `with m = 4, digits = 30`")
        } else if self.expects(Rule::open_curly) && (has_ended || !self.touches_previous()) {
            fault("the body of `for` goes in braces", "write it as in `for k in 1..3 { print k }`")
        } else {
            return None;
        }))
    }

    fn follows_comparison(&self) -> bool {
        (self.head()..self.at).any(|at| self.piece.word(at).starts_with(['<', '>', '≤', '≥']))
    }

    fn touches_previous(&self) -> bool {
        let range = |at: usize| self.piece.tokens.get(at).map(|token| &token.range);
        let neighbours = self.at.checked_sub(1).and_then(range).zip(range(self.at));
        neighbours.is_some_and(|(previous, found)| previous.end == found.start)
    }

    /// A word or mark that is missing between two parts of a statement.
    fn missing_joint(&self) -> Explanation {
        let piece = self.piece;
        let found = self.found();
        let is_name = |at| piece.kind(at) == TokenKind::Name;
        let is_option = |at| is_name(at) && piece.word(at + 1) == "=";
        let is_in_options = (self.head()..self.at).any(|at| piece.word(at) == "with");
        let is_apart = self.previous_kind().ends_value() && !self.touches_previous();
        let is_verb = |at| VERBS.contains(&piece.word(at));
        // `M` is the only capital that an integrand is likely to be multiplied by.
        let is_weight = found.starts_with(char::is_uppercase) && found != "M"
            || ["chebyshev", "legendre", "jacobi", "laguerre", "hermite"].contains(&found);

        Some(self.here(if self.previous() == "}" {
            fault("the statement ends at `}`", "put the rest on a line of its own, or after `;`")
        } else if is_apart && is_option(self.at) && is_in_options {
            fault("a comma is missing between options", "write them as in `with m = 4, tol = 1e-8`")
        } else if is_apart && is_option(self.at) || found == "," && is_option(self.at + 1) {
            fault("options come after `with`", "write them as in `with m = 4, digits = 30`")
        } else if is_apart && is_weight && self.expects(Rule::over_word) {
            let weight = operand_after(piece, self.at);
            fault("`over` is missing before the weight", format!("write `over {weight}`"))
        } else if found == "," && self.opener().is_some_and(|at| at > 0 && is_verb(at - 1)) {
            fault("the weight follows `over`", "write it as in `average tr(M)^2 over Sp(4)`")
        } else if is_apart
            && found == "x"
            && (self.head()..self.at).any(|at| piece.word(at) == "over")
            && is_name(self.at + 1)
        {
            fault("weights are multiplied with `*`", "write it as in `SU(3) * SU(2)`")
        } else if is_apart
            && matches!(self.previous(), "variance" | "var")
            && is_name(self.at)
            && piece.word(self.at + 1) == "("
        {
            fault("cub has no `variance`", VARIANCE_HELP)
        } else if found == "," && piece.word(self.head()) == "plot" && self.opener().is_none() {
            fault("several curves go in square brackets", "write them as in `plot [A, B]`")
        } else if is_apart
            && is_name(self.at)
            && matches!(piece.word(self.head()), "symbol" | "symbols" | "syms" | "var")
        {
            fault("symbols are declared by `symbol`, with commas", "write it as in `symbol s, t`")
        } else if found == "," && piece.word(self.head()) == "poles" && self.opener().is_none() {
            fault("poles go in square brackets", "write them as in `poles P = [1/2, 1/3]`")
        } else {
            return None;
        }))
    }

    /// A keyword outside the statement or the clause that it belongs to.
    fn misplaced_word(&self) -> Explanation {
        let word = self.found();
        let is_keyword = self.piece.kind(self.at) == TokenKind::Keyword;
        let lacks_value = matches!(self.previous_kind(), TokenKind::Operator | TokenKind::Keyword);

        Some(self.here(match word {
            "integrate" | "average" | "check_exact" | "probability" | "distribution" | "not"
                if lacks_value && is_keyword =>
            {
                let weight = if word == "not" { "" } else { " over …" };
                fault(
                    format!("`{word}` needs brackets here"),
                    format!("write `({word} …{weight})`"),
                )
            }
            "over" if self.previous() == "nodes" => {
                fault("`nodes` takes its weight directly", "write `nodes W with m = 2`")
            }
            _ if lacks_value => return None,
            "over" if self.follows_comparison() => fault(
                "a condition needs brackets as an integrand",
                "write `probability max(x) < 1 over GUE(3)`, or `average (max(x) < 1) over GUE(3)`",
            ),
            "over" => fault(
                "`over` follows what `average`, `integrate`, `probability`, `distribution` or `check_exact` is asked about",
                "write it as in `average tr(M)^2 over Sp(4)` or `probability max(x) < 1 over GUE(3)`",
            ),
            "with" => fault(
                "`with` follows an integral, `nodes` or a value to show",
                "write it as in `average tr(M)^2 over Sp(4) with m = 2, digits = 30`",
            ),
            "to" if is_keyword => fault(
                "`to` names the file of `nodes` or `plot`",
                "write `nodes W with m = 2 to \"rule.csv\"`; a range is `1..5`",
            ),
            "for" if self.previous_kind().ends_value() => fault(
                "this comprehension needs square brackets of its own",
                "write it as in `[k^2 for k in 1..4]`",
            ),
            "given" => {
                fault("cub has no `given`", "divide the probability of `A and B` by that of B")
            }
            "if" => fault("cub has no `if`", "a condition is worth 1 or 0, as in `x*(x > 0)`; in a loop, list the values, as in `k in [2, 4]`"),
            "in" if is_keyword => fault("`in` follows `for`", "write it as in `for k in 1..5`"),
            _ if is_keyword => fault(
                format!("`{word}` starts a statement"),
                "put it on a line of its own, or after `;`",
            ),
            _ => return None,
        }))
    }

    /// A brace, semicolon, comma or `..` that another language would take.
    fn misplaced_punctuation(&self) -> Explanation {
        let follows_value = self.previous_kind().ends_value();

        Some(self.here(match self.found() {
            "{" => fault(
                "braces hold only the body of `for`",
                format!(
                    "write a list as `[{}]`, and group with `(…)`",
                    inside(self.piece, self.at)
                ),
            ),
            ";" if self.opener().is_some() => {
                fault("`;` cannot stand inside brackets", "put commas between items")
            }
            ".." if follows_value => fault("a range has no step", "write `[2*k for k in 1..5]`"),
            "," if follows_value => {
                let opener = self.opener();
                let before = opener.and_then(|at| at.checked_sub(1));
                let help = if before.is_some_and(|at| self.piece.word(at) == "print") {
                    "write `print A, B` without brackets"
                } else if before.is_some_and(|at| self.piece.kind(at).ends_value()) {
                    "index one level at a time, as in `A[1][2]`, and call as in `f(1, 2)`"
                } else if opener.is_some() {
                    "write a list as `[1, 2]`, and a decimal as `1.5`"
                } else {
                    "show several values with `print A, B`; a decimal is `1.5`"
                };
                fault("a comma does not belong here", help)
            }
            _ => return None,
        }))
    }

    /// An operator or a keyword with nothing to work on.
    fn missing_value(&self) -> Explanation {
        let word = self.previous();
        let (what, example) = match (self.previous_kind(), word) {
            (TokenKind::Keyword, "over") => ("a weight", "over Sp(4)".into()),
            (TokenKind::Keyword, "to") => ("a file name", "to \"rule.csv\"".into()),
            (TokenKind::Keyword, "in") => ("a list", "in 1..5".into()),
            (TokenKind::Keyword, "assert") => ("a claim", "assert 1 + 1 == 2".into()),
            (TokenKind::Keyword, "plot") => ("something to draw", "plot t^2 for t in 1..9".into()),
            (TokenKind::Keyword, "integrate" | "average" | "check_exact") => {
                ("an integrand", format!("{word} tr(M)^2 over Sp(4)"))
            }
            (TokenKind::Keyword, "probability") => {
                ("a condition", "probability max(x) < 1 over GUE(3)".into())
            }
            (TokenKind::Keyword, "distribution") => {
                ("a statistic", "distribution max(x) over GUE(3)".into())
            }
            (TokenKind::Keyword, "print") => ("a value", "print 1, 2".into()),
            (TokenKind::Operator | TokenKind::Open, _) => {
                let message = format!("a value is missing after `{word}`");
                return Some(self.before(fault(message, "put a number, a name or a list there")));
            }
            (TokenKind::Separator, _) if self.piece.kind(self.at) == TokenKind::Operator => {
                let message = format!("a value is missing before `{}`", self.found());
                let help = "to go on with a line, end it with the operator";
                return Some(self.here(fault(message, help)));
            }
            _ => return None,
        };
        let help = format!("write it as in `{example}`");
        Some(self.before(fault(format!("`{word}` needs {what}"), help)))
    }

    /// Two values side by side, as in `2 x`.
    fn missing_operator(&self) -> Explanation {
        use TokenKind::{Name, Number, Open, Superscript, Text};

        let piece = self.piece;
        let kind = piece.kind(self.at);
        if !self.previous_kind().ends_value() || !matches!(kind, Name | Number | Open | Text) {
            return None;
        }

        let left = operand_before(piece, self.at);
        let right = operand_after(piece, self.at);
        let raised = self.at.checked_sub(2).map(|at| piece.word(at)).filter(|w| is_function(w));
        let help = match raised {
            Some(function) if self.previous_kind() == Superscript => {
                let argument = if kind == Open { inside(piece, self.at) } else { right.clone() };
                format!("write `{function}({argument}){}`", abridged(self.previous()))
            }
            _ if is_function(&left) => format!("write `{left}({right})`"),
            _ if kind == Text || self.previous_kind() == Text => {
                "put a comma between values, and `to` before a file name".into()
            }
            _ if self.opener().is_some() && !self.touches_previous() => {
                format!("write `{left}*{right}` to multiply, or `{left}, {right}` for two items")
            }
            _ => format!("write `{left}*{right}` to multiply"),
        };

        let message = format!("an operator is missing between `{left}` and `{right}`");
        Some(fault(message, help).at(&piece.span_of(self.at - 1, self.at)))
    }
}
