//! The zeros and poles of a rational function, as monic polynomials with multiplicities.

use crate::graph::Polynomial;

/// A multiplicity is a lower bound on the order of vanishing, so a pole's is negative.
///
/// The poles share no root with each other or with the zeros, and have no repeated root, as far as
/// exact arithmetic can tell. A coincidence that it misses only makes a rule larger.
#[derive(Clone, Debug, Default)]
pub struct Divisor {
    poles: Vec<Factor>,
    zeros: Vec<Factor>,
}

/// A monic polynomial and its multiplicity.
type Factor = (Polynomial, i64);

/// A factor of a divisor, with the roots that it shares with another polynomial.
struct Overlap {
    factor: Polynomial,
    multiplicity: i64,
    shared: Polynomial,
}

impl Overlap {
    /// The factor without the shared roots.
    fn rest(&self) -> Polynomial {
        self.factor.divide(&self.shared).0
    }
}

impl Divisor {
    /// Each with its order.
    pub fn poles(&self) -> impl Iterator<Item = (&Polynomial, u64)> {
        self.poles.iter().map(|(factor, multiplicity)| (factor, multiplicity.unsigned_abs()))
    }

    /// Multiplies by a power of a monic polynomial.
    pub fn include(&mut self, factor: Polynomial, multiplicity: i64) {
        let mut pending = vec![(factor, multiplicity)];
        while let Some((factor, multiplicity)) = pending.pop() {
            if factor.degree() == 0 || multiplicity == 0 {
                continue;
            }
            let is_pole = multiplicity < 0;
            if is_pole && let Some(repeated) = repeated_part(&factor) {
                pending.push((factor.divide(&repeated).0, multiplicity));
                pending.push((repeated, multiplicity));
                continue;
            }

            // Zeros may share roots with each other, which saves their common divisors.
            let mut overlap = take_overlap(&mut self.poles, &factor);
            if overlap.is_none() && is_pole {
                overlap = take_overlap(&mut self.zeros, &factor);
            }
            match overlap {
                Some(overlap) => pending.extend([
                    (overlap.rest(), overlap.multiplicity),
                    (factor.divide(&overlap.shared).0, multiplicity),
                    (overlap.shared, overlap.multiplicity.saturating_add(multiplicity)),
                ]),
                None if is_pole => self.poles.push((factor, multiplicity)),
                None => self.zeros.push((factor, multiplicity)),
            }
        }
    }

    /// That of a product.
    pub fn times(&mut self, other: &Self) {
        for (factor, multiplicity) in other.poles.iter().chain(&other.zeros) {
            self.include(factor.clone(), *multiplicity);
        }
    }

    /// That of a positive power.
    pub fn power(&mut self, exponent: i64) {
        for (_, multiplicity) in self.poles.iter_mut().chain(&mut self.zeros) {
            *multiplicity = multiplicity.saturating_mul(exponent);
        }
    }

    /// That of a sum: each pole to the higher of its orders, and no zeros.
    pub fn join(&mut self, other: &Self) {
        self.zeros.clear();
        for (mut factor, multiplicity) in other.poles.iter().cloned() {
            let mut settled = Vec::new();
            while let Some(overlap) = take_overlap(&mut self.poles, &factor) {
                factor = factor.divide(&overlap.shared).0;
                settled.push((overlap.rest(), overlap.multiplicity));
                settled.push((overlap.shared, overlap.multiplicity.min(multiplicity)));
            }
            settled.push((factor, multiplicity));

            settled.retain(|(factor, _)| factor.degree() > 0);
            self.poles.extend(settled);
        }
    }

    /// Its poles, moved by `change`.
    pub fn moved(&self, change: impl Fn(&Polynomial) -> Option<Polynomial>) -> Self {
        let moved = |(factor, multiplicity): &Factor| Some((change(factor)?, *multiplicity));
        Divisor { poles: self.poles.iter().filter_map(moved).collect(), zeros: Vec::new() }
    }

    /// Removes the pole at the root of `linear`, and returns its order.
    pub fn take_pole(&mut self, linear: &Polynomial) -> u64 {
        let mut order = 0;
        while let Some(overlap) = take_overlap(&mut self.poles, linear) {
            order += overlap.multiplicity.unsigned_abs();
            let rest = overlap.factor.divide(linear).0;
            if rest.degree() > 0 {
                self.poles.push((rest, overlap.multiplicity));
            }
        }
        order
    }
}

/// gcd(P, P′), if P is exact and has a repeated root.
fn repeated_part(factor: &Polynomial) -> Option<Polynomial> {
    if factor.degree() < 2 || !factor.is_exact() {
        return None;
    }
    let repeated = factor.common_divisor(&factor.derivative().monic()?);
    (repeated.degree() > 0).then_some(repeated)
}

/// Removes the first factor that shares roots with `other`.
fn take_overlap(factors: &mut Vec<Factor>, other: &Polynomial) -> Option<Overlap> {
    for (position, (factor, _)) in factors.iter().enumerate() {
        let shared = if factor == other { factor.clone() } else { factor.common_divisor(other) };
        if shared.degree() > 0 {
            let (factor, multiplicity) = factors.remove(position);
            return Some(Overlap { factor, multiplicity, shared });
        }
    }
    None
}
