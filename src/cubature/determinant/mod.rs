//! The route that sums a rule without visiting its nodes: the paper's appendix, read backwards.
//!
//! By Cauchy–Binet, Σ_S weight(S) ∏_{l ∈ S} G_l is the determinant of [Σ_l w_l G_l π_j(t_l) π_k(t_l)]
//! for any monic π_k. G_l is g(t_l) times a power series with one variable for each statistic.
//!
//! Balls would swell beyond use in an elimination. So it is done twice on plain floats, the second
//! time with every input moved at random by its error and by many roundings, and the error is the
//! change in the result times [`SAFETY`]. Exact results come from residues and need no such thing.

mod elimination;
mod gram;
mod meter;
mod orthogonal;
mod series;

use num_complex::Complex;
use num_traits::Zero;

use self::gram::Problem;
use self::meter::Meter;
use self::orthogonal::Entry;
use self::series::Shape;
use super::scalar::{Scalar, Tables, is_real};
use crate::fault::Fallible;
use crate::graph::{Expr, Point, point_series};
use crate::integrand::{Bundle, Form, Statistic};
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Magnitude, Real, RealField, Residue, precision,
    with_precision,
};
use crate::quadrature::Rule;
use crate::work::Control;

/// The chance that a random change is this much smaller than is typical is about its reciprocal.
const SAFETY: f64 = 1e6;
/// The inputs move by this many roundings, to outweigh those of the elimination itself.
const ROUNDINGS: f64 = 256.0;

/// The numbers that one bundle needs.
struct Inputs<T> {
    rule: Rule<T>,
    factor: Vec<Complex<T>>,
    /// For each statistic: its letters at each point, and its fixed letters.
    letters: Vec<(Vec<Letters<T>>, Letters<T>)>,
}

type Letters<T> = Vec<Complex<T>>;

impl<T: Scalar> Inputs<T> {
    fn new(bundle: &Bundle, tables: &mut Tables<T>) -> Fallible<Self> {
        let mut letters = Vec::new();
        for statistic in &bundle.statistics {
            let (moving, fixed) = match statistic {
                Statistic::Linear(body) => (std::slice::from_ref(body), &[][..]),
                Statistic::Series(_, alphabet) => (&alphabet.letters[..], &alphabet.fixed[..]),
            };
            let moving =
                moving.iter().map(|letter| tables.of(letter)).collect::<Fallible<Vec<_>>>()?;
            let at = |point: usize| moving.iter().map(|table| table[point].clone()).collect();
            letters.push((
                (0..tables.rule.size()).map(at).collect(),
                fixed.iter().map(Expr::evaluate).collect(),
            ));
        }
        Ok(Inputs {
            rule: tables.rule.clone(),
            factor: tables.of(&bundle.factor)?.to_vec(),
            letters,
        })
    }
}

impl Inputs<Ball> {
    /// Plain floats, each moved by up to `amplitude` times its uncertainty.
    fn shaken(&self, amplitude: f64) -> Inputs<Real> {
        let random = std::cell::RefCell::new(fastrand::Rng::with_seed(precision() as u64));
        let real = |ball: &Ball| {
            let uncertainty =
                ball.radius * 0.125 + ball.middle.magnitude() * Ball::rounding() * ROUNDINGS;
            // The bias lets errors that the inputs share add up, as they would.
            let factor = amplitude * (1.6 * random.borrow_mut().f64() - 0.6);
            &ball.middle + Real::from(uncertainty) * Real::from(factor)
        };
        let complex = |value: &Enclosure| Complex::new(real(&value.re), real(&value.im));
        let list = |values: &Vec<Enclosure>| values.iter().map(complex).collect::<Vec<_>>();
        // The complement divides by the factor, so a zero is moved too.
        let least = self
            .factor
            .iter()
            .map(ComplexBall::most)
            .filter(|size| !size.is_zero())
            .fold(Magnitude::INFINITE, Magnitude::min);
        let off_zero = |value: &Enclosure| {
            if value.is_zero() {
                complex(&value.clone().widened(least * Ball::rounding()))
            } else {
                complex(value)
            }
        };
        let point = |point: &Point<Ball>| Point {
            x: real(&point.x),
            theta: Real::zero(),
            z: complex(&point.z),
        };
        let Rule { points, weights, on_circle, derivatives } = &self.rule;
        Inputs {
            rule: Rule {
                points: points.iter().map(point).collect(),
                weights: weights.iter().map(real).collect(),
                on_circle: *on_circle,
                derivatives: derivatives.as_ref().map(list),
            },
            factor: self.factor.iter().map(off_zero).collect(),
            letters: self
                .letters
                .iter()
                .map(|(moving, fixed)| (moving.iter().map(list).collect(), list(fixed)))
                .collect(),
        }
    }
}

/// The sum of the lifted rule for `count` variables, at the present precision.
pub fn in_floats(
    form: &Form,
    rule: &Rule<Ball>,
    count: usize,
    control: &Control,
) -> Fallible<Enclosure> {
    let (mut tables, mut total, bits) =
        (Tables::new(rule, control), Enclosure::zero(), precision());
    control.watch(2 * Meter::STEPS * form.bundles.len() as u64, || {
        for bundle in &form.bundles {
            let inputs = Inputs::new(bundle, &mut tables)?;
            if inputs.factor.iter().filter(|value| !value.is_zero()).count() < count {
                continue;
            }
            let run = |amplitude| {
                with_precision(bits, || {
                    coefficients::<Real>(bundle, &inputs.shaken(amplitude), count, control)
                })
            };
            let is_large = rule.size() as f64
                * count.min(rule.size() - count + 1) as f64
                * bundle.product_cost()
                > 3000.0;
            let (still, moved) = if is_large {
                rayon::join(|| run(1e-9), || run(1.0))
            } else {
                (run(1e-9), run(1.0))
            };
            for (((constant, _), still), moved) in bundle.terms.iter().zip(still?).zip(moved?) {
                let [change, size] = [moved - &still, still.clone()]
                    .map(|value| value.re.magnitude() + value.im.magnitude());
                let value = Complex::new(Ball::from(still.re), Ball::from(still.im));
                total = value.widened((change + size * Ball::rounding()) * SAFETY)
                    * constant.enclose()
                    + &total;
            }
        }
        Ok(total.settled())
    })
}

pub fn exactly(
    form: &Form,
    rule: &Rule<Residue>,
    count: usize,
    control: &Control,
) -> Fallible<Complex<Residue>> {
    let (mut tables, mut total) = (Tables::new(rule, control), Complex::zero());
    for bundle in &form.bundles {
        let values =
            coefficients::<Residue>(bundle, &Inputs::new(bundle, &mut tables)?, count, control)?;
        total = bundle.terms.iter().zip(values).fold(total, |total, ((constant, _), value)| {
            total + constant.evaluate::<Residue>() * value
        });
    }
    Ok(total)
}

/// The series of one statistic for some letters, or its reciprocal.
fn series_of<T: Field>(
    statistic: &Statistic,
    order: usize,
    letters: &[T],
    reciprocal: bool,
    inverses: &[T],
) -> Vec<T> {
    if let Statistic::Series(basis, _) = statistic {
        return point_series(*basis, order, letters, reciprocal);
    }
    let rate = T::sum(
        letters.iter().map(|letter| if reciprocal { -letter.clone() } else { letter.clone() }),
    );
    let mut series = vec![T::one()];
    inverses[..order]
        .iter()
        .for_each(|inverse| series.push(rate.clone() * inverse * &series[series.len() - 1]));
    series
}

/// The coefficient that each term of the bundle asks for.
fn coefficients<T>(
    bundle: &Bundle,
    inputs: &Inputs<T>,
    count: usize,
    control: &Control,
) -> Fallible<Vec<Complex<T>>>
where
    T: RealField + Entry<T>,
    Complex<T>: Entry<T>,
{
    let Inputs { rule, factor, letters } = inputs;
    let size = rule.size();
    let mut weights: Vec<Complex<T>> =
        factor.iter().zip(&rule.weights).map(|(g, weight)| g.scale(weight.clone())).collect();
    let is_complement = size - count < count && weights.iter().all(|weight| !weight.is_zero());
    let (mut scale, mut derivatives) = (Complex::from(T::one()), None);
    if is_complement {
        let complement = rule.complement(control)?;
        scale =
            <Complex<T> as Field>::product(weights.iter().cloned()).scale(complement.discriminant);
        weights = weights
            .iter()
            .zip(complement.repulsions)
            .map(|(weight, repulsion)| weight.scale(repulsion).inverse())
            .collect();
        derivatives = Some(complement.derivatives);
    }
    let inverses: Vec<Complex<T>> = (1..=bundle.orders.iter().copied().max().unwrap_or(0))
        .map(|k| T::count(k).inverse().into())
        .collect();
    let (mut moving, mut outside) = (Vec::new(), Vec::new());
    for ((statistic, &order), (at_points, fixed)) in
        bundle.statistics.iter().zip(&bundle.orders).zip(letters)
    {
        let present: Vec<_> = fixed
            .iter()
            .chain(at_points.iter().filter(|_| is_complement).flatten())
            .cloned()
            .collect();
        outside.push(series_of(statistic, order, &present, false, &inverses));
        let at = |letters: &Vec<_>| {
            control.poll().map(|()| series_of(statistic, order, letters, is_complement, &inverses))
        };
        moving.push(at_points.iter().map(at).collect::<Fallible<Vec<_>>>()?);
    }
    let problem = Problem {
        places: (0..size).map(|point| rule.place(point)).collect(),
        weights,
        series: moving,
        derivatives,
        count,
        alternants: &bundle.alternants,
        on_circle: rule.on_circle,
    };
    let (shape, meter) = (Shape::new(&bundle.orders), Meter::new(control));
    let all_real = !rule.on_circle
        && is_real(&problem.weights)
        && problem.series.iter().flatten().all(|series| is_real(series));
    let mut series = match all_real {
        true => problem
            .map(|value| value.re.clone())
            .determinant(&shape, &meter)?
            .into_iter()
            .map(Complex::from)
            .collect(),
        false => problem.determinant(&shape, &meter)?,
    };
    for (variable, factor) in outside.iter().enumerate() {
        series = shape.multiply_along(variable, &series, factor);
    }
    Ok(bundle.terms.iter().map(|(_, orders)| &series[shape.place(orders)] * &scale).collect())
}
