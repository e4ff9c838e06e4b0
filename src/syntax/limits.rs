//! What the parser refuses, so that no text exhausts the stack, the memory or the user's patience.

use crate::fault::{Code, Fault};

/// The deepest nesting. Each bracket, block, minus sign, power and index is one level.
pub const MAX_DEPTH: usize = 200;

/// The most numbers, names and symbols in one statement.
pub const MAX_TOKENS: usize = 4_000_000;

/// The most digits in one literal.
pub const MAX_DIGITS: usize = 1_000_000;

/// The most digits in a literal that is not a whole number: reducing it takes quadratic time.
pub const MAX_FRACTION_DIGITS: usize = 200_000;

/// The largest decimal exponent of a literal, of either sign.
pub const MAX_EXPONENT: u64 = 1_000_000;

/// A literal this long, with its exponent written out, costs little more than its text.
pub const ORDINARY_DIGITS: u64 = 400;

/// The most digits beyond [`ORDINARY_DIGITS`] in all the literals of one file. Without it, a short
/// file full of `1e999999` would fill the memory.
pub const MAX_TOTAL_DIGITS: u64 = 20_000_000;

pub fn too_deep() -> Fault {
    Code::Limit
        .fault(format!("this is nested more than {MAX_DEPTH} levels deep"))
        .help("name the inner parts with `let`")
}

pub fn too_long() -> Fault {
    Code::Limit
        .fault(format!("this statement has more than {MAX_TOKENS} numbers, names and symbols"))
        .help("split it into several, and name the parts with `let`")
}
