//! The walk over the nodes of a chunk. It is the same for every scalar.
//!
//! For each tile it fills the lanes, and tabulates for each higher point its gaps to each lane's low
//! points. Then it chooses the high points depth first, at one product of blocks a step.

use std::ops::Range;

use num_traits::One;

use super::columns::Column;
use super::evaluator::{Evaluator, Leaves, Rows, Tally};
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
    /// For each point that may be a high one.
    cross: Vec<Vec<S>>,
}

/// The state of one thread's walk over one chunk.
pub struct Walk<'a, M: Evaluator> {
    columns: &'a [Column<M::Scalar>],
    tiling: &'a Tiling,
    evaluator: M,
    control: &'a Control,
    /// The most leaves that the evaluator is given at once.
    batch: usize,
    /// What the high points of the present tile are chosen from, and its lanes.
    above: Range<usize>,
    runs: Vec<Run>,
    /// The high points so far, ascending.
    chosen: Vec<usize>,
    /// The places of all inputs, with the zero.
    width: usize,
    /// For each depth, the shared halves of all inputs. The last has them for a batch of leaves.
    shared: Vec<Vec<M::Scalar>>,
    /// For each depth and each point, its weight times its gaps to the high points so far.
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

        let coupled: Vec<_> =
            columns.iter().filter(|column| !column.pairs.is_empty()).map(coupled).collect();
        // With a column over pairs, each leaf has other lanes.
        let batch = if coupled.is_empty() { evaluator.batch() } else { 1 };
        let mut shared = vec![initial.clone(); tiling.high];
        shared.push(initial.iter().cycle().take(batch * initial.len()).cloned().collect());

        Walk {
            width: initial.len(),
            shared,
            batch,
            reach: (0..tiling.high).map(|_| evaluator.point_weights().to_vec()).collect(),
            coupled,
            buffer: vec![Vec::new(); columns.iter().map(Column::width).max().unwrap_or(0)],
            above: 0..0,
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
        self.evaluator.fill(None, |_, weights| weights.fill(One::one()));
        for column in self.columns {
            for (offset, identity) in column.identity.iter().enumerate() {
                self.evaluator.load(column.first + offset, std::slice::from_ref(identity));
            }
        }
        self.add_lanes_alone()
            .ok()
            .and_then(|()| self.evaluator.finish())
            .ok_or(Stop::BadNode(Vec::new()))
    }

    fn tile(&mut self, tile: Tile) -> Result<(), Stop> {
        self.control.poll().map_err(Stop::Fault)?;
        let runs = self.tiling.runs(tile);
        if runs.is_empty() {
            return Ok(());
        }
        self.above = self.tiling.above(tile);
        self.runs = runs;

        // With one high point a cross row serves once, so none is kept.
        let kept = if self.tiling.high == 1 { 0..0 } else { self.above.clone() };
        let lanes = self.runs.iter().map(|run| run.lowest.len()).sum();
        self.evaluator.begin(lanes, self.tiling.high, kept.len().max(self.tiling.high));
        self.evaluator.weigh(&self.runs);
        kept.enumerate().for_each(|(row, point)| self.evaluator.cross(row, point, &self.runs));
        for column in self.columns {
            self.fill_lanes(column);
            self.fill_coupled(column.first);
        }

        if self.tiling.high > 0 {
            return self.descend(0, self.above.start, &One::one());
        }
        self.add_lanes_alone().map_err(|lane| Stop::BadNode(self.node(lane)))
    }

    /// The one leaf of a tile without high points.
    fn add_lanes_alone(&mut self) -> Result<(), usize> {
        self.evaluator.add_lanes(&self.shared[0][..self.width])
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
    fn fill_coupled(&mut self, first: usize) {
        let is_own = |coupled: &&mut Coupled<M::Scalar>| coupled.column.first == first;
        let Some(Coupled { column, levels, cross }) = self.coupled.iter_mut().find(is_own) else {
            return;
        };

        levels[0].clone_from(&self.buffer[0]);
        cross.clear();
        for point in self.above.clone() {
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

    /// Chooses high point number `depth`, from `first` upwards. Those so far have this `weight`.
    fn descend(&mut self, depth: usize, first: usize, weight: &M::Weight) -> Result<(), Stop> {
        self.control.poll().map_err(Stop::Fault)?;
        let to_choose = self.tiling.high - depth;
        if to_choose == 1 {
            return self.add_leaves(depth, first, weight);
        }

        for point in first..self.above.end + 1 - to_choose {
            self.step_inputs(depth, point..point + 1);
            self.extend_reach(depth, point);
            self.evaluator.descend(depth, point - self.above.start);
            self.chosen.push(point);
            self.descend(depth + 1, point + 1, &(weight.clone() * &self.reach[depth][point]))?;
            self.chosen.pop();
        }
        Ok(())
    }

    /// The same for the last high point.
    #[inline]
    fn add_leaves(
        &mut self,
        depth: usize,
        mut first: usize,
        weight: &M::Weight,
    ) -> Result<(), Stop> {
        while first < self.above.end {
            let points = first..self.above.end.min(first + self.batch);
            self.step_inputs(depth, points.clone());
            for Coupled { column, levels, .. } in &self.coupled {
                self.evaluator.load(column.first, &levels[depth + 1]);
            }

            let leaves = Leaves {
                depth,
                rows: match depth {
                    0 => Rows::Fresh { first, runs: &self.runs },
                    _ => Rows::Kept(first - self.above.start),
                },
                factor: weight,
                weights: &self.reach[depth][points.clone()],
                shared: &self.shared[depth + 1][..points.len() * self.width],
            };
            if let Err(lane) = self.evaluator.add(&leaves) {
                self.chosen.push(first);
                return Err(Stop::BadNode(self.node(lane)));
            }
            first = points.end;
        }
        Ok(())
    }

    /// Joins each of `points` to the inputs of `depth`, which gives those of the next.
    #[inline(always)]
    fn step_inputs(&mut self, depth: usize, points: Range<usize>) {
        let (before, after) = self.shared.split_at_mut(depth + 1);
        let (from, to) = (&before[depth][..], &mut after[0][..]);
        for column in self.columns {
            column.step_each(
                self.tiling.low + depth,
                points.clone(),
                &self.chosen,
                &from[column.first..][..column.width()],
                (&mut to[column.first..], self.width),
            );
        }

        for Coupled { column, levels, cross } in &mut self.coupled {
            let (before, after) = levels.split_at_mut(depth + 1);
            let row = &cross[points.start - self.above.start];
            after[0].clear();
            after[0].extend(before[depth].iter().zip(row).map(|(a, b)| column.combine(a, b)));
        }
    }

    /// Gives each later point its gap to `point`.
    #[inline]
    fn extend_reach(&mut self, depth: usize, point: usize) {
        let later = point + 1..self.above.end;
        let (before, after) = self.reach.split_at_mut(depth + 1);
        let reach = &mut after[0][later.clone()];
        reach.clone_from_slice(&before[depth][later.clone()]);
        self.evaluator.repel(point, later, reach);
    }

    /// The points of a node in this lane. High points that are not yet chosen are the first that
    /// may be.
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
        points.extend(self.chosen.iter().copied().chain(self.above.clone()).take(self.tiling.high));
        points
    }
}
