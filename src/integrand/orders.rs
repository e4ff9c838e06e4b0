//! Finds the order statistics in an integrand, however their values are bent or mirrored.
//!
//! The variables are ranked by their *level*: θ where there are angles and else x, or the distance
//! of that from a centre. So `max(log(x))` and `max(x^2)` are functions of one level each.

use super::monotone::{Trend, trend};
use super::regions::Regions;
use crate::graph::{Coordinate, Expr, Function, Kind, Reduction, Slot};
use crate::quadrature::{Domain, Ensemble, Measure};

/// The level that has a given number of others below it.
#[derive(Clone, PartialEq)]
pub struct Order {
    /// That from which levels are distances, if they are.
    pub centre: Option<Expr>,
    pub below: usize,
}

/// A function of one variable as a monotone function of its level.
pub struct Ranked {
    pub centre: Option<Expr>,
    /// With `x` for the level.
    pub map: Expr,
    pub trend: Trend,
}

/// `body` is a function of [`Slot::Each`].
pub fn ranked(body: &Expr, measure: &Measure) -> Option<Ranked> {
    let mut regions = Regions::new(measure);
    let mut parts = body.nodes(Expr::is_constant);
    // The plain position comes first, since it has one branch.
    parts.sort_by_key(|part| !matches!(part.kind(), Kind::Variable(..)));
    parts.iter().find_map(|part| {
        let inner = as_level(part, measure.domain())?;
        let stand_in = Expr::variable(Coordinate::X, Slot::Index(0));
        let outer = body.rewrite(&mut |node| (node == part).then(|| stand_in.clone()));
        (!outer.has_each()).then_some(())?;
        let trend = trend(body, part, &mut regions)?.after(inner.trend);
        Some(Ranked { map: outer.substitute(|_, _| Some(inner.map.clone())), trend, ..inner })
    })
}

/// A coordinate, or the modulus or an even power of a linear function of one.
fn as_level(node: &Expr, domain: Domain) -> Option<Ranked> {
    let level = Expr::each(Coordinate::X);
    let rising = |centre, map| Some(Ranked { centre, map, trend: Trend::Rising });
    let (linear, exponent) = match (node.kind(), domain) {
        (Kind::Variable(Coordinate::X, _), Domain::HalfCircle) => {
            let map = level.apply(Function::Cos);
            return Some(Ranked { centre: None, map, trend: Trend::Falling });
        }
        (Kind::Variable(Coordinate::X, _), Domain::Circle) => {
            return rising(Some(Expr::pi()), -level.apply(Function::Cos));
        }
        (Kind::Variable(Coordinate::X | Coordinate::Theta, _), _) => return rising(None, level),
        (Kind::Apply(Function::Abs, inner), _) => (inner, 1),
        (Kind::Power(base, whole @ 2..), _) if whole % 2 == 0 => (base, *whole),
        _ => return None,
    };
    if domain == Domain::HalfCircle && *linear == level {
        let centre = Expr::pi() / Expr::integer(2);
        return rising(Some(centre), level.apply(Function::Sin).power(exponent));
    }

    let position =
        Expr::each(if domain == Domain::Line { Coordinate::X } else { Coordinate::Theta });
    let (offsets, terms): (Vec<Expr>, Vec<Expr>) =
        linear.terms().iter().cloned().partition(Expr::is_constant);
    let (slope, variable) = Expr::sum(terms).split(Expr::is_constant);
    let centre = -Expr::sum(offsets) / &slope;
    let is_real = |constant: &Expr| constant.conjugate() == *constant;
    (variable == position && is_real(&slope) && is_real(&centre)).then_some(())?;
    rising(Some(centre), (slope.apply(Function::Abs) * level).power(exponent))
}

pub fn is_order_statistic(node: &Expr) -> bool {
    matches!(node.kind(), Kind::Reduce { reduction: Reduction::Max | Reduction::Sorted(_), .. })
}

/// A function of some order statistics alone.
pub struct OfOrders {
    /// In ascending order, if they have one centre.
    pub orders: Vec<Order>,
    /// With `x[1]`, `x[2]`, … for their levels.
    pub function: Expr,
    /// For each, the function's trend in it, where that is proved.
    pub trends: Vec<Option<Trend>>,
}

impl OfOrders {
    pub fn of(function: &Expr, ensemble: &Ensemble) -> Option<Self> {
        let mut found: Vec<(Expr, Order, Ranked)> = Vec::new();
        for node in function.nodes(|node| node.is_constant() || is_order_statistic(node)) {
            let (below, count, body) = match node.kind() {
                Kind::Reduce { reduction: Reduction::Max, count, body } => (count - 1, count, body),
                Kind::Reduce { reduction: Reduction::Sorted(below), count, body } => {
                    (*below, count, body)
                }
                Kind::Reduce { .. } | Kind::Series { .. } | Kind::Variable(..) => return None,
                _ => continue,
            };
            let ranked = ranked(body, &ensemble.measure)?;
            let below = if ranked.trend == Trend::Rising { below } else { count - 1 - below };
            found.push((node.clone(), Order { centre: ranked.centre.clone(), below }, ranked));
        }
        found.sort_by_key(|(_, order, _)| order.below);
        let mut orders: Vec<Order> = Vec::new();
        for (_, order, _) in &found {
            if !orders.contains(order) {
                orders.push(order.clone());
            }
        }

        let in_levels = function.rewrite(&mut |node| {
            let (_, order, ranked) = found.iter().find(|(own, ..)| own == node)?;
            Some(ranked.map.at(orders.iter().position(|own| own == order)?))
        });
        let mut regions = Regions::new(&ensemble.measure);
        let trend_in = |order: &Order| {
            let parts = found.iter().filter(|(_, own, _)| own == order);
            let trends: Option<Vec<Trend>> = parts
                .map(|(node, _, ranked)| {
                    Some(trend(function, node, &mut regions)?.after(ranked.trend))
                })
                .collect();
            trends.filter(|all| all.iter().all(|own| *own == all[0])).map(|all| all[0])
        };
        let trends = orders.iter().map(trend_in).collect();
        Some(OfOrders { orders, function: in_levels, trends })
    }
}

/// Where an integrand has kinks or jumps that couple its variables.
#[derive(Clone, Copy, PartialEq)]
pub enum Kinks {
    Nowhere,
    /// Only where two of them meet, so that it is smooth once they are sorted.
    AtTies,
    Elsewhere,
}

pub fn coupled_kinks(function: &Expr, measure: &Measure) -> Kinks {
    let is_monotone =
        |body: &Expr| ranked(body, measure).is_some_and(|ranked| ranked.centre.is_none());
    // c f(x_j) − c f(x_k), for a monotone f.
    let is_gap = |difference: &Expr| {
        let (_, difference) = difference.split(Expr::is_constant);
        let [first, second] = difference.free_indices()[..] else { return false };
        let own = difference.terms().iter().filter(|term| term.free_indices() == [first]);
        let body = Expr::sum(own.cloned()).rename(|_| Slot::Each);
        body.at(first) - body.at(second) == difference && is_monotone(&body)
    };

    let is_simple = |node: &Expr| node.is_constant() || node.sole_variable().is_some();
    let mut regions = Regions::new(measure);
    let mut kinks = Kinks::Nowhere;
    for node in function.nodes(is_simple).iter().filter(|node| !is_simple(node) && node.is_kinked())
    {
        let is_sound = match node.kind() {
            Kind::Reduce { body, .. } => is_monotone(body),
            _ if node.as_indicator().is_some() => continue,
            Kind::Apply(Function::Abs | Function::Sign, inner)
                if regions.is_positive(inner) || regions.of(inner).least_modulus() > 0.0 =>
            {
                continue;
            }
            _ => node.critical_functions().iter().all(is_gap),
        };
        if !is_sound {
            return Kinks::Elsewhere;
        }
        kinks = Kinks::AtTies;
    }
    kinks
}
