//! The integral over the depth, from some depth on, of a program's first output times powers of the others.

use std::ops::Range;

use super::approach::{Approach, Known};
use super::constant::Constant;
use super::expansion::{Bound, Expansion, Expansions};
use super::growth::{Atom, Growth};
use super::place::{Origin, Place, Side};
use super::program::Program;
use crate::graph::Expr;
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude};

/// Whether an integral converges absolutely.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Convergence {
    Converges,
    Diverges,
    Undecided,
}

/// The factor max(1, |f|/scale)^order, for the largest f among some outputs.
#[derive(Clone, Debug)]
pub struct Amplifier {
    pub outputs: Range<usize>,
    pub order: usize,
    pub scale: Magnitude,
}

/// The first output times `amplifiers` and t^power, on its way to a place.
pub struct Tail<'a> {
    pub approach: &'a Approach,
    pub amplifiers: &'a [Amplifier],
    pub power: i64,
}

/// The terms of an expansion along a ray, of which the first that does not cancel decides.
const RAY_TERMS: usize = 4;

/// Whether the integral of `along` times t^power is proved to diverge, as its one variable t falls to 0.
pub fn diverges_at_origin(along: Expr, power: i64) -> bool {
    let origin = Origin::Place(Place::new(Expr::integer(0), false));
    let approach = Approach::new(&Program::new(&[along]), &origin, Side::Above, RAY_TERMS);
    Tail { approach: &approach, amplifiers: &[], power }.convergence() == Convergence::Diverges
}

/// The growth of the fastest part of an expansion.
fn growth_of(expansion: &Expansion) -> Growth {
    let growths = expansion
        .terms
        .first()
        .map(|term| &term.growth)
        .into_iter()
        .chain(expansion.rest.iter().map(|rest| &rest.growth));
    growths.max_by(|a, b| a.compare(b)).map_or_else(Growth::default, Growth::modulus)
}

impl Tail<'_> {
    fn own_growth(&self) -> Growth {
        Growth::of_distance(&Constant::integer(self.power + self.approach.jacobian))
    }

    fn parts(&self, amplifier: &Amplifier) -> Option<Vec<&Known>> {
        self.approach.outputs[amplifier.outputs.clone()].iter().map(Option::as_ref).collect()
    }

    pub fn convergence(&self) -> Convergence {
        self.verdict().unwrap_or(Convergence::Undecided)
    }

    fn verdict(&self) -> Option<Convergence> {
        let first = &self.approach.outputs[0].as_ref()?.expansion;
        if first.is_zero() {
            return Some(Convergence::Converges);
        }

        let mut growth = growth_of(first).times(&self.own_growth());
        let mut is_attained = first.attains_majorant();
        for amplifier in self.amplifiers {
            let parts = self.parts(amplifier)?.into_iter().map(|known| &known.expansion);
            let largest = parts.max_by(|a, b| growth_of(a).compare(&growth_of(b)))?;
            if growth_of(largest).trend().is_gt() {
                growth = growth
                    .times(&growth_of(largest).power(&Constant::integer(amplifier.order as i64)));
                is_attained &= largest.attains_majorant() && largest.leading().len() == 1;
            }
        }
        if growth.is_integrable() {
            Some(Convergence::Converges)
        } else {
            is_attained.then_some(Convergence::Diverges)
        }
    }

    /// A bound on the integral of the modulus. There is none before the expansions hold.
    pub fn bound(&self, depth: f64) -> Option<Magnitude> {
        let Known { expansion, depth: least } = self.approach.outputs[0].as_ref()?;
        (depth >= *least).then_some(())?;
        if expansion.is_zero() {
            return Some(Magnitude::ZERO);
        }

        let context = Expansions::new(depth, 1);
        let mut whole = context.majorant(expansion).ok()?;
        for amplifier in self.amplifiers {
            let mut parts = vec![Bound::constant(Magnitude::ONE)];
            for known in self.parts(amplifier)? {
                let bound =
                    context.majorant(&known.expansion).ok().filter(|_| depth >= known.depth)?;
                parts.push(Bound { size: bound.size / amplifier.scale, ..bound });
            }
            whole = whole.times(
                &context.largest(&parts).ok()?.power(&Constant::integer(amplifier.order as i64)),
            );
        }
        Some(whole.size * whole.growth.times(&self.own_growth()).integral(depth)?)
    }

    /// The integral itself, if the leading term is a power of the distance or of the depth. This
    /// reaches what no grid does, as the mass of 1/(x log² x) below 1e-1000000000000.
    pub fn closed_form(&self, depth: &Ball) -> Option<Enclosure> {
        let Known { expansion, depth: least } = self.approach.outputs[0].as_ref()?;
        let from = depth.min_modulus().to_f64();
        (from >= *least && self.amplifiers.is_empty()).then_some(())?;
        let mut others = expansion.clone();
        let lead = (!others.terms.is_empty()).then(|| others.terms.remove(0))?;

        let growth = lead.growth.times(&self.own_growth());
        let depth = Enclosure::from(depth.clone());
        let integral = match growth.atoms() {
            _ if !growth.is_integrable() => return None,
            [(Atom::LogOfDepth, exponent)] => {
                let raised = exponent.plus(&Constant::integer(1)).enclose();
                -depth.raised(&raised) * raised.inverse()
            }
            [(_, rate)] if growth.modulus().as_power().is_some() => {
                -(rate.enclose() * depth).exponential() * rate.enclose().inverse()
            }
            _ => return None,
        };

        let rest = Expansions::new(from, 1).majorant(&others).ok()?;
        let error = match rest.size.is_zero() {
            true => Magnitude::ZERO,
            false => rest.size * rest.growth.times(&self.own_growth()).integral(from)?,
        };
        let value = integral * lead.coefficient.enclose();
        Some(if expansion.is_real {
            value.re.widened(error).into()
        } else {
            value.widened_all_round(error)
        })
    }
}
