//! Any function of a sum, by the Fourier series of the sum's density on a window of length P.
//!
//! With ω_k = 2πk/P, the mean is Σ φ(ω_k) c_k, where φ(ω) = E[R e^(iωS)] is a determinant and the c_k
//! are the Fourier coefficients of the function, which panels give whatever its singularities.

use super::atoms::may_jump_at_atom;
use super::coefficients::{Coefficients, Probe};
use super::means::Means;
use super::summation::{Limit, Summation};
use super::tilt::{TAIL_START, Tilt, edges, starts};
use super::window::{Bulk, Law, Window};
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function, RationalFunction};
use crate::integrand::{Argument, OfOneSum, is_rotation_invariant};
use crate::number::{ComplexBall, Enclosure, Magnitude};
use crate::quadrature::Ends;
use crate::solve::effort::Estimate;

/// The first number of frequencies. Each level has a third more.
pub const FIRST_FREQUENCIES: usize = 12;
/// A series that needs more frequencies than this falls like a power, so its spare digits are dear.
const CHEAP_FREQUENCIES: usize = 60;
/// The share of the error that the end of the series may take, beside the ends of the window.
const SERIES_SHARE: f64 = 0.5;
/// A level that lowers the error this much shows that a few more will finish.
const FAST_GAIN: f64 = 30.0;
/// A sharp end moves out by this share of the window, so that the function's jump there is well
/// apart from the end of the density.
pub const MARGIN: f64 = 0.15;
/// A condition on a modulus is looked for up to this power of it.
const MAX_POWER_OF_MODULUS: usize = 8;

pub fn mean(part: &OfOneSum, means: &Means) -> Fallible<Option<Estimate>> {
    match &part.argument {
        Argument::Real(body) => {
            against(&Probe::Function(part.outer.clone()), body, &part.rest, means)
        }
        Argument::Modulus(_) if !is_rotation_invariant(&part.rest) => Ok(None),
        Argument::Modulus(body) if let Some(tail) = far_modulus(body, part, means)? => {
            Ok(Some(tail))
        }
        // The law of |S| follows from that of its real part. A circle has the length 2π|S|.
        Argument::Modulus(body) => {
            let modulus = Expr::each(Coordinate::X).apply(Function::Abs);
            let outer = part.outer.substitute(|_, _| Some(modulus.clone())) * modulus;
            against(&Probe::Radial(outer), &body.apply(Function::Re), &part.rest, means)
        }
    }
}

/// For the condition that a modulus is above a far radius r. By Abel's inversion its mean is that of
/// 2X/√(X² − r²) over X > r, for the real part X, and that tail can be tilted.
fn far_modulus(body: &Expr, part: &OfOneSum, means: &Means) -> Fallible<Option<Estimate>> {
    let real = body.apply(Function::Re);
    let Some(radius) = least_radius(&part.outer) else { return Ok(None) };
    let is_far = |bulk: Bulk| radius.enclose().re.to_f64() > TAIL_START * bulk.deviation;
    if !Bulk::of(&means.sum_of(&real), means)?.is_some_and(is_far) {
        return Ok(None);
    }

    let x = Expr::each(Coordinate::X);
    let beyond = &x - &radius;
    let root = |own: &Expr| own.apply(Function::Abs).raise(&Expr::ratio(-1, 2));
    // This is X + r where the condition holds, and has no zero where it fails.
    let size = beyond.apply(Function::Abs) + Expr::integer(2) * &radius;
    let outer = Expr::integer(2) * x * root(&beyond) * root(&size) * beyond.indicator();
    against(&Probe::Function(outer), &real, &part.rest, means)
}

/// r, if `outer` is the condition that a power of its positive argument is above that of r.
fn least_radius(outer: &Expr) -> Option<Expr> {
    let margin = RationalFunction::as_polynomial_in_x(&outer.margin()?, MAX_POWER_OF_MODULUS)?;
    let [offset, middle @ .., top] = &margin[..] else { return None };
    let power = -offset / top;
    let is_positive = |constant: &Expr| constant.enclose().re.is_positive();
    (middle.iter().all(Expr::is_zero) && is_positive(top) && is_positive(&power))
        .then(|| power.raise(&Expr::ratio(1, middle.len() as i64 + 1)))
}

/// The density of Σ `body` with the weight `rest`, integrated against `probe`.
pub fn against(
    probe: &Probe,
    body: &Expr,
    rest: &Expr,
    means: &Means,
) -> Fallible<Option<Estimate>> {
    let jumps = match probe {
        Probe::Function(outer) | Probe::Radial(outer) => outer.clone(),
        Probe::Point(place) => (Expr::each(Coordinate::X) - place).apply(Function::Sign),
    };
    if may_jump_at_atom(&jumps, body, means)? {
        return Ok(None);
    }

    of_sum(probe, means.sum_of(body), rest, means)
}

/// The same for a whole `sum`, which has no atom under a jump of the probe.
pub fn of_sum(probe: &Probe, sum: Expr, rest: &Expr, means: &Means) -> Fallible<Option<Estimate>> {
    let Some(bulk) = Bulk::of(&sum, means)? else { return Ok(None) };
    let outer = match probe {
        Probe::Function(outer) | Probe::Radial(outer) => outer.clone(),
        Probe::Point(_) => Expr::integer(1),
    };
    let law = Law { means, sum, rest, outer, bulk };
    let edges = match probe {
        Probe::Point(place) => Some(vec![place.enclose().re.to_f64()])
            .filter(|place| !(starts(&law).low..=starts(&law).high).contains(&place[0])),
        Probe::Function(_) | Probe::Radial(_) => edges(&law)?,
    };
    let Some(edges) = edges else { return by_series(law, probe) };
    if let Some(estimate) = in_tails(&law, probe, &edges)? {
        return Ok(Some(estimate));
    }
    // So small a value is no zero on the scale of the bulk.
    Ok(by_series(law, probe)?.map(|own| Estimate { scale: own.value.min_modulus(), ..own }))
}

/// Each tail under its own tilt.
fn in_tails(law: &Law, probe: &Probe, edges: &[f64]) -> Fallible<Option<Estimate>> {
    let x = Expr::each(Coordinate::X);
    let mut total = Estimate { is_bound: false, ..Estimate::zero() };
    for &edge in edges {
        // A tilt would spoil the symmetry that a modulus needs.
        let tilt = match probe {
            Probe::Radial(_) => None,
            _ => Tilt::towards(edge, &law.sum, law.bulk, law.means)?,
        };
        let Some(tilt) = tilt else { return Ok(None) };
        let undone = |place: &Expr| Tilt { rate: -tilt.rate, ..tilt }.weight(place);
        let (probe, outer, factor) = match probe {
            Probe::Point(place) => (probe.clone(), law.outer.clone(), undone(place)),
            _ => {
                let beyond = (&x - Expr::of_double(edge)) * Expr::of_double(tilt.rate.signum());
                let own = &law.outer * undone(&x) * beyond.indicator();
                let outer = if law.outer.is_condition() { Expr::integer(1) } else { own.clone() };
                (Probe::Function(own), outer, Expr::integer(1))
            }
        };
        let rest = &(law.rest * tilt.weight(&law.sum));
        let tilted = Law { rest, outer, bulk: tilt.bulk, sum: law.sum.clone(), means: law.means };
        let Some(own) = by_series(tilted, &probe)? else { return Ok(None) };
        total = total.plus(&own.times(&Estimate::of_constant(&factor)));
    }
    Ok(Some(total))
}

fn by_series(mut law: Law, probe: &Probe) -> Fallible<Option<Estimate>> {
    // All conditions get one window, so that the values of a distribution share their transforms.
    if law.outer.is_condition() {
        law.outer = Expr::integer(1);
    } else if let Probe::Radial(outer) = probe
        && let modulus = Expr::each(Coordinate::X).apply(Function::Abs)
        && (outer / &modulus).is_condition()
    {
        law.outer = modulus;
    }
    let Some(window) = law.window()? else { return Ok(None) };

    // The function may not be defined beyond the range of the sum.
    for margin in [MARGIN, 0.0] {
        let mut series = Series::new(&law, probe, &window, margin);
        if series.coefficients.up_to(FIRST_FREQUENCIES)?.is_some() {
            let widened =
                |own: Estimate| Estimate { value: own.value.widened(window.error), ..own };
            return Ok(series.sum()?.map(widened));
        }
    }
    Ok(None)
}

/// The series on one window.
struct Series<'a> {
    law: &'a Law<'a>,
    coefficients: Coefficients<'a>,
    has_real_weight: bool,
    gain: Magnitude,
    /// φ(ω_k) and φ(−ω_k).
    transforms: Vec<[Enclosure; 2]>,
}

impl<'a> Series<'a> {
    fn new(law: &'a Law<'a>, probe: &'a Probe, window: &Window, margin: f64) -> Self {
        let Window { ends, is_sharp, gain, .. } = *window;
        let extra = |is_sharp: bool| if is_sharp { margin * (ends.high - ends.low) } else { 0.0 };
        let mut ends =
            Ends { low: ends.low - extra(is_sharp.low), high: ends.high + extra(is_sharp.high) };
        let mut period = Expr::of_double(ends.high) - Expr::of_double(ends.low);
        if let Probe::Radial(_) = probe {
            ends = Ends { low: 0.0, high: ends.high.max(-ends.low) };
            period = Expr::of_double(2.0 * ends.high);
        }

        let fundamental = Expr::pi() * Expr::integer(2) / period;
        Series {
            law,
            coefficients: Coefficients {
                control: law.means.control,
                aim: law.means.aim(),
                spend: Box::new(|operations| law.means.spend(operations * law.means.operation())),
                probe,
                ends,
                fundamental,
            },
            has_real_weight: law.means.range(law.rest).is_real(),
            gain,
            transforms: Vec::new(),
        }
    }

    /// Adds the transforms up to the frequency `last`. Says whether it could.
    fn extend_to(&mut self, last: usize) -> Fallible<bool> {
        let Law { means, sum, rest, .. } = self.law;
        while self.transforms.len() <= last {
            let frequency =
                Expr::integer(self.transforms.len() as i64) * &self.coefficients.fundamental;
            let exponent = Expr::i() * frequency * sum;
            let Some(forwards) =
                means.transform(rest, &exponent, self.gain)?.filter(|_| !means.is_exhausted())
            else {
                return Ok(false);
            };
            let backwards = match self.coefficients.probe {
                Probe::Radial(_) => Some(forwards.clone()),
                _ if self.has_real_weight => Some(forwards.conj()),
                _ => means.transform(rest, &-exponent, self.gain)?,
            };
            let Some(backwards) = backwards else { return Ok(false) };
            self.transforms.push([forwards, backwards]);
        }
        Ok(true)
    }

    /// With more and more frequencies, until the sum is good enough or the budget is spent.
    fn sum(&mut self) -> Fallible<Option<Estimate>> {
        let means = self.law.means;
        let mut summation = Summation::new(means.tolerance.folds());
        let mut best: Option<Estimate> = None;
        let mut last = FIRST_FREQUENCIES;
        while self.extend_to(last)?
            && let Some(terms) = self.coefficients.terms(&self.transforms[..=last])?
        {
            let Limit { value, error, floor } = summation.limit(&terms);
            let aim = if last < CHEAP_FREQUENCIES {
                means.aim()
            } else {
                means.aim() * means.tolerance.leeway()
            };
            let is_done = error <= (value.min_modulus() * aim * SERIES_SHARE).max(floor);
            if best.as_ref().is_some_and(|best| error * FAST_GAIN < best.value.error()) {
                means.extend_budget();
            }
            if error.is_finite() {
                let scale = terms.iter().map(|term| term.size).sum();
                best = Some(Estimate { value: value.widened(error), scale, is_bound: false });
            }
            if is_done {
                break;
            }
            last += last / 3;
        }
        Ok(best)
    }
}
