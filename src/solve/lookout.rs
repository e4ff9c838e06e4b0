//! What the nodes of a rule may all have missed: a narrow peak, a corner beyond a kink, or far mass.
//!
//! Boxes of ordered variables are halved, the riskiest first. A box is cleared once intervals show
//! that the integrand changes slowly there from one node to the next. What is left adds its chance
//! times the range of the integrand to the error.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::f64::consts::{LN_2, LOG2_E};

use crate::cubature::Lift;
use crate::fault::Fallible;
use crate::graph::{Expr, Slot, Tape};
use crate::integrand::{Coordinates, Feature, Hazards, Region, Regions, written_at};
use crate::number::{Ball, ComplexBall, Magnitude};
use crate::quadrature::{Domain, Ends, Rule};

/// The nodes of the integrand that are enclosed before the halving stops, about 50 ms' worth.
const MAX_ENCLOSURES: usize = 300_000;
/// From one node to the next, a function may change by e to the power of the digits that are
/// claimed, but within these limits. A peak that falls off faster can go unseen.
const STEEPNESS: [f64; 2] = [4.0, 30.0];
/// A slope is the mean over the sides of a box, times the number of variables up to this.
const MAX_MOVING: usize = 3;
/// An infinite end is followed to this many times the span of the nodes.
const REACH: f64 = 1e3;
/// The random nodes at which both sides of a kink are looked for.
const SAMPLED_NODES: usize = 60;
const SEED: u64 = 2;

/// The features of one integrand.
pub struct Lookout<'a> {
    lift: &'a Lift,
    /// With every variable written out.
    function: Expr,
    features: Vec<Feature>,
    /// For each variable.
    densities: Vec<Expr>,
    /// The logarithm of the constant that scales one of them.
    log_constant: f64,
}

/// A box, whose sides ascend, with the logarithm of what it could add to the integral.
struct Suspect {
    sides: Vec<Ends<f64>>,
    risk: f64,
    /// If it lies in a box of one cell that was steep: the integrand at a corner of that, which stands
    /// for what the nodes see. A peak counts from there, since near its summit it looks flat.
    seen: Option<Region>,
}

impl PartialEq for Suspect {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Suspect {}

impl PartialOrd for Suspect {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Suspect {
    fn cmp(&self, other: &Self) -> Ordering {
        self.risk.total_cmp(&other.risk)
    }
}

impl<'a> Lookout<'a> {
    /// There is none if the integrand has no feature that could hide.
    pub fn new(lift: &'a Lift, hazards: &Hazards) -> Option<Self> {
        let measure = &lift.ensemble.measure;
        let (density, constant) = measure.density().filter(|_| !hazards.features.is_empty())?;
        let variables: Vec<_> =
            (0..lift.ensemble.variables).map(|index| Coordinates::of(Slot::Index(index))).collect();
        let function = written_at(&lift.function, &variables).checked().ok()?;
        Some(Lookout {
            lift,
            features: Hazards::of(&function, measure, !lift.analysis.has_pole_in_domain).features,
            function,
            densities: variables.iter().map(|variable| variable.put_in(&density)).collect(),
            log_constant: constant.enclose().max_modulus().log2() * LN_2,
        })
    }

    /// What the rule `m` may have missed, if its sum is claimed to within `error` of about `size`.
    pub fn hidden(&self, m: usize, size: Magnitude, error: Magnitude) -> Fallible<Magnitude> {
        let Lift { ensemble, quantity, control, .. } = self.lift;
        let rule = self.lift.rule(m)?;
        let mut regions = Regions::new(&ensemble.measure);
        // This settles which parts are real on the whole domain.
        regions.of(&self.function);

        let scale = ensemble.scale(*quantity, control)?.max_modulus();
        let mass =
            ensemble.norm(control).map_or(Magnitude::INFINITE, |norm| norm.max_modulus() * scale);
        let folds = (size / error).log2() * LN_2;
        let mut hunt = Hunt {
            lookout: self,
            features: self
                .features
                .iter()
                .filter(|feature| !self.is_seen(feature, &rule))
                .collect(),
            grid: Grid::new(&rule, ensemble.measure.domain()),
            regions,
            steepness: if folds.is_nan() {
                STEEPNESS[0]
            } else {
                folds.clamp(STEEPNESS[0], STEEPNESS[1])
            },
            log_scale: scale.log2() * LN_2,
            log_mass: mass.log2() * LN_2,
            negligible: error.log2() * LN_2,
            is_far: false,
        };
        hunt.everywhere()
    }

    /// A kink shows in the sums if there are nodes on both its sides.
    fn is_seen(&self, feature: &Feature, rule: &Rule<Ball>) -> bool {
        let Feature::Kink(argument) = feature else { return false };
        let count = self.lift.ensemble.variables;
        let tape = Tape::<Ball>::new(std::slice::from_ref(argument));
        let mut random = fastrand::Rng::with_seed(SEED);

        let at_ends =
            (0..=count).map(|low| (0..low).chain(rule.size() - count + low..rule.size()).collect());
        let in_a_row = (0..=rule.size() - count)
            .step_by(rule.size().div_ceil(SAMPLED_NODES))
            .map(|first| (first..first + count).collect());
        let scattered = (0..SAMPLED_NODES).map(|_| random.choose_multiple(0..rule.size(), count));
        let mut has_side = [false; 2];
        at_ends.chain(in_a_row).chain(scattered).any(|subset: Vec<usize>| {
            let node: Vec<_> = subset.into_iter().map(|point| rule.points[point].clone()).collect();
            let value = tape.at_node(&node).remove(0).re;
            has_side[0] |= value.is_negative();
            has_side[1] |= value.is_positive();
            has_side == [true; 2]
        })
    }
}

/// The points of a rule, as a ruler.
struct Grid {
    positions: Vec<f64>,
    weights: Vec<Magnitude>,
}

impl Grid {
    fn new(rule: &Rule<Ball>, domain: Domain) -> Self {
        let pairs = rule.points.iter().zip(&rule.weights);
        let pairs =
            pairs.map(|(point, weight)| (domain.position(point).to_f64(), weight.max_modulus()));
        let mut pairs: Vec<_> = pairs.filter(|(position, _)| position.is_finite()).collect();
        pairs.dedup_by(|next, kept| next.0 <= kept.0);
        let (positions, weights) = pairs.into_iter().unzip();
        Grid { positions, weights }
    }

    fn cell_of(&self, position: f64) -> usize {
        self.positions.partition_point(|&own| own < position).clamp(1, self.positions.len() - 1) - 1
    }

    /// The cells in an interval. The outermost ones repeat beyond the points.
    fn cells(&self, side: &Ends<f64>) -> f64 {
        let index = |position: f64| {
            let cell = self.cell_of(position);
            cell as f64
                + (position - self.positions[cell])
                    / (self.positions[cell + 1] - self.positions[cell])
        };
        index(side.high) - index(side.low)
    }

    /// At least the mass of an interval, by the inequalities of Chebyshev, Markov and Stieltjes.
    fn mass(&self, side: &Ends<f64>) -> Magnitude {
        self.weights[self.cell_of(side.low)..self.cell_of(side.high) + 2].iter().copied().sum()
    }
}

/// The halving of boxes for one rule. All sizes are natural logarithms.
struct Hunt<'a> {
    lookout: &'a Lookout<'a>,
    /// Those that the nodes have not plainly seen.
    features: Vec<&'a Feature>,
    grid: Grid,
    regions: Regions<'a>,
    steepness: f64,
    /// Of what turns a sum into the result, and of the whole mass in those terms.
    log_scale: f64,
    log_mass: f64,
    negligible: f64,
    /// Whether the boxes reach beyond the last node towards infinity.
    is_far: bool,
}

impl Hunt<'_> {
    fn everywhere(&mut self) -> Fallible<Magnitude> {
        let ensemble = &self.lookout.lift.ensemble;
        let [first, .., last] = self.grid.positions[..] else { return Ok(Magnitude::ZERO) };
        let ends = ensemble.measure.interval().ends.rough();
        let near = Ends { low: ends.low.unwrap_or(first), high: ends.high.unwrap_or(last) };
        let mut hidden = self.within(vec![near; ensemble.variables])?;

        // Out there, mass can hide unless the integrand grows more slowly than the weight falls.
        let reach = REACH * (last - first);
        let whole = Ends {
            low: ends.low.unwrap_or(first - reach),
            high: ends.high.unwrap_or(last + reach),
        };
        let outermost = self.grid.weights.len() - 1;
        self.is_far = true;
        for (index, far, points) in [
            (0, Ends { high: near.low, ..whole }, [1, 0]),
            (ensemble.variables - 1, Ends { low: near.high, ..whole }, [outermost - 1, outermost]),
        ] {
            let [inner, outer] = points.map(|point| self.grid.weights[point]);
            self.steepness = (inner / outer).log2() * LN_2 / 2.0;
            let mut sides = vec![whole; ensemble.variables];
            sides[index] = far;
            hidden =
                hidden + if far.low < far.high { self.within(sides)? } else { Magnitude::ZERO };
        }
        Ok(hidden)
    }

    fn within(&mut self, sides: Vec<Ends<f64>>) -> Fallible<Magnitude> {
        let halvings = MAX_ENCLOSURES / (2 * self.lookout.function.nodes(Expr::is_constant).len());
        let mut suspects: BinaryHeap<Suspect> = self.examine(sides, None).into_iter().collect();
        for _ in 0..halvings {
            self.lookout.lift.control.poll()?;
            let all_alike = libm::log(suspects.len() as f64);
            if suspects.peek().is_none_or(|worst| worst.risk + all_alike < self.negligible - 1.0) {
                break;
            }
            let Some(Suspect { sides, seen, .. }) = suspects.pop() else { break };
            let cells = |index: &usize| self.grid.cells(&sides[*index]);
            let longest =
                (0..sides.len()).max_by(|a, b| cells(a).total_cmp(&cells(b))).unwrap_or(0);

            let Ends { low, high } = sides[longest];
            for half in
                [Ends { low, high: low.midpoint(high) }, Ends { low: low.midpoint(high), high }]
            {
                let mut sides = sides.clone();
                sides[longest] = half;
                suspects.extend(self.examine(sides, seen));
            }
        }
        let risks = suspects.into_iter().map(|suspect| self.final_risk(suspect));
        Ok(risks
            .filter(|risk| risk.is_finite())
            .map(|risk| Magnitude::from_log2(risk * LOG2_E))
            .sum())
    }

    /// Intervals are too wide far out, and infinite at a singularity, which the sums show by
    /// themselves. There the middle of the box speaks for it.
    fn final_risk(&mut self, suspect: Suspect) -> f64 {
        if !self.is_far && suspect.risk.is_finite() {
            return suspect.risk;
        }
        let middle = |side: &Ends<f64>| Ends {
            low: side.low.midpoint(side.high),
            high: side.low.midpoint(side.high),
        };
        self.regions.confine(&suspect.sides.iter().map(middle).collect::<Vec<_>>());
        suspect
            .risk
            .min(self.chance(&suspect.sides) + self.regions.log_of_bound(&self.lookout.function))
    }

    /// There is none if the box holds no ordered variables, or if nothing can hide in it.
    fn examine(&mut self, mut sides: Vec<Ends<f64>>, seen: Option<Region>) -> Option<Suspect> {
        for index in 1..sides.len() {
            let mirror = sides.len() - 1 - index;
            sides[index].low = sides[index].low.max(sides[index - 1].low);
            sides[mirror].high = sides[mirror].high.min(sides[mirror + 1].high);
        }
        sides.iter().all(|side| side.low < side.high).then_some(())?;

        self.regions.confine(&sides);
        let cells: f64 = sides.iter().map(|side| self.grid.cells(side)).sum();
        let allowed = self.steepness * cells / sides.len().min(MAX_MOVING) as f64;
        let is_steep =
            (0..self.features.len()).any(|index| self.change(self.features[index]) > allowed);
        (is_steep || seen.is_some()).then_some(())?;

        let function = &self.lookout.function;
        let values = self.regions.of(function);
        let reach = seen.map_or(values.diameter(), |seen| values.hull(seen).diameter());
        let range = libm::log(reach).min(self.regions.log_of_bound(function) + LN_2);
        let risk = self.chance(&sides) + range;
        let seen =
            seen.or_else(|| (cells <= sides.len() as f64).then(|| self.at_node_near(&sides)));
        (risk > f64::NEG_INFINITY).then_some(Suspect { sides, risk, seen })
    }

    /// What the rule sees of a box that is no larger than a cell: its value at a node close by.
    fn at_node_near(&mut self, sides: &[Ends<f64>]) -> Region {
        let last_start = self.grid.positions.len().saturating_sub(sides.len());
        let mut start = 0;
        let mut node = Vec::new();
        for (index, side) in sides.iter().enumerate() {
            start = start.max(self.grid.cell_of(side.high).saturating_sub(index)).min(last_start);
            let position = self.grid.positions[(start + index).min(self.grid.positions.len() - 1)];
            node.push(Ends { low: position, high: position });
        }
        self.regions.confine(&node);
        self.regions.of(&self.lookout.function)
    }

    /// By how many factors of e a feature can change within the box.
    fn change(&mut self, feature: &Feature) -> f64 {
        match feature {
            Feature::Exponential(argument) => {
                let region = self.regions.of(argument);
                region.high - region.low
            }
            Feature::Step(argument) => {
                let region = self.regions.of(argument);
                region.diameter() / region.least_modulus().max(1.0)
            }
            Feature::Power(base, power) => {
                let region = self.regions.of(base);
                power * region.diameter() / region.least_modulus()
            }
            Feature::Kink(argument) => {
                let region = self.regions.of(argument);
                // The nodes all lie on one side, so a box on the other side borders on this one.
                if region.low < 0.0 && region.high > 0.0 { f64::INFINITY } else { 0.0 }
            }
        }
    }

    /// A bound on the mass of a box. The regions must be confined to it, or to its middle.
    fn chance(&mut self, sides: &[Ends<f64>]) -> f64 {
        let domain = self.lookout.lift.ensemble.measure.domain();
        let mut chance = self.log_scale;
        for (index, (side, density)) in sides.iter().zip(&self.lookout.densities).enumerate() {
            let by_height = self.regions.log_of_bound(density)
                + self.lookout.log_constant
                + libm::log(side.high - side.low);
            chance += by_height.min(self.grid.mass(side).log2() * LN_2);
            for lower in &sides[..index] {
                let gap = match domain {
                    Domain::Line => side.high - lower.low,
                    Domain::HalfCircle => libm::cos(lower.low) - libm::cos(side.high),
                    Domain::Circle => (side.high - lower.low).min(2.0),
                };
                chance += self.lookout.lift.ensemble.beta.power() as f64 * libm::log(gap);
            }
        }
        chance.min(self.log_mass)
    }
}
