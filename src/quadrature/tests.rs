//! One-dimensional rules and transforms against published values, closed forms and the paper's bounds.

use std::f64::consts::PI;

use fastrand::Rng;

use super::*;
use crate::graph::Expr;
use crate::number::{Ball, Field, Magnitude, with_precision};
use crate::work::Control;

/// With the weights of the unscaled measure.
fn gauss(name: &str, parameters: &[Expr], size: usize) -> Vec<(Ball, Ball)> {
    let entry = catalogue().find(|entry| entry.signature.starts_with(name)).unwrap();
    let measure = (entry.build)(&[&[Expr::integer(1)], parameters].concat()).unwrap().components[0]
        .factors[0]
        .ambient
        .measure
        .clone();
    let mass = measure.unit().enclose().re;
    let recipe = Recipe::new(measure, RuleKind::Gauss, Poles::default(), Ends::default()).unwrap();
    let rule = recipe.build(size, &Control::default()).unwrap().unwrap();
    rule.points
        .into_iter()
        .zip(rule.weights)
        .map(|(point, weight)| (point.x, weight * &mass))
        .collect()
}

fn is_near(value: &Ball, expected: &Ball, relative: f64) -> bool {
    (value - expected).middle.magnitude() <= expected.max_modulus() * relative
}

/// From the tests and the tracker of FastGaussQuadrature.jl.
#[test]
fn published_points_and_weights() {
    let (x, weight) = &gauss("legendre", &[], 42)[36];
    assert!(
        (x.to_f64() - 0.910959724904127).abs() < 1e-15
            && (weight.to_f64() - 0.030479240699603).abs() < 1e-15
    );
    assert!(is_near(&gauss("hermite", &[], 42)[36].0, &5.660357581283058.into(), 1e-15));
    let last = &gauss("jacobi", &[Expr::ratio(1, 4), Expr::integer(0)], 1024)[1023].1;
    assert!(is_near(last, &3.607554904604311e-7.into(), 1e-15));
}

/// For α = 1/2 and β = −1/2, x = cos(2πk/(2N + 1)) has the weight 2π(1 − x)/(2N + 1).
#[test]
fn every_weight_of_five_thousand_has_its_closed_form() {
    let size = 5000;
    for ((x, weight), k) in
        gauss("jacobi", &[Expr::ratio(1, 2), Expr::ratio(-1, 2)], size).iter().rev().zip(1..)
    {
        let period = 2 * size as i64 + 1;
        let expected = Ball::turn(2 * k, period).0;
        let expected_weight =
            Ball::pi().shifted(1) * (Ball::integer(1) - &expected) / Ball::integer(period);
        assert!(
            (x - &expected).may_be_zero() && (weight - &expected_weight).may_be_zero(),
            "point {k} misses"
        );
        assert!(
            is_near(x, &expected, 1e-16) && is_near(weight, &expected_weight, 1e-16),
            "point {k} is off"
        );
    }
}

/// The highest moments rest on the weights that underflow a double.
#[test]
fn the_tiniest_weights_give_the_highest_moments() {
    let rule = gauss("laguerre", &[Expr::integer(0)], 600);
    assert!(rule[599].1.max_modulus() < Magnitude::two_to(-3000));
    let moment = Ball::sum(rule.iter().map(|(x, weight)| x.power(1199) * weight));
    assert!(is_near(&moment, &Ball::product((1..1200).map(Ball::integer)), 1e-16));

    let moment =
        Ball::sum(gauss("hermite", &[], 1000).iter().map(|(x, weight)| x.power(1998) * weight));
    let expected =
        Ball::product((0..999).map(|k| Ball::from(f64::from(k) + 0.5))) * Ball::pi().sqrt();
    assert!(is_near(&moment, &expected, 1e-16));
}

#[test]
fn hard_parameters_keep_their_errors_at_a_higher_precision() {
    let cases = [
        (-25, -75, 9),
        (-99, -99, 30),
        (10_000_000, 0, 40),
        (10_000_000, 10_000_000, 33),
        (50, 50, 1),
        (-50, -50, 2),
    ];
    for (alpha, beta, size) in cases {
        let parameters = [Expr::ratio(alpha, 100), Expr::ratio(beta, 100)];
        let long = with_precision(250, || gauss("jacobi", &parameters, size));
        for ((x, weight), (true_x, true_weight)) in
            gauss("jacobi", &parameters, size).iter().zip(&long)
        {
            assert!(
                with_precision(250, || (x - true_x).may_be_zero()
                    && (weight - true_weight).may_be_zero()),
                "{alpha} {beta}"
            );
            assert!(weight.relative_error() < Magnitude::from(1e-16), "{alpha} {beta}");
        }
    }
}

/// Parameters closed under conjugation, and their moduli.
fn random_poles(random: &mut Rng) -> (Poles, Vec<f64>) {
    let (mut parameters, mut moduli) = (Vec::new(), Vec::new());
    for _ in 0..random.usize(..3) {
        let (re, im) = if random.bool() {
            (random.i64(-999..1000), 0)
        } else {
            (random.i64(-700..700), random.i64(1..700))
        };
        for sign in [1, -1].into_iter().take(if im == 0 { 1 } else { 2 }) {
            parameters.push(Expr::ratio(re, 1000) + Expr::i() * Expr::ratio(sign * im, 1000));
            moduli.push((re as f64).hypot(im as f64) / 1000.0);
        }
    }
    (Poles::given(&parameters, true).unwrap(), moduli)
}

#[test]
fn points_and_gaps_lie_within_the_brackets_of_remark_3() {
    for seed in 0..300 {
        let mut random = Rng::with_seed(seed);
        let [flags, auxiliary] =
            [(); 2].map(|()| Flags { plus: random.bool(), minus: random.bool() });
        let ((poles, own), (more, others)) = (random_poles(&mut random), random_poles(&mut random));
        let recipe = Recipe::new(
            Measure::Chebyshev(flags),
            RuleKind::Szego(auxiliary, more),
            poles,
            Ends::default(),
        )
        .unwrap();
        let size = recipe.fewest_points() + random.usize(..12);
        let rule = recipe.build(size, &Control::default()).unwrap().unwrap();

        let moduli = [own, others].concat();
        let half_c =
            size as f64 - 1.0 - (moduli.len() as i64 - flags.sum() - auxiliary.sum()) as f64 / 2.0;
        let kappa = |sign: i32| {
            moduli.iter().map(|a| ((1.0 - a) / (1.0 + a)).powi(sign) / 2.0).sum::<f64>()
        };
        let is_within = |angle: f64, s: f64| {
            PI * s / (half_c + kappa(-1)) <= angle + 1e-13
                && angle - 1e-13 <= PI * s / (half_c + kappa(1))
        };
        let angles: Vec<f64> = rule.points.iter().map(|point| point.theta.to_f64()).collect();
        for (l, &angle) in angles.iter().enumerate() {
            assert!(
                is_within(
                    angle,
                    l as f64 + f64::from(u8::from(flags.minus) + u8::from(auxiliary.minus)) / 2.0
                ),
                "seed {seed}"
            );
            assert!((0..l).all(|k| is_within(angle - angles[k], (l - k) as f64)), "seed {seed}");
            assert!(rule.points[l].theta.radius < Magnitude::from(1e-24), "seed {seed}");
            let closed_form = &rule.derivatives.as_ref().unwrap()[l].re;
            assert!(is_near(closed_form, &rule.derivative(l).re, 1e-18), "seed {seed}");
        }
    }
}

#[test]
fn all_sixteen_kernels_are_orthogonal_and_diagonalise_their_jacobi_matrices() {
    let doubles = |rows: Vec<Vec<Expr>>| {
        rows.iter()
            .map(|row| row.iter().map(|entry| entry.enclose().re.to_f64()).collect())
            .collect::<Vec<Vec<f64>>>()
    };
    for (bits, size) in (0..16).flat_map(|bits| [1, 2, 3, 8].map(|size| (bits, size))) {
        let [flags, auxiliary] = [0, 2]
            .map(|shift| Flags { plus: bits >> shift & 1 == 1, minus: bits >> shift & 2 == 2 });
        let Ok(transform) = Transform::new(flags, auxiliary, size) else {
            assert_eq!((bits, size), (0, 1));
            continue;
        };
        let (kernel, jacobi) = (doubles(transform.kernel()), doubles(transform.jacobi_matrix()));
        let length = size as f64 - 1.0 + (flags.sum() + auxiliary.sum()) as f64 / 2.0;
        for (l, k) in (0..size).flat_map(|l| (0..size).map(move |k| (l, k))) {
            let inner: f64 = (0..size).map(|j| kernel[l][j] * kernel[k][j]).sum();
            assert!(
                (inner - f64::from(u8::from(l == k))).abs() < 1e-14,
                "flags {bits}, size {size}"
            );
            let angle = PI
                * (l as f64 + f64::from(u8::from(flags.minus) + u8::from(auxiliary.minus)) / 2.0)
                / length;
            let moved: f64 = (0..size).map(|j| kernel[l][j] * jacobi[j][k]).sum();
            assert!(
                (moved - 2.0 * angle.cos() * kernel[l][k]).abs() < 1e-14,
                "flags {bits}, size {size}"
            );
        }
    }
}

/// Entry (l, k) is cos or sin of π (l + a)(k + b)/(N + c), away from the first and last rows and columns.
#[test]
fn the_eight_types_have_their_usual_definitions() {
    let cosine = [
        (0.0, 0.0, -1.0),
        (0.0, 0.5, 0.0),
        (0.5, 0.0, 0.0),
        (0.5, 0.5, 0.0),
        (0.0, 0.0, -0.5),
        (0.0, 0.5, -0.5),
        (0.5, 0.0, -0.5),
        (0.5, 0.5, 0.5),
    ];
    let sine = [
        (1.0, 1.0, 1.0),
        (1.0, 0.5, 0.0),
        (0.5, 1.0, 0.0),
        (0.5, 0.5, 0.0),
        (1.0, 1.0, 0.5),
        (1.0, 0.5, 0.5),
        (0.5, 1.0, 0.5),
        (0.5, 0.5, -0.5),
    ];
    for (wave, table, function) in
        [(Wave::Cosine, cosine, f64::cos as fn(f64) -> f64), (Wave::Sine, sine, f64::sin)]
    {
        for ((a, b, c), kind) in table.into_iter().zip(1..) {
            let entry =
                Transform::of_type(wave, kind, 7).unwrap().kernel()[2][3].enclose().re.to_f64();
            assert!(
                (entry
                    - (2.0f64 / (7.0 + c)).sqrt()
                        * function(PI * (2.0 + a) * (3.0 + b) / (7.0 + c)))
                .abs()
                    < 1e-14,
                "type {kind}"
            );
        }
    }
}
