//! All that the planner asks of an integrand on one ensemble.

use super::divisor::Divisor;
use super::parity::is_even;
use super::region::Regions;
use super::shape::{Shape, Shapes};
use super::symmetry::{Symmetry, gathered, symmetric};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{
    Conjugator, Coordinate, Expr, Function, Kind, Point, Polynomial, Reduction, Reflection, Slot,
    Tape, roots,
};
use crate::number::{Ball, Enclosure, Field, Shown, with_precision};
use crate::quadrature::{Ends, Ensemble, Measure, Poles, pole_factor};
use crate::work::Control;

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
    /// Without the poles at the ends.
    shape: Shape,
    measure: Measure,
}

impl Analysis {
    pub fn new(written: &Expr, ensemble: &Ensemble, control: &Control) -> Fallible<Self> {
        let measure = &ensemble.measure;
        let function = match ensemble.variables {
            1 => written.at(0),
            _ if written.has_each() => {
                return Err(Code::Type
                    .fault(format!(
                        "`x` stands for each of {} variables here, so this is not one number",
                        ensemble.variables
                    ))
                    .help(
                        "reduce it with `sum(…)` or `prod(…)`, or take one variable, as in `x[1]`",
                    ));
            }
            count => gathered(written, count),
        };
        let (function, symmetry) = symmetric(&factored(&function, ensemble).checked()?, ensemble)?;
        let mut shape = Shapes::new(measure.has_angles()).with_all_poles(&function, Slot::Index(0));
        let mut obstacle = shape.obstacle.clone().map(Obstacle::NotRational);
        let on_half_circle = matches!(measure, Measure::Chebyshev(_));
        if on_half_circle && !is_even(&function, true) {
            shape.divisor = Divisor::default();
            obstacle = obstacle.or(Some(Obstacle::OddInAngle));
        }
        if symmetry == Symmetry::Unproved {
            obstacle = obstacle.or(Some(Obstacle::UnprovedSymmetry));
        }

        let rough = obstacle.is_some()
            && (has_kinks(&function) || on_half_circle && !is_even(&function, false));
        let (poles, ends) = (Poles::default(), Ends::default());
        let mut analysis = Analysis {
            function,
            symmetry,
            poles,
            ends,
            obstacle,
            rough,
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
    /// in sin(x)/x, and the search for `tol` looks into that.
    fn refuse(&self, fault: Fault) -> Fallible<()> {
        if self.shape.obstacle.is_none() { Err(fault) } else { Ok(()) }
    }

    fn take_end_poles(&mut self, control: &Control) -> Fallible<()> {
        let support = self.measure.support();
        for (end, is_low) in [(support.low, true), (support.high, false)] {
            let Some(end) = end.filter(|_| !matches!(self.measure, Measure::Circle)) else {
                continue;
            };
            let order = self.shape.take_end_pole(&end, self.measure.has_angles());
            let ends = if is_low {
                Ends { low: order, ..self.ends }
            } else {
                Ends { high: order, ..self.ends }
            };
            if order < 1_000_000 && self.measure.absorbs(ends, control)? {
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
        let on_circle = matches!(self.measure, Measure::Circle);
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
        for (factor, _) in self.shape.divisor.poles() {
            if let Some(place) = root_within(factor, &self.measure)
                .filter(|_| !matches!(self.measure, Measure::Listed(_)))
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
        let growth = if matches!(self.measure, Measure::Circle) {
            shape.at_infinity.max(shape.at_origin)
        } else {
            shape.at_infinity
        };
        growth.saturating_add(poles).saturating_add((self.ends.low + self.ends.high) as i64).max(0)
    }

    /// The degree of the polynomial left by the user's poles, if they include all the integrand's.
    pub fn degree_with(&self, parameters: &[Expr]) -> Option<i64> {
        let on_circle = matches!(self.measure, Measure::Circle);
        // Symbolic factors are recognised only in the form that they were written in.
        let in_x =
            |a: &Expr| Expr::integer(1) - Expr::integer(2) * a * Expr::each(Coordinate::X) + a * a;
        let forms: [&dyn Fn(&Expr) -> Expr; 2] = [&|a| pole_factor(a, on_circle), &in_x];
        forms[..if on_circle { 1 } else { 2 }].iter().find_map(|form| {
            let factors =
                Shapes::new(true).of(&Expr::product(parameters.iter().map(form)), Slot::Each);
            let cleared = self.shape.clone().times(&factors);
            (cleared.divisor.poles().count() == 0).then(|| self.degree_of(&cleared, 0))
        })
    }

    /// Whether the integrand is proved to become its conjugate under the reflection. Without one,
    /// that is whether it is real on the whole domain.
    pub fn is_real_under(&self, reflection: Reflection) -> bool {
        let Ends { low, high } = self.measure.support();
        let is_positive = |body: &Expr| is_positive(body, &self.measure);
        let mut regions = Regions::new(low.as_ref(), high.as_ref(), &is_positive);
        let mut conjugator = Conjugator::new(reflection);
        conjugator.fixes(&self.function)
            && conjugator.premises(&self.function).iter().all(|part| regions.avoids_cut(part))
    }

    /// The highest degree inside the parts that are not rational.
    pub fn hidden_degree(&self) -> i64 {
        self.shape.hidden_degree
    }
}

fn pole_in_domain(place: &Ball) -> Fault {
    let place = Shown::new(&place.clone().into(), Some(10));
    Code::PoleInDomain
        .fault(format!("the integrand has a pole at x = {place}, in the domain"))
        .help("the integral diverges; move the pole outside the interval, or off the real line")
}

/// A root that cannot be told from a point of the support.
fn root_within(monic: &Polynomial, measure: &Measure) -> Option<Ball> {
    let Ends { low, high } = measure.support();
    let (at_origin, rest) = monic.without_origin();
    let suspect = || {
        let beyond = |end: &Option<Expr>, root: &Ball, side: i64| {
            end.as_ref()
                .is_some_and(|end| ((root - end.enclose().re) * Ball::integer(side)).is_positive())
        };
        let all = roots(&rest).into_iter().chain((at_origin > 0).then(|| Enclosure::integer(0)));
        all.filter(|root| root.im.may_be_zero())
            .map(|root| root.re)
            .find(|root| !beyond(&low, root, -1) && !beyond(&high, root, 1))
    };
    suspect().and_then(|_| with_precision(1000, suspect))
}

fn has_kinks(function: &Expr) -> bool {
    function.nodes(|node| node.is_constant() || node.unfolded().is_some()).iter().any(|node| {
        match node.kind() {
            _ if node.is_constant() => false,
            Kind::Apply(Function::Abs | Function::Acos | Function::Arg | Function::Sign, _)
            | Kind::Max(_)
            | Kind::Variable(Coordinate::Theta, _) => true,
            Kind::Reduce { reduction, .. } => *reduction == Reduction::Max,
            _ => false,
        }
    })
}

/// Takes logarithms and powers of a product factor by factor where the factors are positive, so
/// that `log(det(1 + M))` is a linear statistic and `det(1 - M)^(1/2)` a product.
fn factored(function: &Expr, ensemble: &Ensemble) -> Expr {
    function.rewrite(&mut |node| {
        let inner = match node.kind() {
            _ if !node.is_collective() => return Some(node.clone()),
            Kind::Apply(Function::Log | Function::Sqrt, inner) => inner,
            Kind::Raise(base, exponent) if exponent.is_constant() => base,
            _ => return None,
        };
        let outer = |part: &Expr| node.rewrite(&mut |own| (own == inner).then(|| part.clone()));
        let (constant, product) = inner.split(Expr::is_constant);
        let Kind::Reduce { reduction: Reduction::Product, count, body } = product.kind() else {
            return None;
        };
        is_positive(body, &ensemble.measure).then(|| match node.kind() {
            Kind::Apply(Function::Log, _) => {
                outer(&constant) + Expr::reduce(Reduction::Sum, *count, &outer(body))
            }
            _ => outer(&constant) * Expr::reduce(Reduction::Product, *count, &outer(body)),
        })
    })
}

/// Whether a function of one variable is positive almost everywhere: a modulus, or real, rational,
/// positive at one place and without zeros or poles inside.
fn is_positive(body: &Expr, measure: &Measure) -> bool {
    if body
        .factors()
        .iter()
        .all(|factor| matches!(factor.as_power().0.kind(), Kind::Apply(Function::Abs, _)))
    {
        return true;
    }
    let support = measure.support();
    let is_regular = |function: &Expr| {
        let mut shape = Shapes::new(measure.has_angles()).with_all_poles(function, Slot::Each);
        for end in [&support.low, &support.high]
            .into_iter()
            .flatten()
            .filter(|_| !matches!(measure, Measure::Circle))
        {
            shape.take_end_pole(end, measure.has_angles());
        }
        let is_outside = |(factor, _)| match measure.has_angles() {
            true => Poles::default().add(factor, 1).is_ok(),
            false => root_within(factor, measure).is_none(),
        };
        shape.obstacle.is_none() && shape.divisor.poles().all(is_outside)
    };
    let inside = match measure.has_angles() {
        true => Point::at_angle(Ball::integer(1)),
        false => Point::on_line(support.rough().grid(1)[1].into()),
    };
    let is_real = body.conjugate() == *body;
    is_real
        && is_regular(body)
        && is_regular(&body.power(-1))
        && Tape::new(std::slice::from_ref(body)).at_point(&inside)[0].re.is_positive()
}
