//! The sum of a rule as a sum of determinants, one for each bundle, in floats or in residues.

use num_complex::Complex;
use num_traits::Zero;

use super::algorithm::{Algorithm, Arithmetic, Extent};
use super::inputs::Inputs;
use super::pfaffian::pfaffian;
use super::problem::Problem;
use super::progress::ProgressShare;
use super::scaled::{Float, Multiplier};
use super::{gram, lu, orthogonal};
use crate::cubature::scalar::Tables;
use crate::fault::{Code, Fallible};
use crate::integrand::{Bundle, Form};
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Real, RealField, Residue, parallel, precision,
};
use crate::quadrature::{Beta, Circular, Rule};
use crate::work::Control;

/// The chance that a random change is this much smaller than is typical is about its reciprocal.
const SAFETY: f64 = 1e6;
/// How far each run moves the inputs, as a share of their uncertainty. The first gives the value,
/// so it moves them only enough to take a zero of the factor off zero.
const AMPLITUDES: [f64; 2] = [1e-9, 1.0];
/// With fewer products than this the runs take turns, since waking a thread has a cost too.
const LEAST_SHARED_PRODUCTS: f64 = 3000.0;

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
    let mut tables = Tables::new(rule, control);
    let steps = ProgressShare::STEPS * (AMPLITUDES.len() * form.bundles.len()) as u64;
    control.watch(steps, || {
        let mut total = Enclosure::zero();
        for bundle in &form.bundles {
            let inputs = Inputs::new(bundle, &mut tables)?;
            for term in terms_in_floats(bundle, &inputs, count, dense_limit, control)? {
                total = term + &total;
            }
        }
        Ok((total, tables.has_folded))
    })
}

/// The terms of one bundle with their constants, as work of its own.
pub fn bundle_in_floats(
    bundle: &Bundle,
    inputs: &Inputs<Ball>,
    count: usize,
    dense_limit: f64,
    control: &Control,
) -> Fallible<Vec<Enclosure>> {
    let steps = ProgressShare::STEPS * AMPLITUDES.len() as u64;
    control.watch(steps, || terms_in_floats(bundle, inputs, count, dense_limit, control))
}

fn terms_in_floats(
    bundle: &Bundle,
    inputs: &Inputs<Ball>,
    count: usize,
    dense_limit: f64,
    control: &Control,
) -> Fallible<Vec<Enclosure>> {
    // Then every node has a point at which the factor vanishes.
    if inputs.factor.iter().filter(|value| !value.is_zero()).count() < count {
        return Ok(Vec::new());
    }
    let values = enclosed_terms(bundle, inputs, count, dense_limit, control)?;
    Ok(bundle
        .terms
        .iter()
        .zip(values)
        .map(|((constant, _), value)| value * constant.enclose())
        .collect())
}

/// The coefficient that each term of a bundle asks for, with the error that two runs show.
fn enclosed_terms(
    bundle: &Bundle,
    inputs: &Inputs<Ball>,
    count: usize,
    dense_limit: f64,
    control: &Control,
) -> Fallible<Vec<Enclosure>> {
    let points = inputs.rule.size();
    let extent = Extent::new(bundle, count, points, inputs.rule.on_circle);
    let run = |amplitude: f64| {
        let shaken = inputs.shaken(amplitude);
        Problem::coefficients(bundle, &shaken, count, control, |problem| {
            let progress = ProgressShare::new(control);
            match shaken.rule.repulsion.beta() {
                Beta::Complex => {
                    solve(problem, choose(problem, extent, dense_limit)?, amplitude, &progress)
                }
                Beta::Real | Beta::Quaternion => pfaffian(problem, &shaken, &progress),
            }
        })
    };

    let products = points as f64 * count.min(points - count + 1) as f64 * bundle.product_cost();
    let is_large = products > LEAST_SHARED_PRODUCTS;
    let runs = parallel::map(AMPLITUDES.len(), is_large, |number| run(AMPLITUDES[number]))?;

    let modulus = |value: &Complex<Real>| value.re.magnitude() + value.im.magnitude();
    let mut values = Vec::new();
    for (still, moved) in runs[0].iter().zip(&runs[1]) {
        let error = (modulus(&(moved - still)) + modulus(still) * Ball::rounding()) * SAFETY;
        let value = Complex::new(Ball::from(still.re.clone()), Ball::from(still.im.clone()));
        values.push(value.widened(error));
    }
    Ok(values)
}

/// The cheapest algorithm, now that the signs of the weights are known.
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

/// Falls back on elimination if the constant term is too near singular.
fn by_lu<T: Float>(
    problem: &Problem<T>,
    amplitude: f64,
    progress: &ProgressShare,
) -> Fallible<Vec<T>> {
    let truncation = problem.truncation;
    // In products of two square matrices.
    let gram = (problem.places.len() * truncation.length()) as f64 / problem.subset().max(1) as f64;
    let products = gram + lu::products(truncation.length() as f64, truncation.product_cost());
    let multiplier =
        Multiplier::new(amplitude, products * (problem.subset() as f64).powi(3), progress);

    let matrix = gram::by_products(problem, &multiplier)?;
    match lu::determinant(&matrix, truncation, &multiplier)? {
        Some(determinant) => Ok(determinant),
        None => {
            let share = progress.left();
            matrix.determinant(truncation, &|done| progress.advance(share * done))
        }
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
    // In operations for each entry of the matrix.
    let gram = (problem.places.len() * truncation.length()) as f64;
    let share = gram / (gram + problem.subset() as f64 / 3.0 * truncation.product_cost());

    let matrix = gram::by_sums(problem, progress, share)?;
    matrix.determinant(truncation, &|done| progress.advance((1.0 - share) * done))
}

fn complex<T>(series: Vec<T>) -> Vec<Complex<T>>
where
    Complex<T>: From<T>,
{
    series.into_iter().map(Complex::from).collect()
}

/// The sum of the lifted rule for `count` variables, modulo the present prime.
pub fn exactly(
    form: &Form,
    rule: &Rule<Residue>,
    (count, circular): (usize, Option<Circular>),
    control: &Control,
) -> Fallible<Complex<Residue>> {
    let mut tables = Tables::new(rule, control);
    let mut total = Complex::zero();
    for bundle in &form.bundles {
        let inputs = Inputs::new(bundle, &mut tables)?;
        let values = Problem::coefficients(bundle, &inputs, count, control, |problem| {
            in_residues(problem, circular, control)
        })?;

        for ((constant, _), value) in bundle.terms.iter().zip(values) {
            total = total + constant.evaluate::<Residue>() * value;
        }
    }
    Ok(total)
}

/// The determinant, or the Pfaffian of a `circular` ensemble.
pub(super) fn in_residues(
    problem: &Problem<Complex<Residue>>,
    circular: Option<Circular>,
    control: &Control,
) -> Fallible<Vec<Complex<Residue>>> {
    let Some(circular) = circular else {
        return by_elimination(problem, &ProgressShare::new(control));
    };
    let points = problem.places.iter().enumerate().map(|(point, &z)| (z, problem.mass(point)));
    circular.sum(points, problem.truncation, control)
}
