//! The parts of an integrand that could make it infinite, or could hide something between the nodes
//! of a rule. Intervals rule out most of them at once.

use super::regions::Regions;
use super::smoothness::is_built_in;
use crate::graph::{Expr, Function, Kind};
use crate::quadrature::Measure;

/// From this power on, a function that is no polynomial can make a narrow peak.
const PEAKED_POWER: i64 = 32;

/// An exponential whose argument spans more than this can make a peak that Gauss rules miss.
const PEAKED_SPAN: f64 = 60.0;
/// A power nearer than this to −1 keeps most of its mass closer to its singularity than any node.
const NEARLY_DIVERGENT: f64 = 0.25;

/// A function that can change much where its argument changes little.
pub enum Feature {
    /// The exponential of this argument.
    Exponential(Expr),
    /// A smoothed step where this argument is near zero.
    Step(Expr),
    /// A large or a negative power of this base.
    Power(Expr, f64),
    /// A kink or a jump where this real argument is zero.
    Kink(Expr),
}

/// What intervals over the whole domain have left open.
#[derive(Default)]
pub struct Hazards {
    /// The nodes whose argument may reach a pole or a branch point.
    pub singular: Vec<Expr>,
    /// Whether the integrand may be too large to be integrable, somewhere or far out.
    pub may_diverge: bool,
    pub features: Vec<Feature>,
    /// The order p of the slowest error N^−p, if a power is so near to −1 that sums would not show it.
    pub slowest_order: Option<f64>,
}

impl Hazards {
    /// `has_rule_poles` says that the rule has built in all the poles of the rational parts.
    pub fn of(function: &Expr, measure: &Measure, has_rule_poles: bool) -> Self {
        let is_harmless = |node: &Expr| {
            node.is_constant()
                || has_rule_poles && node.sole_variable().is_some() && is_built_in(node, measure)
        };
        let mut regions = Regions::new(measure);
        let mut hazards = Hazards::default();
        for node in function.nodes(is_harmless).iter().filter(|node| !is_harmless(node)) {
            hazards.add(node, &mut regions, measure);
        }
        hazards
    }

    /// Whether some part of `function` may be nearly zero except in a narrow peak.
    pub fn may_peak(function: &Expr, measure: &Measure) -> bool {
        let mut regions = Regions::new(measure);
        Hazards::of(function, measure, false).features.iter().any(|feature| match feature {
            Feature::Exponential(exponent) => {
                let span = regions.of(exponent);
                span.high - span.low > PEAKED_SPAN
            }
            Feature::Power(_, power) => *power >= PEAKED_POWER as f64,
            Feature::Step(_) | Feature::Kink(_) => false,
        })
    }

    /// Whether such a part is added to something, so that sums which miss it still agree.
    pub fn may_hide_peak(function: &Expr, measure: &Measure) -> bool {
        let nodes = function.nodes(Expr::is_constant);
        let mut sums = nodes.iter().filter(|node| matches!(node.kind(), Kind::Sum(_)));
        sums.any(|sum| !sum.is_constant() && Hazards::may_peak(sum, measure))
    }

    pub(super) fn add(&mut self, node: &Expr, regions: &mut Regions, measure: &Measure) {
        let may_vanish = |part: &Expr| regions.of(part).least_modulus() == 0.0;
        let is_singular = node.critical_functions().iter().any(may_vanish);
        if is_singular {
            self.singular.push(node.clone());
        }

        if let (Kind::Raise(_, exponent), whole) = (node.as_power().0.kind(), node.as_power().1)
            && is_singular
        {
            let order = 1.0 + regions.of(exponent).low * whole as f64;
            if order > 0.0 && order < self.slowest_order.unwrap_or(NEARLY_DIVERGENT) {
                self.slowest_order = Some(order);
            }
        }

        let feature = match node.kind() {
            Kind::Power(_, ..0) if is_singular => {
                self.may_diverge = true;
                None
            }
            Kind::Power(base, whole)
                if *whole < 0 || *whole >= PEAKED_POWER && !is_built_in(base, measure) =>
            {
                Some(Feature::Power(base.clone(), whole.unsigned_abs() as f64))
            }
            Kind::Raise(base, exponent) => {
                let power = regions.of(exponent);
                self.may_diverge |= is_singular && power.low < 0.0 || !power.diameter().is_finite();
                let is_peaked =
                    power.low < 0.0 && !is_singular || power.high >= PEAKED_POWER as f64;
                is_peaked.then(|| Feature::Power(base.clone(), power.width()))
            }
            Kind::Apply(Function::Exp, inner) => {
                self.may_diverge |= regions.of(inner).high == f64::INFINITY;
                Some(Feature::Exponential(inner.clone()))
            }
            Kind::Apply(Function::Sin | Function::Cos | Function::Erf | Function::Erfc, inner)
                if regions.of(inner).height == f64::INFINITY =>
            {
                self.may_diverge = true;
                None
            }
            Kind::Apply(
                Function::Tanh | Function::Atan | Function::Erf | Function::Erfc,
                inner,
            ) => Some(Feature::Step(inner.clone())),
            Kind::Apply(Function::Abs | Function::Sign, inner)
                if is_singular && regions.of(inner).is_real() =>
            {
                Some(Feature::Kink(inner.clone()))
            }
            Kind::Max(parts) if is_singular && parts.len() == 2 => {
                Some(Feature::Kink(&parts[0] - &parts[1]))
            }
            _ => None,
        };
        self.features.extend(feature);
    }
}
