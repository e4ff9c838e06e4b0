//! A few variables in ascending order, where a function of the sorted variables is smooth.
//!
//! The domain is cut into arms, and each way to share the variables among them gets the product of
//! their nested rules. Doubles serve where balls agree with them on a small rule.

use num_complex::Complex;
use num_traits::Zero;

use super::arm::{Arm, Cluster, Float, Nest};
use crate::fault::Fallible;
use crate::graph::{Expr, Slot, Tape};
use crate::number::{Ball, ComplexBall, Double, Enclosure, Field, Magnitude, parallel};
use crate::quadrature::{Ends, Ensemble, singular_positions};
use crate::solve::convergence::{Level, estimate};
use crate::solve::effort::{Effort, Estimate};
use crate::solve::tolerance::Tolerance;
use crate::work::Control;

pub const MAX_VARIABLES: usize = 5;
/// The nodes that all the rules together may have in doubles, about a minute of one core, and how
/// many times as much a node costs in balls.
const NODE_BUDGET: f64 = 8e7;
const COST_OF_BALLS: f64 = 12.0;
/// The points in each variable at first. Each rule has about a sixth more.
const FIRST_POINTS: usize = 5;
const MAX_POINTS: usize = 400;
/// The share of the bits that a sum's estimated error must reach, since that is far too cautious.
const SETTLED_SHARE: f64 = 0.76;
const LEAST_SHARE_OF_AIM: f64 = 0.25;
/// The terms that are added before their sum goes into a ball.
const SHORT_SUM: usize = 8;
/// The rounding of a sum in doubles is taken as this share of its moduli, if a small rule bears that out.
const ROUNDING_OF_DOUBLES: f64 = 1e-14;

pub struct Chamber<'a> {
    function: &'a Expr,
    ensemble: &'a Ensemble,
    weight: Expr,
    /// What turns a sum into a mean.
    factor: Ball,
    arms: Vec<Arm>,
    control: &'a Control,
}

fn more_than(points: usize) -> usize {
    points + points / 6 + 1
}

impl<'a> Chamber<'a> {
    pub fn new(
        function: &'a Expr,
        ensemble: &'a Ensemble,
        control: &'a Control,
    ) -> Fallible<Option<Self>> {
        let measure = &ensemble.measure;
        let is_simple = |node: &Expr| node.is_constant() || node.sole_variable().is_some();
        let has_kinks = |node: &&Expr| node.nodes(Expr::is_constant).iter().any(Expr::is_kinked);
        let parts = function.nodes(is_simple);
        let bodies = parts.iter().filter(|node| node.sole_variable().is_some()).filter(has_kinks);
        let bodies: Vec<Expr> = bodies.map(|body| body.rename(|_| Slot::Each)).collect();
        let (Some((weight, constant)), Some(mut cuts)) =
            (measure.density(), singular_positions(ensemble, &bodies, control)?)
        else {
            return Ok(None);
        };

        let Ends { low, high } = measure.interval().ends;
        let arm = |origin, sign, length| Arm::new(&weight, measure.domain(), origin, sign, length);
        let is_faint = |end: &Option<Expr>, inwards: i64| {
            let is_steep = |end| {
                !measure.has_angles()
                    && Arm::new(&weight, measure.domain(), end, inwards, None).is_faint()
            };
            end.as_ref().is_none_or(is_steep)
        };
        let [is_low_faint, is_high_faint] = [is_faint(&low, 1), is_faint(&high, -1)];
        if is_low_faint && is_high_faint && cuts.is_empty() {
            let typical = ensemble.typical_positions(control)?;
            let centre = match measure.gaussian_variance() {
                Some(_) => 0.0,
                None => typical[0].midpoint(typical[typical.len() - 1]),
            };
            cuts.push(Expr::of_double(centre));
        }
        let places: Vec<Option<Expr>> =
            std::iter::once(low).chain(cuts.into_iter().map(Some)).chain([high]).collect();
        let mut arms = Vec::new();
        for (index, pair) in places.windows(2).enumerate() {
            match pair {
                [Some(low), Some(high)] if is_high_faint && index + 2 == places.len() => {
                    arms.push(arm(low, 1, Some(high - low)).fading())
                }
                [Some(low), Some(high)] if is_low_faint && index == 0 => {
                    arms.push(arm(high, -1, Some(high - low)).fading())
                }
                [Some(low), Some(high)] if arm(high, -1, None).is_regular() => {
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
        arms.retain(|arm| !arm.is_empty());
        let factor =
            constant.enclose().re.power(ensemble.variables as i64) / ensemble.norm(control)?;
        Ok(Some(Chamber { function, ensemble, weight, factor, arms, control }))
    }

    pub fn mean(
        &self,
        effort: &Effort,
        tolerance: Tolerance,
        generosity: f64,
    ) -> Fallible<Option<Estimate>> {
        let aim = Magnitude::from_log2(-SETTLED_SHARE * effort.bits);
        let rounding = Magnitude::from(ROUNDING_OF_DOUBLES);
        let budget = NODE_BUDGET * generosity;
        let precise = self.sum::<Ball>([FIRST_POINTS; 2], Magnitude::ZERO)?;
        let quick = self.sum::<Double>([FIRST_POINTS; 2], Magnitude::ZERO)?;
        let is_borne_out =
            (quick.value - precise.value).max_modulus() * 2.0 < precise.scale * rounding;
        // Two variables are quick enough for the last digits too.
        if rounding * 8.0 < aim && is_borne_out && self.ensemble.variables > 2 {
            self.settled::<Double>(aim, rounding, budget, effort, tolerance)
        } else {
            let rounding = Ball::rounding().power(0.75);
            self.settled::<Ball>(
                aim.power(1.2),
                rounding,
                budget / COST_OF_BALLS,
                effort,
                tolerance,
            )
        }
    }

    /// With more and more points, until the sums settle or the budget ends.
    fn settled<T: Float>(
        &self,
        aim: Magnitude,
        rounding: Magnitude,
        mut nodes_left: f64,
        effort: &Effort,
        tolerance: Tolerance,
    ) -> Fallible<Option<Estimate>> {
        // The distance d often needs far fewer points than the ratios, which small rules show.
        let outer_error = |outer: usize| {
            let sum = self.sum::<T>([outer, FIRST_POINTS], Magnitude::ZERO)?;
            let finer = self.sum::<T>([outer + outer / 2, FIRST_POINTS], Magnitude::ZERO)?;
            Fallible::Ok((sum.value - finer.value).max_modulus() / sum.scale)
        };
        let is_enough = |error: Magnitude| error <= (aim * 0.01).max(rounding * 0.25);

        let mut outer = FIRST_POINTS;
        let mut is_outer_settled = false;
        let mut levels: Vec<Level> = Vec::new();
        let mut best = None;
        for points in std::iter::successors(Some(FIRST_POINTS), |&points| Some(more_than(points))) {
            if !is_outer_settled {
                outer = points;
                is_outer_settled = is_enough(outer_error(outer)?);
            }
            nodes_left -= self.nodes([outer, points]);
            if nodes_left < 0.0 || points > MAX_POINTS {
                effort.is_exhausted.set(true);
                break;
            }

            let Estimate { value, scale, .. } = self.sum::<T>([outer, points], rounding)?;
            if !value.is_defined() {
                return Ok(None);
            }
            levels.push(Level { points, value: value.clone() });
            effort.size.set(points);
            let verdict = estimate(&levels, false);
            let value = value.widened(verdict.error);
            // The digits that are shown add an error of their own, which one more rule makes up for.
            let share = if tolerance.is_kept(&value, scale) { 1.0 } else { LEAST_SHARE_OF_AIM };
            best = verdict.is_trusted.then_some(Estimate { value, scale, is_bound: false });
            if verdict.is_trusted && verdict.error <= scale * aim * share && !scale.is_zero() {
                break;
            }
        }
        Ok(best)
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

    /// With an error of `rounding` times the sum of the moduli.
    fn sum<T: Float>(&self, points: [usize; 2], rounding: Magnitude) -> Fallible<Estimate> {
        let crowd = self.ensemble.crowd();
        let tape = Tape::<T>::new(std::slice::from_ref(self.function));
        let nest = |(arm, count)| {
            Nest::<T>::new(arm, count, points, (self.ensemble, &self.weight), self.control)
        };

        let mut total = Estimate::zero();
        for share in self.shares() {
            let mut occupied: Vec<(&Arm, usize)> =
                self.arms.iter().zip(share).filter(|(_, count)| *count > 0).collect();
            occupied.sort_by_key(|(_, count)| *count);
            let Some(fullest) = occupied.pop().map(nest).transpose()? else { continue };

            // The clusters of the other arms are kept, and those of the fullest are made as they are used.
            let mut others = vec![Cluster::empty()];
            for own in occupied.into_iter().map(nest) {
                let own = own?;
                let own: Vec<_> = (0..own.shapes()).flat_map(|shape| own.clusters(shape)).collect();
                let pairs = others.iter().flat_map(|other| own.iter().map(move |own| (other, own)));
                others = pairs.map(|(other, own)| other.joined(own, crowd)).collect();
            }

            let of_shape = |shape: usize| {
                let mut part = Estimate::zero();
                for own in fullest.clusters(shape) {
                    self.control.poll()?;
                    let term = |other: &Cluster<T>| {
                        let Cluster { points, weight } = other.joined(&own, crowd);
                        tape.at_node(&points).remove(0).scale(weight)
                    };
                    part = others
                        .chunks(SHORT_SUM)
                        .fold(part, |part, some| part.plus(&short_sum(some.iter().map(term))));
                }
                Ok(part)
            };
            let parts = parallel::map(fullest.shapes(), true, of_shape)?;
            total = parts.iter().fold(total, |total, part| total.plus(part));
        }

        let value = total.value.widened(total.scale * rounding).scale(self.factor.clone());
        Ok(Estimate { value, scale: total.scale * self.factor.max_modulus(), is_bound: false })
    }
}

/// Its scale is the modulus of the sum, since neighbouring terms are much alike.
fn short_sum<T: Float>(terms: impl Iterator<Item = Complex<T>>) -> Estimate {
    let sum = <Complex<T> as Field>::sum(terms);
    let value =
        Enclosure::new(sum.re.ball(), if sum.im.is_zero() { Ball::zero() } else { sum.im.ball() });
    Estimate { scale: value.max_modulus(), value, is_bound: false }
}
