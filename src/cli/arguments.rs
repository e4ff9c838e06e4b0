//! The command line.

use std::path::PathBuf;

use clap::{Args, ColorChoice, Parser, Subcommand, ValueHint};

/// More than any machine has cores, and few enough that a slip of the finger does no harm.
const MAX_THREADS: i64 = 4096;

/// Averages over random matrices, by cubature rules that are proved exact.
///
/// Without arguments, cub starts the REPL, or runs standard input when that is not a terminal.
#[derive(Parser)]
#[command(name = "cub", version, after_help = "Example: cub -e 'average tr(M)^6 over Sp(4)'")]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Option<Command>,

    /// A script to run
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: Option<PathBuf>,

    /// Run this text as a script
    #[arg(short, long, value_name = "TEXT", conflicts_with = "file", allow_hyphen_values = true)]
    pub eval: Option<String>,

    /// Print one JSON object a line
    #[arg(long, global = true)]
    pub json: bool,

    /// Show the status, error, m and node count of each result, even when piped
    #[arg(short, long, global = true)]
    pub verbose: bool,

    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MAX_THREADS))]
    pub threads: Option<u16>,

    #[command(flatten)]
    definitions: Definitions,

    /// When to use colour; `auto` honours NO_COLOR
    #[arg(long, global = true, value_name = "WHEN", default_value_t = ColorChoice::Auto)]
    pub color: ColorChoice,

    /// Save the finished parts of node sums in this file, and go on from it if it exists
    #[arg(long, global = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub checkpoint: Option<PathBuf>,
}

/// The uses of `--let` on one side of a command. As a global flag, those after the command would
/// replace those before it.
#[derive(Args)]
pub struct Definitions {
    /// Define a name before the script runs
    #[arg(long = "let", value_name = "NAME=VALUE", value_parser = definition)]
    statements: Vec<String>,
}

/// What cub can be asked to do by name.
#[derive(Subcommand)]
pub enum Command {
    /// Run a script
    Run {
        #[arg(value_hint = ValueHint::FilePath)]
        file: PathBuf,
        #[command(flatten)]
        definitions: Definitions,
    },
    /// Check the `# =>` comments of scripts, and of the cub blocks of Markdown files
    Test {
        /// Files, or folders to search
        #[arg(required = true, value_hint = ValueHint::AnyPath)]
        paths: Vec<PathBuf>,
        #[command(flatten)]
        definitions: Definitions,
    },
    /// Print a completion script for a shell
    Completions {
        shell: clap_complete::Shell,
        #[command(flatten)]
        definitions: Definitions,
    },
}

impl Arguments {
    /// The statements that `--let` stands for, in the order given.
    pub fn definitions(&self) -> Vec<&str> {
        let after_command = match &self.command {
            Some(
                Command::Run { definitions, .. }
                | Command::Test { definitions, .. }
                | Command::Completions { definitions, .. },
            ) => &definitions.statements[..],
            None => &[],
        };
        self.definitions.statements.iter().chain(after_command).map(String::as_str).collect()
    }

    /// Why these arguments do not go together, where one of them would be ignored.
    pub fn conflict(&self, is_interactive: bool) -> Option<&'static str> {
        let has_script = self.file.is_some() || self.eval.is_some();
        match self.command {
            Some(_) if has_script => Some("give a script or a command, not both"),
            Some(Command::Test { .. })
                if self.checkpoint.is_some() || !self.definitions().is_empty() =>
            {
                Some("`cub test` takes neither --let nor --checkpoint")
            }
            None if self.checkpoint.is_some() && !has_script && is_interactive => {
                Some("--checkpoint needs a script to run")
            }
            _ => None,
        }
    }
}

/// `NAME=VALUE` as the statement that it stands for.
fn definition(text: &str) -> Result<String, String> {
    let is_name = |name: &str| {
        name.starts_with(char::is_alphabetic)
            && name.chars().all(|letter| letter.is_alphanumeric() || letter == '_')
    };

    match text.split_once('=').map(|(name, value)| (name.trim(), value.trim())) {
        Some((name, value)) if is_name(name) && !value.is_empty() => {
            Ok(format!("let {name} = {value}"))
        }
        _ => Err("write NAME=VALUE, as in `--let k=3`".into()),
    }
}
