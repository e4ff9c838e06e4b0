//! Runs the examples, the manual and the case files, and checks the error bars of the cases.
#![cfg(feature = "cli")]

use std::path::{Path, PathBuf};
use std::process::Command;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// In a folder of its own, since the manual writes files.
fn cub_test(paths: &[PathBuf]) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cub"));
    let output = command.arg("test").args(paths).current_dir(&folder).output().unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && !stdout.starts_with("0 passed"), "{stdout}{stderr}");
}

#[test]
fn examples() {
    cub_test(&[project("examples")]);
}

#[test]
fn manual() {
    cub_test(&["README.md", "CONTRIBUTING.md", "docs"].map(project));
}

fn shown(session: &mut cub::Session, script: &str) -> Vec<cub::Value> {
    let outputs = session.run(script).unwrap_or_else(|error| panic!("{}", error.report()));
    let values =
        |output| if let cub::Output::Values { values, .. } = output { values } else { Vec::new() };
    outputs.into_iter().flat_map(values).collect()
}

/// One unit in the last place of each decimal in `expected`, as a sum in cub's language.
fn last_places(expected: &str) -> String {
    let unit = |word: &str| {
        let word = word.trim_start_matches('-').trim_end_matches('i');
        let (mantissa, exponent) = word.split_once('e').unwrap_or((word, "0"));
        let (_, decimals) = mantissa.split_once('.')?;
        Some(format!(" + 1e{}", exponent.parse::<i64>().ok()? - decimals.len() as i64))
    };
    expected.split(' ').filter_map(unit).fold("0".to_owned(), |sum, unit| sum + &unit)
}

/// Whether the case shows a number, whose bar must then cover the truth and be narrow.
fn check_error_bar(
    session: &mut cub::Session,
    declarations: &str,
    statement: &str,
    expectation: &str,
    is_proved: bool,
) -> bool {
    let (expected, within) = expectation.split_once(" within ").unwrap_or((expectation, "1e-12"));
    let is_word = ["exact", "inexact", "unproven"].contains(&expected);
    // A formula is exact, and has no bar.
    let declared = declarations.lines().filter_map(|line| line.strip_prefix("symbol "));
    let symbols: Vec<&str> = declared.flat_map(|names| names.split(", ")).collect();
    let is_formula =
        expected.split(|c: char| !c.is_alphanumeric()).any(|word| symbols.contains(&word));
    if is_word || is_formula || expected.starts_with("error") || expected.starts_with(['[', '"']) {
        return false;
    }

    // The difference carries the result's error. Relative values stay within the range of doubles.
    let scale = if expected == "0" { "1".to_owned() } else { format!("abs({expected})") };
    let script = format!(
        "{statement}\nlet shown_value = ans\n\
         (abs(shown_value - ({expected})) - ({})) / {scale}\nshown_value / {scale}",
        last_places(expected)
    );
    let values = shown(session, &script);
    let [.., result, excess, relative] = &values[..] else { panic!("{statement} shows nothing") };
    let [result, excess, relative] =
        [result, excess, relative].map(|value| value.number().unwrap());

    let status = result.status();
    assert!(!is_proved || status.is_none_or(|own| own == cub::Status::Exact), "{statement}");
    assert!(
        excess.re() <= 0.0 || status == Some(cub::Status::Unproven),
        "{statement}: off by {excess}"
    );
    let allowed = 100.0 * within.parse::<f64>().unwrap();
    assert!(relative.error() <= allowed, "{statement}: the bar is {:e} wide", relative.error());
    true
}

/// Each case runs once. A number must lie within its error bar of the truth, and `cub test` takes the rest.
#[test]
fn cases() {
    std::thread::scope(|scope| {
        for entry in std::fs::read_dir(project("tests/cases")).unwrap() {
            scope.spawn(|| check_file(&entry.unwrap().path()));
        }
    });
}

fn check_file(path: &Path) {
    let mut session = cub::Session::new();
    // The lines that are no numbers, and those of them that the session has yet to run.
    let mut rest = String::new();
    let mut pending = String::new();
    let mut numbers = 0;
    for line in std::fs::read_to_string(path).unwrap().lines() {
        let Some((statement, expectation)) = line.split_once("# =>") else {
            [&mut rest, &mut pending].into_iter().for_each(|text| *text += &format!("{line}\n"));
            continue;
        };
        shown(&mut session, &std::mem::take(&mut pending));
        let is_proved = path.ends_with("core.cub");
        if check_error_bar(&mut session, &rest, statement, expectation.trim(), is_proved) {
            numbers += 1;
        } else {
            rest += &format!("{line}\n");
        }
    }
    shown(&mut session, &pending);
    assert!(numbers > 0, "{} has no numbers", path.display());

    let folder = tempfile::tempdir().unwrap();
    let others = folder.path().join(path.file_name().unwrap());
    std::fs::write(&others, &rest).unwrap();
    if rest.contains("# =>") {
        cub_test(&[others]);
    }
}

#[test]
#[should_panic(expected = "off by")]
fn a_bar_that_misses_is_noticed() {
    check_error_bar(
        &mut cub::Session::new(),
        "",
        "average tr(M)^2 over Sp(4)",
        "1.0000000000000000000002",
        false,
    );
}

#[test]
#[should_panic(expected = "wide")]
fn a_bar_that_is_too_wide_is_noticed() {
    check_error_bar(
        &mut cub::Session::new(),
        "",
        "average abs(p(1)) over legendre(2) with tol = 1e-3, method = sum",
        "2/5",
        false,
    );
}
