//! Exact results, derived and never guessed.
//!
//! The average times a proved multiplier is a Gaussian integer with a proved bound. It is computed
//! modulo enough primes to fix it, by the same routes as in floats, and one more prime checks it.

mod height;
mod modular;

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};
use dashu_ratio::RBig;
use num_complex::Complex;

use self::height::{Height, rationalised};
use self::modular::ModularRule;
use super::cost::Tier;
use super::integral::{ComponentResult, Status};
use super::plan::Plan;
use super::{Digits, Method, Options};
use crate::algebra::hankel_determinant;
use crate::cubature::determinant;
use crate::cubature::subsets::NodeSum;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, MAX_EXACT_BITS};
use crate::integrand::Obstacle;
use crate::number::{Field, Gaussian, Magnitude, RealField, Residue, parallel, primes, with_prime};
use crate::quadrature::{Measure, Recurrence};

const BITS_PER_PRIME: usize = 61;
const MAX_COST: f64 = 2e12;

fn not_rational(reason: &str) -> Fault {
    Code::NotRational
        .fault(format!("cub cannot derive a fraction here: {reason}"))
        .help("ask for digits instead, as in `with digits = 50`")
}

fn not_a_polynomial(part: &Expr) -> Fault {
    not_rational("the integrand is not a polynomial over a product of poles").blame(part.digest())
}

pub fn evaluate(asked: &Plan, average: bool) -> Fallible<ComponentResult<Expr>> {
    let ensemble = asked.ensemble;
    if let Some(obstacle) = &asked.analysis.obstacle {
        return Err(match obstacle {
            Obstacle::NotRational(part) => not_a_polynomial(part),
            Obstacle::OddInAngle => not_rational("the integrand is not a function of cos θ alone"),
            Obstacle::PoleOffInterval => {
                not_rational("a pole off the interval makes the moments of this weight irrational")
            }
            Obstacle::UnprovedSymmetry => {
                not_rational("the symmetry of the integrand is not proved")
            }
        });
    } else if asked.fixed_m().is_some_and(|m| !asked.is_exact(m)) {
        return Err(not_rational("the rule is not proved exact for this integrand")
            .help("leave out `m`, or ask for digits instead"));
    }
    let function = rationalised(&asked.analysis.function, ensemble.measure.has_angles());
    let is_irrational = |node: &Expr| node.is_constant() && node.as_exact().is_none();
    if let Some(constant) = function.nodes(Expr::is_constant).into_iter().find(is_irrational) {
        let reason = if constant.is_measured() {
            "the integrand holds an earlier result that is not exact"
        } else {
            "a constant of the integrand is irrational"
        };
        return Err(not_rational(reason).blame(constant.digest()));
    }
    // The value does not depend on the rule, so the simplest one is taken.
    let options = Options {
        method: asked.options.method,
        max_nodes: asked.options.max_nodes,
        digits: Digits::Exact,
        ..Options::default()
    };
    let plan = Plan::new(&function, ensemble, &options, asked.control)?;
    let m = asked.fixed_m().or(asked.minimal_m()?).or(plan.minimal_m()?).unwrap_or(0);
    let (value, method) = match ensemble.variables {
        0 => (function, Method::Sum),
        _ => {
            let mass = if average || ensemble.normalised { Expr::integer(1) } else { mass(&plan)? };
            let (mean, method) = mean(&plan)?;
            (Expr::exact(mean) * mass, method)
        }
    };
    Ok(ComponentResult {
        value,
        size: Magnitude::ZERO,
        status: Status::Exact,
        method,
        m,
        warning: None,
    })
}

/// Fails unless the moments of the measure are rational.
fn check_moments(measure: &Measure) -> Fallible<()> {
    let constants: Vec<Expr> = match measure {
        Measure::Classical(classical) => classical.parameters().into_iter().cloned().collect(),
        Measure::Listed(listed) => listed
            .pairs
            .iter()
            .flat_map(|(point, weight)| [point.clone(), weight.clone()])
            .collect(),
        Measure::Density(density) => {
            let ends = [&density.support.low, &density.support.high].into_iter().flatten().cloned();
            density
                .function
                .nodes(Expr::is_constant)
                .into_iter()
                .filter(Expr::is_constant)
                .chain(ends)
                .collect()
        }
        _ => Vec::new(),
    };
    let is_known = constants.iter().all(|constant| constant.as_rational().is_some())
        && measure.moments::<RBig>(Default::default(), &[Complex::from(RBig::ONE)], 1).is_some();
    if is_known {
        Ok(())
    } else {
        Err(not_rational("the moments of this weight are not known to be rational"))
    }
}

/// The Hankel determinant that turns a sum into an average, in any field.
fn norm<T: crate::graph::Analytic>(measure: &Measure, count: usize) -> T {
    let hankel = |moments: Vec<Complex<T>>| {
        hankel_determinant(&moments.into_iter().map(|moment| moment.re).collect::<Vec<_>>(), count)
    };
    match (measure, measure.as_classical()) {
        (Measure::Circle, _) => T::one(),
        (_, Some(classical)) => Recurrence::norm(&classical.recurrence(count)),
        _ => measure
            .moments(Default::default(), &[Complex::from(T::one())], 2 * count)
            .map_or(T::zero(), hankel),
    }
}

fn mass(plan: &Plan) -> Fallible<Expr> {
    let (measure, count) = (&plan.ensemble.measure, plan.ensemble.variables);
    check_moments(measure)?;
    if count > 1000 {
        return Err(Code::Limit
            .fault("the exact mass of this weight is too large")
            .help("write `average`, or ask for digits instead"));
    }
    let mass = (measure.unit().power(count as i64) * Expr::exact(norm::<RBig>(measure, count)))
        .checked()?;
    mass.as_exact().ok_or_else(|| {
        not_rational("the mass of this weight is irrational")
            .help("write `average`, or ask for digits, as in `with digits = 50`")
    })?;
    Ok(mass)
}

fn mean(plan: &Plan) -> Fallible<(Gaussian, Method)> {
    let (measure, count, control) = (&plan.ensemble.measure, plan.ensemble.variables, plan.control);
    check_moments(measure)?;
    let polynomial = plan.recipe.poles.exact_polynomial().ok_or_else(|| {
        not_rational("the parameters a of its poles are neither Gaussian rationals nor all the roots of a rational polynomial")
    })?;
    let size = ModularRule::size(plan);
    let (method, cost) = plan.route(size, Tier::Residues)?;
    let rule = ModularRule::new(plan, &polynomial)?;
    let Height { multiplier, bits } = Height::new(plan, &polynomial, &rule)?;
    let needed = bits / BITS_PER_PRIME + 2;
    if bits > 4 * MAX_EXACT_BITS || cost * needed as f64 > MAX_COST.max(plan.options.node_limit()) {
        let message = format!(
            "an exact result may have {} digits here, and would take too long",
            bits * 3 / 10
        );
        return Err(Code::TooManyNodes
            .fault(message)
            .help("ask for digits instead, as in `with digits = 50`"));
    }
    let (function, form) =
        (&plan.function, if method == Method::Determinant { plan.form().ok() } else { None });
    let quiet = crate::work::Control {
        progress: crate::work::Control::default().progress,
        ..control.clone()
    };
    let modulo = |prime: u64| {
        let result = with_prime(prime, || {
            let rule = rule.build();
            let sum = match form {
                Some(form) => determinant::exactly(form, &rule, count, &quiet)?,
                None => NodeSum { function, rule: &rule, count, control: &quiet }.exactly()?,
            };
            let scaled =
                sum.scale(Residue::rational(&multiplier) / norm::<Residue>(measure, count));
            Ok((prime, [scaled.re.value(), scaled.im.value()]))
        });
        control.progress.advance(1);
        result.filter(|result: &Fallible<_>| {
            !result.as_ref().is_err_and(|fault| fault.code == Code::NotFinite)
        })
    };
    let (mut candidates, mut residues) = (primes(rule.order()), Vec::new());
    control.watch(needed as u64, || {
        for _ in 0..4 {
            let batch: Vec<u64> = candidates.by_ref().take(needed - residues.len()).collect();
            // A node sum shares out its own chunks.
            let found = parallel::map(batch.len(), form.is_some() && cost > 2e6, |k| {
                modulo(batch[k]).transpose()
            })?;
            residues.extend(found.into_iter().flatten());
        }
        Fallible::Ok(())
    })?;
    if residues.len() < needed {
        return Err(parallel::unlucky_prime()
            .help("cancel the common factor of the numerator and the denominator"));
    }
    let [re, im] = [0, 1]
        .map(|part| remainder_theorem(residues.iter().map(|(prime, parts)| (*prime, parts[part]))));
    if re.bit_len().max(im.bit_len()) > bits {
        return Err(not_rational(
            "the residues contradict the bound on the result, which is a fault in cub",
        ));
    }
    Ok((Complex::new(RBig::from(re) / &multiplier, RBig::from(im) / &multiplier), method))
}

/// The integer nearest zero with these residues.
fn remainder_theorem(residues: impl Iterator<Item = (u64, u64)>) -> IBig {
    let (mut value, mut modulus) = (UBig::ZERO, UBig::ONE);
    for (prime, residue) in residues {
        let step = || {
            ((Residue::from(residue) - Residue::from(&value % prime))
                * Residue::from(&modulus % prime).inverse())
            .value()
        };
        value += &modulus * with_prime(prime, step).expect("the primes differ");
        modulus *= prime;
    }
    if &value * 2u8 > modulus { IBig::from(value) - modulus } else { value.into() }
}
