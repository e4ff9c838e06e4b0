//! Tells a row of units from a damaged row of data, which must not be passed over.

use super::cells::{Row, looks_numeric};

/// Words that stand where a number should: a missing value, or a constant by name.
const STAND_INS: &[&str] = &[
    "nan", "na", "n/a", "null", "none", "missing", "inf", "infinity", "pi", "π", "e", "zero", "one",
];

/// The signs that units have beside letters, as in `m/s`, `N·m`, `°C`, `a.u.` and `-` for none.
const UNIT_SIGNS: &str = "/·*. °%-–—²³¹⁻";

/// Whether every cell is a unit, such as `rad`, `[m/s]`, `(1)` or `-`.
pub fn is_row_of_units(row: &Row) -> bool {
    row.texts().all(is_unit)
}

fn is_unit(cell: &str) -> bool {
    let bracketed = [('[', ']'), ('(', ')')]
        .into_iter()
        .find_map(|(open, close)| cell.strip_prefix(open)?.strip_suffix(close));
    match bracketed.map(str::trim) {
        Some("" | "1") => true,
        inside => is_bare_unit(inside.unwrap_or(cell)),
    }
}

/// The only digits allowed are those of `1/s` and `m^2`, since `O.5` is a mistyped number.
fn is_bare_unit(text: &str) -> bool {
    let lower = text.to_lowercase();
    let stands_in =
        lower.split(['-', '−', '+', '*', '.', ' ']).any(|word| STAND_INS.contains(&word));
    if stands_in || looks_numeric(text) {
        return false;
    }

    let is_plain = |part: &str| part.chars().all(|c| c.is_alphabetic() || UNIT_SIGNS.contains(c));
    let mut parts = text.strip_prefix("1/").unwrap_or(text).split('^');
    parts.next().is_some_and(is_plain)
        && parts
            .all(|part| is_plain(part.trim_start_matches(|c: char| c == '-' || c.is_ascii_digit())))
}
