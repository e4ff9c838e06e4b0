//! Writes outputs to standard output or to files, and warnings and errors to standard error.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use clap::ColorChoice;
use serde_json::{Value, json};

use super::arguments::Arguments;
use super::streams::{is_dumb, is_watched};
use super::style::{self, styled};
use crate::fault::{Code, Fallible, Fault, cause};
use crate::interpreter::{Displayed, Output, Sink};
use crate::report::{self, Plot, TableFormat, json, printable};
use crate::solve::Nodes;
use crate::syntax::{Diagnostic, Span};
use crate::work::Control;

/// The columns that a value and its details may fill on one line.
const LINE_COLUMNS: usize = 80;

/// A plot on a wider terminal is no easier to read.
const MAX_PLOT_COLUMNS: usize = 100;

/// Standard output, which notices when its reader has gone.
#[derive(Default)]
struct Pipe {
    is_closed: bool,
}

impl Pipe {
    fn watch<T>(&mut self, result: io::Result<T>) -> io::Result<T> {
        result.inspect_err(|error| self.is_closed |= error.kind() == io::ErrorKind::BrokenPipe)
    }
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.watch(io::stdout().write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.watch(io::stdout().flush())
    }
}

/// Where results, warnings and errors go, and in what form.
pub struct Console {
    pipe: Pipe,
    control: Control,
    json: bool,
    /// Whether results come with their status, error and size.
    detailed: bool,
    pub colors_output: bool,
    pub colors_errors: bool,
    /// Set on the ranks of a cluster that must neither print nor write.
    pub is_silent: bool,
}

fn failed_write(error: io::Error) -> Fault {
    Code::Io.fault(format!("cannot write the output: {}", cause(&error)))
}

impl Console {
    pub fn new(arguments: &Arguments, control: &Control) -> Self {
        let is_refused =
            std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) || is_dumb();
        let colors = |is_terminal: bool| {
            arguments.color == ColorChoice::Always
                || arguments.color == ColorChoice::Auto && is_terminal && !is_refused
        };

        let is_terminal = is_watched(&io::stdout());
        Console {
            pipe: Pipe::default(),
            control: control.clone(),
            json: arguments.json,
            detailed: arguments.verbose || is_terminal,
            colors_output: colors(is_terminal),
            colors_errors: colors(is_watched(&io::stderr())),
            is_silent: false,
        }
    }

    /// Whether the reader of standard output has gone, as `head` does. That is no error.
    pub fn is_closed(&self) -> bool {
        self.pipe.is_closed
    }

    /// Writes a line to standard output.
    pub fn print(&mut self, line: &str) -> Fallible<()> {
        self.pipe
            .write_all(format!("{line}\n").as_bytes())
            .and_then(|()| self.pipe.flush())
            .map_err(failed_write)
    }

    /// Writes to standard error, where a failure has nowhere to be reported.
    pub fn complain(&self, text: &str) {
        let _ = io::stderr().write_all(text.as_bytes());
    }

    pub fn warn(&self, warning: &str) {
        self.complain(&format!(
            "{}: {}\n",
            styled("warning", style::WARNING, self.colors_errors),
            printable(warning)
        ));
    }

    pub fn report(&mut self, diagnostic: &Diagnostic) {
        if !self.report_as_json(&diagnostic.fault, Some(&diagnostic.span)) {
            self.complain(&report::draw_diagnostic(diagnostic, self.colors_errors));
        }
    }

    pub fn report_fault(&mut self, fault: &Fault) {
        if !self.report_as_json(fault, None) {
            self.complain(&report::draw_fault(fault, self.colors_errors));
        }
    }

    /// Whether the fault went out as JSON, and so needs no drawing.
    fn report_as_json(&mut self, fault: &Fault, span: Option<&Span>) -> bool {
        self.json && self.print(&json::error(fault, span).to_string()).is_ok()
    }

    /// A remark for people, which a pipe does not get.
    pub fn remark(&mut self, remark: &str) -> Fallible<()> {
        if self.detailed && !self.json {
            self.print(&styled(
                &format!("# {}", printable(remark)),
                style::REMARK,
                self.colors_output,
            ))
        } else {
            Ok(())
        }
    }

    fn values(&mut self, values: &[Displayed], line: usize) -> Fallible<()> {
        if self.json {
            return values
                .iter()
                .try_for_each(|value| self.print(&json::value(value, line).to_string()));
        }

        let text = values.iter().map(report::text).collect::<Vec<_>>().join(" ");
        let details = if self.detailed {
            values.iter().filter_map(report::details).collect::<Vec<_>>().join("; ")
        } else {
            String::new()
        };
        if details.is_empty() {
            return self.print(&text);
        }

        let comment = format!("# {details}");
        let fits = text.chars().count() + "  ".len() + comment.len() <= LINE_COLUMNS;
        let gap = if fits { "  " } else { "\n" };
        self.print(&format!("{text}{gap}{}", styled(&comment, style::REMARK, self.colors_output)))
    }

    fn nodes(
        &mut self,
        nodes: Nodes,
        digits: Option<usize>,
        file: Option<&Path>,
        line: usize,
    ) -> Fallible<()> {
        let Nodes { count, degree, .. } = nodes;
        let plural = if count == 1 { "" } else { "s" };
        let summary = if nodes.is_by_level {
            format!("{count} node{plural}, exact to level {degree}")
        } else {
            format!("{count} node{plural}, exact to degree {degree} in each variable")
        };
        let mut object = json::object("nodes", line, json!({"count": count, "degree": degree}));

        let control = self.control.clone();
        if let Some(path) = file {
            report::save_nodes(nodes, digits, path, &control)?;
            object["file"] = path.to_string_lossy().into();
            return self.confirm(&object, &format!("wrote {} with {summary}", path.display()));
        }

        let head = report::table_head(&nodes);
        let mut rows = report::rows(nodes, digits, &control);
        let mut write_rows =
            |format, out: &mut dyn Write| report::write_table(format, &head, &mut rows, out);
        if self.json {
            return self.print_with_rows(&object, |out| write_rows(TableFormat::Json, out));
        }

        let mut out = BufWriter::new(&mut self.pipe);
        write_rows(TableFormat::Text, &mut out)?;
        out.flush().map_err(failed_write)?;
        drop(out);
        self.remark(&summary)
    }

    /// Prints `object` with one more field, whose rows stream.
    fn print_with_rows(
        &mut self,
        object: &Value,
        write_rows: impl FnOnce(&mut dyn Write) -> Fallible<()>,
    ) -> Fallible<()> {
        let mut out = BufWriter::new(&mut self.pipe);
        let left_open = object.to_string();
        write!(out, "{},\"rows\":", left_open.trim_end_matches('}')).map_err(failed_write)?;
        let written = write_rows(&mut out);

        // Rows that stop short must still make a line of JSON, which the error then follows.
        let ending = if written.is_ok() { "}" } else { "]}" };
        writeln!(out, "{ending}").and_then(|()| out.flush()).map_err(failed_write)?;
        written
    }

    fn show_plot(&mut self, plot: &Plot, line: usize) -> Fallible<()> {
        let (_, columns) = console::Term::stdout().size();
        let picture = report::draw_terminal(plot, usize::from(columns).min(MAX_PLOT_COLUMNS));
        if self.json {
            self.print(&json::object("plot", line, json!({"text": picture})).to_string())
        } else {
            self.print(picture.trim_end())
        }
    }

    fn plot(&mut self, plot: &Plot, file: Option<&Path>, line: usize) -> Fallible<()> {
        let Some(path) = file else { return self.show_plot(plot, line) };
        report::save_plot(plot, path)?;

        let object = json::object("plot", line, json!({"file": path.to_string_lossy()}));
        self.confirm(&object, &format!("wrote {}", path.display()))
    }

    /// Tells of a file that was written: programs by `object`, and people by `remark`.
    fn confirm(&mut self, object: &Value, remark: &str) -> Fallible<()> {
        if self.json { self.print(&object.to_string()) } else { self.remark(remark) }
    }
}

impl Sink for Console {
    fn emit(&mut self, span: &Span, output: Output) -> Fallible<()> {
        let line = span.line();
        match output {
            _ if self.is_silent => Ok(()),
            Output::Values(values) => self.values(&values, line),
            Output::Nodes { nodes, digits, file } => {
                self.nodes(nodes, digits, file.as_deref(), line)
            }
            Output::NodePlot { nodes, title, file } => {
                self.plot(&report::node_plot(nodes, &title, &self.control)?, file.as_deref(), line)
            }
            Output::Curve { chart, file } => self.plot(&chart.into(), file.as_deref(), line),
            Output::Warning(warning) => {
                let is_alone = !span.source.text.trim_end().contains('\n');
                self.warn(&if is_alone { warning } else { format!("line {line}: {warning}") });
                Ok(())
            }
        }
    }
}
