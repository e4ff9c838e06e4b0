//! The Gauss rule of a recurrence.
//!
//! The points are eigenvalues in doubles, refined by Newton's method at the working precision. The
//! weights are 1/Σ p_k(x)² over the orthonormal polynomials. That is a sum of squares with its
//! exponent kept apart, so the tiniest weight is as accurate as the largest, which eigenvectors
//! would not give.

use fearless_simd::{Level, Simd, dispatch};
use num_traits::{One, Zero};

use super::classical::Classical;
use super::{Recurrence, tridiagonal};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::number::{
    BASE_PRECISION, Ball, DoubleDouble, Field, Magnitude, Real, parallel, precision, with_precision,
};
use crate::work::Control;

/// Points that go through the recurrence side by side.
const LANES: usize = 16;
/// The steps of the recurrence, about 0.5 ms of them, from which it pays to use other threads.
const WORTH_SHARING: usize = 20_000;
/// The rounding of a sweep is taken as this many roundings of the matrix.
const SWEEP_ROUNDINGS: f64 = 8.0;
/// Keeps the logarithm of a zero or infinite coupling within the exponents of numbers.
const MAX_LOG2: f64 = 1e15;

/// One step p_{k+1} = ((x − centre) p_k − below · p_{k−1}) · reciprocal.
#[derive(Clone)]
struct Row<T> {
    centre: T,
    below: T,
    reciprocal: T,
}

/// What one pass through the recurrence tells about a point.
struct Sweep {
    /// p_N/p_N′.
    newton_step: Real,
    /// Σ p_k² over k < N.
    squares: Real,
}

fn sweep(rows: &[Row<Real>], x: &Real) -> Sweep {
    // Each holds the last two polynomials, the later one second.
    let mut value = [Real::zero(), Real::one()];
    let mut slope = [Real::zero(), Real::zero()];
    let mut squares = Real::zero();
    for Row { centre, below, reciprocal } in rows {
        squares = squares + value[1].square();
        let offset = x - centre;
        slope =
            [slope[1].clone(), (&offset * &slope[1] + &value[1] - below * &slope[0]) * reciprocal];
        value = [value[1].clone(), (offset * &value[1] - below * &value[0]) * reciprocal];
    }
    Sweep { newton_step: &value[1] / &slope[1], squares }
}

/// [`sweep`] in bare double-doubles, laid out for the vectoriser.
#[inline(always)]
fn sweep_lanes<S: Simd>(_: S, rows: &[Row<DoubleDouble>], points: &[Real]) -> Vec<Sweep> {
    /// A value beyond this is divided by 2^SHRINK, long before its square could overflow.
    const LARGE: f64 = 1e60;
    const SHRINK: i64 = 200;

    let shrink = libm::scalbn(1.0, -SHRINK as i32);
    let x: [DoubleDouble; LANES] =
        std::array::from_fn(|lane| points[lane.min(points.len() - 1)].to_double());
    let x_high = x.map(|x| x.high);
    let x_low = x.map(|x| x.low);
    // The first three hold high and low parts. The slope needs doubles alone, and holds the last two.
    let [mut earlier, mut value, mut squares, mut slope] = [[[0.0_f64; LANES]; 2]; 4];
    let mut shrinks = [0.0; LANES];
    value[0] = [1.0; LANES];

    for row in rows {
        for lane in 0..LANES {
            let factor = if value[0][lane].abs() > LARGE { shrink } else { 1.0 };
            shrinks[lane] += if factor < 1.0 { 1.0 } else { 0.0 };
            let load = |pair: &[[f64; LANES]; 2]| {
                DoubleDouble { high: pair[0][lane], low: pair[1][lane] }.scaled(factor)
            };
            let before = load(&earlier);
            let now = load(&value);

            let offset = DoubleDouble { high: x_high[lane], low: x_low[lane] } - row.centre;
            let sum = load(&squares).scaled(factor) + now * now;
            let next = (offset * now - row.below * before) * row.reciprocal;
            let slope_before = slope[0][lane] * factor;
            let slope_now = slope[1][lane] * factor;
            slope[0][lane] = slope_now;
            slope[1][lane] = (offset.high * slope_now + now.high - row.below.high * slope_before)
                * row.reciprocal.high;

            (earlier[0][lane], earlier[1][lane]) = (now.high, now.low);
            (value[0][lane], value[1][lane]) = (next.high, next.low);
            (squares[0][lane], squares[1][lane]) = (sum.high, sum.low);
        }
    }

    let of_lane = |lane: usize| Sweep {
        newton_step: Real::from(value[0][lane] / slope[1][lane]),
        squares: Real::short(
            DoubleDouble { high: squares[0][lane], low: squares[1][lane] },
            2 * SHRINK * shrinks[lane] as i64,
        ),
    };
    (0..points.len()).map(of_lane).collect()
}

/// The Jacobi matrix, centred and scaled so that doubles can tell its eigenvalues apart.
struct ScaledMatrix {
    rows: Vec<Row<Real>>,
    /// The same in bare double-doubles.
    short_rows: Vec<Row<DoubleDouble>>,
    /// A point is `origin` + 2^twos times an eigenvalue.
    origin: Real,
    twos: i64,
}

impl ScaledMatrix {
    fn new(Recurrence { centres, couplings }: &Recurrence<Ball>) -> Self {
        let origin = centres[0].middle.clone();
        let twos = (couplings[1].log2_size() / 2.0).clamp(-MAX_LOG2, MAX_LOG2) as i64;
        let beside = |k: usize| {
            couplings.get(k).map_or(Real::one(), |coupling| coupling.middle.sqrt().shifted(-twos))
        };
        let row = |k: usize| Row {
            centre: (&centres[k].middle - &origin).shifted(-twos),
            below: if k == 0 { Real::zero() } else { beside(k) },
            reciprocal: beside(k + 1).inverse(),
        };

        let rows: Vec<Row<Real>> = (0..centres.len()).map(row).collect();
        let short = |row: &Row<Real>| Row {
            centre: row.centre.to_double(),
            below: row.below.to_double(),
            reciprocal: row.reciprocal.to_double(),
        };
        ScaledMatrix { short_rows: rows.iter().map(short).collect(), rows, origin, twos }
    }

    /// Ascending, at the present precision, each with the sweep at its place.
    fn eigenvalues(&self, control: &Control) -> Fallible<Vec<(Real, Sweep)>> {
        let side = self.rows.len();
        let diagonal = self.short_rows.iter().map(|row| row.centre.high).collect();
        let squares =
            self.short_rows[1..].iter().map(|row| row.below.high * row.below.high).collect();
        let guesses = tridiagonal::eigenvalues(diagonal, squares, control)?;

        let reach = Magnitude::from(guesses[0].abs().max(guesses[side - 1].abs()));
        let groups: Vec<&[f64]> = guesses.chunks(LANES).collect();
        let worth_sharing = side * side * precision() / BASE_PRECISION >= WORTH_SHARING;
        let refined = parallel::map(groups.len(), worth_sharing, |group| {
            self.refine(groups[group], reach, control)
        })?;
        Ok(refined.into_iter().flatten().collect())
    }

    /// In vectors to the base precision, and from there in long floats. `reach` is the norm of the matrix.
    fn refine(
        &self,
        guesses: &[f64],
        reach: Magnitude,
        control: &Control,
    ) -> Fallible<Vec<(Real, Sweep)>> {
        let mut points: Vec<Real> = guesses.iter().map(|&guess| guess.into()).collect();
        let quick = |points: &[Real]| {
            Ok(dispatch!(Level::new(), simd => sweep_lanes(simd, &self.short_rows, points)))
        };
        let mut sweeps = with_precision(BASE_PRECISION, || newton(&mut points, reach, &quick))?;
        if precision() > BASE_PRECISION {
            let slow = |points: &[Real]| {
                points.iter().map(|x| control.poll().map(|()| sweep(&self.rows, x))).collect()
            };
            sweeps = newton(&mut points, reach, &slow)?;
        }

        control.poll()?;
        Ok(points.into_iter().zip(sweeps).collect())
    }
}

/// The Gauss rule of t^`power` on [0, 1], with its weights divided by that power.
pub fn rule_of_power(
    power: &Expr,
    points: usize,
    control: &Control,
) -> Fallible<Vec<(Real, Real)>> {
    let jacobi = Classical::Jacobi { alpha: Expr::integer(0), beta: power.clone(), low: 0 };
    let power = power.enclose().re.middle;
    let plain = |(point, weight): (Ball, Ball)| {
        let own = (point.middle.ln() * &power).exp() * (&power + Real::integer(1));
        (point.middle, weight.middle / own)
    };
    Ok(gauss_rule(&jacobi.recurrence(points), control)?.into_iter().map(plain).collect())
}

/// The points, ascending, and their weights. What has not converged has an infinite error.
pub fn gauss_rule(recurrence: &Recurrence<Ball>, control: &Control) -> Fallible<Vec<(Ball, Ball)>> {
    let mass = &recurrence.couplings[0];
    if let [only] = &recurrence.centres[..] {
        return Ok(vec![(only.clone(), mass.clone())]);
    }
    let matrix = ScaledMatrix::new(recurrence);
    let eigenvalues = matrix.eigenvalues(control)?;

    // A change of the matrix moves each point by at most its norm, and turns each eigenvector by
    // that over the gap to the next point.
    let noise = recurrence.noise() * Magnitude::two_to(-matrix.twos) * SWEEP_ROUNDINGS;
    let enclose = |l: usize| {
        let (x, sweep) = &eigenvalues[l];
        let error = sweep.newton_step.magnitude() * 2.0 + noise;
        let sensitivity = error * (2.0 * eigenvalues.len() as f64)
            / nearest_gap(&eigenvalues, l).less(error * 2.0);

        let point = Ball::from(x.clone()).widened(error).shifted(matrix.twos)
            + Ball::from(matrix.origin.clone());
        let squares =
            Ball::from(sweep.squares.clone()).widened(sweep.squares.magnitude() * sensitivity);
        (point, mass / squares)
    };
    Ok((0..eigenvalues.len()).map(enclose).collect())
}

/// Zero if Newton's method has put the neighbours out of order.
fn nearest_gap(eigenvalues: &[(Real, Sweep)], l: usize) -> Magnitude {
    let around = &eigenvalues[l.saturating_sub(1)..eigenvalues.len().min(l + 2)];
    let gaps = around.windows(2).map(|pair| &pair[1].0 - &pair[0].0);
    let widths = gaps.map(|gap| if gap.is_negative() { Magnitude::ZERO } else { gap.magnitude() });
    widths.fold(Magnitude::INFINITE, Magnitude::min)
}

/// Moves `points` until the steps are rounding, and returns the sweeps at their last places.
fn newton(
    points: &mut [Real],
    reach: Magnitude,
    sweep_all: &dyn Fn(&[Real]) -> Fallible<Vec<Sweep>>,
) -> Fallible<Vec<Sweep>> {
    let mut sweeps = sweep_all(points)?;
    for _ in 0..precision().ilog2() {
        if sweeps.iter().all(|sweep| sweep.newton_step.magnitude() <= reach * Ball::rounding()) {
            break;
        }
        for (point, sweep) in points.iter_mut().zip(&sweeps) {
            *point = &*point - &sweep.newton_step;
        }
        sweeps = sweep_all(points)?;
    }
    Ok(sweeps)
}
