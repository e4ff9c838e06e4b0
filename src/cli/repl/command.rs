//! The commands that start with a colon, and the bare words that mean the same.

use crate::fault::{Code, Fallible, Fault};
use crate::syntax::abridged;

/// A command within this many slips of what was typed is suggested.
const MAX_TYPOS: usize = 2;

/// What a command does.
#[derive(Clone, Copy, PartialEq)]
pub enum Action {
    Help,
    List,
    Load,
    Save,
    Time,
    Reset,
    Quit,
}

/// A command, as `:help` and completion know it.
pub struct Command {
    pub name: &'static str,
    /// In square brackets if it is optional, and empty if there is none.
    pub parameter: &'static str,
    pub meaning: &'static str,
    pub action: Action,
}

#[rustfmt::skip]
pub const COMMANDS: &[Command] = &[
    Command { name: ":help", parameter: "[NAME]", meaning: "Explains a name, or gives an overview.", action: Action::Help },
    Command { name: ":list", parameter: "", meaning: "Shows your definitions.", action: Action::List },
    Command { name: ":load", parameter: "FILE", meaning: "Runs a script and keeps its definitions.", action: Action::Load },
    Command { name: ":save", parameter: "FILE", meaning: "Writes a script that restores your definitions.", action: Action::Save },
    Command { name: ":time", parameter: "[STATEMENT]", meaning: "Times a statement, or turns timing on or off.", action: Action::Time },
    Command { name: ":reset", parameter: "", meaning: "Forgets your definitions.", action: Action::Reset },
    Command { name: ":quit", parameter: "", meaning: "Leaves, as Ctrl-D does.", action: Action::Quit },
];

impl Command {
    /// The command of this name, or the only one that starts so.
    pub fn find(name: &str) -> Option<&'static Command> {
        let name = match name {
            ":?" => ":help",
            ":exit" => ":quit",
            _ => name,
        };
        let mut fitting = COMMANDS.iter().filter(|command| command.name.starts_with(name));
        let first = fitting.next()?;
        fitting.next().is_none().then_some(first)
    }

    pub fn usage(&self) -> String {
        format!("{} {}", self.name, self.parameter).trim_end().into()
    }

    fn check(&self, argument: &str) -> Fallible<()> {
        let complaint = match (self.parameter, argument) {
            ("FILE", "") => "needs the name of a file",
            ("", argument) if !argument.is_empty() => "takes nothing after it",
            _ => return Ok(()),
        };
        let fault = Code::Syntax.fault(format!("`{}` {complaint}", self.name));
        Err(fault.help(format!("write `{}`", self.usage())))
    }
}

/// The first word of a line that starts with a colon, and all that follows it.
pub fn split(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_start();
    if !line.starts_with(':') {
        return None;
    }
    Some(line.split_at(line.find(char::is_whitespace).unwrap_or(line.len())))
}

/// Where the cub code in a line starts, unless the line is a command that takes none.
pub fn code_start(line: &str) -> Option<usize> {
    let Some((name, rest)) = split(line) else { return Some(0) };
    let takes_code = Command::find(name)?.action == Action::Time && !rest.is_empty();
    takes_code.then(|| line.len() - rest.len())
}

/// What an entry asks for, with its argument, unless it is cub code.
pub fn recognize(
    entry: &str,
    is_defined: impl Fn(&str) -> bool,
) -> Fallible<Option<(Action, &str)>> {
    let Some((name, rest)) = split(entry) else { return Ok(bare(entry, is_defined)) };
    let command = Command::find(name).ok_or_else(|| unknown(name))?;
    command.check(rest.trim())?;
    Ok(Some((command.action, rest.trim())))
}

/// As [`recognize`], for an entry without a colon: `?tr`, `help(tr)` or `quit`.
fn bare(entry: &str, is_defined: impl Fn(&str) -> bool) -> Option<(Action, &str)> {
    if let Some(topic) = entry.strip_prefix('?') {
        return Some((Action::Help, topic.trim_start_matches('?').trim()));
    }

    let entry = entry.trim_end_matches(';');
    let (word, rest) = entry.split_at(entry.find([' ', '(']).unwrap_or(entry.len()));
    let rest = rest.trim();
    let inside = rest.strip_prefix('(').and_then(|rest| rest.strip_suffix(')')).unwrap_or(rest);

    match word.to_lowercase().as_str() {
        _ if is_defined(word) || inside.contains(['=', '\n']) => None,
        "help" => Some((Action::Help, inside.trim())),
        "quit" | "exit" if inside.is_empty() => Some((Action::Quit, "")),
        _ => None,
    }
}

/// The error for a command that does not exist.
pub fn unknown(name: &str) -> Fault {
    let name = abridged(name).to_string();
    let distance = |command: &&Command| strsim::damerau_levenshtein(&name, command.name);
    let nearest =
        COMMANDS.iter().min_by_key(distance).filter(|command| distance(command) <= MAX_TYPOS);
    Code::Syntax.fault(format!("unknown command `{name}`")).help(match nearest {
        Some(command) => format!("did you mean `{}`?", command.name),
        None => "`:help` lists the commands".into(),
    })
}
