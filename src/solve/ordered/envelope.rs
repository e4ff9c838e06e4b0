//! What a law can still hold beyond its last sheet, from how its density falls there and far out.

use super::density::Density;
use super::sheet::Sheet;
use crate::graph::{Coordinate, Expr, Function};
use crate::number::{Magnitude, Real, precision, with_precision};
use crate::quadrature::{Domain, Ends, Interval, Mesh, Refusal, Request};
use crate::work::Control;

/// An envelope is integrated to few digits, and taken this many times.
const BITS: f64 = 4.0;
const MAX_PANELS: usize = 500;
const SAFETY: f64 = 16.0;
/// The share of its slope with which a density is taken to go on falling.
const BELIEVED_SLOPE: f64 = 0.9;
/// The step in u over which that slope is measured.
const SLOPE_STEP: f64 = 1.0 / 64.0;

/// The part of a segment on one side of a sheet.
pub struct Beyond<'a> {
    pub density: &'a Density,
    pub segment: usize,
    pub sheet: &'a Sheet,
    pub side: f64,
}

impl Beyond<'_> {
    /// About the integral of |`function`| against the law there. It fails with the refusal of the
    /// panels where that is proved to diverge.
    pub fn mass(&self, function: &Expr, control: &Control) -> Result<Magnitude, Refusal> {
        let &Beyond { density, segment, sheet, side } = self;
        if sheet.is_zero() {
            return Ok(Magnitude::ZERO);
        }
        let edge = sheet.range[usize::from(side > 0.0)];
        let step = side * SLOPE_STEP * (sheet.range[1] - sheet.range[0]).min(1.0);
        let [inner, outer] = [edge - step, edge].map(|u| sheet.logarithm(&u.into()));
        let is_sampled = density.ensemble.measure.is_sampled();
        if function.is_one() && !is_sampled {
            // Its logarithm is concave in u.
            let fall = ((inner - &outer).to_f64() / step.abs()).max(0.0);
            return Ok(outer.exp().magnitude() * SAFETY / fall.into());
        }

        let axis = &density.levels.segments[segment].axis;
        with_precision(precision() + axis.extra_bits(edge), || {
            let [[near, near_slope], [level, slope]] =
                [edge - step, edge].map(|u| axis.chart(edge).at(&u.into()));
            let [near, level] = [near, level].map(|own| Expr::exact(own.to_rational()));
            let ends = match side < 0.0 {
                true => Ends { low: axis.ends.low.clone(), high: Some(level.clone()) },
                false => Ends { low: Some(level.clone()), high: axis.ends.high.clone() },
            };
            let height = outer.exp().magnitude() / slope.magnitude() * SAFETY;
            let under = |shape: Expr| {
                let shape = &shape / shape.substitute(|_, _| Some(level.clone()));
                let interval = Interval { ends: ends.clone(), domain: Domain::Line };
                let request = Request::new(interval, shape, function.clone(), BITS);
                let mesh = Mesh::fit(&Request { max_panels: MAX_PANELS, ..request }, control)?;
                Ok(mesh.rough_mass(control)? * height)
            };

            let (upper, sharp) = self.asymptotic_shapes();
            let by_weight = under(upper);
            if let (Err(Refusal::Diverges(_)), Some(sharp)) = (&by_weight, sharp)
                && let refusal @ Err(Refusal::Diverges(_)) = under(sharp)
            {
                return refusal;
            }
            let fall = (inner - near_slope.ln()) - (&outer - slope.ln());
            // The user's own weight may rise again.
            let by_slope = (!is_sampled)
                .then(|| under(extrapolated_shape(axis.end(side), [&near, &level], &fall)));

            let mut least = Magnitude::INFINITE;
            for bound in by_slope.into_iter().chain([by_weight]) {
                match bound {
                    Err(refusal @ Refusal::Failed(_)) => return Err(refusal),
                    bound => least = least.min(bound.unwrap_or(Magnitude::INFINITE)),
                }
            }
            Ok(least)
        })
    }

    /// Far out, each of the j variables there has its weight, and they repel each other and the rest.
    /// The first shape is at least the density. The second, if it is known, is no more than that.
    fn asymptotic_shapes(&self) -> (Expr, Option<Expr>) {
        let Density { levels, ensemble, .. } = self.density;
        let last = if self.side < 0.0 { 0 } else { levels.segments.len() - 1 };
        let true_crowd = if self.segment == last { self.density.crowd(self.side) } else { 1 };
        let is_plain = !levels.is_folded && !ensemble.measure.has_angles();
        let crowd = if is_plain { true_crowd as i64 } else { 1 };

        let segment = &levels.segments[self.segment];
        let end = segment.axis.end(self.side);
        let others = if end.is_some() { 0 } else { ensemble.variables as i64 - crowd };
        let origin = end.clone().unwrap_or(Expr::of_double(levels.bulk.place));
        let distance = (Expr::each(Coordinate::X) - origin).apply(Function::Abs);
        // The crowd is as wide as the distance to the power `spread`.
        let shape = |spread: i64| {
            let beta = ensemble.beta.power();
            let within = crowd - 1 + beta * crowd * (crowd - 1) / 2;
            segment.weight.power(crowd) * distance.power(spread * within + beta * crowd * others)
        };

        let spread = match ensemble.radial_law() {
            _ if true_crowd == 1 || is_plain && end.is_some() => Some(1),
            Some(law) if is_plain => Some(1 - law.power),
            _ => None,
        };
        (shape(1), spread.map(shape))
    }
}

/// The density if it goes on as its logarithm has fallen from the first level to the second: as a
/// power of the distance to a finite end, and else exponentially.
fn extrapolated_shape(end: &Option<Expr>, [near, level]: [&Expr; 2], fall: &Real) -> Expr {
    let x = Expr::each(Coordinate::X);
    let per = |change: Expr| {
        let rate = (fall / change.enclose().re.middle).to_f64();
        Expr::of_double(if rate.is_finite() { rate } else { 0.0 })
    };
    let believed = Expr::of_double(BELIEVED_SLOPE);
    match end {
        Some(end) => {
            let power = per(((near - end) / (level - end)).apply(Function::Log));
            let power = (power + Expr::integer(1)) * believed - Expr::integer(1);
            ((x - end) / (level - end)).apply(Function::Abs).raise(&power)
        }
        None => (per(near - level) * believed * (x - level)).apply(Function::Exp),
    }
}
