//! Laws on random weights: two routes to one number must agree within their errors, and to twelve digits.
//!
//! `CUB_LAW_CASES=2000 cargo test --release --test laws` is the long run.

use fastrand::Rng;
use rayon::prelude::*;

const QUICK_CASES: u64 = 24;
const TWELVE_DIGITS: f64 = 1e-12;

/// A weight, with a monotone or folded function of one variable and an interval of its usual values.
struct Setting {
    weight: String,
    variables: usize,
    body: &'static str,
    values: [f64; 2],
}

impl Setting {
    fn random(random: &mut Rng) -> Self {
        let variables = random.usize(2..=7);
        let exponents = ["0", "1", "-1/2", "1/3", "7/2", "20"];
        let [a, b] = [(); 2].map(|()| exponents[random.usize(..exponents.len())]);
        let n = variables;
        // A Pfaffian takes ten times as long as a determinant, so it gets the small sizes.
        let kind = if n <= 3 { random.choice(['O', 'U', 'S']).unwrap() } else { 'U' };
        let (weight, bodies, values): (String, &[&str], _) = match random.u8(..9) {
            0 => (format!("G{kind}E({n})"), &["x", "abs(x)", "x^3", "(x - 1/2)^2"], [0.1, 3.0]),
            1 => (format!("L{kind}E({n}, {a})"), &["x", "sqrt(x)", "exp(-x/9)*30"], [1.0, 25.0]),
            2 => (format!("J{kind}E({n}, {a}, {b})"), &["x", "1 - x^2"], [0.05, 0.95]),
            3 => (format!("C{kind}E({n})"), &["theta/7", "x"], [0.05, 0.85]),
            4 => (format!("Sp({})", 2 * n), &["theta/3", "x", "abs(x)"], [0.05, 0.95]),
            5 => (format!("SO({})", 2 * n + random.usize(..2)), &["theta/3", "-x"], [0.05, 0.95]),
            6 => (format!("density({n}, exp(-x^4), -inf, inf)"), &["x"], [-1.0, 1.5]),
            7 => (format!("density({n}, 1 + abs(x), -1, 2)"), &["x"], [0.1, 1.9]),
            _ => (format!("jacobi({n}, {a}, {b})"), &["x", "exp(x) - 1"], [-0.5, 0.9]),
        };
        Setting { weight, variables, body: bodies[random.usize(..bodies.len())], values }
    }

    fn value(&self, random: &mut Rng) -> f64 {
        let [low, high] = self.values;
        ((low + (high - low) * random.f64()) * 1000.0).round() / 1000.0
    }

    fn statistic(&self, random: &mut Rng) -> String {
        format!("sorted({})[{}]", self.body, random.usize(1..=self.variables))
    }
}

/// `sides` gives a script that defines `a` and `b`.
fn holds(sides: impl Fn(&Setting, &mut Rng) -> String + Sync) {
    let complaint = |seed: u64| {
        let random = &mut Rng::with_seed(seed);
        let script = sides(&Setting::random(random), random);
        let values = match cub::run(&format!("{script}\nabs(a/b - 1)")) {
            Ok(values) => values,
            Err(error) => return Some(format!("{script}\n{}", error.report())),
        };
        let gap = values[0].number().unwrap();
        let is_sound = gap.re() <= gap.error() && gap.error() <= TWELVE_DIGITS;
        (!is_sound).then(|| format!("{script}\n  differ by {:e} ± {:e}", gap.re(), gap.error()))
    };
    let count = std::env::var("CUB_LAW_CASES").map_or(QUICK_CASES, |text| text.parse().unwrap());
    let complaints: Vec<String> = (0..count).into_par_iter().filter_map(complaint).collect();
    assert!(complaints.is_empty(), "{} of {count}:\n{}", complaints.len(), complaints.join("\n"));
}

/// Fejér's rule on an interval, as two lists.
fn rule(from: f64, to: f64, count: usize) -> String {
    format!(
        "let angles = [pi*(j - 1/2)/{count} for j in 1..{count}]\n\
         let points = ({from} + {to} + ({to} - {from}) * cos(angles))/2\n\
         let weights = ({to} - {from})/{count} * (1 - 2*sum(cos(2*k*angles)/(4*k^2 - 1) for k in 1..{}))",
        count / 2
    )
}

#[test]
fn the_chances_of_the_counts_add_up_to_one_and_give_their_moments() {
    holds(|setting, random| {
        let Setting { weight, variables, body, .. } = setting;
        let count = format!("count({body} > {})", setting.value(random));
        let power = random.usize(..3);
        format!(
            "let a = sum(k^{power} * (probability {count} == k over {weight}) for k in 0..{variables})\n\
             let b = average {count}^{power} over {weight}"
        )
    });
}

#[test]
fn the_cdf_is_the_probability_of_its_condition() {
    holds(|setting, random| {
        let (statistic, value, weight) =
            (setting.statistic(random), setting.value(random), &setting.weight);
        let (tail, relation) = if random.bool() { ("cdf", "<=") } else { ("sf", ">") };
        format!(
            "let a = {tail}(distribution {statistic} over {weight}, {value})\n\
             let b = probability {statistic} {relation} {value} over {weight}"
        )
    });
}

#[test]
fn the_quantile_inverts_the_cdf() {
    holds(|setting, random| {
        let statistic =
            if random.u8(..4) == 0 { setting.body.into() } else { setting.statistic(random) };
        let chance = ["1/2", "0.05", "0.9", "0.001"][random.usize(..4)];
        format!(
            "let D = distribution {statistic} over {}\nlet a = cdf(D, quantile(D, {chance})); let b = {chance}",
            setting.weight
        )
    });
}

#[test]
fn the_pdf_integrates_to_the_cdf() {
    holds(|setting, random| {
        let statistic =
            if random.u8(..4) == 0 { setting.body.into() } else { setting.statistic(random) };
        // Between these the densities are smooth, also those of a folded function.
        let from = setting.value(random).max(0.3);
        let to = (1000.0 * from + 4.0).round() / 1000.0;
        let Setting { weight, body, .. } = setting;
        let within = format!("{from} < {statistic} <= {to}");
        let chance =
            if statistic == *body { format!("count({within})/n") } else { format!("({within})") };
        format!(
            "let D = distribution {statistic} over {weight}\n{}\n\
             let a = sum(weights * pdf(D, points))\n\
             let b = average {chance} over {weight}",
            rule(from, to, 16)
        )
    });
}

#[test]
fn the_means_of_all_the_order_statistics_add_up_to_that_of_a_sum() {
    holds(|Setting { weight, variables, body, .. }, random| {
        let outer = ["t^2", "atan(t) + 2", "abs(t - 1/2)", "log(1 + t^2)"][random.usize(..4)];
        format!(
            "let f(t) = {outer}\n\
             let a = sum((average f(sorted({body})[k]) over {weight}) for k in 1..{variables})\n\
             let b = average sum(f({body})) over {weight}"
        )
    });
}

/// The mean of a statistic above `from` is `from` plus the integral of its `sf`.
#[test]
fn the_moments_of_a_law_agree_with_average() {
    for (statistic, weight, [from, to]) in [
        ("max(x)", "GUE(50)", [9.5, 19.0]),
        ("sorted(x)[4]", "GUE(9)", [-6.0, 5.0]),
        ("max(x)", "LUE(6, 2)", [1.0, 95.0]),
    ] {
        let script = format!(
            "let D = distribution {statistic} over {weight}\n{}\n\
             abs(sum(weights * points * pdf(D, points)) / (average {statistic} over {weight}) - 1)\n\
             abs(sum(weights * points^2 * pdf(D, points)) / (average {statistic}^2 over {weight}) - 1)",
            rule(from, to, 160)
        );
        for gap in cub::run(&script).unwrap() {
            assert!(gap.number().unwrap().re() < 1e-13, "{statistic} over {weight}: {gap}");
        }
    }
}

/// Less the smallest, the other variables of LUE(n, 0) follow LUE(n − 1, 2), whatever that one is.
#[test]
fn the_least_and_the_largest_together_keep_the_shift_of_a_square_wishart_matrix() {
    for n in [3, 4, 5, 8, 20] {
        let (square, rest) = (format!("LUE({n}, 0)"), format!("LUE({}, 2)", n - 1));
        let script = format!(
            "(average min(x) * (max(x) - min(x))^2 over {square}) * {n} / (average max(x)^2 over {rest}) - 1\n\
             (probability max(x) - min(x) < 3*n over {square}) / (probability max(x) < {} over {rest}) - 1",
            3 * n
        );
        for gap in cub::run(&script).unwrap() {
            let gap = gap.number().unwrap();
            assert!(
                gap.re().abs() <= gap.error() && gap.error() < TWELVE_DIGITS,
                "n = {n}: {gap:?}"
            );
        }
    }
}

#[test]
fn the_chamber_gives_the_moments_that_need_no_sorting() {
    for weight in [
        "GUE(3)",
        "LUE(4, 1/2)",
        "JUE(3, -1/2, 1/3)",
        "Sp(6)",
        "U(3)",
        "density(3, 1 + abs(x), -1, 2)",
    ] {
        let body = if weight == "U(3)" { "theta" } else { "x" };
        let script = format!(
            "(average sum(sorted({body})[k]^2 * (1 + p(2)) for k in 1..n) over {weight}) / \
             (average sum({body}^2) * (1 + p(2)) over {weight}) - 1"
        );
        let gap = cub::run(&script).unwrap()[0].number().unwrap();
        assert!(gap.re().abs() <= gap.error() && gap.error() < TWELVE_DIGITS, "{weight}: {gap:?}");
    }
}

/// Each of these has no structure, and a tie or an event that lies between the nodes.
#[test]
fn a_condition_without_structure_gets_a_bar_that_covers_it() {
    for (question, truth) in [
        ("max(abs(x)) > max(x) over GUE(2)", 0.5),
        ("max(abs(x)) <= max(x) over GUE(3)", 0.5),
        ("sum(min(x, 1)) == 2 over LUE(2, 0)", (-2f64).exp()),
        // By mpmath's quadrature in polar coordinates.
        ("sum((x - 3)^2) < 0.01 over GUE(2) with method = sum", 1.5607e-9),
    ] {
        let result = cub::run(&format!("probability {question}")).unwrap()[0].number().unwrap();
        assert!((result.re() - truth).abs() <= result.error(), "{question}: {result:?}");
    }
}

/// A far tail of the trace on SO(4), which is 4 cos a cos b for two angles of the semicircle law.
#[test]
fn a_tail_of_a_sum_keeps_its_digits() {
    let script = "let inner(c) = (acos(c) - c*sqrt(1 - c^2))/pi\n\
                  (probability tr(M) > 3.999 over SO(4) with tol = 1e-9) / \
                  (integrate 4/pi * sqrt(1 - x^2) * inner(3.999/4/x) over density(1, 1, 3.999/4, 1)) - 1";
    let gap = cub::run(script).unwrap()[0].number().unwrap();
    assert!(gap.re().abs() <= gap.error() && gap.error() < 2e-9, "{gap} ± {}", gap.error());
}

/// The threshold is 1/2 to three digits.
#[test]
fn the_error_of_a_threshold_reaches_the_probability() {
    let rough = "let s = average 5/4 * abs(p(1)) over legendre(2) with method = sum, tol = 1e-3";
    for question in
        ["probability min(x) > s over LUE(4, 0)", "sf(distribution min(x) over LUE(4, 0), s)"]
    {
        let result = cub::run(&format!("{rough}\n{question}")).unwrap()[0].number().unwrap();
        assert!((result.re() - (-2f64).exp()).abs() <= result.error(), "{question}: {result:?}");
        assert!(result.error() < 1e-3 && result.status() == Some(cub::Status::Unconverged));
    }
}

#[test]
fn a_summary_owns_up_to_uncertain_quantiles() {
    // The law of this sum has a long tail, and gets few digits. Its median is 0.577, by Monte Carlo.
    let summary = cub::run("distribution tr(M^-1) over LUE(2, 3) with max_nodes = 1e4").unwrap()[0]
        .to_string();
    let median = summary.split("50%: ").nth(1).unwrap().split(',').next().unwrap();
    let (middle, error) = median.split_once(" ± ").unwrap_or((median, "0.002"));
    assert!((middle.parse::<f64>().unwrap() - 0.577).abs() <= error.parse().unwrap(), "{summary}");
}

#[test]
fn an_atom_is_not_drawn_as_a_density() {
    let error = cub::Session::new().run("plot distribution tr(M) over O(2)").unwrap_err();
    assert!(error.help().unwrap().contains("`cdf`"), "{}", error.report());
}

#[test]
fn digits_that_a_result_does_not_have_bring_a_warning() {
    let warning =
        |script| cub::run(script).unwrap()[0].number().unwrap().warning().map(String::from);
    assert!(
        warning("cdf(distribution x over GUE(1), 1) with digits = 40")
            .unwrap()
            .contains("digits = 40")
    );
    assert_eq!(
        warning("cdf((distribution x over GUE(1) with digits = 40), 1) with digits = 40"),
        None
    );
}
