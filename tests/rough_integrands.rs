//! Random rough integrands against closed forms: no error bar misses, and every value has twelve digits.
//!
//! `CUB_ROUGH_CASES=100000 cargo test --release --test rough_integrands` is the long run.

use std::f64::consts::PI;

use fastrand::Rng;
use libm::{erf, erfc, tgamma};
use rayon::prelude::*;

const QUICK_CASES: u64 = 300;
const TWELVE_DIGITS: f64 = 1e-12;
/// The closed forms are taken in doubles, and this covers their own rounding.
const TRUTH_ROUNDING: f64 = 2e-14;

/// A statement and its true value.
type Case = (String, f64);

/// A decimal of six places in an interval. Both cub and Rust read its text as the same number.
fn decimal(random: &mut Rng, low: f64, high: f64) -> f64 {
    random.i64((low * 1e6) as i64..(high * 1e6) as i64) as f64 / 1e6
}

/// From 1e-9 to 1e-2, evenly in its logarithm.
fn scale(random: &mut Rng) -> f64 {
    format!("{}e-{}", random.u32(1..10), random.u32(3..10)).parse().unwrap()
}

/// An exponent p with 1 + p, which a double would lose near p = −1.
fn exponent(random: &mut Rng) -> (String, f64) {
    let above = if random.u32(..4) == 0 {
        f64::from(random.u32(1..100)) / 1e4
    } else {
        decimal(random, 0.01, 3.0)
    };
    (format!("({above} - 1)"), above)
}

/// A function that is not negative and has a mass near 1, so that to overlook it spoils every digit.
struct Feature {
    text: String,
    /// Its integrals against 1, x and x² on [−1, 1].
    moments: [f64; 3],
}

impl Feature {
    fn random(random: &mut Rng) -> Self {
        let (place, width) = (decimal(random, -0.5, 0.5), scale(random));
        let offset = format!("(x - ({place}))");
        // From the antiderivatives of the function times 1, u and u², where u = x − place.
        let between = |antiderivatives: &dyn Fn(f64) -> [f64; 3]| {
            let [high, low] = [1.0 - place, -1.0 - place].map(antiderivatives);
            [0, 1, 2].map(|k| high[k] - low[k])
        };
        let square = width * width;

        let (text, [mass, first, second]) = match random.u32(..11) {
            0 => (
                format!("exp(-({offset}/{width:e})^2)/{width:e}"),
                [PI.sqrt(), 0.0, PI.sqrt() * square / 2.0],
            ),
            1 => (
                format!("{width:e}/({width:e}^2 + {offset}^2)"),
                between(&|u| {
                    let angle = (u / width).atan();
                    [angle, width * u.hypot(width).ln(), width * (u - width * angle)]
                }),
            ),
            2 => {
                let (power, above) = exponent(random);
                let moment = |u: f64, k: i32| {
                    u.signum() * u.abs().powf(above) * u.powi(k) * above / (above + f64::from(k))
                };
                (
                    format!("{above}*abs({offset})^{power}"),
                    between(&|u| [0, 1, 2].map(|k| moment(u, k))),
                )
            }
            3 => (
                format!("1 - log(abs({offset}))"),
                between(&|u| {
                    [1.0, 2.0, 3.0].map(|k: f64| u.powf(k) / k * (1.0 - u.abs().ln() + 1.0 / k))
                }),
            ),
            4 => {
                (format!("max(0, {width:e} - abs({offset}))/{width:e}^2"), [1.0, 0.0, square / 6.0])
            }
            5 => (
                format!("(1 + sign({width:e}^2 - {offset}^2))/(4*{width:e})"),
                [1.0, 0.0, square / 3.0],
            ),
            6 => (
                format!("(1 + sign({offset}))/2"),
                between(&|u| [1.0, 2.0, 3.0].map(|k| u.max(0.0).powf(k) / k)),
            ),
            7 => (format!("exp(-abs({offset})/{width:e})/{width:e}"), [2.0, 0.0, 4.0 * square]),
            8 => (
                format!("sqrt({offset}^2 + {width:e}^2)"),
                between(&|u| {
                    let (root, area) = (u.hypot(width), square * (u / width).asinh());
                    let second = u * (2.0 * u * u + square) * root - square * area;
                    [(u * root + area) / 2.0, root.powi(3) / 3.0, second / 8.0]
                }),
            ),
            9 => {
                let (power, above) = exponent(random);
                let relative = format!("abs({offset}/{width:e})");
                let mass = 2.0 * tgamma(above + 1.0);
                (
                    format!("{above}*{relative}^{power}*exp(-{relative})/{width:e}"),
                    [mass, 0.0, mass * above * (above + 1.0) * square],
                )
            }
            _ => (
                format!("1 - log({offset}^2 + {width:e}^2)"),
                between(&|u| {
                    let height = 1.0 - (u * u + square).ln();
                    let rest = u - width * (u / width).atan();
                    [
                        u * height + 2.0 * rest,
                        ((u * u + square) * height + u * u) / 2.0,
                        (u.powi(3) * (height + 2.0 / 3.0) - 2.0 * square * rest) / 3.0,
                    ]
                }),
            ),
        };
        let moments =
            [mass, first + place * mass, second + 2.0 * place * first + place * place * mass];
        Feature { text, moments }
    }
}

/// One or two features on a flat floor, in the integrand or in the density.
fn on_an_interval(random: &mut Rng) -> Case {
    let count = 1 + u32::from(random.u32(..4) == 0);
    let features: Vec<Feature> = (0..count).map(|_| Feature::random(random)).collect();
    let function = features.iter().fold("1".to_owned(), |sum, one| sum + " + " + &one.text);
    let [mass, first, second] = [(0, 2.0), (1, 0.0), (2, 2.0 / 3.0)]
        .map(|(k, floor)| floor + features.iter().map(|one| one.moments[k]).sum::<f64>());

    // In two variables the repulsion is (x₁ − x₂)², and legendre(2) has the mass 4/3.
    match random.u32(..8) {
        0 => {
            (format!("integrate prod({function}) over legendre(2)"), mass * second - first * first)
        }
        1 => (format!("average sum({function}) over legendre(2)"), (mass + 3.0 * second) / 2.0),
        2 => (format!("integrate 1 over density(1, {function}, -1, 1)"), mass),
        3 => (format!("average ({function})*x^2 over density(1, 1, -1, 1)"), second / 2.0),
        _ => (format!("integrate {function} over legendre(1)"), mass),
    }
}

fn on_the_line(random: &mut Rng) -> Case {
    let (place, width) = (decimal(random, -3.0, 3.0), scale(random));
    match random.u32(..4) {
        0 => {
            let rate = decimal(random, -60.0, 60.0);
            (format!("average 1 + exp(({rate})*x - ({rate})^2/2) over GUE(1)"), 2.0)
        }
        1 => {
            let spread = 2.0 + width * width;
            (
                format!("average 1 + exp(-((x - ({place}))/{width:e})^2)/{width:e} over GUE(1)"),
                1.0 + (-place * place / spread).exp() / spread.sqrt(),
            )
        }
        2 => (format!("average 1 - sign(x - ({place})) over GUE(1)"), erfc(-place / 2f64.sqrt())),
        // The trace is Gaussian, and its variance is the size.
        _ => {
            let size = random.u32(1..50);
            let spread = (2.0 * f64::from(size)).sqrt();
            let share = place / spread;
            (
                format!("average abs(tr(M) - ({place})) over GUE({size})"),
                spread / PI.sqrt() * (-share * share).exp() + place * erf(share),
            )
        }
    }
}

fn on_the_half_line(random: &mut Rng) -> Case {
    let width = scale(random);
    let (power, above) = exponent(random);
    match random.u32(..3) {
        // Selberg's integral, with all the mass within `width` of the end.
        0 => {
            let size = random.u32(1..4);
            let factors =
                (0..size).map(|j| tgamma(above + f64::from(j)) / tgamma(f64::from(j + 1)));
            let scaled = format!("(x/{width:e})^{power}*exp(x - x/{width:e})/{width:e}^{size}");
            (format!("average prod({scaled}) over LUE({size}, 0)"), factors.product())
        }
        // The beta function: a power at 0, and a tail that may fall as slowly.
        1 => {
            let (_, beyond) = exponent(random);
            let function = format!("(x/{width:e})^{power}/(1 + x/{width:e})^({above} + {beyond})");
            (
                format!("integrate {function} over density(1, 1, 0, inf)"),
                width * tgamma(above) * tgamma(beyond) / tgamma(above + beyond),
            )
        }
        _ => {
            let function = format!("exp(-log(x/{width:e})^2)/x");
            (format!("average 1/(1 + x/{width:e}) over density(1, {function}, 0, inf)"), 0.5)
        }
    }
}

fn on_the_circle(random: &mut Rng) -> Case {
    let (angle, width) = (decimal(random, 0.1, 3.0), scale(random));
    let (power, above) = exponent(random);
    match random.u32(..3) {
        // Keating and Snaith's moments.
        0 => {
            let size = random.u32(1..4);
            let factor = |j: f64| {
                tgamma(j + 1.0) * tgamma(j + above) / tgamma(j + (1.0 + above) / 2.0).powi(2)
            };
            (
                format!("average abs(det(exp({angle}*i) - M))^{power} over U({size})"),
                (0..size).map(f64::from).map(factor).product(),
            )
        }
        // Poisson's kernel, with its pole `width` off the circle.
        1 => {
            let distance = format!("4*(1 - {width:e})*sin((theta - {angle})/2)^2");
            (format!("average {width:e}/({width:e}^2 + {distance}) over U(1)"), 1.0 / (2.0 - width))
        }
        _ => (
            format!("average abs(theta - {angle})^{power} over SO(2)"),
            (angle.powf(above) + (PI - angle).powf(above)) / (above * PI),
        ),
    }
}

/// What is wrong with cub's answer to a case, if anything.
fn complaint((statement, truth): &Case) -> Option<String> {
    let result = match cub::run(statement) {
        Ok(values) => values[0].number().unwrap(),
        Err(error) => return Some(error.report()),
    };
    let off = (result.re() - truth).hypot(result.im());
    if off > result.error() + TRUTH_ROUNDING * truth {
        Some(format!("{statement}: {result} ± {:e} is {off:e} from {truth}", result.error()))
    } else if result.error() > TWELVE_DIGITS * truth {
        Some(format!("{statement}: the bar is {:e} wide", result.error()))
    } else {
        None
    }
}

#[test]
fn every_rough_integrand_gets_twelve_right_digits() {
    let case = |seed: u64| {
        let random = &mut Rng::with_seed(seed);
        match seed % 8 {
            0 => on_the_line(random),
            1 => on_the_half_line(random),
            2 => on_the_circle(random),
            _ => on_an_interval(random),
        }
    };
    let count = std::env::var("CUB_ROUGH_CASES").map_or(QUICK_CASES, |text| text.parse().unwrap());
    let complaints: Vec<String> =
        (0..count).into_par_iter().filter_map(|seed| complaint(&case(seed))).collect();
    assert!(complaints.is_empty(), "{} of {count}:\n{}", complaints.len(), complaints.join("\n"));
}

#[test]
fn a_miss_and_a_short_answer_are_both_noticed() {
    let kink = "average abs(x) over legendre(1)";
    assert_eq!(complaint(&(kink.into(), 0.5)), None);
    assert!(complaint(&(kink.into(), 0.5 + 1e-13)).unwrap().contains("from"));
    let by_nodes = "average abs(p(1)) over legendre(2) with method = sum, tol = 1e-3";
    assert!(complaint(&(by_nodes.into(), 0.4)).unwrap().contains("wide"));
}
