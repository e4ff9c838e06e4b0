//! Starts rayon's pool with as many threads as the system allows, and a spare pool for each caller
//! that finds it taken.
//!
//! Left to itself, rayon panics if a thread is refused, and cannot be asked again for fewer. So the
//! threads are started first, and rayon is then told how many there are.

use std::num::NonZero;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, TryLockError};
use std::thread::{self, JoinHandle};
use std::{env, io, mem, process};

use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

use super::idle::Idle;
use super::lock::lock;

/// glibc reserves 64 MB of addresses for the heap of each thread. As much again is left for data.
const BYTES_PER_THREAD: u64 = 128 << 20;

/// The spare pools that are kept for the next callers. More would save starting threads where many
/// short calls overlap, and would hold more idle threads for good.
const MAX_IDLE_POOLS: usize = 4;

/// Whether the global pool has its threads.
static IS_STARTED: Mutex<bool> = Mutex::new(false);

/// Starts a pool of exactly this many threads. One thread is the caller's own.
pub fn start_pool(threads: usize) -> io::Result<()> {
    if threads == 1 {
        work_on_this_thread();
        return Ok(());
    }
    let mut recruits = Vec::new();
    recruit(threads, &mut recruits)?;
    enlist(recruits);
    *lock(&IS_STARTED) = true;
    Ok(())
}

/// Sees to it that there is a pool: of one thread for each core, or fewer under a limit.
/// A pool that the program has made for itself stays.
///
/// It comes before any use of rayon, so a question that shares no work starts no thread.
pub fn ensure_pool() {
    if rayon::current_thread_index().is_some() {
        return;
    }
    let mut is_started = lock(&IS_STARTED);
    if *is_started {
        return;
    }

    let affordable = memory_limit().map_or(usize::MAX, |bytes| (bytes / BYTES_PER_THREAD) as usize);
    let mut recruits = Vec::new();
    if recruit(usual_threads().min(affordable), &mut recruits).is_err() {
        // Signals, checkpoints and MPI need threads too, and so do the user's other programs.
        recruits.drain(recruits.len() / 2..).for_each(Recruit::dismiss);
    }

    if recruits.is_empty() {
        work_on_this_thread();
    } else {
        enlist(recruits);
        *is_started = true;
    }
}

/// Runs `work` with a pool that no other caller is using, since rayon's threads finish the work
/// that they have before they look for more. The system then shares the cores among the pools.
///
/// The first caller has the global pool, and a caller inside a pool keeps that one.
pub fn with_own_pool<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static GLOBAL_POOL_CLAIM: Mutex<()> = Mutex::new(());
    static IDLE_POOLS: Idle<ThreadPool> = Idle::new();

    let is_forked = is_forked();
    if !is_forked {
        ensure_pool();
    }
    if rayon::current_thread_index().is_some() {
        return work();
    }
    let claim = GLOBAL_POOL_CLAIM.try_lock();
    if !is_forked && !matches!(claim, Err(TryLockError::WouldBlock)) {
        return work();
    }

    let Some(pool) = IDLE_POOLS.take().or_else(|| spare_pool(is_forked)) else {
        if is_forked {
            work_on_this_thread();
        }
        return work();
    };
    let result = pool.install(work);
    IDLE_POOLS.keep(pool, MAX_IDLE_POOLS);
    result
}

/// Whether this is a child of the process that first called, so that the global pool has no threads.
fn is_forked() -> bool {
    static FIRST_PROCESS: AtomicU32 = AtomicU32::new(0);
    let first =
        FIRST_PROCESS.compare_exchange(0, process::id(), Ordering::Relaxed, Ordering::Relaxed);
    first.is_err_and(|first| first != process::id())
}

/// A pool as large as the global one, if the system has room. Under a limit on memory, the global
/// pool has taken what can be afforded.
fn spare_pool(is_forked: bool) -> Option<ThreadPool> {
    if memory_limit().is_some() {
        return None;
    }
    let threads = if is_forked { usual_threads() } else { rayon::current_num_threads() };
    ThreadPoolBuilder::new().num_threads(threads).build().ok()
}

/// As many as rayon would start.
fn usual_threads() -> usize {
    let asked = env::var("RAYON_NUM_THREADS").ok().and_then(|text| text.parse().ok());
    asked.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZero::get)
}

/// The bytes of addresses that this process may have, if there is a limit.
#[cfg(target_os = "linux")]
fn memory_limit() -> Option<u64> {
    rustix::process::getrlimit(rustix::process::Resource::As).current
}

#[cfg(not(target_os = "linux"))]
fn memory_limit() -> Option<u64> {
    None
}

/// A thread that waits to be given a place in the pool.
struct Recruit {
    place: Sender<ThreadBuilder>,
    thread: JoinHandle<()>,
}

impl Recruit {
    fn dismiss(self) {
        drop(self.place);
        self.thread.join().ok();
    }
}

/// Starts `count` threads, or those that the system allows before it refuses one.
fn recruit(count: usize, recruits: &mut Vec<Recruit>) -> io::Result<()> {
    for _ in 0..count {
        let (place, given) = mpsc::channel::<ThreadBuilder>();
        let thread = thread::Builder::new().spawn(move || {
            if let Ok(worker) = given.recv() {
                worker.run();
            }
        })?;
        recruits.push(Recruit { place, thread });
    }
    Ok(())
}

fn enlist(recruits: Vec<Recruit>) {
    let builder = ThreadPoolBuilder::new().num_threads(recruits.len()).spawn_handler(|worker| {
        recruits[worker.index()].place.send(worker).map_err(|_| io::ErrorKind::BrokenPipe.into())
    });
    // It fails only if there is a pool already, and then the recruits end.
    builder.build_global().ok();
}

/// Makes the calling thread a pool of its own, for good. As the global pool, it would leave the
/// program's other threads waiting for it.
fn work_on_this_thread() {
    mem::forget(ThreadPoolBuilder::new().num_threads(1).use_current_thread().build());
}
