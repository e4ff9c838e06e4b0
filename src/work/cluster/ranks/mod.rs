//! Sharing jobs among MPI ranks. Rank 0 leads and the others follow.
//!
//! The leader holds the schedule. Each thread of a follower asks it for one chunk at a time, so
//! fast ranks simply take more. There are no collective calls, and until the very end no rank is
//! awaited unless it holds a chunk: any rank can drop out at any point and be heard.

mod follower;
mod leader;
mod message;
mod post;
mod startup;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use self::follower::Follower;
use self::leader::Leader;
use self::post::Post;
use super::role::Role;
use crate::work::control::Control;

/// The role and rank of this process, unless MPI knows of no other.
pub(super) fn connect(control: &Control) -> Option<(Arc<dyn Role>, usize)> {
    startup::skip_absent_networks();
    let post = Post::open(control)?;
    Some(match post.rank {
        0 => (Arc::new(Leader::new(post)), 0),
        rank => (Arc::new(Follower::new(post)), rank),
    })
}
