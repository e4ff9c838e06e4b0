//! The law of one level, in sheets that are made when they are first needed.
//!
//! Each segment is cut into *stages* at u = 0, ±2, ±4, ±8, …. Stage 0 starts at u = 0, and stage −1 ends there.

use std::collections::HashMap;
use std::f64::consts::LOG10_2;
use std::sync::Arc;

use num_traits::{One, Zero};

use super::axis::Axis;
use super::density::{Density, Samples};
use super::envelope::Beyond;
use super::sheet::Sheet;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Point, Tape};
use crate::number::{Ball, Field, Magnitude, Real, precision, with_precision};
use crate::quadrature::{Domain, Ends, Interval, Mesh, Refusal, Request};
use crate::solve::{Digits, Goal, enclose_constant};
use crate::work::Control;

/// The samples of a sheet, for each bit of accuracy. For the largest of `GUE(100)` each gains 2.4 bits.
const SAMPLES_PER_BIT: f64 = 0.44;
const FEWEST_SAMPLES: usize = 10;
/// The accuracies that a stage can be made to, in equal steps of bits.
const GRADES: f64 = 4.0;
/// A stage is halved this often at most, and into this many sheets for each variable.
const MAX_HALVINGS: u32 = 36;
const SHEETS_PER_VARIABLE: usize = 40;
/// A distance that is no fraction is enclosed to this many digits less than the precision has.
const GUARD_DIGITS: usize = 10;

/// One stage of one segment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Stage {
    pub segment: usize,
    pub index: i32,
}

impl Stage {
    fn holding(segment: usize, u: f64) -> Self {
        let outwards = (libm::log2(u.abs().max(1.0)).floor() as i32).max(0);
        Stage { segment, index: if u < 0.0 { -1 - outwards } else { outwards } }
    }

    fn range(self) -> [f64; 2] {
        let edge = |index: i32| f64::from(index.signum()) * libm::exp2(f64::from(index.abs()));
        [edge(self.index), edge(self.index + 1)]
    }

    /// Its end on the side of this sign.
    pub fn edge(self, side: f64) -> f64 {
        self.range()[usize::from(side > 0.0)]
    }

    pub fn next(self, side: f64) -> Self {
        Stage { index: self.index + side as i32, ..self }
    }
}

/// Those of one stage, ascending.
type Sheets = Arc<[Sheet]>;

pub struct Table {
    pub density: Density,
    /// With the bits that they were made for. There are no sheets for a stage that is out of reach.
    stages: HashMap<Stage, (f64, Option<Sheets>)>,
    /// The mass on one side of a stage, with that side.
    tails: HashMap<(Stage, bool), Ball>,
}

fn out_of_reach() -> Fault {
    Code::Limit.fault(
        "this lies too far out in the tail of the distribution, or its density is too rough there",
    )
}

impl Table {
    pub fn new(density: Density) -> Self {
        Table { density, stages: HashMap::new(), tails: HashMap::new() }
    }

    pub fn axis(&self, segment: usize) -> &Axis {
        &self.density.levels.segments[segment].axis
    }

    pub fn aim(&self) -> Magnitude {
        Magnitude::from_log2(-self.density.bits)
    }

    /// Those of a stage that holds this `share` of what is wanted, and so needs fewer bits.
    pub fn sheets(
        &mut self,
        stage: Stage,
        share: Magnitude,
        control: &Control,
    ) -> Fallible<Option<Sheets>> {
        let most = self.density.bits;
        let grade = (1.0 + share.log2() / most).clamp(1.0 / GRADES, 1.0);
        let bits = if grade.is_nan() { most } else { most * (grade * GRADES).ceil() / GRADES };
        if let Some((_, known)) = self.stages.get(&stage).filter(|(own, _)| *own >= bits) {
            return Ok(known.clone());
        }
        let [from, to] = stage.range();
        let axis = self.axis(stage.segment);
        let sheets = match -from <= axis.reach(-1.0) && to <= axis.reach(1.0) {
            true => self.made(stage, bits, control)?.map(Arc::from),
            false => None,
        };
        self.stages.insert(stage, (bits, sheets.clone()));
        Ok(sheets)
    }

    /// Halves the stage until each sheet is good enough, or is as good as its samples.
    fn made(&mut self, stage: Stage, bits: f64, control: &Control) -> Fallible<Option<Vec<Sheet>>> {
        let most = SHEETS_PER_VARIABLE * (self.density.ensemble.variables + 2);
        let mut sheets = Vec::new();
        let mut pending = vec![(stage.range(), 0)];
        while let Some((range @ [from, to], halvings)) = pending.pop() {
            let axis = self.axis(stage.segment);
            let finer = precision() + axis.extra_bits(from).max(axis.extra_bits(to));
            let is_last = halvings == MAX_HALVINGS || sheets.len() + pending.len() >= most;
            let sheet = with_precision(finer, || self.sheet(stage.segment, range, bits, control))?;
            let is_done = |own: &Sheet| {
                is_last || own.truncation <= Magnitude::from_log2(-bits).max(own.error * 0.9)
            };
            match sheet {
                Some(sheet) if is_done(&sheet) && sheet.error < Magnitude::ONE => {
                    sheets.push(sheet)
                }
                _ if is_last => return Ok(None),
                _ => {
                    let middle = from.midpoint(to);
                    pending.extend([[middle, to], [from, middle]].map(|half| (half, halvings + 1)));
                }
            }
        }
        Ok(Some(sheets))
    }

    fn sheet(
        &mut self,
        segment: usize,
        range: [f64; 2],
        bits: f64,
        control: &Control,
    ) -> Fallible<Option<Sheet>> {
        let count = FEWEST_SAMPLES.max((SAMPLES_PER_BIT * bits) as usize);
        if self.density.ensemble.measure.is_sampled()
            && !self.sees_weight(segment, range, (count, bits), control)?
        {
            return Ok(None);
        }
        let chart = &self.axis(segment).chart(range[0].midpoint(range[1]));
        let parameters = &Sheet::parameters(range, count);
        let samples = Samples { segment, chart, range, parameters, bits };
        let Some((densities, error)) = self.density.at(&samples, control)? else { return Ok(None) };
        let in_parameter = |(density, u): (Real, &Real)| density * &chart.at(u)[1];
        let densities: Vec<Real> =
            densities.into_iter().zip(parameters).map(in_parameter).collect();
        Sheet::new(range, &densities, error, control)
    }

    /// Whether `count` samples find the mass that panels prove, so that no peak of the user's own
    /// weight hides between them.
    fn sees_weight(
        &self,
        segment: usize,
        range: [f64; 2],
        (count, bits): (usize, f64),
        control: &Control,
    ) -> Fallible<bool> {
        let weight = &self.density.levels.segments[segment].weight;
        let [level, slope] = self.axis(segment).formulas(range[0].midpoint(range[1]));
        let weight = weight.substitute(|_, _| Some(level.clone())) * slope;
        let tape = Tape::<Ball>::new(std::slice::from_ref(&weight));
        let at = |u: Real| tape.at_point(&Point::on_line(u.into())).remove(0).re.middle;
        let samples: Vec<Real> = Sheet::parameters(range, count).into_iter().map(at).collect();
        let Some(sheet) = Sheet::new(range, &samples, Magnitude::ZERO, control)? else {
            return Ok(false);
        };
        let sampled = Ball::from(sheet.mass);

        let [low, high] = range.map(|end| Some(Expr::of_double(end)));
        let interval = Interval { ends: Ends { low, high }, domain: Domain::Line };
        match Mesh::fit(&Request::new(interval, Expr::integer(1), weight, bits + 4.0), control) {
            Ok(mesh) => {
                let proved = mesh.rule(control)?.sum().re;
                Ok((&proved - sampled).min_modulus()
                    <= proved.max_modulus() * Magnitude::from_log2(-bits))
            }
            Err(Refusal::Failed(fault)) => Err(fault),
            Err(_) => Ok(false),
        }
    }

    /// [`Beyond::mass`], on one side of a stage.
    pub fn beyond(
        &mut self,
        stage: Stage,
        side: f64,
        function: &Expr,
        control: &Control,
    ) -> Result<Magnitude, Refusal> {
        let Some(sheets) = self.sheets(stage, Magnitude::ZERO, control)? else {
            return Ok(Magnitude::INFINITE);
        };
        let sheet = if side < 0.0 { &sheets[0] } else { &sheets[sheets.len() - 1] };
        Beyond { density: &self.density, segment: stage.segment, sheet, side }
            .mass(function, control)
    }

    /// The mass on one side of a stage, within its segment.
    fn tail_of(
        &mut self,
        stage: Stage,
        side: f64,
        floor: Magnitude,
        control: &Control,
    ) -> Fallible<Ball> {
        let key = (stage, side > 0.0);
        if let Some(known) = self.tails.get(&key).filter(|known| known.radius <= floor * 4.0) {
            return Ok(known.clone());
        }
        let mut mass = Ball::zero();
        let mut reached = stage;
        loop {
            let rest = match self.beyond(reached, side, &Expr::integer(1), control) {
                Err(Refusal::Failed(fault)) => return Err(fault),
                rest => rest.unwrap_or(Magnitude::INFINITE),
            };
            let is_outwards = reached.edge(side) * side > 0.0;
            let is_done = is_outwards && rest <= floor.max(mass.min_modulus() * self.aim());
            reached = reached.next(side);
            let share = rest / (floor / self.aim()).max(mass.min_modulus());
            let sheets = if is_done { None } else { self.sheets(reached, share, control)? };
            let Some(sheets) = sheets else {
                let mass = mass.widened(rest);
                self.tails.insert(key, mass.clone());
                return if rest.is_finite() { Ok(mass) } else { Err(out_of_reach()) };
            };
            mass =
                mass + Ball::sum(sheets.iter().map(|sheet| sheet.with_error(sheet.mass.clone())));
        }
    }

    /// The mass on one side of a parameter, within its segment. An error of `floor` is allowed.
    fn part_of(
        &mut self,
        segment: usize,
        u: &Real,
        side: f64,
        floor: Magnitude,
        control: &Control,
    ) -> Fallible<Ball> {
        // A tail that is below the floor need not be followed out to u.
        let stage = Stage::holding(segment, u.to_f64());
        let mut passed = Stage::holding(segment, side);
        while !floor.is_zero() && f64::from(stage.index - passed.index) * side > 0.0 {
            match self.beyond(passed, side, &Expr::integer(1), control) {
                Ok(rest) if rest <= floor => return Ok(Ball::zero().widened(rest)),
                Err(Refusal::Failed(fault)) => return Err(fault),
                _ => passed = passed.next(side),
            }
        }

        let mut mass = Ball::zero();
        for sheet in self.sheets(stage, Magnitude::ONE, control)?.ok_or_else(out_of_reach)?.iter() {
            let [from, to] = sheet.range.map(Real::from);
            let own = match (side < 0.0, *u <= from, *u >= to) {
                (true, _, true) | (false, true, _) => sheet.mass.clone(),
                (true, false, false) => sheet.mass_between(&from, u, control)?,
                (false, false, false) => sheet.mass_between(u, &to, control)?,
                _ => continue,
            };
            mass = mass + sheet.with_error(own);
        }
        let floor = floor.max(mass.min_modulus() * self.aim());
        Ok(mass + self.tail_of(stage, side, floor, control)?)
    }

    /// The segments below a level, and the level's parameter unless it is at or beyond an end.
    fn locate(&self, level: &Expr, control: &Control) -> Fallible<(usize, Option<Real>)> {
        let segments = &self.density.levels.segments;
        for (index, segment) in segments.iter().enumerate() {
            let distance = |side: f64| {
                segment
                    .axis
                    .end(side)
                    .as_ref()
                    .map(|end| self.distance(level, end, side, control))
                    .transpose()
            };
            let distances = Ends { low: distance(-1.0)?, high: distance(1.0)? };
            let is_inside =
                |distance: &Option<Real>| distance.as_ref().is_none_or(|own| *own > Real::zero());
            if is_inside(&distances.high) {
                let is_inside = is_inside(&distances.low);
                return Ok((
                    index,
                    is_inside
                        .then(|| segment.axis.parameter(&level.enclose().re.middle, distances)),
                ));
            }
        }
        Ok((segments.len(), None))
    }

    /// From a level to the end on the side of this sign, with all its digits however near that is.
    fn distance(&self, level: &Expr, end: &Expr, side: f64, control: &Control) -> Fallible<Real> {
        let digits = Digits::Decimal((precision() as f64 * LOG10_2) as usize - GUARD_DIGITS);
        let distance = if side < 0.0 { level - end } else { end - level };
        let distance = match distance.as_rational() {
            Some(_) => distance.enclose(),
            None => enclose_constant(&distance, Goal::of(digits), control)?,
        };
        Ok(if distance.re.may_be_zero() { Real::zero() } else { distance.re.middle })
    }

    /// If `level` is the end of a segment, the sign of the side on which a segment lies.
    pub fn inwards_from_break(&self, level: &Expr, control: &Control) -> Fallible<Option<f64>> {
        for side in [-1.0, 1.0] {
            for end in
                self.density.levels.segments.iter().filter_map(|own| own.axis.end(side).as_ref())
            {
                if self.distance(level, end, side, control)?.is_zero() {
                    return Ok(Some(-side));
                }
            }
        }
        Ok(None)
    }

    /// The chance that the level lies on this side of `level`.
    pub fn tail(&mut self, level: &Expr, side: f64, control: &Control) -> Fallible<Ball> {
        let is_past_bulk =
            (level.enclose().re.to_f64() - self.density.levels.bulk.place) * side < 0.0;
        if is_past_bulk {
            let other = self.direct_tail(level, -side, self.aim(), control)?;
            let rest = if other.is_zero() { Ball::one() } else { Ball::one() - other };
            if rest.middle > Real::from(0.01) {
                return Ok(rest);
            }
        }
        self.direct_tail(level, side, Magnitude::ZERO, control)
    }

    fn direct_tail(
        &mut self,
        level: &Expr,
        side: f64,
        floor: Magnitude,
        control: &Control,
    ) -> Fallible<Ball> {
        let (passed, inside) = self.locate(level, control)?;
        let count = self.density.levels.segments.len();
        let whole =
            if side < 0.0 { 0..passed } else { passed + usize::from(inside.is_some())..count };
        let mut mass = match &inside {
            Some(u) => self.part_of(passed, u, side, floor, control)?,
            None => Ball::zero(),
        };
        for (segment, side) in whole.flat_map(|segment| [(segment, -1.0), (segment, 1.0)]) {
            mass = mass + self.part_of(segment, &Real::zero(), side, floor, control)?;
        }
        Ok(mass)
    }

    /// The density at a level inside a segment, and zero elsewhere.
    pub fn density_at(&mut self, level: &Expr, control: &Control) -> Fallible<Ball> {
        let (segment, Some(u)) = self.locate(level, control)? else { return Ok(Ball::zero()) };
        let stage = Stage::holding(segment, u.to_f64());
        let sheets = self.sheets(stage, Magnitude::ONE, control)?.ok_or_else(out_of_reach)?;
        let index =
            sheets.partition_point(|sheet| sheet.range[1] < u.to_f64()).min(sheets.len() - 1);
        let [_, slope] = self.axis(segment).chart(u.to_f64()).at(&u);
        Ok(sheets[index].density(&u) / Ball::from(slope))
    }
}
