//! A session, and the calls on it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{Event, Running, Work, lock};
use crate::convert::{Constant, of_ending, of_output};

/// The definitions that the last call has left.
type Current = Arc<Mutex<cub::Session>>;

/// Keeps definitions from call to call.
#[pyclass(frozen, module = "cub._engine")]
pub struct Session(Current);

#[pymethods]
impl Session {
    #[new]
    fn new() -> Self {
        Session(Current::default())
    }

    fn start(&self, script: String, definitions: Vec<(String, Constant)>) -> PyResult<Call> {
        let definitions = definitions.into_iter().map(|(name, value)| (name, value.into()));
        self.call(Work::Script(script, definitions.collect()))
    }

    fn start_panic(&self) -> PyResult<Call> {
        self.call(Work::Panic)
    }
}

impl Session {
    fn call(&self, work: Work) -> PyResult<Call> {
        let copy = lock(&self.0).clone();
        Ok(Call { running: Running::start(copy, work)?, current: self.0.clone() })
    }
}

/// A script under way.
#[pyclass(frozen, module = "cub._engine")]
pub struct Call {
    running: Running,
    current: Current,
}

#[pymethods]
impl Call {
    /// Waits for its next event for at most so many seconds. Other threads run meanwhile.
    fn next<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Option<Bound<'py, PyDict>>> {
        match py.detach(|| self.running.next(Duration::from_secs_f64(seconds))) {
            None => Ok(None),
            Some(Event::Output(output)) => of_output(py, output).map(Some),
            Some(Event::End(ending, session)) => {
                *lock(&self.current) = *session;
                of_ending(py, ending).map(Some)
            }
        }
    }

    fn share(&self) -> Option<f64> {
        self.running.share()
    }

    fn cancel(&self) {
        self.running.cancel();
    }
}
