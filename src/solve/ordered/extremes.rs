//! A function of the least and the largest level together.
//!
//! With those two held at a and b, the others lie in the cell between them. The double integral is a
//! trapezoid sum in τ, for u = 3 sinh(τ/3) on each axis. A condition that is monotone in b leaves the
//! single integral over a, since it then only says where all the others may lie.

use std::collections::HashMap;

use num_traits::Zero;

use super::axis::Axis;
use super::levels::Levels;
use crate::cubature::Occupancy;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Point, Slot, Tape};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real, parallel};
use crate::quadrature::{Cell, Ends, Ensemble, Line, Refusal, Site};
use crate::solve::effort::{Effort, Estimate};
use crate::work::Control;

/// The first step in τ, which leaves about four digits, and the finest as a fraction of it.
const FIRST_STEP: f64 = 0.8;
const FINEST: i32 = 64;
/// Where the parameter starts to grow exponentially.
const LINEAR_REACH: f64 = 3.0;
/// A sum starts with this many first steps to each side, and never takes more than the second number.
const FIRST_REACH: i32 = 3;
const MAX_REACH: i32 = 24;
/// Halving the step squares the error. It is believed to raise it to this power, once it is this small.
const BELIEVED_POWER: f64 = 1.7;
const ASYMPTOTIC: f64 = 1e-5;
/// The steps of Stieltjes' procedure that may be taken, with a fixed share for each term.
const STEP_BUDGET: f64 = 6e8;
const STEPS_PER_TERM: f64 = 2000.0;

/// A difference of weights that is a smaller share of them than this would lose too many digits.
const LEAST_DIFFERENCE: f64 = 0.01;

/// A level in the sum.
#[derive(Clone)]
struct Node {
    level: Real,
    /// The derivative of the level in τ.
    slope: Real,
}

impl Node {
    /// `index` counts the finest steps.
    fn new(axis: &Axis, index: i32) -> Self {
        let tau = Real::from(FIRST_STEP / f64::from(FINEST)) * Real::integer(index.into());
        let growth = (tau / Real::from(LINEAR_REACH)).exp();
        let u = (&growth - growth.inverse()) * Real::from(LINEAR_REACH / 2.0);
        let [level, slope] = axis.chart(u.to_f64()).at(&u);
        Node { level, slope: slope * (&growth + growth.inverse()).shifted(-1) }
    }

    fn end(&self) -> Option<Expr> {
        Some(Expr::exact(self.level.to_rational()))
    }
}

/// The joint law of the least and the largest position.
pub struct Extremes<'a> {
    ensemble: &'a Ensemble,
    line: Line,
    /// Of the least and of the largest.
    axes: [Axis; 2],
    /// A position that nearly always lies between them.
    middle: Real,
    norm: Ball,
    effort: &'a Effort,
    generosity: f64,
    control: &'a Control,
}

/// Terms by their indices on each axis.
type Terms<'a, const AXES: usize> =
    dyn FnMut(&[[i32; AXES]]) -> Result<Vec<Enclosure>, Refusal> + 'a;

impl<'a> Extremes<'a> {
    /// There is none unless the weight is analytic inside its interval.
    pub fn new(
        ensemble: &'a Ensemble,
        effort: &'a Effort,
        generosity: f64,
        control: &'a Control,
    ) -> Fallible<Option<Self>> {
        let levels = |below| Levels::new(ensemble, None, below, control);
        let (Some(line), Some(least), Some(largest), Some(all)) = (
            Line::new(ensemble),
            levels(Some(0))?,
            levels(Some(ensemble.variables - 1))?,
            levels(None)?,
        ) else {
            return Ok(None);
        };
        let (axes, middle) = ([least.whole, largest.whole], all.bulk.place.into());
        let norm = ensemble.norm(control)?;
        let extremes = Extremes { ensemble, line, axes, middle, norm, effort, generosity, control };
        Ok((all.segments.len() == 1).then_some(extremes))
    }

    /// Each on any thread. A cell that no panels fit is missing.
    fn shared<T: Send>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Result<T, Refusal> + Sync,
    ) -> Result<Vec<T>, Refusal> {
        let results = parallel::map(count, true, |index| match work(index) {
            Err(Refusal::Failed(fault)) => Err(fault),
            result => Ok(result.ok()),
        })?;
        results.into_iter().collect::<Option<_>>().ok_or(Refusal::Undecided)
    }

    /// The chance that `condition` `holds`, or that it fails. It is in `x[1]` and `x[2]`, and holds
    /// for every b up to some value.
    pub fn chance(&self, condition: &Expr, holds: bool) -> Result<Estimate, Refusal> {
        let Extremes { line, axes, norm, ensemble, control, .. } = self;
        let bits = self.effort.bits + libm::log2(ensemble.variables as f64);
        let position =
            if ensemble.measure.has_angles() { Coordinate::Theta } else { Coordinate::X };
        let term = |index: i32| {
            let least = Node::new(&axes[0], index);
            let allowed = condition.substitute(|_, slot| match slot {
                Slot::Index(0) => least.end(),
                _ => Some(Expr::each(position)),
            });
            let ends = Ends { low: least.end(), high: axes[0].ends.high.clone() };
            let cell =
                |condition: &Expr| line.cell(std::slice::from_ref(&ends), condition, bits, control);
            let Site { place, density } = line.site(least.level.into());
            let inside = cell(&allowed)?;
            let weight = match holds {
                true => inside.enclosed_beside(&place),
                false => {
                    let cells = [&inside, &cell(&allowed.negation())?];
                    some_outside(cells, &place, ensemble.variables, bits, control)?
                }
            };
            Ok((weight * Ball::from(density * least.slope) / norm).into())
        };
        self.trapezoid(
            &mut |indices: &[[i32; 1]]| self.shared(indices.len(), |at| term(indices[at][0])),
            true,
        )
    }

    /// The mean of `function`, in `x[1]` and `x[2]`.
    pub fn mean(&self, function: &Expr) -> Result<Estimate, Refusal> {
        let Extremes { line, axes, middle, norm, ensemble, control, .. } = self;
        let bits = self.effort.bits + libm::log2(ensemble.variables as f64);
        let between = |low: &Real, high: &Real| {
            let [low, high] = [low, high].map(|end| Some(Expr::exact(end.to_rational())));
            line.cell(&[Ends { low, high }], &Expr::integer(1), bits, control)
        };
        let tape = Tape::<Ball>::new(std::slice::from_ref(function));

        // For each axis and index, the node and the cell from it to the middle, if that lies inwards.
        let mut known: HashMap<(usize, i32), (Node, Option<Cell>)> = HashMap::new();
        let mut terms = |pairs: &[[i32; 2]]| {
            let mut keys: Vec<(usize, i32)> =
                pairs.iter().flat_map(|&[a, b]| [(0, a), (1, b)]).collect();
            keys.sort_unstable();
            keys.dedup();
            keys.retain(|key| !known.contains_key(key));
            let made = self.shared(keys.len(), |at| {
                let node = Node::new(&axes[keys[at].0], keys[at].1);
                let (low, high) =
                    if keys[at].0 == 0 { (&node.level, middle) } else { (middle, &node.level) };
                let cell = (low < high).then(|| between(low, high)).transpose()?;
                Ok((node, cell))
            })?;
            known.extend(keys.into_iter().zip(made));

            self.shared(pairs.len(), |at| {
                let [(least, lower), (largest, upper)] =
                    [0, 1].map(|axis| &known[&(axis, pairs[at][axis])]);
                if least.level >= largest.level {
                    return Ok(Enclosure::zero());
                }
                let own = lower
                    .as_ref()
                    .zip(upper.as_ref())
                    .is_none()
                    .then(|| between(&least.level, &largest.level));
                let own = own.transpose()?;
                let cells: Vec<&Cell> = own
                    .as_ref()
                    .map_or_else(|| lower.iter().chain(upper).collect(), |own| vec![own]);
                let [first, last] =
                    [least, largest].map(|node| line.site(node.level.clone().into()));
                let others = Occupancy::new(
                    &cells,
                    ensemble.variables,
                    &[&first.place, &last.place],
                    control,
                );
                let weight = others.total(&vec![0.0; cells.len()])?
                    * (&last.place - &first.place).square()
                    * (first.density * last.density * &least.slope * &largest.slope);
                let error = weight.magnitude() * others.error;
                let points = [least, largest].map(|node| Point::on_line(node.level.clone().into()));
                Ok(tape.at_node(&points)[0].scale(Ball::from(weight).widened(error) / norm))
            })
        };
        let is_smooth = !function
            .nodes(Expr::is_constant)
            .iter()
            .any(|node| !node.is_constant() && node.is_kinked());
        self.trapezoid(&mut terms, is_smooth)
    }

    /// Widens a box of indices until its faces are negligible, and then halves the step.
    fn trapezoid<const AXES: usize>(
        &self,
        terms: &mut Terms<AXES>,
        is_smooth: bool,
    ) -> Result<Estimate, Refusal> {
        let aim = Magnitude::from_log2(-self.effort.bits);
        let mut known: HashMap<[i32; AXES], Enclosure> = HashMap::new();
        let mut reach = [[-FIRST_REACH * FINEST, FIRST_REACH * FINEST]; AXES];
        let mut stride = FINEST;
        let mut sums: Vec<Enclosure> = Vec::new();
        loop {
            let indices = grid(&reach, stride);
            let missing: Vec<_> =
                indices.iter().filter(|own| !known.contains_key(*own)).copied().collect();
            let values = terms(&missing)?;
            known.extend(missing.into_iter().zip(values));

            let moduli = |is_counted: &dyn Fn(&[i32; AXES]) -> bool| -> Magnitude {
                indices
                    .iter()
                    .filter(|own| is_counted(own))
                    .map(|own| known[own].max_modulus())
                    .sum()
            };
            let total = moduli(&|_| true);
            let mut faces = Magnitude::ZERO;
            let before = reach;
            for (axis, side) in (0..AXES).flat_map(|axis| [(axis, 0), (axis, 1)]) {
                let face = moduli(&|own| own[axis] == before[axis][side]);
                faces = faces + face;
                if face > total * aim || total.is_zero() {
                    reach[axis][side] += FINEST * if side == 0 { -1 } else { 1 };
                }
            }
            if !total.is_finite() || reach.concat().iter().any(|end| end.abs() > MAX_REACH * FINEST)
            {
                return Err(Refusal::Undecided);
            } else if reach != before {
                continue;
            }

            let area = (Ball::from(FIRST_STEP / f64::from(FINEST)) * Ball::count(stride as usize))
                .power(AXES as i64);
            let scale = total * area.max_modulus();
            let sum = <Enclosure as Field>::sum(indices.iter().map(|own| known[own].clone()));
            sums.push(sum.widened(faces * 2.0).scale(area));
            if let [.., first, second, last] = &sums[..] {
                let [earlier, change] =
                    [first - second, second - last].map(|own| own.max_modulus() / scale);
                let is_squaring = is_smooth
                    && change < ASYMPTOTIC.into()
                    && change <= earlier.power(BELIEVED_POWER);
                let error = if is_squaring {
                    change.power(BELIEVED_POWER)
                } else {
                    change.max(earlier * earlier.sqrt()) * 2.0
                };
                let error = if is_smooth { error } else { error.max(earlier) };
                let steps =
                    indices.len() as f64 * (STEPS_PER_TERM + self.ensemble.variables.pow(2) as f64);
                let is_spent =
                    stride == 1 || steps * f64::from(1 << AXES) > STEP_BUDGET * self.generosity;
                let is_reached = error <= aim.power(0.8).max(last.error() / scale * 8.0);
                if is_reached || is_spent {
                    self.effort.is_exhausted.set(!is_reached);
                    return Ok(Estimate {
                        value: last.clone().widened(error * scale),
                        scale,
                        is_bound: false,
                    });
                }
            }
            stride /= 2;
        }
    }
}

/// The weight of the occupations with a variable in the second cell, while one more is held at `place`.
fn some_outside(
    [inside, outside]: [&Cell; 2],
    place: &Real,
    variables: usize,
    bits: f64,
    control: &Control,
) -> Fallible<Ball> {
    if inside.is_empty() || outside.is_empty() {
        return Ok(outside.enclosed_beside(place));
    }
    let others = Occupancy::new(&[inside, outside], variables, &[place], control);
    let all = others.total(&[0.0; 2])?;
    let difference = Ball::from(all.clone()).widened(all.magnitude() * others.error)
        - inside.enclosed_beside(place);
    if difference.min_modulus() > all.magnitude() * LEAST_DIFFERENCE {
        return Ok(difference);
    }

    // Each further variable outside is then that much less likely again.
    let mut sum = Ball::zero();
    for count in 1..variables {
        let own = others.weight([variables - 1 - count, count], bits)?;
        sum = sum + &own;
        if own.max_modulus() <= sum.min_modulus() * Magnitude::from_log2(-bits) {
            return Ok(sum.widened(own.max_modulus()));
        }
    }
    Ok(sum)
}

/// The indices in a box, `stride` apart.
fn grid<const AXES: usize>(reach: &[[i32; 2]; AXES], stride: i32) -> Vec<[i32; AXES]> {
    let mut indices = vec![[0; AXES]];
    for (axis, &[first, last]) in reach.iter().enumerate() {
        let along = |mut own: [i32; AXES]| {
            (first..=last).step_by(stride as usize).map(move |index| {
                own[axis] = index;
                own
            })
        };
        indices = indices.into_iter().flat_map(along).collect();
    }
    indices
}
