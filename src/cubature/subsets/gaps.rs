//! The distances of a rule's points, to the power β.

use crate::algebra::pair_index;
use crate::number::RealField;
use crate::quadrature::Rule;

/// Gaps are tabulated up to this many points. Beyond, n is small and few of them are used twice.
pub const MAX_TABULATED_POINTS: usize = 256;

/// The gaps of a rule, from a table if it has few points.
pub struct Gaps<'a, T> {
    rule: &'a Rule<T>,
    /// Of every pair, or empty.
    table: Vec<T>,
}

impl<'a, T: RealField> Gaps<'a, T> {
    pub fn new(rule: &'a Rule<T>) -> Self {
        let mut table = Vec::new();
        if rule.size() <= MAX_TABULATED_POINTS {
            for j in 0..rule.size() {
                for k in 0..j {
                    table.push(rule.gap(j, k));
                }
            }
        }
        Gaps { rule, table }
    }

    /// Of two distinct points.
    pub fn get(&self, j: usize, k: usize) -> T {
        self.table.get(pair_index(j, k)).cloned().unwrap_or_else(|| self.rule.gap(j, k))
    }
}
