//! `check_exact W`: the rule itself, tested on a basis of its exactness space.
//!
//! The basis is the Schur polynomials over the rule's denominator. By Andréief's identity the
//! integral of one is a determinant of moments, and those share no code with the rule.
//! At β = 4 the basis is products of elementary polynomials, and the loop equations give their means.

use num_traits::Zero;

use super::advice::{NO_RULE_AT_BETA_1, lacks_size};
use super::level_check::check_level;
use super::plan::Plan;
use super::precision::evaluate;
use super::verdict::{Check, Verdict};
use super::{Goal, Options, loops};
use crate::algebra::determinant;
use crate::cubature::{Tier, binomial};
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Coordinate, Expr};
use crate::number::{BASE_PRECISION, ComplexBall, Enclosure, with_precision};
use crate::quadrature::{Ensemble, Factor, Poles, Quantity, Space, Weight, pole_factor};
use crate::work::Control;

/// The polynomials that are tested: as many as about 1.5 s of work allows, within these limits.
const BUDGET: f64 = 1.5e9;
const FEWEST_TESTED: f64 = 6.0;
const MOST_TESTED: f64 = 400.0;
/// The work of a determinant of moments over the cube of its side. It loses many digits, so it
/// takes some hundred operations on long balls.
const MOMENT_WORK: f64 = 100.0 * 300.0;
/// Beyond these, the determinants of moments need too much precision.
const MAX_VARIABLES: usize = 60;
const MAX_M: usize = 2000;
/// A Schur polynomial is expanded from a determinant with the smaller of its rows and columns as its
/// side. These limit that side in a whole basis, in a sample, and in the search for the first failure.
const MAX_SIDE_OF_BASIS: usize = 8;
const MAX_SAMPLED_ROWS: usize = 4;
const MAX_SIDE_BEYOND: usize = 12;
/// The degrees beyond D in which the first failure is looked for.
const DEGREES_BEYOND: usize = 4;
/// The precisions at which moments are tried. Sampled ones gain nothing after the second.
const TRIES: usize = 7;
const SAMPLED_TRIES: usize = 2;
/// Any seed will do, as long as the sample repeats.
const SEED: u64 = 2020;

pub fn check_rule(weight: &Weight, options: &Options, control: &Control) -> Fallible<Check> {
    let check = |space: &Space| check_product(space, options, control);
    Ok(Check::of_components(weight.components.iter().map(check).collect::<Fallible<_>>()?))
}

/// A product rule is exact where the rule of each factor is.
fn check_product(space: &Space, options: &Options, control: &Control) -> Fallible<Check> {
    let sizes = options.m_for(space.factors.len())?;
    let mut checks = Vec::new();
    for (place, factor) in space.factors.iter().enumerate() {
        let m = sizes.as_ref().map(|sizes| sizes[place]);
        let mut check =
            check_factor(factor, &Options { m, m_of_factors: None, ..options.clone() }, control)?;
        if space.factors.len() > 1 {
            check.reasons.iter_mut().for_each(|own| *own = format!("M[{}]: {own}", place + 1));
        }
        checks.push(check);
    }
    Ok(Check::of_all(checks))
}

fn check_factor(factor: &Factor, options: &Options, control: &Control) -> Fallible<Check> {
    if factor.is_subgroup() {
        check_level(factor, options, control)
    } else if factor.ambient.has_kinked_repulsion() {
        let reason = format!("no m is exact, even for a constant: {NO_RULE_AT_BETA_1}");
        Ok(Check::of_rule(Verdict::Inexact, None, vec![reason]))
    } else {
        RuleCheck::new(&factor.ambient, options, control)?.run()
    }
}

/// One rule under test. On the circle, exponents are shifted from −D…D to 0…2D to make partitions.
struct RuleCheck<'a> {
    ensemble: &'a Ensemble,
    /// With the size and the poles fixed.
    options: Options,
    control: &'a Control,
    poles: Poles,
    /// 1 over the rule's denominator.
    reciprocal: Expr,
    m: usize,
    degree: i64,
    on_circle: bool,
    /// For each precision tried so far, from the lowest.
    moments: Vec<Vec<Enclosure>>,
}

impl<'a> RuleCheck<'a> {
    fn new(ensemble: &'a Ensemble, options: &Options, control: &'a Control) -> Fallible<Self> {
        let on_circle = ensemble.measure.is_on_circle();
        let parameters = options.poles.clone().unwrap_or_default();
        let factors = Expr::product(parameters.iter().map(|a| pole_factor(a, on_circle)));
        let reciprocal =
            Alphabet::new(ensemble.variables, vec![factors.power(-1)], Vec::new()).product();
        let options = Options {
            poles: Some(parameters),
            digits: options.digits.in_floats(),
            ..options.clone()
        };

        let plan = Plan::new(&Expr::integer(1), ensemble, Quantity::Integral, &options, control)?;
        let m = plan
            .sizes()
            .fixed()
            .ok_or_else(|| lacks_size("a test of the rule itself needs its size"))?;
        plan.sizes().check(m)?;
        if ensemble.variables > MAX_VARIABLES || m > MAX_M {
            return Err(Code::Limit
                .fault(format!("a rule is tested up to {MAX_VARIABLES} variables and m = {MAX_M}"))
                .help("write `check_exact F over W` for a proof at any size"));
        }

        Ok(RuleCheck {
            ensemble,
            control,
            poles: plan.lift.recipe.poles.clone(),
            reciprocal,
            m,
            degree: plan.sizes().degree(m),
            on_circle,
            moments: Vec::new(),
            options: Options { m: Some(m), ..options.clone() },
        })
    }

    fn run(mut self) -> Fallible<Check> {
        let (verdict, reasons) = self.verdict()?;
        Ok(Check::of_rule(verdict, Some(self.degree), reasons))
    }

    fn verdict(&mut self) -> Fallible<(Verdict, Vec<String>)> {
        let degree = self.degree;
        if self.ensemble.variables == 0 {
            return Ok((
                Verdict::Exact,
                vec!["there are no variables, and the one node is the whole group".into()],
            ));
        } else if degree < 0 {
            let verdict = if self.agrees(&[])? { Verdict::Unproven } else { Verdict::Inexact };
            return Ok((
                verdict,
                vec![format!("D = {degree}, so the rule is proved exact for nothing; raise `m`")],
            ));
        }

        let (basis, extent) = self.basis()?;
        let (witness, member, members) = match self.ensemble.is_determinantal() {
            true => ("determinants of moments", "Schur polynomial", "Schur polynomials"),
            false => {
                ("the loop equations", "product of e(k) over the columns of", "products of e(k)")
            }
        };
        for partition in &basis {
            if !self.agrees(partition)? {
                let failed = partition.first().map_or(0, |&part| part as i64 - self.shift());
                let reason = format!(
                    "the rule fails at degree {failed}, on the {member} {partition:?}, though D = {degree}"
                );
                return Ok((Verdict::Inexact, vec![reason]));
            }
        }

        let mut reasons = vec![format!(
            "the rule agrees with {witness} on {extent} {} {members} of degree up to D = {degree} in each variable",
            basis.len()
        )];
        if self.ensemble.measure.is_known_by_one_rule() {
            reasons.push("those moments come from the given points and weights, so this tests the lift and not the degree that was claimed".into());
        } else if let Some(failed) = self.first_failure()? {
            reasons.push(format!("the first degree that fails is {failed}"));
        }
        Ok((Verdict::Exact, reasons))
    }

    /// What is added to an exponent to make it a part.
    fn shift(&self) -> i64 {
        if self.on_circle { self.degree } else { 0 }
    }

    /// The largest part of a partition.
    fn width(&self) -> usize {
        self.degree.max(0) as usize * if self.on_circle { 2 } else { 1 }
    }

    /// The partitions to test, by ascending first part, and the words for how many they are.
    fn basis(&self) -> Fallible<(Vec<Vec<usize>>, &'static str)> {
        let rows = self.ensemble.variables;
        let width = self.width();
        let widest = self.plan(&vec![width; rows.min(2)])?;
        let cost = widest.choose(self.m, Tier::Bits(BASE_PRECISION))?.price.total();
        let affordable = (BUDGET / (cost + MOMENT_WORK * (rows as f64).powi(3)))
            .clamp(FEWEST_TESTED, MOST_TESTED) as usize;

        if binomial(rows + width, rows) <= affordable as f64 && rows.min(width) <= MAX_SIDE_OF_BASIS
        {
            Ok((partitions_in_box(rows, width), "all"))
        } else {
            Ok((sample_of_box(rows, width, affordable), "a seeded sample of"))
        }
    }

    /// On the circle, the first to fail is the hook whose size is the number of points.
    fn first_failure(&mut self) -> Fallible<Option<i64>> {
        let rows = self.ensemble.variables;
        if self.on_circle && rows.min(self.width() + DEGREES_BEYOND) > MAX_SIDE_BEYOND {
            return Ok(None);
        }
        for more in 1..=DEGREES_BEYOND {
            let leg = if self.on_circle { self.ensemble.beta.power() / 2 } else { 0 };
            let mut partition = vec![(self.shift() + leg) as usize; rows];
            partition[0] = self.width() + more;
            if !partition.is_sorted_by(|a, b| a >= b) {
                return Ok(None);
            }
            if !self.agrees(&partition)? {
                return Ok(Some(self.degree + more as i64));
            }
        }
        Ok(None)
    }

    /// For the Schur polynomial of `partition` over the rule's denominator.
    fn plan(&self, partition: &[usize]) -> Fallible<Plan<'_>> {
        let letter = Expr::each(if self.on_circle { Coordinate::Z } else { Coordinate::X });
        let alphabet = Alphabet::new(self.ensemble.variables, vec![letter], Vec::new());
        let height = |column: usize| partition.partition_point(|&part| part > column);
        let polynomial = if self.ensemble.is_determinantal() {
            alphabet.schur(&partition[..height(0)])
        } else {
            let columns = (0..partition.first().copied().unwrap_or(0)).map(height);
            Expr::product(columns.map(|height| alphabet.schur(&vec![1; height])))
        };
        let function =
            (polynomial * alphabet.product().power(-self.shift()) * &self.reciprocal).checked()?;
        Plan::new(&function, self.ensemble, Quantity::Integral, &self.options, self.control)
    }

    /// Whether the rule's sum and the determinant of moments agree, once that is as sharp as the sum.
    fn agrees(&mut self, partition: &[usize]) -> Fallible<bool> {
        let goal = Goal::of(self.options.digits);
        let plan = self.plan(partition)?;
        let sum = evaluate(&plan, self.m, goal)?.sum;
        if !self.ensemble.is_determinantal() {
            let truth = loops::within(&plan, goal, BUDGET)?.ok_or_else(|| {
                Code::Limit
                    .fault("at β = 4, only a small rule without poles can be tested by itself")
                    .help("write `check_exact F over W` for a proof at any size")
            })?;
            return Ok(
                with_precision(goal.starting_bits(), || truth.value - sum.value).may_be_zero()
            );
        }
        let tries = if self.ensemble.measure.is_sampled() { SAMPLED_TRIES } else { TRIES };
        let mut agrees = true;
        for (step, bits) in goal.doublings(tries).enumerate() {
            let truth = with_precision(bits, || self.by_moments(partition, step))?;
            agrees = with_precision(bits, || &truth - &sum.value).may_be_zero();

            let is_sharp = truth.is_defined()
                && truth.error() <= sum.value.error().max(sum.scale * goal.wished);
            if is_sharp || truth.is_zero() {
                break;
            }
        }
        Ok(agrees)
    }

    /// The integral, at the present precision, which is the one with the number `step`.
    fn by_moments(&mut self, partition: &[usize], step: usize) -> Fallible<Enclosure> {
        let side = self.ensemble.variables;
        if step == self.moments.len() {
            let count = self.width() + 2 * side + DEGREES_BEYOND;
            self.moments.push(self.ensemble.measure.enclose_moments(
                &self.poles,
                count,
                self.control,
            )?);
        }

        let moments = &self.moments[step];
        let entry = |row: usize, column: usize| {
            let exponent = (partition.get(row).unwrap_or(&0) + side - 1 - row) as i64;
            let other = (side - 1 - column) as i64;
            let order =
                if self.on_circle { other - exponent + self.degree } else { other + exponent };
            if order < 0 {
                moments[-order as usize].conj()
            } else {
                moments[order as usize].clone()
            }
        };
        let rows =
            (0..side).map(|row| (0..side).map(|column| entry(row, column)).collect()).collect();
        Ok(determinant::<Enclosure>(rows)
            .scale(self.ensemble.scale(Quantity::Integral, self.control)?))
    }
}

fn partitions_in_box(rows: usize, width: usize) -> Vec<Vec<usize>> {
    let mut all = vec![Vec::new()];
    for _ in 0..rows {
        let mut longer = Vec::new();
        for start in &all {
            let largest = start.last().copied().unwrap_or(width);
            longer.extend((0..=largest).map(|part| [&start[..], &[part]].concat()));
        }
        all = longer;
    }
    all
}

/// At most `count` of them, with the extremes.
fn sample_of_box(rows: usize, width: usize, count: usize) -> Vec<Vec<usize>> {
    let mut random = fastrand::Rng::with_seed(SEED);
    let mut sample = vec![Vec::new(), vec![width], vec![width; rows.min(2)]];
    while sample.len() < count {
        let mut partition: Vec<usize> =
            (0..rows.min(MAX_SAMPLED_ROWS)).map(|_| random.usize(..=width)).collect();
        partition.sort_unstable_by(|a, b| b.cmp(a));
        sample.push(partition);
    }

    sample.sort();
    sample.dedup();
    sample
}
