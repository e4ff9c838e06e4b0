use super::parsed;
use crate::fault::Code;
use crate::syntax::{Source, is_unfinished, parse_each};

/// Each case is a script, the text that is pointed at, and part of the message or hint.
fn check(cases: &[(&str, &str, &str)]) {
    let mut wrong = Vec::new();
    for &(text, culprit, advice) in cases {
        let error = parsed(text).expect_err(text);
        assert_eq!(error.fault.code, Code::Syntax, "{text}");
        let said = format!("{}: {}", error.fault.message, error.fault.help.as_ref().expect(text));
        if error.span.text() != culprit || !said.contains(advice) {
            wrong.push(format!("{text} points at {} and says {said}", error.span.text()));
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn missing_operators() {
    check(&[
        ("integrate 2x over Sp(2)", "2x", "`2*x`"),
        ("2(1+x)", "2(", "`2*(1+x)`"),
        ("(a)(b)", ")(", "`(a)*(b)`"),
        ("a b", "a b", "`a*b`"),
        ("2tr(M)", "2tr", "`2*tr(M)`"),
        ("[1 2]", "1 2", "`1, 2`"),
        ("cos θ", "cos θ", "`cos(θ)`"),
        ("sin²(x)", "²(", "`sin(x)²`"),
        ("for k in 1..2n { k }", "2n", "`2*n`"),
    ]);
}

#[test]
fn habits_from_elsewhere() {
    check(&[
        ("average Tr[M]^2", "Tr[M]", "`tr(M)`"),
        ("Binomial[4, 2]", "Binomial[4, 2]", "`binomial(4, 2)`"),
        ("np.sqrt(2)", "np.sqrt", "`sqrt(2)`"),
        ("1 + 2j", "2j", "`2i`"),
        ("cos(\\theta)", "\\theta", "`theta`"),
        ("\\frac{1}{2}", "\\frac", "`(1)/(2)`"),
        ("x^{2}", "^{", "`x^(2)`"),
        ("x_{1}", "x_{", "`x[1]`"),
        ("f(t) := t", ":=", "`let f(t) = …`"),
        ("5!", "!", "`factorial(5)`"),
        ("|x - 1|", "|", "`abs(x - 1)`"),
        ("poles P = {1,2}", "{", "`[1,2]`"),
        ("1 // a) note", "//", "`#`"),
        ("print(1, 2)", ",", "`print A, B`"),
        ("1...5", "...", "`1..5`"),
        ("1 \u{1b}", "\u{1b}", "U+001B"),
    ]);
    assert_eq!(parsed("P[1]; D[2]; x_1; sp(4); Pi; np").unwrap().len(), 6);
}

#[test]
fn equals_signs_and_names() {
    check(&[
        ("f = x^2", "=", "`let f = x^2`"),
        ("f(t) = t", "=", "`let f(t) = t`"),
        ("probability count(x > 0) = 1", "=", "write `==`"),
        ("a < 1 && b < 1", "&", "write `and`"),
        ("average max(x) < 1 over W", "over", "needs brackets"),
        ("1 - probability a < 1", "probability", "needs brackets"),
        ("assert a = 1", "=", "`assert A == B`"),
        ("let a == 1", "==", "write `=`"),
        ("weight = Sp(4)", "=", "`weight W = …`"),
        ("let f(over) = 1", "over", "reserved"),
        ("average = 1", "average", "reserved"),
        ("for with in L {}", "with", "reserved"),
        ("let f(2) = 1", "2", "parameters are names"),
        ("let f(t, t) = 1", "t", "two parameters"),
        ("Sp(n = 4)", "=", "no names"),
    ]);
}

#[test]
fn unfinished_statements() {
    check(&[
        ("1\nf(1 + [2]\n3", "(", "never closed"),
        ("[1, 2)", ")", "write `]`"),
        ("1)", ")", "closes nothing"),
        ("print \"a\n\"b\"", "\"a", "never closed"),
        ("average f over", "over", "needs a weight"),
        ("average f over with m = 1", "over", "needs a weight"),
        ("average over W", "average", "needs an integrand"),
        ("average f with", "with", "`with m = 4"),
        ("average f with m", "m", "`m = …`"),
        ("average f with m = 1 over W", "over", "`over` follows"),
        ("average tr(M)^2 Sp(4)", "Sp", "`over Sp(4)`"),
        ("average f over W m = 2", "m", "after `with`"),
        ("average f over W, m = 2", ",", "after `with`"),
        ("nodes with m = 2 tol = 1", "tol", "a comma is missing"),
        ("nodes with m = 2, 3", "3", "an option is missing"),
        ("[k for k in L, 4]", "4", "a name and a list"),
        ("integrate(f, W)", ",", "follows `over`"),
        ("poles P = 1/2, 1/3", ",", "square brackets"),
        ("for k in L { k } 5", "5", "ends at `}`"),
        ("1 + average f", "average", "needs brackets"),
        ("1 +", "+", "missing after `+`"),
        ("* 2", "*", "missing before `*`"),
        ("let a", "a", "`a = …`"),
        ("for k in L print k", "print", "braces"),
        ("for k = 1..2 {}", "=", "`k in 1..5`"),
        ("k for k in L", "for", "square brackets"),
        ("A[1, 2]", ",", "`A[1][2]`"),
    ]);
}

#[test]
fn jumbled_text_gives_errors_with_valid_spans() {
    let words: Vec<_> = "( ) [ ] { } ( ) , ; \n = == .. . + - * / ^ ² ⁻ 1 2.5e 3i x f( sin Tr np \
        \\ frac | ! : \" “ ” ‘ ’ √ # _ é let weight poles nodes plot print assert for in to over \
        with average"
        .split(' ')
        .collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..100_000 {
        let mut text = String::new();
        for _ in 0..random.usize(1..9) {
            text += words[random.usize(..words.len())];
            text += if random.bool() { " " } else { "" };
        }
        let results = parse_each(&Source::new("test", &text));
        assert!(
            !is_unfinished(&text) || results.iter().any(|(_, result)| result.is_err()),
            "{text:?}"
        );
        for (extent, result) in results {
            let span = result.map_or_else(|error| error.span, |statement| statement.span);
            assert!(extent.contains(&span) && !span.text().is_empty(), "{text:?}");
        }
    }
}
