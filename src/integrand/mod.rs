//! What is proved of an integrand from how it is built: its symmetry, degree, poles and form.

mod analysis;
mod counts;
mod divisor;
mod form;
mod hazards;
mod homogeneity;
mod joint;
mod monotone;
mod one_sum;
mod opening;
mod orders;
mod parity;
mod path;
mod positivity;
mod rational;
mod region;
mod regions;
mod separation;
mod shape;
mod smoothness;
mod span;
mod statistic;
mod symmetry;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Obstacle};
pub use counts::Counting;
pub use form::{Alternant, Bundle, Form, Statistic};
pub use hazards::{Feature, Hazards};
pub use homogeneity::{Scaling, is_rotation_invariant, scalings};
pub use joint::{Dependence, JointAnalysis, Watch};
pub use monotone::{Trend, trend};
pub use one_sum::{
    Argument, OfOneSum, as_function_of_sum, by_sign_of_product, given_sum, split_by_sums,
};
pub use opening::opened;
pub use orders::{Kinks, OfOrders, Order, Ranked, coupled_kinks, ranked};
pub use path::{Coordinates, written_at};
pub use rational::RationalForm;
pub use region::Region;
pub use regions::Regions;
pub use separation::separated;
pub use smoothness::resolving_degree;
pub use span::Reach;
pub use statistic::as_function_of_statistic;
pub use symmetry::Symmetry;
