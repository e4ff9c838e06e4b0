//! A one-dimensional rule from a table of points and weights. It refuses rather than guesses.

use std::path::Path;

use dashu_ratio::RBig;

use super::cells::{Row, looks_numeric, split};
use super::text::read_text;
use super::units::is_row_of_units;
use crate::fault::{Code, Fallible, Fault};
use crate::syntax::{Literals, abridged};

const POINT_NAMES: &[&str] = &["x", "t", "point", "node", "abscissa", "abscissae"];
const WEIGHT_NAMES: &[&str] = &["w", "weight"];
const HEADER_HELP: &str = "name the columns in a first line, `x,weight`";

/// The points and weights in a CSV file, exactly as written.
pub fn read_rule(path: &Path) -> Fallible<Vec<(RBig, RBig)>> {
    parse_rule(&read_text(path)?).map_err(|fault| Fault {
        message: format!("in `{}`, {}", path.display(), fault.message),
        ..fault
    })
}

fn parse_rule(text: &str) -> Fallible<Vec<(RBig, RBig)>> {
    let (separator, rows) = split(text)?;
    let (columns, first) = find_columns(&rows)?;
    let data = rows[first..].iter().filter(|row| !row.is_comment);
    let pairs: Vec<_> = data.map(|row| columns.pick(row)).collect::<Fallible<_>>()?;
    if pairs.is_empty() {
        return Err(no_rows());
    }
    check_decimal_marks(pairs.as_flattened(), separator)?;
    let mut literals = Literals::default();
    let read = |[point, weight]: &[Cell; 2]| {
        Ok((point.value(&mut literals)?, weight.value(&mut literals)?))
    };
    pairs.iter().map(read).collect()
}

fn no_rows() -> Fault {
    Code::Io.fault("there is no row of numbers").help("give a point and its weight on each line")
}

fn on_line(line: usize, message: &str) -> Fault {
    Code::Io.fault(format!("line {line}: {message}"))
}

struct Columns {
    point: usize,
    weight: usize,
    /// The columns that may hold something.
    span: std::ops::RangeInclusive<usize>,
}

/// The columns, and the index of the first row of data.
fn find_columns(rows: &[Row]) -> Fallible<(Columns, usize)> {
    let is_numbers = |row: &Row| !row.is_comment && row.numbers() >= 2;
    let preamble = &rows[..rows.iter().position(is_numbers).unwrap_or(rows.len())];
    // Above a header, any text is a title.
    for (index, row) in preamble.iter().enumerate().rev() {
        if let Some(columns) = named_columns(row)? {
            let next = (index + 1..rows.len()).find(|&below| !rows[below].is_comment);
            return match next {
                Some(units) if is_row_of_units(&rows[units]) => Ok((columns, units + 1)),
                _ => Ok((columns, index + 1)),
            };
        }
    }
    // Without one, only a lone cell of words is: anything else may be a damaged row of data.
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
        && words.all(|word| word.chars().count() <= 2)
}

impl Columns {
    fn pick<'a>(&self, row: &'a Row) -> Fallible<[Cell<'a>; 2]> {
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

struct Cell<'a> {
    line: usize,
    text: &'a str,
}

impl Cell<'_> {
    fn fault(&self, complaint: &str) -> Fault {
        on_line(self.line, &format!("`{}` {complaint}", abridged(self.text)))
    }

    fn value(&self, literals: &mut Literals) -> Fallible<RBig> {
        let mut read = |part: &str| {
            literals.read(&part.trim().replace(',', ".")).map_err(|fault| match fault.code {
                Code::Syntax => self
                    .fault("is not a number")
                    .help("write it as in `0.25`, `2.5e-1` or `1/4`, or remove the row"),
                _ => Fault { message: format!("line {}: {}", self.line, fault.message), ..fault },
            })
        };
        let Some((above, below)) = self.text.split_once('/') else { return read(self.text) };
        let (above, below) = (read(above)?, read(below)?);
        if below.is_zero() {
            return Err(self.fault("divides by zero").help("correct the fraction"));
        }
        Ok(above / below)
    }

    /// Whether `mark` could be separating thousands, as in `1,234`.
    fn may_be_grouped(&self, mark: char) -> bool {
        let unsigned = self.text.trim_start_matches(['+', '-', '−', '–']);
        unsigned.split_once(mark).is_some_and(|(before, after)| {
            (1..=3).contains(&before.len())
                && !before.starts_with('0')
                && after.len() == 3
                && after.bytes().all(|byte| byte.is_ascii_digit())
        })
    }
}

/// Either mark may be the decimal one, provided that the file leaves no doubt.
fn check_decimal_marks(cells: &[Cell], separator: u8) -> Fallible<()> {
    let marked = |mark| {
        cells.iter().filter(move |cell| looks_numeric(cell.text) && cell.text.contains(mark))
    };
    if let (Some(comma), Some(point)) = (marked(',').next(), marked('.').next()) {
        let other = abridged(point.text);
        let complaint = format!("has a comma, but `{other}` on line {} has a point", point.line);
        return Err(comma.fault(&complaint).help("use one decimal mark, and none for thousands"));
    }
    // Semicolons come from the countries that write a decimal comma.
    let unusual = if separator == b';' { '.' } else { ',' };
    match marked(unusual).next() {
        Some(cell) if marked(unusual).all(|cell| cell.may_be_grouped(unusual)) => {
            let help = format!("write `{}0` or `{}`", cell.text, cell.text.replace(unusual, ""));
            Err(cell.fault("may be a decimal or a number of thousands").help(help))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_gives_the_same_rule() {
        for text in [
            "x,weight\n-0.5,1.25\n2,0.75\n",
            "-1/2,5/4\r2,7.5E-1",
            "sep=;\r\nPoints;WEIGHTS\r\n-0,5;1,25\r\n;\r\n2;0,75\r\n",
            "-0,5\t1,25\n\n2\t0,75\t\n",
            "\"x\",\"w\"\n\"-0,5\",\"1,25\"\n\"2\", \"3/4\"\n",
            "My rule, 2 points\ndegree,1\n\nWeight (w),Node\n1.25,−.5\n0.75,2\n",
            "2-point rule,,\n,-0.5,1.25\n,2,0.75\n",
            "# w x\n 1.25   -5e-1\n# more\n 0.75    2\n",
            "# weight,x\n1.25,-0.5\n0.75,2\n",
            "where,weight\n-0.5,1.25\n2,0.75\n",
            "x,weight\nm,-\n-0.5,1.25\n2,0.75\n",
            "x;w\n[1/s];(1)\n-0,5;1,25\n2;0,75\n",
            "x w\n# in SI\n°C kg·m^-2\n-0.5 1.25\n2 0.75\n",
            "partition_1,x_1,theta_1,weight\n,,rad,\n0,-0.5,2.1,1.25\n1,2,0.3,0.75\n",
            ",x,w\n0,-0.5,1.25\n1,2,0.75\n",
            "partition_1,x_1,theta_1,weight\n0,-0.5,2.1,1.25\n1,2,0.3,0.75\n",
        ] {
            let rule = parse_rule(text).unwrap_or_else(|fault| panic!("{text:?}: {fault}"));
            let shown: Vec<_> = rule.iter().map(|(x, weight)| format!("{x} {weight}")).collect();
            assert_eq!(shown, ["-1/2 5/4", "2 3/4"], "{text:?}");
        }
    }

    #[test]
    fn doubtful_files_are_refused_with_line_and_value() {
        for (text, complaint) in [
            ("x,w\n1,2\n\n\n3,abc\n", "line 5: `abc` is not a number"),
            ("x,w\nm,-\nm,-\n1,2\n", "line 3: `m` is not a number"),
            ("x,w\nm,1\n1,2\n", "line 2: `m` is not a number"),
            ("x,w\nO.5,O.25\n1,2\n", "line 2: `O.5` is not a number"),
            ("x,w\n-inf,NaN\n1,2\n", "line 2: `-inf` is not a number"),
            ("x,w\n#N/A,#N/A\n1,2\n", "line 2: `#N/A` is not a number"),
            ("x,w\n(0.5),(2)\n1,2\n", "line 2: `(0.5)` is not a number"),
            ("x,w\n1/2,1/3x\n1,2\n", "line 2: `1/3x` is not a number"),
            ("O.5,1\n1,2\n", "line 1: `O.5` is not a number"),
            ("0;1\n1,2\n3,4\n", "line 1: `0;1` is not a point and a weight"),
            ("1,2\n#N/A,3\n", "line 2: `#N/A` is not a number"),
            ("1,2\n3,\n", "line 2: `3` comes without a weight"),
            ("x,w\n0,5,1\n", "line 2: `1` is in no column"),
            ("0,5,0,25\n", "line 1: cannot tell"),
            ("Weights, by Boole\n1,2\n", "line 1: cannot tell"),
            ("a,b\n1,2\n", "line 1: cannot tell"),
            ("1\t1,234\n", "line 1: `1,234` may be"),
            ("1;0,5\n2;1.234\n", "`1.234` on line 2"),
            ("1,1/0\n", "divides by zero"),
            ("\"title\n1,2\n3,\"4\"\n5,6\n", "line 1: a quote"),
            ("x_1,x_2,weight\n1,2,3\n", "several columns"),
            ("x,weight\n", "no row of numbers"),
            ("", "no row of numbers"),
        ] {
            let fault = parse_rule(text).expect_err(text);
            assert!(fault.message.contains(complaint) && fault.help.is_some(), "{text:?}: {fault}");
        }
    }

    #[test]
    fn a_fault_names_the_file_and_keeps_a_limit_code() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("rule.csv");
        std::fs::write(&path, "1,1e9999999").unwrap();
        let fault = read_rule(&path).unwrap_err();
        assert!(fault.code == Code::Limit && fault.message.contains("rule.csv`, line 1"));
    }
}
