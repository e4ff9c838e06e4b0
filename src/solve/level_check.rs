//! `check_exact W` on a group with a root system. The rule's sums for products of characters are
//! compared with the invariants that Klimyk's formula counts, which uses no rule.

use std::sync::Arc;

use dashu_ratio::RBig;

use super::advice::lacks_size;
use super::joint::JointPlan;
use super::precision::evaluate;
use super::verdict::{Check, Verdict};
use super::{Goal, Options};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Source};
use crate::lie::{Alcove, Character, Decomposition, Labels, irreducible};
use crate::number::{Ball, ComplexBall, RealField, with_precision};
use crate::quadrature::{Factor, Quantity, Space};
use crate::work::Control;

/// A tensor power has about a part for each node, and each meets every weight of a factor. This
/// bounds the nodes times the rows times the level, for a few seconds of work.
const MAX_WORK: f64 = 3e7;
/// The fundamental representations that take part are the first few with at most this many rows.
const MAX_ROWS: usize = 400;
const MAX_FUNDAMENTAL: usize = 4;
/// The powers of one trace that are tried with each other trace.
const POWERS_TRIED: usize = 4;

/// A representation whose trace is tested.
struct Generator {
    name: String,
    trace: Expr,
    level: usize,
    /// Its tensor powers from the zeroth, up to the level m + 2.
    powers: Vec<Decomposition>,
}

/// One rule under test.
struct LevelCheck<'a> {
    space: Space,
    options: &'a Options,
    control: &'a Control,
    m: usize,
}

pub fn check_level(factor: &Factor, options: &Options, control: &Control) -> Fallible<Check> {
    let m = options.m.ok_or_else(|| lacks_size("a test of the rule itself needs its size"))?;
    let check = LevelCheck { space: factor.clone().into(), options, control, m };
    let degree = 2 * m + 1;
    let generators = check.generators(factor)?;
    let of_rule = |verdict, reasons| Check::of_rule(verdict, Some(degree as i64), reasons);

    let mut tested = 0;
    for (place, first) in generators.iter().enumerate() {
        for second in &generators[place..] {
            let most = first.powers.len() - 1;
            for own in (0..=most).rev().step_by(most.div_ceil(POWERS_TRIED).max(1)) {
                let Some(room) = degree.checked_sub(own * first.level) else { continue };
                let other = (room / second.level).min(second.powers.len() - 1);
                if !check.agrees([(first, own), (second, other)])? {
                    let (first, second) = (&first.name, &second.name);
                    let reason = format!(
                        "the rule fails on tr({first})^{own} * conj(tr({second}))^{other}, though D = {degree}"
                    );
                    return Ok(of_rule(Verdict::Inexact, vec![reason]));
                }
                tested += 1;
            }
        }
    }

    let mut reasons = vec![format!(
        "the rule agrees with Klimyk's formula on {tested} products of characters of level up to D = {degree}"
    )];
    let half = m.div_ceil(2);
    if !check.agrees([(&generators[0], half), (&generators[0], m + 1 - half)])? {
        reasons.push(format!("the first level that fails is {}", degree + 1));
    }
    Ok(of_rule(Verdict::Exact, reasons))
}

impl LevelCheck<'_> {
    /// The first has a highest root as its highest weight.
    fn generators(&self, factor: &Factor) -> Fallible<Vec<Generator>> {
        let roots = factor.roots()?;
        let diagram = roots.diagram;
        JointPlan::new(
            &Expr::integer(1),
            &self.space,
            Quantity::Average,
            self.options,
            self.control,
        )?
        .sizes()
        .check(self.m)?;
        let nodes = Alcove::new(diagram, self.m + 2).count().to_f64().value();
        if nodes * ((2 * roots.positive.len() + diagram.rank) * (self.m + 2)) as f64 > MAX_WORK {
            return Err(Code::Limit
                .fault("this rule is too large to be tested by itself")
                .help("write `check_exact F over W` for a proof at any size"));
        }

        let mut chosen = vec![diagram.highest_roots().remove(0)];
        let mut generators =
            vec![self.generator(&chosen[0], irreducible(&roots, &chosen[0])?, factor)?];
        for vertex in 0..diagram.rank {
            let labels: Labels = (0..diagram.rank).map(|own| i32::from(own == vertex)).collect();
            if generators.len() <= MAX_FUNDAMENTAL
                && !chosen.contains(&labels)
                && roots.rows(&labels) <= MAX_ROWS as f64
            {
                generators.push(self.generator(&labels, irreducible(&roots, &labels)?, factor)?);
                chosen.push(labels);
            }
        }
        Ok(generators)
    }

    fn generator(
        &self,
        labels: &[i32],
        character: Character,
        factor: &Factor,
    ) -> Fallible<Generator> {
        let diagram = factor.roots()?.diagram;
        let level: usize =
            labels.iter().zip(diagram.levels()).map(|(&own, level)| own as usize * level).sum();
        let mut powers = vec![Decomposition::trivial(diagram)];
        for power in 0..(self.m + 2) / level {
            self.control.poll()?;
            powers.push(powers[power].times(&character));
        }

        let source = Source { factor: 0, character: Some(Arc::new(character)) };
        let eigenvalues = self.space.ambient_of(&source).eigenvalues(&Expr::each(Coordinate::Z));
        Ok(Generator {
            name: format!("rep(M, {labels:?})"),
            trace: eigenvalues.sum().over(&source),
            level,
            powers,
        })
    }

    /// On one power of a trace times the conjugate of another.
    fn agrees(&self, [(first, own), (second, other)]: [(&Generator, usize); 2]) -> Fallible<bool> {
        let function = first.trace.power(own as i64) * second.trace.conjugate().power(other as i64);
        let plan =
            JointPlan::new(&function, &self.space, Quantity::Average, self.options, self.control)?;
        let goal = Goal::of(self.options.digits.in_floats());
        let sum = evaluate(&plan, self.m, goal)?.sum.value;

        let truth = RBig::from(first.powers[own].overlap(&second.powers[other]));
        Ok(with_precision(goal.starting_bits(), || sum - Ball::rational(&truth)).may_be_zero())
    }
}
