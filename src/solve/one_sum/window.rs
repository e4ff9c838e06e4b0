//! The interval beyond which a function of a sum has no mass worth counting.
//!
//! By Chernoff's bound, the law of S beyond s weighs at most E[e^(τS)] e^(−τs), for any τ of that side.

use super::means::Means;
use crate::fault::Fallible;
use crate::graph::{Coordinate, Expr, Function};
use crate::number::{Ball, ComplexBall, Magnitude};
use crate::quadrature::{Domain, Ends, Interval, Mesh, Refusal, Request};

/// How much farther out each shell ends than it starts. Short ones keep the window tight, and long
/// ones get far.
const SHELLS: [f64; 16] =
    [1.12, 1.12, 1.25, 1.5, 1.5, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 2.0, 4.0, 4.0, 4.0];
/// An end of the range is taken as the edge if it is within this factor of the first shell.
const NEAR_END: f64 = 1.3;
/// τ is halved this often where the law's tail is too long for it.
const MAX_HALVINGS: usize = 6;
/// The tails may take this share of the error.
const TAIL_SHARE: f64 = 0.02;
/// A shell's integral is taken to few digits, and with few panels.
const SHELL_BITS: f64 = 4.0;
const SHELL_PANELS: usize = 300;

/// Where the sum is taken to lie.
pub struct Window {
    pub ends: Ends<f64>,
    /// Whether each is an end of the sum's range, where its density is not smooth.
    pub is_sharp: Ends<bool>,
    /// What is left out.
    pub error: Magnitude,
    /// By how much the function is larger in the whole window than in the bulk.
    pub gain: Magnitude,
}

/// A real sum with its weight and the function of it.
pub struct Law<'a> {
    pub means: &'a Means<'a>,
    pub sum: Expr,
    pub rest: &'a Expr,
    /// As large as the function that is averaged.
    pub outer: Expr,
    pub bulk: Bulk,
}

/// The law's mean and standard deviation, roughly and without its weight.
#[derive(Clone, Copy)]
pub struct Bulk {
    pub mean: f64,
    pub deviation: f64,
}

impl Bulk {
    pub fn of(sum: &Expr, means: &Means) -> Fallible<Option<Self>> {
        let average = |function: &Expr| {
            let mean = means.average(function)?.map(|mean| mean.value.re.to_f64());
            Fallible::Ok(mean.filter(|mean| mean.is_finite()))
        };
        let Some(mean) = average(sum)? else { return Ok(None) };
        let variance = average(&(sum - Expr::of_double(mean)).power(2))?;
        let variance = variance.filter(|&variance| variance > 0.0);
        Ok(variance.map(|variance| Bulk { mean, deviation: variance.sqrt() }))
    }
}

impl Law<'_> {
    /// There is none unless the tails fall fast enough.
    pub fn window(&self) -> Fallible<Option<Window>> {
        let bulk = self.bulk;
        let range = self.means.range(&self.sum);

        // The size of the result, from the bulk. One tilt to each side keeps an odd weight from vanishing.
        let middle = Ends {
            low: (bulk.mean - bulk.deviation).max(range.low),
            high: (bulk.mean + bulk.deviation).min(range.high),
        };
        let typical = self.shell(middle, 0.0, bulk.mean)? * (0.1 / bulk.deviation);
        let mut scale = Magnitude::ZERO;
        for rate in [-0.25, 0.25].map(|side| side / bulk.deviation) {
            let height = self.tilted(rate, bulk.mean)?.unwrap_or(Magnitude::ZERO);
            scale = scale.max(height * typical);
        }
        if !scale.is_finite() {
            return Ok(None);
        }

        let (Some(low), Some(high)) =
            (self.edge(bulk, -1.0, range.low, scale)?, self.edge(bulk, 1.0, range.high, scale)?)
        else {
            return Ok(None);
        };
        let is_sharp = Ends { low: low.0 == range.low, high: high.0 == range.high };
        let ends = Ends { low: low.0, high: high.0 };
        let gain = self.shell(ends, 0.0, bulk.mean)? * (1.0 / (ends.high - ends.low)) / typical;
        let gain = if gain.is_finite() { gain } else { Magnitude::ONE };
        Ok(Some(Window { ends, is_sharp, error: low.1 + high.1, gain }))
    }

    /// |E[R e^(τ(S − s))]|, if it is finite.
    fn tilted(&self, rate: f64, from: f64) -> Fallible<Option<Magnitude>> {
        let exponent = Expr::of_double(rate) * (&self.sum - Expr::of_double(from));
        Ok(self
            .means
            .transform(self.rest, &exponent, Magnitude::ONE)?
            .map(|value| value.max_modulus()))
    }

    /// ∫ |Φ(s)| e^(−τ(s − from)) ds between two ends, which may be infinite.
    pub fn shell(
        &self,
        Ends { low, high }: Ends<f64>,
        rate: f64,
        from: f64,
    ) -> Fallible<Magnitude> {
        let end = |position: f64| position.is_finite().then(|| Expr::of_double(position));
        let interval = Interval {
            ends: Ends { low: end(low.min(high)), high: end(low.max(high)) },
            domain: Domain::Line,
        };
        let decay = (Expr::of_double(rate) * (Expr::of_double(from) - Expr::each(Coordinate::X)))
            .apply(Function::Exp);
        let request = Request {
            max_panels: SHELL_PANELS,
            ..Request::new(interval, decay, self.outer.clone(), SHELL_BITS)
        };
        match Mesh::fit(&request, self.means.control) {
            Ok(mesh) => mesh.rough_mass(self.means.control),
            Err(Refusal::Failed(fault)) => Err(fault),
            Err(_) => Ok(Magnitude::INFINITE),
        }
    }

    /// The edge of the window on one side, and what lies beyond it. `end` is that of the range.
    fn edge(
        &self,
        bulk: Bulk,
        side: f64,
        end: f64,
        mut scale: Magnitude,
    ) -> Fallible<Option<(f64, Magnitude)>> {
        let allowed = |scale: Magnitude| scale * self.means.aim() * TAIL_SHARE;
        // A Gaussian has fallen far enough at this distance.
        let mut distance = bulk.deviation * (2.0 * (self.means.tolerance.folds() + 10.0)).sqrt();
        let mut shells: Vec<(f64, Magnitude)> = Vec::new();
        loop {
            let Some(&growth) = SHELLS.get(shells.len()) else { return Ok(None) };
            let [from, to, near] =
                [1.0, growth, NEAR_END].map(|factor| bulk.mean + side * distance * factor);
            if (end - from) * side <= 0.0 || shells.is_empty() && (end - near) * side <= 0.0 {
                shells.push((end, Magnitude::ZERO));
                break;
            }
            let Some((rate, height)) =
                self.best_tilt(side * distance / bulk.deviation.powi(2), from)?
            else {
                return Ok(None);
            };
            let up_to = |to: f64| {
                Fallible::Ok(
                    height * rate.abs() * self.shell(Ends { low: from, high: to }, rate, from)?,
                )
            };

            let beyond = up_to(end)?;
            if beyond <= allowed(scale) {
                shells.push((from, beyond));
                break;
            }
            let own = up_to(if (end - to) * side > 0.0 { to } else { end })?;
            let is_fading =
                shells.last().is_some_and(|(_, last)| own < *last && *last <= allowed(scale));
            shells.push((from, own));
            if !own.is_finite() || self.means.is_exhausted() {
                return Ok(None);
            } else if is_fading && end.is_infinite() {
                // No one τ bounds a function that outgrows every exponential, so rays look further.
                self.means.follow_rays()?;
                break;
            }
            // A function that vanishes in the bulk has its scale out here. The bound overstates it.
            scale = if scale.is_zero() { own * Ball::rounding().sqrt().sqrt() } else { scale };
            distance *= growth;
        }

        let mut edge = shells.pop().expect("the loop has pushed one");
        while let Some((from, own)) =
            shells.pop().filter(|(_, own)| *own + edge.1 <= allowed(scale))
        {
            edge = (from, own + edge.1);
        }
        // What is cut off also comes back from the other side of the window, so it is counted in full.
        Ok(Some((edge.0, if edge.0 == end { edge.1 } else { allowed(scale) })))
    }

    /// The rate, which is best for a Gaussian, or the first of its halves that does better than no tilt.
    fn best_tilt(&self, gaussian: f64, from: f64) -> Fallible<Option<(f64, Magnitude)>> {
        let mut best: Option<(f64, Magnitude)> = None;
        for rate in (0..=MAX_HALVINGS).map(|halvings| gaussian / f64::from(1 << halvings)) {
            match (self.tilted(rate, from)?, best) {
                (Some(height), Some((_, least))) if height >= least => break,
                (Some(height), _) => best = Some((rate, height)),
                (None, _) => {}
            }
            if best.is_some_and(|(_, height)| height < self.means.aim()) {
                break;
            }
        }
        Ok(best)
    }
}
