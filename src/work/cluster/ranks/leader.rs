//! Rank 0: it hands out batches of chunks, computes some itself, and announces every answer.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use super::message::{Message, disagreement};
use super::post::{Delivery, PATIENCE, Post};
use crate::fault::{Code, Fallible, Fault};
use crate::work::checkpoint::Checkpoint;
use crate::work::cluster::role::{Role, first_cause};
use crate::work::control::Control;
use crate::work::job::{Job, Partial};
use crate::work::lock::lock;
use crate::work::schedule::{Schedule, Supply};

/// MPI counts the bytes of a message in a signed 32-bit number, and a text is not all of one.
const MAX_TEXT_BYTES: usize = 1 << 30;

/// The role of the rank that holds the schedule.
pub struct Leader {
    post: Post,
    /// The number of jobs that it has begun.
    turn: AtomicU64,
    /// How each follower that has finished did so, by rank.
    outcomes: Mutex<BTreeMap<usize, Option<Fault>>>,
}

impl Leader {
    pub fn new(post: Post) -> Leader {
        Leader { post, turn: AtomicU64::new(0), outcomes: Mutex::default() }
    }

    /// Answers the followers until the job of the `current` turn is over.
    fn serve(&self, schedule: &Schedule, current: u64) {
        while !schedule.is_over() {
            match self.post.receive_within(PATIENCE) {
                Some((rank, Message::Want { turn, threads })) if turn == current => {
                    let chunks = schedule.take_batch(self.post.peers.len() + 1, threads);
                    if !chunks.is_empty() {
                        self.post.send(rank, &Message::Chunks { chunks });
                    }
                }
                Some((_, Message::Computed { turn, results })) if turn == current => {
                    results.into_iter().for_each(|own| schedule.give(own.chunk, own.result));
                }
                Some(delivery) => self.note(delivery),
                None => {}
            }
        }
    }

    /// Takes note if a follower has finished. Anything else is about a job that is over.
    fn note(&self, (rank, message): Delivery) {
        let Message::Finished { turns, outcome } = message else { return };
        let skipped_jobs = turns != self.turn.load(Ordering::Relaxed);
        let mut outcome = outcome.or_else(|| skipped_jobs.then(disagreement));

        if let Some(fault) = &mut outcome {
            if fault.code != Code::Interrupted {
                fault.message = format!("on rank {rank}: {}", fault.message);
            }
            self.post.stop_all();
        }
        lock(&self.outcomes).insert(rank, outcome);
    }
}

impl Role for Leader {
    fn share(&self, text: Fallible<String>) -> Fallible<String> {
        let text = match text {
            Ok(text) if text.len() >= MAX_TEXT_BYTES => {
                Err(Code::Limit.fault("the script is too long to send to the other ranks"))
            }
            text => text,
        };
        self.post.send_to_peers(&Message::Text { text: text.clone() });
        text
    }

    fn run(&self, job: &Job, control: &Control, saved: Option<&Checkpoint>) -> Fallible<Partial> {
        let turn = self.turn.fetch_add(1, Ordering::Relaxed) + 1;
        let identity = job.identity();
        self.post.pending().into_iter().for_each(|delivery| self.note(delivery));

        let answer = Schedule::run(job, control.oversight(), saved, |schedule| {
            if job.chunks <= 1 {
                return schedule.drain(job);
            }
            self.post.send_to_peers(&Message::Begin { identity });
            thread::scope(|scope| {
                // If the system refuses the thread, this rank computes every chunk itself.
                let server = thread::Builder::new().name("leader".into());
                server.spawn_scoped(scope, || self.serve(schedule, turn)).ok();
                schedule.drain(job);
                self.post.wake();
            });
        });

        self.post.send_to_peers(&Message::Answer { identity, answer: answer.clone() });
        answer
    }

    fn finish(&self, outcome: Option<Fault>) -> Option<Fault> {
        if outcome.is_some() {
            self.post.stop_all();
        } else {
            // A follower that expects another job must learn that none comes.
            let turns = self.turn.load(Ordering::Relaxed);
            self.post.send_to_peers(&Message::Finished { turns, outcome: None });
        }

        while lock(&self.outcomes).len() < self.post.peers.len() {
            if let Some(delivery) = self.post.receive_within(PATIENCE) {
                self.note(delivery);
            }
        }

        let theirs = lock(&self.outcomes).clone().into_values().flatten();
        let verdict = first_cause(outcome.into_iter().chain(theirs));
        self.post.send_to_peers(&Message::Verdict { verdict: verdict.clone() });
        self.post.close();
        verdict
    }
}
