//! Where no rule is exact, the error bar must still cover the truth. Every truth is a closed form.

use std::f64::consts::PI;

use fastrand::Rng;
use libm::{erf, j0, jn, tgamma};
use rayon::prelude::*;

/// The modified Bessel function, by its series.
fn bessel_i(order: i32, t: f64) -> f64 {
    let term = |k: i32| {
        (t / 2.0).powi(2 * k + order)
            / (tgamma(f64::from(k + 1)) * tgamma(f64::from(k + order + 1)))
    };
    (0..60).map(term).sum()
}

/// The integrand, the weight and the integral.
fn case(family: usize, random: &mut Rng) -> (String, &'static str, f64) {
    let (a, t) = (f64::from(random.i32(-90..91)) / 100.0, f64::from(random.i32(1..49)) / 8.0);
    let (k, steep) = (f64::from(random.i32(5..120)), 10f64.powi(random.i32(1..7)));
    let (root, line) = (steep.sqrt(), "legendre(1)");
    match family {
        // Smooth.
        0 => (format!("exp({t}*tr(M))"), "Sp(2)", bessel_i(1, 2.0 * t) / t),
        1 => {
            (format!("exp({t}*re(tr(M)))"), "U(2)", bessel_i(0, t).powi(2) - bessel_i(1, t).powi(2))
        }
        2 => (format!("exp(-{t}*tr(M))"), "LUE(3, 1)", (1.0 + t).powi(-12)),
        3 => (format!("log({t} + 1 + x)"), line, (t + 2.0) * (t + 2.0).ln() - t * t.ln() - 2.0),
        // Oscillating.
        4 => (format!("cos({k}*x + {a})"), line, 2.0 * a.cos() * k.sin() / k),
        5 => (format!("exp({t}*cos({k}*theta))"), "SO(2)", bessel_i(0, t)),
        6 => (format!("cos({k}*x)"), "SO(2)", j0(k)),
        7 => (format!("cos({t}*tr(M)/3)"), "GUE(3)", (-t * t / 6.0).exp()),
        8 => (format!("cos({k}*tr(M)/4)"), "Sp(2)", 4.0 * jn(1, k / 2.0) / k),
        // Peaked.
        9 => (
            format!("1 + exp(-{steep}*(x - {a})^2)"),
            line,
            2.0 + PI.sqrt() / (2.0 * root) * (erf(root * (1.0 - a)) + erf(root * (1.0 + a))),
        ),
        10 => (
            format!("x + 1/(1 + {steep}*(x - {a})^2)"),
            line,
            ((root * (1.0 - a)).atan() + (root * (1.0 + a)).atan()) / root,
        ),
        11 => {
            (format!("1 + exp(-{steep}*(1 - x))"), line, 2.0 + (1.0 - (-2.0 * steep).exp()) / steep)
        }
        // The trace of GUE(2) is Gaussian with variance 2.
        12 => (
            format!("1 + exp(-{k}*(tr(M) - {a})^2)"),
            "GUE(2)",
            1.0 + (-k * a * a / (1.0 + 4.0 * k)).exp() / (1.0 + 4.0 * k).sqrt(),
        ),
        // Kinked and singular.
        13 => (format!("abs(x - {a})"), line, 1.0 + a * a),
        14 => (format!("abs(x - {a})"), "SO(2)", 2.0 / PI * ((1.0 - a * a).sqrt() + a * a.asin())),
        15 => (format!("1 + max(0, 1/{k} - abs(x - {a}/2))"), line, 2.0 + 1.0 / (k * k)),
        16 => (
            format!("sqrt(abs(x - {a}))"),
            line,
            2.0 / 3.0 * ((1.0 - a).powf(1.5) + (1.0 + a).powf(1.5)),
        ),
        17 => (format!("(1 + x)^({a}/2)"), line, 2f64.powf(1.0 + a / 2.0) / (1.0 + a / 2.0)),
        18 => (format!("log(abs(x - {a}))"), "SO(2)", -(2f64.ln())),
        19 => (
            format!("abs(tr(M) - {a})"),
            "GUE(2)",
            2.0 / PI.sqrt() * (-a * a / 4.0).exp() + a * erf(a / 2.0),
        ),
        20 => (format!("min(x)^({t})"), "LUE(2, 0)", tgamma(t + 1.0) / 2f64.powf(t)),
        _ => (format!("abs(x - {a})/(x - {a})"), "SO(2)", 2.0 * a.acos() / PI - 1.0),
    }
}

#[test]
fn no_error_bar_misses() {
    const FAMILIES: usize = 22;
    let outcome = |seed: usize| {
        let mut random = Rng::with_seed(seed as u64);
        let (integrand, weight, truth) = case(seed % FAMILIES, &mut random);
        let is_smooth = seed % FAMILIES < 9;
        let tolerance = 10f64.powi(-random.i32(if is_smooth { 3..14 } else { 2..6 }));
        // A small budget keeps the test short, and sends some searches to their end.
        let budget =
            if weight.ends_with("(2)") && weight.starts_with('S') || weight.ends_with("(1)") {
                6000
            } else {
                300_000
            };
        // Every other rough integrand is sent to the search, which panels would spare it.
        let is_sent = !is_smooth && seed / FAMILIES % 2 == 1;
        let method = if is_sent { ", method = sum" } else { "" };
        let query = format!(
            "integrate {integrand} over {weight} with tol = {tolerance:e}, max_nodes = {budget}{method}"
        );
        let result = cub::run(&query).unwrap_or_else(|error| panic!("{}", error.report()))[0]
            .number()
            .unwrap();
        let off = (result.re() - truth).hypot(result.im());
        let rounding = 2e-14 * truth.abs() + 2e-15;
        let miss = (off > result.error() + rounding)
            .then(|| format!("{query}: {result} ± {} is {off:e} from {truth}", result.error()));
        let has_converged = result.status() != Some(cub::Status::Unconverged);
        assert!(has_converged || !is_smooth, "{query} did not converge");
        assert!(
            !has_converged || result.error() <= tolerance * truth.abs() * 1.1 + rounding,
            "{query} does not meet its tolerance"
        );
        // The sums of a jump or a needle can swing by its whole height, but no bar may be wider.
        assert!(
            result.error() <= 1.5 * truth.abs().max(1.0),
            "{query}: the bar is {} wide",
            result.error()
        );
        (miss, (!has_converged).then(|| result.error() / off))
    };
    let seeds =
        std::env::var("CUB_HONEST_CASES").map_or(12 * FAMILIES, |count| count.parse().unwrap());
    let (misses, margins): (Vec<_>, Vec<_>) = (0..seeds).into_par_iter().map(outcome).unzip();
    let misses: Vec<String> = misses.into_iter().flatten().collect();
    assert!(misses.is_empty(), "{}", misses.join("\n"));

    // Where the budget ran out, the typical bar wastes little more than two digits.
    let mut margins: Vec<f64> = margins.into_iter().flatten().collect();
    margins.sort_by(f64::total_cmp);
    assert!(margins.len() * 10 < seeds * 4, "{} searches did not converge", margins.len());
    assert!(
        margins[margins.len() / 2] < 150.0,
        "the median margin is {}",
        margins[margins.len() / 2]
    );
}

/// The rule takes such a pole into its weight, so the rest converges as if it were not there.
#[test]
fn a_pole_at_an_end_does_not_hold_back_the_search() {
    // Without 1 − x, the density of Sp(2) is 2(1 + cos θ)/π. The Laguerre weight just loses a power.
    let cases = [
        ("exp(x) / (1 - x) over Sp(2)", 2.0 * (bessel_i(0, 1.0) + bessel_i(1, 1.0))),
        ("exp(x) / (1 + x) over Sp(2)", 2.0 * (bessel_i(0, 1.0) - bessel_i(1, 1.0))),
        ("exp(x) / x^2 over JUE(1, 2, 0)", 3.0 * (1f64.exp() - 1.0)),
        ("exp(x) / (1 - x) over JUE(1, 0, 1)", 2.0 * (1f64.exp() - 1.0)),
        ("exp(-tr(M)) / det(M) over LUE(3, 4)", 2f64.powi(-18) / 120.0),
        ("exp(-tr(M)) * tr(1/M) over LUE(2, 1)", 2.0 * 2f64.powi(-5)),
    ];
    for (query, truth) in cases {
        let result = cub::run(&format!("average {query}")).unwrap()[0].number().unwrap();
        assert_eq!(result.status(), Some(cub::Status::Converged), "{query}");
        assert!((result.re() - truth).abs() <= result.error() + 1e-15 * truth, "{query}: {result}");
    }
}

/// Each of these is invisible to every small rule.
#[test]
fn what_lies_between_the_nodes_is_in_the_error() {
    // Near a point, the repulsion is that of a Gaussian ensemble; the mass of legendre(3) is 32/135.
    let peak = 1e10 * PI.powf(1.5) / 4.0 * 1e4f64.powf(-4.5) * 135.0 / 32.0;
    // On the circle of radius r, the repulsion has the mean r², and the mass of legendre(2) is 4/3.
    let ring = PI * 0.3 / 2.0 * (PI / 1e9).sqrt() * 0.75;
    let cases = [
        ("1 + 1e10 * exp(-1e4 * sum((x - 0.3)^2)) over legendre(3) with tol = 1e-6", 1.0 + peak),
        ("1 + exp(-1e9 * (p(2) - 0.3)^2) over legendre(2) with max_nodes = 1e5", 1.0 + ring),
        (
            "1 + 1e20 * max(p(1) - 1.999, 0) over legendre(2) with max_nodes = 1e4",
            1.0 + 1e5 / 160.0,
        ),
        ("1 + 1e-6 * x^(-0.999) over JUE(1, 0, 0) with tol = 1e-3, max_nodes = 3000", 1.001),
        ("(1 + 1e-6 * x^(-0.999)) / x over JUE(1, 1, 0) with tol = 1e-3, max_nodes = 3000", 2.002),
        ("(1 + 1e9 * exp(-1e9 * x)) / x over JUE(1, 1, 0) with max_nodes = 3000", 4.0),
        ("1 + 1e9 * exp(-1e9 * x) / x over JUE(1, 1, 0) with max_nodes = 3000", 3.0),
    ];
    // As a share of the truth. A peak that no node sees is known only by its height and its cell.
    let widths = [1e-6, 1e-2, 1e5, 1e-2, 1e-2, 10.0, 10.0];
    for ((query, truth), widest) in cases.into_iter().zip(widths) {
        let result = cub::run(&format!("average {query}")).unwrap()[0].number().unwrap();
        assert!(result.error() <= widest * truth, "{query}: the bar is {} wide", result.error());
        assert!(
            (result.re() - truth).abs() <= result.error(),
            "{query}: {result} ± {}",
            result.error()
        );
    }
    // Nearly all the mass of this power lies closer to 0 than any node.
    let steep =
        "average sum(1 + 1e-4*x^(-0.9999)) over JUE(2, 0, 0) with method = sum, max_nodes = 1e4";
    let steep = cub::run(steep).unwrap()[0].number().unwrap();
    assert!((steep.re() - 6.0).abs() <= steep.error(), "{steep:?}");

    // No node is between the two kinks of each bump.
    let bumps = "integrate 1 + 1e6*max(0, sin(100*x) - 0.999999) over density(1, 1, 0, 0.1) \
                 with method = sum, max_nodes = 100";
    let bumps = cub::run(bumps).unwrap()[0].number().unwrap();
    let area = 4e4 * (2.0 * 2e-6f64.powf(1.5) / 6.0);
    assert!((bumps.re() - 0.1 - area).abs() <= bumps.error().max(1e-9), "{bumps}");

    // The integrand is positive near the identity alone.
    let corner =
        cub::run("average max(tr(M) - 11, 0) over Sp(12) with method = sum, max_nodes = 1e4")
            .unwrap()[0]
            .number()
            .unwrap();
    assert!(corner.error() > 0.0 && corner.error() < 1e-6, "{}", corner.error());
    assert_eq!(corner.status(), Some(cub::Status::Unconverged));
}
