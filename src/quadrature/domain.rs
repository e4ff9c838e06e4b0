//! Where the variables lie.

use crate::graph::Point;
use crate::number::Ball;

/// It decides in which coordinate the variables repel each other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// An interval of x.
    Line,
    /// θ from 0 to π, with the eigenvalues e^(±iθ). They repel in x = cos θ.
    HalfCircle,
    /// θ from 0 to 2π. They repel in z = e^(iθ).
    Circle,
}

impl Domain {
    /// θ where there are angles, and else x.
    pub fn position(self, point: &Point<Ball>) -> &Ball {
        if self == Domain::Line { &point.x } else { &point.theta }
    }

    /// The point at θ where there are angles, and else at x.
    pub fn point(self, place: Ball) -> Point<Ball> {
        if self == Domain::Line { Point::on_line(place) } else { Point::at_angle(place) }
    }
}
