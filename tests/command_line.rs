//! The `cub` command, as a shell or another program meets it.
#![cfg(feature = "cli")]

mod support;

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::io::{BufRead, BufReader};

use serde_json::{Value, json};
use support::{CUB, ENDLESS, Outcome, Running, Sandbox, cub, wait_until};

/// Counts the 14 matchings of six points without three arcs that all cross.
const MOMENT: &str = "average tr(M)^6 over Sp(4)";

/// Over 1e9 rows.
const HUGE_RULE: &str = "nodes Sp(16) with m = 50";

/// Reads one line, and closes the pipe as `head` does.
fn first_line(running: &mut Running) -> String {
    BufReader::new(running.child().stdout.take().unwrap()).lines().next().unwrap().unwrap()
}

#[track_caller]
fn assert_fields(object: &Value, expected: Value) {
    for (name, value) in expected.as_object().unwrap() {
        assert_eq!(&object[name], value, "{name} in {object}");
    }
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-14);
    assert!(is_close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

#[test]
fn a_script_runs_from_a_file_an_argument_or_a_pipe() {
    let sandbox = Sandbox::new();
    sandbox.write("a.cub", MOMENT);
    for arguments in [&["a.cub"][..], &["run", "a.cub"], &["-e", MOMENT]] {
        let outcome = sandbox.run(arguments);
        assert_eq!((outcome.success(), outcome.errors.as_str()), ("14\n", ""));
    }
    for arguments in [&[][..], &["-"], &["run", "-"]] {
        assert_eq!(sandbox.pipe(arguments, MOMENT.as_bytes()).success(), "14\n");
    }
    assert_eq!(cub(&["-e", "-2^2"]).success(), "-4\n");
}

#[test]
fn nothing_runs_until_all_has_parsed_but_a_later_error_keeps_earlier_results() {
    let unparsed = cub(&["-e", "1\n2 +* 3"]);
    unparsed.assert_fails(1, "cub::syntax");
    assert_eq!(unparsed.output, "");
    let stopped = cub(&["-e", "1\nassert 1 == 2\n3"]);
    stopped.assert_fails(1, "cub::assertion");
    assert_eq!(stopped.output, "1\n");
    cub(&["missing.cub"]).assert_fails(1, "cannot read `missing.cub`");
}

#[test]
fn wrong_usage_has_status_2() {
    for arguments in [
        &["--nonsense"][..],
        &["--threads", "0"],
        &["--let", "k"],
        &["--color", "red"],
        &["a.cub", "-e", "1"],
        &["-e", "1", "run", "a.cub"],
        &["test"],
        &["test", "a.cub", "--checkpoint", "sums"],
    ] {
        cub(arguments).assert_fails(2, "error");
    }
}

#[cfg(unix)]
#[test]
fn results_appear_as_they_come_and_a_signal_gives_status_130() {
    for signal in ["INT", "TERM"] {
        let sandbox = Sandbox::new();
        let mut running = sandbox.start(&["--threads", "1", "-e", &format!("{MOMENT}; {ENDLESS}")]);
        assert_eq!(first_line(&mut running), "14");
        running.signal(signal);
        running.finish().assert_fails(130, "interrupted");
    }
}

#[cfg(unix)]
#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    for signal in ["HUP", "INT", "TERM"] {
        let sandbox = Sandbox::new();
        // More rows than a pipe holds, so that cub is still running when the signal comes.
        let script = "nodes Sp(6) with m = 25; 6*7";
        let order = format!("trap '' {signal}; exec \"$0\" -e '{script}'");
        let mut running = Running::of(&mut sandbox.program("sh", &["-c", &order, CUB]));
        let mut reader = BufReader::new(running.child().stdout.take().unwrap());
        reader.fill_buf().unwrap();
        running.signal(signal);
        assert_eq!(reader.lines().last().unwrap().unwrap(), "42");
        running.finish().success();
    }
}

#[cfg(unix)]
#[test]
fn one_request_to_terminate_ends_a_run_that_is_blocked_on_a_pipe() {
    use std::io::Read;

    let sandbox = Sandbox::new();
    Outcome::of(&mut sandbox.program("mkfifo", &["pipe.csv"])).success();
    // One line that is longer than a pipe holds: once it has begun, cub is inside the write.
    let full_output = format!("let a = {MOMENT} with method = sum; [k for k in 1..30000]");
    let full_file = format!("{HUGE_RULE} to \"pipe.csv\"");

    let mut printing = sandbox.start(&["--checkpoint", "sums", "-e", &full_output]);
    let mut output = printing.child().stdout.take().unwrap();
    output.read_exact(&mut [0]).unwrap();
    printing.signal("TERM");

    let mut exporting = sandbox.start(&["-e", &full_file]);
    let mut file = std::fs::File::open(sandbox.path("pipe.csv")).unwrap();
    file.read_exact(&mut [0]).unwrap();
    exporting.signal("HUP");

    assert_eq!([printing.finish().status, exporting.finish().status], [Some(130); 2]);
    assert!(!support::checkpoint::Saved::read(&sandbox.bytes("sums")).sums.is_empty());
}

#[test]
fn json_values_have_their_fields() {
    let script = format!("-3/8\n1/2 + i/4\n[2, \"a\"]\n2^-9900*pi\n{MOMENT} with method = sum");
    let objects = cub(&["--json", "-e", &script]).objects();
    assert_eq!(objects.len(), 5);
    for (object, line) in objects.iter().zip(1..) {
        assert_fields(object, json!({"kind": "value", "line": line}));
    }
    assert_fields(
        &objects[0],
        json!({"re": "-0.375", "im": "0", "error": "0", "value": -0.375, "fraction": "-3/8"}),
    );
    assert_fields(
        &objects[1],
        json!({"im": "0.25", "value": null, "fraction": "1/2", "fraction_im": "1/4"}),
    );
    assert_fields(&objects[2]["items"][0], json!({"fraction": "2"}));
    assert_fields(&objects[2]["items"][1], json!({"text": "a"}));
    // log10(pi) - 9900 log10(2) = -2979.6998…
    assert!(objects[3]["re"].as_str().unwrap().ends_with("e-2980"));
    assert_fields(&objects[3], json!({"value": null, "fraction": null}));
    assert_fields(&objects[4], json!({"status": "exact", "method": "sum", "m": 3, "nodes": "10"}));
    let [re, error] = ["re", "error"].map(|name| objects[4][name].as_str().unwrap().parse::<f64>());
    assert!((re.unwrap() - 14.0).abs() <= error.clone().unwrap() && error.unwrap() < 1e-12);
}

#[test]
fn json_rules_checks_and_errors_have_their_fields() {
    let script = "nodes legendre(1) with m = 1\nnodes Sp(4) with m = 2 to \"rule.csv\"\n\
                  check_exact tr(M)^6 over Sp(4) with m = 2\n1 + sqr(2)";
    let outcome = cub(&["--json", "-e", script]);
    let objects = outcome.objects();
    assert_eq!((outcome.status, objects.len(), outcome.errors.as_str()), (Some(1), 4, ""));
    assert_fields(&objects[0], json!({"kind": "nodes", "line": 1, "count": 2, "degree": 3}));
    let row = &objects[0]["rows"][0];
    assert_fields(row, json!({"partition": [0], "theta": null}));
    let numbers = [&row["x"][0], &row["weight"]].map(|number| number.as_f64().unwrap());
    assert_close(&numbers, &[-1.0 / 3f64.sqrt(), 1.0]);
    assert_fields(&objects[1], json!({"kind": "nodes", "count": 6, "degree": 5, "rows": null}));
    assert_fields(&objects[2], json!({"kind": "check", "line": 3, "verdict": "inexact"}));
    assert_fields(&objects[2], json!({"degree": 5, "required_degree": 6, "minimal_m": 3}));
    assert!(objects[2]["reasons"][0].is_string());
    assert_fields(&objects[3], json!({"kind": "error", "code": "cub::unknown_name"}));
    assert_fields(&objects[3], json!({"line": 4, "column": 5, "help": "did you mean `sqrt`?"}));
    assert!(objects[3]["message"].as_str().unwrap().contains("`sqr`"));
}

#[cfg(unix)]
#[test]
fn interrupted_rows_are_still_json() {
    let sandbox = Sandbox::new();
    let mut running = sandbox.start(&["--json", "-e", HUGE_RULE]);
    let mut reader = BufReader::new(running.child().stdout.take().unwrap());
    reader.fill_buf().unwrap();
    running.signal("INT");
    let kind = |line: String| serde_json::from_str::<Value>(&line).unwrap()["kind"].clone();
    let kinds: Vec<_> = reader.lines().map(|line| kind(line.unwrap())).collect();
    assert_eq!(kinds, ["nodes", "error"]);
    assert_eq!(running.finish().status, Some(130));
}

#[test]
fn details_need_verbose_and_warnings_go_to_standard_error() {
    let verbose = cub(&["--verbose", "-e", &format!("{MOMENT} with method = sum")]);
    for part in ["14  # exact", "error ", "m = 3", "10 nodes"] {
        assert!(verbose.success().contains(part), "{verbose:?}");
    }
    // The rule of one node has it at the mean, which is 0.
    let warned = cub(&["-e", "average 1 + x^2 over legendre(1) with m = 0"]);
    assert_eq!(warned.success(), "1\n");
    assert!(warned.errors.starts_with("warning: "), "{warned:?}");
}

#[test]
fn a_reader_that_leaves_ends_the_run_quietly() {
    for script in ["for j in 1..9999 { for k in 1..9999 { print j, k } }", HUGE_RULE] {
        let sandbox = Sandbox::new();
        let mut running = sandbox.start(&["-e", script]);
        first_line(&mut running);
        let outcome = running.finish();
        assert_eq!((outcome.status, outcome.errors.as_str()), (Some(0), ""));
    }
}

#[test]
fn let_defines_names_in_order() {
    let script = "average tr(M)^k over W";
    let outcome = cub(&["--let", "j=3", "--let", "k = 2*j", "--let=W=Sp(4)", "-e", script]);
    assert_eq!(outcome.success(), "14\n");
    cub(&["--let", "k=nonsense", "-e", "1"]).assert_fails(1, "--let");
}

#[test]
fn let_counts_on_both_sides_of_a_command() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cub", "[a, b]");
    let outcome = sandbox.run(&["--let", "a=1", "run", "f.cub", "--let", "b=a+1"]);
    assert_eq!(outcome.success(), "[1, 2]\n");

    for arguments in [["--let", "a=1", "test", "f.cub"], ["test", "f.cub", "--let", "a=1"]] {
        sandbox.run(&arguments).assert_fails(2, "neither --let");
    }
    assert!(cub(&["--help"]).success().starts_with("Averages over random matrices"));
    assert!(cub(&["run", "--help"]).success().starts_with("Run a script\n"));
}

#[test]
fn a_pipe_gets_colour_only_when_asked_and_the_flag_beats_no_color() {
    for (when, is_coloured) in [("auto", false), ("never", false), ("always", true)] {
        let sandbox = Sandbox::new();
        let mut command = sandbox.command(&["--color", when, "-e", "nonsense"]);
        assert_eq!(Outcome::of(&mut command).errors.contains('\x1b'), is_coloured);
        assert_eq!(Outcome::of(command.env("NO_COLOR", "1")).errors.contains('\x1b'), is_coloured);
    }
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(cub(&["completions", shell]).success().contains("checkpoint"), "{shell}");
    }
}

#[cfg(unix)]
#[test]
fn a_script_can_be_a_program() {
    let sandbox = Sandbox::new();
    // Written by the shell: a file that this process had open could be too busy to run.
    let order = r#"printf '#!%s\nk^2\n' "$0" > square; chmod +x square; ./square --let k=7"#;
    assert_eq!(Outcome::of(&mut sandbox.program("sh", &["-c", order, CUB])).success(), "49\n");
}

#[test]
fn text_stays_text() {
    let (sandbox, text) = (Sandbox::new(), "<b>&\\ \x1b[31m é");
    let script = format!("print \"{text}\"");
    assert_eq!(cub(&["--json", "-e", &script]).objects()[0]["text"], text);
    let printed = cub(&["-e", &script]);
    assert!(printed.success().contains("<b>&\\ ") && !printed.output.contains('\x1b'));
    assert!(!cub(&["-e", &format!("{script} + 1")]).errors.contains('\x1b'));
    sandbox.run(&["-e", r#"plot t*len(["<b>&"]) for t in 1..3 to "a.svg""#]).success();
    let picture = sandbox.text("a.svg");
    assert!(picture.contains("&lt;b&gt;&amp;") && !picture.contains("<b>"), "{picture}");
}

#[test]
fn the_three_formats_hold_the_same_rule() {
    let sandbox = Sandbox::new();
    let files = r#"for file in ["r.csv", "r.json", "r.npy"] { nodes Sp(2) with m = 2 to file }"#;
    assert_eq!(sandbox.run(&["-e", files]).success(), "");
    // Gauss–Chebyshev of the second kind: the angles are jπ/4 and the weights sin²θ / 2.
    let expected = [
        [0.0, FRAC_1_SQRT_2, PI / 4.0, 0.25],
        [1.0, 0.0, PI / 2.0, 0.5],
        [2.0, -FRAC_1_SQRT_2, 3.0 * PI / 4.0, 0.25],
    ]
    .concat();

    let table = sandbox.text("r.csv");
    let (header, rows) = table.split_once('\n').unwrap();
    assert_eq!(header, "partition_1,x_1,theta_1,weight");
    let cells = rows.trim_end().split([',', '\n']).map(|cell| cell.parse().unwrap());
    assert_close(&cells.collect::<Vec<_>>(), &expected);

    let rows: Vec<Value> = serde_json::from_str(&sandbox.text("r.json")).unwrap();
    let cells = rows
        .iter()
        .flat_map(|row| [&row["partition"][0], &row["x"][0], &row["theta"][0], &row["weight"]]);
    assert_close(&cells.map(|cell| cell.as_f64().unwrap()).collect::<Vec<_>>(), &expected);

    let array = sandbox.bytes("r.npy");
    assert!(array.starts_with(b"\x93NUMPY\x01\x00"));
    let (header, data) = array.split_at(10 + usize::from(u16::from_le_bytes([array[8], array[9]])));
    assert!(header.len() % 64 == 0 && String::from_utf8_lossy(header).contains("(3,)"));
    let cells = data.as_chunks().0.iter().enumerate().map(|(index, bytes)| match index % 4 {
        0 => i64::from_le_bytes(*bytes) as f64,
        _ => f64::from_le_bytes(*bytes),
    });
    assert_close(&cells.collect::<Vec<_>>(), &expected);
}

#[test]
fn a_reader_that_rounds_correctly_gets_the_same_doubles_from_every_format() {
    let sandbox = Sandbox::new();
    let files = r#"for file in ["r.csv", "r.json", "r.npy"] { nodes GUE(1) with m = 60 to file }"#;
    sandbox.run(&["-e", files]).success();

    let array = sandbox.bytes("r.npy");
    let (rows, _) = array[array.len() - 61 * 24..].as_chunks::<24>();
    let weights =
        Vec::from_iter(rows.iter().map(|row| f64::from_le_bytes(*row.last_chunk().unwrap())));

    let table = sandbox.text("r.csv");
    let from_csv = table.lines().skip(1).map(|row| row.rsplit(',').next().unwrap());
    let objects = sandbox.text("r.json");
    let from_json =
        objects.split("\"weight\":").skip(1).map(|rest| rest.split('}').next().unwrap());
    for texts in [Vec::from_iter(from_csv), Vec::from_iter(from_json)] {
        assert_eq!(Vec::from_iter(texts.iter().map(|text| text.parse::<f64>().unwrap())), weights);
    }

    // pandas is such a reader only when it is asked.
    let manual = include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/command-line.md"));
    assert!(manual.contains("precise_float=True") && manual.contains("\"round_trip\""));
}

#[cfg(unix)]
#[test]
fn a_failed_or_interrupted_write_leaves_the_old_file_alone() {
    for name in ["rule.csv", "rule.json", "rule.npy"] {
        let (sandbox, script) = (Sandbox::new(), format!("{HUGE_RULE} to \"{name}\""));
        sandbox.write(name, "old");
        let mut running = sandbox.start(&["-e", &script]);
        wait_until("the draft appears", || sandbox.files().len() == 2);
        running.signal("INT");
        running.finish().assert_fails(130, "interrupted");

        // A limit on the size of files stands in for a full disk.
        let limited = ["-c", r#"trap '' XFSZ; ulimit -f 8; exec "$0" -e "$1""#, CUB, &script];
        Outcome::of(&mut sandbox.program("sh", &limited)).assert_fails(1, "cub::io");
        assert_eq!((sandbox.files(), sandbox.text(name)), (vec![name.into()], "old".into()));
    }
    cub(&["-e", "nodes Sp(2) with m = 1 to \"no/rule.csv\""]).assert_fails(1, "cub::io");
    cub(&["-e", "nodes Sp(2) with m = 1 to \"rule.xls\""]).assert_fails(1, "`.csv`");
}

#[test]
fn a_plot_of_nodes_has_a_dot_for_each() {
    let sandbox = Sandbox::new();
    sandbox.run(&["-e", "plot nodes Sp(4) with m = 3 to \"nodes.svg\""]).success();
    let picture = sandbox.text("nodes.svg");
    assert!(picture.contains("nodes of Sp(4)") && picture.trim_end().ends_with("</svg>"));
    assert_eq!(picture.matches("<circle").count(), 10);
    sandbox.run(&["-e", "plot t for t in 1..3 to \"a.png\""]).assert_fails(1, "`.svg`");
    assert_eq!(sandbox.files(), ["nodes.svg"]);
}

#[test]
fn scripts_run_however_they_were_saved() {
    let text = "# café\nprint “é”,\t2\u{a0}× 3\naverage tr(M)²\n  over Sp(4)\n";
    let marked = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let versions: [Vec<u8>; 7] = [
        text.into(),
        text.trim_end().into(),
        text.replace('\n', "\r").into(),
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        b"# caf\xe9\r\nprint \x93\xe9\x94,\t2\xa0\xd7 3\r\naverage tr(M)\xb2 over Sp(4)".into(),
    ];
    let sandbox = Sandbox::new();
    for bytes in versions {
        sandbox.write("a.cub", &bytes);
        assert_eq!(sandbox.run(&["a.cub"]).success(), "é 6\n1\n");
        assert_eq!(sandbox.pipe(&[], &bytes).success(), "é 6\n1\n");
    }
    sandbox.write("a.cub", "");
    assert_eq!(sandbox.run(&["a.cub"]).success(), "");
    sandbox.pipe(&[], b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR").assert_fails(1, "not a text file");
}

#[test]
fn literate_tests_pass_when_right_and_go_on_past_expected_errors() {
    let sandbox = Sandbox::new();
    let script = "pi # => 3.1416\npi # => 3 within 0.2\n1 +* 2 # => error[syntax]\n\
                  integrate x[1] over Sp(4) # => error[not_symmetric]\nsqrt(-4) # => 0 + 2i\n\
                  check_exact tr(M)^6 over Sp(4) with m = 2 # => inexact\n[1, 1/2] # => [1, 0.5]";
    sandbox.write("pages/a.cub", script);
    let page = "```cub\nlet a = 2\n```\n```python\n1 # => 2\n```\n```cub\na^3 # => 8\n```\n";
    sandbox.write("pages/b.md", page);
    assert_eq!(sandbox.run(&["test", "pages"]).success(), "8 passed, 0 failed\n");
}

#[test]
fn literate_tests_fail_when_wrong_and_say_where() {
    let sandbox = Sandbox::new();
    for line in [
        "pi # => 3.1418",
        "pi # => 3",
        "pi # => 3 within 0.01",
        "1 # => error[syntax]",
        "nonsense # => error[syntax]",
        "nonsense # => 1",
        "nonsense",
        "let a = 1 # => 1",
        "[1, 2] # => [1]",
    ] {
        sandbox.write("a.md", format!("# Title\n\n```cub\n{line}\n2 # => 2\n```\n"));
        let Outcome { status, output, errors } = sandbox.run(&["test", "a.md"]);
        assert!(status == Some(1) && output.ends_with("1 passed, 1 failed\n"), "{line}: {output}");
        assert!((output + &errors).contains("a.md:4"), "{line}");
    }
    sandbox.run(&["test", "missing.md"]).assert_fails(1, "cub::io");
}

#[test]
fn proved_errors_are_told_from_estimates() {
    let sandbox = Sandbox::new();
    for (integrand, is_bound, words) in
        [("tr(M)^2", true, "proved error"), ("exp(tr(M))", false, "estimated error")]
    {
        let script = format!("average {integrand} over Sp(4)");
        assert!(sandbox.run(&["--verbose", "-e", &script]).output.contains(words));
        assert_eq!(sandbox.run(&["--json", "-e", &script]).objects()[0]["bound"], is_bound);
    }
}

#[test]
fn warnings_reach_every_statement_that_uses_a_number() {
    let sandbox = Sandbox::new();
    let warned = [
        ("sin(1e100000)", "no digit"),
        ("[1, sin(1e100000)]", "no digit"),
        ("assert sin(1e100000) == 1/2", "no digit"),
        ("plot k*sin(1e100000) for k in 1..2", "no digit"),
        ("average tr(M*conj(M)) over U(3)", "not the entrywise conjugate"),
        ("let C = conj(M); average tr(C) + tr(C*M) over GUE(3)", "not the entrywise conjugate"),
    ];
    for (script, warning) in warned {
        let outcome = sandbox.run(&["-e", script]);
        assert!(outcome.status == Some(0) && outcome.errors.contains(warning), "{script}");
    }
    assert_eq!(sandbox.run(&["-e", "average tr(M)*tr(2*conj(M)) over U(3)"]).errors, "");
}
