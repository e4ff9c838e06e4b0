//! Outcomes and diagnostics as text, JSON, tables and plots.

mod diagnostic;
mod plot;
mod table;

pub use diagnostic::{draw_diagnostic, draw_fault, printable};
pub use plot::{Dot, Marks, Plot, draw_svg, draw_terminal};
pub use table::{Row, TableFormat, TableHead, write_table};
