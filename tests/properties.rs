//! Seeded properties of the rules, the routes and the error bars.

use std::f64::consts::PI;

use fastrand::Rng;
use num_complex::Complex64;

fn value(script: &str) -> cub::Value {
    cub::run(script).unwrap_or_else(|error| panic!("{}", error.report())).pop().unwrap()
}

fn number(script: &str) -> cub::Number {
    value(script).number().unwrap()
}

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

/// Parameters of modulus from 0.3 to 0.9, closed under conjugation, sometimes repeated.
fn poles(random: &mut Rng) -> Vec<Complex64> {
    let mut tenths = |least: i32| f64::from(random.i32(least..7) * pick(random, &[1, -1])) / 10.0;
    let (real, complex) = (Complex64::from(tenths(3)), Complex64::new(tenths(2), tenths(3)));
    [
        vec![],
        vec![real],
        vec![real, real],
        vec![complex, complex.conj()],
        vec![real, complex, complex.conj()],
    ][random.usize(..5)]
    .clone()
}

fn listed(poles: &[Complex64]) -> String {
    format!(
        "[{}]",
        poles.iter().map(|a| format!("{} + {}*i", a.re, a.im)).collect::<Vec<_>>().join(", ")
    )
}

fn determinant(matrix: &[Vec<f64>]) -> f64 {
    let Some((first, rest)) = matrix.split_first() else { return 1.0 };
    let minor = |column: usize| {
        rest.iter().map(|row| [&row[..column], &row[column + 1..]].concat()).collect::<Vec<_>>()
    };
    first
        .iter()
        .enumerate()
        .map(|(column, entry)| {
            entry * determinant(&minor(column)) * if column % 2 == 0 { 1.0 } else { -1.0 }
        })
        .sum()
}

/// The integral of a Schur polynomial over the denominator, by Andréief's identity from moments that
/// the midpoint rule gives to rounding.
fn schur_integral(partition: &[usize], [plus, minus]: [u8; 2], poles: &[Complex64]) -> f64 {
    let moment = |order: usize| {
        let term = |step: i32| {
            let x = (PI * (f64::from(step) + 0.5) / 400.0).cos();
            let density = (2.0 + 2.0 * x).powi(plus.into()) * (2.0 - 2.0 * x).powi(minus.into());
            x.powi(order as i32) * density
                / poles.iter().map(|a| 1.0 - 2.0 * a * x + a * a).product::<Complex64>().re
        };
        (0..400).map(term).sum::<f64>() / 800.0
    };
    let count = partition.len();
    let row = |(row, part): (usize, &usize)| {
        (0..count).map(|column| moment(part + 2 * count - 2 - row - column)).collect()
    };
    determinant(&partition.iter().enumerate().map(row).collect::<Vec<_>>())
}

#[test]
fn theorem_2_is_exact_to_its_degree_and_no_further() {
    let mut tested = 0;
    for seed in 0..250 {
        let mut random = Rng::with_seed(seed);
        let [plus, minus, aux_plus, aux_minus] = [0, 1, 2, 3].map(|bit| (seed >> bit & 1) as u8);
        let (count, m, own, auxiliary) =
            (random.usize(1..4), random.usize(1..5), poles(&mut random), poles(&mut random));
        let half_up = |poles: usize, flags: u8| (poles as i32 - i32::from(flags) + 1).div_euclid(2);
        let exists = (count + m) as i32 - 1
            > half_up(own.len(), plus + minus) + half_up(auxiliary.len(), aux_plus + aux_minus);
        let query = |verb: &str, partition: &[usize]| {
            let (own, auxiliary) = (listed(&own), listed(&auxiliary));
            format!(
                "{verb} schur({partition:?}) / denominator({own}) over chebyshev({count}, {plus}, {minus}) \
                 with m = {m}, poles = {own}, rule = szego({aux_plus}, {aux_minus}, {auxiliary})"
            )
        };
        if !exists {
            assert_eq!(cub::run(&query("integrate", &[])).unwrap_err().code(), "rule_too_small");
            continue;
        }
        let Some(degree) =
            (2 * m + usize::from(aux_plus + aux_minus)).checked_sub(auxiliary.len() + 1)
        else {
            continue;
        };
        let off = |partition: &[usize]| {
            (number(&query("integrate", partition)).re()
                - schur_integral(partition, [plus, minus], &own))
            .abs()
        };
        let mut partition: Vec<usize> =
            (0..count).map(|row| if row == 0 { degree } else { random.usize(..=degree) }).collect();
        partition.sort_unstable_by(|a, b| b.cmp(a));
        let mass = schur_integral(&vec![0; count], [plus, minus], &own);
        assert!(off(&partition) < 1e-12 * mass, "{}", query("integrate", &partition));
        assert_eq!(value(&query("check_exact", &partition)).verdict(), Some("exact"));

        partition.fill(0);
        partition[0] = degree + 1;
        assert!(off(&partition) > 1e-9 * mass, "{}", query("integrate", &partition));
        assert_eq!(value(&query("check_exact", &partition)).verdict(), Some("inexact"));
        tested += 1;
    }
    assert!(tested > 180);
}

fn polynomial(random: &mut Rng) -> String {
    let factor = |random: &mut Rng| {
        let atom = pick(
            random,
            &[
                "p(1)",
                "p(2)",
                "p(3)",
                "e(2)",
                "h(2)",
                "h(3)",
                "tr(M^2)",
                "e(2, M)",
                "schur([2, 1])",
                "monomial([2, 1])",
                "prod(2 + x)",
                "det(1 - M/3)",
            ],
        );
        format!("({}/{} + {atom})^{}", random.i32(-5..6), random.i32(1..4), random.i32(1..3))
    };
    (0..random.usize(1..3)).map(|_| factor(random)).collect::<Vec<_>>().join(" * ")
}

/// Every kind of weight, with at most `most` variables and rational moments.
fn weight(random: &mut Rng, kind: u64, most: usize) -> (String, bool) {
    let (n, a, b) = (
        random.usize(1..=most),
        pick(random, &["0", "1/2", "-1/3", "2"]),
        pick(random, &["0", "3/2", "-1/2"]),
    );
    let on_line = [
        format!("legendre({n})"),
        format!("jacobi({n}, {a}, {b})"),
        format!("laguerre({n}, {a})"),
        format!("hermite({n})"),
        format!("GUE({n})"),
        format!("LUE({n}, {b})"),
        format!("JUE({n}, {a}, {b})"),
        format!("density({n}, 1 + x^2, -1, 2)"),
        format!("quadrature({n}, [k/5 for k in -5..6], [(2 + k)/9 for k in 0..11], 23)"),
    ];
    let with_angles = [
        format!("Sp({})", 2 * n),
        format!("SO({})", 2 * n),
        format!("SO({})", 2 * n + 1),
        format!("O({})", n + 1),
        format!("Ominus({})", n + 2),
        format!("U({n})"),
        format!("chebyshev({n}, 1, 0)"),
    ];
    let kind = kind as usize % (on_line.len() + with_angles.len());
    with_angles.get(kind).map_or_else(
        || (on_line[kind - with_angles.len()].clone(), false),
        |weight| (weight.clone(), true),
    )
}

#[test]
fn the_default_error_bar_holds_the_exact_fraction_and_is_tight() {
    let mut widths = Vec::new();
    for seed in 0..320 {
        let mut random = Rng::with_seed(seed);
        let (weight, has_angles) = weight(&mut random, seed, 3);
        let mut integrand = polynomial(&mut random);
        if has_angles {
            let near = pick(&mut random, &["1/5", "-0.999", "0.99999999", "0.3 + 0.2i"]);
            integrand +=
                &format!(" / denominator({}) / det(1 - ({near})*M)", listed(&poles(&mut random)));
        }
        // Large rules are summed in doubles, and small ones in longer floats.
        let options = if seed % 5 == 0 && weight.starts_with('S') {
            " with m = 45, method = sum"
        } else {
            ""
        };
        let query = format!("average {integrand} over {weight}");
        let Ok(exact) = cub::run(&format!("{query} with digits = exact")) else {
            assert!(weight.starts_with("quadrature"), "{query} has no exact result");
            continue;
        };
        let rounded = number(&format!("{query}{options}"));
        assert_eq!(rounded.status(), Some(cub::Status::Exact), "{query}");
        // A double has a finite decimal expansion, so this difference is exact.
        let off = number(&format!(
            "abs({} - ({:.400e}) - ({:.400e})*i)",
            exact[0],
            rounded.re(),
            rounded.im()
        ));
        assert!(off.re() <= rounded.error(), "{query}: {rounded} is {off} from {}", exact[0]);
        widths.extend(
            Some(rounded.error() / (rounded.re().hypot(rounded.im()) * f64::EPSILON))
                .filter(|width| width.is_finite()),
        );
    }
    widths.sort_by(f64::total_cmp);
    assert!(widths.len() > 280 && widths[widths.len() / 2] < 1000.0, "{widths:?}");
}

#[test]
fn the_determinant_agrees_with_the_node_sum_on_every_weight() {
    for seed in 0..320 {
        let mut random = Rng::with_seed(seed);
        let (weight, has_angles) = weight(&mut random, seed, 6);
        let factor = pick(
            &mut random,
            &[
                "1",
                "exp(-p(2)/3)",
                "prod(x - 1/7)",
                "prod(x)",
                "det(1 - 0.5i*M)",
                "prod(1/(9 + x^2))",
                "cos(p(1)/2)",
            ],
        );
        let is_group = has_angles && !weight.starts_with("chebyshev");
        let more = match random.u8(..4) {
            0 if is_group => "character([2]) * conj(character([3]))".into(),
            1 => "schur([3, 1], M) * schur([2, 2])".into(),
            _ => polynomial(&mut random),
        };
        let size = if weight.starts_with("quadrature") {
            String::new()
        } else {
            format!("m = {}, ", random.usize(1..6))
        };
        let query = format!("integrate {factor} * {more} over {weight} with {size}method =");
        let [sum, determinant] =
            ["sum", "determinant"].map(|method| number(&format!("{query} {method}")));
        let (off, errors) = (
            (sum.re() - determinant.re()).hypot(sum.im() - determinant.im()),
            sum.error() + determinant.error(),
        );
        assert!(off <= errors, "{query}: {sum} and {determinant}");
        assert!(
            errors <= 2e-12 * sum.re().hypot(sum.im()) + 1e-24,
            "{query}: an error of {errors}"
        );
    }
}

/// At these sizes floats go through the library's LU or the orthogonal polynomials, and fractions do not.
#[test]
fn the_error_bar_of_a_large_determinant_holds_the_exact_fraction() {
    for seed in 0..48 {
        let mut random = Rng::with_seed(seed);
        let n = random.usize(16..22);
        let weights = [
            format!("Sp({})", 2 * n),
            format!("O({})", 2 * n + 1),
            format!("U({n})"),
            format!("GUE({n})"),
            format!("LUE({n}, 1/2)"),
            format!("jacobi({n}, 2, -1/2)"),
        ];
        let factor = pick(
            &mut random,
            &["prod(1 + x^2)^4", "prod(x - 1/7)^9", "prod(1 + 3*x^9)", "det(1 - 0.5i*M)^7"],
        );
        let more = pick(
            &mut random,
            &["1", "tr(M^7)^2", "p(1)^2 * p(2)", "e(3)", "schur([2, 1])", "schur([4]) * p(3)"],
        );
        let query =
            format!("average {factor} * {more} over {}", weights[seed as usize % weights.len()]);
        let rounded = format!("({query} with m = {}, method = determinant)", random.usize(24..40));
        // The numbers may be beyond the range of doubles, so cub takes the difference.
        let off = match value(&format!("{query} with digits = exact")).to_string() {
            exact if exact == "0" => number(&rounded),
            exact => number(&format!("{rounded} / ({exact}) - 1")),
        };
        assert!(off.re().hypot(off.im()) <= off.error(), "{rounded} is off by {off}");
        assert!(off.error() < 2e-12, "{rounded} has an error of {}", off.error());
    }
}

#[test]
fn sums_whose_leading_terms_cancel_get_a_rule_that_is_still_exact() {
    for seed in 0..160 {
        let mut random = Rng::with_seed(seed);
        let (weight, has_angles) = weight(&mut random, seed % 15, 4);
        let bodies = ["x", "x^2", "x^3 - x", "1/(5/4 - x)", "x/(5/3 + x)^2"];
        let [f, g] = [(); 2].map(|()| pick(&mut random, &bodies[..if has_angles { 5 } else { 3 }]));
        // Only the coefficient 1 takes out the terms in one variable.
        let share = pick(&mut random, &["1", "1", "2"]);
        let query = format!(
            "average (sum({f}) * sum({g}) - {share} * sum(({f}) * ({g})))^{} over {weight}",
            random.usize(1..3)
        );
        let [smallest, larger] = ["", " with m = 14"].map(|size| number(&format!("{query}{size}")));
        assert_eq!(smallest.status(), Some(cub::Status::Exact), "{query}");
        let off = (smallest.re() - larger.re()).abs();
        assert!(off <= smallest.error() + larger.error(), "{query}: {smallest} and {larger}");
    }
}

#[test]
fn both_forms_of_check_exact_work_on_every_weight() {
    for kind in 0..16 {
        let (weight, _) = weight(&mut Rng::with_seed(kind), kind, 3);
        let is_fixed = weight.starts_with("quadrature");
        let size = if is_fixed { "" } else { " with m = 2" };
        assert_eq!(
            value(&format!("check_exact {weight}{size}")).verdict(),
            Some("exact"),
            "{weight}"
        );
        assert_eq!(
            value(&format!("check_exact p(2) over {weight}{size}")).verdict(),
            Some("exact"),
            "{weight}"
        );
        let beyond = value(&format!("check_exact p(24) over {weight}{size}")).verdict();
        assert_eq!(beyond, Some(if is_fixed { "unproven" } else { "inexact" }), "{weight}");
    }
}

#[test]
fn the_test_of_a_rule_names_the_first_degree_that_fails() {
    for (rule, degree) in [("U(2) with m = 2", 3), ("U(3) with m = 1", 2), ("Sp(4) with m = 1", 4)]
    {
        let report = value(&format!("check_exact {rule}")).to_string();
        assert!(report.ends_with(&format!("the first degree that fails is {degree}")), "{report}");
    }
}
