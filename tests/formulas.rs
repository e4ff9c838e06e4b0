//! Formulas in symbols, against counts and against numbers that take no symbol.
#![cfg(feature = "cli")]

mod support;

use cub::Status;
use fastrand::Rng;

fn shown(script: &str) -> Vec<String> {
    let values = cub::run(script).unwrap_or_else(|error| panic!("{}", error.report()));
    values.iter().map(ToString::to_string).collect()
}

/// The partitions of each number into at most `parts` parts of at most `largest`.
fn partitions_in_box(parts: usize, largest: usize) -> Vec<i128> {
    let mut counts = vec![0; parts * largest + 1];
    counts[0] = 1;
    for step in 1..=largest {
        (parts + step..counts.len())
            .rev()
            .for_each(|sum| counts[sum] -= counts[sum - parts - step]);
        (step..counts.len()).for_each(|sum| counts[sum] += counts[sum - step]);
    }
    counts
}

#[test]
fn the_proved_functions_of_binary_forms_have_cayley_and_sylvesters_counts_far_beyond_their_degrees()
{
    const ORDER: usize = 300;
    for degree in 2..=9 {
        let count = |order: usize| match (order * degree / 2, partitions_in_box(order, degree)) {
            _ if order * degree % 2 == 1 => 0,
            (0, _) => 1,
            (half, counts) => counts[half] - counts[half - 1],
        };
        let function = format!("symbol t; average 1/det(1 - t*sym({degree}, M)) over SU(2)");
        let values = cub::run(&format!("{function}; coefficients(series(ans, {ORDER}))")).unwrap();
        assert_eq!(values[0].formula().unwrap().status, Some(Status::Exact));
        assert_eq!(
            values[1].to_string(),
            format!("{:?}", (0..=ORDER).map(count).collect::<Vec<_>>())
        );
    }
}

#[test]
fn a_proved_function_has_the_values_of_the_rule_with_poles() {
    let mut random = Rng::with_seed(1);
    for weight in ["Sp(2)", "Sp(4)", "SO(2)", "SO(3)", "SO(4)", "O(3)", "O(4)", "U(1)", "U(2)"] {
        for _ in 0..3 {
            let mut pole = || {
                let scale = ["1", "-1", "2", "1/3"][random.usize(..4)];
                let power = [1, -1, 2, -2][random.usize(..4)];
                format!("det(1 - ({scale})*t^{}*M^({power}))", random.usize(1..3))
            };
            let below = [pole(), pole()].join("*");
            let above = ["1", "tr(M^5)", "(t^3 + tr(M))^2", "tr(1/(1 - t*M))"][random.usize(..4)];
            let mean = format!("average {above}/({below}) over {weight}");

            let values = cub::run(&format!("symbol t; {mean}; substitute(ans, t, 2/77)")).unwrap();
            let status = values[0].formula().map_or(Some(Status::Exact), |formula| formula.status);
            assert_eq!(status, Some(Status::Exact), "{mean}");
            let truth = shown(&format!("let t = 2/77; {mean} with digits = exact"));
            assert_eq!(values[1].to_string(), truth[0], "{mean}");
        }
    }
}

/// Panels in floats share nothing with the proof. So near the poles, a wrong term of high order shows.
#[test]
fn a_proved_function_with_more_variables_than_poles_has_the_values_of_floats() {
    let one_side = ["det(1 - 1/M)^2/det(1 - t*M^2)", "tr(M^3)*tr(1/(1 - t/M)^2)/det(1 - 1/M/2)"];
    let both_sides = [
        "tr(M^2)/(det(1 - t*M)^3*det(1 + t/M))",
        "det(1 - 2*M)/(det(1 - t^2*M)*det(1 - t/M^2))",
        "abs(tr(1/(1 - t*M)))^2",
    ];
    let on = |weights: &[&str], functions: &[&str]| -> Vec<String> {
        let over = |weight| functions.iter().map(move |own| format!("{own} over {weight}"));
        weights.iter().flat_map(over).collect()
    };
    let questions = [
        on(&["COE(2)", "COE(3)", "COE(4)", "COE(5)", "CSE(3)"], &one_side),
        on(&["CSE(4)", "U(5)", "Sp(10)", "SO(11)"], &both_sides),
    ];
    for question in questions.concat() {
        let script = format!(
            "symbol t; let H = average {question}; H
             let at = substitute(H, t, 3/4); let t = 3/4; assert at == (average {question})"
        );
        let values = cub::run(&script).unwrap_or_else(|error| panic!("{}", error.report()));
        let status = values[0].formula().map_or(Some(Status::Exact), |formula| formula.status);
        assert_eq!(status, Some(Status::Exact), "{question}");
    }
}

#[test]
fn a_series_is_the_same_by_nodes_and_by_a_determinant() {
    let functions = [
        "exp(a*tr(M) + b*tr(M^2))*e(2)*(exp(a) - 1)/a",
        "det(1 - a*M)*h(2, M + b)/det(1 - b*M^2)",
        "(tr(1/(1 - a*M))^2 + b*schur([2, 1]))*det(M + a)",
    ];
    for weight in ["Sp(10)", "SO(7)", "U(3)", "GUE(3)", "LUE(2, 1/2)", "COE(3)", "COE(4)", "CSE(2)"]
    {
        // Without it, only the constant term would be left on the circle.
        let balance = if weight.starts_with(['U', 'C']) { "*det(1 - 1/M)^2" } else { "" };
        for function in functions {
            let [by_nodes, by_determinant] = ["sum", "determinant"].map(|method| {
                let mean = format!("average {function}{balance} over {weight}");
                shown(&format!("symbol a, b; {mean} with order = 3, method = {method}"))
            });
            assert_eq!(by_nodes, by_determinant, "{function} over {weight}");
        }
    }
}

/// It is 2k − k Σ 1/(m + (N − 1)/2) over m from 1 to k, for k up to N.
#[test]
fn the_form_factor_of_coe_is_a_series_and_no_rational_function() {
    for (size, method) in [(2, "sum"), (5, "sum"), (6, "pfaffian"), (7, "pfaffian")] {
        let mean = format!("abs(tr(1/(1 - t*M)))^2 over COE({size})");
        let mut script = format!(
            "symbol t; let S = average {mean} with order = {}, method = {method}",
            2 * size
        );
        for k in 1..=size {
            let terms: Vec<_> = (1..=k).map(|m| format!("2/{}", 2 * m + size - 1)).collect();
            let truth = format!("{k}*(2 - ({}))", terms.join(" + "));
            script += &format!("\nassert coefficient(S, t^{}) == {truth}", 2 * k);
        }
        shown(&script);
    }
    let error = cub::run("symbol t; average abs(tr(1/(1 - t*M)))^2 over COE(2)").unwrap_err();
    assert!(error.report().contains("logarithms"), "{}", error.report());
}

/// The traces of a Kronecker product are products of traces, which the loop equations take one by one.
#[test]
fn a_product_with_a_circular_factor_has_a_series_by_its_nodes() {
    for weight in ["COE(3) * U(2)", "SU(2) * COE(2)", "CSE(2) * COE(2)"] {
        shown(&format!(
            "symbol t; let K = kron(M[1], M[2]); let p(k) = tr(M[1]^k)*tr(M[2]^k)
             let S = average 1/abs(det(1 - t*K))^2 over {weight} with order = 4
             assert coefficient(S, t^2) == (average abs(p(1))^2 over {weight} with digits = exact)
             let h2 = (p(1)^2 + p(2))/2
             assert coefficient(S, t^4) == (average abs(h2)^2 over {weight} with digits = exact)"
        ));
    }
}

#[test]
fn a_fitted_function_says_so_and_so_does_what_is_taken_from_it() {
    let script = "symbol t; average 1/det(1 - t*sym(3, M)) over SU(3); let H = 2*ans + 1
        substitute(H, t, 1/2); average H*tr(M)^2 over SU(2); coefficients(series(H, 4))[5]; H - H; t";
    let outcome = support::cub(&["--json", "-e", script]);
    assert!(outcome.errors.contains("further terms agree"), "{}", outcome.errors);
    let objects = outcome.objects();
    let statuses: Vec<_> = objects.iter().map(|object| object["status"].as_str()).collect();
    assert_eq!(statuses, [&[Some("unproven"); 5][..], &[None]].concat());
    assert_eq!(objects[1]["bound"], false);
    assert_eq!(objects[0]["text"], "1/((1 - t^4)*(1 - t^6))");
}

#[test]
fn the_json_of_a_series_lists_its_terms() {
    let script = "symbol b, a; series(1/(1 - a*b^2/3), 4)";
    let expected = serde_json::json!({
        "kind": "value", "line": 1, "text": "1 + 1/3*a*b^2 + O((a, b)^5)", "symbols": ["a", "b"], "order": 4,
        "numerator": [{"powers": [0, 0], "fraction": "1"}, {"powers": [1, 2], "fraction": "1/3"}],
        "denominator": [{"powers": [0, 0], "fraction": "1"}],
    });
    assert_eq!(support::cub(&["--json", "-e", script]).objects(), [expected]);
}

#[test]
fn a_series_beyond_the_budget_names_an_order_that_is_within_it() {
    let with = |order: &str| {
        format!("symbol t; average 1/det(1 - t*M) over F4 with order = {order}, max_nodes = 1000")
    };
    let error = cub::run(&with("200")).unwrap_err();
    assert_eq!(error.code(), "too_many_nodes");
    let order = error.help().unwrap().split(['=', '`']).nth(2).unwrap().trim().to_owned();
    assert!(order.parse::<usize>().unwrap() > 16, "{order}");

    // The 26 has a quadratic and a cubic invariant, and no others.
    let truth = format!("symbol t; series(1/((1 - t^2)*(1 - t^3)), {order})");
    assert_eq!(shown(&with(&order)), shown(&truth));
}

#[test]
fn a_literate_test_tells_formulas_apart() {
    let sandbox = support::Sandbox::new();
    for (line, passes) in [
        ("(1 - t^2)/(1 - t)  # => 1 + t", true),
        ("1 + t  # => 1 - t", false),
        ("series(1/(1 - t), 1)  # => 1 + t", false),
        ("series(1/(1 - t), 1)  # => 1 + t + O(t^3)", false),
        ("1 + t  # => 1 + t + O(t^2)", false),
    ] {
        sandbox.write("case.cub", format!("symbol t\n{line}\n"));
        assert_eq!(sandbox.run(&["test", "case.cub"]).status == Some(0), passes, "{line}");
    }
}

#[test]
fn symbol_and_the_new_functions_are_still_free_as_names() {
    let script = "let symbol = 2; let series(k) = k + symbol; let order = 3; symbol; series(order)\nsymbol with digits = 2";
    assert_eq!(shown(script), ["2", "5", "2"]);
}

/// The series comes from each coefficient's own integral, and knows nothing of the denominator.
#[test]
fn poles_that_are_no_binomials_are_proved_and_agree_with_the_series() {
    let poles = [
        "det(1 - (t - 2*t^2)*M)^2",
        "det(3 + t - M)",
        "det(1 - t*M - t^2*M^3)",
        "det(1 - M/2 - t*M^2)",
        "(det(1 - t/(1 + t)*M)*det(1 - t*M^2))",
    ];
    let weights = ["Sp(2)", "SO(2)", "SO(3)", "O(2)", "Sp(4)"];
    let mut questions: Vec<String> = (poles.iter())
        .flat_map(|pole| weights.map(|weight| format!("(t + tr(M^3))^2/{pole} over {weight}")))
        .collect();
    questions.push("1/abs(det(1 - t*M))^2 over CSE(3)".into());

    for question in questions {
        let script = format!(
            "symbol t; let H = average {question}; H
             assert series(H, 6) == (average {question} with order = 6)"
        );
        let values = cub::run(&script).unwrap_or_else(|error| panic!("{}", error.report()));
        assert_eq!(values[0].formula().unwrap().status, Some(cub::Status::Exact), "{question}");
    }
}
