//! The law over the whole weight, which is the mean of those on its components.

use std::sync::OnceLock;

use dashu_int::UBig;
use num_traits::{One, Zero};

use super::law::Law;
use super::root::zero_of;
use crate::cubature::Method;
use crate::fault::{Code, Fallible};
use crate::graph::{Coordinate, Expr, Measurement, Reduction};
use crate::integrand::Counting;
use crate::number::{Ball, Enclosure, Field, Magnitude, Real, with_precision};
use crate::quadrature::{Ends, Weight};
use crate::solve::counts::MAX_OCCUPATIONS;
use crate::solve::effort::precision_for;
use crate::solve::integral::integrate;
use crate::solve::ordered::{Axis, Bulk};
use crate::solve::outcome::{Integral, Status, digest_of};
use crate::solve::tolerance::Tolerance;
use crate::solve::{Digits, Options, advice};
use crate::work::Control;

/// Where only a few digits are wanted, they take this many nodes at most.
const ROUGH_NODES: f64 = 1e7;
const MOMENT_TOLERANCE: f64 = 1e-7;
/// A density without a structure comes from differences, with steps of these shares of the bulk's width.
const DIFFERENCE_STEPS: [f64; 3] = [1.0 / 32.0, 1.0 / 256.0, 1.0 / 4096.0];

pub struct Distribution {
    pub(super) laws: Vec<Law>,
    weight: Weight,
    options: Options,
    /// If it is a function of counts: every value that it could take, ascending.
    pub(super) values: Option<Vec<Expr>>,
    bulk: OnceLock<Bulk>,
}

impl Distribution {
    /// `statistics` holds the statistic on each component of the weight.
    pub fn new(
        statistics: Vec<Expr>,
        weight: &Weight,
        mut options: Options,
        control: &Control,
    ) -> Fallible<Self> {
        options.transforms = Some(Default::default());
        options.spectra = Some(Default::default());
        let law = |(statistic, space)| Law::new(statistic, space, &options, control);
        let laws: Vec<Law> = with_precision(precision_for(Tolerance::of(&options).bits()), || {
            statistics.into_iter().zip(&weight.components).map(law).collect::<Fallible<_>>()
        })?;
        let values = values_of(&laws);
        let weight = Weight { components: laws.iter().map(|law| law.space.clone()).collect() };
        Ok(Distribution { laws, weight, options, values, bulk: OnceLock::new() })
    }

    fn tolerance(&self) -> Tolerance {
        Tolerance::of(&self.options)
    }

    pub(super) fn at_precision<T>(&self, work: impl FnOnce() -> T) -> T {
        with_precision(precision_for(self.tolerance().bits()), work)
    }

    pub(super) fn rough_options(&self, tolerance: f64) -> Options {
        Options {
            digits: Digits::Double,
            tolerance: Some(tolerance.into()),
            max_nodes: self.options.max_nodes.or(Some(ROUGH_NODES)),
            ..self.options.clone()
        }
    }

    pub(super) fn mean_over_laws(&self, of_law: impl Fn(&Law) -> Fallible<Ball>) -> Fallible<Ball> {
        let mut parts = self.laws.iter().map(of_law).collect::<Fallible<Vec<_>>>()?;
        Ok(if parts.len() == 1 {
            parts.remove(0)
        } else {
            Ball::sum(parts) / Ball::count(self.laws.len())
        })
    }

    pub(super) fn chance(
        &self,
        value: &Expr,
        side: f64,
        options: &Options,
        control: &Control,
    ) -> Fallible<Ball> {
        self.mean_over_laws(|law| law.tail(value, side, options, control))
    }

    pub fn cdf(&self, value: &Expr, control: &Control) -> Fallible<Integral> {
        self.tail(value, -1.0, control)
    }

    pub fn sf(&self, value: &Expr, control: &Control) -> Fallible<Integral> {
        self.tail(value, 1.0, control)
    }

    fn tail(&self, value: &Expr, side: f64, control: &Control) -> Fallible<Integral> {
        if !value.is_measured() && !self.laws.iter().any(Law::is_tabulated) {
            return self.probability(&|law| law.event(value, side), &self.options, control);
        }
        let chance =
            self.across(value, &|value| self.chance(value, side, &self.options, control))?;
        Ok(self.result(chance, Magnitude::ZERO, (if side < 0.0 { "cdf" } else { "sf" }, value)))
    }

    fn probability(
        &self,
        event: &dyn Fn(&Law) -> Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<Integral> {
        integrate(
            &self.laws.iter().map(event).collect::<Vec<_>>(),
            &self.weight,
            options,
            true,
            control,
        )
    }

    /// For a value that carries an error, the hull of what its two ends give.
    fn across(&self, value: &Expr, function: &dyn Fn(&Expr) -> Fallible<Ball>) -> Fallible<Ball> {
        self.at_precision(|| {
            if !value.is_measured() {
                return function(value);
            }
            let Ball { middle, radius } = value.enclose().re;
            let end = |sign: i64| {
                function(&Expr::exact(
                    middle.to_rational() + (Real::from(radius) * Real::integer(sign)).to_rational(),
                ))
            };
            Ok(hull(&end(-1)?, &end(1)?))
        })
    }

    /// That of a function of counts.
    pub(super) fn chance_of_value(
        &self,
        value: &Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<Integral> {
        let is_equal = |law: &Law| {
            let gap = &law.statistic - value;
            law.mean_of(&(gap.indicator().negation() * (-gap).indicator().negation()))
        };
        self.probability(&is_equal, options, control)
    }

    pub fn pdf(&self, value: &Expr, control: &Control) -> Fallible<Integral> {
        if self.values.is_some() {
            return self.chance_of_value(value, &self.options, control);
        }
        self.check_floats()?;
        let density = self.across(value, &|value| {
            self.mean_over_laws(|law| match law.density(value, &self.options, control)? {
                Some(density) => Ok(density),
                None => self.by_differences(law, value, control),
            })
        })?;
        Ok(self.result(density, Magnitude::ZERO, ("pdf", value)))
    }

    /// Central differences of the smaller tail, extrapolated from three steps.
    fn by_differences(&self, law: &Law, value: &Expr, control: &Control) -> Fallible<Ball> {
        let Bulk { place, width } = self.bulk(control)?;
        let side = if value.enclose().re.to_f64() < place { -1.0 } else { 1.0 };
        let tail = |offset: f64| {
            law.tail(&(value + Expr::of_double(offset)), side, &self.options, control)
        };
        let slope =
            |step: f64| Fallible::Ok((tail(-step)? - tail(step)?) / Ball::from(2.0 * side * step));
        let improved = |fine: &Ball, coarse: &Ball, gain: i64| {
            fine + (fine - coarse) / Ball::integer(gain - 1)
        };

        let mut best = Ball::zero().widened(Magnitude::INFINITE);
        for share in DIFFERENCE_STEPS {
            let step = libm::exp2(libm::log2(share * width).floor());
            let [fine, middle, coarse] = [slope(step / 2.0)?, slope(step)?, slope(2.0 * step)?];
            let [fine, coarse] = [improved(&fine, &middle, 4), improved(&middle, &coarse, 4)];
            let change = (&fine.middle - &coarse.middle).magnitude();
            let density = improved(&fine, &coarse, 16).widened(change * 2.0);
            let is_noise = change <= fine.radius;
            best = if density.radius < best.radius { density } else { best };
            if is_noise {
                break;
            }
        }
        Ok(best)
    }

    pub fn quantile(&self, chance: &Expr, control: &Control) -> Fallible<Integral> {
        let is_positive = |own: &Expr| self.at_precision(|| own.enclose().re.is_positive());
        if !is_positive(chance) || !is_positive(&chance.negation()) {
            return Err(Code::Type.fault("a quantile needs a probability strictly between 0 and 1"));
        } else if let Some(values) = &self.values {
            let (index, is_tied) = self.least_value(values, chance, &self.options, control)?;
            let warning = is_tied.then(|| "the `cdf` at this value equals the probability within its error, so the quantile may be the next value".into());
            let status = if is_tied { Status::Unconverged } else { Status::Converged };
            let value = values[index].clone();
            return Ok(Integral {
                is_fitted: false,
                value,
                status,
                method: Method::Counts,
                m: 0,
                nodes: UBig::ONE,
                warning,
            });
        }
        self.check_floats()?;
        let value = self.at_precision(|| self.inverse(chance, &self.options, control))?;
        Ok(self.result(value, self.bulk(control)?.width.into(), ("quantile", chance)))
    }

    /// By how much the smaller tail at `value` shows the `cdf` to exceed `chance`, in its logarithm.
    fn excess(
        &self,
        value: &Expr,
        chance: &Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<Ball> {
        let is_low = chance.enclose().re.to_f64() <= 0.5;
        let (side, wanted) = if is_low { (-1.0, chance.clone()) } else { (1.0, chance.negation()) };
        let ratio = self.chance(value, side, options, control)? / wanted.enclose().re;
        // A tail that may be empty has no logarithm, and the difference has the same sign.
        let excess = if ratio.is_positive() { ratio.ln() } else { ratio - Ball::one() };
        Ok(excess * Ball::from(-side))
    }

    /// The index of the first value whose `cdf` may reach `chance`, and whether that is in doubt.
    pub(super) fn least_value(
        &self,
        values: &[Expr],
        chance: &Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<(usize, bool)> {
        let (mut low, mut high, mut is_tied) = (0, values.len() - 1, false);
        while low < high {
            let middle = low.midpoint(high);
            match self.at_precision(|| self.excess(&values[middle], chance, options, control))? {
                excess if excess.is_negative() => low = middle + 1,
                excess => (high, is_tied) = (middle, excess.may_be_zero()),
            }
        }
        Ok((low, is_tied))
    }

    /// Over the range of the statistic.
    pub(super) fn axis(&self, control: &Control) -> Fallible<Axis> {
        let range = self.laws.iter().map(|law| law.range).reduce(|a, b| a.hull(b));
        let end = |end: Option<f64>| end.filter(|end| end.is_finite()).map(Expr::of_double);
        let ends =
            Ends { low: end(range.map(|own| own.low)), high: end(range.map(|own| own.high)) };
        Ok(Axis::new(ends, self.bulk(control)?))
    }

    /// The quantile of a law that is not that of a count.
    pub(super) fn inverse(
        &self,
        chance: &Expr,
        options: &Options,
        control: &Control,
    ) -> Fallible<Ball> {
        let axis = self.axis(control)?;
        let accuracy = Magnitude::from_log2(-Tolerance::of(options).bits());
        // An end of the range may be an atom that holds the quantile.
        for (side, end) in [(-1.0, &axis.ends.low), (1.0, &axis.ends.high)] {
            let Some(end) = end.as_ref().filter(|_| self.laws.iter().any(Law::may_have_atoms))
            else {
                continue;
            };
            let step = Expr::of_double(
                self.bulk(control)?.width * accuracy.to_f64().max(f64::MIN_POSITIVE),
            );
            let inside = end - Expr::of_double(side) * &step;
            let excess = self.excess(&inside, chance, options, control)? * Ball::from(side);
            if !excess.is_positive() {
                return Ok(end.enclose().re.widened(step.enclose().re.max_modulus()));
            }
        }
        let mut excess = |u: &Real| self.excess(&axis.level_at(u), chance, options, control);
        let Some(u) = zero_of(&mut excess, accuracy, &|side| axis.reach(side))? else {
            return Err(Code::Limit.fault(
                "this quantile lies too far out, or the `cdf` is too uncertain to place it",
            ));
        };
        let end = |sign: i64| {
            axis.level_at(&(&u.middle + Real::from(u.radius) * Real::integer(sign))).enclose().re
        };
        Ok(hull(&end(-1), &end(1)))
    }

    /// The mean and the standard deviation, to a few digits, as far as they exist.
    pub(super) fn moments(&self, control: &Control) -> Fallible<[Option<Ball>; 2]> {
        let options = self.rough_options(MOMENT_TOLERANCE);
        let mean_of = |function: Expr| match self
            .mean_over_laws(|law| law.moment(&function, &options, control))
        {
            Err(fault) if fault.code == Code::Interrupted => Err(fault),
            mean => Ok(mean.ok().filter(Ball::is_finite)),
        };
        let x = Expr::each(Coordinate::X);
        let Some(mean) = mean_of(x.clone())? else { return Ok([None, None]) };
        let centre = Expr::of_double(if mean.may_be_zero() { 0.0 } else { mean.to_f64() });
        let square = mean_of((x - &centre).power(2))?;
        let variance = square.map(|square| square - (&mean - centre.enclose().re).square());
        let deviation = variance.map(|own| {
            if own.is_positive() {
                own.sqrt()
            } else {
                Ball::zero().widened(own.max_modulus().sqrt())
            }
        });
        Ok([Some(mean), deviation])
    }

    pub(super) fn bulk(&self, control: &Control) -> Fallible<Bulk> {
        if let Some(known) = self.bulk.get().copied().or_else(|| self.laws[0].bulk()) {
            return Ok(known);
        }
        let [mean, deviation] = self.moments(control)?.map(|own| own.map(|own| own.to_f64()));
        let place = mean.filter(|mean| mean.is_finite()).unwrap_or(1.0);
        let width = deviation.filter(|own| own.is_normal()).unwrap_or(place.abs().max(1.0));
        Ok(*self.bulk.get_or_init(|| Bulk { place, width }))
    }

    fn check_floats(&self) -> Fallible<()> {
        if self.options.digits != Digits::Exact {
            return Ok(());
        }
        Err(Code::NotRational
            .fault("a density or a quantile is not derived as a fraction")
            .help("ask for digits instead, as in `with digits = 50`"))
    }

    /// The answer to `question`. A zero is held against `scale`.
    fn result(&self, value: Ball, scale: Magnitude, question: (&str, &Expr)) -> Integral {
        let value = Enclosure::from(value);
        let tolerance = self.tolerance();
        let warning = (!tolerance.is_kept(&value, scale))
            .then(|| advice::uncertain(tolerance, &value, question.1.is_measured()));
        let statistics: Vec<&Expr> = self.laws.iter().map(|law| &law.statistic).collect();

        let measurement = Measurement {
            origin: digest_of(&(&self.weight, self.options.m, question, statistics)),
            digits: self.options.digits.decimal(),
            is_bound: false,
            is_sharp: tolerance.goal().is_sharp(&value, scale),
            value,
        };
        Integral {
            is_fitted: false,
            value: Expr::measured(measurement),
            status: if warning.is_none() { Status::Converged } else { Status::Unconverged },
            method: self.laws[0].method(),
            m: 0,
            nodes: UBig::ONE,
            warning,
        }
    }
}

fn hull(first: &Ball, second: &Ball) -> Ball {
    if first.is_zero() && second.is_zero() {
        return Ball::zero();
    }
    (first + second).shifted(-1).widened(
        (&first.middle - &second.middle).magnitude() * 0.5 + first.radius.max(second.radius),
    )
}

/// There are none unless every statistic is a constant or a function of counts.
fn values_of(laws: &[Law]) -> Option<Vec<Expr>> {
    let mut values = Vec::new();
    for law in laws {
        let statistic = &law.statistic;
        let ensemble = law.ensemble();
        if statistic.is_constant() {
            values.push(statistic.clone());
            continue;
        }
        statistic.sourced_parts().is_empty().then_some(())?;
        let (counted, variables) = match statistic.has_each() {
            true => (Expr::reduce(Reduction::Sum, 2, statistic), 1),
            false => (statistic.clone(), ensemble.variables),
        };
        let counting = Counting::of(&counted, &ensemble.measure)?;
        let occupations = counting.occupations(variables, MAX_OCCUPATIONS)?;
        values.extend(occupations.iter().filter_map(|own| counting.value(own).checked().ok()));
    }
    let mut values: Vec<(f64, Expr)> =
        values.into_iter().map(|own| (own.enclose().re.to_f64(), own)).collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    values.dedup_by(|a, b| a.1 == b.1);
    (!values.is_empty()).then(|| values.into_iter().map(|(_, own)| own).collect())
}
