//! Conditions, as numbers that are 1 where they hold and 0 elsewhere.

use super::{Expr, Function};

impl Expr {
    /// Whether a real value is above zero.
    pub fn indicator(&self) -> Self {
        Self::max([Self::integer(0), self.apply(Function::Sign)])
    }
}
