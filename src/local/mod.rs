//! What a function of one variable can do near a place, proved from its graph.
//!
//! One program runs in two arithmetics. A disc bounds it on a complex disc, which shows that it
//! is analytic there. An expansion gives its leading terms towards a singular place or infinity.

mod approach;
mod arithmetic;
mod constant;
mod disc;
mod expansion;
mod growth;
mod place;
mod program;
mod series;
mod stretch;
mod tail;
#[cfg(test)]
mod tests;

pub use approach::Approach;
pub use disc::Envelope;
pub use place::{Origin, Place, Side};
pub use program::Program;
pub use stretch::{Failure, Sample, Stretch};
pub use tail::{Amplifier, Convergence, Tail, diverges_at_origin};
