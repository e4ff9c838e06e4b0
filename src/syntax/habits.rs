//! Spellings from Mathematica, Python and LaTeX, and characters that cub has no use for.

use super::layout::Piece;
use super::source::QUOTED_CHARACTERS;
use super::{Diagnostic, Locate, TokenKind, abridged};
use crate::fault::Code;

/// Mathematica's functions with their names here. `N`, `C` and `D` are left for users' lists.
const MATHEMATICA: &[(&str, &str)] = &[
    ("Abs", "abs"),
    ("ArcCos", "acos"),
    ("ArcSin", "asin"),
    ("ArcTan", "atan"),
    ("Binomial", "binomial"),
    ("Conjugate", "conj"),
    ("Cos", "cos"),
    ("Cosh", "cosh"),
    ("Det", "det"),
    ("Exp", "exp"),
    ("Factorial", "factorial"),
    ("Floor", "floor"),
    ("Gamma", "gamma"),
    ("Im", "im"),
    ("Length", "len"),
    ("Log", "log"),
    ("Max", "max"),
    ("Min", "min"),
    ("Re", "re"),
    ("Sin", "sin"),
    ("Sinh", "sinh"),
    ("Sqrt", "sqrt"),
    ("Tan", "tan"),
    ("Tanh", "tanh"),
    ("Total", "sum"),
    ("Tr", "tr"),
];

/// Whether `word` is a common function of one argument, which people write without brackets.
pub fn is_function(word: &str) -> bool {
    MATHEMATICA.iter().any(|&(_, ours)| ours == word)
}

/// The first foreign spelling in a statement.
pub fn find(piece: &Piece) -> Option<Box<Diagnostic>> {
    (0..piece.tokens.len()).find_map(|at| {
        let Habit { last, message, help } = habit(piece, at)?;
        Some(Code::Syntax.fault(message).help(help).at(&piece.span_of(at, last)))
    })
}

/// A foreign spelling, and what to write instead.
struct Habit {
    /// The last token to point at.
    last: usize,
    message: String,
    help: String,
}

fn found(last: usize, message: impl Into<String>, help: impl Into<String>) -> Option<Habit> {
    Some(Habit { last, message: message.into(), help: help.into() })
}

/// The foreign spelling that starts at the token `at`, if one does.
fn habit(piece: &Piece, at: usize) -> Option<Habit> {
    let (word, next) = (piece.word(at), piece.word(at + 1));
    let touches = || piece.tokens[at].range.end == piece.tokens[at + 1].range.start;
    match (piece.kind(at), word, next) {
        (TokenKind::Unknown, "\\", _) => latex(piece, at),
        (TokenKind::Unknown, ..) => symbol(piece, at),
        (TokenKind::UnclosedText, ..) => {
            found(at, "this text is never closed", "end it with `\"` on the same line")
        }
        (TokenKind::Name, _, "[") => mathematica(piece, at),
        (TokenKind::Name, "import", "cub") | (TokenKind::Name, "cub", ".") => found(
            at + 1,
            "this is Python, and not cub's own language",
            "run it in Python, or write it as in `average tr(M)^2 over Sp(4)`",
        ),
        (
            TokenKind::Name,
            "np" | "numpy" | "math" | "cmath" | "scipy" | "sympy" | "mp" | "mpmath",
            ".",
        ) => {
            let mut last = at;
            while piece.word(last + 1) == "." && piece.kind(last + 2) == TokenKind::Name {
                last += 2;
            }
            let example = if last == at { "sqrt(2)".into() } else { operand_after(piece, last) };
            found(last, format!("cub has no `{word}.` prefix"), format!("write `{example}`"))
        }
        (TokenKind::Name, "def" | "lambda" | "function", _)
            if piece.kind(at + 1) == TokenKind::Name =>
        {
            found(at, format!("cub has no `{word}`"), "define a function as in `let f(t) = t^2`")
        }
        (TokenKind::Name, "import", _) if piece.kind(at + 1) == TokenKind::Name => {
            found(at, "cub has no `import`", "remove this line: every function is built in")
        }
        (TokenKind::Name, _, "{") if word.ends_with('_') && touches() => {
            let name = abridged(word.trim_end_matches('_'));
            let help = format!("write `{name}[{}]`", inside(piece, at + 1));
            found(at + 1, "an index goes in square brackets", help)
        }
        (TokenKind::Number, _, "j" | "J" | "I" | "im") if touches() => {
            found(at + 1, "the imaginary unit is `i`", format!("write `{}i`", abridged(word)))
        }
        (TokenKind::Operator, "^" | "**", "{") => {
            let help = format!("write `{}^({})`", operand_before(piece, at), inside(piece, at + 1));
            found(at + 1, "an exponent goes in round brackets", help)
        }
        (TokenKind::Operator, "/", "/" | "*") | (TokenKind::Open, "(", "*") if touches() => {
            let divides = next == "/" && at > 0 && piece.kind(at + 2) == TokenKind::Number;
            let help = if divides { "write `floor(a/b)`" } else { "start a comment with `#`" };
            found(at + 1, format!("cub has no `{word}{next}`"), help)
        }
        (TokenKind::Operator, ..) if word.starts_with("...") => {
            found(at, "a range has two dots", "write it as in `1..5`")
        }
        _ => None,
    }
}

/// A name before a square bracket, if it is one of Mathematica's functions.
fn mathematica(piece: &Piece, at: usize) -> Option<Habit> {
    let word = piece.word(at);
    let example = match word {
        "Sum" => "sum(k^2 for k in 1..4)".into(),
        "Product" => "prod(k for k in 1..4)".into(),
        "Table" => "[k^2 for k in 1..4]".into(),
        "Range" => "1..4".into(),
        "Integrate" | "NIntegrate" => "integrate x^2 over legendre(1)".into(),
        "Plot" => "plot sin(t) for t in linspace(0, pi, 100)".into(),
        "Series" => "series(1/(1 - t), 10)".into(),
        "Coefficient" => "coefficient(F, t^2)".into(),
        "KroneckerProduct" => format!("kron({})", inside(piece, at + 1)),
        "CDF" | "PDF" | "Quantile" => format!("{}({})", word.to_lowercase(), inside(piece, at + 1)),
        "Print" => format!("print {}", inside(piece, at + 1)),
        _ => {
            let (_, ours) = MATHEMATICA.iter().find(|&&(theirs, _)| theirs == word)?;
            format!("{ours}({})", inside(piece, at + 1))
        }
    };

    let last = piece.partner(at + 1).unwrap_or(at + 1);
    found(last, format!("`{word}[…]` is Mathematica's spelling"), format!("write `{example}`"))
}

/// What starts with a backslash.
fn latex(piece: &Piece, at: usize) -> Option<Habit> {
    if !matches!(piece.kind(at + 1), TokenKind::Name | TokenKind::Keyword) {
        let help = "divide with `/`; a line goes on by itself after an operator or inside brackets";
        return found(at, "cub has no `\\`", help);
    }

    let command = abridged(piece.word(at + 1).split('_').next().unwrap_or_default());
    let help = match command.as_str() {
        "frac" | "dfrac" | "tfrac" => {
            let below = piece.partner(at + 2).map_or("b".into(), |end| inside(piece, end + 1));
            format!("write `({})/({below})`", inside(piece, at + 2))
        }
        "cdot" | "times" => "write `*`".into(),
        "infty" => "write `inf`".into(),
        "ln" => "write `log(…)`".into(),
        "int" => "write it as in `integrate x^2 over legendre(1)`".into(),
        "sum" | "prod" => format!("write it as in `{command}(k^2 for k in 1..4)`"),
        "left" | "right" | "mathrm" | "operatorname" | "text" => "leave it out".into(),
        name if is_function(name) => format!("write `{name}({})`", inside(piece, at + 2)),
        name => format!("write `{name}`"),
    };
    found(at + 1, format!("`\\{command}` is LaTeX's spelling"), help)
}

/// A character that cub has no use for.
fn symbol(piece: &Piece, at: usize) -> Option<Habit> {
    let (word, next) = (piece.word(at), piece.word(at + 1));
    let help = match (word, next) {
        (":", "=") => {
            let target = operand_before(piece, at);
            let declarer = match piece.word(0) {
                head @ ("weight" | "poles" | "integrand") => head,
                _ => "let",
            };
            let help = format!("write `{declarer} {target} = …`");
            return found(at + 1, format!("cub has no `{word}{next}`"), help);
        }
        ("&" | "∧", _) => "write `and`".into(),
        ("|", "|") | ("∨", _) => "write `or`".into(),
        ("|", _)
            if at > 0 && piece.kind(at - 1).ends_value() && piece.word(at - 1) != "probability" =>
        {
            "write `or`; for a conditional probability, divide that of `A and B` by that of B"
                .into()
        }
        ("!" | "¬" | "~", _)
            if at == 0
                || !piece.kind(at - 1).ends_value()
                || piece.word(at - 1) == "probability" =>
        {
            "write `not`".into()
        }
        ("!", _) => format!("write `factorial({})`", operand_before(piece, at)),
        ("|", _) => {
            let end = (at + 2..piece.tokens.len()).find(|&end| piece.word(end) == "|");
            format!(
                "write `abs({})`",
                end.map_or("…".into(), |end| excerpt(piece, at + 1, end - 1))
            )
        }
        (":", _) if piece.word(0) == "for" => {
            "write a loop as in `for k in 1..3 { print k }`".into()
        }
        (":" | "…", _) => "write a range as in `1..5`".into(),
        ("'" | "’" | "`", _) => {
            "put text in double quotes, as in `\"rule.csv\"`; for an adjoint, write `conj(M)`"
                .into()
        }
        ("%", _) => "`#` starts a comment, and `ans` is the last value".into(),
        ("." | "@", _) => "multiply with `*`, and call a function as in `tr(M)`".into(),
        ("√", _) => format!("write `sqrt({})`", operand_after(piece, at + 1)),
        ("⊗", _) => "write `kron(A, B)` for matrices, and `W1 * W2` for weights".into(),
        ("⊕", _) => "write `direct_sum(A, B)`".into(),
        ("∑", _) => "write `sum(…)`".into(),
        ("∏", _) => "write `prod(…)`".into(),
        ("∫", _) => "write it as in `integrate x^2 over legendre(1)`".into(),
        ("—" | "‐" | "‑", _) => "write `-`".into(),
        _ => "remove it".into(),
    };

    let message = match word.chars().next().filter(|c| !c.is_ascii_graphic()) {
        Some(c) if c.is_control() => format!("cub has no use for U+{:04X}", u32::from(c)),
        Some(c) => format!("cub has no `{c}` (U+{:04X})", u32::from(c)),
        None => format!("cub has no `{word}`"),
    };
    found(at, message, help)
}

/// The text of some tokens, if it is short enough to quote in a hint.
pub fn excerpt(piece: &Piece, first: usize, last: usize) -> String {
    let span = piece.span_of(first, last.max(first));
    let fits =
        first <= last && span.text().len() <= QUOTED_CHARACTERS && !span.text().contains('\n');
    if fits { span.text().to_owned() } else { "…".into() }
}

/// What lies between the bracket at `opener` and its partner.
pub fn inside(piece: &Piece, opener: usize) -> String {
    let closer = piece.partner(opener).filter(|&closer| closer > opener + 1);
    closer.map_or("…".into(), |closer| excerpt(piece, opener + 1, closer - 1))
}

/// The number, name, call or bracket that ends just before `at`.
pub fn operand_before(piece: &Piece, at: usize) -> String {
    let Some(last) = at.checked_sub(1).filter(|&last| piece.kind(last).ends_value()) else {
        return "…".into();
    };
    let mut first = piece.partner(last).unwrap_or(last);
    let is_suffix = matches!(piece.kind(first), TokenKind::Open | TokenKind::Superscript);
    if is_suffix && first > 0 && piece.kind(first - 1) == TokenKind::Name {
        first -= 1;
    }
    excerpt(piece, first, last)
}

/// The number, name, call or bracket that starts at `at`.
pub fn operand_after(piece: &Piece, at: usize) -> String {
    let is_call = piece.kind(at) == TokenKind::Name && matches!(piece.word(at + 1), "(" | "[");
    match piece.kind(at) {
        TokenKind::Separator | TokenKind::Close => "…".into(),
        _ => excerpt(piece, at, piece.partner(at + usize::from(is_call)).unwrap_or(at)),
    }
}
