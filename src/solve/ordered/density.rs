//! The density of one level, from the cells of the positions below and above it.
//!
//! With one variable held at s and k others below it, that is the weight at s times the weight of
//! the occupation (k, n − 1 − k). A cell grows from one level to the next by a few Gauss points, each
//! of which costs n steps. Every term is positive, so a far tail keeps its digits.

use std::collections::HashMap;

use num_traits::{One, Zero};

use super::axis::Chart;
use super::levels::{Levels, Segment};
use crate::cubature::Occupancy;
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::number::{BASE_PRECISION, Ball, Field, Magnitude, Real, parallel, precision};
use crate::quadrature::{Cell, Ensemble, Line, Refusal, Site, legendre};
use crate::work::Control;

/// The Gauss points between two levels at first, for each bit of accuracy.
const POINTS_PER_BIT: f64 = 0.1;
/// The times that they may grow by half.
const MAX_GROWTHS: usize = 8;
/// A Pfaffian is dear, so two sweeps are compared at this many levels only.
const COMPARED_PFAFFIANS: usize = 5;
/// A Pfaffian of this many points times variables costs about as much as fitting a cell. In long floats
/// a fit is so many times dearer again, for its elementary functions.
const MAX_KEPT_ENTRIES: usize = 3000;
const DEARNESS_OF_LONG_FITS: usize = 4;

/// The law of a ranked level, or of that of a variable picked at random.
pub struct Density {
    pub ensemble: Ensemble,
    pub levels: Levels,
    /// The number of variables below it, if it is ranked.
    pub below: Option<usize>,
    /// The relative error to reach is 2^−bits.
    pub bits: f64,
    /// By segment, side and parameter.
    cells: HashMap<(usize, bool, u64), Cell>,
}

/// The levels at which the density is wanted, in one segment.
pub struct Samples<'a> {
    pub segment: usize,
    pub chart: &'a Chart,
    /// The parameters between which they lie.
    pub range: [f64; 2],
    /// Their parameters, ascending.
    pub parameters: &'a [Real],
    /// The relative error that is allowed is 2^−bits.
    pub bits: f64,
}

impl Density {
    pub fn new(
        ensemble: &Ensemble,
        centre: Option<&Expr>,
        below: Option<usize>,
        bits: f64,
        control: &Control,
    ) -> Fallible<Option<Self>> {
        let levels = Levels::new(ensemble, centre, below, control)?;
        let ensemble = ensemble.clone();
        Ok(levels.map(|levels| Density { ensemble, levels, below, bits, cells: HashMap::new() }))
    }

    /// The number of variables that lie at the level or beyond it on this side.
    pub fn crowd(&self, side: f64) -> usize {
        self.below
            .map_or(1, |below| if side < 0.0 { below + 1 } else { self.ensemble.variables - below })
    }

    /// The densities with their relative error. There are none if the samples are too far apart.
    pub fn at(
        &mut self,
        samples: &Samples,
        control: &Control,
    ) -> Fallible<Option<(Vec<Real>, Magnitude)>> {
        let Some(line) = Line::new(&self.ensemble) else { return Ok(None) };
        let variables = self.ensemble.variables;
        let mut sides: Vec<Vec<Cell>> = Vec::new();
        // At β = 1 the held variable puts a kink in the measure of the others.
        let is_split = self.below.is_none() && self.ensemble.has_kinked_repulsion();
        let is_occupied = |&side: &f64| is_split || self.crowd(side) > 1;
        for side in [-1.0, 1.0].into_iter().filter(is_occupied).collect::<Vec<_>>() {
            let Some(cells) = self.swept(samples, side, &line, control)? else { return Ok(None) };
            sides.push(cells);
        }
        let mut norm = self.ensemble.norm(control)?;
        if sides.is_empty() {
            let Some(whole) = self.whole(&line, control)? else { return Ok(None) };
            sides.push(vec![whole; samples.parameters.len()]);
        }
        if self.below.is_none() {
            norm = norm * Ball::count(variables);
        }

        let segment = &self.levels.segments[samples.segment];
        let held = |parameter| self.sites(segment, &samples.chart.at(parameter)[0], &line);
        let held: Vec<Vec<Site>> = samples.parameters.iter().map(held).collect();
        let between_two = |index: usize| {
            let mut total = Ball::zero();
            for Site { place, density } in &held[index] {
                let others =
                    Occupancy::new(&[&sides[0][index], &sides[1][index]], &[place], control);
                let weight = match self.below {
                    Some(below) => others.weight([below, variables - 1 - below], samples.bits)?,
                    None => others.whole()?,
                };
                total = total + weight * Ball::from(density.clone());
            }
            Ok(total)
        };
        let weights = match &sides[..] {
            [cells] => Cell::norms(
                &cells.iter().zip(held.iter().map(Vec::as_slice)).collect::<Vec<_>>(),
                control,
            )?,
            _ => parallel::map(held.len(), true, between_two)?,
        };
        let densities: Vec<Ball> = weights.into_iter().map(|weight| weight / &norm).collect();
        let counted = densities.iter().filter(|own| !own.middle.is_zero());
        let error = counted.map(Ball::relative_error).fold(Magnitude::ZERO, Magnitude::max);
        Ok(Some((densities.into_iter().map(|own| own.middle).collect(), error)))
    }

    fn sites(&self, segment: &Segment, level: &Real, line: &Line) -> Vec<Site> {
        let centre = self.levels.centre.enclose().re.middle;
        let site = |&sign: &i64| line.site((&centre + level * Real::integer(sign)).into());
        segment.branches.iter().map(site).collect()
    }

    fn cell_bits(&self) -> f64 {
        self.bits + libm::log2(self.ensemble.variables as f64)
    }

    fn whole(&mut self, line: &Line, control: &Control) -> Fallible<Option<Cell>> {
        let key = (usize::MAX, false, 0);
        let interval = [self.ensemble.measure.interval().ends];
        self.fitted(key, &|bits| line.cell(&interval, &Expr::integer(1), bits, control))
    }

    fn fitted(
        &mut self,
        key: (usize, bool, u64),
        fit: &dyn Fn(f64) -> Result<Cell, Refusal>,
    ) -> Fallible<Option<Cell>> {
        if let Some(known) = self.cells.get(&key) {
            return Ok(Some(known.clone()));
        }
        match fit(self.cell_bits()) {
            Ok(cell) => Ok(Some(self.cells.entry(key).or_insert(cell).clone())),
            Err(Refusal::Failed(fault)) => Err(fault),
            Err(_) => Ok(None),
        }
    }

    /// For each sample, the cell of the positions on this side of it.
    fn swept(
        &mut self,
        samples: &Samples,
        side: f64,
        line: &Line,
        control: &Control,
    ) -> Fallible<Option<Vec<Cell>>> {
        let mut stops: Vec<Real> = samples.parameters.to_vec();
        stops.insert(0, samples.range[0].into());
        stops.push(samples.range[1].into());
        if side > 0.0 {
            stops.reverse();
        }
        let key = |stop: &Real| (samples.segment, side > 0.0, (stop.to_f64() + 0.0).to_bits());

        let segment = self.levels.segments[samples.segment].clone();
        let intervals = self.levels.beyond(&segment, &samples.chart.at(&stops[0])[0], side);
        let fit = |bits| line.cell(&intervals, &Expr::integer(1), bits, control);
        let Some(first) = self.fitted(key(&stops[0]), &fit)? else { return Ok(None) };

        let sweep = |order: usize| -> Fallible<Vec<Cell>> {
            let rule = legendre(order, control)?;
            let mut cell = first.clone();
            let mut cells = Vec::new();
            for pair in stops.windows(2) {
                control.poll()?;
                let half = (&pair[1] - &pair[0]).shifted(-1);
                let mut panels = vec![Vec::new(); segment.branches.len()];
                for (share, weight) in rule.iter() {
                    let [level, slope] =
                        samples.chart.at(&(&pair[0] + &half * (&share.middle + Real::one())));
                    let length = half.abs() * &weight.middle * slope;
                    for (panel, site) in panels.iter_mut().zip(self.sites(&segment, &level, line)) {
                        panel.push(Site { density: site.density * &length, ..site });
                    }
                }
                cell.add(panels);
                cells.push(cell.clone());
            }
            Ok(cells)
        };

        let orders =
            std::iter::successors(Some((POINTS_PER_BIT * self.bits) as usize + 1), |order| {
                Some(order + order.div_ceil(2))
            });
        let orders: Vec<usize> = orders.take(MAX_GROWTHS + 1).collect();
        let mut both = parallel::map(2, true, |index| sweep(orders[index]))?;
        for next in 2.. {
            let change = largest_change(&both[0], &both[1], control)?;
            if change <= Magnitude::from_log2(-self.bits).max(first.error_of_norm()) {
                let mut cells = both.remove(1);
                for cell in &mut cells {
                    cell.error = cell.error + change * (1.0 / self.ensemble.variables as f64);
                }
                let last = cells.pop().filter(is_worth_keeping);
                self.cells.extend(last.map(|last| (key(&stops[stops.len() - 1]), last)));
                if side > 0.0 {
                    cells.reverse();
                }
                return Ok(Some(cells));
            }
            let Some(&order) = orders.get(next) else { break };
            both = vec![both.remove(1), sweep(order)?];
        }
        Ok(None)
    }
}

/// A cell of panels grows dearer as it goes, so in the end a sheet had better fit its own.
fn is_worth_keeping(cell: &Cell) -> bool {
    let points: usize = cell.panels.iter().map(|panel| panel.len()).sum();
    let dearness = if precision() > BASE_PRECISION { DEARNESS_OF_LONG_FITS } else { 1 };
    points * cell.crowd.variables <= MAX_KEPT_ENTRIES * dearness
}

/// The largest relative difference between the norms of two sweeps.
fn largest_change(coarse: &[Cell], fine: &[Cell], control: &Control) -> Fallible<Magnitude> {
    let has_panels = fine.iter().any(|cell| !cell.panels.is_empty());
    let stride = if has_panels { fine.len().div_ceil(COMPARED_PFAFFIANS) } else { 1 };
    let norms = parallel::map(2, has_panels, |which| {
        let compared = [coarse, fine][which].iter().rev().step_by(stride);
        Cell::norms(&compared.map(|cell| (cell, &[][..])).collect::<Vec<_>>(), control)
    })?;
    let changes =
        norms[0].iter().zip(&norms[1]).map(|(coarse, fine)| match (&coarse.middle, &fine.middle) {
            (coarse, fine) if coarse == fine => Magnitude::ZERO,
            (coarse, fine) => (coarse - fine).magnitude() / fine.magnitude(),
        });
    let changes = changes.map(|own| if own.is_finite() { own } else { Magnitude::INFINITE });
    Ok(changes.fold(Magnitude::ZERO, Magnitude::max))
}
