//! A plot in characters: Braille for the first curve, a mark for each other, and discs of three sizes for dots.

use super::axis::Axis;
use super::picture::{Dot, Marks, Plot, bars};
use crate::interpreter::Series;
use crate::report::diagnostic::shortened;

/// With its title, labels and key, a plot then fits a terminal of 24 rows.
const ROWS: usize = 17;

/// The intervals between ticks: so many up, and across one for each so many columns.
const INTERVALS_UP: usize = 4;
const COLUMNS_PER_INTERVAL: usize = 14;

/// Fewer columns would leave no room beside the labels, and more are no easier to read.
const MIN_COLUMNS: usize = 40;
const MAX_COLUMNS: usize = 120;

/// The Braille character without dots. The others add their bits to it.
const BRAILLE_BLANK: u32 = 0x2800;

/// The bit of each dot of a Braille character, by row and column.
const BRAILLE_BITS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];

/// What each curve is drawn with, and each set of bars.
const CURVE_MARKS: [char; 8] = ['⠒', '*', 'o', '+', 'x', '#', '=', '~'];
const BAR_MARKS: [char; 8] = ['█', '░', '▓', '▒', '#', '=', '+', '~'];

/// How dots are drawn whose weight is at least `least_weight` in modulus.
struct Disc {
    least_weight: f64,
    positive: char,
    negative: char,
}

/// From the largest to the smallest.
const DISCS: [Disc; 3] = [
    Disc { least_weight: 0.5, positive: '●', negative: '○' },
    Disc { least_weight: 0.1, positive: '•', negative: '◦' },
    Disc { least_weight: 0.0, positive: '·', negative: '-' },
];

/// The plot as lines of at most `columns` characters, within the bounds above.
pub fn draw_terminal(plot: &Plot, columns: usize) -> String {
    let columns = columns.clamp(MIN_COLUMNS, MAX_COLUMNS);
    let (across, up) = plot.axes(columns / COLUMNS_PER_INTERVAL, INTERVALS_UP);
    let margin = up.ticks.iter().map(|(_, label)| label.len()).max().unwrap_or(0) + 1;
    let field = Field { width: columns - margin - 2, across: &across, up: &up };
    let cells = match &plot.marks {
        Marks::Curves(all) => field.curves(all),
        Marks::Dots(dots) => {
            let cells = field.dots(dots).into_iter().zip(field.curve(&plot.outline));
            cells.map(|(dot, behind)| if dot == ' ' { behind } else { dot }).collect()
        }
    };

    let width = field.width;
    let centred = |text| format!("{:margin$} {:^width$}", "", shortened(text, width));
    let mut lines = vec![centred(&plot.title), shortened(&plot.y_label, columns)];
    for (row, cells) in cells.chunks(width).enumerate() {
        let tick = up.ticks.iter().find(|(position, _)| cell(1.0 - position, ROWS) == row);
        let (label, edge) = tick.map_or(("", '│'), |(_, label)| (label, '┤'));
        lines.push(format!("{label:>0$} {edge}{1}", margin - 1, String::from_iter(cells)));
    }

    lines.extend(field.ruler(margin));
    lines.push(centred(&plot.x_label));
    if let Marks::Curves(all) = &plot.marks
        && all.len() > 1
    {
        for (index, series) in all.iter().enumerate() {
            let sample = mark(series, index).to_string().repeat(3);
            lines.push(shortened(&format!("{:margin$} {sample} {}", "", series.label), columns));
        }
    }
    if let Marks::Dots(dots) = &plot.marks {
        lines.push("weight/largest: ● ≥ 0.5  • ≥ 0.1  · less".into());
        if dots.iter().any(|dot| dot.weight < 0.0) {
            lines.push("      negative: ○        ◦        -".into());
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

fn mark(series: &Series, index: usize) -> char {
    (if series.is_bars { BAR_MARKS } else { CURVE_MARKS })[index % CURVE_MARKS.len()]
}

/// Which of `count` cells holds a position between 0 and 1.
fn cell(position: f64, count: usize) -> usize {
    ((position * count as f64) as usize).min(count - 1)
}

/// The area inside the axes.
struct Field<'a> {
    width: usize,
    across: &'a Axis,
    up: &'a Axis,
}

impl Field<'_> {
    /// From the top left corner, each coordinate between 0 and 1.
    fn place(&self, (x, y): (f64, f64)) -> (f64, f64) {
        (self.across.position(x), 1.0 - self.up.position(y))
    }

    /// The first lies on top.
    fn curves(&self, all: &[Series]) -> Vec<char> {
        let mut cells = vec![' '; self.width * ROWS];
        for (index, series) in all.iter().enumerate().rev() {
            let own = match series.is_bars {
                true => self.bars(&bars(all, index)),
                false => self.curve(&series.points),
            };
            for (cell, own) in cells.iter_mut().zip(own).filter(|(_, own)| *own != ' ') {
                *cell = if index == 0 { own } else { mark(series, index) };
            }
        }
        cells
    }

    fn bars(&self, bars: &[[f64; 3]]) -> Vec<char> {
        let mut cells = vec![' '; self.width * ROWS];
        for &[left, right, height] in bars {
            let [(left, top), (right, bottom)] =
                [(left, height), (right, 0.0)].map(|corner| self.place(corner));
            let first = cell(left, self.width);
            let columns = first..cell(right, self.width).max(first + 1);
            let is_seen = (bottom - top) * ROWS as f64 >= 0.25;
            for row in (cell(top, ROWS)..=cell(bottom, ROWS)).filter(|_| is_seen) {
                cells[row * self.width..][columns.clone()].fill(BAR_MARKS[0]);
            }
        }
        cells
    }

    fn curve(&self, points: &[(f64, f64)]) -> Vec<char> {
        // A Braille character has two columns of four dots.
        let columns = 2 * self.width;
        let rows = 4 * ROWS;

        let mut cells = vec![0; self.width * ROWS];
        let mut previous = None;
        for &point in points {
            let (x, y) = self.place(point);
            let (from_x, from_y) = previous.replace((x, y)).unwrap_or((x, y));
            let length =
                ((x - from_x).abs() * columns as f64).max((y - from_y).abs() * rows as f64);
            let steps = length as usize + 1;
            for step in 1..=steps {
                let part = step as f64 / steps as f64;
                let column = cell(from_x + (x - from_x) * part, columns);
                let row = cell(from_y + (y - from_y) * part, rows);
                cells[row / 4 * self.width + column / 2] |= BRAILLE_BITS[row % 4][column % 2];
            }
        }

        let braille = |bits: u8| match bits {
            0 => ' ',
            _ => char::from_u32(BRAILLE_BLANK + u32::from(bits)).unwrap_or(' '),
        };
        cells.into_iter().map(braille).collect()
    }

    /// Where dots share a cell, the heaviest shows.
    fn dots(&self, dots: &[Dot]) -> Vec<char> {
        let mut cells = vec![None::<f64>; self.width * ROWS];
        for dot in dots {
            let (x, y) = self.place((dot.x, dot.y));
            let shown = &mut cells[cell(y, ROWS) * self.width + cell(x, self.width)];
            if shown.is_none_or(|weight| weight.abs() < dot.weight.abs()) {
                *shown = Some(dot.weight);
            }
        }

        let glyph = |weight: f64| {
            let disc = DISCS.iter().find(|disc| weight.abs() >= disc.least_weight)?;
            Some(if weight < 0.0 { disc.negative } else { disc.positive })
        };
        cells.into_iter().map(|weight| weight.and_then(glyph).unwrap_or(' ')).collect()
    }

    /// The horizontal axis, and below it the labels that have room.
    fn ruler(&self, margin: usize) -> [String; 2] {
        let mut line = vec!['─'; self.width];
        let mut labels = String::new();
        for (position, label) in &self.across.ticks {
            let column = cell(*position, self.width);
            let last_start = (margin + 2 + self.width).saturating_sub(label.len());
            let start = (margin + 1 + column).saturating_sub(label.len() / 2).min(last_start);
            if labels.is_empty() || start > labels.len() {
                line[column] = '┬';
                labels = format!("{labels:start$}{label}");
            }
        }
        [format!("{:margin$}└{}", "", String::from_iter(line)), labels]
    }
}
