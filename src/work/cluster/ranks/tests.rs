//! Each test starts itself again as three ranks under Open MPI, over shared memory and loopback.

use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::Ordering;
use std::time::Duration;
use std::{env, fs, thread};

use super::message::disagreement;
use crate::fault::{Code, Fallible, Fault};
use crate::work::control::Executor;
use crate::work::mock::{self, Mock};
use crate::work::{Checkpoint, Cluster, Control, Partial};

const FOLDER: &str = "CUB_TEST_RANKS_FOLDER";
const OPTIONS: &str = "-n 3 --oversubscribe --bind-to none --timeout 120 --mca pml ob1 \
                       --mca btl self,vader --mca oob_tcp_if_include lo";

/// One of the three processes of a test.
struct Rank {
    number: usize,
    /// The same for all ranks.
    folder: PathBuf,
    control: Control,
}

impl Rank {
    fn job(&self, seed: u64, chunks: usize) -> Mock {
        let mut sum = Mock::new(seed, chunks);
        sum.control.interrupt = self.control.interrupt.clone();
        sum
    }

    /// Returns once all ranks have come here.
    fn meet(&self) {
        fs::write(self.folder.join(format!("met-{}", self.number)), "").unwrap();
        while !(0..3).all(|rank| self.folder.join(format!("met-{rank}")).exists()) {
            thread::sleep(Duration::from_millis(1));
        }
    }

    /// Work that only an interrupt ends.
    fn endless<T>(&self) -> Fallible<T> {
        loop {
            self.control.poll()?;
            thread::sleep(Duration::from_millis(1));
        }
    }

    fn endless_job(&self, executor: &dyn Executor) -> Fallible<Partial> {
        self.job(9, 100).run_with(executor, |_| self.endless())
    }

    fn interrupt(&self) {
        self.control.interrupt.store(true, Ordering::Relaxed);
    }
}

fn on_three_ranks(test: impl FnOnce(&Rank, Cluster)) {
    if let Some(folder) = env::var_os(FOLDER) {
        let number = env::var("OMPI_COMM_WORLD_RANK").unwrap().parse().unwrap();
        let rank = Rank { number, folder: folder.into(), control: Control::default() };
        test(&rank, Cluster::join(&rank.control));
        return fs::write(rank.folder.join(format!("passed-{number}")), "").unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    let output = Command::new("mpirun")
        .args(OPTIONS.split_whitespace())
        .arg(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .env(FOLDER, folder.path())
        // Concurrent launchers race to create a shared session folder.
        .env("TMPDIR", folder.path())
        .env("RAYON_NUM_THREADS", "2")
        .env("OMPI_ALLOW_RUN_AS_ROOT", "1")
        .env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
        .output()
        .expect("mpirun is installed");
    let passed = (0..3).all(|rank| folder.path().join(format!("passed-{rank}")).exists());
    assert!(passed && output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

/// Runs `script` on three ranks, each of which must end with `verdict`.
fn assert_ends_with(
    verdict: Option<Fault>,
    script: impl FnOnce(&Rank, &dyn Executor) -> Fallible<Partial>,
) {
    on_three_ranks(|rank, mut cluster| {
        let outcome = cluster.executor(None).and_then(|executor| script(rank, &*executor));
        assert_eq!(cluster.finish(outcome.err().as_ref()), verdict);
    });
}

fn on_rank(rank: usize, fault: Fault) -> Option<Fault> {
    Some(Fault { message: format!("on rank {rank}: {fault}"), ..fault })
}

fn interrupted() -> Option<Fault> {
    Some(Code::Interrupted.fault("interrupted"))
}

#[test]
fn every_rank_computes_and_gets_the_bits_of_one_process() {
    assert_ends_with(None, |rank, executor| {
        let mut sum = rank.job(1, 300);
        // Too long for MPI to send without the help of the receiver.
        sum.words = 5000;
        let answer = sum.run_with(executor, |chunk| {
            rank.meet();
            Ok(sum.partial(chunk))
        });
        assert_eq!(answer, Ok(sum.expected()));
        assert!(!sum.computed().is_empty());
        assert_eq!(sum.progress(), if rank.number == 0 { (300, 300) } else { (0, 0) });
        answer
    });
}

#[test]
fn thousands_of_small_jobs_stay_in_step() {
    assert_ends_with(None, |rank, executor| {
        for seed in 0..3000 {
            let sum = rank.job(seed, if seed % 5 == 0 { 40 } else { 1 });
            assert_eq!(sum.run(executor), Ok(sum.expected()));
        }
        Ok(vec![])
    });
}

#[test]
fn a_chunk_that_settles_or_fails_gives_all_ranks_one_answer_and_they_go_on() {
    assert_ends_with(None, |rank, executor| {
        let sum = rank.job(1, 200);
        let answer = sum.run_with(executor, |chunk| {
            rank.meet();
            if rank.number == 2 { Err(mock::fault()) } else { Ok(sum.partial(chunk)) }
        });
        assert_eq!(answer, Err(mock::fault()));
        let sum = rank.job(2, 200).settled_by(&[70, 71, 72, 150]);
        assert_eq!(sum.run(executor), Ok(sum.partial(70)));
        Ok(vec![])
    });
}

#[test]
fn the_leader_shares_its_text_and_its_failures() {
    on_three_ranks(|rank, mut cluster| {
        assert_eq!((cluster.is_leader(), cluster.warning()), (rank.number == 0, None));
        let text = |rank: usize| format!("π + {rank}\n").repeat(50_000);
        assert_eq!(cluster.share_text(|| Ok(text(rank.number))), Ok(text(0)));
        assert_eq!(cluster.share_text(|| Err(mock::fault())), Err(mock::fault()));
        let refusal = cluster.executor(Some((&rank.folder, 7))).err().unwrap();
        assert!(refusal.message.ends_with("is not a checkpoint"));
        assert_eq!(cluster.finish(Some(&refusal)), Some(refusal));
    });
}

#[test]
fn ranks_go_on_from_the_checkpoint_of_one_process() {
    on_three_ranks(|rank, mut cluster| {
        let path = rank.folder.join(format!("checkpoint-{}", rank.number));
        if cluster.is_leader() {
            let checkpoint = Checkpoint::open(&path, 7).unwrap();
            Mock::new(1, 10).run(&checkpoint).unwrap();
            Mock::new(2, 90).run_until(&checkpoint, 30).unwrap_err();
        }
        let executor = cluster.executor(Some((&path, 7))).unwrap();
        for (sum, saved) in [(rank.job(1, 10), 10), (rank.job(2, 90), 30)] {
            assert_eq!(sum.run(&*executor), Ok(sum.expected()));
            assert!(sum.computed().iter().all(|&chunk| chunk >= saved));
        }
        assert_eq!(cluster.finish(None), None);
        assert_eq!(path.exists(), rank.number == 0);
    });
}

#[test]
fn an_interrupted_follower_leaves_a_checkpoint_for_one_process() {
    on_three_ranks(|rank, mut cluster| {
        let path = rank.folder.join("checkpoint");
        let sum = rank.job(1, 500);
        let executor = cluster.executor(Some((&path, 7))).unwrap();
        let answer = sum.run_with(&*executor, |chunk| {
            if chunk < 50 {
                return Ok(sum.partial(chunk));
            }
            rank.meet();
            if rank.number == 1 {
                rank.interrupt();
            }
            rank.endless()
        });
        assert_eq!(cluster.finish(answer.err().as_ref()), interrupted());
        if rank.number == 0 {
            let sum = Mock::new(1, 500);
            assert_eq!(sum.run(&Checkpoint::open(&path, 7).unwrap()), Ok(sum.expected()));
            // Each of the six threads may have had one result under way.
            assert!((450..=456).contains(&sum.computed().len()));
        }
    });
}

#[test]
fn an_interrupt_of_the_leader_inside_a_job_ends_all() {
    assert_ends_with(interrupted(), |rank, executor| {
        rank.job(1, 100).run_with(executor, |_| {
            rank.meet();
            if rank.number == 0 {
                rank.interrupt();
            }
            rank.endless()
        })
    });
}

#[test]
fn an_interrupt_of_a_follower_outside_any_job_ends_all() {
    assert_ends_with(interrupted(), |rank, _| {
        if rank.number == 2 {
            rank.interrupt();
        }
        rank.endless()
    });
}

#[test]
fn a_fault_of_the_leader_ends_followers_inside_and_outside_a_job() {
    assert_ends_with(Some(mock::fault()), |rank, executor| match rank.number {
        0 => Err(mock::fault()),
        1 => rank.endless_job(executor),
        _ => rank.endless(),
    });
}

#[test]
fn a_fault_of_a_follower_ends_a_job_of_the_others() {
    assert_ends_with(on_rank(1, mock::fault()), |rank, executor| match rank.number {
        1 => Err(mock::fault()),
        _ => rank.endless_job(executor),
    });
}

#[test]
fn a_fault_of_a_follower_ends_other_work_too() {
    assert_ends_with(on_rank(2, mock::fault()), |rank, _| match rank.number {
        2 => Err(mock::fault()),
        _ => rank.endless(),
    });
}

#[test]
fn a_fault_of_a_follower_is_heard_after_the_others_have_succeeded() {
    assert_ends_with(on_rank(2, mock::fault()), |rank, _| match rank.number {
        2 => Err(mock::fault()),
        _ => Ok(vec![]),
    });
}

#[test]
fn a_fault_of_every_rank_is_the_leaders_own_even_if_it_comes_last() {
    assert_ends_with(Some(mock::fault()), |rank, _| {
        rank.meet();
        if rank.number == 0 {
            thread::sleep(Duration::from_millis(100));
            rank.control.poll()?;
        }
        Err(mock::fault())
    });
}

#[test]
fn a_rank_with_another_fingerprint_computes_nothing() {
    assert_ends_with(on_rank(2, disagreement()), |rank, executor| {
        let sum = rank.job(if rank.number == 2 { 2 } else { 1 }, 100);
        sum.run_with(executor, |_| {
            assert_ne!(rank.number, 2);
            rank.endless()
        })
    });
}

#[test]
fn a_disagreement_about_a_small_job_is_found_even_if_the_script_ignores_it() {
    assert_ends_with(on_rank(1, disagreement()), |rank, executor| {
        rank.job(if rank.number == 1 { 2 } else { 1 }, 1).run(executor).or(Ok(vec![]))
    });
}

#[test]
fn a_rank_with_a_job_too_few_is_found() {
    assert_ends_with(on_rank(1, disagreement()), |rank, executor| match rank.number {
        1 => Ok(vec![]),
        _ => rank.endless_job(executor),
    });
}

#[test]
fn a_rank_with_a_job_too_many_is_found() {
    assert_ends_with(on_rank(1, disagreement()), |rank, executor| match rank.number {
        1 => rank.endless_job(executor),
        _ => Ok(vec![]),
    });
}

#[test]
fn a_panic_in_a_chunk_leaves_no_rank_waiting() {
    on_three_ranks(|rank, mut cluster| {
        let verdict = panic::catch_unwind(AssertUnwindSafe(move || {
            let sum = rank.job(1, 100);
            let answer = sum.run_with(&*cluster.executor(None).unwrap(), |chunk| {
                rank.meet();
                assert_ne!(rank.number, 1, "a mock bug");
                Ok(sum.partial(chunk))
            });
            cluster.finish(answer.err().as_ref()).unwrap().message
        }));
        assert_eq!(
            verdict.ok().as_deref(),
            (rank.number != 1).then_some("a thread ended unexpectedly")
        );
    });
}
