//! Seeded tests in exact fractions, against the definitions.

use dashu_ratio::RBig;
use fastrand::Rng;
use num_complex::Complex;

use super::{
    Basis, Polynomial, Ring, SeriesMatrix, Truncation, determinant, exponential_series,
    multiply_complex_series, multiply_real_series, pair_at, pair_count, pair_index, point_series,
    roots, solve,
};
use crate::number::{Ball, ComplexBall, Enclosure, Field, RealField};

/// One in seven is zero, since the loops skip those.
fn fractions(random: &mut Rng, count: usize) -> Vec<RBig> {
    (0..count).map(|_| RBig::from(random.i64(-3..4)) / RBig::from(random.i64(1..5))).collect()
}

/// Of series in two variables, each up to the given order, one pair of monomials at a time.
fn product_by_monomials<T: Field>([first, second]: [usize; 2], a: &[T], b: &[T]) -> Vec<T> {
    let width = second + 1;
    let mut product = vec![T::zero(); a.len()];
    for (i, a) in a.iter().enumerate() {
        for (j, b) in b.iter().enumerate() {
            if i / width + j / width <= first && i % width + j % width <= second {
                product[i + j] = a.clone() * b + &product[i + j];
            }
        }
    }
    product
}

/// Laplace's expansion along the first row, for series in one variable.
fn determinant_by_minors(order: usize, rows: &[Vec<Vec<RBig>>]) -> Vec<RBig> {
    let mut sum = vec![RBig::ZERO; order + 1];
    let Some((first, lower)) = rows.split_first() else {
        sum[0] = RBig::ONE;
        return sum;
    };
    for (column, entry) in first.iter().enumerate() {
        let minor: Vec<_> =
            lower.iter().map(|row| [&row[..column], &row[column + 1..]].concat()).collect();
        let term = product_by_monomials([0, order], entry, &determinant_by_minors(order, &minor));
        for (sum, term) in sum.iter_mut().zip(term) {
            *sum += if column % 2 == 0 { term } else { -term };
        }
    }
    sum
}

fn value_at(polynomial: &Polynomial<RBig>, at: &RBig) -> RBig {
    Field::sum(polynomial.coefficients().iter().zip(0..).map(|(c, power)| c * at.power(power)))
}

fn with_roots(roots: &[RBig]) -> Polynomial<RBig> {
    let linear = |root: &RBig| Polynomial::new(vec![-root, RBig::ONE]);
    roots.iter().fold(Polynomial::one(), |product, root| product.times(&linear(root)))
}

#[test]
fn products_and_quotients_of_series_are_those_of_their_monomials() {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let orders = [random.usize(..4), random.usize(..4)];
        let truncation = Truncation::new(&orders);
        let ring = Ring::new(&truncation);
        let a = fractions(&mut random, truncation.length());
        let mut b = fractions(&mut random, truncation.length());
        b[0] = RBig::from(random.i64(1..5));

        let expected = product_by_monomials(orders, &a, &b);
        assert_eq!(truncation.multiply(&a, &b), expected, "seed {seed}");
        assert_eq!(product_by_monomials(orders, &expected, &truncation.inverse(&b)), a);

        let mut in_place = a.clone();
        ring.multiply(&mut in_place, &b);
        assert_eq!(in_place, expected, "seed {seed}");
        ring.divide(&mut in_place, &b);
        assert_eq!(in_place, a, "seed {seed}");

        let in_last = &b[..=orders[1]];
        assert_eq!(
            truncation.multiply_along(1, &a, in_last),
            product_by_monomials(orders, &a, in_last)
        );
    }
}

#[test]
fn flat_series_multiply_as_real_and_as_complex_ones() {
    let paired = |flat: &[RBig]| -> Vec<Complex<RBig>> {
        flat.chunks(2).map(|parts| Complex::new(parts[0].clone(), parts[1].clone())).collect()
    };
    for seed in 0..50 {
        let mut random = Rng::with_seed(seed);
        let length = 2 * random.usize(1..5);
        let [a, b, mut product] = [(); 3].map(|()| fractions(&mut random, length));

        multiply_real_series(&a, &b, &mut product);
        assert_eq!(product, product_by_monomials([0, length - 1], &a, &b));
        multiply_complex_series(&a, &b, &mut product);
        let expected = product_by_monomials([0, length / 2 - 1], &paired(&a), &paired(&b));
        assert_eq!(paired(&product), expected, "seed {seed}");
    }
}

#[test]
fn generating_series_have_their_known_coefficients() {
    let integers = |values: &[i64]| values.iter().copied().map(RBig::from).collect::<Vec<_>>();
    let letters = integers(&[1, 2, 3]);
    // Stirling's numbers of the first and the second kind.
    assert_eq!(point_series(Basis::Elementary, 4, &letters, false), integers(&[1, 6, 11, 6, 0]));
    assert_eq!(point_series(Basis::Complete, 3, &letters, false), integers(&[1, 6, 25, 90]));
    assert_eq!(point_series(Basis::Elementary, 3, &letters, true), integers(&[1, -6, 25, -90]));
    assert_eq!(point_series(Basis::Complete, 4, &letters, true), integers(&[1, -6, 11, -6, 0]));

    let inverses: Vec<RBig> = letters.iter().map(Field::inverse).collect();
    assert_eq!(exponential_series(&RBig::from(6), &inverses), integers(&[1, 6, 18, 36]));
}

#[test]
fn both_eliminations_agree_with_the_expansion_by_minors() {
    for seed in 0..150 {
        let mut random = Rng::with_seed(seed);
        let side = random.usize(1..5);
        let order = random.usize(..4);
        let mut entries: Vec<Vec<Vec<RBig>>> = (0..side)
            .map(|_| (0..side).map(|_| fractions(&mut random, order + 1)).collect())
            .collect();
        // Rows with no constant terms leave a rest that has no pivot.
        for entry in entries.iter_mut().take(random.usize(..4)).flatten() {
            entry[0] = RBig::ZERO;
        }
        let expected = determinant_by_minors(order, &entries);

        let constants = entries.iter().map(|row| row.iter().map(|e| e[0].clone()).collect());
        assert_eq!(determinant(constants.collect()), expected[0], "seed {seed}");

        let matrix = SeriesMatrix {
            rows: entries.iter().map(|row| row.concat()).collect(),
            row_scales: vec![0.0; side],
            column_scales: vec![0.0; side],
        };
        let found = matrix.determinant(&Truncation::new(&[order]), &|_| Ok(())).unwrap();
        assert_eq!(found, expected, "seed {seed}");
    }
}

#[test]
fn a_system_gives_back_the_vector_that_made_its_right_side() {
    for seed in 0..50 {
        let mut random = Rng::with_seed(seed);
        let side = random.usize(1..6);
        let solution = fractions(&mut random, side);

        let mut rows = Vec::new();
        for index in 0..side {
            // A dominant diagonal makes it regular.
            let mut row = fractions(&mut random, side);
            row[index] = RBig::from(20);
            row.push(Field::sum(row.iter().zip(&solution).map(|(a, x)| a * x)));
            rows.push(row);
        }
        random.shuffle(&mut rows);
        assert_eq!(solve(rows), solution, "seed {seed}");
    }
}

#[test]
fn arithmetic_on_polynomials_is_arithmetic_on_their_values() {
    for seed in 0..100 {
        let mut random = Rng::with_seed(seed);
        let [a, b] = [random.usize(..7), random.usize(..5)]
            .map(|length| Polynomial::new(fractions(&mut random, length)));
        let at = RBig::from(random.i64(2..1000)) / RBig::from(7);
        let value = |polynomial: &Polynomial<RBig>| value_at(polynomial, &at);

        assert_eq!(value(&a.plus(&b)), value(&a) + value(&b));
        assert_eq!(value(&a.times(&b)), value(&a) * value(&b));
        assert_eq!(value(&b.power(5)), value(&b).power(5));
        assert_eq!(
            value(&a.times(&b).derivative()),
            value(&a.derivative()) * value(&b) + value(&a) * value(&b.derivative())
        );

        if let Some(monic) = b.monic() {
            let (quotient, rest) = a.divide(&monic);
            assert_eq!(value(&quotient) * value(&monic) + value(&rest), value(&a));
            assert!(rest.coefficients().len() <= monic.degree());
        }
    }
}

#[test]
fn common_divisors_and_discs_find_the_roots_that_were_put_in() {
    for seed in 0..20 {
        let mut random = Rng::with_seed(seed);
        let mut all: Vec<RBig> = (1..20).map(|k| RBig::from(2 * k - 21) / RBig::from(3)).collect();
        random.shuffle(&mut all);
        let common = with_roots(&all[..5]).common_divisor(&with_roots(&all[3..7]));
        assert_eq!(common, with_roots(&all[3..5]));

        let discs = roots(&with_roots(&all[..5]));
        assert_eq!(discs.len(), 5);
        assert!(discs.iter().all(|disc| disc.error().to_f64() < 1e-20), "seed {seed}");
        for root in &all[..5] {
            let root = Enclosure::from(Ball::rational(root));
            assert_eq!(discs.iter().filter(|&disc| (disc - &root).may_be_zero()).count(), 1);
        }
    }
}

#[test]
fn pairs_are_numbered_in_order() {
    let mut index = 0;
    for upper in 0..100 {
        assert_eq!(pair_count(upper), index);
        for lower in 0..upper {
            assert_eq!([pair_index(lower, upper), pair_index(upper, lower)], [index; 2]);
            assert_eq!(pair_at(index), (lower, upper));
            index += 1;
        }
    }
}
