//! The zeros and poles of a rational function, as monic polynomials with multiplicities.

use crate::graph::Polynomial;

/// A multiplicity is a lower bound on the order of vanishing, so a pole's is negative.
///
/// The poles share no root with each other or with the zeros, and have no repeated root, as far as
/// exact arithmetic can tell. A coincidence that it misses only makes a rule larger.
#[derive(Clone, Debug, Default)]
pub struct Divisor {
    poles: Vec<(Polynomial, i64)>,
    zeros: Vec<(Polynomial, i64)>,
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
            let slope = (is_pole && factor.degree() > 1 && factor.is_exact())
                .then(|| factor.derivative().monic());
            if let Some(repeated) = slope
                .flatten()
                .map(|slope| factor.common_divisor(&slope))
                .filter(|r| r.degree() > 0)
            {
                pending
                    .extend([(factor.divide(&repeated).0, multiplicity), (repeated, multiplicity)]);
                continue;
            }
            let met = take_sharing(&mut self.poles, &factor);
            match met.or_else(|| is_pole.then(|| take_sharing(&mut self.zeros, &factor)).flatten())
            {
                Some((other, times, common)) => pending.extend([
                    (other.divide(&common).0, times),
                    (factor.divide(&common).0, multiplicity),
                    (common, times.saturating_add(multiplicity)),
                ]),
                None => if is_pole { &mut self.poles } else { &mut self.zeros }
                    .push((factor, multiplicity)),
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
        self.poles
            .iter_mut()
            .chain(&mut self.zeros)
            .for_each(|entry| entry.1 = entry.1.saturating_mul(exponent));
    }

    /// That of a sum: each pole to the higher of its orders, and no zeros.
    pub fn join(&mut self, other: &Self) {
        self.zeros.clear();
        for (mut factor, multiplicity) in other.poles.iter().cloned() {
            let mut settled = Vec::new();
            while let Some((own, times, common)) = take_sharing(&mut self.poles, &factor) {
                factor = factor.divide(&common).0;
                settled.extend([(own.divide(&common).0, times), (common, times.min(multiplicity))]);
            }
            self.poles.extend(
                settled
                    .into_iter()
                    .chain([(factor, multiplicity)])
                    .filter(|(factor, _)| factor.degree() > 0),
            );
        }
    }

    /// Its poles, moved by `change`.
    pub fn moved(&self, change: impl Fn(&Polynomial) -> Option<Polynomial>) -> Self {
        let poles = self
            .poles
            .iter()
            .filter_map(|(factor, times)| Some((change(factor)?, *times)))
            .collect();
        Divisor { poles, zeros: Vec::new() }
    }

    /// Removes the pole at the root of `linear`, and returns its order.
    pub fn take_pole(&mut self, linear: &Polynomial) -> u64 {
        let mut order = 0;
        while let Some((factor, times, _)) = take_sharing(&mut self.poles, linear) {
            order += times.unsigned_abs();
            self.poles.extend(
                Some((factor.divide(linear).0, times)).filter(|(rest, _)| rest.degree() > 0),
            );
        }
        order
    }
}

/// Removes an entry that shares roots with `factor`, and returns it with the shared part.
fn take_sharing(
    list: &mut Vec<(Polynomial, i64)>,
    factor: &Polynomial,
) -> Option<(Polynomial, i64, Polynomial)> {
    let shared =
        list.iter().map(
            |(other, _)| if other == factor { other.clone() } else { other.common_divisor(factor) },
        );
    let (place, common) = shared.enumerate().find(|(_, common)| common.degree() > 0)?;
    let (other, times) = list.remove(place);
    Some((other, times, common))
}
