//! Carries out the entries of the REPL.

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::amend::{amended, is_ending};
use super::command::{self, Action};
use super::{help, highlight};
use crate::cli::console::Console;
use crate::fault::{Code, Fallible, cause};
use crate::files::read_text;
use crate::interpreter::Session;
use crate::report::TableFormat;
use crate::syntax::{Source, TokenKind, parse, tokens};
use crate::work::write_whole;

/// The definitions of a REPL, and what else it remembers between entries.
pub struct Workspace {
    session: Session,
    /// What `:reset` goes back to, which has the definitions of `--let`.
    initial: Session,
    /// The last entry if it was code, and the session before it.
    previous: Option<(String, Session)>,
    /// How many entries of code there have been, by which errors name them.
    entries: usize,
    is_timing: bool,
}

impl Workspace {
    pub fn new(session: Session) -> Self {
        let initial = session.clone();
        Workspace { session, initial, previous: None, entries: 0, is_timing: false }
    }

    pub fn session(&self) -> &Session {
        &self.session
    }

    /// Breaks when the user asks to leave.
    pub fn enter(&mut self, entry: &str, console: &mut Console) -> ControlFlow<()> {
        let outcome = match command::recognize(entry, |name| self.session.defines(name)) {
            Ok(Some((Action::Quit, _))) => return ControlFlow::Break(()),
            Ok(Some((Action::Help, topic))) => {
                help::page(topic, &self.session, console.colors_output)
                    .and_then(|page| console.print(&page))
            }
            Ok(Some((Action::List, _))) => self.list(console),
            Ok(Some((Action::Load, file))) => self.load(&path(file), console),
            Ok(Some((Action::Save, file))) => self.save(&path(file), console),
            Ok(Some((Action::Time, ""))) => self.set_timing(!self.is_timing, console),
            Ok(Some((Action::Time, "on"))) => self.set_timing(true, console),
            Ok(Some((Action::Time, "off"))) => self.set_timing(false, console),
            Ok(Some((Action::Time, code))) => self.code(code, true, console),
            Ok(Some((Action::Reset, _))) => {
                self.session = self.initial.clone();
                self.previous = None;
                console.remark("your definitions are forgotten")
            }
            Ok(None) => self.code(entry, self.is_timing, console),
            Err(fault) => Err(fault),
        };

        if let Err(fault) = outcome {
            console.report_fault(&fault);
        }
        ControlFlow::Continue(())
    }

    fn set_timing(&mut self, is_timing: bool, console: &mut Console) -> Fallible<()> {
        self.is_timing = is_timing;
        console.remark(if is_timing { "timing is on" } else { "timing is off" })
    }

    /// A line that starts with `over`, `with` or `to` runs the last entry again with that ending.
    /// So a script means the same when a terminal pastes it line by line.
    fn code(&mut self, code: &str, is_timed: bool, console: &mut Console) -> Fallible<()> {
        let is_blank = |kind| matches!(kind, TokenKind::Comment | TokenKind::Separator);
        if tokens(code).all(|token| is_blank(token.kind)) {
            return Ok(());
        }

        let last = if is_ending(code) { self.previous.take() } else { None };
        let (code, before) = match &last {
            Some((entry, before)) => (amended(entry, code), before.clone()),
            None => (code.into(), self.session.clone()),
        };

        self.entries += 1;
        let name = format!("entry {}", self.entries);
        let began = Instant::now();
        let ran = self.run(before.clone(), &name, &code, console);

        // An ending that failed is forgotten, so that it does not spoil the next.
        self.previous = if !ran && last.is_some() { last } else { Some((code, before)) };
        if is_timed && ran { tell_time(began, console) } else { Ok(()) }
    }

    /// Runs `text` from the state `session`, and keeps the outcome only if all of it succeeds.
    fn run(&mut self, mut session: Session, name: &str, text: &str, console: &mut Console) -> bool {
        let outcome = parse(&Source::new(name, text))
            .and_then(|statements| session.run_whole(&statements, console));
        match &outcome {
            Ok(()) => self.session = session,
            // Over the `^C` that the terminal has echoed. The user knows what they stopped.
            Err(diagnostic) if diagnostic.fault.code == Code::Interrupted => {
                console.complain("\rinterrupted; your definitions are kept\n")
            }
            Err(diagnostic) => console.report(diagnostic),
        }
        outcome.is_ok()
    }

    fn list(&self, console: &mut Console) -> Fallible<()> {
        let mut definitions = self.session.definitions();
        // One statement may declare several symbols.
        definitions.dedup_by_key(|(_, text)| text.as_ptr());
        if definitions.is_empty() {
            return console.remark("nothing is defined yet; try `let a = 1/2`");
        }
        let color = console.colors_output;
        definitions.iter().try_for_each(|(_, text)| console.print(&highlight::code(text, color)))
    }

    fn load(&mut self, path: &Path, console: &mut Console) -> Fallible<()> {
        let text = read_text(path)?;
        let began = Instant::now();
        self.previous = None;
        if !self.run(self.session.clone(), &path.to_string_lossy(), &text, console) {
            return Ok(());
        }

        console.remark(&format!("loaded {}", path.display()))?;
        if self.is_timing { tell_time(began, console) } else { Ok(()) }
    }

    fn save(&self, path: &Path, console: &mut Console) -> Fallible<()> {
        let count = self.session.definitions().len();
        if count == 0 {
            // Most likely `:load` was meant, and writing would empty that very file.
            return Err(Code::Io.fault("nothing is defined, so nothing was saved"));
        }
        if TableFormat::of_path(path).is_ok() {
            let fault = Code::Io.fault("`:save` writes a script, and this is the name of a table");
            return Err(fault
                .help("end the name in `.cub`; to save a rule, write `nodes … to \"rule.csv\"`"));
        }

        let verb = if path.exists() { "replaced" } else { "wrote" };
        write_whole(path, |out| {
            out.write_all(self.session.script().as_bytes()).map_err(|error| {
                Code::Io.fault(format!("cannot write `{}`: {}", path.display(), cause(&error)))
            })
        })?;

        let plural = if count == 1 { "" } else { "s" };
        console.remark(&format!("{verb} {} with {count} definition{plural}", path.display()))
    }
}

fn tell_time(began: Instant, console: &mut Console) -> Fallible<()> {
    console.remark(&match began.elapsed().as_secs_f64() {
        seconds @ ..1.0 => format!("took {:.1} ms", seconds * 1e3),
        seconds => format!("took {seconds:.2} s"),
    })
}

/// The file that a command names, in quotes or not. `~/` is the home folder, as in a shell.
fn path(argument: &str) -> PathBuf {
    let name = argument.trim_matches(['"', '\'', '“', '”']);
    match name.strip_prefix("~/").zip(dirs::home_dir()) {
        Some((rest, home)) => home.join(rest),
        None => name.into(),
    }
}
