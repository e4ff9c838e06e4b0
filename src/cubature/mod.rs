//! The routes to the value of an integral, side by side behind [`Route`].
//!
//! `subsets` visits every node of a lifted rule, and `determinant` visits none. `panels` is the
//! determinant of a rule that is fitted to the integrand. `loops` needs no rule at all.

pub mod bands;
mod complement;
mod determinant;
mod height;
mod lift;
mod loops;
mod occupancy;
mod offer;
mod panels;
mod product;
mod route;
mod scalar;
mod subsets;
mod tier;

pub use height::{MAX_HEIGHT_BITS, not_a_polynomial, not_rational};
pub use lift::{Lift, Question};
pub use loops::{ByLoops, exact_mean};
pub use occupancy::Occupancy;
pub use offer::{Offer, offer, offer_jointly};
pub use panels::{ByPanels, Impasse};
pub use product::{
    ByProduct, FactorRules, Joint, JointQuestion, Listing, SeriesSum, Spectrum, Waves,
};
pub use route::{Height, Method, Price, Problem, Residues, Route, Sizes, Sum};
pub use subsets::binomial;
pub use tier::Tier;
