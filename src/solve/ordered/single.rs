//! The mean of a function of one level, against the table of its law.
//!
//! Panels fit the function on each sheet, so its kinks, peaks and singularities are seen to as
//! anywhere else. Stages are added on the side where the most is left, until that is negligible.

use num_traits::Zero;

use super::sheet::Sheet;
use super::table::{Stage, Table};
use crate::fault::{Code, Fallible, Fault};
use crate::graph::{Coordinate, Expr, Function};
use crate::local::Origin;
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude, Real, precision, with_precision};
use crate::quadrature::{Divergence, Domain, Ends, Interval, Mesh, Refusal, Request};
use crate::solve::effort::Estimate;
use crate::work::Control;

/// The panels take a Gaussian as their weight. The density may differ from it by this many factors of e.
const MAX_DEVIATION: f64 = 0.5;
/// They then integrate this many polynomials for each bit, and a few more, which resolves the rest.
const POLYNOMIALS_PER_BIT: f64 = 0.3;
const MORE_POLYNOMIALS: usize = 3;
/// A part is first weighed to this many bits, to see whether it counts.
const ROUGH_BITS: f64 = 4.0;

/// `function` has `x` for the level. There is no mean if panels or sheets fail.
pub fn mean(table: &mut Table, function: &Expr, control: &Control) -> Fallible<Option<Estimate>> {
    match summed(table, function, control) {
        Ok(estimate) => Ok(Some(estimate)),
        Err(Refusal::Failed(fault)) => Err(fault),
        Err(Refusal::Diverges(divergence)) => Err(diverges(&divergence)),
        Err(Refusal::Undecided | Refusal::NeedsPrecision) => Ok(None),
    }
}

fn diverges(divergence: &Divergence) -> Fault {
    match divergence.origin {
        Origin::Place(_) => Code::PoleInDomain
            .fault("the integrand has a singularity that is not integrable, at one value of the order statistic in it")
            .help("the integral diverges; weaken the singularity, or move it out of the domain"),
        Origin::Infinity => Code::Divergent
            .fault("the integral does not converge absolutely where the order statistic in it is far out")
            .help("the integrand grows at least as fast as the weight falls"),
    }
}

/// The last stage that has been summed on one side of a segment.
struct Frontier {
    stage: Stage,
    side: f64,
    /// What lies beyond it.
    rest: Magnitude,
    is_closed: bool,
}

fn summed(table: &mut Table, function: &Expr, control: &Control) -> Result<Estimate, Refusal> {
    let mut total = Estimate { is_bound: false, ..Estimate::zero() };
    let mut frontiers = Vec::new();
    for segment in 0..table.density.levels.segments.len() {
        for (index, side) in [(0, -1.0), (-1, 1.0)] {
            let stage = Stage { segment, index };
            frontiers.push(Frontier { stage, side, rest: Magnitude::INFINITE, is_closed: false });
        }
    }

    loop {
        // Where several are unbounded, the one nearest to the bulk goes first.
        let urgency = |own: &Frontier| (own.rest.log2(), -own.stage.edge(own.side).abs());
        let open = frontiers.iter_mut().filter(|own| !own.is_closed);
        let worst = open.reduce(|a, b| if urgency(b) > urgency(a) { b } else { a });
        let Some(worst) = worst.filter(|own| own.rest > total.scale * table.aim()) else { break };

        let stage = worst.stage.next(worst.side);
        let Some(sheets) = table.sheets(stage, worst.rest / total.scale, control)? else {
            worst.is_closed = true;
            continue;
        };
        let axis = table.axis(stage.segment);
        for sheet in sheets.iter().filter(|sheet| !sheet.is_zero()) {
            let [from, to] = sheet.range;
            let [level, _] = axis.formulas(from.midpoint(to));
            let part = Part {
                sheet,
                function: &function.substitute(|_, _| Some(level.clone())),
                bits: table.density.bits,
                control,
            };
            let bits = precision() + axis.extra_bits(from).max(axis.extra_bits(to));
            with_precision(bits, || part.add_to(&mut total, sheet.range))?;
        }
        worst.stage = stage;
        worst.rest = table.beyond(stage, worst.side, function, control)?;
    }

    let rest: Magnitude = frontiers.iter().map(|own| own.rest).sum();
    Ok(Estimate { value: total.value.widened(rest), ..total })
}

/// A function of the parameter on one sheet.
struct Part<'a> {
    sheet: &'a Sheet,
    function: &'a Expr,
    bits: f64,
    control: &'a Control,
}

impl Part<'_> {
    fn add_to(&self, total: &mut Estimate, [from, to]: [f64; 2]) -> Result<(), Refusal> {
        // The parabola through three values of the logarithm, in t from −1 to 1.
        let [middle, half] = [from.midpoint(to), (to - from) / 2.0];
        let height = self.sheet.logarithm(&middle.into());
        let at = |t: f64| (self.sheet.logarithm(&(middle + half * t).into()) - &height).to_f64();
        let [slope, bend] = [(at(1.0) - at(-1.0)) / 2.0, (at(1.0) + at(-1.0)) / 2.0];
        let deviation = |t: f64| (at(t) - (slope + bend * t) * t).abs();
        let deviation = [-0.8, -0.5, 0.5, 0.8].map(deviation).into_iter().fold(0.0, f64::max);

        let t = (Expr::each(Coordinate::X) - Expr::of_double(middle)) / Expr::of_double(half);
        let parabola = Expr::of_double(slope) * &t + Expr::of_double(bend) * t.power(2);
        let ends = Ends { low: Some(Expr::of_double(from)), high: Some(Expr::of_double(to)) };
        let interval = Interval { ends, domain: Domain::Line };
        let gaussian = parabola.apply(Function::Exp);
        let mut request = Request::new(interval, gaussian, self.function.clone(), ROUGH_BITS);

        let ceiling = (&height + Real::from(2.0 * deviation + 1.0)).exp().magnitude();
        let rough = Mesh::fit(&request, self.control)?.rough_mass(self.control)? * ceiling;
        if rough <= total.scale * Magnitude::from_log2(-self.bits) {
            total.value = total.value.clone().widened(rough);
            return Ok(());
        } else if deviation > MAX_DEVIATION {
            let [lower, upper] = [[from, middle], [middle, to]];
            let halves = if slope > 0.0 { [upper, lower] } else { [lower, upper] };
            return halves.into_iter().try_for_each(|range| self.add_to(total, range));
        }

        request.bits = self.bits;
        request.variables = (POLYNOMIALS_PER_BIT * self.bits) as usize + MORE_POLYNOMIALS;
        let mesh = Mesh::fit(&request, self.control)?;
        let rule = mesh.rule(self.control)?;
        let mut sum = Enclosure::zero();
        let mut moduli = Magnitude::ZERO;
        for (point, mass) in rule.points.iter().zip(rule.masses()) {
            let t = (&point.x.middle - Real::from(middle)) / Real::from(half);
            let parabola = (Real::from(slope) + Real::from(bend) * &t) * t;
            let term =
                mass.scale(Ball::from(self.sheet.logarithm(&point.x.middle) - parabola).exp());
            moduli = moduli + term.max_modulus();
            sum = sum + term;
        }
        let error = moduli * (self.sheet.error + mesh.relative_error());
        *total =
            total.plus(&Estimate { value: sum.widened(error), scale: moduli, is_bound: false });
        Ok(())
    }
}
