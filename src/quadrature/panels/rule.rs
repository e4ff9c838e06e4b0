//! The points and weights of a mesh, with the integrand's values there.

use num_traits::One;

use super::legendre::legendre;
use super::mesh::Mesh;
use super::panel::{Panel, Verdict, check_weight};
use super::piece::Run;
use crate::fault::Fallible;
use crate::graph::Point;
use crate::local::Sample;
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude};
use crate::work::Control;

/// Polynomials make a light panel count for more than its mass: about as this power of it.
const MASS_SHARE: f64 = 0.7;

/// A rule for the plain length of the interval. Its panels are in no particular order.
#[derive(Default)]
pub struct PanelRule {
    pub points: Vec<Point<Ball>>,
    pub weights: Vec<Ball>,
    /// For each point: the request's weight times its factor, then the bodies of its letters, and
    /// then its weight alone.
    pub values: Vec<Vec<Enclosure>>,
    /// The number of points of each panel in turn.
    pub orders: Vec<usize>,
}

impl PanelRule {
    /// Whether all its values are finite.
    pub fn is_defined(&self) -> bool {
        self.values
            .iter()
            .all(|values| values[..values.len() - 1].iter().all(ComplexBall::is_defined))
    }

    /// Each weight times the request's weight and factor.
    pub fn masses(&self) -> impl Iterator<Item = Enclosure> {
        self.values
            .iter()
            .zip(&self.weights)
            .map(|(values, weight)| values[0].scale(weight.clone()))
    }

    pub fn sum(&self) -> Enclosure {
        <Enclosure as Field>::sum(self.masses())
    }
}

impl Mesh {
    /// The error of [`Mesh::rule`], in the sense of the request.
    pub fn relative_error(&self) -> Magnitude {
        self.errors().map(Magnitude::from_log2).sum()
    }

    /// The same for the plain integral, if the request was for one variable.
    pub fn absolute_error(&self) -> Magnitude {
        self.relative_error() * self.unit
    }

    /// The integral of the modulus, to a digit or so, if the request was for one variable. The pilots
    /// would not do: on a steep panel they can miss nearly all of it.
    pub fn rough_mass(&self, control: &Control) -> Fallible<Magnitude> {
        let rule = self.rule(control)?;
        let size = |mass: Enclosure| {
            if mass.is_defined() { mass.max_modulus() } else { Magnitude::INFINITE }
        };
        Ok(rule.masses().map(size).sum::<Magnitude>() + self.absolute_error())
    }

    fn panels(&self) -> impl Iterator<Item = (&Run, &Panel)> {
        self.runs().flat_map(|run| run.panels.iter().map(move |panel| (run, panel)))
    }

    /// The number of points of [`Mesh::rule`], nearly.
    pub fn size(&self) -> usize {
        self.panels().map(|(_, panel)| panel.verdict.order).sum()
    }

    /// The rule that the verdicts ask for. A remainder in closed form is one more point.
    pub fn rule(&self, control: &Control) -> Fallible<PanelRule> {
        let mut rule =
            self.rule_of(self.panels().map(|(_, panel)| panel.verdict.order), control)?;
        for run in self.runs() {
            if let Some(value) =
                run.remainder.as_ref().and_then(|(remainder, _)| remainder.value.clone())
            {
                rule.points.push(run.stretch.start().clone());
                rule.weights.push(Ball::one());
                rule.orders.push(1);
                rule.values.push(vec![value, Enclosure::UNDEFINED]);
            }
        }
        Ok(rule)
    }

    /// The best rule of exactly `size` points. Each goes to the panel whose error is the largest.
    pub fn rule_of_size(&self, size: usize, control: &Control) -> Fallible<PanelRule> {
        // An error starts near the panel's share of the mass, and has met its bound at the full order.
        let mass = |panel: &Panel| panel.pilots.iter().map(|pilot| pilot.mass).sum::<Magnitude>();
        let total: Magnitude = self.panels().map(|(_, panel)| mass(panel)).sum();
        let law = |(_, panel): (_, &Panel)| {
            let Verdict { convergence, order, error } = panel.verdict;
            let [start, gain] = convergence?;
            let modest = ((mass(panel) / total).log2() * MASS_SHARE).max(error + order as f64);
            Some(if modest < start {
                [modest, (modest - error) / order as f64]
            } else {
                [start, gain]
            })
        };
        let laws: Vec<Option<[f64; 2]>> = self.panels().map(law).collect();
        let mut orders = vec![0; laws.len()];
        for _ in 0..size {
            let error = |index: &usize| {
                laws[*index]
                    .map_or(f64::NEG_INFINITY, |[start, gain]| start - gain * orders[*index] as f64)
            };
            if let Some(worst) = (0..laws.len()).max_by(|a, b| error(a).total_cmp(&error(b))) {
                orders[worst] += 1;
            }
        }
        self.rule_of(orders.into_iter(), control)
    }

    fn rule_of(
        &self,
        orders: impl Iterator<Item = usize>,
        control: &Control,
    ) -> Fallible<PanelRule> {
        let mut rule = PanelRule::default();
        for ((run, panel), order) in self.panels().zip(orders).filter(|(_, order)| *order > 0) {
            rule.orders.push(order);
            let half_width = Ball::from(panel.half_width.clone());
            for (share, weight) in legendre(order, control)?.iter() {
                control.poll()?;
                let parameter = Ball::from(panel.centre.clone()) + &half_width * share;
                let sample = run.stretch.sample(&self.integrand.program, &parameter);
                check_weight(&sample)?;

                let Sample { point, jacobian, outputs } = sample;
                rule.points.push(point);
                rule.weights.push(jacobian * &half_width * weight);
                rule.values.push(outputs);
            }
        }
        Ok(rule)
    }
}
