//! A rule in one variable that fits an integrand, whatever its singularities, kinks, peaks and tails.
//!
//! The interval is cut at the places where the integrand is not analytic. Unless such a place is a
//! mere kink or jump, each side of it gets the logarithm of the distance as its variable. Panels are
//! halved until a bound on a complex disc proves that a Gauss–Legendre rule is accurate there
//! (Petras, 2002), so nothing can hide between the points. The last stretch towards a place is
//! bounded by its expansion, which also decides whether the integral converges.

mod judge;
mod kernel;
mod legendre;
mod mesh;
mod panel;
mod piece;
mod request;
mod rule;

pub use legendre::legendre;
pub use mesh::Mesh;
pub use request::{Divergence, Interval, Letter, Refusal, Request};
pub use rule::PanelRule;
