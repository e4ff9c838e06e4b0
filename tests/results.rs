//! What a result says of itself: its status, whether its error is proved, and its warning.

use std::f64::consts::PI;

use cub::{Number, Status};

/// A kink that couples two variables, on plain rules. The density of s = p(1) is (2 − |s|)³/8, so this is 1/2.
const ROUGH_HALF: &str = "average 5/4 * abs(p(1)) over legendre(2) with method = sum";

fn number(script: &str) -> Number {
    let values = cub::run(script).unwrap_or_else(|error| panic!("{}", error.report()));
    values.last().unwrap().number().unwrap()
}

/// The error of a result cannot be cured later, so the bar is wide. It must hold the truth, and
/// be no wider than the errors that went in.
#[test]
fn what_an_error_hides_is_covered_and_warned_of() {
    let moment = |shift: &str| format!("(average tr(M)^2 + {shift} over Sp(4))");
    let minus_one = "exp(i*pi/3)^3";
    let cases = [
        // Different results with the same ball.
        (format!("({} - {}) * 1e40", moment("1e-28"), moment("0")), 1e12, 1e15),
        (format!("let f(t) = {}\n(f(2e-40) - f(1e-40)) * 1e40", moment("t")), 1.0, 1e15),
        (
            "((average x over LUE(1, 1e-40)) - (average x over LUE(1, 2e-40))) * 1e40".into(),
            -1.0,
            1e15,
        ),
        (
            "let a = average exp((1 + 1e-40i)*tr(M)) over Sp(2)\nim(a - conj(a)) * 1e40".into(),
            2.7558,
            1e16,
        ),
        // An imaginary part below the rounding: I₁(2t)/t has the slope 2 I₂(2) at 1.
        ("im(average exp((1 + 1e-40i)*tr(M)) over Sp(2)) * 1e40".into(), 1.3779, 1e16),
        ("im(average det(1 + 1e-40i*M^2) * tr(M)^2 over Sp(40)) * 1e40".into(), -1.0, 1e24),
        ("(average im(tr(exp(i*(2*pi + 1e-40))*M^2)) over Sp(4)) * 1e20".into(), -1e-20, 1e-4),
        // The cut lies before the first node: π P(x < 1/1000) for the density x² e⁻ˣ/2.
        ("im(average log(x - 0.001) over LUE(1, 2) with tol = 1e-2) * 1e10".into(), 5.232, 1e8),
        // Either side of a cut, or of zero.
        (format!("im(sqrt({} - 1)) * 1e20", moment("-1e-40")), 1.0, 1e8),
        (format!("im(({} - 1)^(1/4)) * 1e10", moment("-1e-40")), 0.707, 1e4),
        (format!("im(log(-1 + i*({} - 1)))", moment("-1e-40")), -PI, 3.3),
        (format!("im(sqrt(-1 + i*({} - 1)))", moment("-1e-40")), -1.0, 1.2),
        (format!("sign({} - 1)", moment("-1e-40")), -1.0, 1.2),
        (format!("arg({minus_one})"), PI, 3.3),
        (format!("im(log({minus_one})) * 1e-20"), PI * 1e-20, 3.3e-20),
        // No precision is enough.
        ("sin(1e100000)".into(), 0.172, 1.2),
    ];
    for (script, truth, widest) in cases {
        let result = number(&script);
        let is_sharp =
            (result.re() - truth).abs() < 1e-3 * truth.abs() && result.error() < 1e-3 * truth.abs();
        assert!(is_sharp || (result.re() - truth).abs() <= result.error(), "{script}: {result}");
        assert!(result.error() <= widest, "{script}: the error is {}", result.error());
        assert!(
            is_sharp || result.warning().is_some_and(|text| text.contains("error")),
            "{script}"
        );
    }
}

#[test]
fn a_zero_to_within_rounding_has_no_warning() {
    let zeros = [
        "0",
        "sin(pi/3)^2 - 3/4",
        "average tr(M) over Sp(4)",
        "average tr(M)^3 over Sp(400)",
        "average sin(tr(M)) over Sp(4)",
        "average sin(tr(M)) over GUE(3) with tol = 1e-3",
        "average sin(x)^2 + cos(x)^2 - 1 over legendre(1)",
        "(average tr(M)^2 over Sp(4)) - 1",
    ];
    for script in zeros {
        let zero = number(script);
        assert_eq!((zero.to_string().as_str(), zero.warning()), ("0", None), "{script}");
        assert_ne!(zero.status(), Some(Status::Unconverged), "{script}");
    }
    let rough = number(&format!("({ROUGH_HALF}, tol = 1e-2) - 1/2"));
    assert!(rough.warning().is_some());
}

#[test]
fn converged_means_that_the_tolerance_was_met() {
    let rough = format!("let a = {ROUGH_HALF}, tol = 1e-3\n");
    // The means of e^x over SO(2) and of e^(tr M) over Sp(2) are I₀(1) and I₁(2).
    let (i0, i1) = (1.266_065_877_752_008_3, 1.590_636_854_637_329);
    let short = [
        (format!("{rough}average a * exp(x) over SO(2)"), i0 / 2.0, 5e-3, "earlier result"),
        ("average exp(tr(M)) over Sp(2) with tol = 1e-30".into(), i1, 1e-14, "digits = 31"),
        (
            "average exp(tr(M)) over Sp(2) with tol = 1e-20, digits = 5".into(),
            i1,
            1e-3,
            "digits = 21",
        ),
    ];
    for (script, truth, widest, cause) in short {
        let result = number(&script);
        assert_eq!(result.status(), Some(Status::Unconverged), "{script}");
        assert!(
            (result.re() - truth).abs() <= result.error() && result.error() < widest,
            "{script}"
        );
        assert!(
            result.warning().is_some_and(|text| text.contains(cause)),
            "{:?}",
            result.warning()
        );
    }
    let enough = number(&format!("{rough}average a * exp(x) over SO(2) with tol = 1e-2"));
    assert_eq!(enough.status(), Some(Status::Converged));
}

/// The halves of O(2) give I₀(2) and 1, and all but a thousandth of their mean is taken away.
#[test]
fn the_tolerance_holds_for_halves_that_cancel() {
    let truth = (2.279_585_302_336_067 + 1.0) / 2.0 - 1.639;
    let result = number("average exp(tr(M)) - 1.639 + abs(tr(M))/100 over O(2) with tol = 1e-4");
    let truth = truth + 2.0 / PI / 100.0;
    assert_eq!(result.status(), Some(Status::Converged));
    // The truth itself is a difference of doubles near 1.6.
    assert!((result.re() - truth).abs() <= result.error() + 2.0 * f64::EPSILON);
    assert!(result.error() <= 1e-4 * truth);
}

/// Page's entropy. The weights of these nodes span more than doubles do, unless they are balanced.
#[test]
fn many_laguerre_variables_keep_their_rounding_small() {
    let entropy = "average -tr(M/tr(M) * log(M/tr(M))) over LUE(16, 0)";
    let page: f64 = (17..=256).map(|k| 1.0 / f64::from(k)).sum::<f64>() - 15.0 / 32.0;
    let sum = number(&format!("{entropy} with m = 9"));
    assert!(sum.error() < 1e-12 && (sum.re() - page).abs() < 0.01, "{sum} ± {}", sum.error());

    let result = number(&format!("{entropy} with method = sum, max_nodes = 2e6"));
    assert_eq!(result.status(), Some(Status::Unconverged));
    assert!((result.re() - page).abs() <= result.error() && result.error() < 0.1);

    // The trace has the gamma distribution with the shape n², and max keeps the walk from the complement.
    let square = number("average tr(M)^2 + 1e-30*max(x) over LUE(16, 0) with m = 9");
    assert!((square.re() - 256.0 * 257.0).abs() <= square.error() && square.error() < 1e-7);
}

#[test]
fn only_proved_errors_are_bounds() {
    let proved = [
        "1/3",
        "erf(pi)",
        "average tr(M)^2 over Sp(4)",
        "average 1/det(1 - M/2) over O(5)",
        "average tr(M^2) over GUE(3) with digits = exact",
        "average (average tr(M)^2 over Sp(4)) * tr(M)^2 over Sp(6)",
        "exp(average tr(M)^2 over Sp(4))",
        "average abs(x - 1/3) over legendre(1)",
        "average log(tr(M)) over LUE(20, 5)",
    ];
    let estimated = [
        "average exp(tr(M)) over Sp(4)",
        "average tr(M)^6 over Sp(4) with m = 2",
        "average abs(det(M)) over GUE(3)",
        "average abs(tr(M)) over Sp(40)",
        "average tr(M)^2 over Sp(4) with method = determinant",
        "average tr(M^2) over GUE(3)",
        "average (average exp(tr(M)) over Sp(4)) * tr(M)^2 over Sp(6)",
        "1 + (average exp(tr(M)) over Sp(4))",
        "sign(average exp(tr(M)) over Sp(4))",
    ];
    for (scripts, is_bound) in [(&proved, true), (&estimated, false)] {
        for script in scripts {
            assert_eq!(number(script).is_bound(), is_bound, "{script}");
        }
    }
}

#[test]
fn infinity_in_a_list_reads_back() {
    assert_eq!(cub::run("[inf, -inf, \"inf\"]").unwrap()[0].to_string(), "[inf, -inf, \"inf\"]");
}
