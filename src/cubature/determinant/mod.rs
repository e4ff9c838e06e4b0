//! The route that sums a rule without visiting its nodes: the paper's appendix, read backwards.
//!
//! By Cauchy–Binet, Σ_S weight(S) ∏_{l ∈ S} G_l is the determinant of [Σ_l w_l G_l π_j(t_l) π_k(t_l)]
//! for any monic π_k. G_l is g(t_l) times a power series with one variable for each statistic.
//!
//! Balls would swell beyond use in an elimination. So it is done twice on plain floats, the second
//! time with every input moved at random by its error and by many roundings, and the error is the
//! change in the result times [`SAFETY`]. Exact results come from residues and need no such thing.

mod algorithm;
mod basis;
mod elimination;
mod gram;
mod inputs;
mod lu;
mod orthogonal;
mod problem;
mod progress;
mod scaled;
mod slices;
#[cfg(test)]
mod tests;

use num_complex::Complex;
use num_traits::Zero;

use self::algorithm::Algorithm;
pub use self::algorithm::{Arithmetic, Extent};
use self::inputs::Inputs;
use self::problem::Problem;
use self::progress::ProgressShare;
use self::scaled::{Float, Multiplier};
use super::scalar::Tables;
use crate::fault::{Code, Fallible};
use crate::integrand::Form;
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Real, RealField, Residue, parallel, precision,
    with_precision,
};
use crate::quadrature::Rule;
use crate::work::Control;

/// The chance that a random change is this much smaller than is typical is about its reciprocal.
const SAFETY: f64 = 1e6;

/// The sum of the lifted rule for `count` variables, at the present precision. The planner hopes
/// for a product of one sign; one that is not is refused if it would cost more than `dense_limit`.
/// The flag says that the error of the real part must be read as a disc.
pub fn in_floats(
    form: &Form,
    rule: &Rule<Ball>,
    count: usize,
    dense_limit: f64,
    control: &Control,
) -> Fallible<(Enclosure, bool)> {
    let (mut tables, mut total, bits) =
        (Tables::new(rule, control), Enclosure::zero(), precision());
    control.watch(2 * ProgressShare::STEPS * form.bundles.len() as u64, || {
        for bundle in &form.bundles {
            let inputs = Inputs::new(bundle, &mut tables)?;
            if inputs.factor.iter().filter(|value| !value.is_zero()).count() < count {
                continue;
            }
            let extent = Extent::new(bundle, count, rule.size(), rule.on_circle);
            let run = |amplitude| {
                with_precision(bits, || {
                    Problem::coefficients(
                        bundle,
                        &inputs.shaken(amplitude),
                        count,
                        control,
                        |problem| {
                            let algorithm = choose(problem, extent, dense_limit)?;
                            solve(problem, algorithm, amplitude, &ProgressShare::new(control))
                        },
                    )
                })
            };
            let is_large = rule.size() as f64
                * count.min(rule.size() - count + 1) as f64
                * bundle.product_cost()
                > 3000.0;
            let runs = parallel::map(2, is_large, |run_number| run([1e-9, 1.0][run_number]))?;
            for (((constant, _), still), moved) in
                bundle.terms.iter().zip(runs[0].clone()).zip(runs[1].clone())
            {
                let [change, size] = [moved - &still, still.clone()]
                    .map(|value| value.re.magnitude() + value.im.magnitude());
                let value = Complex::new(Ball::from(still.re), Ball::from(still.im));
                total = value.widened((change + size * Ball::rounding()) * SAFETY)
                    * constant.enclose()
                    + &total;
            }
        }
        Ok((total, tables.has_folded))
    })
}

fn choose(
    problem: &Problem<Complex<Real>>,
    extent: Extent,
    dense_limit: f64,
) -> Fallible<Algorithm> {
    let extent = Extent {
        is_complex: problem.on_circle || !problem.has_real_masses(),
        has_one_sign: orthogonal::has_one_sign(&problem.weights),
        ..extent
    };
    let arithmetic = Arithmetic::of_floats(precision());
    let (algorithm, cost) = extent.cheapest(arithmetic);
    if !extent.has_one_sign && cost > dense_limit.min(arithmetic.most_work()) {
        let message = format!(
            "the product in this integrand is not of one sign, so it needs a dense determinant of size {}, which takes too long",
            problem.subset()
        );
        return Err(Code::TooManyNodes.fault(message).help("lower the size, `m` or `digits`"));
    }
    Ok(algorithm)
}

/// `amplitude` is how far the inputs were moved, as a share of their uncertainty.
fn solve(
    problem: &Problem<Complex<Real>>,
    algorithm: Algorithm,
    amplitude: f64,
    progress: &ProgressShare,
) -> Fallible<Vec<Complex<Real>>> {
    match algorithm {
        Algorithm::Orthogonal => orthogonal::determinant(problem, progress),
        Algorithm::Lu => match problem.as_real() {
            Some(real) => by_lu(&real, amplitude, progress).map(complex),
            None => by_lu(problem, amplitude, progress),
        },
        Algorithm::Elimination => by_elimination(problem, progress),
    }
}

fn by_lu<T: Float>(
    problem: &Problem<T>,
    amplitude: f64,
    progress: &ProgressShare,
) -> Fallible<Vec<T>> {
    let truncation = problem.truncation;
    let gram = (problem.places.len() * truncation.length()) as f64 / problem.subset().max(1) as f64;
    let products = gram + lu::products(truncation.length() as f64, truncation.product_cost());
    let multiplier =
        Multiplier::new(amplitude, products * (problem.subset() as f64).powi(3), progress);
    let matrix = gram::by_products(problem, &multiplier)?;
    match lu::determinant(&matrix, truncation, &multiplier)? {
        Some(determinant) => Ok(determinant),
        None => elimination::determinant(matrix, truncation, progress, progress.left()),
    }
}

fn by_elimination<T: RealField>(
    problem: &Problem<Complex<T>>,
    progress: &ProgressShare,
) -> Fallible<Vec<Complex<T>>> {
    match problem.as_real() {
        Some(real) => eliminate(&real, progress).map(complex),
        None => eliminate(problem, progress),
    }
}

fn eliminate<T: Field>(problem: &Problem<T>, progress: &ProgressShare) -> Fallible<Vec<T>> {
    let truncation = problem.truncation;
    let gram = (problem.places.len() * truncation.length()) as f64;
    let share = gram / (gram + problem.subset() as f64 / 3.0 * truncation.product_cost());
    elimination::determinant(
        gram::by_sums(problem, progress, share)?,
        truncation,
        progress,
        1.0 - share,
    )
}

fn complex<T>(series: Vec<T>) -> Vec<Complex<T>>
where
    Complex<T>: From<T>,
{
    series.into_iter().map(Complex::from).collect()
}

pub fn exactly(
    form: &Form,
    rule: &Rule<Residue>,
    count: usize,
    control: &Control,
) -> Fallible<Complex<Residue>> {
    let (mut tables, mut total) = (Tables::new(rule, control), Complex::zero());
    for bundle in &form.bundles {
        let (inputs, progress) = (Inputs::new(bundle, &mut tables)?, ProgressShare::new(control));
        let values = Problem::coefficients(bundle, &inputs, count, control, |problem| {
            by_elimination(problem, &progress)
        })?;
        total = bundle.terms.iter().zip(values).fold(total, |total, ((constant, _), value)| {
            total + constant.evaluate::<Residue>() * value
        });
    }
    Ok(total)
}
