use std::fs;

use tempfile::TempDir;

use super::format::MAGIC;
use super::*;
use crate::work::mock::{self, Mock, on_threads};

const COMPUTATION: u128 = 0x0123_4567_89ab_cdef_0011_2233_4455_6677;

/// Holds the sum of `Mock::new(1, 4)` and the first three chunks of `Mock::new(2, 6)`.
const FIXTURE: &[u8] = include_bytes!("../../../tests/fixtures/version-1.checkpoint");

fn place() -> (TempDir, PathBuf) {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("sums.checkpoint");
    (folder, path)
}

fn open(path: &Path) -> Checkpoint {
    Checkpoint::open(path, COMPUTATION).unwrap()
}

/// What a kill at this moment would leave.
fn on_disk(path: &Path) -> Contents {
    file::load(path, COMPUTATION).unwrap()
}

fn failure(path: &Path) -> String {
    let fault = Checkpoint::open(path, COMPUTATION).err().expect("a refusal");
    assert_eq!(fault.code, Code::Io);
    assert!(fault.help.is_some());
    fault.message
}

fn refusal(bytes: &[u8]) -> String {
    let (folder, path) = place();
    fs::write(&path, bytes).unwrap();
    let message = failure(&path);
    assert_eq!(fs::read(&path).unwrap(), bytes);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    message
}

#[test]
fn a_second_run_computes_only_what_is_missing_and_a_third_nothing() {
    let (_folder, path) = place();
    let interrupted = Mock::new(1, 50).run_until(&open(&path), 20);
    assert_eq!(interrupted.unwrap_err().code, Code::Interrupted);

    let second = Mock::new(1, 50);
    assert_eq!(on_threads(3, || second.run(&open(&path))), Ok(second.expected()));
    assert_eq!(second.computed(), Vec::from_iter(20..50));
    assert_eq!(second.progress(), (30, 30));
    assert!(on_disk(&path).chunks.is_empty());

    let third = Mock::new(1, 50);
    assert_eq!(third.run(&open(&path)), Ok(third.expected()));
    assert_eq!((third.computed(), third.progress()), (vec![], (0, 0)));
}

#[test]
fn a_fault_saves_the_chunks_before_it_at_once() {
    let (_folder, path) = place();
    let checkpoint = open(&path);
    let sum = Mock::new(1, 9);
    let compute = |chunk| if chunk < 5 { Ok(sum.partial(chunk)) } else { Err(mock::fault()) };
    assert_eq!(sum.run_with(&checkpoint, compute), Err(mock::fault()));
    assert_eq!(Vec::from_iter(on_disk(&path).chunks.values().map(BTreeMap::len)), [5]);
}

#[test]
fn chunks_reach_the_file_while_the_job_runs() {
    let (_folder, path) = place();
    let sum = Mock::new(1, 2);
    let answer = sum.run_with(&open(&path), |chunk| {
        let saved = || {
            thread::sleep(Duration::from_millis(20));
            !on_disk(&path).chunks.is_empty()
        };
        assert!(chunk == 0 || (0..3000).any(|_| saved()));
        Ok(sum.partial(chunk))
    });
    assert_eq!(answer, Ok(sum.expected()));
}

#[test]
fn a_saved_chunk_that_settles_yields_only_to_a_lower_one() {
    for (settling, winner, computed) in [(&[4][..], 4, &[0, 2, 3][..]), (&[2, 4], 2, &[0, 2])] {
        let (_folder, path) = place();
        let sum = Mock::new(1, 9).settled_by(settling);
        for chunk in [1, 4, 6] {
            let job = Identity { fingerprint: 1, chunks: 9 };
            open(&path).record_chunk(job, chunk, &sum.partial(chunk)).unwrap();
        }
        assert_eq!(on_threads(1, || sum.run(&open(&path))), Ok(sum.partial(winner)));
        assert_eq!(sum.computed(), computed);
    }
}

#[test]
fn entries_of_other_jobs_are_neither_used_nor_lost() {
    let (_folder, path) = place();
    fs::write(&path, FIXTURE).unwrap();
    for (seed, chunks) in [(3, 4), (4, 6), (1, 5), (2, 7)] {
        let changed = Mock::new(seed, chunks);
        assert_eq!(changed.run(&open(&path)), Ok(changed.expected()));
        assert_eq!(changed.computed().len(), chunks);
    }
    assert_resumes_the_fixture(&path);
}

#[test]
fn a_file_of_version_1_still_opens() {
    let (_folder, path) = place();
    fs::write(&path, FIXTURE).unwrap();
    assert_resumes_the_fixture(&path);
}

fn assert_resumes_the_fixture(path: &Path) {
    for (sum, missing) in [(Mock::new(1, 4), vec![]), (Mock::new(2, 6), vec![3, 4, 5])] {
        assert_eq!(sum.run(&open(path)), Ok(sum.expected()));
        assert_eq!(sum.computed(), missing);
    }
}

#[test]
fn each_refusal_gives_its_reason() {
    assert!(refusal(b"").ends_with("is empty"));
    assert!(refusal(b"let n = 3\nprint(n + 1)\n").ends_with("is not a checkpoint"));
    assert!(refusal(&[FIXTURE, b"\n"].concat()).ends_with("is damaged"));
    assert!(refusal(&[MAGIC, &2u64.to_le_bytes()].concat()).contains("has format 2"));
    assert!(refusal(&Contents::default().encode()).ends_with("belongs to another computation"));
}

#[test]
fn every_truncation_and_every_flipped_bit_is_refused() {
    for length in 1..FIXTURE.len() {
        let reason = if length < MAGIC.len() { "not a checkpoint" } else { "damaged" };
        assert!(refusal(&FIXTURE[..length]).ends_with(reason));
    }
    for bit in 0..8 * FIXTURE.len() {
        let mut bytes = FIXTURE.to_vec();
        bytes[bit / 8] ^= 1 << (bit % 8);
        let message = refusal(&bytes);
        assert!(bit / 8 < MAGIC.len() + 8 || message.ends_with("damaged"));
    }
}

#[test]
fn nonsense_under_a_right_checksum_is_refused() {
    let mut contents = Contents { computation: COMPUTATION, ..Contents::default() };
    let mut endless = contents.encode()[..MAGIC.len() + 24].to_vec();
    endless.extend(u64::MAX.to_le_bytes());
    endless.extend(xxhash_rust::xxh3::xxh3_128(&endless).to_le_bytes());
    assert!(refusal(&endless).ends_with("damaged"));

    contents.chunks.insert(Identity { fingerprint: 1, chunks: 2 }, [(2, vec![0])].into());
    assert!(refusal(&contents.encode()).ends_with("damaged"));
}

#[test]
fn a_path_that_cannot_be_written_fails_at_open() {
    let (folder, path) = place();
    assert!(failure(&path.join("below")).starts_with("cannot write"));
    assert!(failure(folder.path()).ends_with("is not a checkpoint"));

    fs::write(&path, FIXTURE).unwrap();
    let mut permissions = fs::metadata(&path).unwrap().permissions();
    permissions.set_readonly(true);
    fs::set_permissions(&path, permissions).unwrap();
    assert!(failure(&path).starts_with("cannot write"));
}

#[test]
fn a_failed_save_stops_the_work_and_loses_nothing() {
    let (folder, path) = place();
    let checkpoint = open(&path);
    let first = Mock::new(1, 4);
    let second = Mock::new(2, 50);
    fs::remove_dir_all(&folder).unwrap();
    first.run(&checkpoint).ok();
    let fault = checkpoint.save().unwrap_err();
    assert_eq!(on_threads(1, || second.run(&checkpoint)), Err(fault));
    assert_eq!(second.computed(), [0]);

    fs::create_dir(&folder).unwrap();
    checkpoint.save().unwrap();
    assert_eq!(on_disk(&path).chunks.values().last().map(BTreeMap::len), Some(1));
}

#[cfg(unix)]
#[test]
fn a_symbolic_link_is_followed_even_to_a_file_that_does_not_exist_yet() {
    let (folder, path) = place();
    let link = folder.path().join("link");
    std::os::unix::fs::symlink(&path, &link).unwrap();
    for seed in [1, 2] {
        Mock::new(seed, 4).run(&open(&link)).unwrap();
    }
    assert!(link.is_symlink());
    assert_eq!(on_disk(&path).sums.len(), 2);
}

#[cfg(unix)]
#[test]
fn a_checkpoint_has_the_mode_of_any_new_file_and_keeps_the_one_that_it_is_given() {
    use std::os::unix::fs::PermissionsExt;
    let mode = |path: &Path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
    let (folder, path) = place();
    let plain = folder.path().join("plain");
    fs::write(&plain, "").unwrap();
    drop(open(&path));
    assert_eq!(mode(&path), mode(&plain));

    fs::set_permissions(&path, fs::Permissions::from_mode(0o660)).unwrap();
    Mock::new(1, 4).run(&open(&path)).unwrap();
    assert_eq!((mode(&path), on_disk(&path).sums.len()), (0o660, 1));
}

#[test]
fn slow_saves_are_spaced_out() {
    assert_eq!(pause_after(Duration::from_millis(1)), Duration::from_secs(1));
    assert_eq!(pause_after(Duration::from_secs(2)), Duration::from_secs(100));
}
