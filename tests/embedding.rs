//! The library as another program uses it.

use std::sync::mpsc;
use std::thread;

use cub::{Number, Output, Session, Value};
use miette::Diagnostic;

/// A sum over 2.1e13 nodes, which no test would outlast.
const ENDLESS: &str =
    "average 1 / (20 + p(1)) over Sp(20) with m = 92, method = sum, max_nodes = 1e15";

/// A sum of many chunks. It counts the pairings of six points, which is 15.
const SHORT: &str = "average tr(M)^6 over Sp(10) with m = 50, method = sum";

fn value(session: &mut Session, script: &str) -> Value {
    match &session.run(script).unwrap()[..] {
        [Output::Values { values, .. }] => values[0].clone(),
        other => panic!("{other:?}"),
    }
}

fn number(script: &str) -> Number {
    value(&mut Session::new(), script).number().unwrap()
}

#[test]
fn definitions_last_and_belong_to_their_session() {
    let mut session = Session::new();
    session.run("weight W = Sp(4); let k = 6").unwrap();
    assert_eq!(value(&mut session, "average tr(M)^k").to_string(), "14");

    assert_eq!(session.run("let a = ans + 1; 1/0; let a = 0").unwrap_err().code(), "not_finite");
    assert_eq!(session.run("let a = 0; (").unwrap_err().code(), "syntax");
    assert_eq!(value(&mut session, "a").to_string(), "15");

    assert_eq!(Session::new().run("k").unwrap_err().code(), "unknown_name");
}

#[test]
fn each_output_comes_with_its_line() {
    let script = "print \"a\", 2\n\
                  nodes legendre(1) with m = 1\n\
                  plot t^2 for t in 1..3\n\
                  plot nodes Sp(4) with m = 1\n\
                  average tr(M*conj(M)) over U(2)";
    let outputs = Session::new().run(script).unwrap();
    let [
        Output::Values { line: 1, values, .. },
        Output::Nodes { line: 2, rule, .. },
        Output::Plot { line: 3, svg: curve, .. },
        Output::Plot { line: 4, svg: dots, .. },
        Output::Warning { line: 5, message, .. },
        Output::Values { line: 5, .. },
    ] = &outputs[..]
    else {
        panic!("{outputs:?}")
    };

    assert_eq!((values[0].text(), values[1].text()), (Some("a"), None));
    assert_eq!((rule.variables(), rule.count(), rule.degree()), (1, 2, 3));
    assert!((rule.integrate(|x| x[0] * x[0]) - 2.0 / 3.0).abs() < 1e-15);
    assert!(curve.starts_with("<svg") && curve.contains("t^2"));
    assert_eq!(dots.matches("<circle").count(), 3);
    assert!(message.contains("Hermitian adjoint"));
}

#[test]
fn a_file_that_a_script_names_is_written() {
    let folder = tempfile::tempdir().unwrap();
    for (statement, name, start) in [
        ("nodes legendre(1) with m = 0", "rule.csv", "partition_1,x_1,weight\n0,0.0,2.0\n"),
        ("plot t for t in 1..2", "curve.svg", "<svg"),
    ] {
        let file = folder.path().join(name);
        let outputs = Session::new().run(&format!("{statement} to \"{}\"", file.display()));
        assert!(matches!(&outputs.unwrap()[..], [Output::File { path, .. }] if *path == file));
        assert!(std::fs::read_to_string(file).unwrap().starts_with(start));
    }
}

#[test]
fn a_number_tells_how_it_was_had() {
    let moment = number("average tr(M)^6 over Sp(4) with method = sum");
    assert_eq!((moment.method(), moment.m()), (Some("sum"), Some(3)));
    assert_eq!(moment.nodes().as_deref(), Some("10"));

    let exact = number("1/4 - 2i");
    assert_eq!([exact.fraction(), exact.fraction_im()].map(Option::unwrap), ["1/4", "-2"]);
    assert_eq!([exact.decimal(), exact.decimal_im(), exact.decimal_error()], ["0.25", "-2", "0"]);
    assert_eq!((exact.method(), exact.m(), exact.nodes()), (None, None, None));

    let root = number("sqrt(2) with digits = 30");
    assert!(root.decimal().starts_with("1.4142135623730950488016887242"));
    assert_eq!(root.fraction(), None);
}

#[test]
fn a_check_gives_its_reasons() {
    let shown = value(&mut Session::new(), "check_exact p(7) over legendre(2) with m = 2");
    let check = shown.check().unwrap();
    assert_eq!((check.degree, check.required_degree, check.minimal_m), (Some(5), Some(7), Some(3)));
    assert_eq!(shown.to_string(), format!("{}\n  {}", check.verdict, check.reasons.join("\n  ")));
}

#[test]
fn progress_rises_to_its_total() {
    let (sender, reports) = mpsc::channel();
    let mut session = Session::new();
    session.on_progress(move |progress| sender.send(progress).unwrap());
    session.run(SHORT).unwrap();

    let reports: Vec<_> = reports.try_iter().collect();
    let total = reports[0].total;
    assert!(total > 1, "the sum must have several chunks");
    let steps: Vec<u64> = reports.iter().map(|progress| progress.done).collect();
    assert_eq!(steps[..=total as usize], Vec::from_iter(0..=total));
}

/// If the short work waited for the long, nothing would cancel the long, and the test would hang.
#[test]
fn short_work_ends_beside_an_endless_sum_which_is_then_cancelled() {
    let (sender, reports) = mpsc::channel();
    let mut busy = Session::new();
    busy.run("let kept = 7").unwrap();
    busy.on_progress(move |progress| sender.send(progress).unwrap());
    let canceller = busy.canceller();
    let worker = thread::spawn(move || (busy.run(ENDLESS), busy));
    reports.recv().unwrap();

    assert_eq!(number(SHORT).to_string(), "15");
    // Keating and Snaith: the mean of |det(1 - M)|² over U(N) is N + 1.
    let determinant = number("average abs(det(1 - M))^2 over U(100) with method = determinant");
    assert!((determinant.re() - 101.0).abs() < 1e-9);
    assert!(!worker.is_finished());

    canceller.cancel();
    let (result, mut busy) = worker.join().unwrap();
    assert_eq!(result.unwrap_err().code(), "interrupted");
    assert_eq!(value(&mut busy, &format!("kept + ({SHORT})")).to_string(), "22");
}

#[test]
fn cancelling_an_idle_session_does_nothing() {
    let mut session = Session::new();
    session.canceller().cancel();
    assert_eq!(value(&mut session, "1 + 1").to_string(), "2");
}

#[test]
fn an_error_is_a_miette_diagnostic() {
    let error = cub::run("let f(a) = 1/a\nf(0)").unwrap_err();
    let diagnostic: &dyn Diagnostic = &error;
    assert_eq!(diagnostic.code().unwrap().to_string(), "cub::not_finite");

    let source = diagnostic.source_code().unwrap();
    let labels: Vec<_> = diagnostic.labels().unwrap().collect();
    let primary = source.read_span(labels[0].inner(), 0, 0).unwrap();
    assert_eq!((primary.name(), primary.line(), primary.data()), (Some("script"), 1, &b"f(0)"[..]));
    assert_eq!(labels[1].label(), Some("in the definition of `f`"));

    let report = miette::Report::new(cub::run("trace(1)").unwrap_err());
    assert_eq!(report.help().unwrap().to_string(), "did you mean `tr`?");
}

#[test]
fn a_clone_has_the_definitions_and_goes_its_own_way() {
    let mut session = cub::Session::new();
    let list = vec![cub::Constant::Complex("0.5".into(), "-1/3".into())];
    session.define("a", &cub::Constant::List(list)).unwrap();
    let mut clone = session.clone();
    let canceller = session.canceller();
    clone
        .run_with("1; assert a[1] == 1/2 - i/3; for k in 1..2 { let b = k }", |_| {
            canceller.cancel()
        })
        .unwrap();
    assert_eq!(session.run("b").unwrap_err().code(), "unknown_name");
}
