//! The nodes of one factor's rule, one after another. A node puts each variable on one of a list
//! of points, and says no more than that.

use std::ops::Range;
use std::sync::Arc;

use crate::cubature::lift::subsets;
use crate::lie::{Alcove, Labels, RootSystem};

/// The number of a point. Two of them can be added without overflow.
pub type Place = i32;

/// The variables of one source, among the places of a node.
#[derive(Clone)]
pub struct Variables {
    /// Each place in a range stands for this many of them.
    pub runs: Vec<(Range<usize>, usize)>,
}

impl Variables {
    /// For each variable, where its place is.
    pub fn positions(&self) -> impl Iterator<Item = usize> + '_ {
        let of_run = |(range, times): &(Range<usize>, usize)| {
            let times = *times;
            range.clone().flat_map(move |position| std::iter::repeat_n(position, times))
        };
        self.runs.iter().flat_map(of_run)
    }
}

/// All the nodes of one rule.
pub enum Grid {
    /// The subsets of some points. Their labels are partitions, in lexicographic order.
    Subsets { points: usize, variables: usize },
    /// The points are the roots of unity, and the labels are Dynkin's.
    Alcove(AlcoveGrid),
}

/// The place of a weight λ is (λ, μ + ρ), so it moves by (λ, ω) when the label of ω rises.
pub struct AlcoveGrid {
    alcove: Alcove,
    completions: Vec<Vec<u64>>,
    period: Place,
    /// For each label, the move of every place. Those of the positive roots come first.
    moves: Vec<Vec<Place>>,
}

impl AlcoveGrid {
    /// With the variables of each of the `sources`, which are weights with multiplicities.
    pub fn new(
        alcove: Alcove,
        roots: &RootSystem,
        sources: Vec<Vec<(Labels, usize)>>,
    ) -> (Self, Vec<Variables>) {
        let period = alcove.period(roots) as Place;
        let mut moves = vec![Vec::new(); roots.diagram.rank];
        let mut follow = |weight: &Labels| {
            for (row, product) in moves.iter_mut().zip(roots.against_fundamental(weight)) {
                row.push(product.rem_euclid(period.into()) as Place);
            }
        };
        roots.positive.iter().for_each(&mut follow);

        let mut next = roots.positive.len();
        let mut variables = Vec::new();
        for mut weights in sources {
            weights.sort_by_key(|&(_, times)| times);
            let mut runs = Vec::new();
            for run in weights.chunk_by(|a, b| a.1 == b.1) {
                run.iter().for_each(|(weight, _)| follow(weight));
                runs.push((next..next + run.len(), run[0].1));
                next += run.len();
            }
            variables.push(Variables { runs });
        }
        (AlcoveGrid { completions: alcove.completions(), alcove, period, moves }, variables)
    }

    /// The places where only the labels up to `last` count.
    fn places(&self, labels: &[usize], last: Option<usize>) -> Vec<Place> {
        let counted = |vertex: usize| if Some(vertex) <= last { labels[vertex] as i64 } else { 0 };
        let place = |position: usize| {
            let each = self.moves.iter().enumerate();
            let sum: i64 =
                each.map(|(vertex, row)| (counted(vertex) + 1) * i64::from(row[position])).sum();
            (sum % i64::from(self.period)) as Place
        };
        (0..self.moves[0].len()).map(place).collect()
    }
}

/// One node of a grid.
#[derive(Clone)]
pub struct Cursor {
    grid: Arc<Grid>,
    labels: Vec<usize>,
    /// On an alcove: the places with no label, and then with those up to each one that is not zero.
    /// The one at `depth` is the node's own, and any beyond it are spare.
    stack: Vec<Vec<Place>>,
    depth: usize,
}

impl Cursor {
    /// At the node with this number.
    pub fn new(grid: Arc<Grid>, number: u64) -> Self {
        let (labels, stack) = match &*grid {
            Grid::Subsets { points, variables } => {
                let partition = partition_at(number, *points, *variables);
                let places = subset_of(&partition).collect();
                (partition, vec![places])
            }
            Grid::Alcove(own) => {
                let labels = own.alcove.node(number, &own.completions);
                let risen = (0..labels.len()).filter(|&vertex| labels[vertex] > 0).map(Some);
                let stack = [None].into_iter().chain(risen).map(|last| own.places(&labels, last));
                (labels.clone(), stack.collect())
            }
        };
        Cursor { grid, labels, depth: stack.len() - 1, stack }
    }

    pub fn labels(&self) -> &[usize] {
        &self.labels
    }

    pub fn places(&self) -> &[Place] {
        &self.stack[self.depth]
    }

    /// Steps to the next node, and says whether there was one. If not, it is at the first again.
    pub fn advance(&mut self) -> bool {
        let own = match &*self.grid {
            Grid::Subsets { points, variables } => {
                let has_risen = advance_partition(&mut self.labels, points - variables);
                self.stack[0].clear();
                self.stack[0].extend(subset_of(&self.labels));
                return has_risen;
            }
            Grid::Alcove(own) => own,
        };

        let risen = own.alcove.advance(&mut self.labels);
        self.depth = self.labels.iter().filter(|&&label| label > 0).count();
        let Some(vertex) = risen else { return false };
        if self.depth == self.stack.len() {
            self.stack.push(Vec::new());
        }
        let (below, above) = self.stack.split_at_mut(self.depth);
        if self.labels[vertex] == 1 {
            above[0].clone_from(&below[self.depth - 1]);
        }
        for (place, step) in above[0].iter_mut().zip(&own.moves[vertex]) {
            let beyond = *place + step - own.period;
            *place = if beyond < 0 { beyond + own.period } else { beyond };
        }
        true
    }
}

/// The point of each variable: λ_j + n − j.
fn subset_of(partition: &[usize]) -> impl Iterator<Item = Place> + '_ {
    partition.iter().zip((0..partition.len()).rev()).map(|(part, later)| (part + later) as Place)
}

/// Steps as a cursor does, among the partitions whose parts are at most `width`.
fn advance_partition(partition: &mut [usize], width: usize) -> bool {
    let has_room =
        |&row: &usize| partition[row] < if row == 0 { width } else { partition[row - 1] };
    let risen = (0..partition.len()).rev().find(has_room);
    partition[risen.map_or(0, |row| row + 1)..].fill(0);
    risen.map(|row| partition[row] += 1).is_some()
}

/// The number of a subset is Σ C(point, k) over its k-th lowest points.
fn partition_at(mut number: u64, points: usize, variables: usize) -> Vec<usize> {
    let mut partition = Vec::new();
    for left in (1..=variables).rev() {
        let before = |part: usize| match part {
            0 => 0,
            _ => u64::try_from(subsets(part + left - 1, left)).unwrap_or(u64::MAX),
        };
        let mut low = 0;
        let mut high = if number == 0 { 0 } else { points - variables };
        while low < high {
            let middle = (low + high).div_ceil(2);
            if before(middle) <= number {
                low = middle;
            } else {
                high = middle - 1;
            }
        }
        number -= before(low);
        partition.push(low);
    }
    partition
}
