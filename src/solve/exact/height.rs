//! A multiplier that makes the average a Gaussian integer, and a bound on that integer.
//!
//! Let y be 2x on the groups, z on the circle and x on the line, and let Q be the rule's denominator
//! with integer coefficients. If d · F · ∏Q has integer coefficients in y, then by Andréief's identity
//! the integral is an integer combination of n × n determinants of the moments of w/Q. So the
//! denominators of those moments, row by row, clear it. The size is at most that of F on the nodes
//! of an exact rule with positive weights.

use std::collections::HashMap;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;
use num_traits::Zero;

use super::modular::ModularRule;
use super::{norm, not_a_polynomial, not_rational};
use crate::algebra::Basis;
use crate::cubature::scalar::Tables;
use crate::fault::{Code, Fallible};
use crate::graph::{
    Coordinate, Expr, Kind, MAX_EXACT_BITS, Polynomial, RationalFunction, Reduction,
};
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Field, Gaussian, Magnitude, common_denominator,
    with_precision,
};
use crate::quadrature::{Ends, Measure};
use crate::solve::plan::Plan;

pub struct Height {
    pub multiplier: RBig,
    /// The integer's modulus is below 2^bits.
    pub bits: usize,
}

fn denominator_of<'a>(values: impl IntoIterator<Item = &'a Gaussian>) -> UBig {
    common_denominator(
        values.into_iter().flat_map(|value| [value.re.denominator(), value.im.denominator()]),
    )
}

fn power(base: &UBig, exponent: usize) -> Fallible<UBig> {
    if (base.bit_len() - 1).saturating_mul(exponent) > 4 * MAX_EXACT_BITS {
        return Err(Code::Limit
            .fault("the exact result may be too large")
            .help("ask for digits instead, as in `with digits = 50`"));
    }
    Ok(if base.is_one() { UBig::ONE } else { base.pow(exponent) })
}

impl Height {
    pub fn new(plan: &Plan, polynomial: &Polynomial, rule: &ModularRule) -> Fallible<Self> {
        let (measure, count, degree) =
            (&plan.ensemble.measure, plan.ensemble.variables, plan.analysis.degree() as usize);
        let own = integrand_denominator(&plan.function, measure.has_angles())?;
        let is_plain = plan.recipe.poles.count() == 0 && plan.recipe.ends == Ends::default();
        // With an integer recurrence, the mean of every Schur polynomial in y is an integer.
        let has_integer_recurrence = match measure {
            Measure::Classical(classical) => {
                let recurrence = classical.recurrence::<RBig>(count + degree);
                recurrence.centres.iter().chain(&recurrence.couplings).all(RBig::is_int)
            }
            other => other.has_angles(),
        };
        let mut multiplier = RBig::from(own);
        if !(is_plain && has_integer_recurrence) {
            let stretch = RBig::from(if matches!(measure, Measure::Chebyshev(_)) { 2 } else { 1 });
            let ends = measure.end_factor(plan.recipe.ends, &Expr::each(Coordinate::X));
            let exact = polynomial.coefficients().iter().filter_map(Expr::as_exact);
            let content = RBig::from(
                denominator_of(exact).sqr() * integrand_denominator(&ends, measure.has_angles())?,
            );
            let mut common = UBig::ONE;
            let mut rows = Vec::new();
            for (moment, order) in rule.moments.iter().zip(0..) {
                plan.control.poll()?;
                let scaled = moment.scale(stretch.power(order) / &content);
                common = common_denominator([&common, &denominator_of([&scaled])]);
                rows.push(common.clone());
            }
            power(&common, count)?;
            let cleared: UBig = match measure {
                Measure::Circle => power(&common, count)?,
                _ => rows.iter().rev().take(count).product(),
            };
            multiplier *= norm::<RBig>(measure, count)
                * stretch.power((count * (count - 1)) as i64)
                * RBig::from(cleared);
        }
        if multiplier.is_zero() {
            return Err(Code::NotFinite.fault("the mass of this weight is zero"));
        }
        for step in 0..4 {
            match with_precision(BASE_PRECISION << step, || largest_mean(plan, step)) {
                Ok(size) if size.is_finite() => {
                    return Ok(Height {
                        bits: (size.log2() + multiplier.log2_size() * 1.000_01).max(0.0) as usize
                            + 4,
                        multiplier,
                    });
                }
                Err(fault) if fault.code != Code::NotFinite => return Err(fault),
                _ => {}
            }
        }
        Err(not_rational("the integrand has no bound on the nodes"))
    }
}

/// A bound on the modulus of the average, from a rule `extra` points larger than needed.
fn largest_mean(plan: &Plan, extra: usize) -> Fallible<Magnitude> {
    let (count, Ends { low, high }) = (plan.ensemble.variables, plan.recipe.ends);
    // The rule must be exact for 1 as well, so that its weights add up to the mass.
    let degree = plan.analysis.degree().max(plan.recipe.poles.count() + (low + high) as i64);
    let m = plan.recipe.fixed_m(count).unwrap_or(plan.recipe.smallest_m(count, degree) + extra);
    let rule = plan.rule(m)?;
    let mut tables = Tables::new(&rule, plan.control);
    let mut sizes: HashMap<Expr, Magnitude> = HashMap::new();
    for node in plan.function.nodes(|node| node.is_constant() || node.sole_variable().is_some()) {
        let children = node.kind().children().into_iter().map(|child| sizes[child]);
        let size = match node.kind() {
            _ if node.is_constant() => node.enclose().max_modulus(),
            _ if node.sole_variable().is_some() => tables
                .of(&node)?
                .iter()
                .map(ComplexBall::max_modulus)
                .fold(Magnitude::ZERO, Magnitude::max),
            Kind::Product(_) => children.fold(Magnitude::ONE, |product, size| product * size),
            Kind::Power(base, exponent) => sizes[base].power(*exponent as f64),
            Kind::Reduce { reduction: Reduction::Product, body, .. } => {
                sizes[body].power(count as f64)
            }
            Kind::Reduce { reduction: Reduction::Sum, body, .. } => sizes[body] * count as f64,
            Kind::Series { basis, order, alphabet } => {
                let choices =
                    alphabet.size() + if *basis == Basis::Complete { order - 1 } else { 0 };
                let terms: f64 =
                    (0..*order).map(|k| libm::log2((choices - k) as f64 / (k + 1) as f64)).sum();
                children.fold(Magnitude::ZERO, Magnitude::max).power(*order as f64)
                    * Magnitude::from_log2(terms)
            }
            Kind::Sum(_) | Kind::Named { .. } => children.sum(),
            Kind::Pi
            | Kind::Measured(_)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Reduce { reduction: Reduction::Max, .. }
            | Kind::Flawed(_)
            | Kind::Exact(_)
            | Kind::Variable(..) => return Err(not_a_polynomial(&node)),
        };
        sizes.insert(node, size * 1.000_001);
    }
    let mut size = sizes[&plan.function];
    if rule.weights.iter().any(Ball::is_negative) {
        let weights: Magnitude = rule.weights.iter().map(Ball::max_modulus).sum();
        let gaps =
            rule.gap(0, rule.size() - 1).max_modulus().power((count * (count - 1) / 2) as f64);
        size = size * weights.power(count as f64) * gaps
            / plan.ensemble.norm(plan.control)?.min_modulus();
    }
    Ok(size)
}

/// An integer d such that no prime divides the denominator of the content of d · F. The content is
/// multiplicative (Gauss's lemma), so this passes through the divisions that the poles cancel.
fn integrand_denominator(function: &Expr, in_z: bool) -> Fallible<UBig> {
    let mut known: HashMap<Expr, UBig> = HashMap::new();
    for node in function.nodes(|node| node.as_power().1 < 0) {
        let children = || node.kind().children().into_iter().map(|child| &known[child]);
        let denominator = match node.kind() {
            Kind::Exact(value) => denominator_of([value]),
            Kind::Variable(Coordinate::X, _) if in_z => 2u8.into(),
            Kind::Product(_) => children().product(),
            Kind::Power(base, exponent @ 1..) => power(&known[base], *exponent as usize)?,
            Kind::Power(base, exponent) => {
                let reciprocal = reciprocal_denominator(base, in_z)
                    .ok_or_else(|| not_rational("a denominator is too large to expand"))?;
                power(&reciprocal, exponent.unsigned_abs() as usize)?
            }
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                power(&known[body], *count)?
            }
            Kind::Series { order, .. } => power(&common_denominator(children()), *order)?,
            Kind::Variable(..)
            | Kind::Sum(_)
            | Kind::Named { .. }
            | Kind::Reduce { reduction: Reduction::Sum, .. } => common_denominator(children()),
            Kind::Pi
            | Kind::Measured(_)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Reduce { reduction: Reduction::Max, .. }
            | Kind::Flawed(_) => return Err(not_a_polynomial(&node)),
        };
        power(&denominator, 1)?;
        known.insert(node, denominator);
    }
    Ok(known[function].clone())
}

fn reciprocal_denominator(base: &Expr, in_z: bool) -> Option<UBig> {
    let RationalFunction { numerator, denominator } = RationalFunction::of(base, in_z, 400)?;
    let exact = |polynomial: &Polynomial| {
        polynomial.coefficients().iter().map(|c| c.as_exact().cloned()).collect::<Option<Vec<_>>>()
    };
    let (top, bottom) = (exact(&numerator)?, exact(&denominator)?);
    let scale = RBig::from(denominator_of(&top));
    // The content divides every coefficient, and so divides their norms.
    let multiple = |c: &Gaussian| {
        if c.im.is_zero() { &c.re * &scale } else { c.scale(scale.clone()).norm_sqr() }
    };
    let content = top
        .iter()
        .filter(|c| !c.is_zero())
        .map(|c| multiple(c).numerator().unsigned_abs())
        .reduce(|a, b| a.gcd(b))?;
    let factor = scale / RBig::from(content);
    Some(denominator_of(&bottom.iter().map(|c| c.scale(factor.clone())).collect::<Vec<_>>()))
}

/// Residues have conjugates, but no real parts or moduli.
fn unfolded(function: &Expr) -> Expr {
    function.rewrite(&mut |node| node.unfolded().map(|same| unfolded(&same)))
}

/// Multiplies out the functions of one variable whose irrational constants cancel, as those of
/// `denominator([sqrt(1/2), -sqrt(1/2)])` do.
pub fn rationalised(function: &Expr, in_z: bool) -> Expr {
    let is_rational = |node: &Expr| {
        node.nodes(Expr::is_constant)
            .iter()
            .all(|part| !part.is_constant() || part.as_exact().is_some())
    };
    unfolded(function).rewrite(&mut |node| {
        let slot = node.sole_variable()?;
        let variable = Expr::variable(if in_z { Coordinate::Z } else { Coordinate::X }, slot);
        let plain =
            |constant: &Expr| constant.multiplied_out().filter(|sum| sum.as_exact().is_some());
        let written = |polynomial: &Polynomial| {
            let terms = polynomial
                .coefficients()
                .iter()
                .zip(0..)
                .map(|(coefficient, power)| Some(plain(coefficient)? * variable.power(power)));
            terms.collect::<Option<Vec<_>>>().map(Expr::sum)
        };
        let expanded = || {
            RationalFunction::of(node, in_z, 60)
                .and_then(|whole| Some(written(&whole.numerator)? / written(&whole.denominator)?))
        };
        Some(if is_rational(node) { None } else { expanded() }.unwrap_or_else(|| node.clone()))
    })
}
