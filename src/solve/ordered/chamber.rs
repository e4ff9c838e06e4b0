//! A few variables in ascending order, where a function of the sorted variables is smooth.
//!
//! The domain is cut into *arms*, each of which runs from a place where the weight may have a power.
//! The j variables in an arm are at the distances d, d v₁, d v₁ v₂, …, so that every power of a
//! distance is a power of d and of each v, and goes into that variable's Gauss–Jacobi rule.

use num_traits::{One, Zero};

use super::levels::singular_positions;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Point, Slot, Tape};
use crate::integrand::Coordinates;
use crate::number::{
    Ball, ComplexBall, Enclosure, Field, Magnitude, Real, parallel, precision, with_precision,
};
use crate::quadrature::{Density, Domain, Ends, Ensemble, gauss_rule, rule_of_power};
use crate::solve::convergence::{Level, estimate};
use crate::solve::effort::{Effort, Estimate};
use crate::work::Control;

pub const MAX_VARIABLES: usize = 5;
/// The nodes that all the rules together may have, about half a minute of one core.
const NODE_BUDGET: f64 = 1.2e7;
/// The points in each variable at first. Each rule has about a fifth more.
const FIRST_POINTS: usize = 5;
const MAX_POINTS: usize = 400;
/// The order of a pole of the integrand that the powers in the rules leave room for.
const POLE_ROOM: f64 = 4.0;

/// A part of the domain, by the distance from its origin.
struct Arm {
    origin: Expr,
    /// The direction in which it runs.
    sign: i64,
    length: Option<Expr>,
    /// The weight is the distance to this power, times something smooth.
    power: Real,
}

/// Some variables in one arm, with their weight and their repulsion of each other.
struct Cluster {
    points: Vec<Point<Ball>>,
    weight: Real,
}

/// Points with their weights for the plain length.
type Rule = Vec<(Real, Real)>;

pub struct Chamber<'a> {
    ensemble: &'a Ensemble,
    weight: Expr,
    arms: Vec<Arm>,
    tape: Tape<Ball>,
    control: &'a Control,
}

impl<'a> Chamber<'a> {
    pub fn new(
        function: &Expr,
        ensemble: &'a Ensemble,
        control: &'a Control,
    ) -> Fallible<Option<Self>> {
        let measure = &ensemble.measure;
        let is_simple = |node: &Expr| node.is_constant() || node.sole_variable().is_some();
        let has_kinks = |node: &&Expr| node.nodes(Expr::is_constant).iter().any(Expr::is_kinked);
        let parts = function.nodes(is_simple);
        let bodies = parts.iter().filter(|node| node.sole_variable().is_some()).filter(has_kinks);
        let bodies: Vec<Expr> = bodies.map(|body| body.rename(|_| Slot::Each)).collect();
        let (Some((weight, _)), Some(mut cuts)) =
            (measure.density(), singular_positions(ensemble, &bodies, control)?)
        else {
            return Ok(None);
        };

        let Ends { low, high } = measure.interval().ends;
        if low.is_none() && high.is_none() && cuts.is_empty() {
            let typical = ensemble.typical_positions(control)?;
            let centre = if measure.is_sampled() {
                typical[0].midpoint(typical[typical.len() - 1])
            } else {
                0.0
            };
            cuts.push(Expr::of_double(centre));
        }
        let places: Vec<Option<Expr>> =
            std::iter::once(low).chain(cuts.into_iter().map(Some)).chain([high]).collect();
        let arm = |origin: &Expr, sign: i64, length: Option<Expr>| {
            let power = power_at(&weight, origin, sign, measure.domain());
            Arm { origin: origin.clone(), sign, length, power }
        };
        let mut arms = Vec::new();
        for pair in places.windows(2) {
            match pair {
                [Some(low), Some(high)] if is_whole(&arm(high, -1, None).power) => {
                    arms.push(arm(low, 1, Some(high - low)))
                }
                [Some(low), Some(high)] => {
                    let half = (high - low) / Expr::integer(2);
                    arms.extend([arm(low, 1, Some(half.clone())), arm(high, -1, Some(half))]);
                }
                [Some(low), None] => arms.push(arm(low, 1, None)),
                [None, Some(high)] => arms.push(arm(high, -1, None)),
                _ => {}
            }
        }
        // The weight vanishes on an arm without a power.
        arms.retain(|arm| arm.power.is_finite());
        let tape = Tape::new(std::slice::from_ref(function));
        Ok(Some(Chamber { ensemble, weight, arms, tape, control }))
    }

    /// With more and more points, until the sums settle or the budget ends.
    pub fn mean(&self, effort: &Effort, generosity: f64) -> Fallible<Option<Estimate>> {
        let aim = Magnitude::from_log2(-0.8 * effort.bits);
        let mut nodes_left = NODE_BUDGET * generosity;
        let mut outer = FIRST_POINTS;
        let mut levels: Vec<Level> = Vec::new();
        let mut best = None;
        for points in
            std::iter::successors(Some(FIRST_POINTS), |points| Some(points + points / 5 + 1))
        {
            // The distance d often needs far fewer points than the ratios, which small rules show.
            while outer < points && !self.is_settled_outwards(outer, aim)? {
                outer += outer / 5 + 1;
            }
            nodes_left -= self.nodes([outer, points]);
            if nodes_left < 0.0 || points > MAX_POINTS {
                effort.is_exhausted.set(true);
                break;
            }

            let Estimate { value, scale, .. } = self.sum([outer, points])?;
            levels.push(Level { points, value: value.clone() });
            effort.size.set(points);
            let verdict = estimate(&levels, false);
            best = verdict.is_trusted.then(|| Estimate {
                value: value.widened(verdict.error),
                scale,
                is_bound: false,
            });
            if verdict.is_trusted && verdict.error <= scale * aim && !scale.is_zero() {
                break;
            }
        }
        Ok(best)
    }

    fn is_settled_outwards(&self, outer: usize, aim: Magnitude) -> Fallible<bool> {
        let sum = self.sum([outer, FIRST_POINTS])?;
        let finer = self.sum([outer + outer / 2, FIRST_POINTS])?;
        Ok((sum.value - finer.value).max_modulus() <= sum.scale * aim * aim.power(0.25))
    }

    /// Every way to share the variables among the arms.
    fn shares(&self) -> Vec<Vec<usize>> {
        let total = self.ensemble.variables;
        let mut shares = vec![Vec::new()];
        for _ in &self.arms {
            let longer = |start: Vec<usize>| {
                (0..=total - start.iter().sum::<usize>())
                    .map(move |own| [&start[..], &[own]].concat())
            };
            shares = shares.into_iter().flat_map(longer).collect();
        }
        shares.retain(|share| share.iter().sum::<usize>() == total);
        shares
    }

    /// With these points for each outermost distance and for each ratio.
    fn nodes(&self, [outer, inner]: [usize; 2]) -> f64 {
        let of_arm = |&count: &usize| {
            if count == 0 { 1.0 } else { outer as f64 * (inner as f64).powi(count as i32 - 1) }
        };
        self.shares().iter().map(|share| share.iter().map(of_arm).product::<f64>()).sum()
    }

    fn sum(&self, points: [usize; 2]) -> Fallible<Estimate> {
        let mut total = Estimate::zero();
        for share in self.shares() {
            let mut occupied: Vec<(&Arm, usize)> =
                self.arms.iter().zip(share).filter(|(_, count)| *count > 0).collect();
            occupied.sort_by_key(|(_, count)| *count);
            let Some((fullest, count)) = occupied.pop() else { continue };

            // The clusters of the other arms are kept, and those of the fullest are made as they are used.
            let mut others = vec![Cluster { points: Vec::new(), weight: Real::one() }];
            for (arm, count) in occupied {
                let nest = Nest::new(self, arm, count, points)?;
                let own: Vec<Cluster> =
                    (0..nest.shapes()).flat_map(|shape| nest.clusters(shape)).collect();
                others = others
                    .iter()
                    .flat_map(|other| own.iter().map(|own| self.joined(other, own)))
                    .collect();
            }
            let nest = Nest::new(self, fullest, count, points)?;
            let of_shape = |shape: usize| {
                let mut part = Estimate::zero();
                for own in nest.clusters(shape) {
                    self.control.poll()?;
                    for other in &others {
                        let Cluster { points, weight } = self.joined(other, &own);
                        let value = self.tape.at_node(&points)[0].scale(weight.into());
                        part = part.plus(&Estimate {
                            scale: value.max_modulus(),
                            value,
                            is_bound: false,
                        });
                    }
                }
                Ok(part)
            };
            total = parallel::map(nest.shapes(), true, of_shape)?
                .iter()
                .fold(total, |total, part| total.plus(part));
        }

        let (_, constant) = self.ensemble.measure.density().expect("a chamber has a density");
        let factor = constant.enclose().re.power(self.ensemble.variables as i64)
            / self.ensemble.norm(self.control)?;
        let rounding = Ball::rounding().power(0.75);
        let value: Enclosure = total.value.widened(total.scale * rounding);
        Ok(Estimate {
            scale: total.scale * factor.max_modulus(),
            value: value.scale(factor),
            is_bound: false,
        })
    }

    fn repulsion(&self, first: &Point<Ball>, second: &Point<Ball>) -> Real {
        match self.ensemble.measure.domain() {
            Domain::Circle => (first.z.middle() - second.z.middle()).norm_sqr(),
            Domain::Line | Domain::HalfCircle => (&first.x.middle - &second.x.middle).square(),
        }
    }

    fn joined(&self, first: &Cluster, second: &Cluster) -> Cluster {
        let pairs =
            first.points.iter().flat_map(|a| second.points.iter().map(|b| self.repulsion(a, b)));
        let weight = Real::product(pairs) * &first.weight * &second.weight;
        Cluster { points: [&first.points[..], &second.points].concat(), weight }
    }
}

fn is_whole(power: &Real) -> bool {
    (power - Real::from(power.to_f64().round())).magnitude() < Ball::rounding().sqrt()
        && !power.is_negative()
}

/// The slope of the logarithm of the weight in that of the distance, far below the rounding.
fn power_at(weight: &Expr, origin: &Expr, sign: i64, domain: Domain) -> Real {
    let depth = precision() as i64;
    let at = |depth: i64| {
        let position = origin + Expr::integer(sign) * Expr::integer(2).power(-depth);
        Coordinates::at(position, domain).put_in(weight).enclose().re.middle
    };
    let power = with_precision(4 * depth as usize, || {
        (at(depth) / at(depth + 1)).ln() / Real::from(2.0).ln()
    });
    let nearest = Real::from(power.to_f64().round());
    if (&power - &nearest).magnitude() < Ball::rounding().sqrt() { nearest } else { power }
}

/// The nested rules for some variables in one arm.
struct Nest<'a> {
    chamber: &'a Chamber<'a>,
    origin: Real,
    sign: Real,
    /// For d.
    outer: Rule,
    /// For v₁, v₂, ….
    ratios: Vec<Rule>,
    /// If the weight is a function of the sum of this power of the distances, d is scaled to that sum.
    radial_power: Option<i64>,
    weight: Tape<Ball>,
}

impl<'a> Nest<'a> {
    fn new(
        chamber: &'a Chamber<'a>,
        arm: &Arm,
        count: usize,
        [outer, inner]: [usize; 2],
    ) -> Fallible<Self> {
        let Chamber { ensemble, control, .. } = chamber;
        // That of a variable which scales j distances, less the room for poles.
        let power = |j: usize| {
            let whole = (&arm.power + Real::count(j)) * Real::count(j) - Real::one();
            let lowered = &whole - Real::from(whole.to_f64().floor().clamp(0.0, POLE_ROOM));
            Expr::exact(lowered.to_rational())
        };
        let ratios = (1..count)
            .rev()
            .map(|j| rule_of_power(&power(j), inner, control))
            .collect::<Fallible<_>>()?;

        let outer = match &arm.length {
            Some(length) => {
                let length = length.enclose().re.middle;
                let rule = rule_of_power(&power(count), outer, control)?;
                rule.into_iter()
                    .map(|(point, weight)| (point * &length, weight * &length))
                    .collect()
            }
            None => {
                let distance = Expr::each(Coordinate::X);
                let position = &arm.origin + Expr::integer(arm.sign) * &distance;
                let own = chamber.weight.substitute(|_, _| Some(position.clone()));
                let excess = power(count) - Expr::exact(arm.power.to_rational());
                rule_towards_infinity(own * distance.raise(&excess), outer, control)?
            }
        };
        let is_radial = arm.length.is_none() && arm.origin.is_zero();
        Ok(Nest {
            chamber,
            origin: arm.origin.enclose().re.middle,
            sign: Real::integer(arm.sign),
            outer,
            ratios,
            radial_power: ensemble
                .measure
                .radial_law(count)
                .filter(|_| is_radial)
                .map(|law| law.power),
            weight: Tape::new(std::slice::from_ref(&chamber.weight)),
        })
    }

    /// The choices of all the ratios.
    fn shapes(&self) -> usize {
        self.ratios.iter().map(Vec::len).product()
    }

    /// One for each d.
    fn clusters(&self, mut shape: usize) -> Vec<Cluster> {
        let mut shares = vec![Real::one()];
        let mut volume = Real::one();
        for rule in &self.ratios {
            let (ratio, weight) = &rule[shape % rule.len()];
            shape /= rule.len();
            let last = &shares[shares.len() - 1];
            volume = volume * weight * last;
            shares.push(last * ratio);
        }
        let stretch = match self.radial_power {
            Some(1) => Real::sum(shares.iter().cloned()).inverse(),
            Some(_) => Real::sum(shares.iter().map(Field::square)).sqrt().inverse(),
            None => Real::one(),
        };

        let domain = self.chamber.ensemble.measure.domain();
        let cluster = |(distance, weight): &(Real, Real)| {
            let distance = distance * &stretch;
            let mut weight = weight * &stretch * &volume * distance.power(self.ratios.len() as i64);
            let mut points: Vec<Point<Ball>> = Vec::with_capacity(shares.len());
            for share in &shares {
                let point = domain.point((&self.origin + &self.sign * &distance * share).into());
                weight = weight * &self.weight.at_point(&point)[0].re.middle;
                weight = points
                    .iter()
                    .fold(weight, |weight, other| weight * self.chamber.repulsion(&point, other));
                points.push(point);
            }
            Cluster { points, weight }
        };
        self.outer.iter().map(cluster).collect()
    }
}

/// The Gauss rule of `weight` on the positive axis, divided by that weight.
fn rule_towards_infinity(weight: Expr, points: usize, control: &Control) -> Fallible<Rule> {
    let tape = Tape::<Ball>::new(std::slice::from_ref(&weight));
    let density = Density::new(weight, Ends { low: Some(Expr::integer(0)), high: None }, control)?;
    let rule = gauss_rule(&density.recurrence(points, &Expr::integer(1), control)?, control)?;
    let plain = |(point, mass): (Ball, Ball)| {
        let own = tape.at_point(&Point::on_line(point.middle.clone().into())).remove(0).re.middle;
        (point.middle, if own.is_zero() { own } else { mass.middle / own })
    };
    Ok(rule.into_iter().map(plain).collect())
}
