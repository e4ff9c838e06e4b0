//! A session, and the calls on it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::call::{Event, Running, lock};
use crate::convert::{Constant, of_event};

/// The state of the latest computation.
type Latest = Arc<Mutex<Option<cub::Progress>>>;

/// Keeps definitions from call to call.
#[pyclass(frozen, module = "cub._engine")]
pub struct Session {
    shared: Arc<Mutex<cub::Session>>,
    canceller: cub::Canceller,
    latest: Latest,
}

#[pymethods]
impl Session {
    #[new]
    fn new() -> Self {
        let mut session = cub::Session::new();
        let latest = Latest::default();
        let written = latest.clone();
        session.on_progress(move |progress| *lock(&written) = Some(progress));
        Session { canceller: session.canceller(), shared: Arc::new(Mutex::new(session)), latest }
    }

    /// Starts to make the definitions, and then to run the script.
    fn start(&self, script: String, definitions: Vec<(String, Constant)>) -> PyResult<Call> {
        *lock(&self.latest) = None;
        let running =
            Running::start(self.shared.clone(), self.canceller.clone(), move |session, events| {
                for (name, value) in definitions {
                    session.define(&name, &value.into())?;
                }
                // Nobody listens to a call that was given up.
                session.run_with(&script, |output| drop(events.send(Event::Output(output))))
            })?;
        Ok(Call { running, latest: self.latest.clone() })
    }

    /// Starts a call that panics, since no known script does, for the test that the session outlives it.
    fn start_panic(&self) -> PyResult<Call> {
        let running =
            Running::start(self.shared.clone(), self.canceller.clone(), |_, _| panic!("as asked"))?;
        Ok(Call { running, latest: self.latest.clone() })
    }
}

/// A script under way.
#[pyclass(frozen, module = "cub._engine")]
pub struct Call {
    running: Running,
    latest: Latest,
}

#[pymethods]
impl Call {
    /// Waits for its next event for at most so many seconds. Other threads run meanwhile.
    fn next<'py>(&self, py: Python<'py>, seconds: f64) -> PyResult<Option<Bound<'py, PyDict>>> {
        let event = py.detach(|| self.running.next(Duration::from_secs_f64(seconds)));
        event.map(|event| of_event(py, event)).transpose()
    }

    /// The share of the present sum that is done, if one is under way.
    fn share(&self) -> Option<f64> {
        let progress = (*lock(&self.latest))?;
        (progress.done < progress.total).then(|| progress.done as f64 / progress.total as f64)
    }

    fn cancel(&self) {
        self.running.cancel();
    }
}
