//! Any text must give values or a diagnostic: never a panic, a NaN or an error that cannot be drawn.

#![no_main]

libfuzzer_sys::fuzz_target!(|script: &str| {
    // A file named in a script would be read from this machine.
    if script.contains("quadrature") && script.contains(['"', '“', '”']) {
        return;
    }
    match cub::run(script) {
        Ok(values) => {
            for number in values.iter().filter_map(cub::Value::number) {
                assert!(
                    !number.re().is_nan()
                        && !number.error().is_nan()
                        && !number.to_string().is_empty()
                );
            }
        }
        Err(error) => assert!(error.report().contains(error.code())),
    }
});
