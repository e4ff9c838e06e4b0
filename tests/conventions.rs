//! Every ensemble against matrices that are sampled as docs/weights.md describes them.
//!
//! A complex or quaternion entry is a real block of side β, so each eigenvalue comes β times.

use std::f64::consts::TAU;

use fastrand::Rng;

const SAMPLES: usize = 4000;
/// A right convention misses by this many standard errors once in 150,000 times.
const MOST_DEVIATIONS: f64 = 4.5;
/// Jacobi's rotations converge quadratically, so these sweeps are plenty for a side of 12.
const SWEEPS: usize = 7;
const SIZE: usize = 3;

type Matrix = Vec<Vec<f64>>;

fn matrix(rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Matrix {
    (0..rows).map(|row| (0..columns).map(|column| entry(row, column)).collect()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A Bᵀ.
fn times_transpose(a: &Matrix, b: &Matrix) -> Matrix {
    matrix(a.len(), b.len(), |row, column| dot(&a[row], &b[column]))
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    times_transpose(a, &matrix(b[0].len(), b.len(), |row, column| b[column][row]))
}

/// (A + Aᵀ) times `factor`.
fn symmetrised(a: &Matrix, factor: f64) -> Matrix {
    matrix(a.len(), a.len(), |row, column| (a[row][column] + a[column][row]) * factor)
}

/// Its entries are normal with E|z|² = 1.
fn ginibre(rows: usize, columns: usize, beta: usize, random: &mut Rng) -> Matrix {
    /// Of the units 1, i, j and k in the matrix of a product from the left.
    const SIGNS: [[f64; 4]; 4] =
        [[1., -1., -1., -1.], [1., 1., -1., 1.], [1., 1., 1., -1.], [1., -1., 1., 1.]];
    let mut normal = || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (TAU * random.f64()).cos();
    let parts: Vec<f64> =
        (0..rows * columns * beta).map(|_| normal() / (beta as f64).sqrt()).collect();
    matrix(rows * beta, columns * beta, |row, column| {
        let (i, j) = (row % beta, column % beta);
        SIGNS[i][j] * parts[(row / beta * columns + column / beta) * beta + (i ^ j)]
    })
}

/// By Gram and Schmidt, which keeps the blocks.
fn orthonormal_rows(mut rows: Matrix) -> Matrix {
    for index in 0..rows.len() {
        let (done, rest) = rows.split_at_mut(index);
        for earlier in done {
            let share = dot(earlier, &rest[0]);
            rest[0].iter_mut().zip(earlier).for_each(|(own, other)| *own -= share * *other);
        }
        let length = dot(&rest[0], &rest[0]).sqrt();
        rest[0].iter_mut().for_each(|own| *own /= length);
    }
    rows
}

/// Of a symmetric matrix, ascending, and each once.
fn eigenvalues(mut a: Matrix) -> Vec<f64> {
    let side = a.len();
    let pairs = (0..side).flat_map(|q| (0..q).map(move |p| (p, q)));
    for (p, q) in std::iter::repeat_n(pairs, SWEEPS).flatten() {
        if a[p][q] == 0.0 {
            continue;
        }
        let (sine, cosine) = ((2.0 * a[p][q] / (a[q][q] - a[p][p])).atan() / 2.0).sin_cos();
        let turned = |x: f64, y: f64| (cosine * x - sine * y, sine * x + cosine * y);
        a.iter_mut().for_each(|row| (row[p], row[q]) = turned(row[p], row[q]));
        (a[p], a[q]) = a[p].iter().zip(&a[q]).map(|(&x, &y)| turned(x, y)).unzip();
    }
    let mut diagonal: Vec<f64> = (0..side).map(|index| a[index][index]).collect();
    diagonal.sort_by(f64::total_cmp);
    diagonal.into_iter().step_by(side / SIZE).collect()
}

/// The samples must fit `weight`, and must tell it from `rival`.
fn check(weight: &str, rival: &str, sample: impl Fn(&mut Rng) -> Matrix) {
    let random = &mut Rng::with_seed(1962);
    let spectra: Vec<Vec<f64>> = (0..SAMPLES).map(|_| eigenvalues(sample(random))).collect();
    type Statistic = fn(&[f64]) -> f64;
    let statistics: [(&str, Statistic); 4] = [
        ("min(x)", |x| x[0]),
        ("max(x)", |x| x[SIZE - 1]),
        ("sum(x)^2", |x| x.iter().sum::<f64>().powi(2)),
        ("sum(x^2)", |x| dot(x, x)),
    ];

    let largest_deviation = |weight: &str| {
        let deviation = |(text, statistic): (&str, Statistic)| {
            let values: Vec<f64> = spectra.iter().map(|own| statistic(own)).collect();
            let mean = values.iter().sum::<f64>() / SAMPLES as f64;
            let variance = dot(&values, &values) / SAMPLES as f64 - mean * mean;
            let results =
                cub::run(&format!("average {text} over {weight} with tol = 1e-5")).unwrap();
            (results[0].number().unwrap().re() - mean).abs() / (variance / SAMPLES as f64).sqrt()
        };
        statistics.map(deviation).into_iter().fold(0.0, f64::max)
    };
    let [own, other] = [weight, rival].map(largest_deviation);
    assert!(own < MOST_DEVIATIONS && other > MOST_DEVIATIONS, "{weight}: {own}, {rival}: {other}");
}

/// Each β with its letter, and the letter of another.
const FAMILIES: [(usize, char, char); 3] = [(1, 'O', 'U'), (2, 'U', 'S'), (4, 'S', 'U')];

#[test]
fn gaussian_matrices() {
    for (beta, own, other) in FAMILIES {
        check(&format!("G{own}E({SIZE})"), &format!("G{other}E({SIZE})"), |random| {
            symmetrised(&ginibre(SIZE, SIZE, beta, random), 0.5f64.sqrt())
        });
    }
}

#[test]
fn wishart_matrices() {
    for ((beta, own, _), alpha) in FAMILIES.into_iter().flat_map(|own| [(own, 0), (own, 3)]) {
        let [weight, rival] = [alpha, alpha + 1].map(|alpha| format!("L{own}E({SIZE}, {alpha})"));
        check(&weight, &rival, |random| {
            let data = ginibre(SIZE, SIZE + alpha, beta, random);
            times_transpose(&data, &data)
        });
    }
}

/// With the rows of [X Y] made orthonormal, X Xᵀ is similar to (A + B)⁻¹A.
#[test]
fn ratios_of_wishart_matrices() {
    for ((beta, own, _), [a, b]) in
        FAMILIES.into_iter().flat_map(|own| [(own, [0, 3]), (own, [2, 0])])
    {
        let [weight, rival] = [b, b + 1].map(|b| format!("J{own}E({SIZE}, {a}, {b})"));
        check(&weight, &rival, |random| {
            let mut rows = orthonormal_rows(ginibre(SIZE, 2 * SIZE + a + b, beta, random));
            rows.iter_mut().for_each(|row| row.truncate((SIZE + a) * beta));
            times_transpose(&rows, &rows)
        });
    }
}

/// The symmetric part of a unitary matrix has the eigenvalues x = cos θ.
#[test]
fn circular_matrices() {
    let haar = |size: usize, random: &mut Rng| orthonormal_rows(ginibre(size, size, 2, random));
    // Of the complex matrix, without conjugating.
    let transposed = |a: &Matrix| {
        matrix(a.len(), a.len(), |row, column| {
            a[column / 2 * 2 + row % 2][row / 2 * 2 + column % 2]
        })
    };
    let form = matrix(4 * SIZE, 4 * SIZE, |row, column| match row ^ column {
        2 => (column as f64 - row as f64).signum(),
        _ => 0.0,
    });

    let name = |letter: char| format!("C{letter}E({SIZE})");
    check(&name('U'), &name('O'), |random| symmetrised(&haar(SIZE, random), 0.5));
    check(&name('O'), &name('U'), |random| {
        let unitary = haar(SIZE, random);
        symmetrised(&product(&transposed(&unitary), &unitary), 0.5)
    });
    check(&name('S'), &name('U'), |random| {
        let unitary = haar(2 * SIZE, random);
        let dual = times_transpose(&product(&form, &transposed(&unitary)), &form);
        symmetrised(&product(&dual, &unitary), 0.5)
    });
}
