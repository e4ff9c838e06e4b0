//! A family of one-dimensional rules, one for each number of points.

use num_traits::{One, Zero};

use super::gauss::gauss_rule;
use super::marching::{self, GaussPoint};
use super::szego::{Interval, szego_rule};
use super::{Density, Ends, Fit, Flags, Measure, Poles, Recurrence, Rule};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Expr, Point, Tape};
use crate::number::{
    BASE_PRECISION, Ball, ComplexBall, Enclosure, Field, Magnitude, with_precision,
};
use crate::work::Control;

/// The most points of any rule, which take some seconds and about a gigabyte.
const MAX_POINTS: usize = 1_000_000;
/// Rules from a recurrence cost the square of their points.
const MAX_GAUSS_POINTS: usize = 30_000;
/// From here on, a classical Gauss rule comes more quickly from its differential equation.
const FEWEST_MARCHED: usize = 257;
/// The most points that a sequence of growing rules reaches unasked, by a phase and otherwise.
const MAX_UNASKED_BY_PHASE: usize = 100_000;
const MAX_UNASKED: usize = 10_000;
/// Each rule from panels fits them anew, at a cost of some 100 operations for each pair of points.
const MAX_SAMPLED_POINTS: usize = 500;

/// Which of a measure's rules is meant, as the option `rule` says.
#[derive(Clone, Default, Hash)]
pub enum RuleKind {
    #[default]
    Gauss,
    Lobatto,
    /// With a point at this place.
    Radau(Expr),
    /// With the auxiliary flags and poles of Theorem 2.
    Szego(Flags, Poles),
    /// On the circle, with no point at 1 and no symmetry.
    Turned,
    /// For a coupled integrand, with its singularities in one variable taken in.
    Fitted(Fit),
}

/// What arithmetic costs at some precision, in units of about a nanosecond.
#[derive(Clone, Copy)]
pub struct UnitCosts {
    pub bits: usize,
    pub operation: f64,
    /// An elementary function.
    pub function: f64,
}

/// All that fixes a rule but its number of points.
#[derive(Clone)]
pub struct Recipe {
    pub measure: Measure,
    pub kind: RuleKind,
    pub poles: Poles,
    /// The orders of the poles at the ends, which lower the measure's exponents.
    pub ends: Ends<u64>,
    is_as_released: bool,
}

fn invalid(message: &str, help: &str) -> Fault {
    Code::InvalidOption.fault(message).help(help)
}

impl Recipe {
    /// Fails unless the measure has rules of this kind.
    pub fn new(measure: Measure, kind: RuleKind, poles: Poles, ends: Ends<u64>) -> Fallible<Self> {
        let Ends { low, high } = measure.support();
        let beyond = |a: Option<&Expr>, b: Option<&Expr>| {
            a.zip(b).is_some_and(|(a, b)| (a - b).enclose().re.is_positive())
        };
        let at_ends = match &kind {
            RuleKind::Gauss | RuleKind::Turned | RuleKind::Fitted(_) => Ends::default(),
            RuleKind::Lobatto => Ends { low: true, high: true },
            RuleKind::Radau(place) => {
                Ends { low: low.as_ref() == Some(place), high: high.as_ref() == Some(place) }
            }
            RuleKind::Szego(flags, _) => Ends { low: !flags.plus, high: !flags.minus },
        };

        match (&measure, &kind) {
            _ if poles.count() > 0 && !measure.has_angles() => Err(invalid(
                "poles can be built in only where there are angles",
                "leave out `poles`; cub then raises m until `tol` is met",
            )),
            (_, RuleKind::Gauss | RuleKind::Turned | RuleKind::Fitted(_)) => Ok(()),
            (Measure::Listed(_), _) => {
                Err(invalid("this weight is a rule already", "leave out `rule`"))
            }
            (Measure::Circle, _) => Err(invalid(
                "a weight on the whole circle has one kind of rule",
                "leave out `rule`",
            )),
            (_, RuleKind::Szego(..)) if !measure.has_angles() => Err(invalid(
                "`szego` is for `chebyshev` and the orthogonal and symplectic groups",
                "write `rule = gauss`, `radau(t)` or `lobatto`",
            )),
            (_, RuleKind::Lobatto) if low.is_none() || high.is_none() => Err(invalid(
                "a Lobatto rule has a point at both ends, and this interval is infinite",
                "write `rule = gauss` or `rule = radau(t)`",
            )),
            (_, RuleKind::Radau(place))
                if !place.enclose().may_be_real()
                    || beyond(low.as_ref(), Some(place))
                    || beyond(Some(place), high.as_ref()) =>
            {
                Err(invalid(
                    "the point of `radau` lies outside the weight's interval",
                    "choose an end of the interval, or a point inside it",
                ))
            }
            _ if at_ends.low && ends.low > 0 || at_ends.high && ends.high > 0 => Err(invalid(
                "this rule has a point at the end where the integrand has a pole",
                "write `rule = gauss`",
            )),
            _ => Ok(()),
        }?;
        Ok(Recipe { measure, kind, poles, ends, is_as_released: false })
    }

    /// A kind of rule for a singular integrand that is infinite at some node of every Gauss rule,
    /// as log|tr M| is where the points come in pairs ±x.
    pub fn skewed_kind(&self) -> RuleKind {
        match (&self.measure, self.measure.support()) {
            (Measure::Circle, _) => RuleKind::Turned,
            (Measure::Chebyshev(_), _) => RuleKind::Szego(Flags::BOTH, Poles::skew(false)),
            // On the whole line, any place will do that no symmetry singles out.
            (_, Ends { low, high }) => RuleKind::Radau(high.or(low).unwrap_or(Expr::ratio(13, 34))),
        }
    }

    /// The degree D in each variable to which the lift with these n and m is exact.
    pub fn degree(&self, count: usize, m: usize) -> i64 {
        let lifted = |degree: i64| degree - 2 * (count as i64 - 1);
        match &self.measure {
            Measure::Listed(listed) => lifted(listed.degree),
            Measure::Density(density) => {
                self.degree_of_kind(m as i64).min(density.highest_moment.map_or(i64::MAX, lifted))
            }
            _ => self.degree_of_kind(m as i64),
        }
    }

    fn degree_of_kind(&self, m: i64) -> i64 {
        match &self.kind {
            RuleKind::Gauss if matches!(self.measure, Measure::Circle) => m,
            RuleKind::Turned => m - 1,
            RuleKind::Gauss | RuleKind::Fitted(_) => 2 * m + 1,
            RuleKind::Radau(_) => 2 * m,
            RuleKind::Lobatto => 2 * m - 1,
            RuleKind::Szego(flags, auxiliary) => 2 * m + flags.sum() - auxiliary.count() - 1,
        }
    }

    /// The m of a rule that comes in one size.
    pub fn fixed_m(&self, count: usize) -> Option<usize> {
        if let Measure::Listed(listed) = &self.measure {
            Some(listed.pairs.len() - count)
        } else {
            None
        }
    }

    /// The fewest points for which the rule exists: N − 1 > ⌈d_ε⌉ + ⌈d̃_ε⌉ in Theorem 2.
    pub fn fewest_points(&self) -> usize {
        let half_up = |poles: i64, flags: Flags| (poles - flags.sum() + 1).div_euclid(2);
        let least = match (&self.measure, &self.kind) {
            (_, RuleKind::Fitted(fit)) => fit.fewest_points() as i64,
            (_, RuleKind::Turned) => self.poles.count().saturating_add(2),
            (Measure::Circle, _) => self.poles.count().saturating_add(1),
            (_, RuleKind::Lobatto) => 2,
            (Measure::Chebyshev(flags), RuleKind::Gauss) => {
                half_up(self.poles.count(), flags.lowered(self.ends)) + 1
            }
            (Measure::Chebyshev(flags), RuleKind::Szego(own, auxiliary)) => {
                half_up(self.poles.count(), flags.lowered(self.ends))
                    + half_up(auxiliary.count(), *own)
                    + 2
            }
            _ => 1,
        };
        least.max(1) as usize
    }

    /// The smallest m for which the rule exists and reaches `degree`.
    pub fn smallest_m(&self, count: usize, degree: i64) -> usize {
        let step = self.degree_of_kind(1) - self.degree_of_kind(0);
        let missing = degree.saturating_sub(self.degree_of_kind(0)).max(0) as usize;
        let m = self.fixed_m(count).unwrap_or_else(|| missing.div_ceil(step as usize));
        if count == 0 { 0 } else { m.max(self.fewest_points().saturating_sub(count)) }
    }

    /// Whether the points solve a phase equation, at a cost in proportion to their number.
    pub fn is_by_phase(&self) -> bool {
        self.measure.has_angles()
            && matches!(self.kind, RuleKind::Gauss | RuleKind::Szego(..) | RuleKind::Turned)
    }

    /// Whether the errors of the points and weights are proved. Those that come from a recurrence
    /// are estimated, by first-order perturbation.
    pub fn has_proved_errors(&self) -> bool {
        self.is_by_phase() || matches!(self.measure, Measure::Listed(_))
    }

    /// With the bits that cub 0.1.0 gave its rules, by which a checkpoint knows a sum.
    pub fn as_released(&self) -> Self {
        let measure = match &self.measure {
            Measure::Density(density) => Measure::Density(density.as_released().into()),
            other => other.clone(),
        };
        let is_new = matches!(self.kind, RuleKind::Fitted(_));
        if is_new { self.clone() } else { Recipe { measure, is_as_released: true, ..self.clone() } }
    }

    /// Whether a rule of this size comes from a differential equation, in linear time.
    fn is_marched(&self, points: usize) -> bool {
        matches!((&self.measure, &self.kind), (Measure::Classical(_), RuleKind::Gauss))
            && !self.is_as_released
            && points >= FEWEST_MARCHED
    }

    /// Whether a rule of this size comes with ω′ at its points.
    pub fn has_derivatives(&self, points: usize) -> bool {
        self.is_by_phase() || self.is_marched(points)
    }

    fn is_from_panels(&self) -> bool {
        self.measure.is_sampled() || matches!(self.kind, RuleKind::Fitted(_))
    }

    pub fn max_points(&self) -> usize {
        if self.has_derivatives(MAX_POINTS) || self.measure.is_known_by_one_rule() {
            MAX_POINTS
        } else {
            MAX_GAUSS_POINTS
        }
    }

    /// The most points that are worth building unasked, in a sequence of growing rules.
    pub fn max_points_in_sequence(&self, variables: usize) -> usize {
        if self.is_from_panels() {
            return MAX_SAMPLED_POINTS;
        }
        let is_cheap = self.is_by_phase() || self.measure.is_known_by_one_rule();
        (if is_cheap { MAX_UNASKED_BY_PHASE } else { MAX_UNASKED })
            .max(2 * variables)
            .min(self.max_points())
    }

    /// Equally spaced angles cannot tell a frequency from its sum with this.
    pub fn alias_period(&self, points: usize) -> usize {
        match self.measure {
            Measure::Chebyshev(flags) => 2 * points + flags.sum() as usize,
            _ => 2 * points,
        }
    }

    /// The cost of [`Recipe::build`].
    pub fn cost(&self, points: f64, UnitCosts { bits, operation, function }: UnitCosts) -> f64 {
        /// Newton's steps on a phase at the base precision. Each doubling of that adds one.
        const PHASE_STEPS: f64 = 6.0;
        /// A step of the recurrence at one point: its operations, and the cost of all sweeps in vectors.
        const SWEEP_OPERATIONS: f64 = 12.0;
        const VECTOR_SWEEPS: f64 = 25.0;
        /// The samples of panels: a fixed number and more for each point, at the base precision.
        const FIXED_SAMPLES: f64 = 400.0;
        const SAMPLES_PER_POINT: f64 = 8.0;
        /// The operations that rotate one sample past one row.
        const ROTATION: f64 = 15.0;
        /// The operations of a step from one zero to the next, for each bit.
        const MARCH_STEP: f64 = 5.0;

        let doublings = libm::log2(bits as f64 / BASE_PRECISION as f64);
        if self.measure.is_known_by_one_rule() {
            return points * operation;
        } else if self.is_by_phase() {
            return points
                * function
                * (2.0 + (PHASE_STEPS + doublings) * self.poles.distinct() as f64);
        } else if self.is_marched(points as usize) {
            return points * operation * MARCH_STEP * bits as f64;
        }

        let sweeps = if doublings > 0.0 {
            SWEEP_OPERATIONS * operation * (2.0 + doublings)
        } else {
            VECTOR_SWEEPS
        };
        let samples = if self.is_from_panels() {
            (FIXED_SAMPLES + SAMPLES_PER_POINT * points) * libm::exp2(doublings)
        } else {
            0.0
        };
        points * points * sweeps + samples * (4.0 * function + ROTATION * points * operation)
    }

    /// The rule with `size` points at the present precision. A quasi-Gauss rule may not exist.
    pub fn build(&self, size: usize, control: &Control) -> Fallible<Option<Rule<Ball>>> {
        let divisor = self.measure.end_factor(self.ends, &Density::variable());
        let recurrence = match (&self.measure, &self.kind) {
            _ if size == 0 => return Ok(Some(Rule::on_line([]))),
            (Measure::Listed(listed), _) => return Ok(Some(listed.rule())),
            (_, RuleKind::Fitted(fit)) => return fit.rule(&self.measure, size, control).map(Some),
            (_, RuleKind::Turned) => {
                let poles = [self.poles.enclose(), Poles::skew(true).enclose()].concat();
                return szego_rule(None, 1, &poles, size, control).map(Some);
            }
            (Measure::Circle, _) => {
                return szego_rule(None, 0, &self.poles.enclose(), size, control).map(Some);
            }
            (Measure::Chebyshev(flags), RuleKind::Gauss) => {
                return self.szego(*flags, Flags::BOTH, &Poles::default(), size, control).map(Some);
            }
            (Measure::Chebyshev(flags), RuleKind::Szego(own, auxiliary)) => {
                return self.szego(*flags, *own, auxiliary, size, control).map(Some);
            }
            (Measure::Chebyshev(flags), _) => {
                self.szego_recurrence(*flags, &divisor, size, control)?
            }
            (Measure::Density(density), _) => density.recurrence(size, &divisor, control)?,
            (Measure::Classical(classical), _) => {
                let (lowered, mass) = classical.lowered(self.ends).ok_or_else(|| {
                    Code::PoleInDomain.fault("the weight does not absorb this pole")
                })?;
                if self.is_marched(size) {
                    match marching::zeros(&lowered, (size, mass.enclose().re), control)? {
                        Some(zeros) => return Ok(Some(self.of_zeros(zeros, &divisor))),
                        None if size > MAX_GAUSS_POINTS => {
                            return Err(Code::NotFinite
                                .fault(
                                    "a point of this rule is too near to an end for this precision",
                                )
                                .help("ask for more digits, or lower `m`"));
                        }
                        None => {}
                    }
                }
                let mut recurrence = lowered.recurrence(size);
                recurrence.couplings[0] = mass.enclose().re;
                recurrence
            }
        };
        self.by_recurrence(recurrence, &divisor, control)
    }

    fn of_zeros(&self, zeros: Vec<GaussPoint>, divisor: &Expr) -> Rule<Ball> {
        let derivatives = Some(zeros.iter().map(|zero| zero.slope.clone().into()).collect());
        let denominator = self.denominator(divisor);
        let pair = |GaussPoint { place, weight, .. }| {
            let weight = if divisor.is_one() { weight } else { weight * denominator(&place) };
            (place, weight)
        };
        Rule { derivatives, ..Rule::on_line(zeros.into_iter().map(pair)) }
    }

    /// The Gauss rule of `recurrence`, after moving it through the points that the kind prescribes.
    fn by_recurrence(
        &self,
        mut recurrence: Recurrence<Ball>,
        divisor: &Expr,
        control: &Control,
    ) -> Fallible<Option<Rule<Ball>>> {
        let Ends { low, high } = self.measure.support();
        let places: Vec<Ball> = match &self.kind {
            RuleKind::Radau(place) => vec![place.enclose().re],
            RuleKind::Lobatto => low.into_iter().chain(high).map(|end| end.enclose().re).collect(),
            RuleKind::Gauss | RuleKind::Szego(..) | RuleKind::Turned | RuleKind::Fitted(_) => {
                Vec::new()
            }
        };
        if !recurrence.prescribe(&places, control)? {
            return Ok(None);
        }

        let mut pairs = gauss_rule(&recurrence, control)?;
        for place in &places {
            if let Some(pair) =
                pairs.iter_mut().find(|(x, _)| x.is_finite() && (x - place).may_be_zero())
            {
                pair.0 = place.clone();
            }
        }

        let denominator = self.denominator(divisor);
        let pairs = pairs.into_iter().map(|(x, weight)| (x.clone(), weight * denominator(&x)));
        Ok(Some(Rule::in_domain(pairs, self.measure.domain())))
    }

    /// The part of the integrand's denominator that the rule has taken into its weight.
    fn denominator(&self, divisor: &Expr) -> impl Fn(&Ball) -> Ball + use<> {
        let ends = Tape::<Ball>::new(std::slice::from_ref(divisor));
        let poles = self.poles.enclose();
        move |x| {
            let factor = |(a, times): &(Enclosure, u64)| {
                (Enclosure::one() - a.scale(x.shifted(1)) + a.square()).power(*times as i64)
            };
            (ends.at_point(&Point::on_line(x.clone())).remove(0)
                * <Enclosure as Field>::product(poles.iter().map(factor)))
            .re
        }
    }

    fn szego(
        &self,
        measure: Flags,
        auxiliary: Flags,
        more: &Poles,
        size: usize,
        control: &Control,
    ) -> Fallible<Rule<Ball>> {
        let interval = Interval { measure, lowered: measure.lowered(self.ends), auxiliary };
        szego_rule(
            Some(interval),
            0,
            &[self.poles.enclose(), more.enclose()].concat(),
            size,
            control,
        )
    }

    /// Beyond half the number of poles, the recurrence of a Bernstein–Szegő weight is that of the
    /// Chebyshev polynomials. The terms before come from a small Gauss rule.
    fn szego_recurrence(
        &self,
        flags: Flags,
        divisor: &Expr,
        size: usize,
        control: &Control,
    ) -> Fallible<Recurrence<Ball>> {
        let special = self.poles.count() as usize / 2 + 3;
        let Recurrence { mut centres, mut couplings } =
            with_precision(2 * crate::number::precision(), || {
                let rule = self.szego(flags, Flags::BOTH, &Poles::default(), special, control)?;
                let denominator = self.denominator(divisor);
                let weights: Vec<Ball> = rule
                    .points
                    .iter()
                    .zip(&rule.weights)
                    .map(|(point, weight)| weight / denominator(&point.x))
                    .collect();

                let error =
                    weights.iter().map(Ball::relative_error).fold(Magnitude::ZERO, Magnitude::max);
                let measure: Vec<_> = rule
                    .points
                    .into_iter()
                    .zip(weights)
                    .map(|(point, weight)| (point.x.middle, weight.middle))
                    .collect();
                let recurrence = Recurrence::of_points(&measure, special, &|| control.poll())?;
                Fallible::Ok(recurrence.enclosed(error.sqrt()))
            })?;

        centres.resize(size, Ball::zero());
        couplings.resize(size, Ball::from(0.25));
        Ok(Recurrence { centres, couplings })
    }
}
