//! The error of a panel, and the Gauss points that it needs. All sizes here are logarithms to base 2.
//!
//! If F is analytic with |F| ≤ V inside the Bernstein ellipse ρ of [−1, 1], then q Gauss points err
//! by at most (64/15) V ρ^(2−2q)/(ρ² − 1) (Trefethen, 2008).

use num_complex::Complex;
use num_traits::Zero;

use super::kernel::{Kernel, Spot};
use super::legendre::round_order;
use super::panel::{Enclosing, LOOKS, Panel, Remainder, Verdict, spot_at, spot_of};
use crate::local::{Amplifier, Convergence, Envelope, Origin, Program, Stretch, Tail};
use crate::number::{Ball, ComplexBall, Enclosure, Magnitude, Real};
use crate::quadrature::Domain;

/// Covers the rounding of the logarithms, whose terms can reach 1e12.
const MARGIN: f64 = 0.01;
/// A remainder without an expansion is estimated from these parameters beyond its start, as this
/// many bits above the largest sample.
const PROBES: [f64; 4] = [0.07, 0.31, 0.59, 0.93];
const PROBE_MARGIN: f64 = 6.0;

/// Judges panels by one kernel.
pub struct Judge<'a> {
    pub program: &'a Program,
    pub domain: Domain,
    pub kernel: Kernel,
    pub amplifiers: Vec<Amplifier>,
    /// The relative error that one panel may have.
    pub target: f64,
    pub max_order: usize,
}

/// A sum of logarithms, in which a factor of zero outweighs an infinite one, and NaN counts as infinite.
fn product(first: f64, second: f64) -> f64 {
    match first + second {
        _ if first == f64::NEG_INFINITY => first,
        sum if sum.is_nan() => f64::INFINITY,
        sum => sum,
    }
}

fn size_of(value: &Enclosure) -> f64 {
    if value.is_defined() { value.max_modulus().log2() } else { f64::INFINITY }
}

impl Judge<'_> {
    /// That of the first output times the amplifiers, from those of the outputs.
    fn amplified(&self, size: impl Fn(usize) -> f64) -> f64 {
        let gain = |Amplifier { outputs, order, scale }: &Amplifier| {
            let sizes = outputs.clone().map(|output| product(size(output), -scale.log2()));
            *order as f64 * sizes.fold(0.0, f64::max)
        };
        product(size(0), self.amplifiers.iter().map(gain).sum())
    }

    /// The largest size on an ellipse with these semi-axes, which are in half widths.
    fn on_ellipse(&self, disc: &Enclosing, [width, height]: [f64; 2]) -> f64 {
        let with = |change: &dyn Fn(Complex<f64>) -> f64| {
            self.amplified(|output| {
                let Envelope { size, rate } = disc.envelopes[output];
                product(size, change(rate) / disc.radius)
            })
        };
        let each_by_itself = with(&|rate| libm::hypot(rate.re * width, rate.im * height));
        // A letter may grow as the weight falls. The size is convex, so it is largest at a corner.
        let corners = [[1.0, 1.0], [1.0, -1.0], [-1.0, 1.0], [-1.0, -1.0]]
            .map(|[across, up]| with(&|rate| rate.re * width * across + rate.im * height * up));
        each_by_itself.min(corners.into_iter().fold(f64::NEG_INFINITY, f64::max))
    }

    /// log₂ V, with the polynomials. They are large where the weight is small, so the two are taken together.
    fn height(&self, panel: &Panel, disc: &Enclosing, stretch: &Stretch) -> f64 {
        if let Some(kernel) = self.kernel.as_constant() {
            return product(self.on_ellipse(disc, disc.axes()), kernel);
        }
        let spots = panel.spots(disc, stretch, self.domain);
        let of_look = |index: usize| {
            let look = disc.look(index) / disc.radius;
            let own = self.amplified(|output| {
                let Envelope { size, rate } = disc.envelopes[output];
                product(size, rate.re * look.re + rate.im.abs() * look.im)
            });
            let kernels = spots[index].iter().map(|spot| self.kernel.near(spot, Magnitude::ZERO));
            product(own, kernels.sum::<f64>() / spots[index].len() as f64)
        };
        (0..LOOKS).map(of_look).fold(f64::NEG_INFINITY, f64::max)
    }

    /// The kernel on the real parameters between two.
    fn kernel_between(&self, stretch: &Stretch, parameters: [Real; 2]) -> f64 {
        self.kernel.as_constant().unwrap_or_else(|| {
            let [first, second] =
                parameters.map(|parameter| stretch.position(&parameter.into()).re);
            let centre = spot_at((&first + &second).shifted(-1).into(), self.domain);
            self.kernel.near(&centre, (first - second).magnitude() * 0.5)
        })
    }

    /// The error of leaving the panel out.
    fn omission(&self, panel: &Panel, stretch: &Stretch) -> f64 {
        let kernel = self.kernel_between(stretch, [-1.0, 1.0].map(|end| panel.parameter(end)));
        let error =
            |size: f64| product(size, kernel) + panel.half_width.magnitude().log2() + 1.0 + MARGIN;
        let by_disc = panel
            .discs
            .as_ref()
            .map_or(f64::INFINITY, |discs| error(self.on_ellipse(&discs[0], [1.0, 0.0])));
        if by_disc <= self.target {
            return by_disc;
        }
        let sample = panel.on_segment(stretch, self.program);
        let size = self.amplified(|output| size_of(&sample.outputs[output]));
        by_disc.min(error(product(size, sample.jacobian.max_modulus().log2())))
    }

    /// The fewest points that reach the target, or else the least error that the panel can have whole.
    pub fn verdict(&self, panel: &Panel, stretch: &Stretch) -> Verdict {
        let by_gauss = |disc: &Enclosing| {
            let rho = disc.rho();
            let constant = libm::log2(64.0 / 15.0 * rho * rho / (rho * rho - 1.0));
            let height = self.height(panel, disc, stretch);
            let width = panel.half_width.magnitude().log2();
            let mut start = height + constant + width + MARGIN;
            // A running integral times the integrand is a product of two such functions.
            if self.kernel.factors == 1 {
                start += (height + width).max(0.0);
            }
            let gain = 2.0 * libm::log2(rho);
            // The bound needs two points.
            let needed = ((start - self.target) / gain).ceil().clamp(2.0, self.max_order as f64);
            let order = round_order(needed as usize);
            Verdict { order, error: start - gain * order as f64, convergence: Some([start, gain]) }
        };

        let mut verdicts: Vec<Verdict> = panel.discs.iter().flatten().map(by_gauss).collect();
        let is_substantial = |verdict: &Verdict| verdict.error <= self.target && verdict.order > 4;
        if !verdicts.iter().any(is_substantial)
            || panel.pilots.iter().all(|pilot| pilot.mass.is_zero())
        {
            verdicts.push(Verdict { error: self.omission(panel, stretch), ..Verdict::UNKNOWN });
        }
        let rank = |verdict: &Verdict| (verdict.error.max(self.target), verdict.order);
        let best = verdicts
            .into_iter()
            .min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
        best.unwrap_or(Verdict::UNKNOWN)
    }

    /// Finds the error of leaving a remainder out, or of taking it in closed form.
    pub fn settle(&self, remainder: &mut Remainder, stretch: &Stretch, convergence: Convergence) {
        let Some(approach) = &stretch.approach else { return };
        let depth = stretch.depth(&remainder.from.into());
        let distance = |sign: f64| (&depth * Ball::from(sign)).exp().max_modulus();
        // Beyond |x| = X, the kernel grows no faster than (|x|/X)^degree.
        let (kernel, power) = match stretch.origin {
            Origin::Place(_) => {
                (self.kernel.near(&spot_of(stretch.start(), self.domain), distance(-1.0)), 0)
            }
            Origin::Infinity => {
                let degree = self.kernel.factors * (self.kernel.count() as i64 - 1);
                (
                    self.kernel.near(&Spot::zero(), distance(1.0))
                        - degree as f64 * distance(1.0).log2(),
                    -degree,
                )
            }
        };

        let tail = Tail { approach, amplifiers: &self.amplifiers, power };
        let scales: Vec<Magnitude> =
            self.amplifiers.iter().map(|amplifier| amplifier.scale).collect();

        let bound = match &remainder.known {
            Some((known_scales, known_power, bound))
                if *known_scales == scales && *known_power == power =>
            {
                *bound
            }
            _ if convergence != Convergence::Converges => {
                self.estimate(remainder.from, stretch, power)
            }
            _ => tail
                .bound(stretch.depths(&remainder.from.into()).start)
                .map_or(f64::INFINITY, Magnitude::log2),
        };
        remainder.known = Some((scales, power, bound));
        remainder.error = product(bound, kernel) + MARGIN;
        remainder.value = None;

        // So deep, every polynomial is constant to the accuracy that is asked.
        if remainder.error > self.target && power == 0 && remainder.from > -self.target {
            remainder.value = tail.closed_form(&depth).filter(ComplexBall::is_defined);
            if let Some(value) = &remainder.value {
                remainder.error = product(value.error().log2(), kernel);
            }
        }
    }

    /// From a few samples, for a remainder of which nothing is proved.
    fn estimate(&self, from: f64, stretch: &Stretch, power: i64) -> f64 {
        let of_probe = |offset: f64| {
            let sample = stretch.sample(self.program, &(from + offset).into());
            let size = self.amplified(|output| size_of(&sample.outputs[output]));
            product(size, sample.jacobian.max_modulus().log2() * (1 - power) as f64)
        };
        PROBES.map(of_probe).into_iter().fold(f64::NEG_INFINITY, f64::max) + PROBE_MARGIN
    }
}
