//! The weights of a representation, and those of its sums, products and powers.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::Xxh3;

use super::Labels;
use crate::algebra::Basis;
use crate::fault::{Code, Fallible, Fault};

/// The most rows of a matrix whose weights are held. Every node looks up an eigenvalue for each.
pub const MAX_ROWS: usize = 1_000_000;
/// The most labels in all the distinct weights, which are listed within half a second.
pub(super) const MAX_LABELS: usize = 2_000_000;
/// The sums of two weights that one construction may form, in about as long.
const MAX_SUMS: usize = 3_000_000;
/// Keeps the sum of two labels, and any multiple that is formed of one, within a machine integer.
const MAX_LABEL: i32 = 1 << 24;

pub fn too_large() -> Fault {
    Code::Limit.fault("this representation is too large to hold").help(
        "the limits are 1,000,000 rows, and 2,000,000 for the rank times the number of distinct weights",
    )
}

/// Weights with their multiplicities, which the Weyl group permutes.
#[derive(Debug, PartialEq, Eq)]
pub struct Character {
    weights: BTreeMap<Labels, usize>,
    rank: usize,
    rows: usize,
    is_self_dual: bool,
    digest: u64,
}

/// Weights that are being gathered, and the sums that may still be formed.
struct Gathering {
    sums_left: usize,
}

impl Gathering {
    /// Adds `terms`, moved by `shift` and taken so many `times`, to `total`.
    fn add(
        &mut self,
        total: &mut BTreeMap<Labels, usize>,
        terms: &BTreeMap<Labels, usize>,
        shift: &[i32],
        times: usize,
    ) -> Fallible<()> {
        self.sums_left = self.sums_left.checked_sub(terms.len().max(1)).ok_or_else(too_large)?;
        for (weight, multiplicity) in terms {
            let moved: Labels = weight.iter().zip(shift).map(|(a, b)| a + b).collect();
            if moved.iter().any(|label| label.abs() > MAX_LABEL) {
                return Err(too_large());
            }
            let sum = total.entry(moved).or_default();
            *sum = sum.saturating_add(multiplicity.saturating_mul(times));
        }
        if total.len() * shift.len() > MAX_LABELS { Err(too_large()) } else { Ok(()) }
    }
}

impl Character {
    pub(super) fn new(weights: BTreeMap<Labels, usize>, rank: usize) -> Fallible<Self> {
        let rows = weights.values().fold(0, |sum: usize, &own| sum.saturating_add(own));
        if rows > MAX_ROWS {
            return Err(too_large());
        }

        let mut digest = Xxh3::new();
        for (weight, &multiplicity) in &weights {
            weight.iter().for_each(|label| digest.update(&label.to_le_bytes()));
            digest.update(&(multiplicity as u64).to_le_bytes());
        }
        // Negation reverses the order of the weights.
        let is_self_dual = weights.iter().zip(weights.iter().rev()).all(|(low, high)| {
            low.1 == high.1 && low.0.iter().zip(high.0).all(|(a, b)| a + b == 0)
        });
        Ok(Character { weights, rank, rows, is_self_dual, digest: digest.digest() })
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Its identity, which is the same on every machine.
    pub fn digest(&self) -> u64 {
        self.digest
    }

    /// Whether its eigenvalues come in conjugate pairs.
    pub fn is_self_dual(&self) -> bool {
        self.is_self_dual
    }

    /// How many of its eigenvalues are always 1.
    pub fn zeros(&self) -> usize {
        self.weights.get(&vec![0; self.rank]).copied().unwrap_or(0)
    }

    /// With their multiplicities.
    pub fn weights(&self) -> impl Iterator<Item = (&Labels, usize)> {
        self.weights.iter().map(|(weight, &multiplicity)| (weight, multiplicity))
    }

    /// Those that are not zero. If they are `paired`, one of each ±w.
    pub fn moving(&self, paired: bool) -> impl Iterator<Item = (&Labels, usize)> {
        let is_kept = move |weight: &Labels| {
            weight.iter().find(|&&label| label != 0).is_some_and(|&lead| lead > 0 || !paired)
        };
        self.weights().filter(move |(weight, _)| is_kept(weight))
    }

    /// That of the matrix to this power.
    pub fn power(&self, exponent: i64) -> Fallible<Self> {
        let mut weights = BTreeMap::new();
        for (weight, multiplicity) in &self.weights {
            let times = |&label: &i32| {
                let multiple = i32::try_from(exponent.checked_mul(label.into())?).ok()?;
                (-MAX_LABEL..=MAX_LABEL).contains(&multiple).then_some(multiple)
            };
            let multiple: Option<Labels> = weight.iter().map(times).collect();
            *weights.entry(multiple.ok_or_else(too_large)?).or_default() += multiplicity;
        }
        Self::new(weights, self.rank)
    }

    pub fn plus(&self, other: &Self) -> Fallible<Self> {
        let mut total = self.weights.clone();
        Gathering { sums_left: MAX_SUMS }.add(
            &mut total,
            &other.weights,
            &vec![0; self.rank],
            1,
        )?;
        Self::new(total, self.rank)
    }

    pub fn times(&self, other: &Self) -> Fallible<Self> {
        let mut gathering = Gathering { sums_left: MAX_SUMS };
        let mut total = BTreeMap::new();
        for (weight, &multiplicity) in &other.weights {
            gathering.add(&mut total, &self.weights, weight, multiplicity)?;
        }
        Self::new(total, self.rank)
    }

    /// The exterior or the symmetric power of this order.
    pub fn series(&self, basis: Basis, order: usize) -> Fallible<Self> {
        if basis == Basis::Elementary && order <= self.rows && 2 * order > self.rows {
            // The weights add up to zero.
            return self.series(basis, self.rows - order)?.power(-1);
        }

        let mut gathering = Gathering { sums_left: MAX_SUMS };
        let mut series = vec![BTreeMap::new(); order + 1];
        series[0].insert(vec![0; self.rank], 1);
        for (weight, &multiplicity) in &self.weights {
            for step in 0..multiplicity * order {
                // Upwards, a weight can be taken again. Downwards, it is taken once.
                let below = match basis {
                    Basis::Complete => step % order,
                    Basis::Elementary => order - 1 - step % order,
                };
                let (lower, higher) = series.split_at_mut(below + 1);
                gathering.add(&mut higher[0], &lower[below], weight, 1)?;
            }
        }
        Self::new(series.remove(order), self.rank)
    }
}
