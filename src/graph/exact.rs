//! Arithmetic on the exact numbers of the graph, within a limit on their length.

use std::ops::Range;

use dashu_base::UnsignedAbs;
use dashu_int::UBig;
use dashu_ratio::RBig;
use num_traits::Zero;

use crate::number::{Field, Gaussian, rational_bits};

/// The length of the longest numerator or denominator, about 315,000 digits. Reducing a fraction
/// takes a time that grows with the square of this.
pub const MAX_EXACT_BITS: usize = 1 << 20;
/// A sum of this many terms is given up early if its first half is a long fraction.
const MANY_TERMS: usize = 1000;
/// What counts as long there. The last additions would cost the most, and be likely to fail.
const MAX_BITS_OF_HALF: usize = MAX_EXACT_BITS / 4;
/// Fewer factors than this fill only a few words, so halving them gains nothing.
const FEW_FACTORS: u64 = 8;

/// The length of its longest numerator or denominator.
pub fn bits(value: &Gaussian) -> usize {
    rational_bits(&value.re).max(rational_bits(&value.im))
}

/// Skips the products and sums of imaginary parts where both are zero.
pub fn product(a: Gaussian, b: &Gaussian) -> Gaussian {
    if a.im.is_zero() && b.im.is_zero() { (a.re * &b.re).into() } else { a * b }
}

/// Of `term` at each index, by halves, so that few additions are long. There is none if a part
/// outgrows the limit, and the later terms are then never asked for.
pub fn sum(indices: Range<usize>, term: &dyn Fn(usize) -> Gaussian) -> Option<Gaussian> {
    let middle = match indices.len() {
        0 => return Some(Gaussian::zero()),
        1 => return Some(term(indices.start)),
        count => indices.start + count / 2,
    };

    let first_half = sum(indices.start..middle, term)?;
    let is_long_fraction = bits(&first_half) > MAX_BITS_OF_HALF && !first_half.re.is_int();
    if indices.len() >= MANY_TERMS && is_long_fraction {
        return None;
    }

    let total = first_half + sum(middle..indices.end, term)?;
    (bits(&total) <= MAX_EXACT_BITS).then_some(total)
}

/// There is none if it would be too long to write out.
pub fn power(base: &Gaussian, exponent: i64) -> Option<Gaussian> {
    let factors = exponent.unsigned_abs() as usize;
    let [real_bits, imaginary_bits] = [&base.re, &base.im].map(|part| {
        let denominator = RBig::from(part.denominator().clone());
        (part * &denominator).log2_size().max(denominator.log2_size())
    });
    // Over a common denominator the lengths add up, and the modulus is at most √2 times a part.
    let bits_per_factor =
        if base.im.is_zero() { real_bits } else { real_bits + imaginary_bits + 0.5 };
    if factors > 1 && bits_per_factor * factors as f64 >= MAX_EXACT_BITS as f64 {
        return None;
    }

    let power = if base.im.is_zero() {
        RBig::from_parts(base.re.numerator().pow(factors), base.re.denominator().pow(factors))
            .into()
    } else {
        base.power(exponent.abs())
    };
    Some(if exponent < 0 { power.inverse() } else { power })
}

/// The root of the modulus of a fraction, if that is a fraction again.
pub fn root(value: &RBig, order: usize) -> Option<RBig> {
    let whole_root = |whole: &UBig| {
        let root = whole.nth_root(order);
        (root.pow(order) == *whole).then_some(root)
    };
    let numerator = whole_root(&value.numerator().unsigned_abs())?;
    Some(RBig::from_parts(numerator.into(), whole_root(value.denominator())?))
}

/// By halves, so that few multiplications are long.
pub fn product_of_range(factors: Range<u64>) -> UBig {
    if factors.end - factors.start < FEW_FACTORS {
        return factors.map(UBig::from).product();
    }
    let middle = factors.start.midpoint(factors.end);
    product_of_range(factors.start..middle) * product_of_range(middle..factors.end)
}
