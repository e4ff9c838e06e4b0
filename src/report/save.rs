//! Writes the file that follows `to`.

use std::path::Path;

use super::{Plot, TableFormat, draw_svg, rows, table_head, write_table};
use crate::fault::{Code, Fallible, cause};
use crate::solve::Nodes;
use crate::work::{Control, write_whole};

/// Writes a table in the format that the extension of `path` asks for.
pub fn save_nodes(
    nodes: Nodes,
    digits: Option<usize>,
    path: &Path,
    control: &Control,
) -> Fallible<()> {
    let format = TableFormat::of_path(path)?;
    let head = table_head(&nodes);
    let mut rows = rows(nodes, digits, control);
    write_whole(path, |out| write_table(format, &head, &mut rows, out))
}

/// Writes a picture, if `path` names an SVG file.
pub fn save_plot(plot: &Plot, path: &Path) -> Fallible<()> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return Err(Code::InvalidOption
            .fault("a plot is saved as SVG")
            .help("end the file's name in `.svg`"));
    }

    let picture = draw_svg(plot)?;
    let unwritable = |error| Code::Io.fault(format!("cannot write the output: {}", cause(&error)));
    write_whole(path, |out| out.write_all(picture.as_bytes()).map_err(unwritable))
}
