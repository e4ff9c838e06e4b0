//! What a plot shows, apart from how it is drawn.

use super::axis::Axis;
use crate::interpreter::{Chart, Series};

/// The share of the distance between two values that their bars take.
const BAR_SHARE: f64 = 0.8;

/// What to draw. All its numbers are finite.
#[derive(Clone, Debug)]
pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub marks: Marks,
    /// A path that is drawn behind dots. It may be empty.
    pub outline: Vec<(f64, f64)>,
    /// Whether the vertical axis must reach zero.
    pub is_grounded: bool,
}

/// What stands between the axes.
#[derive(Clone, Debug)]
pub enum Marks {
    /// More than one get a legend.
    Curves(Vec<Series>),
    Dots(Vec<Dot>),
}

/// A node of a rule, or all the nodes that lie behind one another there.
#[derive(Clone, Copy, Debug)]
pub struct Dot {
    pub x: f64,
    pub y: f64,
    /// Relative to the heaviest dot, so in [−1, 1].
    pub weight: f64,
}

impl From<Chart> for Plot {
    fn from(Chart { series, x_label, y_label, is_grounded }: Chart) -> Self {
        Plot {
            title: String::new(),
            x_label,
            y_label,
            marks: Marks::Curves(series),
            outline: Vec::new(),
            is_grounded,
        }
    }
}

/// For each bar of the series `index`, its left and right edge and its height. Those of the
/// other series stand beside them.
pub(super) fn bars(all: &[Series], index: usize) -> Vec<[f64; 3]> {
    let with_bars = |series: &&Series| series.is_bars;
    let neighbours = all.iter().filter(with_bars).flat_map(|series| series.points.windows(2));
    let spacing = neighbours.map(|pair| pair[1].0 - pair[0].0).reduce(f64::min).unwrap_or(1.0);
    let width = BAR_SHARE * spacing / all.iter().filter(with_bars).count() as f64;
    let before = all[..index].iter().filter(with_bars).count();
    let offset = before as f64 * width - BAR_SHARE * spacing / 2.0;
    all[index].points.iter().map(|&(x, y)| [x + offset, x + offset + width, y]).collect()
}

impl Plot {
    /// The horizontal and the vertical axis, each with about this many intervals between ticks.
    pub(super) fn axes(&self, across: usize, up: usize) -> (Axis, Axis) {
        let (xs, mut ys): (Vec<_>, Vec<_>) = match &self.marks {
            Marks::Curves(all) => {
                let corners = |index: usize| match all[index].is_bars {
                    true => (bars(all, index).into_iter())
                        .flat_map(|[left, right, height]| [(left, 0.0), (right, height)])
                        .collect(),
                    false => all[index].points.clone(),
                };
                (0..all.len()).flat_map(corners).unzip()
            }
            Marks::Dots(dots) => {
                dots.iter().map(|dot| (dot.x, dot.y)).chain(self.outline.clone()).unzip()
            }
        };
        ys.extend(self.is_grounded.then_some(0.0));

        // Ticks between whole numbers would suggest values that a count does not take.
        let across = match &self.marks {
            Marks::Curves(all) if all.iter().all(|series| series.is_bars) => {
                across.min(all.iter().map(|series| series.points.len()).max().unwrap_or(0))
            }
            _ => across,
        };
        (Axis::covering(&xs, across), Axis::covering(&ys, up))
    }
}
