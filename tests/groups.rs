//! Properties of the rules and the characters of every type of group.

use fastrand::Rng;

/// Each group with the levels of its fundamental weights and the labels of its highest root, from
/// the plates of Bourbaki's *Lie Groups and Lie Algebras*.
const GROUPS: &[(&str, &[usize], &[usize])] = &[
    ("SU(2)", &[1], &[2]),
    ("SU(4)", &[1, 1, 1], &[1, 0, 1]),
    ("Spin(7)", &[1, 2, 1], &[0, 1, 0]),
    ("Sp(6)", &[1, 1, 1], &[2, 0, 0]),
    ("Spin(8)", &[1, 2, 1, 1], &[0, 1, 0, 0]),
    ("Spin(10)", &[1, 2, 2, 1, 1], &[0, 1, 0, 0, 0]),
    ("G2", &[1, 2], &[0, 1]),
    ("F4", &[2, 3, 2, 1], &[1, 0, 0, 0]),
    ("E6", &[1, 2, 2, 3, 2, 1], &[0, 1, 0, 0, 0, 0]),
    ("E7", &[2, 2, 3, 4, 3, 2, 1], &[1, 0, 0, 0, 0, 0, 0]),
    ("E8", &[2, 3, 4, 6, 5, 4, 3, 2], &[0, 0, 0, 0, 0, 0, 0, 1]),
];

fn number(script: &str) -> cub::Number {
    let values = cub::run(script).unwrap_or_else(|error| panic!("{}", error.report()));
    values[0].number().unwrap()
}

fn fraction(integrand: &str, weight: &str) -> String {
    let number = number(&format!("average {integrand} over {weight} with digits = exact"));
    format!("{} + {:?} i", number.fraction().unwrap(), number.fraction_im().filter(|im| im != "0"))
}

#[track_caller]
fn assert_near(script: &str, truth: f64) -> cub::Number {
    let number = number(script);
    let distance = (number.re() - truth).hypot(number.im());
    assert!(distance <= number.error() && number.error() < 1e-11, "{script} gives {number}");
    number
}

/// The labels of every dominant weight of at most this level.
fn weights_up_to(level: usize, levels: &[usize]) -> Vec<Vec<usize>> {
    let Some((first, others)) = levels.split_first() else { return vec![Vec::new()] };
    let with_label = |label: usize| {
        let rests = weights_up_to(level - label * first, others).into_iter();
        rests.map(move |rest| [vec![label], rest].concat())
    };
    (0..=level / first).flat_map(with_label).collect()
}

#[test]
fn the_rule_m_is_exact_at_the_level_2m_plus_1_and_not_at_the_next() {
    for (group, levels, highest_root) in GROUPS {
        // Beyond that, the larger groups have characters that are too large to hold.
        for m in 0..=if levels.len() <= 3 { 2 } else { 1 } {
            let sum = |labels: &[usize]| {
                format!("average tr(rep(M, {labels:?})) over {group} with m = {m}")
            };
            for labels in weights_up_to(2 * m + 1, levels) {
                let is_trivial = labels.iter().all(|&label| label == 0);
                let sum = assert_near(&sum(&labels), f64::from(is_trivial));
                assert_eq!(sum.status(), Some(cub::Status::Exact), "{labels:?} on {group}");
            }

            // A reflection of the alcove takes (m + 1)θ to 0, so its character is −1 at every node.
            let beyond: Vec<usize> = highest_root.iter().map(|label| label * (m + 1)).collect();
            assert_eq!(assert_near(&sum(&beyond), -1.0).status(), Some(cub::Status::Unproven));
        }
    }
}

#[test]
fn characters_are_orthonormal_under_the_smallest_rule_that_their_levels_allow() {
    let mut random = Rng::with_seed(1);
    for (group, levels, _) in GROUPS {
        let weights = random.choose_multiple(weights_up_to(2, levels), 4);
        let level =
            |labels: &[usize]| labels.iter().zip(*levels).map(|(a, b)| a * b).sum::<usize>();
        for (place, first) in weights.iter().enumerate() {
            for second in &weights[place..] {
                let product = format!("tr(rep(M, {first:?})) * conj(tr(rep(M, {second:?})))");
                let expected = u8::from(first == second);
                assert_near(&format!("average {product} over {group}"), expected.into());
                assert_eq!(fraction(&product, group), fraction(&expected.to_string(), group));

                let m = (level(first) + level(second)) / 2;
                let check = cub::run(&format!("check_exact {product} over {group}")).unwrap();
                assert_eq!(check[0].check().unwrap().minimal_m, Some(m), "{product} on {group}");
            }
        }
    }
}

/// A function of the matrices `A` and `B`, and whether it is a polynomial.
fn random_integrand(random: &mut Rng) -> (String, bool) {
    let [j, k] = [(); 2].map(|()| random.u8(1..4));
    match random.u8(..6) {
        0 => (format!("tr(A)^{} * tr(B^{j})^2", 2 * k), true),
        1 => (format!("det(1 + A/{j}) * conj(det({k} - B))"), true),
        2 => (format!("h({}, kron(A, B))", 2 * j), true),
        3 => (format!("abs(tr(sym({j}, A)) + i*tr(wedge({k}, B)))^4"), true),
        4 => (format!("e({}, direct_sum(A, conj(A), B)) * tr(B)^{k}", j + k), true),
        _ => (format!("exp(re(tr(A))/{j}) / det({} - B)", k + 2), false),
    }
}

#[test]
fn isomorphic_groups_agree() {
    let pairs = [
        [("Spin(5)", "rep(M, [0, 1])", "M"), ("Sp(4)", "M", "rep(M, [0, 1])")],
        [("Spin(6)", "rep(M, [0, 1, 0])", "M"), ("SU(4)", "M", "wedge(2, M)")],
        [("Spin(3)", "rep(M, [1])", "M"), ("SU(2)", "M", "adjoint(M)")],
        [("Spin(4)", "rep(M, [1, 0])", "M"), ("SU(2)^2", "M[1]", "kron(M[1], M[2])")],
    ];
    let mut random = Rng::with_seed(2);
    for pair in pairs {
        for _ in 0..12 {
            let (integrand, is_polynomial) = random_integrand(&mut random);
            let sides =
                pair.map(|(group, a, b)| (integrand.replace('A', a).replace('B', b), group));
            let [first, second] =
                sides.each_ref().map(|(own, group)| number(&format!("average {own} over {group}")));
            let distance = (first.re() - second.re()).hypot(first.im() - second.im());
            let errors = first.error() + second.error();
            assert!(
                distance <= errors && errors < 1e-11 * (1.0 + first.re().abs()),
                "{sides:?}: {first}, {second}"
            );
            if is_polynomial {
                let [first, second] = sides.each_ref().map(|(own, group)| fraction(own, group));
                assert_eq!(first, second, "{sides:?}");
            }
        }
    }
}

/// The rules are far larger than they need be, so the sums take lanes, and many chunks.
#[test]
fn every_arithmetic_gives_the_count_of_invariants() {
    for (weight, m, truth) in
        [("G2", "900", 35.0), ("F4", "50", 70.0), ("G2 * GUE(2)", "[150, 9]", 35.0)]
    {
        let matrix = if weight.contains('*') { "M[1]" } else { "M" };
        for (m, digits, allowed) in
            [(m, "", 1e-12), (m, ", digits = 20", 1e-20), ("7", ", digits = 40", 1e-40)]
        {
            // The difference keeps the digits that a double of the value itself would round away.
            let average = format!("average tr({matrix})^6 over {weight} with m = {m}{digits}");
            let miss = number(&format!("({average}) - {truth}"));
            assert!(
                miss.re().abs() <= miss.error() && miss.error() <= allowed * truth,
                "{average} is off by {miss}, with the error {:e}",
                miss.error()
            );
        }
    }
}

#[test]
fn the_determinant_and_the_nodes_agree_on_special_unitary_groups() {
    for integrand in [
        "tr(M)^7 * tr(M^2) * conj(tr(M))^4",
        "(re(tr(M)) + im(tr(M^2)))^7",
        "abs(det(2 + M))^2 * e(3, M) * tr(M)^2",
    ] {
        let [by_nodes, by_determinant] = ["sum", "determinant"].map(|method| {
            number(&format!(
                "average {integrand} over SU(5) with digits = exact, method = {method}"
            ))
        });
        assert_eq!(by_determinant.method(), Some("determinant"));
        assert_eq!(by_nodes.to_string(), by_determinant.to_string(), "{integrand}");
        assert!(by_nodes.re().hypot(by_nodes.im()) > 0.0, "{integrand} tests too little");
    }
}

#[test]
fn an_exported_rule_has_dynkin_labels_and_integrates_a_trace() {
    let rule = cub::Rule::new("G2 with m = 3").unwrap();
    let labels: Vec<_> = rule.nodes().map(|node| node.partition).collect();
    assert_eq!((labels, rule.degree()), (weights_up_to(3, &[1, 2]), 7));
    let moment = rule.integrate(|x| (1.0 + 2.0 * x.iter().sum::<f64>()).powi(7));
    assert!((moment - 120.0).abs() < 1e-12);

    let product = cub::Rule::new("SU(2) * GUE(2) with m = [2, 1]").unwrap();
    let moment = product.integrate(|x| (x[0] + x[1]).powi(4) * (x[2] + x[3]).powi(2));
    assert!(product.count() == 9 && (moment - 4.0).abs() < 1e-13);
}

fn code(script: &str) -> String {
    cub::run(script).map(|values| values[0].to_string()).unwrap_or_else(|error| error.code().into())
}

#[test]
fn a_divergence_that_no_node_sees_is_reported() {
    for (script, expected) in [
        ("average exp(tr(M[1])*tr(M[2])/100) over LUE(1, 0)^2", "divergent"),
        ("average exp(tr(kron(M[1], M[2]))^2/1000) over GUE(1)^2", "divergent"),
        ("average exp(tr(M[1])^2*tr(M[2])/500) over LUE(1, 0) * G2", "divergent"),
        ("average 1/(tr(M) + 7)^2 over E8", "pole_in_domain"),
        ("average 1/(tr(M) - 25.9)^2 over F4", "pole_in_domain"),
    ] {
        assert_eq!(code(script), expected, "{script}");
    }
    // The mean of exp(cxy) for two standard normal variables is 1/√(1 − c²).
    assert_near("average exp(tr(M[1])*tr(M[2])/10) over GUE(1)^2", 0.99_f64.sqrt().recip());
}

#[track_caller]
fn assert_covers(script: &str, truth: f64) -> f64 {
    let number = number(script);
    assert!((number.re() - truth).abs() <= number.error(), "{script} gives {number}");
    number.error()
}

#[test]
fn an_error_covers_a_peak_at_the_identity_and_a_tie() {
    // The second term is 1.6e18 to 1%, by importance sampling of Weyl's formula.
    assert_covers("average 1 + exp(1000*(tr(M) - 25.75)) over F4 with max_nodes = 3e6", 1.6e18);
    assert_covers(
        "probability tr(adjoint(M)) >= abs(tr(M))^2 - 1 over SU(3) with max_nodes = 1e4",
        1.0,
    );
}

#[test]
fn an_unbounded_function_of_a_statistic_on_a_product_has_digits() {
    let truth = 2.0 / std::f64::consts::PI.sqrt();
    assert!(assert_covers("average abs(tr(M)) over GUE(1)^2", truth) < 1e-8);
}
