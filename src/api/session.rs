//! Scripts that build on one another, and how their work is stopped and watched.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::script::run_in;
use super::{Constant, Error, Output};
use crate::interpreter;
use crate::syntax::{Literals, Locate, Source, Span};
use crate::work::{self, Control, lock, with_deep_stack};

/// Runs scripts, and keeps their definitions from call to call.
///
/// It prints nothing and installs no signal handler. It may move to another thread, and sessions
/// on different threads do not wait for each other.
///
/// ```
/// use cub::{Output, Session};
///
/// let mut session = Session::new();
/// session.run("weight W = Sp(4); let moment(k) = average tr(M)^k")?;
///
/// let outputs = session.run("moment(6)")?;
/// let [Output::Values { values, .. }] = &outputs[..] else { panic!("one statement shows") };
/// assert_eq!(values[0].to_string(), "14");
/// # Ok::<(), cub::Error>(())
/// ```
#[derive(Default)]
pub struct Session(interpreter::Session);

impl Session {
    /// A session in which nothing is defined.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs a script, and returns its outputs in order.
    ///
    /// A script with a syntax error does not start. Any other error stops it, and what it has
    /// defined by then stays. [`Session::run_with`] also gives the outputs before an error.
    pub fn run(&mut self, script: &str) -> Result<Vec<Output>, Error> {
        let mut outputs = Vec::new();
        self.run_with(script, |output| outputs.push(output))?;
        Ok(outputs)
    }

    /// As [`Session::run`], but hands each output to `receive` as soon as it is made, perhaps on
    /// another thread.
    ///
    /// ```
    /// let mut outputs = Vec::new();
    /// let result = cub::Session::new().run_with("1; 2; 1/0", |output| outputs.push(output));
    /// assert_eq!((outputs.len(), result.unwrap_err().code()), (2, "not_finite"));
    /// ```
    pub fn run_with(
        &mut self,
        script: &str,
        mut receive: impl FnMut(Output) + Send,
    ) -> Result<(), Error> {
        let control = self.0.control.clone();
        control.interrupt.store(false, Ordering::Relaxed);
        // Or else the text of every call would be kept for as long as the session.
        self.0.clear_log();

        run_in(&mut self.0, script, &mut |line, output| {
            receive(Output::new(line, output, &control)?);
            Ok(())
        })
    }

    /// Gives `name` a value, as `let` does, without putting it into the text of a script.
    ///
    /// ```
    /// let mut session = cub::Session::new();
    /// session.define("a", &cub::Constant::Real("-1/2".into()))?;
    /// session.run("assert a^2 == 0.25")?;
    ///
    /// let refused = session.define("b", &cub::Constant::Real("1 + 1".into()));
    /// assert_eq!(refused.unwrap_err().code(), "syntax");
    /// # Ok::<(), cub::Error>(())
    /// ```
    pub fn define(&mut self, name: &str, value: &Constant) -> Result<(), Error> {
        let source = Source::new("name", name);
        let span = Span { start: 0, end: source.text.len(), source };
        let define = || {
            let value = value.value(&mut Literals::default(), 0).at(&span)?;
            self.0.define(&span, value)
        };
        with_deep_stack(define).at(&span).flatten().map_err(Error)
    }

    /// A handle by which any thread can stop this session's calls.
    pub fn canceller(&self) -> Canceller {
        Canceller(self.0.control.interrupt.clone())
    }

    /// From now on, tells `report` how far each sum or determinant has come.
    ///
    /// It is called from the threads that do the work, one at a time, so it should be quick.
    ///
    /// ```
    /// let (sender, reports) = std::sync::mpsc::channel();
    /// let mut session = cub::Session::new();
    /// session.on_progress(move |progress| sender.send(progress).unwrap());
    ///
    /// session.run("average tr(M)^6 over Sp(4) with method = sum")?;
    /// assert!(reports.try_iter().any(|progress| progress.done == progress.total));
    /// # Ok::<(), cub::Error>(())
    /// ```
    pub fn on_progress(&mut self, report: impl FnMut(Progress) + Send + 'static) {
        let watcher = Watcher { current: None, report: Box::new(report) };
        self.0.control.progress = Arc::new(Mutex::new(watcher));
    }
}

/// A clone has the same definitions and goes its own way. It has its own canceller, and reports no progress.
impl Clone for Session {
    fn clone(&self) -> Self {
        let mut copy = self.0.clone();
        copy.control = Control::default();
        Session(copy)
    }
}

impl fmt::Debug for Session {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Session").finish_non_exhaustive()
    }
}

/// Stops the work of one [`Session`], from any thread.
///
/// ```
/// let mut session = cub::Session::new();
/// let canceller = session.canceller();
///
/// let error = session.run_with("for k in 1..1000 { k }", |_| canceller.cancel()).unwrap_err();
/// assert_eq!(error.code(), "interrupted");
/// assert!(session.run("1 + 1").is_ok());
/// ```
#[derive(Clone, Debug)]
pub struct Canceller(Arc<AtomicBool>);

impl Canceller {
    /// Makes the call under way fail with the code `"interrupted"`, and returns at once. A call
    /// that starts later is not affected.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// How far one computation has come, in steps of like cost.
///
/// A statement may take several computations, and each starts at `done == 0`. One that fails, or
/// has its answer early, stops short of its total.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The steps so far, at most `total`.
    pub done: u64,
    /// The steps in all.
    pub total: u64,
}

/// Adds up the engine's steps for the caller's function.
struct Watcher {
    /// Of the computation under way, if there is one.
    current: Option<Progress>,
    report: Box<dyn FnMut(Progress) + Send>,
}

impl Watcher {
    fn reach(&mut self, progress: Progress) {
        self.current = Some(progress);
        (self.report)(progress);
    }
}

impl work::Progress for Mutex<Watcher> {
    fn begin(&self, steps: u64) {
        lock(self).reach(Progress { done: 0, total: steps });
    }

    fn advance(&self, steps: u64) {
        let mut watcher = lock(self);
        if let Some(Progress { done, total }) = watcher.current {
            watcher.reach(Progress { done: total.min(done + steps), total });
        }
    }

    fn end(&self) {
        lock(self).current = None;
    }
}
