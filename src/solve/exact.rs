//! `digits = exact`: whether the result is a fraction, and if not, why.

use dashu_ratio::RBig;

use super::exact_laws::PolynomialWeight;
use super::loops::MOST_WORK;
use super::outcome::{Outcome, Status};
use super::plan::Plan;
use super::reconstruction::reconstruct;
use super::task::Task;
use super::{Digits, Options};
use crate::cubature::{Lift, Method, Tier, exact_mean, not_a_polynomial, not_rational};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Coordinate, Expr, Polynomial, RationalFunction, Slot};
use crate::integrand::Obstacle;
use crate::number::Gaussian;
use crate::quadrature::{Ensemble, Quantity, Space};

/// The mass has about n² log n digits, and at this rank no exact number holds it.
const MAX_VARIABLES_FOR_MASS: usize = 1000;
/// Multiplying out irrational coefficients swells quickly, so it stops at this degree.
const MAX_RATIONALISED_DEGREE: usize = 60;
/// About as many as a fraction takes, before its bound is known.
const USUAL_PRIMES: f64 = 4.0;

pub fn derive(asked: &Plan) -> Fallible<Outcome<Expr>> {
    let ensemble = &asked.lift.ensemble;
    if let Some(outcome) = by_laws(asked)? {
        return Ok(outcome);
    }
    let function = rational_integrand(asked)?;
    // The value does not depend on the rule, so the simplest one is taken.
    let Options { method, max_nodes, .. } = *asked.options;
    let options = Options { method, max_nodes, digits: Digits::Exact, ..Options::default() };
    let plan = asked.related(&function, &options)?;
    let m = asked
        .sizes()
        .fixed()
        .or(asked.sizes().smallest_exact()?)
        .or(plan.sizes().smallest_exact()?)
        .unwrap_or(0);
    let outcome =
        |value, method| Outcome { value, status: Status::Exact, method, m, warning: None };
    if ensemble.variables == 0 {
        return Ok(outcome(function, Method::Sum));
    }

    if !ensemble.measure.has_rational_moments() {
        return Err(not_rational("the moments of this weight are not known to be rational"));
    }
    if let Some(mean) = by_loops(&plan)? {
        return Ok(outcome(Expr::exact(mean), Method::Loops));
    }
    let mass = mass(ensemble, asked.lift.quantity)?;
    let (mean, method) = reconstruct(&plan)?;
    Ok(outcome(Expr::exact(mean) * mass, method))
}

/// At β = 1 and 4. There is no result where residues are the better way.
fn by_loops(plan: &Plan) -> Fallible<Option<Gaussian>> {
    let Lift { ensemble, analysis, .. } = &*plan.lift;
    let most = MOST_WORK * plan.options.generosity();
    if ensemble.is_determinantal() {
        return Ok(None);
    } else if !ensemble.has_residues() {
        return exact_mean(&plan.lift, most).map(Some);
    } else if ensemble.has_kinked_repulsion() && analysis.has_poles_on_both_sides() {
        return Err(not_rational(
            "at β = 1, poles both inside and outside the circle may bring logarithms",
        ));
    } else if ensemble.has_kinked_repulsion()
        && analysis.poles.count() > 0
        && plan.options.method == Some(Method::Sum)
    {
        return Err(Code::InvalidOption
            .fault("at β = 1, `method = sum` gives no fraction for an integrand with poles")
            .help("leave out `method`"));
    }

    let rival = plan.cost(plan.sizes().for_residues(), Tier::Residues) * USUAL_PRIMES;
    if analysis.poles.count() > 0 || rival.is_finite() && plan.options.method.is_some() {
        return Ok(None);
    }
    match exact_mean(&plan.lift, rival.min(most)) {
        Err(fault) if rival.is_finite() && fault.code != Code::Interrupted => Ok(None),
        mean => mean.map(Some),
    }
}

/// For an integrand with conditions or order statistics. Its other terms are derived as usual.
fn by_laws(asked: &Plan) -> Fallible<Option<Outcome<Expr>>> {
    let Lift { ensemble, analysis, function, quantity, .. } = &*asked.lift;
    let is_free = asked.options.method.is_none() && asked.sizes().fixed().is_none();
    let is_wanted = is_free && analysis.rough && ensemble.variables > 0;
    let Some(weight) = is_wanted.then(|| PolynomialWeight::of(asked)).flatten() else {
        return Ok(None);
    };

    let (mut means, mut others) = (Vec::new(), Vec::new());
    for (factor, term) in function.linear_terms() {
        let is_kinked = term.nodes(Expr::is_constant).iter().any(Expr::is_kinked);
        match if is_kinked { weight.average(&term, ensemble)? } else { None } {
            Some(mean) => means.push(factor * mean),
            None if is_kinked => return Ok(None),
            None => others.push(factor * term),
        }
    }
    let mean = Expr::sum(means).checked()?;
    if mean.as_exact().is_none() {
        return Err(not_rational("a constant of the integrand is irrational"));
    }
    let mass = mass(ensemble, *quantity)?;
    let value = mean * mass + derive(&asked.related(&Expr::sum(others), asked.options)?)?.value;
    Ok(Some(Outcome {
        value,
        status: Status::Exact,
        method: Method::Determinant.under(ensemble.beta),
        m: 0,
        warning: None,
    }))
}

/// The integrand with rational coefficients alone, if a rule is proved exact for it.
fn rational_integrand(plan: &Plan) -> Fallible<Expr> {
    let analysis = &plan.lift.analysis;
    check_exactness(plan, analysis.obstacle.as_ref())?;
    with_rational_constants(rationalised(
        &analysis.function,
        plan.lift.ensemble.measure.has_angles(),
    ))
}

/// Fails if the integrand has an `obstacle`, or if the rule that is fixed is too small.
pub fn check_exactness(task: &Task, obstacle: Option<&Obstacle>) -> Fallible<()> {
    if let Some(obstacle) = obstacle {
        return Err(explained(obstacle));
    } else if task.sizes().fixed().is_some_and(|m| !task.sizes().is_exact(m)) {
        return Err(not_rational("the rule is not proved exact for this integrand")
            .help("leave out `m`, or ask for digits instead"));
    }
    Ok(())
}

pub fn with_rational_constants(function: Expr) -> Fallible<Expr> {
    let Some(constant) = irrational_constant(&function) else { return Ok(function) };
    let reason = if constant.is_measured() {
        "the integrand holds an earlier result that is not exact"
    } else {
        "a constant of the integrand is irrational"
    };
    Err(not_rational(reason).blame(constant.digest()))
}

fn explained(obstacle: &Obstacle) -> Fault {
    match obstacle {
        Obstacle::NotRational(part) => not_a_polynomial(part),
        Obstacle::OddInAngle => not_rational("the integrand is not a function of cos θ alone"),
        Obstacle::PoleOffInterval => {
            not_rational("a pole off the interval makes the moments of this weight irrational")
        }
        Obstacle::UnprovedSymmetry => not_rational("the symmetry of the integrand is not proved"),
    }
}

/// What turns an average into the quantity.
pub fn mass(ensemble: &Ensemble, quantity: Quantity) -> Fallible<Expr> {
    if ensemble.divides_by_norm(quantity) {
        return Ok(Expr::integer(1));
    } else if ensemble.variables > MAX_VARIABLES_FOR_MASS {
        return Err(Code::Limit
            .fault("the exact mass of this weight is too large")
            .help("write `average`, or ask for digits instead"));
    }

    let norm = Expr::exact(ensemble.norm_in_closed_form::<RBig>());
    let mass = (ensemble.measure.unit().power(ensemble.variables as i64) * norm).checked()?;
    if mass.as_exact().is_none() {
        return Err(not_rational("the mass of this weight is irrational")
            .help("write `average`, or ask for digits, as in `with digits = 50`"));
    }
    Ok(mass)
}

fn irrational_constant(function: &Expr) -> Option<Expr> {
    function
        .nodes(Expr::is_constant)
        .into_iter()
        .find(|node| node.is_constant() && node.as_exact().is_none())
}

/// Multiplies out the functions of one variable whose irrational constants cancel, as those of
/// `denominator([sqrt(1/2), -sqrt(1/2)])` do.
fn rationalised(function: &Expr, in_z: bool) -> Expr {
    function.in_conjugates().rewrite(&mut |node| {
        let slot = node.sole_variable()?;
        let expanded = irrational_constant(node).and_then(|_| multiplied_out(node, slot, in_z));
        Some(expanded.unwrap_or_else(|| node.clone()))
    })
}

/// As one polynomial over another, if their coefficients turn out rational.
fn multiplied_out(function: &Expr, slot: Slot, in_z: bool) -> Option<Expr> {
    let variable = Expr::variable(if in_z { Coordinate::Z } else { Coordinate::X }, slot);
    let written = |polynomial: &Polynomial| {
        let mut terms = Vec::new();
        for (coefficient, power) in polynomial.coefficients().iter().zip(0..) {
            let plain = coefficient.multiplied_out().filter(|sum| sum.as_exact().is_some())?;
            terms.push(plain * variable.power(power));
        }
        Some(Expr::sum(terms))
    };

    let whole = RationalFunction::of(function, in_z, MAX_RATIONALISED_DEGREE)?;
    Some(written(&whole.numerator)? / written(&whole.denominator)?)
}

/// The same for independent matrices.
pub fn mass_of_space(space: &Space, quantity: Quantity) -> Fallible<Expr> {
    let masses = space.factors.iter().map(|factor| mass(&factor.ambient, quantity));
    Ok(Expr::product(masses.collect::<Fallible<Vec<_>>>()?))
}
