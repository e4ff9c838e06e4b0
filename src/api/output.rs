//! What the statements of a session give.

use std::path::PathBuf;

use super::{Rule, Value};
use crate::fault::Fallible;
use crate::interpreter;
use crate::report::{Plot, draw_svg, node_plot, save_nodes, save_plot};
use crate::work::Control;

/// What one statement gives. Each `line` counts from 1, in the script that holds the statement.
///
/// Variants and fields may be added, so a pattern ends in `..`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Output {
    /// From an expression by itself, or from `print`.
    #[non_exhaustive]
    Values {
        /// The statement's line.
        line: usize,
        /// One for each expression.
        values: Vec<Value>,
    },
    /// A result is less than was asked, or may not be what was meant. It comes before the result.
    #[non_exhaustive]
    Warning {
        /// The line of the expression that it is about.
        line: usize,
        /// What is amiss, and what to change.
        message: String,
    },
    /// From `nodes`.
    #[non_exhaustive]
    Nodes {
        /// The statement's line.
        line: usize,
        /// The rule, in doubles.
        rule: Rule,
    },
    /// From `plot`.
    #[non_exhaustive]
    Plot {
        /// The statement's line.
        line: usize,
        /// The text of an SVG file.
        svg: String,
    },
    /// From `nodes` or `plot` with `to "FILE"`.
    #[non_exhaustive]
    File {
        /// The statement's line.
        line: usize,
        /// The file that has been written.
        path: PathBuf,
    },
}

impl Output {
    /// Draws or writes what the interpreter has handed over.
    pub(super) fn new(
        line: usize,
        output: interpreter::Output,
        control: &Control,
    ) -> Fallible<Self> {
        match output {
            interpreter::Output::Values(shown) => {
                Ok(Output::Values { line, values: shown.into_iter().map(Value).collect() })
            }
            interpreter::Output::Warning(message) => Ok(Output::Warning { line, message }),
            interpreter::Output::Nodes { nodes, file: None, .. } => {
                Ok(Output::Nodes { line, rule: Rule(Box::new(nodes)) })
            }
            interpreter::Output::Nodes { nodes, digits, file: Some(path) } => {
                save_nodes(nodes, digits, &path, control)?;
                Ok(Output::File { line, path })
            }
            interpreter::Output::NodePlot { nodes, title, file } => {
                Self::of_plot(line, &node_plot(nodes, &title, control)?, file)
            }
            interpreter::Output::Curve { chart, file } => Self::of_plot(line, &chart.into(), file),
        }
    }

    fn of_plot(line: usize, plot: &Plot, file: Option<PathBuf>) -> Fallible<Self> {
        let Some(path) = file else { return Ok(Output::Plot { line, svg: draw_svg(plot)? }) };
        save_plot(plot, &path)?;
        Ok(Output::File { line, path })
    }
}
