//! What cub 0.1.0 wrote stays usable. That release made the files in `fixtures/0.1.0/`, and they
//! are never made again.
#![cfg(feature = "cli")]

mod support;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use dashu_base::Abs;
use dashu_float::DBig;
use dashu_ratio::RBig;
use serde_json::Value;
use support::checkpoint::Saved;
use support::{Outcome, Sandbox};

/// How many times wider or narrower than the released one an error bar may be.
const ERROR_DRIFT: u8 = 4;

/// A few roundings of a double of size 1, as the points and weights in the fixture are.
const ROUNDING: f64 = 1e-15;

fn fixture(name: &str) -> Vec<u8> {
    fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/0.1.0").join(name)).unwrap()
}

/// Runs the script `name` from a checkpoint, and gives the checkpoint that is left as well.
fn resume(name: &str, checkpoint: &[u8]) -> (Outcome, Saved) {
    let sandbox = Sandbox::new();
    sandbox.write("script.cub", fixture(&format!("{name}.cub")));
    sandbox.write("sums", checkpoint);
    let outcome = sandbox.run(&["--json", "--checkpoint", "sums", "script.cub"]);
    (outcome, Saved::read(&sandbox.bytes("sums")))
}

/// The line of the script that stopped at a result which had been emptied.
#[track_caller]
fn line_that_reads_it(outcome: &Outcome) -> u64 {
    let last = outcome.objects().pop().unwrap();
    assert_eq!(last["message"], "a saved part of this sum cannot be read", "{outcome:?}");
    last["line"].as_u64().unwrap()
}

#[track_caller]
fn assert_means_the_same(outcome: &Outcome, name: &str) {
    let text = String::from_utf8(fixture(&format!("{name}.jsonl"))).unwrap();
    let objects = outcome.objects();
    assert_eq!(objects.len(), text.lines().count(), "{outcome:?}");

    for (new, line) in objects.iter().zip(text.lines()) {
        let old = serde_json::from_str(line).unwrap();
        assert!(keeps(&old, new), "{old}\nhas become\n{new}");
    }
}

/// Whether `new` says all that `old` does. It may have more fields.
fn keeps(old: &Value, new: &Value) -> bool {
    match (old, new) {
        (Value::Object(fields), _) => fields.keys().all(|name| keeps_field(name, old, new)),
        (Value::Array(old), Value::Array(new)) => {
            old.len() == new.len() && old.iter().zip(new).all(|(old, new)| keeps(old, new))
        }
        _ if old.is_f64() => (double(old) - double(new)).abs() <= ROUNDING,
        _ => old == new,
    }
}

fn keeps_field(name: &str, old_object: &Value, new_object: &Value) -> bool {
    let old = &old_object[name];
    let Some(new) = new_object.get(name) else { return false };
    let is_prose = |value: &Value| value.as_str().is_some_and(|text| !text.is_empty());
    let has_same_type = old.is_string() == new.is_string();
    let errors = || decimal(&old_object["error"]) + decimal(&new_object["error"]);

    match name {
        "re" | "im" => has_same_type && (decimal(old) - decimal(new)).abs() <= errors(),
        "value" => old == new || new.as_f64() == Some(double(&new_object["re"])),
        "error" => {
            let drift = RBig::from(ERROR_DRIFT);
            has_same_type
                && decimal(new) <= decimal(old) * &drift
                && decimal(old) <= decimal(new) * &drift
        }
        // A search may stop at another size, and wording may improve.
        "m" | "nodes" if old_object["status"] == "converged" => has_same_type && double(new) > 0.0,
        "message" | "help" => is_prose(new),
        "text" if old_object["kind"] == "plot" => is_prose(new),
        "reasons" => new.as_array().is_some_and(|reasons| {
            reasons.iter().all(is_prose) && reasons.is_empty() == old[0].is_null()
        }),
        _ => keeps(old, new),
    }
}

/// A JSON number, or a string that holds one.
fn double(value: &Value) -> f64 {
    value.as_str().map_or(value.as_f64(), |text| text.parse().ok()).unwrap_or(f64::NAN)
}

/// Exactly, since a decimal string may be longer or smaller than any double.
fn decimal(value: &Value) -> RBig {
    value.as_str().unwrap().parse::<DBig>().unwrap().try_into().unwrap()
}

#[test]
fn a_finished_checkpoint_gives_its_results_and_no_sum_is_computed_again() {
    let released = fixture("finished.checkpoint");
    let (outcome, left) = resume("finished", &released);
    assert_means_the_same(&outcome, "finished");
    // A sum that went by another key would have been added.
    assert_eq!(left, Saved::read(&released));
}

#[test]
fn the_sums_on_a_density_are_found_though_its_rules_have_changed() {
    let released = fixture("density.checkpoint");
    let (outcome, left) = resume("density", &released);
    assert_means_the_same(&outcome, "density");
    assert_eq!(left, Saved::read(&released));
}

/// These sums now go in other lanes, on other rules or in strata.
#[test]
fn the_sums_that_are_now_taken_otherwise_are_found() {
    let released = fixture("cliffs.checkpoint");
    let (outcome, left) = resume("cliffs", &released);
    assert_means_the_same(&outcome, "cliffs");
    assert_eq!(left, Saved::read(&released));
}

#[test]
fn a_sum_over_pairs_is_found_though_it_is_now_cut_in_bands() {
    let released = fixture("pairs.checkpoint");
    let (outcome, left) = resume("pairs", &released);
    assert_means_the_same(&outcome, "pairs");
    assert_eq!(left, Saved::read(&released));
}

#[test]
fn every_finished_sum_is_read_and_every_statement_reads_one() {
    let released = Saved::read(&fixture("finished.checkpoint"));
    let mut lines = BTreeSet::new();
    for job in released.sums.keys() {
        let mut emptied = released.clone();
        emptied.sums.insert(*job, Vec::new());
        let (outcome, _) = resume("finished", &emptied.bytes());
        lines.insert(line_that_reads_it(&outcome));
    }
    assert_eq!(Vec::from_iter(lines), [1, 2, 3, 4, 5, 6, 7]);
}

#[test]
fn an_unfinished_checkpoint_resumes_to_the_result_of_an_unbroken_run() {
    let released = fixture("unfinished.checkpoint");
    let (outcome, left) = resume("unfinished", &released);
    assert_means_the_same(&outcome, "unfinished");

    let begun = Saved::read(&released).chunks;
    assert!(left.chunks.is_empty() && left.sums.keys().eq(begun.keys()), "{left:?}");
}

#[test]
fn every_chunk_of_an_unfinished_sum_is_read() {
    let released = Saved::read(&fixture("unfinished.checkpoint"));
    let (job, chunks) = released.chunks.first_key_value().unwrap();
    assert!(!chunks.is_empty() && (chunks.len() as u64) < job.chunks);

    for chunk in chunks.keys() {
        let mut emptied = released.clone();
        emptied.chunks.get_mut(job).unwrap().insert(*chunk, Vec::new());
        assert_eq!(line_that_reads_it(&resume("unfinished", &emptied.bytes()).0), 1);
    }
}

#[test]
fn every_json_field_keeps_its_meaning() {
    let sandbox = Sandbox::new();
    sandbox.write("kinds.cub", fixture("kinds.cub"));
    assert_means_the_same(&sandbox.run(&["--json", "kinds.cub"]), "kinds");
}

#[test]
fn the_comparison_allows_a_new_field_and_notices_any_loss() {
    let object = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    let old = r#"{"re":"1.5","im":"0","error":"1e-9","value":1.5,"m":3,"nodes":"10"}"#;
    assert!(keeps(&object(old), &object(&old.replace('}', r#","new":1}"#))));

    for (part, changed) in [
        ("1.5", "1.500001"),
        (":1.5", ":2.5"),
        ("1e-9", "1e-8"),
        ("1e-9", "0"),
        (r#""im":"0","#, ""),
        (":3", ":4"),
        (r#""10""#, "10"),
    ] {
        assert!(!keeps(&object(old), &object(&old.replace(part, changed))), "{changed}");
    }
}
