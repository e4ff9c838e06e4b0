//! The scalar types against exact arithmetic, known constants and each other.

use std::str::FromStr;

use dashu_ratio::RBig;
use fastrand::Rng;

use super::*;

/// A decimal of at most 60 places.
fn decimal(text: &str) -> Ball {
    let (whole, fraction) = text.split_once('.').unwrap();
    let value =
        RBig::from_str(&format!("{whole}{fraction}/1{}", "0".repeat(fraction.len()))).unwrap();
    with_precision(300, || Ball::rational(&value))
        .widened(Magnitude::from(10f64.powi(-(fraction.len() as i32))))
}

fn overlap(a: &Ball, b: &Ball) -> bool {
    with_precision(600, || (a - b).may_be_zero())
}

#[test]
fn balls_enclose_exact_arithmetic_at_every_precision_and_exponent() {
    let mut random = Rng::with_seed(1);
    for trial in 0..600 {
        let mut fraction = || {
            RBig::from(random.i64(1..1 << 40)) / RBig::from(random.i64(1..1 << 40))
                * RBig::from(-3).power(random.i64(-900..900) >> (trial % 10))
        };
        let [a, b, c] = [(); 3].map(|()| fraction());
        let exact = (&a * &b - &c) / (&a + &c) + &b;
        let ball = with_precision([0, 150, 700][trial % 3], || {
            let [a, b, c] = [&a, &b, &c].map(Ball::rational);
            (&a * &b - &c) / (a + c) + b
        });
        let off = with_precision(9000, || Ball::rational(&(ball.middle.to_rational() - &exact)));
        assert!(off.middle.magnitude() <= ball.radius, "trial {trial} misses");
        assert!(ball.relative_error() < Magnitude::from(1e-22), "trial {trial} is wide");
    }
}

#[test]
fn double_double_functions_agree_with_the_long_ones() {
    let functions: [fn(&Ball) -> Ball; 6] = [
        Ball::exp,
        |t| t.abs().ln(),
        |t| t.abs().sqrt(),
        |t| t.sin_cos().0,
        |t| t.sin_cos().1,
        |t| t.atan2(&Ball::from(-0.75)),
    ];
    let mut random = Rng::with_seed(2);
    for trial in 0..3000 {
        let argument = Ball::from((random.f64() - 0.5) * 2f64.powi(random.i32(-70..12)));
        let function = functions[trial % 6];
        let (short, long) = (function(&argument), with_precision(250, || function(&argument)));
        assert!(overlap(&short, &long), "function {} at {argument:?}", trial % 6);
        assert!(short.radius < (short.max_modulus() + Magnitude::ONE) * 1e-24);
    }
}

#[test]
fn gamma_has_its_known_values() {
    let third = decimal("2.6789385347077476336556929409746776441286893779573");
    for bits in [0, 160] {
        let value = with_precision(bits, || gamma(&Ball::integer(3).inverse()));
        assert!(overlap(&value, &third) && value.radius < Magnitude::from(1e-25));
    }
    // Γ(s + 1) = s Γ(s), far out and across the reflection.
    for s in [-2.3, -0.4, 77.7, 1e5 + 0.25].map(Ball::from) {
        let ratio = gamma(&(&s + Ball::integer(1))) / gamma(&s);
        assert!(overlap(&ratio, &s) && ratio.relative_error() < Magnitude::from(1e-20));
    }
}

#[test]
fn text_has_only_digits_that_are_right() {
    let shown = |middle: f64, error: f64| {
        Shown::new(&Ball::from(middle).widened(error.into()).into(), None).to_string()
    };
    assert_eq!(shown(14.000000000000002, 4e-15), "14");
    assert_eq!(shown(1.23456, 4e-4), "1.235");
    assert_eq!(shown(1_234_567.0, 400.0), "1.235e+6");
    assert_eq!(shown(-1e-20, 1e-19), "0");
    assert_eq!(shown(0.00025, 0.0), "0.00025");
    let tiny = Ball::integer(1).shifted(-9900);
    assert_eq!(Shown::new(&tiny.into(), Some(5)).to_string(), "6.3539e-2981");
}

#[test]
fn the_error_beside_the_text_covers_its_rounding() {
    let shown = Shown::new(&Ball::from(1.2344).widened(4e-4.into()).into(), None);
    // The truth may be as high as 1.2348.
    assert_eq!(shown.to_string(), "1.234");
    assert!(shown.error_of_right > Magnitude::from(7.99e-4));
}

#[test]
fn residues_are_a_field_and_notice_a_zero_divisor() {
    let prime = primes(9, super::MAX_PRIME_BITS, crate::number::Roots::Complex).next().unwrap();
    assert_eq!(prime % 36, 35);
    let third =
        with_prime(prime, || Residue::rational(&(RBig::from(-1) / RBig::from(3))).value()).unwrap();
    assert_eq!((u128::from(third) * 3 + 1) % u128::from(prime), 0);
    assert_eq!(with_prime(prime, || Residue::from(prime).inverse()), None);
}

#[test]
fn a_ball_survives_its_encoding() {
    let ball = with_precision(400, || -Ball::pi().shifted(-100_000));
    let mut words = Vec::new();
    ball.encode(&mut words);
    let decoded = Ball::decode(&mut words.into_iter()).unwrap();
    assert_eq!((decoded.middle.to_parts(), decoded.radius), (ball.middle.to_parts(), ball.radius));
}

/// The kernels rely on this, and the series and the expansion meet at different places at each precision.
#[test]
fn the_error_functions_agree_with_libm_and_across_precisions() {
    let mut random = Rng::with_seed(3);
    for trial in 0..400 {
        let x = (random.f64() - 0.3) * 2f64.powi(random.i32(-4..6));
        let (function, in_doubles) = match trial % 2 {
            0 => (ErrorFunction::Erf, libm::erf(x)),
            _ => (ErrorFunction::Erfc, libm::erfc(x)),
        };
        let real = function.enclose(&Ball::from(x).into());
        let off = (&real.re - Ball::from(in_doubles)).max_modulus();
        assert!(real.is_real() && real.re.relative_error() < Magnitude::from(1e-23), "{x}");
        assert!(off < real.max_modulus() * (4.0 * f64::EPSILON), "{function:?} at {x}");

        let z = Enclosure::new(x.into(), (40.0 * (random.f64() - 0.5)).into());
        let short = function.enclose(&z);
        let long = with_precision(400, || function.enclose(&z));
        assert!(overlap(&short.re, &long.re) && overlap(&short.im, &long.im), "{z:?}");
        assert!(short.error() < short.min_modulus() * 1e-23, "{function:?} is wide at {z:?}");
    }
}

#[test]
fn the_image_of_a_ball_holds_those_of_its_points_on_both_sides_of_a_cut() {
    let functions: [fn(&Enclosure) -> Enclosure; 8] = [
        Enclosure::root,
        Enclosure::logarithm,
        Enclosure::arccosine,
        Enclosure::arctangent,
        Enclosure::sign,
        |z| z.argument().into(),
        |z| z.raised(&Ball::from(0.25).into()),
        |z| ErrorFunction::Erfc.enclose(z),
    ];
    let mut random = Rng::with_seed(4);
    let mut defined = 0;
    for trial in 0..4000 {
        let radius = 1e-3;
        let mut part = |is_exact: bool| {
            let middle = [0.0, 0.0, 1.0, -1.0, 2.5, -2.5][random.usize(..6)];
            let (radius, offset) =
                if is_exact { (0.0, 0.0) } else { (radius, radius * (2.0 * random.f64() - 1.0)) };
            (Ball::from(middle).widened(radius.into()), Ball::from(middle + offset))
        };
        let (re, im) = (part(false), part(trial % 3 == 0));
        let function = functions[trial % 8];
        let whole = function(&Enclosure::new(re.0, im.0));
        let point = function(&Enclosure::new(re.1.clone(), im.1.clone()));
        if whole.is_defined() {
            defined += 1;
            assert!(
                (&whole - &point).may_be_zero(),
                "function {} at {:?}",
                trial % 8,
                (re.1, im.1)
            );
            assert!(whole.error() < Magnitude::from(20.0), "function {} is wide", trial % 8);
        }
    }
    assert!(defined > 3500);
}

/// erf is odd and real on the real axis, so it is imaginary on the imaginary one.
#[test]
fn the_error_function_is_imaginary_far_out_on_the_imaginary_axis() {
    for height in [-20.0, 14.0, 20.0, 1000.0] {
        let z = Enclosure::new(Ball::from(0.0), Ball::from(height));
        let erf = ErrorFunction::Erf.enclose(&z);
        let erfc = ErrorFunction::Erfc.enclose(&z);
        assert!(erf.re.may_be_zero() && overlap(&erfc.re, &Ball::from(1.0)), "{height}");
        assert!(erf.im.relative_error() < Magnitude::two_to(-70), "{height}");
    }
}

/// A part that is lost at one precision may be any number at the next.
#[test]
fn a_lost_part_of_the_argument_leaves_both_parts_of_the_value_open() {
    let functions: [fn(&Enclosure) -> Enclosure; 11] = [
        Enclosure::sign,
        Enclosure::root,
        Enclosure::exponential,
        Enclosure::logarithm,
        Enclosure::hyperbolic_tangent,
        Enclosure::arccosine,
        Enclosure::arctangent,
        |z| z.sine_cosine().0,
        |z| z.raised(&Ball::from(0.25).into()),
        |z| ErrorFunction::Erf.enclose(z),
        |z| ErrorFunction::Erfc.enclose(z),
    ];
    let known = Enclosure::new(Ball::from(1.0), Ball::from(5.0));
    let without_real_part = Enclosure { re: Ball::UNDEFINED, ..known.clone() };
    let without_imaginary_part = Enclosure { im: Ball::UNDEFINED, ..known.clone() };
    for (index, function) in functions.iter().enumerate() {
        for lost in [&without_real_part, &without_imaginary_part] {
            assert!((function(lost) - function(&known)).may_be_zero(), "function {index}");
        }
    }
}
