//! Any text must give values or a diagnostic: never a panic, a NaN or an error that cannot be drawn.

#![no_main]

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

/// A script may rightly ask for a long computation, so it is cancelled after this time.
const PATIENCE: Duration = Duration::from_millis(150);

fn check(value: &cub::Value) {
    assert!(value.text().is_some() || !value.to_string().is_empty());
    if let Some(number) = value.number() {
        assert!(!number.re().is_nan() && !number.im().is_nan() && !number.error().is_nan());
    }
    assert!(value.formula().is_none_or(|formula| !formula.latex.is_empty()));
    value.items().iter().flatten().for_each(check);
}

libfuzzer_sys::fuzz_target!(|script: &str| {
    // A file named in a script would be read or written on this machine.
    let names_file = script.contains("quadrature") || script.contains("to");
    if names_file && script.contains(['"', '“', '”', '„', '‘']) {
        return;
    }

    let mut session = cub::Session::new();
    let canceller = session.canceller();
    let (running, ended) = mpsc::channel::<()>();
    let watchdog = thread::spawn(move || {
        while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
            canceller.cancel();
        }
    });

    let result = session.run_with(script, |output| match output {
        cub::Output::Values { values, .. } => values.iter().for_each(check),
        cub::Output::Plot { svg, .. } => assert!(script.contains("NaN") || !svg.contains("NaN")),
        _ => {}
    });
    drop(running);
    watchdog.join().expect("it only waits");
    if let Err(error) = result {
        assert!(error.report().contains(error.code()));
    }
});
