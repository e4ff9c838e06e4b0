//! Input past a limit gets a short diagnostic, and large input below the limits runs.

fn doubling(first: &str, last: &str) -> String {
    let chain: String = (1..=60).map(|k| format!("let f{k}(t) = f{0}(f{0}(t))\n", k - 1)).collect();
    format!("let f0(t) = {first}\n{chain}{last}")
}

#[test]
fn input_past_a_limit_is_refused() {
    let scripts = [
        format!("{}1{}", "(".repeat(100_000), ")".repeat(100_000)),
        format!("{}2", "2^".repeat(100_000)),
        format!("let a = x\n{}average a over Sp(2)", "let a = a + 1\n".repeat(5000)),
        doubling("t + 1", "f60(1)"),
        doubling("t * t", "f60(3)"),
        doubling("[t, t]", "f60(1)"),
        doubling("t^2 + 1", "average f60(p(1)) over Sp(4)"),
    ];
    let lines = [
        "9^9^9^9",
        "[k for k in 1..1e12]",
        "average 1 over Sp(2e12)",
        "average p(1e12) over Sp(4)",
        "average tr(M)^1e9 over Sp(4)",
        "average 1 over Sp(4) with digits = 1e6",
        "average symmetrize(exp(x[1]*x[2]*x[3]*x[4]*x[5]*x[6])) over Sp(40)",
        "factorial(1e12)",
        "sum(1/k for k in 1..1e6)",
        "dct(2, 1..5000)",
    ];
    for script in scripts.iter().map(String::as_str).chain(lines) {
        let error = cub::run(script).unwrap_err();
        assert!(error.code() == "limit" && error.report().len() < 2500, "{}", error.report());
    }
    assert_eq!(cub::run(&"(".repeat(60)).unwrap_err().code(), "syntax");
}

#[test]
fn a_flat_sum_of_a_hundred_thousand_terms_runs() {
    let terms: Vec<String> = (0..100_000).map(|k| format!("tr(M)^{}", 2 * (k % 4))).collect();
    let values = cub::run(&format!("average {} over Sp(4)", terms.join(" + "))).unwrap();
    assert_eq!(values[0].to_string(), (25_000 * (1 + 1 + 3 + 14)).to_string());
}

#[test]
fn lists_nest_a_thousand_deep_and_no_further() {
    for wrapped in ["[a]", "[a for j in 1..1]"] {
        let nest =
            |depth| cub::run(&format!("let a = 1; for k in 1..{depth} {{ let a = {wrapped} }}; a"));
        let expected = format!("{}1{}", "[".repeat(1000), "]".repeat(1000));
        assert_eq!(nest(1000).unwrap()[0].clone().to_string(), expected);
        assert_eq!(nest(1001).unwrap_err().code(), "limit");
    }
}
