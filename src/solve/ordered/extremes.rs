//! A function of the least and the largest level together.
//!
//! With those two held at a and b, the others lie in the cell between them. A condition that is
//! monotone in b leaves the single integral over a, since it then only says where all the others may
//! lie. Each axis is cut at the kinks, and that of a also where a kink leaves the range of b.

use std::collections::HashMap;
use std::sync::{Mutex, PoisonError};

use num_traits::{One, Zero};

use super::axis::{Axis, Bulk};
use super::levels::Levels;
use super::trapezoid::{Node, Trapezoid};
use crate::cubature::Occupancy;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function, Point, Slot, Tape};
use crate::number::{Ball, Enclosure, Field, Magnitude, Real, parallel};
use crate::quadrature::{Cell, Ends, Ensemble, Line, Refusal, Site, legendre, singular_positions};
use crate::solve::effort::{Effort, Estimate};
use crate::work::Control;

/// The steps of Stieltjes' procedure that may be taken, with a fixed share for each term.
const STEP_BUDGET: f64 = 6e8;
const STEPS_PER_TERM: f64 = 2000.0;
/// A difference of weights that is a smaller share of them than this would lose too many digits.
const LEAST_DIFFERENCE: f64 = 0.01;
/// Cells from the middle upwards are kept at this many *rungs* in each width of the largest level's
/// bulk, and at so many in all. One Gauss rule, with this many points for each bit, reaches any b from there.
const RUNGS_PER_WIDTH: f64 = 4.0;
const MAX_RUNGS: f64 = 1000.0;
const POINTS_PER_BIT: f64 = 0.45;

/// The joint law of the least and the largest position.
pub struct Extremes<'a> {
    sampler: Sampler<'a>,
    effort: &'a Effort,
    generosity: f64,
}

/// The part of that which threads share.
struct Sampler<'a> {
    ensemble: &'a Ensemble,
    line: Line,
    /// Of the least and of the largest.
    bulks: [Bulk; 2],
    /// A position that nearly always lies between them.
    middle: Real,
    norm: Ball,
    /// Each cell has a relative error of 2^−bits.
    bits: f64,
    /// Those from the middle up to a level.
    kept: Mutex<HashMap<Expr, Cell>>,
    control: &'a Control,
}

/// A node of the least level, with what the largest needs of it.
struct Least {
    node: Node,
    /// From it to the middle, if it lies below that.
    lower: Option<Cell>,
    /// Those of the largest level, from one kink to the next.
    axes: Vec<Axis>,
    /// Whether there are no kinks, so that all nodes share one axis and its cells.
    shares_axis: bool,
}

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
        let sampler = Sampler {
            ensemble,
            line,
            bulks: [least.bulk, largest.bulk],
            middle: all.bulk.place.into(),
            norm: ensemble.norm(control)?,
            bits: effort.bits + libm::log2(ensemble.variables as f64),
            kept: Mutex::default(),
            control,
        };
        Ok((all.segments.len() == 1).then_some(Extremes { sampler, effort, generosity }))
    }

    /// The sum of `integral` over the axes of the least level.
    fn over_least(
        &self,
        kinks: &[Expr],
        integral: &dyn Fn(&Axis, Trapezoid) -> Result<Estimate, Refusal>,
    ) -> Result<Estimate, Refusal> {
        let Sampler { ensemble, bulks, .. } = &self.sampler;
        let ends = ensemble.measure.interval().ends;
        let moving = self.sampler.position();
        let bounds = std::iter::once(&moving).chain(&ends.high);
        let exits =
            bounds.flat_map(|bound| kinks.iter().map(|kink| at_levels(kink, &moving, bound)));
        let cuts = self.sampler.zeros(exits.collect())?;

        let steps = STEPS_PER_TERM + ensemble.variables.pow(2) as f64;
        let mut total = Estimate::zero();
        for axis in axes_between(&ends, cuts.as_deref().unwrap_or_default(), bulks[0]) {
            let max_terms = STEP_BUDGET * self.generosity / steps;
            let trapezoid = Trapezoid { effort: self.effort, is_smooth: cuts.is_some(), max_terms };
            total = total.plus(&integral(&axis, trapezoid)?);
        }
        Ok(total)
    }

    /// The chance that `condition` `holds`, or that it fails. It is in `x[1]` and `x[2]`, and holds
    /// for every b up to some value.
    pub fn chance(&self, condition: &Expr, holds: bool) -> Result<Estimate, Refusal> {
        let sampler = &self.sampler;
        self.over_least(&kinks_of(condition), &|axis, trapezoid| {
            let term =
                |index: i32| sampler.chance_beside(&Node::new(axis, index), condition, holds);
            trapezoid
                .sum(&mut |indices: &[[i32; 1]]| shared(indices.len(), |at| term(indices[at][0])))
        })
    }

    /// The mean of `function`, in `x[1]` and `x[2]`.
    pub fn mean(&self, function: &Expr) -> Result<Estimate, Refusal> {
        let sampler = &self.sampler;
        let kinks = kinks_of(function);
        let tape = Tape::<Ball>::new(std::slice::from_ref(function));
        self.over_least(&kinks, &|axis, trapezoid| {
            let mut known: HashMap<i32, Least> = HashMap::new();
            trapezoid.sum(&mut |pairs: &[[i32; 2]]| {
                let mut fresh: Vec<i32> = pairs.iter().map(|[least, _]| *least).collect();
                fresh.dedup();
                fresh.retain(|index| !known.contains_key(index));
                let made =
                    shared(fresh.len(), |at| sampler.least(Node::new(axis, fresh[at]), &kinks))?;
                known.extend(fresh.into_iter().zip(made));

                shared(pairs.len(), |at| {
                    let least = &known[&pairs[at][0]];
                    let mut sum = Enclosure::zero();
                    for largest in least.axes.iter().map(|axis| Node::new(axis, pairs[at][1])) {
                        if least.node.level < largest.level {
                            let points = [&least.node, &largest]
                                .map(|node| Point::on_line(node.level.clone().into()));
                            sum = sum
                                + tape.at_node(&points)[0].scale(sampler.weight(least, &largest)?);
                        }
                    }
                    Ok(sum)
                })
            })
        })
    }
}

impl Sampler<'_> {
    fn position(&self) -> Expr {
        Expr::each(if self.ensemble.measure.has_angles() {
            Coordinate::Theta
        } else {
            Coordinate::X
        })
    }

    /// Those of some functions of the position, ascending, if they can be found.
    fn zeros(&self, mut functions: Vec<Expr>) -> Fallible<Option<Vec<Expr>>> {
        functions.retain(|function| !function.is_constant() && function.clone().checked().is_ok());
        let moduli: Vec<Expr> = functions.iter().map(|own| own.apply(Function::Abs)).collect();
        singular_positions(self.ensemble, &moduli, self.control)
    }

    fn between(&self, low: &Real, high: &Real) -> Result<Cell, Refusal> {
        let [low, high] = [low, high].map(|end| Some(Expr::exact(end.to_rational())));
        self.line.cell(&[Ends { low, high }], &Expr::integer(1), self.bits, self.control)
    }

    fn least(&self, node: Node, kinks: &[Expr]) -> Result<Least, Refusal> {
        let level = Expr::exact(node.level.to_rational());
        let along = kinks.iter().map(|kink| at_levels(kink, &level, &self.position()));
        let mut cuts = self.zeros(along.collect())?.ok_or(Refusal::Undecided)?;
        cuts.retain(|cut| (cut - &level).enclose().re.is_positive());

        let shares_axis = kinks.is_empty();
        let mut ends = self.ensemble.measure.interval().ends;
        if !shares_axis {
            ends.low = Some(level);
        }
        let lower = (node.level < self.middle).then(|| self.between(&node.level, &self.middle));
        let axes = axes_between(&ends, &cuts, self.bulks[1]);
        Ok(Least { axes, lower: lower.transpose()?, node, shares_axis })
    }

    /// The cell from the middle up to a level that is asked for often.
    fn kept_upper(&self, level: &Real) -> Result<Cell, Refusal> {
        let key = Expr::exact(level.to_rational());
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = kept().get(&key) {
            return Ok(known.clone());
        }
        let cell = self.between(&self.middle, level)?;
        Ok(kept().entry(key).or_insert(cell).clone())
    }

    /// The same for any level.
    fn upper(&self, level: &Real) -> Result<Cell, Refusal> {
        let step = self.bulks[1].width / RUNGS_PER_WIDTH;
        let count = ((level - &self.middle).to_f64() / step).floor();
        let end = self.ensemble.measure.interval().ends.rough().high;
        // The weight may have a power at its end.
        if !(1.0..MAX_RUNGS).contains(&count) || end.is_some_and(|end| end < level.to_f64() + step)
        {
            return self.between(&self.middle, level);
        }

        let rung = &self.middle + Real::from(count * step);
        let mut cell = self.kept_upper(&rung)?;
        let half = (level - &rung).shifted(-1);
        let with_mass = |(share, weight): &(Ball, Ball)| {
            let site = self.line.site((&rung + &half * (&share.middle + Real::one())).into());
            Site { density: site.density * &half * &weight.middle, ..site }
        };
        let rule = legendre((POINTS_PER_BIT * self.bits) as usize, self.control)?;
        cell.add(vec![rule.iter().map(with_mass).collect()]);
        Ok(cell)
    }

    /// The joint density in the parameters of the two nodes.
    fn weight(&self, least: &Least, largest: &Node) -> Result<Ball, Refusal> {
        let lower = least.lower.as_ref().filter(|_| self.middle < largest.level);
        let rest = match lower {
            Some(_) if least.shares_axis => self.kept_upper(&largest.level)?,
            Some(_) => self.upper(&largest.level)?,
            None => self.between(&least.node.level, &largest.level)?,
        };
        let cells: Vec<&Cell> = lower.into_iter().chain([&rest]).collect();

        let [first, last] =
            [&least.node, largest].map(|node| self.line.site(node.level.clone().into()));
        let held = [&first.place, &last.place];
        let others = Occupancy::new(&cells, &held, self.control).whole()?;
        let both = (&last.place - &first.place).abs().power(self.ensemble.beta.power())
            * (first.density * last.density * &least.node.slope * &largest.slope);
        Ok(others * Ball::from(both) / &self.norm)
    }

    /// The density of the least in the parameter of its node, times the chance of the condition there.
    fn chance_beside(
        &self,
        least: &Node,
        condition: &Expr,
        holds: bool,
    ) -> Result<Enclosure, Refusal> {
        let Sampler { line, norm, ensemble, bits, control, .. } = self;
        let level = Expr::exact(least.level.to_rational());
        let allowed = at_levels(condition, &level, &self.position());
        let ends = [Ends { low: Some(level), high: ensemble.measure.interval().ends.high }];
        let cell = |condition: &Expr| line.cell(&ends, condition, *bits, control);

        let Site { place, density } = line.site(least.level.clone().into());
        let inside = cell(&allowed)?;
        let weight = if holds {
            inside.norm(Some(&place), control)?
        } else {
            let cells = [&inside, &cell(&allowed.negation())?];
            some_outside(cells, &place, ensemble.variables, *bits, control)?
        };
        Ok((weight * Ball::from(density * &least.slope) / norm).into())
    }
}

/// `function` with these in the places of `x[1]` and `x[2]`.
fn at_levels(function: &Expr, least: &Expr, largest: &Expr) -> Expr {
    function
        .substitute(|_, slot| Some(if slot == Slot::Index(0) { least } else { largest }.clone()))
}

/// Functions whose zeros are its kinks and jumps.
fn kinks_of(function: &Expr) -> Vec<Expr> {
    let nodes = function.nodes(Expr::is_constant);
    let kinked = nodes.iter().filter(|node| !node.is_constant() && node.is_kinked());
    kinked.flat_map(Expr::critical_functions).collect()
}

/// One for each part of an interval. That of a part beside the bulk starts from its nearer end.
fn axes_between(ends: &Ends<Option<Expr>>, cuts: &[Expr], bulk: Bulk) -> Vec<Axis> {
    let inner = cuts.iter().cloned().map(Some);
    let breaks: Vec<_> =
        [ends.low.clone()].into_iter().chain(inner).chain([ends.high.clone()]).collect();
    let axis = |pair: &[Option<Expr>]| {
        let ends = Ends { low: pair[0].clone(), high: pair[1].clone() };
        let rough = ends.rough();
        let (low, high) =
            (rough.low.unwrap_or(f64::NEG_INFINITY), rough.high.unwrap_or(f64::INFINITY));
        let margin = (bulk.width / RUNGS_PER_WIDTH).min((high - low) / 2.0);
        Axis::new(ends, Bulk { place: bulk.place.max(low + margin).min(high - margin), ..bulk })
    };
    breaks.windows(2).map(axis).collect()
}

/// Each on any thread. A cell that no panels fit is missing.
fn shared<T: Send>(
    count: usize,
    work: impl Fn(usize) -> Result<T, Refusal> + Sync,
) -> Result<Vec<T>, Refusal> {
    let results = parallel::map(count, true, |index| match work(index) {
        Err(Refusal::Failed(fault)) => Err(fault),
        result => Ok(result.ok()),
    })?;
    results.into_iter().collect::<Option<_>>().ok_or(Refusal::Undecided)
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
        return outside.norm(Some(place), control);
    }
    let others = Occupancy::new(&[inside, outside], &[place], control);
    let all = others.whole()?;
    let difference = &all - inside.norm(Some(place), control)?;
    if difference.min_modulus() > all.max_modulus() * LEAST_DIFFERENCE {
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
