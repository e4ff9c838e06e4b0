//! How long work is stopped, watched, saved and shared out. Nothing here knows any mathematics.

mod aside;
mod checkpoint;
mod cluster;
mod control;
mod encoding;
mod idle;
mod job;
mod ledger;
mod lock;
#[cfg(test)]
mod mock;
mod oversight;
mod pool;
mod schedule;
mod stack;
mod whole;

pub use checkpoint::Checkpoint;
pub use cluster::{Cluster, Launch};
pub use control::Control;
pub use job::{Job, Partial};
pub use lock::lock;
pub use oversight::Progress;
pub use pool::{ensure_pool, start_pool, with_own_pool};
pub use stack::with_deep_stack;
pub use whole::write_whole;
