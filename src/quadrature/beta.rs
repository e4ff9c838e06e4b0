//! Dyson's index β, the power of the distance with which variables repel each other.

use crate::graph::Expr;
use crate::number::{Ball, Field, gamma};

/// It counts the real numbers in one entry of the matrix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Beta {
    Real = 1,
    Complex = 2,
    Quaternion = 4,
}

impl Beta {
    pub fn power(self) -> i64 {
        self as i64
    }

    /// β/2.
    pub fn half(self) -> Expr {
        Expr::ratio(self.power(), 2)
    }

    /// ∏ Γ(start + jβ/2) for j below `count`. Every second argument is a whole β further on.
    pub(super) fn gamma_product(self, start: &Expr, count: usize) -> Ball {
        let of_parity = |first: usize| {
            let mut argument = (start + self.half() * Expr::integer(first as i64)).enclose().re;
            let mut value = gamma(&argument);
            Ball::product((first..count).step_by(2).map(|_| {
                let own = value.clone();
                for _ in 0..self.power() {
                    value = &value * &argument;
                    argument = &argument + Ball::integer(1);
                }
                own
            }))
        };
        of_parity(0) * of_parity(1)
    }

    /// The same over Γ(start)^count.
    pub(super) fn gamma_ratio(self, start: &Expr, count: usize) -> Ball {
        self.gamma_product(start, count) / gamma(&start.enclose().re).power(count as i64)
    }
}
