//! The numbers in cells, with either decimal mark.

use dashu_ratio::RBig;

use super::cells::{looks_numeric, on_line};
use crate::fault::{Code, Fallible, Fault};
use crate::syntax::{Literals, abridged};

/// The digits between two marks for thousands.
const GROUP_DIGITS: usize = 3;

/// A cell that should hold a number.
pub struct Cell<'a> {
    pub line: usize,
    pub text: &'a str,
}

impl Cell<'_> {
    fn fault(&self, complaint: &str) -> Fault {
        on_line(self.line, &format!("`{}` {complaint}", abridged(self.text)))
    }

    /// A decimal or a fraction, exactly.
    pub fn value(&self, literals: &mut Literals) -> Fallible<RBig> {
        let text = self.text.trim().replace(',', ".");
        literals.read_fraction(&text).map_err(|fault| match fault.code {
            Code::Syntax => self
                .fault("is not a number")
                .help("write it as in `0.25`, `2.5e-1` or `1/4`, or remove the row"),
            Code::NotFinite => self.fault("divides by zero").help("correct the fraction"),
            _ => Fault { message: format!("line {}: {}", self.line, fault.message), ..fault },
        })
    }

    /// Whether `mark` could be separating thousands, as in `1,234`.
    fn may_be_grouped(&self, mark: char) -> bool {
        let unsigned = self.text.trim_start_matches(['+', '-', '−', '–']);
        unsigned.split_once(mark).is_some_and(|(before, after)| {
            (1..=GROUP_DIGITS).contains(&before.len())
                && !before.starts_with('0')
                && after.len() == GROUP_DIGITS
                && after.bytes().all(|byte| byte.is_ascii_digit())
        })
    }
}

/// Either mark may be the decimal one, provided that the file leaves no doubt.
pub fn check_decimal_marks(cells: &[Cell], separator: u8) -> Fallible<()> {
    let marked = |mark| {
        cells.iter().filter(move |cell| looks_numeric(cell.text) && cell.text.contains(mark))
    };
    if let Some(comma) = marked(',').next()
        && let Some(point) = marked('.').next()
    {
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
