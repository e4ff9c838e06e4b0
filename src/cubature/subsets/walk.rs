//! The walk over the nodes of a chunk. It is the same for every scalar.
//!
//! For each tile it fills the lanes, and tabulates for each higher point its gaps to each lane's low
//! points. Then it chooses the high points depth first, at one product of blocks a step.

use std::ops::Range;

use super::columns::{Column, Running};
use super::evaluator::{Evaluator, Tally};
use super::tiling::{Run, Tile, Tiling};
use crate::fault::Fault;
use crate::work::Control;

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

pub struct Walk<'a, M: Evaluator> {
    columns: &'a [Column<M::Scalar>],
    tiling: &'a Tiling,
    evaluator: M,
    control: &'a Control,
    top: usize,
    runs: Vec<Run>,
    chosen: Vec<usize>,
    /// For each depth, the shared halves of all inputs.
    shared: Vec<Vec<M::Scalar>>,
    /// For each depth and each point, the shared weight if that point is chosen next.
    reach: Vec<Vec<M::Weight>>,
    coupled: Vec<Coupled<'a, M::Scalar>>,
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

    fn tile(&mut self, tile: Tile) -> Result<(), Stop> {
        self.control.poll().map_err(Stop::Fault)?;
        let runs = self.tiling.runs(tile);
        if runs.is_empty() {
            return Ok(());
        }
        (self.top, self.runs) = (tile.top, runs);
        let above = if self.tiling.high == 0 { 0..0 } else { tile.top + 1..self.tiling.points };
        self.evaluator.begin(
            self.runs.iter().map(|run| run.lowest.len()).sum(),
            self.tiling.high,
            above.len(),
        );
        self.fill_weights(above.clone());
        for column in self.columns {
            self.fill_lanes(column, above.clone());
        }
        if self.tiling.high > 0 {
            return self.descend(0, above.start);
        }
        let leaf = self.evaluator.leaf(0, None, &num_traits::One::one(), &self.shared[0]);
        leaf.and_then(|()| self.evaluator.settle()).map_err(|lane| Stop::BadNode(self.node(lane)))
    }

    fn fill_weights(&mut self, above: Range<usize>) {
        let mut lane = 0;
        for Run { upper, lowest } in &self.runs {
            self.evaluator.weigh_run(lane, upper, lowest.clone());
            for (row, point) in above.clone().enumerate() {
                self.evaluator.cross_run(row, lane, point, upper, lowest.clone());
            }
            lane += lowest.len();
        }
    }

    fn fill_lanes(&mut self, column: &Column<M::Scalar>, above: Range<usize>) {
        let buffer = &mut self.buffer[..column.width()];
        buffer.iter_mut().for_each(Vec::clear);
        let (mut state, mut next) = (column.identity.clone(), column.identity.clone());
        for Run { upper, lowest } in &self.runs {
            state.clone_from_slice(&column.identity);
            for (taken, &point) in upper.iter().enumerate() {
                column.step(taken + 1, point, &upper[..taken], &state, &mut next);
                std::mem::swap(&mut state, &mut next);
            }
            for point in lowest.clone() {
                column.step(0, point, upper, &state, &mut next);
                buffer.iter_mut().zip(&next).for_each(|(lanes, value)| lanes.push(value.clone()));
            }
        }
        for (offset, lanes) in buffer.iter().enumerate() {
            self.evaluator.load(column.first + offset, lanes);
        }
        if let Some(coupled) =
            self.coupled.iter_mut().find(|coupled| coupled.column.first == column.first)
        {
            let cross = |point: usize| {
                let of_run = |run: &Run| {
                    let shared = column.with_pairs(column.identity[0].clone(), point, &run.upper);
                    run.lowest
                        .clone()
                        .map(move |lowest| column.with_pairs(shared.clone(), point, &[lowest]))
                };
                self.runs.iter().flat_map(of_run).collect()
            };
            coupled.levels[0].clone_from(&buffer[0]);
            coupled.cross = above.map(cross).collect();
        }
    }

    /// Chooses high point number `depth`, from `first` upwards.
    fn descend(&mut self, depth: usize, first: usize) -> Result<(), Stop> {
        let Tiling { points, low, high, .. } = *self.tiling;
        let is_last = depth + 1 == high;
        self.control.poll().map_err(Stop::Fault)?;
        for point in first..=points - (high - depth) {
            let row = point - self.top - 1;
            let (before, after) = self.shared.split_at_mut(depth + 1);
            for column in self.columns {
                let places = column.first..column.first + column.width();
                column.step(
                    low + depth,
                    point,
                    &self.chosen,
                    &before[depth][places.clone()],
                    &mut after[0][places],
                );
            }
            for Coupled { column, levels, cross } in &mut self.coupled {
                let (before, after) = levels.split_at_mut(depth + 1);
                after[0].clear();
                after[0].extend(
                    before[depth].iter().zip(&cross[row]).map(|(a, b)| column.combine(a, b)),
                );
                if is_last {
                    self.evaluator.load(column.first, &after[0]);
                }
            }
            self.chosen.push(point);
            if is_last {
                let mut leaf = self.evaluator.leaf(
                    depth,
                    Some(row),
                    &self.reach[depth][point],
                    &self.shared[high],
                );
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

    fn node(&self, lane: usize) -> Vec<usize> {
        let mut lanes = self
            .runs
            .iter()
            .flat_map(|run| run.lowest.clone().map(move |lowest| (lowest, &run.upper)));
        let low = lanes
            .nth(lane)
            .into_iter()
            .flat_map(|(lowest, upper)| std::iter::once(lowest).chain(upper.iter().copied()));
        let high = self.chosen.iter().copied().chain(self.top + 1..).take(self.tiling.high);
        low.chain(high).collect()
    }
}

impl Running for crate::number::Tracked {
    #[inline]
    fn larger(&self, other: &Self) -> Self {
        Self { value: self.value.max(other.value), error: self.error.max(other.error) }
    }
}
