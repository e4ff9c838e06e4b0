//! How the subsets are cut into tiles, and the tiles into numbered chunks.
//!
//! A subset is split into its `low` lowest points and the rest. A tile takes a block of low parts
//! that share their top point, as lanes, with every choice of the rest above that point. So the
//! inner loops are long at every rank, and nothing is gathered.
//!
//! Pairs have too few points for that: with both of them low, each lane would be filled for one node.
//! So the many points of a large rule are cut into bands, and a band is the lanes of all the pairs
//! whose other point is above it.

use std::ops::Range;

use crate::closures::{LANES, VECTOR_LANES};

/// Enough to keep a thousand cores busy, and few enough to hold their results in memory.
const MAX_CHUNKS: f64 = 50_000.0;
/// Filling a lane counts as this many nodes when the work is cut into chunks.
const NODES_PER_FILLED_LANE: f64 = 30.0;
/// The most splits into low and high points that are priced. The cost varies slowly with the split.
const MAX_SPLITS_TRIED: usize = 64;
/// After k steps a binomial is at least 2ᵏ, so by now it is infinite in doubles.
const MAX_BINOMIAL_STEPS: usize = 2000;

/// The pairs of fewer points lie mostly within a band, and gain nothing from bands.
pub const MIN_POINTS_IN_BANDS: usize = 2 * LANES;

/// What the parts of the walk cost, in about nanoseconds for vectors of doubles. Only their ratios
/// matter: they trade the fixed cost of short blocks against that of filling many lanes. They
/// decide the order of the additions, so a change needs a new `SCHEME`.
mod cost {
    /// A leaf steps the shared inputs and calls each closure once, and runs them on each lane.
    pub const LEAF_BLOCK: f64 = 45.0;
    pub const LEAF_LANE: f64 = 0.3;
    /// A step that is no leaf multiplies two rows of weights.
    pub const INNER_BLOCK: f64 = 20.0;
    pub const INNER_LANE: f64 = 0.1;
    /// A lane gets its inputs and its weight, and an entry in each cross row.
    pub const FILL_LANE: f64 = 10.0;
    pub const CROSS_LANE: f64 = 0.4;
    /// A run is found and starts each cross row. Each of its gaps costs one unit more.
    pub const FILL_RUN: f64 = 40.0;
    pub const CROSS_RUN: f64 = 4.0;
}

/// Exact while it is below 2⁵³.
pub fn binomial(total: usize, chosen: usize) -> f64 {
    let Some(rest) = total.checked_sub(chosen) else { return 0.0 };
    let mut value = 1.0;
    for step in (1..=chosen.min(rest)).take(MAX_BINOMIAL_STEPS) {
        value = (value * (total + 1 - step) as f64 / step as f64).round();
    }
    value
}

/// One block of the low parts whose highest point is `top`. In bands, it is one of the high points.
#[derive(Clone, Copy)]
pub struct Tile {
    pub top: usize,
    block: u64,
}

/// Lanes that differ only in their lowest point.
pub struct Run {
    /// The other low points, ascending.
    pub upper: Vec<usize>,
    pub lowest: Range<usize>,
}

/// A partition of all the subsets of `low` + `high` points.
pub struct Tiling {
    pub points: usize,
    pub low: usize,
    pub high: usize,
    /// The most lanes in a block.
    lanes: usize,
    /// Whether the lanes of a top are the points of its band up to itself.
    pub is_in_bands: bool,
    /// The first tile of each chunk, and the tile after the last.
    starts: Vec<Tile>,
}

impl Tiling {
    /// For subsets of `subset` points, at least one. A chunk has about `nodes_per_chunk` nodes.
    /// Nothing here depends on the machine, so neither does the order of the additions.
    pub fn new(points: usize, subset: usize, lanes: usize, nodes_per_chunk: f64) -> Self {
        let split = |low: usize| Tiling {
            points,
            low,
            high: subset - low,
            lanes,
            is_in_bands: false,
            starts: Vec::new(),
        };
        let candidates = (1..=subset).rev().step_by(subset.div_ceil(MAX_SPLITS_TRIED));
        let cheapest =
            candidates.map(|low| (split(low).cost(), low)).min_by(|a, b| a.0.total_cmp(&b.0));

        let mut tiling = split(cheapest.map_or(subset, |(_, low)| low));
        tiling.starts = tiling.cut_into_chunks(nodes_per_chunk);
        tiling
    }

    /// For the pairs of many points.
    pub fn in_bands(points: usize, lanes: usize, nodes_per_chunk: f64) -> Self {
        let tiling =
            Tiling { points, low: 1, high: 1, lanes, is_in_bands: true, starts: Vec::new() };
        Tiling { starts: tiling.cut_into_chunks(nodes_per_chunk), ..tiling }
    }

    /// Fills one chunk after another with whole tiles.
    fn cut_into_chunks(&self, nodes_per_chunk: f64) -> Vec<Tile> {
        let per_lane =
            |top: usize| binomial(self.all_above(top).len(), self.high) + NODES_PER_FILLED_LANE;
        let total: f64 = self.tops().map(|top| self.group(top) * per_lane(top)).sum();
        let target = nodes_per_chunk.max(total / MAX_CHUNKS);

        let mut starts = Vec::new();
        let mut room = 0.0;
        for top in self.tops() {
            let blocks = self.blocks(top);
            let per_block = self.group(top) / blocks as f64 * per_lane(top);
            let mut block = 0;
            while block < blocks {
                if room <= 0.0 {
                    starts.push(Tile { top, block });
                    room = target;
                }
                let taken = ((room / per_block).ceil() as u64).clamp(1, blocks - block);
                block += taken;
                room -= taken as f64 * per_block;
            }
        }
        starts.push(Tile { top: self.tops().end, block: 0 });
        starts
    }

    /// The points that leave room for the other low points below, and the high points above.
    fn tops(&self) -> Range<usize> {
        self.low - 1..self.points - self.high
    }

    /// The low parts with this top point.
    fn group(&self, top: usize) -> f64 {
        if self.is_in_bands { (top % self.lanes + 1) as f64 } else { binomial(top, self.low - 1) }
    }

    /// What the high points are chosen from. Within a band, each has the lanes up to itself.
    fn all_above(&self, top: usize) -> Range<usize> {
        let is_within_band = self.is_in_bands && !(top + 1).is_multiple_of(self.lanes);
        top + 1..if is_within_band { top + 2 } else { self.points }
    }

    /// The same for one tile.
    pub fn above(&self, Tile { top, block }: Tile) -> Range<usize> {
        let all = self.all_above(top);
        if self.is_in_bands {
            let first = all.start + block as usize * self.lanes;
            return first..all.end.min(first + self.lanes);
        }
        if self.high == 0 { 0..0 } else { all }
    }

    fn blocks(&self, top: usize) -> u64 {
        let to_cut =
            if self.is_in_bands { self.all_above(top).len() as f64 } else { self.group(top) };
        (to_cut / self.lanes as f64).ceil() as u64
    }

    fn cost(&self) -> f64 {
        self.tops().map(|top| self.cost_of_top(top)).sum()
    }

    fn cost_of_top(&self, top: usize) -> f64 {
        let lanes = self.group(top);
        let blocks = self.blocks(top) as f64;
        let above = self.points - 1 - top;
        let rows = if self.high == 0 { 0.0 } else { above as f64 };
        let low = self.low as f64;

        // The tree of the high points has about this many steps that are no leaves.
        let leaves = binomial(above, self.high);
        let inner = leaves * self.high.saturating_sub(1) as f64 / (above + 2 - self.high) as f64;
        // One run for each choice of the points between the lowest and the top, and one more
        // where a block's end cuts it.
        let runs = binomial(top.saturating_sub(1), self.low.saturating_sub(2)) + blocks;

        leaves * (cost::LEAF_BLOCK * blocks + cost::LEAF_LANE * lanes)
            + inner * (cost::INNER_BLOCK * blocks + cost::INNER_LANE * lanes)
            + lanes * (cost::FILL_LANE + cost::CROSS_LANE * rows)
            + runs * (cost::FILL_RUN + low * low + rows * (cost::CROSS_RUN + low))
    }

    pub fn chunks(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn tiles(&self, chunk: usize) -> impl Iterator<Item = Tile> {
        let first = self.starts[chunk];
        let end = self.starts[chunk + 1];
        (first.top..=end.top).flat_map(move |top| {
            let from = if top == first.top { first.block } else { 0 };
            let to = if top == end.top { end.block } else { self.blocks(top) };
            (from..to).map(move |block| Tile { top, block })
        })
    }

    /// The lanes of a tile: a stretch of the low parts in colexicographic order.
    pub fn runs(&self, Tile { top, block }: Tile) -> Vec<Run> {
        if self.low == 1 {
            return vec![Run {
                upper: Vec::new(),
                lowest: top + 1 - self.group(top) as usize..top + 1,
            }];
        }

        // The blocks of a group are equally long, in whole vectors. So the last may be empty.
        let group = self.group(top) as u64;
        let length = group.div_ceil(self.blocks(top)).next_multiple_of(VECTOR_LANES as u64);
        let mut left = length.min(group.saturating_sub(block * length)) as usize;
        let mut part = self.low_part(top, block * length);

        let mut runs = Vec::new();
        while left > 0 {
            let lowest = part[0]..part[1].min(part[0] + left);
            left -= lowest.len();
            runs.push(Run { upper: part[1..].to_vec(), lowest });

            // The next run raises the first point that has room, and resets those below it.
            let has_room = |&place: &usize| part[place] + 1 < part[place + 1];
            let Some(carry) = (1..self.low - 1).find(has_room) else { break };
            part[carry] += 1;
            for (place, point) in part[..carry].iter_mut().enumerate() {
                *point = place;
            }
        }
        runs
    }

    /// The low part with this rank in its group. The rank of p₀ < p₁ < … is Σ C(p_i, i + 1).
    fn low_part(&self, top: usize, mut rank: u64) -> Vec<usize> {
        let mut part = vec![top; self.low];
        for place in (1..self.low - 1).rev() {
            let fits = |point: &usize| binomial(*point, place + 1) as u64 <= rank;
            part[place] = (place..part[place + 1]).rev().find(fits).unwrap_or(place);
            rank -= binomial(part[place], place + 1) as u64;
        }
        part[0] = rank as usize;
        part
    }
}
