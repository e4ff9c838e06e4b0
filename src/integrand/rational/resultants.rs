//! The denominator of a constant term over any sides.
//!
//! Let A be the product of the inner sides and B that of the outer. The equation N = U B + V A, where U
//! has only negative powers of z and V none, is linear, and the constant term of N/(A B) is V₀/B₀.
//! The determinant is the resultant of A and B times powers of A₀ and B₀, so Cramer's rule bounds
//! both the denominator and the degree.

use dashu_ratio::RBig;

use super::sides::{InOneAngle, Side};
use crate::algebra::{Polynomial, determinant, interpolated};
use crate::formula::{Factors, Sparse};

/// The degree of Cramer's numerator up to which the resultants take no more than a second or two.
const MAX_DEGREE: usize = 2000;

/// The degrees of a product of sides.
struct Degrees {
    in_symbol: usize,
    in_angle: usize,
}

impl Degrees {
    fn of(sides: &[&(Side, usize)]) -> Self {
        let total = |degree: fn(&Side) -> usize| {
            sides.iter().map(|(side, times)| degree(side) * times).sum()
        };
        Degrees { in_symbol: total(Side::degree_in_symbol), in_angle: total(Side::degree_in_angle) }
    }
}

/// `excess` is the power of z, or of 1/z, that the numerator has beyond the denominator.
pub(super) fn by_resultants(sides: &[(Side, usize)], excess: i64) -> Option<InOneAngle> {
    let (inner, outer): (Vec<_>, Vec<_>) = sides.iter().partition(|(side, _)| side.is_inner);
    let [inside, outside] = [&inner, &outer].map(|own| Degrees::of(own));
    let padding = excess.clamp(0, MAX_DEGREE as i64) as usize + 1;
    let degree = (inside.in_angle + padding)
        .saturating_mul(outside.in_symbol)
        .saturating_add((outside.in_angle + padding).saturating_mul(inside.in_symbol));
    if degree > MAX_DEGREE {
        return None;
    }

    let mut denominator: Factors =
        sides.iter().map(|(side, times)| (side.coefficient(0), times * padding)).collect();
    for (first, first_times) in &inner {
        for (second, second_times) in &outer {
            denominator.push((resultant(first, second), first_times * second_times));
        }
    }
    denominator.retain(|(factor, _)| factor.degree() > 0);

    let below: usize = denominator.iter().map(|(factor, times)| factor.degree() * times).sum();
    Some(InOneAngle { denominator, added_degree: degree as i64 - below as i64 })
}

/// In z, as a polynomial in t: Sylvester's determinant, from its values at whole t.
fn resultant(inner: &Side, outer: &Side) -> Sparse {
    let size = inner.degree_in_angle() + outer.degree_in_angle();
    let shifts = |coefficients: Vec<RBig>| {
        (0..=size - coefficients.len()).map(move |shift| {
            let mut row = vec![RBig::ZERO; size];
            row[shift..shift + coefficients.len()].clone_from_slice(&coefficients);
            row
        })
    };
    let value_at = |place: usize| {
        let in_z = inner.at(place).into_iter().rev().collect();
        determinant(shifts(in_z).chain(shifts(outer.at(place))).collect())
    };

    let degree = inner.degree_in_angle() * outer.degree_in_symbol()
        + outer.degree_in_angle() * inner.degree_in_symbol();
    Sparse::from(&Polynomial::new(interpolated(0, (0..=degree).map(value_at).collect())))
}
