//! The answer of `check_exact`, and the comparison of a rule with the integral.

use super::outcome::{Outcome, Status};
use super::precision::evaluate;
use super::task::Task;
use super::{Digits, Goal, Options};
use crate::cubature::Sum;
use crate::fault::{Code, Fallible};
use crate::integrand::Symmetry;
use crate::number::{ComplexBall, Enclosure, Magnitude, Shown, with_precision};

/// A rough estimate of the integral shows most errors of a rule, and a kink makes a fine one slow.
const ROUGH_TOLERANCE: f64 = 1e-4;
/// It is enough if the rule is off by this many times its error, since a digit of that is then known.
const CLEAR_MISS: f64 = 10.0;

/// Whether a rule is exact, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    /// Proved from symmetry, degree and poles.
    Exact,
    /// Not proved, and not measurably off.
    Unproven,
    /// Not proved, and measurably off.
    Inexact,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Verdict::Exact => "exact",
            Verdict::Unproven => "unproven",
            Verdict::Inexact => "inexact",
        }
    }
}

/// The answer of `check_exact`.
#[derive(Clone, Debug)]
pub struct Check {
    pub verdict: Verdict,
    /// The rule's D. There is none if no m was given and none is exact.
    pub degree: Option<i64>,
    pub required_degree: Option<i64>,
    pub minimal_m: Option<usize>,
    pub reasons: Vec<String>,
}

impl Check {
    /// For a rule by itself, with no integrand.
    pub(super) fn of_rule(verdict: Verdict, degree: Option<i64>, reasons: Vec<String>) -> Self {
        Check { verdict, degree, required_degree: None, minimal_m: None, reasons }
    }

    /// The verdict on a weight from those on its components.
    pub(super) fn of_components(mut checks: Vec<Check>) -> Self {
        if checks.len() > 1 {
            let digits = checks.len().ilog2();
            for (number, check) in checks.iter_mut().enumerate() {
                // Each `O(N)` of a product has one binary digit of the number.
                let sign = |digit: u32| if number >> digit & 1 == 0 { "1" } else { "-1" };
                let half =
                    format!("det = {}", (0..digits).rev().map(sign).collect::<Vec<_>>().join(", "));
                check.reasons =
                    check.reasons.iter().map(|reason| format!("{half}: {reason}")).collect();
            }
        }

        Check::of_all(checks)
    }

    /// The worst of at least one, with all their reasons.
    pub(super) fn of_all(checks: Vec<Check>) -> Self {
        let both = |a: Check, b: Check| Check {
            verdict: a.verdict.max(b.verdict),
            degree: a.degree.min(b.degree),
            required_degree: a.required_degree.zip(b.required_degree).map(|(a, b)| a.max(b)),
            minimal_m: a.minimal_m.zip(b.minimal_m).map(|(a, b)| a.max(b)),
            reasons: [a.reasons, b.reasons].concat(),
        };
        checks.into_iter().reduce(both).expect("a weight has a component")
    }
}

pub fn symmetry(symmetry: Symmetry) -> String {
    match symmetry {
        Symmetry::Evident => "symmetry holds: exchanging variables leaves the integrand as it is",
        Symmetry::Symmetrized => {
            "symmetry holds: the integrand is taken as its mean over all orders of the variables"
        }
        Symmetry::Unproved => {
            "symmetry fails: the integrand looks symmetric at sample points, but that is not proved"
        }
    }
    .into()
}

/// Takes the integral under some options.
type Integrator<'a> = &'a dyn Fn(&Options) -> Fallible<Outcome<Sum>>;

/// Compares the sum of the rule m with the integral, and adds what it finds to the `reasons`.
pub fn compare(
    task: &Task,
    m: usize,
    integral: Integrator,
    reasons: &mut Vec<String>,
) -> Fallible<Verdict> {
    let digits = task.options.digits.in_floats();
    let (sum, truth) = match sum_and_integral(task, m, digits, integral) {
        Err(fault) if matches!(fault.code, Code::TooManyNodes | Code::Limit) => {
            reasons.push("the sums are too large to compare".into());
            return Ok(Verdict::Unproven);
        }
        other => other?,
    };

    let gap = with_precision(Goal::of(digits).starting_bits(), || &sum - &truth.value.value);
    let [sum, integral] =
        [&sum, &truth.value.value].map(|value| Shown::new(value, digits.decimal()));
    if gap.min_modulus() > sum.error.min(integral.error) {
        let gap = Shown::new(&gap.modulus().into(), Some(2));
        reasons.push(format!(
            "the rule gives {sum}, and the integral is {integral}: it is off by {gap}"
        ));
        return Ok(Verdict::Inexact);
    }
    let within =
        if truth.status == Status::Exact { "rounding" } else { "the error of its estimate" };
    reasons.push(format!("the rule gives {sum}, which is the integral to within {within}"));
    Ok(Verdict::Unproven)
}

/// The integral is taken only as closely as it takes to tell the two apart.
fn sum_and_integral(
    task: &Task,
    m: usize,
    digits: Digits,
    integral: Integrator,
) -> Fallible<(Enclosure, Outcome<Sum>)> {
    let integral = |tolerance: Option<Magnitude>| {
        integral(&Options {
            digits,
            tolerance,
            max_nodes: task.options.max_nodes,
            ..Options::default()
        })
    };

    let sum = evaluate(task, m, Goal::of(digits))?.sum.value;
    let rough = integral(Some(ROUGH_TOLERANCE.into()))?;
    let is_clear_miss =
        (&sum - &rough.value.value).min_modulus() > rough.value.value.error() * CLEAR_MISS;
    if rough.status != Status::Converged || is_clear_miss {
        return Ok((sum, rough));
    }
    Ok((sum, integral(task.options.tolerance)?))
}
