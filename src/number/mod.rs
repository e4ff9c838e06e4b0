//! The scalar types, behind one trait.
//!
//! [`Real`] is a float of any precision with a wide exponent, [`Ball`] is a `Real` with an error,
//! [`Tracked`] is a double with an error, and [`Residue`] is an integer modulo a prime.
//! The precision and the prime belong to the thread: see [`with_precision`] and [`with_prime`].

mod ball;
mod complex;
mod decimal;
mod double;
mod elementary;
mod error_function;
mod field;
mod gamma;
mod linear;
mod magnitude;
mod real;
mod residue;
#[cfg(test)]
mod tests;
mod tracked;

pub use ball::Ball;
pub use complex::{ComplexBall, Enclosure};
pub use decimal::{Decimal, Shown};
pub use double::Double;
pub use error_function::ErrorFunction;
pub use field::{Field, Gaussian, RealField, common_denominator, rational_bits};
pub use gamma::gamma;
pub use linear::{determinant, hankel_determinant, solve};
pub use magnitude::Magnitude;
pub use real::{BASE_PRECISION, Real, precision, with_precision};
pub use residue::{Residue, primes, with_prime};
pub use tracked::{Tracked, UNIT_ROUNDOFF};
