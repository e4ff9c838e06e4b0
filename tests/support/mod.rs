//! Runs the real binary in a folder of its own.

// Each test program uses its own part of this module.
#![allow(dead_code)]

pub mod checkpoint;

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::TempDir;

pub const CUB: &str = env!("CARGO_BIN_EXE_cub");

/// A sum of some 1e12 nodes, which no test waits for.
pub const ENDLESS: &str = "average 1/(20 + p(1) + p(2)^2) over Sp(16) \
                           with m = 120, method = sum, max_nodes = 1e13";

/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// The working folder and the home of the processes that it starts.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.bytes(name)).unwrap()
    }

    /// The sorted names in the folder, hidden ones too.
    pub fn files(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn program(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command.args(arguments).current_dir(&self.0).env_remove("NO_COLOR").env("TERM", "xterm");
        command.env("HOME", self.0.path()).env("XDG_DATA_HOME", self.path("data"));
        #[cfg(unix)]
        hear_signals(&mut command);
        command
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        self.program(CUB, arguments)
    }

    pub fn run(&self, arguments: &[&str]) -> Outcome {
        Outcome::of(&mut self.command(arguments))
    }

    pub fn start(&self, arguments: &[&str]) -> Running {
        Running::of(&mut self.command(arguments))
    }

    pub fn pipe(&self, arguments: &[&str], input: &[u8]) -> Outcome {
        let mut running = self.start(arguments);
        running.child().stdin.take().unwrap().write_all(input).unwrap();
        running.finish()
    }
}

/// A shell's background jobs ignore SIGINT, and so would every cub that a test there starts.
#[cfg(unix)]
fn hear_signals(command: &mut Command) {
    use std::os::unix::process::CommandExt;

    // SAFETY: between fork and exec this only calls `signal`, which is async-signal-safe.
    unsafe {
        command.pre_exec(|| {
            for signal in [libc::SIGINT, libc::SIGHUP, libc::SIGTERM] {
                libc::signal(signal, libc::SIG_DFL);
            }
            Ok(())
        });
    }
}

/// Runs cub where it leaves no files of interest.
pub fn cub(arguments: &[&str]) -> Outcome {
    Sandbox::new().run(arguments)
}

/// A process that a failing test does not leave behind.
pub struct Running(Option<Child>);

impl Running {
    /// With a pipe for each of its streams.
    pub fn of(command: &mut Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        Running(Some(command.spawn().unwrap()))
    }

    pub fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    /// Sends a signal, such as "INT".
    pub fn signal(&mut self, name: &str) {
        let order = format!("kill -{name} {}", self.child().id());
        assert!(Command::new("sh").args(["-c", &order]).status().unwrap().success());
    }

    /// For a process whose output fits in a pipe.
    pub fn finish(mut self) -> Outcome {
        wait_until("the process ends", || self.child().try_wait().unwrap().is_some());
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

#[derive(Debug)]
pub struct Outcome {
    /// `None` after death by a signal.
    pub status: Option<i32>,
    pub output: String,
    pub errors: String,
}

impl From<Output> for Outcome {
    fn from(Output { status, stdout, stderr }: Output) -> Self {
        let [output, errors] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: status.code(), output, errors }
    }
}

impl Outcome {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    /// The output of a run that must have succeeded.
    #[track_caller]
    pub fn success(&self) -> &str {
        assert_eq!(self.status, Some(0), "{self:?}");
        &self.output
    }

    #[track_caller]
    pub fn assert_fails(&self, status: i32, message: &str) {
        assert!(self.status == Some(status) && self.errors.contains(message), "{self:?}");
    }

    #[track_caller]
    pub fn objects(&self) -> Vec<Value> {
        self.output.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }
}

#[track_caller]
pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < PATIENCE, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}
