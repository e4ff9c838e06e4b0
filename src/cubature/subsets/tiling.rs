//! How the subsets are cut into tiles, and the tiles into numbered chunks.
//!
//! A subset is split into its `low` lowest points and the rest. A tile takes a block of low parts
//! that share their top point, as lanes, with every choice of the rest above that point. So the
//! inner loops are long at every rank, and nothing is gathered.

use std::ops::Range;

/// Enough to keep a thousand cores busy, and few enough to hold their results in memory.
const MAX_CHUNKS: f64 = 50_000.0;

/// Exact while it is below 2⁵³.
pub fn binomial(total: usize, chosen: usize) -> f64 {
    let Some(rest) = total.checked_sub(chosen) else { return 0.0 };
    let mut value = 1.0;
    for step in (1..=chosen.min(rest)).take(2000) {
        value = (value * (total + 1 - step) as f64 / step as f64).round();
    }
    value
}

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

pub struct Tiling {
    pub points: usize,
    pub low: usize,
    pub high: usize,
    lanes: usize,
    /// The first tile of each chunk, and the tile after the last.
    starts: Vec<Tile>,
}

impl Tiling {
    /// For subsets of `subset` points, at least one. A chunk has about `nodes_per_chunk` nodes.
    /// Nothing here depends on the machine, so neither does the order of the additions.
    pub fn new(points: usize, subset: usize, lanes: usize, nodes_per_chunk: f64) -> Self {
        let split =
            |low: usize| Tiling { points, low, high: subset - low, lanes, starts: Vec::new() };
        let costs =
            (1..=subset).rev().step_by(subset.div_ceil(64)).map(|low| (split(low).cost(), low));
        let mut tiling =
            split(costs.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(subset, |(_, low)| low));
        let work = |top: usize| binomial(points - 1 - top, tiling.high) + 30.0;
        let total: f64 = tiling.tops().map(|top| tiling.group(top) * work(top)).sum();
        let (target, mut starts, mut room) =
            (nodes_per_chunk.max(total / MAX_CHUNKS), Vec::new(), 0.0);
        for top in tiling.tops() {
            let (blocks, mut block) = (tiling.blocks(top), 0);
            let per_block = tiling.group(top) / blocks as f64 * work(top);
            while block < blocks {
                if room <= 0.0 {
                    starts.push(Tile { top, block });
                    room = target;
                }
                let taken = ((room / per_block).ceil() as u64).clamp(1, blocks - block);
                (block, room) = (block + taken, room - taken as f64 * per_block);
            }
        }
        starts.push(Tile { top: tiling.tops().end, block: 0 });
        tiling.starts = starts;
        tiling
    }

    fn tops(&self) -> Range<usize> {
        self.low - 1..self.points - self.high
    }

    /// The low parts with this top point.
    fn group(&self, top: usize) -> f64 {
        binomial(top, self.low - 1)
    }

    fn blocks(&self, top: usize) -> u64 {
        (self.group(top) / self.lanes as f64).ceil() as u64
    }

    /// In about nanoseconds, for vectors of doubles.
    fn cost(&self) -> f64 {
        let of_top = |top: usize| {
            let (lanes, blocks, above) =
                (self.group(top), self.blocks(top) as f64, self.points - 1 - top);
            let leaves = binomial(above, self.high);
            let inner =
                leaves * self.high.saturating_sub(1) as f64 / (above + 2 - self.high) as f64;
            let runs = binomial(top.saturating_sub(1), self.low.saturating_sub(2)) + blocks;
            let rows = if self.high == 0 { 0.0 } else { above as f64 };
            let low = self.low as f64;
            leaves * (45.0 * blocks + 0.3 * lanes)
                + inner * (20.0 * blocks + 0.1 * lanes)
                + lanes * (10.0 + 0.4 * rows)
                + runs * (40.0 + low * low + rows * (4.0 + low))
        };
        self.tops().map(of_top).sum()
    }

    pub fn chunks(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn tiles(&self, chunk: usize) -> impl Iterator<Item = Tile> {
        let (first, end) = (self.starts[chunk], self.starts[chunk + 1]);
        (first.top..=end.top).flat_map(move |top| {
            let from = if top == first.top { first.block } else { 0 };
            (from..if top == end.top { end.block } else { self.blocks(top) })
                .map(move |block| Tile { top, block })
        })
    }

    /// The lanes of a tile: a stretch of the low parts in colexicographic order.
    pub fn runs(&self, Tile { top, block }: Tile) -> Vec<Run> {
        if self.low == 1 {
            return vec![Run { upper: Vec::new(), lowest: top..top + 1 }];
        }
        let group = self.group(top) as u64;
        let length = group.div_ceil(self.blocks(top)).next_multiple_of(8);
        let (mut rank, mut left) =
            (block * length, length.min(group.saturating_sub(block * length)) as usize);
        let mut part = vec![top; self.low];
        for place in (0..self.low - 1).rev() {
            let fits = |point: &usize| binomial(*point, place + 1) as u64 <= rank;
            part[place] = if place == 0 {
                rank as usize
            } else {
                (place..part[place + 1]).rev().find(fits).unwrap_or(place)
            };
            rank -= binomial(part[place], place + 1) as u64;
        }
        let mut runs = Vec::new();
        while left > 0 {
            let lowest = part[0]..part[1].min(part[0] + left);
            left -= lowest.len();
            runs.push(Run { upper: part[1..].to_vec(), lowest });
            let Some(carry) = (1..self.low - 1).find(|&place| part[place] + 1 < part[place + 1])
            else {
                break;
            };
            part[carry] += 1;
            part.iter_mut().take(carry).enumerate().for_each(|(place, point)| *point = place);
        }
        runs
    }
}
