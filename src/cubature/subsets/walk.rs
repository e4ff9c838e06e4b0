//! The walk over the nodes of a chunk. It is the same for every scalar.
//!
//! For each tile it fills the lanes, and tabulates for each higher point its gaps to each lane's low
//! points. Then it chooses the high points depth first, at one product of blocks a step.

use std::ops::Range;

use super::columns::Column;
use super::evaluator::{Evaluator, Tally};
use super::tiling::{Run, Tile, Tiling};
use crate::fault::Fault;
use crate::work::Control;

/// Why a walk ends early.
pub enum Stop {
    /// The points chosen where the integrand was not finite.
    BadNode(Vec<usize>),
    Fault(Fault),
}

/// A column over pairs changes from leaf to leaf in its lanes too, as the weight does.
struct Coupled<'a, S> {
    column: &'a Column<S>,
    /// For each depth.
    levels: Vec<Vec<S>>,
    /// For each point above the top.
    cross: Vec<Vec<S>>,
}

/// The state of one thread's walk over one chunk.
pub struct Walk<'a, M: Evaluator> {
    columns: &'a [Column<M::Scalar>],
    tiling: &'a Tiling,
    evaluator: M,
    control: &'a Control,
    /// The highest low point of the present tile, and its lanes.
    top: usize,
    runs: Vec<Run>,
    /// The high points so far, ascending.
    chosen: Vec<usize>,
    /// For each depth, the shared halves of all inputs.
    shared: Vec<Vec<M::Scalar>>,
    /// For each depth and each point, the shared weight if that point is chosen next.
    reach: Vec<Vec<M::Weight>>,
    coupled: Vec<Coupled<'a, M::Scalar>>,
    /// The lanes of each place of the column that is being filled.
    buffer: Vec<Vec<M::Scalar>>,
}

impl<'a, M: Evaluator> Walk<'a, M> {
    pub fn new(
        columns: &'a [Column<M::Scalar>],
        tiling: &'a Tiling,
        evaluator: M,
        control: &'a Control,
    ) -> Self {
        let zero = <M::Scalar as num_traits::Zero>::zero();
        let initial: Vec<_> = std::iter::once(zero)
            .chain(columns.iter().flat_map(|column| column.initial.clone()))
            .collect();
        let coupled = |column| Coupled {
            column,
            levels: vec![Vec::new(); tiling.high + 1],
            cross: Vec::new(),
        };

        Walk {
            shared: vec![initial; tiling.high + 1],
            reach: (0..tiling.high).map(|_| evaluator.point_weights().to_vec()).collect(),
            coupled: columns
                .iter()
                .filter(|column| !column.pairs.is_empty())
                .map(coupled)
                .collect(),
            buffer: vec![Vec::new(); columns.iter().map(Column::width).max().unwrap_or(0)],
            top: 0,
            runs: Vec::new(),
            chosen: Vec::new(),
            columns,
            tiling,
            evaluator,
            control,
        }
    }

    pub fn chunk(mut self, number: usize) -> Result<Tally<M::Result>, Stop> {
        for tile in self.tiling.tiles(number) {
            self.tile(tile)?;
        }
        self.evaluator.finish().ok_or(Stop::BadNode(self.node(0)))
    }

    /// The one node for which no point is chosen.
    pub fn empty_subset(mut self) -> Result<Tally<M::Result>, Stop> {
        self.evaluator.begin(1, 0, 0);
        self.evaluator.fill(None, 0..1, |_, weights| weights.fill(num_traits::One::one()));
        for column in self.columns {
            for (offset, identity) in column.identity.iter().enumerate() {
                self.evaluator.load(column.first + offset, std::slice::from_ref(identity));
            }
        }
        let leaf = self.evaluator.leaf(0, None, &num_traits::One::one(), &self.shared[0]);
        leaf.ok().and_then(|()| self.evaluator.finish()).ok_or(Stop::BadNode(Vec::new()))
    }

    fn tile(&mut self, tile: Tile) -> Result<(), Stop> {
        self.control.poll().map_err(Stop::Fault)?;
        let runs = self.tiling.runs(tile);
        if runs.is_empty() {
            return Ok(());
        }
        self.top = tile.top;
        self.runs = runs;

        let above = if self.tiling.high == 0 { 0..0 } else { tile.top + 1..self.tiling.points };
        // With one high point a cross row serves once, so each is made in its turn.
        let kept = if self.tiling.high == 1 { 0..0 } else { above.clone() };
        let lanes = self.runs.iter().map(|run| run.lowest.len()).sum();
        self.evaluator.begin(lanes, self.tiling.high, kept.len().max(self.tiling.high));
        self.fill_weights();
        kept.enumerate().for_each(|(row, point)| self.fill_cross_row(row, point));
        for column in self.columns {
            self.fill_lanes(column);
            self.fill_coupled(column.first, above.clone());
        }

        if self.tiling.high > 0 {
            return self.descend(0, above.start);
        }
        let leaf = self.evaluator.leaf(0, None, &num_traits::One::one(), &self.shared[0]);
        leaf.and_then(|()| self.evaluator.settle()).map_err(|lane| Stop::BadNode(self.node(lane)))
    }

    fn fill_weights(&mut self) {
        let mut lane = 0;
        for Run { upper, lowest } in &self.runs {
            self.evaluator.weigh_run(lane, upper, lowest.clone());
            lane += lowest.len();
        }
    }

    fn fill_cross_row(&mut self, row: usize, point: usize) {
        let mut lane = 0;
        for Run { upper, lowest } in &self.runs {
            self.evaluator.cross_run(row, lane, point, upper, lowest.clone());
            lane += lowest.len();
        }
    }

    /// Gives the evaluator the lanes' half of one input.
    fn fill_lanes(&mut self, column: &Column<M::Scalar>) {
        let start = |run: &Run| {
            let entries = run.upper.iter().map(|&point| &column.entries[point]);
            entries.fold(column.identity[0].clone(), |sum, entry| sum + entry)
        };
        if self.evaluator.load_sums(column.first, &self.runs, start) {
            return;
        }

        let buffer = &mut self.buffer[..column.width()];
        for lanes in buffer.iter_mut() {
            lanes.clear();
        }

        // The upper points are joined once for a run. The lowest point is variable 0.
        let mut state = column.identity.clone();
        let mut next = column.identity.clone();
        for Run { upper, lowest } in &self.runs {
            state.clone_from_slice(&column.identity);
            for (taken, &point) in upper.iter().enumerate() {
                column.step(taken + 1, point, &upper[..taken], &state, &mut next);
                std::mem::swap(&mut state, &mut next);
            }
            for point in lowest.clone() {
                column.step(0, point, upper, &state, &mut next);
                for (lanes, value) in buffer.iter_mut().zip(&next) {
                    lanes.push(value.clone());
                }
            }
        }

        for (offset, lanes) in buffer.iter().enumerate() {
            self.evaluator.load(column.first + offset, lanes);
        }
    }

    /// For a column over pairs, whose lanes are still in the buffer.
    fn fill_coupled(&mut self, first: usize, above: Range<usize>) {
        let is_own = |coupled: &&mut Coupled<M::Scalar>| coupled.column.first == first;
        let Some(Coupled { column, levels, cross }) = self.coupled.iter_mut().find(is_own) else {
            return;
        };

        levels[0].clone_from(&self.buffer[0]);
        cross.clear();
        for point in above {
            let mut row = Vec::with_capacity(levels[0].len());
            for Run { upper, lowest } in &self.runs {
                let with_upper = column.with_pairs(column.identity[0].clone(), point, upper);
                for lowest in lowest.clone() {
                    row.push(column.with_pairs(with_upper.clone(), point, &[lowest]));
                }
            }
            cross.push(row);
        }
    }

    /// Chooses high point number `depth`, from `first` upwards.
    fn descend(&mut self, depth: usize, first: usize) -> Result<(), Stop> {
        let Tiling { points, high, .. } = *self.tiling;
        let is_last = depth + 1 == high;
        self.control.poll().map_err(Stop::Fault)?;

        for point in first..=points - (high - depth) {
            let row = point - self.top - 1;
            self.step_inputs(depth, point, row, is_last);

            self.chosen.push(point);
            if is_last {
                let row = if high == 1 { 0 } else { row };
                if high == 1 {
                    self.fill_cross_row(row, point);
                }
                let mut leaf = self.evaluator.leaf(
                    depth,
                    Some(row),
                    &self.reach[depth][point],
                    &self.shared[high],
                );
                // The next leaf has other lanes, or is no longer like this one.
                if point + 1 == points || !self.coupled.is_empty() {
                    leaf = leaf.and_then(|()| self.evaluator.settle());
                }
                leaf.map_err(|lane| Stop::BadNode(self.node(lane)))?;
            } else {
                self.extend_reach(depth, point);
                self.evaluator.descend(depth, row);
                self.descend(depth + 1, point + 1)?;
            }
            self.chosen.pop();
        }
        Ok(())
    }

    /// Joins `point`, whose cross row is `row`, to the inputs of `depth`, which gives those of the next.
    #[inline(always)]
    fn step_inputs(&mut self, depth: usize, point: usize, row: usize, is_last: bool) {
        let (before, after) = self.shared.split_at_mut(depth + 1);
        for column in self.columns {
            let places = column.first..column.first + column.width();
            column.step(
                self.tiling.low + depth,
                point,
                &self.chosen,
                &before[depth][places.clone()],
                &mut after[0][places],
            );
        }

        for Coupled { column, levels, cross } in &mut self.coupled {
            let (before, after) = levels.split_at_mut(depth + 1);
            after[0].clear();
            after[0]
                .extend(before[depth].iter().zip(&cross[row]).map(|(a, b)| column.combine(a, b)));
            if is_last {
                self.evaluator.load(column.first, &after[0]);
            }
        }
    }

    /// The weight so far is in the entry of `point`. Each later point's entry needs that, its own
    /// weight, and its gaps to all the points chosen.
    fn extend_reach(&mut self, depth: usize, point: usize) {
        let so_far = self.reach[depth][point].clone();
        let later = point + 1..self.tiling.points;
        self.evaluator.weigh(
            &so_far,
            &self.chosen,
            later.clone(),
            &mut self.reach[depth + 1][later],
        );
    }

    /// The points of a node in this lane. High points that are not yet chosen are the first above
    /// the top.
    fn node(&self, mut lane: usize) -> Vec<usize> {
        let mut points = Vec::new();
        for Run { upper, lowest } in &self.runs {
            if lane < lowest.len() {
                points.push(lowest.start + lane);
                points.extend(upper);
                break;
            }
            lane -= lowest.len();
        }
        points.extend(self.chosen.iter().copied().chain(self.top + 1..).take(self.tiling.high));
        points
    }
}
