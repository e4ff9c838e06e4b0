//! Powers and logarithms of a sum U that is not negative, which may be singular where it is zero.
//!
//! U^(−a) = ∫ τ^(a−1) e^(−τU) dτ/Γ(a), and each logarithm is a derivative in a. A positive power of
//! U joins the rest. The integral over τ is a trapezoid sum in v, for τ = exp(v − e^(−v)).

use std::collections::HashMap;

use num_traits::Zero;

use super::means::{Means, appell_mean};
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function, Kind, RationalFunction, Treatment, expand};
use crate::integrand::{Argument, OfOneSum, Regions};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude};
use crate::solve::effort::Estimate;

/// The first step in v, which leaves about eight digits, and how often it is halved at most.
const FIRST_STEP: f64 = 0.4375;
const MAX_HALVINGS: u32 = 8;
/// Halving the step squares the error. It is believed to raise it to this power, once it is this small.
const BELIEVED_POWER: f64 = 1.7;
const ASYMPTOTIC: f64 = 1e-4;
/// A sum stops at terms of this share of the error that is aimed at.
const FAINT: f64 = 1e-3;
/// Terms that still count at this v do not fall, or fall too slowly to tell.
const MAX_REACH: f64 = 120.0;
/// The most factors of U that join the rest.
const MAX_JOINED: f64 = 30.0;

/// coefficient · U^exponent · (log U)^logs, for U = `base`, which is linear in `x`.
struct PowerOfSum {
    coefficient: Expr,
    base: Expr,
    exponent: Expr,
    logs: usize,
}

impl PowerOfSum {
    /// The base is the sum itself if the term is a constant.
    fn of(term: &Expr) -> Option<Self> {
        let (coefficient, rest) = term.split(Expr::is_constant);
        let mut bases = Vec::new();
        let mut exponents = Vec::new();
        let mut logs = 0;
        for (atom, whole) in
            rest.factors().iter().filter(|factor| !factor.is_one()).map(Expr::as_power)
        {
            let (base, exponent) = match atom.kind() {
                Kind::Apply(Function::Log, base) => {
                    logs += usize::try_from(whole).ok()?;
                    (base, Expr::integer(0))
                }
                Kind::Apply(Function::Sqrt, base) => (base, Expr::ratio(1, 2)),
                Kind::Raise(base, exponent) if exponent.is_constant() => (base, exponent.clone()),
                _ => (atom, Expr::integer(1)),
            };
            // The base is checked not to be negative.
            bases.push(if let Kind::Apply(Function::Abs, inner) = base.kind() {
                inner
            } else {
                base
            });
            exponents.push(exponent * Expr::integer(whole));
        }

        bases.dedup();
        let base = bases.first().map_or(Expr::each(Coordinate::X), |base| (*base).clone());
        let RationalFunction { numerator, denominator } = RationalFunction::of(&base, false, 1)?;
        (bases.len() <= 1 && numerator.degree() == 1 && denominator.degree() == 0)
            .then(|| PowerOfSum { coefficient, base, exponent: Expr::sum(exponents), logs })
    }

    fn is_polynomial(&self) -> bool {
        self.logs == 0 && self.exponent.as_integer().is_some_and(|whole| whole >= 0)
    }
}

/// There is none unless the function is a sum of such powers.
pub fn mean(part: &OfOneSum, means: &Means) -> Fallible<Option<Estimate>> {
    let Argument::Real(body) = &part.argument else { return Ok(None) };
    let classify = |node: &Expr| {
        if PowerOfSum::of(node).is_some() { Treatment::Atom } else { Treatment::Open }
    };
    let terms = expand(&part.outer, &classify)
        .ok()
        .and_then(|terms| terms.iter().map(PowerOfSum::of).collect::<Option<Vec<_>>>());
    let Some(terms) = terms else { return Ok(None) };

    let sum = means.sum_of(body);
    let in_variables = |function: &Expr| function.substitute(|_, _| Some(sum.clone()));
    let mut regions = Regions::new(&means.ensemble().measure);
    let mut is_sound = |term: &PowerOfSum| {
        let has_no_modulus = || !part.outer.nodes(Expr::is_constant).iter().any(Expr::is_kinked);
        regions.is_positive(&in_variables(&term.base)) || term.is_polynomial() && has_no_modulus()
    };
    if !terms.iter().all(&mut is_sound) {
        return Ok(None);
    }

    let mut total = Estimate::zero();
    for term in &terms {
        let base = in_variables(&term.base);
        let rest = &part.rest * &term.coefficient;
        let mean = match term.is_polynomial() {
            true => means.of(&(rest * base.raise(&term.exponent)))?,
            false => by_transform(term, &base, &rest, means)?,
        };
        let Some(mean) = mean else { return Ok(None) };
        total = total.plus(&mean);
    }
    Ok(Some(total))
}

fn by_transform(
    term: &PowerOfSum,
    base: &Expr,
    rest: &Expr,
    means: &Means,
) -> Fallible<Option<Estimate>> {
    let joined = (term.exponent.enclose().re.to_f64() + 0.5).ceil().max(0.0);
    let rest = rest * base.power(joined.min(MAX_JOINED) as i64);
    // Any unit will do that is near the typical value of U.
    let typical = means.average(base)?.map_or(1.0, |mean| mean.value.re.to_f64());
    if joined > MAX_JOINED || !typical.is_normal() {
        return Ok(None);
    }
    let unit = Ball::from(1.0 / typical);

    let mut known: HashMap<u64, Option<Enclosure>> = HashMap::new();
    let mut transform = |v: f64, rate: &Ball| -> Fallible<Option<Enclosure>> {
        if !known.contains_key(&v.to_bits()) && !means.is_exhausted() {
            let exponent = -Expr::exact(rate.middle.to_rational()) * base;
            known.insert(v.to_bits(), means.transform(&rest, &exponent, Magnitude::ONE)?);
        }
        Ok(known.get(&v.to_bits()).cloned().flatten())
    };

    let shape = (Expr::integer(joined as i64) - &term.exponent).enclose();
    let mut coarse: Option<Enclosure> = None;
    let mut best = None;
    for halvings in 0..=MAX_HALVINGS {
        let trapezoid = Trapezoid {
            shape: &shape,
            logs: term.logs,
            step: FIRST_STEP / f64::from(1 << halvings),
            faint: means.aim() * FAINT,
        };
        let Some((weighted, scale)) = trapezoid.sums(&unit, &mut transform)? else { break };
        let reference =
            trapezoid.sums(&1.0.into(), &mut |_, rate| Ok(Some((-rate.clone()).exp().into())))?;
        let Some((plain, _)) = reference else { break };

        // The first of the plain sums is Γ(a).
        let normalised = |sums: &[Enclosure]| {
            sums.iter().map(|sum| sum * plain[0].inverse()).collect::<Vec<_>>()
        };
        let value = appell_mean(&normalised(&weighted), &normalised(&plain))
            .scale(Ball::integer(-1).power(term.logs as i64));
        let scale = scale / plain[0].min_modulus();
        let Some(coarse) = coarse.replace(value.clone()) else { continue };

        let change = (&value - coarse).max_modulus() / scale;
        let error =
            scale * if change < ASYMPTOTIC.into() { change.power(BELIEVED_POWER) } else { change };
        let is_done = error <= value.min_modulus().max(scale * FAINT) * means.aim();
        best = Some(Estimate { value: value.widened(error), scale, is_bound: false });
        if is_done || scale.is_zero() {
            break;
        }
    }
    Ok(best)
}

/// The sums for ∫ τ^(a−1) (log τ)^j T(τ) dτ, for j up to `logs`.
struct Trapezoid<'a> {
    /// a.
    shape: &'a Enclosure,
    logs: usize,
    step: f64,
    /// The relative size of the terms at which it stops.
    faint: Magnitude,
}

/// T, from v and τ.
type Transform<'a> = dyn FnMut(f64, &Ball) -> Fallible<Option<Enclosure>> + 'a;

impl Trapezoid<'_> {
    /// With τ in this unit. The sum of the moduli of all the terms comes second.
    fn sums(
        &self,
        unit: &Ball,
        transform: &mut Transform,
    ) -> Fallible<Option<(Vec<Enclosure>, Magnitude)>> {
        let mut sums = vec![Enclosure::zero(); self.logs + 1];
        let mut moduli = Magnitude::ZERO;
        for (first, direction) in [(0, 1.0), (1, -1.0)] {
            let mut before = Magnitude::ZERO;
            for index in first.. {
                let v = direction * self.step * f64::from(index);
                let damping = Ball::from(-v).exp();
                let logarithm = Ball::from(v) - &damping + unit.ln();
                let Some(value) = transform(v, &logarithm.exp())?.filter(|_| v < MAX_REACH) else {
                    return Ok(None);
                };

                let weight = self
                    .shape
                    .scale(logarithm.clone())
                    .exponential()
                    .scale((damping + Ball::integer(1)) * Ball::from(self.step));
                let mut term = weight * value;
                let mut size = Magnitude::ZERO;
                for sum in &mut sums {
                    size = size + term.max_modulus();
                    *sum = &*sum + &term;
                    term = term.scale(logarithm.clone());
                }
                moduli = moduli + size;

                // The rest is taken as a geometric series.
                let rest = size * size / before.less(size);
                if size.is_zero() || before.max(rest) <= moduli * self.faint {
                    let rest = if size.is_zero() { size } else { rest };
                    sums = sums.into_iter().map(|sum| sum.widened(rest * 2.0)).collect();
                    break;
                }
                before = size;
            }
        }
        Ok(Some((sums, moduli)))
    }
}
