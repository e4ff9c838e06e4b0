//! The flags that select one of the four Chebyshev weights.

use super::Ends;
use crate::graph::Expr;

/// The paper's ε₊ and ε₋: whether the weight vanishes at x = −1 and at x = 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flags {
    pub plus: bool,
    pub minus: bool,
}

impl Flags {
    pub const BOTH: Self = Flags { plus: true, minus: true };

    pub fn sum(self) -> i64 {
        i64::from(self.plus) + i64::from(self.minus)
    }

    /// From two numbers that are each 0 or 1.
    pub fn read(plus: &Expr, minus: &Expr) -> Option<Self> {
        let flag = |value: &Expr| (value.is_zero() || value.is_one()).then(|| value.is_one());
        Some(Flags { plus: flag(plus)?, minus: flag(minus)? })
    }

    /// After a division by powers of 1 + x and 1 − x.
    pub(super) fn lowered(self, orders: Ends<u64>) -> Self {
        Flags { plus: self.plus && orders.low == 0, minus: self.minus && orders.high == 0 }
    }
}
