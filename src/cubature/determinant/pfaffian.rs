//! The sum over subsets at β = 1 and 4. At β = 1 it is the integral itself if the points form panels.

use num_complex::Complex;

use super::inputs::Inputs;
use super::problem::Problem;
use super::progress::ProgressShare;
use crate::algebra::Ring;
use crate::fault::Fallible;
use crate::number::{Field, Real};
use crate::quadrature::{Crowd, Frame, Site};

/// The share of the progress that goes to filling the matrix.
const FILLING_SHARE: f64 = 0.8;

/// `problem` is that of `inputs`.
pub fn pfaffian(
    problem: &Problem<Complex<Real>>,
    inputs: &Inputs<Real>,
    progress: &ProgressShare,
) -> Fallible<Vec<Complex<Real>>> {
    let Inputs { rule, orders, .. } = inputs;
    let beta = rule.repulsion.beta();
    let laid: Vec<Site> = rule
        .points
        .iter()
        .map(|point| match rule.on_circle {
            true => Site::of_angle(&point.theta, beta.power() * (problem.count as i64 - 1)),
            false => Site { place: point.x.clone(), density: Real::integer(1) },
        })
        .collect();
    let in_modulus = |(site, weight): (&Site, &Complex<Real>)| Site {
        place: site.place.clone(),
        density: (weight.re.abs() + weight.im.abs()) * &site.density,
    };
    let sites: Vec<Site> = laid.iter().zip(&problem.weights).map(in_modulus).collect();

    let crowd = Crowd { variables: problem.count, beta, on_circle: rule.on_circle };
    let ring = Ring::new(problem.truncation);
    let frame = Frame::new(&sites, crowd, (problem.truncation, &ring), progress.control)?;
    let mass = |point: usize| {
        problem.mass(point).into_iter().map(|own| own * &laid[point].density).collect()
    };
    let advance = |points| progress.advance(FILLING_SHARE * points as f64 / sites.len() as f64);
    let layered = frame.layered(&frame.in_order(orders), &mass, &advance)?;
    Ok(frame.integral(layered, &|done| progress.advance((1.0 - FILLING_SHARE) * done))?.series)
}
