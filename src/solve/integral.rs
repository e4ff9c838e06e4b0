//! `integrate` and `average`: each part of the integral goes to its driver, and the results are joined.

use super::expansion::{Expansion, Term};
use super::goal::is_stuck;
use super::outcome::{Integral, Outcome, Status, digest_of};
use super::tolerance::Tolerance;
use super::{Digits, Options, advice, exact};
use crate::cubature::{Method, Sum};
use crate::fault::Fallible;
use crate::graph::{Expr, Measurement};
use crate::number::{ComplexBall, Enclosure, Field, Magnitude, with_precision};
use crate::quadrature::{Quantity, Weight};
use crate::work::Control;

/// The mean of the components is taken with these bits more than they were.
const GUARD_BITS: usize = 20;
/// When components cancel, each is taken again with this margin: a wide one for rounding, which is
/// cheap to lower, and a narrow one for a search.
const ROUNDING_MARGIN: f64 = 1e-3;
const SEARCH_MARGIN: f64 = 0.1;

/// `functions` holds the integrand on each component of the weight.
pub fn integrate(
    functions: &[Expr],
    weight: &Weight,
    options: &Options,
    average: bool,
    control: &Control,
) -> Fallible<Integral> {
    let quantity = if average { Quantity::Average } else { Quantity::Integral };
    // A constant integrand asks for the mass too.
    for (function, space) in functions.iter().zip(&weight.components) {
        if average || function.is_constant() && !function.is_zero() {
            space.check_mass()?;
        }
    }
    let mut expansion = Expansion::new(quantity, options, control);
    for (function, space) in functions.iter().zip(&weight.components) {
        expansion.add(function, space)?;
    }
    let share = Expr::ratio(1, weight.components.len() as i64);

    if options.digits == Digits::Exact {
        let parts =
            expansion.parts.iter().map(|part| part.derive()).collect::<Fallible<Vec<_>>>()?;
        let of_term = |term: &Term| {
            Expr::product(term.parts.iter().map(|&part| parts[part].value.clone()))
                * &term.coefficient
        };
        let mean = (Expr::sum(expansion.terms.iter().map(of_term)) * share).checked()?;
        return Ok(summary(&expansion, &parts, exact::with_rational_constants(mean)?));
    }

    let tolerance = Tolerance::of(options);
    let Mean { parts, value, scale, shortfall } = Mean::within(&expansion, &share, tolerance)?;
    let question = (
        functions,
        weight,
        quantity,
        options.m,
        &options.m_of_factors,
        &options.poles,
        &options.rule,
    );
    let measurement = Measurement {
        origin: digest_of(&question),
        digits: options.digits.decimal(),
        is_bound: parts.iter().all(|part| part.status != Status::Unproven && part.value.is_bound)
            && functions.iter().all(|function| function.all_results(|result| result.is_bound)),
        is_sharp: tolerance.goal().is_sharp(&value, scale),
        value: value.clone(),
    };

    let mut integral = summary(&expansion, &parts, Expr::measured(measurement));
    let problem = &*expansion.parts[0].task().problem;
    match integral.status {
        _ if shortfall <= Magnitude::ONE => {}
        Status::Exact => {
            integral.warning = Some(advice::few_digits(problem, options.digits, &value));
            if expansion.parts.iter().any(|part| part.task().problem.has_sampled_rules()) {
                integral.status = Status::Unconverged;
            }
        }
        Status::Converged => {
            integral.warning = Some(advice::stalled(problem, tolerance, &value));
            integral.status = Status::Unconverged;
        }
        Status::Unconverged | Status::Unproven => {}
    }
    Ok(integral)
}

/// The mean of the components in floats.
struct Mean {
    parts: Vec<Outcome<Sum>>,
    value: Enclosure,
    /// That of the integrand, which a zero is held against.
    scale: Magnitude,
    /// The factor by which the error exceeds what was asked.
    shortfall: Magnitude,
}

impl Mean {
    /// Terms may cancel, as the two halves of O(N) do, though each is accurate. They are then taken more closely.
    fn within(expansion: &Expansion, share: &Expr, asked: Tolerance) -> Fallible<Self> {
        let mut tolerance = asked;
        let mut error_before = Magnitude::INFINITE;
        loop {
            let mean = Mean::new(expansion, share, tolerance, asked)?;
            let is_hopeless =
                mean.has(Status::Unconverged) || is_stuck(error_before, mean.value.error());
            if mean.shortfall <= Magnitude::ONE || mean.parts.len() == 1 || is_hopeless {
                return Ok(mean);
            }

            let margin = if mean.has(Status::Converged) { SEARCH_MARGIN } else { ROUNDING_MARGIN };
            tolerance = tolerance.scaled(Magnitude::from(margin) / mean.shortfall);
            error_before = mean.value.error();
        }
    }

    fn new(
        expansion: &Expansion,
        share: &Expr,
        tolerance: Tolerance,
        asked: Tolerance,
    ) -> Fallible<Self> {
        let parts = expansion.parts.iter().map(|part| part.approximate(tolerance));
        let parts = parts.collect::<Fallible<Vec<_>>>()?;
        let sums =
            |term: &'_ Term| term.parts.iter().map(|&part| &parts[part].value).collect::<Vec<_>>();
        let (value, scale) = with_precision(tolerance.goal().starting_bits() + GUARD_BITS, || {
            let of_term = |term: &Term| {
                let coefficient = (!term.coefficient.is_one()).then(|| term.coefficient.enclose());
                let size = coefficient.as_ref().map_or(Magnitude::ONE, ComplexBall::max_modulus);
                let values = sums(term).into_iter().map(|sum| sum.value.clone()).chain(coefficient);
                (
                    <Enclosure as Field>::product(values),
                    sums(term).iter().fold(size, |size, sum| size * sum.scale),
                )
            };
            let (values, scales): (Vec<_>, Vec<_>) = expansion.terms.iter().map(of_term).unzip();
            (
                <Enclosure as Field>::sum(values).scale(share.enclose().re),
                scales.into_iter().sum::<Magnitude>(),
            )
        });

        let goal = asked.goal();
        let shortfall = if parts.iter().any(|part| part.status == Status::Converged) {
            asked.shortfall(&value, scale)
        } else {
            goal.shortfall(&value, goal.needed, scale)
        };
        Ok(Mean { parts, value, scale, shortfall })
    }

    fn has(&self, status: Status) -> bool {
        self.parts.iter().any(|part| part.status == status)
    }
}

/// The least trusted part speaks for the whole.
fn summary<T>(expansion: &Expansion, parts: &[Outcome<T>], value: Expr) -> Integral {
    let worst =
        parts.iter().rev().max_by_key(|part| part.status).expect("a weight has a component");
    let with_rules =
        expansion.parts.iter().zip(parts).filter(|(_, part)| part.method != Method::Loops);
    Integral {
        value,
        status: worst.status,
        method: worst.method,
        m: parts.iter().map(|part| part.m).max().unwrap_or(0),
        nodes: with_rules.map(|(own, part)| own.task().sizes().nodes(part.m)).sum(),
        warning: worst.warning.clone(),
        is_fitted: false,
    }
}
