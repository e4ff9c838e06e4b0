//! Carries messages between the leader and its followers: the only code that calls MPI.
//!
//! One thread, the courier, makes every MPI call. It listens even while the script computes
//! something other than a job, and it polls and sleeps, because MPI's own waits spin a core.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, MatchedReceiveVec, Source};

use super::message::Message;
use crate::fault::{Code, Fallible};
use crate::work::control::Control;
use crate::work::encoding::Encoded;
use crate::work::lock::lock;

/// How often a thread that waits for a message looks at the interrupt flag.
pub const PATIENCE: Duration = Duration::from_millis(20);

/// The courier's shortest sleep, which is about the least that a system's timer gives.
const SHORTEST_PAUSE: Duration = Duration::from_micros(50);

/// Its longest, which bounds the delay of a message and leaves an idle core nearly free.
const LONGEST_PAUSE: Duration = Duration::from_millis(1);

/// Between the two it sleeps for this part of the silence so far, and so delays a reply no more.
const PAUSES_PER_SILENCE: u32 = 4;

/// A message and the rank that sent it.
pub type Delivery = (usize, Message);

/// A message on its way to some ranks.
struct Letter {
    to: Range<usize>,
    bytes: Vec<u8>,
    is_last: bool,
}

impl Letter {
    fn new(to: Range<usize>, message: &Message) -> Letter {
        let mut bytes = Vec::new();
        message.write(&mut bytes);
        Letter { to, bytes, is_last: matches!(message, Message::Goodbye) }
    }
}

/// The link of one rank to its peers.
///
/// Messages from one rank to another arrive in the order in which they were sent.
pub struct Post {
    pub rank: usize,
    /// The ranks that this one talks to: the leader, or for the leader all others.
    pub peers: Range<usize>,
    control: Control,
    outbox: Sender<Letter>,
    /// `None` in the inbox only wakes the reader.
    inbox: Mutex<Receiver<Option<Delivery>>>,
    bell: Sender<Option<Delivery>>,
    courier: Mutex<Option<JoinHandle<()>>>,
}

impl Post {
    /// Starts MPI, and ends it again if there is no other rank.
    pub fn open(control: &Control) -> Option<Post> {
        let (outbox, letters) = mpsc::channel();
        let (bell, inbox) = mpsc::channel();
        let (announce, announced) = mpsc::channel();
        let deliveries = bell.clone();
        let linked = control.clone();

        let deliver = move || {
            let Some((universe, _)) = mpi::initialize_with_threading(Threading::Funneled) else {
                return;
            };
            let world = universe.world();
            let rank = world.rank() as usize;
            let ranks = world.size() as usize;
            let peers = if rank == 0 { 1..ranks } else { 0..1 };
            if ranks > 1 && announce.send((rank, peers.clone())).is_ok() {
                let last_busy = Instant::now();
                Courier { world, peers, control: linked, deliveries, goodbyes: 0, last_busy }
                    .run(&letters);
            }
        };
        let courier = thread::Builder::new().name("courier".into()).spawn(deliver).ok()?;

        let (rank, peers) = announced.recv().ok()?;
        Some(Post {
            rank,
            peers,
            control: control.clone(),
            outbox,
            inbox: Mutex::new(inbox),
            bell,
            courier: Mutex::new(Some(courier)),
        })
    }

    pub fn send(&self, rank: usize, message: &Message) {
        self.outbox.send(Letter::new(rank..rank + 1, message)).ok();
    }

    pub fn send_to_peers(&self, message: &Message) {
        self.outbox.send(Letter::new(self.peers.clone(), message)).ok();
    }

    /// The next message, unless the time runs out or `wake` is called first.
    pub fn receive_within(&self, time: Duration) -> Option<Delivery> {
        lock(&self.inbox).recv_timeout(time).ok().flatten()
    }

    /// The next message, or a fault if the run is interrupted and none has come.
    pub fn receive(&self) -> Fallible<Delivery> {
        loop {
            // Read first, so that whatever was sent before a `Stop` is still received.
            let going = self.poll();
            match self.receive_within(if going.is_ok() { PATIENCE } else { Duration::ZERO }) {
                Some(delivery) => return Ok(delivery),
                None => going?,
            }
        }
    }

    /// The messages that have already come.
    pub fn pending(&self) -> Vec<Delivery> {
        lock(&self.inbox).try_iter().flatten().collect()
    }

    /// Ends a wait in `receive_within`.
    pub fn wake(&self) {
        self.bell.send(None).ok();
    }

    /// Interrupts this rank, and through the couriers all others.
    pub fn stop_all(&self) {
        self.control.interrupt.store(true, Ordering::Relaxed);
    }

    /// Ends MPI, once the peers do too.
    pub fn close(&self) {
        self.send_to_peers(&Message::Goodbye);
        let courier = lock(&self.courier).take();
        if let Some(courier) = courier {
            courier.join().ok();
        }
    }

    /// Fails once no further message can be counted on.
    pub fn poll(&self) -> Fallible<()> {
        if lock(&self.courier).is_none() {
            return Err(Code::Io.fault("the ranks have already parted"));
        }
        self.control.poll()
    }
}

/// The state of the thread that calls MPI.
struct Courier {
    world: SimpleCommunicator,
    peers: Range<usize>,
    control: Control,
    deliveries: Sender<Option<Delivery>>,
    /// The number of peers that will send nothing more.
    goodbyes: usize,
    last_busy: Instant,
}

impl Courier {
    fn run(mut self, letters: &Receiver<Letter>) {
        let mut stop_sent = false;
        let mut closing = false;
        while !closing {
            // Read first, so that a `Stop` never overtakes what was posted before the interrupt.
            let interrupted = self.control.poll().is_err();
            let first = match letters.recv_timeout(self.pause()) {
                Err(RecvTimeoutError::Disconnected) => return,
                first => first.ok(),
            };
            let mut batch: Vec<Letter> = first.into_iter().chain(letters.try_iter()).collect();

            closing = batch.iter().any(|letter| letter.is_last);
            if interrupted && !stop_sent && !closing {
                batch.push(Letter::new(self.peers.clone(), &Message::Stop));
                stop_sent = true;
            }

            self.send(&batch);
            self.collect();
        }

        // MPI must not end with a message under way.
        while self.goodbyes < self.peers.len() {
            thread::sleep(self.pause());
            self.collect();
        }
    }

    /// Keeps receiving meanwhile, or two ranks with long messages would wait for each other.
    fn send(&mut self, batch: &[Letter]) {
        mpi::request::scope(|scope| {
            let mut requests = Vec::new();
            for letter in batch {
                self.last_busy = Instant::now();
                for rank in letter.to.clone() {
                    let receiver = self.world.process_at_rank(rank as mpi::Rank);
                    requests.push(receiver.immediate_send(scope, &letter.bytes[..]));
                }
            }

            loop {
                requests = requests.into_iter().filter_map(|sent| sent.test().err()).collect();
                if requests.is_empty() {
                    break;
                }
                self.collect();
                thread::sleep(self.pause());
            }
        });
    }

    /// Takes in the messages that have come.
    fn collect(&mut self) {
        let anyone = self.world.any_process();
        // A probe that finds nothing may be the one that fetches a message for the next.
        while let Some(found) =
            anyone.immediate_matched_probe().or_else(|| anyone.immediate_matched_probe())
        {
            let (bytes, status) = found.matched_receive_vec::<u8>();
            self.last_busy = Instant::now();
            match Message::read(&mut &bytes[..]) {
                Some(Message::Goodbye) => self.goodbyes += 1,
                // Only another build of cub sends what this one cannot read.
                Some(Message::Stop) | None => self.control.interrupt.store(true, Ordering::Relaxed),
                Some(message) => {
                    self.deliveries.send(Some((status.source_rank() as usize, message))).ok();
                }
            }
        }
    }

    /// Short while a reply is likely, and longer as the silence lasts.
    fn pause(&self) -> Duration {
        (self.last_busy.elapsed() / PAUSES_PER_SILENCE).clamp(SHORTEST_PAUSE, LONGEST_PAUSE)
    }
}
