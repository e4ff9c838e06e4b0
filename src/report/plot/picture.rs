//! What a plot shows, apart from how it is drawn.

use super::axis::Axis;

/// What to draw. All its numbers are finite.
#[derive(Clone, Debug)]
pub struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub marks: Marks,
}

/// What stands between the axes.
#[derive(Clone, Debug)]
pub enum Marks {
    /// Points to join in order.
    Curve(Vec<(f64, f64)>),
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

impl Plot {
    /// A curve without a title.
    pub fn curve(points: Vec<(f64, f64)>, x_label: String, y_label: String) -> Self {
        Plot { title: String::new(), x_label, y_label, marks: Marks::Curve(points) }
    }

    /// The horizontal and the vertical axis, each with about this many intervals between ticks.
    pub(super) fn axes(&self, across: usize, up: usize) -> (Axis, Axis) {
        let (xs, ys): (Vec<_>, Vec<_>) = match &self.marks {
            Marks::Curve(points) => points.iter().copied().unzip(),
            Marks::Dots(dots) => dots.iter().map(|dot| (dot.x, dot.y)).unzip(),
        };
        (Axis::covering(&xs, across), Axis::covering(&ys, up))
    }
}
