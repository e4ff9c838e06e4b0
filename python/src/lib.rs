//! `cub._engine`: cub's public Rust interface as plain Python data. The package around it makes the
//! objects that users see, and `_engine.pyi` has the types.

#![forbid(unsafe_code)]

mod call;
mod convert;
mod nodes;
mod session;

#[pyo3::pymodule]
mod _engine {
    use std::ffi::OsString;
    use std::io::Write;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::nodes::{Cursor, Nodes};
    #[pymodule_export]
    use crate::session::{Call, Session};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The `cub` command, with its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        let status = py.detach(|| cub::run_command(arguments));
        // Rust flushes at exit only in a program of its own.
        std::io::stdout().flush().ok();
        status
    }
}
