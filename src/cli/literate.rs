//! `cub test`: runs scripts and the `cub` blocks of Markdown files, and checks their `# =>` comments.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::console::Console;
use super::exit::{FAILED, INTERRUPTED, SUCCEEDED};
use super::expectation::{Recorder, matches};
use super::style::{self, styled};
use super::watchdog::Watchdog;
use crate::fault::{Code, Fallible, cause};
use crate::files::read_text;
use crate::interpreter::{Output, Session, Sink};
use crate::report::{self, printable};
use crate::syntax::{Diagnostic, Source, Span, TokenKind, abridged, parse_each, tokens};
use crate::work::Control;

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

/// Each `cub` block, after as many empty lines as keep its line numbers.
fn code_blocks(markdown: &str) -> Vec<String> {
    let (mut blocks, mut open) = (Vec::new(), None::<(&str, Option<String>)>);
    for (number, line) in markdown.lines().enumerate() {
        let info = line.trim().trim_start_matches(['`', '~']);
        let fence = &line.trim()[..line.trim().len() - info.len()];
        match &mut open {
            None if fence.len() >= 3 => {
                open = Some((
                    fence,
                    (info.split([' ', ',']).find(|word| !word.is_empty()) == Some("cub"))
                        .then(|| "\n".repeat(number + 1)),
                ))
            }
            Some((opener, _)) if info.is_empty() && fence.starts_with(*opener) => {
                blocks.extend(open.take().and_then(|(_, block)| block))
            }
            Some((_, Some(block))) => block.extend([line, "\n"]),
            _ => {}
        }
    }
    blocks.extend(open.and_then(|(_, block)| block));
    blocks
}

impl Tester<'_> {
    fn path(&mut self, path: &Path, control: &Control) -> Fallible<()> {
        if path.is_dir() {
            let entries = std::fs::read_dir(path).map_err(|error| {
                Code::Io.fault(format!("cannot read {}: {}", path.display(), cause(&error)))
            })?;
            let is_wanted = |entry: &std::fs::DirEntry| match entry.file_type() {
                Ok(kind) if kind.is_dir() => {
                    !entry.file_name().to_string_lossy().starts_with('.')
                        && entry.file_name() != "target"
                }
                _ => has_extension(&entry.path(), &["cub", "md"]),
            };
            let mut inside: Vec<PathBuf> =
                entries.flatten().filter(is_wanted).map(|entry| entry.path()).collect();
            inside.sort();
            return inside.iter().try_for_each(|path| self.path(path, control));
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

    fn script(&mut self, source: &Arc<Source>, session: &mut Session) -> Fallible<()> {
        let comments = tokens(&source.text).filter(|token| token.kind == TokenKind::Comment);
        let expectation = |token: crate::syntax::Token| {
            let expected =
                token.text(&source.text).strip_prefix('#')?.trim_start().strip_prefix("=>")?;
            Some((
                Span { source: source.clone(), start: token.range.start, end: token.range.end },
                expected.trim(),
            ))
        };
        let mut expectations = comments.filter_map(expectation).peekable();
        let mut statements = parse_each(source).into_iter().peekable();
        while let Some((_, parsed)) = statements.next() {
            self.recorder.values.clear();
            let error = parsed.and_then(|statement| session.run(&[statement], self)).err();
            session.control.poll()?;
            let end = statements.peek().map_or(usize::MAX, |(span, _)| span.start);
            let own: Vec<_> =
                std::iter::from_fn(|| expectations.next_if(|(span, _)| span.start < end)).collect();
            if let (Some(error), true) = (&error, own.is_empty()) {
                self.console.report(error);
                self.failed += 1;
            }
            own.iter()
                .try_for_each(|(span, expected)| self.check(span, expected, error.as_deref()))?;
        }
        expectations.try_for_each(|(span, expected)| self.check(&span, expected, None))
    }

    fn check(
        &mut self,
        comment: &Span,
        expected: &str,
        error: Option<&Diagnostic>,
    ) -> Fallible<()> {
        let shown = self.recorder.values.iter().rev().find(|(end, _)| *end <= comment.start);
        let got = match (error, shown) {
            (Some(error), _) => Some(format!("error[{}]", error.fault.code.name()))
                .filter(|got| got != expected)
                .map(|got| format!("{got}: {error}")),
            (None, Some((_, value))) => (!matches(value, expected)).then(|| report::text(value)),
            (None, None) => Some("no value".into()),
        };
        let Some(got) = got else {
            self.passed += 1;
            return Ok(());
        };
        self.failed += 1;
        let place = styled(
            &printable(&format!("{}:{}", comment.source.name, comment.line())),
            style::FAILURE,
            self.console.colors_output,
        );
        let statement =
            comment.source.text[..comment.start].trim_end().rsplit('\n').next().unwrap_or_default();
        let [statement, expected, got] = [statement, expected, &got].map(|text| {
            printable(&if text.len() > 400 { abridged(text).to_string() } else { text.into() })
        });
        self.console
            .print(&format!("{place}: {statement}\n  expected {expected}\n  got      {got}"))
    }
}
