//! What is proved of an integrand from how it is built: its symmetry, degree, poles and form.

mod analysis;
mod divisor;
mod form;
mod line;
mod parity;
mod positivity;
mod region;
mod shape;
mod symmetry;
#[cfg(test)]
mod tests;

pub use analysis::{Analysis, Obstacle};
pub use form::{Alternant, Bundle, Form, Statistic};
pub use line::{along_line, pole_orders};
pub use symmetry::Symmetry;
