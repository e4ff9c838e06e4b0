//! The part of a measure that lies in a set, as the repulsion of n variables sees it.
//!
//! Every domain is laid on a line. On the circle, the sines of [`Site::of_angle`] go into the weight.

use num_traits::{One, Zero};

use super::skew::SitePanel;
use super::skew_sweep::{self, Stage};
use super::{
    Beta, Crowd, Domain, Ends, Ensemble, Interval, Measure, Mesh, Recurrence, Refusal, Request,
    Site, SkewCells,
};
use crate::fault::Fallible;
use crate::graph::{Expr, Point, Tape};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real};
use crate::work::Control;

/// The roundings that a recurrence is taken to gather for each pair of its terms.
const ROUNDINGS: f64 = 16.0;
/// A few vectors of points, which take a millisecond at most.
const POINTS_PER_POLL: usize = 32;

/// Lays the positions of an ensemble on the line.
pub struct Line {
    domain: Domain,
    ensemble: Ensemble,
    weight: Expr,
    constant: Real,
    tape: Tape<Ball>,
}

impl Line {
    /// At the present precision. There is none for a weight that is known only by its rule.
    pub fn new(ensemble: &Ensemble) -> Option<Self> {
        let (weight, constant) = ensemble.measure.density()?;
        Some(Line {
            domain: ensemble.measure.domain(),
            ensemble: ensemble.clone(),
            tape: Tape::new(std::slice::from_ref(&weight)),
            constant: constant.enclose().re.middle,
            weight,
        })
    }

    /// `position` is θ where there are angles, and else x.
    pub fn site(&self, position: Ball) -> Site {
        let point = self.domain.point(position);
        self.laid(&point, &self.tape.at_point(&point)[0].re.middle)
    }

    fn laid(&self, point: &Point<Ball>, density: &Real) -> Site {
        let density = density.abs() * &self.constant;
        if self.domain != Domain::Circle {
            return Site { place: point.x.middle.clone(), density };
        }
        let Crowd { variables, beta, .. } = self.ensemble.crowd();
        let site = Site::of_angle(&point.theta.middle, beta.power() * (variables as i64 - 1));
        Site { density: density * site.density, ..site }
    }

    /// The measure on some intervals of positions, where `condition` holds, to a relative error of 2^−bits.
    pub fn cell(
        &self,
        intervals: &[Ends<Option<Expr>>],
        condition: &Expr,
        bits: f64,
        control: &Control,
    ) -> Result<Cell, Refusal> {
        let crowd = self.ensemble.crowd();
        let bits = bits + amplification(crowd).log2();
        let mut panels: Vec<Vec<Site>> = Vec::new();
        let mut error = Magnitude::ZERO;
        for ends in intervals {
            let interval = Interval { ends: ends.clone(), domain: self.domain };
            let request = Request::new(interval, self.weight.clone(), condition.clone(), bits);
            let mesh = Mesh::fit(&self.ensemble.with_repulsion(request), control)?;
            let rule = mesh.rule(control)?;
            if !rule.is_defined() {
                return Err(Refusal::NeedsPrecision);
            }

            let masses: Vec<Ball> = rule.masses().map(|mass| mass.folded().re).collect();
            let site = |(point, mass): (_, &Ball)| self.laid(point, &mass.middle);
            let mut sites = rule.points.iter().zip(&masses).map(site);
            panels.extend(rule.orders.iter().map(|&order| sites.by_ref().take(order).collect()));
            error = error.max(mesh.relative_error() + Ball::sum(masses).relative_error());
        }

        let recurrence = Recurrence { centres: Vec::new(), couplings: Vec::new() };
        let error = error * amplification(crowd);
        let mut cell = Cell { recurrence, panels: Vec::new(), crowd, error };
        // The heavy points go first, so that the light ones only nudge the matrix.
        let mut points: Vec<&Site> = panels.iter().flatten().collect();
        points.sort_by(|a, b| b.density.log2_size().total_cmp(&a.density.log2_size()));
        for some in points.chunks(POINTS_PER_POLL) {
            control.poll()?;
            cell.add_to_recurrence(some.iter().copied());
        }
        cell.keep(panels);
        Ok(cell)
    }
}

/// A Pfaffian has derivatives or integrals of its polynomials, whose sizes differ by their degree.
fn amplification(crowd: Crowd) -> Magnitude {
    if crowd.beta == Beta::Complex { Magnitude::ONE } else { (crowd.variables as f64).into() }
}

/// A measure on the line: at β = 2 by the recurrence of its orthogonal polynomials, and else by panels.
#[derive(Clone)]
pub struct Cell {
    /// At β = 2 it has a term for each variable, unless the measure has fewer points. Else it has
    /// just the mean and the variance.
    pub recurrence: Recurrence<Real>,
    pub panels: Vec<SitePanel>,
    pub crowd: Crowd,
    /// Of the integral of the square of any polynomial, relative to that integral.
    pub error: Magnitude,
}

impl Cell {
    pub fn is_empty(&self) -> bool {
        self.recurrence.centres.is_empty()
    }

    /// Each panel is one Gauss–Legendre rule, whose sites have their masses in place of densities.
    pub fn add(&mut self, panels: Vec<Vec<Site>>) {
        self.add_to_recurrence(panels.iter().flatten());
        self.keep(panels);
    }

    fn keep(&mut self, panels: Vec<Vec<Site>>) {
        if self.crowd.beta != Beta::Complex {
            self.panels.extend(panels.into_iter().map(SitePanel::from));
        }
    }

    fn add_to_recurrence<'a>(&mut self, sites: impl Iterator<Item = &'a Site>) {
        let heavy = sites.filter(|site| !site.density.is_zero());
        let points: Vec<_> = heavy.map(|site| (site.place.clone(), site.density.clone())).collect();
        let terms = if self.crowd.beta == Beta::Complex { self.crowd.variables } else { 2 };
        self.recurrence.add_points(&points, terms);
    }

    /// (1/n!) ∫ ∏ |X_j − X_k|^β with all the variables in it, or with one of them `held` at a place.
    pub fn norm(&self, held: Option<&Real>, control: &Control) -> Fallible<Ball> {
        let (norm, rounding) = match held {
            _ if self.crowd.beta != Beta::Complex => {
                let cells = SkewCells::new(&[&self.panels], self.crowd, held.as_slice(), control);
                (cells.integral(&[One::one()])?.re, cells.rounding())
            }
            Some(place) => (self.norm_beside(place), Magnitude::ZERO),
            None if self.recurrence.centres.len() < self.crowd.variables => return Ok(Ball::zero()),
            None => (self.recurrence.norm(), Magnitude::ZERO),
        };
        let error = norm.magnitude() * (self.error_of_norm() + rounding);
        Ok(Ball::from(norm).widened(error))
    }

    /// The norms of some stages of one growing cell, in any order. Where a stage has sites at its
    /// edge, one variable is held at each in turn, and the norms are added with their densities.
    pub fn norms(stages: &[(&Cell, &[Site])], control: &Control) -> Fallible<Vec<Ball>> {
        let Some(crowd) =
            stages.first().map(|(cell, _)| cell.crowd).filter(|own| own.beta != Beta::Complex)
        else {
            let of_stage = |(cell, held): &(&Cell, &[Site])| {
                let beside = |site: &Site| {
                    Ok(cell.norm(Some(&site.place), control)? * Ball::from(site.density.clone()))
                };
                match held {
                    [] => cell.norm(None, control),
                    _ => Ok(Ball::sum(held.iter().map(beside).collect::<Fallible<Vec<_>>>()?)),
                }
            };
            return stages.iter().map(of_stage).collect();
        };

        let mut by_age: Vec<usize> = (0..stages.len()).collect();
        by_age.sort_by_key(|&index| stages[index].0.panels.len());
        let stage =
            |&index: &usize| Stage { panels: &stages[index].0.panels, held: stages[index].1 };
        let integrals =
            skew_sweep::integrals(&by_age.iter().map(stage).collect::<Vec<_>>(), crowd, control)?;
        let mut norms = vec![Ball::zero(); stages.len()];
        for (index, integral) in by_age.into_iter().zip(integrals) {
            let error = integral.max_modulus() * stages[index].0.error_of_norm();
            norms[index] = integral.widened(error);
        }
        Ok(norms)
    }

    /// At β = 2, the norm times the Christoffel–Darboux kernel.
    fn norm_beside(&self, place: &Real) -> Real {
        let Recurrence { centres, couplings } = &self.recurrence;
        if self.crowd.variables == 1 {
            return Real::one();
        } else if centres.len() < self.crowd.variables {
            return Real::zero();
        }

        // Horner's rule keeps the kernel times the last squared norm, which needs no division.
        let [mut before, mut last, mut kernel] = [Real::zero(), Real::one(), Real::one()];
        let [mut square, mut norm] = [Real::one(), Real::one()];
        for k in 1..self.crowd.variables {
            let next = (place - &centres[k - 1]) * &last - &couplings[k - 1] * before;
            before = std::mem::replace(&mut last, next);
            kernel = kernel * &couplings[k] + last.square();
            square = square * &couplings[k - 1];
            norm = norm * &square;
        }
        norm * kernel
    }

    /// An estimate of the relative error of a norm. A narrow cell far from the origin loses digits.
    pub fn error_of_norm(&self) -> Magnitude {
        let Recurrence { centres, couplings } = &self.recurrence;
        let loss = match (centres.first(), couplings.get(1)) {
            (Some(centre), Some(variance)) => centre.magnitude() / variance.magnitude().sqrt(),
            _ => Magnitude::ZERO,
        };
        let size = self.crowd.variables as f64;
        (self.error + Ball::rounding() * (Magnitude::ONE + loss) * (ROUNDINGS * size * size)) * size
    }
}

impl Ensemble {
    pub fn crowd(&self) -> Crowd {
        Crowd { variables: self.variables, beta: self.beta, on_circle: self.measure.is_on_circle() }
    }

    /// Where each of its variables typically lies, ascending: θ where there are angles, and else x.
    pub fn typical_positions(&self, control: &Control) -> Fallible<Vec<f64>> {
        let count = self.variables;
        let unitary = match &self.measure {
            Measure::Classical(own) => {
                Measure::Classical(own.tempered(&self.beta.half().power(-1)))
            }
            other => other.clone(),
        };
        if let Some(recurrence) = unitary.recurrence_on_line(count, control)? {
            return recurrence.rough_zeros(control);
        }
        let length = self.measure.interval().ends.rough().high.unwrap_or(1.0);
        Ok((0..count).map(|index| length * (index as f64 + 0.5) / count as f64).collect())
    }
}
