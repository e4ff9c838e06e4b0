//! Errors for the terminal. ariadne sees only excerpts, so a report is short whatever the input.

use std::ops::Range;
use std::sync::Arc;

use ariadne::{Color, Config, Fmt, Label, Report, ReportKind};
use miette::Diagnostic as _;

use crate::fault::Fault;
use crate::syntax::{Diagnostic, Source, Span};

/// The most characters of a source line to show. With the margin, they fit 80 columns.
const LINE_CHARACTERS: usize = 68;

/// Of those, the characters that are kept for what precedes the marked part, and follows it.
const CHARACTERS_BEFORE: usize = 20;
const CHARACTERS_AFTER: usize = 12;

/// The most characters of a message or a hint, and of a label or a file's name. They only cut
/// what quotes a huge input.
const MESSAGE_CHARACTERS: usize = 600;
const LABEL_CHARACTERS: usize = 120;

/// The pale green in which ariadne writes "Help".
const HELP_COLOR: Color = Color::Fixed(115);

/// Ends the name of an excerpt. No user's text holds it, once printable.
const END_OF_NAME: char = '\0';

/// `text` with each control character, line breaks and tabs aside, written as an escape.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || c.is_control() && !matches!(c, '\n' | '\t') {
            shown.extend(c.escape_unicode());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Printable text on one line, with its middle left out if it has more than `most` characters.
pub(super) fn shortened(text: &str, most: usize) -> String {
    let text = printable(text).replace(['\n', '\t'], " ");
    let count = text.chars().count();
    if count <= most {
        return text;
    }
    let kept = most / 3;
    let start = text.chars().take(most.saturating_sub(kept + 1));
    start.chain(['…']).chain(text.chars().skip(count - kept)).collect()
}

/// An error without a place. It ends in a line break.
pub fn draw_fault(fault: &Fault, color: bool) -> String {
    let heading = format!("[cub::{}] Error:", fault.code.name()).fg(color.then_some(Color::Red));
    let mut report = format!("{heading} {}\n", shortened(&fault.message, MESSAGE_CHARACTERS));
    if let Some(help) = &fault.help {
        let label = "Help".fg(color.then_some(HELP_COLOR));
        report += &format!("  {label}: {}\n", shortened(help, MESSAGE_CHARACTERS));
    }
    report
}

/// An error with the lines that it points at. It ends in a line break.
pub fn draw_diagnostic(diagnostic: &Diagnostic, color: bool) -> String {
    let marks = marks(diagnostic);
    let mut report = Report::build(ReportKind::Error, marks[0].excerpt.place())
        .with_config(Config::default().with_color(color))
        .with_message(shortened(&diagnostic.to_string(), MESSAGE_CHARACTERS));
    if let Some(code) = diagnostic.code() {
        report = report.with_code(code);
    }
    if let Some(help) = diagnostic.help() {
        report.set_help(shortened(&help.to_string(), MESSAGE_CHARACTERS));
    }
    for (order, Mark { excerpt, caption, tint }) in (0..).zip(&marks) {
        let mut caption = shortened(caption, LABEL_CHARACTERS);
        if excerpt.last_line > excerpt.line {
            caption += &format!(", down to line {}", excerpt.last_line);
        }
        let label = Label::new(excerpt.place()).with_message(caption).with_order(order);
        report.add_label(label.with_color(*tint));
    }

    let texts = marks.iter().map(|mark| (mark.excerpt.name.clone(), mark.excerpt.text.clone()));
    let lines: Vec<_> = marks.iter().map(|mark| mark.excerpt.line).collect();
    let mut drawn = Vec::new();
    match report.finish().write(ariadne::sources(texts), &mut drawn) {
        Ok(()) => renumbered(&String::from_utf8_lossy(&drawn), &lines),
        Err(_) => draw_fault(&diagnostic.fault, color),
    }
}

/// A place that a report points at, and what it says there.
struct Mark<'a> {
    excerpt: Excerpt,
    caption: &'a str,
    tint: Color,
}

/// The place of the error, and then the related one if there is any.
fn marks(diagnostic: &Diagnostic) -> Vec<Mark<'_>> {
    let excerpt = Excerpt::of(&diagnostic.span);
    let first = Mark { excerpt, caption: Diagnostic::CAPTION, tint: Color::Red };
    let Some((span, caption)) = &diagnostic.related else { return vec![first] };

    let mut excerpt = Excerpt::of(span);
    let is_same_source = Arc::ptr_eq(&span.source, &diagnostic.span.source);
    if is_same_source && excerpt.line == first.excerpt.line && excerpt.text == first.excerpt.text {
        excerpt.name.clone_from(&first.excerpt.name);
    } else {
        // Two sources may share a name, which ariadne would take for one source.
        excerpt.name.push('2');
    }
    vec![first, Mark { excerpt, caption, tint: Color::Blue }]
}

/// ariadne counts lines and columns within an excerpt, and its own offset for lines misses the
/// margin. This puts the excerpts' true `lines` there; their names hold the true positions.
fn renumbered(drawn: &str, lines: &[usize]) -> String {
    let width = lines.iter().max().map_or(1, |line| line.to_string().len());
    let (heading, body) = drawn.split_once('\n').unwrap_or((drawn, ""));

    let mut report = format!("{heading}\n");
    let mut lines = lines.iter();
    for row in body.lines() {
        let (row, position) = row.split_once(END_OF_NAME).unwrap_or((row, ""));
        let end = position.trim_start_matches(|c: char| c == ':' || c.is_ascii_digit());
        let numbered = row.split_once("1 │").filter(|(margin, _)| !margin.contains(['│', '─']));
        let row = if let Some((margin, code)) = numbered {
            format!("{margin}{:width$} │{code}", lines.next().unwrap_or(&1))
        } else {
            let (colors, row) = row.split_at(row.find([' ', '─']).unwrap_or(0));
            let filler = if row.starts_with('─') { "─" } else { " " };
            format!("{colors}{}{row}", filler.repeat(width - 1))
        };
        report += format!("{row}{end}").trim_end();
        report.push('\n');
    }
    report
}

/// The part of a line around the start of a span.
struct Excerpt {
    /// The name of the source, with the true line and column.
    name: String,
    line: usize,
    /// Where the span ends.
    last_line: usize,
    text: String,
    /// In characters of `text`, and never empty.
    marked: Range<usize>,
}

impl Excerpt {
    fn of(span: &Span) -> Self {
        let Source { name, text, .. } = &*span.source;
        let start = text.floor_char_boundary(span.start);
        let end = text.ceil_char_boundary(span.end.min(text.len())).max(start);
        let at = |start| Span { source: span.source.clone(), start, end };

        let line_start = text[..start].rfind('\n').map_or(0, |at| at + 1);
        let line_end = text[start..].find('\n').map_or(text.len(), |at| start + at);
        let mark_end = end.min(line_end);

        let some = |text: &str| visible(text.chars().take(LINE_CHARACTERS + 1));
        let lead = &text[line_start..start];
        let cut = lead.char_indices().rev().nth(LINE_CHARACTERS).map_or(0, |(at, _)| at);
        let before = some(&lead[cut..]);
        let inside = some(&text[start..mark_end]);
        let after = some(&text[mark_end..line_end]);

        let wanted = (inside.len() + after.len().min(CHARACTERS_AFTER))
            .min(LINE_CHARACTERS - CHARACTERS_BEFORE);
        let skipped = before.len().saturating_sub(LINE_CHARACTERS - wanted.max(1));
        let mark_start = before.len() - skipped;
        let mut shown = [&before[skipped..], &inside, &after].concat();
        if skipped > 0 {
            shown[0] = '…';
        }
        if shown.len() > LINE_CHARACTERS {
            shown.truncate(LINE_CHARACTERS - 1);
            shown.push('…');
        }
        // The space gives a span at the end of the line something to point at.
        shown.push(' ');

        let line = at(start).line();
        let column = at(start).column();
        Excerpt {
            name: format!("{}:{line}:{column}{END_OF_NAME}", shortened(name, LABEL_CHARACTERS)),
            line,
            last_line: at(end.saturating_sub(1).max(start)).line(),
            marked: mark_start
                ..(mark_start + inside.len()).min(shown.len() - 1).max(mark_start + 1),
            text: shown.into_iter().collect(),
        }
    }

    fn place(&self) -> (String, Range<usize>) {
        (self.name.clone(), self.marked.clone())
    }
}

fn visible(characters: impl Iterator<Item = char>) -> Vec<char> {
    printable(&characters.collect::<String>()).replace('\t', " ").chars().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fault::Code;
    use crate::syntax::Locate;

    fn span(text: &str, range: Range<usize>) -> Span {
        Span { source: Source::new("input", text), start: range.start, end: range.end }
    }

    #[test]
    fn two_sources_of_one_name_are_both_shown() {
        let fault = Code::NotFinite.fault("division by zero").help("change `a`");
        let mut diagnostic = fault.at(&span("1\nπ + f(0)", 7..11));
        diagnostic.related = Some((span("let f(a) = 1/a", 11..14), "defined here".into()));
        let report = draw_diagnostic(&diagnostic, false);
        for part in [
            "[cub::not_finite] Error: division by zero\n",
            "[ input:2:5 ]",
            "2 │ π + f(0)\n",
            "[ input:1:12 ]",
            "1 │ let f(a) = 1/a\n",
            "defined here",
            "Help: change `a`",
        ] {
            assert!(report.contains(part), "{part} is not in\n{report}");
        }
        assert!(
            !report.contains('\u{1b}') && draw_diagnostic(&diagnostic, true).contains('\u{1b}')
        );
    }

    #[test]
    fn the_margin_fits_the_line_number_with_or_without_color() {
        let text = "\n".repeat(119) + "1/0";
        let diagnostic = Code::NotFinite.fault("no").at(&span(&text, 121..122));
        let plain = draw_diagnostic(&diagnostic, false);
        assert!(plain.contains("\n     │\n 120 │ 1/0\n     │   ┬\n"), "{plain}");
        let colored = draw_diagnostic(&diagnostic, true);
        let visible = colored.split('\u{1b}').filter_map(|part| Some(part.split_once('m')?.1));
        let words = |text: &str| text.lines().map(|l| l.trim_end().to_owned()).collect::<Vec<_>>();
        assert_eq!(words(&visible.collect::<String>()), words(&plain));
    }

    #[test]
    fn huge_input_gives_a_short_report_with_the_true_place() {
        let long = "é".repeat(500_000);
        let text = format!("{long}X{long}{}", "\n1".repeat(10_000));
        let fault = Code::Limit.fault(long.clone()).help(text.clone());
        assert!(draw_fault(&fault, false).len() < 3000);
        let report = draw_diagnostic(&fault.at(&span(&text, long.len()..text.len())), false);
        assert!(report.len() < 4000 && report.contains("éXé"), "{report}");
        assert!(report.contains("input:1:500001 ]") && report.contains("down to line 10001"));
    }

    #[test]
    fn any_span_is_drawn_and_no_control_character_escapes() {
        for text in ["", "\n", "a\u{1b}[2J\t😀\u{2028}\u{b}\n\n\u{9b}é ", &"\u{7}x".repeat(40)] {
            for start in 0..=text.len() {
                for end in start..=text.len() {
                    let fault = Code::Syntax.fault(text).help("mend it");
                    let mut diagnostic = fault.at(&span(text, start..end));
                    let whole = Span { start: 0, ..diagnostic.span.clone() };
                    diagnostic.related = Some((whole, text.into()));
                    let report = draw_diagnostic(&diagnostic, false);
                    assert!(report.contains("here") && report.contains("mend it"), "{report}");
                    assert_eq!(printable(&report), report);
                }
            }
        }
    }

    #[test]
    fn a_fault_shows_code_message_and_help() {
        let report = draw_fault(&Code::Io.fault("no \u{1b}file").help("look"), false);
        assert_eq!(report, "[cub::io] Error: no \\u{1b}file\n  Help: look\n");

        let colored = draw_fault(&Code::Io.fault("no file"), true);
        assert_eq!(colored, "\u{1b}[31m[cub::io] Error:\u{1b}[0m no file\n");
    }
}
