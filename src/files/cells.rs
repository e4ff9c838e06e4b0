//! Cuts a table into cells, whatever separates them.

use crate::fault::{Code, Fallible, Fault};

/// The most rows in a table, empty ones aside.
const MAX_ROWS: usize = 200_000;

/// The most cells in a row, empty ones aside.
const MAX_COLUMNS: usize = 100;

/// Enough rows to get past any title and tell the separator.
const SAMPLE_ROWS: usize = 1000;

/// What may separate cells, from the least likely to the most, which wins a tie.
const SEPARATORS: [u8; 5] = *b" |\t;,";

/// A row with something in it.
pub struct Row {
    pub line: usize,
    /// It starts with `# `, which is cut off.
    pub is_comment: bool,
    /// The cells that are not empty, trimmed, each with its column.
    pub cells: Vec<(usize, String)>,
}

impl Row {
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|(_, text)| text.as_str())
    }

    /// How many of its cells are meant as numbers.
    pub fn numbers(&self) -> usize {
        self.texts().filter(|text| looks_numeric(text)).count()
    }
}

/// Whether a cell is meant as one number, well written or not.
pub fn looks_numeric(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && cell.chars().all(|c| c.is_ascii_digit() || "+-−–.,/_eE".contains(c))
}

/// The separator that yields the most rows of numbers, and all rows as cut by it.
pub fn split(text: &str) -> Fallible<(u8, Vec<Row>)> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let score = |&separator: &u8| {
        let sample = rows(&text, separator).take(SAMPLE_ROWS).flatten();
        sample.filter(|row| !row.is_comment && row.numbers() >= 2).count()
    };
    let separator = SEPARATORS.into_iter().max_by_key(score).unwrap_or(b',');

    let rows: Vec<_> = rows(&text, separator).take(MAX_ROWS + 1).collect::<Fallible<_>>()?;
    if rows.len() > MAX_ROWS {
        return Err(Code::Limit.fault(format!("it has more than {MAX_ROWS} rows")));
    }
    Ok((separator, rows))
}

fn rows(text: &str, separator: u8) -> impl Iterator<Item = Fallible<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator);
    let records = builder.from_reader(text.as_bytes()).into_records();
    let rows = records.map(move |record| {
        let record = record.map_err(|error| Code::Io.fault(error.to_string()))?;
        row(&record, text, separator)
    });
    rows.filter(|row| !row.as_ref().is_ok_and(|row| row.cells.is_empty()))
}

fn row(record: &csv::StringRecord, text: &str, separator: u8) -> Fallible<Row> {
    // The reader's position lies before the empty lines that it skipped.
    let line = record.position().map_or(0, |position| {
        let rest = text.bytes().skip(position.byte() as usize);
        position.line() as usize + rest.take_while(|&byte| byte == b'\n').count()
    });
    if record.iter().any(|cell| cell.trim().contains('\n')) {
        let fault = on_line(line, "a quote is not closed on its line");
        return Err(fault.help("close the quote, or remove it"));
    }

    // `#N/A` and the like are a spreadsheet's failed values, not comments.
    let first = record.get(0).unwrap_or_default().trim();
    let is_comment = first == "#" && separator == b' ' || first.starts_with("# ");

    let mut cells = Vec::new();
    for (column, cell) in record.iter().enumerate() {
        let cell = if is_comment && column == 0 { &first[1..] } else { cell };
        // The reader takes a quote after a space for part of the cell.
        let cell = cell.trim().trim_matches(['"', '\'', '“', '”']).trim();
        if cell.is_empty() {
            continue;
        }

        if cells.len() == MAX_COLUMNS {
            return Err(Code::Limit.fault(format!("line {line} has more than {MAX_COLUMNS} cells")));
        }
        // A run of spaces is one separator.
        cells.push((if separator == b' ' { cells.len() } else { column }, cell.to_owned()));
    }
    Ok(Row { line, is_comment, cells })
}

/// A fault in the table, at a line of its file.
pub fn on_line(line: usize, message: &str) -> Fault {
    Code::Io.fault(format!("line {line}: {message}"))
}
