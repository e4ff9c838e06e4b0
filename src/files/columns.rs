//! Finds the points and the weights in a table, and where its data starts.

use std::ops::RangeInclusive;

use super::cells::{Row, on_line};
use super::numbers::Cell;
use super::units::is_row_of_units;
use crate::fault::{Code, Fallible, Fault};
use crate::syntax::abridged;

/// The headings that people give the two columns, in the singular.
const POINT_NAMES: &[&str] = &["x", "t", "point", "node", "abscissa", "abscissae"];
const WEIGHT_NAMES: &[&str] = &["w", "weight"];

/// A word this short after a heading is its symbol, index or unit, as in `node (x)`.
const MAX_SYMBOL_LETTERS: usize = 2;

const HEADER_HELP: &str = "name the columns in a first line, `x,weight`";

/// Where in each row a rule has its point and its weight.
pub struct Columns {
    point: usize,
    weight: usize,
    /// The columns that may hold something.
    span: RangeInclusive<usize>,
}

/// The columns, and the index of the first row of data.
pub fn find_columns(rows: &[Row]) -> Fallible<(Columns, usize)> {
    let is_numbers = |row: &Row| !row.is_comment && row.numbers() >= 2;
    let preamble = &rows[..rows.iter().position(is_numbers).unwrap_or(rows.len())];

    // Above a header, any text is a title.
    for (header, row) in preamble.iter().enumerate().rev() {
        if let Some(columns) = named_columns(row)? {
            return Ok((columns, first_of_data(rows, header)));
        }
    }
    unnamed_columns(rows)
}

/// The row after the header, or after its units if it has them.
fn first_of_data(rows: &[Row], header: usize) -> usize {
    match (header + 1..rows.len()).find(|&below| !rows[below].is_comment) {
        Some(units) if is_row_of_units(&rows[units]) => units + 1,
        _ => header + 1,
    }
}

/// As [`find_columns`], in a table without a header.
fn unnamed_columns(rows: &[Row]) -> Fallible<(Columns, usize)> {
    // Only a lone cell of words is a title: anything else may be a damaged row of data.
    let is_title = |row: &Row| {
        let is_word = |c: char| c.is_alphabetic() && !matches!(c, 'e' | 'E');
        let is_words = |text: &str| text.contains(is_word) || !text.contains(char::is_numeric);
        row.is_comment || row.cells.len() == 1 && row.texts().all(is_words)
    };
    let first = rows.iter().position(|row| !is_title(row)).ok_or_else(no_rows)?;

    let row = &rows[first];
    let shown = abridged(&row.texts().collect::<Vec<_>>().join(" | "));
    match row.cells[..] {
        [(point, _), (weight, _)] if row.numbers() > 0 => {
            Ok((Columns { point, weight, span: point..=weight }, first))
        }
        [_] => Err(on_line(row.line, &format!("`{shown}` is not a point and a weight"))
            .help("separate the two in the same way on every line")),
        _ => {
            let message = format!("cannot tell the point from the weight in `{shown}`");
            Err(on_line(row.line, &message).help(format!("{HEADER_HELP}, and write 1.5 for 1,5")))
        }
    }
}

/// The columns, if `row` is a header that names them.
fn named_columns(row: &Row) -> Fallible<Option<Columns>> {
    let find = |names: &[&str]| -> Vec<usize> {
        row.cells.iter().filter(|(_, text)| is_named(text, names)).map(|cell| cell.0).collect()
    };
    // One name is enough only in the usual order: `Weights, by Boole` may be a title.
    let pair = match row.cells[..] {
        [(left, _), (right, _)] if !row.is_comment && row.numbers() == 0 => Some((left, right)),
        _ => None,
    };

    let named = match (&find(POINT_NAMES)[..], &find(WEIGHT_NAMES)[..]) {
        (&[point], &[weight]) => Some((point, weight)),
        (&[point], []) => pair.filter(|pair| pair.0 == point),
        ([], &[weight]) => pair.filter(|pair| pair.1 == weight),
        ([_, ..], [_, ..]) if !row.is_comment => {
            let fault = on_line(row.line, "several columns are named as points or as weights");
            return Err(fault.help("give a rule in one variable, with the columns `x,weight`"));
        }
        _ => None,
    };

    let span = 0..=row.cells.last().map_or(0, |cell| cell.0);
    Ok(named.map(|(point, weight)| Columns { point, weight, span }))
}

/// Whether a heading such as `Weights`, `x_1`, `wi` or `node (x)` is one of `names`.
fn is_named(heading: &str, names: &[&str]) -> bool {
    let heading = heading.to_lowercase();
    let mut words = heading.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty());
    let is_name = |word: &str| {
        names.contains(&word)
            || word.strip_suffix(['s', 'i', 'j', 'k']).is_some_and(|stem| names.contains(&stem))
    };

    // A longer phrase, or one that starts with a number, is a title: `5 points`.
    !heading.starts_with(char::is_numeric)
        && words.next().is_some_and(is_name)
        && words.all(|word| word.chars().count() <= MAX_SYMBOL_LETTERS)
}

impl Columns {
    /// The point and the weight in a row of data.
    pub fn pick<'a>(&self, row: &'a Row) -> Fallible<[Cell<'a>; 2]> {
        let line = row.line;
        if let Some((_, extra)) = row.cells.iter().find(|cell| !self.span.contains(&cell.0)) {
            let fault = on_line(line, &format!("`{}` is in no column", abridged(extra)));
            return Err(
                fault.help("remove it; if a decimal comma split a number, write 1.5 for 1,5")
            );
        }

        let cell = |column, what| match row.cells.iter().find(|cell| cell.0 == column) {
            Some((_, text)) => Ok(Cell { line, text }),
            None => {
                let present = abridged(row.texts().next().unwrap_or_default());
                let fault = on_line(line, &format!("`{present}` comes without a {what}"));
                Err(fault.help("complete the row, or remove it"))
            }
        };
        Ok([cell(self.point, "point")?, cell(self.weight, "weight")?])
    }
}

pub fn no_rows() -> Fault {
    Code::Io.fault("there is no row of numbers").help("give a point and its weight on each line")
}
