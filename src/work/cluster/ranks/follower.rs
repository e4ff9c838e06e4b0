//! Any rank but 0: it computes the chunks that it is given, and takes the leader's answers.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::message::{Message, disagreement};
use super::post::{PATIENCE, Post};
use crate::fault::{Code, Fallible, Fault};
use crate::work::checkpoint::Checkpoint;
use crate::work::cluster::role::{Role, first_cause};
use crate::work::control::Control;
use crate::work::job::{Identity, Job, Partial};
use crate::work::lock::lock;
use crate::work::schedule::Supply;

/// The least time that the leader gets to run into the same fault as a follower.
const GRACE: Duration = Duration::from_secs(2);

/// The role of a rank that works for the leader.
pub struct Follower {
    post: Post,
    state: Mutex<State>,
}

/// How far a follower has come.
struct State {
    /// The number of jobs that it has begun.
    turn: u64,
    /// When this rank was last at the same point of the script as the leader.
    last_in_step: Instant,
    /// Whether it has met a message that does not fit its own script.
    out_of_step: bool,
}

impl Follower {
    pub fn new(post: Post) -> Follower {
        let state = State { turn: 0, last_in_step: Instant::now(), out_of_step: false };
        Follower { post, state: Mutex::new(state) }
    }

    fn receive(&self) -> Fallible<Message> {
        let (_, message) = self.post.receive()?;
        lock(&self.state).last_in_step = Instant::now();
        Ok(message)
    }

    fn answer(&self, message: Message, job: Identity) -> Fallible<Partial> {
        match message {
            Message::Answer { identity, answer } if identity == job => answer,
            _ => Err(self.disagree()),
        }
    }

    /// Ends the run even if the caller would go on after the fault.
    fn disagree(&self) -> Fault {
        // An interrupted job leaves messages behind, which prove nothing.
        if let Err(interrupt) = self.post.poll() {
            return interrupt;
        }
        lock(&self.state).out_of_step = true;
        self.post.stop_all();
        disagreement()
    }
}

impl Role for Follower {
    fn share(&self, _: Fallible<String>) -> Fallible<String> {
        match self.receive()? {
            Message::Text { text } => text,
            _ => Err(self.disagree()),
        }
    }

    fn run(&self, job: &Job, _: &Control, _: Option<&Checkpoint>) -> Fallible<Partial> {
        let turn = {
            let mut state = lock(&self.state);
            state.turn += 1;
            state.turn
        };

        let mut message = self.receive()?;
        if matches!(message, Message::Begin { identity } if identity == job.identity()) {
            let supply = Remote { follower: self, turn, ending: Mutex::new(None) };
            supply.drain(job);
            message = lock(&supply.ending).take().expect("the supply has ended")?;
        }
        self.answer(message, job.identity())
    }

    fn finish(&self, outcome: Option<Fault>) -> Option<Fault> {
        let state = lock(&self.state);
        let outcome = first_cause(state.out_of_step.then(disagreement).into_iter().chain(outcome));

        // Most faults strike every rank. Stopping the leader at once would rob it of the output
        // before the fault and of its position, so it gets as long again as this rank took.
        let deadline = outcome.as_ref().map(|fault| match fault.code {
            Code::Interrupted => Instant::now(),
            _ => Instant::now() + GRACE + state.last_in_step.elapsed(),
        });

        self.post.send_to_peers(&Message::Finished { turns: state.turn, outcome });
        loop {
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                self.post.stop_all();
            }
            if let Some((_, Message::Verdict { verdict })) = self.post.receive_within(PATIENCE) {
                self.post.close();
                return verdict;
            }
        }
    }
}

/// The leader's schedule, as seen from here.
struct Remote<'a> {
    follower: &'a Follower,
    turn: u64,
    /// What came in place of a chunk.
    ending: Mutex<Option<Fallible<Message>>>,
}

impl Supply for Remote<'_> {
    fn take(&self) -> Option<usize> {
        self.follower.post.send_to_peers(&Message::Want { turn: self.turn });
        // Held while waiting, so that no thread reads past the end of this job.
        let mut ending = lock(&self.ending);
        if ending.is_none() {
            match self.follower.receive() {
                Ok(Message::Chunk { chunk }) => return Some(chunk),
                other => *ending = Some(other),
            }
        }
        None
    }

    fn give(&self, chunk: usize, result: Fallible<Partial>) {
        self.follower.post.send_to_peers(&Message::Computed { turn: self.turn, chunk, result });
    }
}
