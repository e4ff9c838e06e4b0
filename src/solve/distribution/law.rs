//! The law of a statistic on one component of a weight.

use std::sync::{Mutex, PoisonError};

use num_traits::{One, Zero};

use super::map::{Map, Preimage};
use crate::cubature::Method;
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Function, Kind, Reduction, Slot};
use crate::integrand::{
    Argument, OfOrders, Ranked, Region, Regions, as_function_of_sum, opened, ranked, trend,
};
use crate::number::{Ball, ComplexBall, Magnitude};
use crate::quadrature::{Ends, Ensemble, Quantity, Space};
use crate::solve::effort::Estimate;
use crate::solve::expansion::Expansion;
use crate::solve::integral::integrate;
use crate::solve::joint::JointPlan;
use crate::solve::ordered::{Axis, Bulk, Density, Table, mean_of_level};
use crate::solve::outcome::Integral;
use crate::solve::plan::Plan;
use crate::solve::tolerance::Tolerance;
use crate::solve::{Digits, Options, one_sum};
use crate::work::Control;

/// A density at the end of an interval is the limit of those at two distances, with this many
/// times the bits of accuracy in their exponents.
const LIMIT_DEPTHS: [f64; 2] = [2.2, 3.0];

/// What is known of a statistic beyond the probabilities of conditions on it.
enum Structure {
    /// It is a monotone function of one level.
    Level {
        table: Box<Mutex<Table>>,
        map: Map,
    },
    /// It is a monotone function of the sum of this body.
    Sum {
        body: Expr,
        map: Map,
    },
    /// It is smooth, and on a weight whose nodes give its transform.
    Smooth,
    Unknown,
}

pub struct Law {
    /// An ensemble, if the statistic has the same law on one.
    pub space: Space,
    /// If it is a function of each variable, one of them is picked at random.
    pub statistic: Expr,
    pub range: Region,
    structure: Structure,
}

impl Law {
    pub fn new(
        statistic: Expr,
        space: &Space,
        options: &Options,
        control: &Control,
    ) -> Fallible<Self> {
        space.check_mass()?;
        let (ensemble, statistic) = match space.as_ensemble(&statistic, options.m.is_some()) {
            Some((ensemble, plain)) if ensemble.variables == 1 => {
                (Some(ensemble), plain.rename(|_| Slot::Each))
            }
            Some((ensemble, plain)) => (Some(ensemble), plain),
            None => (None, statistic),
        };
        let space = ensemble.clone().map_or(space.clone(), Space::from);
        if statistic.has_each() && space.variables() == 0 {
            return Err(Code::Type.fault("this weight has no variable to pick"));
        }
        let range = Regions::on(&space).of(&statistic);
        let mut law = Law { space, statistic, range, structure: Structure::Unknown };

        // This refuses what is not symmetric. A bounded function of it has no pole to be refused for.
        let event = law.mean_of(&(&law.statistic - Expr::ratio(1, 7)).indicator());
        let mut expansion = Expansion::new(Quantity::Average, options, control);
        expansion.add(&event, &law.space)?;
        let is_free = options.has_usual_rule()
            && options.method.is_none()
            && options.digits != Digits::Exact
            && expansion.parts[0].task().sizes().fixed().is_none();
        if is_free && ensemble.is_some() {
            law.structure = match law.as_level(Tolerance::of(options).bits(), control)? {
                Some(structure) => structure,
                None => law.as_sum().unwrap_or(Structure::Unknown),
            };
        } else if is_free && !law.statistic.has_each() && !law.may_have_atoms() {
            law.structure = Structure::Smooth;
        }
        Ok(law)
    }

    /// That of the plain variables of the statistic.
    pub fn ensemble(&self) -> &Ensemble {
        &self.space.factors[0].ambient
    }

    fn as_level(&self, bits: f64, control: &Control) -> Fallible<Option<Structure>> {
        let ensemble = self.ensemble();
        let statistic = &self.statistic;
        let (ranked, below) = match &OfOrders::of(statistic, ensemble) {
            _ if statistic.sole_variable() == Some(Slot::Each) => {
                (ranked(statistic, &ensemble.measure), None)
            }
            Some(OfOrders { orders, function, trends })
                if let ([order], [Some(trend)]) = (&orders[..], &trends[..]) =>
            {
                let map = function.rename(|_| Slot::Each);
                (
                    Some(Ranked { centre: order.centre.clone(), map, trend: *trend }),
                    Some(order.below),
                )
            }
            _ => (None, None),
        };
        let Some(Ranked { centre, map, trend }) = ranked else { return Ok(None) };
        Ok(Density::new(ensemble, centre.as_ref(), below, bits, control)?.map(|density| {
            let map = Map { formula: map, trend, axis: density.levels.whole.clone() };
            Structure::Level { table: Box::new(Mutex::new(Table::new(density))), map }
        }))
    }

    fn as_sum(&self) -> Option<Structure> {
        let ensemble = self.ensemble();
        let statistic = &self.statistic;
        statistic.is_collective().then_some(())?;
        let (argument, formula) =
            as_function_of_sum(&opened(statistic, &ensemble.measure), ensemble)?;
        let Argument::Real(body) = argument else { return None };
        let any_real = Ensemble::one_real_variable();
        let trend =
            trend(&formula, &Expr::each(Coordinate::X), &mut Regions::new(&any_real.measure))?;
        let axis = Axis::new(Ends::default(), Bulk { place: 0.0, width: 1.0 });
        Some(Structure::Sum { body, map: Map { formula, trend, axis } })
    }

    /// The integrand whose average is the mean of a function of the statistic.
    pub fn mean_of(&self, function: &Expr) -> Expr {
        let count = self.ensemble().variables;
        match function.has_each() {
            true => Expr::reduce(Reduction::Sum, count, function) / Expr::integer(count as i64),
            false => function.clone(),
        }
    }

    /// The integrand for the chance that the statistic is above `value`, or for a negative `side` that it is not.
    pub fn event(&self, value: &Expr, side: f64) -> Expr {
        let is_above = match self.side_of_range(value) {
            Some(own) => Expr::integer(i64::from(own > 0.0)),
            None => (&self.statistic - value).indicator(),
        };
        self.mean_of(&if side < 0.0 { is_above.negation() } else { is_above })
    }

    pub fn average(
        &self,
        function: Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<Integral> {
        integrate(&[function], &self.space.clone().into(), options, true, control)
    }

    /// The way in which its values are had, as far as that is known beforehand.
    pub fn method(&self) -> Method {
        match self.structure {
            Structure::Level { .. } => Method::Order,
            _ if self.statistic.sole_variable().is_some() => Method::Panels,
            Structure::Sum { .. } | Structure::Smooth => Method::Transform,
            Structure::Unknown => Method::Sum,
        }
    }

    /// Whether the statistic may be constant where some kink in it takes one side.
    pub fn may_have_atoms(&self) -> bool {
        let nodes = self.statistic.nodes(Expr::is_constant);
        let is_flat =
            |node: &Expr| matches!(node.kind(), Kind::Max(_) | Kind::Apply(Function::Sign, _));
        self.statistic.is_constant() || nodes.iter().any(is_flat)
    }

    pub fn is_tabulated(&self) -> bool {
        matches!(self.structure, Structure::Level { .. })
    }

    /// 1 if the statistic is surely above `value`, and −1 if it surely is not.
    fn side_of_range(&self, value: &Expr) -> Option<f64> {
        let excess =
            |end: f64| end.is_finite().then(|| (value - Expr::of_double(end)).enclose().re);
        if excess(self.range.high).is_some_and(|own| own.is_positive() || own.is_zero()) {
            return Some(-1.0);
        }
        // A table has no atom.
        let is_below = |own: Ball| own.is_negative() || own.is_zero() && self.is_tabulated();
        excess(self.range.low).is_some_and(is_below).then_some(1.0)
    }

    /// The chance of [`Law::event`].
    pub fn tail(
        &self,
        value: &Expr,
        side: f64,
        options: &Options,
        control: &Control,
    ) -> Fallible<Ball> {
        let certain = |holds: bool| Ok(if holds { Ball::one() } else { Ball::zero() });
        if let Some(own) = self.side_of_range(value) {
            return certain(own == side);
        }
        let Structure::Level { table, map } = &self.structure else {
            return Ok(self.average(self.event(value, side), options, control)?.value.enclose().re);
        };
        match map.preimage(value)? {
            Preimage::Beyond(beyond) => certain(beyond != map.side(side)),
            Preimage::At(level) => table.lock().unwrap_or_else(PoisonError::into_inner).tail(
                &level,
                map.side(side),
                control,
            ),
        }
    }

    /// There is none unless the law has a structure.
    pub fn density(
        &self,
        value: &Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<Option<Ball>> {
        if let Structure::Smooth = self.structure {
            let plan =
                JointPlan::new(&self.statistic, &self.space, Quantity::Average, options, control)?;
            return plan.density_at(value, Tolerance::of(options));
        }
        let (Structure::Level { map, .. } | Structure::Sum { map, .. }) = &self.structure else {
            return Ok(None);
        };
        let is_end = [self.range.low, self.range.high]
            .iter()
            .any(|&end| end.is_finite() && Expr::of_double(end) == *value);
        let is_outside = !is_end && self.side_of_range(value).is_some();
        let level = match if is_outside { Preimage::Beyond(0.0) } else { map.preimage(value)? } {
            Preimage::At(level) => level,
            Preimage::Beyond(_) => return Ok(Some(Ball::zero())),
        };
        let density = match &self.structure {
            Structure::Level { table, .. } => {
                let mut table = table.lock().unwrap_or_else(PoisonError::into_inner);
                return density_of_level(&mut table, map, &level, control).map(Some);
            }
            Structure::Sum { body, .. } => {
                let plan = Plan::new(
                    &self.statistic,
                    self.ensemble(),
                    Quantity::Average,
                    options,
                    control,
                );
                let Ok(plan) = plan else { return Ok(None) };
                one_sum::density(&plan, body, &level, Tolerance::of(options))?
            }
            Structure::Smooth | Structure::Unknown => None,
        };
        Ok(density.map(|outcome| outcome.value.value.folded().re / map.slope(&level)))
    }

    /// The mean of a function of `x`, at the statistic.
    pub fn moment(&self, function: &Expr, options: &Options, control: &Control) -> Fallible<Ball> {
        let at = |value: &Expr| function.substitute(|_, _| Some(value.clone()));
        if let Structure::Level { table, map } = &self.structure
            && self.statistic.is_collective()
        {
            let mut table = table.lock().unwrap_or_else(PoisonError::into_inner);
            if let Some(Estimate { value, .. }) =
                mean_of_level(&mut table, &at(&map.formula), control)?
            {
                return Ok(value.re);
            }
        }
        Ok(self.average(self.mean_of(&at(&self.statistic)), options, control)?.value.enclose().re)
    }

    /// Where it mostly lies, if its structure tells.
    pub fn bulk(&self) -> Option<Bulk> {
        let Structure::Level { table, map } = &self.structure else { return None };
        let table = table.lock().unwrap_or_else(PoisonError::into_inner);
        let at =
            |u: f64| map.at(&table.density.levels.whole.level_at(&u.into())).enclose().re.to_f64();
        Some(Bulk { place: at(0.0), width: (at(0.5) - at(-0.5)).abs() })
            .filter(|bulk| bulk.width.is_normal())
    }
}

/// At the end of a segment it is the limit from above, or at the last end from below.
fn density_of_level(
    table: &mut Table,
    map: &Map,
    level: &Expr,
    control: &Control,
) -> Fallible<Ball> {
    let infinite = || Code::NotFinite.fault("the density is not finite here");
    let inwards = table.inwards_from_break(level, control)?;
    let Bulk { width, .. } = table.density.levels.bulk;
    let bits = table.density.bits;
    let mut at = |level: &Expr| Fallible::Ok(table.density_at(level, control)? / map.slope(level));
    let Some(inwards) = inwards else {
        return Some(at(level)?).filter(Ball::is_finite).ok_or_else(infinite);
    };

    let [near, nearer] = LIMIT_DEPTHS.map(|depth| {
        level + Expr::of_double(inwards * width) * Expr::integer(2).power(-(depth * bits) as i64)
    });
    let (near, nearer) = (at(&near)?, at(&nearer)?);
    let change = (&nearer - &near).max_modulus();
    if change <= nearer.max_modulus() * Magnitude::from_log2(-bits / 2.0) {
        Ok(nearer.widened(change))
    } else if nearer.max_modulus() * 2.0 < near.min_modulus() {
        Ok(Ball::zero())
    } else {
        Err(infinite())
    }
}
