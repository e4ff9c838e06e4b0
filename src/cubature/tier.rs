//! The arithmetic of a sum, and what it costs.
//!
//! Costs are counts of operations, in units of about a nanosecond. Every choice of route or
//! precision goes by them and never by the clock, so results repeat.

use super::determinant::Arithmetic;
use crate::number::BASE_PRECISION;
use crate::quadrature::UnitCosts;

/// What the radius adds to an operation on a ball, and the calls to one on a residue.
const BALL_OVERHEAD: f64 = 25.0;
const RESIDUE_OVERHEAD: f64 = 3.0;
/// The operations in an elementary function of a double-double, whose series has some 30 terms.
const SHORT_FUNCTION: f64 = 60.0;
/// Those of a long float: a fixed number, and one more for so many bits.
const LONG_FUNCTION: f64 = 100.0;
const BITS_PER_TERM: f64 = 40.0;

/// The arithmetic of a sum, from the quickest to the most certain.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Tier {
    /// Vectors of doubles, with rounding bounded block by block.
    Blocks,
    /// The same, bounded node by node.
    Nodes,
    Bits(usize),
    Residues,
}

impl Tier {
    pub fn is_in_doubles(self) -> bool {
        matches!(self, Tier::Blocks | Tier::Nodes)
    }

    /// The precision of the rule and the tables.
    pub fn bits(self) -> usize {
        if let Tier::Bits(bits) = self { bits } else { BASE_PRECISION }
    }

    pub(super) fn arithmetic(self) -> Arithmetic {
        if self == Tier::Residues {
            Arithmetic::Residues
        } else {
            Arithmetic::of_floats(self.bits())
        }
    }

    /// One operation on plain floats or residues.
    pub fn operation(self) -> f64 {
        self.arithmetic().operation()
    }

    pub(super) fn ball_operation(self) -> f64 {
        self.operation() + if self == Tier::Residues { RESIDUE_OVERHEAD } else { BALL_OVERHEAD }
    }

    /// One elementary function.
    pub(super) fn function(self) -> f64 {
        let operations = match self.bits() {
            BASE_PRECISION => SHORT_FUNCTION,
            bits => LONG_FUNCTION + bits as f64 / BITS_PER_TERM,
        };
        self.operation() * operations
    }

    pub(super) fn unit_costs(self) -> UnitCosts {
        UnitCosts { bits: self.bits(), operation: self.operation(), function: self.function() }
    }
}
