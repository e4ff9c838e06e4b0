use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use fastrand::Rng;
use num_complex::Complex;
use num_traits::{One, Zero};

use super::algorithm::{Algorithm, Arithmetic, Extent};
use super::lu;
use super::progress::ProgressShare;
use super::scaled::{Float, Multiplier};
use crate::algebra::{SeriesMatrix, Truncation};
use crate::fault::Code;
use crate::graph::{Coordinate, Expr};
use crate::integrand::{Bundle, Statistic};
use crate::number::{DoubleDouble, Field, Magnitude, Real, with_precision};
use crate::work::{Control, Progress};

type Number = Complex<Real>;

/// Of modulus below 2, with all 106 bits in use.
fn random_number(random: &mut Rng) -> Number {
    let mut part =
        || Real::short(DoubleDouble::exact_sum(2.0 * random.f64() - 1.0, random.f64() * 1e-17), 0);
    Complex::new(part(), part())
}

fn table(height: usize, width: usize, mut entry: impl FnMut() -> Number) -> Vec<Vec<Number>> {
    (0..height).map(|_| (0..width).map(|_| entry()).collect()).collect()
}

fn modulus(value: Number) -> Magnitude {
    value.re.magnitude() + value.im.magnitude()
}

fn unscaled(rows: Vec<Vec<Number>>) -> SeriesMatrix<Number> {
    SeriesMatrix { row_scales: vec![0.0; rows.len()], column_scales: vec![0.0; rows.len()], rows }
}

fn by_lu(matrix: &SeriesMatrix<Number>, truncation: &Truncation) -> Option<Vec<Number>> {
    let control = Control::default();
    lu::determinant(matrix, truncation, &Multiplier::new(1.0, 1.0, &ProgressShare::new(&control)))
        .unwrap()
}

/// The greatest error in the determinant by LU, relative to that of an elimination at 300 bits.
fn error_of_lu(rows: Vec<Vec<Number>>, truncation: &Truncation) -> f64 {
    let matrix = unscaled(rows);
    let found = by_lu(&matrix, truncation).expect("the matrix is regular");
    with_precision(300, || {
        let truth = matrix.determinant(truncation, &|_| Ok(())).unwrap();
        let error = |(found, truth): (Number, Number)| modulus(found - &truth) / modulus(truth);
        found.into_iter().zip(truth).map(error).fold(Magnitude::ZERO, Magnitude::max).to_f64()
    })
}

#[test]
fn a_product_in_slices_is_as_good_as_double_double() {
    let (mut random, control) = (Rng::with_seed(1), Control::default());
    let progress = ProgressShare::new(&control);
    let multiplier = Multiplier::new(1.0, 1.0, &progress);
    // Each shape crosses the edge of a block. Entries just below 1 make the largest sums of slices.
    for (height, depth, width, spread) in
        [(200, 5, 3, 1.0), (2, 900, 3, 1.0), (3, 5, 400, 1.0), (4, 800, 4, 1e-4)]
    {
        let mut entry = || match random_number(&mut random) {
            value if spread < 1.0 => {
                Number::one().scale(0.9998.into()) + value.scale(spread.into())
            }
            value => value,
        };
        let (left, right) = (table(height, depth, &mut entry), table(depth, width, &mut entry));
        let scaled = |rows: &Vec<Vec<Number>>| {
            multiplier
                .matrix(rows.len(), rows[0].len(), |row, column| rows[row][column].shifted(5000))
                .unwrap()
        };
        let product = multiplier.product(&scaled(&left), &scaled(&right)).unwrap();
        for (row, column) in (0..height).flat_map(|row| (0..width).map(move |column| (row, column)))
        {
            let found = product.get::<Number>(row, column).shifted(-10_000);
            let error = with_precision(300, || {
                modulus(
                    <Number as Field>::sum((0..depth).map(|k| &left[row][k] * &right[k][column]))
                        - found,
                )
            });
            assert!(error.to_f64() < 1e-31 * depth as f64, "{error:?} at depth {depth}");
        }
    }
}

#[test]
fn the_lu_gives_the_determinant_to_the_base_precision() {
    for (seed, orders) in
        [&[][..], &[], &[], &[], &[3], &[2, 1], &[1, 1, 1]].into_iter().enumerate()
    {
        let (mut random, truncation, size) =
            (Rng::with_seed(seed as u64), Truncation::new(orders), 20 + seed);
        let rows = table(size, size * truncation.length(), || match random_number(&mut random) {
            value if seed % 2 == 0 => value.re.shifted(-70_000).into(),
            value => value.shifted(70_000),
        });
        let error = error_of_lu(rows, &truncation);
        assert!(error < 1e-26, "{error:e} with seed {seed}");
    }
}

#[test]
fn a_matrix_that_is_singular_in_doubles_is_corrected_again() {
    let mut random = Rng::with_seed(2);
    let mut rows = table(20, 20, || random_number(&mut random));
    rows[7] = (0..20)
        .map(|column| &rows[3][column] - &rows[12][column] + rows[7][column].shifted(-60))
        .collect();
    let error = error_of_lu(rows, &Truncation::new(&[]));
    assert!(error < 1e-11, "{error:e}");
}

#[test]
fn a_correction_whose_cube_counts_is_as_good_as_a_smaller_one() {
    let (mut random, control) = (Rng::with_seed(4), Control::default());
    let progress = ProgressShare::new(&control);
    let multiplier = Multiplier::new(1.0, 1.0, &progress);
    // Its norm is about 1e-6, and the trace of its cube about 1e-20.
    let mut rows = table(20, 20, || random_number(&mut random).shifted(-24));
    let excess = multiplier.matrix(20, 20, |row, column| rows[row][column].clone()).unwrap();
    let found = lu::near_identity(&excess, 1.0, &multiplier).unwrap().unwrap();
    let error = with_precision(300, || {
        (0..20).for_each(|k| rows[k][k] = &rows[k][k] + Number::one());
        let truth = unscaled(rows).determinant(&Truncation::new(&[]), &|_| Ok(())).unwrap();
        modulus(found - &truth[0]).to_f64()
    });
    assert!(error < 1e-24, "{error:e}");
}

#[test]
fn a_singular_constant_term_is_left_to_the_elimination() {
    let mut random = Rng::with_seed(3);
    let mut rows = table(20, 60, || random_number(&mut random));
    for place in (0..60).step_by(3) {
        rows[5][place] = &rows[1][place] + &rows[2][place];
    }
    assert!(by_lu(&unscaled(rows), &Truncation::new(&[2])).is_none());
    assert!(by_lu(&unscaled(table(20, 20, Number::zero)), &Truncation::new(&[])).is_none());
}

#[test]
fn each_algorithm_is_chosen_where_it_belongs() {
    let plain = Extent {
        side: 500.0,
        points: 1500.0,
        length: 1.0,
        product_cost: 1.0,
        has_alternants: false,
        is_complex: false,
        has_one_sign: true,
    };
    let (mixed, series) = (
        Extent { has_one_sign: false, ..plain },
        Extent { length: 3.0, product_cost: 6.0, ..plain },
    );
    for (extent, arithmetic, expected) in [
        (plain, Arithmetic::DoubleDouble, Algorithm::Orthogonal),
        (series, Arithmetic::Long(200), Algorithm::Orthogonal),
        (mixed, Arithmetic::DoubleDouble, Algorithm::Lu),
        (Extent { side: 17.0, points: 40.0, ..mixed }, Arithmetic::DoubleDouble, Algorithm::Lu),
        (Extent { has_alternants: true, ..plain }, Arithmetic::DoubleDouble, Algorithm::Lu),
        (Extent { has_one_sign: false, ..series }, Arithmetic::DoubleDouble, Algorithm::Lu),
        (mixed, Arithmetic::Long(200), Algorithm::Elimination),
        (plain, Arithmetic::Residues, Algorithm::Elimination),
    ] {
        assert_eq!(extent.cheapest(arithmetic).0, expected);
    }
}

#[test]
fn a_series_beside_a_complex_product_is_priced_as_dense() {
    let z = Expr::each(Coordinate::Z);
    let cost = |factor: Expr| {
        let (statistics, orders) = (vec![Statistic::Linear(z.clone())], vec![2]);
        let bundle =
            Bundle { factor, alternants: [None, None], statistics, orders, terms: Vec::new() };
        Extent::new(&bundle, 300, 600, true).cost(Arithmetic::Long(200))
    };
    assert!(cost(z.power(20)) > 10.0 * cost(&z + z.power(-1) + Expr::integer(3)));
}

/// Interrupts the work once a number of steps are done.
struct Tripwire {
    done: AtomicU64,
    limit: u64,
    interrupt: Arc<AtomicBool>,
}

impl Progress for Tripwire {
    fn begin(&self, _: u64) {}
    fn end(&self) {}

    fn advance(&self, steps: u64) {
        if self.done.fetch_add(steps, Ordering::Relaxed) + steps >= self.limit {
            self.interrupt.store(true, Ordering::Relaxed);
        }
    }
}

#[test]
fn the_lu_shows_its_progress_and_can_be_interrupted() {
    let mut random = Rng::with_seed(4);
    let matrix = unscaled(table(200, 200, || random_number(&mut random)));
    let run = |limit| {
        let interrupt = Arc::<AtomicBool>::default();
        let wire = Arc::new(Tripwire { done: 0.into(), limit, interrupt: interrupt.clone() });
        let control = Control { interrupt, progress: wire.clone(), ..Control::default() };
        let progress = ProgressShare::new(&control);
        let multiplier = Multiplier::new(1.0, lu::products(1.0, 1.0) * 8e6, &progress);
        let outcome = lu::determinant(&matrix, &Truncation::new(&[]), &multiplier);
        (outcome.err().map(|fault| fault.code), wire.done.load(Ordering::Relaxed))
    };
    assert!(matches!(run(u64::MAX), (None, 990..=1000)));
    assert!(matches!(run(300), (Some(Code::Interrupted), 300..500)));
}
