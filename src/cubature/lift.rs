//! An integral over an ensemble, and the family of lifted rules that serves it (Proposition 1).
//!
//! The routes by subsets and by determinant are two ways to the sum of the same rule. All that they
//! share is here: the choice of the rule, its sizes, and the scale of the result.

use std::sync::OnceLock;

use dashu_int::UBig;

use super::{Method, Problem, Sizes, Sum, Tier};
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Function, Kind, Reduction, Reflection};
use crate::integrand::Analysis;
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude};
use crate::quadrature::{
    Circular, Ends, Ensemble, ModularRule, Poles, Quantity, Recipe, Repulsion, Rule, RuleKind,
};
use crate::work::Control;

/// The operations on balls in one node of a table, which is complex.
const OPERATIONS_PER_ENTRY: f64 = 4.0;
/// The cost for each pair of points of an interpolatory rule in residues.
const INTERPOLATION: f64 = 10.0;

/// One integral over one component of a weight, as the user has put it.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub function: &'a Expr,
    pub ensemble: &'a Ensemble,
    pub quantity: Quantity,
    /// What the user has fixed of the rule.
    pub m: Option<usize>,
    pub poles: Option<&'a [Expr]>,
    pub kind: &'a RuleKind,
}

/// A question with its analysis and its one-dimensional rules.
#[derive(Clone)]
pub struct Lift {
    pub ensemble: Ensemble,
    pub quantity: Quantity,
    pub control: Control,
    pub analysis: Analysis,
    /// The integrand as the routes take it.
    pub function: Expr,
    pub recipe: Recipe,
    /// The degree that a rule needs, if one can be exact. At β = 1 none can.
    pub required_degree: Option<i64>,
    /// Whether the user's poles leave out one of the integrand's.
    pub misses_poles: bool,
    given_m: Option<usize>,
    is_real: OnceLock<bool>,
}

impl Lift {
    pub fn new(question: Question, control: &Control) -> Fallible<Self> {
        let ensemble = question.ensemble;
        let measure = &ensemble.measure;
        let analysis = Analysis::new(question.function, ensemble, control)?;
        let (poles, degree) = match question.poles {
            Some(given) if measure.has_angles() || !given.is_empty() => {
                (Poles::given(given, !measure.is_on_circle())?, analysis.degree_with(given))
            }
            _ => (analysis.poles.clone(), Some(analysis.degree())),
        };
        let ends = if ensemble.variables == 0 { Ends::default() } else { analysis.ends };
        let recipe = Recipe::new(measure.clone(), question.kind.clone(), poles, ends)?;

        let function = if ensemble.variables == 1 && analysis.function.sole_variable().is_some() {
            analysis.function.as_single_product()
        } else {
            analysis.function.clone()
        };
        let lift = Lift {
            ensemble: ensemble.clone(),
            quantity: question.quantity,
            control: control.clone(),
            function,
            recipe,
            required_degree: degree
                .filter(|_| analysis.obstacle.is_none() && !ensemble.has_kinked_repulsion()),
            misses_poles: degree.is_none(),
            analysis,
            given_m: question.m,
            is_real: OnceLock::new(),
        };
        question.m.map_or(Ok(()), |m| lift.check_given(m))?;
        Ok(lift)
    }

    /// With the rules that cub 0.1.0 made, under another control.
    pub(super) fn as_released(&self, control: Control) -> Self {
        Lift { recipe: self.recipe.as_released(), control, ..self.clone() }
    }

    fn check_given(&self, m: usize) -> Fallible<()> {
        let variables = self.ensemble.polynomials();
        let fewest = self.recipe.fewest_points();
        match self.recipe.fixed_m(variables) {
            Some(fixed) if fixed != m => Err(Code::InvalidOption
                .fault(format!("the points of this rule fix m at {fixed}"))
                .help("leave out `m`")),
            _ if variables > 0 && variables + m < fewest => Err(Code::RuleTooSmall
                .fault(format!(
                    "this rule needs at least {fewest} points, and m = {m} gives it {}",
                    variables + m
                ))
                .help(format!("write `m = {}` or more", fewest - variables))),
            _ => Ok(()),
        }
    }

    /// Whether some of its rules may not exist.
    pub fn is_quasi_gauss(&self) -> bool {
        matches!(self.recipe.kind, RuleKind::Radau(_))
    }

    /// At the present precision. A quasi-Gauss rule may not exist, or may have a point outside
    /// [−1, 1] where the integrand needs an angle.
    pub fn rule_if_any(&self, m: usize) -> Fallible<Option<Rule<Ball>>> {
        self.check(m)?;
        let points = if self.ensemble.variables == 0 { 0 } else { self.points(m) };
        let is_usable = |rule: &Rule<Ball>| {
            !self.is_quasi_gauss()
                || rule.points.iter().all(|point| point.theta.is_finite())
                || !self.function.nodes(|node| !node.is_angular()).iter().any(needs_real_angle)
        };
        let repulsion = Repulsion::new(self.ensemble.beta, Ball::sqrt);
        let rule = self.recipe.build(points, &self.control)?.filter(is_usable);
        Ok(rule.map(|rule| Rule { repulsion, ..rule }))
    }

    pub fn rule(&self, m: usize) -> Fallible<Rule<Ball>> {
        self.rule_if_any(m)?.ok_or_else(|| {
            Code::InvalidOption
                .fault(format!("at m = {m} there is no quasi-Gauss rule through this point"))
                .help(format!("write `m = {}`, or move the point", m + 1))
        })
    }

    /// If the ensemble is `COE` or `CSE`.
    pub(super) fn circular(&self) -> Option<Circular> {
        Circular::of(&self.ensemble, self.analysis.degree())
    }

    /// The cost of the rule and the tables.
    pub(super) fn preparation(&self, m: usize, tier: Tier) -> f64 {
        let points = self.points(m) as f64;
        let rule = if tier == Tier::Residues && !self.recipe.measure.is_known_by_one_rule() {
            points * points * INTERPOLATION
        } else {
            self.recipe.cost(points, tier.unit_costs())
        };

        let entry = |node: &Expr| match node.kind() {
            Kind::Apply(..) | Kind::Raise(..) => tier.function(),
            _ => OPERATIONS_PER_ENTRY * tier.ball_operation(),
        };
        let nodes = self.function.nodes(Expr::is_constant);
        let tabulated = nodes.iter().filter(|node| node.sole_variable().is_some());
        rule + points * tabulated.map(entry).sum::<f64>()
    }

    /// Leaves a sum with an imaginary part of exactly zero only if that is proved. `is_folded` says
    /// that the error of its real part is to be read as a disc.
    pub(super) fn settled(&self, sum: Enclosure, is_folded: bool) -> Enclosure {
        let is_in_doubt = sum.may_be_real() && (is_folded || !sum.is_real());
        if is_in_doubt && self.is_real() {
            sum.folded()
        } else if is_folded {
            sum.unfolded()
        } else {
            sum
        }
    }

    /// What turns the sum of a rule into the quantity that was asked, at the present precision.
    pub(super) fn factor(&self) -> Fallible<Ball> {
        self.ensemble.scale(self.quantity, &self.control)
    }

    /// From the sum of a rule whose terms were each enclosed, and the sum of their moduli.
    pub(super) fn enclosed_sum(
        &self,
        value: Enclosure,
        moduli: Magnitude,
        is_folded: bool,
        factor: Ball,
    ) -> Sum {
        Sum {
            scale: moduli * factor.max_modulus(),
            value: self.settled(value.scale(factor), is_folded),
            is_enclosed: true,
            is_bound: self.recipe.has_proved_errors(),
        }
    }
}

/// Whether the node means something else at a point off the unit circle.
fn needs_real_angle(node: &Expr) -> bool {
    match node.kind() {
        Kind::Apply(Function::Re | Function::Im | Function::Abs | Function::Conj, inner) => {
            inner.is_angular()
        }
        other => matches!(other, Kind::Variable(Coordinate::Theta, _)),
    }
}

impl Problem for Lift {
    fn function(&self) -> &Expr {
        &self.function
    }

    fn control(&self) -> &Control {
        &self.control
    }

    fn dimension(&self) -> usize {
        self.ensemble.variables
    }

    fn rational_degree(&self) -> i64 {
        self.analysis.degree()
    }

    fn hidden_degree(&self) -> i64 {
        self.analysis.hidden_degree()
    }

    fn is_real(&self) -> bool {
        *self.is_real.get_or_init(|| {
            let mut reflections = vec![Reflection::None];
            // A rule that is not exact need not share the symmetry.
            if self.fixed().is_none_or(|m| self.is_exact(m)) {
                reflections.extend(self.ensemble.measure.reflections());
            }
            reflections.into_iter().any(|reflection| self.analysis.is_real_under(reflection))
        })
    }

    fn has_sampled_rules(&self) -> bool {
        self.ensemble.measure.is_sampled()
    }

    fn has_dear_nodes(&self) -> bool {
        let is_dear = |node: &Expr| match node.kind() {
            Kind::Apply(Function::Sign, _) => node.sole_variable().is_none() && !node.is_constant(),
            kind => matches!(kind, Kind::Reduce { reduction: Reduction::Sorted(_), .. }),
        };
        self.function.nodes(Expr::is_constant).iter().any(is_dear)
    }

    fn meaning_of(&self, method: Method) -> Method {
        method.under(self.ensemble.beta)
    }
}

impl Sizes for Lift {
    fn fixed(&self) -> Option<usize> {
        self.given_m.or(self.recipe.fixed_m(self.ensemble.variables))
    }

    fn degree(&self, m: usize) -> i64 {
        self.recipe.degree(self.ensemble.polynomials(), m)
    }

    fn is_exact(&self, m: usize) -> bool {
        self.ensemble.variables == 0
            || self.required_degree.is_some_and(|required| required <= self.degree(m))
    }

    fn smallest_exact(&self) -> Fallible<Option<usize>> {
        let Some(required) = self.required_degree else { return Ok(None) };
        let mut m = self.smallest_for(required);
        while self.is_quasi_gauss() && self.rule_if_any(m)?.is_none() {
            m += 1;
        }
        Ok(self.is_exact(m).then_some(m))
    }

    fn smallest_for(&self, degree: i64) -> usize {
        self.recipe.smallest_m(self.ensemble.polynomials(), degree)
    }

    fn for_residues(&self) -> usize {
        ModularRule::points_needed(&self.recipe, &self.ensemble, self.analysis.degree())
            - self.ensemble.polynomials()
    }

    fn check(&self, m: usize) -> Fallible<()> {
        let points = self.points(m);
        let most = self.recipe.max_points();
        if points > most {
            return Err(Code::Limit
                .fault(format!(
                    "the rule would have {points} points in each variable, and the most is {most}"
                ))
                .help("lower `m`, or the degree of the integrand"));
        }
        Ok(())
    }

    fn points(&self, m: usize) -> usize {
        m.saturating_add(self.ensemble.polynomials())
    }

    fn max_points(&self, generous: bool) -> usize {
        if generous {
            self.recipe.max_points()
        } else {
            self.recipe.max_points_in_sequence(self.ensemble.polynomials())
        }
    }

    fn alias_period(&self, m: usize) -> usize {
        self.recipe.alias_period(self.points(m))
    }

    /// The subsets of n points.
    fn nodes(&self, m: usize) -> UBig {
        subsets(self.points(m), self.ensemble.variables)
    }
}

/// The ways to choose some of at least as many `points`.
pub(super) fn subsets(points: usize, chosen: usize) -> UBig {
    (1..=chosen.min(points - chosen))
        .fold(UBig::ONE, |product, step| product * (points + 1 - step) / step)
}
