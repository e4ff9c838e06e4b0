//! Integers modulo a prime of up to 62 bits, in Montgomery's form.
//!
//! Where the prime is 3 modulo 4, `Complex<Residue>` is the field of p² elements, and conjugation
//! means there what it means for Gaussian rationals.

use dashu_base::{Sign, UnsignedAbs};
use dashu_ratio::RBig;
use num_traits::{One, Zero};

use super::context::{Modulus, modulus, note_division_by_zero, with_prime};
use super::field::operators;
use super::{Field, RealField};

/// The size of the largest primes that a [`Residue`] takes.
pub const MAX_PRIME_BITS: u32 = 62;

/// Where the roots of unity lie.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Roots {
    /// On the unit circle of `Complex<Residue>`.
    Complex,
    /// Among the residues themselves, whose products cost a quarter. No conjugate can be taken of one.
    Real,
}

/// The primes below 2^`bits` that have the roots of unity of four times `order`, from the largest.
pub fn primes(order: u64, bits: u32, roots: Roots) -> impl Iterator<Item = u64> {
    let step = 4 * order;
    (1..(1 << bits) / step)
        .rev()
        .map(
            move |multiple| {
                if roots == Roots::Real { multiple * step + 1 } else { multiple * step - 1 }
            },
        )
        .filter(|&candidate| is_prime(candidate))
}

/// Miller's test, which these twelve bases make a proof for an odd number below 2⁶⁴.
fn is_prime(candidate: u64) -> bool {
    const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    let twos = (candidate - 1).trailing_zeros();
    let passes = |&base: &u64| {
        let root = Residue::from(base).power((candidate >> twos) as i64);
        let squares = std::iter::successors(Some(root), |own| Some(own.square()));
        root.is_one() || squares.take(twos as usize).any(|own| (-own).is_one())
    };
    BASES.iter().all(|base| !candidate.is_multiple_of(*base))
        && with_prime(candidate, || BASES.iter().all(passes)) == Some(true)
}

/// An integer modulo the prime of this thread, stored times 2⁶⁴. It means nothing under another prime.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Residue(u64);

impl Residue {
    pub fn prime() -> u64 {
        modulus().prime
    }

    /// Stands for a value that has no residue. [`with_prime`] then gives no result.
    pub fn spoil_prime() -> Self {
        note_division_by_zero();
        Self::zero()
    }

    /// The representative in 0..prime.
    pub fn value(self) -> u64 {
        self.times(&Residue(1)).0
    }

    #[inline]
    fn plus(&self, other: &Self) -> Self {
        let sum = self.0 + other.0;
        Residue(sum.min(sum.wrapping_sub(Self::prime())))
    }

    /// Montgomery's product: the multiple of the prime that clears the low word is subtracted.
    #[inline]
    fn times(&self, other: &Self) -> Self {
        let Modulus { prime, inverse, .. } = modulus();
        let product = u128::from(self.0) * u128::from(other.0);
        let multiple = u128::from((product as u64).wrapping_mul(inverse)) * u128::from(prime);
        let gap = ((product >> 64) as u64).wrapping_sub((multiple >> 64) as u64);
        Residue(gap.min(gap.wrapping_add(prime)))
    }

    /// By Fermat's little theorem.
    fn over(&self, other: &Self) -> Self {
        if other.is_zero() {
            note_division_by_zero();
        }
        self * other.power(Self::prime() as i64 - 2)
    }

    #[inline]
    fn negated(&self) -> Self {
        Residue(if self.0 == 0 { 0 } else { Self::prime() - self.0 })
    }
}

operators!(Residue);

impl From<u64> for Residue {
    #[inline]
    fn from(value: u64) -> Self {
        Residue(value).times(&Residue(modulus().shift))
    }
}

impl Zero for Residue {
    #[inline]
    fn zero() -> Self {
        Residue(0)
    }

    #[inline]
    fn is_zero(&self) -> bool {
        self.0 == 0
    }
}

impl Field for Residue {
    #[inline]
    fn integer(value: i64) -> Self {
        let unsigned = Residue::from(value.unsigned_abs());
        if value < 0 { -unsigned } else { unsigned }
    }

    /// Every pivot but zero is as good as any other.
    fn log2_size(&self) -> f64 {
        if self.is_zero() { f64::NEG_INFINITY } else { 0.0 }
    }
}

impl RealField for Residue {
    fn rational(value: &RBig) -> Self {
        let mut unsigned = Residue::from(value.numerator().unsigned_abs() % Self::prime());
        if !value.denominator().is_one() {
            unsigned = unsigned / Residue::from(value.denominator() % Self::prime());
        }
        if value.sign() == Sign::Negative { -unsigned } else { unsigned }
    }
}
