//! The scalar types, behind one trait.
//!
//! [`Real`] is a float of any precision with a wide exponent, [`Ball`] is a `Real` with an error,
//! [`Tracked`] is a double with an error, and [`Residue`] is an integer modulo a prime.
//! The precision and the prime belong to the thread: see [`with_precision`] and [`with_prime`].
//! Work goes to other threads through [`parallel`] alone, which carries them along.

mod ball;
mod complex;
mod context;
mod decimal;
mod double;
mod double_double;
mod elementary;
mod error_function;
mod field;
mod gamma;
mod magnitude;
pub mod parallel;
mod real;
mod residue;
#[cfg(test)]
mod tests;
mod tracked;
mod vectors;

pub use ball::Ball;
pub use complex::{ComplexBall, Enclosure};
pub use context::{BASE_PRECISION, precision, with_precision, with_prime};
pub use decimal::{Decimal, Shown};
pub use double::Double;
pub use double_double::DoubleDouble;
pub use error_function::ErrorFunction;
pub use field::{Field, Gaussian, RealField, common_denominator, rational_bits};
pub use gamma::{MAX_GAMMA_ARGUMENT, gamma};
pub use magnitude::Magnitude;
pub use real::Real;
pub use residue::{MAX_PRIME_BITS, Residue, Roots, primes};
pub use tracked::{Tracked, UNIT_ROUNDOFF};
pub(crate) use vectors::with_vectors;
pub use vectors::{DoubleDoubles, ROUNDER, binades, has_fused_product, two_to};
