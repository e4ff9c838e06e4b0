//! `cub test`: runs scripts and the `cub` blocks of Markdown files, and checks their `# =>` comments.

use std::fs::{self, DirEntry};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::console::Console;
use super::exit::{FAILED, INTERRUPTED, SUCCEEDED};
use super::expectation::{Recorder, matches};
use super::markdown::code_blocks;
use super::style::{self, styled};
use super::watchdog::Watchdog;
use crate::fault::{Code, Fallible, cause};
use crate::files::read_text;
use crate::interpreter::{Output, Session, Sink};
use crate::report::{self, printable};
use crate::syntax::{Diagnostic, Source, Span, TokenKind, abridged, parse_each, tokens};
use crate::work::Control;

/// Five lines of a terminal. A longer text in the report of a failure is abridged.
const MAX_QUOTED_BYTES: usize = 400;

/// A run of `cub test`, and its score so far.
struct Tester<'a> {
    console: &'a mut Console,
    recorder: Recorder,
    passed: usize,
    failed: usize,
}

/// Files are written as a script would write them, and the rest is only recorded.
impl Sink for Tester<'_> {
    fn emit(&mut self, span: &Span, output: Output) -> Fallible<()> {
        match output {
            Output::Nodes { file: Some(_), .. }
            | Output::NodePlot { file: Some(_), .. }
            | Output::Curve { file: Some(_), .. } => self.console.emit(span, output),
            other => self.recorder.emit(span, other),
        }
    }
}

/// Gives the exit status.
pub fn run(paths: &[PathBuf], control: &Control, console: &mut Console) -> u8 {
    Watchdog::start(control, true);
    let mut tester = Tester { console, recorder: Recorder::default(), passed: 0, failed: 0 };

    for path in paths {
        if let Err(fault) = tester.path(path, control) {
            if tester.console.is_closed() {
                return FAILED;
            }
            tester.console.report_fault(&fault);
            tester.failed += 1;
            if fault.code == Code::Interrupted {
                return INTERRUPTED;
            }
        }
    }

    let Tester { console, passed, failed, .. } = tester;
    let _ = console.print(&format!("{passed} passed, {failed} failed"));
    if failed == 0 { SUCCEEDED } else { FAILED }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension()
        .is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

/// The scripts, pages and folders in a folder, in order of their names.
fn contents(folder: &Path) -> Fallible<Vec<PathBuf>> {
    let entries = fs::read_dir(folder).map_err(|error| {
        Code::Io.fault(format!("cannot read {}: {}", folder.display(), cause(&error)))
    })?;
    let is_wanted = |entry: &DirEntry| match entry.file_type() {
        Ok(kind) if kind.is_dir() => {
            !entry.file_name().to_string_lossy().starts_with('.') && entry.file_name() != "target"
        }
        _ => has_extension(&entry.path(), &["cub", "md"]),
    };

    let mut paths = Vec::from_iter(entries.flatten().filter(is_wanted).map(|entry| entry.path()));
    paths.sort();
    Ok(paths)
}

/// A `# =>` comment, and the text after its arrow.
struct Claim<'a> {
    comment: Span,
    expected: &'a str,
}

fn claims(source: &Arc<Source>) -> impl Iterator<Item = Claim<'_>> {
    let comments = tokens(&source.text).filter(|token| token.kind == TokenKind::Comment);
    comments.filter_map(|token| {
        let expected =
            token.text(&source.text).strip_prefix('#')?.trim_start().strip_prefix("=>")?;
        let comment =
            Span { source: source.clone(), start: token.range.start, end: token.range.end };
        Some(Claim { comment, expected: expected.trim() })
    })
}

impl Tester<'_> {
    fn path(&mut self, path: &Path, control: &Control) -> Fallible<()> {
        if path.is_dir() {
            return contents(path)?.iter().try_for_each(|path| self.path(path, control));
        }

        let whole = Source::new(path.to_string_lossy(), &read_text(path)?);
        let mut session = Session::new(control.clone());
        if !has_extension(path, &["md", "markdown"]) {
            return self.script(&whole, &mut session);
        }
        code_blocks(&whole.text).iter().try_for_each(|block| {
            self.script(&Source::new(whole.name.clone(), block), &mut session)
        })
    }

    /// Runs each statement, and checks the claims between it and the next.
    fn script(&mut self, source: &Arc<Source>, session: &mut Session) -> Fallible<()> {
        let mut claims = claims(source).peekable();
        let mut statements = parse_each(source).into_iter().peekable();

        while let Some((_, parsed)) = statements.next() {
            self.recorder.values.clear();
            let error = parsed.and_then(|statement| session.run(&[statement], self)).err();
            session.control.poll()?;

            let end = statements.peek().map_or(usize::MAX, |(span, _)| span.start);
            let mut is_claimed = false;
            while let Some(claim) = claims.next_if(|claim| claim.comment.start < end) {
                is_claimed = true;
                self.check(&claim, error.as_deref())?;
            }
            if !is_claimed && let Some(error) = &error {
                self.console.report(error);
                self.failed += 1;
            }
        }

        claims.try_for_each(|claim| self.check(&claim, None))
    }

    fn check(&mut self, claim: &Claim, error: Option<&Diagnostic>) -> Fallible<()> {
        let Some(got) = self.mismatch(claim, error) else {
            self.passed += 1;
            return Ok(());
        };
        self.failed += 1;

        let Claim { comment, expected } = claim;
        let place = printable(&format!("{}:{}", comment.source.name, comment.line()));
        let place = styled(&place, style::FAILURE, self.console.colors_output);
        let statement =
            comment.source.text[..comment.start].trim_end().rsplit('\n').next().unwrap_or_default();
        let [statement, expected, got] = [statement, expected, &got].map(|text| {
            printable(&if text.len() > MAX_QUOTED_BYTES {
                abridged(text).to_string()
            } else {
                text.into()
            })
        });
        self.console
            .print(&format!("{place}: {statement}\n  expected {expected}\n  got      {got}"))
    }

    /// What the statement gave, unless that is what was claimed.
    fn mismatch(&self, claim: &Claim, error: Option<&Diagnostic>) -> Option<String> {
        if let Some(error) = error {
            let got = format!("error[{}]", error.fault.code.name());
            return (got != claim.expected).then(|| format!("{got}: {error}"));
        }

        match self.recorder.values.iter().rfind(|(end, _)| *end <= claim.comment.start) {
            Some((_, value)) if matches(value, claim.expected) => None,
            Some((_, value)) => Some(report::text(value)),
            None => Some("no value".into()),
        }
    }
}
