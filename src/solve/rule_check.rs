//! `check_exact W`: the rule itself, tested on a basis of its exactness space.
//!
//! The basis is the Schur polynomials over the rule's denominator. By Andréief's identity the
//! integral of one is a determinant of moments, and those share no code with the rule.

use num_traits::Zero;

use super::check::{Check, Verdict};
use super::cost::Tier;
use super::plan::Plan;
use super::precision::Goal;
use super::{Digits, Options};
use crate::algebra::determinant;
use crate::cubature::subsets::binomial;
use crate::fault::{Code, Fallible};
use crate::graph::{Alphabet, Coordinate, Expr};
use crate::number::{ComplexBall, Enclosure, with_precision};
use crate::quadrature::{Ends, Ensemble, Measure, Weight, pole_factor};
use crate::work::Control;

const MAX_BASIS: f64 = 400.0;
/// The work after which a sample is large enough.
const BUDGET: f64 = 1.5e9;
const MAX_VARIABLES: usize = 60;

pub fn check_rule(weight: &Weight, options: &Options, control: &Control) -> Fallible<Check> {
    let check = |ensemble| RuleTest::new(ensemble, options, control)?.run();
    Ok(Check::of_components(weight.components.iter().map(check).collect::<Fallible<_>>()?))
}

struct RuleTest<'a> {
    ensemble: &'a Ensemble,
    options: Options,
    control: &'a Control,
    /// 1 over the rule's denominator.
    reciprocal: Expr,
    m: usize,
    degree: i64,
    on_circle: bool,
    /// For each precision tried so far, from the lowest.
    moments: Vec<Vec<Enclosure>>,
}

impl<'a> RuleTest<'a> {
    fn new(ensemble: &'a Ensemble, options: &Options, control: &'a Control) -> Fallible<Self> {
        let on_circle = matches!(ensemble.measure, Measure::Circle);
        let poles = options.poles.clone().unwrap_or_default();
        let factors = Expr::product(poles.iter().map(|a| pole_factor(a, on_circle)));
        let reciprocal =
            Alphabet::new(ensemble.variables, vec![factors.power(-1)], Vec::new()).product();
        let digits = if options.digits == Digits::Exact { Digits::Double } else { options.digits };
        let mut options = Options { poles: Some(poles), digits, ..options.clone() };
        let plan = Plan::new(&Expr::integer(1), ensemble, &options, control)?;
        let m = plan.fixed_m().ok_or_else(|| {
            Code::InvalidOption
                .fault("a test of the rule itself needs its size")
                .help("add `with m = 3`, say")
        })?;
        plan.check_size(m)?;
        if ensemble.variables > MAX_VARIABLES || m > 2000 {
            let fault = Code::Limit
                .fault(format!("a rule is tested up to {MAX_VARIABLES} variables and m = 2000"));
            return Err(fault.help("write `check_exact F over W` for a proof at any size"));
        }
        let degree = plan.degree(m);
        options.m = Some(m);
        Ok(RuleTest {
            ensemble,
            options,
            control,
            reciprocal,
            m,
            degree,
            on_circle,
            moments: Vec::new(),
        })
    }

    /// The largest part of a partition. On the circle, exponents are shifted from −D…D to 0…2D.
    fn width(&self) -> usize {
        self.degree.max(0) as usize * if self.on_circle { 2 } else { 1 }
    }

    /// All partitions in the box by ascending first part, or a sample that includes the extremes.
    fn basis(&self, affordable: usize) -> (Vec<Vec<usize>>, bool) {
        let (count, width) = (self.ensemble.variables, self.width());
        let mut all = vec![Vec::new()];
        if binomial(count + width, count) <= affordable as f64 && count.min(width) <= 8 {
            for _ in 0..count {
                let extend = |start: &Vec<usize>| {
                    (0..=start.last().copied().unwrap_or(width))
                        .map(|part| [&start[..], &[part]].concat())
                        .collect::<Vec<_>>()
                };
                all = all.iter().flat_map(extend).collect();
            }
            return (all, true);
        }
        let mut random = fastrand::Rng::with_seed(2020);
        all.extend([vec![width], vec![width; count.min(2)]]);
        while all.len() < affordable {
            let mut partition: Vec<usize> =
                (0..count.min(4)).map(|_| random.usize(..=width)).collect();
            partition.sort_unstable_by(|a, b| b.cmp(a));
            all.push(partition);
        }
        all.sort();
        all.dedup();
        (all, false)
    }

    fn function(&self, partition: &[usize]) -> Fallible<Expr> {
        let letter = Expr::each(if self.on_circle { Coordinate::Z } else { Coordinate::X });
        let alphabet = Alphabet::new(self.ensemble.variables, vec![letter], Vec::new());
        let shift = alphabet.product().power(if self.on_circle { -self.degree } else { 0 });
        (alphabet.schur(&partition[..partition.partition_point(|&part| part > 0)])
            * shift
            * &self.reciprocal)
            .checked()
    }

    fn moments(&self, plan: &Plan) -> Fallible<Vec<Enclosure>> {
        let count = self.width() + 2 * self.ensemble.variables + 4;
        Ok(match &self.ensemble.measure {
            Measure::Density(density) => {
                density.moments(count, self.control)?.into_iter().map(Enclosure::from).collect()
            }
            measure => measure
                .moments(Ends::default(), &plan.recipe.poles.enclose_polynomial(), count)
                .unwrap_or_default(),
        })
    }

    /// Whether the rule's sum and the determinant of moments agree.
    fn agrees(&mut self, partition: &[usize]) -> Fallible<bool> {
        let (count, options) = (self.ensemble.variables, self.options.clone());
        let plan = Plan::new(&self.function(partition)?, self.ensemble, &options, self.control)?;
        let goal = Goal::of(options.digits);
        let sum = plan.evaluate(self.m, false, goal)?;
        for step in 0.. {
            let bits = goal.starting_bits() << step;
            if step == self.moments.len() {
                self.moments.push(with_precision(bits, || self.moments(&plan))?);
            }
            let moments = &self.moments[step];
            let entry = |row: usize, column: usize| {
                let exponent = (partition.get(row).unwrap_or(&0) + count - 1 - row) as i64;
                let other = (count - 1 - column) as i64;
                match if self.on_circle { other - exponent + self.degree } else { other + exponent }
                {
                    order @ 0.. => moments[order as usize].clone(),
                    order => moments[-order as usize].conj(),
                }
            };
            let (truth, gap) = with_precision(bits, || {
                let rows = (0..count)
                    .map(|row| (0..count).map(|column| entry(row, column)).collect())
                    .collect();
                let truth =
                    determinant::<Enclosure>(rows).scale(self.ensemble.scale(false, self.control)?);
                Fallible::Ok((truth.clone(), truth - &sum.value))
            })?;
            let is_sharp = truth.is_defined()
                && truth.error() <= sum.value.error().max(sum.size * goal.wished);
            if is_sharp
                || step == if matches!(self.ensemble.measure, Measure::Density(_)) { 1 } else { 6 }
                || truth.is_zero()
            {
                return Ok(gap.may_be_zero());
            }
        }
        unreachable!("the last step returns")
    }

    fn run(mut self) -> Fallible<Check> {
        let (degree, count) = (self.degree, self.ensemble.variables);
        let check = |verdict, reasons| {
            Ok(Check {
                verdict,
                degree: Some(degree),
                required_degree: None,
                minimal_m: None,
                reasons,
            })
        };
        if count == 0 {
            return check(
                Verdict::Exact,
                vec!["there are no variables, and the one node is the whole group".into()],
            );
        } else if degree < 0 {
            let verdict = if self.agrees(&[])? { Verdict::Unproven } else { Verdict::Inexact };
            return check(
                verdict,
                vec![format!("D = {degree}, so the rule is proved exact for nothing; raise `m`")],
            );
        }
        let options = self.options.clone();
        let widest = self.function(&vec![self.width(); count.min(2)])?;
        let cost = Plan::new(&widest, self.ensemble, &options, self.control)?
            .route(count + self.m, Tier::Bits(100))?
            .1;
        let (basis, is_whole) = self.basis(
            (BUDGET / (cost + 100.0 * (count as f64).powi(3) * 300.0)).clamp(6.0, MAX_BASIS)
                as usize,
        );
        let shift = if self.on_circle { degree } else { 0 };
        for partition in &basis {
            if !self.agrees(partition)? {
                let failed = partition.first().map_or(0, |&part| part as i64 - shift);
                return check(
                    Verdict::Inexact,
                    vec![format!(
                        "the rule fails at degree {failed}, on the Schur polynomial {partition:?}, though D = {degree}"
                    )],
                );
            }
        }
        let extent = if is_whole {
            format!("all {} Schur polynomials", basis.len())
        } else {
            format!("a seeded sample of {} Schur polynomials", basis.len())
        };
        let mut reasons = vec![format!(
            "the rule agrees with determinants of moments on {extent} of degree up to D = {degree} in each variable"
        )];
        if matches!(self.ensemble.measure, Measure::Listed(_)) {
            reasons.push("those moments come from the given points and weights, so this tests the lift and not the degree that was claimed".into());
            return check(Verdict::Exact, reasons);
        }
        // On the circle, the first to fail is the hook whose size is the number of points.
        let beyond = |more: usize| {
            [
                vec![self.width() + more],
                vec![shift as usize + usize::from(self.on_circle); count - 1],
            ]
            .concat()
        };
        let candidates: Vec<Vec<usize>> = (1..=4)
            .map(beyond)
            .filter(|_| !self.on_circle || count.min(self.width() + 4) <= 12)
            .collect();
        for (partition, failed) in candidates.iter().zip(degree + 1..) {
            if !self.agrees(partition)? {
                reasons.push(format!("the first degree that fails is {failed}"));
                break;
            }
        }
        check(Verdict::Exact, reasons)
    }
}
