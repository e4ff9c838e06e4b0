//! The words of the warnings: why a result is less than was asked, and what to write instead.

use std::f64::consts::LOG10_2;

use dashu_int::UBig;

use super::tolerance::Tolerance;
use super::{Digits, Options};
use crate::cubature::Problem;
use crate::fault::{Code, Fault};
use crate::number::{ComplexBall, Enclosure, Shown};

pub const NO_RULE_AT_BETA_1: &str =
    "at β = 1 the repulsion |x_j − x_k| is no polynomial, but has a kink where two variables meet";

/// A budget that is suggested is this many times the present one.
const BUDGET_STEP: f64 = 100.0;
/// From here a limit is written with an exponent, and from this many digits a count.
const LEAST_WITH_EXPONENT: f64 = 1e6;
const MAX_COUNT_DIGITS: usize = 24;

/// A limit, which is a round number.
pub fn round_count(count: f64) -> String {
    if count < LEAST_WITH_EXPONENT { count.to_string() } else { format!("{count:e}") }
}

/// In full, or to three digits if it is long.
pub fn rough_count(count: &UBig) -> String {
    let digits = count.to_string();
    if digits.len() > MAX_COUNT_DIGITS {
        format!("{}.{}e+{}", &digits[..1], &digits[1..3], digits.len() - 1)
    } else {
        digits
    }
}

/// For an exact rule whose rounding could not be brought down.
pub fn few_digits(problem: &dyn Problem, asked: Digits, value: &Enclosure) -> String {
    // A digit is certain if twice the error is within it.
    let digits = (((value.min_modulus() / value.error()).log2() - 1.0) * LOG10_2).max(0.0) as usize;
    let advice = if problem.has_sampled_rules() {
        "the density oscillates or cancels too much for its panels"
    } else if problem.function().is_measured() {
        "it rests on an earlier result; ask for more digits there, and here"
    } else if asked == Digits::Double {
        "more were too costly to get unasked; write `with digits = 15`"
    } else {
        "more would take too much precision"
    };
    format!("only {digits} digits are certain: {advice}")
}

/// For a rule of this `degree` that the user or the weight has fixed.
pub fn unproven(m: usize, degree: i64, smallest_exact: Option<usize>, options: &Options) -> String {
    let m = options.m_of_factors.as_ref().map_or(m.to_string(), |each| format!("{each:?}"));
    let advice = match smallest_exact {
        Some(smallest) => format!("`m = {smallest}` is exact"),
        None if options.m.is_some() => "leave out `m` to get an estimate with an error".into(),
        None => format!("it is exact only for polynomials of degree {degree} in each variable"),
    };
    format!(
        "the rule with m = {m} is not proved exact for this integrand, so this is the rule's sum and perhaps not the integral; {advice}"
    )
}

/// What to write to accept the error of `value`, if it leaves a digit.
fn acceptance(value: &Enclosure) -> Option<String> {
    let error = Shown::new(value, None).error.max(value.error());
    let reached = libm::log10((error * 2.0 / value.min_modulus()).to_f64()).ceil();
    (reached < 0.0).then(|| format!("write `with tol = 1e{reached}` to accept this error"))
}

/// For sums that have stopped short of `tol`, though not for want of larger rules.
pub fn stalled(problem: &dyn Problem, tolerance: Tolerance, value: &Enclosure) -> String {
    if tolerance.is_beyond_digits() {
        let digits = tolerance.digits_needed();
        return format!("`tol` is finer than the digits of the result; write `digits = {digits}`");
    }

    let cause = if problem.function().is_measured() {
        "it rests on an earlier result, so ask for less error there"
    } else if problem.has_sampled_rules() {
        "the rules of this density are no more certain than that"
    } else if problem.function().has_jumps() {
        "the integrand cancels, or has nodes on a jump"
    } else {
        "the integrand cancels; `digits = 15` allows more work"
    };
    let accept = acceptance(value).map_or(String::new(), |accept| format!("; {accept}"));
    format!("the error of the sums stays above `tol`: {cause}{accept}")
}

/// For a value of a distribution that has not met `tol`. `is_inherited` says that its argument has an error.
pub fn uncertain(tolerance: Tolerance, value: &Enclosure, is_inherited: bool) -> String {
    let cause = match () {
        _ if tolerance.is_beyond_digits() => "`tol` is finer than the digits of the result",
        _ if is_inherited => "it rests on an earlier result",
        _ => "the law of this statistic is known no better here",
    };
    let accept =
        acceptance(value).map_or(String::new(), |own| format!("; in the distribution, {own}"));
    format!("the error stays above `tol`: {cause}{accept}")
}

/// For a route that chooses its own rules. `limit` says what it ran out of, and a larger `max_nodes`
/// than `budget` would allow more.
pub fn exhausted(value: &Enclosure, limit: &str, budget: f64) -> String {
    format!("`tol` was not met within the {limit}; {}", remedies(value, Some(budget)))
}

/// `budget` is the present one, if a larger would allow a larger rule.
pub fn unconverged(value: &Enclosure, m: usize, budget: Option<f64>) -> String {
    let advice = remedies(value, budget);
    format!("the sums had not met `tol` by m = {m}, where the budget ran out; {advice}")
}

fn remedies(value: &Enclosure, budget: Option<f64>) -> String {
    let raise = budget
        .map(|budget| format!("raise the budget with `max_nodes = {:e}`", BUDGET_STEP * budget));
    match (acceptance(value), raise) {
        (Some(accept), Some(raise)) => format!("{accept}, or {raise}"),
        (Some(only), None) | (None, Some(only)) => only,
        (None, None) => "no larger rule is at hand".into(),
    }
}

/// For a statement that works on one rule, and was given no `m`.
pub fn lacks_size(message: &str) -> Fault {
    Code::InvalidOption.fault(message).help("add `with m = 3`, say")
}

/// For a rule that the user has fixed.
pub fn rule_at_beta_1(m: usize) -> String {
    format!(
        "no rule is exact at β = 1, even for a constant, so this sum with m = {m} may be far from the integral; leave out `m`"
    )
}

/// Sums over nodes would give no digit there.
pub fn coupled_at_beta_1(most_variables: usize) -> Fault {
    Code::TooManyNodes
        .fault(format!("a part of this integrand couples the variables, and at β = 1 that works for at most {most_variables} of them"))
        .help("products, polynomials in traces, functions of one trace, counts and sorted values work at any size")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::number::Ball;

    #[test]
    fn a_tolerance_is_suggested_only_if_it_would_be_met() {
        let advice = |error: f64, budget| {
            unconverged(&Ball::from(1.0).widened(error.into()).into(), 9, budget)
        };
        assert!(advice(3e-5, None).ends_with("write `with tol = 1e-4` to accept this error"));
        assert!(
            advice(0.3, Some(1e9)).ends_with("ran out; raise the budget with `max_nodes = 1e11`")
        );
        assert!(advice(7.0, None).ends_with("no larger rule is at hand"));
    }
}
