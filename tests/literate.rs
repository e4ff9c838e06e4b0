//! Runs the examples, the manual and the case files, and checks the error bars of the cases.

use std::path::{Path, PathBuf};
use std::process::Command;

fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// In a folder of its own, since the manual writes files.
fn cub_test(paths: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cub"));
    let output = command
        .arg("test")
        .args(paths.iter().map(|path| project(path)))
        .current_dir(&folder)
        .output()
        .unwrap();
    let [stdout, stderr] =
        [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && !stdout.starts_with("0 passed"), "{stdout}{stderr}");
}

#[test]
fn examples() {
    cub_test(&["examples"]);
}

#[test]
fn manual() {
    cub_test(&["README.md", "CONTRIBUTING.md", "docs"]);
}

#[test]
fn cases() {
    cub_test(&["tests/cases"]);
}

/// `cub test` compares values. This also asks that each lies within its error bar of the truth.
#[test]
fn the_error_bars_of_the_cases_cover_the_truth() {
    let mut checked = 0;
    for file in ["core", "ensembles", "precision", "large", "dense"] {
        let mut declarations = String::new();
        for line in
            std::fs::read_to_string(project(&format!("tests/cases/{file}.cub"))).unwrap().lines()
        {
            let Some((statement, expected)) = line.split_once("# =>") else {
                declarations += &format!("{line}\n");
                continue;
            };
            let expected = expected.split(" within ").next().unwrap().trim();
            let is_integral =
                statement.starts_with("average") || statement.starts_with("integrate");
            // Shorter decimals are no truth to hold a double against, and longer results have their own digits.
            let is_precise = !expected.contains('.') || expected.len() > 22;
            if !is_integral
                || !is_precise
                || expected.starts_with("error")
                || statement.contains("digits")
            {
                continue;
            }
            let script = format!(
                "{declarations}{statement}\nabs(ans - ({expected})) / abs(({expected}) + 1e-99999)"
            );
            let values = cub::run(&script).unwrap();
            let [result, relative] = [0, 1].map(|place| values[place].number().unwrap());
            assert!(file != "core" || result.status() == Some(cub::Status::Exact), "{statement}");
            // The difference carries the result's error, so it shows as zero when the bar covers the truth.
            assert!(
                relative.re() < 1e-24 || relative.re() <= relative.error(),
                "{statement}: off by {relative}"
            );
            checked += 1;
        }
    }
    assert!(checked > 130);
}
