//! An integral over a group with a root system or over a product, and the sizes of its rules.

use std::sync::OnceLock;

use dashu_int::UBig;

use super::FactorRules;
use crate::cubature::{Method, Problem, Sizes, Tier};
use crate::fault::Fallible;
use crate::graph::Expr;
use crate::integrand::{JointAnalysis, Obstacle};
use crate::number::{ComplexBall, Enclosure};
use crate::quadrature::{Quantity, Space};
use crate::work::Control;

/// One integral over one component of a weight, as the user has put it.
#[derive(Clone, Copy)]
pub struct JointQuestion<'a> {
    pub function: &'a Expr,
    pub space: &'a Space,
    pub quantity: Quantity,
    /// For each factor, if the user has fixed the rule.
    pub m: Option<&'a [usize]>,
}

/// A question with its analysis. Its rule m takes the rule m of each factor, or a smaller one that
/// is exact in that factor.
pub struct Joint {
    pub space: Space,
    pub quantity: Quantity,
    pub control: Control,
    pub analysis: JointAnalysis,
    pub rules: Vec<FactorRules>,
    /// For each factor, the m that the user or the factor has fixed.
    fixed: Vec<Option<usize>>,
    is_real: OnceLock<bool>,
}

impl Joint {
    pub fn new(question: JointQuestion, control: &Control) -> Fallible<Self> {
        Self::of_analysis(question, JointAnalysis::new(question.function, question.space)?, control)
    }

    pub(super) fn of_analysis(
        question: JointQuestion,
        analysis: JointAnalysis,
        control: &Control,
    ) -> Fallible<Self> {
        let JointQuestion { space, quantity, m, .. } = question;
        let mut rules = Vec::new();
        let mut fixed = Vec::new();
        for (place, (factor, dependence)) in space.factors.iter().zip(&analysis.factors).enumerate()
        {
            let given = m.map(|all| all[place]);
            let own = FactorRules::new(factor, dependence, quantity, given, control)?;
            fixed.push(if let FactorRules::Lifted(lift) = &own { lift.fixed() } else { given });
            rules.push(own);
        }

        let space = space.clone();
        let control = control.clone();
        Ok(Joint { space, quantity, control, analysis, rules, fixed, is_real: OnceLock::new() })
    }

    /// For the law of the integrand. That is no polynomial in any factor that the integrand depends on.
    pub fn of_statistic(question: JointQuestion, control: &Control) -> Fallible<Self> {
        let mut joint = Self::new(question, control)?;
        for (_, source, _) in joint.analysis.function.sourced_parts() {
            let obstacle = Obstacle::NotRational(joint.analysis.function.clone());
            joint.analysis.factors[source.factor].obstacle = Some(obstacle);
        }
        Ok(joint)
    }

    /// The smallest m that is proved exact in one factor.
    pub fn smallest_exact_in(&self, factor: usize) -> Option<usize> {
        self.smallest_for_degree_in(factor).filter(|_| self.rules[factor].can_be_exact())
    }

    /// The smallest m that reaches the degree in one factor, if the integrand is a polynomial there.
    fn smallest_for_degree_in(&self, factor: usize) -> Option<usize> {
        let dependence = &self.analysis.factors[factor];
        let rules = &self.rules[factor];
        let m = rules.smallest_for(dependence.degree);
        (dependence.obstacle.is_none() && rules.degree(m) >= dependence.degree).then_some(m)
    }

    /// The smallest m whose rule is exact modulo a prime.
    pub fn smallest_in_residues(&self) -> Option<usize> {
        let of_factor = |(factor, rules): (usize, &FactorRules)| {
            self.smallest_for_degree_in(factor).filter(|_| rules.can_be_exact_in_residues())
        };
        self.rules.iter().enumerate().map(of_factor).try_fold(0, |most, own| Some(own?.max(most)))
    }

    /// The m of one factor in the rule m.
    pub fn m_of(&self, factor: usize, m: usize) -> usize {
        self.fixed[factor].unwrap_or(m.min(self.smallest_exact_in(factor).unwrap_or(m)))
    }

    pub fn is_exact_in(&self, factor: usize, m: usize) -> bool {
        self.smallest_exact_in(factor).is_some_and(|smallest| smallest <= self.m_of(factor, m))
    }

    /// Each factor's rules, with its m in the rule m.
    pub fn each(&self, m: usize) -> impl Iterator<Item = (&FactorRules, usize)> {
        self.rules.iter().enumerate().map(move |(factor, rules)| (rules, self.m_of(factor, m)))
    }

    /// In residues, a lifted rule may need more points.
    pub(super) fn nodes_of_factors(&self, m: usize, tier: Tier) -> Vec<f64> {
        let of_factor = |(rules, m): (&FactorRules, usize)| match rules {
            FactorRules::Lifted(lift) if tier == Tier::Residues && lift.dimension() > 0 => {
                lift.nodes(lift.for_residues())
            }
            _ => rules.nodes(m),
        };
        self.each(m).map(|factor| of_factor(factor).to_f64().value()).collect()
    }

    /// Leaves a sum with an imaginary part of exactly zero only if that is proved.
    pub(super) fn settled(&self, sum: Enclosure) -> Enclosure {
        if sum.may_be_real() && !sum.is_real() && self.is_real() { sum.folded() } else { sum }
    }

    /// The rules of the factors in which none is exact, or of all if there is no such factor.
    fn growing(&self) -> impl Iterator<Item = &FactorRules> {
        let grows = |factor: usize| self.smallest_exact_in(factor).is_none();
        let is_all = !(0..self.rules.len()).any(grows);
        let all = self.rules.iter().enumerate();
        all.filter(move |(factor, _)| is_all || grows(*factor)).map(|(_, rules)| rules)
    }
}

impl Problem for Joint {
    fn function(&self) -> &Expr {
        &self.analysis.function
    }

    fn control(&self) -> &Control {
        &self.control
    }

    fn dimension(&self) -> usize {
        let of_factor = |rules: &FactorRules| match rules {
            FactorRules::Lifted(lift) => lift.dimension(),
            FactorRules::ByLevel { diagram, .. } => diagram.rank,
        };
        self.rules.iter().map(of_factor).sum()
    }

    fn rational_degree(&self) -> i64 {
        self.analysis.factors.iter().map(|own| own.degree).max().unwrap_or(0)
    }

    fn hidden_degree(&self) -> i64 {
        self.analysis.factors.iter().map(|own| own.hidden_degree).max().unwrap_or(0)
    }

    /// Conjugation permutes the nodes of every rule here.
    fn is_real(&self) -> bool {
        *self.is_real.get_or_init(|| self.analysis.is_real(&self.space))
    }

    fn has_sampled_rules(&self) -> bool {
        self.space.factors.iter().any(|factor| factor.ambient.measure.is_sampled())
    }

    /// The price counts such bounds.
    fn has_dear_nodes(&self) -> bool {
        false
    }

    fn meaning_of(&self, method: Method) -> Method {
        if method == Method::Pfaffian { Method::Determinant } else { method }
    }
}

impl Sizes for Joint {
    /// A factor that is known by one rule fixes the whole only if that rule is not exact.
    fn fixed(&self) -> Option<usize> {
        let is_short = |factor: usize| self.fixed[factor].is_some() && !self.is_exact_in(factor, 0);
        let is_fixed =
            self.fixed.iter().all(Option::is_some) || (0..self.rules.len()).any(is_short);
        let own = |factor: usize| self.fixed[factor].or(self.smallest_exact_in(factor));
        (0..self.rules.len()).filter_map(own).max().filter(|_| is_fixed)
    }

    fn degree(&self, m: usize) -> i64 {
        let grows = |factor: &usize| self.fixed().is_some() || !self.is_exact_in(*factor, m);
        let degree = |factor: usize| self.rules[factor].degree(self.m_of(factor, m));
        let all = || 0..self.rules.len();
        all().filter(grows).map(degree).min().or(all().map(degree).max()).unwrap_or(0)
    }

    fn is_exact(&self, m: usize) -> bool {
        (0..self.rules.len()).all(|factor| self.is_exact_in(factor, m))
    }

    fn smallest_exact(&self) -> Fallible<Option<usize>> {
        let each = (0..self.rules.len()).map(|factor| self.smallest_exact_in(factor));
        Ok(each.collect::<Option<Vec<_>>>().and_then(|all| all.into_iter().max()))
    }

    fn smallest_for(&self, degree: i64) -> usize {
        let exact = (0..self.rules.len()).filter_map(|factor| self.smallest_exact_in(factor));
        self.growing().map(|rules| rules.smallest_for(degree)).chain(exact).max().unwrap_or(0)
    }

    fn for_residues(&self) -> usize {
        self.smallest_in_residues().unwrap_or(0)
    }

    fn check(&self, m: usize) -> Fallible<()> {
        self.each(m).try_for_each(|(rules, m)| rules.check(m))
    }

    fn points(&self, m: usize) -> usize {
        self.growing().map(|rules| rules.points(m)).max().unwrap_or(m)
    }

    fn max_points(&self, generous: bool) -> usize {
        self.points(self.growing().map(|rules| rules.max_m(generous)).min().unwrap_or(0))
    }

    fn alias_period(&self, m: usize) -> usize {
        self.points(m)
    }

    fn nodes(&self, m: usize) -> UBig {
        self.each(m).map(|(rules, m)| rules.nodes(m)).product()
    }
}
