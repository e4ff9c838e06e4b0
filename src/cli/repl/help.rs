//! The pages of `:help`, made from the table of built-ins.

use super::command::{self, COMMANDS, Command};
use super::highlight;
use crate::cli::style::{self, styled};
use crate::fault::Fallible;
use crate::interpreter::{Entry, Session, entries};

/// The widths between which a page follows the terminal, and stays readable.
const MIN_COLUMNS: usize = 20;
const MAX_COLUMNS: usize = 100;

/// What code stands in from the margin, and what parts two columns.
const INDENT: usize = 2;

/// The longest usage of a command, `:time [STATEMENT]`, and a gap.
const USAGE_COLUMNS: usize = 19;

const EXAMPLES: [&str; 7] = [
    "average tr(M)^6 over Sp(4)",
    "average abs(tr(M))^8 over SU(3) with digits = exact",
    "probability max(x) > 30 over LOE(4, 6)",
    "plot distribution max(x) over GUE(3)",
    "symbol N; average tr(M^4) over GOE(N)",
    "check_exact tr(M)^6 over Sp(4) with m = 2",
    "plot nodes Sp(4) with m = 8",
];

/// The subjects that are no entry and no section. The first word of each is its title, and the others lead to it.
#[rustfmt::skip]
const SUBJECTS: [(&[&str], &str); 6] = [
    (&["groups"], "`U`, `SU`, `O`, `SO`, `Spin` and `Sp` take the size of the matrix, as in `SU(3)`. `G2`, `F4`, `E6`, `E7` and `E8` take none. See also `:help representations`."),
    (&["beta"], "The Gaussian, Laguerre, Jacobi and circular ensembles are `GOE`, `LOE`, `JOE` and `COE` for real matrices (β = 1), `GUE`, `LUE`, `JUE` and `U` for complex ones (β = 2), and `GSE`, `LSE`, `JSE` and `CSE` for quaternions (β = 4)."),
    (&["products", "product"], "`W1 * W2` and `W^k` are independent matrices, which are then `M[1]`, `M[2]` and so on, as in `average tr(kron(M[1], M[2]))^2 over SU(2)^2`."),
    (&["results", "status", "exact", "converged", "unconverged", "unproven"], "`exact`: the rule is proved exact, and only rounding is left. `converged`: the error met `tol`. `unconverged`: it did not, and a warning says why. `unproven`: you fixed an `m` that is not proved exact, or a formula was fitted to its series."),
    (&["methods", "determinant", "pfaffian", "panels", "loops", "transform", "counts", "chamber"], "`sum` visits every node. `determinant` and `pfaffian` get the same sum without the nodes, and `panels` on a rule that is fitted to the integrand. `loops` is an exact recursion for polynomials. `transform`, `counts` and `order` find the law of a sum, of a count and of a k-th eigenvalue. `chamber` integrates over the sorted eigenvalues."),
    (&["python", "notebook"], "`pip install .` in cub's source installs the module `cub`, as in `cub.average(\"tr(M)^6\", over=\"Sp(4)\")`. In a notebook, `%load_ext cub` adds the `%%cub` cell."),
];

/// Words that lead to an entry or a section of another name.
const ALIASES: [(&str, &str); 9] = [
    ("in", "for"),
    ("to", "nodes"),
    ("and", "not"),
    ("or", "not"),
    ("plots", "plot"),
    ("symbols", "formulas"),
    ("probabilities", "conditions"),
    ("distributions", "conditions"),
    ("ensembles", "weights"),
];

/// What holds for every entry of a section.
#[rustfmt::skip]
const CONVENTIONS: [(&str, &str); 4] = [
    ("Options", "Options follow `with`, separated by commas."),
    ("Weights", "`integrate` uses the weight as it is given here; `average` divides by its mass."),
    ("Rules", "A rule is chosen by `with rule = …`."),
    ("Lists", "Indices start at 1, and `a..b` includes both ends."),
];

/// About a name, a command or a section, or an overview if `topic` is empty.
pub fn page(topic: &str, session: &Session, color: bool) -> Fallible<String> {
    let columns = usize::from(console::Term::stdout().size().1);
    let mut page =
        Page { lines: Vec::new(), width: columns.clamp(MIN_COLUMNS, MAX_COLUMNS), color };
    match topic.trim_matches(['"', '`']).trim_end_matches(['(', ')']) {
        "" => page.overview(),
        topic => page.topic(topic, session)?,
    }
    Ok(page.lines.join("\n"))
}

/// A page of help, as it is being written.
struct Page {
    lines: Vec<String>,
    width: usize,
    color: bool,
}

impl Page {
    fn overview(&mut self) {
        self.heading("Try");
        EXAMPLES.iter().for_each(|example| self.code(example));

        self.heading("Commands");
        for command in COMMANDS {
            self.wrap(&format!("  {:USAGE_COLUMNS$}", command.usage()), command.meaning);
        }

        self.heading("Topics for :help");
        self.wrap("  ", &format!("{}, or any name, as in `:help Sp`", topics().join(", ")));

        self.heading("Keys");
        self.wrap(
            "  ",
            "Tab completes, Up and Ctrl-R recall, Ctrl-C clears the line or stops the work.",
        );
    }

    fn topic(&mut self, topic: &str, session: &Session) -> Fallible<()> {
        let name =
            ALIASES.iter().find(|(alias, _)| *alias == topic).map_or(topic, |(_, name)| name);

        let built_in: Vec<_> = entries().filter(|entry| entry.name() == name).collect();
        if let Some((_, text)) = session.definitions().iter().find(|(own, _)| *own == topic) {
            let hides = if built_in.is_empty() { "" } else { ", which hides the built-in below" };
            self.heading(&format!("Your definition{hides}"));
            self.code(text);
        }
        built_in.iter().for_each(|entry| self.entry(entry));
        if !self.lines.is_empty() {
            return Ok(());
        }

        let is_inside = |entry: &&Entry| topic_of(entry).eq_ignore_ascii_case(name);
        let section: Vec<_> = entries().filter(is_inside).collect();
        let is_named = |command: &&Command| command.name[1..] == *topic.trim_start_matches(':');
        if let Some(first) = section.first() {
            self.heading(first.section);
            self.columns(&section.iter().map(|entry| entry.signature).collect::<Vec<_>>());
        } else if let Some((words, text)) = SUBJECTS
            .iter()
            .find(|(words, _)| words.iter().any(|word| word.eq_ignore_ascii_case(topic)))
        {
            self.heading(words[0]);
            self.wrap("  ", text);
        } else if let Some(command) = COMMANDS.iter().find(is_named) {
            self.heading(&command.usage());
            self.wrap("  ", command.meaning);
        } else if topic.starts_with(':') {
            return Err(command::unknown(topic));
        } else {
            return Err(session.unknown(topic));
        }
        Ok(())
    }

    fn entry(&mut self, entry: &Entry) {
        self.heading(entry.signature);
        self.wrap("  ", entry.meaning);
        if let Some((_, convention)) = CONVENTIONS.iter().find(|(own, _)| *own == entry.section) {
            self.wrap("  ", convention);
        }

        self.lines.push(String::new());
        // Code is not wrapped, since it could then not be copied; its result can move down.
        match entry.example.split_once("  # ") {
            Some((code, result)) if entry.example.chars().count() + INDENT > self.width => {
                self.code(&format!("{code}\n# {result}"))
            }
            _ => self.code(entry.example),
        }
    }

    fn heading(&mut self, title: &str) {
        if !self.lines.is_empty() {
            self.lines.push(String::new());
        }
        self.lines.push(styled(title, style::HEADING, self.color));
    }

    fn code(&mut self, text: &str) {
        self.lines
            .extend(highlight::code(text, self.color).lines().map(|line| format!("  {line}")));
    }

    fn columns(&mut self, cells: &[&str]) {
        let size = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0) + INDENT;
        for row in cells.chunks(((self.width - INDENT) / size).max(1)) {
            let line: String = row.iter().map(|cell| format!("{cell:size$}")).collect();
            self.lines.push(format!("  {}", line.trim_end()));
        }
    }

    /// `lead` starts the first line, and the others are indented as far.
    fn wrap(&mut self, lead: &str, text: &str) {
        let mut line = lead.to_owned();
        for (index, word) in text.split(' ').enumerate() {
            if index > 0 && console::measure_text_width(&format!("{line} {word}")) > self.width {
                self.lines.push(std::mem::replace(&mut line, " ".repeat(lead.len())));
            } else if index > 0 {
                line.push(' ');
            }
            line += word;
        }
        self.lines.push(line);
    }
}

/// The sections of the reference, and the other subjects.
pub fn topics() -> Vec<String> {
    let mut sections: Vec<String> = entries().map(topic_of).collect();
    sections.dedup();
    sections.into_iter().chain(SUBJECTS.map(|(words, _)| words[0].into())).collect()
}

/// The word that `:help` takes for the section of an entry.
fn topic_of(entry: &Entry) -> String {
    entry.section.split(' ').next().unwrap_or_default().to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::syntax::KEYWORDS;

    #[test]
    fn every_keyword_alias_and_topic_has_a_page() {
        let words = KEYWORDS.iter().copied().chain(ALIASES.map(|(alias, _)| alias));
        for word in words.map(String::from).chain(topics()) {
            assert!(page(&word, &Session::default(), false).is_ok(), "{word}");
        }
    }

    #[test]
    fn the_examples_run() {
        for example in EXAMPLES {
            assert_eq!(crate::Session::new().run(example).unwrap().len(), 1, "{example}");
        }
    }
}
