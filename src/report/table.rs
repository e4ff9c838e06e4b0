//! The nodes of a rule as text, CSV, JSON or NPY, written as they come.

use std::io::{self, Write};
use std::path::Path;

use crate::fault::{Code, Fallible, Fault, cause};
use crate::syntax::abridged;

/// The rows that text looks at to choose the widths of its columns.
const SAMPLE_ROWS: usize = 100;

/// `np.load` refuses a longer header unless it is told to trust the file.
const MAX_NPY_HEADER: usize = 10_000;

/// The format asks that the data start at a multiple of this many bytes.
const NPY_ALIGNMENT: usize = 64;

/// One node. Its numbers are decimal strings that are valid in JSON.
#[derive(Clone, Debug)]
pub struct Row {
    pub partition: Vec<usize>,
    pub x: Vec<String>,
    /// Empty for a weight without angles.
    pub theta: Vec<String>,
    pub weight: String,
}

/// What is known of a table before its first row.
#[derive(Clone, Copy, Debug)]
pub struct TableHead {
    /// The length of a partition.
    pub labels: usize,
    pub variables: usize,
    pub angles: bool,
    pub count: u64,
}

/// How a table is written. Only `Npy` rounds its numbers to doubles.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TableFormat {
    Text,
    Csv,
    Json,
    Npy,
}

/// The rows of a table, any of which may fail to be made.
type Rows<'a> = &'a mut dyn Iterator<Item = Fallible<Row>>;

impl TableFormat {
    /// The format that a file's extension asks for.
    pub fn of_path(path: &Path) -> Fallible<Self> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => Ok(Self::Csv),
            Some("json") => Ok(Self::Json),
            Some("npy") => Ok(Self::Npy),
            _ => Err(Code::InvalidOption
                .fault(format!("cannot tell the format of `{}`", path.display()))
                .help("end the name in `.csv`, `.json` or `.npy`")),
        }
    }
}

impl TableHead {
    fn columns(&self) -> Vec<String> {
        let angles = if self.angles { self.variables } else { 0 };
        let stems =
            [("partition", self.labels), ("x", self.variables), ("theta", angles)].into_iter();
        let numbered = |(stem, count)| (1..=count).map(move |index| format!("{stem}_{index}"));
        stems.flat_map(numbered).chain(["weight".into()]).collect()
    }
}

impl Row {
    fn parts(&self) -> Vec<String> {
        self.partition.iter().map(usize::to_string).collect()
    }

    fn numbers(&self) -> impl Iterator<Item = &String> {
        self.x.iter().chain(&self.theta).chain([&self.weight])
    }
}

/// Writes `rows`, stopping at the first that fails. JSON is one line, without a line break.
pub fn write_table(
    format: TableFormat,
    head: &TableHead,
    rows: &mut dyn Iterator<Item = Fallible<Row>>,
    out: &mut dyn Write,
) -> Fallible<()> {
    match format {
        TableFormat::Text => write_text(head, rows, out),
        TableFormat::Csv => write_csv(head, rows, out),
        TableFormat::Json => write_json(head, rows, out),
        TableFormat::Npy => write_npy(head, rows, out),
    }
}

fn unwritable(error: impl Into<io::Error>) -> Fault {
    Code::Io.fault(format!("cannot write the nodes: {}", cause(&error.into())))
}

/// In columns, which widen if a row after the first [`SAMPLE_ROWS`] needs it.
fn write_text(head: &TableHead, rows: Rows, out: &mut dyn Write) -> Fallible<()> {
    // A space in place of a sign keeps the digits of a column in line.
    let signed =
        |text: &String| if text.starts_with('-') { text.clone() } else { format!(" {text}") };
    let mut lines = rows.map(|row| {
        let row = row?;
        let partition = format!("({})", row.parts().join(", "));
        Ok([partition].into_iter().chain(row.numbers().map(signed)).collect::<Vec<_>>())
    });

    let columns = head.columns();
    let titles = ["partition".into()].into_iter().chain(columns[head.labels..].iter().map(signed));
    let sample = [Ok(titles.collect())].into_iter().chain(lines.by_ref().take(SAMPLE_ROWS));
    let sample: Vec<Vec<String>> = sample.collect::<Fallible<_>>()?;

    let mut widths = vec![0; sample[0].len()];
    let widen = |widths: &mut [usize], cells: &[String]| {
        for (width, cell) in widths.iter_mut().zip(cells) {
            *width = cell.len().max(*width);
        }
    };
    for cells in &sample {
        widen(&mut widths, cells);
    }

    for cells in sample.into_iter().map(Ok).chain(lines) {
        let cells = cells?;
        widen(&mut widths, &cells);
        let mut line = String::new();
        for (cell, width) in cells.iter().zip(&widths) {
            line += cell;
            line.extend(std::iter::repeat_n(' ', width + 1 - cell.len()));
        }
        writeln!(out, "{}", line.trim_end()).map_err(unwritable)?;
    }
    Ok(())
}

fn write_csv(head: &TableHead, rows: Rows, out: &mut dyn Write) -> Fallible<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(head.columns()).map_err(unwritable)?;
    for row in rows {
        let row = row?;
        writer.write_record(row.parts().iter().chain(row.numbers())).map_err(unwritable)?;
    }
    writer.flush().map_err(unwritable)
}

/// By hand, because serde_json would round the numbers to doubles.
fn write_json(head: &TableHead, rows: Rows, out: &mut dyn Write) -> Fallible<()> {
    out.write_all(b"[").map_err(unwritable)?;
    for (index, row) in rows.enumerate() {
        let row = row?;
        let comma = if index == 0 { "" } else { "," };
        let partition = row.parts().join(",");
        let x = row.x.join(",");
        let weight = &row.weight;
        let theta = if head.angles {
            format!(r#""theta":[{}],"#, row.theta.join(","))
        } else {
            String::new()
        };

        write!(out, r#"{comma}{{"partition":[{partition}],"x":[{x}],{theta}"weight":{weight}}}"#)
            .map_err(unwritable)?;
    }
    out.write_all(b"]").map_err(unwritable)
}

fn write_npy(head: &TableHead, rows: Rows, out: &mut dyn Write) -> Fallible<()> {
    out.write_all(&npy_header(head)?).map_err(unwritable)?;

    let mut written = 0;
    for row in rows {
        let row = row?;
        for &part in &row.partition {
            out.write_all(&(part as i64).to_le_bytes()).map_err(unwritable)?;
        }
        for number in row.numbers() {
            out.write_all(&double(number)?.to_le_bytes()).map_err(unwritable)?;
        }
        written += 1;
    }

    if written != head.count {
        return Err(Code::Io.fault(format!("expected {} nodes, but got {written}", head.count)));
    }
    Ok(())
}

/// Version 1.0 of the format, for a vector of records.
fn npy_header(head: &TableHead) -> Fallible<Vec<u8>> {
    const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
    let field = |(index, name): (usize, &String)| {
        format!("('{name}','<{}8')", if index < head.labels { 'i' } else { 'f' })
    };
    let fields = head.columns().iter().enumerate().map(field).collect::<Vec<_>>().join(",");
    let mut header =
        format!("{{'descr':[{fields}],'fortran_order':False,'shape':({},)}}", head.count);

    let unpadded = MAGIC.len() + size_of::<u16>() + header.len() + 1;
    header += &" ".repeat(unpadded.next_multiple_of(NPY_ALIGNMENT) - unpadded);
    header.push('\n');

    if header.len() > MAX_NPY_HEADER {
        let message = format!("{} variables make more columns than NumPy opens", head.variables);
        return Err(Code::Limit.fault(message).help("write to a `.csv` file instead"));
    }
    Ok([MAGIC, &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat())
}

/// Subnormal numbers count as underflow, since they have lost digits.
fn double(number: &str) -> Fallible<f64> {
    let is_zero =
        || !number.chars().take_while(|c| !"eE".contains(*c)).any(|c| ('1'..='9').contains(&c));
    number.parse().ok().filter(|value: &f64| value.is_normal() || is_zero()).ok_or_else(|| {
        let exponent = number.find(['e', 'E']).unwrap_or(number.len());
        let shown = abridged(&number[..exponent]) + &number[exponent..];
        Code::Limit
            .fault(format!("{shown} is outside the range of the doubles in a `.npy` file"))
            .help("write to a `.csv` file, which keeps every digit")
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEAD: TableHead = TableHead { labels: 1, variables: 1, angles: true, count: 2 };

    fn row(part: usize, x: &str, weight: &str) -> Row {
        let (x, theta) = (vec![x.into()], vec!["0.0e-400".into()]);
        Row { partition: vec![part], x, theta, weight: weight.into() }
    }

    fn written(format: TableFormat, head: &TableHead, rows: &[Row]) -> Fallible<Vec<u8>> {
        let mut out = Vec::new();
        write_table(format, head, &mut rows.iter().cloned().map(Ok), &mut out).map(|()| out)
    }

    fn text(format: TableFormat, head: &TableHead, rows: &[Row]) -> String {
        String::from_utf8(written(format, head, rows).unwrap()).unwrap()
    }

    #[test]
    fn textual_formats_keep_every_digit() {
        let rows = [row(0, "0.5", "2.47e-470"), row(1, "-0.125", "1")];
        assert_eq!(
            text(TableFormat::Csv, &HEAD, &rows),
            "partition_1,x_1,theta_1,weight\n0,0.5,0.0e-400,2.47e-470\n1,-0.125,0.0e-400,1\n"
        );
        assert_eq!(
            text(TableFormat::Json, &HEAD, &rows),
            r#"[{"partition":[0],"x":[0.5],"theta":[0.0e-400],"weight":2.47e-470},"#.to_owned()
                + r#"{"partition":[1],"x":[-0.125],"theta":[0.0e-400],"weight":1}]"#
        );
        assert_eq!(
            text(TableFormat::Text, &HEAD, &rows),
            "partition  x_1    theta_1   weight\n\
             (0)        0.5    0.0e-400  2.47e-470\n\
             (1)       -0.125  0.0e-400  1\n"
        );
    }

    #[test]
    fn no_variables_leave_the_weight() {
        let head = TableHead { labels: 0, variables: 0, angles: false, count: 1 };
        let rows = [Row { partition: vec![], x: vec![], theta: vec![], weight: "1".into() }];
        assert_eq!(text(TableFormat::Csv, &head, &rows), "weight\n1\n");
        assert_eq!(
            text(TableFormat::Json, &head, &rows),
            r#"[{"partition":[],"x":[],"weight":1}]"#
        );
        assert_eq!(text(TableFormat::Text, &head, &rows), "partition  weight\n()         1\n");
        assert!(written(TableFormat::Npy, &head, &rows).unwrap().ends_with(&1f64.to_le_bytes()));
    }

    #[test]
    fn npy_is_an_aligned_header_and_packed_records() {
        let bytes =
            written(TableFormat::Npy, &HEAD, &[row(0, "1", "1"), row(7, "2", "3")]).unwrap();
        let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
        assert_eq!((start % 64, bytes.len() - start), (0, 64));
        let last = [7i64.to_le_bytes(), 2f64.to_le_bytes(), [0; 8], 3f64.to_le_bytes()];
        assert!(bytes.ends_with(last.as_flattened()));
    }

    #[test]
    fn npy_refuses_what_numpy_would_misread() {
        for weight in ["1e-400", "-1e400", "1e-320"] {
            let fault = written(TableFormat::Npy, &HEAD, &[row(0, "1", weight)]).unwrap_err();
            assert!(fault.message.contains(weight) && fault.help.unwrap().contains(".csv"));
        }
        assert_eq!(written(TableFormat::Npy, &HEAD, &[]).unwrap_err().code, Code::Io);
        assert!(npy_header(&TableHead { labels: 150, variables: 150, ..HEAD }).is_ok());
        assert!(npy_header(&TableHead { labels: 1000, variables: 1000, ..HEAD }).is_err());
    }

    #[test]
    fn endless_rows_stream_until_the_output_is_full() {
        for format in [TableFormat::Text, TableFormat::Csv, TableFormat::Json, TableFormat::Npy] {
            let mut rows = std::iter::repeat_with(|| Ok(row(0, "1", "1")));
            let result = write_table(format, &HEAD, &mut rows, &mut &mut [0; 20_000][..]);
            assert_eq!(result.unwrap_err().code, Code::Io);
        }
    }

    #[test]
    fn the_extension_chooses_the_format() {
        assert_eq!(TableFormat::of_path(Path::new("a.b/Rule.CSV")), Ok(TableFormat::Csv));
        assert_eq!(TableFormat::of_path(Path::new("csv")).unwrap_err().code, Code::InvalidOption);
    }
}
