//! The Gauss rule of a recurrence.
//!
//! The points are eigenvalues in doubles, refined by Newton's method at the working precision. The
//! weights are 1/Σ p_k(x)² over the orthonormal polynomials. That is a sum of squares with its
//! exponent kept apart, so the tiniest weight is as accurate as the largest, which eigenvectors
//! would not give.

use fearless_simd::{Level, Simd, dispatch};
use num_traits::{One, Zero};

use super::{Recurrence, tridiagonal};
use crate::fault::Fallible;
use crate::number::{
    BASE_PRECISION, Ball, DoubleDouble, Field, Magnitude, Real, parallel, precision, with_precision,
};
use crate::work::Control;

/// Points that go through the recurrence side by side.
const LANES: usize = 16;

/// One step p_{k+1} = ((x − centre) p_k − below · p_{k−1}) · reciprocal.
#[derive(Clone)]
struct Row<T> {
    centre: T,
    below: T,
    reciprocal: T,
}

/// What one pass through the recurrence tells about a point.
struct Sweep {
    newton_step: Real,
    squares: Real,
}

fn sweep(rows: &[Row<Real>], x: &Real) -> Sweep {
    let (mut value, mut slope) = ([Real::zero(), Real::one()], [Real::zero(), Real::zero()]);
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
    const LARGE: f64 = 1e60;
    const SHRINK: i64 = 200;
    let shrink = libm::scalbn(1.0, -SHRINK as i32);
    let x: [DoubleDouble; LANES] =
        std::array::from_fn(|lane| points[lane.min(points.len() - 1)].to_double());
    let (x_high, x_low) = (x.map(|x| x.high), x.map(|x| x.low));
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
            let (before, now) = (load(&earlier), load(&value));
            let offset = DoubleDouble { high: x_high[lane], low: x_low[lane] } - row.centre;
            let sum = load(&squares).scaled(factor) + now * now;
            let next = (offset * now - row.below * before) * row.reciprocal;
            let (slope_before, slope_now) = (slope[0][lane] * factor, slope[1][lane] * factor);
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

/// The points, ascending, and their weights. What has not converged has an infinite error.
pub fn gauss_rule(recurrence: &Recurrence<Ball>, control: &Control) -> Fallible<Vec<(Ball, Ball)>> {
    let Recurrence { centres, couplings } = recurrence;
    let (size, bits) = (centres.len(), precision());
    if size == 1 {
        return Ok(vec![(centres[0].clone(), couplings[0].clone())]);
    }
    // The matrix is centred and scaled, so that doubles can tell its eigenvalues apart.
    let (origin, twos) =
        (&centres[0].middle, (couplings[1].log2_size() / 2.0).clamp(-1e15, 1e15) as i64);
    let beside = |k: usize| {
        couplings.get(k).map_or(Real::one(), |coupling| coupling.middle.sqrt().shifted(-twos))
    };
    let row = |k: usize| Row {
        centre: (&centres[k].middle - origin).shifted(-twos),
        below: if k == 0 { Real::zero() } else { beside(k) },
        reciprocal: beside(k + 1).inverse(),
    };
    let rows: Vec<Row<Real>> = (0..size).map(row).collect();
    let short = |row: &Row<Real>| Row {
        centre: row.centre.to_double(),
        below: row.below.to_double(),
        reciprocal: row.reciprocal.to_double(),
    };
    let short_rows: Vec<Row<DoubleDouble>> = rows.iter().map(short).collect();
    let diagonal = short_rows.iter().map(|row| row.centre.high).collect();
    let squares = short_rows[1..].iter().map(|row| row.below.high * row.below.high).collect();
    let guesses = tridiagonal::eigenvalues(diagonal, squares, control)?;

    let reach = Magnitude::from(guesses[0].abs().max(guesses[size - 1].abs()));
    let refine = |guesses: &[f64]| -> Fallible<Vec<(Real, Sweep)>> {
        let mut points: Vec<Real> = guesses.iter().map(|&guess| guess.into()).collect();
        let quick = |points: &[Real]| {
            Ok(dispatch!(Level::new(), simd => sweep_lanes(simd, &short_rows, points)))
        };
        let mut sweeps = newton(&mut points, reach, &quick);
        if bits > BASE_PRECISION {
            let slow = |points: &[Real]| {
                points.iter().map(|x| control.poll().map(|()| sweep(&rows, x))).collect()
            };
            sweeps = with_precision(bits, || newton(&mut points, reach, &slow));
        }
        control.poll()?;
        Ok(points.into_iter().zip(sweeps?).collect())
    };
    let groups: Vec<&[f64]> = guesses.chunks(LANES).collect();
    let worth_sharing = size * size * bits / BASE_PRECISION >= 20_000;
    let refined = parallel::map(groups.len(), worth_sharing, |group| {
        with_precision(BASE_PRECISION, || refine(groups[group]))
    })?;
    let refined: Vec<(Real, Sweep)> = refined.into_iter().flatten().collect();

    // A change of the matrix moves each point by at most its size, and turns each eigenvector by
    // that over the gap to the next point.
    let noise = recurrence.noise() * Magnitude::two_to(-twos) * 8.0;
    let enclose = |l: usize| {
        let (x, sweep) = &refined[l];
        let neighbours = [
            l.checked_sub(1).map(|before| x - &refined[before].0),
            refined.get(l + 1).map(|next| &next.0 - x),
        ];
        let gaps = neighbours
            .into_iter()
            .flatten()
            .map(|gap| if gap.is_negative() { Magnitude::ZERO } else { gap.magnitude() });
        let error = sweep.newton_step.magnitude() * 2.0 + noise;
        let sensitivity = error * (2.0 * size as f64)
            / gaps.fold(Magnitude::INFINITE, Magnitude::min).less(error * 2.0);
        let squares =
            Ball::from(sweep.squares.clone()).widened(sweep.squares.magnitude() * sensitivity);
        (
            Ball::from(x.clone()).widened(error).shifted(twos) + Ball::from(origin.clone()),
            &couplings[0] / squares,
        )
    };
    Ok((0..size).map(enclose).collect())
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
