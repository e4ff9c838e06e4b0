//! The part of a measure that lies in a set, as the polynomials of degree below n see it.
//!
//! Every domain is laid on a line. On the circle, X = −2 cot(θ/2) turns |z_j − z_k| into
//! |X_j − X_k| sin(θ_j/2) sin(θ_k/2), and the sines go into the weight.

use num_traits::{One, Zero};

use super::{Domain, Ends, Ensemble, Interval, Mesh, Recurrence, Refusal, Request};
use crate::fault::Fallible;
use crate::graph::{Expr, Point, Tape};
use crate::number::{Ball, ComplexBall, Field, Magnitude, Real};
use crate::work::Control;

/// The roundings that a recurrence is taken to gather for each pair of its terms.
const ROUNDINGS: f64 = 16.0;
/// A few vectors of points, which take a millisecond at most.
const POINTS_PER_POLL: usize = 32;

/// A point of the line on which the variables repel, with the density of the measure at its position.
pub struct Site {
    pub place: Real,
    pub density: Real,
}

/// Lays the positions of an ensemble on the line.
pub struct Line {
    domain: Domain,
    variables: usize,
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
            variables: ensemble.variables,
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
        let (sine, cosine) = point.theta.middle.shifted(-1).sin_cos();
        let density = density * sine.power(2 * self.variables as i64 - 2);
        Site { place: -(cosine / sine).shifted(1), density }
    }

    /// The measure on some intervals of positions, where `condition` holds, to a relative error of 2^−bits.
    pub fn cell(
        &self,
        intervals: &[Ends<Option<Expr>>],
        condition: &Expr,
        bits: f64,
        control: &Control,
    ) -> Result<Cell, Refusal> {
        let mut points = Vec::new();
        let mut error = Magnitude::ZERO;
        for ends in intervals {
            let interval = Interval { ends: ends.clone(), domain: self.domain };
            let mut request = Request::new(interval, self.weight.clone(), condition.clone(), bits);
            request.variables = self.variables;
            let mesh = Mesh::fit(&request, control)?;
            let rule = mesh.rule(control)?;
            if !rule.is_defined() {
                return Err(Refusal::NeedsPrecision);
            }

            let masses: Vec<Ball> = rule.masses().map(|mass| mass.folded().re).collect();
            let site = |(point, mass): (_, &Ball)| self.laid(point, &mass.middle);
            points.extend(rule.points.iter().zip(&masses).map(site));
            error = error.max(mesh.relative_error() + Ball::sum(masses).relative_error());
        }

        // The heavy points go first, so that the light ones only nudge the matrix.
        points.sort_by(|a, b| b.density.log2_size().total_cmp(&a.density.log2_size()));
        let recurrence = Recurrence { centres: Vec::new(), couplings: Vec::new() };
        let mut cell = Cell { recurrence, size: self.variables, error };
        for some in points.chunks(POINTS_PER_POLL) {
            control.poll()?;
            cell.add(some);
        }
        Ok(cell)
    }
}

/// A measure on the line, by the recurrence of its orthogonal polynomials.
#[derive(Clone)]
pub struct Cell {
    /// It has fewer terms than there are variables only if the measure has fewer points.
    pub recurrence: Recurrence<Real>,
    size: usize,
    /// Of the integral of the square of any polynomial, relative to that integral.
    pub error: Magnitude,
}

impl Cell {
    pub fn is_empty(&self) -> bool {
        self.recurrence.centres.is_empty()
    }

    /// Each site has its mass in place of a density.
    pub fn add(&mut self, sites: &[Site]) {
        let heavy = sites.iter().filter(|site| !site.density.is_zero());
        let points: Vec<_> = heavy.map(|site| (site.place.clone(), site.density.clone())).collect();
        self.recurrence.add_points(&points, self.size);
    }

    /// (1/n!) ∫ ∏(X_j − X_k)² with all the variables in it.
    pub fn norm(&self) -> Real {
        if self.recurrence.centres.len() < self.size {
            Real::zero()
        } else {
            self.recurrence.norm()
        }
    }

    /// The same with one of the variables held at `place`: the norm times the Christoffel–Darboux kernel.
    fn norm_beside(&self, place: &Real) -> Real {
        let Recurrence { centres, couplings } = &self.recurrence;
        if self.size == 1 {
            return Real::one();
        } else if centres.len() < self.size {
            return Real::zero();
        }

        // Horner's rule keeps the kernel times the last squared norm, which needs no division.
        let [mut before, mut last, mut kernel] = [Real::zero(), Real::one(), Real::one()];
        let [mut square, mut norm] = [Real::one(), Real::one()];
        for k in 1..self.size {
            let next = (place - &centres[k - 1]) * &last - &couplings[k - 1] * before;
            before = std::mem::replace(&mut last, next);
            kernel = kernel * &couplings[k] + last.square();
            square = square * &couplings[k - 1];
            norm = norm * &square;
        }
        norm * kernel
    }

    /// That, with its error.
    pub fn enclosed_beside(&self, place: &Real) -> Ball {
        let norm = self.norm_beside(place);
        let error = norm.magnitude() * self.error_of_norm();
        Ball::from(norm).widened(error)
    }

    /// An estimate of the relative error of a norm. A narrow cell far from the origin loses digits.
    pub fn error_of_norm(&self) -> Magnitude {
        let Recurrence { centres, couplings } = &self.recurrence;
        let loss = match (centres.first(), couplings.get(1)) {
            (Some(centre), Some(variance)) => centre.magnitude() / variance.magnitude().sqrt(),
            _ => Magnitude::ZERO,
        };
        let size = self.size as f64;
        (self.error + Ball::rounding() * (Magnitude::ONE + loss) * (ROUNDINGS * size * size)) * size
    }
}

impl Ensemble {
    /// Where each of its variables typically lies, ascending: θ where there are angles, and else x.
    pub fn typical_positions(&self, control: &Control) -> Fallible<Vec<f64>> {
        let count = self.variables;
        if let Some(recurrence) = self.measure.recurrence_on_line(count, control)? {
            return recurrence.rough_zeros(control);
        }
        let length = self.measure.interval().ends.rough().high.unwrap_or(1.0);
        Ok((0..count).map(|index| length * (index as f64 + 0.5) / count as f64).collect())
    }
}
