//! The same bits from any number of threads or ranks, and after a kill.
#![cfg(all(unix, feature = "cli"))]

mod support;

use std::thread::sleep;
use std::time::Duration;

use support::checkpoint::Saved;
use support::{Outcome, Sandbox, cub, wait_until};

/// It couples the variables, so every node is visited.
fn sum(m: usize) -> String {
    format!("average 1/(20 + p(1) + p(2)^2) over Sp(16) with m = {m}, method = sum")
}

/// Sums of many chunks on groups: in doubles, in residues, for a law, and for a series
/// by nodes and by a determinant.
const ON_GROUPS: &str = "average exp(tr(M)) over F4 with m = 100\n\
                         average tr(M)^30 over E8 with digits = exact\n\
                         probability tr(M) > 1 over G2 * SU(2) with tol = 1e-5\n\
                         symbol t; average 1/det(1 - t*M)^2 over F4 with order = 50\n\
                         average 1/det(1 - t*M)^4 over Sp(24) with order = 30";

#[test]
fn sums_on_groups_are_saved_and_used_again() {
    let sandbox = Sandbox::new();
    let run = || sandbox.run(&["--json", "--checkpoint", "sums", "-e", ON_GROUPS]);
    let first = run().success().to_owned();
    assert_eq!(run().success(), first);

    // A run that started afresh would not notice that the saved sums have changed places.
    let mut saved = Saved::read(&sandbox.bytes("sums"));
    let mut results: Vec<_> = saved.sums.values().cloned().collect();
    results.rotate_left(1);
    saved.sums.values_mut().zip(results).for_each(|(own, other)| *own = other);
    sandbox.write("sums", saved.bytes());
    assert_ne!(run().output, first);
}

#[test]
fn a_series_by_a_determinant_saves_its_primes() {
    let sandbox = Sandbox::new();
    let script = "symbol t; average 1/det(1 - t*M)^4 over Sp(24) with order = 30";
    let run = || sandbox.run(&["--checkpoint", "sums", "-e", script]);
    let first = run().success().to_owned();
    // Four vectors have six symplectic products, and no relation at this size.
    assert_eq!(first, cub(&["-e", "symbol t; series(1/(1 - t^2)^6, 30)"]).success());
    assert_eq!(Saved::read(&sandbox.bytes("sums")).sums.len(), 1);
    assert_eq!(run().success(), first);
}

#[test]
fn any_number_of_threads_gives_the_same_bits() {
    let precise = "average exp(p(1)*p(2)) over Sp(8) with m = 9, digits = 30";
    let script = format!("{}\n{precise}\n{ON_GROUPS}", sum(28));
    let [one, two, three] = ["1", "2", "3"]
        .map(|threads| cub(&["--json", "--threads", threads, "-e", &script]).success().to_owned());
    assert_eq!(one.lines().count(), 7);
    assert_eq!([&one, &one], [&two, &three]);
}

#[test]
fn a_killed_sum_resumes_to_the_bits_of_an_unbroken_one() {
    let (sandbox, script) = (Sandbox::new(), sum(44));
    let with =
        |threads, file| ["--json", "--threads", threads, "--checkpoint", file, "-e", &script];
    let mut running = sandbox.start(&with("1", "sums"));
    wait_until("the checkpoint is opened", || sandbox.path("sums").exists());
    // Saves go by the clock. Pausing the process brings one early in the sum, on any machine.
    wait_until("some chunks are saved", || {
        sleep(Duration::from_millis(40));
        running.signal("STOP");
        sleep(Duration::from_millis(350));
        let saved = Saved::read(&sandbox.bytes("sums"));
        assert!(saved.sums.is_empty(), "the sum finished before it could be killed");
        let is_saved = !saved.chunks.is_empty();
        running.signal(if is_saved { "KILL" } else { "CONT" });
        is_saved
    });
    let killed = running.finish();
    assert_eq!((killed.status, killed.output.as_str()), (None, ""));
    let mut saved = Saved::read(&sandbox.bytes("sums"));
    let (job, chunks) = saved.chunks.iter_mut().next().unwrap();
    let count = chunks.len() as u64;
    assert!(0 < count && count < job.chunks);

    let unbroken = sandbox.run(&["--json", "-e", &script]);
    assert_eq!(sandbox.run(&with("3", "sums")).success(), unbroken.success());
    assert_eq!(sandbox.run(&with("2", "sums")).success(), unbroken.success());

    // A run that started afresh would not notice a saved chunk that bears another's number.
    let (_, last) = chunks.pop_last().unwrap();
    chunks.insert((count + job.chunks) / 2, last);
    sandbox.write("altered", saved.bytes());
    assert_ne!(sandbox.run(&with("2", "altered")).success(), unbroken.success());
}

#[test]
fn a_foreign_or_damaged_checkpoint_is_refused_and_left_as_it_is() {
    let (sandbox, script) = (Sandbox::new(), format!("k; {}", sum(6)));
    let run = |value, script| sandbox.run(&["--checkpoint", "sums", "--let", value, "-e", script]);
    run("k=1", &script).success();
    let good = sandbox.bytes("sums");
    let mut flipped = good.clone();
    flipped[good.len() / 2] ^= 1;
    for (bytes, value, script, message) in [
        (&good[..], "k=2", &script[..], "another computation"),
        (&good, "k=1", "k + 1", "another computation"),
        (&flipped, "k=1", &script, "is damaged"),
        (&good[..good.len() - 1], "k=1", &script, "is damaged"),
        (b"Chapter 1 of my thesis", "k=1", &script, "is not a checkpoint"),
    ] {
        sandbox.write("sums", bytes);
        let outcome = run(value, script);
        outcome.assert_fails(1, message);
        assert_eq!((outcome.output.as_str(), &sandbox.bytes("sums")[..]), ("", bytes));
        assert_eq!(sandbox.files(), ["sums"]);
    }
}

/// A sum of several chunks, a determinant and a large rule: each way in which threads are used.
const THREADED: &str = "average exp(p(1)*p(2)) over Sp(8) with m = 23, digits = 20\n\
                        average det(1 + i*M) over GUE(40)\n\
                        average x^2 over legendre(1) with m = 200";

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_is_lived_with_or_named() {
    let sandbox = Sandbox::new();
    let limited = |kilobytes, script| {
        let order = format!("ulimit -v {kilobytes}; exec \"$0\" -e \"$1\"");
        let mut command = sandbox.program("sh", &["-c", &order, support::CUB, script]);
        // As on a large node, whose threads alone would exceed the limit.
        Outcome::of(command.env("RAYON_NUM_THREADS", "256"))
    };
    assert_eq!(limited(400_000, THREADED).success(), cub(&["-e", THREADED]).success());

    // From too little to load cub, through too little for its stack, to enough.
    let outcomes = (1..=20).map(|step| limited(step * 20_000, "1 + 1"));
    let loaded: Vec<_> = outcomes.skip_while(|run| !run.errors.contains("cub::limit")).collect();
    for outcome in &loaded {
        assert!(outcome.output == "2\n" || outcome.errors.contains("ulimit -v"), "{outcome:?}");
    }
    assert_eq!(loaded.last().expect("a diagnostic").success(), "2\n");
}

#[test]
fn a_system_that_refuses_every_thread_still_gets_its_results() {
    let sandbox = Sandbox::new();
    // A limit on processes does not bind root. A stack that no system has is refused just the same.
    let refused = |arguments: &[&str]| {
        Outcome::of(sandbox.command(arguments).env("RUST_MIN_STACK", (1u64 << 60).to_string()))
    };
    let expected = cub(&["-e", THREADED]);
    assert_eq!(refused(&["-e", THREADED]).success(), expected.success());
    assert_eq!(refused(&["--threads", "1", "-e", "6*7"]).success(), "42\n");
    refused(&["--threads", "2", "-e", "1"]).assert_fails(2, "cannot start 2 threads");
    refused(&["--checkpoint", "sums", "-e", "1"]).assert_fails(1, "ulimit -u");
}

#[test]
fn a_chain_of_a_million_definitions_needs_no_more_stack_than_one() {
    let script = "let f(t) = t\nfor k in 1..1000000 { let f(t) = f(t) }\n7";
    assert_eq!(cub::run(script).unwrap()[0].to_string(), "7");
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_binary_without_mpi_warns_once_under_a_launcher_and_runs_on_every_rank() {
    let sandbox = Sandbox::new();
    let [first, second] = ["0", "1"].map(|rank| {
        let launch = [("OMPI_COMM_WORLD_RANK", rank), ("OMPI_COMM_WORLD_SIZE", "2")];
        Outcome::of(sandbox.command(&["-e", "6*7"]).envs(launch))
    });
    assert_eq!(first.success(), "42\n");
    assert!(first.errors.contains("warning") && first.errors.contains("--features mpi"));
    assert_eq!((second.success(), second.errors.as_str()), ("42\n", ""));
}

/// As a task of an `srun` without `--mpi`, under which Open MPI would abort.
fn as_slurm_task(sandbox: &Sandbox, task: &str, arguments: &[&str]) -> Outcome {
    let step = [("SLURM_JOBID", "7"), ("SLURM_STEPID", "0"), ("SLURM_NODELIST", "localhost")];
    let place = [("SLURM_PROCID", task), ("SLURM_STEP_NUM_TASKS", "4")];
    Outcome::of(sandbox.command(arguments).envs(step).envs(place))
}

#[test]
fn a_task_in_a_farm_prints_writes_and_fails_as_any_process_does() {
    let script = format!("{}\nnodes Sp(2) with m = 1 to \"rule.csv\"\nassert 1 == 2", sum(2));
    let arguments = ["--checkpoint", "sums", "-e", &script];
    let ordinary = cub(&arguments);

    let sandbox = Sandbox::new();
    let task = as_slurm_task(&sandbox, "1", &arguments);
    task.assert_fails(1, "cub::assertion");
    assert_eq!((task.output, task.errors), (ordinary.output, ordinary.errors));
    assert_eq!(sandbox.files(), ["rule.csv", "sums"]);
}

#[test]
fn srun_without_pmix_is_detected() {
    let first = as_slurm_task(&Sandbox::new(), "0", &["-e", "6*7"]);
    assert_eq!(first.success(), "42\n");
    assert!(first.errors.starts_with("warning") && first.errors.contains("srun --mpi=pmix"));
}

#[test]
fn the_pseudo_terminal_of_a_launcher_gets_values_alone() {
    let sandbox = Sandbox::new();
    let on_terminal = |setting: &str, input: &str| {
        let order = format!("{setting} exec \"$0\" -e 'average tr(M)^6 over Sp(4)' {input}");
        let command = sandbox.program("sh", &["-c", &order, support::CUB]);
        let patience = Some(support::PATIENCE.as_millis() as u64);
        rexpect::session::spawn_command(command, patience).unwrap().exp_eof().unwrap()
    };

    let launch = "export OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=1;";
    assert_eq!(on_terminal(launch, "< /dev/null").trim_end(), "14");
    assert!(on_terminal(launch, "").contains("# exact"));
    assert!(on_terminal("", "< /dev/null").contains("# exact"));
}

#[cfg(feature = "mpi")]
mod ranks {
    use super::*;

    /// Open MPI, kept to shared memory and loopback.
    const LAUNCH: &str = "-n 3 --oversubscribe --bind-to none --timeout 120 --mca pml ob1 \
                          --mca btl self,vader --mca oob_tcp_if_include lo";

    fn on_three_ranks(sandbox: &Sandbox, flags: &[&str], script: &str) -> Outcome {
        sandbox.write("script.cub", script);
        let mut command = sandbox.program("mpirun", &LAUNCH.split(' ').collect::<Vec<_>>());
        command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
        // Launchers that start together race to make a shared temporary folder.
        let scratch = tempfile::tempdir().unwrap();
        command.env("TMPDIR", scratch.path());
        Outcome::of(command.args([support::CUB, "--threads", "1", "script.cub"]).args(flags))
    }

    #[test]
    fn three_ranks_give_the_output_of_one_process() {
        let script = format!(
            "let a = {}\na\naverage (a + p(1)*p(2))^2 over Sp(6) with method = sum\n\
             nodes Sp(4) with m = 2 to \"rule.csv\"\n{ON_GROUPS}",
            sum(28)
        );
        let (alone, shared) = (Sandbox::new(), Sandbox::new());
        let expected = alone.run(&["--json", "-e", &script]);
        let outcome = on_three_ranks(&shared, &["--json"], &script);
        assert_eq!((outcome.success(), outcome.objects().len()), (expected.success(), 8));
        // The only warnings are that `m` is not proved exact, so the ranks did reach each other.
        assert_eq!(outcome.errors, expected.errors);
        assert_eq!(shared.text("rule.csv"), alone.text("rule.csv"));
        assert_eq!(shared.files(), ["rule.csv", "script.cub"]);
    }

    #[test]
    fn three_ranks_find_the_released_sums_on_a_density() {
        let released = include_bytes!("fixtures/0.1.0/density.checkpoint");
        let sandbox = Sandbox::new();
        sandbox.write("sums", released);
        let script = include_str!("fixtures/0.1.0/density.cub");
        let outcome = on_three_ranks(&sandbox, &["--checkpoint", "sums"], script);
        assert_eq!(outcome.success().lines().count(), 4);
        assert_eq!(sandbox.bytes("sums"), released);
    }

    #[test]
    fn redirected_output_has_values_alone() {
        let outcome = on_three_ranks(&Sandbox::new(), &[], "average tr(M)^6 over Sp(4)");
        assert_eq!(outcome.success(), "14\n");
    }

    #[test]
    fn an_error_on_all_ranks_or_on_one_gives_one_diagnostic() {
        for (statement, code) in [
            ("assert 1 == 2", "cub::assertion"),
            ("nodes Sp(4) with m = 2 to \"no/rule.csv\"", "cub::io"),
        ] {
            let script = format!("{statement}\n{}", support::ENDLESS);
            let outcome = on_three_ranks(&Sandbox::new(), &["--json"], &script);
            let objects = outcome.objects();
            assert_eq!((outcome.status, objects.len()), (Some(1), 1), "{outcome:?}");
            assert_eq!(objects[0]["code"], code);
        }
    }
}
