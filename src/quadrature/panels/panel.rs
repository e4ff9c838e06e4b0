//! One interval of a stretch's parameter, with all that has been found out about it.

use std::cell::OnceCell;
use std::f64::consts::{FRAC_PI_4, PI};

use num_complex::Complex;

use super::kernel::Spot;
use crate::fault::{Code, Fallible};
use crate::graph::Point;
use crate::local::{Envelope, Failure, Program, Sample, Stretch};
use crate::number::{Ball, ComplexBall, Enclosure, Field, Magnitude, Real};
use crate::quadrature::Domain;

/// The radii of the discs that are tried, in half widths of the panel. They hold the Bernstein
/// ellipses with ρ = 2.6 and 5.8. The first still fits where halving grades towards a pole.
const RADII: [f64; 2] = [1.5, 3.0];
/// The upper half of an ellipse is looked at in this many places.
pub const LOOKS: usize = 5;

/// The integrand is analytic, and within its envelopes, on a disc around a panel.
pub struct Enclosing {
    /// In half widths.
    pub radius: f64,
    pub envelopes: Vec<Envelope>,
    /// The places of the looks, each with its mirror image if that is another spot.
    spots: OnceCell<Vec<Vec<Spot>>>,
}

impl Enclosing {
    /// That of the largest Bernstein ellipse in the disc.
    pub fn rho(&self) -> f64 {
        self.radius + (self.radius * self.radius - 1.0).sqrt()
    }

    /// The semi-axes of that ellipse.
    pub fn axes(&self) -> [f64; 2] {
        [self.radius, (self.radius * self.radius - 1.0).sqrt()]
    }

    /// The place of a look, in half widths.
    pub fn look(&self, index: usize) -> Complex<f64> {
        let [width, height] = self.axes();
        let (sine, cosine) = libm::sincos(FRAC_PI_4 * index as f64);
        Complex::new(width * cosine, height * sine)
    }
}

/// A sample that shows where the mass lies.
pub struct Pilot {
    pub spot: Spot,
    pub mass: Magnitude,
    /// The moduli of the other outputs.
    pub sizes: Vec<Magnitude>,
}

/// What is to be done with a panel.
#[derive(Clone, Copy)]
pub struct Verdict {
    /// Its Gauss points. With none it is left out.
    pub order: usize,
    /// log₂ of the relative error that remains.
    pub error: f64,
    /// If it is analytic: log₂ of the error with no points, and the bits that each point gains.
    pub convergence: Option<[f64; 2]>,
}

impl Verdict {
    pub const UNKNOWN: Self = Verdict { order: 0, error: f64::INFINITY, convergence: None };
}

pub struct Panel {
    pub centre: Real,
    pub half_width: Real,
    /// The halvings that led to it.
    pub level: u32,
    /// From the smallest disc, or the step that fails on that.
    pub discs: Result<Vec<Enclosing>, Failure>,
    pub pilots: Vec<Pilot>,
    pub verdict: Verdict,
    /// Whether halving it would not help at this precision.
    pub is_stuck: bool,
    on_segment: OnceCell<Sample>,
}

/// The rest of a stretch that runs to a singular place or to infinity.
pub struct Remainder {
    /// The parameter at which it starts.
    pub from: f64,
    pub error: f64,
    /// Its integral, if that is taken in closed form.
    pub value: Option<Enclosure>,
    /// The last bound, with the scales of the letters and the power that it was found for.
    pub known: Option<(Vec<Magnitude>, i64, f64)>,
}

impl Remainder {
    pub fn from(from: f64) -> Self {
        Remainder { from, error: f64::INFINITY, value: None, known: None }
    }
}

pub fn spot_of(point: &Point<Ball>, domain: Domain) -> Spot {
    if domain == Domain::Circle { point.z.middle() } else { point.x.middle.clone().into() }
}

/// The spot at a complex position.
pub fn spot_at(position: Complex<Real>, domain: Domain) -> Spot {
    let enclosure = || Enclosure::new(position.re.clone().into(), position.im.clone().into());
    match domain {
        Domain::Line => position,
        Domain::HalfCircle => enclosure().sine_cosine().1.middle(),
        Domain::Circle => (Enclosure::i() * enclosure()).exponential().middle(),
    }
}

/// Fails if the weight, which is the last output, is proved not to be one.
pub fn check_weight(Sample { point, outputs, .. }: &Sample) -> Fallible<()> {
    let weight = &outputs[outputs.len() - 1];
    if weight.is_defined() && (!weight.may_be_real() || weight.re.is_negative()) {
        let message =
            format!("this density is negative or complex near x = {}", point.x.to_f64() as f32);
        return Err(Code::InvalidWeight
            .fault(message)
            .help("put signs and phases in the integrand"));
    }
    Ok(())
}

impl Panel {
    pub fn new(
        stretch: &Stretch,
        program: &Program,
        centre: Real,
        half_width: Real,
        level: u32,
    ) -> Self {
        let segment = Ball::from(centre.clone()).widened(half_width.magnitude());
        let enclosing = |radius: f64| {
            let envelopes =
                stretch.envelopes(program, &segment, &(&half_width * Real::from(radius)))?;
            Ok(Enclosing { radius, envelopes, spots: OnceCell::new() })
        };
        let discs = enclosing(RADII[0])
            .map(|first| std::iter::once(first).chain(enclosing(RADII[1])).collect());
        Panel {
            centre,
            half_width,
            level,
            discs,
            pilots: Vec::new(),
            verdict: Verdict::UNKNOWN,
            is_stuck: false,
            on_segment: OnceCell::new(),
        }
    }

    pub fn halves(&self, stretch: &Stretch, program: &Program) -> [Panel; 2] {
        let half_width = self.half_width.shifted(-1);
        [&self.centre - &half_width, &self.centre + &half_width]
            .map(|centre| Panel::new(stretch, program, centre, half_width.clone(), self.level + 1))
    }

    /// The parameter at `share` of the half width from the centre.
    pub fn parameter(&self, share: f64) -> Real {
        &self.centre + &self.half_width * Real::from(share)
    }

    /// Enclosures for all its real parameters.
    pub fn on_segment(&self, stretch: &Stretch, program: &Program) -> &Sample {
        self.on_segment.get_or_init(|| {
            stretch.sample(
                program,
                &Ball::from(self.centre.clone()).widened(self.half_width.magnitude()),
            )
        })
    }

    /// On the circle, a polynomial's conjugate is large where the polynomial is small, so both count.
    pub fn spots<'a>(
        &self,
        disc: &'a Enclosing,
        stretch: &Stretch,
        domain: Domain,
    ) -> &'a [Vec<Spot>] {
        disc.spots.get_or_init(|| {
            let of_look = |index: usize| {
                let Complex { re, im } = disc.look(index);
                let position = stretch
                    .position(&Complex::new(self.parameter(re), &self.half_width * Real::from(im)));
                let spot = spot_at(position, domain);
                let mirror = (domain == Domain::Circle).then(|| spot.conj().inverse());
                std::iter::once(spot).chain(mirror).collect()
            };
            (0..LOOKS).map(of_look).collect()
        })
    }

    /// Samples it at this many Chebyshev points.
    pub fn send_pilots(
        &mut self,
        count: usize,
        stretch: &Stretch,
        program: &Program,
        domain: Domain,
    ) -> Fallible<()> {
        let size = |value: &Enclosure| {
            let modulus = value.re.middle.magnitude() + value.im.middle.magnitude();
            if value.is_defined() && !value.may_be_zero() { modulus } else { Magnitude::ZERO }
        };
        self.pilots.clear();
        for index in 0..count {
            let (sine, cosine) = libm::sincos(PI * (index as f64 + 0.5) / count as f64);
            let sample = stretch.sample(program, &self.parameter(cosine).into());
            check_weight(&sample)?;

            let width = self.half_width.magnitude() * (PI * sine / count as f64);
            let mass = size(&sample.outputs[0]) * sample.jacobian.middle.magnitude() * width;
            let sizes = sample.outputs[1..].iter().map(size).collect();
            self.pilots.push(Pilot { spot: spot_of(&sample.point, domain), mass, sizes });
        }
        Ok(())
    }
}
