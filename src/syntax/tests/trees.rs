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
            format!("Curve {} {} {}", show(height), each(along), optional(file))
        }
        For { each: head, body } => format!("For {} {{{}}}", each(head), all(body, statement)),
        Assert { left, right } => format!("Assert {} {}", show(left), optional(right)),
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
        ("assert average f over W with m = 1 == 2", "Assert (Average f W <m=1>) 2"),
        ("assert check_exact W", "Assert (CheckExact W _ <>) _"),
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
        let is_free = ["weight", "poles", "integrand", "nodes", "to", "in"].contains(word);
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
