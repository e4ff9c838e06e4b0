//! All that the planner asks of an integrand on one ensemble.

use super::divisor::Divisor;
use super::parity::{is_even, is_even_as_written};
use super::positivity::{factored, root_within};
use super::regions::Regions;
use super::shape::{Shape, Shapes};
use super::symmetry::{Symmetry, gathered, symmetric};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Conjugator, Coordinate, Expr, Kind, Reflection, Slot};
use crate::number::{Ball, Shown};
use crate::quadrature::{Domain, Ends, Ensemble, Measure, Poles, pole_factor};
use crate::work::Control;

/// No weight is asked to absorb a pole of this order, whose ratio of masses is written out term by term.
const MAX_END_ORDER: u64 = 1_000_000;
/// The digits of a place in a message.
const PLACE_DIGITS: usize = 10;

/// Why no rule is exact.
#[derive(Clone, Debug)]
pub enum Obstacle {
    NotRational(Expr),
    /// Like sin θ, which is not a polynomial in cos θ.
    OddInAngle,
    /// Only the weights with angles have rules that build poles in.
    PoleOffInterval,
    UnprovedSymmetry,
}

/// What is proved of an integrand from how it is built. Degrees and poles are bounds.
#[derive(Clone)]
pub struct Analysis {
    /// Symmetric, and with the same integral as what the user wrote.
    pub function: Expr,
    pub symmetry: Symmetry,
    /// The poles that a rule can build in.
    pub poles: Poles,
    /// The orders of the integrable poles at the ends.
    pub ends: Ends<u64>,
    pub obstacle: Option<Obstacle>,
    /// Whether it has kinks, so that rules converge slowly and unevenly.
    pub rough: bool,
    /// Whether a denominator vanishes in the domain, where no rule can build it in.
    pub has_pole_in_domain: bool,
    /// Whether it is a function of θ that is not smooth and periodic, as θ itself is on the circle
    /// and sin θ on the half circle.
    pub breaks_at_ends: bool,
    /// Without the poles at the ends.
    shape: Shape,
    measure: Measure,
}

impl Analysis {
    pub fn new(written: &Expr, ensemble: &Ensemble, control: &Control) -> Fallible<Self> {
        let measure = &ensemble.measure;
        let scalar = as_one_number(written, ensemble.variables)?;
        let (function, symmetry) = symmetric(&factored(&scalar, measure).checked()?, ensemble)?;

        let mut shape = Shapes::new(measure.has_angles()).with_all_poles(&function, Slot::Index(0));
        let mut obstacle = shape.obstacle.clone().map(Obstacle::NotRational);
        let on_half_circle = measure.domain() == Domain::HalfCircle;
        let is_odd = |rational_part: bool| {
            on_half_circle
                && !is_even(&function, rational_part)
                && !is_even_as_written(written, symmetry, rational_part)
        };
        if is_odd(true) {
            shape.divisor = Divisor::default();
            obstacle = obstacle.or(Some(Obstacle::OddInAngle));
        }
        if symmetry == Symmetry::Unproved {
            obstacle = obstacle.or(Some(Obstacle::UnprovedSymmetry));
        }

        let has_theta = |node: &Expr| matches!(node.kind(), Kind::Variable(Coordinate::Theta, _));
        let breaks_at_ends = obstacle.is_some()
            && (is_odd(false) || function.nodes(|node| !node.is_angular()).iter().any(has_theta));
        let rough = breaks_at_ends || obstacle.is_some() && has_kinks(&function);
        let mut analysis = Analysis {
            function,
            symmetry,
            poles: Poles::default(),
            ends: Ends::default(),
            obstacle,
            rough,
            has_pole_in_domain: false,
            breaks_at_ends,
            shape,
            measure: measure.clone(),
        };

        analysis.take_end_poles(control)?;
        if measure.has_angles() {
            analysis.find_poles_in_disc(control)
        } else {
            analysis.find_poles_on_line()
        }?;
        Ok(analysis)
    }

    /// A pole in the domain is fatal to a rational function. In any other it may be cancelled, as
    /// in sin(x)/x, and so it may by the user's own density. The panels look into that.
    fn refuse(&mut self, fault: Fault) -> Fallible<()> {
        if self.shape.obstacle.is_none() && !self.measure.is_sampled() {
            return Err(fault);
        }
        self.has_pole_in_domain = true;
        self.obstacle.get_or_insert(Obstacle::PoleOffInterval);
        Ok(())
    }

    fn take_end_poles(&mut self, control: &Control) -> Fallible<()> {
        if self.measure.is_on_circle() {
            return Ok(());
        }
        let support = self.measure.support();
        for (end, is_low) in [(support.low, true), (support.high, false)] {
            let Some(end) = end else { continue };
            let order = self.shape.take_end_pole(&end, self.measure.has_angles());
            let ends = if is_low {
                Ends { low: order, ..self.ends }
            } else {
                Ends { high: order, ..self.ends }
            };

            if order < MAX_END_ORDER && self.measure.absorbs(ends, control)? {
                self.ends = ends;
            } else {
                let place = Shown::new(&end.enclose(), None);
                let message = format!(
                    "the integrand has a pole of order {order} at x = {place}, where the weight does not vanish enough"
                );
                self.refuse(
                    Code::PoleInDomain
                        .fault(message)
                        .help("the integral diverges; move the pole outside the interval"),
                )?;
            }
        }
        Ok(())
    }

    /// A rule's poles come in conjugate pairs on the interval, and in mirror pairs on the circle.
    fn find_poles_in_disc(&mut self, control: &Control) -> Fallible<()> {
        let on_circle = self.measure.is_on_circle();
        let mut closed = self.shape.divisor.clone();
        closed.join(&self.shape.divisor.moved(|factor| {
            let conjugate = factor.map(Expr::conjugate);
            if on_circle { conjugate.reversed().monic() } else { Some(conjugate) }
        }));
        for (factor, order) in closed.poles() {
            control.poll()?;
            if let Err(root) = self.poles.add(factor, order) {
                self.refuse(pole_in_domain(&root.re))?;
            }
        }
        Ok(())
    }

    fn find_poles_on_line(&mut self) -> Fallible<()> {
        for (factor, _) in self.shape.divisor.clone().poles() {
            if !self.measure.is_known_by_one_rule()
                && let Some(place) = root_within(factor, &self.measure)
            {
                self.refuse(pole_in_domain(&place))?;
            }
            self.obstacle.get_or_insert(Obstacle::PoleOffInterval);
        }
        Ok(())
    }

    /// The degree in each variable of the polynomial left by the poles that were found. Where there
    /// is an obstacle, this is the degree of the rest.
    pub fn degree(&self) -> i64 {
        self.degree_of(&self.shape, self.poles.count())
    }

    fn degree_of(&self, shape: &Shape, poles: i64) -> i64 {
        let growth = if self.measure.is_on_circle() {
            shape.at_infinity.max(shape.at_origin)
        } else {
            shape.at_infinity
        };
        growth.saturating_add(poles).saturating_add((self.ends.low + self.ends.high) as i64).max(0)
    }

    /// The degree of the polynomial left by the user's poles, if they include all the integrand's.
    pub fn degree_with(&self, parameters: &[Expr]) -> Option<i64> {
        let on_circle = self.measure.is_on_circle();
        let cleared_by = |factor: &dyn Fn(&Expr) -> Expr| {
            let factors =
                Shapes::new(true).of(&Expr::product(parameters.iter().map(factor)), Slot::Each);
            let cleared = self.shape.clone().times(&factors);
            (cleared.divisor.poles().count() == 0).then(|| self.degree_of(&cleared, 0))
        };

        // Symbolic factors are recognised only in the form that they were written in.
        let in_x =
            |a: &Expr| Expr::integer(1) - Expr::integer(2) * a * Expr::each(Coordinate::X) + a * a;
        let in_z = cleared_by(&|a| pole_factor(a, on_circle));
        if on_circle { in_z } else { in_z.or_else(|| cleared_by(&in_x)) }
    }

    /// Whether it may have poles both inside and outside the unit circle.
    pub fn has_poles_on_both_sides(&self) -> bool {
        let mut inner = Poles::default();
        let mut all = 0;
        for (factor, _) in self.shape.divisor.poles() {
            all += factor.degree();
            if inner.add(factor, 1).is_err() {
                return true;
            }
        }
        (1..all).contains(&inner.distinct())
    }

    /// Whether the integrand is proved to become its conjugate under the reflection. Without one,
    /// that is whether it is real on the whole domain.
    pub fn is_real_under(&self, reflection: Reflection) -> bool {
        let mut regions = Regions::new(&self.measure);
        let mut conjugator = Conjugator::new(reflection);
        conjugator.fixes(&self.function)
            && conjugator.premises(&self.function).iter().all(|part| regions.avoids_cut(part))
    }

    /// The highest degree inside the parts that are not rational.
    pub fn hidden_degree(&self) -> i64 {
        self.shape.hidden_degree
    }
}

/// With a bare `x` as the only variable, or with sums over all the indices as reductions.
pub(super) fn as_one_number(written: &Expr, variables: usize) -> Fallible<Expr> {
    if variables == 1 {
        return Ok(written.at(0));
    } else if written.has_each() {
        return Err(Code::Type
            .fault(format!(
                "`x` stands for each of {variables} variables here, so this is not one number"
            ))
            .help("reduce it with `sum(…)` or `prod(…)`, or take one variable, as in `x[1]`"));
    }
    Ok(gathered(written, variables))
}

fn pole_in_domain(place: &Ball) -> Fault {
    let place = Shown::new(&place.clone().into(), Some(PLACE_DIGITS));
    Code::PoleInDomain
        .fault(format!("the integrand has a pole at x = {place}, in the domain"))
        .help("the integral diverges; move the pole outside the interval, or off the real line")
}

pub(super) fn has_kinks(function: &Expr) -> bool {
    let nodes = function.nodes(|node| node.is_constant() || node.unfolded().is_some());
    nodes.iter().any(|node| !node.is_constant() && node.is_kinked())
}
