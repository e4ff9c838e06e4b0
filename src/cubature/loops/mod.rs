//! The mean of a polynomial at any β, by integrating by parts in one variable (Aomoto, 1987).
//!
//! With (σ w)′ = τ w, and R a monomial in the other variables,
//!
//! E[(τ x₁^a + a σ x₁^(a−1) + β Σ_j σ x₁^a/(x₁ − x_j)) R] = 0.
//!
//! The variables are exchangeable, so each quotient is a sum of monomials. The equation gives the
//! mean of one monomial from those of simpler ones, and the work does not grow with n.

mod equations;
mod polynomial;
mod route;

pub use route::{ByLoops, exact_mean};
