//! The colours and weights of text on a terminal, each named by what it marks.

use console::Style;

pub const HEADING: Style = Style::new().bold();
pub const REMARK: Style = Style::new().dim();
pub const PROMPT: Style = Style::new().green().bold();
pub const WARNING: Style = Style::new().yellow().bold();
pub const FAILURE: Style = Style::new().red().bold();

pub const KEYWORD: Style = Style::new().magenta().bold();
pub const BUILT_IN: Style = Style::new().cyan();
pub const NUMBER: Style = Style::new().yellow();
pub const TEXT: Style = Style::new().green();
pub const MATCHED_BRACKET: Style = Style::new().yellow().bold().underlined();
pub const MISTAKE: Style = Style::new().red();
pub const PLAIN: Style = Style::new();

/// `text` in `style`, or as it is without `color`.
pub fn styled(text: &str, style: Style, color: bool) -> String {
    style.force_styling(color).apply_to(text).to_string()
}
