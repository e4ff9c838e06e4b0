use super::parsed;
use crate::fault::Code;
use crate::syntax::limits::{MAX_DEPTH, MAX_TOKENS};
use crate::syntax::tree::{ExpressionKind, StatementKind};
use crate::syntax::{Source, parse_each};

fn code(text: &str) -> Option<Code> {
    parsed(text).err().map(|error| error.fault.code)
}

#[test]
fn nesting_is_accepted_up_to_the_limit_and_no_further() {
    for (before, after) in [
        ("(", ")"),
        ("[", "]"),
        ("f(1 + 2*", ")"),
        ("a[", "]"),
        ("2^", ""),
        ("-", ""),
        ("", "[1]"),
        ("", "² "),
        ("(average 1 over W with m = ", ")"),
        ("[k for k in ", "]"),
        ("for k in L {", "}"),
    ] {
        let nested = |depth| format!("{}1{}", before.repeat(depth), after.repeat(depth));
        assert_eq!(code(&nested(MAX_DEPTH)), None, "{before}{after}");
        assert_eq!(code(&nested(MAX_DEPTH + 1)), Some(Code::Limit), "{before}{after}");
        assert_eq!(code(&nested(100_000)), Some(Code::Limit), "{before}{after}");
    }
}

#[test]
fn failure_deep_inside_does_not_backtrack() {
    for (opener, closer) in [("(", ")"), ("f(", ")"), ("[1, ", "]"), ("[average f with m = ", "]")]
    {
        assert_eq!(code(&opener.repeat(60)), Some(Code::Syntax));
        assert_eq!(code(&(opener.repeat(60) + "2x" + &closer.repeat(60))), Some(Code::Syntax));
    }
    assert_eq!(code(&"(".repeat(100_000)), Some(Code::Limit));
}

#[test]
fn long_input_stays_flat() {
    let statements = parsed(&vec!["3*x^2"; 100_000].join(" + ")).unwrap();
    let StatementKind::Show { values, .. } = &statements[0].kind else { panic!("not a value") };
    assert!(matches!(&values[0].kind, ExpressionKind::Sum(terms) if terms.len() == 100_000));
    assert_eq!(parsed(&"let a = f(1) # c\n".repeat(100_000)).unwrap().len(), 100_000);
    assert_eq!(parse_each(&Source::new("test", &"(2x\n".repeat(100_000))).len(), 100_000);
}

#[test]
fn huge_statements_and_literals_are_refused() {
    assert_eq!(code(&"1+".repeat(MAX_TOKENS)), Some(Code::Limit));
    assert_eq!(code("1e1000001"), Some(Code::Limit));
    assert_eq!(code(&"1e999999\n".repeat(1000)), Some(Code::Limit));
}
