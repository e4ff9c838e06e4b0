//! Dynkin diagrams, and the little that follows from them without a list of roots.

use std::ops::Range;

/// A weight, by its coefficients on the fundamental weights.
pub type Labels = Vec<i32>;

/// Cartan's name for a family of diagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Letter {
    A,
    B,
    C,
    D,
    E,
    F,
    G,
}

/// A diagram with its vertices in Bourbaki's order. All are connected but D₂, which is two points.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Diagram {
    pub letter: Letter,
    pub rank: usize,
}

impl Diagram {
    fn are_linked(self, first: usize, second: usize) -> bool {
        let low = first.min(second);
        let high = first.max(second);
        match self.letter {
            // The last vertex hangs on the last but two.
            Letter::D if high + 1 == self.rank => low + 2 == high,
            // The second hangs on the fourth, and the chain passes it by.
            Letter::E if low < 2 => low + 2 == high,
            _ => low + 1 == high,
        }
    }

    /// The norm of a long root over that of this simple root.
    pub fn shortness(self, vertex: usize) -> i32 {
        let is_last = vertex + 1 == self.rank;
        match self.letter {
            Letter::B if is_last && self.rank > 1 => 2,
            Letter::C if !is_last => 2,
            Letter::F if vertex >= 2 => 2,
            Letter::G if vertex == 0 => 3,
            _ => 1,
        }
    }

    /// The entries of a row of the Cartan matrix that are not zero. They are the labels of a simple root.
    pub fn cartan_row(self, vertex: usize) -> impl Iterator<Item = (usize, i32)> {
        let near = vertex.saturating_sub(2)..self.rank.min(vertex + 3);
        let linked = near.filter(move |&other| self.are_linked(vertex, other));
        let entry = move |other| (other, -(self.shortness(other) / self.shortness(vertex)).max(1));
        linked.map(entry).chain([(vertex, 2)])
    }

    /// The vertices of each connected part.
    pub fn parts(self) -> Vec<Range<usize>> {
        let is_split = self == Diagram { letter: Letter::D, rank: 2 };
        let length = if is_split { 1 } else { self.rank };
        (0..self.rank).step_by(length).map(|first| first..first + length).collect()
    }

    /// Reflects `weight` in the wall of a simple root.
    pub fn reflect(self, weight: &mut [i32], vertex: usize) {
        let times = weight[vertex];
        for (other, entry) in self.cartan_row(vertex) {
            weight[other] -= times * entry;
        }
    }

    /// The coefficients of the highest root θ of each part. Reflections raise a long root to it.
    pub fn marks(self) -> Vec<i32> {
        let mut marks = vec![0; self.rank];
        let mut labels = vec![0; self.rank];
        for mut part in self.parts() {
            let long = part.find(|&vertex| self.shortness(vertex) == 1).expect("a root is long");
            marks[long] = 1;
            self.cartan_row(long).for_each(|(other, entry)| labels[other] += entry);

            let mut doubtful: Vec<usize> = self.cartan_row(long).map(|(other, _)| other).collect();
            while let Some(vertex) = doubtful.pop() {
                if labels[vertex] < 0 {
                    marks[vertex] -= labels[vertex];
                    self.reflect(&mut labels, vertex);
                    doubtful.extend(self.cartan_row(vertex).map(|(other, _)| other));
                }
            }
        }
        marks
    }

    /// The level (ω, θ) of each fundamental weight.
    pub fn levels(self) -> Vec<usize> {
        let level = |(vertex, mark): (usize, i32)| (mark / self.shortness(vertex)) as usize;
        self.marks().into_iter().enumerate().map(level).collect()
    }

    /// The labels of the highest root of each part. The adjoint representation is the sum of theirs.
    pub fn highest_roots(self) -> Vec<Labels> {
        let marks = self.marks();
        let of_part = |part: Range<usize>| {
            let mut labels = vec![0; self.rank];
            for vertex in part {
                let row = self.cartan_row(vertex);
                row.for_each(|(other, entry)| labels[other] += marks[vertex] * entry);
            }
            labels
        };
        self.parts().into_iter().map(of_part).collect()
    }

    /// 1 + (ρ, θ), which is the same for every part.
    pub fn dual_coxeter_number(self) -> usize {
        1 + self.levels()[self.parts().remove(0)].iter().sum::<usize>()
    }

    /// The number of positive roots, which is half the rank times the Coxeter number.
    pub fn positive_roots(self) -> usize {
        let height = self.marks()[self.parts().remove(0)].iter().sum::<i32>() as usize;
        self.rank * (height + 1) / 2
    }
}
