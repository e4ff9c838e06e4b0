//! Splits a polynomial in t and z into the factors whose roots lie inside and outside the unit circle
//! for small t. A mean over it is rational in t if those factors are polynomials too.

use dashu_base::Abs;
use dashu_ratio::RBig;
use num_traits::One;

use crate::algebra::{Polynomial, roots, solve};
use crate::formula::{Factors, Sparse};
use crate::number::{Ball, ComplexBall, Enclosure, Field, RealField, common_denominator};

/// The degree in either letter up to which roots on both sides are parted, in a fraction of a second.
const MAX_PARTED_DEGREE: usize = 128;

/// A polynomial in one letter.
type Dense = Polynomial<RBig>;

/// A polynomial in t and w with the constant term 1, which has no root in |w| ≤ 1 at t = 0.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Side {
    /// Whether w is 1/z, so that the roots in z are inside the circle. Else it is z.
    pub is_inner: bool,
    pub terms: Sparse,
}

/// What is proved of the constant term in one z.
pub(super) struct InOneAngle {
    pub denominator: Factors,
    /// By how much its degree at t = ∞ may exceed that of the integrand.
    pub added_degree: i64,
}

impl Side {
    /// From a polynomial in t and z, if its roots are on that side.
    fn new(polynomial: &Sparse, is_inner: bool) -> Option<Self> {
        let highest = degree_in(polynomial, 1);
        let in_w = |powers: &[usize]| {
            vec![powers[0], if is_inner { highest - powers[1] } else { powers[1] }]
        };
        let terms: Sparse =
            polynomial.0.iter().map(|(powers, own)| (in_w(powers), own.clone())).collect();
        least_modulus(&slice(&terms, 0, 0).dense())?;
        Some(Side { is_inner, terms: terms.scaled(&(RBig::ONE / &terms.0[&vec![0, 0]])) })
    }

    pub fn degree_in_symbol(&self) -> usize {
        degree_in(&self.terms, 0)
    }

    pub fn degree_in_angle(&self) -> usize {
        degree_in(&self.terms, 1)
    }

    /// That of a power of w, as a polynomial in t.
    pub fn coefficient(&self, power: usize) -> Sparse {
        slice(&self.terms, 1, power)
    }

    /// All its coefficients in w, at t = `place`.
    pub fn at(&self, place: usize) -> Vec<RBig> {
        let mut coefficients = vec![RBig::ZERO; self.degree_in_angle() + 1];
        for (powers, own) in &self.terms.0 {
            coefficients[powers[1]] += own * Field::power(&RBig::from(place), powers[0] as i64);
        }
        coefficients
    }

    /// From t = 1 over this down to 0, the terms with t are smaller on the circle than the others.
    pub fn least_reciprocal(&self) -> Option<usize> {
        let moving = self.terms.0.iter().filter(|(powers, _)| powers[0] > 0);
        let size = moving.fold(RBig::ZERO, |sum, (_, own)| sum + own.clone().abs());
        let ratio = size / least_modulus(&slice(&self.terms, 0, 0).dense())?;
        Some(u32::try_from(ratio.ceil()).ok()? as usize + 2)
    }
}

fn degree_in(polynomial: &Sparse, letter: usize) -> usize {
    polynomial.0.keys().map(|powers| powers[letter]).max().unwrap_or(0)
}

/// The coefficient of a power of one letter, as a polynomial in the other.
fn slice(polynomial: &Sparse, letter: usize, power: usize) -> Sparse {
    let terms = polynomial.0.iter().filter(|(powers, _)| powers[letter] == power);
    terms.map(|(powers, own)| (vec![powers[1 - letter]], own.clone())).collect()
}

/// A lower bound on the circle, if it has no root in the closed disc. Each step of Schur and Cohn's
/// test keeps that property, lowers the degree, and multiplies the modulus by at most 1 + |κ|.
fn least_modulus(polynomial: &Dense) -> Option<RBig> {
    let mut rest = polynomial.clone();
    let mut growth = RBig::ONE;
    loop {
        let (start, lead) = (rest.coefficients().first()?, rest.coefficients().last()?);
        if rest.degree() == 0 {
            return Some(start.clone().abs() / growth);
        } else if lead.clone().abs() >= start.clone().abs() {
            return None;
        }
        let reflection = lead / start;
        rest = rest.plus(&rest.reversed().map(|own| -(own * &reflection)));
        growth *= RBig::ONE + reflection.abs();
    }
}

/// Factors whose product is `polynomial`, up to a constant and a power of z.
pub(super) fn sides(polynomial: &Sparse) -> Option<Vec<Side>> {
    if let Some(only) = Side::new(polynomial, false).or_else(|| Side::new(polynomial, true)) {
        return Some(vec![only]);
    } else if degree_in(polynomial, 0).max(degree_in(polynomial, 1)) > MAX_PARTED_DEGREE {
        return None;
    }

    // The true factor, times a polynomial in t, has no higher degree in t than the whole.
    let lead = slice(polynomial, 1, degree_in(polynomial, 1));
    let lifted = lifted_inner_factor(polynomial)?;
    let multiples: Vec<Sparse> = (0..=degree_in(&lifted, 1))
        .map(|power| slice(&lifted, 1, power).times_through(&lead, degree_in(polynomial, 0)))
        .collect();
    let monics = multiples.iter().filter_map(|own| own.dense().monic());
    let content = Sparse::from(&monics.reduce(|common, own| common.common_divisor(&own))?);

    let mut inner = Vec::new();
    for (in_angle, multiple) in multiples.iter().enumerate() {
        let terms = multiple.over(&content)?.0.into_iter();
        inner.extend(terms.map(|(powers, own)| (vec![powers[0], in_angle], own)));
    }
    let inner: Sparse = inner.into_iter().collect();
    Some(vec![Side::new(&inner, true)?, Side::new(&polynomial.over(&inner)?, false)?])
}

/// The monic factor in z with the inner roots, as a series through the polynomial's degree in t.
/// By Hensel's lemma, each order solves Aⱼ B₀ + A₀ Bⱼ = Pⱼ − Σ Aᵢ Bⱼ₋ᵢ.
fn lifted_inner_factor(polynomial: &Sparse) -> Option<Sparse> {
    let of_order = |order: usize| slice(polynomial, 0, order).dense();
    let first_inner = inner_factor(&of_order(0))?;
    let (first_outer, rest) = of_order(0).divide(&first_inner);
    let (_, away_from_origin) = first_inner.without_origin();
    least_modulus(&away_from_origin.reversed()).and(least_modulus(&first_outer))?;
    if !rest.is_zero() {
        return None;
    }

    let inverse = inverse_modulo(&first_outer, &first_inner);
    let minus = |sum: Dense, part: Dense| sum.plus(&part.map(|own| -own));
    let (mut inner, mut outer) = (vec![first_inner], vec![first_outer]);
    for order in 1..=degree_in(polynomial, 0) {
        let known = (1..order).map(|own| inner[own].times(&outer[order - own]));
        let missing = known.fold(of_order(order), minus);
        let (_, next) = missing.times(&inverse).divide(&inner[0]);
        outer.push(minus(missing, next.times(&outer[0])).divide(&inner[0]).0);
        inner.push(next);
    }

    let terms = inner.iter().enumerate().flat_map(|(order, own)| {
        let term = move |(power, own): (usize, &RBig)| (vec![order, power], own.clone());
        own.coefficients().iter().enumerate().map(term)
    });
    Some(terms.collect())
}

/// The two must have no root in common.
fn inverse_modulo(polynomial: &Dense, monic: &Dense) -> Dense {
    let size = monic.degree();
    let mut rows = vec![vec![RBig::ZERO; size + 1]; size];
    let mut multiple = polynomial.clone();
    for column in 0..size {
        (_, multiple) = multiple.divide(monic);
        for (row, own) in rows.iter_mut().zip(multiple.coefficients()) {
            row[column] = own.clone();
        }
        multiple = multiple.times(&Dense::of_integers(&[0, 1]));
    }
    rows.iter_mut().take(1).for_each(|row| row[size] = RBig::ONE);
    Dense::new(solve(rows))
}

/// A guess at the monic factor with the roots in the disc. By Gauss's lemma, if it is rational, it
/// needs no larger denominator than the whole.
fn inner_factor(polynomial: &Dense) -> Option<Dense> {
    let (at_origin, rest) = polynomial.without_origin();
    let monic = rest.monic()?;
    let denominator = common_denominator(monic.coefficients().iter().map(RBig::denominator));

    let mut product = vec![Enclosure::from(Ball::rational(&denominator.clone().into()))];
    let found = if monic.degree() == 0 { Vec::new() } else { roots(&monic) };
    for root in found.iter().filter(|root| (root.norm_sqr() - Ball::one()).is_negative()) {
        product.insert(0, Enclosure::integer(0));
        for power in 0..product.len() - 1 {
            product[power] = product[power].clone() - root.clone() * &product[power + 1];
        }
    }

    let rounded = |own: &Enclosure| RBig::from_parts(own.middle().re.round(), denominator.clone());
    let zeros = std::iter::repeat_n(RBig::ZERO, at_origin);
    Dense::new(zeros.chain(product.iter().map(rounded)).collect()).monic()
}
