use super::parsed;
use crate::syntax::tree::{Expression, ExpressionKind, Loop, Operand, Setting};
use crate::syntax::tree::{Statement, StatementKind};
use crate::syntax::{KEYWORDS, Source, TokenKind, parse_each, parse_expression, tokens};

fn all<T>(items: &[T], show: impl Fn(&T) -> String) -> String {
    items.iter().map(show).collect::<Vec<_>>().join(" ")
}

fn optional(expression: &Option<Expression>) -> String {
    expression.as_ref().map_or("_".into(), show)
}

fn each(each: &Loop) -> String {
    format!("{}:{}", each.name.text, show(&each.list))
}

fn options(settings: &[Setting]) -> String {
    format!(
        "<{}>",
        all(settings, |setting| format!("{}={}", setting.name.text, show(&setting.value)))
    )
}

/// The tree with every node in brackets.
fn show(expression: &Expression) -> String {
    use ExpressionKind::*;
    let operand =
        |o: &Operand| format!("{}{}", if o.inverted { "~" } else { "" }, show(&o.expression));
    match &expression.kind {
        Number { value, imaginary } => format!("{value}{}", if *imaginary { "i" } else { "" }),
        Text(text) => format!("'{text}'"),
        Name(name) => name.clone(),
        Negate(inner) => format!("(- {})", show(inner)),
        Sum(terms) => format!("(+ {})", all(terms, operand)),
        Product(factors) => format!("(* {})", all(factors, operand)),
        Power { base, exponent } => format!("(^ {} {})", show(base), show(exponent)),
        Range { first, last } => format!("(.. {} {})", show(first), show(last)),
        Call { function, arguments } => format!("{}({})", function.text, all(arguments, show)),
        Index { list, index } => format!("(at {} {})", show(list), show(index)),
        List(items) => format!("[{}]", all(items, show)),
        Comprehension { body, loops } => format!("[{} | {}]", show(body), all(loops, each)),
        Comparison(chain) => {
            let links =
                all(&chain.links, |(relation, side)| format!("{relation:?} {}", show(side)));
            format!("({} {links})", show(&chain.first))
        }
        Logic { connective, operands } => format!("({connective:?} {})", all(operands, show)),
        Query(query) => {
            let (subject, weight) = (show(&query.subject), optional(&query.weight));
            format!("({:?} {subject} {weight} {})", query.verb, options(&query.settings))
        }
    }
}

fn statement(shown: &Statement) -> String {
    use StatementKind::*;
    match &shown.kind {
        Define(it) => {
            let names = it.parameters.as_ref().map(|names| all(names, |name| name.text.clone()));
            let names = names.map_or(String::new(), |names| format!("({names})"));
            format!("{:?} {}{names} {}", it.keyword, it.name.text, show(&it.body))
        }
        Show { values, settings } if settings.is_empty() => all(values, show),
        Show { values, settings } => format!("{} {}", all(values, show), options(settings)),
        Nodes(it) | PlotNodes(it) => {
            let verb = if matches!(shown.kind, Nodes(_)) { "Nodes" } else { "Plot" };
            format!(
                "{verb} {} {} {}",
                optional(&it.weight),
                options(&it.settings),
                optional(&it.file)
            )
        }
        PlotCurve { height, along, file } => {
            let along = along.as_ref().map_or("_".into(), each);
            format!("Curve {} {along} {}", show(height), optional(file))
        }
        For { each: head, body } => format!("For {} {{{}}}", each(head), all(body, statement)),
        Symbols(names) => {
            format!("Symbols {:?}", names.iter().map(|name| &name.text).collect::<Vec<_>>())
        }
        Assert(claim) => format!("Assert {}", show(claim)),
    }
}

fn check(cases: &[(&str, &str)]) {
    for (text, tree) in cases {
        let statements = parsed(text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(all(&statements, statement), *tree, "{text}");
    }
}

#[test]
fn operators_rank_as_in_mathematics() {
    check(&[
        ("-2^2", "(- (^ 2 2))"),
        ("2^-3*4", "(* (^ 2 (- 3)) 4)"),
        ("2^3**2", "(^ 2 (^ 3 2))"),
        ("2^-3^2", "(^ 2 (- (^ 3 2)))"),
        ("a - b/c*d + +e - -f", "(+ a ~(* b ~c d) e ~(- f))"),
        ("i+1..n-1", "(.. (+ i 1) (+ n ~1))"),
        ("-f(a)[1][2]^2", "(- (^ (at (at f(a) 1) 2) 2))"),
        ("average a + 1 over W", "(Average (+ a 1) W <>)"),
    ]);
}

#[test]
fn conditions_rank_below_everything_else() {
    check(&[
        ("not a < b <= c + 1 or d and e", "(Or (Not (a Less b AtMost (+ c 1))) (And d e))"),
        ("a ≤ b ≥ c ≠ d != e > f", "(a AtMost b AtLeast c Unequal d Unequal e Greater f)"),
        ("average f == 2", "((Average f _ <>) Equal 2)"),
        ("probability a == 2 over W < b", "((Probability (a Equal 2) W <>) Less b)"),
        ("probability -1 < a\n over W", "(Probability ((- 1) Less a) W <>)"),
        ("probability(a) over W", "(Probability a W <>)"),
        (
            "probability (a < 1) and not (b - 1) < 0",
            "(Probability (And (a Less 1) (Not ((+ b ~1) Less 0))) _ <>)",
        ),
        ("plot distribution a to f", "Curve (Distribution a _ <>) _ f"),
        ("a and\n not b", "(And a (Not b))"),
    ]);
}

#[test]
fn the_words_of_conditions_are_still_names() {
    check(&[
        ("average probability(2) over W", "(Average probability(2) W <>)"),
        ("average probability - 1 over W", "(Average (+ probability ~1) W <>)"),
        (
            "assert probability - 1 == average f over W",
            "Assert ((+ probability ~1) Equal (Average f W <>))",
        ),
        ("probability(3) < 1", "(probability(3) Less 1)"),
        ("not (1); not - 1\n2 < 3", "not(1) (+ not ~1) (2 Less 3)"),
        ("[distribution for distribution in and]", "[distribution | distribution:and]"),
        ("let not(or) = or\nor", "Let not(or) or or"),
        ("for k in not { k }", "For k:not {k}"),
    ]);
}

#[test]
fn literals_and_pasted_text() {
    check(&[
        ("[1., .5, 1e-3, 1_000, 0.4i, 1..5,]", "[1 1/2 1/1000 1000 2/5i (.. 1 5)]"),
        ("2\u{a0}×\tπ·θ − ξ²", "(+ (* 2 pi theta) ~(^ xi 2))"),
        ("-M⁻¹² + α", "(+ (- (^ M (- 12))) α)"),
        ("print “a;#”, \"C:\\b “c”\", ‘d’, \"\"", "'a;#' 'C:\\b “c”' 'd' ''"),
        ("", ""),
    ]);
    assert_eq!(parsed("2.47e-470; 1.3e+4670; 1 - 2i").unwrap().len(), 3);
}

#[test]
fn comprehensions_and_options() {
    check(&[
        ("sum(k*j for k in L, j in 1..k)", "sum([(* k j) | k:L j:(.. 1 k)])"),
        (
            "[average f over W with digits = exact for k in L]",
            "[(Average f W <digits=exact>) | k:L]",
        ),
        ("print integrate f with m = 1, poles = P, g", "(Integrate f _ <m=1 poles=P>) g"),
        ("print a, b with digits = 50", "a b <digits=50>"),
        ("(average f) with digits = 5", "(Average f _ <>) <digits=5>"),
    ]);
}

#[test]
fn every_statement() {
    check(&[
        ("weight W = Sp(6); poles P() = []", "Weight W Sp(6) Poles P() []"),
        ("integrand f(j, k) = j\nlet a = average f", "Integrand f(j k) j Let a (Average f _ <>)"),
        ("assert average f over W with m = 1 == 2", "Assert ((Average f W <m=1>) Equal 2)"),
        ("assert check_exact W", "Assert (CheckExact W _ <>)"),
        ("nodes with m = 2", "Nodes _ <m=2> _"),
        ("nodes to \"a\"", "Nodes _ <> 'a'"),
        ("plot nodes W\nwith m = 2\nto \"a\"", "Plot W <m=2> 'a'"),
        ("plot t for t in L to f", "Curve t t:L f"),
        ("for k in L { a; b }", "For k:L {a b}"),
        (
            "for k in L {\n a # c\n -b +\n c\n for j in K {}\n}",
            "For k:L {a (+ (- b) c) For j:K {}}",
        ),
    ]);
}

#[test]
fn only_some_keywords_are_reserved() {
    for word in KEYWORDS {
        let text = format!("let {word} = [1]\n{word}[1] + {word}\n2");
        let is_free = ["weight", "poles", "integrand", "nodes", "symbol", "to", "in"]
            .contains(word)
            || ["and", "or", "not", "probability", "distribution"].contains(word);
        match parsed(&text) {
            Ok(statements) => assert!(is_free && statements.len() == 3, "{word}"),
            Err(error) => assert!(!is_free && error.fault.message.contains("reserved"), "{word}"),
        }
        let used = format!("1 + {word}");
        assert_eq!(tokens(&used).last().unwrap().kind == TokenKind::Name, is_free);
    }
    check(&[("letter + format + overall", "(+ letter format overall)")]);
}

#[test]
fn spans_hold_brackets_but_no_comments() {
    let source = Source::new("test", "1\n (a + b) * -c[1]  # note\n2x # => no\nnodes W ;");
    let each = parse_each(&source);
    let extents: Vec<_> = each.iter().map(|(span, result)| (span.text(), result.is_ok())).collect();
    assert_eq!(extents, [("1", true), ("(a + b) * -c[1]", true), ("2x", false), ("nodes W", true)]);

    let product = parse_expression(&Source::new("test", " (a + b) * -c[1] ")).unwrap();
    let ExpressionKind::Product(factors) = &product.kind else { panic!("not a product") };
    assert_eq!(all(factors, |factor| factor.expression.span.text().into()), "(a + b) -c[1]");
}

#[test]
fn an_expression_stands_alone() {
    for text in ["", "1; 2", "let a = 1", "1 with digits = 3"] {
        assert!(parse_expression(&Source::new("test", text)).is_err(), "{text}");
    }
}
