//! What is proved from the structure of seeded formulas, against their direct values.

use super::Regions;
use super::parity::is_even;
use super::shape::{Shape, Shapes};
use crate::graph::formula::{Formula, Formulas, is_sharp};
use crate::graph::{Coordinate, Point, Slot};
use crate::number::{Ball, ComplexBall, Enclosure, Field, with_precision};
use crate::quadrature::Measure;

/// Shapes of a higher degree are passed over, to keep the test quick.
const MAX_DEGREE: i64 = 20;

/// What `shape` says that a function must be multiplied by to be a polynomial, at `place`.
fn denominator(shape: &Shape, place: &Enclosure) -> Enclosure {
    let mut product = place.power(shape.at_origin);
    for (factor, order) in shape.divisor.poles() {
        let mut value = Enclosure::integer(0);
        for coefficient in factor.coefficients().iter().rev() {
            value = value * place + coefficient.enclose();
        }
        product = product * value.power(order as i64);
    }
    product
}

/// Newton's coefficients of the polynomial through the values. Those beyond its degree vanish.
fn divided_differences(places: &[Enclosure], mut values: Vec<Enclosure>) -> Vec<Enclosure> {
    for order in 1..values.len() {
        for k in (order..values.len()).rev() {
            values[k] = (&values[k] - &values[k - 1]) * (&places[k] - &places[k - order]).inverse();
        }
    }
    values
}

/// The cleared function is sampled at two more places than a polynomial of its degree needs.
fn assert_shapes_are_bounds(mut formulas: Formulas, in_z: bool) {
    let points: Vec<Point<Ball>> =
        (0..MAX_DEGREE + 3).map(|k| Point::at_angle(Ball::from(0.2 + 0.125 * k as f64))).collect();
    let places: Vec<Enclosure> = points
        .iter()
        .map(|point| if in_z { point.z.clone() } else { point.x.clone().into() })
        .collect();
    let mut node = formulas.node();

    let mut checked = 0;
    let mut attained = 0;
    let mut with_poles = 0;
    for _ in 0..700 {
        let formula = formulas.formula();
        let Ok(function) = formula.build().checked() else { continue };
        let shape = Shapes::new(in_z).of(&function, Slot::Index(0));
        let poles: i64 = shape
            .divisor
            .poles()
            .map(|(factor, order)| factor.degree() as i64 * order as i64)
            .sum();
        let degree = shape.at_infinity + shape.at_origin + poles;
        if shape.obstacle.is_some() || degree > MAX_DEGREE {
            continue;
        }

        let length = (degree + 1).max(0) as usize;
        let mut values = Vec::new();
        for (point, place) in points.iter().zip(&places).take(length + 2) {
            node[0] = point.clone();
            values.push(formula.value(&node) * denominator(&shape, place));
        }
        if !values.iter().all(ComplexBall::is_defined) {
            continue;
        }
        let differences = divided_differences(&places, values);
        for excess in &differences[length..] {
            assert!(excess.may_be_zero(), "{formula:?}\nis not within {shape:?}");
            assert!(is_sharp(excess), "{formula:?}\nleaves {excess:?}");
        }

        checked += 1;
        attained += usize::from(length > 0 && !differences[length - 1].may_be_zero());
        with_poles += usize::from(poles > 0);
    }
    // A bound that is never attained would pass as well, and make every rule too large.
    assert!(checked >= 450 && with_poles >= 40, "{checked}, {with_poles}");
    assert!(4 * attained >= 3 * checked, "{attained} of {checked}");
}

#[test]
fn degrees_and_poles_in_x_are_true_bounds() {
    let formulas =
        Formulas { coordinates: &[Coordinate::X], is_rational: true, ..Formulas::new(1) };
    with_precision(300, || assert_shapes_are_bounds(formulas, false));
}

#[test]
fn degrees_and_poles_in_z_are_true_bounds() {
    let coordinates = &[Coordinate::X, Coordinate::Z];
    let formulas = Formulas { coordinates, is_rational: true, ..Formulas::new(2) };
    with_precision(300, || assert_shapes_are_bounds(formulas, true));
}

#[test]
fn what_is_proved_even_keeps_its_value_when_the_angle_changes_sign() {
    let mut formulas = Formulas::new(3);
    let mut proved = 0;
    let mut uneven = 0;
    for _ in 0..3000 {
        // With z ± 1/z for z, many parts are even or odd.
        let sign = formulas.pick(&[-1, -1, 0, 1]);
        let formula = formulas.formula().with_leaves(&|leaf| match leaf {
            Formula::Variable(Coordinate::Z, _) => {
                leaf.clone().power(-1).times(Formula::ratio(sign, 1)).plus(leaf)
            }
            _ => leaf,
        });
        let mut node = formulas.node();
        let value = formula.value(&node);
        node[0] = Point::at_angle(-node[0].theta.clone());
        let gap = formula.value(&node) - &value;

        let function = formula.build();
        if is_even(&function, false) {
            assert!(gap.may_be_zero(), "{formula:?}\nchanges by {gap:?}");
            let is_trivial = !function.is_angular()
                || !function.is_collective() && !function.free_indices().contains(&0);
            proved += usize::from(!is_trivial && is_sharp(&gap));
        } else {
            uneven += usize::from(!gap.may_be_zero());
        }
    }
    assert!(proved >= 150 && uneven >= 500, "{proved}, {uneven}");
}

#[test]
fn a_region_holds_every_value() {
    let exceeds =
        |value: &Ball, end: f64| end.is_finite() && (value - Ball::from(end)).is_positive();

    let mut formulas = Formulas::new(4);
    let mut bounded = 0;
    let mut real = 0;
    for _ in 0..2000 {
        let formula = formulas.formula();
        let function = formula.build();
        let region = Regions::new(&Measure::Circle).of(&function);

        // The extremes of x and z are at the multiples of a right angle.
        let corners =
            [(); 3].map(|()| Ball::pi().shifted(-1) * Ball::count(formulas.pick(&[0, 1, 2, 3])));
        for node in [formulas.node(), formulas.node(), corners.map(Point::at_angle)] {
            let value = formula.value(&node);
            let is_outside = exceeds(&value.re, region.high)
                || exceeds(&-value.re.clone(), -region.low)
                || exceeds(&value.im.abs(), region.height);
            assert!(!is_outside, "{formula:?}\ngives {value:?}\noutside {region:?}");

            if is_sharp(&value) && !function.is_constant() {
                bounded += usize::from((region.high - region.low + region.height).is_finite());
                real += usize::from(region.height == 0.0);
            }
        }
    }
    assert!(bounded >= 2000 && real >= 1500, "{bounded}, {real}");
}
