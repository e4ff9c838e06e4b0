//! Root systems, the weights of their representations, and the nodes of their rules.
//!
//! Everything follows from a Dynkin diagram. Long roots have the norm 2, and a weight is given by
//! its Dynkin labels in Bourbaki's order.

mod alcove;
mod character;
mod diagram;
mod irreducible;
mod roots;
mod tensor;
#[cfg(test)]
mod tests;

pub use alcove::{Alcove, Picture};
pub use character::{Character, MAX_ROWS, too_large};
pub use diagram::{Diagram, Labels, Letter};
pub use irreducible::irreducible;
pub use roots::{MAX_RANK, RootSystem};
pub use tensor::Decomposition;
