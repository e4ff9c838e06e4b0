//! Outcomes and diagnostics as text, JSON, tables and plots.

mod diagnostic;
#[cfg(feature = "cli")]
pub mod json;
mod nodes;
mod plot;
mod save;
mod table;
mod text;

pub use diagnostic::{draw_diagnostic, draw_fault, printable};
pub use nodes::{node_plot, rows, table_head};
pub use plot::{Dot, Marks, Plot, draw_svg, draw_terminal};
pub use save::{save_nodes, save_plot};
pub use table::{Row, TableFormat, TableHead, write_table};
pub use text::{Decimals, details, number_text, text};
