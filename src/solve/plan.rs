//! The one planner: from weight, analysis and options to a family of rules and the m to take.

use std::cell::OnceCell;

use dashu_int::UBig;

use super::Options;
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Coordinate, Expr, Function, Kind, Reflection};
use crate::integrand::{Analysis, Form};
use crate::number::Ball;
use crate::quadrature::{Ends, Ensemble, MAX_POINTS, Measure, Poles, Recipe, Rule, RuleKind};
use crate::work::Control;

/// Rules from a recurrence cost the square of their size.
const MAX_GAUSS_POINTS: usize = 30_000;

pub struct Plan<'a> {
    pub ensemble: &'a Ensemble,
    pub options: &'a Options,
    pub control: &'a Control,
    pub analysis: Analysis,
    /// The integrand as the routes take it.
    pub function: Expr,
    pub recipe: Recipe,
    /// The degree that a rule needs, if one can be exact.
    pub required_degree: Option<i64>,
    /// Whether the user's poles leave out one of the integrand's.
    pub misses_poles: bool,
    form: OnceCell<Result<Form, Expr>>,
    is_real: OnceCell<bool>,
}

pub fn round_count(count: f64) -> String {
    if count < 1e6 { count.to_string() } else { format!("{count:e}") }
}

/// C(m + n, n).
pub fn node_count(count: usize, m: usize) -> UBig {
    (1..=count.min(m)).fold(UBig::ONE, |product, step| product * (count + m + 1 - step) / step)
}

impl<'a> Plan<'a> {
    pub fn new(
        written: &Expr,
        ensemble: &'a Ensemble,
        options: &'a Options,
        control: &'a Control,
    ) -> Fallible<Self> {
        let analysis = Analysis::new(written, ensemble, control)?;
        let measure = ensemble.measure.clone();
        let (poles, degree) = match &options.poles {
            Some(given) if measure.has_angles() || !given.is_empty() => (
                Poles::given(given, !matches!(measure, Measure::Circle))?,
                analysis.degree_with(given),
            ),
            _ => (analysis.poles.clone(), Some(analysis.degree())),
        };
        let ends = if ensemble.variables == 0 { Ends::default() } else { analysis.ends };
        let recipe = Recipe::new(measure, options.rule.clone(), poles, ends)?;
        let function = match &analysis.function {
            function if ensemble.variables == 1 && function.sole_variable().is_some() => {
                function.as_single_product()
            }
            function => function.clone(),
        };
        let (required_degree, misses_poles) =
            (degree.filter(|_| analysis.obstacle.is_none()), degree.is_none());
        let plan = Plan {
            ensemble,
            options,
            control,
            analysis,
            function,
            recipe,
            required_degree,
            misses_poles,
            form: OnceCell::new(),
            is_real: OnceCell::new(),
        };
        plan.check_given_m()?;
        Ok(plan)
    }

    fn check_given_m(&self) -> Fallible<()> {
        let (Some(m), count) = (self.options.m, self.ensemble.variables) else { return Ok(()) };
        let fewest = self.recipe.fewest_points();
        match self.recipe.fixed_m(count) {
            Some(fixed) if fixed != m => Err(Code::InvalidOption
                .fault(format!("the points of this rule fix m at {fixed}"))
                .help("leave out `m`")),
            _ if count > 0 && count + m < fewest => Err(Code::RuleTooSmall
                .fault(format!(
                    "this rule needs at least {fewest} points, and m = {m} gives it {}",
                    count + m
                ))
                .help(format!("write `m = {}` or more", fewest - count))),
            _ => Ok(()),
        }
    }

    /// The m that the user or the weight has fixed.
    pub fn fixed_m(&self) -> Option<usize> {
        self.options.m.or(self.recipe.fixed_m(self.ensemble.variables))
    }

    pub fn degree(&self, m: usize) -> i64 {
        self.recipe.degree(self.ensemble.variables, m)
    }

    pub fn is_exact(&self, m: usize) -> bool {
        self.ensemble.variables == 0
            || self.required_degree.is_some_and(|required| required <= self.degree(m))
    }

    /// The smallest m whose rule exists and is proved exact.
    pub fn minimal_m(&self) -> Fallible<Option<usize>> {
        let Some(required) = self.required_degree else { return Ok(None) };
        let mut m = self.recipe.smallest_m(self.ensemble.variables, required);
        while matches!(self.recipe.kind, RuleKind::Radau(_)) && self.rule_if_any(m)?.is_none() {
            m += 1;
        }
        Ok(self.is_exact(m).then_some(m))
    }

    pub fn max_points(&self) -> usize {
        if self.recipe.is_by_phase() || matches!(self.recipe.measure, Measure::Listed(_)) {
            MAX_POINTS
        } else {
            MAX_GAUSS_POINTS
        }
    }

    pub fn check_size(&self, m: usize) -> Fallible<()> {
        let (size, most) = (m.saturating_add(self.ensemble.variables), self.max_points());
        if size > most {
            let fault = Code::Limit.fault(format!(
                "the rule would have {size} points in each variable, and the most is {most}"
            ));
            return Err(fault.help("lower `m`, or the degree of the integrand"));
        }
        Ok(())
    }

    /// At the present precision. A quasi-Gauss rule may not exist, or may have a point outside
    /// [−1, 1] where the integrand needs an angle.
    pub fn rule_if_any(&self, m: usize) -> Fallible<Option<Rule<Ball>>> {
        self.check_size(m)?;
        let size = if self.ensemble.variables == 0 { 0 } else { self.ensemble.variables + m };
        let needs_angle = |node: &Expr| match node.kind() {
            Kind::Apply(Function::Re | Function::Im | Function::Abs | Function::Conj, inner) => {
                inner.is_angular()
            }
            other => matches!(other, Kind::Variable(Coordinate::Theta, _)),
        };
        let is_usable = |rule: &Rule<Ball>| {
            !matches!(self.recipe.kind, RuleKind::Radau(_))
                || rule.points.iter().all(|point| point.theta.is_finite())
                || !self.function.nodes(|node| !node.is_angular()).iter().any(needs_angle)
        };
        Ok(self.recipe.build(size, self.control)?.filter(is_usable))
    }

    pub fn rule(&self, m: usize) -> Fallible<Rule<Ball>> {
        self.rule_if_any(m)?.ok_or_else(|| {
            let fault = Code::InvalidOption
                .fault(format!("at m = {m} there is no quasi-Gauss rule through this point"));
            fault.help(format!("write `m = {}`, or move the point", m + 1))
        })
    }

    /// The form for the determinant route, or the part of the integrand that rules it out.
    pub fn form(&self) -> Result<&Form, &Expr> {
        let on_circle = matches!(self.ensemble.measure, Measure::Circle);
        self.form
            .get_or_init(|| Form::of(&self.function, self.ensemble.variables, on_circle))
            .as_ref()
    }

    /// Whether the result is proved real: the integrand is, or a symmetry of the weight conjugates it.
    pub fn is_real(&self) -> bool {
        *self.is_real.get_or_init(|| {
            // A rule that is not exact need not share the symmetry.
            let is_integral = self.fixed_m().is_none_or(|m| self.is_exact(m));
            let symmetries =
                if is_integral { self.ensemble.measure.reflections() } else { Vec::new() };
            std::iter::once(Reflection::None)
                .chain(symmetries)
                .any(|reflection| self.analysis.is_real_under(reflection))
        })
    }

    pub fn too_many_nodes(&self, m: usize, limit: f64) -> Fault {
        let nodes = node_count(self.ensemble.variables, m).to_string();
        let nodes = if nodes.len() > 24 {
            format!("{}.{}e+{}", &nodes[..1], &nodes[1..3], nodes.len() - 1)
        } else {
            nodes
        };
        let message = format!(
            "the rule with m = {m} has {nodes} nodes, more than the {} allowed",
            round_count(limit)
        );
        let fault = |more: &str| Code::TooManyNodes.fault(format!("{message}{more}"));
        match self.form() {
            Err(culprit) => fault(", and a part of the integrand rules out the determinant")
                .blame(culprit.digest())
                .help("lower the size or `m`, or raise `max_nodes`; products over the eigenvalues times polynomials in traces need no nodes"),
            Ok(_) if self.options.method.is_some() && self.options.method != Some(super::Method::Determinant) => {
                fault("").help("leave out `method = sum`, so that a determinant can do the sum, or raise `max_nodes`")
            }
            Ok(_) => fault(", and the determinant is too costly as well").help("lower the size or the powers, or raise `max_nodes`"),
        }
    }
}
