//! The nodes of the rule of level m on a simply connected group.
//!
//! With K = m + 1 + (ρ, θ), there is one for each dominant weight μ of level at most m. It lies at
//! X = (μ + ρ)/K, where a weight λ has the eigenvalue exp(2πi (λ, X)), and it weighs
//! det[(ω_i, ω_j)] K^−r ∏_{α>0} 4 sin²(π (α, X)).

use std::ops::Range;

use dashu_int::UBig;
use dashu_ratio::RBig;

use super::{Diagram, RootSystem};

/// The dominant weights up to a level, numbered in the lexicographic order of their labels.
#[derive(Clone)]
pub struct Alcove {
    /// Those of the fundamental weights.
    levels: Vec<usize>,
    parts: Vec<Range<usize>>,
    level: usize,
    /// K.
    shifted_level: usize,
}

/// An alcove as it is drawn.
#[derive(Clone)]
pub struct Picture {
    /// What each label adds to the place of a node, where a label of 0 counts once.
    pub steps: Vec<[f64; 2]>,
    /// In rank 2, a closed path along the walls.
    pub walls: Vec<[f64; 2]>,
}

impl Alcove {
    pub fn new(diagram: Diagram, level: usize) -> Self {
        let shifted_level = level + diagram.dual_coxeter_number();
        Alcove { levels: diagram.levels(), parts: diagram.parts(), level, shifted_level }
    }

    /// Every eigenvalue is a root of unity of this order.
    pub fn period(&self, roots: &RootSystem) -> usize {
        self.shifted_level * roots.denominator as usize
    }

    /// What the product of the sines is multiplied by.
    pub fn scale(&self, roots: &RootSystem) -> RBig {
        roots.volume() / RBig::from(UBig::from(self.shifted_level).pow(self.levels.len()))
    }

    /// There is none in rank 1.
    pub fn picture(&self, roots: &RootSystem) -> Option<Picture> {
        let weights = (self.levels.len() > 1).then(|| roots.in_a_plane())?;
        let over = |vertex: usize, divisor: usize| weights[vertex].map(|own| own / divisor as f64);
        let steps = (0..weights.len()).map(|vertex| over(vertex, self.shifted_level)).collect();

        let [first, second] = [0, 1].map(|vertex| over(vertex, self.levels[vertex]));
        let origin = [0.0; 2];
        let walls = match (weights.len(), self.parts.len()) {
            (2, 1) => vec![origin, first, second, origin],
            (2, _) => {
                vec![origin, first, [first[0] + second[0], first[1] + second[1]], second, origin]
            }
            _ => Vec::new(),
        };
        Some(Picture { steps, walls })
    }

    /// The number of nodes.
    pub fn count(&self) -> UBig {
        let of_part = |part: &Range<usize>| {
            // The labels of level 1 are counted by a binomial coefficient, however many they are.
            let levels = &self.levels[part.clone()];
            let plain = levels.iter().filter(|&&level| level == 1).count();
            let mut ways = vec![UBig::ONE];
            for room in 1..=self.level {
                ways.push(&ways[room - 1] * (plain + room) / room);
            }
            for &level in levels.iter().filter(|&&level| level > 1) {
                for room in level..=self.level {
                    ways[room] = &ways[room] + &ways[room - level];
                }
            }
            ways.swap_remove(self.level)
        };
        self.parts.iter().map(of_part).product()
    }

    /// For each vertex and each level that is left for it: the ways to choose the labels from there
    /// on. The nodes must be few enough to be visited.
    pub fn completions(&self) -> Vec<Vec<u64>> {
        let mut completions: Vec<Vec<u64>> = Vec::new();
        let mut ways = vec![1; self.level + 1];
        for part in self.parts.iter().rev() {
            ways = vec![ways[self.level]; self.level + 1];
            for &level in self.levels[part.clone()].iter().rev() {
                for room in level..=self.level {
                    ways[room] += ways[room - level];
                }
                completions.push(ways.clone());
            }
        }
        completions.reverse();
        completions
    }

    /// The labels of the node with this number.
    pub fn node(&self, mut number: u64, completions: &[Vec<u64>]) -> Vec<usize> {
        let mut labels = vec![0; self.levels.len()];
        for part in &self.parts {
            let mut room = self.level;
            for vertex in part.clone() {
                // The nodes whose label here is at least k are the last ways[room − k · level].
                let ways = &completions[vertex];
                let from_the_end = ways[room] - number;
                let level = self.levels[vertex];
                while room >= level && ways[room - level] >= from_the_end {
                    room -= level;
                    labels[vertex] += 1;
                }
                number = ways[room] - from_the_end;
            }
        }
        labels
    }

    /// Steps to the next node. It returns the vertex whose label has risen by one; those after it
    /// are now zero. After the last node there is none, and the labels are those of the first.
    pub fn advance(&self, labels: &mut [usize]) -> Option<usize> {
        for part in self.parts.iter().rev() {
            let mut used: usize = part.clone().map(|own| labels[own] * self.levels[own]).sum();
            for vertex in part.clone().rev() {
                if used + self.levels[vertex] <= self.level {
                    labels[vertex] += 1;
                    return Some(vertex);
                }
                used -= std::mem::take(&mut labels[vertex]) * self.levels[vertex];
            }
        }
        None
    }
}
