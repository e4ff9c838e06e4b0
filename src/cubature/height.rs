//! A multiplier that makes the average a Gaussian integer, and a bound on that integer.
//!
//! Let y be 2x on the groups, z on the circle and x on the line, and let Q be the rule's denominator
//! with integer coefficients. If d · F · ∏Q has integer coefficients in y, then by Andréief's identity
//! the integral is an integer combination of n × n determinants of the moments of w/Q. So the
//! denominators of those moments, row by row, clear it. The size is at most that of F on the nodes
//! of an exact rule with positive weights. `COE` and `CSE` add a factor to each: see [`Circular`].

use std::collections::HashMap;

use dashu_base::{BitTest, Gcd, UnsignedAbs};
use dashu_int::UBig;
use dashu_ratio::RBig;
use num_complex::Complex;
use num_traits::Zero;

use super::scalar::Tables;
use super::{Height, Lift, Residues, Sizes};
use crate::algebra::Basis;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{
    Coordinate, Expr, Kind, MAX_EXACT_BITS, Polynomial, RationalFunction, Reduction,
};
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Field, Gaussian, MAX_PRIME_BITS, Magnitude, Residue, Roots,
    common_denominator, with_precision,
};
use crate::quadrature::{Circular, Domain, Ends, ModularRule, Rule};
use crate::work::Control;

/// A bound may be some times longer than the result, which must fit an exact number.
pub const MAX_HEIGHT_BITS: usize = 4 * MAX_EXACT_BITS;
/// A node may sit on a singularity that cancels, so this many rules are tried, each at twice the precision.
const TRIES: usize = 4;
/// These cover the rounding of a bound on a modulus, and of the estimate of a logarithm.
const ROUND_UP: f64 = 1.000_001;
const LOGARITHM_SLACK: f64 = 1.000_01;
const SPARE_BITS: usize = 4;
/// Multiplying out a denominator costs the square of its degree.
const MAX_DENOMINATOR_DEGREE: usize = 400;

pub fn not_rational(reason: &str) -> Fault {
    Code::NotRational
        .fault(format!("cub cannot derive a fraction here: {reason}"))
        .help("ask for digits instead, as in `with digits = 50`")
}

pub fn not_a_polynomial(part: &Expr) -> Fault {
    not_rational("the integrand is not a polynomial over a product of poles").blame(part.digest())
}

/// The residues of the average, from a route's `sum` of the lifted rule modulo a prime.
pub(super) fn modular_mean<'a>(
    lift: &'a Lift,
    sum: impl Fn(&Rule<Residue>, &Control) -> Fallible<Complex<Residue>> + Sync + 'a,
) -> Fallible<Residues<'a>> {
    let polynomial = lift.recipe.poles.exact_polynomial().ok_or_else(|| {
        not_rational("the parameters a of its poles are neither Gaussian rationals nor all the roots of a rational polynomial")
    })?;
    let rule = ModularRule::new(&lift.recipe, &polynomial, &lift.ensemble, lift.analysis.degree())?;
    let height = height(lift, &polynomial, &rule.moments)?;

    let order = rule.order();
    let mean = move |control: &Control| {
        let total = sum(&rule.build(), control)?;
        Ok(vec![total.scale(rule.norm().inverse())])
    };
    Ok(Residues {
        height,
        order,
        roots: Roots::Complex,
        prime_bits: MAX_PRIME_BITS,
        mean: Box::new(mean),
        key: None,
    })
}

fn denominator_of<'a>(values: impl IntoIterator<Item = &'a Gaussian>) -> UBig {
    common_denominator(
        values.into_iter().flat_map(|value| [value.re.denominator(), value.im.denominator()]),
    )
}

/// Refuses a power that no result could need.
fn power(base: &UBig, exponent: usize) -> Fallible<UBig> {
    if (base.bit_len() - 1).saturating_mul(exponent) > MAX_HEIGHT_BITS {
        return Err(Code::Limit
            .fault("the exact result may be too large")
            .help("ask for digits instead, as in `with digits = 50`"));
    }
    Ok(if base.is_one() { UBig::ONE } else { base.pow(exponent) })
}

/// `polynomial` is ∏(1 − ā z) over the poles, and `moments` are those of the weight over them.
fn height(lift: &Lift, polynomial: &Polynomial, moments: &[Gaussian]) -> Fallible<Height> {
    let measure = &lift.ensemble.measure;
    let multiplier = RBig::from(integrand_denominator(&lift.function, measure.has_angles())?)
        * weight_multiplier(lift, polynomial, moments)?;
    if multiplier.is_zero() {
        return Err(Code::NotFinite.fault("the mass of this weight is zero"));
    }

    for extra in 0..TRIES {
        match with_precision(BASE_PRECISION << extra, || largest_mean(lift, extra)) {
            Ok(modulus) if modulus.is_finite() => return Ok(of_bounds(multiplier, modulus)),
            Err(fault) if fault.code != Code::NotFinite => return Err(fault),
            _ => {}
        }
    }
    Err(not_rational("the integrand has no bound on the nodes"))
}

/// For an average of at most this `modulus`.
pub(super) fn of_bounds(multiplier: RBig, modulus: Magnitude) -> Height {
    let log2 = modulus.log2() + multiplier.log2_size() * LOGARITHM_SLACK;
    Height { bits: (log2.max(0.0) as usize).saturating_add(SPARE_BITS), multiplier }
}

/// What clears the norm, and every n × n determinant of the moments.
pub(super) fn weight_multiplier(
    lift: &Lift,
    polynomial: &Polynomial,
    moments: &[Gaussian],
) -> Fallible<RBig> {
    let measure = &lift.ensemble.measure;
    let variables = lift.ensemble.variables;
    let is_plain = lift.recipe.poles.count() == 0 && lift.recipe.ends == Ends::default();
    let of_repulsion = lift.circular().map_or(UBig::ONE, Circular::denominator);
    if is_plain && measure.has_whole_recurrence(variables + lift.analysis.degree() as usize) {
        return Ok(of_repulsion.into());
    }

    let stretch = RBig::from(if measure.domain() == Domain::HalfCircle { 2 } else { 1 });
    let ends = measure.end_factor(lift.recipe.ends, &Expr::each(Coordinate::X));
    let coefficients = polynomial.coefficients().iter().filter_map(Expr::as_exact);
    let content = RBig::from(
        denominator_of(coefficients).sqr() * integrand_denominator(&ends, measure.has_angles())?,
    );

    // For each order, the common denominator of the moments up to it.
    let mut common = UBig::ONE;
    let mut up_to_order = Vec::new();
    for (moment, order) in moments.iter().zip(0..) {
        lift.control.poll()?;
        let scaled = moment.scale(stretch.power(order) / &content);
        common = common_denominator([&common, &denominator_of([&scaled])]);
        up_to_order.push(common.clone());
    }

    // Every row of a Toeplitz matrix may reach the last moment. Those of a Hankel matrix end in turn.
    let of_all_rows = power(&common, variables)?;
    let cleared: UBig = if measure.is_on_circle() {
        of_all_rows
    } else {
        up_to_order.iter().rev().take(variables).product()
    };
    let vandermonde = stretch.power((variables * (variables - 1)) as i64);
    Ok(lift.ensemble.norm_in_closed_form::<RBig>()
        * vandermonde
        * RBig::from(cleared * of_repulsion))
}

/// A bound on the modulus of the average, from a rule `extra` points larger than needed.
fn largest_mean(lift: &Lift, extra: usize) -> Fallible<Magnitude> {
    let variables = lift.ensemble.variables;
    let Ends { low, high } = lift.recipe.ends;
    // The rule must be exact for 1 as well, so that its weights add up to the mass.
    let degree = lift.analysis.degree().max(lift.recipe.poles.count() + (low + high) as i64);
    let circular = Circular::of(&lift.ensemble, degree);
    let degree = circular.map_or(degree, Circular::degree_of_rule);
    let rule = lift.rule(lift.fixed().unwrap_or(lift.smallest_for(degree) + extra))?;
    let mut tables = Tables::new(&rule, &lift.control);
    let largest =
        largest_value(&lift.function, &|node| node.sole_variable().is_some(), &mut |node| {
            Ok(tables
                .of(node)?
                .iter()
                .map(ComplexBall::max_modulus)
                .fold(Magnitude::ZERO, Magnitude::max))
        })?;
    if !rule.weights.iter().any(Ball::is_negative) {
        return Ok(largest * circular.map_or(Magnitude::ONE, Circular::excess_over_nodes));
    }

    // With weights of both signs, their moduli can add up to more than the mass.
    let weights: Magnitude = rule.weights.iter().map(Ball::max_modulus).sum();
    let gaps =
        rule.gap(0, rule.size() - 1).max_modulus().power((variables * (variables - 1) / 2) as f64);
    Ok(largest * weights.power(variables as f64) * gaps
        / lift.ensemble.norm(&lift.control)?.min_modulus())
}

/// A bound on the modulus of `function` at every node, by the triangle inequality from those of its leaves.
pub(super) fn largest_value(
    function: &Expr,
    is_leaf: &dyn Fn(&Expr) -> bool,
    of_leaf: &mut dyn FnMut(&Expr) -> Fallible<Magnitude>,
) -> Fallible<Magnitude> {
    let mut bounds: HashMap<Expr, Magnitude> = HashMap::new();
    for node in function.nodes(|node| node.is_constant() || is_leaf(node)) {
        let children = node.kind().children().into_iter().map(|child| bounds[child]);
        let bound = match node.kind() {
            _ if node.is_constant() => node.enclose().max_modulus(),
            _ if is_leaf(&node) => of_leaf(&node)?,
            Kind::Sum(_) | Kind::Named { .. } | Kind::Over { .. } => children.sum(),
            Kind::Product(_) => children.fold(Magnitude::ONE, |product, bound| product * bound),
            Kind::Power(base, exponent) => bounds[base].power(*exponent as f64),
            Kind::Reduce { reduction: Reduction::Product, count, body } => {
                bounds[body].power(*count as f64)
            }
            Kind::Reduce { reduction: Reduction::Sum, count, body } => bounds[body] * *count as f64,
            Kind::Series { basis, order, alphabet } => {
                let choices =
                    alphabet.size() + if *basis == Basis::Complete { order - 1 } else { 0 };
                let log2_terms: f64 =
                    (0..*order).map(|k| libm::log2((choices - k) as f64 / (k + 1) as f64)).sum();
                let letter = children.fold(Magnitude::ZERO, Magnitude::max);
                letter.power(*order as f64) * Magnitude::from_log2(log2_terms)
            }
            Kind::Pi
            | Kind::Formal(_)
            | Kind::Measured(_)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. }
            | Kind::Flawed(_)
            | Kind::Exact(_)
            | Kind::Variable(..) => return Err(not_a_polynomial(&node)),
        };
        bounds.insert(node, bound * ROUND_UP);
    }
    Ok(bounds[function])
}

/// An integer d such that no prime divides the denominator of the content of d · F. The content is
/// multiplicative (Gauss's lemma), so this passes through the divisions that the poles cancel.
pub(super) fn integrand_denominator(function: &Expr, in_z: bool) -> Fallible<UBig> {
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
            | Kind::Over { .. }
            | Kind::Reduce { reduction: Reduction::Sum, .. } => common_denominator(children()),
            Kind::Pi
            | Kind::Formal(_)
            | Kind::Measured(_)
            | Kind::Raise(..)
            | Kind::Apply(..)
            | Kind::Max(_)
            | Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. }
            | Kind::Flawed(_) => return Err(not_a_polynomial(&node)),
        };
        power(&denominator, 1)?;
        known.insert(node, denominator);
    }
    Ok(known[function].clone())
}

/// The same for 1/`base`, which is a rational function of one variable.
fn reciprocal_denominator(base: &Expr, in_z: bool) -> Option<UBig> {
    let RationalFunction { numerator, denominator } =
        RationalFunction::of(base, in_z, MAX_DENOMINATOR_DEGREE)?;
    let exact = |polynomial: &Polynomial| {
        polynomial.coefficients().iter().map(|c| c.as_exact().cloned()).collect::<Option<Vec<_>>>()
    };
    let top = exact(&numerator)?;
    let bottom = exact(&denominator)?;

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
