//! Any rank but 0: it computes the chunks that it is given, and takes the leader's answers.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::message::{Computed, Message, disagreement};
use super::post::{PATIENCE, Post};
use crate::fault::{Code, Fallible, Fault};
use crate::work::checkpoint::Checkpoint;
use crate::work::cluster::role::{Role, first_cause};
use crate::work::control::Control;
use crate::work::job::{Identity, Job, Partial};
use crate::work::lock::lock;
use crate::work::pool::ensure_pool;
use crate::work::schedule::Supply;

/// The least time that the leader gets to run into the same fault as a follower.
const GRACE: Duration = Duration::from_secs(2);
/// Results are sent together, but after this long at the latest, so that the checkpoint gets them.
const REPORT_PERIOD: Duration = Duration::from_secs(1);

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
            let supply = Remote {
                follower: self,
                job,
                turn,
                stock: Mutex::default(),
                report: Mutex::default(),
            };
            supply.drain(job);
            message = lock(&supply.stock).ending.take().expect("the supply has ended")?;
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
    job: &'a Job<'a>,
    turn: u64,
    stock: Mutex<Stock>,
    report: Mutex<Report>,
}

/// The chunks that this rank has been given, and has not begun.
#[derive(Default)]
struct Stock {
    chunks: VecDeque<usize>,
    has_asked: bool,
    /// What came in place of more chunks.
    ending: Option<Fallible<Message>>,
}

/// The results that have not been sent.
#[derive(Default)]
struct Report {
    results: Vec<Computed>,
    last_sent: Option<Instant>,
    /// Whether a thread waits for the leader, who may in turn be waiting for these.
    is_awaited: bool,
}

impl Remote<'_> {
    fn send(&self, report: &mut Report) {
        if !report.results.is_empty() {
            let results = std::mem::take(&mut report.results);
            self.follower.post.send_to_peers(&Message::Computed { turn: self.turn, results });
            report.last_sent = Some(Instant::now());
        }
    }

    fn wait(&self) -> Fallible<Message> {
        let mut report = lock(&self.report);
        report.is_awaited = true;
        self.send(&mut report);
        drop(report);
        let message = self.follower.receive();
        lock(&self.report).is_awaited = message.is_err();
        message
    }
}

impl Supply for Remote<'_> {
    /// It asks ahead, so that the next batch is there in time.
    fn take(&self) -> Option<usize> {
        ensure_pool();
        let (post, threads) = (&self.follower.post, rayon::current_num_threads());
        // Held while waiting, so that no thread reads past the end of this job.
        let mut stock = lock(&self.stock);
        while stock.ending.is_none() {
            if stock.chunks.len() <= threads && !stock.has_asked {
                post.send_to_peers(&Message::Want { turn: self.turn, threads });
                stock.has_asked = true;
            }
            let message = match stock.chunks.is_empty() || post.poll().is_err() {
                true => self.wait(),
                false => match post.receive_within(Duration::ZERO) {
                    Some((_, message)) => Ok(message),
                    None => return stock.chunks.pop_front(),
                },
            };
            match message {
                Ok(Message::Chunks { chunks }) => {
                    stock.chunks.extend(chunks);
                    stock.has_asked = false;
                }
                other => stock.ending = Some(other),
            }
        }
        None
    }

    fn give(&self, chunk: usize, result: Fallible<Partial>) {
        let is_decisive = result.as_ref().map_or(true, self.job.settles);
        let mut report = lock(&self.report);
        report.results.push(Computed { chunk, result });
        let is_due = report.last_sent.is_none_or(|sent| sent.elapsed() >= REPORT_PERIOD);
        if is_decisive || is_due || report.is_awaited {
            self.send(&mut report);
        }
    }
}
